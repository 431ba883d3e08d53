"""How many volume knots stand between periods, and what a solve with so few leaves out.

That loss hardly depends on the price grid, so it is measured on a very coarse one, where many knots, and
often the exact ones, are affordable.
"""

import dataclasses
from typing import Any

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.core.curves import Curve
from xlswing.methods.grid.counting.accuracy.levels import Levels, cost
from xlswing.methods.grid.counting.accuracy.refinement import Refined, refine
from xlswing.methods.grid.counting.mesh import likely_range, make_mesh
from xlswing.methods.grid.counting.solution import Problem, solve_on
from xlswing.methods.grid.counting.stages import make_plan
from xlswing.methods.grid.counting.stand_in_dates import is_certain
from xlswing.methods.grid.counting.timeline import make_timeline
from xlswing.methods.grid.work import FURTHER_OPERATIONS
from xlswing.models import FactorModel

_DENSITIES = (1, 2, 3, 5, 8, 13, 21, 34, 55, 89)
_TAIL = 3.8
#: With no more periods than this, the counting kernel is worth many exact knots.
_FEW_PERIODS = 3
_MANY_DATES, _MANY_PERIOD_DATES = 30, 100_000
#: The share of a correction that may differ between the coarse grid and the fine.
_NOT_CARRIED = 0.05


def with_knots(levels: Levels, work: float = 2e7, densest: int = 8) -> Levels:
    """The levels with the most knots for which the first costs no more than `work`."""
    if not levels.contract.counts.has_periods:
        return levels
    chosen = levels
    for density in _DENSITIES[: _DENSITIES.index(densest) + 1]:
        trial = dataclasses.replace(levels, knot_density=density)
        problem = trial.problem(0)
        if cost(problem).work > work:
            break
        chosen = trial
        if problem.plan.exact:
            break
    return dataclasses.replace(chosen)  # afresh: each remembers how it coarsened


def is_slow_to_count(contract: Any, model: FactorModel) -> bool:
    """Whether the general sweep is the quicker, for a contract that the counting kernel could solve.

    It is when the exact knots between periods are too many, or the price stands still between some dates.
    """
    times, counts = contract.schedule.times, contract.counts
    if contract.schedule.continuous or contract.least_wait:
        return False
    if isinstance(model.vol, Curve) and len(times) > _MANY_DATES and not model.has_jumps:
        variances = model.variance(times[:-1], times[1:])
        if variances.min() < 0.05 * variances.mean():
            return True
    if not counts.has_periods:
        return False
    if is_certain(model) or len(counts.layered.periods) * len(times) > _MANY_PERIOD_DATES:
        return True
    density = 2 if len(counts.layered.periods) > _FEW_PERIODS else 8
    return not make_plan(contract, make_timeline(contract, model, times), False, density).exact


def refine_with_knots(levels: Levels, starts: Floats, by_rights: bool) -> Refined:
    """`refine`, corrected for the knots that it leaves out."""
    levels = with_knots(levels)
    refined = refine(levels, starts, by_rights)
    finest = refined.solutions[-1].problem
    if finest.plan.exact:
        return refined
    values, error = _by_density(refined, levels.knot_density, starts)
    best, used = values[max(values)], levels.knot_density
    # A large correction does not carry over from the coarse grid, so the fine ones then take more knots.
    for density in list(values)[1:]:
        small = _NOT_CARRIED * abs(best - values[used]) <= np.maximum(_room(refined) - error, error / 2)
        if small.all() or not cost(_knotted(finest, density)).within(FURTHER_OPERATIONS / 2):
            break
        used = density
    if used != levels.knot_density:
        refined = refine(dataclasses.replace(levels, knot_density=used), starts, by_rights)
    correction = best - values[used]
    errors = refined.errors + error + _NOT_CARRIED * abs(correction)
    return refined._replace(values=refined.values + correction, errors=errors)


def _room(refined: Refined) -> Floats:
    return np.maximum(refined.allowed - refined.errors, refined.allowed / 2)


def _knotted(problem: Problem, density: int) -> Problem:
    return problem._replace(plan=make_plan(problem.contract, problem.line, False, density))


def _by_density(refined: Refined, density: int, starts: Floats) -> tuple[dict[int, Floats], Floats]:
    """Values on the coarse grid with ever more knots, and the error that the last still has."""
    problem, room = _coarsened(refined.solutions[-1].problem), _room(refined)
    values, error = {density: solve_on(problem).values(starts, False)}, 100 * room
    for finer in _DENSITIES[_DENSITIES.index(density) + 1 :]:
        problem = _knotted(problem, finer)
        work = cost(problem)
        if not work.within(FURTHER_OPERATIONS):
            break
        values[finer] = solve_on(problem).values(starts, False)
        if problem.plan.exact:
            return values, 0 * room
        # Between first and second order in the distance between knots, and none too regular.
        changes = abs(np.diff(list(values.values())[-3:], axis=0))
        error = np.maximum(1.3 * changes[-1], changes[0] / 2)
        carried = np.minimum(_NOT_CARRIED * abs(values[finer] - values[density]), room / 2)
        # Changes can be small by chance, so more knots are tried for as long as they are cheap.
        costly = work.work > FURTHER_OPERATIONS / (100 if len(values) > 2 else 30)
        if costly and (error + carried <= room).all():
            break
    return values, error


def _coarsened(problem: Problem) -> Problem:
    contract, model, line, resolution = (
        problem.contract,
        problem.model,
        problem.line,
        problem.mesh.resolution,
    )
    down, up = likely_range(contract, model, line, _TAIL)
    step = line.std_devs.longest
    spacing = max(min(step / 0.6, (down.max() + up.max()) / 24), resolution.spacing)
    if model.has_jumps:
        spacing = max(spacing, (down.max() + up.max()) / 80)
    resolution = resolution._replace(spacing=spacing, tail=_TAIL, step_tail=_TAIL, spike_density=2.5)
    return problem._replace(mesh=make_mesh(contract, model, line, (down, up), resolution))
