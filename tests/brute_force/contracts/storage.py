"""A store. The state is its inventory, in halves of the greatest common divisor of its quantities.

An odd state is a hair below the next even one, since it can pay to stop just short of a step in the ratchets.
"""

import bisect
import math

import numpy as np

from tests.brute_force.dates import SAME, Steps, exercise_times
from tests.brute_force.induction import Move

_QUANTITIES = ("capacity", "min_inventory", "inventory", "end_inventory", "max_injection", "max_withdrawal")


class Storage:
    def __init__(self, terms, *_):
        self.terms, self.ratchets = terms, terms.get("ratchets", [])
        self.times = [max(time, 0.0) for time in exercise_times(terms) if time > -SAME]
        self._curves = {}
        given = [value for name in _QUANTITIES for value in Steps(terms, name, 0).values]
        given += [cell for row in self.ratchets for cell in row]
        self.half = math.gcd(*map(round, given)) / 2 / terms.get("parts", 1)
        self.first_state = round(terms.get("inventory", 0) / self.half)

    def read(self, name, date):
        if name not in self._curves:
            self._curves[name] = Steps(self.terms, name, 0)
        return self._curves[name].at(self.times[date])

    def limits(self, date):
        """The least and most in store after a date's move."""
        if date == len(self.times) - 1 and "end_inventory" in self.terms and "end_penalty" not in self.terms:
            return self.terms["end_inventory"], self.terms["end_inventory"]
        return self.read("min_inventory", date), self.read("capacity", date)

    def rates(self, date, inventory):
        """The most in and out."""
        if not self.ratchets:
            return self.read("max_injection", date), self.read("max_withdrawal", date)
        levels, *rates = zip(*self.ratchets, strict=True)
        if self.terms.get("ratchet_style") == "step":
            return self.ratchets[bisect.bisect(levels, inventory) - 1][1:]
        return [np.interp(inventory, levels, each) for each in rates]

    def moves(self, date, state):
        least, most, up, down = (
            round(each / self.half) for each in (*self.limits(date), *self.rates(date, state * self.half))
        )
        for after in range(max(state - down, least), min(state + up, most) + 1, 1 if self.ratchets else 2):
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
