"""Limits on the volume of a run of dates. They nest: months in quarters, and all of them in the total.

Each limit is stated for its whole period. What is left of it depends on the volume already taken, which is
checked here against the dates that have passed and against the limits inside it.
"""

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.core.clock import DAY, INSTANT
from xlswing.core.errors import SwingError, show
from xlswing.core.spot_shares import as_spot_share

#: A start this near, or nearer than the gap between dates, may be the next date of a deal that is already
#: running.
_ROLLED_WITHIN = 4 * DAY


@dataclasses.dataclass(frozen=True)
class LimitNames:
    """How messages name a limit, its two ends, its volume so far, and the penalties that would soften it."""

    name: str
    least: str
    most: str
    taken: str
    shortfall: str = "a shortfall penalty"
    excess: str = "an excess penalty"
    #: What to do when the volume so far is missing.
    ask: str = "add the volume taken in it so far as a fifth column"
    #: What to call all the limits of its kind.
    kind: str = "period_limits"


@dataclasses.dataclass(frozen=True)
class StatedLimit:
    """A limit as the deal states it, from time `begin` to `end`. An end with no penalty is firm."""

    names: LimitNames
    begin: float
    end: float
    least: float
    most: float
    taken: float | None = None
    #: Each is an amount or a share of spot.
    shortfall: float | str | None = None
    excess: float | str | None = None
    #: Whether it holds any other limit on the same dates, as a contract year does.
    outermost: bool = False

    @property
    def follows_spot(self) -> bool:
        return isinstance(self.shortfall, str) or isinstance(self.excess, str)

    def penalties(self, price: Any) -> list[Any]:
        """For a unit short and a unit over, at the spot price of its last date. None for a firm end."""
        shares = (None if each is None else as_spot_share(each) for each in (self.shortfall, self.excess))
        return [each and each.share * price + each.plus for each in shares]


@dataclasses.dataclass(frozen=True, eq=False)
class Limit:
    """What is left of a limit, on the dates `schedule.times[first:stop]`."""

    stated: StatedLimit
    first: int
    stop: int
    taken: float
    inner: tuple["Limit", ...]
    #: The least and most that the daily and inner limits allow.
    reach: tuple[float, float]
    #: The sum of the daily minimums on its past dates.
    past_floor: float

    @property
    def left(self) -> tuple[float, float]:
        """The two ends less what is taken, firm or not."""
        return self.stated.least - self.taken, self.stated.most - self.taken

    @property
    def firm(self) -> tuple[float, float]:
        """The least and most that can be taken. A firm end out of reach is approached as nearly as it can."""
        (least, most), (low, high) = self.left, self.reach
        return (
            min(max(least, low), high) if self.stated.shortfall is None else low,
            min(max(most, low), high) if self.stated.excess is None else high,
        )

    def penalty(self, volume: Floats, price: float = 0.0) -> Floats:
        """What is paid on its last date, at this spot price, after taking `volume` from today on."""
        (least, most), (short, over) = self.left, self.stated.penalties(price)
        return (short or 0.0) * np.maximum(least - volume, 0) + (over or 0.0) * np.maximum(volume - most, 0)

    def penalty_exposure(self, volume: Floats) -> Floats:
        """What that penalty gains with each 1 in the spot price."""
        (least, most), stated = self.left, self.stated
        short, over = as_spot_share(stated.shortfall).share, as_spot_share(stated.excess).share
        return short * np.maximum(least - volume, 0) + over * np.maximum(volume - most, 0)

    @property
    def follows_spot(self) -> bool:
        """Whether one of its penalties does, or one of those inside it."""
        return any(limit.stated.follows_spot for limit in self.walk())

    def rewards_a_miss(self, prices: Floats) -> bool:
        """Whether any such penalty is negative at these prices [date]. No linear programme then applies."""
        following = (limit for limit in self.walk() if limit.stated.follows_spot)
        return any(
            (paid or 0) < 0 for each in following for paid in each.stated.penalties(prices[each.stop - 1])
        )

    def taken_after(self, quantities: Floats) -> float:
        """Its volume so far, once these are taken on the first dates left."""
        return self.taken + float(quantities[self.first : self.stop].sum())

    def walk(self) -> Iterator["Limit"]:
        yield self
        for limit in self.inner:
            yield from limit.walk()


