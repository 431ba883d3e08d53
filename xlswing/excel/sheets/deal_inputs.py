"""The yellow part of a deal's sheet: its terms, and under them its tables."""

from collections.abc import Mapping
from typing import Any

from xlswing.core.errors import SwingError
from xlswing.excel import names
from xlswing.excel.inputs.hints import hints_of
from xlswing.excel.inputs.placed import Rows
from xlswing.excel.sheets import styles, vocabulary
from xlswing.excel.sheets.layout import Area, Sheet
from xlswing.excel.sheets.parts import GUTTER, section
from xlswing.excel.sheets.term_tables import NAME, UNIT, VALUE, term_value

#: The first column and the widths of each table. The terms, results and charts above share these columns.
SLOTS = (
    (1, (136, 116, 92, 72, 64, 94, 90)),
    (9, (100, 88, 110)),
    *((left, (72, 70, 52)) for left in (13, 17, 21, 25)),
)
LAST_COLUMN = 27
SPARE_ROWS = 8
TERMS_TITLE = "Terms"
TERMS_NOTE = "For any other term, type or choose its name in a yellow row. A blank value takes the default."
_LABELS = {
    "name": "A name of your own for this deal",
    "market": "A market on the Market sheet. Any term here overrides the market's",
}


def write_terms(sheet: Sheet, top: int, height: int, terms: Mapping[str, Any]) -> Area:
    section(sheet, top, NAME, len(SLOTS[0][1]), TERMS_TITLE)
    listed = [*terms.items(), *[("", None)] * (height - len(terms))]
    for row, (name, value) in enumerate(listed, start=top + 1):
        label = sheet.put(row, NAME, name, styles.TEXT if name else styles.INPUT | styles.LEFT)
        help_cell = sheet.area(row, UNIT + 1, 1, 4).merged()
        if name in _LABELS:
            cell = sheet.put(row, VALUE, value, styles.INPUT | {"shrink": True})
            sheet.put(row, help_cell.left, _LABELS[name], styles.HELP)
            if name == "market":
                cell.suggest(f"={names.MARKET_NAMES}")
            continue
        term_value(sheet.area(row, VALUE), name, value)
        if not name:
            label.suggest(f"={vocabulary.TERM_NAMES}")
        vocabulary.look_up(sheet.area(row, UNIT), label, vocabulary.UNIT, styles.HELP | styles.INDENTED)
        vocabulary.look_up(help_cell, label, vocabulary.HELP, styles.HELP)
    sheet.put(top + height + 1, NAME, TERMS_NOTE, styles.NOTE)
    # From the title to the tables, so that a term is read in a row that is inserted at either end.
    sheet.area(top, NAME, height + 3, 2).named(sheet.own(names.DEAL_TERMS))
    return sheet.area(top + 1, NAME, height, 2)


def write_tables(sheet: Sheet, top: int, tables: Mapping[str, Rows]) -> Area:
    """Whole columns are formatted, so that no table has a last row."""
    section(sheet, top, NAME, LAST_COLUMN, "Tables")
    note = (
        "Type or choose a term above a table, such as period_limits, ratchets, holidays, index_fixings, or a "
        "strike or max_daily that changes with the date. Then type or paste its rows."
    )
    sheet.put(top + 1, NAME, note, styles.NOTE)
    for (left, widths), (title, rows) in zip(SLOTS, _placed(tables), strict=True):
        sheet.columns(left - 1, [GUTTER])
        hints = hints_of(title) if title else ()
        dates = 0 if title == "ratchets" else 2 if title == "period_limits" else 1
        # As text, since Excel would take Oct-27 for the 27th of October.
        sheet.columns(left, widths[:dates], styles.INPUT | styles.AS_TYPED)
        sheet.columns(left + dates, widths[dates:], styles.INPUT)
        sheet.area(top + 2, left, 1, len(widths)).paint(styles.TEXT)
        name = sheet.put(top + 2, left, title, styles.INPUT | styles.LEFT | {"bold": True})
        name.suggest(f"={vocabulary.TABLE_NAMES}")
        look = styles.HEADING | {"shrink": True}
        looks = [look if column < dates else look | styles.RIGHT for column in range(len(widths))]
        filled = max(map(len, rows), default=0)
        vocabulary.write_hints(sheet.area(top + 3, left, 1, len(widths)), name, filled, looks)
        sheet.put_rows(top + 4, left, rows)
        if title == "ratchets" and len(widths) > 3:
            # With a fourth column the first holds dates, which the rule would show as serial numbers.
            first, fourth = (sheet.area(top + 4, left + at).relative for at in (0, 3))
            is_whole = f'IF(ISNUMBER({first}),AND({first}=INT({first}),{fourth}=""),FALSE)'
            sheet.to_foot(top + 4, left, 1).highlight(is_whole, styles.WHOLE)
            sheet.to_foot(top + 4, left + 1, 4).separate_thousands()
        elif len(hints) > 2:
            sheet.to_foot(top + 4, left + dates, len(hints) - dates).separate_thousands()
    # With the gutter, which shows whether the last table is too wide.
    return sheet.to_foot(top + 2, NAME, LAST_COLUMN + 1).named(sheet.own(names.DEAL_TABLES))


def _placed(tables: Mapping[str, Rows]) -> list[tuple[str, Rows]]:
    """The widest tables take the widest slots."""

    def width(title: str) -> int:
        return max(len(hints_of(title)), *map(len, tables[title]), 0)

    titles = sorted(tables, key=width, reverse=True)
    if len(titles) > len(SLOTS) or any(
        width(title) > len(slot[1]) for title, slot in zip(titles, SLOTS, strict=False)
    ):
        raise SwingError(
            f"a deal's sheet has no room for all of {', '.join(titles)}: put some on the Curves sheet."
        )
    return [*((title, tables[title]) for title in titles), *[("", ())] * (len(SLOTS) - len(titles))]
