"""A model's paths together with those of a contract's index.

Below the model's own rows, a state has the level of any second price, as a multiple of its forward. Then come
the running sums of the monthly averages. An average keeps a row from its first observation to the last date
that pays it, and a later one then takes the row over.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xlswing.contracts import Contract
from xlswing.contracts.description import Average
from xlswing.core.arrays import Floats
from xlswing.core.clock import INSTANT
from xlswing.core.curves import values_at
from xlswing.methods.simulation.dynamics import Dynamics, dynamics_of
from xlswing.methods.simulation.observed_prices import Coupling, MonthForward, coupling
from xlswing.models import Model

#: A low guess at an observed price's volatility, which only scales a shock.
_TYPICAL_VOL = 0.1


class _Observation(NamedTuple):
    time: float
    #: The number of its average, and whether it is the first of that.
    average: int
    opens: bool
    #: What it is expected today to add to the average.
    expected: float


def dynamics_for(contract: Contract, model: Model, times: Floats, like: Model | None = None) -> Dynamics:
    """`times` are today and then times of exercise. Each is reached at its deadline."""
    deadlines = times
    if contract.has_notice:
        dates = contract.schedule.times[:-1].searchsorted(times[1:] - INSTANT)
        deadlines = np.append(0.0, contract.decision_times[dates])
    return with_index(dynamics_of(model, deadlines, like, times), contract)


def with_index(dynamics: Dynamics, contract: Contract) -> Dynamics:
    return IndexedDynamics(dynamics, contract) if contract.fixings else dynamics


class IndexedDynamics(Dynamics):
    def __init__(self, spot: Dynamics, contract: Contract) -> None:
        super().__init__(spot.model, spot.times, spot.deliveries)
        self._spot, self._fixings, self.second = spot, contract.fixings, contract.second_price
        self.has_jumps, self.additive = spot.has_jumps, spot.additive
        by_month = {average.month: average for fixing in self._fixings for average in fixing.averages}
        self.averages: list[Average] = [by_month[month] for month in sorted(by_month)]
        #: [fixing, average], with a last row of zeros for the dates whose index is known.
        self._weights = np.zeros((len(self._fixings) + 1, len(self.averages)))
        for weights, fixing in zip(self._weights, self._fixings, strict=False):
            weights[[sorted(by_month).index(average.month) for average in fixing.averages]] = fixing.weight
        self._forwards = [MonthForward(self.model, each.days) for each in self.averages if len(each.days)]
        self._first_sum = spot.rows + (self.second is not None)
        self._lay_out(contract.schedule.times)
        self.rows = int(self._rows.max()) + 1
        self._observe_on_stages()
        self._couplings: dict[tuple[float, float], Coupling] = {}
        self._running = not all(fixing.is_snapshot for fixing in self._fixings)
        self.dimension = spot.dimension + 1 + self._running + (self.second is not None)
        self.cut_dimension = 1 + (self.second is not None)
        self.first_order = spot.first_order + (self.second is not None)
        self.shock_count = spot.shock_count + 1 + (self.second is not None)

    @property
    def spot(self) -> Dynamics:
        return self._spot

    def _lay_out(self, dates: Floats) -> None:
        """Gives each average its row, and each stage the fixings of its date and of the next."""
        owners = np.full(len(dates) + 1, -1)
        for number, fixing in enumerate(self._fixings):
            owners[fixing.first : fixing.stop] = number
        self._paying = owners[dates.searchsorted(self.deliveries - INSTANT)]
        self._upcoming = owners[dates.searchsorted(self.deliveries + INSTANT)]
        self._paying[0], self._upcoming[0] = -1, owners[0]
        firsts, stops = np.array([(fixing.first, fixing.stop) for fixing in self._fixings]).T
        self._dates_left = np.clip(
            stops - dates.searchsorted(self.deliveries + INSTANT)[:, None], 0, stops - firsts
        )
        free_after: list[float] = []
        self._rows = np.zeros(len(self.averages), int)
        for number, average in enumerate(self.averages):
            last = dates[self._fixings[np.flatnonzero(self._weights[:, number])[-1]].stop - 1]
            free = (row for row, time in enumerate(free_after) if time < average.times[0] - 2 * INSTANT)
            row = next(free, len(free_after))
            free_after[row : row + 1], self._rows[number] = [last], self._first_sum + row

    def _observe_on_stages(self) -> None:
        """Lists the observations of each step. Those of today belong to the first."""
        self._observations: list[list[_Observation]] = [[] for _ in self.spans]
        seen, counts = np.zeros((2, len(self.times) + 1, len(self.averages)))
        for number, (_, times, share, _) in enumerate(self.averages):
            forward = self.second.forward if self.second else self._forwards[number].today
            expected = share * values_at(forward, times, "index_forward")
            steps = self.times[1:].searchsorted(times - INSTANT)
            np.add.at(seen[:, number], steps + 1, expected)
            np.add.at(counts[:, number], steps + 1, 1)
            for at, step in enumerate(steps[steps < len(self.spans)]):
                self._observations[step].append(_Observation(float(times[at]), number, not at, expected[at]))
        #: [stage, average]: today's expectation of what has been observed, and of what has not.
        self._seen = seen.cumsum(axis=0)[:-1]
        self._unseen = seen.sum(axis=0) - self._seen
        self._observations_left = counts.sum(axis=0) - counts.cumsum(axis=0)[:-1]
        firsts = np.array([average.times[0] for average in self.averages])
        self._open = (firsts <= self.times[:, None] + INSTANT) & (np.arange(len(self.times)) > 0)[:, None]

    def _observed(self, state: Floats, now: float, observation: _Observation) -> Floats:
        """What it adds to its average, as expected `now`."""
        if self.second:
            return observation.expected * state[self._spot.rows]
        own = self._spot.model_state(state[: self._spot.rows])
        return self.averages[observation.average].share * self._forwards[observation.average].given(own, now)

    def draw(self, state: Floats, start: float, end: float, random: np.random.Generator) -> Floats:
        """It observes nothing on the way."""
        moved = self._spot.draw(state[: self._spot.rows], start, end, random)
        return self._beside(moved, state, start, end, random)

    def _beside(
        self, moved: Floats, state: Floats, start: float, end: float, random: np.random.Generator
    ) -> Floats:
        """The whole state at `end`, given the model's part of it."""
        after = np.vstack([moved, state[len(moved) :]])
        if self.second:
            if (start, end) not in self._couplings:
                self._couplings[start, end] = coupling(self.model, self.second.correlation, start, end)
            move, vol = self._couplings[start, end].move(state, moved, random), self.second.vol
            after[len(moved)] *= np.exp(vol * move - vol**2 * (end - start) / 2)
        return after

    def advance(self, state: Floats, stage: int, random: np.random.Generator) -> Floats:
        now, end = self.times[stage : stage + 2]
        observations = self._observations[stage]
        if end > now and not self._stops_on_the_way(stage):
            moved = self._spot.advance(state[: self._spot.rows], stage, random)
            state, now = self._beside(moved, state, now, end, random), end
        elif observations:
            state = state.copy()
        for observation in observations:
            if observation.time > now + INSTANT:
                state, now = self.draw(state, now, observation.time, random), observation.time
            row = self._rows[observation.average]
            state[row] = self._observed(state, now, observation) + (0.0 if observation.opens else state[row])
        return self.draw(state, now, end, random) if end > now + INSTANT else state

    def _stops_on_the_way(self, stage: int) -> bool:
        return any(each.time < self.times[stage + 1] - INSTANT for each in self._observations[stage][:1])

    def shocks(self, before: Floats, after: Floats, stage: int) -> Floats:
        rows, first = self._spot.rows, self._spot.first_order
        own = self._spot.shocks(before[:rows], after[:rows], stage)
        second = []
        if self.second:
            std_dev = self.second.vol * math.sqrt(self.spans[stage])
            second = [(after[rows] / before[rows] - 1) / (std_dev if std_dev > 1e-9 else math.inf)]
        return np.vstack([own[:first], *second, own[first:], self._surprise(before, after, stage)])

    def _surprise(self, before: Floats, after: Floats, stage: int) -> Floats:
        """Of the observations inside a step, which the shocks over the whole step miss."""
        total, observations = np.zeros(before.shape[1]), self._observations[stage]
        if not self._stops_on_the_way(stage):
            return total
        for number in {each.average for each in observations}:
            own = [each for each in observations if each.average == number]
            mean = own[0]._replace(expected=sum(each.expected for each in own) / len(own))
            row, expected = self._rows[number], len(own) * self._observed(before, self.times[stage], mean)
            total += after[row] - (0.0 if own[0].opens else before[row]) - expected
        size = sum(abs(each.expected) for each in observations) or 1.0
        # Rounding is no shock: it would be a known amount, and bias the price.
        total = np.where(abs(total) > 1e-9 * size, total, 0.0)
        return total / (_TYPICAL_VOL * size * math.sqrt(self.spans[stage]))

    def with_jumps(self, state: Floats, jumps: Floats, stage: int) -> Floats:
        moved = super().with_jumps(state, jumps, stage)
        for each in self._observations[stage][-1:] * (self.second is None):
            if each.time > self.times[stage + 1] - INSTANT:
                change = self._observed(moved, each.time, each) - self._observed(state, each.time, each)
                moved[self._rows[each.average]] += change
        return moved

    def prices(self, state: Floats, stage: int) -> Floats:
        return self._spot.prices(state[: self._spot.rows], stage)

    def _expected(self, state: Floats, stage: int, weights: Floats) -> Floats:
        """A weighted sum of the averages. What is unseen of a month's forward is taken at today's value."""
        level = state[self._spot.rows] if self.second else np.ones(state.shape[1])
        total = float(weights @ self._unseen[stage]) * level
        for number in np.flatnonzero(weights * self._open[stage]):
            total += weights[number] * state[self._rows[number]]
        return total

    def index_prices(self, state: Floats, stage: int) -> Floats:
        parts = (weight * self._final(state, stage, number) for number, weight in self._paid(stage))
        return sum(parts, np.zeros(state.shape[1]))

    def _paid(self, stage: int) -> Iterator[tuple[int, float]]:
        weights = self._weights[self._paying[stage]]
        return ((number, weights[number]) for number in np.flatnonzero(weights).tolist())

    def _final(self, state: Floats, stage: int, number: int) -> Floats:
        """What an average is expected to come to. Under notice it may not be complete by the deadline."""
        seen, left = state[self._rows[number]], self._observations_left[stage, number]
        if not left:
            return seen
        usual = _Observation(self.times[stage], number, False, self._unseen[stage, number] / left)
        return seen * self._open[stage, number] + left * self._observed(state, usual.time, usual)

    def regressors(self, state: Floats, prices: Floats, stage: int) -> tuple[Floats, Floats]:
        """Values bend most with the next date's margin, so cells are cut by that, as a share of the price."""
        upcoming = self._upcoming[stage]
        index = self._expected(state, stage, self._weights[upcoming])
        own = self._spot.regressors(state[: self._spot.rows], prices, stage)[1]
        others: list[Floats] = []
        if self.second:
            left = self._dates_left[stage]
            mean_weights = left @ self._weights[:-1] / max(left.sum(), 1)
            others.append(prices - self._expected(state, stage, mean_weights))
        if self._running:
            following = upcoming + 1 if upcoming >= 0 else int(np.argmax(self._dates_left[stage] > 0))
            weights = self._weights[following] * self._dates_left[stage].any()
            others.append(self._expected(state, stage, weights))
        key = prices - index
        if upcoming >= 0 and not self.additive:
            key = (key - self._fixings[upcoming].fixed_cost) / prices
        return key, np.vstack([prices - index, *others, own])

    def states_at(self, prices: Floats, stage: int) -> Floats:
        """The index is as today's forwards have it."""
        state = self.today(len(prices))
        state[: self._spot.rows] = self._spot.states_at(prices, stage)
        for number in np.flatnonzero(self._open[stage]):
            state[self._rows[number]] = self._seen[stage, number]
        return state

    def today(self, count: int) -> Floats:
        state = super().today(count)
        state[self._spot.rows : self._first_sum] = 1.0
        return state

    def scattered(self, count: int, share: float, random: np.random.Generator) -> Floats:
        state, rows = self.today(count), self._spot.rows
        state[:rows] = self._spot.scattered(count, share, random)
        if self.second:
            std_dev = share * self.second.vol * math.sqrt(self.times[-1])
            state[rows] = np.exp(std_dev * random.standard_normal(count))
        return state

    def running_sums(self, state: Floats, stage: int) -> Floats:
        sums = state[self._first_sum :].copy()
        for number, _ in self._paid(stage):
            sums[self._rows[number] - self._first_sum] = self._final(state, stage, number)
        return sums

    def averages_paid(self, stage: int) -> Iterator[tuple[Average, float, int]]:
        """Those in a stage's index, each with its weight and its row of the `running_sums`."""
        for number, weight in self._paid(stage):
            yield self.averages[number], weight, self._rows[number] - self._first_sum
