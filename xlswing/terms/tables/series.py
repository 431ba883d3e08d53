"""Tables with a row per date or period: curves, histories and period limits, however they are laid out."""

import dataclasses
import datetime as dt
import functools
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

from xlswing.core.clock import Moment
from xlswing.core.errors import SwingError, refusal, show
from xlswing.models.quoted import QUOTE_TERMS
from xlswing.terms.finder.columns import SAMPLE, holds_deliveries, is_calendar, is_curve, is_value
from xlswing.terms.finder.headings import PRICE_KINDS, kind_of
from xlswing.terms.finder.table import Table, find_table
from xlswing.terms.finder.value_columns import Values, find_values
from xlswing.terms.scalars.cells import (
    FileRows,
    Rows,
    cell_at,
    is_range,
    plain,
    read_range,
    remembering,
)
from xlswing.terms.scalars.dates import (
    Period,
    first_of,
    is_dated,
    is_first_of_month,
    is_usual_date,
    read_date,
    read_when,
)
from xlswing.terms.scalars.locale_inference import settled
from xlswing.terms.scalars.market_labels import counts_from_today, is_market_label, read_labels
from xlswing.terms.scalars.numerals import is_number, read_number
from xlswing.terms.scalars.products import check_one_product, choose_rows
from xlswing.terms.schema.units import is_share, looks_per_cent, says_per_cent
from xlswing.terms.vocabulary import FRACTION_CURVES, STATED_CURVES

#: Stands for `unlimited` until the rows are read, since the readers of tables look for finite numbers.
UNLIMITED = 1e300
_NO_QUOTE = frozenset(("na", "n/a", "n.a.", "nan", "null", "none", "-", "--", ".", "n/e"))
_DECIMAL = re.compile(r"-?\d+[.,]\d+[^\d.]")
_NOT_YEARS = re.compile(r"\b(hour|day|week|month|quarter)s?\b", re.IGNORECASE)
#: The curves that may be given in per cent.
_SHARES = ("vol", *QUOTE_TERMS, "rate", *FRACTION_CURVES)


