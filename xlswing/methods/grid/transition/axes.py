"""The nodes of one factor, and a step along them as a matrix."""

import math
from typing import NamedTuple

import numpy as np

from xlswing.core.arrays import Floats, Integers
from xlswing.core.jit import kernel
from xlswing.methods.grid.transition.gaussian_steps import NARROW, fill_weights


class Axis(NamedTuple):
    """Rising values of a factor. Node `origin` is at 0, where the factor starts."""

    nodes: Floats
    origin: int
    #: Whether the nodes are evenly spaced, as those of a Gaussian factor are.
    is_even: bool = True

    @classmethod
    def even(cls, down: float, up: float, spacing: float, multiple: int = 1) -> "Axis":
        """Evenly spaced from `down` below 0 to `up` above it, or a little further to fill a `multiple`."""
        below, above = (max(math.ceil(reach / spacing - 1e-9), 3) for reach in (down, up))
        spare = -(below + above + 1) % multiple
        below, above = below + spare // 2, above + spare - spare // 2
        return cls(spacing * np.arange(-below, above + 1), below)

    @property
    def spacing(self) -> float:
        return float(self.nodes[1] - self.nodes[0])

    def places(self, values: Floats) -> Floats:
        """Counted in nodes, and kept on the axis."""
        return np.interp(values, self.nodes, np.arange(len(self.nodes)))

    def gaussian(self, means: Floats, variance: float, tail: float, exponential: bool) -> Floats:
        """[mean, node]: the weights of a Gaussian step that reaches `tail` standard deviations."""
        deviation = math.sqrt(variance) / self.spacing
        tail += deviation * self.spacing * exponential
        width = max(2 * int(tail * deviation + 0.5) + 1, NARROW)
        weights, firsts = _gaussian_rows(means / self.spacing + self.origin, deviation, width)
        return self.matrix(weights, firsts, exponential)

    def matrix(self, weights: Floats, firsts: Integers, exponential: bool) -> Floats:
        """Each row's weights, from its first node on. Beyond the axis the value is linear in the price."""
        return _folded(weights, firsts, len(self.nodes), self.spacing * exponential)


def centred_stencil(variance: float, spacing: float, tail: float) -> tuple[int, Floats]:
    """The offset of the first weight, and the weights, of a Gaussian step with no drift."""
    deviation = math.sqrt(variance) / spacing
    width = max(2 * int((tail + deviation * spacing) * deviation + 0.5) + 1, NARROW)
    weights, firsts = _gaussian_rows(np.zeros(1), deviation, width)
    return int(firsts[0]), weights[0]


@kernel
def _gaussian_rows(means: Floats, deviation: float, width: int) -> tuple[Floats, Integers]:
    weights, firsts, missing = np.zeros((len(means), width)), np.empty(len(means), np.int64), np.zeros(7)
    for row in range(len(means)):
        nearest = math.floor(means[row] + 0.5)
        firsts[row] = nearest - width // 2
        fill_weights(weights[row], means[row] - nearest, deviation, missing)
    return weights, firsts


@kernel
def _folded(weights: Floats, firsts: Integers, count: int, growth: float) -> Floats:
    """A single row of `weights` serves every row."""
    matrix, baseline = np.zeros((len(firsts), count)), min(1 + weights.shape[1] // 16, count // 4 + 1)
    for row in range(len(firsts)):
        for tap in range(weights.shape[1]):
            node, weight = firsts[row] + tap, weights[min(row, len(weights) - 1), tap]
            edge = min(max(node, 0), count - 1)
            matrix[row, edge] += weight
            if node != edge:
                far, near = node - edge, baseline if node > edge else -baseline
                part = math.expm1(far * growth) / -math.expm1(-near * growth) if growth else far / near
                matrix[row, edge] += weight * part
                matrix[row, edge - near] -= weight * part
    return matrix
