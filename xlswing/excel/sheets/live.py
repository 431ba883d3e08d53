"""Cells that macros keep: live text from Python, buttons, and what a button writes."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from xlswing.excel import names
from xlswing.excel.desk.headline import FIELD_WIDTH
from xlswing.excel.desk.steps import Step
from xlswing.excel.formulas.cutting import cut_to_fit
from xlswing.excel.inputs import missing_name
from xlswing.excel.inputs.placed import Lookup, Placed
from xlswing.excel.sheets import styles
from xlswing.excel.sheets.layout import NOT_AVAILABLE, Area, Book, Sheet

_NO_MACROS = (
    "Not live: macros are off or xlswing is not installed here, so these are the saved values, and nothing "
    "follows an edit. Enable macros, or open the workbook with xlswing open."
)
_BUTTON = {"width": 96, "height": 26, "y_offset": 2, "x_offset": 2}


def write_readiness(cell: Area) -> None:
    """NOW() has it calculated as the workbook opens, so that a saved OK is not taken for a live one."""
    text = f'IFERROR(IF(SwingReady(NOW())="OK","OK","Not live: "&SwingReady(NOW())),"{_NO_MACROS}")'
    cell.sheet.formula(cell.top, cell.left, text, "OK").named(names.READY)


def if_ready(formula: str) -> str:
    return f'IF({names.READY}="OK",{formula},{names.READY})'


def live_cell(cell: Area, kind: str, ranges: Sequence[Area], text: str, style: styles.Style) -> Area:
    """`ranges` are those of `macro.LIVE_CELLS[kind]`. The text is for other formulas, and is not shown."""
    arguments = ",".join(map(cell.sheet.written, ranges))
    return cell.sheet.formula(
        cell.top, cell.left, f'SwingLive("{kind}",{arguments})', text, style | styles.UNSEEN
    )


def text_field(packed: Area, start: int, width: int) -> tuple[str, str]:
    """A formula for part of a live text, counting from 0, and its value."""
    text = f'IFERROR(TRIM(MID({packed.sheet.written(packed)},{start + 1},{width})),"")'
    return text, " ".join(filter(None, packed.value[start : start + width].split(" ")))


def number_field(packed: Area, start: int, width: int) -> tuple[str, Any]:
    """Likewise, and #N/A if it is blank. The separators are stated, for the sake of other locales."""
    field, value = f"MID({packed.local},{start + 1},{width})", packed.value[start : start + width].strip()
    text = f'IFERROR(IF(TRIM({field})="",NA(),_xlfn.NUMBERVALUE(TRIM({field}),".",",")),NA())'
    return text, float(value) if value else NOT_AVAILABLE


def subject_inputs(subject: Area) -> tuple[str, str]:
    """A formula for the fingerprint of the deal whose sheet a cell names, and its value."""
    corner = f"INDIRECT(ADDRESS(1,1,1,TRUE,TRIM({subject})))"
    sheet = subject.sheet.book.sheets.get(subject.value)
    value = sheet.values.get((0, 0), "")[:FIELD_WIDTH].strip() if sheet else ""
    return f'IF(LEFT({corner},6)="inputs",TRIM(LEFT({corner},{FIELD_WIDTH})),NA())', value


def add_button(cell: Area, caption: str, macro_name: str) -> None:
    options = {"macro": macro_name, "caption": caption, "description": caption}
    cell.sheet.page.insert_button(cell.top, cell.left, _BUTTON | options)


def _area(book: Book, name: str, deal_sheet: Sheet | None) -> Area:
    key = deal_sheet.own(name) if deal_sheet and name.startswith(names.DEAL) else name
    if key not in book.names:
        raise missing_name(name)
    return book.names[key]


def cells_of(book: Book, deal_sheet: Sheet | None = None) -> Lookup:
    """What the macro would hand to Python."""

    def table(name: str) -> Placed:
        area = _area(book, name, deal_sheet)
        return Placed.at(area.rows, area.sheet.name, area.top + 1, area.left + 1)

    return table


def press(
    book: Book, button: Callable[[Lookup], Iterable[list[Step]]], deal_sheet: Sheet | None = None
) -> None:
    """Stores what the button would write, so that the sheet is complete before any macro has run."""
    chunks = button(cells_of(book, deal_sheet))
    given = [step for steps in chunks for step in steps if step.name]
    # A table replaces any that was written there earlier in the run.
    tables = {step.name: step for step in given if step.verb in ("table", "bars")}
    for step in given:
        area = _area(book, step.name, deal_sheet)
        cell = area.part(step.row - 1, step.column - 1)
        if step.verb in ("put", "missing"):
            cell.sheet.put(cell.top, cell.left, step.value if step.verb == "put" else NOT_AVAILABLE)
        elif step.verb == "height":
            cell.sheet.page.set_row(cell.top, step.value)
        elif step is tables.get(step.name):
            written = cell.sheet.put_rows(
                cell.top, cell.left, cut_to_fit(step.value, area.height, area.width)
            )
            if step.verb == "bars" and written.width < area.width:
                cell.sheet.hide_columns(area.left + written.width, area.corners[3])
