"""How large a regression to run: the dates, the sample and the basis, from the settings and the work."""

import math

import numpy as np

from xlswing.contracts import Contract
from xlswing.contracts.time_grid import MISSED_STEPS, SLIVER
from xlswing.core import limits
from xlswing.core.arrays import Floats
from xlswing.core.curves import jump_times
from xlswing.core.errors import refusal
from xlswing.methods import sampling
from xlswing.methods.scope import as_rights
from xlswing.methods.settings import Settings
from xlswing.methods.simulation import budget
from xlswing.methods.simulation.bases import BasisRule
from xlswing.methods.simulation.dynamics import Dynamics
from xlswing.methods.simulation.indexed import dynamics_for
from xlswing.methods.simulation.policy import NARROW, Policy, term_count
from xlswing.methods.simulation.rights_states import RightsStates, exercise_dates, times_at_steps
from xlswing.methods.simulation.states import States, affordable, check_dates
from xlswing.models import Model

#: Work is counted in visits of one path to one state. A step of a path costs about this many more.
_STEP_WORK = 25
#: About two seconds.
USUAL_WORK = 2e8
_FEWEST_PATHS, _USUAL_PATHS, _MOST_PATHS = 2048, 8192, 131_072
_PATHS_PER_TERM = 24
_MOST_CELLS = 64
_MOST_TERMS = 200
#: A standard error above this share of the price gets a warning.
_NOISY = 0.01
#: Among fewer in the whole fit, one large spike can mislead the policy.
_FEWEST_SPIKES = 200


def usual_steps(contract: Contract, model: Model, least: int = 200) -> int:
    """For continuous exercise: enough to catch a price before it reverts, and each period of a curve."""
    span = contract.schedule.maturity - contract.schedule.start
    prices = (*contract.price_terms.values(), model.forward)
    changes = sum(len(jump_times(curve)) for curve in prices)
    return math.ceil(min(max(least, 50 * model.transition.fastest_decay * span, 2 * changes), 1000))


def dates_of(contract: Contract, model: Model, settings: Settings) -> Floats:
    """Many states take seconds to build, so what the dates alone rule out is refused here."""
    dates = exercise_dates(contract, model, settings.steps or usual_steps(contract, model))
    check_dates(len(dates))
    budget.walking(len(dates) + 1, terms_of(contract, model, settings)).check(settings.paths)
    return dates


def states_of(contract: Contract, model: Model, settings: Settings) -> States:
    dates = dates_of(contract, model, settings)
    if contract.schedule.continuous and (rights := as_rights(contract)):
        return RightsStates(rights, dates)
    states = States(contract, dates, *affordable(contract.description))
    budget.walking_through(states, terms_of(contract, model, settings)).check(settings.paths)
    return states


def grid_warnings(states: States, model: Model) -> tuple[str, ...]:
    if not states.contract.schedule.continuous or len(states.dates) < 2:
        return ()
    if times_at_steps(states.contract, model) is None:
        return (MISSED_STEPS,)
    # The instant before a step of a curve does nothing to shorten the others.
    steps = int(np.sum(np.diff(states.dates) > 2 * SLIVER))
    if steps >= 49 and model.transition.fastest_decay * (states.dates[-1] - states.dates[0]) <= 0.05 * steps:
        return ()
    return (
        f"Exercise on {len(states.dates)} dates stands in for continuous exercise, and may be worth "
        "much less; raise steps.",
    )


def path_work(states: States) -> int:
    """The work of taking one path back through every state."""
    return sum(states.widths) + _STEP_WORK * len(states.moves)


def training_paths(states: States, model: Model, settings: Settings, fits: int = 1) -> int:
    """Half of the paths asked for, within the memory, and within the time for `fits` such regressions."""
    if settings.paths is None:
        paths = min(max(USUAL_WORK / path_work(states), _FEWEST_PATHS), _USUAL_PATHS)
    else:
        paths = max(min(settings.paths / 2, _MOST_PATHS, limits.BYTES / 4 / (8 * max(states.widths))), 1024)
    return (budget.fitting(states, terms_of(states.contract, model, settings)) * fits).trimmed(paths)


def sample_warnings(policy: Policy, price: sampling.Tally) -> tuple[str, ...]:
    """`price` is of today's states, or of the last alone."""
    value, error = float(price.mean.flat[-1]), float(price.error.flat[-1])
    scale, found = policy.accuracy_scale(value), []
    if error > _NOISY * scale > 0:
        found.append(f"The standard error is {error / scale:.1%} of the price; raise paths.")
    model, thin = policy.dynamics.model, ""
    if policy.paths < _FEWEST_PATHS:
        thin = f"{policy.paths:,} paths"
    elif model.transition.spikes and policy.dynamics.has_jumps:
        spikes = model.transition.spikes.rate * policy.dynamics.times[-1] * policy.paths
        thin = f"about {spikes:.0f} spikes" if spikes < _FEWEST_SPIKES else ""
    if thin:
        found.append(
            f"The policy is fitted on only {thin}, so the price may be low by well over its standard error; "
            "raise paths, or check with the bounds."
        )
    return tuple(found)


def terms_of(contract: Contract, model: Model, settings: Settings) -> int:
    """How many terms each regression has."""
    dynamics = dynamics_for(contract, model, np.array([0.0, contract.schedule.maturity]))
    terms = term_count(dynamics, _asked_rule(dynamics, settings.basis, settings.degree))
    if terms > _MOST_TERMS:
        raise refusal("degree", settings.degree, "that basis is too large for this model; lower it")
    return terms


def _asked_rule(dynamics: Dynamics, basis: str | None, degree: int | None) -> BasisRule:
    """A degree with no basis is that of a polynomial."""
    uncut = (1,) * dynamics.dimension
    if basis == "polynomial" or (basis is None and degree is not None):
        return BasisRule(uncut, degree or 3)
    return BasisRule((degree or 1,) * dynamics.cut_dimension + uncut[dynamics.cut_dimension :])


def _basis_rule(states: States, dynamics: Dynamics, paths: int, settings: Settings) -> BasisRule:
    degree, rule = settings.degree, _asked_rule(dynamics, settings.basis, settings.degree)
    terms = term_count(dynamics, rule)
    room = limits.BYTES / 2 / (4 * terms * sum(states.widths))
    if degree is None and rule.degree is None:
        cells = max(min(paths / (_PATHS_PER_TERM * terms), _MOST_CELLS, room), 1)
        across = math.isqrt(int(cells / 1.5)) or 1 if dynamics.cut_dimension > 1 else 1
        return BasisRule((int(cells / across), across, *[1] * dynamics.dimension)[: dynamics.dimension])
    if rule.cells > room:
        raise refusal("degree", degree, "that basis is too large for these dates and states; lower it")
    if 4 * terms * rule.cells > paths:
        raise refusal(
            "degree", degree, f"lower it, or give at least {8 * terms * rule.cells:,} paths to fit it on"
        )
    return rule


def train(
    states: States,
    model: Model,
    settings: Settings,
    paths: int | None = None,
    scatter: float = NARROW,
    chances: Floats | None = None,
) -> Policy:
    paths = paths or training_paths(states, model, settings)
    dynamics = dynamics_for(states.contract, model, states.times)
    rule = _basis_rule(states, dynamics, paths, settings)
    start = dynamics.scattered(paths, scatter, sampling.stream(settings.seed, "starts"))
    return Policy(states, dynamics, rule, start, settings.seed, chances)