@dataclasses.dataclass
class DatedRows:
    """The data of a `Table`, cut to each row's date, any last date, and the columns that may hold values.

    `header` is cut alike, and may be empty.
    """

    name: str
    header: list[Any]
    rows: Rows
    line: str
    #: What the rows were cut from, unless they needed no search.
    table: Table | None = None
    in_file: bool = False
    #: Whether the second column holds last dates.
    has_ends: bool = False
    #: Whether the values are shares of another term, and whether a label outside the range says so.
    in_shares: bool = False
    labelled_per_cent: bool = False

    @functools.cached_property
    def width(self) -> int:
        return max(len(row) for _, row in self.rows)

    def place(self, index: int) -> str:
        return f"{self.name} {self.line} {self.rows[index][0]}"

    def label(self, index: int) -> Any:
        """A row's date as it was written."""
        return self.rows[index][1][0]

    def with_cells(self, rows: Iterable[list[Any]]) -> "DatedRows":
        """With other cells in each row."""
        numbers = (number for number, _ in self.rows)
        return dataclasses.replace(self, rows=list(zip(numbers, rows, strict=True)))

    def only(self, indices: Iterable[int]) -> "DatedRows":
        return dataclasses.replace(self, rows=[self.rows[index] for index in indices])

    def with_blank_lasts(self) -> "DatedRows":
        """In a file or a list, a row of period and value can stand among rows of first, last and value."""
        return self.with_cells(_with_blank_last(row) for _, row in self.rows) if self.has_ends else self

    def column(self, column: int) -> Sequence[Any]:
        cells = [_quote(row[column]) if column < len(row) else None for _, row in self.rows]
        return settled(f"a cell of {self.name}", cells)

    def lasts(self, may_be_blank: Iterable[bool], today: dt.date | None) -> list[Moment | Period]:
        """The second column. Where that may be blank and is, the first stands for both."""
        cells = zip(self.rows, self.column(1), may_be_blank, strict=True)
        rows = (
            [row[0], row[0] if last is None and is_optional else last]
            for (_, row), last, is_optional in cells
        )
        return self.with_cells(rows).whens(1, today)

    def whens(self, column: int, today: dt.date | None = None) -> list[Moment | Period]:
        cells, heading = self.column(column), cell_at(self.header, column)
        labels: dict[str, Period] = {}
        if holds_deliveries(self.name):
            if today and self.table and self.table.quoted_on and any(map(counts_from_today, cells)):
                today = read_date(f"the trade date of {self.name}", self.table.quoted_on)
            # A tenor is no delivery, so it gets no calendar.
            labels, today = read_labels(f"a date of {self.name}", cells, today), None
        whens = [
            cell
            if is_usual_date(cell)
            else (type(cell) is str and labels.get(cell))
            or read_when(f"the date in {self.place(index)}", cell, today)
            for index, cell in enumerate(cells)
        ]
        counted = type(heading) is str and _NOT_YEARS.search(heading)
        if counted and is_number(cells[0]) and isinstance(whens[0], float):
            raise refusal(f"a heading of {self.name}", heading, "give dates, or times in years")
        return whens

    def dates(self) -> list[dt.date]:
        """When each row of a history begins."""
        dates = []
        for index, when in enumerate(map(first_of, self.whens(0))):
            if not isinstance(when, dt.date):
                raise refusal(f"the date in {self.place(index)}", when, "give a date, such as 2027-10-01")
            dates.append(when)
        return dates

    def numbers(self, column: int) -> list[float | None]:
        return [
            cell
            if cell is None or (type(cell) is float and math.isfinite(cell))
            else self.number(index, cell)
            for index, cell in enumerate(self.column(column))
        ]

    def number(self, index: int, cell: object) -> float:
        place = f"the value in {self.place(index)}"
        if self.name not in _SHARES and not self.in_shares and is_share(cell):
            raise refusal(place, cell, "give the amount itself, not a percentage")
        return read_number(place, cell)

    def quotes(self) -> list[float | None]:
        """The values, as decimals if they are in per cent."""
        columns = self.values.columns
        if self.name in STATED_CURVES:
            self.check_no_nan(columns)
        values = self.numbers(*columns) if len(columns) == 1 else self._mids(*columns)
        if not self.is_in_per_cent:
            return values
        cells = zip(self.column(self.value_column), values, strict=True)
        return [value / 100 if value and _is_bare(cell) else value for cell, value in cells]

    @property
    def says_per_cent(self) -> bool:
        """Whether a label or the heading does, or for a rate a title or a column of units."""
        texts = [cell_at(self.header, self.value_column)]
        if self.table and self.name == "rate":
            texts += [*self.table.titles, *(c.filled[0] for c in self.table.columns if c.kind == "text")]
        headed = any(
            type(text) is str and ("%" in text or says_per_cent(text.replace("_", " "))) for text in texts
        )
        return self.labelled_per_cent or (headed and (self.name in _SHARES or self.in_shares))

    @property
    def is_in_per_cent(self) -> bool:
        """A cell that shows 5% holds 0.05, so a label counts only if a number is too large for that.

        A file shows its own % signs, so there a rate of 0.05 under such a heading is 0.05%.
        """
        if not self.says_per_cent:
            return False
        cells = zip(self.column(self.value_column), self.numbers(self.value_column), strict=True)
        large = (looks_per_cent(self.name, value or 0.0) for cell, value in cells if _is_bare(cell))
        return (self.in_file and self.name == "rate") or any(large)

    def check_no_nan(self, columns: Sequence[int]) -> None:
        """A missing price is no quote, but a limit or a penalty that failed to compute must not vanish."""
        for index, (_, row) in enumerate(self.rows):
            for cell in (cell_at(row, column) for column in columns):
                if type(cell) in (float, str) and str(cell).lower() == "nan":
                    remedy = "give a number, or leave the cell blank (None in Python) if there is none"
                    raise SwingError(f"a value in {self.place(index)} is NaN: {remedy}.")

    def _mids(self, bids: int, asks: int) -> list[float | None]:
        """A row quoted on one side only has no value."""
        mids: list[float | None] = []
        for index, (bid, ask) in enumerate(zip(self.numbers(bids), self.numbers(asks), strict=True)):
            if bid is not None and ask is not None and (bid > ask or bid * ask == 0):
                raise SwingError(
                    f"{self.place(index)} has a bid of {show(bid)} and an ask of {show(ask)}: give a bid no "
                    "higher than its ask, and leave a side with no quote blank."
                )
            # Rounding gives the mid as it would be typed.
            mids.append(None if bid is None or ask is None else float(f"{(bid + ask) / 2:.15g}"))
        return mids

    @functools.cached_property
    def filled(self) -> list[int]:
        """The columns after the dates that hold numbers."""
        columns = range(1 + self.has_ends, min(self.width, 2 * SAMPLE))
        return [at for at in columns if self._has_values(at)]

    def _has_values(self, column: int) -> bool:
        """Prices that are all misspelt, as 3.6s, must be refused, and not give way to another column."""
        cells = [cell_at(row, column) for _, row in self.rows]
        if any(map(is_value, cells[:SAMPLE])):
            return True
        is_price = kind_of(self.name, cell_at(self.header, column)) in PRICE_KINDS
        distinct = {cell for cell in cells if isinstance(cell, str | float)}
        return any(is_value(cell) or (is_price and _DECIMAL.match(str(cell))) for cell in distinct)

    @functools.cached_property
    def values(self) -> Values:
        return find_values(self.name, self.header, self.filled, self.column)

    @property
    def value_column(self) -> int:
        """The column of values, or of a bid and an ask the bid's."""
        return self.values.columns[0]


