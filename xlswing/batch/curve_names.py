"""Which curve each deal of a book is on, and whether the deals on one curve or hub agree in units."""

import contextlib
import math
import os
import posixpath
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from xlswing.core.errors import SwingError, show
from xlswing.terms import is_blank
from xlswing.terms.market import PRICE_TERMS, is_market_file, on_market, read_market
from xlswing.terms.scalars.cells import plain
from xlswing.terms.scalars.measures import find_measure
from xlswing.terms.scalars.numerals import is_number, read_number
from xlswing.terms.scalars.words import spelling
from xlswing.terms.schema.denomination import Denomination, common_currencies, major_of, quantity_ratio
from xlswing.terms.schema.names import find_name
from xlswing.terms.schema.units import bare
from xlswing.terms.vocabulary import MARKET

#: Prices at one hub within the first ratio are one number, which units beyond the second cannot both mean.
_ALIKE, _APART = 2.0, 6.0
NO_CURVE = "no curve"


class NamedRows(list[Any]):
    """The rows of a curve that a cell referred to by name."""

    name = ""


class DealCurves(NamedTuple):
    """The names of a deal's prices, and its hub or else its market, and its cell under currency."""

    forward: str
    is_flat: bool
    index_forward: str
    hub: str
    currency: str


class CurveNames:
    """Gives one name to each file, block of a sheet, flat price or set of rows."""

    def __init__(self, folder: Path = Path()) -> None:
        self._folder = folder.absolute()
        self._files: dict[str, str] = {}
        self._unnamed: list[Any] = []

    def of(self, cells: Mapping[str, Any]) -> DealCurves:
        """`cells` are the deal's, by heading, with its files still named and not loaded."""
        given = {text: bare(cell) for text, cell in cells.items() if not is_blank(cell)}
        terms = {find_name(text)[0]: cell for text, cell in given.items()}
        labels = {spelling(text): cell.strip() for text, cell in given.items() if isinstance(cell, str)}
        hub, currency = labels.get("hub", ""), labels.get("currency", "")
        # A market that cannot be read refuses the deal.
        with contextlib.suppress(SwingError):
            if MARKET in terms:
                hub = hub or _hub_of(terms[MARKET])
                terms = _with_market_files({name: cell for name, cell in terms.items() if name})
        own = "forward" if "forward" in terms else "spot"
        return DealCurves(
            self._name(own, terms.get(own)),
            own not in terms or is_number(plain(terms[own])),
            self._name("index_forward", terms["index_forward"]) if "index_forward" in terms else "",
            hub,
            currency,
        )

    def _name(self, term: str, cell: Any) -> str:
        if cell is None:
            return NO_CURVE
        if isinstance(cell, NamedRows):
            return cell.name
        if is_number(cell := plain(cell)):
            try:
                return f"{term} {show(read_number(term, cell))}"
            except SwingError:
                return f"{term} {cell}"
        if isinstance(cell, str):
            name = posixpath.normpath(cell.strip().replace("\\", "/"))
            return self._files.setdefault(os.path.normcase(os.path.normpath(self._folder / name)), name)
        rows = (
            cell.to_csv() if hasattr(cell, "to_csv") else cell.tolist() if hasattr(cell, "tolist") else cell
        )
        if rows not in self._unnamed:
            self._unnamed.append(rows)
        return f"curve {self._unnamed.index(rows) + 1}"


def _hub_of(cell: Any) -> str:
    """A market that is only a model says nothing of where its deals are."""
    if is_market_file(cell):
        return str(cell)
    market = read_market(cell)
    is_model = market.terms and market.terms.keys().isdisjoint(PRICE_TERMS)
    return "" if is_model else market.name


def _with_market_files(terms: Mapping[str, Any]) -> dict[Any, Any]:
    """The deal's cells over its market's, whose files are named again."""
    merged = on_market(terms)
    market = merged[MARKET]
    files = {name: file for name, file in market.files.items() if name in market.inherited}
    return {name: bare(cell) for name, cell in merged.items()} | files


class CurveClashes:
    """A curve with no label is read in each deal's own units. If those differ, a deal's value is wrong."""

    def __init__(self) -> None:
        self._first: dict[tuple[str, str, str], tuple[str, str]] = {}
        #: By hub and currency: for each denomination, its first deal, curve and price level.
        self._hubs: dict[tuple[str, str], dict[Denomination, tuple[str, str, float]]] = {}
        #: By curve and currency.
        self.reasons: dict[tuple[str, str], str] = {}

    def add(self, label: str, curves: DealCurves, found: Denomination, level: float = 0.0) -> None:
        """`level` is the deal's typical forward, if that is known."""
        if not curves.is_flat:
            self._add_to_curve(label, curves, found)
        if curves.hub and level > 0:
            self._add_to_hub(label, curves, found, level)

    def _add_to_hub(self, label: str, curves: DealCurves, found: Denomination, level: float) -> None:
        """A hub at 81 pence in one deal is not at 81 pounds in another, whatever curves they name."""
        major = major_of(found.currency)
        firsts = self._hubs.setdefault((curves.hub.casefold(), major), {})
        firsts.setdefault(found, (label, curves.forward, level))
        for other, (first, curve, usual) in firsts.items():
            if other != found and 1 / _ALIKE < level / usual < _ALIKE and _are_far_apart(found, other):
                one, two = (" ".join(filter(None, [c, u and f"per {u}"])) for c, u in (other, found))
                reason = (
                    f"{curves.hub} has much the same price in {first} as in {label}, but one is {one} and "
                    f"the other {two}, so one of their values is wrong: check their currency and unit."
                )
                for name in (curve, curves.forward):
                    self.reasons.setdefault((name, major), reason)

    def _add_to_curve(self, label: str, curves: DealCurves, found: Denomination) -> None:
        key = curves.forward, major_of(found.currency)
        unit = found.unit if find_measure(found.unit, whole=True) else ""
        for word, own in (("in", found.currency), ("per", unit)):
            if not own:
                continue
            first, other = self._first.setdefault((*key, word), (label, own))
            if not math.isclose(quantity_ratio(own, other), 1):
                self.reasons.setdefault(
                    key,
                    f"{curves.forward} is read {word} {other} by {first} but {word} {own} by {label}, so one "
                    "of their values is wrong: give both in the curve's own units.",
                )

    def of(self, curve: str, currency: str) -> str:
        return self.reasons.get((curve, major_of(currency)), "") if self.reasons else ""

    def in_currency(self, currency: str) -> str:
        """Why the total of this currency would be wrong, if it would."""
        return next((text for (_, major), text in self.reasons.items() if major == major_of(currency)), "")


def _are_far_apart(one: Denomination, other: Denomination) -> bool:
    """Whether a price of 1 in each means very different things. Units that do not convert tell nothing."""
    common = common_currencies([one.currency, other.currency])
    units = quantity_ratio(one.unit, other.unit) if one.unit and other.unit else 1.0
    ratio = units * common[one.currency][1] / common[other.currency][1]
    return ratio > 0 and not 1 / _APART < ratio < _APART
