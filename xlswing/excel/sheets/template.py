"""The workbook that `xlswing new` writes."""

from xlswing.excel.sheets.analysis import write_analysis
from xlswing.excel.sheets.contents import Contents
from xlswing.excel.sheets.deal import write_deal
from xlswing.excel.sheets.layout import Book
from xlswing.excel.sheets.live import write_readiness
from xlswing.excel.sheets.market import write_market
from xlswing.excel.sheets.parts import finish_with_macros
from xlswing.excel.sheets.runs import write_curves, write_runs
from xlswing.excel.sheets.samples import SAMPLES
from xlswing.excel.sheets.vocabulary import write_vocabulary


def template_bytes() -> bytes:
    return workbook_bytes(SAMPLES)


def workbook_bytes(contents: Contents) -> bytes:
    """It opens on its first deal."""
    first, *others = (deal.sheet for deal in contents.deals)
    book = Book(
        "Swing option pricer",
        (first, "Market", *others, "Portfolio", "Scenarios", "Analysis", "Curves", "Terms", "Runs"),
    )
    sheets, record = book.sheets, book.sheets["Runs"]
    write_vocabulary(sheets["Terms"])
    write_readiness(record.area(0, 1))
    write_curves(sheets["Curves"], contents.curves)
    write_market(sheets["Market"], contents.valuation_date, contents.markets, record)
    for deal in contents.deals:
        write_deal(sheets[deal.sheet], deal)
    write_runs(sheets["Scenarios"], sheets["Portfolio"], record, contents)
    write_analysis(sheets["Analysis"], record, contents)
    record.page.hide()
    return finish_with_macros(book)
