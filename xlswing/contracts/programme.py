"""The best plan at known prices as a linear programme, which is exact where the states of rules are not."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import optimize, sparse

from xlswing.contracts.description import PROGRAMMED, Scenarios
from xlswing.core.arrays import Floats, Integers


class Programme:
    """`up`, `down` and `level` have a row for each date: the rise, the fall, and the net rise by its end."""

    def __init__(self, ranges: Floats, gains: Floats, retained: Floats | None = None) -> None:
        """`ranges` is [least or most, date], and `gains` is [UP or DOWN, date] for a unit, discounted.

        The share `retained` of each date's level is left on the next.
        """
        dates = ranges.shape[1]
        self.up, self.down, self.level = (
            sparse.eye(dates, 3 * dates, dates * at, format="csr") for at in range(3)
        )
        #: Times a row for each date, it gives the rows of the dates before.
        self.before = sparse.eye(dates, k=-1, format="csr")
        #: The level before each date's move.
        self.carried = (
            self.before @ sparse.diags(np.ones(dates) if retained is None else retained) @ self.level
        )
        free = np.outer([-np.inf, np.inf], np.ones(dates))
        self._ends = [np.maximum(ranges, 0), np.maximum(-ranges[::-1], 0), free]
        self._gains, self._unit = [*gains, np.zeros(dates)], float(np.abs(ranges).max()) or 1.0
        self._fixed = 0.0
        self._rows: list[tuple[Any, Floats]] = []
        #: For each soft limit: its row, and the sign with which what it misses by is added.
        self._misses: list[tuple[int, float]] = []
        self.keep(self.level - self.carried - self.up + self.down, 0.0, 0.0)

    def sums(self, firsts: Sequence[int] | Integers, stops: Sequence[int] | Integers) -> Any:
        """Times a row for each date, it gives their sums over these runs of dates."""
        dates = [np.arange(first, stop) for first, stop in zip(firsts, stops, strict=True)]
        starts = np.cumsum([0, *map(len, dates)])
        shape = len(dates), self.up.shape[0]
        return sparse.csr_matrix((np.ones(starts[-1]), np.concatenate(dates), starts), shape)

    def keep(self, rows: Any, least: Floats | float, most: Floats | float) -> None:
        self._rows.append((rows, np.array([np.broadcast_to(end, rows.shape[0]) for end in (least, most)])))

    def soften(self, sign: float, penalty: float) -> None:
        """The last row may fall short, with a `sign` of 1, or exceed, at this price for a unit."""
        self._misses.append((sum(rows.shape[0] for rows, _ in self._rows) - 1, sign))
        self._ends.append(np.array([[0.0], [np.inf]]))
        self._gains.append(np.array([-penalty]))

    def earn(self, on_level: Floats, fixed: float) -> None:
        """Adds discounted cash: for each unit of each date's `level`, and whatever the plan."""
        self._gains[2], self._fixed = self._gains[2] + on_level, self._fixed + fixed

    def best(self, scenarios: Scenarios | None = None) -> float | None:
        """None if the solver finds no plan. The plan is left with the `scenarios`."""
        matrix, gains = sparse.vstack([rows for rows, _ in self._rows]), np.concatenate(self._gains)
        if self._misses:
            places, signs = zip(*self._misses, strict=True)
            misses = sparse.coo_matrix((signs, (places, range(len(signs)))), (matrix.shape[0], len(signs)))
            matrix = sparse.hstack([matrix, misses])
        limits, scale = np.hstack([ends for _, ends in self._rows]) / self._unit, np.abs(gains).max() or 1.0
        found = optimize.milp(
            -gains / scale,
            bounds=tuple(np.hstack(self._ends) / self._unit),
            constraints=optimize.LinearConstraint(matrix.tocsr(), *limits),
        )
        if not found.success:
            return None
        if scenarios is not None:
            quantities = (self.up - self.down) @ found.x[: self.up.shape[1]]
            scenarios.plans[PROGRAMMED] = self._unit * np.where(abs(quantities) > 1e-9, quantities, 0.0)
        return float(-found.fun * scale * self._unit + self._fixed)
