"""A report's first page, which prints on one sheet of paper."""

import datetime as dt
import math
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np

from xlswing import __version__
from xlswing.analytics.checks import overall_verdict
from xlswing.excel.desk.deal_charts import BARS
from xlswing.excel.desk.headline import value_per_unit
from xlswing.excel.handover.cells import (
    WRAPPED,
    amounts,
    as_given,
    error_style,
    fit_row,
    put_result,
    verdict_style,
)
from xlswing.excel.handover.findings import Findings
from xlswing.excel.inputs.placed import serial_number
from xlswing.excel.sheets import styles
from xlswing.excel.sheets.charts import Axis, Series, add_chart
from xlswing.excel.sheets.layout import ROW_PIXELS, Area, Sheet
from xlswing.excel.sheets.parts import GUTTER, banner, section
from xlswing.terms import TERMS
from xlswing.terms.deal_units import denomination_of
from xlswing.terms.files import reports
from xlswing.terms.vocabulary import LABEL_TERMS

_WIDTHS = (GUTTER, 170, 210, GUTTER, 170, 210, GUTTER)
_LEFT, _RIGHT = 1, 4
_TEXT_PIXELS, _CHART_ROWS = sum(_WIDTHS[1:-1]), 14
_MOST_TERMS, _MOST_WARNINGS, _LONGEST_WARNING = 26, 4, 500
_BAND = ("P10", "expected", "P90")
_SMALL = styles.NOTE | {"align": "right", "shrink": True}


def write_front(sheet: Sheet, found: Findings, bars: Area | None, lines: Area | None) -> None:
    """`bars` and `lines` are the cells that the charts are drawn from."""
    sheet.columns(0, _WIDTHS)
    title = textwrap.shorten(found.name, 70, placeholder=" ...")
    banner(sheet, title, f"Valuation of {found.deal.contract.noun}, by xlswing", len(_WIDTHS))
    row = _write_decision(sheet, _write_value(sheet, 3, found) + 1, found)
    row = max(row, _write_terms(sheet, 3, found)) + 1
    verdict = overall_verdict(found.checks, found.price)
    row = _write_texts(sheet, row, "Checks", [verdict], verdict_style(verdict))
    warnings = [*found.warnings, *(f"No {what}: {why}" for what, why in found.missing.items())]
    if found.deal.ignored:
        warnings.append(
            f"Ignored, since the model and method do not use them: {', '.join(found.deal.ignored)}."
        )
    shown = [
        textwrap.shorten(text, _LONGEST_WARNING, placeholder=" ...") for text in warnings[:_MOST_WARNINGS]
    ]
    if len(warnings) > len(shown):
        shown.append(f"The Record sheet has {len(warnings) - len(shown)} more.")
    row = _write_texts(sheet, row, "Warnings", shown or ["None."], styles.CAUTION if shown else {})
    row = _write_charts(sheet, row, found.deal.contract.opening_inventory is not None, bars, lines)
    sheet.page.print_area(0, 0, row, len(_WIDTHS) - 1)
    sheet.page.fit_to_pages(1, 1)


def _write_value(sheet: Sheet, top: int, found: Findings) -> int:
    deal, price = found.deal, found.price
    currency, unit = denomination_of(deal)
    per_unit, per = value_per_unit(deal.contract, price.value, unit)
    section(sheet, top, _LEFT, 2, "Value")
    sheet.page.set_row_pixels(top + 1, 26)
    sheet.put(top + 1, _LEFT, reports.PRICE, styles.KEY_RESULT | styles.LEFT)
    put_result(sheet, top + 1, _LEFT + 1, float(price.value), styles.KEY_RESULT)
    money = styles.RESULT | amounts([float(price.value)])
    rows: list[tuple[str, Any, styles.Style]] = [
        (
            "Standard error" if price.simulated else "Estimated error",
            price.error,
            error_style(price.error),
        ),
        ("Currency", currency or "not stated", styles.RESULT),
        ("Unit", unit or "not stated", styles.RESULT),
        ("Intrinsic value", found.details.get("intrinsic", "n/a"), money),
        ("Extrinsic value", found.details.get("extrinsic", "n/a"), money),
        ("Value per unit", "n/a" if per_unit is None else per_unit, styles.RESULT),
        ("", per, _SMALL),
        (reports.MARKET, found.market or reports.NO_MARKET, styles.RESULT),
        ("Valuation date", _day(deal.contract.valuation_date) or "none: times are in years", styles.RESULT),
        ("Model and method", f"{deal.model.name}, {price.method}", styles.RESULT),
        (reports.VERSION, f"xlswing {__version__}", styles.RESULT),
    ]
    if "cost of notice" in found.details:
        rows.insert(5, ("Cost of notice", found.details["cost of notice"], money))
    for row, (label, value, style) in enumerate(rows, start=top + 2):
        sheet.put(row, _LEFT, label)
        put_result(sheet, row, _LEFT + 1, value, style | {"shrink": True})
    return row + 1


def _day(moment: dt.date | None) -> dt.date | None:
    return dt.datetime.combine(moment, moment.time()) if isinstance(moment, dt.datetime) else moment


