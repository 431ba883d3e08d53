"""Which of several columns of numbers holds a term's values."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from xlswing.core.errors import SwingError, refusal, show
from xlswing.terms.finder.columns import SAMPLE, is_curve, number_in
from xlswing.terms.finder.headings import (
    PRICE_KINDS,
    VALUE_HEADINGS,
    Heading,
    heading_word,
    kind_of,
    names_quantity,
    traits_of,
)
from xlswing.terms.scalars.cells import cell_at, listed
from xlswing.terms.scalars.products import are_one_product
from xlswing.terms.vocabulary import STATED_CURVES, TERMS

#: Kinds of price, best first, and why the other columns give way to each.
_PREFERRED = {
    "mid": "a mid is read first",
    "settle": "a settlement price is read first",
    "nodal": "the whole nodal price is read",
    "close": "a close is read first",
}


class Values(NamedTuple):
    """One column, or a bid and an ask. `reason` is why the other columns of numbers are not read."""

    columns: tuple[int, ...]
    reason: str = ""


def find_values(
    name: str, header: Sequence[Any], filled: Sequence[int], cells_of: Callable[[int], Sequence[Any]]
) -> Values:
    """`filled` are the columns that hold numbers."""
    headings = {column: cell_at(header, column) for column in filled}
    if not filled:
        raise SwingError(f"{name} has no values: give rows of date and value.")
    if name in STATED_CURVES:
        return _stated(name, headings)
    if len(filled) == 1:
        _check_no_better_column(name, header, filled[0])
        return Values((filled[0],))
    if not all(type(heading) is str for heading in headings.values()):
        raise SwingError(
            f"{name} has {len(filled)} columns of numbers: keep one, or head the right one Price. "
            "In a file, put a number with a decimal comma in quotes."
        )
    timed = (at for at in filled if Heading.of(headings[at]).is_time)
    counts = [at for at in timed if not any(number_in(cell) % 1 > 0 for cell in cells_of(at)[:SAMPLE])]
    choices = _prices(name, headings, counts)
    if isinstance(choices, Values):
        return choices
    if len(choices) > 1 and all(cells_of(column) == cells_of(choices[0]) for column in choices[1:]):
        return Values((choices[0],), "it holds the same values, or no prices")
    option = ', or give the option "column"' if name == "history" else ""
    raise SwingError(
        f"{name} has {len(filled)} columns of numbers ({listed(headings.values())}): keep one, head the "
        "right one Price, or put the start of its heading after the file's name, as in "
        f"prices.csv#HEADING{option}."
    )


def _prices(name: str, headings: Mapping[int, str], counts: list[int]) -> Values | list[int]:
    """The columns that the headings pick, or else those that are left to choose from.

    `counts` are the columns that number years, weeks or the like.
    """
    kinds = {at: "other" if at in counts else kind_of(name, text) for at, text in headings.items()}

    def headed(word: str) -> list[int]:
        return [at for at, text in headings.items() if heading_word(text) == word]

    def of_kind(kind: str) -> list[int]:
        return [at for at in kinds if kinds[at] == kind]

    if of_kind("volume") and any(map(of_kind, PRICE_KINDS)):
        # Beside a volume and a price, a value is their product.
        kinds |= dict.fromkeys(headed("value"), "volume")
    one_product = are_one_product(headings.values())
    for word in (name, *VALUE_HEADINGS):
        gives_way = word == "close" and one_product and any(map(of_kind, ("mid", "settle", "nodal")))
        if len(found := headed(word)) == 1 and kinds[found[0]] != "volume" and not gives_way:
            reason = _PREFERRED.get(str(kinds[found[0]]), f"{show(headings[found[0]])} is read first")
            return Values((found[0],), reason)
    left = [at for at in kinds if kinds[at] not in ("volume", "other")]
    if not one_product:
        return left
    for kind, reason in _PREFERRED.items():
        if found := of_kind(kind):
            return Values((found[0],), reason) if len(found) == 1 else found
    if len(of_kind("bid")) == len(of_kind("ask")) == 1:
        return Values((*of_kind("bid"), *of_kind("ask")), "the middle of bid and ask is read first")
    if len(left) == 1 and kinds[left[0]] not in ("bid", "ask"):
        return Values((left[0],), "it is a volume, a change, a high or the like")
    return left


def _check_no_better_column(name: str, header: Sequence[Any], only: int) -> None:
    """With its prices blank, a table of settlements still has volumes and changes."""
    if is_curve(name) and kind_of(name, cell_at(header, only)) in ("volume", "other", "bid", "ask"):
        for column, heading in enumerate(header[1:], 1):
            if column != only and kind_of(name, heading) in (*PRICE_KINDS, "bid", "ask"):
                raise refusal(f"an empty column of {name}", heading, "fill it in, or delete it")
    if name in ("forward", "strike", "index_forward") and names_quantity(heading := cell_at(header, only)):
        raise refusal(f"the heading of {name}", heading, "that is a quantity; give prices, headed Price")


def _stated(name: str, headings: Mapping[int, Any]) -> Values:
    """In a table of limits, costs and losses, the column that names the term or else describes it best."""
    reason, alone = "it is for another term", len(headings) == 1
    named = [column for column, heading in headings.items() if heading_word(heading) == name]
    if len(named) == 1:
        return Values((named[0],), reason)
    own = traits_of(name) | {2: TERMS[name].term.unit}
    scores = {}
    for column, heading in headings.items():
        traits = traits_of(heading)
        opposed = any(own.get(at, way) != way for at, way in traits.items() if at < 2 or not alone)
        if opposed and alone:
            raise refusal(f"the heading of {name}", heading, "that is another term; give this one's column")
        if not opposed and (alone or heading_word(heading) not in STATED_CURVES):
            scores[column] = len(own.items() & traits.items()) + (heading_word(heading) == "value")
    best = [column for column, score in scores.items() if score == max(scores.values())]
    if len(best) == 1 and (alone or scores[best[0]]):
        return Values((best[0],), reason)
    choices = f" ({listed(headings.values())})" if any(headings.values()) else ""
    raise SwingError(
        f"{name} has {len(headings)} columns of numbers{choices}: keep one, or head the right one {name}."
    )
