"""The places on a deal's sheet that Calculate fills in, and the charts that are drawn from them."""

from collections.abc import Sequence

from xlswing.excel import names
from xlswing.excel.desk.deal_charts import BARS, LINES, MOST_BARS, MOST_POINTS
from xlswing.excel.sheets import styles
from xlswing.excel.sheets.charts import Axis, Series, add_chart, chart_place
from xlswing.excel.sheets.deal_inputs import LAST_COLUMN, SLOTS
from xlswing.excel.sheets.layout import Area, Sheet
from xlswing.excel.sheets.parts import GUTTER, section

#: The rows that the decision, the value, the Greeks and the charts take.
HEIGHT = 30
_CHART_ROWS = HEIGHT // 2
_CHART_WIDTH = 2 * sum(SLOTS[-1][1]) + GUTTER
_MONTHS = LAST_COLUMN + 2
_OUTCOMES, _REPORT, _LINES = _MONTHS + 10, _MONTHS + 15, _MONTHS + 18
#: Two columns for the sheet's own records, in the rows of its head, where no row of terms can be deleted.
RECORDS = _LINES + len(LINES) + 1
_BARS = RECORDS + 2
_TRIGGERS, _TRIGGER_COLUMNS = _BARS + MOST_BARS + 1, 1_001
_DATES = Axis("", styles.YEARS_OR_MONTH["num_format"], -45)


def write_results(sheet: Sheet, top: int, stale: str) -> dict[str, Area]:
    """`stale` is the formula that says so. Returns the places that a link can lead to."""
    _write_summary(sheet, top, stale)
    months = _table(sheet, top, _MONTHS, "By month", names.DEAL_MONTHS, (70, *[104] * 8), stale)
    sheet.columns(_MONTHS, [70], styles.TEXT | styles.LEFT | styles.MONTH)
    outcomes = _table(sheet, top, _OUTCOMES, "Outcomes", names.DEAL_OUTCOMES, (124, 116, 96, 126), stale)
    report = _table(sheet, top, _REPORT, "Report", names.DEAL_REPORT, (240, 560), stale, has_headings=False)
    sheet.columns(_REPORT + 1, [560], styles.TEXT | styles.LEFT | styles.SMALL_AMOUNT | {"shrink": False})
    lines = _table(sheet, top, _LINES, "By date, as charted", names.DEAL_LINES, [96] * len(LINES), stale)
    triggers = _table(sheet, top, _TRIGGERS, "Triggers", names.DEAL_TRIGGERS, [150] * _TRIGGER_COLUMNS, stale)
    sheet.columns(_TRIGGERS, [330])
    for table, width in ((lines, 84), (triggers, 330)):
        sheet.columns(table.left, [width], styles.TEXT | styles.LEFT | styles.YEARS_OR_DATE)
    bars = sheet.area(0, _BARS, len(BARS), MOST_BARS).named(sheet.own(names.DEAL_BARS))
    sheet.columns(_BARS, [2] * MOST_BARS, styles.TEXT | {"font_color": "#FFFFFF"})
    _write_charts(sheet, top, bars, lines, stale)
    return {"By month": months, "Outcomes": outcomes, "Report": report, "Triggers": triggers}


def _write_summary(sheet: Sheet, top: int, stale: str) -> None:
    left = SLOTS[1][0]
    section(sheet, top, left, 3, "Today's decision")
    decision = sheet.area(top + 1, left, 10, 3).named(sheet.own(names.DEAL_DECISION))
    decision.column(2).paint(styles.RESULT | styles.SMALL_AMOUNT)
    date = decision.part(3, 2).paint(styles.RESULT | styles.YEARS_OR_DATE)
    date.highlight(stale, styles.STALE)
    for rows in (decision.part(0, 0, 3, 3), date.part(0, -2, 1, 2), decision.part(4, 0, 6, 3)):
        rows.show_amounts(stale)
    section(sheet, top + 12, left, 3, "Value")
    value = sheet.area(top + 13, left, 3, 3).named(sheet.own(names.DEAL_VALUE)).show_amounts(stale)
    value.column(2).paint(styles.RESULT | styles.SMALL_AMOUNT)
    section(sheet, top + 16, left, 2, "Greeks")
    switch = sheet.put(top + 16, left + 2, "yes", styles.INPUT).offer(("yes", "no"))
    switch.named(sheet.own(names.DEAL_GREEKS))
    greeks = sheet.area(top + 17, left, HEIGHT - 16, 3).named(sheet.own(names.DEAL_SENSITIVITIES))
    greeks.show_amounts(stale).column(1).paint(styles.RESULT | styles.SMALL_AMOUNT)
    greeks.column(2).paint(styles.HELP | styles.INDENTED)


def _table(
    sheet: Sheet,
    top: int,
    left: int,
    title: str,
    name: str,
    widths: Sequence[int],
    stale: str,
    has_headings: bool = True,
) -> Area:
    """It has no last row."""
    sheet.columns(left - 1, (GUTTER, widths[0]))
    sheet.columns(left + 1, widths[1:], styles.RESULT | styles.SMALL_AMOUNT)
    shown = min(len(widths), 50)
    section(sheet, top, left, shown, title)
    table = sheet.to_foot(top + 1, left, len(widths)).named(sheet.own(name))
    if has_headings:
        table.part(0, 0, 1, shown).paint(styles.HEADING | styles.RIGHT | {"shrink": True})
        table.part(0, 0).paint(styles.HEADING | {"shrink": True})
    table.column(0).highlight(stale, styles.STALE)
    table.part(0, 1, table.height, table.width - 1).show_amounts(stale)
    return table


def _write_charts(sheet: Sheet, top: int, bars: Area, lines: Area, stale: str) -> None:
    def place(row: int, slot: int, title: str) -> tuple[Area, tuple[int, int]]:
        cells = sheet.area(top + row * _CHART_ROWS, SLOTS[slot][0], _CHART_ROWS, 5)
        return chart_place(cells, title, stale, _CHART_WIDTH)

    def series(*titles: str) -> list[Series]:
        dates = lines.part(1, 0, MOST_POINTS)
        return [
            Series(lines.part(0, at), dates, dates.part(0, at, MOST_POINTS))
            for at in map(LINES.index, titles)
        ]

    months = Axis("", label_angle=-90)
    for slot, row, title in (
        (2, 1, "Expected volume, or net injection"),
        (4, 2, "Forwards to buy (+) or sell (-)"),
    ):
        corner, size = place(0, slot, title)
        bar = Series(BARS[row], bars.part(0, 0, 1, MOST_BARS), bars.part(row, 0, 1, MOST_BARS))
        add_chart(corner, "columns", "", [bar], months, Axis("", "#,##0"), size)
    corner, size = place(1, 2, "Triggers on the expected path, and the forward")
    add_chart(corner, "lines", "", series(*LINES[1:4]), _DATES, Axis(""), size)
    corner, size = place(1, 4, "Inventory, or volume from today")
    add_chart(corner, "lines", "", series(*LINES[4:]), _DATES, Axis("", "#,##0"), size)
