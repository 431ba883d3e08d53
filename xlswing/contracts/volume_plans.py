"""The best plans of a volume contract on paths of prices that are known in advance.

Each date offers its daily range at its own gain. A limit sorts the offers inside it, and adds its penalties
to the first and last of them. Limits nest, so the best plan then takes every offer that still gains.
"""

import dataclasses
import math
import weakref
from typing import Any, NamedTuple

import numpy as np

from xlswing.contracts.clauses.banks import Banks
from xlswing.contracts.description import Scenarios
from xlswing.contracts.volume_limits import Limit
from xlswing.core.arrays import Floats


class Deliveries(NamedTuple):
    """For each date left: the least quantity, the range above it, and the cash of a unit as in `Options`."""

    least: Floats
    swing: Floats
    exposure: Floats
    cash: Floats
    sign: float
    slack: float


class Plans(NamedTuple):
    #: [date, path]: what is taken above the daily minimum.
    quantities: Floats
    #: Of the first path alone: its value, and [year, bank] as each year begins.
    value: float | None
    balances: Floats


#: The last plan for each contract's banks, since its price and its intrinsic value need the same one.
_WITH_BANKS: weakref.WeakKeyDictionary[Banks, dict[bytes, Any]] = weakref.WeakKeyDictionary()


@dataclasses.dataclass(frozen=True, eq=False)
class VolumePlanner:
    """Offers are an array [gain or quantity or date, offer, path]."""

    total: Limit
    deliveries: Deliveries
    banks: Banks | None

    def plans(self, scenarios: Scenarios) -> Plans:
        """The banks are planned on the first path alone. The others pay for a shortfall and forget it."""
        if self.total not in scenarios.plans:
            scenarios.plans[self.total] = self._plans(scenarios)
        return scenarios.plans[self.total]

    def _plans(self, scenarios: Scenarios) -> Plans:
        deliveries, discounts = self.deliveries, scenarios.discounts
        gains: Floats = deliveries.exposure[:, None] * scenarios.prices + deliveries.cash[:, None]
        gains = discounts[:, None] * (gains - deliveries.sign * scenarios.indexes)
        prices = scenarios.prices
        quantities = self._taken(self._offers(self.total, gains, prices, discounts))
        cash = 0.0
        balances: Floats = np.zeros((0, 2))
        if self.total.rewards_a_miss(prices[:, 0]):
            return Plans(quantities, None, balances)
        if self.banks is not None:
            known, key = (
                _WITH_BANKS.get(self.banks, {}),
                np.array([gains[:, 0], prices[:, 0], discounts]).tobytes(),
            )
            if key not in known:
                planned = self._with_banks(self.banks, gains[:, :1], prices[:, :1], discounts)
                known = _WITH_BANKS[self.banks] = {key: planned}
            if (planned := known[key]) is None:
                return Plans(quantities, None, balances)
            quantities[:, :1], cash, balances = planned
        taken = quantities[:, 0] + deliveries.least
        for limit in self.total.walk():
            if self.banks is None or self.banks.year_of(limit) is None:
                cash -= discounts[limit.stop - 1] * float(
                    limit.penalty(taken[limit.first : limit.stop].sum(), prices[limit.stop - 1, 0])
                )
        return Plans(quantities, float(gains[:, 0] @ taken + cash), balances)

    def _floor(self, limit: Limit) -> float:
        return float(self.deliveries.least[limit.first : limit.stop].sum())

    def _offers(
        self, limit: Limit, gains: Floats, prices: Floats, discounts: Floats, with_least: bool = True
    ) -> Floats:
        free = np.ones(limit.stop - limit.first, bool)
        for inner in limit.inner:
            free[inner.first - limit.first : inner.stop - limit.first] = False
        dates = limit.first + np.flatnonzero(free)
        own = np.array(np.broadcast_arrays(gains[dates], self.deliveries.swing[dates, None], dates[:, None]))
        offers = np.concatenate(
            [own, *(self._offers(each, gains, prices, discounts) for each in limit.inner)], axis=1
        )
        penalties = limit.stated.penalties(prices[limit.stop - 1])
        ends = zip((1, -1), limit.left, limit.firm, penalties, strict=True)
        for sign, end, firm, penalty in list(ends)[not with_least :]:
            if sign * (end - limit.reach[sign < 0]) > 0:
                offers, before = _cut(offers, (firm if penalty is None else end) - self._floor(limit))
                changed = before == (sign > 0)
                if penalty is None:
                    offers[0, changed & np.isfinite(offers[0])] = sign * math.inf
                else:
                    offers[0] += changed * sign * np.maximum(penalty, 0) * discounts[limit.stop - 1]
        return offers

    def _taken(self, offers: Floats) -> Floats:
        gains, quantities, dates = offers
        count, paths = len(self.deliveries.swing), gains.shape[1]
        places = dates.astype(int) * paths + np.arange(paths)
        taken = np.bincount(places.ravel(), (quantities * (gains > 0)).ravel(), count * paths)
        return taken.astype(float).reshape(-1, paths)

    def _with_banks(
        self, banks: Banks, gains: Floats, prices: Floats, discounts: Floats
    ) -> tuple[Floats, float, Floats] | None:
        from xlswing.contracts.bank_plans import best_takes

        years = [self._offers(year.limit, gains, prices, discounts, with_least=False) for year in banks.years]
        floors = [self._floor(year.limit) for year in banks.years]
        own = [offers[:2, :, 0] for offers in years]
        found = best_takes(banks, self.total, own, floors, discounts, float(prices[-1, 0]))
        if found is None:
            return None
        for offers, taken in zip(years, found.offers, strict=True):
            offers[0], offers[1, :, 0] = 1.0, taken
        return self._taken(np.concatenate(years, axis=1)), found.cash, found.balances


def _cut(offers: Floats, volume: float) -> tuple[Floats, Floats]:
    """The offers, with the one split in which the best of them reach `volume`; and those that lie before."""
    offers = np.take_along_axis(offers, np.argsort(-offers[:1], axis=1, kind="stable"), axis=1)
    reached, paths = offers[1].cumsum(axis=0), np.arange(offers.shape[2])
    at = np.minimum((reached < volume).sum(axis=0), len(reached) - 1)
    rest = offers[:, at, paths]
    rest[1] = np.clip(reached[at, paths] - volume, 0, rest[1])
    offers[1, at, paths] -= rest[1]
    return np.concatenate([offers, rest[:, None]], axis=1), np.arange(len(reached) + 1)[:, None] <= at
