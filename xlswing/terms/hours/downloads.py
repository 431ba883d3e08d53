"""Tables of hours and half-hours as markets publish them, with each row's times read.

Date         Hour ending   Price
2027-10-01   1             52.10      from 00:00 to 01:00 on 1 October
"""

import datetime as dt
from typing import Any, NamedTuple

from xlswing.core.clock import as_datetime, on_wall_clock
from xlswing.core.errors import SwingError, refusal
from xlswing.terms.finder.columns import Column
from xlswing.terms.finder.spans import Span, Timing, read_spans, run_from_midnight
from xlswing.terms.finder.table import Table, find_table
from xlswing.terms.hours.offsets import offset_in_heading, offsets_of_interval
from xlswing.terms.scalars.cells import Rows, cell_at, read_range, remembering
from xlswing.terms.scalars.dates import Period, from_serial, read_when
from xlswing.terms.scalars.stamps import HOUR, find_stamp

#: ENTSO-E's mark for a price that is not expected.
_NOT_EXPECTED = "n/e"


class Timed(NamedTuple):
    """A row: its number, when it holds, and its cells but for those of time."""

    number: int
    start: dt.datetime
    end: dt.datetime | None
    cells: list[Any]


class Timetable(NamedTuple):
    """`header` matches each row's `cells`."""

    table: Table
    #: The table's own, unless a time zone makes its times in UTC the surer ones.
    timing: Timing
    header: list[Any]
    rows: list[Timed]
    #: Whether the table shows which end of its interval each time is.
    are_starts: bool


@remembering
def read_timetable(name: str, value: Any, zone: dt.tzinfo | None) -> Timetable | None:
    """None for a table of days or periods, or of hours among them, which needs no rewriting.

    Times that the table says are in UTC are put on the clock of `zone`.
    """
    if all(len(row) <= 2 and not any(map(_may_have_clock, row)) for _, row in read_range(name, value)):
        return None
    table = find_table(name, value)
    timing, others = table.timing, [column.at for column in table.others]
    if not timing.by_hour:
        return None
    if timing.time.kind == "stamp" and any(_is_period(cell_at(row, timing.time.at)) for _, row in table.data):
        return None
    quotes = [[_quote(cell_at(row, at)) for at in others] for _, row in table.data]
    kept = [at for at, cells in enumerate(quotes) if cells.count(None) < len(cells)]
    if not kept:
        return None
    body = [table.data[at] for at in kept]
    if (ends := _ends_in_utc(table)) and zone:
        timing = Timing(ends, by_hour=True)
    spans = read_spans(name, timing, body)
    if ends and not zone and _are_ends(name, timing.time, ends, body, spans):
        spans = read_spans(name, timing, body, are_ends=True)
    if zone is not None:
        spans = _in_zone(spans, timing.time, body, zone)
    timed = [Timed(table.data[at][0], *span, quotes[at]) for at, span in zip(kept, spans, strict=True)]
    are_starts = timed[0].end is not None or timing.time.heading.is_start or bool(ends)
    return Timetable(table, timing, [cell_at(table.header, at) for at in others], timed, are_starts)


def _ends_in_utc(table: Table) -> Column | None:
    """Such a column, as GMTIntervalEnd, beside local stamps that do not say which end they are."""
    time = table.timing.time
    if time.kind != "stamp" or time.in_utc or time.is_end or time.heading.is_start or time.heading.is_chosen:
        return None
    in_utc = [column for column in table.columns if column.kind == "stamp" and column.in_utc]
    return in_utc[0] if len(in_utc) == 1 and in_utc[0].is_end and not table.timing.end else None


def _are_ends(name: str, local: Column, in_utc: Column, rows: Rows, spans: list[Span]) -> bool:
    """Zones differ by whole hours, so only hours need the table's first and last times to tell."""
    start, end = read_spans(name, Timing(in_utc), rows)[0]
    if spans[0][1] is not None or end is None:
        return False
    if end - start < HOUR / 2:
        return (end - spans[0][0]) % (HOUR / 2) == dt.timedelta()
    are_starts, are_ends = run_from_midnight([start for start, _ in spans])
    if are_starts == are_ends:
        remedy = (
            f"beside {in_utc}, its times may start or end their hours. Add Start or End to the heading, or "
            f"give time_zone and name the file as in prices.csv#date={in_utc.label}"
        )
        raise refusal(f"a heading of {name}", local.label, remedy)
    return are_ends


def _in_zone(spans: list[Span], column: Column, rows: Rows, zone: dt.tzinfo) -> list[Span]:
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


def _is_period(cell: Any) -> bool:
    """Whether a cell among stamps is a period such as Oct-27, or a label such as BOM."""
    if type(cell) is not str or ":" in cell:
        return False
    try:
        return find_stamp(cell, serials=True) is None or isinstance(read_when("", cell), Period)
    except SwingError:
        return False  # a date that reads two ways, until its column settles it
