"""The formatted .xlsx of a batch: a summary with charts, every row of results, and how they were made."""

import datetime as dt
import math
import numbers
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from xlswing.batch.hedges import MEASURES
from xlswing.batch.rows import GREEKS, read_heading
from xlswing.batch.tables import PRICE_CURRENCY
from xlswing.batch.totals import NO_CURRENCY, by_currency
from xlswing.core.errors import SwingError
from xlswing.excel.sheets import styles
from xlswing.excel.sheets.charts import Axis, Series, add_chart
from xlswing.excel.sheets.layout import LAST_ROW, ROW_PIXELS, Area, Book, Sheet
from xlswing.excel.sheets.parts import GUTTER, banner, colour_status, headings, section
from xlswing.terms.schema.names import find_name
from xlswing.terms.vocabulary import LABEL_TERMS, MARKET, TERMS

_RESULTS = ("price", "error", "status", "change", *GREEKS)
#: Only forms with one meaning: 1.300 may be thirteen hundred, and 007 a code.
_NUMBER = re.compile(
    r"-?(?![1-9]\d{0,2}\.\d{3}%?$)(0|[1-9]\d{0,14})(\.\d{1,20})?([eE][-+]?\d{1,2})?%?", re.ASCII
)
_DATE = re.compile(r"(19|2\d)\d\d-\d\d-\d\d", re.ASCII)
_BARS = 25
_NO_TOTAL = "incomplete"
_CHART_COLUMN = 6
_CHART_WIDTH = 620
_CLASH = "No total: deals read one curve in different units. Their status names them."


def report_bytes(
    results: pd.DataFrame,
    record: Mapping[str, str],
    hedges: pd.DataFrame | None = None,
    no_total: Callable[[str], str] = lambda currency: "",
) -> bytes:
    """`results` has the input's columns, then price, error and status, and perhaps change and Greeks.

    `no_total` gives the reason, if any, why the prices in a currency must not be added.
    """
    if len(results) > LAST_ROW:
        raise SwingError(f"{len(results):,} rows do not fit on a sheet: write a .csv file.")
    book = Book("xlswing results", ("Summary", "Results", *([] if hedges is None else ["Hedges"]), "Record"))
    summary, rows, *_, settings = book.sheets.values()
    if hedges is not None:
        _write_results(book.sheets["Hedges"], hedges)
    # An input column may share its heading with a result, which then comes later.
    _write_summary(
        summary, results.loc[:, ~results.columns.duplicated(keep="last")].reset_index(drop=True), no_total
    )
    _write_results(rows, results)
    settings.columns(0, (GUTTER, 180, 700))
    banner(settings, "Record", "The version and settings behind these results.", 3)
    settings.put_rows(3, 1, [(str(name), str(value)) for name, value in record.items()])
    return book.finish()


def _write_summary(sheet: Sheet, results: pd.DataFrame, no_total: Callable[[str], str]) -> None:
    sheet.columns(0, (GUTTER, 220))
    sheet.columns(2, (110, 110, 70), styles.RESULT | styles.SMALL_AMOUNT)
    sheet.columns(_CHART_COLUMN - 1, (GUTTER, _CHART_WIDTH))
    banner(sheet, "Swing valuation results", "Every row is on the Results sheet.", _CHART_COLUMN + 1)
    refused = int(results["price"].isna().sum())
    warned = int(results["status"].astype(str).str.startswith("Warning").sum())
    section(sheet, 3, 1, 4, "Rows")
    counts = sheet.put_rows(
        4, 1, [("priced", len(results) - refused), ("with a warning", warned), ("refused", refused)]
    )
    counts.column(1).paint(styles.RESULT | styles.WHOLE)
    for row, count, look in ((1, warned, styles.CAUTION), (2, refused, styles.BAD)):
        if count:
            counts.part(row, 1).paint(styles.RESULT | styles.WHOLE | look)
    top, chart_top = 8, 3
    for currency, part in _by_currency(results).items():
        block = _Block(sheet, top, chart_top, currency, no_total("" if currency == NO_CURRENCY else currency))
        table = _write_scenario_totals(block, part) if "scenario" in results else _write_deals(block, part)
        sheet.area(top, 2, table.top + table.height - top + 1, 2).show_amounts()
        top = table.top + table.height + 1
        chart_top += _chart_height(min(table.height, _BARS)) // ROW_PIXELS + 2


