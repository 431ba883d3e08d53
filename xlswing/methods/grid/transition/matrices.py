"""Transitions as banded matrices, applied to values that are stored as [state, plane, node].

Nodes lie along the main factor, eight to a vector. Planes are the nodes of up to two further factors. A step
is a sum along the main factor, and then one across the planes for each further factor, whose weights may
depend on the node.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlswing.core.arrays import Floats, Integers
from xlswing.core.jit import inner, kernel
from xlswing.methods.grid.simd import LANES, broadcast, load, store, zero_vectors

#: The last axis of a band: its first source, the one after its last, and the vector where its weights begin.
_FIRST, _STOP, _WEIGHTS = range(3)
#: The last axis of `Matrices.factors`.
_COUNT, _STRIDE, _BY_NODE = range(3)
#: Bands across planes are whole groups of this many sources, so that their loop has a fixed length.
_TAPS = 7


class Move(NamedTuple):
    """A step: [node, source node], then for each further factor [plane, source plane, node or 1]."""

    along: Floats
    across: tuple[Floats, ...] = ()

    def transposed(self) -> "Move":
        return Move(self.along.T, tuple(matrix.swapaxes(0, 1) for matrix in self.across))


class Matrices(NamedTuple):
    #: [kind, vector of nodes, band], and [kind, further factor, its node, band].
    along: Integers
    across: Integers
    factors: Integers
    weights: Floats
    planes: int
    #: Whether they carry probabilities forward, which takes the factors in the other order.
    forward: bool


def banded(moves: Sequence[Move], forward: bool = False) -> Matrices:
    counts = [len(matrix) for matrix in moves[0].across]
    by_node = [any(move.across[axis].shape[2] > 1 for move in moves) for axis in range(len(counts))]
    nodes, parts, filled = len(moves[0].along), [], 0
    along = np.zeros((len(moves), nodes // LANES, 3), np.int64)
    across = np.zeros((len(moves), len(counts), max(counts, default=0), 3), np.int64)
    for kind, move in enumerate(moves):
        move = move.transposed() if forward else move
        blocks = [(along[kind], move.along.reshape(-1, LANES, nodes).swapaxes(1, 2), 1)]
        for axis, matrix in enumerate(move.across):
            shape = len(matrix), len(matrix), nodes if by_node[axis] else LANES
            blocks.append((across[kind, axis, : len(matrix)], np.broadcast_to(matrix, shape), _TAPS))
        for bands, matrix, group in blocks:
            lengths, weights = _packed(matrix, group, bands)
            sizes = lengths * (matrix.shape[2] // LANES)
            bands[:, _WEIGHTS], filled = filled + sizes.cumsum() - sizes, filled + sizes.sum()
            parts.append(weights)
    weights = zero_vectors(int(filled))
    np.concatenate(parts, out=weights)
    strides = np.cumprod([1, *counts])
    factors = np.array([counts, strides[:-1], by_node], np.int64).T.copy()
    return Matrices(along, across, factors, weights, int(strides[-1]), forward)


def _packed(matrix: Floats, group: int, bands: Integers) -> tuple[Integers, Floats]:
    """Fills in the first and last source of each row's band. Returns their lengths and their weights.

    A band's last group ends where the band does, and so may repeat sources, with weights of 0.
    """
    used, sources = matrix.any(axis=2), np.arange(matrix.shape[1])
    stops = np.maximum((used * (sources + 1)).max(axis=1), group)
    firsts = np.minimum(used.argmax(axis=1), stops - group)
    lengths = -((firsts - stops) // group) * group
    bands[:, _FIRST], bands[:, _STOP] = firsts, stops
    rows = np.repeat(np.arange(len(bands)), lengths)
    wanted = firsts[rows] + np.arange(len(rows)) - np.repeat(lengths.cumsum() - lengths, lengths)
    shifts = (firsts + lengths - stops)[rows] * (wanted >= (firsts + lengths - group)[rows])
    repeated = wanted - shifts < np.where(shifts, (firsts + lengths - group)[rows], 0)
    return lengths, (matrix[rows, wanted - shifts] * ~repeated[:, None]).ravel()


@inner
def _along(matrices: Matrices, kind: int, source: Floats, at: int, out: Floats, to: int, rows: int) -> None:
    """`at` and `to` count vectors.

    Eight rows go together, so that each weight is loaded once for them all.
    """
    bands, weights, width = matrices.along, matrices.weights, matrices.along.shape[1]
    for row in range(0, rows, 8):
        last = (rows - 1) * width
        r0 = row * width
        r1, r2, r3 = min(r0 + width, last), min(r0 + 2 * width, last), min(r0 + 3 * width, last)
        r4, r5 = min(r0 + 4 * width, last), min(r0 + 5 * width, last)
        r6, r7 = min(r0 + 6 * width, last), min(r0 + 7 * width, last)
        for vector in range(width):
            s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = broadcast(0.0)
            first = bands[kind, vector, _FIRST]
            tap = bands[kind, vector, _WEIGHTS] - first
            for node in range(first, bands[kind, vector, _STOP]):
                weight, cell = load(weights, tap + node), at * LANES + node
                s0 = s0 + weight * source[np.uintp(cell + r0 * LANES)]
                s1 = s1 + weight * source[np.uintp(cell + r1 * LANES)]
                s2 = s2 + weight * source[np.uintp(cell + r2 * LANES)]
                s3 = s3 + weight * source[np.uintp(cell + r3 * LANES)]
                s4 = s4 + weight * source[np.uintp(cell + r4 * LANES)]
                s5 = s5 + weight * source[np.uintp(cell + r5 * LANES)]
                s6 = s6 + weight * source[np.uintp(cell + r6 * LANES)]
                s7 = s7 + weight * source[np.uintp(cell + r7 * LANES)]
            store(out, to + r0 + vector, s0)
            store(out, to + r1 + vector, s1)
            store(out, to + r2 + vector, s2)
            store(out, to + r3 + vector, s3)
            store(out, to + r4 + vector, s4)
            store(out, to + r5 + vector, s5)
            store(out, to + r6 + vector, s6)
            store(out, to + r7 + vector, s7)


@inner
def _across(matrices: Matrices, kind: int, axis: int, source: Floats, at: int, out: Floats, to: int) -> None:
    weights, width = matrices.weights, matrices.along.shape[1]
    count, stride = matrices.factors[axis, _COUNT], matrices.factors[axis, _STRIDE]
    by_node = matrices.factors[axis, _BY_NODE]
    jump, pitch, bands = stride * width, width if by_node else 1, matrices.across[kind, axis]
    for outer in range(0, matrices.planes, count * stride):
        for place in range(count):
            first, stop, taps = bands[place, _FIRST], bands[place, _STOP], bands[place, _WEIGHTS]
            target = to + (outer + place * stride) * width
            for group in range(0, stop - first, _TAPS):
                cell, row = at + outer * width + min(first + group, stop - _TAPS) * jump, taps + group * pitch
                # A factor with weights by node has a stride of 1, so `vector` is then a vector of nodes.
                for vector in range(jump):
                    total, tap = (
                        load(out, target + vector) if group else broadcast(0.0),
                        row + vector * by_node,
                    )
                    for step in range(_TAPS):
                        total = total + load(weights, tap + step * pitch) * load(
                            source, cell + vector + step * jump
                        )
                    store(out, target + vector, total)


@inner
def step_states(
    matrices: Matrices, kind: int, source: Floats, out: Floats, states: int, scratch: Floats
) -> None:
    """One step for each of `states`. `scratch` has room for two states."""
    further, size = len(matrices.factors), matrices.planes * matrices.along.shape[1]
    for state in range(states if further else 1):
        for turn in range(further + 1):
            read, at = (source, state * size) if turn == 0 else (scratch, (turn - 1) * size)
            write, to = (out, state * size) if turn == further else (scratch, turn * size)
            axis = turn if matrices.forward else turn - 1
            if 0 <= axis < further:
                _across(matrices, kind, axis, read, at, write, to)
            else:
                _along(matrices, kind, read, at, write, to, matrices.planes if further else states)


@kernel
def _step(matrices: Matrices, kind: int, source: Floats, out: Floats, states: int, scratch: Floats) -> None:
    step_states(matrices, kind, source, out, states, scratch)


def aligned(rows: int, cells: int) -> Floats:
    """Zeros [row, cell] that start on a cache line."""
    return zero_vectors(rows * cells // LANES).reshape(rows, cells)


def stepped(matrices: Matrices, kind: int, values: Floats) -> Floats:
    """`values` [state, cell] after one step."""
    out, scratch = aligned(*values.shape), aligned(2, values.shape[1])
    _step(matrices, kind, values.reshape(-1), out.reshape(-1), len(values), scratch.reshape(-1))
    return out
