"""The known values of an index: rows of a day, a period, or a first and a last date, with a value."""

import dataclasses
import datetime as dt
import math
from typing import Any

from xlswing.core.errors import refusal
from xlswing.terms.finder.columns import is_calendar
from xlswing.terms.scalars.cells import is_range
from xlswing.terms.scalars.dates import Period, first_of, last_of
from xlswing.terms.scalars.numerals import is_number
from xlswing.terms.tables.date_order import with_dates_in_order
from xlswing.terms.tables.series import read_series


def read_fixings(name: str, cell: Any, today: dt.date | None) -> tuple[tuple[Any, ...], ...]:
    """A row with no value is one that is still to be filled in."""
    if not is_range(cell):
        raise refusal(name, cell, "give rows of a month or a day, and its value")
    if type(cell) is tuple and all(map(_is_read, cell)):
        return cell
    series = read_series(name, cell)
    has_ends = series.has_ends()
    if has_ends:
        series = dataclasses.replace(series, rows=[(at, _with_blank_last(row)) for at, row in series.rows])
    if not series.filled_after(int(has_ends)):
        return ()
    values = series.quotes(int(has_ends))
    series = with_dates_in_order(series, 1 + has_ends, today, None)
    firsts = lasts = series.whens(0, today)
    ended = [has_ends and last is not None for last in series.column(1)]
    if has_ends:
        rows = [
            (number, [row[0], row[int(end)]]) for (number, row), end in zip(series.rows, ended, strict=True)
        ]
        lasts = dataclasses.replace(series, rows=rows).whens(1, today)
    found = []
    for at, (first, last, value) in enumerate(zip(firsts, lasts, values, strict=True)):
        if isinstance(first, float) or isinstance(last, float):
            raise refusal(f"the date in {series.place(at)}", first, "give a month or a day, such as 2027-10")
        if value is not None:
            spans = ended[at] or isinstance(first, Period)
            found.append((first_of(first), last_of(last), value) if spans else (first, value))
    return tuple(found)


def _is_read(row: object) -> bool:
    dated = type(row) is tuple and len(row) in (2, 3) and all(type(day) is dt.date for day in row[:-1])
    return dated and type(row[-1]) is float and math.isfinite(row[-1])  # type: ignore[index]


def _with_blank_last(row: list[Any]) -> list[Any]:
    """In a file or a list, a row of a date and a value can stand among rows that have a last date too."""
    return [row[0], None, row[1]] if len(row) == 2 and is_number(row[1]) and not is_calendar(row[1]) else row
