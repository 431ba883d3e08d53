"""A history of forward curves: columns M1, M2 and so on, a column for each month, or a row for each quote."""

import datetime as dt
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from xlswing.core.curves import CurveHistory
from xlswing.core.errors import SwingError, refusal, show
from xlswing.terms.scalars.cells import Rows, cell_at, is_range, plain, read_range
from xlswing.terms.scalars.dates import Period, is_dated, is_first_of_month, months_from, read_when
from xlswing.terms.scalars.numerals import is_number
from xlswing.terms.tables.series import DatedRows

_NAME = "history"
_MONTHS_AHEAD = re.compile(r"(?:.*[^a-z])?(?:m|mo|month)[ _]?\+?[ _]?(\d{1,3})(?:\s*[(\[].*)?", re.IGNORECASE)
_ROWS_ABOVE, _MOST_MONTHS = 20, 1000


def find_curve_history(table: object) -> CurveHistory | None:
    """None unless the table has one of these forms."""
    if not is_range(table := plain(table)):
        return None
    rows = read_range(_NAME, table)
    for top, (_, header) in enumerate(rows[:_ROWS_ABOVE]):
        for read, rolling in ((_months_ahead, True), (_month, False)):
            found = {at: month for at, cell in enumerate(header) if at and (month := read(cell)) is not None}
            if len(found) >= 3 and not is_dated(header[0]):
                return _by_column(header, rows[top + 1 :], found, rolling)
    return _by_row(rows)


def _months_ahead(heading: object) -> int | None:
    match = _MONTHS_AHEAD.fullmatch(heading[:100]) if type(heading) is str else None
    return int(match[1]) if match else None


def _month(cell: object) -> int | None:
    """A month by its name or its first day."""
    try:
        when = read_when("", cell) if is_dated(cell) else None
    except SwingError:
        return None
    first: Any = when.first if isinstance(when, Period) else when
    if not is_first_of_month(first) or (isinstance(when, Period) and when != months_from(first, 1)):
        return None
    return 12 * (first.year - 1970) + first.month - 1


def _series(header: list[Any], rows: Rows) -> tuple[DatedRows, list[dt.date]]:
    dated = [(number, row) for number, row in rows if is_dated(row[0]) or is_number(row[0])]
    if not dated:
        raise SwingError("the history has no dated rows: give the date of each curve in the first column.")
    series = DatedRows(_NAME, header, dated, "row")
    return series, [dt.date(when.year, when.month, when.day) for when in series.dates()]


def _by_column(header: list[Any], rows: Rows, months: dict[int, int], rolling: bool) -> CurveHistory:
    if len(set(months.values())) < len(months):
        twice = next(at for at, month in months.items() if list(months.values()).count(month) > 1)
        raise refusal("a heading of the history", header[twice], "its month has two columns; keep one")
    series, dates = _series(header, rows)
    order = sorted(months, key=months.__getitem__)
    prices = np.array([series.numbers(at) for at in order], float).T
    return CurveHistory(dates, np.array([months[at] for at in order]), prices, rolling)


def _places(keys: Iterable[Any]) -> dict[Any, int]:
    return {key: at for at, key in enumerate(sorted(set(keys)))}


def _by_row(rows: Rows) -> CurveHistory | None:
    """Rows of the date, the month or its label, and the price. Unlike a spot price's, dates repeat."""
    # A quick look first, which spares a long table of spot prices the reading of its dates.
    if len({str(row[1]) for _, row in rows if len(row) == 3}) > _MOST_MONTHS + _ROWS_ABOVE:
        return None
    body = [(number, row) for number, row in rows if len(row) == 3 and is_dated(row[0])]
    if len(body) < 3 or len(body) < len(rows) - _ROWS_ABOVE:
        return None
    labels = {cell_at(row, 1) for _, row in body}
    for read, rolling in ((_months_ahead, True), (_month, False)):
        months = (
            {label: read(label) for label in labels} if 3 <= len(labels) <= _MOST_MONTHS else {None: None}
        )
        if None in months.values() or len({row[0] for _, row in body}) > len(body) / 2:
            continue
        series, dates = _series([], body)
        days, columns = _places(dates), _places(months.values())
        prices = np.full((len(days), len(columns)), np.nan)
        for day, (_, row), price in zip(dates, body, series.numbers(2), strict=True):
            place = days[day], columns[months[row[1]]]
            if price is not None:
                if prices[place] != price and not np.isnan(prices[place]):
                    raise SwingError(f"the history has two prices for {show(row[1])} on {day}: keep one.")
                prices[place] = price
        return CurveHistory(list(days), np.array(list(columns)), prices, rolling)
    return None
