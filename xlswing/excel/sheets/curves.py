"""The Curves sheet: named curves, lists and tables, for any cell that takes rows."""

import datetime as dt
from collections.abc import Mapping

from xlswing.excel import names
from xlswing.excel.inputs.placed import Rows
from xlswing.excel.sheets import styles
from xlswing.excel.sheets.layout import Sheet
from xlswing.excel.sheets.parts import GUTTER, banner

_TOP = 3
#: Enough for period limits, or for dated ratchets.
_WIDTH = 4
_SPARE_BLOCKS = 12


def write_curves(sheet: Sheet, curves: Mapping[str, Rows]) -> None:
    sheet.columns(0, [GUTTER])
    left = 1
    for name, rows in (*curves.items(), *[("", ())] * _SPARE_BLOCKS):
        left += _write_block(sheet, left, name, rows) + 1
    sheet.area(0, 0, _TOP, left).paint(styles.TEXT)
    help_text = (
        "Name a block in its top left cell, and type that name under forward, ratchets, period_limits or "
        "holidays on another sheet. A new block's first column keeps a month such as Oct-27 as it is typed."
    )
    banner(sheet, "Curves", help_text, left)
    sheet.to_foot(_TOP, 1, left - 1).named(names.CURVES)
    sheet.page.freeze_panes(_TOP + 1, 0)


def _write_block(sheet: Sheet, left: int, name: str, rows: Rows) -> int:
    """Returns its width."""
    width = max([_WIDTH, *map(len, rows)])
    block = sheet.to_foot(_TOP, left, width)
    for at in range(width):
        # As text, since Excel would take Oct-27 for the 27th of October.
        sample = [cell for row in rows[-1:] for cell in row[at : at + 1]]
        is_text = isinstance(sample[0], str) if sample else at == 0
        sheet.columns(
            left + at, [104 if at == 0 else 76], styles.INPUT | styles.AS_TYPED if is_text else styles.INPUT
        )
        # The first two may hold dates, which the rule would show as serial numbers.
        if isinstance(sample[0], int | float) if sample else at > 1:
            block.column(at, skip=1).separate_thousands()
    sheet.columns(left + width, [GUTTER])
    block.part(0, 0, 1, width).paint(styles.HEADING)
    sheet.put(_TOP, left, name, styles.INPUT | styles.AS_TYPED | {"bold": True, "shrink": True})
    for number, row in enumerate(rows, start=_TOP + 1):
        for column, cell in enumerate(row, start=left):
            sheet.put(number, column, cell, styles.INPUT | styles.DATE if isinstance(cell, dt.date) else None)
    return width
