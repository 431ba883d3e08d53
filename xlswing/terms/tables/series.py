"""Tables with a row per date or period: curves, histories and period limits, however they are laid out."""

import dataclasses
import datetime as dt
import functools
import itertools
import math
import re
from collections.abc import Sequence
from typing import Any

from xlswing.core.clock import Moment
from xlswing.core.errors import SwingError, refusal, show
from xlswing.models.quoted import QUOTE_TERMS
from xlswing.terms.finder.layout import (
    ENDS,
    SAMPLE,
    VALUE_HEADINGS,
    date_test,
    from_dates_on,
    heading_word,
    holds_deliveries,
    is_curve,
    is_data,
    is_header,
    is_key,
    lies_sideways,
)
from xlswing.terms.finder.reshaping import (
    with_year_and_month_joined,
    without_other_dates,
    without_trade_date,
)
from xlswing.terms.finder.value_columns import kind_of, price_columns, with_units_below
from xlswing.terms.scalars.cells import (
    Remembered,
    Rows,
    cell_at,
    is_error,
    is_range,
    plain,
    read_range,
    transposed,
)
from xlswing.terms.scalars.dates import Period, first_of, is_dated, is_usual_date, read_date, read_when
from xlswing.terms.scalars.locale_inference import settled
from xlswing.terms.scalars.market_labels import counts_from_today, is_market_label, read_labels
from xlswing.terms.scalars.numerals import is_number, read_number
from xlswing.terms.scalars.products import check_one_product
from xlswing.terms.schema.units import is_share, looks_per_cent, says_per_cent
from xlswing.terms.tables.stated_columns import joined_header, stated_column, traits_of
from xlswing.terms.vocabulary import FRACTION_CURVES, STATED_CURVES

#: Stands for `unlimited` until the rows are read, since the readers of tables look for finite numbers.
UNLIMITED = 1e300
_NO_QUOTE = frozenset(("na", "n/a", "n.a.", "nan", "null", "none", "-", "--", "."))
_NOT_YEARS = re.compile(r"\b(hour|day|week|month|quarter)s?\b", re.IGNORECASE)
#: The curves that may be given in per cent.
_SHARES = ("vol", *QUOTE_TERMS, "rate", *FRACTION_CURVES)


@dataclasses.dataclass
class Series:
    """Data rows, each cut to begin at its date, under a header that may be empty."""

    name: str
    header: list[Any]
    rows: Rows
    line: str
    #: The cell with the day of the quotes, if the table has one. Labels such as DA then count from it.
    quoted_on: object = None
    #: Whether the values are shares of another term, and whether a label outside the range says so.
    in_shares: bool = False
    labelled_per_cent: bool = False

    @functools.cached_property
    def width(self) -> int:
        return max(len(row) for _, row in self.rows)

    def place(self, index: int) -> str:
        return f"{self.name} {self.line} {self.rows[index][0]}"

    def column(self, column: int) -> Sequence[Any]:
        cells = [_quote(row[column]) if column < len(row) else None for _, row in self.rows]
        return settled(f"a cell of {self.name}", cells)

    def whens(self, column: int, today: dt.date | None = None) -> list[Moment | Period]:
        cells, heading = self.column(column), cell_at(self.header, column)
        labels: dict[str, Period] = {}
        if holds_deliveries(self.name):
            if today and self.quoted_on and any(map(counts_from_today, cells)):
                today = read_date(f"the trade date of {self.name}", self.quoted_on)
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
            cell if cell is None or (type(cell) is float and math.isfinite(cell)) else self._read(index, cell)
            for index, cell in enumerate(self.column(column))
        ]

    def _read(self, index: int, cell: object) -> float:
        place = f"the value in {self.place(index)}"
        if self.name not in _SHARES and not self.in_shares and is_share(cell):
            raise refusal(place, cell, "give the amount itself, not a percentage")
        return read_number(place, cell)

    def quotes(self, after: int) -> list[float | None]:
        """The values, as decimals if their heading says % and they are too large to be decimals already."""
        columns = self.value_columns(after)
        values = self.numbers(*columns) if len(columns) == 1 else self._mids(*columns)
        heading = cell_at(self.header, columns[0])
        headed = type(heading) is str and ("%" in heading or says_per_cent(heading))
        if not self.labelled_per_cent and not (headed and (self.name in _SHARES or self.in_shares)):
            return values
        bare = [
            not is_share(cell) and value != UNLIMITED
            for cell, value in zip(self.column(columns[0]), values, strict=True)
        ]
        if any(looks_per_cent(self.name, value or 0.0) for value in itertools.compress(values, bare)):
            return [
                value / 100 if value and scaled else value for value, scaled in zip(values, bare, strict=True)
            ]
        return values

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

    def filled_after(self, column: int) -> list[int]:
        """The later columns that hold numbers."""
        return [
            later
            for later in range(column + 1, min(self.width, SAMPLE))
            if any(is_number(cell_at(row, later)) or is_error(cell_at(row, later)) for _, row in self.rows)
        ]

    def has_ends(self, room: bool) -> bool:
        """Whether the second column holds last dates. `room` is whether enough columns follow it."""
        if self.width < 3:
            return False
        pairs = [(row[0], row[1]) for _, row in self.rows if cell_at(row, 1) is not None]
        heading = cell_at(self.header, 1)
        sample = pairs[:SAMPLE] + pairs[-SAMPLE:]
        if any(is_dated(second) for _, second in sample):
            return True
        # Beside a date, a label such as WE is only a note.
        if holds_deliveries(self.name) and any(all(map(is_market_label, pair)) for pair in sample):
            return True
        if (word := heading_word(heading)) in (*ENDS, self.name, *VALUE_HEADINGS):
            return word in ENDS
        if self.name in STATED_CURVES:
            # A quantity such as 47000 could pass for a serial, but not beside a date that is written as one.
            room = (
                room
                and word not in STATED_CURVES
                and not traits_of(heading)
                and not any(is_dated(first) for first, _ in sample)
            )
        if is_curve(self.name) and kind_of(self.name, heading) not in (None, "last"):
            return False
        return room and bool(pairs) and all(_could_end(*pair) for pair in pairs[:SAMPLE])

    def value_column(self, after: int) -> int:
        """The column of values, or of a bid and an ask the bid's."""
        return self.value_columns(after)[0]

    def value_columns(self, after: int) -> tuple[int, ...]:
        """The one column of numbers after the dates, the one that the header picks, or a bid and an ask."""
        columns = self.filled_after(after)
        if not columns:
            raise SwingError(f"{self.name} has no values: give rows of date and value.")
        if self.name in STATED_CURVES:
            return (stated_column(self.name, self.header, columns),)
        return price_columns(self.name, self.header, columns)


