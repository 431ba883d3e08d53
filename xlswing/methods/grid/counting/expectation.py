"""One step of conditional expectation on the grid, for a block of eight states.

A block is stored as [plane, row] vectors. Rows are the nodes of X with spare rows on both sides, which are
filled by extending the value linearly in the price. Planes are the nodes of the spike factor, if there is
one.
"""

from typing import NamedTuple

import numpy as np

from xlswing.core.arrays import Floats, Integers
from xlswing.core.jit import inner
from xlswing.methods.grid.simd import broadcast, load, store
from xlswing.methods.grid.transition.fourier import correlate

#: Columns of `Transitions.layout`.
WIDTH, WEIGHTS_AT, FFT_SIZE, SPECTRUM_AT = range(4)
#: Rows that a step may read or write past its last node, since it works on eight nodes at a time.
OVERRUN = 8


class Transitions(NamedTuple):
    """The distinct steps of a solve. Step `kind` takes node i to the sum of weights[k] value[first + k].

    Without mean reversion every node has the same weights, `first` has one column and is relative to the
    node.
    """

    layout: Integers
    first: Integers
    weights: Floats
    spectra: Floats
    roots: Floats
    #: [kind, plane, plane]
    mixing: Floats


@inner
def reach(steps: Transitions, kind: int, low: int, high: int) -> tuple[int, int]:
    """The nodes that a step reads to give nodes `low` to `high`."""
    width = steps.layout[kind, WIDTH]
    if steps.first.shape[1] == 1:
        return low + steps.first[kind, 0], high - 1 + steps.first[kind, 0] + width
    return steps.first[kind, low], steps.first[kind, high - 1] + width


@inner
def extend(
    values: Floats, at: int, edge: int, interior: int, begin: int, end: int, prices: Floats, pad: int
) -> None:
    """Fills nodes `begin` to `end` along the line through the nodes `interior` and `edge`."""
    if begin < end:
        value = load(values, at + edge)
        price = prices[np.uintp(pad + edge)]
        slope = (value - load(values, at + interior)) * (1 / (price - prices[np.uintp(pad + interior)]))
        for node in range(begin, end):
            store(values, at + node, value + slope * (prices[np.uintp(pad + node)] - price))


@inner
def narrow_weights(
    source: Floats, at: int, out: Floats, to: int, count: int, weights: Floats, begin: int
) -> None:
    """`same_weights` for the usual width, which is a Gaussian step's and so symmetric.

    Two nodes at a time, in this order, fit in the 16 registers of AVX2, where a vector takes two.
    """
    far, second, near, centre = weights[begin], weights[begin + 1], weights[begin + 2], weights[begin + 3]
    for node in range(0, count, 2):
        row = at + node
        v2, v3, v4 = load(source, row + 2), load(source, row + 3), load(source, row + 4)
        lower = centre * v3 + near * (v2 + v4)
        v5 = load(source, row + 5)
        upper = centre * v4 + near * (v3 + v5)
        v1, v6 = load(source, row + 1), load(source, row + 6)
        lower, upper = lower + second * (v1 + v5), upper + second * (v2 + v6)
        lower, upper = lower + far * (load(source, row) + v6), upper + far * (v1 + load(source, row + 7))
        store(out, to + node, lower)
        store(out, to + node + 1, upper)


