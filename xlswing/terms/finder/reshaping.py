"""Tables whose delivery is not simply their first date: it is split over columns, or among other dates."""

import datetime as dt
import itertools
from typing import Any

from xlswing.core.errors import SwingError
from xlswing.terms.finder.layout import SUMMARIES
from xlswing.terms.scalars.cells import Rows, cell_at, transposed
from xlswing.terms.scalars.dates import is_dated, is_period, read_when
from xlswing.terms.scalars.market_labels import is_market_label
from xlswing.terms.scalars.numerals import is_number
from xlswing.terms.scalars.words import spelling, spellings

_SAMPLE = 60
_YEAR = spellings("year, yr, yyyy, jahr, année, annee, año, ano, anno, jaar, år, rok")
_MONTH = spellings("month, mth, mm, monat, mois, mes, mês, mese, maand, månad, måned, miesiąc, period")
_DAY = spellings("day, dd, tag, jour, día, dia, giorno, dag, dzień")
_QUARTER = spellings("quarter, qtr, quartal, trimestre, kwartaal")
_QUALIFIERS = ("delivery", "contract", "calendar", "liefer")
_TRADE_DATE = spellings(
    "trade date, trading date, trading day, quote date, curve date, business date, settlement date, as of, "
    "as of date, valuation date, handelstag"
)
_OTHER_DATES = spellings(
    "expiry, expiry date, expiration, expiration date, expires, last trade, last trade date, "
    "last trading day, last trading date, first notice, time, updated, last update, last updated, timestamp"
)


def _heading(cell: object) -> str:
    word = spelling(cell) if type(cell) is str else ""
    return next((word.removeprefix(start) for start in _QUALIFIERS if word.startswith(start)), word)


def _whole(cell: Any, least: int, most: int) -> int | None:
    number = float(cell) if type(cell) is str and cell.removesuffix(".0").isdecimal() else cell
    return int(number) if type(number) is float and least <= number <= most and number % 1 == 0 else None


def _joined(year: Any, part: Any, quarters: bool = False) -> str | None:
    """The label of a year and of a month, quarter or season in it."""
    if (number := _whole(year, 1990, 2200)) is None or part is None:
        return None
    count = _whole(part, 1, 12)
    label = (
        f"{part} {number}" if count is None else f"Q{count} {number}" if quarters else f"{number}-{count:02}"
    )
    return label if (count or not is_number(part)) and is_dated(label) and not is_dated(part) else None


def _headed_columns(rows: Rows) -> tuple[int, int, int | None, bool] | None:
    """Of the year, the month and perhaps the day; and whether the months are quarters."""
    for _, row in rows[:_SAMPLE]:
        words = [_heading(cell) for cell in row[:_SAMPLE]]
        year, month, day, quarter = (
            next((column for column, word in enumerate(words) if word in kind), None)
            for kind in (_YEAR, _MONTH, _DAY, _QUARTER)
        )
        if year is not None and (part := quarter if month is None else month) is not None:
            if _has_own_dates(row, rows, (year, part)):
                return None
            return year, part, day, month is None
    return None


def _has_own_dates(header: list[Any], rows: Rows, parts: tuple[int, int]) -> bool:
    """Whether the year and month only repeat what another column says in full."""
    for column, heading in enumerate(header[:_SAMPLE]):
        word = spelling(heading) if type(heading) is str else ""
        if column not in parts and word not in _TRADE_DATE | _OTHER_DATES:
            cells = (cell_at(row, column) for _, row in rows[:_SAMPLE] if any(map(is_number, row)))
            if word == "date" or any(map(is_dated, cells)):
                return True
    return False


def _bare_columns(rows: Rows) -> tuple[int, int, None, bool] | None:
    """With no header, the first two cells of every row must be a year and a month."""
    for year, month in ((0, 1), (1, 0)):
        if all(len(row) > 2 and _joined(row[year], row[month]) for _, row in rows[:_SAMPLE]):
            return year, month, None, False
    return None


