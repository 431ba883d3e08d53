"""Refines the lattice, and the states where they are not exact, until the tolerance is met.

The two errors hardly depend on each other. So the states are refined on a coarse lattice, the lattice on few
states, and what the first adds is carried over to the second.
"""

import copy
import dataclasses
import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from xlswing.contracts import Contract
from xlswing.contracts.description import Choice, Description, Request
from xlswing.core import limits
from xlswing.core.errors import SwingError
from xlswing.methods import refinement
from xlswing.methods.grid.counting.stand_in_dates import is_certain
from xlswing.methods.grid.general.lattice_error import LatticeRefinement, Levels, Refined
from xlswing.methods.grid.general.notice import leads_of, split_fixings
from xlswing.methods.grid.general.scenarios import scenarios_of
from xlswing.methods.grid.general.sweep import Program, Sweep, times_of
from xlswing.methods.grid.transition.factors import GROWTH, CertainPrices, Resolution
from xlswing.methods.grid.transition.lattice import Lattice, factors_of
from xlswing.methods.grid.work import (
    COMFORTABLE_WORK,
    FURTHER_WORK,
    LAST_WORK,
    MOST_STATES,
    MOST_WORK,
    SLIGHT_WORK,
)
from xlswing.methods.refinement import Estimate, recent_change
from xlswing.methods.settings import DEFAULT_TOLERANCE
from xlswing.models import Model

_COARSEST_LEVEL, _FINENESSES = -3, range(-10, 13)
#: The share of a correction that may differ between the coarse lattice and the fine, for each axis.
_NOT_CARRIED = 0.01
#: Of the error allowed: the most for the states, and the least, since coarse ones can all miss the same kink.
_STATES_SHARE, _LEAST_ERROR = 0.8, 0.1
#: A price that still moves by this share of itself is of little use, and worth a longer wait.
_ROUGH = 3e-3
#: Above this tolerance, the first states that are tried may well be fine enough.
_LOOSE = 5e-4
#: The share of the price by which states may be off if no finer ones are affordable.
_UNCHECKED_ERROR = 0.1
#: What kinks finer than the states may be worth, in what chords from one kink to the next would lose.
_HIDDEN_KINKS = 1.5


class _Weights(NamedTuple):
    #: In the error: of the last changes, latest first, and of an only change.
    changes: tuple[float, ...]
    alone: float
    #: The share of the last change that is still to come.
    beyond: float
    #: The share of the price by which two values can both be off and still agree.
    by_chance: float = 0.0


#: Jumps converge at first order.
_WITH_KINKS, _WITH_JUMPS = _Weights((1.0, 0.25, 0.06), 1.5, 0.5), _Weights((1.5, 0.6), 4.0, 0.7)
_SMOOTH = _Weights((1.0, 0.12, 0.015), 6.0, 0.3, _ROUGH)
#: Cubics converge fast, but their states come closer by only a third each time.
_CUBIC = _Weights((1.5, 0.5, 0.15), 8.0, 0.4, 0.01)
#: With no noise, every date interpolates a rule across the same kinks, and the value stalls between changes.
_CERTAIN_WITH_RULES = _Weights((4.0, 1.25, 0.6), 5.0, 0.7, 0.02)


