"""One solve on one mesh, and reading today's values from it."""

from typing import NamedTuple

import numpy as np

from xlswing.contracts import Swing
from xlswing.core.arrays import Floats
from xlswing.methods.grid.counting.layers import Layers
from xlswing.methods.grid.counting.mesh import Mesh, make_dates, make_transitions
from xlswing.methods.grid.counting.sweep import roll_back
from xlswing.methods.grid.counting.timeline import Timeline
from xlswing.methods.grid.counting.today import ADVANTAGE, BEST, read_between_nodes
from xlswing.methods.grid.counting.workspace import Dates
from xlswing.models import FactorModel

_NO_REGIONS = np.zeros((0, 0, 0, 0, 0, 4), np.float32)


class Problem(NamedTuple):
    contract: Swing
    model: FactorModel
    line: Timeline
    mesh: Mesh
    layers: Layers


class Solve(NamedTuple):
    problem: Problem
    dates: Dates
    #: [ladder, state, part, node] today, with no spike; see `roll_back`.
    today: Floats

    def places(self, starts: Floats) -> Floats:
        """Values of X, counted in today's nodes."""
        mesh = self.problem.mesh
        return starts / mesh.resolution.spacing + (mesh.origin - int(mesh.lows[0]))

    def read(self, starts: Floats, order: int = 0) -> Floats:
        """A reading of today's values, or of their derivatives in X; see `read_between_nodes`."""
        problem, gains = self.problem, self._gain(starts, 0)
        per_node = problem.mesh.resolution.spacing**order
        slopes = self._gain(starts, order) * per_node if order else gains
        quantities = problem.layers.ladders.quantities
        reading = read_between_nodes(
            self.today, self.places(starts), order, gains, slopes, quantities, problem.line.exercise_today
        )
        if order:
            reading[:ADVANTAGE] /= per_node
        return reading

    def node_gains(self) -> Floats:
        """Today's gain per unit on today's nodes."""
        dates, mesh = self.dates, self.problem.mesh
        return dates.scale[0] * dates.shape[0, 0, mesh.lows[0] : mesh.highs[0]] + dates.offset[0]

    def _gain(self, starts: Floats, order: int) -> Floats:
        """Today's gain per unit, discounted from when it is paid, or its derivative in X."""
        contract, model, line = self.problem.contract, self.problem.model, self.problem.line
        prices = model.price_at(line.levels[0], starts)
        if callable(contract.payoff):
            step = 1e-3 * self.problem.mesh.resolution.spacing
            down, middle, up = (
                contract.unit_gain(0.0, model.price_at(line.levels[0], starts + k * step)) for k in (-1, 0, 1)
            )
            gain = (middle, (up - down) / (2 * step), (up - 2 * middle + down) / step**2)[order]
        elif order:
            gain = np.full(len(starts), float(order == 1)) if model.additive else prices
        else:
            gain = prices - line.strikes[0]
        return line.discounts[0] * gain

    def values(self, starts: Floats, by_rights: bool) -> Floats:
        """[start, rights - 1], or one column for the whole contract."""
        return self.combine(self.read(starts)[BEST], by_rights)

    def combine(self, ladders: Floats, by_rights: bool) -> Floats:
        contract, shares = self.problem.contract, self.problem.layers.shares
        if not (by_rights and contract.counts_rights):
            return ladders[:, :, 0] @ shares[:, None]
        if not contract.is_simultaneous:
            return ladders[:, 0, ::-1]
        rights = np.arange(1, contract.counts.rights + 1)
        free = np.minimum(rights, shares[0])
        return ladders[:, 0] * free + ladders[:, -1] * (rights - free)


def solve_on(problem: Problem, regions: Floats = _NO_REGIONS) -> Solve:
    """It fills `regions`, as `roll_back` does."""
    line, mesh, layers = problem.line, problem.mesh, problem.layers
    dates = make_dates(problem.contract, problem.model, line, mesh)
    steps = make_transitions(problem.model, line, mesh, dates.table)
    parts = roll_back(dates, steps, layers.ladders, layers.final * line.discounts[-1], regions)
    return Solve(problem, dates, np.ascontiguousarray(parts[:, :, 0]))
