"""One deal's change, found by moving its terms to their new values a cause at a time and
pricing each step.
"""

import collections
import dataclasses
import datetime as dt
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from xlswing.analytics import exercise
from xlswing.batch.explain import result as cause
from xlswing.batch.explain.result import Explanation, in_order
from xlswing.batch.explain.rolling import Roll, state_of, state_terms, with_terms
from xlswing.contracts import Contract
from xlswing.core.errors import SwingError
from xlswing.methods import auto, registry
from xlswing.methods.results import Flows, Valuation
from xlswing.models.quoted import SHAPE_TERMS, quote_shares
from xlswing.terms import TERMS, Deal
from xlswing.terms.deal_units import denomination_of
from xlswing.terms.schema.denomination import currency_name, money_of, quantity_ratio

#: Runs an analysis of a contract, a model and settings on a deal. A formula's also caches and keeps time.
Analyse = Callable[[Callable[..., Any], Deal], Any]

_SETS_FORWARDS = ("forward", "spot", "yield", "log_level", "season_amplitude", "season_shift", "risk_price")
_CAUSES = {
    **dict.fromkeys((*_SETS_FORWARDS, *SHAPE_TERMS), cause.CURVE),
    **dict.fromkeys(("index_forward", "index_fixings"), cause.INDEX),
    **dict.fromkeys(("index_vol", "index_correlation"), cause.VOL),
    "rate": cause.RATES,
}
_MARKET = (cause.CURVE, cause.INDEX, cause.VOL, cause.RATES)


class OutOfTime(SwingError):
    """Unlike the refusal of a step, this ends the explanation."""


def directly(analysis: Callable[..., Any], deal: Deal) -> Any:
    return analysis(deal.contract, deal.model, deal.settings)


def valued(deal: Deal, analyse: Analyse) -> Valuation:
    settings = auto.for_repricing(deal.contract, deal.model.simplest(), deal.settings)
    found: Valuation = analyse(registry.solve, dataclasses.replace(deal, settings=settings))
    return found


def explain_deal(before: Deal, after: Deal, by_month: bool, analyse: Analyse = directly) -> Explanation:
    """`after` is priced from its own terms, so whatever the steps fail to reach is left unexplained."""
    currency = _one_currency(before, after)
    steps = _Steps(before, by_month, analyse)
    roll = Roll(before, after.contract, steps.flows)
    state, changes = state_of(after, before), _changes(before, after)
    steps.pass_time(roll, state)
    # A deal that is entered by what is left of it has no state, and its smaller limits are other terms.
    is_restated = "start" in changes[cause.OTHER] and after.terms.keys().isdisjoint(
        set(state_terms(before, after)) - {"nominated"}
    )
    if is_restated or not steps.take_volume(roll, state):
        changes[cause.OTHER] |= {name: after.terms.get(name) for name in state}
    elif "period_limits" in changes[cause.OTHER] and _are_same_rows(state, after):
        del changes[cause.OTHER]["period_limits"]
    # A new curve may cover only the new dates of an amended deal, so a refused step is tried again last.
    refused = [name for name in (*_MARKET, cause.OTHER) if steps.move(name, changes[name])]
    reasons = {name: steps.move(name, changes[name]) for name in refused}
    warnings = [f"The step for {name} is unexplained: {reason}" for name, reason in reasons.items() if reason]
    if steps.deal.contract == after.contract and steps.deal.model == after.model:
        warnings = []
    return steps.finish(steps.value(after), [*after.warnings, *warnings], currency)


def _one_currency(before: Deal, after: Deal) -> str:
    """The steps mix the terms of the two valuations, which must therefore be in the same units."""
    old, new = denomination_of(before), denomination_of(after)
    one, other = money_of(old.currency), money_of(new.currency)
    remedy = "give both valuations in the same, or name them as two deals"
    if old.unit and new.unit and not math.isclose(quantity_ratio(old.unit, new.unit), 1):
        raise SwingError(f"the unit is {old.unit} before and {new.unit} after: {remedy}.")
    if one and other and one.codes & other.codes and one.minor == other.minor:
        return currency_name(one._replace(codes=one.codes & other.codes))
    if one and other:
        raise SwingError(f"the currency is {old.currency} before and {new.currency} after: {remedy}.")
    return old.currency if one else new.currency or old.currency


def explain_expiry(before: Deal, later: Contract, by_month: bool, analyse: Analyse) -> Explanation | None:
    """For a deal that has left a book. None unless its last date is before that of the `later` valuation."""
    today = later.valuation_date
    if before.contract.valuation_date is None or today is None:
        return None
    try:
        ended = with_terms(before, {"valuation_date": today, "last_exercise": None}).contract
    except SwingError:
        return None
    if not ended.schedule.expired:
        return None
    steps = _Steps(before, by_month, analyse)
    steps.pass_time(Roll(before, ended, steps.flows))
    return steps.finish(Valuation(0.0, 0.0, before.settings.method), [], denomination_of(before).currency)


def _are_same_rows(state: Mapping[str, Any], after: Deal) -> bool:
    rows = after.terms.get("period_limits", ())
    return state.get("period_limits") == tuple((*row, None)[: max(len(row), 5)] for row in rows)


def _changes(before: Deal, after: Deal) -> dict[str, dict[str, Any]]:
    """For each cause, the new values of its terms. The terms of another model are no change of vol."""
    changes: dict[str, dict[str, Any]] = collections.defaultdict(dict)
    same_model = all(before.terms.get(name) == after.terms.get(name) for name in ("model", "dynamics"))
    for name in {**before.terms, **after.terms}.keys() - {"valuation_date", *state_terms(before, after)}:
        group, new = TERMS[name].group, after.terms.get(name)
        # The roll may have added fixings, which the new ones must replace even if those are the old ones.
        if group != "output" and (new != before.terms.get(name) or name == "index_fixings"):
            changes[_CAUSES.get(name, cause.VOL if group == "model" and same_model else cause.OTHER)][
                name
            ] = new
    if before.contract.is_indexed:
        changes[cause.INDEX]["index_fixings"] = after.terms.get("index_fixings")
    return changes


