"""What is a quote in a history of forward curves, and for which month. Calibration and backtests share it."""

import datetime as dt
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from xlswing.core.arrays import Flags, Floats, Integers
from xlswing.core.curves import CurveHistory
from xlswing.core.errors import SwingError

Days: TypeAlias = np.ndarray[Any, np.dtype[np.datetime64]]

_MOST_MONTHS_AHEAD = 120
#: Futures expire up to this many trading days before their month, and a vendor may roll its columns then.
_EARLIEST_ROLL = 5
#: Another day for the rolls must remove this share of the roughness on the days that it changes.
_SMOOTHER = 0.25
#: A single roll is moved if that removes this many days' roughness.
_FAR_SMOOTHER = 6.0
#: The weight of a parallel move in roughness. Markets make those, but so do wrong rolls of an even slope.
_PARALLEL = 0.3


class CurveQuotes(NamedTuple):
    """One curve a day, oldest first. `prices`, `months` and `repeats` are [day, column].

    Months count from January 1970. A price that `repeats` the one to its left is a vendor's filler.
    `leads` are how many trading days before a month each day's columns roll, or None if they do not roll.
    """

    days: Days
    months: Integers
    prices: Floats
    repeats: Flags
    leads: Integers | None

    @property
    def logs(self) -> Floats:
        """NaN where there is no quote."""
        return np.log(np.where(self.repeats | ~(self.prices > 0), np.nan, self.prices))

    def rolls(self) -> str:
        """When the columns roll, as in "as each month begins"."""
        assert self.leads is not None
        usual = int(np.bincount(self.leads).argmax())
        when = "as each month begins"
        if usual:
            when = f"{usual} trading {'days' if usual > 1 else 'day'} before each month begins"
        others = len(np.unique(_nearest_month(self.days[self.leads != usual])))
        return f"{when} (on another day in {others} of the months)" if others else when


def read_quotes(history: CurveHistory, until: dt.date = dt.date.max) -> CurveQuotes:
    days = np.array([dt.date(day.year, day.month, day.day) for day in history.dates], "M8[D]")
    kept = np.flatnonzero((days <= np.datetime64(until, "D")) & ~np.isnan(history.prices).all(axis=1))
    kept = kept[np.argsort(days[kept], kind="stable")]
    days, prices = days[kept], history.prices[kept]
    for at in np.flatnonzero(days[1:] == days[:-1]):
        if not np.array_equal(prices[at], prices[at + 1], equal_nan=True):
            raise SwingError(f"the history has two curves on {days[at]}: keep one.")
    days, first = np.unique(days, return_index=True)
    prices = prices[first]
    months = np.broadcast_to(history.columns, prices.shape)
    quotes = CurveQuotes(days, months, prices, prices == _previous_quotes(prices), None)
    if not history.rolling:
        return quotes
    leads = _leads(days, history.columns, quotes.logs)
    return quotes._replace(months=_months(days, history.columns, leads), leads=leads)


def month_of(days: Days) -> Integers:
    return days.astype("M8[M]").astype(int)


def log_returns(days: Days, months: Integers, logs: Floats) -> tuple[Floats, Integers]:
    """By step and month ahead, and those months. A month in delivery is no longer a forward."""
    ahead = months - month_of(days)[:, None]
    live = np.isfinite(logs) & (ahead > 0) & (ahead <= _MOST_MONTHS_AHEAD)
    width = int(ahead[live].max(initial=1))
    by_ahead = np.full((len(days), width + 1), np.nan)
    by_ahead[np.nonzero(live)[0], ahead[live] - 1] = logs[live]
    before = np.minimum(np.arange(width) + np.diff(month_of(days))[:, None], width)
    values = by_ahead[1:, :width] - np.take_along_axis(by_ahead[:-1], before, 1)
    return values, month_of(days)[1:, None] + 1 + np.arange(width)


def _previous_quotes(prices: Floats) -> Floats:
    """The nearest price to the left on the same curve."""
    last = np.maximum.accumulate(np.where(np.isnan(prices), 0, np.arange(prices.shape[1])), axis=1)
    return np.column_stack([np.full(len(prices), np.nan), np.take_along_axis(prices, last, 1)[:, :-1]])


def _nearest_month(days: Days) -> Integers:
    """The month whose first day is nearest."""
    return month_of(days + 15)


def _months(days: Days, ahead: Integers, leads: Integers | int) -> Integers:
    """The delivery month in each cell, if the columns roll `leads` trading days before a month begins."""
    rolled = np.maximum(np.busday_offset(days, leads, roll="backward"), days)
    return month_of(rolled)[:, None] + ahead


def _roughness(days: Days, months: Integers, logs: Floats) -> Floats:
    """Of each step. A roll on the wrong day passes the spread between two months off as a return."""
    returns = np.ma.masked_invalid(log_returns(days, months, logs)[0])
    gaps = abs(np.ma.diff(returns, axis=1)).mean(axis=1) if returns.shape[1] > 1 else 0.0
    return (gaps + _PARALLEL * abs(returns.mean(axis=1))).filled(np.nan)


def _leads(days: Days, columns: Integers, logs: Floats) -> Integers:
    """The usual day of the roll is the smoothest, and a month leaves it only on strong evidence."""
    if len(days) < 2:
        return np.zeros(len(days), np.int64)
    months = np.array([_months(days, columns, lead) for lead in range(_EARLIEST_ROLL + 1)])
    rough = np.array([_roughness(days, each, logs) for each in months])
    rough[:, np.isnan(rough).any(axis=0)] = 0.0
    turns = _nearest_month(days)
    if months[-1, 0, 0] != months[0, 0, 0]:
        # The history begins too late to show its first roll.
        rough[:, turns[1:] == turns[0]] = 0.0
    usual = int(rough.sum(axis=1).argmin())
    changed = np.diff(months[usual, :, 0]) != np.diff(months[0, :, 0])
    if not rough[usual, changed].sum() < (1 - _SMOOTHER) * rough[0, changed].sum() - 1e-9:
        usual = 0
    leads, skips = np.full(len(days), usual), np.busday_count(days[:-1], days[1:]) > 1
    for turn in np.unique(turns[1:]):
        near = rough[:, turns[1:] == turn]
        best = int(near.sum(axis=1).argmin())
        changed = near[best] != near[usual]
        saved, left = (near[usual] - near[best]).sum(), near[best, changed].sum()
        # A weekday with no curve may be a holiday, which brings an early roll forward.
        needed = 1.0 if best > usual > 0 and skips[turns[1:] == turn].any() else _FAR_SMOOTHER
        if saved > max(needed * near[best].mean(), _SMOOTHER * left) + 1e-9:
            leads[turns == turn] = best
    return leads
