"""A history of curves as a backtest trades on it. A month with no quote is priced from earlier curves."""

import datetime as dt
from collections.abc import Iterator

import numpy as np

from xlswing.analytics.curve_quotes import month_of, read_quotes
from xlswing.core.arrays import Flags, Floats, Integers
from xlswing.core.curves import CurveHistory

#: What a curve has for a month. A `_FLAT` price repeats the month before, and the month was never quoted.
_BLANK, _QUOTED, _FILLER, _FLAT, _WRONG = range(5)
#: A quote is wrong if it moves by this ratio while most of its curve moves by less than `_CALM`.
#: Only a month that was quoted on one of the `_RECENT` curves is judged so.
_JUMP, _CALM, _RECENT = 1.5, 1.1, 5


class PastCurves:
    """A month with no quote keeps its last, moved as the nearest quoted month has moved since.

    So a filler or a blank changes no spread, and offers nothing to trade on.
    """

    def __init__(self, history: CurveHistory) -> None:
        self._quotes = quotes = read_quotes(history)
        #: The ordinal of each curve's day.
        self.days = np.array([day.toordinal() for day in quotes.days.tolist()], np.int64)
        self._current = month_of(quotes.days)
        self._expiring = month_of(quotes.days + 7) > self._current
        self._months = np.unique(quotes.months)
        self._prices = np.full((len(self.days), len(self._months)), np.nan)
        self._kinds = np.full(self._prices.shape, _BLANK)
        carried, doubted = np.full((2, len(self._months)), np.nan)
        for curve, (prices, kinds) in enumerate(zip(self._prices, self._kinds, strict=True)):
            columns = self._months.searchsorted(quotes.months[curve])
            is_over = quotes.months[curve] < self._current[curve]
            prices[columns] = np.where(is_over, np.nan, quotes.prices[curve])
            kinds[columns] = np.where(quotes.repeats[curve], _FILLER, _QUOTED)
            kinds[~np.isfinite(prices)] = _BLANK
            given = np.where(kinds == _QUOTED, prices, np.nan)
            recent = (self._kinds[max(curve - _RECENT, 0) : curve] == _QUOTED).any(axis=0)
            kinds[_jumps(given, np.where(recent, carried, np.nan), doubted)] = _WRONG
            doubted = np.where(kinds == _WRONG, given, np.where(kinds == _QUOTED, np.nan, doubted))
            carried = _carried(np.where(kinds == _QUOTED, prices, np.nan), carried)
            kinds[(kinds == _FILLER) & np.isnan(carried)] = _FLAT
            repeated = np.maximum.accumulate(np.where(np.isnan(carried), 0, np.arange(len(carried))))
            flat = np.where(np.isnan(carried[repeated]), prices, carried[repeated])
            prices[:] = np.where(kinds == _FLAT, flat, carried)

    def date(self, curve: int) -> dt.date:
        return dt.date.fromordinal(self.days[curve])

    def _columns(self, months: Integers) -> tuple[Integers, Flags]:
        columns = np.minimum(self._months.searchsorted(months), len(self._months) - 1)
        return columns, self._months[columns] == months

    def of_months(self, curve: int, months: Integers) -> tuple[Floats, Flags]:
        """Their prices on one curve, or NaN, and whether each is that curve's own quote."""
        columns, held = self._columns(months)
        prices = np.where(held, self._prices[curve, columns], np.nan)
        return prices, held & (self._kinds[curve, columns] == _QUOTED)

    def from_month(self, curve: int, first: int) -> dict[int, float]:
        """The price of each month after `first`, and of that one if it is quoted."""
        prices, quoted = self.of_months(curve, self._months)
        kept = np.isfinite(prices) & ((self._months > first) | ((self._months == first) & quoted))
        return dict(zip(self._months[kept].tolist(), prices[kept].tolist(), strict=True))

    def notes(self, curves: Integers, months: Integers) -> Iterator[str]:
        """What was cleaned on some curves, in those of the `months` that had not begun."""
        leads = self._quotes.leads
        if leads is not None and leads[curves].any():
            used = self._quotes._replace(days=self._quotes.days[curves], leads=leads[curves])
            yield f"The curves' columns are found to roll {used.rolls()}, and are read so."
        columns, held = self._columns(months)
        kinds = np.where(held, self._kinds[curves][:, columns], _BLANK)
        ahead = months > self._current[curves, None]
        # The nearest month stops trading a few days before it begins, which is no fault of the history.
        is_nearest = months == self._current[curves, None] + 1
        ahead &= ~(is_nearest & self._expiring[curves, None] & (kinds == _BLANK))
        priced = held & np.isfinite(self._prices[curves][:, columns])

        def counted(found: Flags, what: str) -> list[str]:
            cells = np.argwhere(found & ahead)
            if not len(cells):
                return []
            month = np.datetime64(int(months[cells[0, 1]]), "M")
            return [f"{len(cells):,} {what} (the first is {month} on {self.date(curves[cells[0, 0]])})"]

        if replaced := [
            *counted(kinds == _FILLER, "that only repeat the month before them"),
            *counted(kinds == _WRONG, "that jump far out of line with their curve"),
            *counted((kinds == _BLANK) & priced, "that are missing"),
        ]:
            yield (
                f"Of the {ahead.sum():,} forward prices needed, these are not traded on: "
                f"{'; '.join(replaced)}. Each takes its month's last quote, moved as the nearest quoted "
                "month has moved since."
            )
        if guessed := [
            *counted(kinds == _FLAT, "take the price of the month before, which they repeat"),
            *counted(~priced, "are missing, and take the terms' forward, moved as the quoted months are"),
        ]:
            yield (
                "Some forward prices are for a month that had never had a quote of its own: "
                f"{'; '.join(guessed)}. Gains on those months may not be what the market paid."
            )


def _jumps(quotes: Floats, carried: Floats, doubted: Floats) -> Flags:
    """Quotes that alone move very far. One that is near the `doubted` quote before it is believed."""
    with np.errstate(all="ignore"):
        moves, again = abs(np.log(quotes / carried)), abs(np.log(quotes / doubted))
    seen = moves[np.isfinite(moves)]
    if len(seen) < 3 or np.median(seen) > np.log(_CALM):
        return np.zeros(len(quotes), bool)
    return np.isfinite(moves) & (moves > np.log(_JUMP)) & ~(again < np.log(_JUMP))


def _carried(quotes: Floats, before: Floats) -> Floats:
    """The quotes, with the prices of the curve `before` moved into their gaps."""
    both = np.flatnonzero(np.isfinite(quotes + before))
    if len(both):
        nearest = both[abs(np.arange(len(quotes))[:, None] - both).argmin(axis=1)]
        old, new = before[nearest], quotes[nearest]
        positive = (old > 0) & (new > 0) & (before > 0)
        before = np.where(positive, before * (new / np.where(positive, old, 1.0)), before + (new - old))
    return np.where(np.isnan(quotes), before, quotes)
