"""The inputs of a workbook of format 1, in which each deal's sheet has its own curve and model."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

from openpyxl.formula import Tokenizer

from xlswing.batch.rows import Heading, read_heading
from xlswing.core.errors import SwingError
from xlswing.excel import names
from xlswing.excel.inputs import Terms
from xlswing.excel.inputs.placed import Placed
from xlswing.excel.inputs.term_cells import key_of
from xlswing.excel.migration.old_book import (
    Carried,
    OldBook,
    as_text,
    deal_sheet,
    sheet_title,
    table_rows,
    term_cell,
    term_label,
    unused,
)
from xlswing.excel.sheets.contents import DealCells, MarketCells
from xlswing.excel.sheets.market import MOST_MARKETS
from xlswing.terms import MODELS, collect, terms_of
from xlswing.terms.scalars.cells import plain
from xlswing.terms.schema.names import find_name

_DATE = "valuation_date"
_OF_SOME_MODEL = {term for model in MODELS for term in terms_of(model)}


def carry(old: OldBook) -> Carried:
    old.read_curves()
    deals, markets, notes = list[DealCells](), list[MarketCells](), list[str]()
    before: dict[str, Terms | SwingError] = {}
    subjects = {key_of(names.PORTFOLIO): names.PORTFOLIO}
    for kind, sheet in _deal_sheets(old):
        title, arguments = sheet_title(sheet, deals), _price_arguments(old, kind, sheet, notes)
        try:
            before[title] = collect(*arguments)
        except SwingError as reason:
            before[title] = reason
        terms = _onto_a_market(title, _terms(old, arguments), markets)
        deals.append(deal_sheet(title, {"name": sheet} | terms, with_greeks=kind != "Supply"))
        subjects.setdefault(key_of(kind), title)

    today = markets[0].terms[_DATE] if markets else None
    markets = [_without_date(market) if market.terms[_DATE] == today else market for market in markets]
    if dated := [market.name for market in markets if _DATE in market.terms]:
        notes.append(f"These markets keep their own valuation_date, over the sheet's: {', '.join(dated)}.")
    portfolio = _with_the_pricers_model(old, old.rows_of(names.PORTFOLIO), notes)
    subject = subjects.get(key_of(old.table(names.SUBJECT)[0][0]), names.PORTFOLIO)
    return Carried(old.contents(today, markets, deals, portfolio, subject), before, notes)


def _deal_sheets(old: OldBook) -> Iterator[tuple[str, str]]:
    """Each with its kind. A copy of a sheet has names of its own, and comes after the sheet."""
    for kind, ((contract, _), _) in names.FORMAT_1_SHEETS.items():
        found = []
        for owner in ("", *old.sheets_with(contract)):
            with contextlib.suppress(SwingError):
                found.append(old.locate(contract, owner)[0])
        yield from ((kind, sheet) for sheet in dict.fromkeys(found))


def _price_arguments(old: OldBook, kind: str, sheet: str, notes: list[str]) -> list[Any]:
    """Those of the sheet's price, since a user could give it a further term only by editing that formula."""
    lists, tables = names.FORMAT_1_SHEETS[kind]
    usual = [*lists, *(word for term, name in tables.items() for word in (f'"{term}"', name))]
    arguments = [_argument(old, word, sheet) for word in usual]
    with contextlib.suppress(SwingError):
        formula = old.formula("SwingPrice" if kind == "Pricer" else f"{kind}Price", sheet)
        try:
            words = _words(formula)
            if list(map(key_of, words)) != list(map(key_of, usual)):
                arguments = [_argument(old, word, sheet) for word in words]
                collect(*arguments)
                notes.append(f"The price on {sheet} was {formula}. Every result now follows those terms.")
        except SwingError:
            arguments = [_argument(old, word, sheet) for word in usual]
            old.remarks[f"the price on {sheet}, which was {formula}"] = None
    return arguments


def _words(formula: str) -> list[str]:
    """The arguments of a SWING_PRICE that has only ranges and constants, and nothing around it."""
    tokens = [token for token in Tokenizer(formula).items if token.type not in ("SEP", "WHITE-SPACE")]
    if len(tokens) < 3 or tokens[0].value.upper() != "SWING_PRICE(":
        raise SwingError("it is another formula")
    if any(token.type != "OPERAND" for token in tokens[1:-1]):
        raise SwingError("an argument is calculated")
    return [token.value for token in tokens[1:-1]]


