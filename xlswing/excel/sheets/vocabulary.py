"""The Terms sheet, from which the other sheets take each term's unit, help and column headings."""

from collections.abc import Sequence
from typing import Any

from xlswing.excel.inputs.hints import WIDER, hints_of
from xlswing.excel.sheets import styles
from xlswing.excel.sheets.layout import Area, Sheet, evaluate
from xlswing.excel.sheets.parts import GUTTER, banner, headings
from xlswing.terms import TERMS
from xlswing.terms.vocabulary import LABEL_TERMS

TERM_LIST, TERM_NAMES, TABLE_NAMES = "TermList", "TermNames", "TableNames"
WIDER_HINTS = "WiderHints"
#: Columns of the list, from 1.
UNIT, HELP, FIRST_HINT = 3, 4, 5
MOST_HINTS = 7


def write_vocabulary(sheet: Sheet) -> None:
    """As values, so that it reads the same where no formula can run."""
    sheet.columns(0, (GUTTER, 140))
    sheet.columns(2, (100, 110, 640, *[110] * MOST_HINTS, GUTTER, 140), styles.TEXT | styles.LEFT)
    sheet.columns(14, (GUTTER, 180, *[110] * MOST_HINTS), styles.TEXT | styles.LEFT)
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
    wider = [
        [f"{name} {width}", *hints_of(name, width)]
        for name, *_ in rows
        for width in WIDER
        if hints_of(name, width) != hints_of(name)
    ]
    headings(sheet, 3, 15, ["with this many columns", "they are", *[None] * (MOST_HINTS - 1)], 2)
    sheet.put_rows(4, 15, wider)
    sheet.area(4, 15, len(wider), 1 + MOST_HINTS).named(WIDER_HINTS)
    sheet.page.freeze_panes(4, 0)
    sheet.page.repeat_rows(3)


def look_up(cell: Area, name: Area, column: int, style: styles.Style) -> None:
    """Gives `cell` a formula for that column of the term in `name`."""
    listed: list[Any] = next(
        (row for row in cell.sheet.book.names[TERM_LIST].rows if row[0] == name.value), []
    )
    text = f'IFERROR(VLOOKUP({name.relative},{TERM_LIST},{column},FALSE)&"","")'
    cell.sheet.formula(cell.top, cell.left, text, (listed and listed[column - 1]) or "", style)


def write_hints(cells: Area, name: Area, width: int, looks: Sequence[styles.Style]) -> None:
    """Headings that follow the term in `name`, and how many columns are filled below them: now `width`."""
    sheet, filled = cells.sheet, "0"
    for count in WIDER:
        if count <= cells.width:
            column = sheet.to_foot(cells.top + 1, cells.left + count - 1, 1)
            filled = f"IF(COUNTA({column.local})>0,{count},{filled})"
    hints = hints_of(name.value or "", width)
    for at, look in enumerate(looks):
        wider = f'VLOOKUP({name.relative}&" "&{filled},{WIDER_HINTS},{2 + at},FALSE)'
        usual = f"VLOOKUP({name.relative},{TERM_LIST},{FIRST_HINT + at},FALSE)"
        text = f'IFERROR({wider}&"",IFERROR({usual}&"",""))'
        sheet.formula(cells.top, cells.left + at, text, hints[at] if at < len(hints) else "", look)
