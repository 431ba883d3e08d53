"""Furniture that several sheets share."""

import io
from collections.abc import Sequence

from xlswing.excel import FORMAT_VERSION, names
from xlswing.excel.sheets import styles
from xlswing.excel.sheets.layout import Area, Book, Sheet
from xlswing.excel.vba_project import workbook_project

GUTTER = 14


def banner(sheet: Sheet, title: str, subtitle: str, columns: int) -> None:
    """Fills the first two rows."""
    sheet.page.set_row_pixels(0, 34)
    sheet.area(0, 0, 2, columns).paint(styles.BANNER)
    sheet.put(0, 1, title, styles.TITLE)
    sheet.put(1, 1, subtitle, styles.BANNER | {"font_size": 9, "valign": "top"})


def section(sheet: Sheet, row: int, left: int, width: int, title: str) -> None:
    sheet.area(row, left, 1, width).paint(styles.SECTION)
    sheet.put(row, left, title, styles.SECTION | styles.INDENTED if left == 0 else None)


def headings(sheet: Sheet, row: int, left: int, texts: Sequence[str | None], labels: int = 1) -> Area:
    """The first `labels` headings are over text, the rest over numbers."""
    area = sheet.put_rows(row, left, [texts], styles.HEADING | styles.RIGHT)
    area.part(0, 0, 1, labels).paint(styles.HEADING)
    return area


def colour_status(cells: Area, first_cell: str) -> None:
    """Green for OK, amber for what needs a look, red for the rest."""
    cells.highlight(f'LEFT({first_cell},2)="OK"', styles.GOOD)
    cells.highlight(
        f'OR(LEFT({first_cell},4)="Warn",LEFT({first_cell},5)="Stale",LEFT({first_cell},8)="Not live")',
        styles.CAUTION,
    )
    cells.highlight(f'IFERROR({first_cell}<>"",TRUE)', styles.BAD)


def finish_with_macros(book: Book) -> bytes:
    code_names = [f"Sheet{number}" for number in range(1, len(book.sheets) + 1)]
    for sheet, code_name in zip(book.sheets.values(), code_names, strict=True):
        sheet.page.set_vba_name(code_name)
    book.workbook.add_vba_project(io.BytesIO(workbook_project(code_names)), is_stream=True)
    book.workbook.define_name(names.FORMAT, f"={FORMAT_VERSION}")
    return book.finish()
