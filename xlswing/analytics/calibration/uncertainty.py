"""The covariance of maximum-likelihood estimates, when the model is only roughly true.

It is the sandwich H^-1 S H^-1 of White (1982), where H is the curvature of the log likelihood and S is the
variance of its slope, summed over nearby prices with the weights of Newey and West (1987). Real prices have
fat tails and calm and wild spells, and H^-1 alone would claim too much.
"""

import itertools
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from xlswing.core.arrays import Floats

#: From parameters, each of order 1, to the log density of each price.
Densities: TypeAlias = Callable[[Floats], Floats]

_STEP = 2e-3


def scores(densities: Densities, parameters: Floats) -> Floats:
    """Slopes of the log densities, as [price, parameter]."""
    moves = _STEP * np.eye(len(parameters))
    rises = [densities(parameters + move) - densities(parameters - move) for move in moves]
    return np.column_stack(rises) / (2 * _STEP)


def _curvature(densities: Densities, parameters: Floats) -> Floats:
    middle = densities(parameters)

    def along(move: Floats) -> float:
        return float(np.sum(2 * middle - densities(parameters + move) - densities(parameters - move)))

    moves = _STEP * np.eye(len(parameters))
    bends = np.diag([along(move) for move in moves])
    for i, j in itertools.combinations(range(len(moves)), 2):
        bends[i, j] = bends[j, i] = (along(moves[i] + moves[j]) - bends[i, i] - bends[j, j]) / 2
    return bends / _STEP**2


def covariance(densities: Densities, parameters: Floats) -> Floats | None:
    """None unless the likelihood has a peak at `parameters`."""
    curvature, slopes = _curvature(densities, parameters), scores(densities, parameters)
    if not np.isfinite(curvature).all() or np.linalg.eigvalsh(curvature)[0] <= 0:
        return None
    inverse, total = np.linalg.inv(curvature), slopes.sum(axis=0)
    if total @ inverse @ total > 0.25:  # the peak is more than half a standard error away
        return None
    lags = round(len(slopes) ** (1 / 3))
    spread = slopes.T @ slopes
    for lag in range(1, lags + 1):
        across = slopes[lag:].T @ slopes[:-lag]
        spread += (1 - lag / (lags + 1)) * (across + across.T)
    return inverse @ spread @ inverse
