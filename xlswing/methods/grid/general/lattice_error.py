"""Refines a lattice until the tolerance is met.

With several factors, the error of each axis hardly depends on the others. So each is refined alone, from one
coarse base, and the changes are added up. That costs far less than refining them all together.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from xlswing.contracts.description import Description
from xlswing.methods.grid.general.sweep import Sweep, solve_together
from xlswing.methods.refinement import Estimate, recent_change, refine

Levels = tuple[int, ...]

_MOST_LEVEL = 8
#: The share of an axis's correction that may differ between the base and a finer lattice.
_INTERACTION, _SPIKE_INTERACTION = 0.03, 0.005
#: Uncorrected kinks on few dates do not average out, and each axis would count the same noise of the base.
_ERRATIC_INTERACTION, _FEW_DATES = 0.5, 30
#: Two levels can agree by chance, and both leave out the far tails. So an axis is never credited with less
#: than this part of its share of the error allowed.
_LEAST_ERROR = 0.15
#: The error as a multiple of the last change and of the one before: where kinks are corrected, and where not.
_REGULAR, _IRREGULAR = (1.0, 1 / 6), (1.5, 1 / 2)
#: A change that is this share of the one before is steady, and the error is then a smaller multiple of it.
_STEADY_RATIOS, _STEADY_ERROR = (0.1, 0.35), 0.6
#: Dates with one deadline read each other's corrections. That leaves a bias on which levels can agree: up to
#: about this share of the price at the usual density, falling at this order.
_SHARED_BIAS, _SHARED_ORDER = 9e-5, 1.5
#: The error is then no less than these multiples of the last changes.
_SHARED_WEIGHTS = (2.5, 1.25)


class Refined(NamedTuple):
    value: float
    error: float
    allowed: float
    #: A coarser and a finer sweep, on which nearby terms can be priced.
    sweeps: list[Sweep]
    #: If states were refined: each description that was solved, and how far its value is from the price.
    gaps: tuple[tuple[Description, float], ...] = ()


class _AxisError(NamedTuple):
    correction: float
    error: float
    #: Whether enough levels have been solved for the error to be trusted.
    settled: bool


class _Trial(NamedTuple):
    """A base, with each axis refined alone from it."""

    #: For each axis: its sweeps from the base up, and what they show.
    chains: list[list[Sweep]]
    axes: list[_AxisError]
    allowed: float
    #: What the states leave of that.
    room: float

    @property
    def worst(self) -> int:
        """The axis with the largest correction."""
        return max(range(len(self.axes)), key=lambda axis: abs(self.axes[axis].correction))

    @property
    def interaction(self) -> float:
        """The error of adding up corrections that were found apart."""
        if len(self.axes) == 1:
            return 0.0
        base = self.chains[0][0]
        share = _SPIKE_INTERACTION if base.model.transition.spikes else _INTERACTION
        if not base.program.description.concave and len(base.prices.places) < _FEW_DATES:
            share = _ERRATIC_INTERACTION
        return share * sum(abs(axis.correction) for axis in self.axes)

    @property
    def error(self) -> float:
        return sum(axis.error for axis in self.axes) + self.interaction


class _AxesSettle:
    """The stopping rule: every axis has settled, and together their errors fit."""

    def estimate(self, trials: Sequence[_Trial]) -> Estimate:
        last = trials[-1]
        value = last.chains[0][0].value + sum(axis.correction for axis in last.axes)
        return Estimate(value, last.error, last.room, all(axis.settled for axis in last.axes))


class LatticeRefinement:
    """`sweep_at` gives the unsolved sweep with a level on each axis, and `affordable` judges one."""

    def __init__(
        self,
        sweep_at: Callable[[Levels], Sweep],
        affordable: Callable[[Levels], bool],
        allowed: Callable[[float], float],
    ) -> None:
        self._sweep_at, self._affordable, self._allowed = sweep_at, affordable, allowed
        self._sweeps: dict[Levels, Sweep] = {}

    def _sweep(self, levels: Levels) -> Sweep:
        if levels not in self._sweeps:
            self._sweeps[levels] = self._sweep_at(levels)
        return self._sweeps[levels]

    def refine(self, base: Levels, spent: float, known: Sweep | None = None) -> Refined:
        """`spent` is the part of the error allowed that is already used. `known` is the sweep at `base`."""
        if known is not None:
            self._sweeps[base] = known
        estimate, (*_, last) = refine(self._trials(base, spent), _AxesSettle().estimate)
        chain = last.chains[last.worst]
        return Refined(
            estimate.value, estimate.error, last.allowed, chain[-2:] if len(base) == 1 else chain[:2]
        )

    def _trials(self, base: Levels, spent: float) -> Iterator[_Trial]:
        """Each has a finer base than the last, or goes a level further on the axes that need it most."""
        tops = [level + 1 for level in base]
        while True:
            yield (trial := self._trial(base, tops, spent))
            rebased = _with(base, trial.worst, tops[trial.worst] - 1)
            if (
                trial.interaction > trial.room / 2
                and rebased != base
                and all(self._affordable(_with(rebased, *top)) for top in enumerate(tops))
            ):
                base = rebased
                continue
            large = max(axis.error for axis in trial.axes) / 2 if trial.error > trial.room else math.inf
            wanted = [
                (not found.settled or found.error >= large) and self._can_refine(base, axis, tops[axis])
                for axis, found in enumerate(trial.axes)
            ]
            if not any(wanted):
                return
            tops = [top + finer for top, finer in zip(tops, wanted, strict=True)]

    def _trial(self, base: Levels, tops: list[int], spent: float) -> _Trial:
        chains = [
            [self._sweep(_with(base, axis, level)) for level in range(base[axis], top + 1)]
            for axis, top in enumerate(tops)
        ]
        solve_together([sweep for chain in chains for sweep in chain])
        allowed = self._allowed(chains[0][-1].value)
        share = allowed * 0.5 ** max(tops[0], 0) / len(base)
        axes = [_axis_error(chain, axis, share) for axis, chain in enumerate(chains)]
        return _Trial(chains, axes, allowed, max(allowed - spent, allowed / 6, spent / 5))

    def _can_refine(self, base: Levels, axis: int, top: int) -> bool:
        finer = _with(base, axis, top + 1)
        if top >= _MOST_LEVEL or not self._affordable(finer):
            return False
        # With the most nodes allowed in use, a level no finer would only seem to agree.
        return top < 2 or self._sweep(finer).lattice.cells > self._sweep(_with(base, axis, top)).lattice.cells


def _with(levels: Levels, axis: int, level: int) -> Levels:
    return (*levels[:axis], level, *levels[axis + 1 :])


def _axis_error(chain: list[Sweep], axis: int, allowed: float) -> _AxisError:
    """At a high order, the last change is mostly the coarser level's error, and bounds the finer one's."""
    finest, values = chain[-1], [sweep.value for sweep in chain]
    smooth = finest.lattice.resolved and finest.program.description.concave and finest.contract.is_linear
    regular = smooth and not finest.program.leaves_kinks and not (axis and finest.model.transition.spikes)
    shared = finest.prices.shared
    regular, change = regular and not shared, values[-1] - values[-2]
    # With an index, the first refinement may do no more than halve the error.
    slow_start = len(values) == 2 and bool(finest.contract.fixings)
    weights = _REGULAR if regular and not slow_start else _IRREGULAR
    before = values[-2] - values[-3] if len(values) > 2 else 0.0
    steady = smooth and before != 0 and _STEADY_RATIOS[0] < change / before < _STEADY_RATIOS[1]
    error = float(recent_change(values, [_STEADY_ERROR] if steady else weights))
    if axis and len(finest.lattice.shape) > 2 and not steady:
        error *= 2.0  # with few planes, changes are erratic
    settled = regular or len(values) > 2 or ((smooth or axis > 0) and error < 1.5 * allowed)
    if axis and len(values) == 2 and finest.lattice.shape == chain[0].lattice.shape:
        settled = False  # both have the fewest nodes that an axis can have, and so are equally rough
    if shared and not axis:
        scale = finest.contract.accuracy_scale(values[-1]) / finest.lattice.resolution.density**_SHARED_ORDER
        # With few deadlines, the errors of their kinks do not average out.
        error = max(error, _SHARED_BIAS * scale, float(recent_change(values, _SHARED_WEIGHTS)))
        settled = settled and (len(values) > 2 or shared < 0.5)
    return _AxisError(values[-1] - values[0], max(error, _LEAST_ERROR * allowed), settled)
