"""One deal's hedges and vegas by month."""

import datetime as dt
from collections.abc import Iterable, Sequence
from typing import Any

from xlswing.core.errors import SwingError
from xlswing.terms import Deal
from xlswing.terms.deal_units import denomination_of, index_denomination_of
from xlswing.terms.schema.denomination import money_of

#: Vegas to different kinds of vol do not add up, so each has a column.
_VEGAS = {"vol": "vega", "implied_vol": "implied vega", "monthly_implied_vol": "monthly implied vega"}
FORWARDS = ("delta", "forwards to buy")
MEASURES = (*FORWARDS, *_VEGAS.values())
COLUMNS = ("curve", "month", *MEASURES, "status")

#: The term that gives the curve, the month as a number or an ISO date, the measure, and its amount. A
#: measure that could not be found has no month, and the reason for its amount. All of it survives JSON.
Exposure = Sequence[Any]


def index_units(deal: Deal) -> tuple[str, str | None, float]:
    """The currency and unit of the hedge in an index's price, and what turns its delta into that unit.

    The unit is None if only the other deals on that curve can tell it.
    """
    own, said = denomination_of(deal), index_denomination_of(deal)
    if deal.terms.get("index_weight", 1) == 1:
        # The index is then added to the strike as it stands.
        own = own._replace(currency=own.currency or said.currency)
        unit: str | None = said.unit or own.unit
    else:
        unit = said.unit or (None if own.unit else "")
    cash, price = money_of(own.currency), money_of(said.currency)
    if not price:
        return own.currency, unit, 1.0
    if cash and cash.codes & price.codes:
        return own.currency, unit, 100.0 ** (price.minor - cash.minor)
    # The weight holds an exchange rate, so the delta is no quantity.
    return own.currency, f"{own.currency or 'cash'} for each {said.currency}/{said.unit or 'unit'}", 1.0


def exposures(deal: Deal) -> list[Exposure]:
    from xlswing.analytics.exercise import flows, forward_hedges, index_hedges
    from xlswing.analytics.vegas import vegas

    contract, model, found = deal.contract, deal.model, list[Exposure]()

    def add(term: str, month: Any, measure: str, amount: float) -> None:
        found.append((term, month.isoformat() if isinstance(month, dt.date) else month, measure, amount))

    if contract.is_spent:
        return found
    try:
        daily = flows(contract, model, deal.settings)
        hedges = {
            "forward": forward_hedges(contract, model, daily),
            "index_forward": index_hedges(model, daily),
        }
        for term, rows in hedges.items():
            factor = index_units(deal)[2] if term == "index_forward" and rows else 1.0
            for month, delta, volume in rows:
                add(term, month, "delta", factor * delta)
                add(term, month, "forwards to buy", factor * volume)
    except SwingError as reason:
        found += unknown(str(reason), FORWARDS)
    try:
        months, first, term, second = vegas(contract, model, deal.settings)
        for kind, column in ((term, first), ("monthly_implied_vol", second)):
            for month, vega in zip(months, () if column is None else column.tolist(), strict=False):
                add("forward", month, _VEGAS[kind], vega)
    except SwingError as reason:
        found += unknown(str(reason), _VEGAS.values())
    return found


def unknown(reason: str, measures: Iterable[str] = MEASURES) -> list[Exposure]:
    return [(term, None, measure, reason) for term in ("forward", "index_forward") for measure in measures]
