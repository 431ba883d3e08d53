"""A store. The state is its inventory, in halves of the greatest common divisor of its quantities.

An odd state is a hair below the next even one, since it can pay to stop just short of a step in the ratchets.
"""

import bisect
import math

import numpy as np

from tests.brute_force.dates import SAME, Steps, exercise_times, years
from tests.brute_force.induction import Move

_QUANTITIES = ("capacity", "min_inventory", "inventory", "end_inventory", "max_injection", "max_withdrawal")
_SIDES = ("injection", "withdrawal")


class Storage:
    def __init__(self, terms, *_):
        self.terms, self.ratchets = terms, terms.get("ratchets", [])
        self.times = [max(time, 0.0) for time in exercise_times(terms) if time > -SAME]
        self._curves = {}
        given = [value for name in _QUANTITIES for value in Steps(terms, name, 0).values]
        given += [cell for row in self.ratchets for cell in row[-3:]]
        given += [value for side in _SIDES for value in Steps(terms, f"min_{side}", 0).values]
        self.half = math.gcd(*map(round, given)) / 2 / terms.get("parts", 1)
        if any(f"{side}_availability" in terms for side in _SIDES):
            self.half /= 2  # an availability is 0, a half or 1
        self.first_state = round(terms.get("inventory", 0) / self.half)

    def read(self, name, date, blank=0):
        if name not in self._curves:
            self._curves[name] = Steps(self.terms, name, blank)
        return self._curves[name].at(self.times[date])

    def limits(self, date):
        """The least and most in store after a date's move."""
        if date == len(self.times) - 1 and "end_inventory" in self.terms and "end_penalty" not in self.terms:
            return self.terms["end_inventory"], self.terms["end_inventory"]
        return self.read("min_inventory", date), self.read("capacity", date)

    def table(self, date):
        """The rows of the ratchets that hold on a date."""
        begins = [years(self.terms, row[0]) if len(row) == 4 else -math.inf for row in self.ratchets]
        latest = max((begin for begin in begins if begin < self.times[date] + SAME), default=None)
        return [row[-3:] for row, begin in zip(self.ratchets, begins, strict=True) if begin == latest]

    def rates(self, date, inventory):
        """The most in and out."""
        most = [self.read(f"max_{side}", date, math.inf) for side in _SIDES]
        if table := self.table(date):
            levels, *rates = zip(*table, strict=True)
            if self.terms.get("ratchet_style") == "step":
                most = list(map(min, most, table[bisect.bisect(levels, inventory) - 1][1:]))
            else:
                most = list(map(np.minimum, most, [np.interp(inventory, levels, each) for each in rates]))
        return [rate * share for rate, share in zip(most, self.available(date), strict=True)]

    def available(self, date):
        return [self.read(f"{side}_availability", date, 1) for side in _SIDES]

    def forced(self, date):
        return [self.read(f"min_{side}", date) for side in _SIDES]

    def moves(self, date, state):
        amounts = *self.limits(date), *self.rates(date, state * self.half), *self.forced(date)
        least, most, up, down, must_rise, must_fall = (round(each / self.half) for each in amounts)
        low, high = state + (must_rise or -down), state + (-must_fall or up)
        for after in range(max(low, least), min(high, most) + 1, 1 if self.ratchets else 2):
            yield Move(2 * self.half * (math.ceil(after / 2) - math.ceil(state / 2)), date + 1, after)

    def cash(self, date, change, prices):
        if change > 0:
            return -change * (
                prices * (1 + self.read("injection_loss", date)) + self.read("injection_cost", date)
            )
        return -change * (
            prices * (1 - self.read("withdrawal_loss", date)) - self.read("withdrawal_cost", date)
        )

    def settlement(self, state):
        return 0.0
