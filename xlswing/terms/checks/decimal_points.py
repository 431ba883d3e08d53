"""Prices that are about ten times, or a tenth of, those around them: a decimal point has probably slipped."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from xlswing.contracts import Contract
from xlswing.contracts.plausibility import slip
from xlswing.core.arrays import Floats
from xlswing.core.clock import DAY, HOUR, INSTANT, day_numbers, moment_at
from xlswing.core.curves import Curve, highest_of, values_at
from xlswing.core.errors import show
from xlswing.models import Model
from xlswing.models.gaussian import decayed_time

#: A ratio nearer to ten than a winter peak comes, with room for the curve's own slope.
_FAR = 6.0
#: Power can leap from day to day, so there a slip must land within this ratio of a level that is steady.
_STEADY = 1.35
_WEEK = 7 * DAY - 2 * HOUR


class _Levels(NamedTuple):
    """Prices in order of delivery, each with the times at which it begins and ends."""

    starts: Floats
    ends: Floats
    prices: Floats

    def lasting(self, least: float) -> "_Levels":
        return _Levels(*(part[self.ends - self.starts >= least] for part in self))


def slipped_decimals(terms: Mapping[str, Any], contract: Contract, model: Model) -> Iterator[str]:
    """Warnings. `terms` are those in use."""
    schedule = contract.schedule
    if schedule.expired:
        return
    slips: list[str] = []
    # A spread over an index may be of any size.
    names = ("forward", "index_forward") if contract.is_indexed else ("forward", "strike")
    for name in (*names, "annual_penalty", "make_up_refund"):
        if isinstance(curve := terms.get(name), Curve):
            first = 0.0 if name == "index_forward" else schedule.start
            own = model if name in ("forward", "strike") else None
            slips += _of_curve(name, curve, first, schedule.maturity, own)
    if terms.get("index_fixings"):
        slips += _of_fixings(terms, model, schedule.maturity)
    # A slipped quote moves the means that are compared, and would put the blame on a sound strike.
    if not slips and not schedule.perpetual and (contract.is_indexed or _must_take(terms)):
        slips += _of_strike(terms, contract, model)
    yield from slips


def _power_of_ten(ratio: float) -> float:
    return 10.0 ** round(math.log10(ratio))


def _is_far(price: float, usual: float) -> bool:
    return price > 0 and usual > 0 and max(price / usual, usual / price) >= _FAR


def _is_usual_move(gap: float, model: Any, time: float) -> bool:
    """A price that wanders about zero has no order of magnitude: only its standard deviation tells."""
    if model is None or not model.additive:
        return False
    return abs(gap) < highest_of(model.vol) * math.sqrt(decayed_time(2 * model.reversion, np.array(time)))


def _beside(price: float, usual: float, what: str) -> str:
    meant = price / _power_of_ten(price / usual)
    return f"{what} near {usual:.4g}; check its decimal point and unit, and if it is {meant:.6g}, give that"


def _of_curve(name: str, curve: Curve, first: float, last: float, model: Model | None) -> Iterator[str]:
    """Only the first slip between `first` and `last`, since a quote outside them changes nothing.

    `model` is given if the curve is of its own price.
    """
    values, edges = np.array(curve.values), np.array(curve.edges)
    changes = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    runs = _Levels(edges[changes], edges[np.append(changes[1:], len(values))], values[changes])
    runs = _Levels(*(part[np.isfinite(runs.prices)] for part in runs))
    long, daily = runs.lasting(_WEEK), runs.lasting(DAY - 2 * HOUR)
    searches = [(long, _odd_stretches, "for"), (daily, _odd_ones, "for")]
    if len(runs.prices) > len(long.prices) + 30:
        months = _by_month(runs, curve.valuation_date).lasting(2 * _WEEK)
        searches.append((months, _odd_ones, "in the month from"))
    for levels, search, word in searches:
        for at, usual in search(levels.prices):
            delivers = levels.starts[at] <= last + INSTANT and levels.ends[at] > first + INSTANT
            if delivers and not _is_usual_move(levels.prices[at] - usual, model, last):
                when, price = show(moment_at(levels.starts[at], curve.valuation_date)), levels.prices[at]
                meaning = _beside(price, usual, "the prices around it are")
                yield slip(f"{name} {word} {when}", float(f"{price:.6g}"), meaning)
                return


def _odd_stretches(prices: Floats) -> Iterator[tuple[int, float]]:
    """Quotes that a leap parts from the curve's usual level, each with the price across that leap."""
    positive = np.flatnonzero(prices > 0)
    logs = np.log(prices[positive])
    leaps = np.flatnonzero(abs(np.diff(logs)) >= math.log(_FAR)) + 1
    stretches = np.split(np.arange(len(logs)), leaps) if len(leaps) else []
    # Where half the curve is on each side, the higher half is named.
    for places in sorted(stretches, key=lambda places: -logs[places[0]]):
        away = np.median(logs[places]) - np.median(logs)
        across = prices[positive[places[0] - 1 if places[0] else places[-1] + 1]]
        # On a curve that reaches zero, a small price is no surprise.
        if (abs(away) if prices.min() > 0 else away) > math.log(_FAR) / 2:
            yield from ((at, across) for at in positive[places] if _is_far(prices[at], across))