@dataclasses.dataclass
class Grids:
    """The lattices and descriptions of one contract and model.

    With `certain`, prices follow their forwards.
    """

    contract: Contract
    model: Model
    tolerance: float = DEFAULT_TOLERANCE
    certain: bool = False

    def __post_init__(self) -> None:
        model, times, leads = self.model, times_of(self.contract), leads_of(self.contract)
        self.factors = (
            CertainPrices(model, times, leads) if self.certain else factors_of(model, times, leads=leads)
        )
        self._dates = max(len(times), len(self.contract.schedule.times))
        self.scenarios = functools.cache(lambda: scenarios_of(self.contract, self.model, self.certain))
        self._lattices: dict[int | Levels, Lattice] = {}
        #: For each fineness: its description, or else a number of states within which it does not fit.
        self._described: dict[int | None, Description | float] = {}

    def at(self, tolerance: float) -> "Grids":
        """With the lattices of another tolerance, and the same descriptions."""
        if tolerance == self.tolerance:
            return self
        other = copy.copy(self)
        other.tolerance, other._lattices = tolerance, {}
        return other

    def resolution(self, level: int) -> Resolution:
        density = GROWTH**level * max((DEFAULT_TOLERANCE / self.tolerance) ** 0.2, 1 / GROWTH)
        tail = math.sqrt(-2 * math.log(min(self.tolerance, 1e-3))) - 0.15 + 0.25 * min(max(level, -2), 6)
        # The kinks of a payoff function, wherever they are, go uncorrected.
        return Resolution(density * (1 if self.contract.is_linear else 3), tail)

    def lattice(self, levels: int | Levels) -> Lattice:
        """With one level for every axis, or one for each."""
        if levels not in self._lattices:
            main, *further = (levels,) if isinstance(levels, int) else levels
            resolution = self.resolution(main)._replace(offsets=tuple(level - main for level in further))
            self._lattices[levels] = Lattice(self.factors, resolution)
        return self._lattices[levels]

    def indexes(self, lattice: Lattice) -> float:
        """About how many values of an index each date is solved for."""
        waiting = sum(fixing.stop - fixing.first for fixing in split_fixings(self.contract).awaited)
        return 1 + 0.4 * (lattice.shape[0] + sum(lattice.shape[1:2])) * waiting / self._dates

    def states_within(self, work: float, lattice: Lattice) -> float:
        """The most states over all dates for which a sweep fits in `work` and in memory."""
        dates = self._dates
        if 24 * dates * lattice.cells > limits.BYTES:
            return 0.0
        work -= lattice.setup_nanoseconds
        return min(
            work / lattice.nanoseconds / self.indexes(lattice),
            MOST_STATES,
            limits.BYTES / 100 / lattice.cells * dates,
        )

    def described(self, fineness: int | None, states: float, every_state: bool = False) -> Description | None:
        smooth = not (self.certain or is_certain(self.model)) and bool(self.contract.decision_times.any())
        request = Request(fineness, states, every_state, self.scenarios, smooth=smooth)
        if every_state:
            return self.contract.description(request)
        known = self._described.get(fineness, 0.0)
        if not isinstance(known, Description) and states > known:
            known = self._described[fineness] = self.contract.description(request) or states
        return known if isinstance(known, Description) and known.size <= states else None

    def fineness_of(self, description: Description) -> int | None:
        return next(fineness for fineness, known in self._described.items() if known is description)

    def first(self) -> tuple[int, Description, int] | None:
        """Where refinement starts: a level, a description and its fineness. None if nothing is affordable."""
        roomy = self.states_within(COMFORTABLE_WORK, self.lattice(0))
        if exact := self.described(None, roomy):
            return 0, exact, 0
        for level in range(0, _COARSEST_LEVEL - 1, -1):
            states = self.states_within(COMFORTABLE_WORK, self.lattice(level))
            if usual := self.described(0, states):
                return level, self.described(None, 2 * usual.size) or usual, 0
            if level == -1 and (coarser := self.described(-1, states)):
                return level, coarser, -1
            if level == -1 and len(self.lattice(0).shape) == 1 and self.lattice(level).cells < 64:
                break
        level = -1 - (len(self.lattice(0).shape) > 1)
        for work in (COMFORTABLE_WORK, MOST_WORK / 4, MOST_WORK):
            for fineness in range(0, _FINENESSES.start, -1):
                if found := self.described(fineness, self.states_within(work, self.lattice(level))):
                    return level, found, fineness
        return None

    def finer(self, description: Description, fineness: int, states: float) -> Iterator[Description]:
        """Ever finer descriptions, for as long as they have no more than so many states."""
        for finer in range(fineness + 1, _FINENESSES.stop):
            found = None if description.exact else self.described(finer, states)
            if found is None:
                return
            found = self.described(None, min(1.5 * found.size, states)) or found
            # Where the limits leave no room between states, only the finest shows that nothing changes.
            grown = found.size > (1.7 if found.jumps else 1.2) * description.size
            if found.exact or grown or finer == _FINENESSES[-1]:
                yield (description := found)

    def too_large(self) -> SwingError:
        return SwingError(
            f"exercise has {len(self.contract.schedule.times):,} dates, and with the states of "
            f"{self.contract.noun} on model {self.model.name} that is too much for one cell: "
            "use fewer dates or limits, or method lsm."
        )

    def allowed(self, value: float) -> float:
        """With no strike to go by, the forward price sets the least value that `tolerance` is relative to."""
        contract = self.contract
        scale = contract.accuracy_scale(value)
        if not contract.typical_price or contract.is_indexed:
            forward = float(abs(self.model.forwards(contract.schedule.times)).mean()) * contract.is_linear
            scale = max(scale, 1e-3 * forward * contract.greatest_volume)
        return self.tolerance * scale


