"""Clauses, each of which wraps another contract and adds one number to its state."""

import datetime as dt
import math

from tests.brute_force.dates import SAME, Steps
from tests.brute_force.induction import Move

_ROUNDING = 1e-9


def cycle_allowance(terms):
    return terms["max_cycles"] * max(Steps(terms, "capacity").values)


def cycle_periods(terms, times):
    """A label for each time. A month or a year needs a calendar, and a year needs `start`."""
    period = terms.get("cycle_period", "total")
    days = [math.floor((time + SAME) * 365) for time in times]
    if period in ("total", "day"):
        return days if period == "day" else [0] * len(days)
    dates = [dt.date.fromisoformat(terms["valuation_date"]) + dt.timedelta(day) for day in days]
    if period == "month":
        return [(date.year, date.month) for date in dates]
    start = dt.date.fromisoformat(terms["start"])
    return [date.year - ((date.month, date.day) < (start.month, start.day)) for date in dates]


class _Wrapper:
    def __init__(self, inner, first):
        self.inner, self.terms, self.times, self.cash = inner, inner.terms, inner.times, inner.cash
        self.first_state = first, inner.first_state

    def moves(self, date, state):
        for action, following, inner in self.inner.moves(date, state[1]):
            held = self.after(date, state[0], action[0] if isinstance(action, tuple) else action)
            if held is not None:
                yield Move(action, following, (held, inner))

    def settlement(self, state):
        return self.inner.settlement(state[1])


class Ramped(_Wrapper):
    def __init__(self, inner):
        super().__init__(inner, inner.terms.get("last_quantity", 0))

    def after(self, date, last, quantity):
        return quantity if abs(quantity - last) <= self.terms["max_ramp"] + _ROUNDING else None


class Charged(_Wrapper):
    """The fee on each change that the manual works through."""

    def __init__(self, inner):
        super().__init__(inner, inner.terms["previous"])

    def moves(self, date, state):
        for (quantity, cash), following, inner in self.inner.moves(date, state[1]):
            fee = self.terms["change_fee"] * abs(quantity - state[0])
            yield Move((quantity, cash - fee), following, (quantity, inner))


class Cycled(_Wrapper):
    def __init__(self, inner):
        super().__init__(inner, inner.terms.get("withdrawn", 0))
        self.allowance, self.periods = cycle_allowance(self.terms), cycle_periods(self.terms, self.times)

    def after(self, date, withdrawn, quantity):
        withdrawn += max(-quantity, 0)
        if withdrawn > self.allowance + _ROUNDING:
            return None
        return withdrawn if self.periods[date + 1 : date + 2] == [self.periods[date]] else 0
