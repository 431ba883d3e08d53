"""The sheets with a Run button, Scenarios and Portfolio, and the curves that their cells can name."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Any

from xlswing.batch.hedges import COLUMNS, MEASURES
from xlswing.batch.rows import GREEKS
from xlswing.excel import macro, names
from xlswing.excel.sheets import styles
from xlswing.excel.sheets.layout import NOT_AVAILABLE, Book, Sheet
from xlswing.excel.sheets.parts import GUTTER, banner, colour_status, headings

_SCENARIO_HEADINGS = (
    "name", "spot scale", "forward scale", "vol shift", "vol scale", "rate shift", "strike scale", "model",
    None, None,
)  # fmt: skip
#: Each suits every subject, so none moves the strike, which a store lacks.
_SCENARIOS: Sequence[Mapping[str, Any]] = (
    {"name": "Base"},
    {"name": "Prices down 10%", "spot scale": 0.9, "forward scale": 0.9},
    {"name": "Prices up 10%", "spot scale": 1.1, "forward scale": 1.1},
    {"name": "Vol down 5 points", "vol shift": -0.05},
    {"name": "Vol up 5 points", "vol shift": 0.05},
    {"name": "Vol doubled", "vol scale": 2},
    {"name": "Rates up 100 bp", "rate shift": 0.01},
    {"name": "Sell-off", "spot scale": 0.75, "forward scale": 0.75, "vol shift": 0.15, "rate shift": -0.02},
    {"name": "Rally", "spot scale": 1.25, "forward scale": 1.25, "vol shift": 0.15},
    {"name": "Mean-reverting", "model": "mean-reverting"},
)
_DEAL_HEADINGS = (
    "name", "payoff", "strike", "maturity", "exercise", "rights", "refraction", "volume", "max_daily",
    "min_total", "position", None, None,
)  # fmt: skip
_DEALS: Sequence[Mapping[str, Any]] = (
    {"name": "Five-right put", "payoff": "put", "strike": 100, "maturity": 1, "exercise": "continuous",
     "rights": 5, "refraction": 0.1, "volume": 100},
    {"name": "Daily call", "payoff": "call", "strike": 110, "maturity": 0.5, "exercise": "daily",
     "rights": 20, "volume": 50},
    {"name": "Weekly two-way", "payoff": "both", "strike": 100, "maturity": 1, "exercise": "weekly",
     "rights": 6, "refraction": "2w", "volume": 25},
    {"name": "Stepped strike", "payoff": "put", "strike": "Steps", "maturity": 1, "exercise": 12,
     "rights": 4, "volume": 100},
    {"name": "Take-or-pay", "payoff": "call", "strike": 100, "maturity": 0.25, "exercise": "daily",
     "max_daily": 10, "min_total": 600},
)  # fmt: skip
_CURVES: Mapping[str, Sequence[Sequence[Any]]] = {
    "Steps": [(0, 95), (0.25, 100), (0.5, 105), (0.75, 110)],
    "Cold winter": [("Q4-27", 38.5), ("Q1-28", 42.0), ("Sum-28", 30.5)],
    "Holidays": [(dt.datetime(2027, 12, 25),), (dt.datetime(2028, 1, 1),)],
}
_CURVE_COLUMNS = 23
_STALE = "Stale: the inputs have changed since the last run. Press Run."
_UNCHECKED = "Stale, perhaps: the inputs cannot be checked until macros are enabled and Python starts."
_HEADING_ROW = 7
#: What a row's cash and its delta are in.
_LABELS = ("currency", "unit")


def write_runs(scenarios: Sheet, portfolio: Sheet, curves: Sheet, record: Sheet) -> None:
    """Call this last: it runs both macros on the book as it stands, and stores their results."""
    book = scenarios.book
    _write_curves(curves)
    _write_portfolio(portfolio)
    _write_scenarios(scenarios)
    for row, kind in enumerate((names.PORTFOLIO, names.SCENARIO)):
        _write_record(record, row, kind)
        _run(book, kind)
        _write_state(book, kind)
    _write_totals(book)


def _write_scenarios(sheet: Sheet) -> None:
    help_text = (
        'A row per scenario. A blank keeps the base and a value replaces it; a column headed "vol shift" '
        'adds, and one headed "forward scale" multiplies. Head a column with any term.'
    )
    results = ("price", "change", "error", *GREEKS, *_LABELS, "status")
    _write_table(sheet, names.SCENARIO, "Scenarios", help_text, _SCENARIO_HEADINGS, _SCENARIOS, results)
    sheet.put(4, 1, "Apply to", styles.LABEL)
    sheet.put(4, 2, "Pricer", styles.INPUT).offer(list(names.SUBJECTS)).named(names.SUBJECT)
    price = sheet.book.names[names.SCENARIO + names.RESULTS].left
    sheet.put(_HEADING_ROW - 1, price - 1, "Base", styles.LABEL | styles.RIGHT)
    sheet.put(_HEADING_ROW - 1, price, None, styles.LABEL | styles.result_format("price")).named(
        names.BASE_PRICE
    )


def _write_portfolio(sheet: Sheet) -> None:
    help_text = (
        "A row per deal; position -1 is a sold one. Every deal starts from the Pricer's model and method; "
        "head a column with any term, such as vol or forward, to give a deal its own."
    )
    results = ("price", "error", *GREEKS, *_LABELS, "status")
    _write_table(sheet, names.PORTFOLIO, "Portfolio", help_text, _DEAL_HEADINGS, _DEALS, results)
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
    terms: Sequence[str | None],
    rows: Sequence[Mapping[str, Any]],
    results: Sequence[str],
) -> None:
    """Whole columns are formatted, so the table has no last row."""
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
    button = {"macro": f"Run{title}", "caption": "Run", "width": 110, "height": 26, "y_offset": 2}
    sheet.page.insert_button(3, 1, button | {"description": f"Run the {title.lower()}"})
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


def _write_curves(sheet: Sheet) -> None:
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
    for name, rows in _CURVES.items():
        sheet.put(3, left, name)
        dated = isinstance(rows[0][0], dt.date)
        left += sheet.put_rows(4, left, rows, styles.INPUT | styles.DATE if dated else None).width + 1
    sheet.to_foot(3, 1, _CURVE_COLUMNS).named(names.CURVES)
    sheet.page.freeze_panes(4, 0)


def _write_record(sheet: Sheet, row: int, kind: str) -> None:
    """The fingerprint covers only what the run reads, so that editing the Gas sheet leaves the rest fresh."""
    named = sheet.book.names
    own = [kind + names.GREEKS]
    if kind == names.PORTFOLIO:
        tables = [*own, *names.SUBJECTS[kind]]
        text = _fingerprint(tables)
    else:
        own += [kind + names.TABLE, names.SUBJECT]
        tables, text = [*own, *names.SUBJECTS[named[names.SUBJECT].value]], '"no subject"'
        for subject, read in names.SUBJECTS.items():
            text = f'IF(TRIM({names.SUBJECT})="{subject}",{_fingerprint([*own, *read])},{text})'
    sheet.put(row, 0, kind)
    sheet.formula(row, 1, text, macro.fingerprint(*(named[name].rows for name in tables))).named(
        kind + names.INPUTS
    )
    for column, part in enumerate((names.RUN_INPUTS, names.RUN_NOTE, names.RUN_ROWS), start=2):
        sheet.area(row, column).named(kind + part)


def _fingerprint(tables: Sequence[str]) -> str:
    return f"SwingFingerprint({','.join(tables)})"


def _run(book: Book, kind: str) -> None:
    for steps in macro.run_steps(lambda name: book.names[name].rows, kind):
        for step in steps:
            if step.verb in ("put", "missing"):
                cell = book.names[step.name].part(step.row - 1, step.column - 1)
                cell.sheet.put(cell.top, cell.left, step.value if step.verb == "put" else NOT_AVAILABLE)


def _write_state(book: Book, kind: str) -> None:
    state, results = book.names[kind + names.STATE], book.names[kind + names.RESULTS]
    now, then, note = (book.names[kind + part] for part in (names.INPUTS, names.RUN_INPUTS, names.RUN_NOTE))
    text = f'IFERROR(IF({now}={then},{note},"{_STALE}"),"{_UNCHECKED}")'
    sheet = state.sheet
    sheet.formula(state.top, state.left, text, note.value)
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
