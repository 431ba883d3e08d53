"""The prices at which rights are exercised, for every number of them and for today's decision.

They come from a solve whose grid covers the strike and its surroundings on every date. The kernel finds them
as it goes, so it need not keep the values of thousands of states, as the general sweep would.
"""

import dataclasses
import math

import numpy as np

from xlswing.contracts import Swing
from xlswing.core.arrays import Floats, Integers
from xlswing.core.clock import INSTANT
from xlswing.methods.grid.counting.levels import MeshLevels, cost
from xlswing.methods.grid.counting.policy import ExerciseRegions, record_policy
from xlswing.methods.grid.counting.solve import solve_on
from xlswing.methods.grid.counting.today import ADVANTAGE
from xlswing.methods.grid.work import EASY_OPERATIONS
from xlswing.methods.results import Boundary, nearest_trigger
from xlswing.methods.settings import DEFAULT_TOLERANCE
from xlswing.models import FactorModel

#: About how many rows describe continuous exercise.
_ROWS = 100
#: Boundaries are sought at least this far from the spot and the strike, in log price, if that is affordable.
_SEARCHED = math.log(8)
#: A cost of exercise beyond this means that a firm limit leaves no choice.
_FORCED = 1e25


def _searching_levels(contract: Swing, model: FactorModel, every_state: bool) -> MeshLevels:
    line = MeshLevels(contract, model).problem(0).line
    std_dev = line.std_devs.overall
    strikes = line.strikes
    if callable(contract.payoff) or (strikes.min() <= 0 and not model.additive):
        strikes = model.price_at(line.levels, 0.0)
    at_strike = (strikes if model.additive else np.log(strikes)) - line.levels
    low, high = min(float(at_strike.min()), 0.0), max(float(at_strike.max()), 0.0)
    margin = max(4 * std_dev, high - low, abs(line.levels).max() / 2, 1e-6) if model.additive else _SEARCHED
    sharpness = 2.2 if contract.schedule.continuous and not model.has_jumps else 1.3
    while True:
        margin = max(margin, 3 * std_dev)
        starts = (low - margin, high + margin)
        levels = MeshLevels(
            contract, model, DEFAULT_TOLERANCE, every_state, starts, True, _ROWS, least_sharpness=sharpness
        )
        if not std_dev and not model.has_jumps:
            return levels
        problem = levels.problem(0)
        resolved = problem.mesh.resolved or model.has_jumps
        if margin <= max(3 * std_dev, 1e-3) or (resolved and cost(problem).work <= EASY_OPERATIONS):
            return levels
        margin /= 2


def _exercise_ranges(levels: MeshLevels, dates: int | None = None) -> tuple[Floats, Floats, Floats]:
    """The times, and the low and high prices for exercise as [ladder, time, side, state].

    `dates` limits how many are wanted.
    """
    first = record_policy(levels, 0, dates, planes=1)
    line = first.problem.line
    rows = np.arange(line.first_exercise, first.regions.shape[1])
    ranges = _factor_ranges(first)[:, rows]
    if levels.contract.schedule.continuous:
        # The instant before a step would show as a second row for the same time.
        kept = np.flatnonzero(~line.before_step[rows])
        kept = kept[np.unique(np.linspace(0, len(kept) - 1, min(len(kept), _ROWS + 21)).round().astype(int))]
        rows, ranges = rows[kept], _continuous_limit(levels, first, rows[kept], dates)
    times, model = line.times[rows], levels.model
    prices = model.price_at(model.level(times)[:, None, None, None], ranges)
    prices = np.where(np.isinf(ranges), ranges, prices)
    return times, prices[..., 0], prices[..., 1]


def _continuous_limit(
    levels: MeshLevels, first: ExerciseRegions, rows: Integers, dates: int | None
) -> Floats:
    finer, model = record_policy(levels, 2, dates, planes=1), levels.model
    places = finer.problem.line.times.searchsorted(first.problem.line.times[rows] - INSTANT)
    coarse, fine = _factor_ranges(first)[:, rows], _factor_ranges(finer)[:, places]
    # A dated holder stops early by about one step's move, which is twice as far with a quarter of the steps
    # if there is a diffusion.
    ratio = 4 ** (1 / max(model.jump_activity, 1.0)) if model.has_jumps and model.vol == 0 else 2.0
    gap = fine - coarse
    return np.where(abs(gap) < 4 * first.problem.mesh.resolution.spacing, fine + gap / (ratio - 1), fine)


