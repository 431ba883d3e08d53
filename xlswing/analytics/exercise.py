"""What a holder who exercises well will do: today, on average and across outcomes, and the hedges for it."""

import dataclasses
import datetime as dt
from typing import Any, NamedTuple

import numpy as np

from xlswing.contracts import Contract
from xlswing.contracts.clauses.index import MONTH_AHEAD_AVERAGE, OTHER
from xlswing.contracts.description import levels_after
from xlswing.core.arrays import Floats
from xlswing.core.clock import Moment
from xlswing.core.errors import SwingError, refusal
from xlswing.methods import auto, registry
from xlswing.methods.course import Course
from xlswing.methods.position import for_position, scaled_flows, scaled_outcomes
from xlswing.methods.results import Boundary, Flows, Outcomes, Wanted, nearest_trigger
from xlswing.methods.settings import Settings
from xlswing.models import Diffusion, Model
from xlswing.models.market.horizon import Horizon


class _Choice(NamedTuple):
    time: float
    price: float
    #: Positive to buy at the strike, and negative to sell.
    quantity: float
    #: The nearest price at which the quantity changes, if the curve moves with it; NaN if it never does.
    trigger: float


class Decision(_Choice):
    """At the first chance to exercise, if the price is then `price` (today's, or else the forward).

    It unpacks as time, price, quantity and trigger.

    Attributes
    ----------
    time, price
        That chance in years, and the price assumed.
    quantity
        Positive to buy, and negative to sell.
    trigger
        The nearest price at which the quantity changes, if the curve moves with it.
    fixed_curve_trigger
        The same if only that date's price moves.
    deadline, nomination
        With notice: the first deadline still open, in years, and the time and quantity of each date that it
        covers. The rest is then about the first of those dates, and prices are its forward at the deadline.

    Examples
    --------
    >>> import xlswing
    >>> contract = xlswing.RightsContract(payoff="put", strike=100, maturity=1, exercise=12, rights=3)
    >>> model = xlswing.BlackScholes(spot=100, vol=0.3, rate=0.05)
    >>> time, price, quantity, trigger = xlswing.decision(contract, model)
    >>> round(time, 3), round(trigger, 1)
    (0.083, 77.3)
    """

    #: The trigger if only that date's price moves. None where no method can give it.
    fixed_curve_trigger: float | None = None
    #: For a store, if only that date's price moves. Infinite if it is so at every price, or at none.
    inject_below: float | None = None
    withdraw_above: float | None = None
    deadline: float | None = None
    nomination: tuple[tuple[float, float], ...] = ()

    @classmethod
    def of(
        cls, time: float, price: float, quantity: float, trigger: float, fixed: float | None, *idle: float
    ) -> "Decision":
        decision = cls(time, price, quantity, trigger)
        decision.fixed_curve_trigger = fixed
        if idle:
            decision.inject_below, decision.withdraw_above = idle
        return decision


def _learned_policy(contract: Contract, model: Model, settings: Settings) -> Any:
    """The module of least-squares Monte Carlo, if that is the method that has a policy to follow here."""
    if contract.schedule.perpetual:
        raise refusal("maturity", "perpetual", "expected volumes and outcomes need a last date; give one")
    if settings.method not in ("auto", "lsm"):
        raise refusal("method", settings.method, "it keeps no policy to follow; use method auto or lsm")
    registry.check_pairing(contract, model, settings.method)
    if settings.method == "auto" and auto.delegate(contract, model) is None:
        remedy = "that is too short to follow a policy through; give 0, or a longer one"
        raise refusal("refraction", contract.least_wait, remedy)
    registry.check_pairing(contract, model, "lsm")
    return registry.module_of("lsm")


@for_position(scaled_flows)
def flows(contract: Contract, model: Model, settings: Settings) -> Flows:
    if contract.is_spent:
        return Flows(*(np.zeros(0),) * 5)
    with registry.quietly():
        if grid := auto.grid_solution(contract, model, settings):
            return grid.flows()
        return _learned_policy(contract, model, settings).flows(contract, model, settings)


def by_month(daily: Flows, valuation_date: dt.date | None, day_start: int = 0) -> tuple[list[Moment], Flows]:
    """Each calendar month's first day and its sums. With no dates, month k ends at k / 12 years."""
    calendar = Horizon(0.0, 0.0, daily.times, valuation_date, day_start)
    months, first, index = np.unique(calendar.months(daily.times), return_index=True, return_inverse=True)
    labels = [calendar.month_label(month) for month in months.tolist()]
    amounts = daily.bought, daily.sold, daily.cash, daily.forward_delta
    sums: list[Any] = [np.bincount(index, amount) for amount in amounts]
    return labels, Flows(daily.times[first], *sums)


def expected_inventory(contract: Contract, flows: Flows) -> Floats | None:
    """After each date's move. None for a contract that keeps nothing."""
    opening = contract.opening_inventory
    if opening is None:
        return None
    held = levels_after(opening, flows.bought - flows.sold, contract.retained)
    # An empty store shows as 0, and not as the rounding error of a long sum.
    return np.where(held > 1e-7 * held.max(initial=opening), held, 0.0)


def outcomes(contract: Contract, model: Model, settings: Settings) -> Outcomes:
    if settings.hedge in (None, "none") or contract.is_spent:
        return _unhedged_outcomes(contract, model, settings)
    from xlswing.analytics.earning.hedging import hedged_outcomes

    return hedged_outcomes(contract, model, settings)