def _with_blank_last(row: list[Any]) -> list[Any]:
    is_short = len(row) == 2 and is_number(row[1]) and not is_calendar(row[1])
    return [row[0], None, row[1]] if is_short and (is_calendar(row[0]) or is_market_label(row[0])) else row


def _is_bare(cell: object) -> bool:
    return not is_share(cell) and cell != UNLIMITED


def _quote(cell: Any) -> Any:
    """None for the marks that data vendors and arrays use for a missing price."""
    if type(cell) is float:
        return None if math.isnan(cell) else cell
    return None if type(cell) is str and len(cell) < 5 and cell.lower() in _NO_QUOTE else cell


@remembering
def read_series(name: str, value: object) -> DatedRows:
    if not is_range(value := plain(value)):
        raise refusal(name, value, "give a range with a row for each date")
    rows = read_range(name, value)
    if rows and all(len(row) == 2 and type(row[1]) is float and is_dated(row[0]) for _, row in rows):
        return DatedRows(name, [], rows, "row")
    table = find_table(name, value)
    if is_curve(name):
        check_one_product(name, table.line, table.header, table.rows)
    return series_of(table, isinstance(value, FileRows))


def series_of(table: Table, in_file: bool = False) -> DatedRows:
    """The dates, any last dates, and then the columns that may hold values."""
    first, last = table.timing.day, table.timing.end
    order = [column.at for column in (first, last, *table.value_side) if column]
    if order == list(range(first.at, len(table.columns))):
        # A row may be shorter than the others, as when it has a period for both its dates.
        rows = [(number, row[first.at :] or [None]) for number, row in table.data] if first.at else table.data
    else:
        rows = [(number, [cell_at(row, at) for at in order]) for number, row in table.data]
    header = [cell_at(table.header, at) for at in order] if table.header else []
    if last and not table.timing.by_hour and holds_deliveries(table.name):
        rows = _with_last_days(rows)
    return DatedRows(table.name, header, rows, table.line, table, in_file, last is not None)


def _with_last_days(rows: Rows) -> Rows:
    """From 1 January 00:00 to 1 February 00:00 is January, though a last date is otherwise included."""
    if not all(type(end := cell_at(row, 1)) is str and "0:00" in end for _, row in rows):
        return rows
    try:
        spans: list[Any] = [(read_when("", row[0]), read_when("", row[1])) for _, row in rows]
    except SwingError:
        return rows
    if not all(type(first) is type(end) is dt.date and first < end for first, end in spans):
        return rows
    firsts, ends = (set(days) for days in zip(*spans, strict=True))
    if firsts.isdisjoint(ends) and not all(map(is_first_of_month, ends)):
        return rows
    lasts = (end - dt.timedelta(days=1) for _, end in spans)
    return [(number, [row[0], last, *row[2:]]) for (number, row), last in zip(rows, lasts, strict=True)]


def without_repeats(series: DatedRows, keys: Sequence[Any], values: Sequence[float | None]) -> dict[Any, int]:
    """The index of the row that gives each key its value. Repeated rows must agree."""
    found: dict[Any, int] = {}
    for index, (key, value) in enumerate(zip(keys, values, strict=True)):
        if value is not None and values[earlier := found.setdefault(key, index)] != value:
            raise SwingError(
                f"{series.place(index)} gives {show(value)} for {show(series.label(index))}, but "
                f"{series.line} {series.rows[earlier][0]} gives {show(values[earlier])}: "
                f"{_remedy_for_repeats(series, earlier, index)}."
            )
    return found


def _remedy_for_repeats(series: DatedRows, *indices: int) -> str:
    """Rows of several hubs, or of several days' quotes, differ in a column that says so."""
    if table := series.table:
        rows = dict(table.data)
        one, other = (rows.get(series.rows[index][0], []) for index in indices)
        named = [
            column
            for column in table.columns
            if column.kind != "number" and column not in table.timing.columns
        ]
        for column in sorted(named, key=lambda column: column.kind != "text"):
            if None is not cell_at(one, column.at) != cell_at(other, column.at):
                return choose_rows(column.label, column.at, table.data)
    return "keep one"
