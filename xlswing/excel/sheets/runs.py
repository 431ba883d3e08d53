"""The sheets with a Run button, Scenarios and Portfolio, and the curves that their cells can name."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Any

from xlswing.batch.hedges import COLUMNS, MEASURES
from xlswing.batch.rows import GREEKS
from xlswing.excel import names
from xlswing.excel.desk.placed import Rows, fingerprint
from xlswing.excel.sheets import live, styles
from xlswing.excel.sheets.contents import Contents
from xlswing.excel.sheets.layout import Book, Sheet
from xlswing.excel.sheets.parts import GUTTER, banner, colour_status, headings

_CURVE_COLUMNS = 23
_STALE = "Stale: the inputs have changed since the last run. Press Run."
_UNCHECKED = "Stale, perhaps: the inputs cannot be checked. Press Run."
_HEADING_ROW = 7
#: What a row's cash and its delta are in.
_LABELS = ("currency", "unit")


def write_runs(scenarios: Sheet, portfolio: Sheet, record: Sheet, contents: Contents) -> None:
    """Call this last: it presses both buttons on the book as it stands."""
    book = scenarios.book
    _write_portfolio(portfolio, contents.portfolio)
    _write_scenarios(scenarios, contents)
    for row, kind in enumerate((names.PORTFOLIO, names.SCENARIO)):
        _write_record(record, row, kind)
        live.press(book, kind, book.sheets.get(contents.subject))
        _write_state(book, kind)
    _write_totals(book)


def _write_scenarios(sheet: Sheet, contents: Contents) -> None:
    help_text = (
        'A row per scenario. A blank keeps the base and a value replaces it; a column headed "vol shift" '
        'adds, and one headed "forward scale" multiplies. Head a column with any term.'
    )
    results = ("price", "change", "error", *GREEKS, *_LABELS, "status")
    _write_table(sheet, names.SCENARIO, "Scenarios", help_text, contents.scenarios, results)
    sheet.put(4, 1, "Apply to", styles.LABEL)
    subject = sheet.put(4, 2, contents.subject, styles.INPUT).named(names.SUBJECT)
    subject.suggest([*(deal.sheet for deal in contents.deals), names.PORTFOLIO])
    price = sheet.book.names[names.SCENARIO + names.RESULTS].left
    sheet.put(_HEADING_ROW - 1, price - 1, "Base", styles.LABEL | styles.RIGHT)
    sheet.put(_HEADING_ROW - 1, price, None, styles.LABEL | styles.result_format("price")).named(
        names.BASE_PRICE
    )


def _write_portfolio(sheet: Sheet, deals: Sequence[Mapping[str, Any]]) -> None:
    help_text = (
        "A row per deal; position -1 is a sold one. Every deal starts from the Pricer's model and method; "
        "head a column with any term, such as vol or forward, to give a deal its own."
    )
    results = ("price", "error", *GREEKS, *_LABELS, "status")
    _write_table(sheet, names.PORTFOLIO, "Portfolio", help_text, deals, results)
    _write_hedges(sheet, sheet.book.names[names.PORTFOLIO + names.RESULTS].left + len(results) + 1)


def _write_hedges(sheet: Sheet, left: int) -> None:
    """A month is a date, or for deals with no dates a small number."""
    sheet.columns(left - 1, [40])
    sheet.columns(left, [220], styles.TEXT | styles.AS_TYPED)
    sheet.columns(left + 1, [80], styles.TEXT | styles.RIGHT | {"num_format": "[<2000]0;mmm\\-yyyy"})
    widths = [max(90, 7 * len(name) + 10) for name in MEASURES]
    sheet.columns(left + 2, widths, styles.TEXT | styles.result_format("delta"))
    sheet.columns(left + len(COLUMNS) - 1, [300], styles.TEXT | styles.result_format("status"))
    title = "Hedges by month, netted over the deals on each hub or curve. Run fills them in if Greeks is yes."
    sheet.put(_HEADING_ROW - 1, left, title, styles.LABEL)
    top = headings(sheet, _HEADING_ROW, left, COLUMNS)
    top.part(0, len(COLUMNS) - 1).paint(styles.HEADING | styles.INDENTED)
    table = sheet.to_foot(_HEADING_ROW, left, len(COLUMNS)).named(names.HEDGES)
    state = sheet.book.names[names.PORTFOLIO + names.STATE]
    table.part(1, 0, table.height - 1, table.width).highlight(f'LEFT({state.local},5)="Stale"', styles.STALE)
    statuses = table.column(table.width - 1, skip=1)
    statuses.highlight(f'LEFT({statuses.part(0, 0).relative},10)="Incomplete"', styles.BAD)


def _write_table(
    sheet: Sheet,
    kind: str,
    title: str,
    help_text: str,
    rows: Sequence[Mapping[str, Any]],
    results: Sequence[str],
) -> None:
    """Whole columns are formatted, so the table has no last row."""
    terms = [*dict.fromkeys(term for row in rows for term in row), None, None, None]
    left = len(terms) + 2
    sheet.columns(0, [GUTTER])
    sheet.columns(1, [140], styles.INPUT | styles.AS_TYPED)
    sheet.columns(2, [88 if kind == names.SCENARIO else 76] * (len(terms) - 1), styles.INPUT)
    sheet.columns(left - 1, [40])
    for column, field in enumerate(results, start=left):
        sheet.columns(column, [300 if field == "status" else 90], styles.TEXT | styles.result_format(field))
    sheet.area(0, 0, _HEADING_ROW, left + len(results)).paint(styles.TEXT)
    banner(sheet, title, help_text, left + len(results))

    headings(sheet, _HEADING_ROW, 1, terms).part(0, 1, 1, len(terms) - 1).paint(
        styles.INPUT | styles.HEADING | styles.RIGHT
    )
    sheet.put_rows(_HEADING_ROW + 1, 1, ([row.get(term or "") for term in terms] for row in rows))
    sheet.to_foot(_HEADING_ROW, 1, len(terms)).named(kind + names.TABLE)
    headings(sheet, _HEADING_ROW, left, results).part(0, 0).paint(styles.HEADING | styles.RIGHT)
    sheet.area(_HEADING_ROW, left + len(results) - 1).paint(styles.HEADING | styles.INDENTED)
    sheet.to_foot(_HEADING_ROW, left, len(results)).named(kind + names.RESULTS)

    sheet.page.set_row_pixels(2, 8)
    sheet.page.set_row_pixels(3, 30)
    live.add_button(sheet.area(3, 1), "Run", f"Run{title}")
    sheet.area(3, 2).paint(styles.LABEL | styles.INDENTED).named(kind + names.STATE)
    sheet.put(5, 1, "Greeks", styles.LABEL)
    sheet.put(5, 2, "yes", styles.INPUT).offer(("yes", "no")).named(kind + names.GREEKS)
    sheet.put(
        5,
        3,
        "Yellow cells are inputs. Run fills in the white ones, and Esc stops it.",
        styles.NOTE | styles.INDENTED,
    )
    sheet.page.freeze_panes(_HEADING_ROW + 1, 2)
    sheet.page.repeat_rows(_HEADING_ROW)


def write_curves(sheet: Sheet, curves: Mapping[str, Rows]) -> None:
    sheet.columns(0, [GUTTER])
    sheet.columns(1, [84] * _CURVE_COLUMNS, styles.INPUT)
    sheet.area(0, 0, 3, _CURVE_COLUMNS + 1).paint(styles.TEXT)
    help_text = (
        "Curves and lists for the Portfolio and Scenarios sheets: type a block's name in a cell there. "
        "Leave an empty column between blocks. Type a month as 'Oct-27, or Excel reads 27 October."
    )
    banner(sheet, "Curves", help_text, _CURVE_COLUMNS + 1)
    sheet.area(3, 1, 1, _CURVE_COLUMNS).paint(styles.INPUT | styles.HEADING | styles.LEFT)
    left = 1
    for name, rows in curves.items():
        sheet.put(3, left, name)
        dated = isinstance(rows[0][0], dt.date)
        left += sheet.put_rows(4, left, rows, styles.INPUT | styles.DATE if dated else None).width + 1
    sheet.to_foot(3, 1, _CURVE_COLUMNS).named(names.CURVES)
    sheet.page.freeze_panes(4, 0)


def _write_record(sheet: Sheet, row: int, kind: str) -> None:
    """The fingerprint covers only what the run reads, so that editing one deal leaves the rest fresh."""
    named = sheet.book.names
    tables = [kind + names.GREEKS, kind + names.TABLE, names.CURVES]
    tables += [names.MARKETS, names.MARKET_DATE] if kind == names.PORTFOLIO else [names.SUBJECT]
    text, value = f"SwingFingerprint({','.join(tables)})", fingerprint(*(named[name].rows for name in tables))
    if kind == names.SCENARIO:
        deal_text, deal_value = live.subject_inputs(named[names.SUBJECT])
        book = named[names.PORTFOLIO + names.INPUTS]
        text += f'&IF(TRIM({names.SUBJECT})="{names.PORTFOLIO}",{book},{deal_text})'
        value += book.value if named[names.SUBJECT].value == names.PORTFOLIO else deal_value
    sheet.put(row, 2, kind)
    sheet.formula(row, 3, text, value).named(kind + names.INPUTS)
    for column, part in enumerate((names.RUN_INPUTS, names.RUN_NOTE, names.RUN_ROWS), start=4):
        sheet.area(row, column).named(kind + part)


def _write_state(book: Book, kind: str) -> None:
    state, results = book.names[kind + names.STATE], book.names[kind + names.RESULTS]
    now, then, note = (book.names[kind + part] for part in (names.INPUTS, names.RUN_INPUTS, names.RUN_NOTE))
    text = f'IFERROR(IF({now}={then},{note},"{_STALE}"),"{_UNCHECKED}")'
    sheet = state.sheet
    sheet.formula(state.top, state.left, live.if_ready(text), note.value)
    colour_status(state.part(0, 0, 1, results.left - state.left - 1), state.local)
    stale = f'LEFT({state.local},5)="Stale"'
    results.part(-1, 0, 1, results.width - 1).highlight(stale, styles.STALE)
    results.part(1, 0, results.height - 1, results.width).highlight(stale, styles.STALE)
    statuses = results.column(results.width - 1, skip=1)
    colour_status(statuses, statuses.part(0, 0).relative)


def _write_totals(book: Book) -> None:
    """#N/A unless the results are fresh and every deal has a number, in one currency or one unit."""
    results = book.names[names.PORTFOLIO + names.RESULTS]
    now, then, rows = (names.PORTFOLIO + part for part in (names.INPUTS, names.RUN_INPUTS, names.RUN_ROWS))
    sheet, row = results.sheet, results.top - 1
    sheet.put(row, results.left - 1, "Total", styles.LABEL | styles.RIGHT)
    fields = results.rows[0]
    prices, units = (results.column(fields.index(field), skip=1).local for field in ("price", "unit"))
    one_unit = f"OR(COUNTA({units})=0,COUNTIF({units},INDEX({units},MATCH(1E+300,{prices})))={rows})"
    for column, field in enumerate(fields[: fields.index(_LABELS[0])]):
        cells = results.column(column, skip=1)
        conditions = [f"{now}={then}", f"COUNT({cells.local})={rows}"]
        if field in ("delta", "gamma"):
            conditions.append(one_unit)
        text = f"IF(AND({','.join(conditions)}),SUM({cells.local}),NA())"
        total = sum(value for (value,) in cells.rows)
        sheet.formula(row, cells.left, text, total, styles.LABEL | styles.result_format(field))
    sheet.area(row, results.left).named("PortfolioTotal")