@dataclasses.dataclass
class _Node:
    """A stated limit on the dates `first` to `stop`, counted from the contract's first date."""

    stated: StatedLimit
    first: int
    stop: int
    inner: list["_Node"] = dataclasses.field(default_factory=list)


@dataclasses.dataclass
class LimitResolver:
    """`dates` are all the contract's, of which `past` have gone. `each` is [least or most, date]."""

    dates: Floats
    past: int
    each: Floats
    #: The names of the terms behind `each`.
    daily_terms: tuple[str, str]
    when: Callable[[float], str]
    #: Whether the deal says when delivery began. If not, volume may have been taken before `dates`.
    start_is_known: bool
    slack: float
    #: It adds to these.
    warnings: list[str]

    def resolve(self, total: StatedLimit, periods: Iterable[StatedLimit]) -> Limit:
        root = _Node(total, 0, len(self.dates))
        nodes = [node for node in map(self._placed, periods) if node]
        open_nodes = [root]
        for node in sorted(nodes, key=lambda node: (node.first, -node.stop, not node.stated.outermost)):
            while open_nodes[-1].stop <= node.first:
                open_nodes.pop()
            if node.stop > open_nodes[-1].stop:
                raise SwingError(
                    f"{open_nodes[-1].stated.names.name} and {node.stated.names.name} overlap on "
                    f"{self.when(self.dates[node.first])}: put one wholly inside the other, "
                    "or keep them apart."
                )
            open_nodes[-1].inner.append(node)
            open_nodes.append(node)
        self._check_past(root)
        return self._remaining(root, None)

    def _placed(self, stated: StatedLimit) -> _Node | None:
        first, stop = map(int, self.dates.searchsorted([stated.begin - INSTANT, stated.end + INSTANT]))
        if stop > first:
            return _Node(stated, first, stop)
        span = f"the exercise dates run from {self.when(self.dates[0])} to {self.when(self.dates[-1])}"
        if stated.end >= -INSTANT and stated.least > 0 and stated.shortfall is None:
            raise SwingError(
                f"{stated.names.name} asks for {show(stated.least)}, but holds no date: "
                f"{span}; correct its dates."
            )
        if stated.end >= -INSTANT or self.start_is_known:
            self.warnings.append(
                f"{stated.names.name} holds no exercise date, so it limits nothing: {span}; "
                "correct its dates."
            )
        return None

    def _allowed(self, first: int, stop: int) -> Floats:
        return self.each[:, first:stop].sum(axis=1)

    def _past_range(self, node: _Node) -> Floats:
        """The least and most that its past dates can have taken, by the daily limits and the inner rows."""
        total, covered, stop = np.zeros(2), node.first, min(node.stop, self.past)
        for inner in node.inner:
            if inner.first < stop:
                own = self._past_range(inner) if inner.stated.taken is None else inner.stated.taken
                total, covered = total + self._allowed(covered, inner.first) + own, inner.stop
        return total + self._allowed(covered, max(stop, covered))

    def _check_past(self, node: _Node) -> None:
        for inner in node.inner:
            self._check_past(inner)
        stated, (low, high) = node.stated, self._past_range(node)
        if stated.taken is None:
            return
        said = f"{stated.names.taken} is {show(stated.taken)}"
        if node.first == 0 and not self.start_is_known and stated.begin < 0:
            low, high = low + self._before_first_date(node), math.inf
        if low - self.slack <= stated.taken <= high + self.slack:
            return
        if node.first >= self.past and high < math.inf:
            begins = self.when(self.dates[node.first])
            remedy = "give 0" if node.first else "give 0, or the deal's original start"
            self.warnings.append(f"{said}, but its first date, {begins}, has not passed: {remedy}.")
        elif any(inner.stated.taken for inner in node.inner):
            amount = f"{show(low)} or more" if high == math.inf else _range(low, high)
            self.warnings.append(
                f"{said}, but by the periods inside it that is {amount}: correct one of them."
            )
        else:
            self.warnings.append(f"{said}, but past dates allowed {show(low)} to {show(high)}.")

    def _before_first_date(self, node: _Node) -> float:
        """What inner rows say was taken although none of their listed dates has passed."""
        return sum(inner.stated.taken or 0.0 for inner in node.inner if inner.first >= self.past)

    def _taken(self, node: _Node, outer: tuple[_Node, float | None] | None) -> float | None:
        """As given, or as it follows from the limits inside or around it. None if it is not known."""
        stated = node.stated
        if stated.taken is not None:
            return stated.taken
        if node.first >= self.past:
            return 0.0
        low, high = self._past_range(node)
        if high - low <= self.slack:
            return float(low)
        if outer is not None and outer[1] is not None:
            before = self._past_range(dataclasses.replace(outer[0], stop=node.first))
            if before[1] - before[0] <= self.slack:
                return max(outer[1] - float(before[0]), 0.0)
        return None

    def _remaining(self, node: _Node, outer: tuple[_Node, float | None] | None) -> Limit:
        stated, taken = node.stated, self._taken(node, outer)
        if stated.least > 0 or stated.most < math.inf:
            self._check_known(node, taken)
        inner = tuple(self._remaining(each, (node, taken)) for each in node.inner if each.stop > self.past)
        first = covered = max(node.first - self.past, 0)
        reach = np.zeros(2)
        for limit in inner:
            reach += self._allowed(self.past + covered, self.past + limit.first) + limit.firm
            covered = limit.stop
        reach += self._allowed(self.past + covered, node.stop)
        floor, (low, high) = float(self._allowed(node.first, self.past)[0]), reach.tolist()
        limit = Limit(stated, first, node.stop - self.past, taken or 0.0, inner, (low, high), floor)
        if limit.stop > limit.first:
            self._check_reach(node, limit, taken is not None)
        return limit

    def _check_known(self, node: _Node, taken: float | None) -> None:
        stated, names = node.stated, node.stated.names
        if taken is None and node.first > 0:
            raise SwingError(f"{names.name} is under way: {names.ask}.")
        if taken is None:
            self.warnings.append(
                f"{names.taken} is not given although {self.past} dates have passed, so it counts as 0."
            )
        elif stated.taken is None and self._began_before_first_date(node):
            self.warnings.append(
                f"{names.name} began before today, but nothing counts as taken in it: "
                f"{names.ask}, even if "
                "that is 0, or give the deal's original start."
            )

    def _began_before_first_date(self, node: _Node) -> bool:
        """Whether a period is under way although no date has passed, as when start is moved on each day."""
        begun = -math.inf < node.stated.begin < -INSTANT
        near = self.dates[0] < np.diff(self.dates[:2]).max(initial=_ROLLED_WITHIN)
        return begun and not self.past and bool(near or not self.start_is_known)

    def _check_reach(self, node: _Node, limit: Limit, known: bool) -> None:
        stated, names = node.stated, node.stated.names
        (least, most), (low, high) = limit.left, limit.reach
        short = stated.shortfall is None and least > high + self.slack
        if not short and not (stated.excess is None and most < low - self.slack):
            return
        name, value = (names.least, stated.least) if short else (names.most, stated.most)
        last, taken = self.when(self.dates[node.stop - 1]), limit.taken
        if known and self._past_is_to_blame(node, limit, short):
            self.warnings.append(
                f"{name} is {show(value)}, which can no longer be met with {show(taken)} taken: the deal is "
                "priced as if it ends as near as it can, at "
                f"{show(taken + (high if short else low))} on {last}."
            )
            return
        inner = {each.stated.names.kind for each in limit.inner}
        others = [self.daily_terms[short], *sorted(inner), *(["taken"] if taken else [])]
        change, penalty = ("lower it", names.shortfall) if short else ("raise it", names.excess)
        remedy = f"{change}, or give {penalty}" if penalty else change
        raise SwingError(
            f"{name} is {show(value)}: with {' and '.join(others)} the total by {last} is "
            f"{show(taken + low)} to {show(taken + high)}; {remedy}."
        )

    def _past_is_to_blame(self, node: _Node, limit: Limit, short: bool) -> bool:
        """Whether the limit could have been met when delivery began."""
        if node.first == 0 and not self.start_is_known and limit.taken > 0:
            return True
        if node.first >= self.past:
            return False
        low, high = self._allowed(node.first, node.stop)
        return bool(node.stated.least <= high + self.slack if short else node.stated.most >= low - self.slack)


def _range(low: float, high: float) -> str:
    return show(low) if math.isclose(low, high) else f"{show(low)} to {show(high)}"
