"""Rows of dates, periods or times, and their values, as curves."""

import dataclasses
import datetime as dt
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from xlswing.core import limits
from xlswing.core.arrays import Floats
from xlswing.core.clock import DAY, HOUR, INSTANT, Moment, as_datetime, moment_at, years, zone_of
from xlswing.core.curves import Curve, ZeroCurve
from xlswing.core.errors import refusal
from xlswing.core.quotes import Quotes
from xlswing.models.quoted import QUOTE_TERMS
from xlswing.terms.curves import stated
from xlswing.terms.curves.layers import as_quotes, layered, overridden
from xlswing.terms.curves.placing import Placer
from xlswing.terms.curves.row_periods import row_periods
from xlswing.terms.curves.today import AroundToday
from xlswing.terms.finder.columns import is_tenor, number_in
from xlswing.terms.finder.headings import Heading
from xlswing.terms.finder.spans import run_from_midnight
from xlswing.terms.hours.hourly_curves import as_curve_rows
from xlswing.terms.scalars.cells import cell_at
from xlswing.terms.scalars.dates import (
    Period,
    days_between,
    first_of,
    is_first_of_month,
    last_of,
    need_today,
)
from xlswing.terms.scalars.gas_days import ANY_DELIVERY, Delivery, as_days, as_spans_of_days
from xlswing.terms.scalars.market_labels import prompt_of
from xlswing.terms.scalars.numerals import is_number
from xlswing.terms.schema.units import check_daily, is_share
from xlswing.terms.tables.date_order import with_dates_in_order
from xlswing.terms.tables.series import DatedRows, read_series, without_repeats
from xlswing.terms.vocabulary import ANNUAL_CURVES, STATED_CURVES

AnyCurve = TypeVar("AnyCurve", Curve, ZeroCurve)

_SECONDS = 86_400
#: So many equal steps are no accident of missing rows.
_RUN = 6


def rebased(curve: AnyCurve, today: dt.date | None) -> AnyCurve:
    """A curve made from dates keeps its dates when the valuation date moves."""
    if today is None or curve.valuation_date is None:
        return curve
    if zone_of(today) != zone_of(curve.valuation_date):
        return _on_another_clock(curve, today)
    if not (moved := years("", today, curve.valuation_date)):
        return curve
    if isinstance(curve, Curve):
        return dataclasses.replace(curve.aged(moved), valuation_date=today)
    return ZeroCurve(tuple(time - moved for time in curve.times), curve.values, today)


def _on_another_clock(curve: AnyCurve, today: dt.date) -> AnyCurve:
    """Each step keeps its time on the wall clock."""

    def moved(times: Sequence[float]) -> Floats:
        return np.array([years("", moment_at(time, curve.valuation_date), today) for time in times])

    if isinstance(curve, ZeroCurve):
        return ZeroCurve(tuple(moved(curve.times)), curve.values, today)
    edges: Floats = np.minimum.accumulate(moved(curve.edges)[::-1])[::-1]
    if isinstance(curve, Quotes):
        return dataclasses.replace(curve, edges=tuple(edges), valuation_date=today)
    kept: Any = np.diff(edges) > INSTANT
    return Curve((*edges[:-1][kept], edges[-1]), tuple(np.array(curve.values)[kept]), today)


def read_zero_curve(
    name: str, value: object, today: dt.date | None, delivery: Delivery = ANY_DELIVERY
) -> ZeroCurve:
    """Each row is a pillar; that of a period is its last day."""
    series = read_series(name, value)
    rates, whens = series.quotes(), series.whens(int(series.has_ends), today)
    _is_dated(series, whens, today, may_mix=True)
    _doubt_per_cent(series, delivery)
    today = delivery.clock(today)
    times = [years(name, last_of(when), today) for when in whens]
    pillars = sorted(without_repeats(series, times, rates).items())
    fixed = any(not isinstance(when, float) for when in whens)
    curve = ZeroCurve(
        tuple(time for time, _ in pillars),
        tuple(rates[i] or 0.0 for _, i in pillars),
        today if fixed else None,
    )
    return _through_last_day(curve, delivery.day_start) if fixed and delivery.by_hour else curve


def _doubt_per_cent(series: DatedRows, delivery: Delivery) -> None:
    if series.says_per_cent and not series.is_in_per_cent:
        cells = series.column(series.value_column)
        bare = [number_in(cell) for cell in cells if is_number(cell) and not is_share(cell)]
        if rate := max(bare, key=abs, default=0):
            delivery.warn(
                f"{series.name} is labelled %, and its {rate:g} is read as {100 * rate:g}%, as in a "
                f"cell that shows that: if {rate:g}% is meant, format the cells as percentages, and "
                "otherwise take % out of the heading."
            )


