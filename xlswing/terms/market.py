"""The term `market`: a named set of terms, such as a curve and a model, which a deal's own override."""

import dataclasses
import datetime as dt
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from xlswing.core.errors import SwingError, refusal, show
from xlswing.core.term import term_fields
from xlswing.models.quoted import QUOTE_TERMS, SHAPE_TERMS
from xlswing.terms.pinning import pinned
from xlswing.terms.scalars.cells import check_not_error, is_range, plain
from xlswing.terms.scalars.words import read_word, spelling
from xlswing.terms.schema.arguments import by_name, read_table
from xlswing.terms.schema.labels import Label
from xlswing.terms.schema.names import LABELS
from xlswing.terms.schema.units import bare, overridden
from xlswing.terms.values import is_file_name
from xlswing.terms.vocabulary import MARKET, MODELS

#: The terms that set the level of prices, best first.
PRICE_TERMS = ("forward", "spot")
_VOL_TERMS = ("vol", *QUOTE_TERMS)


@dataclasses.dataclass(frozen=True, eq=False)
class Market:
    """`terms` are cells by their own names. With none, the name only labels a deal."""

    name: str
    terms: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    #: Why it cannot be used, which refuses only the deals on it.
    fault: str = ""
    #: The files that its terms were read from, by term.
    files: Mapping[str, str] = dataclasses.field(default_factory=dict)
    #: The cells that `on_market` gave to a deal, and the labels inside those that it had to read.
    inherited: Mapping[str, Any] = dataclasses.field(default_factory=dict, repr=False)
    labels: tuple[Label, ...] = dataclasses.field(default=(), repr=False)

    def __str__(self) -> str:
        return self.name

    @property
    def called(self) -> str:
        return f"market {self.name}" if self.name else "the market"


def is_market_file(cell: object) -> bool:
    if isinstance(cell, PurePath):
        return True
    return isinstance(cell, str) and (is_file_name(cell.strip()) or cell.strip().lower().endswith(".toml"))


def read_market(cell: Any, name: str = "") -> Market:
    """From a mapping, a range of names and values, or a mere name. `name` holds unless it gives its own."""
    cell = plain(bare(cell))
    if isinstance(cell, Market):
        return cell
    if is_market_file(cell):
        raise refusal(MARKET, str(cell), "a formula reads no files; give its names and values as a range")
    if isinstance(cell, str | float):
        check_not_error(MARKET, cell)
        return Market(_as_name(cell))
    if not is_range(cell):
        raise refusal(MARKET, cell, "give a range or a mapping of names and values, or a file of terms")
    try:
        stated, terms = _of_mapping(cell) if isinstance(cell, Mapping) else _of_range(cell)
    except SwingError as reason:
        raise SwingError(f"{MARKET}: {reason}") from None
    stated = plain(terms.pop(MARKET, stated))
    if is_market_file(stated) or not isinstance(stated, str | float | None):
        raise SwingError("one market names another: give each market all of its own terms.")
    if not terms:
        raise refusal(
            MARKET, name or "empty", "it sets no term; give it a model and a curve, or leave it out"
        )
    return Market(name if stated is None else _as_name(stated), terms)


def _as_name(cell: str | float) -> str:
    return " ".join(cell.split()) if isinstance(cell, str) else show(cell)


def _of_mapping(given: Mapping[Any, Any]) -> tuple[Any, dict[str, Any]]:
    # As text, an offset lasts until the deal's time_zone is known.
    pairs = [
        (label, cell.isoformat() if isinstance(cell, dt.datetime) and cell.tzinfo else cell)
        for label, cell in given.items()
        if spelling(str(label)) not in LABELS
    ]
    return next((cell for label, cell in given.items() if spelling(str(label)) == "name"), None), by_name(
        pairs
    )


def _of_range(given: Any) -> tuple[Any, dict[str, Any]]:
    rows = [row for row in given if isinstance(row, list | tuple)] if isinstance(given, list | tuple) else []
    names = (row[1] for row in rows if len(row) > 1 and str(row[0]).strip().lower() == "name")
    stated = next((name for name in names if spelling(str(name)) != "value"), None)
    return stated, read_table("its table", given)


def own_terms(cells: Mapping[str, Any]) -> dict[str, Any]:
    """Without those that `on_market` added, unless they have been changed since."""
    market = cells.get(MARKET)
    inherited = market.inherited if isinstance(market, Market) else {}
    return {name: cell for name, cell in cells.items() if not _is_same(cell, inherited.get(name))}


def _is_same(cell: object, other: object) -> bool:
    """A cell may have been made plain since."""
    cell, other = plain(cell), plain(other)
    return cell is other or (
        isinstance(cell, str | float | dt.date) and type(other) is type(cell) and cell == other
    )


def on_market(cells: Mapping[str, Any]) -> dict[str, Any]:
    """A deal's cells over those of its market. Terms that are added later still count as its own."""
    if MARKET not in cells:
        return dict(cells)
    market, own = read_market(cells[MARKET]), own_terms(cells)
    if market.fault:
        raise SwingError(market.fault)
    if not market.terms and "model" not in own:
        raise refusal(
            MARKET,
            market.name,
            "a name alone gives no terms here; give a range or a mapping of names and values, or a file "
            "such as ttf.toml",
        )
    displaced = _displaced(own, market)
    shared = {name: cell for name, cell in market.terms.items() if name not in displaced}
    labels: list[Label] = []
    if "valuation_date" in own and "valuation_date" in shared:
        fixed, labels = pinned({**own, **shared}, [name for name in shared if name not in own])
        shared |= fixed
    inherited = {name: cell for name, cell in shared.items() if name not in own}
    used = dataclasses.replace(market, inherited=inherited, labels=tuple(labels))
    return overridden(shared, own) | {MARKET: used}


def model_terms(cells: Mapping[str, Any]) -> Mapping[str, Any]:
    """Those of the model that the cells choose. Reading the deal refuses one that is missing or unknown."""
    name = read_word(plain(bare(cells.get("model"))), tuple(MODELS))
    return term_fields(MODELS[name]) if name else {}


def _displaced(own: Mapping[str, Any], market: Market) -> set[str]:
    """The market's terms that would otherwise win over one of the deal's own, or be of no use to it."""
    merged = {**market.terms, **own}
    takes, found = model_terms(merged), set[str]()
    if not own.keys().isdisjoint(_VOL_TERMS):
        # A reversion that is left to the fit needs both kinds of quote.
        is_fitted = "vol" not in own and "reversion" in takes and "reversion" not in merged
        found.update(["vol"] if is_fitted else _VOL_TERMS)
    if own.keys() >= set(QUOTE_TERMS):
        found.add("reversion")
    if "spot" in own and "spot" in takes and "forward" in market.terms and "forward" not in own:
        if "log_level" in takes and "log_level" not in merged:
            raise refusal(
                "spot",
                bare(own["spot"]),
                f"it would take the place of the forward curve of {market.called}; leave it out, or give "
                "log_level too, or give forward for a flat price",
            )
        found.update(("forward", *SHAPE_TERMS))
    if "index" not in merged:
        found.update(name for name in market.terms if name.startswith("index_"))
    return found - own.keys()
