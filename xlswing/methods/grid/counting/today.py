"""Today's values between the nodes."""

import math

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.core.jit import inner, kernel

#: The first axis of a reading: the better choice's value, that of each choice, and how much exercise gains.
BEST, HOLD, EXERCISE, ADVANTAGE = range(4)
POINTS = 9


@inner
def lagrange(place: float, nodes: int, weights: Floats) -> int:
    """Fills `weights` [order, point] for a value and two derivatives at `place`. Returns the first node."""
    first = min(max(math.floor(place + 0.5) - POINTS // 2, 0), nodes - POINTS)
    for point in range(POINTS):
        weight, slope, bend = 1.0, 0.0, 0.0
        for other in range(POINTS):
            if other != point:
                rate = 1 / (point - other)
                factor = (place - first - other) * rate
                bend = bend * factor + 2 * slope * rate
                weight, slope = weight * factor, slope * factor + weight * rate
        weights[0, point], weights[1, point], weights[2, point] = weight, slope, bend
    return first


@inner
def weighted(weights: Floats, values: Floats, first: int) -> float:
    total = 0.0
    for point in range(POINTS):
        total += weights[point] * values[first + point]
    return total


@inner
def best_quantity(quantities: Floats, gain: float) -> float:
    return quantities[1] if quantities[1] * gain >= quantities[-1] * gain else quantities[-1]


@kernel
def read_between_nodes(
    today: Floats,
    places: Floats,
    order: int,
    gains: Floats,
    slopes: Floats,
    quantities: Floats,
    open_today: bool,
) -> Floats:
    """A reading [field, place, ladder, state] of values, or of their derivatives in nodes.

    `gains` is the gain per unit at each place, and `slopes` is its derivative of that order.
    """
    reading, weights = np.empty((4, len(places), *today.shape[:2])), np.empty((3, POINTS))
    for index in range(len(places)):
        first = lagrange(places[index], today.shape[3], weights)
        quantity = best_quantity(quantities, gains[index])
        fixed = quantities[0] * slopes[index] if open_today else 0.0
        for ladder in range(today.shape[0]):
            for state in range(today.shape[1]):
                held = today[ladder, state, 1]
                left = today[ladder, state, 2]
                out = reading[:, index, ladder, state]
                advantage = weighted(weights[0], left, first) - weighted(weights[0], held, first)
                out[ADVANTAGE] = advantage + quantity * gains[index] if open_today else -np.inf
                out[HOLD] = fixed + weighted(weights[order], held, first)
                out[EXERCISE] = fixed + weighted(weights[order], left, first) + quantity * slopes[index]
                out[BEST] = out[EXERCISE] if out[ADVANTAGE] > 0 else out[HOLD]
    return reading
