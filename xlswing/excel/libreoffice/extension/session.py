"""Passes the calls of every document to Python, and tidies each document once its calculation pauses."""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Iterator
from typing import Any

import unohelper
from com.sun.star.awt import XCallback

from .blanks import blank_argument
from .pricer import REFUSED, STALLED, Pricer
from .spills import Call, fit_tables
from .wire import as_tuples

_PAUSE_SECONDS = 0.15
_WARNING = 2
_WITH_CHILDREN = 1
_OTHER_DATES = (
    f"{REFUSED}this document does not count dates from 30 December 1899, so they would be misread: "
    "choose that date under Tools > Options > LibreOffice Calc > Calculate, and check your dates."
)


class _Chores:
    """What a document's latest calls leave to be done."""

    def __init__(self, document: Any) -> None:
        self.document, self.has_zero, self.stall = document, False, ""
        self.tables: list[Call] = []


class Session(unohelper.Base, XCallback):
    """Calc holds its own lock during every call and callback, so they never overlap."""

    def __init__(self, context: Any, pricer: Pricer) -> None:
        self.pricer = pricer
        self._main_thread = context.ServiceManager.createInstance("com.sun.star.awt.AsyncCallback")
        self._chores: dict[str, _Chores] = {}
        self._warned: set[tuple[str, str]] = set()
        self._cut: tuple[Call, tuple[int, int, bool]] | None = None
        self._last_call, self.is_waiting = 0.0, False

    def call(self, document: Any, name: str, arguments: Any, hides_blanks: bool = False) -> Any:
        """`document` is None for a call from outside a document, as by a script."""
        if document is not None:
            epoch = document.getPropertyValue("NullDate")
            if (epoch.Year, epoch.Month, epoch.Day) != (1899, 12, 30):
                return _OTHER_DATES
        size = self._cut[1] if self._cut and self._cut[0][:2] == (name, arguments) else None
        result = as_tuples(self.pricer.ask(name, arguments, size))
        self._last_call = time.monotonic()
        if document is not None and isinstance(result, str) and result.startswith(STALLED):
            self._chores_of(document).stall = result[len(REFUSED) :].rstrip(".")
        elif document is not None and (document.RuntimeUID, "stall") in self._warned:
            # So that the bar is taken away.
            self._chores_of(document)
        if document is not None and size is None and name.startswith("SWING_"):
            chores = self._chores_of(document)
            if isinstance(result, tuple):
                chores.tables.append(Call(name, arguments, result))
            if hides_blanks and (0.0 in arguments or (document.RuntimeUID, "blank") in self._warned):
                chores.has_zero = True
        return result

    def _chores_of(self, document: Any) -> _Chores:
        if not self.is_waiting:
            self._wait()
        return self._chores.setdefault(document.RuntimeUID, _Chores(document))

    def _wait(self) -> None:
        self.is_waiting = True
        timer = threading.Timer(_PAUSE_SECONDS, self._main_thread.addCallback, (self, None))
        timer.daemon = True
        timer.start()

    def notify(self, _: Any) -> None:
        try:
            # A progress bar lets callbacks through in the middle of a calculation.
            if time.monotonic() - self._last_call >= _PAUSE_SECONDS / 2:
                for key in list(self._chores):
                    self._tidy(key)
        finally:
            self.is_waiting = False
            if self._chores:
                self._wait()

    def _tidy(self, key: str) -> None:
        chores = self._chores.pop(key)
        document = chores.document
        # It fails for a document that has been closed.
        with contextlib.suppress(Exception):
            if document.CurrentController is None or document.isActionLocked():
                self._chores[key] = chores
                return
            # After a validation dialog, Calc would leave the old price showing in frozen rows.
            document.CurrentController.Frame.ComponentWindow.invalidate(_WITH_CHILDREN)
            self._warn(document, "stall", chores.stall)
            if chores.has_zero:
                self._warn(document, "blank", blank_argument(document))
            if chores.tables:
                try:
                    fit_tables(document, chores.tables, self._cut_to)
                    self._warn(document, "table", "")
                except Exception as error:
                    self._warn(document, "table", f"A table may be cut short. {error}")

    @contextlib.contextmanager
    def _cut_to(self, call: Call, size: tuple[int, int, bool]) -> Iterator[None]:
        self._cut = call, size
        try:
            yield
        finally:
            self._cut = None

    def _warn(self, document: Any, topic: str, text: str) -> None:
        """In a bar above the sheet. No text takes the bar away."""
        window, key, bar = document.CurrentController, (document.RuntimeUID, topic), f"xlswing-{topic}"
        if key in self._warned and window.hasInfobar(bar):
            window.removeInfobar(bar)
        self._warned.discard(key)
        if text:
            window.appendInfobar(bar, "xlswing", f"{text}.", _WARNING, (), True)
            self._warned.add(key)
