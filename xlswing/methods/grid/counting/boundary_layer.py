"""The layer beside today's boundary, where dated exercise does not approach continuous exercise regularly.

Within a few steps' moves of the boundary every diffusion looks alike. Let z count one step's standard
deviations from the continuous boundary, and let A be twice what one step's delay costs there. Then holding
exceeds exercise by A h(z), where h solves Chernoff's problem for a normal random walk:

    h(z) = E[max(h(z + N), 0)] - 1/2,      h(z) -> z^2 / 2 - 1/8.

h crosses zero at 0.5826 with slope 1 / sqrt(2), so the crossing on the grid gives both z and A. Taking
A (h - z^2 / 2 + 1/8) from the value of holding leaves a function that can be extrapolated in the time step.
"""

import functools
import math

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.core.jit import inner, kernel
from xlswing.methods.grid.counting.today import POINTS, best_quantity, lagrange, weighted

#: What is found at each place: the excess in the value of holding; z; A; the share by which the advantage
#: departs from its usual shape; and the largest advantage nearby.
EXCESS, DISTANCE, SIZE, MISFIT, PEAK = range(5)
#: The layer ends at this z.
WIDTH = 3.5
#: -zeta(1/2) / sqrt(2 pi)
CROSSING = 0.5825971579
_LOWEST, _TABLE_STEP = -6.0, 0.125


@functools.cache
def excess_table() -> Floats:
    """h less its asymptote, from _LOWEST to -_LOWEST."""

    def kernel_from(points: Floats, to: Floats) -> Floats:
        return np.exp(-0.5 * (to[:, None] - points) ** 2) / math.sqrt(2 * math.pi)

    points, weights = np.polynomial.legendre.leggauss(48)
    held, exercised, weights = CROSSING + 6 * (1 + points), CROSSING - 6 * (1 + points), 6 * weights
    source = weights * (0.125 - exercised**2 / 2)
    excess = np.linalg.solve(
        np.eye(len(held)) - kernel_from(held, held) * weights, kernel_from(exercised, held) @ source
    )
    table = np.arange(_LOWEST, -_LOWEST + _TABLE_STEP / 2, _TABLE_STEP)
    return kernel_from(held, table) @ (weights * excess) + kernel_from(exercised, table) @ source


@inner
def _excess(table: Floats, z: float) -> float:
    place = (z - _LOWEST) / _TABLE_STEP
    if not 1 <= place < len(table) - 2:
        return 0.0 if z > 0 else -0.375 - z * z / 2
    at = int(place)
    s, a, b, c, d = place - at, table[at - 1], table[at], table[at + 1], table[at + 2]
    return b + s * (c - b) + s * (s - 1) * ((2 - s) * (a - 2 * b + c) + (1 + s) * (b - 2 * c + d)) / 6


@inner
def _fit(advantage: Floats, node: int, std_dev: float, table: Floats, weights: Floats, fit: Floats) -> None:
    """For the crossing just below `node`: its place, the change in z per node, A and the misfit."""
    root, slope = node - 0.5, 1.0
    for _ in range(4):
        first = lagrange(root, len(advantage), weights)
        slope = weighted(weights[1], advantage, first)
        root = min(max(root - weighted(weights[0], advantage, first) / slope, node - 1.0), float(node))
    pace = (1.0 if advantage[node] < advantage[node - 1] else -1.0) / std_dev
    fit[0], fit[1], fit[2], fit[3] = root, pace, abs(slope) * std_dev * math.sqrt(2), 0.0
    for z in (-2.0, -0.8, 2.0):
        place = root + (z - CROSSING) / pace
        found = weighted(weights[0], advantage, lagrange(place, len(advantage), weights))
        misfit = abs(found / (fit[2] * (_excess(table, z) + z * z / 2 - 0.125)) + 1)
        if 0 <= place <= len(advantage) - 1:
            fit[3] = max(fit[3], misfit) if misfit < np.inf else np.inf


@kernel
def find_layers(
    today: Floats,
    gains: Floats,
    quantities: Floats,
    places: Floats,
    order: int,
    std_dev: float,
    tie: float,
    table: Floats,
) -> Floats:
    """[field, place, ladder, state], or an empty array if no place is in a layer.

    `gains` is the gain per unit on each node, and `std_dev` is one step's standard deviation in nodes.
    """
    nodes, any_found = today.shape[3], False
    layers = np.zeros((5, len(places), *today.shape[:2]))
    advantage, weights, fits = np.empty(nodes), np.empty((3, POINTS)), np.empty((nodes, 4))
    # With little or no diffusion the layer is as wide as the grid makes it, and has no known shape.
    diffusive, std_dev = std_dev > 0.7, max(std_dev, 1.0) if std_dev <= 0.7 else std_dev
    for ladder in range(today.shape[0]):
        for state in range(today.shape[1]):
            held, left, count = today[ladder, state, 1], today[ladder, state, 2], 0
            for node in range(nodes):
                advantage[node] = (
                    left[node] - held[node] + best_quantity(quantities, gains[node]) * gains[node]
                )
            for node in range(1, nodes):
                if (advantage[node] > tie) != (advantage[node - 1] > tie):
                    _fit(advantage, node, std_dev, table, weights, fits[count])
                    count += 1
            for index in range(len(places)):
                out = layers[:, index, ladder, state]
                _describe(advantage, fits[:count], places[index], order, table, weights, out)
                any_found = any_found or abs(out[DISTANCE]) < WIDTH
                if not diffusive:
                    out[MISFIT] = np.inf
    return layers if any_found else layers[:0]


@inner
def _describe(
    advantage: Floats, fits: Floats, place: float, order: int, table: Floats, weights: Floats, out: Floats
) -> None:
    out[DISTANCE], nearby, root, pace = np.inf, 0, np.inf, 0.0
    for fit in range(len(fits)):
        z = CROSSING + (place - fits[fit, 0]) * fits[fit, 1]
        nearby += abs(z) < WIDTH
        if abs(z) < WIDTH and abs(place - fits[fit, 0]) < abs(place - root):
            root, pace = fits[fit, 0], fits[fit, 1]
            out[DISTANCE], out[SIZE], out[MISFIT] = z, fits[fit, 2], fits[fit, 3]
    if nearby > 1:
        out[MISFIT] = np.inf
    first = lagrange(place, len(advantage), weights) if nearby else 0
    # Next to nothing is left at the layer's end, but a jump there would show in a bumped price.
    size = out[SIZE] * min(2 * (WIDTH - out[DISTANCE]), 1.0) if nearby else 0.0
    for point in range(POINTS if nearby else 0):
        excess = _excess(table, CROSSING + (first + point - root) * pace)
        out[EXCESS] += size * weights[order, point] * excess
        out[PEAK] = max(out[PEAK], advantage[first + point])
