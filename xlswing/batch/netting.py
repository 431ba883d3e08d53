"""A book's hedges and vegas by month, netted over the deals on each hub."""

import collections
import datetime as dt
import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from xlswing.batch.curve_names import NO_CURVE, CurveClashes, CurveNames, DealCurves
from xlswing.batch.hedges import FORWARDS, MEASURES, unknown
from xlswing.batch.rows import RowResult
from xlswing.batch.totals import NO_CURRENCY
from xlswing.terms.schema.denomination import (
    Denomination,
    common_currencies,
    major_of,
    money_of,
    quantity_ratio,
)

#: They follow `COLUMNS` if any deal has a currency or a unit.
UNIT_COLUMNS = ("unit", "currency")
_CURVES_NAMED = 3


class _Leg(NamedTuple):
    """Exposures that add up as they stand. Those of a refused deal have only the currency in its cell."""

    curve: str
    hub: str
    currency: str
    #: None for an index that is in whatever unit its curve is.
    unit: str | None
    is_index: bool
    is_refused: bool
    names_currency: bool


#: The hub, or else the curve.
_Market: TypeAlias = tuple[str, str]


class NetHedges:
    """Deals net if they have one hub, market or curve, and one currency, and if their units convert."""

    def __init__(self, folder: Path = Path()) -> None:
        self._names, self._clashes = CurveNames(folder), CurveClashes()
        self._amounts: dict[_Leg, dict[tuple[Any, str], list[float]]] = {}
        self._faults: dict[_Leg, dict[str, str]] = collections.defaultdict(dict)

    def add(self, label: str, cells: Mapping[str, Any], result: RowResult) -> None:
        """`cells` are the deal's, by heading, with its files still named and not loaded."""
        curves = self._names.of(cells)
        self._clashes.add(label, curves, Denomination(result.currency, result.unit), result.level)
        legs = _legs(curves, result)
        found = unknown(result.status.partition(": ")[2]) if result.price is None else result.hedges
        for term, month, measure, amount in found:
            if term not in legs:
                continue
            amounts = self._amounts.setdefault(legs[term], collections.defaultdict(list))
            if month is None:
                self._faults[legs[term]].setdefault(measure, f"Incomplete: {label}: {amount}")
            else:
                amounts[month, measure].append(amount)

    def rows(self) -> list[list[Any]]:
        """Under `COLUMNS` and `UNIT_COLUMNS`. A net that would leave out a deal is None."""
        markets: dict[_Market, dict[_Leg, _Leg]] = {}
        for leg in self._amounts:
            placed = self._with_its_hub(leg) if leg.is_index else leg
            market = (placed.hub.casefold(), "") if placed.hub else ("", placed.curve)
            markets.setdefault(market, {})[leg] = placed
        return [row for legs in markets.values() for row in self._market_rows(legs)]

    def _with_its_hub(self, index: _Leg) -> _Leg:
        """An index belongs with the deals whose own forward is its curve."""
        own = [leg for leg in self._amounts if leg.curve == index.curve and not leg.is_index]
        hub = own[0].hub if len({leg.hub.casefold() for leg in own}) == 1 else ""
        units = {leg.unit for leg in own if leg.currency == index.currency and not leg.is_refused}
        unit = units.pop() if index.unit is None and len(units) == 1 else index.unit
        return index._replace(hub=hub, unit=unit or "")

    def _market_rows(self, placed: Mapping[_Leg, _Leg]) -> Iterator[list[Any]]:
        nets: list[dict[_Leg, _Leg]] = []
        for key in sorted(placed, key=lambda leg: (leg.is_refused, leg.is_index)):
            joined = [net for net in nets if _nets_with(placed[key], next(iter(net.values())))]
            if not joined:
                nets.append({key: placed[key]})
            for net in joined:
                net[key] = placed[key]
        firsts = [next(iter(net.values())) for net in nets]
        for net, first in zip(nets, firsts, strict=True):
            others = [leg for leg in firsts if leg is not first and not leg.is_refused]
            yield from self._net_rows(net, _why_apart(first, others[0]) if others else "OK")

    def _net_rows(self, placed: Mapping[_Leg, _Leg], status: str) -> Iterator[list[Any]]:
        first = next(iter(placed.values()))
        common = common_currencies(
            leg.currency for leg in placed.values() if first.is_refused or not leg.is_refused
        )
        faults: dict[str, str] = {}
        months: dict[Any, dict[str, list[float]]] = {}
        for key, leg in placed.items():
            faults = faults | {name: text for name, text in self._faults[key].items() if name not in faults}
            for (month, measure), amounts in self._amounts[key].items():
                # A delta is a quantity, whatever the currency, and a vega is cash.
                ratio = quantity_ratio(leg.unit or "", first.unit or "")
                factor = ratio if measure in FORWARDS else 1 / common[leg.currency][1]
                months.setdefault(month, {}).setdefault(measure, []).append(factor * math.fsum(amounts))
        for leg in placed.values():
            if clash := self._clashes.of(leg.curve, leg.currency):
                faults |= {name: f"Warning: {clash}" for name in MEASURES if name not in (*FORWARDS, *faults)}
        name, currency = _name(placed.values()), common[first.currency][0]
        for month in sorted(months, key=lambda month: (isinstance(month, str), month)) or [None]:
            sums = months.get(month, {})
            nets = (None if each in faults else _net(sums.get(each, [])) for each in MEASURES)
            shown = dt.date.fromisoformat(month[:10]) if isinstance(month, str) else month
            yield [name, shown, *nets, next(iter(faults.values()), status), first.unit, currency]


