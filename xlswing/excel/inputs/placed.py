"""Cells that know where they are on their sheet, and the tables that stand side by side in them."""

import datetime as dt
import decimal
import hashlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Self, TypeAlias

from xlswing.batch.curve_names import NamedRows
from xlswing.terms import is_blank

Rows: TypeAlias = Sequence[Sequence[Any]]


class Placed(list[Sequence[Any]]):
    """The rows of a range. `top` and `left` count from 1."""

    sheet, top, left = "", 1, 1

    @classmethod
    def at(cls, rows: Rows, sheet: str, top: int, left: int) -> Self:
        made = cls(rows)
        made.sheet, made.top, made.left = sheet, top, left
        return made

    def part(self, row: int = 0, column: int = 0, width: int | None = None) -> Self:
        rows = [cells[column:][:width] for cells in self[row:]]
        return self.at(rows, self.sheet, self.top + row, self.left + column)

    @property
    def letter(self) -> str:
        # openpyxl is slow to load, and every formula imports this module.
        from openpyxl.utils import get_column_letter

        return str(get_column_letter(self.left))

    @property
    def is_empty(self) -> bool:
        return all(is_blank(cell) for row in self for cell in row)

    def numbered(self, name: str = "") -> NamedRows:
        """Under as many blank rows as the sheet has above it, so that a refusal cites the sheet's own row."""
        rows = [list(row) for row in self]
        while rows and all(map(is_blank, rows[-1])):
            rows.pop()
        named = NamedRows([[None] * len(self[0]) for _ in range(self.top - 1)] + rows if rows else [])
        named.name = name
        return named

    def blocks(self) -> Iterator[Self]:
        """The runs of columns between the empty ones."""
        is_empty = [all(map(is_blank, column)) for column in zip(*self, strict=True)]
        for empty, run in itertools.groupby(range(len(is_empty)), key=is_empty.__getitem__):
            columns = list(run)
            if not empty:
                yield self.part(0, columns[0], len(columns))


#: Gives the cells of a defined name, or refuses.
Lookup: TypeAlias = Callable[[str], Placed]


class Sourced(NamedTuple):
    """Terms by their own names, and for each its place in words, such as "Row 12"."""

    terms: dict[str, Any]
    places: dict[str, str]


def serial_number(moment: dt.datetime) -> float:
    """A date as Excel holds it."""
    return (moment.replace(tzinfo=None) - dt.datetime(1899, 12, 30)) / dt.timedelta(days=1)


def fingerprint(*tables: Rows) -> str:
    """Text that changes with any cell, and is the same however Excel hands a number over."""
    cells = [
        (index, row, column, _plain(cell))
        for index, table in enumerate(tables)
        for row, line in enumerate(table)
        for column, cell in enumerate(line)
        if cell is not None and not is_blank(cell)
    ]
    return "inputs " + hashlib.sha256(ascii(cells).encode()).hexdigest()[:24]


def _plain(cell: object) -> str:
    if isinstance(cell, dt.datetime):
        cell = serial_number(cell)
    return f"{float(cell):.14g}" if isinstance(cell, int | float | decimal.Decimal) else f"'{cell}"
