"""A progress line on standard error."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

#: A log file gets a new line each time, so it gets few.
_CONSOLE_SECONDS, _LOG_SECONDS = 0.2, 5.0


class Progress:
    def __init__(self, total: int, quiet: bool) -> None:
        self._total, self._quiet, self._console = total, quiet, sys.stderr.isatty()
        self._shown = time.monotonic()
        #: When the first rows came back, and how many. The wait for them is start-up, not pace.
        self._first: tuple[float, int] | None = None
        self._width = 0

    def __call__(self, done: int, reused: int) -> None:
        now = time.monotonic()
        started, early = self._first = self._first or (now, done - reused)
        if self._quiet or now < self._shown + (_CONSOLE_SECONDS if self._console else _LOG_SECONDS):
            return
        self._shown = now
        text = f"{done:,} of {self._total:,} done ({done * 100 // self._total}%)"
        if done - reused > early:
            text += (
                f", about {duration((now - started) * (self._total - done) / (done - reused - early))} left"
            )
        if self._console:
            self._width = max(self._width, len(text))
            print("\r" + text.ljust(self._width), end="", file=sys.stderr, flush=True)
        else:
            print(text, file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._width:
            print("\r" + " " * self._width + "\r", end="", file=sys.stderr, flush=True)


@contextlib.contextmanager
def counting(quiet: bool) -> Iterator[Callable[[int, int], None]]:
    """For work whose total is known only once it has begun."""
    line: Progress | None = None

    def report(done: int, total: int) -> None:
        nonlocal line
        line = line or Progress(total, quiet)
        line(done, 0)

    try:
        yield report
    finally:
        if line:
            line.close()


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
