"""Ever finer discretisations of one contract and model, and what each costs."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from xlswing.contracts import Swing
from xlswing.core import limits
from xlswing.core.arrays import Floats
from xlswing.core.errors import SwingError
from xlswing.methods.grid.counting.layers import Layers, in_bundles, make_layers
from xlswing.methods.grid.counting.mesh import MeshResolution, likely_range, make_mesh
from xlswing.methods.grid.counting.solve import Problem
from xlswing.methods.grid.counting.stand_in_dates import stand_in_dates
from xlswing.methods.grid.counting.timeline import Timeline, make_timeline
from xlswing.methods.grid.simd import LANES
from xlswing.methods.grid.transition.gaussian_steps import dated_sharpness
from xlswing.methods.grid.transition.jump_steps import blur_rate, step_blur
from xlswing.methods.grid.work import COMFORTABLE_OPERATIONS, MOST_OPERATIONS
from xlswing.methods.settings import DEFAULT_TOLERANCE
from xlswing.models import FactorModel

#: About how many times as much as the last a level of dated exercise costs.
LEVEL_COST = 1.6
#: The states with which bundles are checked. There must be more rights than that.
MANY_BUNDLES = 256


class Cost(NamedTuple):
    work: float
    memory: float

    def within(self, work: float) -> bool:
        return self.work <= work and self.memory <= limits.BYTES


def cost(problem: Problem, recorded: float = 0) -> Cost:
    """A rough count, made before anything large is allocated. `recorded` is the bytes of regions kept."""
    line, mesh, model = problem.line, problem.mesh, problem.model
    planes, dates = len(mesh.spike_levels), len(line.times)
    widths = np.sqrt(line.kind_variances) * (2 * mesh.resolution.tail / mesh.resolution.spacing) + 7
    weights = (widths.sum() * mesh.nodes if model.decay else len(widths) * mesh.nodes * model.has_jumps) * 0.7
    if not model.decay:
        widths = np.minimum(widths + mesh.nodes * model.has_jumps, 250)
    lag = int((line.next_allowed - np.arange(dates)).max())
    per_vector = widths[line.step_kinds] + (lag > 1) * widths[line.wait_kinds] + (12 + planes)
    per_block = float((mesh.highs - mesh.lows)[:-1] @ per_vector) * planes / dates
    work = 30 * weights + 2e4 * planes**2 * len(widths) * (planes > 1)
    ladders = problem.layers.ladders
    for least, most in zip(ladders.least.tolist(), ladders.most.tolist(), strict=True):
        unreached = max(most - ladders.starts, 0) ** 2 + (most if ladders.saturating else least) ** 2
        states = most + 1 - min(unreached / (2 * max(dates, most)), most)
        work += dates * (states / LANES + 1) * per_block
    memory = (lag + 5) * (problem.layers.final.shape[1] + LANES) * planes * 2 * mesh.nodes * 8
    if callable(problem.contract.payoff):
        memory += 4 * dates * planes * mesh.nodes * 8
    return Cost(work + recorded * mesh.nodes / 16, memory + recorded + 8 * weights)


def too_large(problem: Problem) -> SwingError:
    contract = problem.contract
    states, remedy = "these volume limits", "price each contract year apart"
    if contract.counts_rights:
        states, remedy = f"{contract.counts.rights:,} rights", "use fewer dates or rights"
    return SwingError(
        f"exercise has {len(problem.line.times) - 1:,} dates, and with {states} on model "
        f"{problem.model.name} that is too much for one cell: {remedy}."
    )


@dataclasses.dataclass
class MeshLevels:
    """Level 0 is the coarsest. Continuous exercise halves the time step at each; dates narrow the nodes."""

    contract: Swing
    model: FactorModel
    tolerance: float = DEFAULT_TOLERANCE
    every_state: bool = False
    starts: tuple[float, float] = (0.0, 0.0)
    throughout: bool = False
    #: Time steps at level 0, for continuous exercise.
    least_steps: int = 20
    #: Nodes to one step's standard deviation at level 0, if more than the tolerance calls for.
    least_sharpness: float = 0.0

    _listed: tuple[Timeline, Layers] | None = dataclasses.field(default=None, init=False)
    _bundled: bool = dataclasses.field(default=False, init=False)
    _coarsening: float = dataclasses.field(default=1.0, init=False)
    _growth: float = dataclasses.field(default=1.35, init=False)

    def problem(self, level: int) -> Problem:
        problem = self._build(level)
        if level == 0:
            small = len(problem.line.times) * (problem.layers.final.size + LANES) < 1e4
            if not (small and problem.mesh.nodes < 500):
                problem = self._affordable(problem)
            self._growth = 1.35 if problem.mesh.resolved else 1.7
        return problem

    def _affordable(self, problem: Problem) -> Problem:
        """Many short steps need not each be resolved, so a large problem starts on a coarser grid."""
        budget = COMFORTABLE_OPERATIONS / (8 if self.contract.schedule.continuous else 1)
        line = problem.line
        std_dev = math.sqrt(line.std_devs.overall**2 + blur_rate(self.model, 100.0) * line.times[-1])
        while problem.mesh.resolution.spacing < std_dev / 10 and not cost(problem).within(budget):
            self._coarsening *= 1.3
            problem = self._build(0)
        # Bundles are a last resort, for when the three levels of an estimate would be refused.
        if self._can_bundle(problem) and not cost(problem).within(MOST_OPERATIONS / LEVEL_COST**2):
            self._bundled, self._coarsening = True, 1.0
            return self._affordable(self._build(0))
        return problem

    def _can_bundle(self, problem: Problem) -> bool:
        ladders = problem.layers.ladders
        plain = ladders.saturating and not (self.every_state or self.contract.schedule.continuous)
        return plain and ladders.most[0] > MANY_BUNDLES

    def _build(self, level: int) -> Problem:
        contract, model, stricter = self.contract, self.model, DEFAULT_TOLERANCE / self.tolerance
        if contract.schedule.continuous:
            line, layers = self._dates(stand_in_dates(contract, model, self.least_steps, level))
            sharpness, growth = max(1.45 * max(stricter, 1) ** 0.1, self.least_sharpness), 1.0
        else:
            line, layers = self._listed = self._listed or self._dates(contract.schedule.times)
            layers = in_bundles(layers) if self._bundled else layers
            sharpness = dated_sharpness(len(line.times))
            if model.decay and line.std_devs.overall:
                # With fast reversion every date has the same kinks, so nothing averages.
                sharpness = max(sharpness, 3 * line.std_devs.longest / line.std_devs.overall)
            elif not model.has_jumps and len(line.times) > 150:
                sharpness *= 0.72  # with no reversion the kinks wander, and their errors average out better
            sharpness *= max(stricter, 1) ** 0.2
            sharpness, growth = max(sharpness, self.least_sharpness), self._growth**level
        if callable(contract.payoff):
            sharpness *= 3  # its own kinks, wherever they are, go uncorrected
        tail = math.sqrt(-2 * math.log(min(self.tolerance, 1e-3))) + 0.4 + 0.25 * min(level, 6)
        step_tail = tail + 0.5 - min(len(line.times) / 100, 1.0)
        tail -= self._spare_tail(line) * 0.75**level
        reach = likely_range(contract, model, line, tail)
        extent = float((reach[0] + reach[1]).max()) + self.starts[1] - self.starts[0]
        spacing = self._spacing(line, sharpness * growth, level) * self._coarsening
        spacing = max(spacing, extent / limits.NODES * max(2.5 - level / 2, 1))
        spike_density = 5.2 * 1.35**level * max(stricter, 0.2) ** 0.25
        resolution = MeshResolution(spacing, tail, step_tail, spike_density, self.starts, self.throughout)
        return Problem(contract, model, line, make_mesh(contract, model, line, reach, resolution), layers)

    def _spare_tail(self, line: Timeline) -> float:
        """The full tail is for a price far out of the money. One near it is large, and can do with less.

        Each level spares less than the last, so what is lost shows in their difference.
        """
        model, std_dev = self.model, line.std_devs.overall
        plain = not (line.spikes or model.has_jumps or callable(self.contract.payoff))
        strike, level = float(line.strikes[-1]), float(line.levels[-1])
        if self.throughout or not plain or not std_dev or (strike <= 0 and not model.additive):
            return 0.0
        at_strike = (strike if model.additive else math.log(strike)) - level
        distance = max(abs(at_strike - start) for start in self.starts) / std_dev
        return max(1 - (distance / 2) ** 2, 0.0)

    def _dates(self, times: Floats) -> tuple[Timeline, Layers]:
        line = make_timeline(self.contract, self.model, times)
        return line, make_layers(self.contract, line, self.every_state)

    def _spacing(self, line: Timeline, sharpness: float, level: int) -> float:
        model, std_devs = self.model, line.std_devs
        if len(line.times) == 1 or (std_devs.overall == 0 and not model.has_jumps):
            return 1e-3 / 1.7**level * (max(abs(line.levels).max(), 1e-3) if model.additive else 1.0)
        # The shortest step is resolved unless it is far shorter than the others.
        floor = 0.316 if self.contract.schedule.continuous else 0.0316
        shortest = max(std_devs.shortest, floor * std_devs.typical, 3e-4 * std_devs.overall)
        if model.has_jumps:
            span = float(np.median(np.diff(line.times[~line.before_step])))
            least = min(self.tolerance / DEFAULT_TOLERANCE, 1) ** 0.15
            shortest = step_blur(model, shortest**2, span, sharpness, least)
        if model.additive:
            return max(shortest, 1e-9 * abs(line.levels).max()) / sharpness
        # The price itself must be smooth on the grid.
        widest = 0.25 / 1.3**level * min(self.tolerance / DEFAULT_TOLERANCE, 1) ** 0.2
        return min(max(shortest, 1e-8) / sharpness, widest)
