"""A model on a grid of times: its paths, what to regress on, and the shocks of each step.

A shock is a function of one step whose mean, given the past, is exactly zero. Any multiple of it that is
known before the step is the increment of a martingale, and so a control variate that adds no bias.
"""

import abc
import copy
import math
from collections.abc import Iterator

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.core.limits import check_wanted
from xlswing.models import Diffusion, Model

#: Paths that need more memory than this are kept only at checkpoints, and drawn again between them.
_KEPT_BYTES = 32e6
#: A step with less standard deviation than this is certain, and its shock would be rounding noise.
_LEAST_STD_DEV = 1e-9


class Dynamics(abc.ABC):
    """A state is an array [row, path]. Step `stage` leads from `times[stage]` to the next time.

    The choice at each time is for one of the `deliveries`, which under notice is later. Its price is then the
    forward. `times[0]` is today, which is no date of exercise and which a curve need not cover. It borrows
    the price level of the first delivery.
    """

    rows = 2
    #: How many `coordinates` there are, and how many of them are smooth enough to cut into cells.
    dimension = cut_dimension = 1
    #: How many of the `shocks` there are, and how many of them are of first order.
    shock_count, first_order = 3, 1
    has_jumps = False

    def __init__(self, model: Model, times: Floats, deliveries: Floats) -> None:
        self.model, self.times, self.spans, self.deliveries = model, times, np.diff(times), deliveries
        self.transition, self.additive = model.transition, model.additive
        self.price_times = np.maximum(deliveries, deliveries[1])
        #: How long before delivery each choice is made.
        self.leads = deliveries - times

    @abc.abstractmethod
    def draw(self, state: Floats, start: float, end: float, random: np.random.Generator) -> Floats:
        """The state at `end`."""

    @abc.abstractmethod
    def shocks(self, before: Floats, after: Floats, stage: int) -> Floats:
        """Those of the Gaussian part, as [shock, path], each with a variance of about 1."""

    def advance(self, state: Floats, stage: int, random: np.random.Generator) -> Floats:
        start, end = self.times[stage : stage + 2]
        return self.draw(state, start, end, random) if end > start else state

    def prices(self, state: Floats, stage: int) -> Floats:
        if not self.leads[stage]:
            return self._spot_prices(state, stage)
        return self.model.forwards_given(
            self.model_state(state), self.times[stage], self.deliveries[[stage]]
        )[0]

    def _spot_prices(self, state: Floats, stage: int) -> Floats:
        return self.model.prices(state, self.price_times[stage])

    def index_prices(self, state: Floats, stage: int) -> Floats:
        """What a unit bought pays on each path, beside the cash in the contract's description."""
        return np.zeros(state.shape[1])

    def coordinates(self, state: Floats, prices: Floats, stage: int) -> Floats:
        """What values are regressed on. Forward prices are close to linear in them."""
        return prices[None]

    def regressors(self, state: Floats, prices: Floats, stage: int) -> tuple[Floats, Floats]:
        """What cells are first cut by, and the `coordinates`."""
        return prices, self.coordinates(state, prices, stage)

    @property
    def spot(self) -> "Dynamics":
        """Those of the model alone, whose rows come first."""
        return self

    def model_state(self, state: Floats) -> Floats:
        """The state as the model itself has it."""
        return state

    def running_sums(self, state: Floats, stage: int) -> Floats:
        """The rows that hold averages of an index. Those that the stage pays are as expected in the end."""
        return state[:0]

    def with_jumps(self, state: Floats, jumps: Floats, stage: int) -> Floats:
        """The state after a step, had it had these further jumps."""
        moved = state.copy()
        moved[1] += jumps
        return moved

    def states_at(self, prices: Floats, stage: int) -> Floats:
        """The likeliest states with these prices, and no spike."""
        direction, scale = self._direction(stage), (lambda x: x) if self.additive else np.log
        origin, moved = scale(self.prices(np.outer(direction, [0.0, 1.0]), stage))
        # Only a share of a move lasts until delivery.
        lasting = max(moved - origin, _LEAST_STD_DEV) if self.leads[stage] else 1.0
        return np.outer(direction, (scale(prices) - origin) / lasting)

    def _direction(self, stage: int) -> Floats:
        return np.eye(self.rows)[0]

    def today(self, count: int) -> Floats:
        return np.zeros((self.rows, count))

    def scattered(self, count: int, share: float, random: np.random.Generator) -> Floats:
        """Starts around today's, with `share` of the deviation at maturity, so early fits have slopes."""
        state = self.today(count)
        if self.times[-1]:
            state = self.draw(state, 0.0, self.times[-1], random)
        return share * (state - np.median(state, axis=1, keepdims=True))

    def backwards(self, start: Floats, random: np.random.Generator) -> Iterator[tuple[int, Floats, Floats]]:
        """Each step of the paths from `start`, the last first, as (stage, state before, state after)."""
        steps = len(self.spans)
        block = max(int(_KEPT_BYTES / start.nbytes), math.isqrt(steps), 1)
        checkpoints = [(0, start, copy.deepcopy(random))]
        for first in range(block, steps, block):
            for stage in range(first - block, first):
                check_wanted()
                start = self.advance(start, stage, random)
            checkpoints.append((first, start, copy.deepcopy(random)))
        for first, state, replay in reversed(checkpoints):
            states = [state]
            for stage in range(first, min(first + block, steps)):
                check_wanted()
                states.append(self.advance(states[-1], stage, replay))
            while len(states) > 1:
                check_wanted()
                after = states.pop()
                yield first + len(states) - 1, states[-1], after


