"""The Analysis sheet: a pasted history, its fit, and a deal's three values, change and backtest."""

from collections.abc import Sequence
from typing import Any

from xlswing.excel import names
from xlswing.excel.desk.analysis.buttons import ANALYSIS_BUTTONS
from xlswing.excel.desk.analysis.fit import AUTOMATIC, FIT
from xlswing.excel.desk.analysis.parts import NO_DEAL, SOURCES, Part
from xlswing.excel.desk.analysis.replay import BACKTEST, FROM_HISTORY, FROM_MARKET, LINES, MOST_POINTS
from xlswing.excel.desk.analysis.use_fit import CLEAR, KEEP
from xlswing.excel.desk.analysis.values import EXPLAIN, ROLLING
from xlswing.excel.inputs.placed import Rows, fingerprint
from xlswing.excel.sheets import live, styles
from xlswing.excel.sheets.charts import Axis, Series, add_chart, chart_place
from xlswing.excel.sheets.contents import Contents
from xlswing.excel.sheets.layout import Area, Sheet
from xlswing.excel.sheets.parts import GUTTER, banner, colour_status, headings, section

_WIDTHS = (136, 110, 104, 140, 140, *[104] * 5)
#: The column of the notes and charts, and the first of the history.
_BESIDE, _HISTORY = 6, len(_WIDTHS) + 2
#: So wide that the macro reads only the columns in use.
_HISTORY_COLUMNS = 2_048
#: The first row of each part, and of the backtest's table by month.
_FIT, _USE, _ROLLING, _EXPLAIN, _BACKTEST, _MONTHS = 4, 27, 45, 64, 82, 118
#: The first of this sheet's rows among the workbook's records.
_RECORDS = 1_000
_NOT_RUN = "Not yet run."
_HINT = styles.NOTE | styles.INDENTED
_LINE = styles.TEXT | {"font_size": 9}
_AMOUNT = styles.RESULT | styles.PRICE | {"shrink": True}


def write_analysis(sheet: Sheet, record: Sheet, contents: Contents) -> None:
    """The deals must be in the book already. With a year to backtest, this presses three of the buttons."""
    sheet.columns(0, (GUTTER, *_WIDTHS, 2 * GUTTER))
    sheet.columns(1, _WIDTHS[:1], styles.TEXT | styles.LEFT | styles.MONTH)
    sheet.columns(2, _WIDTHS[1:], _AMOUNT)
    sheet.area(0, 0, _MONTHS + 1, _HISTORY).paint(styles.TEXT)
    help_text = (
        "Paste a history on the right, and calibrate to it. Further down, compare a deal's values, explain a "
        "change, and backtest it. Nothing here is calculated until its button is pressed."
    )
    banner(sheet, "Analysis", help_text, _HISTORY + 8)
    _write_links(sheet)
    _write_history(sheet, contents.history)
    _write_fit(sheet, record)
    _write_use(sheet, contents)
    _write_rolling(sheet, contents)
    _write_explain(sheet, contents)
    _write_backtest(sheet, record, contents)
    _write_records(record)
    if contents.backtest_year:
        for part in (FIT, ROLLING, BACKTEST):
            live.press(sheet.book, ANALYSIS_BUTTONS[part.kind][0], sheet.book.sheets.get(contents.subject))
    _write_states(sheet)
    sheet.page.set_zoom(90)
    sheet.page.freeze_panes(3, 0)
    sheet.page.set_selection(*sheet.book.names[names.HISTORY].part(0, 0).corners)
    sheet.page.print_area(0, 0, _MONTHS + 37, len(_WIDTHS))


def _write_links(sheet: Sheet) -> None:
    sheet.area(2, 0, 1, _HISTORY + 8).paint(styles.BANNER)
    # Each leads to the foot of its part, so that the part comes into view.
    places = {"History": (_FIT + 3, _HISTORY), "Calibrate": (_FIT, 1), "Use the fit": (_ROLLING - 2, 1)}
    places |= {"Three values": (_EXPLAIN - 2, 1), "Explain": (_BACKTEST - 2, 1), "Backtest": (_MONTHS - 2, 1)}
    for column, (title, place) in enumerate(places.items(), start=1):
        cell = sheet.area(*place).local
        sheet.formula(
            2, column, f'HYPERLINK("#"&ADDRESS(ROW({cell}),COLUMN({cell})),"{title}")', title, styles.LINK
        )
    sheet.page.set_row_pixels(3, 6)


