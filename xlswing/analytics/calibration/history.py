"""Checks dated prices, and turns them into the series that the estimators fit."""

import collections
import datetime as dt
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from xlswing.analytics.calibration.daily import daily_averages
from xlswing.analytics.calibration.reverting import Observations, fit_reverting
from xlswing.core.arrays import Floats
from xlswing.core.clock import SEASONS_A_YEAR, as_datetime, years
from xlswing.core.errors import SwingError, refusal, show
from xlswing.core.zones import may_be_repeated

FEWEST_PRICES = 30
MOST_PRICES = {"mean-reverting": 100_000, "spike": 20_000}
_MOST_BEFORE_AVERAGING = 1_000_000

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


class DailyHistory(NamedTuple):
    """Prices up to the valuation date, earliest first. `later` counts those left out.

    `averaging` says how hours became days, if they did.
    """

    dates: list[dt.date]
    prices: Floats
    valuation_date: dt.date
    later: int
    averaging: tuple[str, ...] = ()


def checked_history(
    dates: Sequence[dt.date], prices: ArrayLike, valuation_date: dt.date | None, model: str, are_starts: bool
) -> DailyHistory:
    may_be_hours = isinstance(next(iter(dates), None), dt.datetime | np.datetime64)
    if len(dates) > (_MOST_BEFORE_AVERAGING if may_be_hours else MOST_PRICES[model]):
        raise _too_long(len(dates), model)
    dates = [day.astype("M8[s]").item() if isinstance(day, np.datetime64) else day for day in dates]
    dates, values, averaging = daily_averages(*_sorted(dates, prices), are_starts)
    if len(dates) > MOST_PRICES[model]:
        raise _too_long(len(dates), model)
    if valuation_date is not None and not isinstance(valuation_date, dt.date):
        raise refusal("valuation_date", valuation_date, "give a date")
    kept = sum(valuation_date is None or day.toordinal() <= valuation_date.toordinal() for day in dates)
    if kept < FEWEST_PRICES:
        until = f" up to valuation_date {show(valuation_date)}" if kept < len(dates) else ""
        counted = "days of prices" if averaging else "prices"
        raise SwingError(f"the history has {kept} {counted}{until}: give at least {FEWEST_PRICES}.")
    if np.ptp(values[:kept]) == 0:
        raise refusal("every price", float(values[0]), "give a history in which the price moves")
    return DailyHistory(
        dates[:kept], values[:kept], valuation_date or dates[-1], len(dates) - kept, averaging
    )


def _too_long(count: int, model: str) -> SwingError:
    return SwingError(
        f"the history has {count:,} prices: give at most {MOST_PRICES[model]:,} for model {model}."
    )


def _sorted(dates: list[dt.date], prices: ArrayLike) -> tuple[list[dt.date], Floats]:
    try:
        values = np.asarray(prices, dtype=float)
    except (TypeError, ValueError):
        raise refusal("prices", prices, "give numbers") from None
    if values.shape != (len(dates),):
        raise SwingError(
            f"the history has {len(dates)} dates and {values.size} prices: give one price a date."
        )
    for day, price in zip(dates, values.tolist(), strict=True):
        if not isinstance(day, dt.date) or day != day:
            raise refusal("a date of the history", day, "give dates")
        if not abs(price) < 1e15:
            raise refusal(f"the price on {show(day)}", price, "give a finite number, or leave the date out")
    # A day is a day on the market's own clock.
    dates = [day.replace(tzinfo=None) if isinstance(day, dt.datetime) else day for day in dates]
    order = sorted(range(len(dates)), key=lambda index: as_datetime(dates[index]))
    dates = [dates[index] for index in order]
    counts = collections.Counter(map(as_datetime, dates))
    in_hours = {moment.date() for moment in counts if moment.time() != dt.time.min}
    for day in dates:
        if counts[as_datetime(day)] > 1 + (as_datetime(day).date() in in_hours and may_be_repeated(day)):
            raise SwingError(f"the history has two prices on {show(day)}: keep one.")
    return dates, values[order]


def log_prices(history: DailyHistory) -> Floats:
    bad = np.flatnonzero(history.prices <= 0)
    if len(bad):
        which = f"it and {len(bad) - 1} more have" if len(bad) > 1 else "it has"
        raise refusal(
            f"the price on {show(history.dates[bad[0]])}",
            float(history.prices[bad[0]]),
            f"{which} no logarithm; use dynamics=normal, with model mean-reverting",
        )
    return np.log(history.prices)


def as_series(history: DailyHistory, values: Floats, season: bool) -> Observations:
    times = np.array([years("history", day, history.valuation_date) for day in history.dates])
    span = times[-1] - times[0]
    if season and span < 0.95:
        raise SwingError(
            f"the history covers {span * 365:.0f} days, too few to show a season: give a year, or season=no."
        )
    angles = 2 * np.pi * SEASONS_A_YEAR * times
    columns = [np.ones(len(times)), *([np.cos(angles), -np.sin(angles)] if season else [])]
    return Observations(np.diff(times, prepend=-np.inf), values, np.column_stack(columns))


def without_weekly_pattern(
    history: DailyHistory, series: Observations
) -> tuple[Observations, dict[str, float]]:
    """Takes out each weekday's usual offset, if the Bayesian information criterion finds any.

    Cheap weekends are no surprise, and left in they would pass for volatility and fast reversion.
    """
    weekdays = [day.weekday() for day in history.dates]
    present, weekday, counts = np.unique(weekdays, return_inverse=True, return_counts=True)
    if len(present) < 2 or counts.max() < 4:
        return series, {}
    flags = np.eye(len(present))[weekday][:, 1:]
    flags -= flags.mean(axis=0)
    weekly = fit_reverting(series._replace(regressors=np.column_stack([series.regressors, flags])))
    if 2 * (weekly.likelihood - fit_reverting(series).likelihood) < flags.shape[1] * math.log(len(flags)):
        return series, {}
    pattern = flags @ weekly.parameters[-flags.shape[1] :]
    offsets = {_WEEKDAYS[day]: float(pattern[weekday == index][0]) for index, day in enumerate(present)}
    return series._replace(values=series.values - pattern), offsets
