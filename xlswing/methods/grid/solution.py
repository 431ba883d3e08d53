"""One deal on a grid: its price, and the policy that every table reads. Each is solved when first asked for.

The policy takes the descriptions and the lattice on which the price converged. Triggers lie far from the
forward and at states that today's cannot reach, so one backward pass with a longer reach finds them all.
"""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from xlswing.contracts import Contract
from xlswing.contracts.description import Description
from xlswing.core.arrays import Floats
from xlswing.core.once import once
from xlswing.methods.course import Course
from xlswing.methods.grid import work
from xlswing.methods.grid.counting.stand_in_dates import is_certain
from xlswing.methods.grid.general.accuracy import Grids, refine
from xlswing.methods.grid.general.lattice_error import Refined
from xlswing.methods.grid.general.sweep import Program, Sweep
from xlswing.methods.grid.general.valuation import FrozenGrid, value_on_grid
from xlswing.methods.grid.readout.course import simulated_course
from xlswing.methods.grid.readout.paths import simulated_outcomes
from xlswing.methods.grid.readout.policy import Passed, expected_flows, forward_pass
from xlswing.methods.grid.readout.programmed import programmed_flows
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
#: They give up reach beyond this many standard deviations of one factor sooner than anything else.
_AMPLE_REACH = 8.0
_COARSEST_LEVEL = -2
#: Without a price to learn from, states are refined this far if that is quick.
_FINEST = 4
#: The most levels on a date that a policy has any use for, and the finest states that are tried for them.
_MANY_LEVELS, _MOST_HALVINGS = 2000, 12


class GridSolution:
    """For one contract, held. A faster way to the price overrides `valuation`, `frozen` and `learnt`."""

    #: The usual number of paths falls once their dates come to this many.
    usual_path_dates = 2e7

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
        """What the policy starts from. A certain price is found with no such refinement."""
        return None if is_certain(self.model) else self.refined

    def valuation(self, wanted: Wanted) -> Valuation:
        if is_certain(self.model) or (self.contract.has_notice and not self.contract.decision_times.any()):
            grids = Grids(self.contract, self.model, self.tolerance, certain=True)
            found = value_on_grid(grids, lambda: refine(grids), wanted)
        else:
            found = value_on_grid(self.grids, lambda: self.refined, wanted)
        is_shown = wanted.boundary and not self.contract.rules and len(self.contract.next_nomination)
        return dataclasses.replace(found, boundary=self.boundary()) if is_shown else found

    def frozen(self) -> FrozenGrid:
        return FrozenGrid(self.grids, self._bumped)

    @once
    def _bumped(self) -> Refined:
        """With the sweeps on which nearby terms are priced."""
        refined = self.refined
        if (fewer := _fewer_levels(self.grids, refined)) is None:
            return refined
        program = Program(self.contract, fewer)
        return refined._replace(
            sweeps=[Sweep(self.contract, program, each.lattice) for each in refined.sweeps]
        )

    def affords_bumps(self, count: int) -> bool:
        """Whether one cell has the time for so many nearby prices."""
        if self.learnt is None:
            return True
        sweep = self._bumped.sweeps[-1]
        states, lattice = sweep.program.description.size, sweep.lattice
        return count * states * self.grids.indexes(lattice) * lattice.nanoseconds <= work.MOST_BUMP_WORK

    @once
    def policy(self) -> Sweep:
        """It keeps its continuations, or enough of them to solve the rest again."""
        return policy_sweep(self.grids, self.learnt)

    @once
    def passed(self) -> Passed:
        return forward_pass(self.policy)

    def flows(self) -> Flows:
        if is_certain(self.model) and (self.contract.rules or (self.contract.retained < 1).any()):
            certain = Grids(self.contract, self.model, self.tolerance, certain=True)
            if programmed := programmed_flows(certain):
                return programmed
        return expected_flows(self.policy, self.passed)

    def outcomes(self, count: int | None, seed: int) -> Outcomes:
        return simulated_outcomes(self.policy, count, seed, self.usual_path_dates)

    def course(self, seed: int) -> Course:
        return simulated_course(self.policy, seed)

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
        # A rule leaves no table to fill, and on coarser states today's quantity would not be the profile's.
        followed = self.policy.program if self.contract.rules else None
        return read_triggers(trigger_sweep(self.grids, self.learnt, followed))

    def decision(self) -> tuple[Any, ...]:
        return self.triggers.decision

    def boundary(self) -> Boundary:
        return self.triggers.boundary


