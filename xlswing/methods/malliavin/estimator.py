"""Conditional expectations by Malliavin weights, in one sort and two passes.

Let X be the log price, G its Gaussian part with variance v, and D the next Gaussian move with variance h.
Integration by parts gives, for the weight w = G / v - D / h and any rate nu,

    E[g(X') delta(X - x)] = E[g(X') exp(-nu |X - x|) (nu + w sign(X - x))] / 2,

which is the mean of the one-sided forms. E[g(X') | X = x] is that over the same with g = 1. The variance is
least near nu^2 = E[w^2] = 1 / v + 1 / h. The exponential factorises, so running sums over the sorted paths
give the estimate at every path.

The control variate is the line in the next price that fits g near x, whose expectation is known. The weights
are applied to what it leaves.
"""

import math

import numpy as np

from xlswing.core.arrays import Floats, Integers
from xlswing.core.jit import kernel

#: The weights are trusted where they sum to at least this share of the plain kernel's sum.
_LEAST_MASS = 0.5


def conditional_means(
    factor: Floats, weights: Floats, rate: float, following: Floats, forwards: Floats, values: Floats
) -> Floats:
    """E[values | factor] as [path, state], truncated to the range of `values`.

    `following` is the next price, and `forwards` its expectation on each path.
    """
    order = np.argsort(factor)
    fading = np.exp(-rate * np.diff(factor[order], prepend=factor[order[0]], append=factor[order[-1]]))
    prices, weights = following[order], weights[order] / rate
    mixes = _mixes(fading, weights, prices, forwards[order])
    return _estimates(order, fading, weights, prices, mixes, values)


@kernel
def _mixes(fading: Floats, weights: Floats, prices: Floats, forwards: Floats) -> Floats:
    """What to multiply each of three local sums of g by: the plain, the one with prices, the weighted."""
    count = len(prices)
    sums, running = np.zeros((count, 5)), np.zeros(5)
    for side in (-1, 1):
        running[:] = 0
        for step in range(count):
            path = step if side < 0 else count - 1 - step
            price, weight, fade = prices[path], 1 + side * weights[path], fading[path + (side > 0)]
            for which, own in enumerate((1.0, price, price * price, weight, weight * price)):
                # A path is on both sides of itself, and counts half on each.
                sums[path, which] += fade * running[which] + own / 2
                running[which] = fade * running[which] + own
    mixes = np.zeros((count, 3))
    for path in range(count):
        mass, weighted = sums[path, 0], sums[path, 3]
        mean = sums[path, 1] / mass
        variance = sums[path, 2] / mass - mean * mean
        trusted = weighted > _LEAST_MASS * mass
        gap = forwards[path] - (sums[path, 4] / weighted if trusted else mean)
        lever = gap / (variance * mass) if variance > 1e-12 * mean * mean else 0.0
        mixes[path, 0] = (0.0 if trusted else 1 / mass) - lever * mean
        mixes[path, 1] = lever
        mixes[path, 2] = 1 / weighted if trusted else 0.0
    return mixes


@kernel
def _estimates(
    order: Integers, fading: Floats, weights: Floats, prices: Floats, mixes: Floats, values: Floats
) -> Floats:
    count, width = values.shape
    means, low, high = np.zeros((count, width)), np.full(width, math.inf), np.full(width, -math.inf)
    for side in (-1, 1):
        plain, priced, weighted = np.zeros(width), np.zeros(width), np.zeros(width)
        for step in range(count):
            path = step if side < 0 else count - 1 - step
            row = order[path]
            price = prices[path]
            weight = 1 + side * weights[path]
            fade = fading[path + (side > 0)]
            a, b, c = mixes[path, 0], mixes[path, 1], mixes[path, 2]
            own = (a + b * price + c * weight) / 2
            for state in range(width):
                value = values[row, state]
                plain[state] = fade * plain[state] + value
                priced[state] = fade * priced[state] + value * price
                weighted[state] = fade * weighted[state] + value * weight
                means[row, state] += a * plain[state] + b * priced[state] + c * weighted[state] - own * value
    for row in range(count):
        for state in range(width):
            low[state] = min(low[state], values[row, state])
            high[state] = max(high[state], values[row, state])
    for row in range(count):
        for state in range(width):
            means[row, state] = min(max(means[row, state], low[state]), high[state])
    return means
