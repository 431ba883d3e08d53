"""The Portfolio sheet, a book of deals with its totals and charts, and the Hedges sheet that it fills in."""

from xlswing.excel import names
from xlswing.excel.desk.summaries import HEDGE_HEADINGS, MOST_MONTHS, MOST_NETS
from xlswing.excel.sheets import runs, styles
from xlswing.excel.sheets.charts import Axis, Series, add_chart, chart_place
from xlswing.excel.sheets.contents import Contents
from xlswing.excel.sheets.layout import NOT_AVAILABLE, Area, Sheet
from xlswing.excel.sheets.parts import GUTTER, banner, colour_status, headings

_LAYOUT = runs.RunSheet(
    names.PORTFOLIO,
    "Portfolio",
    "A row for each deal: name its market, and fill in the terms that it has. Its own terms override the "
    "market's. For ratchets or period_limits, type the name of a block on the Curves sheet.",
    {
        "Deal": ("name", "market", "position", "start", "maturity", "exercise"),
        "Swing or supply": (
            "payoff", "strike", "min_daily", "max_daily", "min_total", "max_total", "period_limits",
        ),
        "Supply": ("dcq", "acq", "take_or_pay", "annual_penalty", "make_up_limit", "carry_forward_limit"),
        "Store": (
            "capacity", "inventory", "end_inventory", "max_injection", "max_withdrawal", "ratchets",
            "injection_cost", "withdrawal_cost", "injection_loss",
        ),
        "Any deal": ("currency", "unit", "tolerance", "notes"),
    },
    ("status", "price", "currency"),
    "Greeks and hedges",
)  # fmt: skip
_CHART_WIDTH = 520
_HEDGES_STATE = "HedgesState"
_HEDGE_WIDTHS = {"market": 170, "month": 70, "unit": 80, "currency": 84, "status": 600}


def write_portfolio(sheet: Sheet, hedges: Sheet, record: Sheet, contents: Contents) -> None:
    """The markets and curves must be in place, since this presses Run."""
    widths = runs.write_table(
        sheet, _LAYOUT, contents.portfolio, names.PORTFOLIO not in contents.without_greeks
    )
    totals = runs.write_totals(sheet, names.PORTFOLIO, runs.SUMMARY_ROW + 3, "Totals by currency")
    link = "Net hedges and vegas by month"
    text = f'HYPERLINK("#{_HEDGES_STATE}","{link}")'
    sheet.formula(runs.SUMMARY_ROW + 1, 1, text, link, styles.GUIDE | {"underline": 1})
    state = _write_hedges(hedges)
    bars = runs.write_bars(hedges, names.PORTFOLIO, len(HEDGE_HEADINGS) + 2, MOST_NETS + 1, MOST_MONTHS)
    runs.write_record(record, 0, names.PORTFOLIO)
    runs.press_run(sheet, names.PORTFOLIO)
    own = sheet.book.names[names.PORTFOLIO + names.STATE]
    hedges.formula(state.top, state.left, str(own), own.value)
    _write_total(record.area(0, 7), totals)
    left = len(_LAYOUT.results) + 2
    for number in range(1, MOST_NETS + 1):
        cells, width = runs.chart_cells(sheet, widths, left, _CHART_WIDTH)
        _write_chart(cells, width, bars, bars.part(number, 0), runs.is_stale(own))
        left += cells.width


def _write_hedges(sheet: Sheet) -> Area:
    """Returns the cell that repeats the Portfolio's state."""
    sheet.columns(0, [GUTTER])
    help_text = "Netted over the Portfolio's deals on each market or curve. Run on that sheet fills them in."
    banner(sheet, "Hedges", help_text, len(HEDGE_HEADINGS) + 1)
    state = sheet.area(2, 1).paint(styles.LABEL).named(_HEDGES_STATE)
    colour_status(state.part(0, 0, 1, len(HEDGE_HEADINGS)), state.local)
    table = sheet.to_foot(4, 1, len(HEDGE_HEADINGS)).named(names.HEDGES)
    headings(sheet, table.top, table.left, HEDGE_HEADINGS)
    stale = runs.is_stale(state)
    for at, field in enumerate(HEDGE_HEADINGS):
        body, look = table.column(at, skip=1), styles.INDENTED
        if field == "status":
            first = body.part(0, 0).relative
            body.highlight(f'AND({stale},{first}<>"")', styles.UNUSED | {"num_format": ';;;"Stale"'})
            colour_status(body, first)
        elif field == "month":
            look = styles.RIGHT | styles.MONTH
        elif field not in _HEDGE_WIDTHS:
            look = styles.result_format("delta")
            runs.show_amounts(body, stale)
        if look is styles.INDENTED:
            table.part(0, at).paint(styles.HEADING | look)
        sheet.columns(
            body.left, [_HEDGE_WIDTHS.get(field, max(100, 7 * len(field) + 10))], styles.TEXT | look
        )
    sheet.page.freeze_panes(table.top + 1, 0)
    sheet.page.repeat_rows(table.top)
    sheet.page.print_area(0, 0, 500, len(HEDGE_HEADINGS))
    return state


def _write_total(cell: Area, totals: Area) -> None:
    """For the user's formulas: #N/A unless the results are fresh, complete and in one currency."""
    now, then = (names.PORTFOLIO + part for part in (names.INPUTS, names.RUN_INPUTS))
    first, second = totals.part(0, 1), totals.part(1, 0)
    text = f'IF(AND({now}={then},ISNUMBER({first}),{second}=""),{first},NA())'
    value = NOT_AVAILABLE if first.value is None or second.value else first.value
    cell.sheet.formula(cell.top, cell.left, text, value).named("PortfolioTotal")


def _write_chart(cells: Area, width: int, months: Area, net: Area, stale: str) -> None:
    """Straight from what Run writes, since LibreOffice does not redraw it when a formula follows a macro."""
    corner, size = chart_place(cells, "", stale, width)
    name, opening = net.part(0, 0), "Forwards to buy (+) or sell (-): "
    text = f'IF({stale},"STALE: ","")&IF({name}="","No other market","{opening}"&{name})'
    cells.sheet.formula(
        cells.top, cells.left, text, opening + name.value if name.value else "No other market"
    )
    series = Series("forwards to buy", months.part(0, 1, 1, MOST_MONTHS), net.part(0, 1, 1, MOST_MONTHS))
    add_chart(corner, "columns", "", [series], Axis("", label_angle=-45), Axis("", styles.AXIS_AMOUNT), size)
