"""The places on a deal's sheet that Calculate fills in, and the charts that are drawn from them."""

from collections.abc import Sequence

from xlswing.excel import names
from xlswing.excel.desk.deal_charts import AXIS_LABELS, BARS, FIRST_POINT, FORWARD, LINES, MOST_BARS, NAMES
from xlswing.excel.desk.price_axis import STEPS
from xlswing.excel.sheets import styles
from xlswing.excel.sheets.charts import BAND, Axis, Series, add_chart, add_dated_lines, chart_place, write_key
from xlswing.excel.sheets.deal_inputs import LAST_COLUMN, SLOTS
from xlswing.excel.sheets.layout import ROW_PIXELS, Area, Sheet
from xlswing.excel.sheets.parts import GUTTER, section
from xlswing.methods.course import MOST_DATES

#: The rows that the decision, the value, the Greeks and the charts take.
HEIGHT = 30
_CHART_ROWS = HEIGHT // 2
_CHART_WIDTH = 2 * sum(SLOTS[-1][1]) + GUTTER
_MONTHS = LAST_COLUMN + 2
_OUTCOMES, _REPORT, _LINES = _MONTHS + 10, _MONTHS + 15, _MONTHS + 21
#: It has room for the hours of a month.
_NOMINATION, _NOMINATION_ROWS = _MONTHS + 18, 760
#: Two columns for the sheet's own records, in the rows of its head, where no row of terms can be deleted.
RECORDS = _LINES + len(LINES) + 1
_BARS = RECORDS + 2
_TRIGGERS, _TRIGGER_COLUMNS = _BARS + MOST_BARS + 1, 1_001
_POINTS = _TRIGGERS + _TRIGGER_COLUMNS + 1
_LINES_OF_SLOT = {2: range(FORWARD, len(LINES)), 4: range(1, FORWARD)}
_LINE_COLOURS = ("", *BAND, styles.NAVY, styles.SERIES[2], styles.SERIES[4])


def write_results(sheet: Sheet, top: int, stale: str) -> dict[str, Area]:
    """`stale` is the formula that says so. Returns the places that a link can lead to."""
    _write_summary(sheet, top, stale)
    months = _table(sheet, top, _MONTHS, "By month", names.DEAL_MONTHS, (70, *[104] * 8), stale)
    sheet.columns(_MONTHS, [70], styles.TEXT | styles.LEFT | styles.MONTH)
    outcomes = _table(sheet, top, _OUTCOMES, "Outcomes", names.DEAL_OUTCOMES, (124, 116, 96, 126), stale)
    report = _table(sheet, top, _REPORT, "Report", names.DEAL_REPORT, (240, 560), stale, has_headings=False)
    sheet.columns(_REPORT + 1, [560], styles.TEXT | styles.LEFT | styles.SMALL_AMOUNT | {"shrink": False})
    nomination = _table(
        sheet,
        top,
        _NOMINATION,
        "Nomination",
        names.DEAL_NOMINATION,
        (240, 200),
        stale,
        False,
        _NOMINATION_ROWS,
    )
    lines = _table(sheet, top, _LINES, "By date, as charted", names.DEAL_LINES, [96] * len(LINES), stale)
    triggers = _table(sheet, top, _TRIGGERS, "Triggers", names.DEAL_TRIGGERS, [150] * _TRIGGER_COLUMNS, stale)
    sheet.columns(_TRIGGERS, [330])
    for table, width in ((lines, 84), (triggers, 330)):
        sheet.columns(table.left, [width], styles.TEXT | styles.LEFT | styles.YEARS_OR_DATE)
    bars = sheet.area(0, _BARS, len(BARS), MOST_BARS).named(sheet.own(names.DEAL_BARS))
    sheet.columns(_BARS, [2] * MOST_BARS, styles.TEXT | {"font_color": "#FFFFFF"})
    points = sheet.area(0, _POINTS, len(LINES), FIRST_POINT + MOST_DATES).named(sheet.own(names.DEAL_POINTS))
    sheet.columns(_POINTS, [2] * points.width, styles.TEXT | {"font_color": "#FFFFFF"})
    _write_charts(sheet, top, bars, points, stale)
    return {
        "By month": months,
        "Outcomes": outcomes,
        "Report": report,
        "Nomination": nomination,
        "Triggers": triggers,
    }