def _through_last_day(curve: ZeroCurve, day_start: int) -> ZeroCurve:
    """A pillar on the last day of delivery serves all its hours, at the forward rate that led up to it."""
    last = curve.times[-1]
    end = last + DAY + HOUR * day_start
    before, accrued = curve.accrued(np.array([last - HOUR, last]))
    rate = (accrued + (accrued - before) * (end - last) / HOUR) / end
    return dataclasses.replace(curve, times=(*curve.times, end), values=(*curve.values, rate))


def read_curve(name: str, value: object, today: dt.date | None, delivery: Delivery = ANY_DELIVERY) -> Curve:
    return curve_of(curve_series(name, value, delivery), today, delivery)


def curve_series(name: str, value: object, delivery: Delivery) -> DatedRows:
    value = as_curve_rows(name, value, delivery)
    if name not in STATED_CURVES:
        return read_series(name, value)
    series = read_series(name, stated.as_plain_rows(name, value, delivery.start))
    check_daily(name, str(cell_at(series.header, series.value_column)))
    return stated.with_years_dated(series, delivery.start) if name in ANNUAL_CURVES else series


def curve_of(series: DatedRows, today: dt.date | None, delivery: Delivery) -> Curve:
    name, has_ends = series.name, series.has_ends
    if is_tenor(tenor := series.label(-1)):
        raise refusal(
            f"a date of {name}", tenor, "a row gives the value from its date on; give dates or years"
        )
    series, values = _without_unquoted_labels(series.with_blank_lasts())
    series = with_dates_in_order(series, today, delivery.maturity)
    firsts = series.whens(0, today)
    lasts = read_lasts(series, firsts, today) if has_ends else firsts
    if not _is_dated(series, [*firsts, *lasts], today) or today is None:
        spans = list(zip(firsts, lasts, strict=True)) if has_ends else _steps(firsts)
        if name in QUOTE_TERMS:
            return as_quotes(series, spans, values, 1)
        edges, heights = (overridden if name in STATED_CURVES else layered)(series, spans, values)
        return Curve(tuple(edges), tuple(heights))
    if has_ends:
        _check_not_quote_date(name, firsts, lasts)
        firsts, lasts = as_spans_of_days(firsts, lasts) if delivery.by_day else (firsts, lasts)
    else:
        _doubt_starts(series, firsts, delivery)
        firsts = stated.as_contract_years(firsts, delivery.start) if name in ANNUAL_CURVES else firsts
        firsts = lasts = row_periods(name, as_days(firsts) if delivery.by_day else firsts, today)
    return _dated_curve(series, firsts, lasts, values, Placer(name, today, delivery))


def _doubt_starts(series: DatedRows, firsts: Sequence[Any], delivery: Delivery) -> None:
    """Hours from 01:00 to midnight are stamped at their ends, or are a day in UTC on Berlin's clock."""
    if len(firsts) < 23 or dt.datetime not in (types := set(map(type, firsts))) or Period in types:
        return
    are_ends = run_from_midnight(list(map(as_datetime, firsts)))[1]
    if are_ends and not Heading.of(cell_at(series.header, 0)).is_start:
        delivery.warn(
            f"The times of {series.name} run to midnight as the ends of intervals do, but are read as their "
            "starts: head them Interval end, or Start."
        )


def _dated_curve(
    series: DatedRows, firsts: Sequence[Any], lasts: Sequence[Any], values: Sequence[Any], placer: Placer
) -> Curve:
    today, delivery = placer.today, placer.delivery
    spans, timed = _dated_spans(firsts, lasts, series.has_ends, today)
    moves = (delivery.day_start or delivery.zone_of_hours) and (delivery.by_hour or timed.any())
    if moves:
        rows, spans = placer.place(spans, timed, firsts, np.array([value is not None for value in values]))
        series = series.only(rows)
        firsts, lasts, values = ([column[row] for row in rows] for column in (firsts, lasts, values))
    bounds: list[Any] = list(zip(*spans.T.tolist(), strict=True))
    if series.name in QUOTE_TERMS:
        return dataclasses.replace(
            as_quotes(series, bounds, values, 365), valuation_date=delivery.clock(today)
        )
    if series.name in STATED_CURVES:
        edges, heights = overridden(series, bounds, values)
    else:
        may_borrow = not (delivery.by_hour and timed.any() and series.name == "forward")
        standard, days = _standard_rows(series, firsts, lasts), placer.days_around_today(5)
        edges, heights = AroundToday(series, bounds, values, standard, today, days, may_borrow).steps()
    if moves:
        placer.note_part_days(edges, heights)
    return Curve(tuple(edges / 365), tuple(heights), delivery.clock(today))


