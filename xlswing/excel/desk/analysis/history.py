"""The history that is pasted on the Analysis sheet, and the made-up one that a new workbook has."""

import datetime as dt
import functools
import math
import random
from typing import Any, NamedTuple

from xlswing.core.errors import SwingError
from xlswing.excel import names
from xlswing.excel.inputs.placed import Lookup, Rows, fingerprint
from xlswing.terms import is_blank
from xlswing.terms.files.delimited import split_rows
from xlswing.terms.scalars.cells import plain
from xlswing.terms.scalars.dates import from_serial, is_first_of_month

SAMPLE = "the made-up sample"
MADE_UP = f"The history is {SAMPLE}, so this says nothing of any market: paste your own."
_HEADING_ROWS = 20


@functools.cache
def sample_history() -> Rows:
    """Three gas years of weekdays, with vol 0.6, reversion 6 and a peak in January."""
    draws, factor, left = random.Random(1), 0.0, math.exp(-6 / 365)
    rows: list[tuple[Any, Any]] = [("date", "made-up price")]
    for day in (dt.datetime(2024, 10, 1) + dt.timedelta(days=days) for days in range(1095)):
        factor = factor * left + draws.gauss(0, 0.6 * math.sqrt((1 - left**2) / 12))
        season = 0.1 * math.cos(2 * math.pi * (day.timetuple().tm_yday - 15) / 365)
        if day.weekday() < 5:
            rows.append((day, round(31 * math.exp(season + factor), 2)))
    return rows


class Pasted(NamedTuple):
    """`rows` have the numbers that they have on the sheet."""

    rows: list[list[Any]]
    is_made_up: bool


def pasted_history(table: Lookup) -> Pasted:
    cells = table(names.HISTORY)
    rows = [list(map(plain, row)) for row in cells.numbered()]
    filled = [number for number, row in enumerate(rows) if row.count(None) < len(row)]
    if not filled:
        raise SwingError(f"There is no history: paste one at {cells.letter}{cells.top}, with its headings.")
    used = [at for at, column in enumerate(zip(*rows, strict=True)) if column.count(None) < len(column)]
    sample = sample_history()
    ends_as_sample = fingerprint([cells[filled[-1] + 1 - cells.top][:2]]) == fingerprint(sample[-1:])
    is_made_up = fingerprint([row[:2] for row in cells[1:2]]) == fingerprint(sample[1:2])
    if ends_as_sample and not is_made_up:
        raise SwingError(
            f"Row {len(rows)} of the history is still the made-up sample's: press Clear, and paste again."
        )
    rows = [row[used[0] : used[-1] + 1] for row in rows]
    if len(used) == 1 and all(isinstance(rows[number][0], str) for number in filled):
        # The text of a file, which a spreadsheet pastes into one column.
        lines = "\n".join("" if is_blank(cell) else cell.replace("\n", " ") for (cell,) in rows)
        rows = [row for _, row in split_rows("the history", lines)[0]]
    _restore_dates([row for row in rows if row.count(None) < len(row)])
    return Pasted(rows, is_made_up)


def _date(cell: object) -> dt.date | None:
    return from_serial(cell) if isinstance(cell, float) else None


def _restore_dates(rows: list[list[Any]]) -> None:
    """LibreOffice hands dates over as numbers, and a curve's delivery months would pass for prices."""
    for row in rows[:_HEADING_ROWS]:
        months = {at: _date(cell) for at, cell in enumerate(row) if at and isinstance(cell, float)}
        if len(months) >= 3 and all(map(is_first_of_month, months.values())):
            row[:] = [months.get(at, cell) for at, cell in enumerate(row)]
    for at, is_wanted in enumerate((bool, is_first_of_month)):
        numbered = [row for row in rows if len(row) > at and isinstance(row[at], float)]
        if all(is_wanted(_date(row[at])) for row in numbered):
            for row in numbered:
                row[at] = _date(row[at])
