"""A state between those of a rectangular grid, as a mix that is exact for cubics along each axis."""

from typing import NamedTuple

import numpy as np

from xlswing.contracts.interpolation import Mixes, first_above
from xlswing.core.arrays import Floats, Integers
from xlswing.core.jit import inner, kernel

#: A share this near 0 or 1 is rounding.
_SNAP = 1e-7


class Axis(NamedTuple):
    knots: Floats
    #: [below or above, knot]: the further knots that serve the stretch from it to the next, or -1.
    outer: Integers


def axis_of(knots: Floats, kinks: Floats) -> Axis:
    """No cubic reaches across one of the `kinks`, or takes a knot so near that its weight would be large."""
    gaps, parts = np.diff(knots), np.sort(kinks).searchsorted
    outer = np.array(
        [knots.searchsorted(knots[:-1] - gaps / 4, "right") - 1, knots.searchsorted(knots[1:] + gaps / 4)]
    )
    outer[outer == len(knots)] = -1
    middles = knots[:-1] + gaps / 2
    outer[0, parts(knots[outer[0]], "right") != parts(middles)] = -1
    outer[1, parts(knots[outer[1]]) != parts(middles)] = -1
    return Axis(knots, outer)


def cubic_mixes(rows: Axis, levels: Axis, queries: Floats) -> Mixes:
    """`queries` are [row or level, query]. Some weights are negative. One off the grid takes the nearest."""
    return Mixes(*_mix(rows, levels, np.array(queries, float, order="C")))


@inner
def _stencil(axis: Axis, value: float, places: Integers, weights: Floats) -> int:
    knots = axis.knots
    low = max(first_above(knots, 0, len(knots), value) - 1, 0)
    share = (value - knots[low]) / (knots[low + 1] - knots[low]) if low + 1 < len(knots) else 0.0
    if not _SNAP < share < 1 - _SNAP:
        places[0], weights[0] = low + (share > 0.5), 1.0
        return 1
    places[0], places[1], count = low, low + 1, 2
    for side in range(2):
        if axis.outer[side, low] >= 0:
            places[count], count = axis.outer[side, low], count + 1
    for own in range(count):
        above = below = 1.0
        for other in range(count):
            if other != own:
                above *= value - knots[places[other]]
                below *= knots[places[own]] - knots[places[other]]
        weights[own] = above / below
    return count


@kernel
def _mix(rows: Axis, levels: Axis, queries: Floats) -> tuple[Integers, Integers, Floats]:
    count, filled = queries.shape[1], 0
    starts = np.zeros(count + 1, np.int64)
    states, weights = np.empty(16 * count, np.int64), np.empty(16 * count)
    row_at, level_at = np.empty(4, np.int64), np.empty(4, np.int64)
    by_row, by_level = np.empty(4), np.empty(4)
    for query in range(count):
        across = _stencil(levels, queries[1, query], level_at, by_level)
        for row in range(_stencil(rows, queries[0, query], row_at, by_row)):
            for level in range(across):
                states[filled] = row_at[row] * len(levels.knots) + level_at[level]
                weights[filled], filled = by_row[row] * by_level[level], filled + 1
        starts[query + 1] = filled
    return starts, states[:filled].copy(), weights[:filled].copy()
