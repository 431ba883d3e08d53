"""The price: solves on finer and finer levels until their differences show that the tolerance is met.

With exercise dates the error falls at about fifth order in the spacing, so the difference of two levels is
mostly the coarser one's error and a safe bound on the finer one's.
"""

import dataclasses
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from xlswing.contracts import Swing
from xlswing.contracts.time_grid import MISSED_STEPS
from xlswing.core.arrays import Floats
from xlswing.methods import refinement
from xlswing.methods.grid.counting.continuous import Sample, limit, sample
from xlswing.methods.grid.counting.layers import in_bundles, make_layers
from xlswing.methods.grid.counting.levels import LEVEL_COST, MANY_BUNDLES, Cost, MeshLevels, cost, too_large
from xlswing.methods.grid.counting.solve import Problem, Solve, solve_on
from xlswing.methods.grid.counting.stand_in_dates import misses_steps
from xlswing.methods.grid.counting.today import BEST
from xlswing.methods.grid.work import FURTHER_OPERATIONS, MOST_OPERATIONS
from xlswing.methods.refinement import Estimate, recent_change
from xlswing.methods.results import Valuation, Wanted, missed_tolerance
from xlswing.models import FactorModel

_MOST_LEVELS = 12
#: Where the value has kinks, the error of bundles falls only with the square root of their number. Eight
#: times as many then still miss 0.55 of what they add.
_STILL_MISSED = 0.7
_TODAY = np.zeros(1)


@dataclasses.dataclass
class _LevelsAgree:
    """Its estimates are [start, column], as `Solve.values` gives them."""

    tolerance: float
    starts: Floats
    by_rights: bool
    settled: Callable[[list[Solve]], bool] | None
    #: What bundles leave out of the values.
    missed: Floats
    _samples: list[Sample] = dataclasses.field(default_factory=list)

    def estimate(self, solves: Sequence[Solve]) -> Estimate | None:
        finest, samples = solves[-1], self._samples
        contract, mesh = finest.problem.contract, finest.problem.mesh
        samples.append(sample(finest, self.starts))
        if len(solves) < _levels_needed(finest.problem):
            return None
        spikes = len(mesh.spike_levels) > 1
        if contract.schedule.continuous:
            values, errors = limit(samples, finest, self.by_rights)
        else:
            history = [finest.combine(each.reading[BEST], self.by_rights) for each in samples]
            weights = (1.0, 1 / 6) if mesh.resolved and not spikes else (1.5, 1.5 / 4)
            values, errors = history[-1], recent_change(history, weights)
        values, errors = values + self.missed, errors + _STILL_MISSED * abs(self.missed)
        allowed = self.tolerance * np.maximum(abs(values), contract.accuracy_scale(0.0))
        # Two levels can agree by chance, and both leave out the far tails.
        least = (0.15 if spikes else 0.03) * 0.5 ** (len(solves) - 2)
        found = Estimate(values, np.maximum(errors, allowed * least), allowed)
        if self.settled and found.is_met:
            return found._replace(settled=self.settled(list(solves[-3:])))
        return found


def refine(
    levels: MeshLevels,
    starts: Floats = _TODAY,
    by_rights: bool = False,
    settled: Callable[[list[Solve]], bool] | None = None,
) -> tuple[Estimate, list[Solve]]:
    """`settled` is shown the last solves, and can ask for more levels than the tolerance needs."""
    first = levels.problem(0)
    missed: Floats = np.zeros((1, 1))
    if first.layers.is_bundled and settled is None:
        missed = _missed_by_bundles(levels.problem(-1), starts)
    rule = _LevelsAgree(levels.tolerance, starts, by_rights, settled, missed)
    return refinement.refine(_solves(levels, first), rule.estimate)


def _missed_by_bundles(problem: Problem, starts: Floats) -> Floats:
    """What eight times as many would add. It hardly depends on the mesh, so a coarse one serves."""
    finer = problem._replace(layers=in_bundles(make_layers(problem.contract, problem.line), MANY_BUNDLES))
    if not cost(finer).within(MOST_OPERATIONS):
        raise too_large(finer)
    return solve_on(finer).values(starts, False) - solve_on(problem).values(starts, False)


def _levels_needed(problem: Problem) -> int:
    """For an estimate of the error."""
    return 2 if problem.mesh.resolved and not problem.contract.schedule.continuous else 3


def _solves(levels: MeshLevels, first: Problem) -> Iterator[Solve]:
    """For as long as they are affordable."""
    estimated, spacing = False, np.inf
    for level in range(_MOST_LEVELS):
        problem = levels.problem(level) if level else first
        # With the most nodes allowed in use, a level no finer would only seem to agree.
        is_finer = problem.mesh.resolution.spacing <= 0.9 * spacing
        if estimated and not (is_finer and _fits(problem, FURTHER_OPERATIONS)):
            return
        if level == 0:
            # The levels still needed for an estimate are counted now, so that a refusal comes at once.
            growth = 4 if problem.contract.schedule.continuous else LEVEL_COST
            needed = _levels_needed(problem) - 1
            if not _fits(problem, MOST_OPERATIONS / growth**needed, (0.8 * growth) ** needed):
                raise too_large(problem)
        yield solve_on(problem)
        estimated = estimated or level + 1 >= _levels_needed(problem)
        spacing = problem.mesh.resolution.spacing


def _fits(problem: Problem, operations: float, more_memory: float = 1.0) -> bool:
    cells = len(problem.line.times) * problem.mesh.nodes * len(problem.mesh.spike_levels)
    if cells * problem.mesh.nodes * (problem.layers.final.shape[1] + 8) < 1e9:
        return True  # and counting its cost would take a good share of its time
    work, memory = cost(problem)
    return Cost(work, memory * more_memory).within(operations)


def value_on_grid(contract: Swing, model: FactorModel, tolerance: float, wanted: Wanted) -> Valuation:
    by_rights, counts = wanted.by_rights and contract.counts_rights, contract.counts
    spots = np.array(wanted.spots) if wanted.spots and model.forward is None else None
    starts = np.zeros(1) if spots is None else np.append(0.0, model.factor_of_spot(spots))
    levels = MeshLevels(contract, model, tolerance, by_rights, (float(starts.min()), float(starts.max())))
    if spots is not None:
        levels.least_sharpness = 0.53  # or the worst of many cells would often need a third level
    refined, solves = refine(levels, starts, by_rights)
    values, problem = refined.value, solves[-1].problem
    if counts.never_loses:
        values = np.maximum(values, 0.0)
    values = np.where(abs(values) < 1e-12 * contract.accuracy_scale(0.0) + 1e-100, 0.0, values)
    excess = float(np.max(refined.error / np.maximum(refined.allowed, 1e-300)))
    warnings = [] if refined.is_met else [missed_tolerance(tolerance, excess)]
    if misses_steps(contract, model):
        warnings.append(MISSED_STEPS)
    return Valuation(
        value=float(values[0, -1]),
        error=float(refined.error[0, -1]),
        method="auto",
        warnings=tuple(warnings),
        by_rights=values[0] if by_rights else None,
        spots=spots,
        curve=None if spots is None else values[1:],
        details=(("nodes", problem.mesh.nodes), ("steps", len(problem.line.times) - 1)),
    )
