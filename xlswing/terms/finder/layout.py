"""Where the titles, the header and the data are in a table of dated rows."""

import itertools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from xlswing.terms.finder.columns import SAMPLE, is_date_of, is_key, is_value
from xlswing.terms.finder.headings import names_values
from xlswing.terms.scalars.cells import Rows, cell_at, with_units
from xlswing.terms.scalars.numerals import is_number
from xlswing.terms.scalars.words import is_summary

#: A board of futures may begin with the spot price, as in NGY00 (Cash).
_CASH = re.compile(r"\w+ \(cash\)", re.IGNORECASE)


class HeaderPlace(NamedTuple):
    """`start` counts the rows up to the header's end. `key` is the first column that could date a row."""

    header: list[Any]
    start: int
    key: int
    #: The index of the first row with a date and a value.
    first_quote: int


def find_layout(name: str, rows: Sequence[list[Any]]) -> HeaderPlace:
    key = _key_column(name, rows[:SAMPLE])
    dated = [at for at, row in enumerate(rows[:SAMPLE]) if is_key(name, cell_at(row, key))]
    quotes = (at for at, row in enumerate(rows) if is_key(name, cell_at(row, key)) and _has_value(row, key))
    first = next(quotes, dated[0] if dated else 0)
    headers = [at for at in range(first) if _is_header(name, rows[at], key)]
    if not headers:
        return HeaderPlace([], 0, key, first)
    header, top = rows[headers[-1]], headers[-1]
    return HeaderPlace(
        _joined(name, rows[top - 1], header, key) if top - 1 in headers else header, top + 1, key, first
    )


def _key_column(name: str, sample: Sequence[list[Any]]) -> int:
    """The first that mostly holds dates, or else the first that mostly holds numbers."""
    columns = list(itertools.zip_longest(*(row[:SAMPLE] for row in sample)))
    counts = [sum(is_key(name, cell) for cell in cells) for cells in columns]
    least = max([*counts, 1]) / 2
    keys = [at for at, count in enumerate(counts) if count >= least] or [0]
    return next(
        (at for at in keys if columns and sum(is_date_of(name, c) for c in columns[at]) >= least), keys[0]
    )


def _has_value(row: list[Any], key: int) -> bool:
    return any(is_value(cell) for at, cell in enumerate(row) if at != key)


def _is_header(name: str, row: list[Any], key: int) -> bool:
    """Several columns may be headed by months or days, but "As of" and a date make a title."""
    texts = [cell for cell in row if cell is not None]
    if len(texts) <= (row[0] is not None or cell_at(row, key) is not None) or is_key(name, cell_at(row, key)):
        return False
    keys = [cell for cell in texts if type(cell) is not str or is_key(name, cell)]
    return not keys or (len(texts) > 2 and not any(map(is_number, keys)) and len(keys) > 1)


def _joined(name: str, upper: list[Any], lower: list[Any], key: int) -> list[Any]:
    """The header of two rows: the lower, unless it only gives units for the names in the upper."""
    continues = cell_at(lower, key) is None and cell_at(upper, key) is not None
    if any(names_values(name, cell) for cell in lower):
        return (
            [below or above for above, below in itertools.zip_longest(upper, lower)] if continues else lower
        )
    return with_units(upper, lower) if continues or sum(names_values(name, c) for c in upper) > 1 else lower


def is_data(name: str, row: list[Any], key: int) -> bool:
    """Titles, notes and totals are not. A value beside a date that cannot be read is, and gets refused."""
    cell = cell_at(row, key)
    if cell is not None and type(cell) is not str:
        return True
    if cell is None or cell[0].isalpha():
        label = cell or row[0]
        if is_summary(label) or (type(label) is str and _CASH.fullmatch(label)):
            return False
    return is_value(row[-1]) or any(map(is_value, row)) or is_key(name, cell)


def data_rows(name: str, rows: Rows, key: int) -> Rows:
    return [line for line in rows if is_data(name, line[1], key)]
