"""What each column of a table holds, judged from its first and last rows."""

import dataclasses
import functools
import re
from collections.abc import Callable, Sequence
from typing import Any

from xlswing.core.errors import SwingError, refusal, show
from xlswing.terms.finder.headings import CHOSEN, Heading, kind_of, names_values
from xlswing.terms.scalars.cells import Rows, cell_at, is_error
from xlswing.terms.scalars.dates import from_serial, is_dated, is_period
from xlswing.terms.scalars.market_labels import is_market_label
from xlswing.terms.scalars.numerals import find_span, is_number, read_number
from xlswing.terms.scalars.stamps import find_clock, find_count, find_hours, find_interval, find_stamp
from xlswing.terms.vocabulary import TERMS

SAMPLE = 60
_WIDEST = 120
#: Kinds of column that date a row by themselves, and those that need a date beside them.
DATING, WITHIN_DAY = ("interval", "stamp", "date", "label", "tenor"), ("hours", "clock", "count")
_COMPACT_MONTH = re.compile(r"((?:19|20|21)\d\d)(0[1-9]|1[0-2])(?:\.0)?")


def is_curve(name: str) -> bool:
    return name in TERMS and TERMS[name].term.kind == "curve"


def may_have_hours(name: str) -> bool:
    return name in ("history", "nominated") or is_curve(name)


def holds_deliveries(name: str) -> bool:
    """Whether rows are periods of delivery, unlike the pillars of a rate and the days of a history."""
    return name in TERMS and TERMS[name].term.kind in ("curve", "periods", "fixings")


def is_date_of(name: str, cell: object) -> bool:
    if holds_deliveries(name) and is_market_label(cell):
        return True
    return is_dated(cell) or (
        type(cell) is str and ":" in cell and bool(find_stamp(cell) or find_interval(cell))
    )


def is_key(name: str, cell: object) -> bool:
    """Whether a cell could say when its row holds."""
    return is_number(cell) or is_date_of(name, cell) or is_tenor(cell)


def is_value(cell: object) -> bool:
    return is_number(cell) or is_error(cell)


def number_in(cell: object) -> float:
    try:
        return read_number("", cell)
    except SwingError:
        return float("nan")


def is_calendar(cell: object) -> bool:
    return is_dated(cell) or from_serial(number_in(cell)) is not None


def is_tenor(cell: object) -> bool:
    try:
        return find_span("", cell) is not None
    except SwingError:
        return False


def compact_month(cell: object) -> str | None:
    """2028-01 for 202801."""
    match = _COMPACT_MONTH.fullmatch(str(cell))
    return match and f"{match[1]}-{match[2]}"


@dataclasses.dataclass(eq=False)
class Column:
    """`kind` is one of `DATING` or `WITHIN_DAY`, or else number, text or blank. `cells` are a sample."""

    at: int
    label: Any
    cells: list[Any]
    kind: str = "blank"
    #: Reads a cell of times, or gives None.
    find: Callable[[Any], Any] = find_stamp

    def __str__(self) -> str:
        return f"column {self.at + 1}" if self.label is None else show(str(self.label).removeprefix(CHOSEN))

    @functools.cached_property
    def heading(self) -> Heading:
        return Heading.of(self.label)

    @functools.cached_property
    def filled(self) -> list[Any]:
        return [cell for cell in self.cells if cell is not None]

    @property
    def in_utc(self) -> bool:
        return "utc" in self.heading.words or any(str(cell).endswith("Z") for cell in self.filled[:1])

    @property
    def is_end(self) -> bool:
        """Whether its times of day end their intervals."""
        if self.kind == "stamp":
            return self.heading.is_end_of_stamps
        return self.kind == "clock" and self.heading.is_end

    @property
    def names_periods(self) -> bool:
        return self.kind == "label" or any(map(is_period, self.filled))

    @property
    def has_numbers(self) -> bool:
        return any(map(is_number, self.filled))

    @property
    def is_whole(self) -> bool:
        return self.kind == "number" and all(number_in(cell) % 1 == 0 for cell in self.filled)

    @property
    def counts_rows(self) -> bool:
        numbers = [number_in(cell) for cell in self.cells[: SAMPLE // 2]]
        return self.is_whole and numbers == [numbers[0] + step for step in range(len(numbers))]

    def read(self, name: str, rows: Rows) -> list[Any]:
        cells = [cell_at(row, self.at) for _, row in rows]
        found = {cell: self.find(cell) for cell in set(cells)}
        for (number, _), cell in zip(rows, cells, strict=True):
            if found[cell] is None:
                raise refusal(f"the time in {name} row {number}", cell, "write it as in the other rows")
        return [found[cell] for cell in cells]


def find_columns(name: str, header: Sequence[Any], rows: Rows) -> list[Column]:
    ends = rows if len(rows) < SAMPLE else rows[: SAMPLE // 2] + rows[-SAMPLE // 2 :]
    sample = [row for _, row in ends]
    width = min(max(len(header), *(len(row) for _, row in rows)), _WIDEST)
    columns = [Column(at, cell_at(header, at), [cell_at(row, at) for row in sample]) for at in range(width)]
    dated = any(is_date_of(name, cell) for row in sample[:5] for cell in row[:width])
    numeric = [column for column in columns if column.has_numbers]
    for column in columns:
        # Numbers pass for dates only by their heading or their place, and if others are left for values.
        leads = not dated and numeric[:1] == [column] and not names_values(name, column.label)
        is_headed = column.heading.is_time or column.heading.words == ("delivery",)
        _classify(name, column, serials=(is_headed or leads) and numeric != [column])
    if not any(c.kind in ("date", "stamp") and 2 * len(c.filled) > len(sample) for c in columns):
        # With no day beside it, 0.25 under Time is years and not 06:00.
        for column in numeric:
            column.kind = "number" if column.kind in WITHIN_DAY else column.kind
    return columns


def _classify(name: str, column: Column, serials: bool) -> None:
    heading, cells = column.heading, column.filled
    if not serials and all(isinstance(cell, float) for cell in cells):
        column.kind = "number" if cells else "blank"
        return
    fractions = heading.is_time and all(not isinstance(cell, float) or cell <= 1 for cell in cells)
    by_hour = may_have_hours(name)
    counts = by_hour and (heading.counts_hours or heading.counts_periods)
    finders: dict[str, Callable[[Any], Any]] = {
        "interval": find_interval,
        "stamp": lambda cell: find_stamp(cell, serials),
        "count": lambda cell: find_count(cell) if counts else None,
        "label": lambda cell: is_date_of(name, cell) or None,
    }
    # Under Volume, 1.5M is no tenor.
    if kind_of(name, column.label) is None:
        finders["tenor"] = lambda cell: is_tenor(cell) or is_dated(cell) or None
    if by_hour:
        finders |= {"hours": find_hours, "clock": lambda cell: find_clock(cell, fractions)}
    finders["number"] = lambda cell: is_value(cell) or None
    column.kind = "text" if cells else "blank"
    for kind, find in finders.items():
        found = [value for value in map(find, cells) if value is not None]
        if 2 * len(found) > len(cells):
            dates_only = kind == "stamp" and not any(stamp.clock for stamp in found)
            column.kind, column.find = "date" if dates_only else kind, find
            return
