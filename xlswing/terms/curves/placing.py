"""Where a curve's rows fall in a contract's time, given its time zone and the hour at which its days begin.

With exercise by the hour that is elapsed time. With exercise by the day each day counts the same, so the
23, 24 or 25 hours of a day or a gas day are spread evenly over its date, which keeps their average.
"""

import collections
import dataclasses
import datetime as dt
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.core.clock import as_datetime
from xlswing.core.errors import show
from xlswing.core.zones import SECONDS_A_DAY, to_utc, wall_seconds
from xlswing.terms.scalars.gas_days import Delivery, Doubt

_HOUR = 3600


class Placed(NamedTuple):
    """`spans` are in days from today, and `rows` says which row of the table gives each its value."""

    rows: list[int]
    spans: Floats


@dataclasses.dataclass(frozen=True)
class Placer:
    name: str
    today: dt.date
    delivery: Delivery

    @property
    def _now(self) -> float:
        return wall_seconds(as_datetime(self.today))

    def _utc(self, wall: Floats, fold: int = 0) -> Floats:
        zone = self.delivery.zone_of_hours
        return wall.copy() if zone is None else to_utc(wall.ravel(), zone, fold).reshape(wall.shape)

    def _days_from_today(self, utc: Floats) -> Floats:
        if self.delivery.by_hour:
            return (utc - self._utc(np.array([self._now]), getattr(self.today, "fold", 0))) / SECONDS_A_DAY
        days = np.unique(np.unique(utc // SECONDS_A_DAY)[:, None] + np.arange(-2, 3)) * SECONDS_A_DAY
        begins = self._utc(days + _HOUR * self.delivery.day_start)
        return np.interp(utc, begins, (days - self._now) / SECONDS_A_DAY)

    def days_around_today(self, count: int) -> list[float]:
        """When today began, and when each of the next days begins."""
        if not self.delivery.by_hour:
            return (np.arange(count) - self._now % SECONDS_A_DAY / SECONDS_A_DAY).tolist()
        began = self._now - (self._now - _HOUR * self.delivery.day_start) % SECONDS_A_DAY
        return self._days_from_today(self._utc(began + SECONDS_A_DAY * np.arange(count))).tolist()

    def place(self, spans: Floats, timed: Any, firsts: Sequence[Any], quoted: Any) -> Placed:
        """`spans` are on the wall clock. `timed` marks the rows with a time of day, and `quoted` a value."""
        wall = np.round(self._now + spans * SECONDS_A_DAY)
        wall[~timed] += _HOUR * self.delivery.day_start
        lengths, utc, rows = wall[:, 1] - wall[:, 0], self._utc(wall), np.arange(len(wall))
        short = timed & (lengths <= _HOUR)
        utc[short, 1] = utc[short, 0] + lengths[short]
        # How much later the second pass is. For a time that clocks skip this is negative.
        later = np.where(short & quoted, self._utc(wall[:, 0], 1) - utc[:, 0], 0)
        days = wall[:, 0] // SECONDS_A_DAY
        dropped: list[int] = []
        doubled: list[int] = []
        for day in self._days_of_change(days[short & quoted]):
            inside = np.flatnonzero(short & quoted & (days == day))
            passes = _passes(wall[inside, 0], [getattr(firsts[row], "fold", 0) for row in inside.tolist()])
            begin, end = self._utc(np.array([day, day + 1]) * SECONDS_A_DAY)
            if np.ptp(lengths[inside]) == 0 and lengths[inside].sum() == end - begin:
                # Numbered hours and stamps that end their hour misplace the change, but not their order.
                inside = inside[np.lexsort((wall[inside, 0], passes, wall[inside, 0] // _HOUR))]
                utc[inside] = begin + lengths[inside[0]] * (np.arange(len(inside))[:, None] + [0, 1])
                continue
            utc[inside] += (passes * np.maximum(later[inside], 0))[:, None]
            skipped = inside[later[inside] < 0].tolist()
            single = [] if passes.any() else inside[later[inside] > 0].tolist()
            self._doubt(wall[skipped, 0], "skip, so that row is left out")
            self._doubt(wall[single, 0], "show twice, so both hours take that row")
            dropped, doubled = dropped + skipped, doubled + single
        rows = np.delete(rows, dropped)
        utc = np.vstack([utc[rows], utc[doubled] + later[doubled, None]])
        return Placed([*rows.tolist(), *doubled], self._days_from_today(utc))

    def _days_of_change(self, days: Floats) -> list[float]:
        days = np.unique(days)
        ends = self._utc((days[:, None] + [0, 1]) * SECONDS_A_DAY - [1, 0])
        return days[ends[:, 1] - ends[:, 0] != SECONDS_A_DAY + 1].tolist()

    def _doubt(self, wall: Floats, fate: str) -> None:
        if len(wall):
            moment = dt.datetime(1970, 1, 1) + dt.timedelta(seconds=wall.min())
            text = (
                f"{self.name} has one row for {moment:%Y-%m-%d %H:%M}, which clocks in {self.delivery.zone} "
                f"{fate}: if its times are not local, give them with their offset or under a heading of UTC."
            )
            self.delivery.doubts.append(Doubt(moment.date(), text))

    def note_part_days(self, edges: Floats, heights: Floats) -> None:
        """A day's average needs all its hours. The message can give the true hours only from here."""
        if self.delivery.by_hour or self.name not in ("forward", "strike"):
            return
        gaps = np.isnan([np.nan, *heights, np.nan])
        days = edges[gaps[:-1] != gaps[1:]] + self._now % SECONDS_A_DAY / SECONDS_A_DAY
        for ahead in np.floor(days[abs(days - days.round()) > 1e-7]).tolist():
            day, hour = dt.date.fromordinal(self.today.toordinal() + int(ahead)), self.delivery.day_start
            which = f"the gas day {show(day)}, from {hour:02}:00 to {hour:02}:00" if hour else show(day)
            text = f"{self.name} covers only part of {which}: give rows for all its hours."
            self.delivery.doubts.append(Doubt(day, text, refuses=True))


def _passes(starts: Floats, folds: list[int]) -> Any:
    """1 for each row that is the second pass of its time: as its offset said, or else by order."""
    if any(folds):
        return np.array(folds)
    order = slice(None, None, -1 if starts[0] > starts[-1] else 1)
    seen: collections.Counter[float] = collections.Counter()
    passes = []
    for start in starts[order].tolist():
        passes.append(min(seen[start], 1))
        seen[start] += 1
    return np.array(passes)[order]
