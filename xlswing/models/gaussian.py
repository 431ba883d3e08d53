"""Integrals of a volatility against exponential decay: the covariances of Ornstein-Uhlenbeck factors."""

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.core.clock import INSTANT
from xlswing.core.curves import Curve


def decayed_time(speed: float, spans: Floats) -> Floats:
    """The integral of exp(-speed u) for u from 0 to each span."""
    return spans if speed < 1e-12 else np.expm1(-speed * spans) / -speed


def decayed_integral(vol: float | Curve, power: int, speed: float, starts: Floats, ends: Floats) -> Floats:
    """The integral of vol(u)^power exp(-speed (end - u)) from start to end.

    A curve's first value also holds from today until the curve begins.
    """
    if not isinstance(vol, Curve):
        return vol**power * decayed_time(speed, ends - starts)
    edges = np.array(vol.edges[:-1])
    knots = np.append(0.0, edges[(edges > INSTANT) & (edges < np.max(ends) - INSTANT)])
    vol.at(np.maximum(np.asarray(ends) - 2 * INSTANT, max(edges[0], 0.0)), "vol")
    heights = vol.at(np.maximum(knots, edges[0]), "vol") ** power
    at_knots = [0.0]
    for gap, height in zip(np.diff(knots), heights, strict=False):
        at_knots.append(at_knots[-1] * np.exp(-speed * gap) + height * decayed_time(speed, gap))

    def from_today(times: Floats) -> Floats:
        piece = np.maximum(knots.searchsorted(times) - 1, 0)
        since = times - knots[piece]
        faded = np.array(at_knots)[piece] * np.exp(-speed * since)
        return faded + heights[piece] * decayed_time(speed, since)

    return np.maximum(from_today(ends) - from_today(starts) * np.exp(-speed * (ends - starts)), 0.0)
