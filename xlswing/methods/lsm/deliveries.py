"""Paths that stop at each delivery as well as at each deadline, so that a quantity is paid its own price."""

import collections

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.core.clock import INSTANT
from xlswing.methods.lsm.walks import Exercise, walk
from xlswing.methods.simulation.dynamics import dynamics_of
from xlswing.methods.simulation.indexed import with_index
from xlswing.methods.simulation.policy import Policy


class Deliveries:
    """One sample of paths. The mean of their cash is that at the forwards, but its spread is wider."""

    def __init__(self, policy: Policy, count: int, random: np.random.Generator) -> None:
        self._policy, self._count, self._random, coarse = policy, count, random, policy.dynamics
        stops, dates = np.sort([*coarse.times[1:], *coarse.deliveries[1:]]), policy.states.dates
        stops = stops[np.diff(stops, prepend=-1) > INSTANT]
        deliveries = np.append(0.0, np.maximum(dates[dates.searchsorted(stops - INSTANT)], stops))
        spot = dynamics_of(coarse.model, np.append(0.0, stops), deliveries=deliveries)
        self._dynamics = with_index(spot, policy.states.contract)
        self._stop, self._state = 0, self._dynamics.today(count)
        #: The price and the index at each stop that is still of use.
        self._seen: dict[int, tuple[Floats, Floats]] = {}

    def _stop_at(self, time: float) -> int:
        return 1 + int(self._dynamics.times[1:].searchsorted(time - INSTANT))

    def _reach(self, time: float) -> Floats:
        dynamics = self._dynamics
        for stop in range(self._stop + 1, self._stop_at(time) + 1):
            self._stop, self._state = stop, dynamics.advance(self._state, stop - 1, self._random)
            self._seen[stop] = dynamics.prices(self._state, stop), dynamics.index_prices(self._state, stop)
        return self._state

    def _cash(self, exercise: Exercise) -> Floats:
        stop = self._stop_at(self._policy.states.times[exercise.stage])
        self._seen = {at: seen for at, seen in self._seen.items() if at >= stop}
        prices, index = self._seen[stop]
        dearer = index - exercise.index_price
        surprise = exercise.exposure * (prices - exercise.prices) - exercise.bought * dearer
        return exercise.cash + self._policy.discounts[exercise.stage] * surprise

    def totals(self) -> Floats:
        """[cash or volume, path]"""
        policy, totals = self._policy, np.zeros((2, self._count))
        waiting: collections.deque[Exercise] = collections.deque()
        stages = walk(
            policy, self._count, self._random, lambda stage: self._reach(policy.dynamics.times[stage])
        )
        for exercise in stages:
            totals[1] += abs(exercise.bought)
            if exercise.stage:
                waiting.append(exercise)
            while waiting and self._stop_at(policy.states.times[waiting[0].stage]) <= self._stop:
                totals[0] += self._cash(waiting.popleft())
        self._reach(policy.states.times[-1])
        totals[0] += sum(map(self._cash, waiting))
        return totals
