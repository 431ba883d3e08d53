"""The least and most quantity on each date, or in each hour."""

import dataclasses
import math

import numpy as np

from xlswing.contracts.clauses.clause import quantity_curve
from xlswing.contracts.swing import Swing
from xlswing.core.arrays import Floats
from xlswing.core.curves import Curve, values_at
from xlswing.core.errors import refusal, show


@dataclasses.dataclass(frozen=True, kw_only=True)
class DailyLimits(Swing):
    min_daily: float | Curve = quantity_curve(
        "Least quantity on each date, or in all of a day's hours"
    ).field(0.0)
    max_daily: float | Curve | None = quantity_curve(
        "Most quantity on each date, or in all of a day's hours. Makes this a volume contract"
    ).field(None)
    min_hourly: float | Curve = quantity_curve("Least quantity in each hour, with hourly exercise").field(0.0)
    max_hourly: float | Curve | None = quantity_curve(
        "Most quantity in each hour, with hourly exercise"
    ).field(None)

    #: [least or most, date]: the limits on every date, past ones too.
    _every_date: Floats = dataclasses.field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.payoff == "both":
            raise refusal("payoff", "both", "a volume contract is a call or a put; choose one, or use rights")
        if self.schedule.continuous or self.exercise == "continuous":
            raise refusal("exercise", "continuous", "a volume contract needs dates; give daily, say")
        self._check_quantity_names()
        names, past = self.quantity_names, len(self.schedule.past)
        each = np.array([self._on_every_date(names[0], 0.0), self._on_every_date(names[1], math.inf)])
        for date in np.flatnonzero(each[0, past:] > each[1, past:])[:1]:
            curves = any(isinstance(getattr(self, name), Curve) for name in names)
            when = f"on {self.when(self.schedule.times[date])} " if curves else ""
            least, most = each[:, past + date]
            raise refusal(names[0], least, f"{when}it cannot exceed {names[1]}, {show(most)}")
        each[:, past:] = self.with_nominated(each[:, past:])
        object.__setattr__(self, "_every_date", each)

    @property
    def uncounted_nominations(self) -> Floats:
        quantities, past = self.nominated_quantities, len(self.schedule.past)
        return quantities - self._on_every_date(self.quantity_names[0], 0.0)[past : past + len(quantities)]

    @property
    def quantity_range(self) -> Floats:
        return self._every_date[:, len(self.schedule.past) :]

    @property
    def state_origin(self) -> str:
        least = self.quantity_names[0]
        return f" above {least}" if getattr(self, least) else ""

    @property
    def quantity_names(self) -> tuple[str, str]:
        """The terms that give the least and the most of one exercise."""
        return ("min_hourly", "max_hourly") if self.exercise == "hourly" else ("min_daily", "max_daily")

    def _check_quantity_names(self) -> None:
        hourly = self.exercise == "hourly"
        for bound in () if hourly else ("max", "min"):
            stray = f"{bound}_hourly"
            if getattr(self, stray) not in (None, 0.0) or (bound == "max" and getattr(self, stray) == 0):
                remedy = f"it needs exercise hourly; give that, or give {bound}_daily for each date"
                raise refusal(stray, getattr(self, stray), remedy)
        if getattr(self, most := self.quantity_names[1]) is None:
            raise refusal(
                most, None, f"give the most quantity {'in each hour' if hourly else 'on each date'}"
            )

    def _on_every_date(self, name: str, unknown: float) -> Floats:
        """A daily limit on past dates too, where a curve need not give it."""
        limit, past = getattr(self, name), self.schedule.past
        before = limit.where_given(past) if isinstance(limit, Curve) else np.full(len(past), limit)
        return np.append(
            np.where(np.isnan(before), unknown, before), values_at(limit, self.schedule.times, name)
        )