def _write_decision(sheet: Sheet, top: int, found: Findings) -> int:
    section(sheet, top, _LEFT, 2, "Today's decision")
    rows = sorted(found.decision, key=lambda row: row[0] != "action") or [["None: see the warnings.", ""]]
    for row, (label, value) in enumerate(rows, start=top + 1):
        sheet.put(row, _LEFT, label[0].upper() + label[1:])
        # The one long text says that spot is ignored, as the warnings do.
        put_result(sheet, row, _LEFT + 1, "" if len(str(value)) > 40 else value)
    return row + 1


def _write_terms(sheet: Sheet, top: int, found: Findings) -> int:
    section(sheet, top, _RIGHT, 2, reports.MAIN_TERMS)
    left_out = (*found.deal.ignored, *LABEL_TERMS, "valuation_date", "model")
    main = [each for each in found.inputs if each.name not in left_out and TERMS[each.name].group != "output"]
    for row, each in enumerate(main[:_MOST_TERMS], start=top + 1):
        sheet.put(row, _RIGHT, each.name)
        # In the format, so that the cell holds what the Inputs sheet does.
        units = "".join(
            letter for letter in " ".join(each.units)[:40] if letter.isalnum() or letter in " %/$€£"
        )
        look = as_given(each.value)
        if units and not each.rows:
            number = look.get("num_format", "General")
            look = {"num_format": f'@" {units}"' if isinstance(each.value, str) else f'{number}" {units}"'}
        sheet.put(row, _RIGHT + 1, each.value, styles.RESULT | look | {"shrink": True})
    row = top + 1 + min(len(main), _MOST_TERMS)
    more = f"{len(main) - _MOST_TERMS} more terms are" if len(main) > _MOST_TERMS else "Every input is"
    sheet.put(row, _RIGHT, f"{more} on the {reports.INPUTS} sheet.", styles.NOTE)
    return row + 1


def _write_texts(sheet: Sheet, top: int, title: str, texts: list[str], style: styles.Style) -> int:
    section(sheet, top, _LEFT, 5, title)
    for row, text in enumerate(texts, start=top + 1):
        sheet.area(row, _LEFT, 1, 5).merged().paint(WRAPPED | style)
        sheet.put(row, _LEFT, text)
        fit_row(sheet, row, [(text, _TEXT_PIXELS)])
    return top + len(texts) + 2


def _write_charts(sheet: Sheet, top: int, is_store: bool, bars: Area | None, lines: Area | None) -> int:
    charts: list[tuple[str, str, list[Series], Axis, Axis]] = []
    if bars:
        volume = "Expected net injection" if is_store else "Expected volume"
        for at, title in ((1, volume), (2, "Forwards to buy (+) or sell (-)")):
            series = [Series(BARS[at], bars.column(0, 1), bars.column(at, 1))]
            values = _numbers(series[0].y)
            ends = 0.0 if min(values, default=0) > 0 else None, 0.0 if max(values, default=0) < 0 else None
            charts.append(("columns", title, series, Axis("", label_angle=-90), _axis(values, ends)))
    if lines:
        charts += _line_charts(lines, is_store)
    size = sum(_WIDTHS[1:3]), _CHART_ROWS * ROW_PIXELS - 6
    for number, (kind, title, series, across, up) in enumerate(charts):
        place = sheet.area(top + number // 2 * _CHART_ROWS, _RIGHT if number % 2 else _LEFT)
        add_chart(place, kind, title, series, across, up, size)
    return top + (len(charts) + 1) // 2 * _CHART_ROWS - 1


def _line_charts(lines: Area, is_store: bool) -> Iterator[tuple[str, str, list[Series], Axis, Axis]]:
    times = lines.column(0, 1)
    first, last = (times.part(at, 0).value for at in (0, times.height - 1))
    if first == last:
        return
    style = "0.00"
    if isinstance(first, dt.datetime):
        first, last = serial_number(first), serial_number(last)
        style = "mmm-yy" if last - first > 360 else "dd-mmm" if last - first > 10 else "dd-mmm hh:mm"
    across = Axis("", style, -45, (first, last))
    drawn = [Series(lines.part(0, at), times, lines.column(at, 1)) for at in range(1, lines.width)]
    band = [each for at, each in enumerate(drawn, start=1) if lines.part(0, at).value in _BAND]
    prices = [each for each in drawn if each not in band and _numbers(each.y)]
    # Near a limit a trigger can run far off, and would flatten the rest.
    usual = [end for each in prices for end in np.percentile(_numbers(each.y), (5, 95)).tolist()]
    usual += _numbers(prices[0].y)
    room = 0.15 * (max(usual) - min(usual)) or 0.1 * abs(usual[0]) or 1.0
    step = 10.0 ** math.floor(math.log10(room))
    ends = math.floor((min(usual) - room) / step) * step, math.ceil((max(usual) + room) / step) * step
    title = "Forward, and triggers on the expected path" if prices[1:] else "Forward"
    yield "lines", title, prices, across, _axis(usual, ends)
    levels = [number for each in band for number in _numbers(each.y)]
    ends_of_levels = 0.0 if min(levels, default=0) >= 0 else None, None
    yield (
        "lines",
        "Inventory" if is_store else "Volume from today",
        band,
        across,
        _axis(levels, ends_of_levels),
    )


def _numbers(column: Area) -> list[float]:
    return [cell for (cell,) in column.rows if isinstance(cell, float)]


def _axis(values: list[float], ends: tuple[float | None, float | None]) -> Axis:
    return Axis("", "#,##0" if amounts(values) is styles.WHOLE else "General", ends=ends)