def _argument(old: OldBook, word: str, sheet: str) -> Any:
    if word.startswith('"'):
        return word[1:-1].replace('""', '"')
    with contextlib.suppress(ValueError):
        return float(word)
    return old.table(word, sheet)


def _terms(old: OldBook, arguments: Sequence[Any]) -> Terms:
    """A later term replaces an earlier one. Only the contract keeps its blanks: the model had dozens."""
    terms: dict[str | None, tuple[str, Any]] = {}
    remaining = iter(arguments)
    for argument in remaining:
        if isinstance(argument, Placed) and len(argument[0]) > 1:
            given = [pair for pair in old.listed(argument).items() if pair[1] is not None or not terms]
        else:
            label, value = term_label(plain(argument)), next(remaining)
            if isinstance(value, Placed):
                is_single = len(old.taken(value)) == len(value[0]) == 1
                value = value[0][0] if is_single else table_rows(value, label)
            given = [(label, term_cell(label, value))]
        for label, value in given:
            if (term := find_name(label)[0]) not in terms or value not in (None, []):
                terms[term] = label, value
    return dict(terms.values())


def _onto_a_market(title: str, terms: Terms, markets: list[MarketCells]) -> Terms:
    """The terms that remain the deal's own. With no date or no curve of two columns, that is all of them."""
    curve, model = terms.get("forward"), _model_terms(terms.get("model"))
    if not (model and terms.get(_DATE) and isinstance(curve, list) and {len(row) for row in curve} == {2}):
        return terms
    shared = {
        name: value
        for name, value in terms.items()
        if name in (_DATE, "model", *model) and value is not None and not isinstance(value, list)
    }
    market = next((each for each in markets if (each.terms, each.curve) == (shared, curve)), None)
    if market is None:
        if len(markets) == MOST_MARKETS:
            return terms
        markets.append(market := MarketCells(unused(title, (each.name for each in markets)), shared, curve))
    own = {name: value for name, value in terms.items() if name not in (*shared, "forward")}
    return {"market": market.name} | own


def _without_date(market: MarketCells) -> MarketCells:
    return market._replace(terms={name: value for name, value in market.terms.items() if name != _DATE})


def _model_terms(model: object) -> tuple[str, ...]:
    try:
        return terms_of(str(plain(model)))
    except SwingError:
        return ()


def _heading(text: str) -> Heading | None:
    try:
        return read_heading(text)
    except SwingError:
        return None


def _with_the_pricers_model(old: OldBook, rows: list[Terms], notes: list[str]) -> list[Terms]:
    """Each row took what it lacked from the Pricer's model, unseen. That is now written in the row."""

    def models(rows: Sequence[Terms]) -> list[Any]:
        return [cell for row in rows for text, cell in row.items() if _heading(text) == ("replace", "model")]

    listed = old.listed(old.table(names.MODEL))
    shared = {name: as_text(old.shelved(name, value)) for name, value in listed.items() if value is not None}
    # A scenario can change the model, and then needs that model's terms.
    in_scenarios = {term for model in models(old.rows_of(names.SCENARIO)) for term in _model_terms(model)}
    columns = {_heading(text): text for row in rows for text in row if not find_name(text)[1]}
    filled, written = [], dict[str, None]()
    for row in rows:
        model = next(iter(models([row])), shared.get("model"))
        unread, own = _OF_SOME_MODEL - in_scenarios - set(_model_terms(model)), set(map(_heading, row))
        taken = {
            name if find_name(name)[1] else columns.get(read_heading(name), name): value
            for name, value in shared.items()
            if read_heading(name) not in own and read_heading(name).term not in unread
        }
        filled.append(row | taken)
        written |= dict.fromkeys(taken)
    if written:
        notes.append(
            "The Portfolio's deals took what they lacked from the Pricer's model. Their prices are the same, "
            f"because those values are now in their rows: {', '.join(written)}. Check that they suit each "
            "deal. To price one on a market, clear them and name the market."
        )
    return filled
