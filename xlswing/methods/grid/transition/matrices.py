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
from xlswing.methods.grid.simd import LANES, broadcast, from_vector, load, store, zero_vectors

#: The last axis of a band: its first source, the one after its last, and where its weights begin.
#: That counts vectors, or numbers if the weights are the same for every node.
_FIRST, _STOP, _WEIGHTS = range(3)
#: The last axis of `Matrices.factors`.
_COUNT, _STRIDE, _BY_NODE = range(3)
#: States that take a step together, so that each weight is loaded once for them all. The sums of more would
#: not fit in the registers of AVX2.
_BLOCK = 4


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
        blocks = [(along[kind], move.along.reshape(-1, LANES, nodes).swapaxes(1, 2))]
        for axis, matrix in enumerate(move.across):
            shape = len(matrix), len(matrix), nodes if by_node[axis] else 1
            blocks.append((across[kind, axis, : len(matrix)], np.broadcast_to(matrix, shape)))
        for bands, matrix in blocks:
            parts.append(_packed(matrix, bands, filled))
            filled += len(parts[-1])
    weights = zero_vectors(filled // LANES)
    np.concatenate(parts, out=weights)
    strides = np.cumprod([1, *counts])
    factors = np.array([counts, strides[:-1], by_node], np.int64).T.copy()
    return Matrices(along, across, factors, weights, int(strides[-1]), forward)


def _packed(matrix: Floats, bands: Integers, start: int) -> Floats:
    """Fills in each row's band, and returns their weights as whole vectors, to be kept from `start` on."""
    used, sources, depth = matrix.any(axis=2), np.arange(matrix.shape[1]), matrix.shape[2]
    firsts, stops = used.argmax(axis=1), (used * (sources + 1)).max(axis=1)
    sizes = (stops - firsts) * depth
    bands[:, _FIRST], bands[:, _STOP] = firsts, stops
    bands[:, _WEIGHTS] = (start + sizes.cumsum() - sizes) // min(depth, LANES)
    weights = matrix[(firsts[:, None] <= sources) & (sources < stops[:, None])]
    return np.append(weights, np.zeros(-weights.size % LANES))


@inner
def _along(matrices: Matrices, kind: int, source: Floats, out: Floats, rows: int) -> None:
    """A short last block repeats its last row."""
    bands, weights, width = matrices.along[kind], matrices.weights, matrices.along.shape[1]
    last = (rows - 1) * width
    for row in range(0, rows, _BLOCK):
        r0 = row * width
        r1, r2, r3 = min(r0 + width, last), min(r0 + 2 * width, last), min(r0 + 3 * width, last)
        for vector in range(width):
            first, stop = bands[vector, _FIRST], bands[vector, _STOP]
            tap = bands[vector, _WEIGHTS] - first
            s0 = s1 = s2 = s3 = broadcast(0.0)
            for node in range(first, stop):
                weight = load(weights, tap + node)
                s0 = s0 + weight * source[np.uintp(r0 * LANES + node)]
                s1 = s1 + weight * source[np.uintp(r1 * LANES + node)]
                s2 = s2 + weight * source[np.uintp(r2 * LANES + node)]
                s3 = s3 + weight * source[np.uintp(r3 * LANES + node)]
            store(out, r0 + vector, s0)
            store(out, r1 + vector, s1)
            store(out, r2 + vector, s2)
            store(out, r3 + vector, s3)


@inner
def _across(matrices: Matrices, kind: int, axis: int, source: Floats, out: Floats, states: int) -> None:
    """For one block of states. A short one repeats its last."""
    bands, weights, width = matrices.across[kind, axis], matrices.weights, matrices.along.shape[1]
    count, by_node = matrices.factors[axis, _COUNT], matrices.factors[axis, _BY_NODE]
    jump, size = matrices.factors[axis, _STRIDE] * width, matrices.planes * width
    r1, r2, r3 = min(1, states - 1) * size, min(2, states - 1) * size, min(3, states - 1) * size
    outer = 0
    while outer < size:
        # A factor with weights by node has a stride of 1, so `vector` is then a vector of nodes.
        for vector in range(jump):
            for place in range(count):
                s0 = s1 = s2 = s3 = broadcast(0.0)
                cell, end = (
                    outer + vector + bands[place, _FIRST] * jump,
                    outer + vector + bands[place, _STOP] * jump,
                )
                tap = bands[place, _WEIGHTS] + vector * by_node
                # As a `for` loop the compiler would unroll this, at more cost than its few turns repay.
                while cell != end:
                    if by_node:
                        weight, tap = load(weights, tap), tap + width
                    else:
                        weight, tap = broadcast(weights[np.uintp(tap)]), tap + 1
                    s0 = s0 + weight * load(source, cell)
                    s1 = s1 + weight * load(source, cell + r1)
                    s2 = s2 + weight * load(source, cell + r2)
                    s3 = s3 + weight * load(source, cell + r3)
                    cell += jump
                cell = outer + place * jump + vector
                store(out, cell, s0)
                store(out, cell + r1, s1)
                store(out, cell + r2, s2)
                store(out, cell + r3, s3)
        outer += count * jump


@kernel
def scratch_for(matrices: Matrices) -> Floats:
    """Room for a block of states between one factor's sum and the next."""
    return zero_vectors(len(matrices.factors) * _BLOCK * matrices.planes * matrices.along.shape[1])


@inner
def step_states(
    matrices: Matrices, kind: int, source: Floats, out: Floats, states: int, scratch: Floats
) -> None:
    """One step for each of `states`."""
    further, size = len(matrices.factors), matrices.planes * matrices.along.shape[1]
    assert len(scratch) >= further * _BLOCK * size * LANES, "scratch must come from scratch_for"
    for state in range(0, states, _BLOCK):
        block, read = min(_BLOCK, states - state), from_vector(source, state * size)
        for turn in range(further + 1):
            write = (
                from_vector(out, state * size)
                if turn == further
                else from_vector(scratch, turn * _BLOCK * size)
            )
            axis = turn if matrices.forward else turn - 1
            if 0 <= axis < further:
                _across(matrices, kind, axis, read, write, block)
            else:
                _along(matrices, kind, read, write, block * matrices.planes)
            read = write


@kernel
def _step(matrices: Matrices, kind: int, source: Floats, out: Floats, states: int) -> None:
    step_states(matrices, kind, source, out, states, scratch_for(matrices))


def aligned(rows: int, cells: int) -> Floats:
    """Zeros [row, cell] that start on a cache line."""
    return zero_vectors(rows * cells // LANES).reshape(rows, cells)


def stepped(matrices: Matrices, kind: int, values: Floats) -> Floats:
    """`values` [state, cell] after one step."""
    out = aligned(*values.shape)
    _step(matrices, kind, values.reshape(-1), out.reshape(-1), len(values))
    return out
