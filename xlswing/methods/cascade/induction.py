"""The cascade of Carmona and Touzi: k rights are one right whose reward includes the other k - 1.

    V_k(t) = sup over stopping times u >= t of E[payoff(u) + V_(k-1)(u + refraction)],    V_0 = 0,

in today's money. All the states are stepped back together, and the expectation over a refraction period is a
European problem on the same lattice.
"""

import dataclasses

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.methods.cascade.decision import better_of, exercise_range
from xlswing.methods.cascade.lattice import ObstacleLattice, PriceLattice, interpolate
from xlswing.methods.cascade.problem import Cascade
from xlswing.methods.cascade.timeline import TimeSteps
from xlswing.methods.results import Boundary

#: Samples in each cell of a payoff with a kink of its own; and in a whole solve, of one that may also jump.
_CELL_SAMPLES, _FUNCTION_SAMPLES = 16, 2**21
#: This share of the nodes at each end feels the truncation too much to show a boundary.
EDGE_SHARE = 0.08


@dataclasses.dataclass(frozen=True, eq=False)
class Solved:
    #: [start, rights - 1]; see `Cascade.starts` and `Cascade.by_rights`.
    values: Floats
    boundary: Boundary | None

    @property
    def value(self) -> float:
        return float(self.values[0, -1])