class _Steps:
    """The deal as far as it has been moved, its value there, and the change that each cause has made."""

    def __init__(self, before: Deal, by_month: bool, analyse: Analyse) -> None:
        self._by_month, self._analyse = by_month, analyse
        self._values: dict[tuple[Any, ...], Valuation] = {}
        self.deal, self._first = before, self.value(before)
        self._reached, self._warnings = self._first.value, [*before.warnings, *self._first.warnings]
        names = cause.TIME, cause.VOLUME, cause.VOL, cause.RATES, cause.OTHER, cause.CASH_PAID
        self._causes = dict.fromkeys([*names, cause.CURVE_REST if by_month else cause.CURVE], 0.0)
        if before.contract.payment_day is not None:
            self._causes[cause.CASH_DUE] = 0.0

    def value(self, deal: Deal) -> Valuation:
        key = deal.contract, deal.model, deal.settings
        if key not in self._values:
            self._values[key] = valued(deal, self._analyse)
        return self._values[key]

    def flows(self, deal: Deal) -> Flows:
        if deal.settings.method not in ("auto", "lsm"):
            deal = dataclasses.replace(deal, settings=dataclasses.replace(deal.settings, method="auto"))
        found: Flows = self._analyse(exercise.flows, deal)
        return found

    def _add(self, name: str, amount: float) -> None:
        self._causes[name] = self._causes.get(name, 0.0) + amount

    def _step(self, name: str, deal: Deal) -> None:
        value = self.value(deal).value
        self._add(name, value - self._reached)
        self.deal, self._reached = deal, value

    def _settle(self, name: str, received: float, due: float) -> None:
        """Cash is no loss to the cause that takes it out of the value. It replaces any counted so far."""
        for row, amount in ((cause.CASH_PAID, received), (cause.CASH_DUE, due)):
            if row in self._causes:
                self._add(name, amount + self._causes[row])
                self._causes[row] = -amount

    def pass_time(self, roll: Roll, real_state: dict[str, Any] | None = None) -> None:
        """If the terms refuse the expected state, the real one stands in for it."""
        if roll.years <= 0:
            return
        state, received, due = roll.run()
        self._warnings += roll.warnings
        try:
            later = with_terms(self.deal, roll.market() | state)
        except SwingError as reason:
            if real_state is None:
                raise
            later = with_terms(self.deal, roll.market() | real_state)
            _, received, due = roll.run(later.contract)
            self._warnings.append(f"time includes volume taken, as the expected state is refused: {reason}")
        self._step(cause.TIME, later)
        self._settle(cause.TIME, received, due)

    def take_volume(self, roll: Roll, state: Mapping[str, Any]) -> bool:
        """False if the earlier terms do not allow that state."""
        try:
            deal = with_terms(self.deal, state)
        except SwingError:
            return False
        if type(deal.contract) is not type(self.deal.contract):
            return False
        self._step(cause.VOLUME, deal)
        self._settle(cause.VOLUME, *roll.run(deal.contract)[1:])
        self._warnings += [text for text in roll.warnings if text not in self._warnings]
        return True

    def move(self, name: str, terms: Mapping[str, Any]) -> str:
        """The reason, if the step is refused."""
        if not terms:
            return ""
        earlier, row = self.deal, cause.CURVE if name == cause.INDEX and not self._by_month else name
        is_split = name == cause.CURVE and self._by_month
        try:
            self._step(cause.CURVE_REST if is_split else row, with_terms(earlier, terms))
        except OutOfTime:
            raise
        except SwingError as reason:
            return str(reason)
        if is_split and not earlier.contract.is_spent:
            self._split_by_month(earlier)
        return ""

    def _split_by_month(self, earlier: Deal) -> None:
        """Each date's move in price, times the mean of its deltas on the two curves."""
        try:
            old, new = self.flows(earlier), self.flows(self.deal)
            if not np.isfinite([old.forward_delta.sum(), new.forward_delta.sum()]).all():
                raise SwingError("hedges need a forward curve and a call or put.")
        except OutOfTime:
            raise
        except SwingError as reason:
            self._warnings.append(f"The curve is not split by month: {reason}")
            return
        times = old.times
        moves = self.deal.model.forwards(times) - earlier.model.forwards(times)
        # A delta is to the quote, and a shape stands between that and the date's own price.
        deltas = old.forward_delta / quote_shares(earlier.model, times)
        deltas = deltas + np.interp(
            times, new.times, new.forward_delta / quote_shares(self.deal.model, new.times)
        )
        gains = dataclasses.replace(old, cash=moves * deltas / 2)
        months, sums = exercise.by_month(gains, earlier.contract.valuation_date, earlier.contract.day_start)
        for month, gain in zip(months, sums.cash.tolist(), strict=True):
            self._add(f"curve {month:%Y-%m}" if isinstance(month, dt.date) else f"curve month {month}", gain)
            self._add(cause.CURVE_REST, -gain)

    def finish(self, last: Valuation, warnings: list[str], currency: str) -> Explanation:
        first = self._first
        remarks = tuple(dict.fromkeys([*self._warnings, *warnings, *last.warnings]))
        unexplained, error = last.value - self._reached + 0.0, first.error + last.error
        causes = in_order(self._causes)
        return Explanation(first.value, last.value, causes, unexplained, error, remarks, currency=currency)
