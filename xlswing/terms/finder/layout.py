"""Where the dates, the header and the data are in a table of dated rows."""

import functools
import math
import re
from collections.abc import Callable
from typing import Any

from xlswing.core.errors import SwingError
from xlswing.terms.scalars.cells import Rows, cell_at, is_error
from xlswing.terms.scalars.dates import from_serial, is_dated, is_period
from xlswing.terms.scalars.market_labels import is_market_label
from xlswing.terms.scalars.numerals import find_span, is_number, read_number
from xlswing.terms.scalars.words import spelling, spellings
from xlswing.terms.schema.names import find_name
from xlswing.terms.vocabulary import TERMS

SAMPLE = 60
SUMMARIES = spellings("total, totals, sum, grand total, average, mean")
#: Headings that pick the column of values from several, best first.
VALUE_HEADINGS = ("price", "value", "mid", "settle", "settlement", "close")
ENDS = spellings("last date, last day, to, until, maturity")


def is_curve(name: str) -> bool:
    return name in TERMS and TERMS[name].term.kind == "curve"


def holds_deliveries(name: str) -> bool:
    """Whether rows are periods of delivery, unlike the pillars of a rate and the days of a history."""
    return name in TERMS and TERMS[name].term.kind in ("curve", "periods", "fixings")


def _is_delivery(cell: object) -> bool:
    return is_dated(cell) or is_market_label(cell)


def date_test(name: str) -> Callable[[object], bool]:
    return _is_delivery if holds_deliveries(name) else is_dated


def heading_word(heading: object) -> str:
    """The term that a heading names, or its letters without the unit."""
    return find_name(heading)[0] or (spelling(re.split(r"[(\[]", heading)[0]) if type(heading) is str else "")


def _number(cell: object) -> float:
    try:
        return read_number("", cell)
    except SwingError:
        return math.nan


def is_calendar(cell: object) -> bool:
    return is_dated(cell) or from_serial(_number(cell)) is not None


def is_tenor(cell: object) -> bool:
    try:
        return find_span("", cell) is not None
    except SwingError:
        return False


def is_key(cell: object, is_date: Callable[[object], bool] = is_dated) -> bool:
    return is_date(cell) or is_number(cell) or is_tenor(cell)


def lies_sideways(name: str, rows: Rows) -> bool:
    is_date = date_test(name)
    keyed = functools.partial(is_key, is_date=is_date)
    sample = [row[:SAMPLE] for _, row in rows[:SAMPLE] if any(map(keyed, row[:SAMPLE]))]
    if len(sample) < 2 or len(sample) > 8:
        return False
    for test in (is_date, is_tenor, is_calendar):
        across = max(sum(map(test, row)) for row in sample)
        down = max(sum(test(cell_at(row, column)) for row in sample) for column in range(8))
        if across or down:
            # Two dates side by side are a first and a last, if a value follows them.
            ends = any(sum(map(test, row)) == 2 and sum(map(keyed, row)) > 2 for row in sample)
            return across > down and not ends and (test is not is_calendar or down == 1)
    numeric = [[_number(cell) for cell in row if is_number(cell)] for row in sample]
    if name == "period_limits" or len(numeric) != 2:
        return False
    if heading_word(sample[1][0]) in (name, *VALUE_HEADINGS):
        return True
    if len(numeric[0]) == 3 and numeric[0][1] != numeric[1][0] and numeric[0] == sorted(numeric[0]):
        raise SwingError(f"{name} reads either down or across: give two columns, of times and of values.")
    return len(numeric[0]) > 3


def _only_describes(name: str, sample: list[list[Any]], dated: list[int]) -> bool:
    """Whether the first of the columns `dated` names contracts whose dates follow."""
    rows = [[cell_at(row, at) for at in dated[:3]] for row in sample]
    quotes = [row for row in rows if _is_delivery(row[0])]
    if len(dated) > 2:
        return all(is_period(row[0]) or is_market_label(row[0]) for row in quotes) and all(
            is_dated(row[1]) and is_dated(row[2]) for row in quotes
        )
    if name == "period_limits" or any(heading_word(row[1]) in ENDS for row in rows):
        return False
    return all(is_market_label(row[0]) and is_dated(row[1]) for row in quotes)


def from_dates_on(name: str, rows: Rows) -> Rows:
    """The rows, beginning at the column of dates, or with no dates at the first column of numbers."""
    sample, is_date = [row for _, row in rows[:SAMPLE]], date_test(name)
    columns = range(min(max(map(len, sample)), SAMPLE))
    counts = [sum(is_key(cell_at(row, column), is_date) for row in sample) for column in columns]
    keys = [column for column in columns if 2 * counts[column] >= max(*counts, 1)] or [0]
    dated = [key for key in keys if 2 * sum(is_date(cell_at(row, key)) for row in sample) >= max(*counts, 1)]
    if len(dated) > 1 and _only_describes(name, sample, dated):
        keys.remove(dated.pop(0))
    before = [key for key in keys if dated and key < dated[0]]
    priced = any(
        heading_word(cell_at(row, key)) in (name, *VALUE_HEADINGS) for key in before for row in sample
    )
    if priced or (before and dated[-1] == columns[-1] and name != "period_limits"):
        if any(heading_word(cell_at(row, dated[0])) in (*ENDS, "last") for row in sample):
            dated.reverse()
        order = [*dated, *(column for column in columns if column not in dated)]
        return [(number, [cell_at(row, column) for column in order]) for number, row in rows]
    key = (dated if before else keys)[0]
    return [(number, row[key:]) for number, row in rows if len(row) > key]


def is_header(row: list[Any]) -> bool:
    texts = [cell for cell in row if cell is not None]
    return len(texts) > (row[0] is not None) and all(type(c) is str and not is_key(c) for c in texts)


def is_data(row: list[Any], is_date: Callable[[object], bool] = is_dated) -> bool:
    """Titles, notes and totals are not. A value beside a date that cannot be read is, and gets refused."""
    key = row[0]
    if key is not None and type(key) is not str:
        return True
    if key is not None and key[0].isalpha() and spelling(key) in SUMMARIES:
        return False
    return any(is_number(cell) or is_error(cell) for cell in row[1:]) or is_key(key, is_date) or is_error(key)
