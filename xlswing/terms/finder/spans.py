"""Which columns of a downloaded table say when each price holds, and the times that they give."""

import collections
import datetime as dt
import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from xlswing.core.errors import refusal
from xlswing.terms.finder.numbered_hours import clock_times
from xlswing.terms.scalars.cells import Rows, cell_at
from xlswing.terms.scalars.dates import is_dated, read_date
from xlswing.terms.scalars.locale_inference import settled
from xlswing.terms.scalars.market_labels import is_market_label
from xlswing.terms.scalars.stamps import (
    DAY,
    HOUR,
    Heading,
    Stamp,
    find_clock,
    find_count,
    find_hours,
    find_interval,
    find_stamp,
)

_SAMPLE, _WIDEST = 30, 120
#: Kinds of column that tell the time by themselves, and those that need a date beside them.
_WHOLE, _WITHIN_DAY = ("interval", "stamp"), ("hours", "clock", "count")

Span = tuple[dt.datetime, dt.datetime | None]


class TimeColumn(NamedTuple):
    """`kind` is interval, stamp, date, hours, clock or count. `find` reads a cell, or gives None."""

    at: int
    kind: str
    label: Any
    find: Callable[[Any], Any]
    in_utc: bool

    @property
    def is_end(self) -> bool:
        heading = Heading.of(self.label)
        return heading.is_end_of_stamps if self.kind == "stamp" else self.kind == "clock" and heading.is_end

    def read(self, name: str, rows: Rows) -> list[Any]:
        cells = [cell_at(row, self.at) for _, row in rows]
        found = {cell: self.find(cell) for cell in set(cells)}
        for (number, _), cell in zip(rows, cells, strict=True):
            if found[cell] is None:
                raise refusal(f"the time in {name} row {number}", cell, "write it as in the other rows")
        return [found[cell] for cell in cells]


class Layout(NamedTuple):
    """`time` is the column that is read, with `date` if it needs one. `columns` are all that hold times."""

    time: TimeColumn
    date: TimeColumn | None
    end: TimeColumn | None
    part: TimeColumn | None
    columns: list[TimeColumn]


def find_layout(header: Sequence[Any], rows: Rows) -> Layout | None:
    """None unless the table has intervals in one cell, or several times in a day."""
    sample = [row for _, row in (rows if len(rows) < 2 * _SAMPLE else rows[:_SAMPLE] + rows[-_SAMPLE:])]
    width = min(max(map(len, sample)), _WIDEST)
    found = (_classify(at, cell_at(header, at), [cell_at(row, at) for row in sample]) for at in range(width))
    columns = [column for column in found if column]
    dates = [column for column in columns if column.kind == "date"]
    date = max(dates, key=lambda column: "deliver" in str(column.label).lower(), default=None)

    def variety(*chosen: TimeColumn | None) -> int:
        return len({tuple(str(cell_at(row, c.at)) for c in chosen if c) for row in sample})

    def tells_hours(column: TimeColumn) -> bool:
        if column.kind == "stamp":
            stamps = set(filter(None, (column.find(cell_at(row, column.at)) for row in sample)))
            return len({stamp.day for stamp in stamps}) < len(stamps)
        if column.kind in _WITHIN_DAY:
            return date is not None and variety(date, column) >= 1.5 * variety(date)
        return column.kind == "interval"

    telling = {c: variety(c, None if c.kind in _WHOLE else date) for c in columns if tells_hours(c)}
    counts = [column for column in telling if column.kind == "count"]
    hours = next((column for column in counts if Heading.of(column.label).counts_hours), None)
    part = next((c for c in counts if hours and c != hours and variety(c) <= 12), None)
    if hours and part:
        telling[hours] = variety(date, hours, part)
        del telling[part]
    # A column such as the time of publication tells fewer rows apart.
    best = [column for column, count in telling.items() if count >= 0.9 * max(telling.values())]
    if not best:
        return None
    time = min(best, key=lambda column: (column.in_utc, column.is_end))
    if time.kind != "interval" and _has_deliveries(sample, width, columns, telling[time]):
        return None
    alike = [c for c in columns if c != time and (c.kind, c.in_utc) == (time.kind, time.in_utc)]
    ends = [c for c in alike if c.is_end or (c.at == time.at + 1 and c.label is None and c.kind == "stamp")]
    end = ends[0] if ends and not time.is_end else None
    return Layout(time, None if time.kind in _WHOLE else date, end, part if time == hours else None, columns)


def _has_deliveries(sample: list[list[Any]], width: int, columns: list[TimeColumn], times: int) -> bool:
    """Whether a column of days or periods changes from row to row. The times are then those of the quotes."""
    timed = {column.at for column in columns if column.kind != "date"}
    for at in set(range(width)) - timed:
        cells = {cell for row in sample if isinstance(cell := cell_at(row, at), str | dt.date)}
        if sum(is_dated(cell) or is_market_label(cell) for cell in cells) > max(0.7 * times, 1):
            return True
    return False


def _classify(at: int, label: Any, cells: list[Any]) -> TimeColumn | None:
    heading, cells = Heading.of(label), [cell for cell in cells if cell is not None]
    serials = heading.is_time or (at == 0 and label is None)
    if not cells or (not serials and all(isinstance(cell, float) for cell in cells)):
        return None
    fractions = heading.is_time and all(not isinstance(cell, float) or cell <= 1 for cell in cells)
    finders: dict[str, Callable[[Any], Any]] = {
        "interval": find_interval,
        "stamp": lambda cell: find_stamp(cell, serials),
        "hours": find_hours,
        "clock": lambda cell: find_clock(cell, fractions),
    }
    if heading.counts_hours or heading.counts_periods:
        finders["count"] = find_count
    in_utc = "utc" in heading.words or str(cells[0]).endswith("Z")
    for kind, find in finders.items():
        found = [value for value in map(find, cells) if value is not None]
        if 2 * len(found) > len(cells):
            dates_only = kind == "stamp" and not any(stamp.clock for stamp in found)
            return TimeColumn(at, "date" if dates_only else kind, label, find, in_utc)
    return None


def read_spans(name: str, layout: Layout, rows: Rows) -> list[Span]:
    """When each row's price starts to hold, and when it stops if the table says."""
    time, found = layout.time, layout.time.read(name, rows)
    if time.kind == "interval":
        return list(zip(*(_moments(name, rows, side) for side in zip(*found, strict=True)), strict=True))
    days = _moments(name, rows, layout.date.read(name, rows)) if layout.date else []
    if time.kind == "count":
        found = clock_times(name, time.label, [day.date() for day in days], found)
        if layout.part:
            parts = layout.part.read(name, rows)
            first, step = min(parts), HOUR / (max(parts) - min(parts) + 1)
            starts = [start + (part - first) * step for (start, _), part in zip(found, parts, strict=True)]
            found = [(start, start + step) for start in starts]
    if time.kind in ("count", "hours"):
        return [(day + start, day + end) for day, (start, end) in zip(days, found, strict=True)]
    if time.kind == "stamp":
        clocks, moments = {stamp.clock for stamp in found}, _moments(name, rows, found)
    else:
        clocks, moments = set(found), [day + clock for day, clock in zip(days, found, strict=True)]
    if time.is_end or (DAY in clocks and dt.timedelta() not in clocks):
        return _ending_at(_with_late_midnights(moments) if time.kind == "clock" else moments)
    if layout.end is None or any(layout.end.find(cell_at(row, layout.end.at)) is None for _, row in rows):
        return [(moment, None) for moment in moments]
    ends = layout.end.read(name, rows)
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
