"""Which column of a table of limits, costs and losses is a term's, by the headings."""

import re
from collections.abc import Sequence
from typing import Any

from xlswing.core.errors import SwingError, refusal, show
from xlswing.terms.finder.layout import heading_word
from xlswing.terms.scalars.cells import cell_at, with_units
from xlswing.terms.scalars.words import LONGEST_WORD
from xlswing.terms.vocabulary import STATED_CURVES, TERMS

#: Words that tell terms apart. Those in one group exclude each other.
_GROUPS = (
    {"least": r"\b(min|minimum|least|lower|floor)\b", "most": r"\b(max|maximum|most|upper|cap)\b"},
    {"in": r"\binj", "out": r"\b(withdr|wd\b|wth)"},
    {
        "price per unit": r"\b(costs?|fees?|price|penalty|refund)\b",
        "fraction": r"\b(loss|losses|fuel)\b",
        "quantity": r"\b(volume|quantity|qty|limit)\b",
    },
)


def traits_of(text: object) -> dict[int, str]:
    """For each group that the text speaks of in one way, that way."""
    if type(text) is not str:
        return {}
    words = re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", text[:LONGEST_WORD]).lower()
    found = [[way for way, pattern in group.items() if re.search(pattern, words)] for group in _GROUPS]
    return {at: ways[0] for at, ways in enumerate(found) if len(ways) == 1}


def joined_header(upper: list[Any], lower: list[Any]) -> list[Any]:
    """The header of two rows: the lower, unless it only gives units for the names in the upper."""
    if any(traits_of(cell) or heading_word(cell) in STATED_CURVES for cell in lower):
        return lower
    return with_units(upper, lower)


def stated_column(name: str, header: Sequence[Any], filled: Sequence[int]) -> int:
    """Of the columns that hold numbers, the one that names the term or else describes it best."""
    headings = {column: cell_at(header, column) for column in filled}
    named = [column for column, heading in headings.items() if heading_word(heading) == name]
    if len(named) == 1:
        return named[0]
    own = traits_of(name) | {2: TERMS[name].term.unit}
    scores = {}
    for column, heading in headings.items():
        traits = traits_of(heading)
        opposed = any(own.get(at, way) != way for at, way in traits.items() if at < 2 or len(filled) > 1)
        if opposed and len(filled) == 1:
            raise refusal(f"the heading of {name}", heading, "that is another term; give this one's column")
        if not opposed and (len(filled) == 1 or heading_word(heading) not in STATED_CURVES):
            scores[column] = len(own.items() & traits.items()) + (heading_word(heading) == "value")
    best = [column for column, score in scores.items() if score == max(scores.values())]
    if len(best) == 1 and (len(filled) == 1 or scores[best[0]]):
        return best[0]
    listed = f" ({show(list(headings.values()))})" if any(headings.values()) else ""
    raise SwingError(
        f"{name} has {len(filled)} columns of numbers{listed}: keep one, or head the right one {name}."
    )
