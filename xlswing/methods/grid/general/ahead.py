"""Overlaps two jobs that must each go in order, such as solving dates and reading them."""

import threading
from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from xlswing.methods.sampling import thread_count

_Item = TypeVar("_Item")


def one_ahead(items: Iterator[_Item]) -> Generator[_Item, None, None]:
    """Each is made on another thread while the one before is in use, unless the threads are all at work."""

    def following() -> _Item | None:
        # A new thread does not inherit this; callers check that their results are finite.
        with np.errstate(all="ignore"):
            return next(items, None)

    if thread_count() == 1 or threading.current_thread().name.startswith("xlswing"):
        yield from items
        return
    with ThreadPoolExecutor(1) as pool:
        made = pool.submit(following)
        while (item := made.result()) is not None:
            made = pool.submit(following)
            yield item