class Induction:
    def __init__(self, problem: Cascade, line: TimeSteps, lattice: PriceLattice, smooth: bool) -> None:
        self.problem, self.line, self.lattice, self.smooth = problem, line, lattice, smooth
        self.times = line.times[line.chances]
        self.discounts = problem.model.discount(self.times)
        #: At each chance, how many of the states can afford to let it pass.
        self.unforced = problem.owed.searchsorted(line.room, side="right")
        self.awaited = np.bincount(line.landings, minlength=len(self.times) + 1)
        self.kept: dict[int, Floats] = {}
        self.ranges: list[Floats] = []
        self.shape = len(lattice.nodes), len(problem.owed)
        self.exercised = np.zeros(self.shape, bool)
        spare = _FUNCTION_SAMPLES // (self.shape[0] * int(np.sum(~line.unbroken)))
        samples = max(_CELL_SAMPLES, spare if callable(problem.contract.payoff) else 0)
        self.places = (np.arange(samples)[:, None] + 0.5) / samples - 0.5

    def solve(self) -> Solved:
        chances = self.line.chances.tolist()
        values: Floats = np.zeros(self.shape)
        for chance in reversed(range(len(chances))):
            is_last = chance + 1 == len(chances)
            held = values if is_last else self.lattice.expect(chances[chance], chances[chance + 1], values)
            left = self._left_after_exercise(chance, held)
            values = self._decide(chance, held, left)
            if self.awaited[chance]:
                self.kept[chance] = values[:, : max(self.shape[1] - 1, 1)]
        if chances[0] == 0:
            today = self._exercised_today(values if self.line.unbroken[0] else held, left)
        else:
            today = self._at_starts(self.lattice.expect(0, chances[0], values))
        # Rounding and interpolation must not make a right that is free to lapse a liability.
        today = np.where(self.problem.owed == 0, np.maximum(today, 0), today)
        return Solved(self.problem.by_rights(today), self._boundary() if self.ranges else None)

    def _left_after_exercise(self, chance: int, held: Floats) -> Floats:
        """The value of the remaining rights, which must wait out the refraction period."""
        landing, chances, left = int(self.line.landings[chance]), self.line.chances, np.zeros(self.shape)
        if landing == len(chances):
            return left
        self.awaited[landing] -= 1
        later = self.kept[landing] if self.awaited[landing] else self.kept.pop(landing)
        if landing > chance + 1:
            held = self.lattice.expect(chances[chance], chances[landing], np.ascontiguousarray(later))
        left[:, 1:] = held[:, : self.shape[1] - 1]
        if self.problem.endless:
            left[:, 0] = held[:, 0]
        return left

    def _decide(self, chance: int, held: Floats, left: Floats) -> Floats:
        line, lattice, index = self.line, self.lattice, self.line.chances[chance]
        prices = lattice.prices(index, lattice.factors(index))
        unbroken = line.unbroken[chance]
        smooth = self.smooth and not unbroken
        reward = left + self._cash(chance, prices, smooth)
        lead = None
        if unbroken and isinstance(lattice, ObstacleLattice):
            lead = lattice.lead(index, held, reward, self.exercised)
            values: Floats = reward - np.minimum(lead, 0)
        else:
            values = better_of(held, reward, smooth)
        values[:, self.unforced[chance] :] = reward[:, self.unforced[chance] :]
        if self.problem.wanted.boundary and line.shown[chance]:
            exact = left + self._cash(chance, prices)
            self.ranges.append(self._ranges(chance, prices, exact - held if lead is None else lead, exact))
        return values

    def _cash(self, chance: int, prices: Floats, averaged: bool = False) -> Floats:
        """The payoff as a column. `averaged` spreads any kink that it has over the cell that holds it."""
        contract, time = self.problem.contract, self.times[chance]
        if averaged and contract.payoff not in ("call", "put"):
            samples = prices + self.places * np.gradient(prices)
            if not self.lattice.additive:
                samples = np.maximum(samples, prices / 2)
            cash = contract.reward(time, samples.ravel()).reshape(samples.shape).mean(axis=0)
        else:
            cash = contract.reward(time, prices)
        return self.discounts[chance] * cash[:, None]

    def _at_starts(self, values: Floats) -> Floats:
        return interpolate(self.lattice.factors(0), values, self.problem.starts)

    def _exercised_today(self, held: Floats, left: Floats) -> Floats:
        """Today's choice is made after interpolation, which would round off its kink."""
        reward = self._at_starts(left) + self._cash(0, self.lattice.prices(0, self.problem.starts))
        unforced = np.arange(self.shape[1]) < self.unforced[0]
        return np.where(unforced, np.maximum(self._at_starts(held), reward), reward)

    def _ranges(self, chance: int, prices: Floats, lead: Floats, reward: Floats) -> Floats:
        """[low or high, side, state]: the prices at which exercise is best."""
        contract, index, time = self.problem.contract, self.line.chances[chance], self.times[chance]
        margin = int(EDGE_SHARE * len(prices))
        inside = slice(margin, len(prices) - margin)
        factors = self.lattice.factors(index)[inside]
        gain, best = contract.unit_gain(time, prices), self._cash(chance, prices)
        continuous, unbroken = contract.schedule.continuous, self.line.unbroken[chance]
        ends = np.empty((2, len(contract.sides), self.shape[1]))
        for side, (sign, quantity) in enumerate(contract.sides):
            own_lead = lead + (self.discounts[chance] * (sign * quantity * gain[:, None]) - best)
            found = exercise_range(factors, own_lead[inside], reward[inside], continuous, unbroken)
            ends[:, side] = np.where(np.isinf(found), found, self.lattice.prices(index, found))
        ends[0, :, self.unforced[chance] :], ends[1, :, self.unforced[chance] :] = -np.inf, np.inf
        if len(contract.sides) == 2:
            strike = contract.strikes(time)
            ends[0, 0], ends[1, 1] = np.maximum(ends[0, 0], strike), np.minimum(ends[1, 1], strike)
        return np.where(ends[0] <= ends[1], ends, np.nan)

    def _boundary(self) -> Boundary:
        low, high = np.stack(self.ranges[::-1], axis=2)
        owed = self.problem.owed_by_rights
        # Of simultaneous rights, one that is owed is used first.
        states = np.minimum(owed, 1) if self.problem.simultaneous else slice(None)
        rights = np.arange(1.0, len(owed) + 1)
        return Boundary(self.times[self.line.shown], rights, low[:, :, states], high[:, :, states])
