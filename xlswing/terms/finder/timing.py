"""Which columns say when each row holds. Every way to read them is listed, and rules then reject some."""

import datetime as dt
from collections.abc import Callable, Iterator
from typing import Any

from xlswing.core.errors import SwingError
from xlswing.terms.finder.columns import (
    DATING,
    WITHIN_DAY,
    Column,
    holds_deliveries,
    may_have_hours,
    number_in,
)
from xlswing.terms.finder.headings import heading_word, kind_of, names_values, traits_of
from xlswing.terms.finder.spans import Timing, read_spans
from xlswing.terms.scalars.cells import Rows
from xlswing.terms.scalars.dates import Period, first_of, is_dated, is_period, last_of, read_when
from xlswing.terms.scalars.locale_inference import settled
from xlswing.terms.scalars.market_labels import counts_from_today, is_market_label, read_labels
from xlswing.terms.scalars.stamps import find_stamp
from xlswing.terms.scalars.words import spelling, spellings
from xlswing.terms.vocabulary import ANNUAL_CURVES, STATED_CURVES

#: What was not read, and why.
Rejected = list[tuple[str, str]]

_QUOTED = ("trade", "expiry")
_ROW_NUMBERS = spellings("#, Unnamed: 0, row, line, item, n, no, nr, number, id, seq, position, contract")
#: More than a day of five-minute intervals.
_ROWS_COMPARED = 300


def find_timing(name: str, columns: list[Column], rows: Rows) -> tuple[Timing, Rejected]:
    readings = list(_readings(name, columns))
    in_years = len(rows) > 1 and any(column.kind == "number" and column.heading.is_time for column in columns)
    if all(in_years and reading.day.heading.role == "trade" and reading.variety == 1 for reading in readings):
        readings = [_undated(name, columns)]
    rejected: list[tuple[Timing, str]] = []

    def prefer(is_better: Callable[[Timing], object], reason: str) -> None:
        if len(readings) > 1 and (better := list(filter(is_better, readings))):
            rejected.extend((reading, reason) for reading in readings if reading not in better)
            readings[:] = better

    def could_deliver(reading: Timing) -> bool:
        """In a history of the front month, the contract does not date the rows."""
        if reading.day.heading.role in ("delivery", "start"):
            days = {day.first.day for day in _days(name, reading.day) if day}
            if len(days) > 1 or (holds_deliveries(name) and not any(other.by_hour for other in readings)):
                return True
        return 2 * reading.variety > most

    prefer(lambda r: r.day.heading.is_chosen or r.time.heading.is_chosen, "another column was chosen")
    most = max(reading.variety for reading in readings)
    if any(r.day.heading.role not in _QUOTED and could_deliver(r) for r in readings):
        prefer(
            lambda r: r.day.heading.role not in _QUOTED,
            "a date of trade, publication or expiry is no delivery",
        )
    most = max(reading.variety for reading in readings)
    prefer(lambda r: r.variety >= (0.9 if r.by_hour else 0.7) * most, "it does not tell the rows apart")
    prefer(lambda r: not r.by_hour or r.time.kind == "interval", "its times are those of the quotes")
    prefer(lambda r: r.by_hour, "it does not tell the hours")
    prefer(lambda r: not r.time.in_utc, "local time is read rather than UTC")
    if any(_says_side(reading) and not reading.time.is_end for reading in readings):
        prefer(lambda r: not r.time.is_end, "the start is read rather than the end")
    prefer(lambda r: r.by_hour or r.end, "first and last dates say more")
    prefer(lambda r: not _counts_from_today(r.time), "a date says more than a count from today")
    if len(readings) > 1 and not _agree(name, readings, rows):
        prefer(lambda r: r.day.heading.role in ("delivery", "start"), "another column names the delivery")
        prefer(lambda r: r.time.names_periods and holds_deliveries(name), "another column names periods")
        prefer(lambda r: r.by_hour or r.day.heading.role != "stamp", "it is the time of the quote")
        prefer(_says_side, "it may be a start or an end")
        if len(readings) > 1 and not _agree(name, readings, rows):
            raise _undecided(name, readings)
    prefer(lambda r: r.time.names_periods and holds_deliveries(name), "a period says more than its first day")
    prefer(lambda r: r is readings[0], "it gives the same dates")
    read = set(readings[0].columns)
    return readings[0], [(str(other), why) for other, why in rejected if not read.issuperset(other.columns)]


