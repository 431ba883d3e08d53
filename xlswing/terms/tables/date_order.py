"""Dates such as 01/10/2027 in a table of deliveries, settled by which reading makes such a table."""

import datetime as dt
from typing import Any

from xlswing.terms.scalars.cells import cell_at
from xlswing.terms.scalars.dates import both_orders, is_dated
from xlswing.terms.scalars.locale_inference import style_of
from xlswing.terms.scalars.market_labels import is_market_label
from xlswing.terms.tables.series import DatedRows


def with_dates_in_order(series: DatedRows, today: dt.date | None, last: dt.date | None) -> DatedRows:
    """The series with its dates written to read one way, if only one fits. `last` is maturity."""
    columns = 1 + series.has_ends
    cells = {cell for _, row in series.rows for cell in row[:columns] if isinstance(cell, str | dt.date)}
    texts = (cell for cell in cells if type(cell) is str and not cell[:4].isalnum())
    readings: dict[Any, Any] = {text: both for text in texts if any(both := both_orders(text))}
    if not readings or today is None:
        return series
    orders = set(style_of(readings).orders)
    if not orders:
        alone = not any(is_dated(cell) or is_market_label(cell) for cell in cells - readings.keys())
        days = [sorted({both[order].toordinal() for both in readings.values()}) for order in (0, 1)]
        orders = {
            order
            for order in (0, 1)
            if _are_months(days[order]) and not _may_be_days(days[1 - order], today, last if alone else None)
        }
    if len(orders) != 1:
        return series
    dates = {text: both[min(orders)].isoformat() for text, both in readings.items()}
    return series.with_cells(
        [*(_rewritten(cell_at(row, at), dates) for at in range(columns)), *row[columns:]]
        for _, row in series.rows
    )


def _rewritten(cell: Any, dates: dict[str, str]) -> Any:
    return dates.get(cell, cell) if type(cell) is str else cell


def _are_months(ordinals: list[int]) -> bool:
    """Firsts of months, perhaps after the day on which the balance of a month begins."""
    days = list(map(dt.date.fromordinal, ordinals))
    return all(day.day == 1 for day in days[1:] or days) and (
        days[0].day == 1 or (days[1] - days[0]).days < 31
    )


def _may_be_days(ordinals: list[int], today: dt.date, last: dt.date | None) -> bool:
    """The other reading of firsts of months is days in January: one run, which must reach maturity."""
    ahead = [day for day in ordinals if day >= today.toordinal()]
    if not ahead or ordinals[-1] - ordinals[0] > 31:
        return False
    # A contract on weekdays may mature a weekend after its last price.
    return last is None or ahead[0] <= last.toordinal() <= ahead[-1] + 2
