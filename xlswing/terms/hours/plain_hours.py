"""The usual curve of hours, two columns of starts and prices, which needs no search for its layout."""

import datetime as dt
import operator
import re
from typing import Any

from xlswing.terms.finder.headings import Heading
from xlswing.terms.scalars.cells import Rows
from xlswing.terms.scalars.dates import is_usual_date

_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T](?:[01]\d|2[0-3]):\d\d(?::\d\d)?", re.ASCII)
_SAMPLE = 30


def plain_starts(rows: Rows) -> list[dt.datetime] | None:
    """The start in each row below any header, or None for any other table."""
    header = rows[0][1] if rows else []
    if len(header) == 2 and all(type(cell) is str and not cell[0].isdigit() for cell in header):
        if Heading.of(header[0]).is_end_of_stamps:
            return None
        rows = rows[1:]
    if not rows or not all(len(row) == 2 and type(row[1]) is float for _, row in rows):
        return None
    try:
        first = {_start(row[0]) for _, row in rows[:_SAMPLE]}
        if len({start.date() for start in first}) == len(first):
            return None
        starts = [_start(row[0]) for _, row in rows]
    except ValueError:
        return None
    return starts if is_usual_date(min(starts)) and is_usual_date(max(starts)) else None


def are_evenly_spaced(starts: list[dt.datetime]) -> bool:
    """If so, no change of the clocks shows in them."""
    return len(set(map(operator.sub, starts[1:], starts))) == 1


def _start(cell: Any) -> dt.datetime:
    if type(cell) is dt.datetime:
        return cell
    if type(cell) is dt.date:
        return dt.datetime.combine(cell, dt.time.min)
    if type(cell) is str and _ISO.fullmatch(cell):
        return dt.datetime.fromisoformat(cell)
    raise ValueError(cell)