def write_keys(sheet: Sheet, top: int) -> None:
    """Once Calculate has named the lines."""
    points = sheet.book.names[sheet.own(names.DEAL_POINTS)]
    for slot, rows in _LINES_OF_SLOT.items():
        for column, at in zip((0, 1, 4), rows, strict=True):
            cell = sheet.area(top + _CHART_ROWS + 1, SLOTS[slot][0] + column)
            if column:
                # Room for a trigger's name under notice.
                cell.part(0, 0, 1, 3).merged()
            write_key(cell, points.part(at, NAMES), _LINE_COLOURS[at])


def _write_summary(sheet: Sheet, top: int, stale: str) -> None:
    left = SLOTS[1][0]
    section(sheet, top, left, 3, "Today's decision")
    decision = sheet.area(top + 1, left, 10, 3).named(sheet.own(names.DEAL_DECISION))
    decision.column(2).paint(styles.RESULT | styles.SMALL_AMOUNT)
    date = decision.part(3, 2).paint(styles.RESULT | styles.YEARS_OR_DATE)
    date.highlight(stale, styles.STALE)
    for rows in (decision.part(0, 0, 3, 3), date.part(0, -2, 1, 2), decision.part(4, 0, 6, 3)):
        rows.show_amounts(stale, is_exact=True)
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
    height: int | None = None,
) -> Area:
    """Without a `height`, it has no last row."""
    sheet.columns(left - 1, (GUTTER, widths[0]))
    sheet.columns(left + 1, widths[1:], styles.RESULT | styles.SMALL_AMOUNT)
    shown = min(len(widths), 50)
    section(sheet, top, left, shown, title)
    table = sheet.to_foot(top + 1, left, len(widths))
    table = table.part(0, 0, height or table.height, table.width).named(sheet.own(name))
    if has_headings:
        table.part(0, 0, 1, shown).paint(styles.HEADING | styles.RIGHT | {"shrink": True})
        table.part(0, 0).paint(styles.HEADING | {"shrink": True})
    table.column(0).highlight(stale, styles.STALE)
    table.part(0, 1, table.height, table.width - 1).show_amounts(stale, name == names.DEAL_NOMINATION)
    return table


def _write_charts(sheet: Sheet, top: int, bars: Area, points: Area, stale: str) -> None:
    def place(row: int, slot: int, title: str) -> tuple[Area, tuple[int, int]]:
        cells = sheet.area(top + row * _CHART_ROWS, SLOTS[slot][0], _CHART_ROWS, 7)
        return chart_place(cells, title, stale, _CHART_WIDTH)

    months = Axis("", label_angle=-90)
    for slot, row, title in (
        (2, 1, "Expected volume, or net injection"),
        (4, 2, "Forwards to buy (+) or sell (-)"),
    ):
        corner, size = place(0, slot, title)
        bar = Series(BARS[row], bars.part(0, 0, 1, MOST_BARS), bars.part(row, 0, 1, MOST_BARS))
        add_chart(corner, "columns", "", [bar], months, Axis("", styles.AXIS_AMOUNT), size)
    dates, price_axis = points.part(0, FIRST_POINT, 1, MOST_DATES), points.part(0, AXIS_LABELS, STEPS + 1, 2)
    for slot, axis, title in (
        (2, price_axis, "Triggers on the expected path, if the curve moves too"),
        (4, None, "Inventory, or volume from today"),
    ):
        corner, (width, height) = place(1, slot, title)
        lines = [
            (points.part(at, NAMES), dates.part(at, 0, 1, MOST_DATES), _LINE_COLOURS[at])
            for at in _LINES_OF_SLOT[slot]
        ]
        add_dated_lines(corner.part(1, 0), dates, lines, (width, height - ROW_PIXELS), axis)
