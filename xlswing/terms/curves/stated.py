"""What only curves of limits, costs and penalties may hold: `unlimited`, "110% of DCQ" and "Year 2"."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any

from xlswing.core import limits
from xlswing.core.clock import months_later
from xlswing.core.errors import refusal
from xlswing.terms.scalars.cells import Remembered, cell_at, read_range
from xlswing.terms.scalars.dates import Period
from xlswing.terms.scalars.gas_days import as_day
from xlswing.terms.scalars.numerals import is_number, read_number
from xlswing.terms.scalars.words import read_word
from xlswing.terms.schema.shares import split_share
from xlswing.terms.tables.series import UNLIMITED, DatedRows
from xlswing.terms.vocabulary import ANNUAL_CURVES, TERMS

_YEAR_NUMBER = re.compile(r"(?:contract )?(?:year|yr|y) ?([1-9]\d?)", re.IGNORECASE)


def as_plain_rows(name: str, value: Any, start: dt.date | None) -> Any:
    """The range with numbers for `unlimited`, bare percentages, and dates for "Year 1"."""
    rows, choices = read_range(name, value), TERMS[name].term.choices

    def rewritten(cell: Any) -> Any:
        if type(cell) is not str:
            return cell
        if read_word(cell, choices):
            return UNLIMITED
        if name in ANNUAL_CURVES and (year := _YEAR_NUMBER.fullmatch(cell)):
            return _contract_year(name, int(year[1]), start).first
        return f"{share[0]}%" if (share := split_share(cell)) and share[1] else cell

    plain_rows = [(number, list(map(rewritten, row))) for number, row in rows]
    return value if plain_rows == rows else Remembered.of(plain_rows)


def _contract_year(name: str, number: int, start: dt.date | None) -> Period:
    if start is None:
        remedy = "contract years count from start; give that as a date, or give each year's dates"
        raise refusal(f"a date of {name}", f"year {number}", remedy)
    first = dt.date(start.year, start.month, start.day)
    return Period(months_later(first, 12 * number - 12), months_later(first, 12 * number) - dt.timedelta(1))


def with_years_dated(series: DatedRows, start: dt.date | None) -> DatedRows:
    """Rows numbered 1, 2, 3 are contract years. In a deal with no dates they are times."""
    keys = [row[0] for _, row in series.rows]
    if start is None or not all(map(is_number, keys)):
        return series
    numbers = [read_number(f"a date of {series.name}", key) for key in keys]
    if all(number % 1 == 0 and 1900 < number < 2200 for number in numbers):
        if (start.month, start.day) != (1, 1):
            remedy = f"contract years begin on {start:%d %B}; give their first dates, or number them from 1"
            raise refusal(f"a date of {series.name}", numbers[0], remedy)
        numbers = [number - start.year + 1 for number in numbers]
    elif not all(number % 1 == 0 and 1 <= number <= limits.YEARS for number in numbers):
        return series
    if series.width > 2 and not series.header and is_number(cell_at(series.rows[0][1], 2)):
        return series
    firsts = (_contract_year(series.name, int(number), start).first for number in numbers)
    return series.with_cells([first, *row[1:]] for first, (_, row) in zip(firsts, series.rows, strict=True))


def as_contract_years(whens: Sequence[Any], start: dt.date | None) -> list[Any]:
    """If each date begins a contract year, it stands for that year."""
    days = list(map(as_day, whens))
    if start is None or not all(type(day) is dt.date for day in days):
        return list(whens)
    years = [_contract_year("", day.year - start.year + 1, start) for day in days]
    return list(years) if [year.first for year in years] == days else list(whens)
