"""The forwards that trade: the day, the balance of its month, and whole months."""

import numpy as np

from xlswing.contracts import Contract
from xlswing.core.arrays import Floats, Integers
from xlswing.core.clock import DAY, INSTANT, day_numbers
from xlswing.methods.delivery import horizon_of

#: A quarter of a year.
_MOST_HOURS = 2210


class Products:
    """The day and month of each of a contract's dates. With no calendar, month k ends at k / 12 years."""

    def __init__(self, contract: Contract) -> None:
        times, today = contract.schedule.times, contract.valuation_date
        if today is None:
            self.days: Integers = ((times + INSTANT) // DAY).astype(np.int64)
        else:
            self.days = day_numbers(times, today, contract.day_start).astype(np.int64)
        self.months = horizon_of(contract).months(times)
        edges = [*np.flatnonzero(np.diff(self.days, prepend=-1)).tolist(), len(times)]
        #: The dates of each day that has some.
        self.trading_days = [range(*pair) for pair in zip(edges, edges[1:], strict=False)]
        #: The dates over which a dynamic hedge stands: each hour, or each day if the hours are too many.
        self.periods = np.arange(len(times)) if len(times) <= _MOST_HOURS else self.days

    @property
    def period_ends(self) -> set[int]:
        return set(np.flatnonzero(np.diff(self.periods, append=-1)).tolist())

    def starts(self, first: int, own_period: bool = False) -> Integers:
        """Where each product begins among the dates from `first`. With `own_period`, their first is one."""
        begins, periods = np.diff(self.months[first:], prepend=-1) != 0, self.periods[first:]
        if own_period:
            begins[1:] |= (periods[:-1] == periods[0]) & (np.diff(periods) != 0)
        return np.flatnonzero(begins)


def sums(values: Floats, starts: Integers) -> Floats:
    """Over the rows of each product."""
    return np.array([part.sum(axis=0) for part in np.split(values, starts[1:])])