def _choices(grids: Grids, learnt: Refined | None, finest: int) -> tuple[int, list[Description]]:
    """A level for the lattice, and the descriptions to choose from, finest first."""
    start = grids.first()
    if start is None:
        raise grids.too_large()
    level, description, fineness = start
    # A step in the policy is rougher than a kink in the value, so a lattice with few cells is made finer.
    level += 2 * (not description.concave and grids.lattice(level).cells < 100 and description.size < 2e5)
    level += grids.lattice(level).cells < 400
    # Dates with one deadline have no step between them to smooth the policy.
    level += 2 * (grids.lattice(level).cells < 400 and not np.diff(grids.contract.decision_times).all())
    if learnt and learnt.gaps:
        return level, [each for each, _ in reversed(learnt.gaps)]
    if learnt and (fewer := _fewer_levels(grids, learnt)):
        return level, [fewer]
    found, states = [description], grids.states_within(work.COMFORTABLE_WORK, grids.lattice(level))
    while not description.exact and fineness < finest and (finer := grids.described(fineness + 1, states)):
        found, fineness = [finer, *found], fineness + 1
    return level, found


def _near(grids: Grids, learnt: Refined) -> float:
    """How far the value of a policy may be from the price: about its error, but within the tolerance."""
    allowed = grids.allowed(learnt.value)
    return min(max(learnt.error, allowed / 3), allowed)


def _fewer_levels(grids: Grids, learnt: Refined) -> Description | None:
    """Rates with a tiny common step make very many exact levels. Fewer serve if the value agrees."""
    exact, states = learnt.sweeps[0], _MANY_LEVELS * len(grids.contract.schedule.times)
    description = exact.program.description
    if not (description.exact and description.jumps and description.size > 2 * states):
        return None
    finer = itertools.takewhile(
        bool, (grids.described(fineness, states) for fineness in range(_MOST_HALVINGS))
    )
    for finest in list(finer)[-1:]:
        assert finest is not None
        if abs(
            Sweep(grids.contract, Program(grids.contract, finest), exact.lattice).value - exact.value
        ) <= _near(grids, learnt):
            return finest
    return None


def policy_sweep(grids: Grids, learnt: Refined | None = None, finest: int = _FINEST) -> Sweep:
    """The finest that is quick, of those whose value is about within the error of the price.

    If none is, it is the cheapest of them, or failing that the finest that a table can afford.
    """
    contract, grids = grids.contract, grids.at(min(grids.tolerance, DEFAULT_TOLERANCE))
    level, descriptions = _choices(grids, learnt, finest)
    lattices, near = [grids.lattice(level)], descriptions[:1]
    if learnt:
        gaps, fine = dict(learnt.gaps), learnt.sweeps[-1].lattice
        near += itertools.takewhile(lambda each: gaps[each] <= _near(grids, learnt), descriptions[1:])
        if np.greater_equal(fine.shape, lattices[0].shape).all():
            lattices = [fine]
        elif fine.cells < lattices[0].cells or fine.shape[0] > lattices[0].shape[0]:
            lattices.append(fine)
    program = functools.cache(lambda description: Program(contract, description))
    for description, lattice in [
        *((each, lattices[0]) for each in near),
        *((near[-1], each) for each in lattices[1:]),
    ]:
        if _fits(sweep := Sweep(contract, program(description), lattice), work.QUICK_POLICY_WORK):
            return sweep
    for description in descriptions[len(near) - 1 :]:
        if _fits(sweep := Sweep(contract, program(description), lattice), work.POLICY_WORK):
            return sweep
    for each in range(level, _COARSEST_LEVEL - 1, -1):
        if _fits(sweep := Sweep(contract, program(description), grids.lattice(each)), work.FURTHER_WORK):
            return sweep
    raise grids.too_large()


