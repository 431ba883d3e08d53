"""What the Portfolio and Scenarios sheets share: a Run button, a summary, and a table with its results."""

import datetime as dt
import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from xlswing.batch.rows import GREEKS
from xlswing.core.errors import SwingError
from xlswing.excel import names
from xlswing.excel.desk.row_runs import run_steps
from xlswing.excel.inputs.placed import fingerprint
from xlswing.excel.sheets import live, styles, vocabulary
from xlswing.excel.sheets.layout import Area, Sheet
from xlswing.excel.sheets.parts import GUTTER, banner, colour_status, headings, section
from xlswing.terms import TERMS
from xlswing.terms.vocabulary import MARKET

#: The rows of the button, of the first of the summary and its charts, and of the headings.
BUTTON_ROW, SUMMARY_ROW, HEADING_ROW = 2, 3, 15
CHART_ROWS = HEADING_ROW - 1 - SUMMARY_ROW
_STALE = "Stale: the inputs have changed since the last run. Press Run."
_UNCHECKED = "Stale, perhaps: the inputs cannot be checked. Press Run."
_DETAILS = ("error", *GREEKS, "unit")
_RESULT_WIDTHS = {"status": 290, "currency": 76}
_AMOUNT_WIDTH, _NAME_WIDTH, _SPARE_COLUMNS = 92, 150, 6
_SHARES = (
    "take_or_pay",
    "injection_loss",
    "withdrawal_loss",
    "injection_availability",
    "withdrawal_availability",
    "vol shift",
    "rate shift",
)
#: Excel would make 110% the quantity 1.1, and 6-3-3 a date.
_AS_TYPED = ("min_daily", "max_daily", "make_up_limit", "carry_forward_limit", "index_months")


class RunSheet(NamedTuple):
    """`groups` are the headings that stand ready, under the title of each group."""

    kind: str
    title: str
    help_text: str
    groups: Mapping[str, Sequence[str]]
    #: Those that stay in view, before the name.
    results: Sequence[str]
    switch: str


def write_table(
    sheet: Sheet, layout: RunSheet, rows: Sequence[Mapping[str, Any]], with_greeks: bool
) -> list[int]:
    """Whole columns are formatted, so the table has no last row. Returns every column's width."""
    ready = [term for terms in layout.groups.values() for term in terms]
    others = [term for term in dict.fromkeys(term for row in rows for term in row) if term not in ready]
    groups = {**layout.groups, "Any other term": [*others, *[""] * _SPARE_COLUMNS]}
    terms = [term for group in groups.values() for term in group]
    left = 1 + len(layout.results)
    beyond = left + len(terms) + 1
    widths = [GUTTER, *(_RESULT_WIDTHS.get(field, _AMOUNT_WIDTH) for field in layout.results)]
    widths += [*map(_width, terms), GUTTER, *[_AMOUNT_WIDTH] * len(_DETAILS)]
    sheet.columns(0, widths)
    sheet.area(0, 0, HEADING_ROW, len(widths)).paint(styles.TEXT)
    banner(sheet, layout.title, layout.help_text, len(widths))

    state = _write_button(sheet, layout, left, with_greeks)
    _write_results(
        sheet.to_foot(HEADING_ROW, 1, left - 1).named(layout.kind + names.RESULTS), layout.results, state
    )
    details = sheet.to_foot(HEADING_ROW, beyond, len(_DETAILS)).named(layout.kind + names.DETAILS)
    _write_results(details, _DETAILS, state)
    starts = itertools.accumulate(map(len, groups.values()), initial=left)
    for start, (title, group) in zip(starts, groups.items(), strict=False):
        _write_group(sheet.area(HEADING_ROW - 1, start, 1, len(group)), title)
    _write_group(sheet.area(HEADING_ROW - 1, 1, 1, left - 1), "Results")
    _write_group(details.part(-1, 0, 1, details.width), "Error and Greeks")

    # With the gutter, so that a column inserted after the last is read.
    table = sheet.to_foot(HEADING_ROW, left, len(terms) + 1).named(layout.kind + names.TABLE)
    for at, term in enumerate(terms):
        _write_column(table.column(at), term)
    for number, row in enumerate(rows, start=HEADING_ROW + 1):
        for column, term in enumerate(terms, start=left):
            is_date = isinstance(row.get(term), dt.date)
            sheet.put(number, column, row.get(term), styles.INPUT | styles.DATE if is_date else None)
    sheet.page.set_zoom(90)
    sheet.page.freeze_panes(HEADING_ROW + 1, left + 1)
    sheet.page.set_selection(*table.part(1 + len(rows), 0).corners)
    sheet.page.repeat_rows(HEADING_ROW)
    return widths


