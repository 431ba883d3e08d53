"""A price axis that spans the prices and no more.

A spreadsheet starts an axis at 0 unless its numbers are very close, and no formula can set its ends. So the
chart's own axis runs from 0 to `STEPS`, prices are drawn as heights on it, and cells give its labels.
"""

import itertools
import math
from typing import NamedTuple, Self

import numpy as np

from xlswing.core.arrays import Floats

STEPS = 5


class PriceAxis(NamedTuple):
    lowest: float
    step: float

    @classmethod
    def around(cls, prices: Floats) -> Self:
        low, high = float(np.nanmin(prices)), float(np.nanmax(prices))
        # A flat price would otherwise be magnified until its rounding filled the chart.
        margin = 0.01 * (max(high - low, abs(high) / 10) or 1.0)
        low, high = low - margin * (low != 0), high + margin
        powers = itertools.count(math.floor(math.log10((high - low) / STEPS)))
        steps = (size * 10.0**power for power in powers for size in (1, 2, 2.5, 3, 4, 5, 6, 8))
        axes = (cls(math.floor(low / step) * step, step) for step in steps)
        return next(axis for axis in axes if axis.lowest + STEPS * axis.step >= high)

    @property
    def labels(self) -> list[str]:
        return [f"{round(self.lowest + at * self.step, 12) + 0.0:,.10g}" for at in range(STEPS + 1)]

    def heights(self, prices: Floats) -> Floats:
        return (prices - self.lowest) / self.step
