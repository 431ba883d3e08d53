"""A deal's terms with every date moved by whole years, so that it can be replayed on past prices."""

import calendar
import dataclasses
import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from xlswing.contracts import Contract
from xlswing.contracts.deadlines import deadlines, read_notice
from xlswing.core.arrays import Floats
from xlswing.core.clock import INSTANT, is_whole_day, moment_at, years
from xlswing.core.curves import Curve, ZeroCurve
from xlswing.core.quotes import Quotes
from xlswing.terms.schema.shares import Share


def in_other_years(terms: Mapping[str, Any], count: int) -> dict[str, Any]:
    """`terms` have been read, as those of a `Deal` have. Times in years stay as they are."""
    return {
        name: _moved(value, count, name == "maturity") if count else value for name, value in terms.items()
    }


def nominations_moved(contract: Contract, moved: Contract) -> tuple[tuple[Any, float], ...]:
    """The term `nominated` for a `moved` copy that has no notice, whose weekdays put its deadlines elsewhere.

    The quantities keep their order, and any further date that is closed takes the least that it can.
    """
    schedule, hourly_from = moved.schedule, moved.day_start if moved.exercise == "hourly" else None
    lead, every = read_notice(contract.notice), np.append(schedule.past, schedule.times)
    due = deadlines(every, lead, contract.nomination, moved.valuation_date, hourly_from)[len(schedule.past) :]
    quantities = np.zeros(len(due)).clip(*moved.quantity_range)
    known = contract.nominated_quantities[: len(due)]
    quantities[: len(known)] = known
    moments = [moment_at(time, moved.valuation_date) for time in schedule.times[due < 0].tolist()]
    return tuple(zip(moments, quantities.tolist(), strict=False))


def years_later(day: dt.date, count: int, is_last: bool = False) -> dt.date:
    """A lost 29 February is the start of March. The last day of a period keeps to the end of February."""
    if is_last and is_whole_day(day):
        return years_later(day + dt.timedelta(days=1), count) - dt.timedelta(days=1)
    if not _is_lost(day, count):
        return day.replace(year=day.year + count)
    march = day.replace(year=day.year + count, month=3, day=1)
    return march.replace(hour=0, minute=0, second=0) if isinstance(march, dt.datetime) else march


def _is_lost(day: object, count: int) -> bool:
    return (
        isinstance(day, dt.date) and (day.month, day.day) == (2, 29) and not calendar.isleap(day.year + count)
    )


def _moved(value: Any, count: int, is_last: bool = False) -> Any:
    if isinstance(value, dt.date):
        return years_later(value, count, is_last)
    if isinstance(value, Share):
        return dataclasses.replace(value, fraction=_moved(value.fraction, count))
    if isinstance(value, Curve | ZeroCurve) and value.valuation_date:
        return _moved_curve(value, value.valuation_date, count)
    if isinstance(value, tuple):
        return tuple(_moved_row(row, count) for row in value if not _is_lost_row(row, count))
    return value


def _moved_row(row: Any, count: int) -> Any:
    """A date in the second place of a row is the last of a period."""
    if not isinstance(row, tuple):
        return _moved(row, count)
    return tuple(_moved(cell, count, is_last=at == 1) for at, cell in enumerate(row))


def _is_lost_row(row: Any, count: int) -> bool:
    dates = [cell for cell in (row if isinstance(row, tuple) else [row]) if isinstance(cell, dt.date)]
    return bool(dates) and all(_is_lost(day, count) for day in dates)


def _moved_curve(curve: Curve | ZeroCurve, today: dt.date, count: int) -> Curve | ZeroCurve:
    then = years_later(today, count)

    def moved(times: Sequence[float], is_last: bool = False) -> Floats:
        moments = (_moved(moment_at(time, today), count, is_last) for time in times)
        return np.minimum.accumulate([years("", moment, then) for moment in moments][::-1])[::-1]

    if isinstance(curve, ZeroCurve):
        times, firsts = np.unique(moved(curve.times, is_last=True), return_index=True)
        return ZeroCurve(tuple(times), tuple(np.array(curve.values)[firsts]), then)
    edges = moved(curve.edges)
    kept = np.diff(edges) > INSTANT
    steps = (*edges[:-1][kept], edges[-1]), tuple(np.array(curve.values)[kept]), then
    if not isinstance(curve, Quotes):
        return Curve(*steps)
    places = np.append(0, np.cumsum(kept)).tolist()
    rows = [(places[first], places[stop], quote) for first, stop, quote in curve.rows]
    return Quotes(*steps, rows=tuple(row for row in rows if row[0] < row[1]))
