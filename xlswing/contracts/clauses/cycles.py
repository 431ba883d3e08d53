"""A limit on how many times a store is emptied in each day, month or year, or in all."""

import dataclasses
import datetime as dt
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from xlswing.contracts.clauses.inventory import Inventory
from xlswing.contracts.description import Description, Request
from xlswing.contracts.elapsed import Passage, matched
from xlswing.contracts.rules import Rule, Spacing
from xlswing.contracts.smooth_cycles import SmoothCycles
from xlswing.core.arrays import Floats
from xlswing.core.clock import INSTANT, day_numbers
from xlswing.core.curves import highest_of
from xlswing.core.errors import refusal, show
from xlswing.core.term import Term

#: The most amounts kept at fineness 0.
_AMOUNTS = 48


@dataclasses.dataclass(frozen=True, kw_only=True)
class Cycles(Inventory):
    max_cycles: float | None = Term(
        "number", "cycles", "At most this times capacity is withdrawn in each cycle_period", least=0
    ).field(None)
    cycle_period: str = Term(
        "choice",
        "",
        "Over what max_cycles counts. Years run from start",
        choices=("day", "month", "year", "total"),
    ).field("total")
    withdrawn: float | None = Term(
        "number", "quantity", "Withdrawn before today in the cycle_period under way", least=0
    ).field(None)

    _cycles: tuple[Rule, ...] = dataclasses.field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, blank in (("cycle_period", "total"), ("withdrawn", 0.0)):
            if self.max_cycles is None and getattr(self, name) not in (None, blank):
                raise refusal(name, getattr(self, name), "it needs max_cycles; give that or drop it")
        is_idle = self.max_cycles is None or self.schedule.expired
        object.__setattr__(self, "_cycles", () if is_idle else (self._cycle_rule(self.max_cycles or 0.0),))

    def _period_numbers(self, times: Floats) -> Floats:
        today = self.valuation_date
        if self.cycle_period == "total":
            return 0 * times
        if self.cycle_period == "year":
            return np.searchsorted([begin for begin, _ in self.year_spans()], times + INSTANT) * 1.0
        if self.cycle_period == "day":
            return (
                (times + INSTANT) * 365 // 1 if today is None else day_numbers(times, today, self.day_start)
            )
        if today is None:
            raise refusal("cycle_period", "month", "it needs a calendar; give valuation_date and dates")
        days, places = np.unique(day_numbers(times, today, self.day_start), return_inverse=True)
        return np.array([day - dt.date.fromordinal(int(day)).day for day in days])[places]

    def _cycle_rule(self, cycles: float) -> Rule:
        allowance, past = cycles * highest_of(self.capacity), len(self.schedule.past)
        periods = self._period_numbers(np.append(self.schedule.past, self.schedule.times))
        is_under_way, withdrawn = past > 0 and periods[past - 1] == periods[past], self.withdrawn or 0.0
        said = f"withdrawn is {show(withdrawn)}"
        if is_under_way and self.withdrawn is None:
            self._warnings.append("withdrawn is not given although its period has begun, so it counts as 0.")
        if withdrawn and not is_under_way and self.start_is_known:
            first = self.when(self.schedule.times[0])
            self._warnings.append(f"{said}, but its period only begins on {first}: give 0.")
        if withdrawn > allowance * (1 + 1e-11):
            self._warnings.append(
                f"{said}, which is more than max_cycles allows, {show(allowance)}: none is left."
            )
        periods, withdrawn = periods[past:], min(withdrawn, allowance)
        closes, is_first = np.diff(periods, append=math.inf) != 0, periods == periods[0]
        # To withdraw as early as the limit allows gives the lowest inventory on every date.
        least, most = self.quantity_range
        before = np.append(0.0, -least.cumsum())
        before = before[:-1] - before[periods.searchsorted(periods)] + withdrawn * is_first
        if unmet := self.unmet_limit(np.array([np.clip(before - allowance, least, 0), most])):
            raise refusal(
                "max_cycles", cycles, f"with {show(withdrawn)} withdrawn so far, {unmet}; change one of them"
            )
        calendar = np.column_stack([closes, withdrawn * is_first])
        amounts = allowance, withdrawn
        return _Withdrawn(
            "max_cycles", "withdrawn", withdrawn, calendar, amounts, inventory=self.opening_inventory
        )

    @property
    def rules(self) -> tuple[Rule, ...]:
        return *super().rules, *self._cycles


@dataclasses.dataclass(frozen=True, eq=False)
class _Withdrawn(Rule):
    """A day says whether it closes its period, and what was withdrawn in that period before today."""

    inventory: float = 0.0

    def after(self, day: Floats, held: Floats, quantity: Floats) -> Floats:
        return (held + np.maximum(-quantity, 0)) * (1 - day[0])

    def bounds(self, day: Floats, held: Floats) -> tuple[Floats, float]:
        return np.minimum(held - self.amounts[0], 0), math.inf

    def is_exact(self, step: float) -> bool:
        return step > 0

    def kept(self, day: Floats, spacing: Spacing) -> Floats:
        (closes, least), allowance = day, self.amounts[0]
        if closes:
            return np.zeros(1)
        room = math.inf if spacing.fineness is None else _AMOUNTS * 2.0**spacing.fineness
        stride = max(math.ceil((allowance - least) / spacing.step / room), 1)
        # Full moves lead on from the least, and the value bends at whole moves from the allowance.
        return spacing.lattice(
            least, allowance, stride * spacing.step, [allowance, least][: 1 + (stride == 1)]
        )

    def smooth_description(
        self, describe: Callable[[Request], Description | None], request: Request
    ) -> Description | None:
        renews = np.append(self.calendar[:-1, 0] > 0, False)
        return SmoothCycles(describe, renews, *self.amounts).description(request)

    def constrain(self, programme: Any) -> bool:
        stops = 1 + np.flatnonzero(self.calendar[:, 0])
        firsts = np.append(0, stops[:-1])
        programme.keep(
            programme.sums(firsts, stops) @ programme.down, 0.0, self.amounts[0] - self.calendar[firsts, 1]
        )
        return True

    def reconcile(self, passage: Passage, stated: float) -> None:
        count = len(passage.quantities)
        first = int(np.flatnonzero(np.append(True, self.calendar[:count, 0]))[-1])
        sold, dates = np.maximum(-passage.quantities, 0), first + np.flatnonzero(~passage.pinned[first:])
        if len(dates):
            rest = stated - (0.0 if first else self.start) - sold[first:].sum() + sold[dates].sum()
            sold = matched(
                sold[dates], max(rest, 0.0), 0 * sold[dates], -passage.least[dates], -passage.gains[dates]
            )
            highest = np.where(passage.pinned, passage.quantities, passage.most)
            highest[dates] = np.where(sold > 1e-12, -sold, highest[dates])
            if self.inventory + highest.sum() < passage.later.opening_inventory:
                # Expected withdrawals are spread thin. Fewer and fuller ones leave dates to inject on.
                sold = matched(0 * sold, sold.sum(), 0 * sold, -passage.least[dates], sold)
            passage.quantities[dates] = np.where(
                sold > 1e-12, -sold, np.maximum(passage.quantities[dates], 0)
            )
            passage.pinned[dates], passage.least[dates] = sold > 1e-12, 0.0
