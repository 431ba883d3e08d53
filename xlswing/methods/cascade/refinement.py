"""Choosing a theta scheme's grid, and estimating its error."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from xlswing.contracts import RightsContract
from xlswing.core import limits
from xlswing.core.errors import refusal
from xlswing.methods.cascade.driver import value_with, warn_if_inexact
from xlswing.methods.cascade.grid import Grid
from xlswing.methods.cascade.lattice import ObstacleLattice
from xlswing.methods.cascade.problem import Cascade
from xlswing.methods.cascade.theta import ThetaScheme
from xlswing.methods.cascade.timeline import share_steps
from xlswing.methods.refinement import Estimate, recent_change, refine
from xlswing.methods.results import Valuation, Wanted
from xlswing.methods.settings import Settings
from xlswing.models import Diffusion, FactorModel

_DEFAULT_STEPS = 200
_FEWEST_NODES = 101
#: Rough seconds of the dearest grid tried in order to meet a tolerance.
_PATIENCE = 5.0
#: The error as a multiple of the last change, and of the one before.
_CHANGE_WEIGHTS = 1.0, 1 / 6


def solve_theta(
    scheme: ThetaScheme,
    contract: RightsContract,
    model: FactorModel | Diffusion,
    settings: Settings,
    wanted: Wanted,
) -> Valuation:
    result = value_with(functools.partial(_solve, scheme, settings), contract, model, wanted)
    return result if settings.nodes or settings.steps else warn_if_inexact(result, contract)


def _solve(scheme: ThetaScheme, settings: Settings, problem: Cascade) -> Valuation:
    steps = settings.steps or max(_DEFAULT_STEPS, 2 * (len(problem.anchors) - 1))
    # An explicit scheme's steps grow with the square of its nodes, so it starts from few.
    nodes = settings.nodes or (scheme.default_nodes if scheme.graded else _FEWEST_NODES)
    grid = Grid(problem, scheme, nodes, share_steps(problem, steps, scheme.graded))
    while not (settings.nodes or grid.affordable()) and grid.size > _FEWEST_NODES:
        grid = grid.changed(size=grid.size // 2 + 1)
    estimate, (*_, last) = refine(_trials(grid, scheme, settings), _space_and_time)
    return last.grid.valuation(settings.method, estimate.error)


class _Measured(NamedTuple):
    grid: Grid
    #: Its errors, measured apart so that they cannot cancel.
    in_space: float
    in_time: float


def _space_and_time(trials: Sequence[_Measured]) -> Estimate:
    """The stopping rule: the two errors of the last grid fit together."""
    grid, in_space, in_time = trials[-1]
    return Estimate(grid.solution.value, in_space + in_time, grid.allowed_error())


def _trials(grid: Grid, scheme: ThetaScheme, settings: Settings) -> Iterator[_Measured]:
    """Each doubles whichever of the nodes and the steps had too much error, unless the user gave either."""
    while True:
        grid = _stable(grid, scheme, settings)
        yield (trial := _measured(grid))
        more_nodes, more_steps = (error > grid.allowed_error() / 2 for error in trial[1:])
        multiple = 4 if more_nodes and not scheme.graded else 1 + more_steps
        size = 2 * grid.size - 1 if more_nodes else grid.size
        grid = grid.changed(size=size, counts=multiple * grid.counts)
        if settings.nodes or settings.steps or not grid.affordable():
            return


def _stable(grid: Grid, scheme: ThetaScheme, settings: Settings) -> Grid:
    """The grid with enough steps for its scheme, or a refusal if the steps are the user's."""
    while not scheme.graded:
        assert isinstance(grid.lattice, ObstacleLattice)
        overshoot = (0.5 - scheme.implicitness) * grid.lattice.stiffness
        if overshoot <= 1:
            break
        needed, lengths = math.ceil(overshoot * grid.line.steps), np.diff(grid.problem.anchors)
        longest = np.max(lengths / grid.counts) / overshoot
        while needed <= limits.STEPS and np.max(lengths / share_steps(grid.problem, needed, False)) > longest:
            needed = math.ceil(1.02 * needed)
        if settings.steps or needed > limits.STEPS:
            raise refusal(
                "implicitness",
                scheme.implicitness,
                f"with {grid.size:,} nodes and {grid.line.steps:,} steps the scheme is unstable; give about "
                f"{needed:,} steps, fewer nodes, or implicitness 0.5 or more",
            )
        grid = grid.changed(counts=share_steps(grid.problem, needed, False))
    return grid


def _measured(grid: Grid) -> _Measured:
    """Each error is the change on halving the grid: thrice the error at second order, and equal at first."""
    value, coarse = grid.solution.value, grid.price_only().changed(size=grid.size // 2 + 1)
    if grid.scheme.graded and grid.counts.min(initial=4) >= 4:
        other, weight = coarse.changed(counts=grid.counts // 2), 1.0
    else:
        other, weight = coarse.changed(counts=grid.counts * 2), 2.0
    middle, coarsest = coarse.solution.value, coarse.changed(size=max(coarse.size // 2 + 1, 6)).solution.value
    in_space = recent_change([coarsest, middle, value], _CHANGE_WEIGHTS)
    return _Measured(grid, in_space, weight * abs(middle - other.solution.value))


def extrapolated(scheme: ThetaScheme, tolerance: float, problem: Cascade) -> Valuation:
    estimate, grids = refine(_doubled(scheme, problem), functools.partial(_richardson, tolerance))
    return grids[-1].valuation("fem", estimate.error, estimate.value)


def _doubled(scheme: ThetaScheme, problem: Cascade) -> Iterator[Grid]:
    """Nodes and steps together. The first three are needed for an estimate."""
    counts = share_steps(problem, _DEFAULT_STEPS // 5, scheme.graded)
    grid = Grid(problem, scheme, scheme.default_nodes // 8 + 1, counts)
    for drawn in itertools.count():
        if drawn >= 3 and not grid.affordable(_PATIENCE):
            return
        yield grid
        grid = grid.changed(size=2 * grid.size - 1, counts=2 * grid.counts)


def _richardson(tolerance: float, grids: Sequence[Grid]) -> Estimate | None:
    """The stopping rule: the extrapolations of successive pairs of grids, at second order, have settled."""
    if len(grids) < 3:
        return None
    solved = [grid.solution.values for grid in grids]
    tables = [(4 * fine - coarse) / 3 for coarse, fine in itertools.pairwise(solved)]
    prices = [values[0, -1] for values in tables]
    allowed = tolerance * grids[-1].problem.contract.accuracy_scale(prices[-1])
    return Estimate(tables[-1], recent_change(prices, _CHANGE_WEIGHTS), allowed, len(prices) > 2)
