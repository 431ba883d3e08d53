"""The values of an index for which a leg is solved, and how each cell is valued from those solves.

A cell needs the value at its own price and its own index. That bends sharply in either alone, at the scale of
one day's move. But the index rises with the price, and along the line on which they move together the value
is smooth. So a price reads each solve on that line, and needs only a few. A policy must be known off the line
too, and takes many.
"""

import math
from typing import NamedTuple

import numpy as np

from xlswing.contracts.description import Fixing
from xlswing.core.arrays import Floats, Integers
from xlswing.core.clock import INSTANT
from xlswing.methods.grid.transition.lattice import Lattice, lagrange_weights

_POINTS, _MOST_INDEXES = 8, 160
#: Along the line: the most nodes from one solve to the next, per root of a step, and the most log price.
_STRIDE, _LOG_STRIDE = 0.7, 0.25


class Indexes(NamedTuple):
    """What the index adds to the price of a unit in each solve, and its weight [index, cell] at `place`."""

    values: Floats
    weights: Floats
    place: int
    #: The cells and weights [index, row of the main axis, point] that read a solve on the line, if any.
    line: tuple[Integers, Floats] | None = None

    def share(self, at: int, solved: Floats) -> Floats:
        """What solve number `at` adds to the values [state, cell]."""
        if self.line is None:
            return self.weights[at] * solved
        read = np.einsum("srp,rp->sr", solved[:, self.line[0][at]], self.line[1][at])
        return (read[:, :, None] * self.weights[at].reshape(read.shape[1], -1)).reshape(solved.shape)


class Layout(NamedTuple):
    """`size` indexes, evenly spaced from that of one cell to that of another."""

    lowest: int
    highest: int
    size: int
    on_line: bool


def index_on(lattice: Lattice, fixing: Fixing, states: Floats) -> Floats:
    """Before its weight, for the model's states on the day of the fixing."""
    model = lattice.factors.model
    if lattice.is_certain:
        return np.full(states.shape[1], model.forwards(fixing.days).mean())
    return model.forwards_given(states, fixing.time, fixing.days).mean(axis=0)


class CellIndexes:
    """Each cell's index on the day of a fixing.

    It is interpolated in its logarithm, unless prices are normal.
    """

    def __init__(self, lattice: Lattice, fixing: Fixing) -> None:
        self._lattice, self._fixing = lattice, fixing
        self._place = int(lattice.factors.times.searchsorted(fixing.time - INSTANT))
        self._states = lattice.model_states(self._place)
        self._additive = lattice.factors.model.additive
        self._found = index_on(lattice, fixing, self._states)
        self._scaled = self._found if self._additive else np.log(self._found)

    def layout(self, dates: Floats | None = None, decided: Floats | None = None) -> Layout:
        """Given the leg's `dates` and their deadlines, it is on the line if that takes fewer solves."""
        likely = np.flatnonzero(self._lattice.likely_cells(self._place))
        lowest, highest = (int(likely[pick(self._scaled[likely])]) for pick in (np.argmin, np.argmax))
        width = self._scaled[highest] - self._scaled[lowest]
        if not width > 1e-9 * (1 + abs(self._scaled[highest])):
            return Layout(lowest, lowest, 1, False)
        count = max(min(math.ceil(width / self._lattice.strike_spacing - 1e-6), _MOST_INDEXES) + 1, 4)
        spacing = 0.0 if dates is None or decided is None else self._spacing_on_line(dates, decided)
        fewer = max(math.ceil(width / spacing) + 1, 6) if spacing else count
        return Layout(lowest, highest, min(count, fewer), fewer < count)

    def _spacing_on_line(self, dates: Floats, decided: Floats) -> float:
        """Set by the date whose margin moves fastest along the line, for how smooth its kink is by then."""
        lattice, fixing, pair = self._lattice, self._fixing, self._lattice.origin + np.array([-1, 1])
        rows = self._scaled.reshape(-1, lattice.shape[0])
        if not (np.diff(rows) > 0).all() or not 0 < lattice.axes[0].origin < lattice.shape[0] - 1:
            return 0.0
        forwards = lattice.factors.model.forwards_given(self._states[:, pair], fixing.time, dates)
        margins = np.diff(forwards - fixing.weight * self._found[pair])[:, 0] / (2 * lattice.axes[0].spacing)
        speeds = abs(margins) / (1.0 if self._additive else forwards.mean(axis=1))
        steps = np.maximum((decided - fixing.time) / np.median(np.diff(lattice.factors.times)), 1)
        nodes = min(1 / max((speeds / np.sqrt(steps)).max(), 1e-9), _STRIDE * math.sqrt(steps[-1]))
        if not self._additive:
            nodes = min(nodes, _LOG_STRIDE / lattice.resolution.density / lattice.axes[0].spacing)
        return nodes * float(np.diff(self._scaled[pair])[0]) / 2

    def indexes(self, layout: Layout) -> Indexes:
        even = np.linspace(self._scaled[layout.lowest], self._scaled[layout.highest], layout.size)
        values, cells = even if self._additive else np.exp(even), np.arange(self._lattice.cells)
        weights = np.zeros((layout.size, len(cells)))
        if not layout.on_line:
            weights[:] = self._weights(even, values, cells)
            return Indexes(self._fixing.weight * values, weights, self._place)
        rows = cells.reshape(-1, self._lattice.shape[0])
        for row in rows:
            # A row takes the solves whose line crosses it, and at least two.
            first, stop = even.searchsorted(self._scaled[row[[0, -1]]] + [-1e-12, 1e-12])
            first = min(first, layout.size - 2)
            crossing = slice(first, max(stop, first + 2))
            weights[crossing, row] = self._weights(even[crossing], values[crossing], row)
        return Indexes(self._fixing.weight * values, weights, self._place, self._line(even, rows))

    def _line(self, even: Floats, rows: Integers) -> tuple[Integers, Floats]:
        """Where each row has each index. A second pass takes out what linear interpolation missed."""
        aims = even[:, None].repeat(len(rows), axis=1)
        for _ in range(2):
            places = [
                np.interp(aim, self._scaled[row], row - row[0]) for aim, row in zip(aims.T, rows, strict=True)
            ]
            nodes, parts = lagrange_weights(np.array(places).T.ravel(), rows.shape[1], _POINTS)
            cells, weights = nodes.reshape(*aims.shape, -1) + rows[:, :1], parts.reshape(*aims.shape, -1)
            aims += even[:, None] - (self._scaled[cells] * weights).sum(axis=2)
        return cells, weights

    def _weights(self, even: Floats, values: Floats, cells: Integers) -> Floats:
        """[index, cell]"""
        scaled, count = self._scaled[cells], len(even)
        weights = np.zeros((count, len(cells)))
        points, parts = lagrange_weights(np.interp(scaled, even, np.arange(count)), count, _POINTS)
        weights[points, np.arange(len(cells))[:, None]] = parts
        for edge, inside, beyond in ((0, 1, scaled < even[0]), (-1, -2, scaled > even[-1]))[
            : 2 * (count > 1)
        ]:
            # Past the likely cells the value goes on linearly in the index.
            part = (self._found[cells[beyond]] - values[edge]) / (values[edge] - values[inside])
            weights[edge, beyond], weights[inside, beyond] = 1 + part, -part
        return weights