def _width(term: str) -> int:
    return _NAME_WIDTH if term == "name" else max(84, 7 * len(term) + 12) if term else 110


def _write_button(sheet: Sheet, layout: RunSheet, left: int, with_greeks: bool) -> Area:
    """Returns the cell that says how the last run went."""
    sheet.page.set_row_pixels(BUTTON_ROW, 44)
    live.add_button(sheet.area(BUTTON_ROW, left), "Run", f"Run{layout.title}")
    state = sheet.area(BUTTON_ROW, 1, 1, left - 1).merged()
    colour_status(state, state.part(0, 0).local)
    sheet.put(SUMMARY_ROW, 1, layout.switch, styles.LABEL)
    switch = sheet.put(SUMMARY_ROW, 2, "yes" if with_greeks else "no", styles.INPUT)
    switch.offer(("yes", "no")).named(layout.kind + names.GREEKS)
    look = styles.LABEL | {"text_wrap": True, "font_size": 9}
    return state.part(0, 0).paint(look).named(layout.kind + names.STATE)


def _write_group(cells: Area, title: str) -> None:
    section(cells.sheet, cells.top, cells.left, cells.width, title)
    cells.part(0, 0).paint(styles.SECTION | {"left": 1, "left_color": styles.NAVY})


def _write_column(cells: Area, term: str) -> None:
    sheet, body, look = cells.sheet, cells.column(0, skip=1), styles.INPUT | {"shrink": True}
    heading = sheet.put(cells.top, cells.left, term, styles.INPUT | styles.HEADING | styles.RIGHT)
    if term in ("name", "notes"):
        look |= styles.AS_TYPED | styles.INDENTED
        heading.paint(styles.INPUT | styles.HEADING | styles.INDENTED)
    elif term in _AS_TYPED:
        look |= styles.AS_TYPED | styles.RIGHT
    elif term in _SHARES:
        # Dates have no format here: under one, a maturity of 1 year would be read as 1 January 1900.
        look |= styles.SHARE
    if term == MARKET:
        body.suggest(f"={names.MARKET_NAMES}")
    elif term in TERMS and TERMS[term].term.choices:
        body.suggest(TERMS[term].term.choices)
    elif term in TERMS and TERMS[term].term.unit == "quantity":
        body.separate_thousands()
    elif not term:
        heading.paint(styles.INPUT | {"bold": True}).suggest(f"={vocabulary.TERM_NAMES}")
    sheet.columns(cells.left, [_width(term)], look)


def _write_results(cells: Area, fields: Sequence[str], state: Area) -> None:
    sheet, stale = cells.sheet, is_stale(state)
    headings(sheet, cells.top, cells.left, fields, labels=0)
    for at, field in enumerate(fields):
        body, look = cells.column(at, skip=1), styles.TEXT | styles.result_format(field)
        if field == "status":
            look, first = styles.TEXT | {"text_wrap": True, "font_size": 9}, body.part(0, 0).relative
            body.highlight(f'AND({stale},LEFT({first},2)="OK")', styles.UNUSED | {"num_format": ';;;"Stale"'})
            body.highlight(f'AND({stale},{first}<>"")', styles.UNUSED)
            colour_status(body, first)
            cells.part(0, at).paint(styles.HEADING)
        elif field in ("currency", "unit"):
            look = styles.TEXT | styles.INDENTED | {"shrink": True}
            cells.part(0, at).paint(styles.HEADING | styles.INDENTED)
        else:
            show_amounts(body, stale)
        sheet.columns(body.left, [_RESULT_WIDTHS.get(field, _AMOUNT_WIDTH)], look)


