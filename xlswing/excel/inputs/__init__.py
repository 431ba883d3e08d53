"""Turns a workbook's named tables into deals and scenarios, for the Run button and `xlswing run` alike."""

import contextlib
import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

from xlswing.batch.other_rows import sort_rows
from xlswing.core.errors import SwingError, refusal, show
from xlswing.excel import names
from xlswing.excel.inputs import markets
from xlswing.excel.inputs.deal import sheet_deal
from xlswing.excel.inputs.placed import Lookup, Rows
from xlswing.excel.inputs.term_cells import key_of, labelled, named_curves, with_curve
from xlswing.terms import collect, is_blank
from xlswing.terms.market import Market, is_market_file, own_terms, read_market
from xlswing.terms.schema.names import find_name
from xlswing.terms.vocabulary import MARKET

Terms: TypeAlias = dict[str, Any]


class WorkbookInput(NamedTuple):
    """Each deal overrides `base`, and each scenario changes the result."""

    base: Terms
    deals: list[Terms]
    scenarios: list[Terms]
    subject: str


def missing_name(name: str) -> SwingError:
    remedy = "restore it under Formulas, Name Manager"
    if name in ("StorageContract", "SupplyContract"):
        remedy += ", or if the workbook has no such sheet, start from xlswing new"
    return SwingError(f"the name {name} is missing or broken: {remedy}.")


def has_name(table: Lookup, name: str) -> bool:
    with contextlib.suppress(SwingError):
        return table(name) is not None
    return False


def wants_greeks(table: Lookup, switch: str) -> bool:
    """A deal's switch goes with any row of terms that is deleted beside it."""
    return not has_name(table, switch) or key_of(table(switch)[0][0]) != "no"


def subject_input(table: Lookup, cell: object) -> tuple[str, Terms, list[Terms]]:
    """For what "Apply to" names: its name, the terms that its deals share, and the deals.

    In a workbook of format 2, `table` gives a deal's names on the sheet that `cell` names.
    """
    is_format_1 = not has_name(table, names.MARKETS)
    if key_of(cell) == key_of(names.PORTFOLIO):
        # The model only, so that no deal inherits a contract term unseen.
        return names.PORTFOLIO, collect(table(names.MODEL)) if is_format_1 else {}, _portfolio(table)
    if not is_format_1:
        if not has_name(table, names.DEAL_TERMS):
            raise refusal('"Apply to"', cell, "give the name of a deal's sheet, or Portfolio")
        subject = table(names.DEAL_TERMS).sheet
        own = own_terms(sheet_deal(table).terms)
        # In the deal's row too, so that results say which market they are on.
        market = {MARKET: own[MARKET]} if MARKET in own else {}
        return subject, own, [{"name": subject} | market]
    for subject, (tables, own) in names.FORMAT_1_SHEETS.items():
        if key_of(cell) == key_of(subject):
            pairs = (part for term, name in own.items() for part in (term, table(name)))
            return subject, collect(*map(table, tables), *pairs), [{"name": subject}]
    choices = ", ".join((*names.FORMAT_1_SHEETS, names.PORTFOLIO))
    raise refusal('"Apply to" on the Scenarios sheet', cell, f"choose {choices}")


def _portfolio(table: Lookup) -> list[Terms]:
    deals = list(numbered_rows(table, names.PORTFOLIO).values())
    if not deals:
        raise SwingError("the Portfolio sheet has no deals: enter a row for each under its headings.")
    return deals


def numbered_rows(table: Lookup, sheet: str) -> dict[int, Terms]:
    """The filled rows of the scenario or portfolio table, by their row in it; the headings are row 1.

    Rows of units and totals are not among them.
    """
    headings, *rows = table(sheet + names.TABLE) or [[]]
    _check_headings(headings, rows, sheet)
    curves = named_curves(table(names.CURVES))
    filled = {
        number: [with_curve(heading, cell, curves) for heading, cell in zip(headings, row, strict=True)]
        for number, row in enumerate(rows, start=2)
        if not all(map(is_blank, row))
    }
    texts, kept, _ = sort_rows(list(map(str, headings)), list(filled.values()))
    numbers = list(filled)
    found = {
        numbers[at]: {
            text: cell for text, cell in zip(texts, filled[numbers[at]], strict=True) if not is_blank(cell)
        }
        for at in kept
    }
    if not has_name(table, names.MARKETS):
        return found
    market_named = functools.cache(functools.partial(_market, table))
    return {number: _with_market(row, market_named, sheet) for number, row in found.items()}


def _with_market(row: Terms, market_named: Callable[[object], Market], sheet: str) -> Terms:
    given = {find_name(text)[0]: text for text in row}
    if heading := given.get(MARKET):
        # xlswing run reads a file.
        return row if is_market_file(row[heading]) else row | {heading: market_named(row[heading])}
    if sheet == names.PORTFOLIO and "model" not in given:
        fault = refusal(MARKET, None, "choose one on the Market sheet, or give the deal a model of its own")
        return row | {MARKET: Market("", fault=str(fault))}
    return row


def _market(table: Lookup, name: object) -> Market:
    """Any fault refuses only the rows that name it."""
    try:
        block = markets.find_market(table, name)
        return read_market(markets.market_terms(table, block).terms, labelled(block.part(width=2), MARKET)[0])
    except SwingError as reason:
        return Market(str(name).strip(), fault=str(reason))


def _check_headings(headings: Sequence[Any], rows: Rows, sheet: str) -> None:
    """Cells under no heading, or under a repeated one, would otherwise be dropped without a word."""
    for column, heading in enumerate(headings):
        cell = next((row[column] for row in rows if not is_blank(row[column])), None)
        if cell is not None and is_blank(heading):
            raise SwingError(
                f"column {column + 1} of the {sheet.lower()} table holds {show(cell)} but has no heading: "
                "name its term, or head it notes."
            )
        if cell is not None and headings.count(heading) > 1:
            raise SwingError(f"the {sheet.lower()} table has two columns headed {show(heading)}: keep one.")
