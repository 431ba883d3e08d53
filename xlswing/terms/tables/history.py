"""Dated prices, for calibration."""

import collections
import datetime as dt
from typing import NamedTuple

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.core.clock import as_datetime
from xlswing.core.errors import refusal
from xlswing.core.zones import may_be_repeated
from xlswing.terms.finder.selectors import select
from xlswing.terms.hours.downloads import read_timetable
from xlswing.terms.scalars.cells import Remembered, Rows, is_range, plain, read_range
from xlswing.terms.tables.series import DatedRows, read_series, without_repeats

_NAME = "history"


class PriceHistory(NamedTuple):
    """`are_starts` is whether the table shows that each time is the start of its interval."""

    dates: list[dt.date]
    prices: Floats
    are_starts: bool


def read_history(rows: object) -> tuple[list[dt.date], Floats]:
    """Dates and prices, oldest first, without the dates that have no price. A period is its first day."""
    return read_price_history(rows)[:2]


def read_price_history(table: object, column: object = None) -> PriceHistory:
    """`column` holds selectors, as after a file's name. The hour that autumn repeats comes twice."""
    if not is_range(table := plain(table)):
        raise refusal(_NAME, table, "give a range with a row for each date")
    if column is not None:
        table = select("the history", _in_place(read_range(_NAME, table)), column).rows
    if not isinstance(table, Remembered):
        rows, table = read_range(_NAME, table), Remembered()
        table.rows = rows
    moments: list[dt.date]
    if timetable := read_timetable(_NAME, table, None):
        timed = [(row.number, [row.start, *row.cells]) for row in timetable.rows]
        series = DatedRows(_NAME, ["time", *timetable.header], timed, "row", timetable.table)
        moments, are_starts = [row.start for row in timetable.rows], timetable.are_starts
    else:
        series = read_series(_NAME, table)
        moments, are_starts = _dates(series), False
    prices = series.quotes()
    keys = _with_passes(moments, prices) if timetable else [(moment, 0) for moment in moments]
    found = sorted(without_repeats(series, keys, prices).items())
    values = np.array([prices[index] for _, index in found], dtype=float)
    return PriceHistory([moment for (moment, _), _ in found], values, are_starts)


def _in_place(rows: Rows) -> list[list[object]]:
    """With the blank rows back, so that a refusal names the right one."""
    by_number = dict(rows)
    return [by_number.get(number, []) for number in range(1, max(by_number, default=0) + 1)]


def _dates(series: DatedRows) -> list[dt.date]:
    moments = series.dates()
    timed = any(type(moment) is dt.datetime for moment in moments)
    return [as_datetime(moment) for moment in moments] if timed else moments


def _with_passes(moments: list[dt.date], prices: list[float | None]) -> list[tuple[dt.date, int]]:
    """Each time with 0, or with 1 when the clock passes it for the second time."""
    seen: collections.Counter[dt.date] = collections.Counter()
    keys = []
    for moment, price in zip(moments, prices, strict=True):
        keys.append((moment, seen[moment] % 2))
        seen[moment] += price is not None and may_be_repeated(moment)
    return keys
