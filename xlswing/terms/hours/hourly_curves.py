"""A downloaded table of hours as plain rows of a curve. With no time zone, its days all get 24 hours."""

import datetime as dt
import itertools
import math
import operator
import re
from collections.abc import Sequence, Sized
from typing import Any

from xlswing.core.zones import may_be_repeated, may_be_skipped
from xlswing.terms.finder.columns import SAMPLE
from xlswing.terms.finder.headings import Heading
from xlswing.terms.finder.spans import steps_by_day
from xlswing.terms.hours.downloads import Timed, Timetable, read_timetable
from xlswing.terms.hours.offsets import offset_in_heading
from xlswing.terms.scalars.cells import Remembered, Rows, plain, read_range
from xlswing.terms.scalars.dates import ISO_TIME, is_usual_date
from xlswing.terms.scalars.gas_days import Delivery, Doubt
from xlswing.terms.scalars.locale_inference import settled
from xlswing.terms.scalars.numerals import is_number, read_number
from xlswing.terms.scalars.stamps import DAY, HOUR

_FLAG = r"[ynab]|yes|no|true|false|[cew]es?t|mes?z|gmt|bst|(?:[ecmp]|a[ec]|nz)[sd]t|(?:utc)?[-+]\d\d?:\d\d"


class HourRows(Remembered):
    """Rows that need no second look, unless a deal has a time zone: then `source` is read again."""

    source: Any
    #: The days that had a repeated or a missing hour.
    changes: list[dt.date]
    #: What the last deal with a time zone made of `source`, under what that depended on.
    in_zone: tuple[object, Any] = (None, None)


def as_curve_rows(name: str, value: Any, delivery: Delivery | None = None) -> Any:
    """A table of hours as rows of time and value. Any other curve comes back as it is."""
    delivery = delivery or Delivery()
    if isinstance(value, Sized) and not isinstance(value, HourRows):
        value = _rewritten(name, value, delivery)
    for day in value.changes if isinstance(value, HourRows) and delivery.zone is None else ():
        text = (
            f"{name} shows a clock change on {day}, but every day counts as 24 hours: give time_zone, "
            "such as Europe/Berlin, for days of 23 and 25 hours."
        )
        delivery.doubts.append(Doubt(day, text))
    return value


def _rewritten(name: str, value: Any, delivery: Delivery) -> Any:
    given, keeps_changes = read_range(name, value), delivery.zone_of_hours is not None
    in_utc = delivery.zone and given and offset_in_heading(given[0][1][0])
    if not in_utc and (starts := _plain_starts(given)):
        if type(given[-1][1][0]) is not str and (keeps_changes or _are_evenly_spaced(starts)):
            return value
        lines = _plain_curve_rows(name, given, starts, keeps_changes)
        lines.source = value
        return lines
    table = read_timetable(name, value, delivery.zone)
    if table is None:
        return value
    steps = steps_by_day(row.start for row in table.rows)
    rows = [_on_the_clock(row, steps[row.start.date()]) for row in table.rows]
    changes: list[dt.date] = []
    if not keeps_changes:
        rows, changes = _with_24_hours(name, rows, steps)
    lengths = {row.end - row.start for row in rows if row.end}
    has_ends = bool(lengths) and (lengths != {min(steps.values(), default=None)})
    lines = HourRows([title] for title in table.table.titles)
    lines.source, lines.changes = value, changes
    if table.are_starts or any(heading is not None for heading in table.header):
        lines.append(
            [*(("from", "to") if has_ends else ("start" if table.are_starts else "time",)), *table.header]
        )
    for row in rows:
        # Blank rows keep each row's number, for refusals.
        lines += [[None]] * (row.number - 1 - len(lines))
        lines.append([row.start, *([_last(row, table)] if has_ends else []), *row.cells])
    return lines


def _plain_curve_rows(name: str, given: Rows, starts: list[dt.datetime], keeps_changes: bool) -> HourRows:
    """Clocks change on Sundays, so the other days keep their rows."""
    header, body = given[: -len(starts)], list(zip(starts, given[-len(starts) :], strict=True))
    sundays = [Timed(number, start, None, row[1:]) for start, (number, row) in body if start.weekday() == 6]
    changes: list[dt.date] = []
    if not keeps_changes:
        sundays, changes = _with_24_hours(name, sundays, steps_by_day(row.start for row in sundays))
    rows = [(number, [plain(start), row[1]]) for start, (number, row) in body if start.weekday() != 6]
    rows += [(row.number or given[-1][0] + 1, [plain(row.start), *row.cells]) for row in sundays]
    rows = [
        *((number, ["start" if Heading.of(row[0]).is_start else "time", row[1]]) for number, row in header),
        *sorted(rows, key=lambda row: row[0]),
    ]
    lines = HourRows.of(rows)
    lines.changes = changes
    return lines


def _with_24_hours(
    name: str, rows: list[Timed], steps: dict[dt.date, dt.timedelta]
) -> tuple[list[Timed], list[dt.date]]:
    """The rows with one for each time on the clock, and the days on which that changed any."""
    rows, repeated = _with_repeats_averaged(name, rows)
    skipped = _skipped_hours(name, rows, steps)
    return rows + skipped, sorted({*repeated, *(row.start.date() for row in skipped)})