def _factor_ranges(policy: ExerciseRegions) -> Floats:
    """Of X, with no spike. Of two stretches of exercise the more valuable is kept."""
    mesh = policy.problem.mesh
    ranges = (policy.regions[:, :, :, 0, :, :2].astype(float) - mesh.origin) * mesh.resolution.spacing
    # Beyond the range searched, the edge of the grid distorts the value.
    low, high = mesh.resolution.starts
    ranges[(ranges[..., 1] < low) | (ranges[..., 0] > high)] = np.nan
    ranges[ranges < low], ranges[ranges > high] = -np.inf, np.inf
    layers = policy.problem.layers
    if layers.is_bundled:
        extrapolated = np.tensordot(layers.shares, ranges, 1)
        return np.where(np.isfinite(extrapolated), extrapolated, ranges[-1])[None]
    return ranges


def find_boundary(contract: Swing, model: FactorModel) -> Boundary:
    rights, forced, _ = contract.counts
    times, *ends = _exercise_ranges(_searching_levels(contract, model, every_state=True))
    states = np.arange(1.0, rights + 1)
    if contract.is_simultaneous:
        low, high = (end[np.where(states > rights - forced, -1, 0), :, :, 0].T for end in ends)
    else:
        low, high = (end[0, :, :, -2::-1].swapaxes(0, 1) for end in ends)
    return Boundary(times, states[: low.shape[2]], low, high)


def first_decision(contract: Swing, model: FactorModel) -> tuple[float, float, float | None]:
    """The signed quantity to take at the first chance if the price is its forward, and its two triggers."""
    times, *ends = _exercise_ranges(_searching_levels(contract, model, every_state=False), dates=1)
    (low, high), price = (end[:, 0, :, 0] for end in ends), float(model.forwards(times)[0])
    rights, forced, _ = contract.counts
    counts = np.array([rights - forced, forced][: len(low)] if contract.is_simultaneous else [1])
    sides = np.array([sign * quantity for sign, quantity in contract.sides])
    quantity = counts @ ((low <= price) & (price <= high)) @ sides
    trigger = nearest_trigger(low, high, price) if any(sides) else math.nan
    return float(quantity) + 0.0, trigger, fixed_curve_trigger(contract, model)


def fixed_curve_trigger(contract: Swing, model: FactorModel) -> float | None:
    """The nearest price at which the first quantity changes, if the rest of the curve stays as it is."""
    if not contract.is_linear:
        return None
    if wait := contract.schedule.start:
        spot = float(model.forwards(np.array(wait))) if model.forward is None else model.spot
        contract, model = contract.aged(wait), dataclasses.replace(model.aged(wait), spot=spot)
    continuous = contract.schedule.continuous
    levels = MeshLevels(contract, model, least_steps=120, least_sharpness=1.3)
    solves = [solve_on(levels.problem(level)) for level in range(1 + continuous)]
    price, line = float(model.forwards(np.zeros(1))[0]), solves[0].problem.line
    sides = solves[0].problem.layers.ladders.quantities[1:]
    gain = line.discounts[0] * (price - line.strikes[0])
    # What an exercise gives up, on each ladder.
    costs = [(sides * gain).max() - each.read(np.zeros(1))[ADVANTAGE][0, :, 0] for each in solves]
    cost = 2 * costs[1] - costs[0] if continuous else costs[0]
    if solves[0].problem.layers.is_bundled:
        cost = solves[0].problem.layers.shares @ cost[:, None]
    margins = np.outer(cost[abs(cost) < _FORCED], 1 / sides[sides != 0]) / line.discounts[0]
    triggers = line.strikes[0] + margins
    if len(sides) > 1 and not contract.schedule.continuous and (cost <= -_FORCED).any():
        return float(line.strikes[0])
    return nearest_trigger(triggers[model.additive | (triggers > 0)], np.zeros(0), price)
