"""The inputs of a workbook of format 2, which keep their places."""

from xlswing.core.errors import SwingError
from xlswing.excel import names
from xlswing.excel.inputs import Terms, has_name, markets, wants_greeks
from xlswing.excel.inputs.deal import NAME, sheet_deal
from xlswing.excel.inputs.hints import table_body
from xlswing.excel.inputs.placed import Placed
from xlswing.excel.inputs.term_cells import key_of
from xlswing.excel.migration.old_book import (
    Carried,
    OldBook,
    deal_sheet,
    sheet_title,
    table_rows,
    term_cell,
    term_label,
)
from xlswing.excel.sheets.contents import DealCells, MarketCells
from xlswing.excel.sheets.deal_inputs import TERMS_NOTE, TERMS_TITLE
from xlswing.terms import is_blank


def carry(old: OldBook) -> Carried:
    old.read_curves()
    deals: list[DealCells] = []
    before: dict[str, Terms | SwingError] = {}
    subject, applied_to = names.PORTFOLIO, key_of(old.table(names.SUBJECT)[0][0])
    for sheet in old.sheets_with(names.DEAL_TERMS):
        old.deal_sheet, title = sheet, sheet_title(sheet, deals)
        try:
            before[title] = sheet_deal(old.table).terms
        except SwingError as reason:
            before[title] = reason
        listed = old.table(names.DEAL_TERMS).part()
        listed[:] = [[None, row[1]] if row[0] in (TERMS_TITLE, TERMS_NOTE) else row for row in listed]
        terms = old.listed(listed, (NAME, markets.LABEL))
        deal = deal_sheet(title, terms, wants_greeks(old.table, names.DEAL_GREEKS))
        deals.append(deal._replace(tables=_tables(old, old.table(names.DEAL_TABLES)) | dict(deal.tables)))
        if key_of(sheet) == applied_to:
            subject = title
    today = term_cell("valuation_date", old.taken(old.table(names.MARKET_DATE))[0][0])
    named = [_market(old, name, block) for name, block in markets.market_blocks(old.table(names.MARKETS))]
    contents = old.contents(today, named, deals, old.rows_of(names.PORTFOLIO), subject)
    if not has_name(old.table, names.HISTORY):
        return Carried(contents, before)
    note = "The history on the Analysis sheet. That sheet's other choices start afresh."
    return Carried(contents._replace(history=table_rows(old.taken(old.table(names.HISTORY)))), before, [note])


def _tables(old: OldBook, cells: Placed) -> Terms:
    tables: Terms = {}
    for block in cells.blocks():
        titles, body = [cell for cell in block[0] if not is_blank(cell)], old.taken(table_body(block))
        if len(titles) == 1 and (label := term_label(titles[0])):
            tables[label] = table_rows(body, label)
        elif not body.is_empty:
            old.remarks[f"the table in column {block.letter} of {cells.sheet}"] = None
    return tables


def _market(old: OldBook, name: str, block: Placed) -> MarketCells:
    listed = old.listed(block.part(1))
    terms = {
        term: old.shelved(f"{name} {term}", value) for term, value in listed.items() if value is not None
    }
    return MarketCells(name, terms, table_rows(old.taken(block.part(1, markets.delivery_column(block)))))
