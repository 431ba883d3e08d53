"""Limits on the total volume, inside which the limits of other clauses nest."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from xlswing.contracts.clauses.clause import penalty_term, quantity_term
from xlswing.contracts.clauses.daily import DailyLimits
from xlswing.contracts.elapsed import Passage
from xlswing.contracts.plausibility import of_shares
from xlswing.contracts.volume_limits import Limit, LimitNames, LimitResolver, StatedLimit
from xlswing.core.arrays import Floats
from xlswing.core.errors import refusal, show
from xlswing.core.term import Term

_TOTAL = LimitNames("the total", "min_total", "max_total", "taken", "shortfall_penalty", "excess_penalty")


def _penalty(help_text: str) -> Term:
    return penalty_term(help_text + ", paid on the last date. Blank: a firm limit")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Totals(DailyLimits):
    min_total: float = quantity_term("Least quantity over the whole contract").field(0.0)
    max_total: float | None = quantity_term("Most quantity over the whole contract").field(None)
    shortfall_penalty: float | str | None = _penalty("Price of each unit below min_total").field(None)
    excess_penalty: float | str | None = _penalty("Price of each unit above max_total").field(None)
    taken: float | None = quantity_term("Quantity taken before today").field(None)

    #: What is left of the total limits, with the limits of the periods inside it.
    total: Limit = dataclasses.field(init=False, repr=False, compare=False)
    #: Volumes closer than this are equal.
    slack: float = dataclasses.field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_total is not None and self.min_total > self.max_total:
            raise refusal("min_total", self.min_total, f"it cannot exceed max_total, {show(self.max_total)}")
        if self.excess_penalty is not None and self.max_total is None:
            raise refusal("excess_penalty", self.excess_penalty, "it needs max_total; give that or drop it")
        dates, past = np.concatenate([self.schedule.past, self.schedule.times]), len(self.schedule.past)
        each, names = self._every_date, self.quantity_names
        slack = 1e-11 * float(each[1, each[1] < math.inf].sum())
        resolver = LimitResolver(
            dates, past, each, names, self.when, self.start_is_known, slack, self._warnings
        )
        most = math.inf if self.max_total is None else self.max_total
        penalties = self.shortfall_penalty, self.excess_penalty
        stated = StatedLimit(_TOTAL, -math.inf, math.inf, self.min_total, most, self.taken, *penalties)
        object.__setattr__(self, "total", resolver.resolve(stated, self.inner_limits()))
        object.__setattr__(self, "slack", slack)
        if not self.is_linear and self.total.follows_spot:
            raise refusal("payoff", "a function", "a penalty that is a share of spot needs call or put")

    def inner_limits(self) -> list[StatedLimit]:
        """Limits on the volume of some of the dates. A clause that has any adds them here."""
        return []

    @property
    def greatest_volume(self) -> float:
        return self.total.firm[1]

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.schedule.expired:
            return ("No exercise date is left, so the contract is worth 0; any penalty is already paid.",)
        return super().warnings

    def unmet_limit(self, ranges: Floats) -> str | None:
        for limit in self.total.walk():
            (low, high), stated = ranges[:, limit.first : limit.stop].sum(axis=1), limit.stated
            if stated.shortfall is None and high < min(limit.left[0], limit.firm[0]) - self.slack:
                taken, name, value = f"at most {show(limit.taken + high)}", stated.names.least, stated.least
            elif stated.excess is None and low > limit.firm[1] + self.slack:
                taken, name, value = f"at least {show(limit.taken + low)}", stated.names.most, stated.most
            else:
                continue
            last = self.when(self.schedule.times[limit.stop - 1])
            return f"{taken} is taken by {last}, and {name} is {show(value)}"
        return super().unmet_limit(ranges)

    def likely_slips(self) -> Iterator[str]:
        totals = {"min_total": self.min_total, "max_total": self.max_total}
        yield from of_shares(totals, (), getattr(self, self.quantity_names[1]), self.schedule)
        yield from super().likely_slips()

    @property
    def state_terms(self) -> tuple[str, ...]:
        return *super().state_terms, "taken"

    def state_after(self, passage: Passage) -> dict[str, Any]:
        return super().state_after(passage) | {"taken": self.total.taken_after(passage.quantities)}

    def stated_volumes(self, passage: Passage, later: Any) -> dict[Limit, float]:
        """What a later valuation says has been taken under each limit, by those of this one."""
        known = {
            _key(limit, later): limit.taken
            for limit in later.total.walk()
            if _is_known(limit) and (limit.stated.taken is not None or not later.schedule.expired)
        }
        return {each: known[_key(each, self)] for each in self.total.walk() if _key(each, self) in known}

    def reconcile(self, passage: Passage, later: Any) -> None:
        """Inner limits go first, and the dates that they settle are left alone by those around them."""
        super().reconcile(passage, later)
        volumes, count = self.stated_volumes(passage, later), len(passage.quantities)
        # The later valuation states nothing for a day or a period that has ended, but its limits held.
        passage.sums += [
            (
                limit.first,
                min(limit.stop, count),
                limit.firm[0] if limit.stop <= count else 0.0,
                limit.firm[1],
            )
            for limit in self.total.walk()
            if limit.first < count and limit not in volumes
        ]
        for limit in reversed(list(self.total.walk())):
            is_fresh = limit.first > 0 or not len(self.schedule.past)
            if limit in volumes and (_is_known(limit) or is_fresh):
                passage.settle(limit.first, limit.stop, volumes[limit] - limit.taken)
                passage.quantities = np.maximum(passage.quantities, 0)


def _key(limit: Limit, contract: Totals) -> tuple[str, int]:
    """What a limit is known by on any valuation date: its name, and the number of dates after it."""
    return limit.stated.names.name, len(contract.schedule.times) - limit.stop


def _is_known(limit: Limit) -> bool:
    """Whether its volume so far is given, or else counts toward the price."""
    return limit.stated.taken is not None or limit.stated.least > 0 or limit.stated.most < math.inf
