"""One deal on a grid: its price, and the policy that every table reads. Each is solved when first asked for.

The policy takes the descriptions and the lattice on which the price converged. Triggers lie far from the
forward and at states that today's cannot reach, so one backward pass with a longer reach finds them all.
"""

import dataclasses
import math
from collections.abc import Sequence

from xlswing.contracts import Contract
from xlswing.contracts.description import Description
from xlswing.core.arrays import Floats
from xlswing.core.once import once
from xlswing.methods.grid import work
from xlswing.methods.grid.counting.stand_in_dates import is_certain
from xlswing.methods.grid.general.accuracy import Grids, refine
from xlswing.methods.grid.general.lattice_error import Refined
from xlswing.methods.grid.general.sweep import Program, Sweep
from xlswing.methods.grid.general.valuation import FrozenGrid, value_on_grid
from xlswing.methods.grid.readout.paths import simulated_outcomes
from xlswing.methods.grid.readout.policy import Passed, expected_flows, forward_pass
from xlswing.methods.grid.readout.triggers import Triggers, read_triggers
from xlswing.methods.grid.readout.vegas import variance_deltas
from xlswing.methods.grid.transition.lattice import Lattice
from xlswing.methods.results import Boundary, Flows, Outcomes, Valuation, Wanted
from xlswing.methods.settings import DEFAULT_TOLERANCE
from xlswing.models import Model

#: Triggers are sought this far from the forward, in log price, if that is affordable.
_SEARCHED = math.log(8)
#: Finer states than this change no trigger that matters.
_FINEST = 4


class GridSolution:
    """For one contract, held. A faster way to the price overrides `valuation`, `frozen` and `learnt`."""

    def __init__(self, contract: Contract, model: Model, tolerance: float = DEFAULT_TOLERANCE) -> None:
        self.contract, self.model, self.tolerance = contract, model, tolerance

    @once
    def grids(self) -> Grids:
        return Grids(self.contract, self.model, self.tolerance)

    @once
    def refined(self) -> Refined:
        return refine(self.grids)

    @property
    def learnt(self) -> Refined | None:
        """The refinement for the policy to start from. A certain price is found without one."""
        return None if is_certain(self.model) else self.refined

    def valuation(self, wanted: Wanted) -> Valuation:
        if is_certain(self.model):
            grids = Grids(self.contract, self.model, self.tolerance, certain=True)
            found = value_on_grid(grids, lambda: refine(grids), wanted)
        else:
            found = value_on_grid(self.grids, lambda: self.refined, wanted)
        return dataclasses.replace(found, boundary=self.boundary()) if wanted.boundary else found

    def frozen(self) -> FrozenGrid:
        return FrozenGrid(self.grids, self.refined)

    @once
    def policy(self) -> Sweep:
        """It keeps its continuations, or enough of them to solve the rest again."""
        return policy_sweep(self.grids, self.learnt)

    @once
    def passed(self) -> Passed:
        return forward_pass(self.policy)

    def flows(self) -> Flows:
        return expected_flows(self.policy, self.passed)

    def outcomes(self, count: int | None, seed: int) -> Outcomes:
        return simulated_outcomes(self.policy, count, seed)

    def variance_deltas(self, nearby: Sequence[Model]) -> Floats | None:
        """The price's gain under each of some models whose `vol` differs slightly, all from one pass.

        Each may be refitted to bumped quotes, and must differ from `model` in nothing else. None if it cannot
        be done, as for continuous exercise; bumps on `frozen` must then be used.
        """
        if self.contract.schedule.continuous or not self.grids.first():
            return None
        return variance_deltas(self.policy, nearby)

    @once
    def triggers(self) -> Triggers:
        return read_triggers(trigger_sweep(self.grids, self.learnt))

    def decision(self) -> tuple[float | None, ...]:
        return self.triggers.decision

    def boundary(self) -> Boundary:
        return self.triggers.boundary


def _start(grids: Grids) -> tuple[int, Description, int]:
    """A step in the policy is rougher than a kink in the value, so a lattice with few cells is made finer."""
    start = grids.first()
    if start is None:
        raise grids.too_large()
    level, description, fineness = start
    level += 2 * (not description.concave and grids.lattice(level).cells < 100 and description.size < 2e5)
    return level + (grids.lattice(level).cells < 400), description, fineness


def _finer(
    grids: Grids, description: Description, fineness: int, finest: int, lattice: Lattice
) -> tuple[Description, int]:
    """The finest states up to `finest` that are quick to solve on a lattice."""
    dates = len(grids.contract.schedule.times)
    states = min(
        grids.states_within(work.COMFORTABLE_WORK, lattice),
        3e7 * math.sqrt(dates) / lattice.cells / grids.indexes(lattice),
    )
    while not description.exact and fineness < finest and (finer := grids.described(fineness + 1, states)):
        description, fineness = finer, fineness + 1
    return description, fineness


def policy_sweep(grids: Grids, refined: Refined | None = None, finest: int = _FINEST) -> Sweep:
    grids = grids.at(min(grids.tolerance, DEFAULT_TOLERANCE))
    level, description, fineness = _start(grids)
    lattice = grids.lattice(level)
    description, _ = _finer(grids, description, fineness, finest, lattice)
    return Sweep(grids.contract, Program(grids.contract, description), lattice)


def trigger_sweep(grids: Grids, refined: Refined | None = None) -> Sweep:
    grids = grids.at(min(grids.tolerance, DEFAULT_TOLERANCE))
    level, description, fineness = _start(grids)
    resolution, margin = grids.resolution(level + (grids.model.transition.price_tells_state)), _SEARCHED
    lattice = Lattice(grids.factors, resolution._replace(tail=resolution.tail + 1.5))
    while margin > 0.05:
        wider = Lattice(grids.factors, lattice.resolution._replace(margin=margin))
        if (
            description.size <= grids.states_within(work.COMFORTABLE_WORK, wider)
            or wider.cells <= lattice.cells
        ):
            lattice = wider
            break
        margin /= 2
    description, fineness = _finer(grids, description, fineness, _FINEST, lattice)
    description = grids.described(None if description.exact else fineness, 4e7, True) or description
    return Sweep(grids.contract, Program(grids.contract, description), lattice)
