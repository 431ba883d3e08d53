"""What the template shows before any macro has run."""

import io
import zipfile

import pytest

from tests.excel.template import cell, opened, tables, template, term_cell
from tests.reference import CASES
from xlswing.batch.rows import overlaid, value_row
from xlswing.excel import FORMAT_VERSION
from xlswing.excel.formulas import FORMULAS
from xlswing.excel.inputs import base_terms, numbered_rows, subject_deals
from xlswing.excel.sheets.charts import sampled, summed_months
from xlswing.excel.sheets.layout import Book
from xlswing.terms import MODELS, TERMS, collect

PUT = CASES["put-five-rights"]


@pytest.fixture(scope="module")
def book():
    return opened()


@pytest.fixture(scope="module")
def named():
    return tables()


def test_opens_on_the_reference_case(book, named):
    assert PUT["terms"].items() <= collect(named["Contract"], named["Model"]).items()
    assert cell(book, "SwingPrice").value == pytest.approx(PUT["price"], rel=1e-4)
    at_the_money = next(row for row in book["Grid"].iter_rows(min_col=2, values_only=True) if row[0] == 100)
    assert at_the_money[1:6] == pytest.approx(PUT["by_rights"], rel=1e-4)
    today = [each.value for each in book["Boundaries"]["C7:G7"][0]]
    assert today == pytest.approx([69.123, 71.389, 73.304, 75.084, 76.824], rel=1e-3)
    greeks = {row[0]: row[1] for row in book["Pricer"].iter_rows(min_col=7, values_only=True)}
    assert {name: greeks[name] for name in PUT["greeks"]} == pytest.approx(PUT["greeks"], rel=2e-3)


def test_every_formula_has_a_value_and_none_is_an_error(book):
    for sheet in opened(data_only=False):
        values = [
            book[sheet.title][each.coordinate] for row in sheet for each in row if each.data_type == "f"
        ]
        assert all(each.value is not None for each in values)
        assert sheet.sheet_state == "hidden" or all(each.data_type != "e" for each in values)


def test_excel_is_not_asked_to_recalculate_on_opening(book):
    with zipfile.ZipFile(io.BytesIO(template())) as package:
        assert b"fullCalcOnLoad" not in package.read("xl/workbook.xml")
    assert book.defined_names["xlswing_format"].value == str(FORMAT_VERSION)


def test_model_table_lists_every_term_and_offers_every_model(book, named):
    listed = {name for name, _ in named["Model"] if name}
    assert listed == {name for name, entry in TERMS.items() if entry.group in ("model", "method")}
    chooser = term_cell(book, "Model", "model").coordinate
    [rule] = [rule for rule in book["Pricer"].data_validations.dataValidation if chooser in rule.sqref]
    assert rule.formula1.strip('"').split(",") == list(MODELS)


@pytest.mark.parametrize("model", [model for model in MODELS if model != "multi-factor"])
def test_choosing_a_model_needs_no_other_change(named, model):
    # Spikes are priced on dates only.
    dates = ("exercise", 12) if model == "spike" else ()
    assert FORMULAS["SWING_CHECK"].function(named["Contract"], named["Model"], "model", model, *dates) == "OK"


def test_every_sample_scenario_applies_to_every_sample_deal(named):
    for deal in subject_deals(named.get, "Portfolio"):
        terms = overlaid(base_terms(named.get, "Portfolio"), deal | {"tolerance": 0.01})
        for scenario in numbered_rows(named.get, "Scenario").values():
            assert value_row(terms, scenario, False).status == "OK", (deal["name"], scenario)


def test_gas_cash_flows_add_up_to_the_price(book):
    rows = list(book["Gas"].iter_rows(values_only=True))
    top, left = next((i, row.index("cash flow")) for i, row in enumerate(rows) if "cash flow" in row)
    months = [row[left - 1 : left + 1] for row in rows[top + 1 :] if row[left] is not None]
    assert len(months) == 12
    assert sum(cash for _, cash in months) == pytest.approx(cell(book, "GasPrice").value, rel=1e-4)
    least, most = (term_cell(book, "GasContract", name).value for name in ("min_total", "max_total"))
    assert least == 0.8 * most < sum(volume for volume, _ in months) < most


def table_under(sheet, heading):
    rows = list(sheet.iter_rows(values_only=True))
    top, left = next((i, row.index(heading)) for i, row in enumerate(rows) if heading in row)
    return [row[left : left + 5] for row in rows[top + 1 :] if row[left] not in (None, " ")]


@pytest.mark.parametrize("sheet", ["Storage", "Supply"])
def test_cash_flows_add_up_to_the_price(book, sheet):
    cash = sum(row[0] for row in table_under(book[sheet], "cash flow"))
    assert cash == pytest.approx(cell(book, f"{sheet}Price").value, rel=1e-3)


def test_the_supply_sheet_shows_the_reports_rows_of_banks(book, named):
    report = FORMULAS["SWING_REPORT"].function(base_terms(named.get, "Supply"))
    report = [row for row in report if not row[0].endswith("read as") and row[0]]
    shown = table_under(book["Supply"], "Clauses and expected banks")
    assert [list(row[:2]) for row in shown] == [[name, pytest.approx(value)] for name, value in report[-5:]]


def test_the_supply_sheet_takes_an_index_from_its_own_cells(named):
    changes = {"index": "month-ahead", "strike": 0.25, "maturity": "2029-09-30"}
    contract = [[name, changes.get(name, value)] for name, value in named["SupplyContract"]]
    edited = named | {"SupplyContract": contract}
    check = FORMULAS["SWING_CHECK"].function
    assert "index_fixings" in check(base_terms(edited.get, "Supply"))
    edited["SupplyFixings"] = [["Jan-29", 31.5], [None, None]]
    assert check(base_terms(edited.get, "Supply")) == "OK"


def test_centred_chart_cells_pair_the_two_halves_of_a_table():
    spill, workings = Book("", ("Spill", "Workings")).sheets.values()
    spill.put_rows(0, 0, [["time", *"abcdeABCDE"], range(11)])
    assert sampled(spill.area(0, 0, 9, 20), workings, 1, 4, centred=True).rows[0] == [None, *"bdBD"]


def test_chart_cells_sample_a_large_spill_and_skip_its_text():
    spill, workings = Book("", ("Spill", "Workings")).sheets.values()
    spill.put_rows(0, 0, [["time", *"abcde"], *([t, "never", 0, 10 * t, 0, 100 * t] for t in range(9))])
    table = sampled(spill.area(0, 0, 99, 20), workings, rows=3, columns=3)
    assert table.rows == [
        [None, "a", "c", "e"],
        [0, "#N/A", 0, 0],
        [4, "#N/A", 40, 400],
        [8, "#N/A", 80, 800],
    ]


def test_bars_of_many_months_lose_no_volume():
    spill, workings = Book("", ("Spill", "Workings")).sheets.values()
    spill.put_rows(0, 0, [["month", "volume"], *([month, 1] for month in range(1, 8))])
    series, title = summed_months(spill.area(0, 0, 99, 2), 1, workings, bars=3)
    assert (series.x.rows, series.y.rows, title.value) == ([[1], [4], [7]], [[3], [3], [1]], "3 months from")
