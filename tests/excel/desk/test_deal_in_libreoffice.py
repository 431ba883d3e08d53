"""A copy of a deal's sheet is a second deal, and a sheet whose formulas cannot run shows no OK."""

import io

import openpyxl
import pytest

from tests.excel.template import template
from xlswing.excel.formulas import FORMULAS
from xlswing.excel.reading import read_workbook

COPYING = """Attribute VB_Name = "Copying"
Public Sub CopyGas()
    ThisComponent.Sheets.copyByName "Gas", "Second gas", 1
    ThisComponent.CurrentController.setActiveSheet ThisComponent.Sheets.getByName("Second gas")
End Sub
"""


def test_a_copied_sheet_is_a_second_deal(office, tmp_path):
    with office.open(template(), {"Copying": COPYING}, as_excel=False) as book:
        first = book["GasPrice"]
        book.run("CopyGas")
        book["Second gas!N42"] = "max_daily"
        assert book.rows("Second gas!N43:P43") == [["date or period", "value", ""]]
        book["Second gas!N44"] = [["2027-10-01", "2028-09-30", 6000]]
        assert book.rows("Second gas!N43:P43") == [["first date", "last date", "value"]]
        book["Second gas!C18"] = None
        book["Second gas!C13"] = 32.25
        book["Second gas!B44"] = [["Oct-27", "Oct-27", 0, 99_000]]
        assert book["Second gas!J5"].startswith("Stale") and book["Gas!J5"].startswith("Up to date")
        book.run("CalculateDeal")
        assert book.messages() == []
        assert (book["Second gas!J3"], book["Second gas!J5"][:10]) == ("OK", "Up to date")
        second = book["Second gas!C3"]
        assert book["GasPrice"] == first and book["Gas!J5"].startswith("Up to date")
        book["MarketDate"] = "2027-09-30"
        assert book["Second gas!J5"].startswith("Stale") and book["Gas!J5"].startswith("Stale")
        book["MarketDate"] = "2027-10-01"
        book.save(tmp_path / "saved.xlsm")
    terms = read_workbook(tmp_path / "saved.xlsm", "Second gas").base
    assert terms["strike"] == 32.25 and "period_limits" in terms
    assert second == pytest.approx(FORMULAS["SWING_PRICE"].function(terms), rel=1e-9)


def test_stored_values_are_what_recalculation_gives(office):
    """But for the live texts, and the Market sheet that shows them, which depend on the load."""
    formulas, stored = (
        openpyxl.load_workbook(io.BytesIO(template()), data_only=only) for only in (False, True)
    )
    with office.open(template(), as_excel=False) as book:
        book.recalculate()
        for sheet in (sheet for sheet in formulas if sheet.title not in ("Market", "Runs")):
            cells = [
                cell
                for cell in sheet._cells.values()
                if cell.data_type == "f" and "SwingLive" not in cell.value
            ]
            if not cells:
                continue
            corner = sheet.cell(max(cell.row for cell in cells), max(cell.column for cell in cells))
            live = book.rows(f"{sheet.title}!A1:{corner.coordinate}")
            for cell in cells:
                saved = stored[sheet.title][cell.coordinate].value
                expected = pytest.approx(saved, rel=1e-9) if isinstance(saved, float) else saved
                assert live[cell.row - 1][cell.column - 1] == ("" if saved is None else expected), (
                    f"{sheet.title}!{cell.coordinate}"
                )


def test_with_no_python_no_sheet_says_ok(office):
    with office.open(template()) as book:
        book.break_python()
        book.recalculate()
        for place in ("Gas!J3", "Storage!J3", "PortfolioState", "ScenarioState"):
            assert book[place].startswith("Not live"), place
        assert book["GasPrice"] == "#N/A" and book["Gas!J5"].startswith("Stale")
        book.break_python(False)
