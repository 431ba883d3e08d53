"""Monte Carlo with Malliavin weights, after Carmona and Touzi, and its extension to Poisson jumps.

Backward induction on the paths themselves: on each date a state's value is the best of its moves, with the
expectation of the next date's values from `estimator`. The paths start scattered around the spot, so one run
gives the value at every spot. The standard error comes from independent runs.
"""

import math

import numpy as np

from xlswing.contracts import Contract, RightsContract
from xlswing.contracts.time_grid import SLIVER
from xlswing.core import limits
from xlswing.core.arrays import Floats
from xlswing.core.curves import Curve
from xlswing.core.errors import refusal
from xlswing.methods import sampling
from xlswing.methods.malliavin.estimator import conditional_means
from xlswing.methods.results import Boundary, Valuation, Wanted
from xlswing.methods.scope import plain_rights_reason
from xlswing.methods.settings import Settings
from xlswing.methods.simulation import budget, training
from xlswing.methods.simulation.boundaries import PROBES, BoundaryTracer, sample_reach
from xlswing.methods.simulation.dynamics import FactorDynamics
from xlswing.methods.simulation.moves import best_quantities, best_values
from xlswing.methods.simulation.rights_states import RightsStates, exercise_dates
from xlswing.models import BlackScholes, LevyModel, Model, Poisson

_RUNS = 8
_STEP_COST, _STATE_COST = budget.Pass(300, _RUNS * 2e5), budget.Pass(15)
_LEAST_PATHS = 1000
_FEWEST_PATHS, _USUAL_PATHS = 16_384, 65_536
#: The standard deviation of the starts, as a share of that at maturity.
_SCATTER = 0.7
_BIAS = (
    "malliavin is biased by noise in its conditional expectations, less so with more paths. The standard "
    "error does not include that bias; check with the bounds."
)


def unsupported_reason(contract: Contract, model: Model) -> str | None:
    if contract.schedule.perpetual:
        return "it needs a finite maturity"
    if reason := plain_rights_reason(contract):
        return reason
    if not isinstance(model, BlackScholes | Poisson):
        return "its weights are for black-scholes and poisson"
    lowest = model.vol.extremes[0] if isinstance(model.vol, Curve) else model.vol
    return "its weights need a vol above 0" if lowest < 1e-6 else None


def solve(contract: RightsContract, model: LevyModel, settings: Settings, wanted: Wanted) -> Valuation:
    dates = exercise_dates(contract, model, settings.steps or training.usual_steps(contract, model, 100))
    (_STEP_COST * len(dates)).check(settings.paths)
    states = RightsStates(contract, dates, every_count=wanted.by_rights or wanted.boundary)
    size = _run_size(states, settings.paths)
    spots = np.array(wanted.spots) if wanted.spots and model.forward is None else None
    starts = np.append(0.0, [] if spots is None else model.factor_of_spot(spots))
    dynamics = FactorDynamics(model, states.times, states.times)

    def work(random: np.random.Generator, count: int) -> tuple[Floats, Boundary | None]:
        tracer = BoundaryTracer(states) if wanted.boundary else None
        return _run(states, dynamics, starts, count, random, tracer), tracer.boundary if tracer else None

    runs = sampling.map_chunks(work, _RUNS * size, settings.seed, "malliavin", size)
    values, boundaries = zip(*runs, strict=True)
    tally = sampling.Tally.of(np.array(values))
    table = np.array(list(map(states.by_rights, tally.mean))) if wanted.by_rights else tally.mean[:, -1:]
    return Valuation(
        float(tally.mean[0, -1]),
        float(tally.error[0, -1]),
        "malliavin",
        simulated=True,
        warnings=(_BIAS, *training.grid_warnings(states, model)),
        by_rights=table[0] if wanted.by_rights else None,
        spots=spots,
        curve=None if spots is None else table[1:],
        boundary=_median(boundaries) if wanted.boundary else None,
        details=(("paths", _RUNS * size), ("independent runs", _RUNS), ("exercise dates", len(dates))),
    )