def _says_side(reading: Timing) -> bool:
    """Whether the table shows which end of its interval each time is."""
    time = reading.time
    return time.kind != "stamp" or bool(reading.end) or time.heading.is_start or time.is_end


def _undecided(name: str, readings: list[Timing]) -> SwingError:
    labels = [reading.day.label for reading in readings if reading.day.label]
    remedy = f", or name it after the file, as in prices.csv#date={labels[-1]}" if labels else ""
    return SwingError(
        f"{name} could be dated by {' or by '.join(map(str, readings))}, which differ: keep one, head the "
        f"right one Delivery{remedy}."
    )


def _readings(name: str, columns: list[Column]) -> Iterator[Timing]:
    filled = max(len(column.filled) for column in columns)
    dating = [c for c in columns if c.kind in DATING and (c.heading.is_chosen or 2 * len(c.filled) > filled)]
    ends: list[Column | None] = []
    for column in dating:
        if column not in ends or column.heading.is_chosen:
            by_hour = _tells_hours(name, column)
            ends.append(_end_of_hours(column, columns) if by_hour else _last_dates(name, column, columns))
            yield Timing(column, ends[-1], by_hour=by_hour)
    for date in (column for column in dating if column.kind == "date"):
        times = [
            Timing(c, _end_of_hours(c, columns), date, by_hour=True) for c in columns if c.kind in WITHIN_DAY
        ]
        times = [timing for timing in times if timing.variety >= 1.5 * Timing(date).variety]
        counts = [timing.time for timing in times if timing.time.kind == "count"]
        hours = next((column for column in counts if column.heading.counts_hours), None)
        part = next((c for c in counts if hours and c is not hours and Timing(c).variety <= 12), None)
        yield from (t._replace(part=part if t.time is hours else None) for t in times if t.time is not part)


def _tells_hours(name: str, column: Column) -> bool:
    if not may_have_hours(name):
        return False
    stamps = set(filter(None, map(column.find, column.filled))) if column.kind == "stamp" else ()
    return column.kind == "interval" or len({stamp.day for stamp in stamps}) < len(stamps)


def _end_of_hours(start: Column, columns: list[Column]) -> Column | None:
    alike = (c for c in columns if c is not start and (c.kind, c.in_utc) == (start.kind, start.in_utc))
    ends = (c for c in alike if c.is_end or (c.at == start.at + 1 and c.label is None and c.kind == "stamp"))
    end = None if start.is_end else next((c for c in ends if c.heading.role not in _QUOTED), None)
    if end and start.kind == "stamp" and start.label and not start.heading.is_start:
        # Such stamps start the intervals only if each is the end of another.
        starts, stops = ([*map(column.find, column.cells)] for column in (start, end))
        return end if starts != stops and 2 * len(set(starts) & set(stops)) >= len(set(starts)) else None
    return end


def _last_dates(name: str, first: Column, columns: list[Column]) -> Column | None:
    """The column that is headed so, or else the next one if it can be nothing else."""
    role, others = first.heading.role, [c for c in columns if c.kind in DATING and c is not first]
    if role in _QUOTED or first.heading.ends_period:
        return None
    if role != "start" and any(column.heading.role == "start" for column in others):
        return None
    headed = [column for column in others if column.heading.role in ("end", "expiry")]
    # A future expires or matures near its delivery, but what is valid from a date expires at its end.
    is_valid_from = name == "rate" or role == "start" or (role is None and not first.names_periods)
    ends = [column for column in headed if column.heading.ends_period] or [
        column
        for column in headed
        if (role == "start" or column.at == first.at + 1)
        and (is_valid_from or column.heading.role == "end")
        and not _all_before(name, column, first)
    ]
    if ends or any(column.at == first.at + 1 for column in headed):
        return min(ends, key=lambda column: abs(column.at - first.at - 1), default=None)
    following = columns[first.at + 1 :]
    if len(columns) < 3 or not following or first.heading.is_chosen:
        return None
    return following[0] if _follows_as_last(name, first, following) else None


