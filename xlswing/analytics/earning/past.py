"""A history of prices as a scenario with one path. Each place reads only what was known by then."""

import datetime as dt
import math
from typing import NamedTuple

import numpy as np

from xlswing.analytics.earning.past_curves import PastCurves
from xlswing.analytics.earning.products import Products
from xlswing.analytics.earning.scenario import Scenario, times_seen
from xlswing.contracts import Contract
from xlswing.contracts.schedule import counts_hours
from xlswing.core.arrays import Floats, Integers
from xlswing.core.clock import HOUR, INSTANT, as_datetime, day_numbers, years
from xlswing.core.errors import SwingError, refusal
from xlswing.models import Model

#: The most days for which a price or a curve stands in for missing ones.
_OLDEST = 7
ONLY_POSITIVE = "this model has no such price; use model mean-reverting with dynamics=normal"


class History(NamedTuple):
    """Spot prices, oldest first, and perhaps forward curves."""

    dates: list[dt.date]
    prices: Floats
    curves: PastCurves | None = None

    def on_days(self, days: Integers, day_start: int = 0) -> tuple[Floats, Integers]:
        """The latest day's mean price for the ordinal of each day, and how many days old it is."""
        earlier = dt.timedelta(hours=day_start)
        ordinals = [(as_datetime(moment) - earlier).toordinal() for moment in self.dates]
        dated, rows = np.unique(ordinals, return_inverse=True)
        latest = _latest(dated, days, "price")
        # Past the end, a missing weekday is one that has not happened, and no holiday.
        for day in range(dated[-1] + 1, days.max() + 1):
            if dt.date.fromordinal(day).weekday() < 5:
                raise _missing("price", day, dated[-1:])
        return (np.bincount(rows, self.prices) / np.bincount(rows))[latest], days - dated[latest]

    def curves_on(self, days: Integers) -> Integers:
        """The number of the latest curve, for the ordinal of each day."""
        assert self.curves is not None
        return _latest(self.curves.days, days, "forward curve")


def _latest(dated: Integers, days: Integers, what: str) -> Integers:
    latest = dated.searchsorted(days, "right") - 1
    for day, at in zip(days.tolist(), latest.tolist(), strict=True):
        if at < 0 or day - dated[at] > _OLDEST:
            raise _missing(what, day, dated[: at + 1])
    return latest


def _missing(what: str, day: int, earlier: Integers) -> SwingError:
    last = "it begins later"
    if len(earlier):
        last = f"its last before that is of {dt.date.fromordinal(earlier[-1])}"
    return SwingError(
        f"history has no {what} for {dt.date.fromordinal(day)}, and {last}: give a history that covers "
        "the contract, or change valuation_date, start and maturity."
    )


def _hourly_prices(contract: Contract, history: History, times: Floats) -> tuple[Floats, Integers]:
    """The mean price in each hour, or else the latest. Also whether it is such a stand-in."""
    if not any(isinstance(moment, dt.datetime) and moment.hour for moment in history.dates):
        raise SwingError("history has one price a day, and exercise is by the hour: give hourly prices.")
    moments, seen = [], set()
    for moment in map(as_datetime, history.dates):
        # The hour that autumn repeats comes twice.
        moments.append(moment.replace(fold=int(moment in seen)))
        seen.add(moment)
    stamps = np.array([years("history", moment, contract.valuation_date) for moment in moments])
    order = np.argsort(stamps, kind="stable")
    stamps, prices = stamps[order], history.prices[order]
    firsts, stops = (stamps.searchsorted(times + span - INSTANT) for span in (0, HOUR))
    for time in times[(stops == 0) | (times > stamps[-1] + HOUR - INSTANT)][:1]:
        raise SwingError(f"history has no price for {contract.when(time)}: give prices for every hour.")
    means = [prices[min(first, stop - 1) : stop].mean() for first, stop in zip(firsts, stops, strict=True)]
    return np.array(means), (firsts == stops).astype(np.int64)


def decays(model: Model, spans: Floats) -> Floats:
    """[span, factor]: the share that is left."""
    return model.transition.remaining(np.atleast_1d(spans)).T