def _write_history(sheet: Sheet, history: Rows) -> None:
    sheet.columns(_HISTORY, [110], styles.INPUT | styles.DATE)
    sheet.columns(_HISTORY + 1, [96] * 40, styles.INPUT)
    sheet.area(0, _HISTORY + 8, 3, 33).paint(styles.BANNER)
    sheet.area(3, _HISTORY, 4, 41).paint(styles.TEXT)
    section(sheet, _FIT, _HISTORY, 8, "History")
    live.add_button(sheet.area(_FIT + 1, _HISTORY), "Clear", "ClearHistory")
    sheet.put(
        _FIT + 1,
        _HISTORY + 1,
        "Press Clear, and paste below, headings and all. Do not delete whole rows.",
        _HINT,
    )
    sheet.put(
        _FIT + 2,
        _HISTORY,
        "Dates and spot prices, or a curve for each date under M1, M2… or its months.",
        styles.NOTE,
    )
    sheet.put_rows(_FIT + 3, _HISTORY, history)
    sheet.to_foot(_FIT + 3, _HISTORY, _HISTORY_COLUMNS).named(names.HISTORY)


def _head(sheet: Sheet, top: int, kind: str, title: str, caption: str, macro: str) -> str:
    """A title, and a button beside a status. Returns the formula that says whether the part is stale."""
    section(sheet, top, 1, len(_WIDTHS), title)
    sheet.page.set_row_pixels(top + 1, 34)
    live.add_button(sheet.area(top + 1, 1), caption, macro)
    status = sheet.area(top + 1, 2, 1, len(_WIDTHS) - 1).merged()
    state = status.part(0, 0).paint(_LINE | {"text_wrap": True, "bold": True}).named(kind + names.STATE)
    status.highlight(f'{state.local}="{_NOT_RUN}"', styles.UNUSED)
    colour_status(status, state.local)
    return f'LEFT({state.local},5)="Stale"'


def _option(
    sheet: Sheet, row: int, name: str, label: str, value: Any, hint: str, choices: Sequence[str] = ()
) -> Area:
    sheet.put(row, 1, label)
    sheet.put(row, 3, hint, _HINT)
    cell = sheet.put(row, 2, value, styles.INPUT | {"shrink": True}).named(name)
    if choices:
        cell.suggest(choices)
    return cell


def _notes(cells: Area, kind: str, stale: str = "") -> None:
    cells.part(0, 0, cells.height).paint(_LINE).named(kind + names.NOTES)
    if stale:
        cells.highlight(stale, styles.STALE)


def _amounts(cells: Area, name: str, stale: str) -> Area:
    """Rows of a label and its numbers."""
    cells.part(0, 1, cells.height, cells.width - 1).paint(_AMOUNT)
    return cells.show_amounts(stale).named(name)


def _chart_place(cells: Area, title: str, stale: str) -> tuple[Area, tuple[int, int]]:
    return chart_place(cells, title, stale, sum(_WIDTHS[cells.left - 1 :][: cells.width]))


def _write_fit(sheet: Sheet, record: Sheet) -> None:
    stale = _head(sheet, _FIT, names.FIT, "Calibrate to the history", "Calibrate", "CalibrateHistory")
    models = (AUTOMATIC, "mean-reverting", "spike", "multi-factor")
    options = (
        ("model", "Model", AUTOMATIC, "mean-reverting for spot prices, multi-factor for curves", models),
        ("dynamics", "Dynamics", "log", "normal, if prices reach zero or below", ("log", "normal")),
        ("season", "Yearly season", "yes", "It needs a year of prices", ("yes", "no")),
        ("valuation_date", "Fit up to", None, "A date; if blank, the end of the history", ()),
        ("column", "Price column", None, "Its heading, if there are several to choose from", ()),
    )
    for row, (term, label, value, hint, choices) in enumerate(options, start=_FIT + 2):
        _option(sheet, row, names.FIT_OPTIONS[term], label, value, hint, choices)
    sheet.book.names[names.FIT_OPTIONS["valuation_date"]].paint(styles.INPUT | styles.DATE)
    headings(sheet, _FIT + 8, 1, ("term", "fitted", "standard error", None, None))
    terms = sheet.area(_FIT + 9, 1, 13, 4).named(names.FIT_TERMS)
    terms.part(0, 1, terms.height, 2).paint(styles.RESULT | styles.AMOUNT)
    terms.column(3).paint(_HINT | {"font_size": 8})
    terms.highlight(stale, styles.STALE)
    _notes(sheet.area(_FIT + 2, _BESIDE, 20, 5), names.FIT, stale)
    record.area(_RECORDS, 0).named(names.FIT_DATE)


