"""Paths of spot and forward prices."""

import functools
from collections.abc import Callable

import numpy as np

from xlswing.contracts import Contract
from xlswing.contracts.clauses.index import MONTH_AHEAD_AVERAGE, OTHER
from xlswing.core.arrays import Floats
from xlswing.core.clock import INSTANT
from xlswing.core.errors import SwingError, refusal
from xlswing.methods.holder import Market
from xlswing.methods.settings import Settings
from xlswing.models import Model


def check_tradable(contract: Contract, model: Model, settings: Settings, what: str) -> None:
    """`what` names the result, as in "a backtest"."""
    if contract.schedule.perpetual:
        raise refusal("maturity", "perpetual", f"{what} needs a last date; give one")
    if contract.schedule.continuous:
        raise refusal("exercise", "continuous", f"{what} needs dates of exercise; give daily, say")
    if contract.is_spent:
        raise SwingError(f"no exercise is left for {what}: check valuation_date, maturity and rights_used.")
    if not contract.is_linear:
        raise refusal("payoff", "a function", f"{what} hedges with forwards; use call or put")
    if model.transition.local:
        raise refusal("model", model.name, f"{what} needs its forward prices; use a named model")
    if not all(fixing.is_snapshot for fixing in contract.fixings):
        remedy = f"{what} cannot follow an average that is still to be observed; use index month-ahead"
        raise refusal("index", OTHER if contract.second_price else MONTH_AHEAD_AVERAGE, remedy)
    if settings.method != "auto":
        raise refusal("method", settings.method, f"{what} follows the policy of a grid; use method auto")


def times_seen(contract: Contract) -> Floats:
    """Today, and each deadline, delivery and fixing."""
    fixings = [each.time for each in contract.fixings]
    times = np.sort(np.concatenate([[0.0], contract.decision_times, contract.schedule.times, fixings]))
    return times[np.diff(times, prepend=-1) > INSTANT]


class Scenario:
    """`factors` are the model's state [place, factor, path] at each of `times_seen(contract)`.

    Its marks have a row for each date, and then one for the month's forward that sets each index. A date's
    row stops at its deadline, since from then on its quantity is known and a forward can hedge it exactly.
    """

    def __init__(self, contract: Contract, model: Model, factors: Floats, spots: Floats | None = None):
        self.contract, self.model, self.factors, self.paths = contract, model, factors, factors.shape[2]
        self.times, self.dates = times_seen(contract), contract.schedule.times
        #: For each date: the place at which its quantity is chosen, and that at which it is delivered.
        self.places = self.times.searchsorted(contract.decision_times - INSTANT)
        self.deliveries = self.times.searchsorted(self.dates - INSTANT)
        self.discounts = model.discount(contract.schedule.payment_times)
        if spots is None:
            spots = np.array([model.prices(factors[at], self.times[at]) for at in self.deliveries])
        self.spots = spots

    @classmethod
    def simulated(
        cls, contract: Contract, model: Model, paths: int, random: np.random.Generator
    ) -> "Scenario":
        times = times_seen(contract)
        factors = np.zeros((len(times), model.factors, paths))
        for place in range(1, len(times)):
            factors[place] = model.advance(factors[place - 1], times[place - 1], times[place], random)
        return Scenario(contract, model, factors)

    def forwards(self, place: int | None, times: Floats) -> Floats:
        """[time, path] as seen at a place, or with None at the outset."""
        if place is None:
            return self.model.forwards(times)[:, None].repeat(self.paths, axis=1)
        return self.model.forwards_given(self.factors[place], self.times[place], times)

    @functools.cached_property
    def at_deadlines(self) -> Floats:
        """[date, path]: the price on which each quantity is chosen. With no notice it is the spot price."""
        if not (is_ahead := self.places < self.deliveries).any():
            return self.spots
        prices = self.spots.copy()
        for place in np.unique(self.places[is_ahead]).tolist():
            dates = np.flatnonzero(is_ahead & (self.places == place))
            prices[dates] = self.forwards(place, self.dates[dates])
        return prices

    @functools.cached_property
    def fixed(self) -> Floats:
        """[fixing, path]: the month's forward on the day that it is fixed."""
        rows = [
            self.forwards(int(self.times.searchsorted(fixing.time - INSTANT)), fixing.days).mean(axis=0)
            for fixing in self.contract.fixings
        ]
        return np.reshape(rows, (-1, self.paths))

    def marks(self, date: int | None, first: int = 0) -> Floats:
        """The rows from `first`, as known at a date's deadline, or with None at the outset."""
        place = None if date is None else int(self.places[date])
        known = 0 if place is None else int(self.places.searchsorted(place, "right"))
        rows = [self.at_deadlines[first:known]]
        if known < len(self.dates):
            rows.append(self.forwards(place, self.dates[known:]))
        rows += [self._index_mark(number, place)[None] for number in range(len(self.contract.fixings))]
        return np.concatenate(rows)

    def _index_mark(self, number: int, place: int | None) -> Floats:
        fixing = self.contract.fixings[number]
        is_open = place is None or fixing.time > self.times[place] + INSTANT
        return self.forwards(place, fixing.days).mean(axis=0) if is_open else self.fixed[number]

    def margins(self, marks: Floats, first: int = 0) -> Floats:
        """Each date's price less its index, from the marks for the dates from `first`."""
        count = len(self.dates) - first
        margins = marks[:count].copy() if self.contract.fixings else marks
        for fixing, index in zip(self.contract.fixings, marks[count:], strict=True):
            margins[max(fixing.first - first, 0) : max(fixing.stop - first, 0)] -= fixing.weight * index
        return margins

    def by_date(self, factors: Floats) -> Callable[[int], Floats]:
        """Reads a date's states from these or other `factors` [place, factor, path]."""
        return lambda date: factors[self.places[date]]

    def _index(self, date: int, place: int) -> Floats:
        for number, fixing in enumerate(self.contract.fixings):
            if fixing.first <= date < fixing.stop:
                return fixing.weight * self._index_mark(number, place)
        return np.zeros(self.paths)

    def market(self, date: int) -> Market:
        """As it is seen at a date's deadline."""
        return Market(self.at_deadlines[date], self._index(date, self.places[date]), self.discounts[date])

    def surprise(self, date: int, exposure: Floats, bought: Floats | float = 0.0) -> Floats:
        """What a date's discounted cash gains as its price and index move, from deadline to delivery."""
        if self.places[date] == self.deliveries[date]:
            return np.zeros(self.paths)
        index = self._index(date, self.deliveries[date]) - self._index(date, self.places[date])
        return self.discounts[date] * (
            exposure * (self.spots[date] - self.at_deadlines[date]) - bought * index
        )
