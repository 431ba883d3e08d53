"""Cells in which a term's value is typed."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

from xlswing.excel.sheets import styles
from xlswing.excel.sheets.layout import Area, Sheet
from xlswing.excel.sheets.parts import GUTTER, section
from xlswing.terms import TERMS

NAME, VALUE, UNIT, HELP = 1, 2, 3, 4
#: The first column to the right of the tables.
BESIDE = 6


def input_columns(sheet: Sheet) -> None:
    sheet.columns(0, (GUTTER, 132, 112, 96, 372, GUTTER))


def term_table(sheet: Sheet, top: int, terms: Mapping[str, Any]) -> Area:
    """As a range of two columns, for formulas to read."""
    section(sheet, top, 0, HELP + 1, "Terms")
    for row, (name, value) in enumerate(terms.items(), start=top + 1):
        sheet.put(row, NAME, name, styles.TEXT)
        term_value(sheet.area(row, VALUE), name, value)
        sheet.put(row, UNIT, TERMS[name].term.unit, styles.NOTE | styles.INDENTED)
        sheet.put(row, HELP, TERMS[name].term.help, styles.HELP)
    return sheet.area(top + 1, NAME, len(terms), 2)


def term_value(cell: Area, name: str, value: Any) -> None:
    """An input that suits the term, or with no name any term. No dialog checks it: one would swallow keys."""
    term, look = TERMS[name].term if name in TERMS else None, styles.INPUT | {"shrink": True}
    if isinstance(value, dt.date):
        look |= styles.DATE
    elif name == "index_months" or (isinstance(value, str) and value.endswith("%")):
        # Excel would make 110% the quantity 1.1, and 6-3-3 a date.
        look |= styles.AS_TYPED | styles.RIGHT
    elif term and term.unit == "quantity":
        cell.separate_thousands()
    elif term and term.choices:
        cell.suggest(term.choices)
    cell.sheet.put(cell.top, cell.left, value, look)