def _quote(cell: Any) -> Any:
    """None for the marks that data vendors and arrays use for a missing price."""
    if type(cell) is float:
        return None if math.isnan(cell) else cell
    return None if type(cell) is str and len(cell) < 5 and cell.lower() in _NO_QUOTE else cell


def _could_end(first: object, second: object) -> bool:
    """Whether two numbers are both years or both serials, or a serial follows a date, in rising order."""
    try:
        begin, end = read_when("", first), read_when("", second)
        return not isinstance(begin, Period) and begin <= end  # type: ignore[operator]
    except (SwingError, TypeError):
        return False


def read_series(name: str, value: object) -> Series:
    if not isinstance(value, Remembered):
        return _find_series(name, value)
    if value.series is None:
        value.series = _find_series(name, value)
    return value.series


def _find_series(name: str, value: object) -> Series:
    if not is_range(value := plain(value)):
        raise refusal(name, value, "give a range with a row for each date")
    rows, line = read_range(name, value), "row"
    if rows and all(len(row) == 2 and type(row[1]) is float and is_dated(row[0]) for _, row in rows):
        return Series(name, [], rows, line)
    quoted_on, is_date = None, date_test(name)
    if rows and holds_deliveries(name):
        rows, quoted_on = without_trade_date(with_year_and_month_joined(name, rows))
        rows = without_other_dates(rows) if is_curve(name) else rows
    if rows and lies_sideways(name, rows):
        rows, line = transposed(name, rows), "column"
    whole_rows, rows = rows, from_dates_on(name, rows) if rows else rows
    quotes = (
        i for i, (_, row) in enumerate(rows) if is_key(row[0], is_date) and any(map(is_number, row[1:]))
    )
    headers = [i for i in range(next(quotes, 0)) if is_header(rows[i][1]) and not is_date(rows[i][1][0])]
    header, start = (rows[headers[-1]][1], headers[-1] + 1) if headers else ([], 0)
    if name in STATED_CURVES and start - 2 in headers:
        header = joined_header(rows[start - 2][1], header)
    elif is_curve(name) and start - 2 in headers:
        header = with_units_below(name, rows[start - 2][1], header)
    if is_curve(name):
        check_one_product(name, line, dict(whole_rows)[rows[start - 1][0]] if headers else [], whole_rows)
    data = [(number, row) for number, row in rows[start:] if is_data(row, is_date)]
    if not data:
        found = f"it begins with {show(next(filter(None, rows[0][1]), None))}" if rows else "it is empty"
        raise SwingError(f"{name} has no rows of date and value ({found}): fill it in, or leave it out.")
    return Series(name, header, data, line, quoted_on)


def without_repeats(series: Series, keys: Sequence[Any], values: Sequence[float | None]) -> dict[Any, int]:
    """The index of the row that gives each key its value. Repeated rows must agree."""
    found: dict[Any, int] = {}
    for index, (key, value) in enumerate(zip(keys, values, strict=True)):
        if value is not None and values[earlier := found.setdefault(key, index)] != value:
            raise SwingError(
                f"{series.place(index)} gives {show(value)} for {show(series.rows[index][1][0])}, but "
                f"{series.line} {series.rows[earlier][0]} gives {show(values[earlier])}: keep one."
            )
    return found
