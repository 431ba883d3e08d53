"""What the market terms need to know of a contract: its calendar and its times of delivery."""

import datetime as dt
from typing import NamedTuple

import numpy as np

from xlswing.core.arrays import Floats, Integers
from xlswing.core.clock import INSTANT, Moment, day_begins, day_numbers, months_of


class Horizon(NamedTuple):
    """`times` is empty for continuous exercise. `day_start` is the hour at which a date begins."""

    start: float
    maturity: float
    times: Floats
    valuation_date: dt.date | None = None
    day_start: int = 0
    by_hour: bool = False

    def months(self, times: Floats) -> Integers:
        """A running number for the month of each time. With no dates, month k ends at k / 12 years."""
        if self.valuation_date is None:
            return np.maximum(np.ceil((times - INSTANT) * 12), 1).astype(int)
        return months_of(day_numbers(times, self.valuation_date, self.day_start))

    def month_label(self, month: int) -> Moment:
        """Its first day, or with no dates its number."""
        return month if self.valuation_date is None else dt.date(1970 + month // 12, month % 12 + 1, 1)

    def month_edges(self, first: float, last: float) -> Floats:
        """When each month begins, from that of `first` to the one after that of `last`."""
        low, high = self.months(np.array([first, last])).tolist()
        if self.valuation_date is None:
            return np.arange(low - 1, high + 1) / 12
        days = map(self.month_label, range(low, high + 2))
        return np.array([day_begins(day, self.valuation_date, self.day_start) for day in days])  # type: ignore[arg-type]