def _normal(move: Floats, std_dev: float) -> Floats:
    return move / std_dev if std_dev > _LEAST_STD_DEV else 0 * move


def _curvature(normal: Floats, std_dev: float) -> Floats:
    return (normal * normal - (std_dev > _LEAST_STD_DEV)) / math.sqrt(2)


def _hermite_shocks(move: Floats, std_dev: float, additive: bool) -> Floats:
    """The return on the forward, which hedges a swap exactly, then Hermite polynomials 2 and 3."""
    normal = _normal(move, std_dev)
    linear = normal if additive else _normal(np.expm1(move - std_dev**2 / 2), std_dev)
    return np.array([linear, _curvature(normal, std_dev), normal * (normal * normal - 3) / math.sqrt(6)])


class FactorDynamics(Dynamics):
    """The rows are the Gaussian part of the factor and its jumps."""

    def __init__(self, model: Model, times: Floats, deliveries: Floats) -> None:
        super().__init__(model, times, deliveries)
        transition = self.transition
        self.has_jumps, self.dimension = not transition.is_gaussian, len(transition.factors)
        self.levels = transition.level(self.price_times)
        self.std_devs = np.sqrt(transition.covariance(times[:-1], times[1:])[0, 0])
        self._speeds = np.array([[transition.factors[0].decay], [transition.factors[-1].decay]])

    def sample_jumps(self, span: float, count: int, random: np.random.Generator) -> Floats:
        jumps = self.transition.jumps or self.transition.spikes
        return jumps.sample(span, count, random) if jumps else np.zeros(count)

    def _moved(self, state: Floats, span: float, std_dev: float, random: np.random.Generator) -> Floats:
        moved = state * np.exp(-span * self._speeds)
        moved[0] += std_dev * random.standard_normal(state.shape[1])
        if self.has_jumps:
            moved[1] += self.sample_jumps(span, state.shape[1], random)
        return moved

    def draw(self, state: Floats, start: float, end: float, random: np.random.Generator) -> Floats:
        std_dev = math.sqrt(self.transition.covariance(start, end)[0, 0])
        return self._moved(state, end - start, std_dev, random)

    def advance(self, state: Floats, stage: int, random: np.random.Generator) -> Floats:
        span = self.spans[stage]
        return self._moved(state, span, self.std_devs[stage], random) if span else state

    def _spot_prices(self, state: Floats, stage: int) -> Floats:
        moved = self.levels[stage] + (state[0] + state[1])
        return moved if self.additive else np.exp(moved)

    def coordinates(self, state: Floats, prices: Floats, stage: int) -> Floats:
        """The price, or with spikes the price without its spike and what the spike adds."""
        if self.transition.spikes is None:
            return prices[None]
        spike = state[1] * math.exp(-self.transition.spikes.decay * self.leads[stage])
        return prices * np.array([np.exp(-spike), -np.expm1(-spike)])

    def model_state(self, state: Floats) -> Floats:
        return state if self.transition.spikes else state[:1] + state[1:]

    def innovations(self, before: Floats, after: Floats, stage: int) -> Floats:
        """The Gaussian move and the jumps of one step."""
        return after[:2] - before[:2] * np.exp(-self.spans[stage] * self._speeds)

    def shocks(self, before: Floats, after: Floats, stage: int) -> Floats:
        move = self.innovations(before, after, stage)[0]
        return _hermite_shocks(move, self.std_devs[stage], self.additive)