def _follows_as_last(name: str, first: Column, following: list[Column]) -> bool:
    second, *rest = following
    if not any(map(is_dated, second.filled)):
        # Beside a date, a label such as WE is only a note.
        pairs = zip(first.cells, second.cells, strict=True)
        if holds_deliveries(name) and any(all(map(is_market_label, pair)) for pair in pairs):
            return True
        return second.kind == "number" and _are_last_numbers(name, first, second, rest)
    if first.names_periods and rest and second.kind in DATING and rest[0].kind in DATING:
        return False
    if _tells_hours(name, second) and Timing(first).variety == 1:
        return False
    if second.label is None:
        return name == "period_limits" or not all(map(is_market_label, first.filled))
    alike = first.names_periods == second.names_periods and first.heading.role != "stamp"
    return name != "history" and alike and second.heading.role in (None, first.heading.role)


def _are_last_numbers(name: str, first: Column, second: Column, rest: list[Column]) -> bool:
    """Whether both are years or both serials, or serials follow dates, with values after them."""
    word = heading_word(second.label)
    if second.heading.role == "end" and (second.heading.is_time or word == "maturity"):
        return True
    if (
        word in (name, "value")
        or not holds_deliveries(name)
        or kind_of(name, second.label) not in (None, "last")
    ):
        return False
    room = (
        len(rest) > 1
        if name == "period_limits"
        else any(c.has_numbers and c.kind not in DATING for c in rest)
    )
    if traits_of(second.label) or word in STATED_CURVES or not room:
        return False
    # A quantity such as 47000 could pass for a serial, but not beside a date that is written as one.
    if name in STATED_CURVES and any(map(is_dated, first.filled)):
        return False
    try:
        pairs = [(a, b) for a, b in zip(first.cells, second.cells, strict=True) if b is not None]
        whens: list[Any] = [(read_when("", a), read_when("", b)) for a, b in pairs]
        return all(not isinstance(begin, Period) and begin <= end for begin, end in whens)
    except (SwingError, TypeError):
        return False


def _undated(name: str, columns: list[Column]) -> Timing:
    """With no dates, the first numbers are years. Text that stands where dates should gets refused."""
    most = max(len(column.filled) for column in columns)
    full = [column for column in columns if 2 * len(column.filled) >= most]
    numbers = [column for column in full if column.kind == "number"]
    first, headed = (numbers or full)[0], [column for column in numbers if column.heading.is_time]
    numbered = first.counts_rows and name not in ANNUAL_CURVES and first not in headed
    texts = [c for c in full if c.kind == "text" and (c.heading.is_time or Timing(c).variety > 1)]
    misread = [c for c in texts if c.heading.is_time or _has_digits(c)]
    is_index = numbered and _heads_row_numbers(first, columns)
    if headed and first not in headed and (is_index or names_values(name, first.label)):
        first = min(headed, key=lambda column: column.heading.role == "end")
    elif (
        not headed
        and not _may_be_years(first)
        and (dates := [c for c in misread if c.heading.is_time and _has_digits(c)])
    ):
        first = dates[0]
    elif texts and (len(numbers) < 2 or (numbered and misread and misread[0].at < numbers[-1].at)):
        first = (misread or texts)[0]
    elif is_index and len(first.cells) > 2:
        if len(numbers) < 3:
            remedy = f"give each row its date, or head {first} Years"
            raise SwingError(f"{name} has row numbers but no dates: {remedy}.")
        first = numbers[1]
    following = columns[first.at + 1 :]
    if len(following) > 1 and _follows_as_last(name, first, following):
        return Timing(first, following[0])
    return Timing(first, next((c for c in headed if c.at < first.at and c.heading.ends_period), None))


