"""Regression functions of the coordinates: global polynomials, or linear functions on adaptive cells.

The cells follow Bouchard and Warin: the sample is cut at quantiles of the price, each slice at its own
quantiles of the second coordinate, and so on, so that every cell holds the same number of paths.
"""

import dataclasses
import itertools
import math
from typing import Protocol

import numpy as np

from xlswing.core.arrays import Floats, Integers
from xlswing.core.jit import kernel

#: In widths of a cell. Beyond that the functions are constant.
_EXTRAPOLATION = 2


class Basis(Protocol):
    def at(self, prices: Floats, coordinates: Floats) -> tuple[Integers, Floats]:
        """Each path's cell, and the functions there as [function, path]. The first is 1."""


@dataclasses.dataclass(frozen=True)
class BasisRule:
    """Polynomials of total `degree` if that is given, or else `cuts[c]` slices along coordinate c."""

    cuts: tuple[int, ...]
    degree: int | None = None

    def __str__(self) -> str:
        if self.degree is None:
            return f"linear on {' by '.join(map(str, self.cuts))} cells"
        return f"polynomials of degree {self.degree}"

    @property
    def cells(self) -> int:
        return math.prod(self.cuts)

    @property
    def functions(self) -> int:
        return math.comb(len(self.cuts) + (self.degree or 1), len(self.cuts))

    def adapted_to(self, prices: Floats, coordinates: Floats) -> Basis:
        if self.degree is None:
            return _Cells(prices, coordinates, self.cuts)
        return _Polynomials(coordinates, self.degree)


def _inverse_scale(std_dev: Floats, centre: Floats) -> Floats:
    """Zero where a coordinate varies by no more than rounding."""
    return np.divide(1, std_dev, out=np.zeros(std_dev.shape), where=std_dev > 1e-9 * np.abs(centre))


class _Polynomials:
    """Chebyshev's on the range of the sample, and constant beyond it."""

    def __init__(self, coordinates: Floats, degree: int) -> None:
        low, high = coordinates.min(axis=1, keepdims=True), coordinates.max(axis=1, keepdims=True)
        self._centre, self._degree = (low + high) / 2, degree
        self._scale = _inverse_scale((high - low) / 2, self._centre)
        powers = itertools.product(range(degree + 1), repeat=len(coordinates))
        self._powers = np.array([each for each in powers if sum(each) <= degree])

    def at(self, prices: Floats, coordinates: Floats) -> tuple[Integers, Floats]:
        scaled = np.clip((coordinates - self._centre) * self._scale, -1, 1)
        tables = np.polynomial.chebyshev.chebvander(scaled, self._degree)
        factors = [table.T[powers] for table, powers in zip(tables, self._powers.T, strict=True)]
        return np.zeros(coordinates.shape[1], np.intp), np.prod(factors, axis=0)


class _Cells:
    def __init__(self, prices: Floats, coordinates: Floats, cuts: tuple[int, ...]) -> None:
        self._edges: list[Floats] = []
        cell, count = np.zeros(coordinates.shape[1], np.intp), 1
        for values, slices in zip((prices, *coordinates[1:]), cuts, strict=True):
            self._edges.append(np.array([_quantiles(values[cell == c], slices) for c in range(count)]))
            _narrow(cell, values, self._edges[-1])
            count *= slices
        self._centre, std_dev, self._low, self._high = _summary(cell, coordinates, count)
        self._scale = _inverse_scale(std_dev, self._centre)
        # Only the first is extrapolated, and not far: a large jump would magnify the noise in its slope.
        margin = _EXTRAPOLATION * (self._high[0] - self._low[0])
        self._low[0] -= margin
        self._high[0] += margin

    def at(self, prices: Floats, coordinates: Floats) -> tuple[Integers, Floats]:
        cell = np.zeros(coordinates.shape[1], np.intp)
        for values, edges in zip((prices, *coordinates[1:]), self._edges, strict=True):
            _narrow(cell, values, edges)
        return cell, _linear(cell, coordinates, self._centre, self._scale, self._low, self._high)


def _quantiles(values: Floats, slices: int) -> Floats:
    """Inner edges. Each is a value of the sample or minus infinity, so no cell within reach is empty."""
    if slices == 1 or not len(values):
        return np.full(slices - 1, -np.inf)
    ordered = np.sort(values)
    edges = ordered[np.arange(1, slices) * len(values) // slices]
    return np.where(edges > ordered[0], edges, -np.inf)


@kernel
def _narrow(cell: Integers, values: Floats, edges: Floats) -> None:
    inner = edges.shape[1]
    for path in range(len(cell)):
        below = 0
        for edge in range(inner):
            below += values[path] >= edges[cell[path], edge]
        cell[path] = cell[path] * (inner + 1) + below


@kernel
def _summary(cell: Integers, coordinates: Floats, cells: int) -> tuple[Floats, Floats, Floats, Floats]:
    """The mean, standard deviation, least and greatest of each [coordinate, cell]."""
    shape = len(coordinates), cells
    count, mean, scatter = np.zeros(shape), np.zeros(shape), np.zeros(shape)
    low, high = np.zeros(shape), np.zeros(shape)
    for axis in range(len(coordinates)):
        for path in range(len(cell)):
            at, value = (axis, cell[path]), coordinates[axis, path]
            low[at] = min(low[at], value) if count[at] else value
            high[at] = max(high[at], value) if count[at] else value
            count[at] += 1
            gap = value - mean[at]
            mean[at] += gap / count[at]
            scatter[at] += gap * (value - mean[at])
        for each in range(cells):
            scatter[axis, each] = math.sqrt(scatter[axis, each] / max(count[axis, each], 1.0))
    return mean, scatter, low, high


@kernel
def _linear(
    cell: Integers, coordinates: Floats, centre: Floats, scale: Floats, low: Floats, high: Floats
) -> Floats:
    functions = np.ones((len(coordinates) + 1, len(cell)))
    for axis in range(len(coordinates)):
        for path in range(len(cell)):
            at = axis, cell[path]
            within = min(max(coordinates[axis, path], low[at]), high[at])
            functions[axis + 1, path] = (within - centre[at]) * scale[at]
    return functions
