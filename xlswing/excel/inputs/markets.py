"""The named markets on the Market sheet."""

import contextlib
import itertools
from collections.abc import Iterator

from xlswing.core.errors import SwingError, refusal
from xlswing.excel import names
from xlswing.excel.inputs.placed import Lookup, Placed, Sourced
from xlswing.excel.inputs.term_cells import add_table, key_of, labelled, listed_terms, named_curves
from xlswing.terms import TERMS, is_blank, terms_of
from xlswing.terms.scalars.cells import plain
from xlswing.terms.scalars.words import spelling

LABEL = "market"
#: As laid out, a market has names and values, a gap, the delivery periods, and the curves that go by them.
DELIVERY, WIDTH = 3, 7


def market_blocks(markets: Placed) -> Iterator[tuple[str, Placed]]:
    """Each market that has a name, and its cells up to the next one's, since columns may be inserted."""
    for first, end in itertools.pairwise([*_headed(markets, LABEL), len(markets[0])]):
        block = markets.part(0, first, end - first)
        if end - first > 1 and (name := labelled(block.part(width=2), LABEL)[0]):
            yield name, block


def delivery_column(block: Placed) -> int:
    return next((at for at in _headed(block, "delivery") if at > 1), DELIVERY)


def _headed(cells: Placed, heading: str) -> list[int]:
    """The columns with that heading. A market may itself be named so."""
    found: list[int] = []
    for at, cell in enumerate(cells[0]):
        if isinstance(cell, str) and spelling(cell) == heading and at - 1 not in found:
            found.append(at)
    return found


def find_market(table: Lookup, name: object) -> Placed:
    blocks = list(market_blocks(table(names.MARKETS)))
    found = [block for other, block in blocks if key_of(other) == key_of(name)]
    if len(found) > 1:
        raise refusal(LABEL, name, "the Market sheet has two of that name; rename one")
    if not found:
        known = ", ".join(other for other, _ in blocks) or "none yet"
        raise refusal(LABEL, name, f"choose one on the Market sheet ({known}), or add it there")
    return found[0]


def market_terms(table: Lookup, block: Placed) -> Sourced:
    """The terms of other models are left out, since the sheet hides them."""
    name, listed = labelled(block.part(width=2), LABEL)[0], block.part(width=2)
    place = f"{block.sheet} sheet, {name}"
    found = listed_terms(listed, named_curves(table(names.CURVES)), place + ", row {}", (LABEL,))
    # Reading the deal refuses a model that is missing or unknown.
    with contextlib.suppress(SwingError):
        own = ("model", *terms_of(str(plain(found.terms.get("model")))))
        for term in [term for term in found.terms if TERMS[term].group == "model" and term not in own]:
            del found.terms[term]
    delivery = delivery_column(block)
    for column in range(delivery + 1, len(block[0])):
        values = block.part(0, column, 1)
        if values.part(1).is_empty:
            continue
        # A period may have a price and no vol, but a price that is left out is a slip for its reader to find.
        rows = [
            [None, None] if is_blank(row[column]) and any(map(plain, row[delivery + 1 :])) else
            [row[delivery], row[column]]
            for row in block[1:]
        ]  # fmt: skip
        curve = Placed.at(rows, block.sheet, block.top + 1, values.left).numbered(name)
        add_table(found, block[0][column], curve, f"{place}, column {values.letter}")
    date = table(names.MARKET_DATE)
    if "valuation_date" not in found.terms:
        found.places["valuation_date"] = f"{date.sheet} sheet, row {date.top}"
        if not is_blank(date[0][0]):
            found.terms["valuation_date"] = date[0][0]
    return found