def _odd_ones(prices: Floats) -> Iterator[tuple[int, float]]:
    """Single prices that are a power of ten from steady neighbours, each with the level of those."""
    if len(prices) < 3:
        return
    leaps = np.flatnonzero((prices[1:] >= _FAR * prices[:-1]) | (prices[:-1] >= _FAR * prices[1:]))
    for at in np.union1d(leaps, leaps + 1):
        around = np.append(prices[max(at - 3, 0) : at], prices[at + 1 : at + 4])
        if _is_far(prices[at], usual := float(np.median(around))):
            mended = np.append(around, prices[at] / _power_of_ten(prices[at] / usual))
            if usual / _STEADY < mended.min() and mended.max() < usual * _STEADY:
                yield at, usual


def _by_month(runs: _Levels, today: dt.date | None) -> _Levels:
    """Each month's upper quartile, which neither spikes nor free hours at noon move."""
    if today is None:
        months = (12 * runs.starts + INSTANT) // 1
    else:
        days = day_numbers(runs.starts, today).astype(np.int64) - dt.date(1970, 1, 1).toordinal()
        months = days.astype("datetime64[D]").astype("datetime64[M]").astype(float)
    cuts = np.flatnonzero(np.diff(months)) + 1
    prices = [np.quantile(month, 0.75) for month in np.split(runs.prices, cuts)]
    return _Levels(runs.starts[np.append(0, cuts)], runs.ends[np.append(cuts - 1, -1)], np.array(prices))


def _of_fixings(terms: Mapping[str, Any], model: Model, last: float) -> Iterator[str]:
    name = "index_forward" if terms.get("index") == "other" else "forward"
    curve = terms.get(name, terms.get("spot", 0.0))
    usual = float(np.nanmedian(curve.values)) if isinstance(curve, Curve) else curve
    for day, *_, price in terms["index_fixings"]:
        if _is_far(price, usual) and not (name == "forward" and _is_usual_move(price - usual, model, last)):
            yield slip(f"index_fixings for {show(day)}", price, _beside(price, usual, f"{name} is"))
            return


def _must_take(terms: Mapping[str, Any]) -> bool:
    """Whether some volume is still owed, firmly or on pain of a penalty."""

    def owed(least: str, done: str = "", penalty: str = "") -> bool:
        return highest_of(terms.get(least, 0.0)) > terms.get(done, 0.0) and terms.get(penalty) != 0

    return (
        owed("min_daily")
        or owed("min_hourly")
        or owed("min_rights", "rights_used")
        or owed("min_total", "taken", "shortfall_penalty")
        or owed("annual_min", penalty="annual_penalty")
        or any(row[2] for row in terms.get("period_limits", ()))
    )


def _of_strike(terms: Mapping[str, Any], contract: Any, model: Any) -> Iterator[str]:
    """With no volume owed, a far strike is only a cap."""
    schedule = contract.schedule
    times = np.linspace(schedule.start, schedule.maturity, 13) if schedule.continuous else schedule.times
    if not len(times) or not contract.is_linear:
        return
    with np.errstate(over="ignore"):
        forward = float(model.forwards(times).mean())
        strike = float(contract.at_expected_index(model.forwards).strikes(times).mean())
    if contract.is_indexed:
        own = float(values_at(terms.get("strike", 0.0), times, "strike").mean())
        if all(forward / _STEADY < part < forward * _STEADY for part in (own, strike - own)):
            meaning = f"it is added to the index, so a unit costs about {strike:.4g}; give only the spread"
            yield slip("strike", float(f"{own:.6g}"), meaning)
    if not _must_take(terms) or not _is_far(strike, forward) or math.isinf(forward + strike):
        return
    if _is_usual_move(strike - forward, model, times[-1]):
        return
    name = "strike, with its index," if contract.is_indexed else "strike"
    meaning = _beside(strike, forward, "some volume must be taken at that price, and the forward is")
    yield slip(name, float(f"{strike:.6g}"), meaning)
