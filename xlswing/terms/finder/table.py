"""A range or a file's rows as a table: its header, its data, and the role of each column.

TTF settlements                              a title
Trade date   Contract   Settle   Volume      the header
2027-09-14   Oct-27     31.20    1250        data: Contract dates the rows, and Trade date is rejected
2027-09-14   Nov-27     33.45    980
Total                            2230        left out
"""

import dataclasses
from typing import Any

from xlswing.core.errors import SwingError, show
from xlswing.terms.finder import reshaping
from xlswing.terms.finder.columns import DATING, WITHIN_DAY, Column, find_columns, may_have_hours
from xlswing.terms.finder.layout import data_rows, find_layout
from xlswing.terms.finder.spans import Timing
from xlswing.terms.finder.timing import Rejected, find_timing, identifies_rows
from xlswing.terms.scalars.cells import Rows, is_title, read_range, remembering, transposed
from xlswing.terms.scalars.dates import is_dated


@dataclasses.dataclass(frozen=True)
class Table:
    """`rows` are all the filled ones, of which `data` have dates. `line` is "column" if they ran across."""

    name: str
    line: str
    rows: Rows
    header: list[Any]
    #: How many of the rows are titles and headings.
    top: int
    data: Rows
    columns: list[Column]
    timing: Timing
    #: The other ways to date the rows.
    rejected: Rejected

    @property
    def others(self) -> list[Column]:
        """The columns that neither date nor number the rows."""

        def holds_times(column: Column) -> bool:
            within_day = column.kind in WITHIN_DAY and (self.timing.by_hour or not column.has_numbers)
            return within_day or column.kind in DATING or column in self.timing.columns

        rest = (column for column in self.columns if not holds_times(column))
        return [c for c in rest if not identifies_rows(self.name, c, self.timing, self.columns)]

    @property
    def value_side(self) -> list[Column]:
        """Those of the others that may hold values: all after the dates, and numbers before them."""
        return [c for c in self.others if c.at > self.timing.day.at or c.kind == "number"]

    @property
    def titles(self) -> list[str]:
        """The lone cells of text above the data."""
        above = (row for number, row in self.rows[:100] if number < self.data[0][0])
        return [row[0] for row in above if type(row[0]) is str and is_title(row)]

    @property
    def quoted_on(self) -> object:
        """The cell with the day of the quotes, if there is one. Labels such as DA count from it."""
        for column in self.columns:
            is_headed = column.heading.role == "trade" or column.heading.words == ("settlement", "date")
            if is_headed and column not in self.timing.columns and Timing(column).variety == 1:
                return column.cells[0] if is_dated(column.cells[0]) else None
        return None


@remembering
def find_table(name: str, value: Any) -> Table:
    """`name` is a term, or "history"."""
    given = read_range(name, value)
    rows, line = _upright(name, given) if given else (given, "row")
    layout = find_layout(name, [row for _, row in rows])
    below = rows[layout.start :]
    if data := data_rows(name, below, layout.key):
        columns = find_columns(name, layout.header, data)
        timing, rejected = find_timing(name, columns, data)
        data = data if timing.day.at == layout.key else data_rows(name, below, timing.day.at)
    if not data:
        found = f"it begins with {show(next(filter(None, rows[0][1]), None))}" if rows else "it is empty"
        raise SwingError(f"{name} has no rows of date and value ({found}): fill it in, or leave it out.")
    return Table(name, line, rows, layout.header, layout.start, data, columns, timing, rejected)


def _upright(name: str, rows: Rows) -> tuple[Rows, str]:
    if name == "rate" and (tenors := reshaping.with_tenors_downward(name, rows)):
        return tenors, "column"
    if may_have_hours(name):
        rows = reshaping.with_hours_downward(name, rows)
    if name != "rate":
        rows = reshaping.with_year_and_month_joined(name, rows)
    rows = reshaping.with_months_spelled(rows)
    return (transposed(name, rows), "column") if reshaping.lies_sideways(name, rows) else (rows, "row")
