"""An index's known values, or nominations: rows of a day, a period, or two dates, with a value."""

import datetime as dt
import math
from typing import Any

from xlswing.core.errors import refusal
from xlswing.terms.scalars.cells import is_range
from xlswing.terms.scalars.dates import Period, first_of, last_of
from xlswing.terms.tables.date_order import with_dates_in_order
from xlswing.terms.tables.series import read_series


def read_fixings(name: str, cell: Any, today: dt.date | None) -> tuple[tuple[Any, ...], ...]:
    """A row with no value is one that is still to be filled in."""
    if not is_range(cell):
        raise refusal(name, cell, "give rows of a month or a day, and its value")
    if is_read(cell):
        return cell
    series = read_series(name, cell).with_blank_lasts()
    if not series.filled:
        return ()
    values = series.quotes()
    series = with_dates_in_order(series, today, None)
    firsts = series.whens(0, today)
    ended = [series.has_ends and last is not None for last in series.column(1)]
    lasts = series.lasts([True] * len(firsts), today) if series.has_ends else firsts
    found = []
    for at, (first, last, value) in enumerate(zip(firsts, lasts, values, strict=True)):
        in_years = name == "nominated" and today is None
        if not in_years and (isinstance(first, float) or isinstance(last, float)):
            raise refusal(f"the date in {series.place(at)}", first, "give a month or a day, such as 2027-10")
        if value is not None:
            spans = ended[at] or isinstance(first, Period)
            found.append((first_of(first), last_of(last), value) if spans else (first, value))
    return tuple(found)


def is_read(cell: Any) -> bool:
    return type(cell) is tuple and all(map(_is_read, cell))


def _is_read(row: object) -> bool:
    dated = type(row) is tuple and len(row) in (2, 3) and all(type(day) is dt.date for day in row[:-1])
    return dated and type(row[-1]) is float and math.isfinite(row[-1])  # type: ignore[index]
