"""Random streams and sample means that come out the same for any number of threads.

Paths are cut into chunks of a fixed size. Each chunk has its own stream, named by the seed, a purpose and the
chunk's number, and results are combined in the order of the chunks.
"""

import collections
import concurrent.futures
import dataclasses
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from xlswing.core import limits
from xlswing.core.arrays import Floats
from xlswing.core.errors import refusal

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

CHUNK = 4096
_MOST_THREADS = 8


def thread_count() -> int:
    chosen = os.environ.get("XLSWING_THREADS", "").strip()
    if not chosen:
        return min(os.cpu_count() or 1, _MOST_THREADS)
    if not chosen.isdecimal() or not 1 <= int(chosen) <= 256:
        raise refusal("XLSWING_THREADS", chosen, "set it to a whole number from 1 to 256, or unset it")
    return int(chosen)


def _in_order(work: Callable[[_Item], _Result], items: Sequence[_Item], ahead: int) -> Iterator[_Result]:
    """Each thread may be so many items `ahead` of the reader. One that is such a worker starts no more."""
    unwanted = limits.UNWANTED.get()

    def run(item: _Item) -> _Result:
        # A new thread inherits neither of these. Callers check that their results are finite.
        limits.UNWANTED.set(unwanted)
        limits.check_wanted()
        with np.errstate(all="ignore"):
            return work(item)

    threads = min(thread_count(), len(items))
    if threads <= 1 or threading.current_thread().name.startswith("xlswing"):
        yield from map(run, items)
        return
    with concurrent.futures.ThreadPoolExecutor(threads, thread_name_prefix="xlswing") as pool:
        running: collections.deque[concurrent.futures.Future[_Result]] = collections.deque()
        for item in items:
            running.append(pool.submit(run, item))
            if len(running) > ahead * threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def in_parallel(work: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
    """`work` on each item, in order."""
    return list(_in_order(work, items, len(items)) if len(items) > 1 else map(work, items))


def stream(seed: int, purpose: str, number: int = 0) -> np.random.Generator:
    """Streams that differ in any argument are independent."""
    key = np.random.SeedSequence(seed, spawn_key=(number, *purpose.encode()))
    return np.random.Generator(np.random.SFC64(key))


def map_chunks(
    work: Callable[[np.random.Generator, int], _Result],
    paths: int,
    seed: int,
    purpose: str,
    chunk: int = CHUNK,
) -> Iterator[_Result]:
    """`work(random, count)` for each chunk, in order. Only one result a thread is held at a time."""

    def run(first: int) -> _Result:
        return work(stream(seed, purpose, first // chunk), min(chunk, paths - first))

    return _in_order(run, range(0, paths, chunk), 1)


@dataclasses.dataclass(frozen=True, eq=False)
class Tally:
    """The mean of samples along their first axis. `+` pools two tallies, and `Tally()` is empty."""

    count: int = 0
    mean: Floats = dataclasses.field(default_factory=lambda: np.zeros(()))
    #: The sum of squared distances from the mean.
    scatter: Floats = dataclasses.field(default_factory=lambda: np.zeros(()))

    @classmethod
    def of(cls, samples: Floats) -> "Tally":
        mean = samples.mean(axis=0)
        return cls(len(samples), mean, ((samples - mean) ** 2).sum(axis=0))

    def __add__(self, other: "Tally") -> "Tally":
        count, gap = self.count + other.count, other.mean - self.mean
        share = other.count / max(count, 1)
        scatter = self.scatter + other.scatter + self.count * share * gap**2
        return Tally(count, self.mean + share * gap, scatter)

    @property
    def error(self) -> Floats:
        """The standard error of the mean."""
        return np.sqrt(self.scatter / max(self.count * (self.count - 1), 1))
