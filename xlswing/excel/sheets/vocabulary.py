"""The Terms sheet, from which the other sheets take each term's unit, help and column headings."""

from typing import Any

from xlswing.excel.inputs.hints import hints_of
from xlswing.excel.sheets import styles
from xlswing.excel.sheets.layout import Area, Sheet, evaluate
from xlswing.excel.sheets.parts import GUTTER, banner, headings
from xlswing.terms import TERMS
from xlswing.terms.vocabulary import LABEL_TERMS

TERM_LIST, TERM_NAMES, TABLE_NAMES = "TermList", "TermNames", "TableNames"
#: Columns of the list, from 1.
UNIT, HELP, FIRST_HINT = 3, 4, 5
MOST_HINTS = 7


def write_vocabulary(sheet: Sheet) -> None:
    """As values, so that it reads the same where no formula can run."""
    sheet.columns(0, (GUTTER, 140))
    sheet.columns(2, (100, 110, 640, *[110] * MOST_HINTS, GUTTER, 140), styles.TEXT | styles.LEFT)
    banner(sheet, "Terms", "Every name that a deal, a market, a formula or a column heading can use.", 14)
    titles, *rows = evaluate("SWING_TERMS", "")
    rows += [[name, "", TERMS[name].term.unit] for name in LABEL_TERMS]
    rows = [[name, default, unit, TERMS[name].term.help] for name, default, unit, *_ in rows]
    headings(
        sheet, 3, 1, [*titles, "columns, as a table", *[None] * (MOST_HINTS - 1)], FIRST_HINT + MOST_HINTS - 1
    )
    sheet.put_rows(4, 1, ([*row, *hints_of(row[0])] for row in rows))
    sheet.area(4, 1, len(rows), HELP + MOST_HINTS).named(TERM_LIST).column(0).named(TERM_NAMES)
    headings(sheet, 3, 13, ["can be a table"])
    sheet.put_rows(4, 13, sorted([row[0]] for row in rows if hints_of(row[0]))).named(TABLE_NAMES)
    sheet.page.freeze_panes(4, 0)
    sheet.page.repeat_rows(3)


def look_up(cell: Area, name: Area, column: int, style: styles.Style) -> None:
    """Gives `cell` a formula for that column of the term in `name`."""
    listed: list[Any] = next(
        (row for row in cell.sheet.book.names[TERM_LIST].rows if row[0] == name.value), []
    )
    text = f'IFERROR(VLOOKUP({name.relative},{TERM_LIST},{column},FALSE)&"","")'
    cell.sheet.formula(cell.top, cell.left, text, (listed and listed[column - 1]) or "", style)
