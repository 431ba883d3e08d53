"""Times that carry an offset from UTC, put on the clock of the deal's time zone."""

import contextlib
import datetime as dt
import operator
import re
from collections.abc import Mapping, Sequence
from typing import Any

from xlswing.core.clock import on_wall_clock
from xlswing.terms.scalars.cells import Remembered, as_table, is_range
from xlswing.terms.scalars.dates import read_date
from xlswing.terms.scalars.stamps import find_interval, find_stamp

_OFFSET = r"(?P<sign>[-+])(?P<hours>1[0-4]|0?\d)(?::?(?P<minutes>[034][05]))?"
_AFTER_CLOCK = re.compile(
    rf"\d:\d\d(?:\.\d+)? ?(?:[ap]m ?)?(?P<zone>\(?(?:z|(?:utc|gmt)?{_OFFSET}|utc|gmt)\)?)$", re.IGNORECASE
)
_IN_HEADING = re.compile(rf"(?:utc|gmt) ?(?:{_OFFSET})?", re.IGNORECASE)
_BETWEEN = re.compile(r" - | to |/(?=\d{4})")
_ISO = re.compile(
    r"\d{4}-\d\d-\d\d[ T](?:[01]\d|2[0-3]):[0-5]\d(?::[0-5]\d)?(?:Z|[-+][01]\d:[034][05])", re.ASCII
)
#: The longest cell that can be a time, and the most characters in its seconds and its offset.
_LONGEST, _TAIL = 90, 28


def _zone(match: re.Match[str] | None) -> dt.timezone | None:
    if match is None:
        return None
    ahead = dt.timedelta(hours=int(match["hours"] or 0), minutes=int(match["minutes"] or 0))
    return dt.timezone(-ahead if match["sign"] == "-" else ahead)


def offset_in_heading(heading: object) -> dt.timezone | None:
    """Such as MTU (UTC) or Time (UTC+1). GMT/BST is a place's own clock."""
    is_fixed = type(heading) is str and "bst" not in heading.lower()
    return _zone(_IN_HEADING.search(str(heading))) if is_fixed else None


def has_offset(cell: object) -> bool:
    return type(cell) is str and _AFTER_CLOCK.search(cell[-_LONGEST:]) is not None


def offsets_of_interval(cell: object) -> list[dt.timezone | None]:
    """Of its start and of its end, as in 2027-10-01T00:00Z/2027-10-01T01:00Z."""
    ends = _BETWEEN.split(cell) if type(cell) is str else []
    start, end = [_zone(_AFTER_CLOCK.search(text)) for text in ends] if len(ends) == 2 else [None, None]
    return [start or end, end or start]


def localised(value: Any, zone: dt.tzinfo, name: str) -> Any:
    """A cell or a range of the term `name`, with local times in place of those that have an offset."""
    if isinstance(value, Mapping):
        value = as_table(name, value)
    if not is_range(value):
        return _local(value, zone, name)
    rows = as_table(name, value)
    if not any(type(cell) is str or getattr(cell, "tzinfo", None) for row in rows for cell in row):
        return value if hasattr(value, "__len__") else rows
    shown = [[_local(cell, zone, name) for cell in row] for row in rows]
    moved = {
        at for old, new in zip(rows, shown, strict=True) for at, cell in enumerate(new) if cell is not old[at]
    }
    moved = {at for at in moved if not _holds_intervals(rows, at)}
    if not moved:
        return value if hasattr(value, "__len__") else rows
    if len(moved) > 1:
        # An end at midnight keeps its time of day, which tells it from a last date.
        shown = [
            [_with_clock(*pair) for pair in zip(*lines, strict=True)]
            for lines in zip(rows, shown, strict=True)
        ]
    # A heading that says UTC would have the converted times converted again.
    lines = [
        [_without_utc(new[at]) if at in moved else cell for at, cell in enumerate(old)]
        for old, new in zip(rows, shown, strict=True)
    ]
    heading = getattr(value, "name", None)
    return Remembered([["time", heading], *lines] if isinstance(heading, str) else lines)


def _with_clock(given: Any, local: Any) -> Any:
    return f"{local} 00:00" if type(local) is dt.date and local is not given else local


def _holds_intervals(rows: Sequence[Sequence[Any]], column: int) -> bool:
    """2027-10-01 04:00-05:00 is an hour among hours, and a time in New York among such times."""
    cells = [row[column] for row in rows[:60] if column < len(row) and find_stamp(row[column])]
    return len(cells) > 1 and all(map(find_interval, cells))


def _without_utc(cell: Any) -> Any:
    return _IN_HEADING.sub("local", cell) if type(cell) is str else cell


def _local(cell: Any, zone: dt.tzinfo, name: str) -> Any:
    if type(cell) is str:
        text = cell.strip()
        if _ISO.fullmatch(text):
            with contextlib.suppress(ValueError, OverflowError):
                return on_wall_clock(dt.datetime.fromisoformat(text), zone)
        match = (
            _AFTER_CLOCK.search(text, len(text) - _TAIL) if ":" in text and len(text) <= _LONGEST else None
        )
        stamp = match and find_stamp(text[: match.start("zone")])
        if not stamp:
            return cell
        day = read_date(f"a date of {name}", stamp.day.upper())
        return on_wall_clock(dt.datetime.combine(day, dt.time.min, _zone(match)) + stamp.clock, zone)
    return with_aware_times_local(cell, zone) if type(cell) is not float else cell


def _is_curve(value: Sequence[Any]) -> bool:
    """Whether its last rows begin with datetimes, and not with names. `localised` converts such rows."""
    rows = [row for row in value[-2:] if isinstance(row, list | tuple) and len(row) > 1]
    return len(rows) == 2 and all(isinstance(row[0], dt.datetime) for row in rows)


def with_aware_times_local(value: Any, zone: dt.tzinfo) -> Any:
    """The same for Python's own datetimes, alone or at any depth in lists and dicts."""
    if isinstance(value, dt.datetime):
        # COM marks every date of a sheet as UTC.
        if value.tzinfo is None or type(value).__module__ == "pywintypes":
            return value
        return on_wall_clock(dt.datetime.fromtimestamp(round(value.timestamp()), zone), zone)
    if isinstance(value, list | tuple) and not _is_curve(value):
        cells = [cell if type(cell) is float else with_aware_times_local(cell, zone) for cell in value]
        return value if all(map(operator.is_, cells, value)) else cells
    if isinstance(value, Mapping):
        return {name: with_aware_times_local(cell, zone) for name, cell in value.items()}
    if hasattr(value, "to_numpy") and hasattr(value, "index") and value.index.dtype.kind != "M":
        rows = as_table("a table", value)
        shown = with_aware_times_local(rows, zone)
        # Only a table of terms needs this. A curve is converted later, with its headings.
        is_terms = any(type(row[0]) is str for row in rows[1:])
        return shown if is_terms and shown is not rows else value
    return value
