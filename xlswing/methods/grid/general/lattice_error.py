"""Refines a lattice until the tolerance is met.

With several factors, the error of each axis hardly depends on the others. So each is refined alone, from one
coarse base, and the changes are added up. That costs far less than refining them all together.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

from xlswing.methods.grid.general.sweep import Sweep, solve_together

Levels = tuple[int, ...]

_MOST_LEVEL = 8
#: The share of an axis's correction that may differ between the base and a finer lattice.
_INTERACTION, _SPIKE_INTERACTION = 0.03, 0.005
#: Uncorrected kinks on few dates do not average out, and each axis would count the same noise of the base.
_ERRATIC_INTERACTION, _FEW_DATES = 0.5, 30


class Refined(NamedTuple):
    value: float
    error: float
    allowed: float
    #: A coarser and a finer sweep, on which nearby terms can be priced.
    sweeps: list[Sweep]


class _AxisError(NamedTuple):
    correction: float
    error: float
    #: Whether enough levels have been solved for the error to be trusted.
    settled: bool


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
        tops = [level + 1 for level in base]
        while True:
            chains = [
                [self._sweep(_with(base, axis, level)) for level in range(base[axis], top + 1)]
                for axis, top in enumerate(tops)
            ]
            solve_together([sweep for chain in chains for sweep in chain])
            allowed = self._allowed(chains[0][-1].value)
            axes = [
                _axis_error(chain, axis, allowed * 0.5 ** max(tops[0], 0) / len(base))
                for axis, chain in enumerate(chains)
            ]
            sizes = [abs(axis.correction) for axis in axes]
            share = _SPIKE_INTERACTION if chains[0][0].model.transition.spikes else _INTERACTION
            if not chains[0][0].program.description.concave and len(chains[0][0].prices.places) < _FEW_DATES:
                share = _ERRATIC_INTERACTION
            interaction = share * sum(sizes) * (len(base) > 1)
            error = sum(axis.error for axis in axes) + interaction
            room = max(allowed - spent, allowed / 6, spent / 5)
            if not math.isfinite(error) or (error <= room and all(axis.settled for axis in axes)):
                break
            worst = sizes.index(max(sizes))
            rebased = _with(base, worst, tops[worst] - 1)
            if (
                interaction > room / 2
                and rebased != base
                and all(self._affordable(_with(rebased, *top)) for top in enumerate(tops))
            ):
                base = rebased
                continue
            wanted = [
                axis
                for axis, found in enumerate(axes)
                if not found.settled or (error > room and found.error >= max(each.error for each in axes) / 2)
            ]
            wanted = [axis for axis in wanted if self._can_refine(base, axis, tops[axis])]
            if not wanted:
                break
            tops = [top + (axis in wanted) for axis, top in enumerate(tops)]
        value = chains[0][0].value + sum(axis.correction for axis in axes)
        if len(base) == 1:
            return Refined(value, error, allowed, chains[0][-2:])
        worst = sizes.index(max(sizes))
        return Refined(
            value, error, allowed, [chains[worst][0], chains[worst][min(1, len(chains[worst]) - 1)]]
        )

    def _can_refine(self, base: Levels, axis: int, top: int) -> bool:
        finer = _with(base, axis, top + 1)
        if top >= _MOST_LEVEL or not self._affordable(finer):
            return False
        # With the most nodes allowed in use, a level no finer would only seem to agree.
        return top < 2 or self._sweep(finer).lattice.cells > self._sweep(_with(base, axis, top)).lattice.cells


def _with(levels: Levels, axis: int, level: int) -> Levels:
    return (*levels[:axis], level, *levels[axis + 1 :])


def _geometric_limits(values: list[float]) -> list[float]:
    """Aitken's limit of each three successive values whose changes shrink as a low order would have them."""
    changes = [later - earlier for earlier, later in itertools.pairwise(values)]
    return [
        value + change**2 / (before - change)
        for value, (before, change) in zip(values[2:], itertools.pairwise(changes), strict=True)
        if before and 0.25 < change / before < 0.55
    ]


def _axis_error(chain: list[Sweep], axis: int, allowed: float) -> _AxisError:
    """At a high order, the last change is mostly the coarser level's error, and bounds the finer one's."""
    finest, values = chain[-1], [sweep.value for sweep in chain]
    smooth = finest.lattice.resolved and finest.program.description.concave and finest.contract.is_linear
    regular = smooth and not finest.program.leaves_kinks and not (axis and finest.model.transition.spikes)
    if axis and smooth and len(limits := _geometric_limits(values[-4:])) == 2:
        # Spikes converge at a lower order, but steadily enough to be extrapolated.
        error = max(abs(limits[1] - limits[0]), 0.25 * abs(limits[1] - values[-1]), 0.15 * allowed)
        if error < abs(values[-1] - values[-2]):
            return _AxisError(limits[1] - values[0], error, True)
    change = values[-1] - values[-2]
    # With an index, the first refinement may do no more than halve the error.
    slow_start = len(values) == 2 and bool(finest.contract.fixings)
    error = abs(change) * (1.0 if regular and not slow_start else 1.5)
    if len(values) > 2:
        before = values[-2] - values[-3]
        steady = smooth and before != 0 and 0.1 < change / before < 0.35
        error = 0.6 * abs(change) if steady else max(error, abs(before) / (6 if regular else 2))
    if axis and len(finest.lattice.shape) > 2:
        error *= 1.0 if len(values) > 2 and steady else 2.0  # with few planes, changes are erratic
    # Two levels can agree by chance, and both leave out the far tails.
    settled = regular or len(values) > 2 or ((smooth or axis > 0) and error < 1.5 * allowed)
    return _AxisError(values[-1] - values[0], max(error, 0.15 * allowed), settled)
