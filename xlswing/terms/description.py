"""What was read from a table, in words, for SWING_REPORT and `xlswing read`."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from xlswing.core.clock import Moment, moment_at
from xlswing.core.curves import Curve, ZeroCurve
from xlswing.core.errors import show
from xlswing.terms.checks.range_labels import labels_in_ranges
from xlswing.terms.curves.period_limits import volume_headings
from xlswing.terms.curves.stated import as_plain_rows
from xlswing.terms.deal import Deal
from xlswing.terms.delivery import doubts_on_tables, read_delivery
from xlswing.terms.finder.columns import SAMPLE, is_tenor
from xlswing.terms.finder.headings import kind_of, traits_of
from xlswing.terms.finder.table import Table, find_table
from xlswing.terms.hours.downloads import read_timetable
from xlswing.terms.hours.hourly_curves import HourRows
from xlswing.terms.hours.offsets import has_offset, offset_in_heading
from xlswing.terms.scalars.cells import FileRows, is_range, listed, plain, read_range
from xlswing.terms.scalars.dates import is_period
from xlswing.terms.scalars.gas_days import Delivery
from xlswing.terms.schema.labels import Label, read_labels
from xlswing.terms.schema.shares import InPerCent, Share
from xlswing.terms.tables.curve_history import find_curve_history
from xlswing.terms.tables.history import read_price_history
from xlswing.terms.tables.ratchets import find_ratchets
from xlswing.terms.tables.series import series_of
from xlswing.terms.values import read_value
from xlswing.terms.vocabulary import STATED_CURVES, TERMS

#: Each thing that can be said of a table, such as "span", and what it is for this one.
Description = dict[str, str]

HISTORY = "history"
_DATED_KINDS = ("curve", "zero curve", "periods", "fixings")
_MOST_LINES = 8


def tables_read(deal: Deal) -> dict[str, Description]:
    """Of each curve or table that the deal was given as rows, and that it uses."""
    found = {}
    for name, cell in deal.cells.items():
        cell = cell.cell if isinstance(cell, InPerCent) else cell
        is_table = TERMS[name].term.kind in (*_DATED_KINDS, "ratchets") and is_range(plain(cell))
        if is_table and name not in deal.ignored and deal.terms[name] and type(deal.terms[name]) is not float:
            found[name] = _describe(name, cell, deal.terms[name], deal.delivery, deal.labels)
    return found


def read_alone(name: str, cell: Any, dates: Mapping[str, Any]) -> Description:
    """Reads rows as the term `name`, or as a history. `dates` are terms such as valuation_date."""
    if name == HISTORY:
        return _history(cell)
    cells, delivery, _ = read_delivery({**dates, name: cell})
    today = read_value("valuation_date", plain(cells["valuation_date"]), None)
    value = read_value(name, cells[name], today, delivery)
    found = _describe(name, cell, value, delivery, list(labels_in_ranges(cells, [name], delivery)))
    warnings = dict.fromkeys([*doubts_on_tables(delivery), *(doubt.text for doubt in delivery.doubts[:1])])
    return found | ({"warnings": " ".join(warnings)} if warnings else {})


def _describe(name: str, cell: Any, value: Any, delivery: Delivery, labels: Iterable[Label]) -> Description:
    cell, kind = cell.source if isinstance(cell, HourRows) else cell, TERMS[name].term.kind
    units = [
        label.measure.text for label in labels if label.name == name and label.measure and not label.replaced
    ]
    if isinstance(value, Share):
        units, value = [f"per cent of {value.of}"], value.fraction
    if kind == "ratchets":
        headings, _, _, dates, highs = find_ratchets(name, cell)
        found = {"values": listed(headings) if all(headings) else "three columns, in their usual order"}
        if highs:
            found["values"] += ", by bands of inventory"
        if dates:
            found["values"] += f", in {len({row[0] for row in value}):,} tables by date"
        return _origin(cell) | found | {"unit": _unit(units), "rows": f"{len(value):,}"}
    if kind not in _DATED_KINDS:
        span = {"span": _between(min(value), max(value))} if kind != "hours" and type(value) is tuple else {}
        return _origin(cell) | {"rows": f"{np.size(value):,}"} | span
    table = find_table(name, as_plain_rows(name, cell, delivery.start) if name in STATED_CURVES else cell)
    return _origin(cell) | _of_table(table, cell, delivery.zone, units, _span(value))


def _history(cell: Any) -> Description:
    if curves := find_curve_history(cell):
        counted = "ahead of each date" if curves.rolling else "of delivery"
        return _origin(cell) | {
            "values": f"forward curves, over {len(curves.columns)} months {counted}",
            "span": _between(min(curves.dates), max(curves.dates)),
            "rows": f"{len(curves.dates):,}",
        }
    dates, table = read_price_history(cell).dates, find_table(HISTORY, cell)
    series = series_of(table)
    texts = [*(series.header[at] for at in series.values.columns if series.header), *table.titles]
    labels = (label for text in texts if text for label in read_labels("forward", str(text)))
    units = [label.measure.text for label in labels if label.measure]
    return _origin(cell) | _of_table(table, cell, None, units[:1], _between(dates[0], dates[-1]))


def _origin(cell: Any) -> Description:
    if not isinstance(cell, FileRows):
        return {}
    return {"file": cell.file} | ({"selected": "; ".join(cell.picked)} if cell.picked else {})


def _of_table(table: Table, cell: Any, zone: dt.tzinfo | None, units: list[str], span: str) -> Description:
    series = series_of(table, isinstance(cell, FileRows))
    rejected, unquoted = list(table.rejected), []
    names = [str(column) for column in (table.timing.day, table.timing.end, *table.value_side) if column]
    if table.name == "period_limits":
        values = ", ".join(f"{meaning} from {names[at]}" for meaning, at in volume_headings(series).items())
    else:
        columns, reason = series.values
        values = " and ".join(names[at] for at in columns)
        values = values if len(columns) == 1 else f"the middle of {values}"
        if unread := [names[at] for at in series.filled if at not in columns]:
            rejected.append((", ".join(unread), reason))
        quotes = zip(series.rows, *map(series.column, columns), strict=True)
        unquoted = [number for (number, _), *cells in quotes if None in cells]
        units = ["per cent"] if series.is_in_per_cent and not units else units
    data = {number for number, _ in table.data}
    notes = [number for number, _ in table.rows[table.top :] if number not in data]
    left_out = [
        _lines(table.line, unquoted, "with no value"),
        _lines(table.line, notes, "of notes, totals or spot prices"),
    ]
    dates, clock = _times(table, cell, zone)
    return {
        "dates": dates,
        "values": values,
        "unit": _unit(units),
        "span": span,
        "time zone": clock,
        "rows": f"{len(table.data) - len(unquoted):,}",
        "left out": "; ".join(filter(None, left_out)) or "none",
        "rejected": "; ".join(f"{what} ({why})" for what, why in rejected) or "none",
    }


def _times(table: Table, cell: Any, zone: dt.tzinfo | None) -> tuple[str, str]:
    """The columns that date the rows, and the clock that their times are on."""
    timing, dates = table.timing, str(table.timing)
    if timetable := timing.by_hour and read_timetable(table.name, cell, zone):
        timing = timetable.timing
        side = "end" if timetable.rows[0].end else "start"
        is_one_side = timing.time.kind in ("stamp", "clock") and not timing.end
        dates = f"{timing}, as the {side} of each interval" if is_one_side else str(timing)
    elif table.line == "column":
        dates = f"{dates}, with the table on its side"
    offset = any(map(has_offset, timing.time.filled)) or offset_in_heading(timing.time.label)
    if zone and offset:
        return dates, f"converted to {zone}"
    if offset and timing.by_hour:
        return dates, "none, so times are taken as written and their offset from UTC is dropped"
    if zone:
        return dates, f"times are taken as those of {zone}"
    return dates, "none, so times are taken as written" if timing.by_hour else "none"


def _unit(units: Sequence[str]) -> str:
    """EUR adds nothing to EUR/MWh."""
    whole = (unit for unit in units if not any(unit in other.split("/") for other in units if other != unit))
    return ", ".join(dict.fromkeys(whole)) or "not stated"


def _lines(line: str, numbers: Sequence[int], what: str) -> str:
    numbers = list(dict.fromkeys(numbers))
    if not numbers:
        return ""
    more = f" and {len(numbers) - _MOST_LINES:,} more" if len(numbers) > _MOST_LINES else ""
    shown = ", ".join(map(str, numbers[:_MOST_LINES]))
    return f"{line} {shown}, {what}" if len(numbers) == 1 else f"{line}s {shown}{more}, {what}"


def _span(value: Any) -> str:
    if isinstance(value, ZeroCurve):
        return _between(*(moment_at(value.times[at], value.valuation_date) for at in (0, -1)))
    if isinstance(value, Curve):
        first, end = (moment_at(value.edges[at], value.valuation_date) for at in (0, -1))
        return _between(first, end - dt.timedelta(days=1) if type(end) is dt.date else end)
    moments = [when for row in value for when in row[: 1 if len(row) == 2 else 2]]
    return _between(min(moments, key=_order), max(moments, key=_order))


def _order(when: Moment) -> Any:
    return (1, when.isoformat()) if isinstance(when, dt.date) else (0, when)


def _between(first: Moment, last: Moment) -> str:
    return f"{show(first)} to {show(last)}" + ("" if isinstance(last, dt.date) else " years")


def likely_terms(cell: Any) -> tuple[str, ...]:
    """What a file may be, the likeliest first."""
    if find_curve_history(cell):
        return (HISTORY,)
    cells = [item for _, row in read_range("the file", cell)[:SAMPLE] for item in row]
    if sum(map(is_tenor, cells)) > 1 and not any(map(is_period, cells)):
        return ("rate",)
    if {"least", "most"} <= {traits_of(item).get(0) for item in cells if kind_of("forward", item) != "price"}:
        return ("period_limits",)
    return "forward", HISTORY
