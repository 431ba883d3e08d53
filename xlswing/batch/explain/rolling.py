"""A deal carried to a later date with its market held still."""

import dataclasses
import datetime as dt
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from xlswing.contracts import Contract
from xlswing.contracts.clauses.index_fixings import known_from
from xlswing.contracts.clauses.periods import taken_in, with_taken
from xlswing.contracts.deadlines import days_of
from xlswing.contracts.schedule import resolve
from xlswing.core.clock import INSTANT, day_numbers, years
from xlswing.core.errors import refusal, show
from xlswing.methods.results import Flows
from xlswing.terms import Deal


def with_terms(deal: Deal, changes: Mapping[str, Any]) -> Deal:
    """With terms that have been read, of which None is one left out. Dated curves keep their dates."""
    terms = {name: value for name, value in {**deal.terms, **changes}.items() if value is not None}
    return dataclasses.replace(deal, terms=terms, labels=()).changed({"model": terms["model"]})


def state_terms(*deals: Deal) -> list[str]:
    return list({name: None for deal in deals for name in deal.contract.state_terms})


def state_of(later: Deal, earlier: Deal) -> dict[str, Any]:
    """The later deal's state, as changes to the earlier one's terms."""
    state = {name: later.terms.get(name) for name in state_terms(earlier, later)}
    if rows := earlier.terms.get("period_limits"):
        taken = {tuple(row[:2]): taken_in(row) for row in later.terms.get("period_limits", ())}
        state["period_limits"] = tuple(
            with_taken(row, taken.get(tuple(row[:2]), taken_in(row))) for row in rows
        )
    return state


class Roll:
    """From a deal's valuation date to that of a `later` contract."""

    def __init__(self, deal: Deal, later: Contract, flows: Callable[[Deal], Flows]) -> None:
        self._deal, self._today = deal, later.valuation_date
        self.warnings: tuple[str, ...] = ()
        contract, then = deal.contract, deal.contract.valuation_date
        if (then is None) != (self._today is None):
            raise refusal(
                "valuation_date", then or self._today, "give it both before and after, or in neither"
            )
        self.years = 0.0 if self._today is None else years("valuation_date", self._today, then)
        if self.years < -INSTANT:
            remedy = f"that is earlier than the valuation before it, on {show(then)}; swap the two"
            raise refusal("valuation_date", self._today, remedy)
        passed = self._dates_passed()
        count = max(passed, self._deadlines_passed())
        self._ahead = count - passed
        self._expected = np.zeros((2, count))
        if count and not contract.is_spent:
            found = flows(deal)
            self._expected = np.array([found.bought[:count], found.sold[:count]])

    def _dates_passed(self) -> int:
        """Counted on the whole calendar, since a wait after an exercise bars dates that have not passed."""
        contract = self._deal.contract
        first, second = (
            resolve(contract.exercise, contract.start, contract.maturity, contract.holidays, today).times
            for today in (contract.valuation_date, self._today)
        )
        gone = first[: max(len(first) - len(second), 0)]
        return int(contract.schedule.times.searchsorted(gone[-1] + INSTANT)) if len(gone) else 0

    def _deadlines_passed(self) -> int:
        """One that falls on the later day is still open."""
        contract = self._deal.contract
        deadlines, then = contract.schedule.deadlines, contract.valuation_date
        if deadlines is None:
            return 0
        return int((days_of(deadlines, then, 0) < days_of(np.array([self.years]), then, 0)).sum())

    def market(self) -> dict[str, Any]:
        """The later date, and any index fixed meanwhile at what the earlier curves expected."""
        contract, model, terms = self._deal.contract, self._deal.model, self._deal.terms
        if self._today is None or contract.valuation_date is None:
            return {}
        rows, second = terms.get("index_fixings", ()), terms.get("index_forward", 0.0)
        given, fixed = known_from(rows).days, {}
        today = day_numbers(np.array([self.years]), contract.valuation_date, contract.day_start)[0]
        for average in (each for fixing in contract.fixings for each in fixing.averages):
            days = day_numbers(average.times, contract.valuation_date, contract.day_start)
            for time, day in zip(average.times[days < today], days[days < today], strict=True):
                fixed[dt.date.fromordinal(int(day))] = average.expected(model.forwards, second, time)
        new = tuple((day, day, value) for day, value in fixed.items() if day not in given)
        return {"valuation_date": self._today} | ({"index_fixings": (*rows, *new)} if new else {})

    def run(self, reached: Contract | None = None) -> tuple[dict[str, Any], float, float]:
        """The state, the cash received and the later value of cash due: as expected, or as `reached`."""
        contract, model = self._deal.contract, self._deal.model
        bought, sold = self._expected
        state, cash, paid, self.warnings = contract.advanced(
            model.forwards, bought, sold, reached, self._ahead
        )
        due = (paid > self.years - INSTANT) & (contract.payment_day is not None)
        discounts = model.discount(paid[due]) / model.discount(np.array(self.years)) if due.any() else 1.0
        received, owed = float(cash[~due].sum()), float(np.sum(cash[due] * discounts))
        return state, contract.position * received, contract.position * owed
