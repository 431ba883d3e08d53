"""The deal on a deal's sheet: its own terms and tables, over those of the market that it names."""

from typing import Any, NamedTuple

from xlswing.core.errors import SwingError
from xlswing.excel import names
from xlswing.excel.inputs import markets
from xlswing.excel.inputs.placed import Lookup, Placed, Rows, fingerprint
from xlswing.excel.inputs.term_cells import add_tables, cited, key_of, labelled, listed_terms, named_curves
from xlswing.terms import TERMS
from xlswing.terms.market import on_market, read_market
from xlswing.terms.vocabulary import LABEL_TERMS, MARKET

NAME = "name"


class SheetDeal(NamedTuple):
    name: str
    market: str
    terms: dict[str, Any]
    places: dict[str, str]
    #: Its own terms that take the place of the market's.
    overrides: tuple[str, ...] = ()

    def cited(self, message: object) -> str:
        return cited(str(message), self.places)


def sheet_deal(table: Lookup) -> SheetDeal:
    listed = table(names.DEAL_TERMS)
    name, (market, row) = labelled(listed, NAME)[0] or listed.sheet, labelled(listed, markets.LABEL)
    own = listed_terms(listed, named_curves(table(names.CURVES)), "Row {}", (NAME, markets.LABEL))
    add_tables(own, table(names.DEAL_TABLES))
    if not market:
        return SheetDeal(name, "", own.terms, own.places)
    try:
        block = markets.find_market(table, market)
    except SwingError as reason:
        raise SwingError(f"Row {row}: {reason}") from None
    shared, known = markets.market_terms(table, block), labelled(block.part(width=2), MARKET)[0]
    places = own.places | shared.places | {term: own.places[term] for term in own.terms}
    try:
        terms = on_market(own.terms | {MARKET: read_market(shared.terms, known)})
    except SwingError as reason:
        raise SwingError(cited(str(reason), places)) from None
    overrides = [
        term
        for term in own.terms
        if term not in LABEL_TERMS and (term in shared.terms or TERMS[term].group == "model")
    ]
    return SheetDeal(name, known, terms, places, tuple(overrides))


def deal_fingerprint(table: Lookup) -> str:
    """Of the cells that the deal reads, so that an edit to another market or curve leaves it fresh."""
    read: list[Rows] = [table(names.DEAL_TERMS), table(names.DEAL_TABLES)]
    try:
        if market := labelled(table(names.DEAL_TERMS), markets.LABEL)[0]:
            read += [markets.find_market(table, market), table(names.MARKET_DATE)]
        words = {
            key_of(row[1]) for cells in read if isinstance(cells, Placed) for row in cells if len(row) > 1
        }
        read += [[[name], *rows] for name, rows in named_curves(table(names.CURVES)).items() if name in words]
    except SwingError as reason:
        # Or the stored refusal would outlast its cause.
        read.append([[str(reason)]])
    return fingerprint(*read)