class _Block(NamedTuple):
    """The part of the summary for one currency, which is blank in a book that has none."""

    sheet: Sheet
    top: int
    chart_top: int
    currency: str
    no_total: str

    def titled(self, title: str) -> str:
        return f"{title} ({self.currency})" if self.currency else title

    def total(self, values: pd.Series) -> float | str:
        """Never a sum that leaves out a refused row."""
        return _NO_TOTAL if self.no_total or values.isna().any() else math.fsum(values)


def _by_currency(results: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Pence beside pounds become pounds. A refused row has no known currency, so it is in every part."""
    if PRICE_CURRENCY not in results:
        return {"": results} if len(results) else {}
    is_refused = results["price"].isna()
    priced, parts = results[~is_refused], {}
    for currency, group in by_currency(priced[PRICE_CURRENCY].fillna("").tolist()).items():
        positions, divisors = map(list, zip(*group, strict=True))
        part = priced.iloc[positions]
        cash = {name: part[name] / divisors for name in ("price", "error", "change") if name in part}
        parts[currency or NO_CURRENCY] = pd.concat([part.assign(**cash), results[is_refused]]).sort_index()
    return parts


def _write_deals(block: _Block, results: pd.DataFrame) -> Area:
    sheet, top = block.sheet, block.top
    section(sheet, top, 1, 4, block.titled("Book"))
    headings(sheet, top + 1, 1, ("", "price", "error", ""))
    sums = (block.total(results[measure]) for measure in ("price", "error"))
    sheet.put_rows(top + 2, 1, [(block.titled("total"), *sums)])
    if block.no_total:
        sheet.put(top + 3, 1, _CLASH, styles.NOTE)
    largest = results["price"].dropna().astype(float).abs().nlargest(_BARS).index
    title = block.titled("Price by deal" if len(results) <= _BARS else f"The {len(largest)} largest deals")
    section(sheet, top + 4, 1, 4, title)
    headings(sheet, top + 5, 1, ("deal", "price", "error", ""))
    label = next((heading for heading in results if _is_label(heading) and not find_name(heading)[0]), None)
    rows = [
        (_name(results.at[at, label] if label else None, at), *results.loc[at, ["price", "error"]])
        for at in largest
    ]
    table = sheet.put_rows(top + 6, 1, rows)
    sheet.area(top + 2, 3).paint(styles.RESULT | styles.ERROR)
    if rows:
        table.column(2).paint(styles.RESULT | styles.ERROR)
        _bars(block, table, 1, title, "Deal", "Price")
    return table


def _write_scenario_totals(block: _Block, results: pd.DataFrame) -> Area:
    sheet, top = block.sheet, block.top
    section(sheet, top, 1, 4, block.titled("Total by scenario"))
    if block.no_total:
        return sheet.put(top + 1, 1, _CLASH, styles.NOTE)
    keys = [results[heading].map(repr) for heading in results if str(heading).startswith("scenario")]
    groups = results.groupby(keys, sort=False)
    sizes = groups.size()
    # A refused row may be another currency's.
    if sizes[groups["price"].count() == sizes if block.currency else sizes > 0].nunique() > 1:
        return sheet.put(top + 1, 1, "Some scenarios are given twice, so there are no totals.", styles.NOTE)
    measures = [measure for measure in ("price", "change") if measure in results]
    totals = pd.DataFrame({measure: groups[measure].agg(block.total) for measure in measures})
    labels = [_name(label, at) for at, label in enumerate(groups["scenario"].nth(0))]
    headings(sheet, top + 1, 1, ("scenario", *measures, "deals"))
    rows = [(label, *sums, size) for label, sums, size in zip(labels, totals.to_numpy(), sizes, strict=True)]
    table = sheet.put_rows(top + 2, 1, rows)
    table.column(table.width - 1).paint(styles.RESULT | styles.WHOLE)
    table.highlight(f'${table.part(0, 1).relative}="{_NO_TOTAL}"', styles.BAD)
    title = "Change from base" if "change" in measures else "Total price"
    shown = block.titled(f"{title} by scenario") + (f", first {_BARS}" if len(rows) > _BARS else "")
    _bars(
        block, table.part(0, 0, min(len(rows), _BARS), table.width), len(measures), shown, "Scenario", title
    )
    return table


def _name(cell: object, position: int) -> str:
    return (
        f"row {position + 1}" if _is_missing(cell) else f"{cell:g}" if isinstance(cell, float) else str(cell)
    )


def _chart_height(bars: int) -> int:
    return 140 + 22 * bars


def _bars(block: _Block, table: Area, column: int, title: str, label: str, measure: str) -> None:
    series = [Series(measure, table.column(0), table.column(column))]
    corner, size = (
        block.sheet.area(block.chart_top, _CHART_COLUMN),
        (_CHART_WIDTH, _chart_height(table.height)),
    )
    add_chart(corner, "bars", title, series, Axis(label), Axis(measure, styles.AXIS_AMOUNT), size)


def _write_results(sheet: Sheet, results: pd.DataFrame) -> None:
    """Straight to XlsxWriter: there may be millions of cells, and no formula reads them."""
    for column, (heading, cells) in enumerate(results.items()):
        is_text = heading in ("status", "curve", PRICE_CURRENCY) or _is_label(heading)
        look = styles.INDENTED if is_text else styles.RIGHT
        if heading in _RESULTS:
            look = styles.result_format(heading)
        elif heading in MEASURES:
            look = styles.result_format("delta")
        longest = max(len(str(cell)) for cell in (heading, *cells.head(1000)))
        width = 96 if heading in _RESULTS and not is_text else min(7 * longest + 34, 640 if is_text else 240)
        sheet.columns(column, [width], styles.TEXT | look)
        # Indented, to clear the filter's arrow.
        sheet.put(
            0, column, str(heading), styles.HEADING | (look if is_text else styles.RIGHT | {"indent": 2})
        )
        for row, cell in enumerate(cells, start=1):
            _write_cell(
                sheet, row, column, cell, is_text, styles.MONTH if heading == "month" else styles.DATE
            )
        if heading == "status" and len(results):
            statuses = sheet.area(1, column, len(results))
            colour_status(statuses, statuses.part(0, 0).relative)
        elif heading in (*_RESULTS, *MEASURES) and len(results):
            sheet.area(1, column, len(results)).show_amounts()
        elif _is_quantity(heading) and len(results):
            sheet.area(1, column, len(results)).separate_thousands()
    sheet.page.freeze_panes(1, 1)
    sheet.page.repeat_rows(0)
    sheet.page.autofilter(0, 0, len(results), len(results.columns) - 1)


def _is_label(heading: object) -> bool:
    try:
        return read_heading(str(heading)).term in ("", MARKET, *LABEL_TERMS)
    except SwingError:
        return str(heading).startswith("scenario ") and _is_label(str(heading).removeprefix("scenario "))


def _is_quantity(heading: object) -> bool:
    name = find_name(heading)[0]
    return name is not None and TERMS[name].term.unit == "quantity"


def _is_missing(cell: Any) -> bool:
    return pd.api.types.is_scalar(cell) and (pd.isna(cell) or cell == "")


def _is_number(cell: Any) -> bool:
    """One that Excel can hold."""
    is_real = isinstance(cell, numbers.Real) and not isinstance(cell, bool)
    return is_real and bool(abs(cell) < 1e300)


def _write_cell(sheet: Sheet, row: int, column: int, cell: Any, is_text: bool, dates: styles.Style) -> None:
    if _is_missing(cell):
        return
    value, look = _typed(cell) if isinstance(cell, str) and not is_text else (cell, None)
    if isinstance(value, dt.date) and value.year >= 1900:
        moment = value.replace(tzinfo=None) if isinstance(value, dt.datetime) else value
        timed = isinstance(moment, dt.datetime) and moment.time() != dt.time()
        look = {"num_format": "dd-mmm-yyyy hh:mm"} if timed else dates
        sheet.page.write_datetime(row, column, moment, sheet.book.format(styles.RESULT | look))
    elif _is_number(value):
        sheet.page.write_number(row, column, float(value), look and sheet.book.format(styles.RESULT | look))
    else:
        sheet.page.write_string(row, column, str(value))


def _typed(text: str) -> tuple[Any, styles.Style | None]:
    """A CSV file's cells arrive as text; plain numbers and ISO dates become what they are."""
    if _NUMBER.fullmatch(text):
        return (float(text[:-1]) / 100, {"num_format": "0.0##%"}) if text[-1] == "%" else (float(text), None)
    try:
        return dt.date.fromisoformat(text) if _DATE.fullmatch(text) else text, None
    except ValueError:
        return text, None
