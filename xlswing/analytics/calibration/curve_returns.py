"""From a history of forward curves to the returns of each delivery month, without what is not a quote."""

import datetime as dt
from typing import Any, NamedTuple

import numpy as np

from xlswing.analytics.curve_quotes import CurveQuotes, Days, log_returns, read_quotes
from xlswing.core.arrays import Flags, Floats, Integers
from xlswing.core.curves import CurveHistory
from xlswing.core.errors import SwingError, refusal, show

FEWEST_CURVES, MOST_CURVES = 30, 20_000
#: A return this many times the usual one, for its day and for the history, is a wrong price.
_WRONG = 6.0


class Returns(NamedTuple):
    """Arrays are [step, month ahead] and times are in years. A return that is not `seen` is 0.

    `waits` run from a step's end to the start of delivery, and `middles` from the valuation date to its
    middle.
    `spans` are elapsed time, and `clock` is the time for which the market traded.
    """

    values: Floats
    seen: Flags
    waits: Floats
    lengths: Floats
    middles: Floats
    spans: Floats
    clock: Floats
    ends: Floats


def curve_returns(history: CurveHistory, today: dt.date) -> tuple[Returns, list[str]]:
    """With notes on what was left out."""
    quotes = read_quotes(history, today)
    _check(quotes, today)
    values, months = log_returns(quotes.days, quotes.months, quotes.logs)
    stale = values == 0
    # The move that follows a stale price is that of several days.
    values[stale | _a_step_later(stale, months)] = np.nan
    wrong = _wrong(values)
    values[wrong] = np.nan
    left_out = [
        f"{count:,} {what}"
        for count, what in (
            (quotes.repeats.sum(), "prices that repeat the month before them"),
            (stale.sum(), "prices unchanged from the curve before"),
            (wrong.sum(), "moves far out of line with the rest of their curve"),
        )
        if count
    ]
    notes = [f"Left out: {'; '.join(left_out)}."] if left_out else []
    if history.rolling:
        notes.append(
            f"The columns are found to roll {quotes.rolls()}, and each return follows one delivery month."
        )
    return _timed(quotes.days, months, values, np.datetime64(today, "D")), notes


def _check(quotes: CurveQuotes, today: dt.date) -> None:
    days, prices = quotes.days, quotes.prices
    if not FEWEST_CURVES <= len(days) <= MOST_CURVES:
        count = f"{len(days):,} curves up to {show(today)}"
        raise SwingError(f"the history has {count}: give from {FEWEST_CURVES} to {MOST_CURVES:,}.")
    if len(bad := np.argwhere((prices <= 0) | np.isinf(prices))):
        remedy = "multi-factor needs positive prices; leave a month with no quote blank"
        raise refusal(f"a price on {days[bad[0, 0]]}", float(prices[tuple(bad[0])]), remedy)


def _a_step_later(marked: Flags, months: Integers) -> Flags:
    padded = np.pad(marked, ((1, 0), (0, 1)))[:-1]
    before = np.arange(marked.shape[1]) + np.diff(months[:, 0], prepend=months[0, 0])[:, None]
    return np.take_along_axis(padded, np.minimum(before, marked.shape[1]), 1)


def _wrong(values: Floats) -> Flags:
    """A true move of the front month can dwarf the rest, so a wrong one must dwarf the front's as well."""
    sizes = np.ma.masked_invalid(np.abs(values))
    usual = np.maximum(np.ma.median(sizes, axis=1).filled(0), np.ma.median(sizes[:, :3]) or 0.0)
    front = sizes[:, :2].min(axis=1).filled(0)
    return (sizes > np.maximum(_WRONG * usual, 3 * front)[:, None]).filled(False)


def _timed(days: Days, months: Integers, values: Floats, today: np.datetime64) -> Returns:
    seen = np.isfinite(values)
    kept = seen.any(axis=1)
    if (seen.sum(axis=1) >= 3).sum() < FEWEST_CURVES - 1:
        raise SwingError(
            f"the history has too few quotes: give {FEWEST_CURVES} curves or more in which at least three "
            "months have prices of their own that move."
        )
    begins, ends = ((months + later).astype("M8[M]").astype("M8[D]") for later in (0, 1))
    spans = np.diff(days).astype(float) / 365
    # A market that is shut at weekends does not move three days' worth on a Monday.
    weekdays = np.is_busday(days).all()
    clock = np.busday_count(days[:-1], days[1:]) * 7 / 5 / 365 if weekdays else spans
    waits, lengths = (begins - days[1:, None]).astype(float) / 365, (ends - begins).astype(float) / 365
    middles = (begins - today).astype(float) / 365 + (lengths - 1 / 365) / 2
    step_ends = (days[1:] - today).astype(float) / 365
    parts: tuple[Any, ...] = np.nan_to_num(values), seen, waits, lengths, middles, spans, clock, step_ends
    return Returns(*(part[kept] for part in parts))
