"""The limits of a volume contract that can change its value, counted from today above the daily minimum."""

import bisect
import dataclasses
import functools
import itertools
from collections.abc import Iterator
from typing import TypeAlias

from xlswing.contracts.clauses.banks import Banks
from xlswing.contracts.volume_limits import Limit
from xlswing.contracts.volume_plans import Deliveries
from xlswing.core.arrays import Floats

#: The limits that are open on a date, each inside the one before.
Chain: TypeAlias = tuple["Counter", ...]


@dataclasses.dataclass(frozen=True, eq=False)
class Counter:
    """The total is kept even if it cannot change the value, and is then `idle`."""

    limit: Limit
    #: The sum of the daily minimums on its dates.
    floor: float
    inner: tuple["Counter", ...]
    firm: tuple[float, float]
    #: The volumes at which its own terms bend the value.
    kinks: tuple[float, ...]
    idle: bool
    #: The sum of the daily ranges before each of the contract's dates, and after the last.
    swings: Floats

    @classmethod
    def of(cls, limit: Limit, deliveries: Deliveries, swings: Floats, banks: Banks | None) -> "Counter":
        floor, slack = float(deliveries.least[limit.first : limit.stop].sum()), deliveries.slack
        inner: list[Counter] = []
        for counter in (cls.of(each, deliveries, swings, banks) for each in limit.inner):
            inner += counter.inner if counter.idle else [counter]
        low, high = limit.reach
        kinks = [end - floor for end in limit.left if low + slack < end < high - slack]
        idle = limit.left[0] <= low + slack and limit.left[1] >= high - slack
        if banks is not None and banks.year_of(limit) is not None:
            kinks, idle = kinks + [end - limit.taken - floor for end in banks.thresholds(limit)], False
        firm = limit.firm[0] - floor, limit.firm[1] - floor
        return cls(limit, floor, tuple(inner), firm, tuple(kinks), idle, swings)

    def walk(self) -> Iterator["Counter"]:
        yield self
        for counter in self.inner:
            yield from counter.walk()

    def chain_on(self, date: int) -> Chain:
        inside = (each for each in self.inner if each.limit.first <= date < each.limit.stop)
        return self, *next((each.chain_on(date) for each in inside), ())

    def span(self, first: int, stop: int) -> tuple[float, float]:
        """The least and most that can be taken on some of its dates, which cut no inner limit in two."""
        firsts, stops, floors, cuts = self._inner_sums
        begin = bisect.bisect_left(firsts, first)
        end = max(bisect.bisect_right(stops, stop), begin)
        return floors[end] - floors[begin], float(self.swings[stop] - self.swings[first]) - (
            cuts[end] - cuts[begin]
        )

    @functools.cached_property
    def _inner_sums(self) -> tuple[list[int], list[int], list[float], list[float]]:
        """The dates of the inner limits, and running sums of what they must take and of what they bar."""
        firsts, stops = [each.limit.first for each in self.inner], [each.limit.stop for each in self.inner]
        floors, ceilings = ([each.firm[side] for each in self.inner] for side in (0, 1))
        cuts = (self.swings[stops] - self.swings[firsts] - ceilings).tolist()
        return firsts, stops, [0.0, *itertools.accumulate(floors)], [0.0, *itertools.accumulate(cuts)]
