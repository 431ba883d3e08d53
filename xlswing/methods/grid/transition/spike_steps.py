"""The spike factor Y on its own grid. It is independent of X, so its step is a small matrix.

Over a step Y becomes q Y + J, with q = exp(-spike_reversion span). With a = spike_rate / spike_reversion and
m = spike_mean, J is 0 with chance q^a and otherwise has the density

    a g q^a exp(-y / m) 1F1(1 - a; 2; -g y),      g = (1 / q - 1) / m.
"""

import math

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.core.jit import kernel
from xlswing.models.transition import Spikes

_POINTS = 6
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)
#: Spikes older than this many lifetimes are gone.
_OLDEST = 25.0
#: The widest gap between levels over the narrowest. Even a tiny spike is worth waiting out, or seizing, so
#: the value bends sharply near 0.
_LEAST_CROWDING, _MOST_CROWDING = 200.0, 1000.0


def spike_levels(spikes: Spikes, maturity: float, step: float, tail: float, density: float) -> Floats:
    """Nodes up to a height that Y seldom passes, closer near 0. `step` is how far X moves between dates."""
    if not spikes.moves or maturity == 0:
        return np.zeros(1)
    tilts = np.linspace(0.1, 0.97, 12) / spikes.mean
    top = min(np.min((spikes.exponent(tilts, np.array(maturity)) + 0.4 * tail**2) / tilts), 16.0)
    fine = min(max(step / 2, top / _MOST_CROWDING), top / _LEAST_CROWDING)
    stretch = math.asinh(top / fine)
    count = max(math.ceil(density * stretch * (0.43 + top / 18)), _POINTS) + 1
    return fine * np.sinh(np.linspace(0, stretch, count))


def _jump_quadrature(spikes: Spikes, span: float, levels: Floats) -> tuple[Floats, Floats]:
    """Points and chances for J, with the chance of passing the top level put on that level."""
    from scipy.special import hyp1f1

    lifetimes, count = min(spikes.decay * span, _OLDEST), spikes.rate / spikes.decay
    steepness = math.expm1(lifetimes) / spikes.mean
    halvings = max(math.ceil(math.log2(max(4 * steepness * levels[1], 1))), 1)
    edges = np.concatenate([[0], levels[1] * 0.5 ** np.arange(halvings, 0, -1), levels[1:]])
    halves = np.diff(edges)[:, None] / 2
    points = (edges[:-1, None] + halves * (1 + _GAUSS_POINTS)).ravel()
    none = math.exp(-count * lifetimes)
    confluent = hyp1f1(1 - count, 2, -steepness * points)
    density = count * steepness * none * np.exp(-points / spikes.mean) * confluent
    chances = density * (halves * _GAUSS_WEIGHTS).ravel()
    beyond = 1 - none - chances.sum()
    return np.concatenate([[0], points, levels[-1:]]), np.concatenate([[none], chances, [beyond]])


def mixing_matrix(spikes: Spikes, span: float, levels: Floats) -> Floats:
    """Row p holds the weight of each level in the expectation given Y = levels[p]."""
    if span == 0:
        return np.eye(len(levels))
    jumps, chances = _jump_quadrature(spikes, span, levels)
    faded = levels * math.exp(-spikes.decay * span)
    matrix = _expected_interpolant(levels, faded, jumps, chances)
    # Making the expected price exact also extends the value past the top level, linearly in the price.
    prices = np.exp(levels)
    missing = np.exp(faded + spikes.exponent(1.0, np.array(span))) - matrix @ prices
    matrix[:, -2:] += np.outer(missing / (prices[-1] - prices[-2]), [-1, 1])
    return matrix


@kernel
def _expected_interpolant(levels: Floats, starts: Floats, jumps: Floats, chances: Floats) -> Floats:
    matrix = np.zeros((len(starts), len(levels)))
    for row in range(len(starts)):
        for index in range(len(jumps)):
            height = min(starts[row] + jumps[index], levels[-1])
            first = min(max(np.searchsorted(levels, height) - _POINTS // 2, 0), len(levels) - _POINTS)
            for node in range(first, first + _POINTS):
                above, below = chances[index], 1.0
                for other in range(first, first + _POINTS):
                    if other != node:
                        above = above * (height - levels[other])
                        below = below * (levels[node] - levels[other])
                matrix[row, node] += above / below
    return matrix
