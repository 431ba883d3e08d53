"""The sheets of a report."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

from xlswing import __version__
from xlswing.analytics.checks import ERRORS, overall_verdict
from xlswing.excel.desk.deal_charts import BARS, bars
from xlswing.excel.formulas.tables import Table
from xlswing.excel.formulas.valuation import defaults_in_play
from xlswing.excel.handover.cells import (
    WRAPPED,
    amounts,
    as_given,
    error_style,
    fit_row,
    put_result,
    verdict_style,
)
from xlswing.excel.handover.findings import NOMINATION, Findings
from xlswing.excel.handover.front import write_front
from xlswing.excel.handover.inputs import Input
from xlswing.excel.sheets import styles
from xlswing.excel.sheets.layout import Area, Book, Sheet
from xlswing.excel.sheets.parts import GUTTER, banner, headings, section
from xlswing.terms import TERMS
from xlswing.terms.files import reports

_MONTHS, _CHARTED = "By month", "Charted"
_TOP = 3
_AT_TOP = {"valign": "top"}
_SUMMED = ("volume", "cash flow", "delta", "forwards to buy", "injected", "withdrawn")
_SHARED = (
    "Every check shares with the price the reading of the terms, the forward curve, the discounting and the "
    "model. None can show that an input is wrong, or that the model suits the market. A check agrees if "
    f"it is on the right side of the valuation, or within {ERRORS} times their combined error. The verdict's "
    f"distances include {ERRORS} errors of each check. The error of a simulation is a standard error."
)


def report_bytes(found: Findings) -> bytes:
    tables = [each for each in found.inputs if each.rows]
    names = [
        reports.FRONT,
        *([NOMINATION] if found.nomination else []),
        reports.CHECKS,
        *([_MONTHS] if found.months[1:] else []),
        reports.RECORD,
        reports.INPUTS,
    ]
    names += [*(each.name for each in tables), *([_CHARTED] if found.months[1:] or found.lines else [])]
    book = _book(names)
    _write_inputs(book, found.inputs, found.deal.ignored)
    _write_checks(book.sheets[reports.CHECKS], found)
    _write_record(book.sheets[reports.RECORD], found)
    if found.nomination:
        _write_nomination(book.sheets[NOMINATION], found.nomination)
    bar_cells = line_cells = None
    if found.months[1:]:
        _write_months(book.sheets[_MONTHS], found.months)
    if _CHARTED in book.sheets:
        sheet = book.sheets[_CHARTED]
        sheet.columns(0, (GUTTER, 124, *[108] * 6, GUTTER, 70, 104, 108))
        note = "The numbers behind the charts. Triggers are on the expected path, if the curve moves too."
        if found.deal.contract.has_notice:
            note += " Each is in its date's forward at the deadline."
        banner(sheet, _CHARTED, note, 12)
        line_cells = _write_table(sheet, 1, found.lines) if found.lines else None
        if by_month := bars(found.months):
            bar_cells = _write_table(sheet, 9, [list(BARS), *map(list, zip(*by_month, strict=True))])
    write_front(book.sheets[reports.FRONT], found, bar_cells, line_cells)
    return book.finish()


def inputs_bytes(inputs: Sequence[Input]) -> bytes:
    """Only the sheets that a price is read from."""
    book = _book([reports.INPUTS, *(each.name for each in inputs if each.rows)])
    _write_inputs(book, inputs, ())
    return book.finish()


def _book(names: Sequence[str]) -> Book:
    book = Book("xlswing valuation", names)
    book.workbook.define_name(reports.MARK, f"={reports.LAYOUT}")
    for sheet in book.sheets.values():
        sheet.page.set_portrait()
        sheet.page.set_margins(0.5, 0.5, 0.5, 0.7)
        sheet.page.set_footer("&L&8&A&R&8Page &P of &N")
    return book


def _write_inputs(book: Book, inputs: Sequence[Input], ignored: Sequence[str]) -> None:
    sheet = book.sheets[reports.INPUTS]
    sheet.columns(0, (GUTTER, 150, 170, 90, 110, 360))
    banner(
        sheet, reports.INPUTS, "Every term as it was given. xlswing price reads this sheet and its tables.", 6
    )
    headings(sheet, _TOP, 1, (*reports.HEADINGS, "meaning"), labels=5)
    for row, each in enumerate(inputs, start=_TOP + 1):
        term, is_ignored = TERMS[each.name].term, each.name in ignored
        meaning = "IGNORED: the model and method do not use it" if is_ignored else term.help
        texts = each.name, each.value, reports.AND.join(each.units), each.file
        for column, cell in enumerate(texts, start=1):
            sheet.put(row, column, cell, WRAPPED | as_given(cell))
        sheet.put(row, 5, meaning, WRAPPED | styles.NOTE | _AT_TOP | (styles.CAUTION if is_ignored else {}))
        fit_row(sheet, row, list(zip((*texts[1:], meaning), (170, 90, 110, 400), strict=True)))
        if each.rows:
            _write_given(book.sheets[each.name], each.rows, term.help)


def _write_given(sheet: Sheet, rows: Table, meaning: str) -> None:
    """From the corner and with no title, so that the sheet also serves as a file of that term."""
    sheet.columns(0, [140] * max(map(len, rows)))
    sheet.page.hide_gridlines(0)
    sheet.page.set_header(f"&L&B&A&B: {meaning.replace('&', '&&')}")
    sheet.page.set_margins(0.5, 0.5, 0.8, 0.7)
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if cell is not None:
                sheet.put(row, column, cell, styles.RESULT | as_given(cell))


def _write_checks(sheet: Sheet, found: Findings) -> None:
    widths = (GUTTER, 190, 96, 76, 96, 90, 320)
    sheet.columns(0, widths)
    banner(sheet, reports.CHECKS, "The valuation beside other methods.", len(widths))
    verdict, row = overall_verdict(found.checks, found.price), _TOP + 2
    headings(sheet, row, 1, ("check", "value", "error", "valuation", "verdict", "what it is, and shares"))
    sheet.area(row, 5, 1, 2).paint(styles.HEADING | styles.INDENTED)
    for row, check in enumerate(found.checks, start=_TOP + 3):
        money = styles.RESULT | _AT_TOP | amounts([check.value, check.against])
        sheet.put(row, 1, check.name, WRAPPED)
        sheet.put(row, 2, check.value, money)
        sheet.put(row, 3, check.error, error_style(check.error) | _AT_TOP)
        sheet.put(row, 4, check.against, money)
        sheet.put(row, 5, check.verdict, WRAPPED | styles.INDENTED | verdict_style(check.verdict))
        sheet.put(row, 6, check.note, WRAPPED | styles.INDENTED)
        fit_row(sheet, row, [(check.name, widths[1]), (check.note, widths[6] - 10)])
    for at, text, style in ((_TOP, verdict, verdict_style(verdict)), (row + 2, _SHARED, styles.NOTE)):
        sheet.area(at, 1, 1, 6).merged().paint(WRAPPED | style)
        sheet.put(at, 1, text)
        fit_row(sheet, at, [(text, sum(widths[1:]))])


def _write_months(sheet: Sheet, months: Table) -> None:
    titles, *rows = months
    sheet.columns(0, (GUTTER, 80, *[124] * max(len(titles) - 1, 5)))
    meaning = "Volumes and discounted cash are expected values. Delta is per 1.00 of the month's forward."
    banner(sheet, _MONTHS, meaning, max(len(titles), 6) + 1)
    table = _write_table(sheet, 1, months, styles.MONTH)
    foot, look = table.top + table.height, styles.HEADING | styles.RIGHT
    sheet.area(foot, 1, 1, table.width).paint(styles.HEADING)
    sheet.put(foot, 1, "total")
    for at, title in enumerate(titles):
        if title.removeprefix("index ") in _SUMMED:
            column = [row[at] or 0.0 for row in rows]
            sheet.put(foot, 1 + at, float(sum(column)), look | amounts(column))


def _write_table(sheet: Sheet, left: int, table: Table, first: styles.Style | None = None) -> Area:
    """Headings, and then rows that each start with a date or a label."""
    titles, *rows = table
    headings(sheet, _TOP, left, titles)
    sheet.page.repeat_rows(_TOP)
    sheet.page.freeze_panes(_TOP + 1, 0)
    for at, column in enumerate(zip(*rows, strict=True)):
        look = styles.RESULT | amounts(column)
        for row, cell in enumerate(column, start=_TOP + 1):
            own = look if at else styles.TEXT | styles.LEFT | (first or as_given(cell))
            put_result(sheet, row, left + at, cell, own)
    return sheet.area(_TOP, left, len(table), len(titles))


def _write_nomination(sheet: Sheet, rows: Table) -> None:
    sheet.columns(0, (GUTTER, 240, 220))
    banner(sheet, NOMINATION, "Quantities are listed if the deadline is today.", 3)
    for row, (label, value) in enumerate(rows, start=_TOP):
        sheet.put(row, 1, label[0].upper() + label[1:])
        put_result(sheet, row, 2, value)


def _write_record(sheet: Sheet, found: Findings) -> None:
    sheet.columns(0, (GUTTER, 220, 600))
    banner(sheet, reports.RECORD, "What else the valuation rests on.", 3)
    apart = ("price", "error", "intrinsic", "extrinsic", "defaults used", "ignored", "currency", "unit")
    written = f"{dt.datetime.now().astimezone():%d %b %Y %H:%M %z}"
    parts: dict[str, Sequence[tuple[str, Any]]] = {
        "This report": [
            ("name", found.name),
            ("version", f"xlswing {__version__}"),
            ("written", written),
            ("to price it again", "Run xlswing price on this file."),
        ],
        "Warnings": [
            *(("warning", text) for text in found.warnings),
            *((f"no {what}", why) for what, why in found.missing.items()),
        ],
        "Defaults used": [(name, _as_cell(value)) for name, value in defaults_in_play(found.deal)],
        "Ignored terms": [(name, "The model and method do not use it.") for name in found.deal.ignored],
        "Method, and how tables were read": [
            (name, value) for name, value in found.details.items() if name not in apart and value != "n/a"
        ],
    }
    row = _TOP
    for title, rows in parts.items():
        section(sheet, row, 1, 2, title)
        for at, (name, value) in enumerate(rows or [("none", "")], start=row + 1):
            sheet.put(at, 1, name, WRAPPED)
            put_result(sheet, at, 2, value, WRAPPED | (_exact(value) if title == "Defaults used" else {}))
            fit_row(sheet, at, [(name, 220), (value, 600)])
        row += max(len(rows), 1) + 2


def _exact(value: Any) -> styles.Style:
    return {"num_format": "General"} | as_given(value)


def _as_cell(value: Any) -> Any:
    if isinstance(value, int | float):
        return float(value)
    return value if isinstance(value, dt.date) else str(value)
