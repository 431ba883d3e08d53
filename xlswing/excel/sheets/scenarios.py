"""The Scenarios sheet: a deal or the whole book under changed terms, with a chart of the changes."""

from xlswing.excel import names
from xlswing.excel.desk.summaries import MOST_SCENARIOS
from xlswing.excel.sheets import live, runs, styles
from xlswing.excel.sheets.charts import Axis, Series, add_chart, chart_place
from xlswing.excel.sheets.contents import Contents
from xlswing.excel.sheets.layout import Area, Sheet

_LAYOUT = runs.RunSheet(
    names.SCENARIO,
    "Scenarios",
    "A row for each scenario. A blank changes nothing, a value replaces the term, a shift adds to it and a "
    "scale multiplies it. Under forward, type the name of a block on the Curves sheet.",
    {
        "Scenario": ("name",),
        "Prices": ("forward scale", "forward shift", "spot scale"),
        "Vols and rates": ("vol shift", "vol scale", "rate shift"),
        "Replace": ("market", "forward"),
        "Show": ("currency",),
    },
    ("status", "price", "currency", "change"),
    "Greeks",
)
_CHART_WIDTH = 760


def write_scenarios(sheet: Sheet, record: Sheet, contents: Contents) -> None:
    """Call this last: it presses Run on the book as it stands."""
    with_greeks = names.SCENARIO not in contents.without_greeks
    widths, top = runs.write_table(sheet, _LAYOUT, contents.scenarios, with_greeks), runs.SUMMARY_ROW
    sheet.put(top + 1, 1, "Apply to: any deal's sheet, or Portfolio", styles.LABEL)
    subject = sheet.put(
        top + 1, 2, contents.subject, styles.INPUT | styles.AS_TYPED | styles.RIGHT | {"shrink": True}
    )
    subject = subject.named(names.SUBJECT)
    subject.suggest([*(deal.sheet for deal in contents.deals), names.PORTFOLIO])
    state = sheet.book.names[names.SCENARIO + names.STATE]
    line = sheet.area(top + 3, 1).paint(styles.GUIDE).named(names.SCENARIO_FOR)
    line.highlight(runs.is_stale(state), styles.STALE)
    runs.write_totals(sheet, names.SCENARIO, top + 5, "With no scenario")
    record.area(1, 7).named(names.BASE_PRICE)
    bars = runs.write_bars(sheet, names.SCENARIO, len(widths) + 1, 2, MOST_SCENARIOS)
    runs.write_record(record, 1, names.SCENARIO, _subject_inputs(subject))
    runs.press_run(sheet, names.SCENARIO, sheet.book.sheets.get(contents.subject))
    _write_chart(
        *runs.chart_cells(sheet, widths, len(_LAYOUT.results) + 2, _CHART_WIDTH), bars, runs.is_stale(state)
    )


def _subject_inputs(subject: Area) -> tuple[str, str]:
    """The fingerprint covers only the subject, so that editing another deal leaves the results fresh."""
    text, value = live.subject_inputs(subject)
    book = subject.sheet.book.names[names.PORTFOLIO + names.INPUTS]
    text = f'&IF(TRIM({names.SUBJECT})="{names.PORTFOLIO}",{book},{text})'
    return text, book.value if subject.value == names.PORTFOLIO else value


def _write_chart(cells: Area, width: int, bars: Area, stale: str) -> None:
    corner, size = chart_place(cells, "", stale, width)
    title = bars.part(1, 0)
    cells.sheet.formula(cells.top, cells.left, f'IF({stale},"STALE: ","")&{title.local}', title.value)
    series = Series("change", bars.part(0, 1, 1, MOST_SCENARIOS), bars.part(1, 1, 1, MOST_SCENARIOS))
    add_chart(corner, "columns", "", [series], Axis(""), Axis("", styles.AXIS_AMOUNT), size)
