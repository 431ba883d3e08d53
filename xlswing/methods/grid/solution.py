"""One deal on a grid: its price, and the policy that every table reads. Each is solved when first asked for.

The policy takes the descriptions and the lattice on which the price converged. Triggers lie far from the
forward and at states that today's cannot reach, so one backward pass with a longer reach finds them all.
"""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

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
#: Standard deviations beyond those of the price, since the edge of a lattice distorts a trigger.
_FURTHER_TAIL = 1.5
_COARSEST_LEVEL = -2
#: Without a price to learn from, states are refined this far if that is quick.
_FINEST = 4


class Learnt(NamedTuple):
    """The finest lattice that the price needed, and its descriptions by fineness."""

    lattice: Lattice
    descriptions: dict[int | None, Description]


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

    @once
    def learnt(self) -> Learnt | None:
        """What the policy starts from. A certain price is found with no such refinement."""
        return None if is_certain(self.model) else Learnt(self.refined.sweeps[-1].lattice, self.grids.built)

    def valuation(self, wanted: Wanted) -> Valuation:
        if is_certain(self.model):
            grids = Grids(self.contract, self.model, self.tolerance, certain=True)
            found = value_on_grid(grids, lambda: refine(grids), wanted)
        else:
            found = value_on_grid(self.grids, lambda: self.refined, wanted)
        is_shown = wanted.boundary and not self.contract.rules
        return dataclasses.replace(found, boundary=self.boundary()) if is_shown else found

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


def _choices(
    grids: Grids, learnt: Learnt | None, finest: int
) -> tuple[int, list[tuple[int | None, Description]]]:
    """A level for the lattice, and descriptions with their fineness, each finer than the last."""
    start = grids.first()
    if start is None:
        raise grids.too_large()
    level, description, fineness = start
    # A step in the policy is rougher than a kink in the value, so a lattice with few cells is made finer.
    level += 2 * (not description.concave and grids.lattice(level).cells < 100 and description.size < 2e5)
    level += grids.lattice(level).cells < 400
    if description.exact:
        return level, [(None, description)]
    if learnt is None:
        states = grids.states_within(work.COMFORTABLE_WORK, grids.lattice(level))
        finer = ((each, grids.described(each, states)) for each in range(fineness + 1, finest + 1))
        built = dict(itertools.takewhile(lambda pair: pair[1] is not None, finer))
    else:
        built = {key: each for key, each in learnt.descriptions.items() if key is None or key > fineness}
    return level, [
        (fineness, description),
        *sorted(built.items(), key=lambda pair: (pair[0] is None, pair[0])),
    ]  # type: ignore[list-item]


def policy_sweep(grids: Grids, learnt: Learnt | None = None, finest: int = _FINEST) -> Sweep:
    """The finest that a table can afford. It gives up finer states first, and then finer nodes."""
    contract, grids = grids.contract, grids.at(min(grids.tolerance, DEFAULT_TOLERANCE))
    level, descriptions = _choices(grids, learnt, finest)
    lattices = [grids.lattice(each) for each in range(level, _COARSEST_LEVEL - 1, -1)]
    if learnt and np.greater_equal(learnt.lattice.shape, lattices[0].shape).all():
        lattices.insert(0, learnt.lattice)
    programs = (Program(contract, description) for _, description in reversed(descriptions))
    for program in programs:
        if _fits(sweep := Sweep(contract, program, lattices[0]), work.POLICY_WORK):
            return sweep
    for lattice in lattices:
        if _fits(sweep := Sweep(contract, program, lattice), work.FURTHER_WORK):
            return sweep
    raise grids.too_large()


def _fits(sweep: Sweep, most_work: float) -> bool:
    return sweep.replay_work <= most_work and sweep.replay_numbers <= work.MOST_REPLAYED_NUMBERS


def trigger_sweep(grids: Grids, learnt: Learnt | None = None) -> Sweep:
    """It gives up finer states first, then finer nodes, and last its reach."""
    grids = grids.at(min(grids.tolerance, DEFAULT_TOLERANCE))
    level, descriptions = _choices(grids, learnt, _FINEST)
    lattices = _far_lattices(grids, level)
    fineness, description = descriptions[0]
    every = grids.described(fineness, work.MOST_STATES, every_state=True)
    description = every or description
    for lattice, allowed in lattices:
        if description.size <= grids.states_within(allowed, lattice):
            break
    else:
        raise grids.too_large()
    states, first = grids.states_within(work.TRIGGER_WORK, lattice), descriptions[0][1]
    for fineness, finer in descriptions[:0:-1]:
        if finer.size * description.size / first.size <= states:
            description = grids.described(fineness, work.MOST_STATES, every_state=True) or description
            break
    return Sweep(grids.contract, Program(grids.contract, description), lattice)


def _far_lattices(grids: Grids, level: int) -> Iterator[tuple[Lattice, float]]:
    """Ever cheaper ones, each with the work that it may take."""

    def lattice(level: int, margin: float) -> Lattice:
        resolution = grids.resolution(level)
        return Lattice(
            grids.factors, resolution._replace(tail=resolution.tail + _FURTHER_TAIL, margin=margin)
        )

    level += grids.model.transition.price_tells_state
    for each in range(level, min(level, 1), -1):
        yield lattice(each, _SEARCHED), work.TRIGGER_WORK
    for halvings in range(6):
        yield lattice(min(level, 1), _SEARCHED / 2**halvings), work.COMFORTABLE_WORK
    for each in range(min(level, 1), _COARSEST_LEVEL - 1, -1):
        yield lattice(each, 0.0), work.FURTHER_WORK
    yield grids.lattice(_COARSEST_LEVEL), 2 * work.MOST_WORK