def _cost(states: RightsStates) -> budget.Pass:
    return _STEP_COST * len(states.moves) + _STATE_COST * sum(states.widths)


def _run_size(states: RightsStates, asked: int | None) -> int:
    # From the contract's own states, so that the price is the same whatever else is wanted.
    own = RightsStates(states.contract, states.dates) if len(states.counts) > 1 else states
    usual = min(max(2 * training.USUAL_WORK / training.path_work(own), _FEWEST_PATHS), _USUAL_PATHS)
    paths = asked or _cost(own).trimmed(usual, _FEWEST_PATHS // 4)
    _cost(states).check(paths)
    if paths < _LEAST_PATHS:
        raise refusal(
            "paths", paths, f"malliavin's ratios mean nothing on so few; give {_LEAST_PATHS:,} or more"
        )
    # All the runs may be in memory at once, each with three tables of values and its checkpoints.
    most = int(limits.BYTES / (8 * (3 * max(states.widths) + 4 * math.isqrt(len(states.dates)) + 20)))
    if paths > most and asked:
        raise refusal("paths", paths, f"malliavin keeps every path in memory; give at most {most:,}")
    return min(paths, most) // _RUNS


def _run(
    states: RightsStates,
    dynamics: FactorDynamics,
    starts: Floats,
    count: int,
    random: np.random.Generator,
    tracer: BoundaryTracer | None,
) -> Floats:
    """Today's values [start, state]."""
    model, times = dynamics.model, dynamics.times
    variances, discounts = model.transition.variance(times), model.discount(times)
    growth = np.exp(np.diff(model.convexity(times)))
    scatter = max(_SCATTER * math.sqrt(variances[-1]), np.abs(starts).max() / 2, 1e-6)
    start = dynamics.today(count)
    start[0] = scatter * random.standard_normal(count)
    values: Floats = np.zeros((count, states.widths[-1]))
    for stage, before, after in dynamics.backwards(start, random):
        prices, factor = dynamics.prices(before, stage), before.sum(axis=0)
        # Across a step of a curve no time passes, and the weights would be all noise.
        if dynamics.spans[stage] > 2 * SLIVER:
            past, step = variances[stage] + scatter**2, dynamics.std_devs[stage] ** 2
            weights, rate = before[0] / past - (after[0] - before[0]) / step, math.sqrt(1 / past + 1 / step)
            following, forwards = np.exp(after.sum(axis=0)), np.exp(factor) * growth[stage]
            values = conditional_means(factor, weights, rate, following, forwards, values)
        moves = states.moves[stage]
        if tracer and stage:
            order = np.argsort(prices)
            wanted = np.geomspace(*sample_reach(prices), PROBES)
            probes = order[prices[order].searchsorted(wanted).clip(max=count - 1)]
            market = states.market(dynamics, stage, before[:, probes], prices[probes], discounts[stage])
            tracer.add(stage - 1, prices[probes], best_quantities(moves, market, values[probes]))
        market = states.market(dynamics, stage, before, prices, discounts[stage])
        values = best_values(moves, market, 1.0, values)
    order = np.argsort(start[0])
    return np.array([np.interp(starts, start[0, order], column) for column in values[order].T]).T


def _median(boundaries: tuple[Boundary, ...]) -> Boundary:
    """Over the runs. NaN sorts last, so exercise must be found in at least half of them."""
    found = np.sum([~np.isnan(each.low) for each in boundaries], axis=0)
    ends = []
    for ordered in np.sort([[each.low for each in boundaries], [each.high for each in boundaries]], axis=1):
        below, above = (np.take_along_axis(ordered, at[None], 0)[0] for at in ((found - 1) // 2, found // 2))
        middle = np.where(np.isinf(below), above, np.where(np.isinf(above), below, (below + above) / 2))
        ends.append(np.where(2 * found >= len(boundaries), middle, np.nan))
    return Boundary(boundaries[0].times, boundaries[0].states, ends[0], ends[1])
