"""A state that a step does not list, as a mix of the states around it that it does."""

from typing import NamedTuple

import numpy as np

from xlswing.core.arrays import Floats, Integers
from xlswing.core.jit import inner, kernel

#: A share this near 0 or 1 is rounding.
_SNAP = 1e-7


class Mixes(NamedTuple):
    """Query q is the sum of `weights[i]` times `states[i]`, for i from `starts[q]` to `starts[q + 1]`."""

    starts: Integers
    states: Integers
    weights: Floats


def mixes(listed: Floats, queries: Floats) -> Mixes:
    """Both are [coordinate, state], and `listed` is sorted by each coordinate in turn.

    Interpolation is linear in each coordinate. A query beyond the states listed takes the nearest.
    """
    return Mixes(*_mix(np.array(listed, float, order="C"), np.array(queries, float, order="C")))


@inner
def first_above(values: Floats, low: int, high: int, value: float) -> int:
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if values[middle] > value else (middle + 1, high)
    return low


@inner
def _first_equal(values: Floats, low: int, index: int) -> int:
    high, value = index, values[index]
    if index == low or values[index - 1] < value:
        return index
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if values[middle] >= value else (middle + 1, high)
    return low


@inner
def _share_out(values: Floats, ranges: Integers, corners: Floats, live: int) -> None:
    """What the ranges of some corners cut off the last coordinate, the others make up as far as they can."""
    missing, room = 0.0, 0.0
    for corner in range(live):
        held = min(max(corners[corner, 1], values[ranges[corner, 0]]), values[ranges[corner, 1] - 1])
        missing, corners[corner, 1] = missing + corners[corner, 0] * (corners[corner, 1] - held), held
    for corner in range(live if missing else 0):
        end = values[ranges[corner, 1] - 1] if missing > 0 else values[ranges[corner, 0]]
        room += corners[corner, 0] * (end - corners[corner, 1])
    for corner in range(live if room else 0):
        end = values[ranges[corner, 1] - 1] if missing > 0 else values[ranges[corner, 0]]
        corners[corner, 1] += min(missing / room, 1.0) * (end - corners[corner, 1])


@kernel
def _mix(listed: Floats, queries: Floats) -> tuple[Integers, Integers, Floats]:
    axes, count = queries.shape
    starts, filled = np.zeros(count + 1, np.int64), 0
    states, weights = np.empty(count << axes, np.int64), np.empty(count << axes)
    # Each corner is a range of states that share their first coordinates, with a weight and its next
    # coordinate.
    ranges, corners = np.empty((2, 1 << axes, 2), np.int64), np.empty((2, 1 << axes, 2))
    for query in range(count):
        ranges[0, 0, 0], ranges[0, 0, 1], corners[0, 0, 0], live = 0, listed.shape[1], 1.0, 1
        corners[0, 0, 1] = queries[0, query] if axes else 0.0
        for axis in range(axes):
            now, later, values, found = axis % 2, 1 - axis % 2, listed[axis], 0
            following = listed[min(axis + 1, axes - 1)]
            if axis == axes - 1 > 1 and live > 1:
                _share_out(values, ranges[now], corners[now], live)
            for corner in range(live):
                low, high = ranges[now, corner, 0], ranges[now, corner, 1]
                value = max(corners[now, corner, 1], values[low])
                middle = first_above(values, low, high, value)
                begin, end, share = _first_equal(values, low, middle - 1), middle, 0.0
                if middle < high:
                    end = first_above(values, middle, high, values[middle])
                    share = (value - values[begin]) / (values[middle] - values[begin])
                share = 0.0 if share < _SNAP else 1.0 if share > 1 - _SNAP else share
                wanted = lower = upper = queries[min(axis + 1, axes - 1), query]
                if 0 < share < 1:
                    # Where one neighbour's range ends short of the query, the other makes up the difference.
                    lower = min(max(wanted, following[begin]), following[middle - 1])
                    upper = min(
                        max((wanted - (1 - share) * lower) / share, following[middle]), following[end - 1]
                    )
                    lower = (wanted - share * upper) / (1 - share)
                for side in range(int(share == 1), 1 + int(share > 0)):
                    ranges[later, found, 0], ranges[later, found, 1] = (
                        (middle, end) if side else (begin, middle)
                    )
                    corners[later, found, 0] = corners[now, corner, 0] * (share if side else 1 - share)
                    corners[later, found, 1], found = upper if side else lower, found + 1
            live = found
        for corner in range(live):
            states[filled], weights[filled] = ranges[axes % 2, corner, 0], corners[axes % 2, corner, 0]
            filled += 1
        starts[query + 1] = filled
    return starts, states[:filled].copy(), weights[:filled].copy()
