"""Which of several columns of numbers holds a curve's values, by their headings."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from xlswing.core.errors import refusal
from xlswing.terms.finder.layout import VALUE_HEADINGS, heading_word, is_curve
from xlswing.terms.finder.selectors import several_columns
from xlswing.terms.scalars.cells import cell_at, with_units
from xlswing.terms.scalars.month_names import without_accents
from xlswing.terms.scalars.products import are_one_product
from xlswing.terms.scalars.words import LONGEST_WORD

#: What a heading with one of these words is. The first that fits counts, so Bid size is no bid.
_WORDS = {
    "volume": "volume|volumes|volumen|lots|qty|quantity|size|trades|contracts|oi|interest|turnover|umsatz",
    "other": "change|chg|chng|diff|spread|high|low|open|opening|prior|prev|previous|days|hours",
    "bid": "bid|geld",
    "ask": "ask|offer|brief",
    "mid": "mid|midpoint",
    "settle": "settle|settlement|settled|sett|stl|abrechnungspreis|settlementpreis",
    "close": "close|closing|schlusskurs",
    "last": "last|latest",
    "price": "price|preis|prix|precio|prezzo|prijs|preco|pris|cena",
}
_PRICES = ("mid", "settle", "close", "last", "price")
_UNIT = re.compile(r"[(\[].*")


def kind_of(name: str, heading: object) -> str | None:
    """One of the keys of `_WORDS`, for a column of the curve `name`."""
    if type(heading) is not str:
        return None
    text = without_accents(_UNIT.sub("", heading[:LONGEST_WORD]))
    words = set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()))
    if name == "rate":
        words.discard("interest")
    if name in ("forward", "strike") and "vol" in words:
        return "volume"
    if not words.isdisjoint(("date", "day", "time")) and words.isdisjoint(("oi", "prior", "price")):
        return None
    return next((kind for kind, known in _WORDS.items() if not words.isdisjoint(known.split("|"))), None)


def with_units_below(name: str, upper: list[Any], lower: list[Any]) -> list[Any]:
    """The header of two rows: the lower, unless it only gives units for the names in the upper."""
    names = sum(kind_of(name, heading) is not None for heading in upper)
    if names < 2 or any(
        kind_of(name, cell) or heading_word(cell) in (name, *VALUE_HEADINGS) for cell in lower
    ):
        return lower
    return with_units(upper, lower)


def price_columns(name: str, header: Sequence[Any], filled: Sequence[int]) -> tuple[int, ...]:
    """Of the columns that hold numbers, the one with the values, or those of a bid and an ask."""
    headings = {column: cell_at(header, column) for column in filled}
    kinds = {column: kind_of(name, heading) for column, heading in headings.items()}
    if len(filled) == 1:
        _check_no_better_column(name, header, filled[0])
        return (filled[0],)
    if all(type(heading) is str for heading in headings.values()):
        words = [heading_word(heading) for heading in headings.values()]
        # Beside a volume and a price, a value is their product.
        is_turnover = "volume" in kinds.values() and any(kind in _PRICES for kind in kinds.values())
        for word in (word for word in (name, *VALUE_HEADINGS) if words.count(word) == 1):
            if word != "value" or not is_turnover:
                return (filled[words.index(word)],)
            del kinds[filled[words.index(word)]]
        if are_one_product(headings.values()) and (chosen := _by_kind(kinds)):
            return chosen
    raise several_columns(name, list(headings.values()))


def _check_no_better_column(name: str, header: Sequence[Any], only: int) -> None:
    """With its prices blank, a table of settlements still has volumes and changes."""
    if is_curve(name) and kind_of(name, cell_at(header, only)) in ("volume", "other", "bid", "ask"):
        for column, heading in enumerate(header[1:], 1):
            if column != only and kind_of(name, heading) in (*_PRICES, "bid", "ask"):
                raise refusal(f"an empty column of {name}", heading, "fill it in, or delete it")


def _by_kind(kinds: Mapping[int, str | None]) -> tuple[int, ...]:
    """One column, a bid and an ask, or none if the headings do not tell."""
    columns = {kind: [column for column in kinds if kinds[column] == kind] for kind in (*_WORDS, None)}
    for kind in ("mid", "settle", "close"):
        if columns[kind]:
            return tuple(columns[kind]) if len(columns[kind]) == 1 else ()
    if len(columns["bid"]) == len(columns["ask"]) == 1:
        return columns["bid"][0], columns["ask"][0]
    left = [column for column, kind in kinds.items() if kind not in ("volume", "other")]
    return tuple(left) if len(left) == 1 and kinds[left[0]] not in ("bid", "ask") else ()
