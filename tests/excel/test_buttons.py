"""A deal's sheet on the path that its VBA takes in Excel, through xlwings' real conversion."""

import datetime as dt
import io
import zipfile

import pytest
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, to_excel

import xlswing
from tests.excel.desk.cells import CURVE, SWING, TODAY, TTF
from tests.excel.template import cell, opened, term_cell
from xlswing.excel.addin import with_parts
from xlswing.excel.sheets.contents import Contents, DealCells, MarketCells
from xlswing.excel.sheets.template import workbook_bytes

SHEETS = "Gas", "Ann's deal"
PROBE = """
Public Sub ShowSheet(ByVal title As String)
    ThisWorkbook.Worksheets(title).Activate
End Sub
"""


@pytest.fixture(scope="module")
def small():
    terms = {"name": "Small", "market": "TTF"} | SWING
    deals = [DealCells(sheet, terms, {}, with_greeks=False) for sheet in SHEETS]
    markets, scenarios = [MarketCells("TTF", TTF, CURVE)], [{"name": "Up", "vol shift": 0.1}]
    return workbook_bytes(Contents(TODAY, markets, deals, [terms], scenarios, {}, SHEETS[1]))


def from_1904(workbook):
    """Its cells keep their numbers, as when the option is ticked in Excel."""
    with zipfile.ZipFile(io.BytesIO(workbook)) as package:
        part = package.read("xl/workbook.xml").replace(b"<workbookPr ", b'<workbookPr date1904="1" ')
    return with_parts(workbook, {"xl/workbook.xml": part})


def place(each):
    return f"{each.parent.title}!{each.coordinate}"


def in_python(**changes):
    terms = TTF | {"valuation_date": TODAY, "forward": CURVE} | SWING | changes
    return pytest.approx(xlswing.price(*xlswing.from_terms(terms)[:2]).value, rel=1e-9)


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH], ids=["1900", "1904"])
def test_the_live_cell_and_the_buttons(office, small, epoch):
    stored, own, end = opened(small), SHEETS[1], dt.datetime(2027, 12, 31)

    def shown(name, *at, sheet=own):
        return book[place(cell(stored, f"{sheet}!{name}", *at))]

    def type_in(term, value):
        """A busy machine may need several tries to answer at once."""
        for _ in range(100):
            book[place(term_cell(stored, f"{own}!DealTerms", term))] = value
            if not shown("DealStatus").startswith("Stale"):
                return

    with office.open(from_1904(small) if epoch == MAC_EPOCH else small, {"Probe": PROBE}) as book:
        book["MarketDate"] = to_excel(TODAY, epoch)
        type_in("start", to_excel(TODAY, epoch))
        type_in("maturity", to_excel(end, epoch))
        assert (book["SwingRuns"], shown("DealStatus")) == ("OK", "OK")
        assert shown("DealPrice") == in_python(maturity=end)
        assert shown("DealState").startswith("Stale")

        book.run("ShowSheet", own)
        book.run("CalculateDeal")
        assert book.messages() == [] and shown("DealState").startswith("Up to date")
        months = [dt.datetime(2027, month, 1) for month in (10, 11, 12)]
        assert [shown("DealMonths", row, 0) for row in range(4)] == [
            "month",
            *(to_excel(m, epoch) for m in months),
        ]
        cash = sum(shown("DealMonths", row, 2) for row in (1, 2, 3))
        assert cash == pytest.approx(shown("DealPrice"), rel=1e-3)
        assert shown("DealMonths", 3, 0, sheet="Gas") == ""

        book.run("ShowSheet", "Gas")
        book.run("RunScenarios")
        headings, first = book.rows("ScenarioResults", 2)
        assert first[headings.index("price")] == in_python(maturity=end, vol=0.7)
        assert book["ScenarioState"].startswith("OK")

        # Its tables are now of one cell, which xlwings hands over with no dimension.
        type_in("strike", "=1/0")
        book.run("ShowSheet", own)
        book.run("CalculateDeal")
        assert "strike" in shown("DealStatus") and "#DIV/0!" in shown("DealStatus")
        assert (shown("DealPrice"), shown("DealMonths", 1, 0), book.messages()) == ("#N/A", "", [])

        book.run("ShowSheet", "Curves")
        book.run("CalculateDeal")
        assert "not on this sheet" in book.messages()[0]