def _last(row: Timed, table: Timetable) -> Any:
    """A curve's last date is included, so whole days end on the day before their closing midnight."""
    whole_days = row.end and row.end > row.start and row.start.time() == row.end.time() == dt.time.min
    return row.end - DAY if row.end and whole_days and table.timing.time.kind == "interval" else row.end


def _on_the_clock(row: Timed, step: dt.timedelta) -> Timed:
    """Across a clock change an hour runs from 01:00 to 03:00, or from 02:00 to 02:00.

    Some exports also date its end a day early.
    """
    changes = may_be_skipped(row.start) or may_be_repeated(row.start)
    if changes and row.end and step <= HOUR:
        excess = row.end - row.start - step
        if excess % DAY in (HOUR, DAY - HOUR) or excess == -DAY:
            return row._replace(end=row.start + step)
    return row


def _average(name: str, rows: Sequence[Timed], sample: Sequence[Timed]) -> list[Any]:
    """The cells of the rows as one: the mean of each column of numbers, and the first row's text."""
    cells = list(rows[0].cells)
    for at in range(len(cells)):
        column = settled(f"a cell of {name}", [row.cells[at] for row in (*rows, *sample)])[: len(rows)]
        if any(map(is_number, column)):
            numbers = [
                read_number(f"the value in {name} row {row.number}", cell)
                for row, cell in zip(rows, column, strict=True)
                if cell is not None and re.search(r"[\d#]", str(cell))
            ]
            # NaN is a number, but marks a missing price.
            cells[at] = math.fsum(numbers) / len(numbers) if numbers else None
    return cells


def _is_one_market(first: Timed, second: Timed) -> bool:
    """Whether two rows differ only in numbers and in marks of the clock change, such as Y or CEST."""
    return all(
        one == other or is_number(one) or is_number(other) or (_is_flag(one) and _is_flag(other))
        for one, other in zip(first.cells, second.cells, strict=True)
    )


def _is_flag(cell: object) -> bool:
    return type(cell) is not str or bool(re.fullmatch(_FLAG, cell, re.IGNORECASE))


def _with_repeats_averaged(name: str, rows: list[Timed]) -> tuple[list[Timed], list[dt.date]]:
    """Also the days on which there were any."""
    twice: dict[tuple[dt.datetime, Any], list[Timed]] = {}
    for row in rows:
        if may_be_repeated(row.start):
            twice.setdefault((row.start, row.end), []).append(row)
    pairs = [pair for pair in twice.values() if len(pair) == 2 and _is_one_market(*pair)]
    averages = {id(pair[0]): _average(name, pair, rows[:SAMPLE]) for pair in pairs}
    seconds = {id(second) for _, second in pairs}
    once = [
        row._replace(cells=averages[id(row)]) if id(row) in averages else row
        for row in rows
        if id(row) not in seconds
    ]
    return once, [first.start.date() for first, _ in pairs]


def _skipped_hours(name: str, rows: list[Timed], steps: dict[dt.date, dt.timedelta]) -> list[Timed]:
    """The hour that spring leaves out takes its day's average, which it therefore does not move."""
    added = []
    spring = sorted((row for row in rows if may_be_skipped(row.start.date())), key=lambda row: row.start)
    for day, group in itertools.groupby(spring, key=lambda row: row.start.date()):
        priced, step = [row for row in group if any(map(is_number, row.cells))], steps[day]
        gaps = [a for a, b in itertools.pairwise(priced) if b.start - (a.end or a.start + step) == HOUR]
        if len(gaps) != 1 or step > HOUR or not may_be_skipped(gaps[0].start + step):
            continue
        cells = _average(name, priced, rows[:SAMPLE])
        starts = [gaps[0].start + step * (1 + count) for count in range(HOUR // step)]
        added += [Timed(0, start, gaps[0].end and start + step, cells) for start in starts]
    return added


def _plain_starts(rows: Rows) -> list[dt.datetime] | None:
    """The start in each row of the usual two columns, which need no search. None for any other table."""
    header = rows[0][1] if rows else []
    if len(header) == 2 and all(type(cell) is str and not cell[0].isdigit() for cell in header):
        if Heading.of(header[0]).is_end_of_stamps:
            return None
        rows = rows[1:]
    if not rows or not all(len(row) == 2 and type(row[1]) is float for _, row in rows):
        return None
    try:
        first = {_start(row[0]) for _, row in rows[: SAMPLE // 2]}
        if len({start.date() for start in first}) == len(first):
            return None
        starts = [_start(row[0]) for _, row in rows]
    except ValueError:
        return None
    return starts if is_usual_date(min(starts)) and is_usual_date(max(starts)) else None


def _are_evenly_spaced(starts: list[dt.datetime]) -> bool:
    """If so, no change of the clocks shows in them."""
    return len(set(map(operator.sub, starts[1:], starts))) == 1


def _start(cell: Any) -> dt.datetime:
    if type(cell) is dt.datetime:
        return cell
    if type(cell) is dt.date:
        return dt.datetime.combine(cell, dt.time.min)
    if type(cell) is str and ISO_TIME.fullmatch(cell):
        return dt.datetime.fromisoformat(cell)
    raise ValueError(cell)
