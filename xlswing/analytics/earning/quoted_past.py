"""A history with forward curves, as a scenario. What trades is priced by the market, and not by the model."""

import calendar
import datetime as dt
import functools
import math

import numpy as np

from xlswing.analytics.earning.past import ONLY_POSITIVE, History, Past, decays
from xlswing.contracts import Contract
from xlswing.contracts.schedule import counts_hours
from xlswing.core.arrays import Flags, Floats, Integers
from xlswing.core.clock import DAY, INSTANT, day_numbers, months_of
from xlswing.core.errors import SwingError, refusal
from xlswing.models import Model
from xlswing.models.quoted import quote_shares


class QuotedPast(Past):
    """Each month is at its price on the latest curve, with the shape that the terms' forward has in it.

    A gap is how far a price lies above another, in logarithms unless the model is additive.
    """

    def __init__(self, contract: Contract, model: Model, history: History) -> None:
        super().__init__(contract, model, history)
        assert history.curves is not None and contract.valuation_date is not None
        self.curves = history.curves
        # A day's curve is its close, which its hours cannot know yet.
        days = np.maximum(self._days - 1, self._days[0]) if counts_hours(contract.exercise) else self._days
        #: For each place, the number of the latest curve.
        self.latest = history.curves_on(days)
        self._needed = np.unique(np.concatenate([self.dates, *(each.days for each in contract.fixings)]))
        months = months_of(day_numbers(self._needed, contract.valuation_date, contract.day_start))
        #: The months that the contract needs a price for.
        self.months, self._month_at = np.unique(months, return_inverse=True)
        self._current = months_of(self._days)
        # A month's quote is compared with the terms' mean over the times that the contract needs in it.
        self._shaped = model.forwards(self._needed)
        self._unshaped = self._shaped / quote_shares(model, self._needed)
        self._means = _means(self._month_at, self._unshaped)
        self._has_shape = model.forward is not None
        if not self._has_shape:
            self._shaped = self._unshaped = self._means[self._month_at]
        self._opening_gaps = self._month_gaps(0)
        self._gaps_at = functools.lru_cache(maxsize=2)(self._gaps)

    def forwards(self, place: int | None, times: Floats) -> Floats:
        at = self._needed.searchsorted(times - INSTANT)
        return self._moved(self._shaped[at], self._gaps_at(place or 0)[at])[:, None]

    def marks(self, date: int | None, first: int = 0) -> Floats:
        """Delivery on the valuation date is known from the outset, so it is not traded at a month's price."""
        return super().marks(0 if date is None and self.deliveries[0] == 0 else date, first)

    def expected(self, date: int) -> Floats:
        """A date's marks as the policy takes them, with a slope in each month after the nearest.

        A month trades at one price. But if the curve has tilted since the outset, so have the month's days.
        """
        place, marks = int(self.places[date]), self.marks(date)[:, 0]
        ahead = self._needed > self.times[place] + INSTANT
        months, month_at = np.unique(self._month_at[ahead], return_inverse=True)
        if len(months) < 2:
            return marks
        times, rises = self._needed[ahead], self._gaps_at(place)[ahead] - self._opening_gaps[months][month_at]
        middles, tilts = _means(month_at, times), np.zeros(len(ahead))
        slopes = np.append(0.0, np.gradient(_means(month_at, rises), middles)[1:])
        tilts[ahead] = slopes[month_at] * (times - middles[month_at])
        count = len(self.dates)
        marks[:count] = self._moved(marks[:count], tilts[self._needed.searchsorted(self.dates - INSTANT)])
        return marks

    def _gap(self, price: Floats | float, usual: Floats | float) -> Floats:
        return np.subtract(price, usual) if self.model.additive else np.log(np.divide(price, usual))

    def _moved(self, prices: Floats, gaps: Floats) -> Floats:
        return prices + gaps if self.model.additive else prices * np.exp(gaps)

    def _month_gaps(self, place: int) -> Floats:
        """From the terms' forward to the curve. A month with no price lies between those that have one."""
        prices, _ = self.curves.of_months(self.latest[place], self.months)
        priced = np.isfinite(prices) & (self.months >= self._current[place])
        day = self.curves.date(self.latest[place])
        if not priced.any() and self.months[-1] > self._current[place]:
            raise SwingError(
                f"the curve of {day} in history has no price for any month of delivery: "
                "give curves that reach those months, or leave them out."
            )
        if not self.model.additive and (prices[priced] <= 0).any():
            raise refusal(f"a forward in history for {day}", prices[priced].min(), ONLY_POSITIVE)
        if not priced.any():
            return np.zeros(len(prices))
        return np.interp(self.months, self.months[priced], self._gap(prices[priced], self._means[priced]))

    def _gaps(self, place: int) -> Floats:
        """From the terms' forward to the market's, at every time that is needed."""
        month_gaps, ahead = self._month_gaps(place), self._needed > self.times[place] + INSTANT
        gaps = month_gaps[self._month_at]
        if ahead.any():
            front = int(self._month_at[ahead][0])
            left = ahead & (self._month_at == front)
            gaps[left] = self._front_gaps(place, front, left, month_gaps[front])
        return gaps

    def _front_gaps(self, place: int, front: int, left: Flags, gap: float) -> Floats | float:
        """The `left` times of the nearest month start from the spot price, or tomorrow would be mispriced."""
        current, curve = self._current[place], self.latest[place]
        spans = self._needed[left] - self.times[place]
        pair = current + np.arange(2)
        (prices, quoted), (opening, _) = (self.curves.of_months(at, pair) for at in (curve, self.latest[0]))
        if self.months[front] > current:
            surprise = self._spot_rise(place) - (gap - self._opening_gaps[front])
        elif quoted[0] and months_of(self.curves.days[[curve]])[0] == current:
            gap = float(self._gap(prices[0], self._unshaped[left].mean()))
            surprise = self._spot_rise(place) - (gap - self._opening_gaps[front])
        else:
            # With no quote, it runs to the middle of the next month, less their spread at the outset.
            rise = float(self._gap(prices[1], opening[1]))
            rise = rise if np.isfinite(rise) else gap - self._opening_gaps[front]
            today = dt.date.fromordinal(self._days[place])
            until = DAY * (calendar.monthrange(today.year, today.month)[1] - today.day + 16)
            fading = self._fading(place, self._spot_rise(place) - rise, spans, until)
            return self._opening_gaps[front] + rise + fading
        fading, usual = self._fading(place, surprise, spans, spans.mean()), self._unshaped[left]
        return gap + fading - self._gap(self._moved(usual, fading).mean(), usual.mean())

    def _spot_rise(self, place: int) -> float:
        """The gap from its month's price at the outset to the spot price. NaN if either is not known."""
        month = self.months.searchsorted(self._current[place])
        if self.months[month] != self._current[place]:
            return math.nan
        usual = self.model.forwards(self._shown[[place]])[0] if self._has_shape else self._means[month]
        return float(self._gap(self._seen[place], usual) - self._opening_gaps[month])

    def _fading(self, place: int, surprise: float, spans: Floats, until: float) -> Floats:
        """What is left of it after each span, at the model's speed, if nothing is left after `until`."""
        if math.isnan(surprise):
            return np.zeros(len(spans))
        left, lasting = decays(self.model, spans), decays(self.model, np.array([until]))[0, 0]
        shares = (left[:, 0] - lasting) / (1 - lasting) if lasting < 1 - 1e-6 else 1 - spans / until
        if self.model.transition.spikes is None:
            return surprise * shares
        spike = float(np.clip(self.factors[place, 1, 0], 0, max(surprise, 0)))
        return (surprise - spike) * shares + spike * left[:, 1]


def _means(groups: Integers, values: Floats) -> Floats:
    return np.bincount(groups, values) / np.bincount(groups)
