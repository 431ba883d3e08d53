"""A converged solve kept for sensitivities: nearby terms are priced on the very same grids."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from xlswing.contracts import Swing
from xlswing.core.arrays import Flags, Floats, Integers
from xlswing.core.clock import INSTANT
from xlswing.core.curves import Curve
from xlswing.methods.grid.counting.boundary_layer import CROSSING, DISTANCE
from xlswing.methods.grid.counting.continuous import branches, extrapolate, on_branch, sample
from xlswing.methods.grid.counting.layers import make_layers
from xlswing.methods.grid.counting.levels import MeshLevels, cost
from xlswing.methods.grid.counting.mesh import likely_range, make_mesh
from xlswing.methods.grid.counting.refinement import refine
from xlswing.methods.grid.counting.solve import Problem, Solve, solve_on
from xlswing.methods.grid.counting.timeline import make_timeline
from xlswing.methods.grid.counting.today import ADVANTAGE, BEST, HOLD
from xlswing.methods.grid.work import GAMMA_OPERATIONS
from xlswing.models import FactorModel

_TODAY = np.zeros(1)
#: Gamma is refined to this, relative.
_GAMMA_TOLERANCE = 2e-3


class FrozenLevels:
    """Each value stays on the branch, holding or exercise, that is best for the terms as given."""

    keeps_decision = True

    def __init__(self, contract: Swing, model: FactorModel, tolerance: float) -> None:
        self._continuous = contract.schedule.continuous
        # The tiny range of starts keeps enough nodes on the first dates for derivatives.
        levels = MeshLevels(contract, model, tolerance, starts=(0.0, 1e-300))
        levels.least_sharpness = 1.8 if self._continuous else 0.55
        self._contract, self._model = contract, model
        self._bumped: list[Solve] = []
        self._extra_levels = -1
        self._finest = refine(levels, settled=self._settled)[1][-3:]
        self._bumped = self._bumped or self._finest
        self._branch = _branches(self._bumped)

    def _value(self, solve: Solve, branch: Integers | int, order: int = 0) -> Floats:
        return solve.combine(on_branch(sample(solve, _TODAY, order), branch), False)

    def _limit(self, solves: list[Solve], value: Callable[[Solve], Floats]) -> float:
        found = extrapolate(list(map(value, solves[-2:]))) if self._continuous else value(solves[-1])
        return float(found[0, 0])

    def _derivative(self, solves: list[Solve], order: int, branch: Integers | int) -> float:
        return self._limit(solves, lambda solve: self._value(solve, branch, order))

    def _settled(self, solves: list[Solve]) -> bool:
        """Asked once the price has converged. Gamma may need finer levels than the other Greeks do."""
        affordable, branch = cost(solves[-1].problem).work < GAMMA_OPERATIONS, _branches(solves)
        if affordable and _in_layer(solves[-1], 3.5, branch == BEST):
            return False
        self._bumped, self._extra_levels = self._bumped or solves, self._extra_levels + 1
        if self._model.forward is not None or not affordable:
            return True
        if self._extra_levels < 2 and _in_layer(solves[-1], 3.0, branch == HOLD):
            return False  # what is left of the layer is small in the price, but not in gamma
        if self._extra_levels:
            return True
        coarse, fine = (self._derivative(used, 2, branch) for used in (solves[:-1], solves))
        size = abs(fine) + 0.01 * abs(self._derivative(solves, 1, branch))
        return abs(fine - coarse) <= _GAMMA_TOLERANCE * size + 1e-7 * self._contract.accuracy_scale(0)

    def spot_derivatives(self) -> tuple[float, float]:
        """Delta and gamma, from today's values at the nodes."""
        used, branch = self._finest, _branches(self._finest)
        if _in_layer(used[-1], 2.7, branch == BEST):
            used = [used[-1]] * 2  # which extrapolates nothing
        slope, bend = (self._derivative(used, order, branch) for order in (1, 2))
        spot = self._model.spot or 0.0
        return (slope, bend) if self._model.additive else (slope / spot, (bend - slope) / spot**2)

    def std_dev(self) -> float:
        """The typical standard deviation of X on the exercise dates."""
        line = self._bumped[-1].problem.line
        return math.sqrt(line.variances[line.first_exercise :].mean())

    def change(self, model: FactorModel, rough: bool = False) -> float:
        """What the price gains under a nearby model. `rough` takes the coarser levels, to save time."""

        def gained(solve: Solve) -> Floats:
            moved = _resolved(solve.problem, self._contract, model)
            return self._value(moved, self._branch) - self._value(solve, self._branch)

        return self._limit(self._bumped[:-1] if rough else self._bumped, gained)

    def theta(self) -> float:
        """The change per year as time passes and the spot and the curves stay as they are."""
        finest = self._bumped[-1]
        line = finest.problem.line
        if len(line.times) == 1:
            return 0.0
        exercised = bool((finest.read(_TODAY)[ADVANTAGE] > 0).any())
        # The wait after exercise, and the layer, keep their shapes only if time passes by a whole step.
        in_layer = not isinstance(self._branch, int)
        whole_step = self._continuous and (exercised or in_layer) and not line.last_chance
        used = self._finest[:-1] if self._extra_levels > 1 else self._bumped
        return self._limit(used, lambda solve: self._theta_on(solve, exercised, whole_step))

    def _theta_on(self, solve: Solve, exercised: bool, whole_step: bool) -> Floats:
        contract, line = self._contract, solve.problem.line
        years = float(line.times[1]) if whole_step else max(1e-4 * float(line.times[1]), 3 * INSTANT)
        times = np.maximum(line.times - years, 0.0)[1 if whole_step else line.first_exercise :]
        if exercised and not whole_step and contract.least_wait > years:
            contract = contract.with_wait(contract.least_wait - years)
        if contract.schedule.paid is not None:
            contract = contract.aged(years)  # the days of payment draw nearer too
        elif isinstance(contract.strike, Curve):
            contract = dataclasses.replace(contract, strike=contract.strike.aged(years))
        later = _resolved(solve.problem, contract, self._model.aged(years), times)
        branch = self._branch if whole_step else BEST
        return (self._value(later, branch) - self._value(solve, branch)) / years


def _branches(solves: list[Solve]) -> Integers | int:
    return branches([sample(solve, _TODAY) for solve in solves])


def _in_layer(solve: Solve, width: float, among: Flags | bool) -> bool:
    """Whether the spot is within `width` steps of today's boundary, for any of the values chosen."""
    layers = sample(solve, _TODAY).layers
    return layers is not None and bool((among & (abs(layers[DISTANCE] - CROSSING) < width)).any())


def _resolved(problem: Problem, contract: Swing, model: FactorModel, times: Floats | None = None) -> Solve:
    line, mesh, layers = problem.line, problem.mesh, problem.layers
    line = make_timeline(contract, model, line.times[line.first_exercise :] if times is None else times)
    fewer_dates = len(line.times) != len(problem.line.times)
    # A term that moves away from zero can switch on jumps or spikes that the grid has no room for.
    if fewer_dates or model.has_jumps != problem.model.has_jumps or model.factors > len(mesh.spike_levels):
        reach = likely_range(contract, model, line, mesh.resolution.tail)
        mesh = make_mesh(contract, model, line, reach, mesh.resolution)
    if fewer_dates:
        layers = make_layers(contract, line)
    return solve_on(Problem(contract, model, line, mesh, layers))
