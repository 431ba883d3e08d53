"""A number for each hour of the day: a row, a column, a table beside the hours, or text with separators."""

import datetime as dt
import re
from typing import Any

from xlswing.core.errors import refusal
from xlswing.terms.finder.columns import is_value
from xlswing.terms.scalars.cells import is_range, read_range, split_list
from xlswing.terms.scalars.locale_inference import settled
from xlswing.terms.scalars.numerals import read_number

_HOURS = 24
_REMEDY = "give 24 factors in a row or a column, alone or beside their hours"


def read_hour_factors(name: str, value: Any) -> tuple[float, ...]:
    if type(value) is str:
        value = [split_list(value, 4 * _HOURS)]
    if not is_range(value):
        raise refusal(name, value, _REMEDY)
    rows = [[cell for cell in row if cell is not None] for _, row in read_range(name, value)]
    if len(rows) <= 3:
        rows = [row for row in rows if len(row) > 1] or rows
        rows = [list(column) for column in zip(*(row[::-1] for row in rows), strict=False)][::-1]
    while rows and not any(map(is_value, rows[0])):
        rows = rows[1:]
    if len(rows) != _HOURS:
        raise refusal(name, "1 factor" if len(rows) == 1 else f"{len(rows)} factors", _REMEDY)
    if {len(row) for row in rows} not in ({1}, {2}):
        raise refusal(name, "a table with blanks or further columns", _REMEDY)
    if len(rows[0]) == 2:
        rows = _in_order(name, rows)
    cells = settled(f"a cell of {name}", [row[-1] for row in rows])
    return tuple(read_number(f"a factor of {name}", cell) for cell in cells)


def _hour(label: object) -> float:
    if isinstance(label, dt.datetime | dt.time):
        return label.hour
    if isinstance(label, int | float):
        return round(24 * label) if 0 < label < 1 else label  # Excel holds a time as a share of a day
    return int(digits[0]) if (digits := re.search(r"\d+", str(label))) else -1


def _in_order(name: str, rows: list[list[Any]]) -> list[list[Any]]:
    """Hours are numbered 0 to 23 by their starts, or 1 to 24 by their ends."""
    rows = sorted(rows, key=lambda row: _hour(row[0]))
    hours = [_hour(row[0]) for row in rows]
    if hours not in (list(range(_HOURS)), list(range(1, _HOURS + 1))):
        raise refusal(
            f"the first column of {name}", "not each hour once", "number the hours 0 to 23, or 1 to 24"
        )
    return rows
