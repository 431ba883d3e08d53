"""The largest inputs accepted, and the longest wait. Past them comes a refusal, before the work is done."""

import contextvars
import threading
import time

from xlswing.core.errors import SwingError

YEARS = 100
DATES = 50_000
RIGHTS = 50_000
PERIODS = 1_000
NODES = 20_001
STEPS = 100_000
PATHS = 10_000_000
#: Working memory of one valuation.
BYTES = 1_000_000_000
#: Excel raises dialogs when one call takes about a minute.
MOST_SECONDS = 45.0


#: Set by a caller that may lose interest, as a live cell does when a price is not quick.
UNWANTED: contextvars.ContextVar[threading.Event | None] = contextvars.ContextVar("unwanted", default=None)


class Abandoned(BaseException):
    """Not an Exception, so that no solver takes it for a refusal and falls back on another method."""


def check_wanted() -> None:
    """Solvers call this between their stages."""
    if (unwanted := UNWANTED.get()) and unwanted.is_set():
        raise Abandoned


class Pace:
    """Refuses a run of about `count` like valuations once those done show that it would take too long."""

    def __init__(self, count: int, refusal: SwingError) -> None:
        self._count, self._refusal, self._done, self._began = count, refusal, 0, 0.0

    def tick(self) -> None:
        """Call after each valuation. The first is not timed, since it may have compiled kernels."""
        self._done += 1
        if self._done == 1:
            self._began = time.monotonic()
            return
        spent = time.monotonic() - self._began
        if spent > 0.5 and spent * (self._count - self._done) / (self._done - 1) > MOST_SECONDS:
            raise self._refusal
