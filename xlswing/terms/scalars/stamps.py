"""Cells that say when a price holds: stamps, intervals, times of day and numbered hours."""

import datetime as dt
import functools
import re
from typing import Any, NamedTuple

from xlswing.terms.scalars.dates import from_serial, is_dated, is_usual_date

DAY, HOUR = dt.timedelta(days=1), dt.timedelta(hours=1)

# These are compiled on first use, because the command has to start quickly.
_CLOCK = r"(\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)?"
_ZONE = r"(?: ?\(?(?:z|[a-z]{1,3}[tz]|utc)\)?)?(?: ?[-+](?:0\d|1[0-4])(?::?[034][05])?)?"
_STAMP = rf"(.{{6,30}}?)[ t,]+{_CLOCK}{_ZONE}"
#: A bare hyphen before a time of day is an offset from UTC, so there it must have a date after it.
_BETWEEN = r" (?:-|to|bis) |(?<=:\d\d)[-/](?=\d+[-/.]\d)|(?<=z)/|(?<= \d\d:\d\d)-(?=\d\d:\d\d$)"
_HOURS = r"(\d\d?)(?::(\d\d))?(?::00)? ?(?:-|to) ?(\d\d?)(?::(\d\d))?(?::00)?"
_NUMBERED = r"(?:h|he|hr|hour|hour ending|sp)?[ _]?(\d{1,3})(?:\.0)? ?[abx*]?"
_LONGEST = 90


class Stamp(NamedTuple):
    """`day` is still a cell, since the order of its day and month may rest on the rest of its column."""

    day: Any
    clock: dt.timedelta


@functools.lru_cache(maxsize=512)
def _clock(hour: str, minute: str | None, second: str | None = None, half: str | None = None) -> Any:
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    clock = dt.timedelta(hours=hours, minutes=int(minute or 0), seconds=int(second or 0))
    return clock if clock <= DAY and int(minute or 0) < 60 else None


def _tidied(cell: object) -> str:
    return " ".join(cell.lower().split()) if type(cell) is str and len(cell) <= _LONGEST else ""


def find_stamp(cell: Any, serials: bool = False) -> Stamp | None:
    """A date, with or without a time of day, which may be 24:00. `serials` allows Excel's numbers."""
    if serials and isinstance(cell, float):
        cell = from_serial(cell)
    elif serials and re.fullmatch(r"\d{5,8}(\.\d+)?", _tidied(cell), re.ASCII):
        cell = from_serial(float(cell))
    if is_usual_date(cell):
        if not isinstance(cell, dt.datetime):
            return Stamp(cell, dt.timedelta())
        return Stamp(cell.date(), cell.replace(tzinfo=None) - dt.datetime.combine(cell, dt.time.min))
    text = _tidied(cell)
    if ":" not in text:
        return Stamp(cell, dt.timedelta()) if text and is_dated(cell) else None
    match = re.fullmatch(_STAMP, text, re.ASCII)
    if match and is_dated(match[1]) and (clock := _clock(*match.groups()[1:])) is not None:
        return Stamp(match[1], clock)
    return None


def find_interval(cell: object) -> tuple[Stamp, Stamp] | None:
    """Such as 01.01.2022 00:00 - 01.01.2022 01:00, or 01.01.2022 00:00 - 01:00."""
    text = _tidied(cell)
    parts = re.split(_BETWEEN, text) if ":" in text else ()
    if len(parts) != 2 or not (start := find_stamp(parts[0])):
        return None
    if (clock := find_clock(parts[1])) is None:
        return (start, end) if (end := find_stamp(parts[1])) else None
    length = (clock - start.clock) % DAY or DAY
    # 2024-01-01 00:00-05:00 is a time in New York.
    if length > HOUR and " - " not in text and "to" not in text:
        return None
    return start, Stamp(start.day, start.clock + length)


def find_clock(cell: Any, fractions: bool = False) -> dt.timedelta | None:
    """A time of day. Excel holds one as a fraction of a day, which `fractions` allows."""
    if isinstance(cell, dt.time) or (isinstance(cell, dt.date) and cell.year <= 1900):
        return dt.timedelta(hours=getattr(cell, "hour", 0), minutes=getattr(cell, "minute", 0))
    if type(cell) is float:
        whole_minutes = fractions and 0 <= cell <= 1 and abs(cell * 1440 - round(cell * 1440)) < 0.01
        return dt.timedelta(minutes=round(cell * 1440)) if whole_minutes else None
    if cell == "1.0d":  # a cell that shows 24:00, from a saved workbook
        return DAY
    match = re.fullmatch(_CLOCK + _ZONE, _tidied(cell), re.ASCII)
    return _clock(*match.groups()) if match else None


def find_hours(cell: object) -> tuple[dt.timedelta, dt.timedelta] | None:
    """The start and end of a part of a day, such as 23:00 - 00:00 or 23-24."""
    match = re.fullmatch(_HOURS, _tidied(cell), re.ASCII)
    start, end = (_clock(match[1], match[2]), _clock(match[3], match[4])) if match else (None, None)
    return None if start is None or end is None else (start, start + ((end - start) % DAY or DAY))


def find_count(cell: object) -> int | None:
    """The number of an hour or a period, such as 7, H7 or 3B."""
    if type(cell) is float:
        return int(cell) if cell.is_integer() and 0 <= cell < 1000 else None
    return _count(cell) if type(cell) is str else None


@functools.lru_cache(maxsize=512)
def _count(text: str) -> int | None:
    match = re.fullmatch(_NUMBERED, _tidied(text), re.ASCII)
    return int(match[1]) if match else None
