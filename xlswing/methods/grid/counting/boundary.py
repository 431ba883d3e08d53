"""Exercise boundaries, from a solve whose grid covers the strike and its surroundings on every date."""

import math

import numpy as np

from xlswing.contracts import Swing
from xlswing.core.arrays import Floats
from xlswing.methods.grid.counting.levels import Levels, cost, too_large
from xlswing.methods.grid.counting.solve import Solve, solve_on
from xlswing.methods.grid.work import MOST_OPERATIONS
from xlswing.methods.results import Boundary
from xlswing.methods.settings import DEFAULT_TOLERANCE
from xlswing.models import FactorModel

#: About how many rows describe continuous exercise, and columns a volume contract.
_ROWS, _COLUMNS = 100, 20
#: Boundaries are sought at least this far from the spot and the strike, in log price, if that is affordable.
_SEARCHED = math.log(8)
_EASY_WORK = 4e8


def searching_levels(contract: Swing, model: FactorModel, every_state: bool) -> Levels:
    line = Levels(contract, model).problem(0).line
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
        levels = Levels(
            contract, model, DEFAULT_TOLERANCE, every_state, starts, True, _ROWS, least_sharpness=sharpness
        )
        if not std_dev and not model.has_jumps:
            return levels
        problem = levels.problem(0)
        resolved = problem.mesh.resolved or model.has_jumps
        if margin <= max(3 * std_dev, 1e-3) or (resolved and cost(problem).work <= _EASY_WORK):
            return levels
        margin /= 2


def recorded_solve(levels: Levels, level: int) -> Solve:
    levels.problem(0)
    problem = levels.problem(level)
    if not cost(problem, recorded=True).within(MOST_OPERATIONS):
        raise too_large(problem)
    return solve_on(problem, recorded=True)


def exercise_ranges(levels: Levels) -> tuple[Solve, Floats, Floats]:
    """The last solve, the times, and the range of X for exercise as [ladder, time, side, state, end]."""
    if not levels.contract.schedule.continuous:
        solve = recorded_solve(levels, 0)
        line = solve.problem.line
        ranges = _factor_ranges(solve)[:, line.first_exercise :]
        return solve, line.times[line.first_exercise :][: ranges.shape[1]], ranges
    line = levels.problem(0).line
    # The instant before a step would show as a second row for the same time.
    times = line.times[~line.before_step][line.first_exercise :]
    times = times[np.unique(np.linspace(0, len(times) - 1, min(len(times), _ROWS + 21)).round().astype(int))]
    solves = [recorded_solve(levels, level) for level in (0, 2)]
    coarse, fine = (
        _factor_ranges(solve)[:, abs(solve.problem.line.times[:, None] - times).argmin(axis=0)]
        for solve in solves
    )
    # A dated holder stops early by about one step's move, which is twice as far with a quarter of the steps
    # if there is a diffusion.
    model = levels.model
    pure_jump = model.has_jumps and model.vol == 0
    ratio = 4 ** (1 / max(model.jump_activity, 1.0)) if pure_jump else 2.0
    gap = fine - coarse
    largest = 4 * solves[0].problem.mesh.resolution.spacing
    return solves[1], times, np.where(abs(gap) < largest, fine + gap / (ratio - 1), fine)


def _factor_ranges(solve: Solve) -> Floats:
    """With no spike. Of two stretches of exercise the more valuable is kept."""
    mesh, line, stage = solve.problem.mesh, solve.problem.line, solve.problem.layers
    ranges = (solve.regions[:, :, :, 0, :, :2].astype(float) - mesh.origin) * mesh.resolution.spacing
    # Beyond the range searched, the edge of the grid distorts the value.
    low, high = mesh.resolution.starts
    ranges[(ranges[..., 1] < low) | (ranges[..., 0] > high)] = np.nan
    ranges[ranges < low], ranges[ranges > high] = -np.inf, np.inf
    ladders, states = stage.ladders, np.arange(ranges.shape[3])
    ahead = line.capacities[:-1]
    for ladder, goal in enumerate(ladders.most if ladders.saturating else ladders.least):
        # The sweep skips states with more rights than fit, which act like the state with just enough.
        nearest = np.maximum(states, np.clip(goal - ahead, 0, states[-1])[:, None])
        ranges[ladder] = np.take_along_axis(ranges[ladder], nearest[:, None, :, None], axis=2)
    return ranges


def price_ranges(model: FactorModel, times: Floats, ranges: Floats) -> tuple[Floats, Floats]:
    """The low and high ends of [time, ..., end] as prices. Open ends stay infinite."""
    levels = model.level(times).reshape(-1, *[1] * (ranges.ndim - 1))
    prices = np.where(np.isinf(ranges), ranges, model.price_at(levels, ranges))
    return prices[..., 0], prices[..., 1]


def find_boundary(contract: Swing, model: FactorModel) -> Boundary:
    rights, forced, daily = contract.counts
    _, times, ranges = exercise_ranges(searching_levels(contract, model, every_state=True))
    if daily is None:
        states = np.arange(1.0, rights + 1)
        if contract.is_simultaneous:
            chosen = np.moveaxis(ranges[np.where(states > rights - forced, -1, 0), :, :, 0], 0, 2)
        else:
            chosen = ranges[0, :, :, -2::-1]
    else:
        counts = np.arange(0, ranges.shape[3], math.ceil(ranges.shape[3] / _COLUMNS))
        states = daily.taken + counts * (daily.most - daily.least)
        chosen = ranges[0][:, :, counts]
    low, high = price_ranges(model, times, chosen)
    return Boundary(times, states[: low.shape[2]], low.swapaxes(0, 1), high.swapaxes(0, 1))
