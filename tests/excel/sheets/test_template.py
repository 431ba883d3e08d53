"""What the template shows before any macro has run."""

import io
import zipfile

import pytest

from tests.excel.template import cell, opened, stored_cells, template
from tests.reference import CASES
from xlswing.batch.rows import overlaid, value_row
from xlswing.excel import FORMAT_VERSION
from xlswing.excel.formulas import FORMULAS
from xlswing.excel.reading import read_workbook

PUT = CASES["put-five-rights"]


@pytest.fixture(scope="module")
def book():
    return opened()


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("template") / "swing.xlsm"
    path.write_bytes(template())
    return path


def rows_of(book, name):
    """Down to the first row that is empty."""
    corner, rows = cell(book, name), []
    for row in corner.parent.iter_rows(corner.row, None, corner.column, corner.column + 2, values_only=True):
        if not any(row):
            break
        rows.append(row)
    return rows


def test_the_pricer_holds_the_reference_case(book, path):
    assert PUT["terms"].items() <= read_workbook(path, "Pricer").base.items()
    assert cell(book, "SwingPrice").value == pytest.approx(PUT["price"], rel=1e-4)
    greeks = {row[0]: row[1] for row in rows_of(book, "Pricer!DealSensitivities")}
    assert {name: greeks[name] for name in PUT["greeks"]} == pytest.approx(PUT["greeks"], rel=2e-3)


def test_every_formula_has_a_value_and_none_is_an_error(book):
    for sheet in opened(data_only=False):
        values = [book[sheet.title][each.coordinate] for each in stored_cells(sheet) if each.data_type == "f"]
        # openpyxl reads a formula's empty text as no value, but of the type str.
        assert all(each.value is not None or each.data_type == "str" for each in values)
        errors = [each.coordinate for each in values if each.data_type == "e"]
        assert sheet.sheet_state == "hidden" or errors == [], sheet.title


def test_excel_is_not_asked_to_recalculate_on_opening(book):
    with zipfile.ZipFile(io.BytesIO(template())) as package:
        assert b"fullCalcOnLoad" not in package.read("xl/workbook.xml")
    assert book.defined_names["xlswing_format"].value == str(FORMAT_VERSION)


def test_every_sample_scenario_applies_to_every_sample_deal(path):
    base, deals, scenarios, _ = read_workbook(path, "Portfolio")
    for deal in deals:
        for scenario in scenarios:
            terms = overlaid(base, deal | {"tolerance": 0.05})
            assert value_row(terms, scenario, False).status == "OK", (deal["name"], scenario)


@pytest.mark.parametrize(("sheet", "within"), [("Gas", 1e-4), ("Storage", 1e-3), ("Supply", 1e-3)])
def test_cash_flows_add_up_to_the_price(book, sheet, within):
    headings, *months = rows_of(book, f"{sheet}!DealMonths")
    cash = sum(month[headings.index("cash flow")] or 0 for month in months)
    assert cash == pytest.approx(cell(book, f"{sheet}Price").value, rel=within)


def test_the_gas_deals_months_take_what_its_totals_allow(book, path):
    terms, (_, *months) = read_workbook(path, "Gas").base, rows_of(book, "Gas!DealMonths")
    assert len(months) == 12
    assert terms["min_total"] < sum(volume for _, volume, _ in months) < terms["max_total"]


def test_the_supply_sheet_shows_the_reports_rows_of_banks(book, path):
    report = FORMULAS["SWING_REPORT"].function(read_workbook(path, "Supply").base)
    banks = dict([row for row in report if not row[0].endswith("read as") and row[0]][-5:])
    shown = {row[0]: row[1] for row in rows_of(book, "Supply!DealReport")}
    assert {name: shown[name] for name in banks} == pytest.approx(banks)


def test_no_rule_shows_a_date_on_the_curves_sheet_as_a_number():
    sheet = opened(data_only=False)["Curves"]
    dates = [cell.coordinate for cell in stored_cells(sheet) if cell.is_date]
    assert dates and not [date for date in dates for each in sheet.conditional_formatting if date in each]