def _without_unquoted_labels(series: DatedRows) -> tuple[DatedRows, list[float | None]]:
    """The rows and their values. A DA row with no price must not move the first day of BOM."""
    values = series.quotes()
    kept = [at for at, value in enumerate(values) if value is not None or not prompt_of(series.label(at))]
    return series.only(kept), [values[at] for at in kept]


def _standard_rows(series: DatedRows, firsts: Sequence[Any], lasts: Sequence[Any]) -> set[int]:
    """Traded contracts that overlap in part: a gas year and a calendar year, or next week and BOM."""
    return {
        index
        for index, (first, last) in enumerate(zip(firsts, lasts, strict=True))
        if isinstance(first, Period)
        and first == last
        and (prompt_of(series.label(index)) or (first.last - first.first).days + 1 in (7, 365, 366))
    }


def _check_not_quote_date(name: str, firsts: Sequence[Any], lasts: Sequence[Any]) -> None:
    """The day of the quotes, in every row, would pass for a first date. True periods end with a month."""
    if len(set(firsts)) == 1 < len(set(lasts)) and not all(
        type(last) is dt.date and is_first_of_month(last + dt.timedelta(days=1)) for last in lasts
    ):
        raise refusal(
            f"every first date of {name}", first_of(firsts[0]), "if that is the day quoted, leave it out"
        )


def read_lasts(
    series: DatedRows, firsts: Sequence[Moment | Period], today: dt.date | None
) -> list[Moment | Period]:
    """The second column. Beside a period, or today, it may be blank."""
    return series.lasts((isinstance(first, Period) or first == today for first in firsts), today)


def _is_dated(series: DatedRows, whens: Sequence[Any], today: dt.date | None, may_mix: bool = False) -> bool:
    dated = [index for index, when in enumerate(whens) if not isinstance(when, float)]
    if dated:
        index = dated[0] % len(series.rows)
        need_today(f"the date in {series.place(index)}", series.label(index), whens[dated[0]], today)
    if 0 < len(dated) < len(whens) and not may_mix:
        index = next(i for i, when in enumerate(whens) if isinstance(when, float))
        place = f"the date in {series.place(index % len(series.rows))}"
        raise refusal(place, whens[index], "other rows have dates; give all dates, or all years")
    return bool(dated)


def _steps(times: Sequence[Any]) -> list[tuple[float, float]]:
    """Each row holds until the next, and the last for as long as the longest before it."""
    starts = sorted(set(times))
    longest = max(np.diff(starts).tolist(), default=2.0 * limits.YEARS)
    ends = dict(zip(starts, [*starts[1:], starts[-1] + longest], strict=True))
    return [(time, ends[time]) for time in times]


def _dated_spans(
    firsts: Sequence[Any], lasts: Sequence[Any], has_ends: bool, today: dt.date
) -> tuple[Floats, Any]:
    """Where each row begins and ends, in days from today, and whether it has a time of day.

    A last date is included; a last hour is the end.
    """
    begins = np.array([days_between(today, first_of(when)) for when in firsts], float)
    ends = (
        begins
        if lasts is firsts and Period not in set(map(type, firsts))
        else np.array([days_between(today, last_of(when)) for when in lasts], float)
    )
    split_days = {when.toordinal() for when in (*firsts, *lasts) if type(when) is dt.datetime}
    if not split_days and type(today) is dt.date:
        return np.column_stack([begins, ends + 1]), np.zeros(len(begins), bool)
    timed = np.array(
        [
            type(last) is dt.datetime
            or (not isinstance(last, Period) and first_of(first).toordinal() in split_days)
            for first, last in zip(firsts, lasts, strict=True)
        ]
    )
    lengths = np.where(timed, 0.0, 1.0)
    if not has_ends:
        lengths[timed] = _lengths(begins[timed])
    return np.round(np.column_stack([begins, ends + lengths]) * _SECONDS) / _SECONDS, timed


def _lengths(begins: Floats) -> Floats:
    """A time holds for the shortest step between any two, or for that of its own run of even steps.

    Hours may so be followed by quarter-hours, while a missing row still leaves a gap.
    """
    starts, places = np.unique(np.round(begins * _SECONDS), return_inverse=True)
    steps = np.diff(starts)
    lengths = np.full(len(starts), steps.min(initial=_SECONDS))
    if len(steps) >= _RUN:
        windows = np.lib.stride_tricks.sliding_window_view(steps, _RUN)
        runs = np.flatnonzero((np.ptp(windows, axis=1) == 0) & (windows[:, 0] <= _SECONDS / 24))
        for offset in range(_RUN, -1, -1):
            lengths[runs + offset] = steps[runs]
        lengths[:-1] = np.minimum(lengths[:-1], steps)
    return lengths[places] / _SECONDS