def _write_use(sheet: Sheet, contents: Contents) -> None:
    _head(sheet, _USE, names.USE, "Write the fit into a market", "Use the fit", "UseFit")
    first = next((market.name for market in contents.markets), None)
    _option(
        sheet, _USE + 2, names.USE_MARKET, "Market", first, "Deals follow, but for their own terms"
    ).suggest(f"={names.MARKET_NAMES}")
    hint = "Implied vols that are kept override the fitted vol"
    _option(sheet, _USE + 3, names.USE_QUOTES, "Its vol quotes", KEEP, hint, (KEEP, CLEAR))
    headings(sheet, _USE + 4, 1, ("term", "was", "became"))
    replaced = sheet.area(_USE + 5, 1, 13, 3).named(names.USE_REPLACED)
    replaced.part(0, 1, replaced.height, 2).paint(styles.RESULT | {"shrink": True})
    _notes(sheet.area(_USE + 2, _BESIDE, 16, 5), names.USE)


def _write_rolling(sheet: Sheet, contents: Contents) -> None:
    title = "Intrinsic, rolling intrinsic and full value"
    stale = _head(sheet, _ROLLING, names.ROLLING, title, "Compare", "CompareValues")
    hint = "A deal's sheet, for this and the two parts below"
    sheets = [deal.sheet for deal in contents.deals]
    subject = contents.subject if contents.subject in sheets else sheets[0]
    _option(sheet, _ROLLING + 2, names.ANALYSIS_SUBJECT, "Apply to", subject, hint, sheets)
    headings(sheet, _ROLLING + 4, 1, (None, "value", "error", "over intrinsic"))
    values = _amounts(sheet.area(_ROLLING + 5, 1, 3, 4), names.ROLLING_VALUES, stale)
    values.column(2).paint(styles.RESULT | styles.ERROR)
    meaning = "Intrinsic is locked in today, and rolling intrinsic by re-hedging the plan with no risk."
    sheet.put(_ROLLING + 8, 1, meaning, styles.NOTE)
    _notes(sheet.area(_ROLLING + 9, 1, 10, 5), names.ROLLING, stale)
    corner, size = _chart_place(sheet.area(_ROLLING + 2, _BESIDE, 15, 5), "Three values", stale)
    # The second series has a zero, which keeps the axis from starting anywhere else.
    bars = [Series(values.part(-1, at), values.column(0), values.column(at)) for at in (1, 3)]
    add_chart(corner, "columns", "", bars, Axis(""), Axis("", styles.AXIS_AMOUNT), size)


def _write_explain(sheet: Sheet, contents: Contents) -> None:
    stale = _head(sheet, _EXPLAIN, names.EXPLAIN, "Explain a change in value", "Explain", "ExplainChange")
    hint = "A copy of the deal's sheet with yesterday's terms: its own valuation_date, or another market"
    _option(sheet, _EXPLAIN + 2, names.ANALYSIS_EARLIER, "Earlier sheet", None, hint)
    _amounts(sheet.area(_EXPLAIN + 3, 1, 14, 2), names.EXPLAIN_CAUSES, stale)
    _notes(sheet.area(_EXPLAIN + 3, _BESIDE, 14, 5), names.EXPLAIN, stale)


