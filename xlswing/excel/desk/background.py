"""Work on a thread of its own, so that the spreadsheet waits no longer than it chooses to."""

import contextvars
import threading
from collections.abc import Callable
from concurrent import futures
from typing import Generic, TypeVar

from xlswing.core import limits

_Result = TypeVar("_Result")


class Job(Generic[_Result]):
    def __init__(self, compute: Callable[[], _Result]) -> None:
        self._future: futures.Future[_Result] = futures.Future()
        self._unwanted = threading.Event()
        # Not a pool's thread, for which Python would wait before it ends.
        threading.Thread(
            target=contextvars.copy_context().run, args=(self._run, compute), daemon=True
        ).start()

    def _run(self, compute: Callable[[], _Result]) -> None:
        limits.UNWANTED.set(self._unwanted)
        try:
            self._future.set_result(compute())
        except BaseException as error:
            self._future.set_exception(error)

    def ends_within(self, seconds: float) -> bool:
        return bool(futures.wait([self._future], max(seconds, 0.0)).done)

    def result(self) -> _Result:
        return self._future.result()

    def abandon(self) -> None:
        """It ends at the solver's next `check_wanted`."""
        self._unwanted.set()
