"""With hourly exercise, min_daily and max_daily limit the sum of each day's hours."""

import dataclasses
import datetime as dt
import functools
import math
from typing import Any

import numpy as np

from xlswing.contracts.clauses.clause import quantity_term
from xlswing.contracts.clauses.totals import Totals
from xlswing.contracts.elapsed import Passage
from xlswing.contracts.volume_limits import LimitNames, StatedLimit
from xlswing.core.arrays import Floats
from xlswing.core.clock import DAY, INSTANT, day_begins, day_numbers
from xlswing.core.curves import values_at
from xlswing.core.errors import refusal, show

_TAKEN = "daily_taken"


@dataclasses.dataclass(frozen=True, kw_only=True)
class Days(Totals):
    daily_taken: float | None = quantity_term(
        "With hourly exercise, the quantity taken so far in the day under way"
    ).field(None)

    @property
    def _limits_days(self) -> bool:
        return self.exercise == "hourly" and (self.max_daily is not None or self.min_daily != 0)

    def inner_limits(self) -> list[StatedLimit]:
        if self.daily_taken and not self._limits_days:
            remedy = "it needs hourly exercise with min_daily or max_daily; give those or drop it"
            raise refusal(_TAKEN, self.daily_taken, remedy)
        days = self._days() if self._limits_days and not self.schedule.expired else []
        return [*super().inner_limits(), *days]

    def _days(self) -> list[StatedLimit]:
        """Those that have an hour left. A day of 23 or 25 hours has the same limits as any other."""
        times, today = self.schedule.times, self.valuation_date
        numbers = (times + INSTANT) // DAY if today is None else day_numbers(times, today, self.day_start)
        days, firsts, owners = np.unique(numbers, return_index=True, return_inverse=True)
        ends = (self._by_day(name, firsts, owners).tolist() for name in ("min_daily", "max_daily"))
        limits: list[StatedLimit] = []
        begins = functools.cache(self._begins)
        for day, least, most in zip(days.astype(int).tolist(), *ends, strict=True):
            when = show(dt.date.fromordinal(day)) if today else f"day {day + 1}"
            if least > most:
                raise refusal("min_daily", least, f"on {when} it cannot exceed max_daily, {show(most)}")
            names = LimitNames(
                f"the sum of {when}",
                "min_daily",
                "max_daily",
                _TAKEN,
                "",
                "",
                f"give {_TAKEN}",
                "the daily limits",
            )
            span = begins(day), begins(day + 1) - 3 * INSTANT
            limits.append(StatedLimit(names, *span, least, most, None if limits else self.daily_taken))
        return limits

    def _begins(self, day: int) -> float:
        today = self.valuation_date
        return day * DAY if today is None else day_begins(dt.date.fromordinal(day), today, self.day_start)

    def _by_day(self, name: str, firsts: Any, owners: Any) -> Floats:
        limit, times = getattr(self, name), self.schedule.times
        hourly = np.full(len(times), math.inf) if limit is None else values_at(limit, times, name)
        for hour in np.flatnonzero(hourly != hourly[firsts][owners])[:1]:
            remedy = f"it changes at {self.when(times[hour])}, inside a day; give one value for each day"
            raise refusal(name, limit, remedy)
        return hourly[firsts]

    @property
    def state_terms(self) -> tuple[str, ...]:
        return *super().state_terms, _TAKEN

    def state_after(self, passage: Passage) -> dict[str, Any]:
        state, count = super().state_after(passage), len(passage.quantities)
        for limit in self.total.walk():
            if limit.stated.names.taken == _TAKEN and limit.first <= count < limit.stop:
                state[_TAKEN] = limit.taken_after(passage.quantities)
        return state