@inner
def same_weights(
    source: Floats, at: int, out: Floats, to: int, count: int, weights: Floats, begin: int, width: int
) -> None:
    for node in range(0, count, 8):
        row = at + node
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = broadcast(0.0)
        v0, v1, v2 = load(source, row), load(source, row + 1), load(source, row + 2)
        v3, v4 = load(source, row + 3), load(source, row + 4)
        v5, v6 = load(source, row + 5), load(source, row + 6)
        for tap in range(width):
            weight, v7 = broadcast(weights[np.uintp(begin + tap)]), load(source, row + 7 + tap)
            s0, s1, s2, s3 = s0 + weight * v0, s1 + weight * v1, s2 + weight * v2, s3 + weight * v3
            s4, s5, s6, s7 = s4 + weight * v4, s5 + weight * v5, s6 + weight * v6, s7 + weight * v7
            v0, v1, v2, v3, v4, v5, v6 = v1, v2, v3, v4, v5, v6, v7
        store(out, to + node, s0)
        store(out, to + node + 1, s1)
        store(out, to + node + 2, s2)
        store(out, to + node + 3, s3)
        store(out, to + node + 4, s4)
        store(out, to + node + 5, s5)
        store(out, to + node + 6, s6)
        store(out, to + node + 7, s7)


@inner
def own_weights(
    steps: Transitions,
    kind: int,
    source: Floats,
    at: int,
    out: Floats,
    to: int,
    low: int,
    high: int,
    width: int,
) -> None:
    weights, first, start = steps.weights, steps.first[kind], steps.layout[kind, WEIGHTS_AT]
    for n0 in range(low, high, 4):
        n1, n2, n3 = min(n0 + 1, high - 1), min(n0 + 2, high - 1), min(n0 + 3, high - 1)
        r0, r1 = at + first[np.uintp(n0)], at + first[np.uintp(n1)]
        r2, r3 = at + first[np.uintp(n2)], at + first[np.uintp(n3)]
        s0 = s1 = s2 = s3 = broadcast(0.0)
        for tap in range(width):
            s0 = s0 + weights[np.uintp(start + n0 * width + tap)] * load(source, r0 + tap)
            s1 = s1 + weights[np.uintp(start + n1 * width + tap)] * load(source, r1 + tap)
            s2 = s2 + weights[np.uintp(start + n2 * width + tap)] * load(source, r2 + tap)
            s3 = s3 + weights[np.uintp(start + n3 * width + tap)] * load(source, r3 + tap)
        store(out, to + n0, s0)
        store(out, to + n1, s1)
        store(out, to + n2, s2)
        store(out, to + n3, s3)


@inner
def by_transform(
    steps: Transitions, kind: int, source: Floats, at: int, out: Floats, to: int, count: int, work: Floats
) -> None:
    """The weights are real, so the two halves of the nodes go through as one complex sequence."""
    size, half = steps.layout[kind, FFT_SIZE], (count + 1) // 2
    rows = count + steps.layout[kind, WIDTH] - 1
    for row in range(size):
        store(work, 2 * row, load(source, at + row) if row < rows + half - count else broadcast(0.0))
        store(work, 2 * row + 1, load(source, at + half + row) if half + row < rows else broadcast(0.0))
    correlate(work, size, steps.spectra[steps.layout[kind, SPECTRUM_AT] :], steps.roots)
    for row in range(half):
        store(out, to + row, load(work, 2 * row))
        store(out, to + half + row, load(work, 2 * row + 1))


@inner
def mix_planes(
    mixing: Floats, kind: int, source: Floats, out: Floats, rows: int, low: int, high: int
) -> None:
    planes = mixing.shape[1]
    for node in range(low, high, 8):
        for plane in range(planes):
            s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = broadcast(0.0)
            for other in range(planes):
                weight, at = broadcast(mixing[kind, plane, other]), other * rows + node
                s0, s1 = s0 + weight * load(source, at), s1 + weight * load(source, at + 1)
                s2, s3 = s2 + weight * load(source, at + 2), s3 + weight * load(source, at + 3)
                s4, s5 = s4 + weight * load(source, at + 4), s5 + weight * load(source, at + 5)
                s6, s7 = s6 + weight * load(source, at + 6), s7 + weight * load(source, at + 7)
            to = plane * rows + node
            store(out, to, s0)
            store(out, to + 1, s1)
            store(out, to + 2, s2)
            store(out, to + 3, s3)
            store(out, to + 4, s4)
            store(out, to + 5, s5)
            store(out, to + 6, s6)
            store(out, to + 7, s7)