def _fits(sweep: Sweep, most_work: float) -> bool:
    return sweep.replay_work <= most_work and sweep.replay_numbers <= work.MOST_REPLAYED_NUMBERS


def trigger_sweep(grids: Grids, learnt: Refined | None = None, program: Program | None = None) -> Sweep:
    """It has the states of `program`, or else those that cannot be reached from today's too, if they fit."""
    grids = grids.at(min(grids.tolerance, DEFAULT_TOLERANCE))
    level, descriptions = _choices(grids, learnt, _FINEST)
    # Coarser states than those on which refinement starts only serve to estimate its error.
    usual = next((each for each in descriptions if each is grids.first()[1]), descriptions[-1])  # type: ignore[index]

    def with_every_state(description: Description) -> Description | None:
        return grids.described(grids.fineness_of(description), work.MOST_STATES, every_state=True)

    chosen = program.description if program else with_every_state(usual) or usual
    widest = chosen.size / len(grids.contract.schedule.times)
    affordable = (
        each
        for each, allowed in _far_lattices(grids, level)
        if chosen.size <= grids.states_within(allowed, each)
        and (allowed > work.TRIGGER_WORK or widest * each.cells <= work.CACHED_NUMBERS)
    )
    if (lattice := next(affordable, None)) is None:
        raise grids.too_large()
    if program:
        return Sweep(grids.contract, program, lattice)
    allowed = work.TRIGGER_WORK if usual.concave else work.ROUGH_TRIGGER_WORK / len(lattice.axes)
    states = grids.states_within(allowed, lattice) * usual.size / chosen.size
    if finer := next((each for each in descriptions if usual.size < each.size <= states), None):
        chosen = with_every_state(finer) or chosen
    return Sweep(grids.contract, Program(grids.contract, chosen), lattice)


def _far_lattices(grids: Grids, level: int) -> Iterator[tuple[Lattice, float]]:
    """Ever cheaper ones, each with the work that it may take. Only the main axis reaches further."""
    usual = grids.lattice(min(level, 0))
    nodes, further = usual.axes[0].nodes, len(usual.axes) - 1
    size = abs(grids.model.forwards(grids.contract.schedule.times[-1:])[0]) if grids.model.additive else 1.0
    deviation = -nodes[0] / usual.resolution.tail / max(size, 1e-3)

    def lattice(level: int, margin: float) -> Lattice:
        resolution = grids.resolution(level)
        if further:
            margin = max(margin, (resolution.tail + _FURTHER_TAIL) * deviation)
            return Lattice(grids.factors, resolution._replace(margin=margin, offsets=(-1,) * further))
        return Lattice(
            grids.factors, resolution._replace(tail=resolution.tail + _FURTHER_TAIL, margin=margin)
        )

    level += not further
    for each in range(level, min(level, 1), -1):
        yield lattice(each, _SEARCHED), work.TRIGGER_WORK
    for margin in _SEARCHED / 2.0 ** np.arange(6):
        is_ample = margin / 2 >= _AMPLE_REACH * deviation / (1 + further)
        yield lattice(min(level, 1), margin), work.TRIGGER_WORK if is_ample else work.COMFORTABLE_WORK
    for each in range(min(level, 1), _COARSEST_LEVEL - 1, -1):
        yield lattice(each, 0.0), work.FURTHER_WORK
    yield grids.lattice(_COARSEST_LEVEL), 2 * work.MOST_WORK