def _write_backtest(sheet: Sheet, record: Sheet, contents: Contents) -> None:
    stale = _head(sheet, _BACKTEST, names.BACKTEST, "Backtest on the history", "Backtest", "RunBacktest")
    year = contents.backtest_year
    hint = "The deal moves by whole years, so that it is valued in this one. If blank, it keeps its dates"
    _option(sheet, _BACKTEST + 2, names.BACKTEST_YEAR, "Replay from year", year, hint)
    hint = "history: its curve at the outset, or else its spot price. market: today's, moved with the deal"
    _option(
        sheet,
        _BACKTEST + 3,
        names.BACKTEST_FORWARD,
        "Forward from",
        FROM_HISTORY,
        hint,
        (FROM_HISTORY, FROM_MARKET),
    )
    summary = _amounts(sheet.area(_BACKTEST + 5, 1, 8, 2), names.BACKTEST_SUMMARY, stale)
    summary.part(4, 0).paint(styles.LABEL).part(0, 1).paint(_AMOUNT | styles.LABEL)
    guide = ("Compare total with the value at the", "outset, and cash with perfect foresight.")
    sheet.put_rows(_BACKTEST + 14, 1, [[line] for line in guide], styles.NOTE)
    _notes(sheet.area(_BACKTEST + 20, 1, _MONTHS - _BACKTEST - 20, len(_WIDTHS)), names.BACKTEST, stale)

    section(sheet, _MONTHS, 1, len(_WIDTHS), "The backtest by month")
    months = sheet.to_foot(_MONTHS + 1, 1, len(_WIDTHS)).named(names.BACKTEST_MONTHS)
    sheet.page.set_row_pixels(months.top, 32)
    months.part(0, 0, 1, months.width).paint(styles.HEADING | styles.RIGHT | {"text_wrap": True})
    months.part(0, 0).paint(styles.HEADING)
    months.column(0).highlight(stale, styles.STALE)
    months.part(0, 1, months.height, months.width - 1).show_amounts(stale)

    lines = record.area(_RECORDS + 10, 0, MOST_POINTS, len(LINES)).named(names.BACKTEST_LINES)
    series = [Series(title, lines.column(0), lines.column(at)) for at, title in enumerate(LINES)]
    dates = Axis("", styles.YEARS_OR_MONTH["num_format"], -45)
    for left, width, title, drawn, form in (
        (3, 4, "Earned so far. Only the end compares with the value", series[1:4], styles.AXIS_AMOUNT),
        (7, 4, "Spot price", series[4:], "General"),
    ):
        corner, size = _chart_place(sheet.area(_BACKTEST + 4, left, 16, width), title, stale)
        add_chart(corner, "lines", "", drawn, dates, Axis("", form), size)


def _write_records(record: Sheet) -> None:
    """The history has a fingerprint to itself, which only an edit to the history calculates again."""
    named = record.book.names

    def of_cells(*listed: str) -> tuple[str, str]:
        return f"SwingFingerprint({','.join(listed)})", fingerprint(*(named[name].rows for name in listed))

    def of_deal(name: str) -> tuple[str, str]:
        text, value = live.subject_inputs(named[name])
        return f'IFERROR({text},"{NO_DEAL}")', value or NO_DEAL

    formulas = (
        of_cells(*names.FIT_OPTIONS.values()),
        of_cells(names.HISTORY),
        of_cells(names.BACKTEST_YEAR, names.BACKTEST_FORWARD, names.FIT_OPTIONS["column"]),
        of_deal(names.ANALYSIS_SUBJECT),
        of_deal(names.ANALYSIS_EARLIER),
    )
    for column, formula in enumerate(formulas):
        record.formula(_RECORDS + 1, column, *formula)
    record.area(_RECORDS + 1, 0, 1, len(SOURCES)).named(names.ANALYSIS + names.INPUTS)
    for row, kind in enumerate(
        (names.FIT, names.USE, names.ROLLING, names.EXPLAIN, names.BACKTEST), _RECORDS + 2
    ):
        record.put(row, 0, _NOT_RUN).named(kind + names.RUN_NOTE)
        record.put(row, 1, _NOT_RUN).named(kind + names.RUN_INPUTS)


def _write_states(sheet: Sheet) -> None:
    named = sheet.book.names

    def checked(part: Part, caption: str, what: str) -> str:
        prints = named[names.ANALYSIS + names.INPUTS]
        now = "&".join(prints.part(0, SOURCES.index(source)).address for source in part.sources)
        then, stale = part.kind + names.RUN_INPUTS, f"Stale: this is not for {what}. Press {caption}."
        is_fresh = f'IFERROR(OR({then}="{_NOT_RUN}",{now}={then}),FALSE)'
        return f'IF({is_fresh},{part.kind}{names.RUN_NOTE},"{stale}")'

    used, fitted = (kind + names.RUN_INPUTS for kind in (names.USE, names.FIT))
    unused = "Stale: the fit above has not been used. Any list below is of an earlier one."
    texts = {
        names.FIT: checked(FIT, "Calibrate", "the history and options as they now are"),
        names.USE: f'IF(OR({used}="{_NOT_RUN}",{used}={fitted}),{names.USE}{names.RUN_NOTE},"{unused}")',
        names.ROLLING: checked(ROLLING, "Compare", "the deal as it now is"),
        names.EXPLAIN: checked(EXPLAIN, "Explain", "the two deals as they now are"),
        names.BACKTEST: checked(BACKTEST, "Backtest", "the deal, history and options as they now are"),
    }
    for kind, text in texts.items():
        state = named[kind + names.STATE]
        sheet.formula(state.top, state.left, live.if_ready(text), named[kind + names.RUN_NOTE].value)
    # The macro finds the sheet by this name.
    named[names.FIT + names.STATE].named(names.ANALYSIS + names.STATE)
