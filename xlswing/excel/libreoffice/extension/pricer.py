"""The one process of xlswing's Python that prices for the whole office."""

from __future__ import annotations

import contextlib
import csv
import os
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

from .wire import EndedError, Peer, RemoteError, StalledError

REFUSED = "#SWING! "
#: -E ignores the variables that LibreOffice sets for its own Python. -P keeps its folder off the path.
_SERVER = ("-E", "-P", "-m", "xlswing.excel.libreoffice.server")
#: After a failed start, one cell has waited, and the others need not.
_RETRY_SECONDS = 5
STALLED = f"{REFUSED}Python gave no answer"
#: The longest waits for a formula, and for the workbook's live cells and buttons, which answer at once.
_FORMULA_SECONDS, _MACRO_SECONDS = 120.0, 30.0
#: Where cells wait for their kernels to compile.
_COMPILING_SECONDS = 900.0


class Pricer:
    def __init__(self, settings_file: str, default_python: str, office_folder: str) -> None:
        self._settings_file, self._default_python = Path(settings_file), default_python
        self._office_folder = office_folder
        self._peer: Peer | None = None
        self._failure, self._retry_at = "", 0.0
        self._settings: dict[str, str] = {}

    def ask(self, *request: Any) -> Any:
        """The result or a refusal. A process that has died is replaced, and asked once more."""
        for _ in range(2):
            peer = self._peer or self._start()
            if peer is None:
                return self._failure
            try:
                return peer.ask(*request, within=self._patience(request[0]))
            except StalledError:
                return self._give_up(self._patience(request[0]))
            except EndedError:
                self.stop()
            except RemoteError as error:
                return f"{REFUSED}xlswing itself failed ({_last_line(str(error))}): please report this."
        return f"{REFUSED}Python ended twice on these terms: use fewer dates, rights or paths."

    def stop(self) -> None:
        peer, self._peer, self._retry_at = self._peer, None, 0.0
        if peer:
            peer.close()

    def _patience(self, name: str) -> float:
        with contextlib.suppress(KeyError, ValueError):
            if 0 < (seconds := float(self._settings["WAIT_SECONDS"])) < threading.TIMEOUT_MAX:
                return seconds
        if "XLSWING_WAIT_FOR_KERNELS" in os.environ:
            return _COMPILING_SECONDS
        return _MACRO_SECONDS if name == "sheet_macro" else _FORMULA_SECONDS

    def _give_up(self, seconds: float) -> str:
        self._peer, self._retry_at = None, time.monotonic() + _RETRY_SECONDS
        self._failure = (
            f"{STALLED} in {seconds:g} seconds, and was ended. Press Ctrl+Shift+F9 in a moment to try again, "
            f'or allow longer with a line such as "WAIT_SECONDS","600" in {self._settings_file}.'
        )
        return self._failure

    def _start(self) -> Peer | None:
        if time.monotonic() < self._retry_at:
            return None
        self._settings = self._read_settings()
        # The one recorded for Excel too, or else the one that installed the extension.
        python, peer = self._settings.get("INTERPRETER_WIN", self._default_python), None
        with tempfile.TemporaryFile() as log:
            try:
                peer = Peer([python, *_SERVER], stderr=log, env=self._environment())
                peer.ask("take_refusal", [], None, within=self._patience("take_refusal"))
            except StalledError:
                self._give_up(self._patience("take_refusal"))
                return None
            except (OSError, RemoteError) as error:
                if peer:
                    peer.close()
                log.seek(0)
                cause = _last_line(log.read().decode(errors="replace") or str(error))
                self._failure = (
                    f"{REFUSED}LibreOffice cannot start {python}: "
                    f"run xlswing addin install --libreoffice in a terminal. ({cause})"
                )
                self._retry_at = time.monotonic() + _RETRY_SECONDS
                return None
        self._peer = peer
        return peer

    def _read_settings(self) -> dict[str, str]:
        encoding = "mbcs" if sys.platform == "win32" else "utf-8"
        with contextlib.suppress(OSError, csv.Error):
            rows = list(csv.reader(self._settings_file.read_text(encoding, "replace").splitlines()))
            return {row[0].upper(): row[1] for row in reversed(rows) if len(row) == 2}
        return {}

    def _environment(self) -> dict[str, str]:
        """Without LibreOffice's own libraries, which would take the place of Python's."""
        environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
        for name in environment.keys() & {"PATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"}:
            folders = environment[name].split(os.pathsep)
            environment[name] = os.pathsep.join(
                folder for folder in folders if not folder.startswith(self._office_folder)
            )
        return environment


def _last_line(text: str) -> str:
    return text.strip().rpartition("\n")[2]