def show_amounts(cells: Area, stale: str) -> None:
    """Only the cells that hold something turn grey."""
    cells.show_amounts(f"AND({stale},NOT(ISBLANK({cells.part(0, 0).relative})))")


def is_stale(state: Area) -> str:
    """A formula for the sheet of that cell. Where nothing can run, no result is known to be fresh."""
    return f'OR(LEFT({state.local},5)="Stale",LEFT({state.local},8)="Not live")'


def write_totals(sheet: Sheet, kind: str, top: int, title: str) -> Area:
    """Rows of a label, an amount and its currency, down to the table."""
    section(sheet, top, 1, 3, title)
    totals = sheet.area(top + 1, 1, HEADING_ROW - top - 2, 3).named(kind + names.TOTALS)
    totals.column(1).paint(styles.LABEL | styles.result_format("price"))
    totals.column(2).paint(styles.TEXT | styles.INDENTED | {"shrink": True})
    show_amounts(totals, is_stale(sheet.book.names[kind + names.STATE]))
    return totals


def chart_cells(sheet: Sheet, widths: Sequence[int], left: int, least: int) -> tuple[Area, int]:
    """The cells from column `left` that hold a chart of at least so many pixels, and their width."""
    spans = enumerate(itertools.accumulate(widths[left:]), start=1)
    count, width = next((count, width) for count, width in spans if width >= least)
    return sheet.area(SUMMARY_ROW, left, CHART_ROWS, count), width


def write_bars(sheet: Sheet, kind: str, left: int, rows: int, most: int) -> Area:
    """Each row has its title and then up to `most` numbers. They are for the charts, and are out of sight."""
    sheet.columns(left, [2] * (most + 1))
    return (
        sheet.area(0, left, rows, most + 1)
        .paint(styles.TEXT | {"font_color": "#FFFFFF"})
        .named(kind + names.BARS)
    )


def write_record(record: Sheet, row: int, kind: str, more: tuple[str, str] = ("", "")) -> None:
    """`more` is a formula for any other inputs, which joins the fingerprint, and its value."""
    named = record.book.names
    tables = [kind + names.GREEKS, kind + names.TABLE, names.CURVES, names.MARKETS, names.MARKET_DATE]
    tables += [names.SUBJECT] if kind == names.SCENARIO else []
    text, value = f"SwingFingerprint({','.join(tables)})", fingerprint(*(named[name].rows for name in tables))
    record.put(row, 2, kind)
    record.formula(row, 3, text + more[0], value + more[1]).named(kind + names.INPUTS)
    for column, part in enumerate((names.RUN_INPUTS, names.RUN_NOTE, names.RUN_ROWS), start=4):
        record.area(row, column).named(kind + part)


def press_run(sheet: Sheet, kind: str, deal_sheet: Sheet | None = None) -> None:
    """Stores the results for the book as it stands."""
    now, then, note, state = (
        sheet.book.names[kind + part]
        for part in (names.INPUTS, names.RUN_INPUTS, names.RUN_NOTE, names.STATE)
    )
    try:
        live.press(sheet.book, lambda table: run_steps(table, kind), deal_sheet)
    except SwingError as reason:
        # A workbook that is carried over may have no deals, or a subject that is refused.
        note.sheet.put(note.top, note.left, f"Refused: {reason}")
        then.sheet.put(then.top, then.left, now.value)
    text = f'IFERROR(IF({now}={then},{note},"{_STALE}"),"{_UNCHECKED}")'
    sheet.formula(state.top, state.left, live.if_ready(text), note.value)