def _filtered(model: Model, times: Floats, spots: Floats) -> Floats:
    """[place, factor]: the likeliest state, given the prices so far. NaN is a price that is not seen.

    One factor is read from the price. Three take a Kalman filter, and a spike is a rise too large for `vol`.
    """
    transition = model.transition
    states, doubt = np.zeros((len(times), model.factors)), np.zeros((model.factors, model.factors))
    for place, (now, spot) in enumerate(zip(times.tolist(), spots.tolist(), strict=True)):
        before = times[max(place - 1, 0)]
        left = decays(model, now - before)[0]
        state = states[place] = left * states[max(place - 1, 0)]
        if transition.is_multi_factor:
            doubt = doubt * np.outer(left, left) + transition.covariance(before, now)
        if math.isnan(spot):
            continue
        expected = float(model.prices(state[:, None], now)[0])
        surprise = spot - expected if model.additive else math.log(spot / expected)
        gain = np.eye(model.factors)[0]
        if transition.is_multi_factor:
            shared = doubt @ transition.weights(now)
            if (variance := shared @ transition.weights(now)) > 1e-14:
                gain, doubt = shared / variance, doubt - np.outer(shared, shared) / variance
        elif transition.has_spikes:
            usual = 3 * math.sqrt(transition.covariance(before, now)[0, 0])
            if surprise > usual or surprise < -usual / 3 < 0 < state[1] + surprise:
                gain = gain[::-1]
        states[place] = state + gain * surprise
    return states


class Past(Scenario):
    """Spot prices alone. The forwards are those that the model gives for them."""

    def __init__(self, contract: Contract, model: Model, history: History) -> None:
        if contract.valuation_date is None:
            raise refusal("valuation_date", None, "a backtest needs a calendar; give the date of the outset")
        times = times_seen(contract)
        places = times.searchsorted(contract.schedule.times - INSTANT)
        days = day_numbers(times, contract.valuation_date, contract.day_start).astype(np.int64)
        # The price of the outset counts only if there is exercise then.
        seen, spots, ages = slice(min(places[0], 1), None), np.full(len(times), np.nan), 0 * days
        spots[seen], ages[seen] = history.on_days(days[seen], contract.day_start)
        if counts_hours(contract.exercise):
            spots[seen], ages[seen] = _hourly_prices(contract, history, times[seen])
        for place in np.flatnonzero(spots <= 0)[: int(not model.additive)]:
            what = f"the price in history for {contract.when(times[place])}"
            raise refusal(what, spots[place], ONLY_POSITIVE)
        # The forward need not cover a fixing before delivery. Its first value then stands in.
        shown = np.maximum(times, contract.schedule.start) if _has_gap(model, times[seen]) else times
        super().__init__(contract, model, _filtered(model, shown, spots)[:, :, None], spots[places, None])
        #: How many dates had no price of their own.
        self.carried = int(np.count_nonzero(ages[places]))
        self.products = Products(contract)
        # For each place: its day, its spot price or NaN, and the time whose forward that is compared with.
        self._days, self._seen, self._shown = days, spots, shown


class DriftlessPast(Past):
    """The forwards move only as far as the spot price leaves its own forward.

    A lognormal price usually falls short of its forward, so the model takes one that keeps to it for a rise.
    That is a gain which no market paid.
    """

    def __init__(self, contract: Contract, model: Model, history: History) -> None:
        super().__init__(contract, model, history)
        seen, expected = np.isfinite(self._seen), self._seen.copy()
        expected[seen] = model.forwards(self._shown[seen])
        self._still = _filtered(model, self._shown, expected)[:, :, None]

    def forwards(self, place: int | None, times: Floats) -> Floats:
        forwards = super().forwards(place, times)
        if place is None or self.model.additive:
            return forwards
        still = self.model.forwards_given(self._still[place], self.times[place], times)
        return super().forwards(None, times) * (forwards / np.where(still > 0, still, 1.0))


def _has_gap(model: Model, times: Floats) -> bool:
    try:
        model.forwards(times)
    except SwingError:
        return True
    return False
