"""The inputs that every format holds alike, read as a new workbook's cells."""

import datetime as dt
import itertools
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from xlswing.batch.rows import read_heading
from xlswing.core.clock import as_datetime
from xlswing.core.errors import SwingError, show
from xlswing.excel import names
from xlswing.excel.inputs import Terms, missing_name, numbered_rows, wants_greeks
from xlswing.excel.inputs.placed import Placed, Rows
from xlswing.excel.inputs.term_cells import key_of, named_curves
from xlswing.excel.reading import SavedWorkbook
from xlswing.excel.sheets.contents import Contents, DealCells, MarketCells
from xlswing.excel.sheets.template import FIXED_SHEETS
from xlswing.terms import TERMS, is_blank
from xlswing.terms.scalars.cells import Number1904, plain
from xlswing.terms.scalars.dates import from_serial
from xlswing.terms.schema.names import find_name


class Carried(NamedTuple):
    contents: Contents
    #: By the new sheet, the terms of its deal as the old workbook read them, or why it refused them.
    terms: Mapping[str, Terms | SwingError]
    notes: Sequence[str] = ()


class OldBook(SavedWorkbook):
    """It keeps account of what is taken from it."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.sheets_read: set[str] = set()
        self.formulas_read: dict[str, None] = {}
        self.remarks: dict[str, None] = {}
        self.curves: dict[str, Rows] = {}

    def taken(self, cells: Placed) -> Placed:
        """Cells whose values go into the new workbook."""
        self.sheets_read.add(cells.sheet)
        self.formulas_read |= dict.fromkeys(self.formulas_among(cells))
        return cells

    def listed(self, cells: Placed, labels: tuple[str, ...] = ()) -> Terms:
        """Names and values in their order. A list that runs on below its name comes as rows."""
        terms: Terms = {}
        name = ""
        for label, value in self.taken(cells.part(width=2)):
            if is_blank(label) and not is_blank(value) and name:
                so_far = terms[name] if isinstance(terms[name], list) else [[terms[name]]]
                terms[name] = table_rows([*so_far, [value]], name)
            elif is_blank(label) and is_blank(value):
                name = ""
            elif (name := key_of(label) if key_of(label) in labels else term_label(label)) != "":
                if not is_blank(value) or name not in terms:
                    terms[name] = None if is_blank(value) else term_cell(name, value)
            else:
                words = " ".join(str(cell) for cell in (label, value) if not is_blank(cell))
                self.remarks[f"{show(words)} on {cells.sheet}"] = None
        return terms

    def shelved(self, name: str, value: Any) -> Any:
        """A value for one cell. Rows go to the Curves sheet, and the cell names them."""
        if not isinstance(value, list):
            return value
        name = unused(name, self.curves)
        self.curves[name] = value
        return name

    def read_curves(self) -> None:
        for rows in named_curves(self.taken(self.table(names.CURVES))).values():
            if filled := table_rows(rows):
                self.curves[rows.name] = filled

    def rows_of(self, sheet: str) -> list[Terms]:
        """Of the portfolio or the scenarios, as typed: no name of a curve or a market is looked up."""
        cells = self.taken(self.table(sheet + names.TABLE))

        def table(name: str) -> Placed:
            if name not in (sheet + names.TABLE, names.CURVES):
                raise missing_name(name)
            return Placed([[None]]) if name == names.CURVES else cells

        rows = numbered_rows(table, sheet)
        return [{text: as_text(term_cell(text, cell)) for text, cell in row.items()} for row in rows.values()]

    def contents(
        self,
        today: Any,
        markets: Sequence[MarketCells],
        deals: Sequence[DealCells],
        portfolio: Sequence[Terms],
        subject: str,
    ) -> Contents:
        if not deals:
            raise SwingError("it has no deal's sheet left: start from xlswing new, and paste its tables in.")
        scenarios = self.rows_of(names.SCENARIO)
        plain_runs = [
            run
            for run in (names.PORTFOLIO, names.SCENARIO)
            if not wants_greeks(self.table, run + names.GREEKS)
        ]
        return Contents(
            today, markets, deals, portfolio, scenarios, self.curves, subject, without_greeks=plain_runs
        )


def term_label(label: object) -> str:
    """The term's own name, unless the label also gives a unit. It is empty if it names no term."""
    name, unit = find_name(label)
    return str(label).strip() if name and unit else name or ""


def term_cell(label: str, cell: Any) -> Any:
    """The new workbook counts from 1900, so a date that was a number from 1904 becomes a date."""
    try:
        action, term = read_heading(label)
    except SwingError:
        return cell
    is_date = action == "replace" and TERMS[term].term.kind in ("date", "moment", "dates")
    return _dated(cell) if is_date else cell


def table_rows(rows: Rows, label: str = "") -> list[list[Any]]:
    """Without the blank rows at either end."""
    filled = [at for at, row in enumerate(rows) if not all(map(is_blank, row))]
    is_dated = find_name(label)[0] != "ratchets"
    return [
        [as_text(_dated(cell) if is_dated and column == 0 else cell) for column, cell in enumerate(row)]
        for row in (rows[filled[0] : filled[-1] + 1] if filled else ())
    ]


def as_text(cell: Any) -> Any:
    """A date in a column that has no format for dates would show as its serial number."""
    if not isinstance(cell, dt.date):
        return cell
    return str(plain(cell)).removesuffix(":00")


def _dated(cell: Any) -> Any:
    day = from_serial(cell) if isinstance(cell, Number1904) else None
    return as_datetime(day) if day else cell


def deal_sheet(title: str, terms: Terms, with_greeks: bool = True) -> DealCells:
    """The terms that are rows become its tables."""
    tables = {name: value for name, value in terms.items() if isinstance(value, list)}
    listed = {name: value for name, value in terms.items() if name not in tables}
    return DealCells(title, {"name": None, "market": None} | listed, tables, with_greeks)


def sheet_title(old: str, others: Sequence[DealCells]) -> str:
    return unused(old, [*FIXED_SHEETS, *(deal.sheet for deal in others)])


def unused(name: str, others: Iterable[str]) -> str:
    taken = set(map(key_of, others))
    further = (f"{name[:27]} {number}" for number in itertools.count(2))
    return next(each for each in itertools.chain([name], further) if key_of(each) not in taken)
