"""Solves on finer and finer levels until their differences show that the tolerance is met.

With exercise dates the error falls at about fifth order in the spacing, so the difference of two levels is
mostly the coarser one's error and a safe bound on the finer one's.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.methods.grid.counting.continuous import Sample, limit, sample
from xlswing.methods.grid.counting.levels import (
    Cost,
    Levels,
    cost,
    too_large,
)
from xlswing.methods.grid.counting.solve import Problem, Solve, solve_on
from xlswing.methods.grid.counting.today import BEST
from xlswing.methods.grid.work import FURTHER_OPERATIONS, MOST_OPERATIONS

_MOST_LEVELS = 12
_TODAY = np.zeros(1)


class Refined(NamedTuple):
    #: [start, column], as `Solve.values` gives them, with their absolute errors and what those may be.
    values: Floats
    errors: Floats
    allowed: Floats
    #: The last levels solved, coarsest first.
    solves: list[Solve]

    @property
    def converged(self) -> bool:
        return bool((self.errors <= self.allowed).all())


def refine(
    levels: Levels,
    starts: Floats = _TODAY,
    by_rights: bool = False,
    settled: Callable[[list[Solve]], bool] | None = None,
) -> Refined:
    """`settled` can ask for more levels than the tolerance needs."""
    contract, continuous = levels.contract, levels.contract.schedule.continuous
    solves: list[Solve] = []
    samples: list[Sample] = []
    refined: Refined | None = None
    floor = contract.accuracy_scale(0.0)
    for level in range(_MOST_LEVELS):
        problem = levels.problem(level)
        if refined and problem.mesh.resolution.spacing > 0.9 * solves[-1].problem.mesh.resolution.spacing:
            break  # the most nodes allowed are in use, and a level no finer would only seem to agree
        if not _affordable(problem, level, refined):
            if refined is None:
                raise too_large(problem)
            break
        solves = [*solves[-2:], solve_on(problem)]
        samples.append(sample(solves[-1], starts))
        regular = problem.mesh.resolved and not continuous
        if len(samples) < (2 if regular else 3):
            continue
        if continuous:
            values, errors = limit(samples, solves[-1], by_rights)
        else:
            history = [solves[-1].combine(each.reading[BEST], by_rights) for each in samples[-3:]]
            values, errors = history[-1], _dated_error(history, problem)
        allowed = levels.tolerance * np.maximum(abs(values), floor)
        # Two levels can agree by chance, and both leave out the far tails.
        least = 0.03 if len(problem.mesh.spike_levels) == 1 else 0.15
        errors = np.maximum(errors, allowed * (least * 0.5 ** (level - 1)))
        refined = Refined(values, errors, allowed, solves)
        converged = (errors <= allowed).all()
        if (converged and (settled is None or settled(solves))) or not np.isfinite(values).all():
            break
    assert refined is not None
    return refined


def _affordable(problem: Problem, level: int, refined: Refined | None) -> bool:
    cells = len(problem.line.times) * problem.mesh.nodes * len(problem.mesh.spike_levels)
    if cells * problem.mesh.nodes * (problem.layers.ladders.most[-1] + 8) < 1e9:
        return True
    if refined is not None:
        return cost(problem).within(FURTHER_OPERATIONS)
    # The levels still needed for an estimate are counted now, so that a refusal comes at once.
    growth, needed = (
        (4, 2) if problem.contract.schedule.continuous else (1.6, 1 if problem.mesh.resolved else 2)
    )
    work, memory = cost(problem)
    return level > 0 or Cost(work * growth**needed, memory * (growth * 0.8) ** needed).within(MOST_OPERATIONS)


def _dated_error(history: list[Floats], problem: Problem) -> Floats:
    change = abs(history[-1] - history[-2])
    high_order = problem.mesh.resolved and len(problem.mesh.spike_levels) == 1
    if len(history) > 2:
        change = np.maximum(change, abs(history[-2] - history[-3]) / (6 if high_order else 4))
    return change if high_order else 1.5 * change
