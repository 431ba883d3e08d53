"""Tables of hours and half-hours as markets publish them, with each row's times read."""

import datetime as dt
from typing import Any, NamedTuple

from xlswing.core.clock import as_datetime, on_wall_clock
from xlswing.core.errors import SwingError
from xlswing.terms.finder.spans import Span, TimeColumn, find_layout, read_spans
from xlswing.terms.hours.offsets import offset_in_heading, offsets_of_interval
from xlswing.terms.scalars.cells import MOST_ROWS, Rows, cell_at, is_error, with_units
from xlswing.terms.scalars.dates import Period, from_serial, read_when
from xlswing.terms.scalars.numerals import is_number
from xlswing.terms.scalars.stamps import (
    HOUR,
    Heading,
    find_clock,
    find_count,
    find_hours,
    find_interval,
    find_stamp,
)
from xlswing.terms.scalars.summaries import is_summary

_ROWS_ABOVE = 60
#: ENTSO-E's mark for a price that is not expected.
_NOT_EXPECTED = "n/e"


class Timed(NamedTuple):
    """A row: its number, when it holds, and its cells but for those of time."""

    number: int
    start: dt.datetime
    end: dt.datetime | None
    cells: list[Any]


class Timetable(NamedTuple):
    """`titles` are the rows above the header. `header` matches each row's `cells`."""

    titles: list[list[Any]]
    header: list[Any]
    rows: list[Timed]
    #: Whether each row's start and end shared a cell.
    in_one_cell: bool
    #: Whether the table shows which end of its interval each time is.
    are_starts: bool


def read_timetable(name: str, rows: Rows, zone: dt.tzinfo | None = None) -> Timetable | None:
    """None for a table of days or periods, or of hours among them, which needs no rewriting.

    Times that the table says are in UTC are put on the clock of `zone`.
    """
    if all(len(row) <= 2 and not any(map(_may_have_clock, row)) for _, row in rows):
        return None
    top = next((at for at, (_, row) in enumerate(rows[:_ROWS_ABOVE]) if _is_priced(row)), None)
    if top is None:
        return None
    # A row with a time is kept whatever its price, so that a mistyped one is refused.
    key = next(at for at, cell in enumerate(rows[top][1]) if _is_time(cell))
    while top and len(rows[top - 1][1]) == len(rows[top][1]) and _is_dated_line(rows[top - 1][1], key):
        top -= 1
    above = [row for _, row in rows[:top] if not any(map(_is_time, row))]
    header = _header([row for row in above if any(cell is not None for cell in row[1:])][-2:])
    body = [(number, row) for number, row in rows[top:] if _is_dated_line(row, key) or _has_number(row)]
    body = [(number, row) for number, row in body if not is_summary(row[0])]
    header, body = _hours_downward(name, header, body)
    layout = find_layout(header, body) if body else None
    if layout is None:
        return None
    if layout.time.kind == "stamp" and not all(_is_one_day(cell_at(r, layout.time.at)) for _, r in body):
        return None
    times = {column.at for column in layout.columns}
    others = [at for at in range(max(len(row) for _, row in body)) if at not in times]
    body = [
        (number, row) for number, row in body if any(_quote(cell_at(row, at)) is not None for at in others)
    ]
    if not body:
        return None
    spans = read_spans(name, layout, body)
    if zone is not None:
        spans = _in_zone(spans, layout.time, body, zone)
    timed = [
        Timed(number, *span, [_quote(cell_at(row, at)) for at in others])
        for (number, row), span in zip(body, spans, strict=True)
    ]
    titles = [row[:1] for row in above if all(cell is None for cell in row[1:])]
    are_starts = timed[0].end is not None or Heading.of(layout.time.label).is_start
    headings = [cell_at(header, at) for at in others]
    return Timetable(titles, headings, timed, layout.time.kind == "interval", are_starts)


def _in_zone(spans: list[Span], column: TimeColumn, rows: Rows, zone: dt.tzinfo) -> list[Span]:
    """Each span keeps its true length. `fold` marks the second pass of a repeated time."""
    headed, local = offset_in_heading(column.label), []
    for (start, end), (_, row) in zip(spans, rows, strict=True):
        cell = cell_at(row, column.at)
        first, last = offsets_of_interval(cell) if column.kind == "interval" else (None, None)
        if offset := first or headed:
            length = end and end.replace(tzinfo=last or offset) - start.replace(tzinfo=offset)
            start = as_datetime(on_wall_clock(start.replace(tzinfo=offset), zone))
            if end and length:
                end = (
                    start + length
                    if length <= HOUR
                    else as_datetime(on_wall_clock(end.replace(tzinfo=last or offset), zone))
                )
        elif getattr(cell, "fold", 0) and start == cell:
            start = cell
        local.append((start, end))
    return local


def _may_have_clock(cell: Any) -> bool:
    """A quick look, so that the usual two columns of days or months cost nothing more to read."""
    if isinstance(cell, float):
        return not cell.is_integer() and from_serial(cell) is not None
    return ":" in cell if type(cell) is str else type(cell) is dt.datetime


def _quote(cell: Any) -> Any:
    return None if cell == _NOT_EXPECTED else cell


def _is_time(cell: Any) -> bool:
    return bool(find_interval(cell) or find_stamp(cell, serials=True))


def _is_dated_line(row: list[Any], key: int) -> bool:
    return _is_time(cell_at(row, key)) and row.count(None) < len(row) - 1


def _is_one_day(cell: Any) -> bool:
    """Whether a cell is a date or a stamp, and not a period such as Oct-27."""
    stamp = find_stamp(cell, serials=True)
    try:
        return stamp is not None and (bool(stamp.clock) or not isinstance(read_when("", stamp.day), Period))
    except SwingError:
        return True  # a date that reads two ways, until its column settles it


def _has_number(row: list[Any]) -> bool:
    return any(type(cell) is float or is_number(cell) or is_error(cell) for cell in row)


def _is_priced(row: list[Any]) -> bool:
    return len(row) > 1 and any(map(_is_time, row[:_ROWS_ABOVE])) and _has_number(row)


def _header(rows: list[list[Any]]) -> list[Any]:
    """The last row above the prices. If that gives only units, it joins the names above it."""
    if len(rows) < 2 or rows[1][0] is not None or rows[0][0] is None or cell_at(rows[0], 1) is None:
        return rows[-1] if rows else []
    return with_units(*rows)


def _hours_downward(name: str, header: list[Any], rows: Rows) -> tuple[list[Any], Rows]:
    """A table with a row for each day and a column for each hour, with a row for each hour instead."""
    if len(header) < 24:
        return header, rows
    for find in (find_count, find_hours, lambda cell: find_clock(cell, fractions=True)):
        hours = [at for at, heading in enumerate(header) if find(heading) is not None]
        if len({find(header[at]) for at in hours}) in (24, 25, 48, 50, 96, 100):
            break
    else:
        return header, rows
    if len(rows) * len(hours) > 5 * MOST_ROWS:
        raise SwingError(f"{name} is too large: give at most {5 * MOST_ROWS:,} prices.")
    # Numbers in other columns, such as the day's average, are not the hours' prices.
    kept = [
        at
        for at in range(hours[0])
        if _is_time(cell_at(rows[0][1], at)) or not _has_number(rows[0][1][at:][:1])
    ]
    return [*(header[at] for at in kept), "period", "price"], [
        (number, [*(cell_at(row, at) for at in kept), header[hour], row[hour]])
        for number, row in rows
        for hour in hours
        if cell_at(row, hour) is not None
    ]
