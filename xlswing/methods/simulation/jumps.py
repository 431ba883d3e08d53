"""Hedges of a step's jumps.

Jumps are too rare for a regression to learn their effect: most cells see none on a given date. So the fitted
value of the next date is read at test jumps from the middle of each cell, and projected on shocks whose means
the model's exponent gives exactly. A poor projection costs variance, and never bias.
"""

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.methods.simulation.dynamics import FactorDynamics

SHOCKS = 3
_DRAWS, _MOST_ROUNDS, _POOL = 2**16, 64, 2000
_TESTS = 24


class JumpHedge:
    def __init__(self, dynamics: FactorDynamics, random: np.random.Generator) -> None:
        self._dynamics = dynamics
        pool = _pool(dynamics, random)
        # Tests are spread evenly over the variance of the jumps, and weighted back to their frequency.
        variance = np.cumsum(_reach(pool) ** 2)
        sizes = pool[variance.searchsorted((np.arange(_TESTS) + 0.5) / _TESTS * variance[-1])]
        self._powers = np.array([[1.0], [1j / (np.sqrt(np.mean(sizes**2)) or 1.0)]])
        weights = 1 / np.maximum(_reach(sizes), 1e-12)
        responses = _parts(np.expm1(self._powers * sizes)) * weights
        self._projection = np.linalg.pinv(responses.T, rcond=1e-2) * weights
        #: The first is no jump.
        self.tests = np.append(0.0, sizes)

    def shocks(self, before: Floats, after: Floats, stage: int) -> Floats:
        """exp(J), cos(J / size) and sin(J / size), each less its mean."""
        jumps = self._dynamics.innovations(before, after, stage)[1]
        means = np.expm1(self._dynamics.transition.jump_exponent(self._powers, self._dynamics.spans[stage]))
        angles = jumps * self._powers[1, 0].imag
        return np.array([np.expm1(jumps), np.cos(angles) - 1, np.sin(angles)]) - _parts(means)

    def coefficients(self, values: Floats) -> Floats:
        """[cell, shock, state], from the values at the test states."""
        values = values.reshape(-1, len(self.tests), values.shape[1])
        return np.einsum("jt,cts->cjs", self._projection, values[:, 1:] - values[:, :1])


def _pool(dynamics: FactorDynamics, random: np.random.Generator) -> Floats:
    """The sorted jumps of usual steps, drawn until enough have one that the tails are seen."""
    span, pool = float(np.median(dynamics.spans[dynamics.spans > 0])), np.zeros(1)
    for _ in range(_MOST_ROUNDS):
        drawn = dynamics.sample_jumps(span, _DRAWS, random)
        pool = np.append(pool, drawn[drawn != 0])
        if len(pool) > _POOL:
            break
    return np.sort(pool)


def _reach(jumps: Floats) -> Floats:
    """A size between that in the log price and that in the price."""
    return np.abs(np.expm1(jumps / 2))


def _parts(powers: Floats) -> Floats:
    return np.array([powers[0].real, powers[1].real, powers[1].imag])