def _net(amounts: list[float]) -> float:
    """What is left only by the rounding of a conversion is nothing."""
    net = math.fsum(amounts)
    return net if abs(net) > 1e-13 * max(map(abs, amounts), default=0.0) else 0.0


def _legs(curves: DealCurves, result: RowResult) -> dict[str, _Leg]:
    is_refused = result.price is None
    currency = curves.currency if is_refused else result.currency
    own = _Leg(curves.forward, curves.hub, currency, result.unit, False, is_refused, bool(curves.currency))
    if not curves.index_forward:
        return {"forward": own}
    currency, unit = result.index_in or ("", "")
    index = own._replace(curve=curves.index_forward, hub="", currency=currency, unit=unit, is_index=True)
    return {"forward": own, "index_forward": index}


def _nets_with(leg: _Leg, first: _Leg) -> bool:
    """A refused deal spoils every net that it might have been part of."""
    if leg.is_refused:
        own, other = money_of(leg.currency), money_of(first.currency)
        return not (own and other and own.codes.isdisjoint(other.codes))
    converts = quantity_ratio(leg.unit or "", first.unit or "") > 0
    return converts and major_of(leg.currency) == major_of(first.currency)


def _why_apart(leg: _Leg, other: _Leg) -> str:
    if major_of(leg.currency) != major_of(other.currency):
        own, theirs = leg.currency, other.currency
        reason = "xlswing has no exchange rates" if own and theirs else "give every deal its currency"
        own, theirs = own or NO_CURRENCY, theirs or NO_CURRENCY
    else:
        reason = "those units do not convert" if leg.unit and other.unit else "give every deal its unit"
        own, theirs = leg.unit or "no unit", other.unit or "no unit"
    return f"Kept apart: these are in {own}, and others on {leg.hub or leg.curve} in {theirs}; {reason}."


def _name(legs: Iterable[_Leg]) -> str:
    first, *others = legs
    curves = list(dict.fromkeys(leg.curve for leg in (first, *others)))
    if first.hub:
        curves = [curve for curve in curves if curve != NO_CURVE]
    if len(curves) > _CURVES_NAMED:
        curves = [f"{len(curves)} curves"]
    currency = major_of(first.currency) if first.names_currency else ""
    return ", ".join(dict.fromkeys(filter(None, [first.hub, *curves, currency])))
