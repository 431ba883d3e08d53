"""Least-squares Monte Carlo, on polynomials (Das and Hossain) or adaptive local bases (Bernhart et al.).

A policy is fitted on one set of paths (`simulation.policy`) and priced on another, so the price is biased low
by what the policy loses, and never high.
"""

import contextlib
import dataclasses
import itertools
import math
from collections.abc import Callable

import numpy as np

from xlswing.contracts import Contract
from xlswing.core.arrays import Floats
from xlswing.core.errors import show
from xlswing.methods import sampling
from xlswing.methods.course import PATHS, Course, course_of
from xlswing.methods.holder import Holder
from xlswing.methods.lsm.pricing import earnings, flows_of, outcomes_of
from xlswing.methods.lsm.walks import best_move, walk
from xlswing.methods.results import Boundary, Flows, Outcomes, Valuation, Wanted
from xlswing.methods.scope import as_rights, dates_reason
from xlswing.methods.settings import Settings
from xlswing.methods.simulation import budget, training
from xlswing.methods.simulation.boundaries import PROBES, BoundaryTracer
from xlswing.methods.simulation.indexed import dynamics_for
from xlswing.methods.simulation.policy import WIDE, Policy
from xlswing.methods.simulation.rights_states import RightsStates
from xlswing.methods.simulation.states import TooManyStates
from xlswing.methods.triggers import idle_range, nearest_change
from xlswing.models import Model

HONOURS_NOTICE = True
_BY_RIGHTS_PATHS = 16_384
#: The time spent on a bound of the policy's loss, and the fewest and most paths.
_DUAL_SECONDS, _DUAL_PATHS = 1.5, (256, 4096)


def unsupported_reason(contract: Contract, model: Model) -> str | None:
    if contract.fixings and model.transition.local:
        return "an index needs forward prices in closed form, which only a named model has"
    if contract.has_notice and model.transition.local:
        return "notice needs forward prices in closed form, which only a named model has"
    return "it needs a finite maturity" if contract.schedule.perpetual else dates_reason(contract)


def solve(contract: Contract, model: Model, settings: Settings, wanted: Wanted) -> Valuation:
    return _valuation(_policy(contract, model, settings), settings, wanted)


def solve_with_loss(contract: Contract, model: Model, settings: Settings, wanted: Wanted) -> Valuation:
    """With a warning of how much the policy may lose, from the martingale dual on a few paths."""
    policy = _policy(contract, model, settings)
    found = _valuation(policy, settings, wanted)
    cost = budget.sweeping(policy.states, policy.term_count)
    paths = int(np.clip(cost.within(_DUAL_SECONDS), *_DUAL_PATHS))
    dual = policy.sweep(paths, settings.seed, foresight=True)
    loss = max(float(dual.mean[-1]) - found.value, 0.0) + 2 * math.hypot(dual.error[-1], found.error)
    share = f" ({loss / abs(found.value):.2%})" if loss < abs(found.value) else ""
    note = (
        "The price is simulated: its error is a standard error, and tolerance does not apply. "
        "By its upper bound, the true price may be higher by up to about "
        f"{show(float(f'{loss:.2g}'))}{share}."
    )
    return dataclasses.replace(found, warnings=(*found.warnings, note))


def _valuation(policy: Policy, settings: Settings, wanted: Wanted) -> Valuation:
    contract, model = policy.states.contract, policy.dynamics.model
    states, price = policy.states, earnings(policy, settings).price
    valuation = Valuation(
        float(price.mean),
        float(price.error),
        "lsm",
        simulated=True,
        warnings=training.grid_warnings(states, model) + training.sample_warnings(policy, price),
        details=(
            ("paths", price.count),
            ("training paths", policy.paths),
            ("basis", str(policy.rule)),
            ("exercise dates", len(states.dates)),
            ("bias", "low, by what the policy loses; not in the standard error"),
        ),
    )
    if (rights := as_rights(contract)) and rights.counts_rights and (wanted.by_rights or wanted.boundary):
        with contextlib.suppress(TooManyStates):
            every = RightsStates(rights, states.dates, every_count=True)
            by_rights = _by_rights(every, model, settings, valuation.value) if wanted.by_rights else None
            on_price_alone = model.transition.price_tells_state and not contract.fixings
            boundary = _boundary(every, model, settings) if wanted.boundary and on_price_alone else None
            return dataclasses.replace(valuation, by_rights=by_rights, boundary=boundary)
    return valuation


def under_one_policy(
    contract: Contract, model: Model, settings: Settings
) -> Callable[[Contract, Model], float]:
    """Prices nearby terms by this deal's policy, on the same random numbers.

    The policy is optimal, so to first order nothing is lost by not fitting it again.
    """
    policy = _policy(contract, model, settings)
    fixed = dataclasses.replace(settings, paths=settings.paths or sampling.CHUNK)

    def price(terms: Contract, market: Model) -> float:
        states = policy.states if terms is contract else training.states_of(terms, market, settings)
        dynamics = dynamics_for(terms, market, states.times, like=model)
        return float(earnings(policy.applied_to(states, dynamics, settings.seed), fixed).price.mean)

    return price


