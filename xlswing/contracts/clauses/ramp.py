"""A limit on how much the quantity can change from one date to the next."""

import dataclasses
import math
from typing import Any

import numpy as np

from xlswing.contracts.clauses.clause import Clause
from xlswing.contracts.elapsed import Passage
from xlswing.contracts.rules import Rule, Spacing
from xlswing.core.arrays import Floats
from xlswing.core.errors import refusal, show
from xlswing.core.term import Term

#: The most quantities kept at fineness 0, and the most families of them that exact states may have.
_QUANTITIES, _PHASES = 32, 24


@dataclasses.dataclass(frozen=True, kw_only=True)
class Ramp(Clause):
    max_ramp: float | None = Term(
        "number", "quantity", "Most change in quantity from one date or hour to the next", least=0
    ).field(None)
    last_quantity: float | None = Term(
        "number", "quantity", "Quantity on the last date before today; negative for a withdrawal. Blank: 0"
    ).field(None)

    _ramp: tuple[Rule, ...] = dataclasses.field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_ramp is None and self.last_quantity:
            raise refusal("last_quantity", self.last_quantity, "it needs max_ramp; give that or drop it")
        is_idle = self.max_ramp is None or self.schedule.expired
        object.__setattr__(self, "_ramp", () if is_idle else self._ramp_rules(self.max_ramp or 0.0))
        if self._ramp and self.last_quantity is None and (past := len(self.schedule.past)):
            self._warnings.append(
                f"last_quantity is not given although {past} dates have passed, so it counts as 0."
            )

    def _ramp_rules(self, ramp: float) -> tuple[Rule, ...]:
        last = self.last_quantity or 0.0
        if last < 0 and len(self.sides) == 1:
            raise refusal("last_quantity", last, "only a store's can be negative; give the quantity taken")
        stated = np.column_stack([[last, last], self.quantity_range])
        if ramp >= np.ptp(stated):
            return ()
        slack = 1e-11 * np.abs(stated).max()
        least, most = _floor(stated[0], ramp), -_floor(-stated[1], ramp)
        for date in np.flatnonzero(least > most + slack)[:1].tolist():
            too_low, name = most[date] < stated[0, date], self.quantity_names
            raise refusal(
                "max_ramp",
                ramp,
                f"from last_quantity, {show(last)}, and the earlier limits, the quantity on "
                f"{self.when(self.schedule.times[date - 1])} is "
                f"{f'at most {show(most[date])}' if too_low else f'at least {show(least[date])}'}, but "
                f"{name[not too_low]} is {show(abs(stated[int(not too_low), date]))}; change one of them",
            )
        ranges = np.array([_floor(least[::-1], ramp), -_floor(-most[::-1], ramp)])[:, -2::-1]
        if unmet := self.unmet_limit(ranges):
            raise refusal("max_ramp", ramp, f"from last_quantity, {show(last)}, {unmet}; change one of them")
        anchors = np.unique(np.append(stated, 0.0) if stated.min() < 0 else stated)
        phases = np.round((anchors + slack) % (ramp or 1.0) / (100 * slack))
        anchors = anchors[np.unique(phases, return_index=True)[1]]
        return (_LastQuantity("max_ramp", "last_quantity", last, ranges.T, (ramp,), anchors),)

    @property
    def rules(self) -> tuple[Rule, ...]:
        return *self._ramp, *super().rules

    @property
    def state_terms(self) -> tuple[str, ...]:
        return *super().state_terms, "last_quantity"


def _floor(least: Floats, ramp: float) -> Floats:
    """The least on each date, if it can fall by only `ramp` a date from each earlier one."""
    dates = np.arange(len(least))
    heights = least + ramp * dates
    binding = np.maximum.accumulate(np.where(heights >= np.maximum.accumulate(heights), dates, 0))
    return least[binding] - ramp * (dates - binding)


@dataclasses.dataclass(frozen=True, eq=False)
class _LastQuantity(Rule):
    """A day is the least and most quantity that leave the limits of every other date within reach."""

    #: With no limit on the volume, the best quantities lie whole ramps from these.
    anchors: Floats = dataclasses.field(default_factory=lambda: np.zeros(1))

    def after(self, day: Floats, held: Floats, quantity: Floats) -> Floats:
        return quantity

    def bounds(self, day: Floats, held: Floats) -> tuple[Floats, Floats]:
        (ramp,) = self.amounts
        return np.maximum(held - ramp, day[0]), np.minimum(held + ramp, day[1])

    def is_exact(self, step: float) -> bool:
        return step == 0 and len(self.anchors) <= _PHASES

    def kept(self, day: Floats, spacing: Spacing) -> Floats:
        (ramp,), (least, most) = self.amounts, day
        if not ramp:
            return day
        if spacing.fineness is None:
            return spacing.lattice(least, most, ramp, self.anchors)
        # A full ramp should end on a quantity that is kept, so these thin out far more slowly than levels.
        step = ramp / math.ceil(ramp / (spacing.step or ramp / 2.0**spacing.fineness) - 1e-9)
        room = _QUANTITIES * 2.0 ** max(spacing.fineness, spacing.fineness / 2)
        stride = math.ceil((spacing.most - spacing.least) / step / room)
        even = spacing.lattice(least, most, step * stride, [max(least, min(most, 0.0))])
        if stride * step > ramp:
            return even
        ends = spacing.lattice(least, most, ramp, self.anchors if len(self.anchors) <= 3 else day)
        return spacing.distinct(np.append(even, ends))

    def constrain(self, programme: Any) -> bool:
        (ramp,), quantity = self.amounts, programme.up - programme.down
        last = self.start * (np.arange(len(self.calendar)) == 0)
        programme.keep(quantity - programme.before @ quantity, last - ramp, last + ramp)
        return True

    def reconcile(self, passage: Passage, stated: float) -> None:
        passage.quantities[-1], passage.pinned[-1] = stated, True