def with_year_and_month_joined(name: str, rows: Rows) -> Rows:
    if (columns := _headed_columns(rows) or _bare_columns(rows)) is None:
        down_the_side = {_heading(row[0]) for _, row in rows[:8]}
        if len(rows) > 8 or down_the_side.isdisjoint(_YEAR) or down_the_side.isdisjoint(_MONTH | _QUARTER):
            return rows
        upright = transposed(name, rows)
        return (
            transposed(name, with_year_and_month_joined(name, upright)) if _headed_columns(upright) else rows
        )
    year, month, day, quarters = columns
    labels = [_joined(cell_at(row, year), cell_at(row, month), quarters) for _, row in rows]
    if not any(labels):
        return rows
    _check_calendar_years(name, rows, labels)
    joined, key = [], min(year, month)
    for (number, row), label in zip(rows, labels, strict=True):
        if label is None and any(type(cell) is str and spelling(cell) in SUMMARIES for cell in row):
            continue
        if label and day is not None and (count := _whole(cell_at(row, day), 1, 31)):
            label = f"{_first_day(label):%Y-%m}-{count:02}"
        # A row that does not join keeps what it has, to be read or refused like any other.
        cell = label or " ".join(str(row[at]) for at in (month, year) if cell_at(row, at) is not None) or None
        kept = [
            cell if at == key else old for at, old in enumerate(row) if at == key or at not in columns[:3]
        ]
        joined.append((number, kept))
    return joined


def _first_day(label: str) -> dt.date:
    when: Any = read_when("", label)
    return getattr(when, "first", when)


def _check_calendar_years(name: str, rows: Rows, labels: list[str | None]) -> None:
    """Under gas years, January follows December with no change of year."""
    months = [(number, _first_day(label)) for (number, _), label in zip(rows, labels, strict=True) if label]
    for (_, before), (_, last), (number, day) in zip(months, months[1:], months[2:], strict=False):
        if before.year == last.year == day.year and (before.month, last.month, day.month) == (11, 12, 1):
            raise SwingError(
                f"{name} row {number} has January {day.year} after December {day.year}: give calendar years."
            )


def without_trade_date(rows: Rows) -> tuple[Rows, object]:
    """The rows less a column that is headed as the day of the quotes and holds one day; and that cell."""
    headings = (
        (top, column)
        for top, (_, header) in enumerate(rows[:_SAMPLE])
        for column, heading in enumerate(header[:_SAMPLE])
        if type(heading) is str and spelling(heading) in _TRADE_DATE
    )
    for top, column in itertools.islice(headings, 3):
        days = [cell_at(row, column) for _, row in rows[top + 1 :] if any(map(is_number, row))]
        rest = [(number, row[:column] + row[column + 1 :]) for number, row in rows]
        others = (cell for _, row in rest[top + 1 : top + _SAMPLE] for cell in row)
        one_day = days and days.count(days[0]) == len(days) and is_dated(days[0])
        if one_day and any(is_dated(cell) or is_market_label(cell) for cell in others):
            return rest, days[0]
    return rows, None


def without_other_dates(rows: Rows) -> Rows:
    """The rows less the columns that say when a contract expires or last traded, if another names it."""
    for _, header in rows[:_SAMPLE]:
        others = {
            at for at, cell in enumerate(header) if type(cell) is str and spelling(cell) in _OTHER_DATES
        }
        if not others:
            continue
        quotes = [row for _, row in rows[:_SAMPLE] if any(map(is_number, row))]
        named = [
            {at for at, cell in enumerate(row) if is_period(cell) or is_market_label(cell)} for row in quotes
        ]
        starts = any(
            is_dated(c) and not is_period(c) and at not in others
            for row in quotes
            for at, c in enumerate(row)
        )
        if named and not starts and all(columns and columns.isdisjoint(others) for columns in named):
            return [
                (number, [cell for at, cell in enumerate(row) if at not in others]) for number, row in rows
            ]
    return rows
