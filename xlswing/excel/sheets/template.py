"""The workbook that `xlswing new` writes."""

from xlswing.excel.sheets.analysis import write_analysis
from xlswing.excel.sheets.contents import Contents
from xlswing.excel.sheets.curves import write_curves
from xlswing.excel.sheets.deal import write_deal
from xlswing.excel.sheets.layout import Book
from xlswing.excel.sheets.live import write_readiness
from xlswing.excel.sheets.market import write_market
from xlswing.excel.sheets.parts import finish_with_macros
from xlswing.excel.sheets.portfolio import write_portfolio
from xlswing.excel.sheets.samples import SAMPLES
from xlswing.excel.sheets.scenarios import write_scenarios
from xlswing.excel.sheets.vocabulary import write_vocabulary

_OTHER_SHEETS = ("Portfolio", "Hedges", "Scenarios", "Analysis", "Curves", "Terms", "Runs")

FIXED_SHEETS = ("Market", *_OTHER_SHEETS)


def template_bytes() -> bytes:
    return workbook_bytes(SAMPLES)


def workbook_bytes(contents: Contents) -> bytes:
    """It opens on its first deal."""
    first, *others = (deal.sheet for deal in contents.deals)
    book = Book(
        "Swing option pricer",
        (first, FIXED_SHEETS[0], *others, *FIXED_SHEETS[1:]),
    )
    sheets, record = book.sheets, book.sheets["Runs"]
    write_vocabulary(sheets["Terms"])
    write_readiness(record.area(0, 1))
    write_curves(sheets["Curves"], contents.curves)
    write_market(sheets["Market"], contents.valuation_date, contents.markets, record)
    for deal in contents.deals:
        write_deal(sheets[deal.sheet], deal)
    write_portfolio(sheets["Portfolio"], sheets["Hedges"], record, contents)
    write_scenarios(sheets["Scenarios"], record, contents)
    write_analysis(sheets["Analysis"], record, contents)
    record.page.hide()
    return finish_with_macros(book)