def refine(grids: Grids) -> Refined:
    # The states are refined alike for every tolerance, so that a tighter one never leaves them less work.
    usual = grids.at(DEFAULT_TOLERANCE)
    start = grids.first()
    if start is None:
        raise grids.too_large()
    if start[1].exact:
        return _refine_lattice(grids, Program(grids.contract, start[1]), _base_levels(grids, start[0]), 0.0)
    level, description, fineness = start if usual is grids else usual.first() or start
    main, *further = _base_levels(usual, level)
    coarse = usual.lattice((min(main, -1) if further else main, *(min(each, -3) for each in further)))
    sweeping = _state_sweeps(grids, description, fineness, coarse)
    rule = _StatesSettle(grids)
    (best, error, *_), sweeps = refinement.refine(sweeping, rule.estimate)
    error = max(error, rule.hidden(sweeps)) + sweeps[-1].program.description.unseen * abs(best)
    asked, grids = grids, grids.at(grids.tolerance * max(error / (grids.allowed(best) or math.inf), 1))
    # Where the states miss the tolerance, the lattice need be no finer than they deserve.
    levels = _base_levels(grids, start[0] if grids is asked else min(level, start[0]))
    # A large correction does not carry over from the coarse lattice, so the fine ones then take more states.
    room, affordable = (
        grids.allowed(best) / 6,
        grids.states_within(FURTHER_WORK / 2, grids.lattice((levels[0] + 1, *levels[1:]))),
    )
    usable = sweeps[:1] + [sweep for sweep in sweeps[1:] if sweep.program.description.size <= affordable]
    # Where the best move leaps with the price, a correction may be nothing but the coarse lattice's noise.
    not_carried = 1.0 if description.convex_end and not coarse.is_certain else _NOT_CARRIED * len(levels)
    base = next(
        (sweep for sweep in usable if not_carried * abs(best - sweep.value) <= room),
        usable[-1],
    )
    error += not_carried * abs(best - base.value) * (not coarse.is_certain)
    known = base if coarse.is_certain or coarse is grids.lattice(levels) else None
    refined = _refine_lattice(grids, base.program, levels, error, known)
    value = refined.value + best - base.value
    gaps = tuple((sweep.program.description, abs(best - sweep.value)) for sweep in sweeps)
    return Refined(value, refined.error + error, asked.allowed(value), refined.sweeps, gaps)


def _state_sweeps(grids: Grids, description: Description, fineness: int, lattice: Lattice) -> Iterator[Sweep]:
    """On ever finer states. Coarser ones come first as cheap further values, unless they are irregular."""
    is_regular = description.concave and not description.exact and (fineness < 0 or not description.balances)
    below = range(fineness - 1 - (grids.tolerance > _LOOSE), fineness) if is_regular else ()
    coarser = [grids.described(each, int(description.size / 1.2)) for each in below]
    states = grids.states_within(FURTHER_WORK, lattice)
    exact = grids.described(None, states) if description.unseen > grids.tolerance / 4 else None
    finer = [exact] if exact else grids.finer(description, fineness, states)
    values = []
    for each in itertools.chain(filter(None, [*coarser, description]), finer):
        yield (sweep := Sweep(grids.contract, Program(grids.contract, each), lattice))
        values.append(sweep.value)
    if len(values) < 2 or abs(values[-1] - values[-2]) > grids.at(_ROUGH).allowed(values[-1]):
        for last in itertools.islice(grids.finer(each, fineness, grids.states_within(LAST_WORK, lattice)), 1):
            yield Sweep(grids.contract, Program(grids.contract, last), lattice)


