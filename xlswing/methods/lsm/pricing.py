"""The price of a fitted policy, and what it does on each date, from fresh paths."""

import dataclasses
import math

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.methods import sampling
from xlswing.methods.lsm.deliveries import Deliveries
from xlswing.methods.lsm.walks import Exercise, walk
from xlswing.methods.results import Balances, Flows, IndexDelta, Outcomes
from xlswing.methods.sampling import Tally
from xlswing.methods.settings import Settings
from xlswing.methods.simulation import budget
from xlswing.methods.simulation.indexed import IndexedDynamics
from xlswing.methods.simulation.policy import Policy
from xlswing.models.quoted import quote_shares

#: Unless `paths` is given, more are drawn until the standard error is this share of the price.
_ERROR_AIM = 1e-3
#: Or until they have taken about this many seconds.
_PATIENCE = 4.0
_FIRST_PATHS = 2 * sampling.CHUNK
_MOST_PATHS = 256 * sampling.CHUNK


@dataclasses.dataclass(frozen=True, eq=False)
class Earnings:
    """`price` is of the cash less the gains on the hedges.

    `by_stage` holds the means [stage - 1, measure].
    """

    price: Tally = dataclasses.field(default_factory=Tally)
    by_stage: Floats = dataclasses.field(default_factory=lambda: np.zeros(()))

    def __add__(self, other: "Earnings") -> "Earnings":
        price = self.price + other.price
        gap = other.by_stage - self.by_stage
        return Earnings(price, self.by_stage + gap * other.price.count / price.count)


def _affordable(policy: Policy, shares: int = 1) -> int:
    """The most paths drawn unasked: whole chunks, unless one is too many."""
    cost = budget.walking_through(policy.states, policy.term_count)
    return (cost * shares).trimmed(sampling.CHUNK * max(cost.within(_PATIENCE) // sampling.CHUNK, 1))


def earnings(policy: Policy, settings: Settings, by_stage: bool = False, shares: int = 1) -> Earnings:
    """With `shares`, the default paths take only one such share of the time allowed."""

    def work(random: np.random.Generator, count: int) -> Earnings:
        earned, rows = np.zeros(count), []
        for exercise in walk(policy, count, random):
            earned += exercise.cash - exercise.hedge
            if by_stage and exercise.stage:
                rows.append(_measures(policy, exercise))
        return Earnings(Tally.of(earned), np.array(rows))

    most = settings.paths or min(_affordable(policy, shares), _MOST_PATHS)
    paths = settings.paths or min(_FIRST_PATHS, most)
    found = sum(sampling.map_chunks(work, paths, settings.seed, "pricing"), Earnings())
    aim = _ERROR_AIM * policy.accuracy_scale(float(found.price.mean))
    if found.price.error > aim > 0:
        needed = min(paths * (float(found.price.error) / aim) ** 2, most)
        more = sampling.CHUNK * math.ceil((needed - paths) / sampling.CHUNK)
        found = sum(sampling.map_chunks(work, more, settings.seed, "more pricing"), found)
    return found


def _measures(policy: Policy, exercise: Exercise) -> list[float]:
    """Means of: bought, sold, cash, its square, its response to a forward move, that move, and balances.

    Then come each running sum of an index, and each times the quantity bought.
    """
    _, prices, bought, cash, exposure, _, balances, sums, _ = exercise
    move = np.ones(len(prices)) if policy.dynamics.additive else prices
    response, contract = exposure * move, policy.states.contract
    if not contract.is_linear:
        step = 1e-6 * (np.abs(prices).mean() or 1.0) if policy.dynamics.additive else 1e-6 * prices
        response *= (contract.underlying(prices + step) - contract.underlying(prices - step)) / (2 * step)
    samples = np.maximum(bought, 0), np.maximum(-bought, 0), cash, cash * cash, response, move
    unsettled = [0.0] * (len(policy.states.description.balances) - len(balances))
    means = [float(sample.mean()) for sample in (*samples, *balances)]
    return [*means, *unsettled, *sums.mean(axis=1), *(sums * bought).mean(axis=1)]


def flows_of(policy: Policy, settings: Settings) -> Flows:
    """The policy is optimal, so to first order a move of the forward changes only the cash that it pays."""
    found = earnings(policy, settings, by_stage=True)
    bought, sold, cash, square, response, move = found.by_stage.T[:6]
    # The hedges correct the sum of the cash. Each date takes a share of that in proportion to its noise.
    noise = np.sqrt(np.maximum(square - cash**2, 0)) + 1e-300
    cash = cash + (found.price.mean - cash.sum()) * (noise / noise.sum())
    states, names = policy.states, policy.states.description.balances
    through_index, index_deltas = _index_deltas(policy, bought - sold, found.by_stage[:, 6 + len(names) :])
    response = response * quote_shares(policy.dynamics.model, states.times[1:-1])
    by_stage = bought, sold, cash, policy.discounts[1:] * response / move + through_index
    bought, sold, cash, delta = (np.bincount(states.date_numbers, each).astype(float) for each in by_stage)
    balances = tuple(
        Balances(float(states.times[stage]), dict(zip(names, means, strict=True)))
        for stage, means in enumerate(found.by_stage[:, 6 : 6 + len(names)].tolist(), 1)
        if names and states.settles(stage)
    )
    return Flows(states.dates, bought, sold, cash, delta, balances, index_deltas)


def _index_deltas(policy: Policy, bought: Floats, sums: Floats) -> tuple[Floats, tuple[IndexDelta, ...]]:
    """What the index adds to each stage's forward delta, and the deltas to a second price."""
    dynamics, by_stage = policy.dynamics, np.zeros(len(bought))
    if not isinstance(dynamics, IndexedDynamics):
        return by_stage, ()
    (means, weighted), by_month = np.hsplit(sums, 2), dict.fromkeys((a.month for a in dynamics.averages), 0.0)
    additive = dynamics.additive and not dynamics.second
    for at, discount in enumerate(policy.discounts[1:]):
        for average, weight, row in dynamics.averages_paid(at + 1):
            quantity = bought[at] if additive else weighted[at, row] / means[at, row]
            delta = -discount * weight * average.share * len(average.times) * quantity
            by_stage[at] += delta
            by_month[average.month] += float(delta)
    if not dynamics.second:
        return by_stage, ()
    return 0 * by_stage, tuple(
        IndexDelta(each.month, float(each.times.mean()), by_month[each.month]) for each in dynamics.averages
    )


def outcomes_of(policy: Policy, settings: Settings) -> Outcomes:
    def work(random: np.random.Generator, count: int) -> Floats:
        if policy.dynamics.leads.any():
            return Deliveries(policy, count, random).totals()
        totals = np.zeros((2, count))
        for exercise in walk(policy, count, random):
            totals += exercise.cash, np.abs(exercise.bought)
        return totals

    paths = settings.paths or min(4 * _FIRST_PATHS, _affordable(policy))
    return Outcomes(*np.hstack(list(sampling.map_chunks(work, paths, settings.seed, "pricing"))))
