"""A `Valuation` from the grid."""

import numpy as np

from xlswing.contracts import Swing
from xlswing.contracts.time_grid import MISSED_STEPS
from xlswing.methods.grid.counting.levels import Levels
from xlswing.methods.grid.counting.refinement import refine
from xlswing.methods.grid.counting.stand_in_dates import misses_steps
from xlswing.methods.results import Valuation, Wanted, missed_tolerance
from xlswing.models import FactorModel


def value_on_grid(contract: Swing, model: FactorModel, tolerance: float, wanted: Wanted) -> Valuation:
    by_rights, counts = wanted.by_rights and contract.counts_rights, contract.counts
    spots = np.array(wanted.spots) if wanted.spots and model.forward is None else None
    starts = np.zeros(1) if spots is None else np.append(0.0, model.factor_of_spot(spots))
    levels = Levels(contract, model, tolerance, by_rights, (float(starts.min()), float(starts.max())))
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
