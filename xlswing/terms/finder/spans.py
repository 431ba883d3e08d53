"""When each row of a table of hours begins and ends."""

import collections
import datetime as dt
import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from xlswing.terms.finder.columns import Column
from xlswing.terms.finder.numbered_hours import clock_times
from xlswing.terms.scalars.cells import Rows, cell_at
from xlswing.terms.scalars.dates import read_date
from xlswing.terms.scalars.locale_inference import settled
from xlswing.terms.scalars.stamps import DAY, HOUR, Stamp

Span = tuple[dt.datetime, dt.datetime | None]


class Timing(NamedTuple):
    """One way to tell when each row holds. `date` is the day, if `time` gives only the time of day."""

    time: Column
    end: Column | None = None
    date: Column | None = None
    #: Numbers the parts of each numbered hour.
    part: Column | None = None
    #: Whether a day has several rows, or each row an interval.
    by_hour: bool = False

    def __str__(self) -> str:
        start = " with ".join(str(column) for column in (self.date, self.time, self.part) if column)
        return f"{start} to {self.end}" if self.end else start

    @property
    def day(self) -> Column:
        return self.date or self.time

    @property
    def columns(self) -> list[Column]:
        return [column for column in (self.date, self.time, self.part, self.end) if column]

    @property
    def variety(self) -> int:
        """How many rows of the sample it tells apart."""
        return len(set(zip(*(map(str, column.cells) for column in self.columns), strict=True)))


def read_spans(name: str, timing: Timing, rows: Rows, are_ends: bool = False) -> list[Span]:
    """When each row's price starts to hold, and when it stops if the table says."""
    time, found = timing.time, timing.time.read(name, rows)
    if time.kind == "interval":
        return list(zip(*(_moments(name, rows, side) for side in zip(*found, strict=True)), strict=True))
    days = _moments(name, rows, timing.date.read(name, rows)) if timing.date else []
    if time.kind == "count":
        found = clock_times(name, time.label, [day.date() for day in days], found)
        if timing.part:
            parts = timing.part.read(name, rows)
            first, step = min(parts), HOUR / (max(parts) - min(parts) + 1)
            starts = [start + (part - first) * step for (start, _), part in zip(found, parts, strict=True)]
            found = [(start, start + step) for start in starts]
    if time.kind in ("count", "hours"):
        return [(day + start, day + end) for day, (start, end) in zip(days, found, strict=True)]
    if time.kind == "stamp":
        clocks, moments = {stamp.clock for stamp in found}, _moments(name, rows, found)
    else:
        clocks, moments = set(found), [day + clock for day, clock in zip(days, found, strict=True)]
    if are_ends or time.is_end or (DAY in clocks and dt.timedelta() not in clocks):
        return _ending_at(_with_late_midnights(moments) if time.kind == "clock" else moments)
    if timing.end is None or any(timing.end.find(cell_at(row, timing.end.at)) is None for _, row in rows):
        return [(moment, None) for moment in moments]
    ends = timing.end.read(name, rows)
    if time.kind == "stamp":
        return list(zip(moments, _moments(name, rows, ends), strict=True))
    return [
        (at, at + ((end - start) % DAY or DAY)) for at, start, end in zip(moments, found, ends, strict=True)
    ]


def _moments(name: str, rows: Rows, stamps: Sequence[Stamp]) -> list[dt.datetime]:
    numbers = {stamp.day: number for (number, _), stamp in zip(rows[::-1], stamps[::-1], strict=True)}
    cells = sorted(numbers, key=numbers.__getitem__)
    midnights = {
        cell: dt.datetime.combine(read_date(f"the date in {name} row {numbers[cell]}", text), dt.time.min)
        for cell, text in zip(cells, settled(f"a date of {name}", cells), strict=True)
    }
    return [midnights[stamp.day] + stamp.clock for stamp in stamps]


def run_from_midnight(moments: Sequence[dt.datetime]) -> tuple[bool, bool]:
    """Whether the times make whole days as the starts of intervals, and whether they do as their ends."""
    times = sorted(set(moments))
    if len(times) < 3:
        return False, False
    starts, ends = (
        (times[0], times[-1] + (times[-1] - times[-2])),
        (times[0] - (times[1] - times[0]), times[-1]),
    )
    return all(at.time() == dt.time.min for at in starts), all(at.time() == dt.time.min for at in ends)


def _with_late_midnights(ends: list[dt.datetime]) -> list[dt.datetime]:
    """An end at 00:00 closes the date beside it, unless the rows stop with one and do not start with one."""
    if min(ends).time() == dt.time.min != max(ends).time():
        return [end + DAY * (end.time() == dt.time.min) for end in ends]
    return ends


def steps_by_day(moments: Iterable[dt.datetime]) -> dict[dt.date, dt.timedelta]:
    """The shortest step between the times of each day. A day with one time takes the shortest of all."""
    steps: dict[dt.date, dt.timedelta] = {}
    for before, after in itertools.pairwise(sorted(set(moments))):
        if before.date() == after.date():
            steps[after.date()] = min(after - before, steps.get(after.date(), DAY))
    shortest = min(steps.values(), default=HOUR)
    return collections.defaultdict(lambda: shortest, steps)


def _ending_at(ends: list[dt.datetime]) -> list[Span]:
    just_before = [end - dt.timedelta(seconds=1) for end in ends]
    steps = steps_by_day(just_before)
    return [(end - steps[moment.date()], end) for end, moment in zip(ends, just_before, strict=True)]