def flows(contract: Contract, model: Model, settings: Settings) -> Flows:
    """From the paths that `solve` uses, so the cash sums to its price."""
    return flows_of(_policy(contract, model, settings), settings)


def outcomes(contract: Contract, model: Model, settings: Settings) -> Outcomes:
    return outcomes_of(_policy(contract, model, settings), settings)


def course(contract: Contract, model: Model, settings: Settings) -> Course:
    policy = _policy(contract, model, settings)
    stages, dates = walk(policy, PATHS, sampling.stream(settings.seed, "pricing")), policy.states.date_numbers
    # The first stage is today's, on which nothing is taken.
    moves = (
        (int(date), stage.bought)
        for date, stage in zip(dates, itertools.islice(stages, 1, None), strict=True)
    )
    return course_of(contract, policy.states.dates, moves)


def decision(contract: Contract, model: Model, settings: Settings) -> tuple[float, ...]:
    """The quantity to buy (+) or sell (-) on the first date if the price is its forward, and two triggers.

    A trigger is the nearest price at which the quantity changes: NaN if there is none as far as the paths
    or the strike reach. For the first the curve moves with the price, and for the second it stays still.
    For a contract that buys low, its `idle_range` with the curve still comes after them.
    """
    return nomination(contract, model, settings)[0]


def nomination(contract: Contract, model: Model, settings: Settings) -> tuple[tuple[float, ...], Floats]:
    """The `decision` for the first date still open, and the quantities that share its deadline."""
    states = training.states_of(contract, model, settings)
    policy = training.train(states, model, settings, scatter=WIDE)
    dates = contract.next_nomination if contract.has_notice else range(1)
    first, stop = (1 + states.date_numbers.searchsorted([dates.start, dates.stop])).tolist()
    forward = _first_forward(policy, settings, dates.start)
    at_forward, moves = np.array([forward]), states.moves[first]
    still = policy.dynamics.states_at(at_forward, first)
    nominated = Holder(np.array(states.description.start, float)[:, None], states.description.only_gains)
    for stage in range(1, first):
        best_move(nominated, policy, stage, policy.dynamics.today(1))

    def holder(paths: int) -> Holder:
        return Holder(nominated.states.repeat(paths, axis=1), states.description.only_gains)

    def with_curve(prices: Floats) -> Floats:
        return best_move(holder(len(prices)), policy, first, policy.dynamics.states_at(prices, first)).bought

    def alone(prices: Floats) -> Floats:
        return best_move(holder(len(prices)), policy, first, still.repeat(len(prices), axis=1), prices).bought

    planner, quantities = holder(1), np.zeros(len(dates))
    for stage in range(first, stop):
        date = states.date_numbers[stage - 1] - dates.start
        quantities[date] += best_move(planner, policy, stage, still).bought[0]

    has_strike = contract.is_linear and contract.typical_price > 0 and not contract.fixings
    priced = (moves.exposure != 0) & has_strike
    marks = [*policy.fits[first].reach, forward, *(-moves.cash[priced] / moves.exposure[priced])]
    low, high = min(marks) - 0.01 * abs(min(marks)), max(marks) + 0.01 * abs(max(marks))
    ends = low if policy.dynamics.additive else max(low, 1e-6 * forward), high
    quantity = float(with_curve(at_forward)[0]) + 0.0
    reach = 30 * max(map(abs, ends))
    found = quantity, nearest_change(with_curve, forward, ends), nearest_change(alone, forward, ends)
    if not contract.buys_low:
        return found, quantities
    idle = idle_range(alone, (-reach if policy.dynamics.additive else forward / 100, reach))
    return (*found, *idle), quantities


def _first_forward(policy: Policy, settings: Settings, date: int) -> float:
    dynamics = policy.dynamics
    if not dynamics.model.transition.local:
        return float(dynamics.model.forwards(policy.states.dates[[date]])[0])
    state = dynamics.advance(dynamics.today(policy.paths), 0, sampling.stream(settings.seed, "forward"))
    return float(dynamics.prices(state, 1).mean())


def _policy(contract: Contract, model: Model, settings: Settings) -> Policy:
    return training.train(training.states_of(contract, model, settings), model, settings)


def _by_rights(states: RightsStates, model: Model, settings: Settings, price: float) -> Floats:
    """From a smaller sample, tilted to end at the price."""
    policy = training.train(states, model, settings)
    paths = budget.sweeping(states, policy.term_count).trimmed(min(2 * policy.paths, _BY_RIGHTS_PATHS))
    values = states.by_rights(policy.sweep(paths, settings.seed).mean)
    return values + (price - values[-1]) * np.arange(1, len(values) + 1) / len(values)


def _boundary(states: RightsStates, model: Model, settings: Settings) -> Boundary:
    policy, tracer = training.train(states, model, settings, scatter=WIDE), BoundaryTracer(states)
    spaced = np.linspace if policy.dynamics.additive else np.geomspace
    for date in range(len(states.dates)):
        prices = spaced(*policy.fits[date + 1].reach, PROBES)
        tracer.add(date, prices, policy.quantities(date + 1, prices))
    return tracer.boundary
