"""Today in a dated curve. Its own price stands apart from the quotes, and an end-of-day curve has none."""

import dataclasses
import datetime as dt
import math
from collections.abc import Collection, Sequence

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.terms.curves.layers import layered
from xlswing.terms.scalars.market_labels import prompt_of
from xlswing.terms.tables.series import DatedRows

#: Edges in days from the valuation date, and the value between each and the next.
Steps = tuple[Floats, Floats]

_HALF_SECOND = 0.5 / 86_400
_FRIDAY = 4
_LONGEST_DAY = 25 / 24 + _HALF_SECOND
#: The curves that the market quotes. A strike that begins tomorrow says nothing of today.
_QUOTED = ("forward", "vol")


@dataclasses.dataclass(frozen=True)
class AroundToday:
    """`spans` are in days from `today`. The rows in `may_straddle` are allowed to overlap others in part."""

    series: DatedRows
    spans: Sequence[tuple[float, float]]
    values: Sequence[float | None]
    may_straddle: Collection[int]
    today: dt.date
    #: When today began, and when each of the next four days begins.
    days: Sequence[float]
    #: Whether a today with no price may take another day's. Its hours cannot take a day's average.
    may_borrow: bool = True

    def steps(self) -> Steps:
        midnight, tomorrow = self.days[:2]
        quoted = [row for row, value in enumerate(self.values) if value is not None]
        # A day that has begun is a fact, and no part of what a month's quote still delivers.
        begun = {
            row
            for row in quoted
            if self.spans[row][1] < tomorrow + _HALF_SECOND
            and (
                self.spans[row][0] > midnight - _HALF_SECOND
                or self.spans[row][1] - self.spans[row][0] < _LONGEST_DAY
            )
        }
        if begun and len(begun) < len(quoted):
            steps = _overlaid(self._layered(set(quoted) - begun), self._layered(begun))
        else:
            steps = self._layered(set(quoted))
        priced_today = any(self.spans[row][1] > midnight + _HALF_SECOND for row in begun)
        if self.series.name not in _QUOTED or priced_today or not self.may_borrow:
            return steps
        return self._with_today(steps, quoted)

    def _layered(self, rows: set[int]) -> Steps:
        values = [value if row in rows else None for row, value in enumerate(self.values)]
        return layered(self.series, self.spans, values, self.may_straddle)

    def _with_today(self, steps: Steps, quoted: list[int]) -> Steps:
        """With no price of its own, today takes that of the next day quoted."""
        days = self.days
        if steps[0][0] > days[3] + _HALF_SECOND:
            return steps
        prompts = {prompt_of(self.series.label(row)): self.values[row] for row in quoted}
        # Beside a balance, what the month's own row leaves for today is only a remainder.
        if "BOM" not in prompts and not np.isnan(_pieces(steps, days[:2])[1]).all():
            return steps
        price = prompts.get("DA", _average(steps, days[1:3]))
        if price is None and self.today.weekday() == _FRIDAY:
            price = _average(steps, days[3:5])
        if price is None:
            return steps
        edges, heights = _overlaid(steps, (_to_seconds(days[:2]), np.array([price])))
        after = int(edges.searchsorted(days[1] - _HALF_SECOND))
        if after < len(heights) and heights[after] == price:
            return np.delete(edges, after), np.delete(heights, after)
        return edges, heights


def _to_seconds(days: Sequence[float]) -> Floats:
    return np.round(np.array(days) * 86_400) / 86_400


def _heights_at(steps: Steps, times: Floats) -> Floats:
    return np.concatenate([[math.nan], steps[1], [math.nan]])[steps[0].searchsorted(times, side="right")]


def _pieces(steps: Steps, day: Sequence[float]) -> tuple[Floats, Floats]:
    """The lengths and values of the steps in one day."""
    cuts = np.unique(np.clip([-math.inf, *steps[0], math.inf], *_to_seconds(day)))
    return np.diff(cuts), _heights_at(steps, cuts[:-1])


def _average(steps: Steps, day: Sequence[float]) -> float | None:
    lengths, heights = _pieces(steps, day)
    mean = heights[0] if len(heights) == 1 else np.average(heights, weights=lengths)
    return None if math.isnan(mean) else float(mean)


def _overlaid(under: Steps, over: Steps) -> Steps:
    edges = np.union1d(under[0], over[0])
    top = _heights_at(over, edges[:-1])
    return edges, np.where(np.isnan(top), _heights_at(under, edges[:-1]), top)