class DiffusionDynamics(Dynamics):
    """The second row is the Brownian motion."""

    model: Diffusion

    def draw(self, state: Floats, start: float, end: float, random: np.random.Generator) -> Floats:
        factor, moved = self.model.euler_steps(state[0], start, end, random)
        return np.array([factor, state[1] + moved])

    def shocks(self, before: Floats, after: Floats, stage: int) -> Floats:
        return _hermite_shocks(after[1] - before[1], math.sqrt(self.spans[stage]), True)


class MultiFactorDynamics(Dynamics):
    """The price stands in for the first factor that moves, and the others are coordinates beside it."""

    def __init__(self, model: Model, times: Floats, deliveries: Floats, like: Model | None = None) -> None:
        super().__init__(model, times, deliveries)
        self.rows = model.factors
        moving = like.transition if like and like.transition.is_multi_factor else self.transition
        self._others = np.flatnonzero(np.diag(moving.covariance(0.0, times[-1])))[1:]
        self._covariances = list(map(self.transition.covariance, times[:-1], times[1:]))
        self.dimension = self.cut_dimension = self.first_order = 1 + len(self._others)
        self.shock_count = 3 + 2 * len(self._others)

    def draw(self, state: Floats, start: float, end: float, random: np.random.Generator) -> Floats:
        return self.model.advance(state, start, end, random)

    def coordinates(self, state: Floats, prices: Floats, stage: int) -> Floats:
        others = state[self._others]
        return np.vstack([prices, others if self.additive else np.exp(others)])

    def shocks(self, before: Floats, after: Floats, stage: int) -> Floats:
        moves = after - before * self.transition.remaining(self.spans[stage])[:, None]
        weights, covariance = self._weights(stage + 1), self._covariances[stage]
        std_dev = math.sqrt(max(float(weights @ covariance @ weights), 0.0))
        price = _hermite_shocks((weights[:, None] * moves).sum(axis=0), std_dev, self.additive)
        std_devs = np.sqrt(np.diag(covariance))[self._others]
        normals = list(map(_normal, moves[self._others], std_devs))
        return np.array([price[0], *normals, *price[1:], *map(_curvature, normals, std_devs)])

    def _weights(self, stage: int) -> Floats:
        """Of the factors in a stage's price."""
        return self.transition.weights(self.price_times[stage]) * self.transition.remaining(self.leads[stage])

    def _direction(self, stage: int) -> Floats:
        time, weights = self.price_times[stage] - self.leads[stage], self._weights(stage)
        # Today the factors have not moved yet, so take the way that they are about to.
        pull = self.transition.covariance(0.0, max(time, 1e-6)) @ weights
        return pull / (weights @ pull) if weights @ pull > 0 else super()._direction(stage)


def dynamics_of(
    model: Model, times: Floats, like: Model | None = None, deliveries: Floats | None = None
) -> Dynamics:
    """`like` is a nearby model, whose coordinates and shocks these must match."""
    deliveries = times if deliveries is None else deliveries
    if model.transition.is_multi_factor:
        return MultiFactorDynamics(model, times, deliveries, like)
    return (DiffusionDynamics if model.transition.local else FactorDynamics)(model, times, deliveries)