@for_position(scaled_outcomes)
def _unhedged_outcomes(contract: Contract, model: Model, settings: Settings) -> Outcomes:
    if contract.is_spent:
        return Outcomes(np.zeros(2), np.zeros(2))
    with registry.quietly():
        if grid := auto.grid_solution(contract, model, settings):
            return grid.outcomes(settings.paths, settings.seed)
        return _learned_policy(contract, model, settings).outcomes(contract, model, settings)


def course(contract: Contract, model: Model, settings: Settings) -> Course:
    """The holder's, whatever the position."""
    with registry.quietly():
        if grid := auto.grid_solution(contract.held, model, settings):
            return grid.course(settings.seed)
        return _learned_policy(contract, model, settings).course(contract.held, model, settings)


def boundary(contract: Contract, model: Model, settings: Settings) -> Boundary:
    if contract.is_spent:
        raise SwingError("no exercise is left, so there is no boundary: check maturity and rights_used.")
    _check_open(contract)
    for rule in contract.rules:
        remedy = f"the triggers also depend on {rule.term}, and make no table; use SWING_DECISION"
        raise refusal(rule.name, getattr(contract, rule.name), remedy)
    if not all(fixing.is_snapshot for fixing in contract.fixings):
        remedy = "its trigger depends on the running average and makes no table; use SWING_DECISION"
        raise refusal("index", OTHER if contract.second_price else MONTH_AHEAD_AVERAGE, remedy)
    found = registry.solve(contract, model, settings, Wanted(boundary=True)).boundary
    if found is not None and contract.has_notice and not len(found.times):
        raise SwingError(
            "the boundary ends with the first limited period, which is all nominated: use SWING_DECISION."
        )
    if found is None:
        remedy = "use SWING_DECISION" if settings.method == "auto" else "use method auto"
        raise refusal("method", settings.method, f"it gives no boundary for these terms; {remedy}")
    return found


def _check_open(contract: Contract) -> None:
    if contract.has_notice and not contract.next_nomination:
        raise SwingError(
            "every date left is already nominated, so there is nothing to decide: see the profile."
        )


def _nomination(contract: Contract, model: Model, settings: Settings) -> Decision:
    _check_open(contract)
    dates = contract.next_nomination
    times = contract.schedule.times[dates.start : dates.stop]
    with registry.quietly():
        if grid := auto.grid_solution(contract.held, model, settings):
            first, _, quantities = grid.triggers
        else:
            learned = _learned_policy(contract, model, settings)
            first, quantities = learned.nomination(contract.held, model, settings)
    found = Decision.of(float(times[0]), float(model.forwards(times[0])), *first)
    found.deadline = float(contract.decision_times[dates.start])
    found.nomination = tuple(zip(times.tolist(), np.asarray(quantities).tolist(), strict=True))
    return found


def decision(contract: Contract, model: Model, settings: Settings) -> Decision:
    if contract.is_spent:
        raise SwingError(
            "no exercise is left, so there is nothing to decide: check maturity and rights_used."
        )
    registry.check_pairing(contract, model, settings.method)
    if contract.has_notice:
        return _nomination(contract, model, settings)
    time = contract.schedule.start
    price = (
        model.spot if isinstance(model, Diffusion) and time == 0 else float(model.forwards(np.array(time)))
    )
    method = auto.delegate(contract, model) if settings.method == "auto" else settings.method
    with registry.quietly():
        if grid := auto.grid_solution(contract.held, model, settings):
            return Decision.of(time, price, *grid.decision())
        if method == "lsm":
            learned = _learned_policy(contract, model, settings)
            return Decision.of(time, price, *learned.decision(contract, model, settings))
    table = boundary(contract, model, settings)
    # Rights that can all be used in one instant each have a choice of their own.
    states = slice(None if contract.is_simultaneous else -1, None)
    low, high = table.low[:, 0, states], table.high[:, 0, states]
    quantity = ((low <= price) & (price <= high)).sum(axis=1) @ [sign * size for sign, size in contract.sides]
    with registry.quietly():
        grid = auto.grid_solution(contract, model, Settings())
        fixed = grid.decision()[2] if grid else None
    return Decision.of(time, price, float(quantity), nearest_trigger(low, high, price), fixed)


class Hedge(NamedTuple):
    """`delta` is in today's money. Forwards settle on delivery, so the volume to trade is not discounted."""

    month: Moment
    delta: float
    forwards_to_buy: float


def forward_hedges(contract: Contract, model: Model, flows: Flows) -> list[Hedge]:
    if not np.isfinite(flows.forward_delta).all():
        raise refusal("model", model.name, "hedges need a forward curve and a call or put; use SWING_GREEKS")
    volumes = dataclasses.replace(flows, cash=0.0 - flows.forward_delta / model.discount(flows.times))
    months, sums = by_month(volumes, contract.valuation_date, contract.day_start)
    return list(map(Hedge, months, sums.forward_delta.tolist(), sums.cash.tolist()))


def index_hedges(model: Model, flows: Flows) -> list[Hedge]:
    """In the second price that an index follows."""
    return [
        Hedge(month, delta, 0.0 - delta / float(model.discount(np.array(time))))
        for month, time, delta in flows.index_deltas
    ]