@dataclasses.dataclass
class _StatesSettle:
    """The stopping rule for states that are half as far apart each time.

    A value that is smooth between states converges at second order. But plans run along its kinks, which are
    found by fits and starts, so a small change proves little and the earlier ones count too.
    """

    grids: Grids
    _loss: float | None = None

    def hidden(self, sweeps: Sequence[Sweep]) -> float:
        """What kinks finer than the states may be worth, if the last but one were taken as smooth."""
        descriptions = [sweep.program.description for sweep in sweeps]
        if len(sweeps) < 2 or descriptions[-1].exact or not descriptions[-2].grain:
            return 0.0
        if self._loss is None:
            # What chords lose with no curvature added falls with the square of their length.
            sweep, smooth = sweeps[0], descriptions[0]
            steps = (
                dataclasses.replace(s, smooth_over=()) if isinstance(s, Choice) else s for s in smooth.steps
            )
            plain = Program(sweep.contract, dataclasses.replace(smooth, steps=tuple(steps)))
            self._loss = (
                abs(sweep.value - Sweep(sweep.contract, plain, sweep.lattice).value) * smooth.grain**2
            )
        return _HIDDEN_KINKS * self._loss

    def estimate(self, sweeps: Sequence[Sweep]) -> Estimate:
        last, values = sweeps[-1], [sweep.value for sweep in sweeps]
        description, lattice, allowed = last.program.description, last.lattice, self.grids.allowed(values[-1])
        if description.exact:
            return Estimate(values[-1], 0.0, allowed)
        weights, scale = _weights(last), allowed / self.grids.tolerance
        if len(values) == 1:
            return Estimate(values[-1], _UNCHECKED_ERROR * scale, allowed, False)
        error = float(max(recent_change(values, weights.changes), _LEAST_ERROR * allowed))
        if len(values) == 2:
            error = max(error, weights.alone * abs(values[1] - values[0]), weights.by_chance * scale)
        if error <= allowed:  # it takes a sweep, so otherwise it waits until refinement ends
            error = max(error, self.hidden(sweeps))
        # An intrinsic value has no error beside it and no noise to smooth its kinks, so it gets more work.
        work = description.size * lattice.nanoseconds * self.grids.indexes(lattice)
        settled = len(values) > 2 and work > SLIGHT_WORK * (3 if lattice.is_certain else 1)
        # Finer states are of little use once their error is below the part that they cannot show.
        unseen = description.unseen * abs(values[-1])
        room = max(_STATES_SHARE * allowed - unseen, unseen)
        return Estimate(values[-1] + weights.beyond * (values[-1] - values[-2]), error, room, settled)


def _weights(sweep: Sweep) -> _Weights:
    description = sweep.program.description
    if sweep.lattice.is_certain and sweep.contract.rules:
        return _CERTAIN_WITH_RULES
    if description.unseen:
        return _CUBIC
    return _WITH_JUMPS if description.jumps else _SMOOTH if description.grain else _WITH_KINKS


def _base_levels(grids: Grids, level: int) -> Levels:
    """Further Gaussian factors start coarser than the main one, and three factors coarser than two."""
    further = len(grids.lattice(0).shape) - 1
    if further == 2:
        return min(level, -1), min(level, -2), min(level, -1)
    # Weekly and monthly nominations take three levels in any case, so a dear sweep starts coarser.
    is_pooled = 2 * len(grids.factors.times) < len(grids.contract.schedule.times)
    is_dear = bool(further or grids.contract.fixings)
    return (level - (is_pooled and is_dear), *[level - (grids.model.transition.is_multi_factor)] * further)


def _refine_lattice(
    grids: Grids, program: Program, base: Levels, spent: float, known: Sweep | None = None
) -> Refined:
    """`spent` is the part of the error allowed that the states have used."""
    if grids.lattice(base).is_certain:
        sweep = known or Sweep(grids.contract, program, grids.lattice(base))
        allowed = grids.allowed(sweep.value)
        return Refined(sweep.value, 1e-6 * allowed, allowed, [sweep, sweep])
    lattices = LatticeRefinement(
        lambda levels: Sweep(grids.contract, program, grids.lattice(levels)),
        lambda levels: program.description.size <= grids.states_within(FURTHER_WORK, grids.lattice(levels)),
        grids.allowed,
    )
    return lattices.refine(base, spent, known)
