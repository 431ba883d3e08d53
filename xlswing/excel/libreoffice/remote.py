"""Works a LibreOffice that has no window, for `xlswing doctor --live` and the tests."""

import contextlib
import datetime as dt
import os
import signal
import subprocess
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

from xlswing.excel.libreoffice import WAIT_FOR_KERNELS
from xlswing.excel.libreoffice.extension.wire import Peer, RemoteError
from xlswing.excel.libreoffice.installation import LibreOffice, python_with_uno

_ENDING_SECONDS = 10


def _serial(value: Any) -> Any:
    if isinstance(value, dt.date):
        return (value - type(value)(1899, 12, 30)) / dt.timedelta(days=1)
    return value


class CalcBook:
    """A place is a defined name, or a sheet and an address: "Pricer!B2:C9". No path gives a blank book."""

    def __init__(self, driver: Peer, path: Path | None = None) -> None:
        self._driver, self._key = driver, uuid.uuid4().hex
        self.ask("open", path.absolute().as_uri() if path else "private:factory/scalc")

    def ask(self, verb: str, *arguments: Any) -> Any:
        return self._driver.ask(verb, self._key, *arguments)

    def rows(self, place: str, most_rows: int | None = None) -> list[list[Any]]:
        """A blank is "", a date its serial number, and an error its text."""
        return list(self.ask("get", place, most_rows))

    def __getitem__(self, place: str) -> Any:
        return self.rows(place, 1)[0][0]

    def __setitem__(self, place: str, value: Any) -> None:
        """A value, or rows from the place's corner. None clears. Formulas separate arguments with ";"."""
        rows = value if isinstance(value, list) else [[value]]
        self.ask("set", place, [[_serial(cell) for cell in row] for row in rows])

    def recalculate(self) -> None:
        self.ask("recalculate")

    def run_macro(self, macro: str, *arguments: Any) -> Any:
        """`macro` has its module's name before it."""
        # LibreOffice turns a small integer into 0 when it is passed by value.
        return self.ask("run", macro, [float(each) if type(each) is int else each for each in arguments])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.ask("close")


@contextlib.contextmanager
def driven(
    office: LibreOffice, environment: dict[str, str] | None = None, headless: bool = True
) -> Iterator[Peer]:
    """Give `office` a profile of its own, so that it does not meet the user's LibreOffice."""
    python, pipe = python_with_uno(office), f"xlswing{uuid.uuid4().hex}"
    options = ["--norestore", "--nologo", "--nodefault", f"--accept=pipe,name={pipe};urp;"]
    process = subprocess.Popen(
        [str(office.program), *office.options, *options, *(["--headless"] if headless else [])],
        env=office.environment | {WAIT_FOR_KERNELS: "1"} | (environment or {}),
        stdin=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    driver = Peer([python, "-B", str(Path(__file__).with_name("driver.py")), pipe])
    try:
        yield driver
        with contextlib.suppress(RemoteError):
            driver.ask("quit")
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(_ENDING_SECONDS)
    finally:
        if process.poll() is None:
            _end(process.pid)
        process.wait()
        driver.close()


def _end(launcher: int) -> None:
    """With what it started: LibreOffice itself, and the Python that prices."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(launcher)], capture_output=True)
    else:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(launcher, signal.SIGKILL)
