"""The forwards that trade: the day, the balance of its month, and whole months."""

import numpy as np

from xlswing.contracts import Contract
from xlswing.contracts.deadlines import days_of
from xlswing.core.arrays import Floats, Integers
from xlswing.methods.delivery import horizon_of

#: A quarter of a year.
_MOST_HOURS = 2210


class Products:
    """The month of each of a contract's dates, and the day on which its quantity is chosen.

    With no calendar, month k ends at k / 12 years.
    """

    def __init__(self, contract: Contract) -> None:
        times, deadlines = contract.schedule.times, contract.decision_times
        self.days = days_of(deadlines, contract.valuation_date, contract.day_start)
        self.months = horizon_of(contract).months(times)
        edges = [*np.flatnonzero(np.diff(self.days, prepend=-1)).tolist(), len(times)]
        #: The dates that are chosen on each day that has some.
        self.trading_days = [range(*pair) for pair in zip(edges, edges[1:], strict=False)]
        #: The dates over which a dynamic hedge stands: those of a deadline, or of a day of many hours.
        self.periods = (
            np.cumsum(np.diff(deadlines, prepend=0.0) > 0) if len(times) <= _MOST_HOURS else self.days
        )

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