def _may_be_years(column: Column) -> bool:
    numbers = [number_in(cell) for cell in column.filled]
    return numbers == sorted(numbers) and abs(numbers[0]) <= 1


def _has_digits(column: Column) -> bool:
    return any(character.isdigit() for cell in column.filled for character in str(cell))


def _heads_row_numbers(column: Column, columns: list[Column]) -> bool:
    letters = spelling(str(column.label or ""))
    # A DataFrame's row numbers never arrive, so its index is times. In a file they are text.
    is_index = letters == "index" and type(column.cells[0]) is str
    return any(other.label for other in columns) and (is_index or letters in _ROW_NUMBERS)


def identifies_rows(name: str, column: Column, timing: Timing, columns: list[Column]) -> bool:
    """Whether numbers before the dates, with others after them, are row numbers, codes or the like."""
    if column.at > timing.day.at or column.kind != "number":
        return False
    if column.counts_rows and _heads_row_numbers(column, columns) and len(columns) > len(timing.columns) + 1:
        return True
    if not any(other.kind == "number" and other not in timing.columns for other in columns[timing.day.at :]):
        return False
    if name == "period_limits" or name in STATED_CURVES:
        ways = set(traits_of(column.label).values()) - {"quantity"}
        return not ways and heading_word(column.label) not in (name, "value", "taken")
    return not names_values(name, column.label) and (column.label is None or column.is_whole)


def _counts_from_today(column: Column) -> bool:
    return column.kind == "tenor" or any(map(counts_from_today, column.filled))


def _days(name: str, column: Column, today: dt.date | None = None) -> list[Period | None]:
    """The days of each cell of the sample, or None where it cannot be read."""
    days: list[Period | None] = []
    for cell in settled(f"a date of {name}", column.cells):
        try:
            if is_market_label(cell):
                when: Any = read_labels(
                    name, [c for c in column.cells if not counts_from_today(c)], today
                ).get(cell)
            else:
                when = read_when(
                    name, stamp.day if (stamp := find_stamp(cell, True)) and not is_period(cell) else cell
                )
        except SwingError:
            when = None
        days.append(Period(first_of(when), last_of(when)) if isinstance(when, Period | dt.date) else None)
    return days


def _all_before(name: str, column: Column, other: Column) -> bool:
    own = _days(name, column)
    today = next((day.first for day in own if day), None)
    pairs = [(a, b) for a, b in zip(own, _days(name, other, today), strict=True) if a and b]
    return bool(pairs) and all(a.last < b.first for a, b in pairs)


def _agree(name: str, readings: list[Timing], rows: Rows) -> bool:
    """Whether they give the same result. Around a change of the clocks, times may be written differently."""
    if readings[0].by_hour:
        starts = filter(None, (_starts(name, reading, rows[:_ROWS_COMPARED]) for reading in readings))
        same = [len(set(times)) == 1 for times in zip(*starts, strict=True)]
        return 2 * sum(same) >= len(same)
    if all(reading.time.cells == readings[0].time.cells for reading in readings):
        return True
    today = next((day.first for reading in readings for day in _days(name, reading.time) if day), None)
    table = zip(*(_days(name, reading.time, today) for reading in readings), strict=True)
    known = [days for days in (list(filter(None, row)) for row in table) if len(days) > 1]
    return bool(known) and all(max(d.first for d in days) <= min(d.last for d in days) for days in known)


def _starts(name: str, timing: Timing, rows: Rows) -> list[dt.datetime]:
    try:
        return [start for start, _ in read_spans(name, timing, rows)]
    except SwingError:
        return []
