"""A workbook of format 1 at work after xlswing upgrade: its sheets and buttons, in LibreOffice."""

import csv
import random

import pytest
from openpyxl.utils import get_column_letter
from pyopenvba import ExcelFile

from tests.excel.template import cell, opened, released, tables, term_cell, upgraded
from tests.reference import CASES
from xlswing.cli import main
from xlswing.excel.formulas import FORMULAS
from xlswing.excel.reading import read_workbook

PROBE = """
Private pending As Long, stateAtClick As String

Public Sub InterruptWith(ByVal number As Long)
    pending = number
End Sub

' Esc cannot be pressed here, so its error is raised in a call to Python, once some rows are done.
Public Sub MaybeInterrupt()
    Dim note As String
    note = ActiveWorkbook.Names("ScenarioRunNote").RefersToRange.Value
    If pending = 0 Or Not (note Like "Incomplete: [1-9]*") Then Exit Sub
    If pending > 0 Then Err.Raise pending, "test", "Something broke"
    ' Excel is as DoEvents left it, and the button is clicked again.
    stateAtClick = Application.Calculation & " " & Application.EnableEvents
    pending = 0
    RunScenarios
End Sub

Public Function StateBetweenSteps() As String
    StateBetweenSteps = stateAtClick
End Function

Public Sub CalculateAutomatically(ByVal automatic As Boolean)
    Application.Calculation = IIf(automatic, xlCalculationAutomatic, xlCalculationManual)
End Sub

Public Function ExcelState() As String
    ExcelState = Application.Calculation & " " & Application.EnableEvents & " " & Application.StatusBar
End Function
"""
STATUS = "Pricer!E3"
HEADINGS = ["name", "spot scale", "strike", "vol shift", "rights"]


@pytest.fixture(scope="module")
def stored():
    return opened(released())


@pytest.fixture(scope="module")
def book(office, tmp_path_factory):
    path = tmp_path_factory.mktemp("template") / "swing.xlsm"
    path.write_bytes(upgraded())
    with ExcelFile(path) as file:
        bridge = file.get_module("SwingBridge")
        file.set_module(
            "SwingBridge", bridge.replace("    SwingCall = ", "    MaybeInterrupt\r\n    SwingCall = ")
        )
        file.save()
    with office.open(path.read_bytes(), {"Probe": PROBE}, as_excel=False) as book:
        yield book


def place(each, rows=1, columns=1):
    corner = f"{get_column_letter(each.column + columns - 1)}{each.row + rows - 1}"
    return f"{each.parent.title}!{each.coordinate}:{corner}"


@pytest.fixture
def edit(book):
    """Types rows in at a cell. Opening is slow, so the tests share one book and this puts it back."""
    undo = []

    def type_in(corner, rows):
        rows = rows if isinstance(rows, list) else [[rows]]
        area = place(corner, len(rows), len(rows[0]))
        undo.append((area, [[None if value == "" else value for value in row] for row in book.rows(area)]))
        book.run("CalculateAutomatically", False)
        book[area] = rows
        book.run("CalculateAutomatically", True)

    yield type_in
    book.run("InterruptWith", 0)
    book.run("CalculateAutomatically", False)
    for area, rows in reversed(undo):
        book[area] = rows
    book.run("CalculateAutomatically", True)
    for sheet, macro in (("Scenario", "RunScenarios"), ("Portfolio", "RunPortfolio")):
        if not book[f"{sheet}State"].startswith("OK"):
            book.run(macro)
    assert not book.messages()


def results(book, sheet, count):
    headings, *rows = book.rows(f"{sheet}Results", count + 1)
    return [dict(zip(headings, row, strict=True)) for row in rows]


def random_scenarios(count):
    draw = random.Random(5)
    rows = [
        [
            f"s{i}",
            draw.uniform(0.7, 1.3),
            draw.choice([None, 95, 105]),
            draw.uniform(-0.1, 0.1),
            draw.randint(1, 6),
        ]
        for i in range(count)
    ]
    return [[*row, *[None] * 3] for row in [list(HEADINGS), *rows]]


def test_changed_inputs_give_the_reference_prices(book, stored, edit):
    edit(term_cell(stored, "Contract", "rights"), 2)
    edit(term_cell(stored, "Contract", "refraction"), 0.2)
    assert book["SwingPrice"] == pytest.approx(CASES["put-refraction-0.2"]["price"], rel=1e-4)
    assert book.rows("Grid!C5:E5") == [[1, 2, " "]]
    edit(term_cell(stored, "Contract", "rights"), [[3], [0.1]])
    edit(term_cell(stored, "Model", "model"), "poisson")
    assert book["SwingPrice"] == pytest.approx(CASES["poisson"]["price"], rel=1e-4)
    assert book[STATUS] == "OK"


def test_a_bad_input_gives_an_error_and_its_reason(book, stored, edit):
    edit(term_cell(stored, "Model", "vol"), -0.3)
    assert book["SwingPrice"] == "#VALUE!"
    assert book[STATUS].startswith("vol is -0.3: ")


def test_two_hundred_scenarios_agree_with_the_command_and_the_formula(book, stored, edit, tmp_path):
    table = random_scenarios(200)
    bad = {7: (3, -0.9, "vol"), 50: (4, 2.5, "rights"), 51: (2, "=1/0", "strike"), 199: (1, "lots", "spot")}
    for row, (column, value, _) in bad.items():
        table[row + 1][column] = value
    edit(cell(stored, "ScenarioTable"), table)
    edit(cell(stored, "ScenarioGreeks"), "no")
    book.run("RunScenarios")
    assert book["ScenarioState"].startswith("Refused: 4 of 200 scenarios")

    book.save(tmp_path / "saved.xlsm")
    assert main(["run", str(tmp_path / "saved.xlsm"), "-o", str(tmp_path / "out.csv"), "--workers", "1"]) == 1
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        lines = list(csv.DictReader(file))
    named = tables(released())
    for row, (found, line, typed) in enumerate(
        zip(results(book, "Scenario", 200), lines, table[1:], strict=True)
    ):
        if row in bad:
            assert (found["price"], found["change"], line["price"]) == ("#N/A", "#N/A", "")
            assert found["status"].startswith(f"Refused: {bad[row][2]}")
            assert line["status"].startswith(f"Refused: {bad[row][2]}")
            continue
        _, scale, strike, shift, rights = typed[:5]
        pairs = ("spot", 100 * scale, "strike", strike or 100, "vol", 0.3 + shift, "rights", rights)
        price = FORMULAS["SWING_PRICE"].function(named["Contract"], named["Model"], *pairs)
        assert (found["price"], float(line["price"])) == pytest.approx((price, price), rel=1e-9)
        assert found["change"] == pytest.approx(price - book["SwingPrice"], abs=1e-8)
        assert found["status"] == line["status"] == "OK"


def test_results_go_stale_with_their_own_inputs_only(book, stored, edit):
    def states():
        return [book[f"{sheet}State"].partition(":")[0] for sheet in ("Scenario", "Portfolio")]

    edit(term_cell(stored, "GasContract", "excess_penalty"), 50)
    assert states() == ["OK", "OK"]
    edit(term_cell(stored, "Contract", "strike"), 101)
    assert states() == ["Stale", "OK"]
    book.run("RunScenarios")
    assert states() == ["OK", "OK"]
    assert book["ScenarioBase"] == book["SwingPrice"]
    edit(cell(stored, "ScenarioTable", 40), "a new row, after a gap")
    assert states() == ["Stale", "OK"]
    edit(cell(stored, "Curves", 1, 1), 96)
    assert (states(), book["PortfolioTotal"]) == (["Stale", "Stale"], "#N/A")


def test_portfolio_total_never_leaves_out_a_deal(book, stored, edit):
    prices = [row["price"] for row in results(book, "Portfolio", 5)]
    assert prices[0] == pytest.approx(100 * CASES["put-five-rights"]["price"], rel=1e-4)
    assert book["PortfolioTotal"] == pytest.approx(sum(prices))
    edit(cell(stored, "PortfolioResults", 2), None)
    assert book["PortfolioTotal"] == "#N/A"

    edit(cell(stored, "PortfolioTable", 6), [["no terms", "put"]])
    book.run("RunPortfolio")
    *good, failed = results(book, "Portfolio", 6)
    assert [row["price"] for row in good] == pytest.approx(prices)
    assert (failed["price"], book["PortfolioTotal"]) == ("#N/A", "#N/A")
    assert book["PortfolioState"].startswith("Refused: 1 of 6 deals")


def test_portfolio_totals_add_no_two_currencies_or_units(book, stored, edit):
    def totals():
        """Of the price and the delta."""
        price, _, delta = book.rows(place(cell(stored, "PortfolioTotal"), 1, 3))[0]
        return [value != "#N/A" for value in (price, delta)]

    corner = cell(stored, "PortfolioTable", 0, 11)
    for last, expected in (
        (["GBP", "MWh"], [True, True]),
        (["GBP", "therm"], [True, True]),
        (["pence", "MWh"], [False, False]),
    ):
        edit(corner, [["currency", "unit"], *[["GBP", "MWh"]] * 4, last])
        book.run("RunPortfolio")
        assert totals() == expected
        # This sheet has no column for the unit, and so cannot leave out the sum of the deltas alone.
        assert ("different units, so do not add them" in book["PortfolioState"]) == ("therm" in last)
    *pounds, pence = (row["price"] for row in results(book, "Portfolio", 5))
    assert book["PortfolioState"].endswith(f"Total: {sum(pounds) + pence / 100:,.2f} GBP.")


def test_a_sold_copy_takes_a_deal_out_of_the_hedges(book, stored, edit):
    def deltas():
        return [row[2] for row in book.rows("PortfolioHedges", 13)[1:]]

    top, *deals = (row[:11] for row in book.rows("PortfolioTable", 6))
    assert top[-1] == "position" and all(deltas())
    edit(cell(stored, "PortfolioTable", 6), [[*deal[:-1], -1.0] for deal in deals])
    book.run("RunPortfolio")
    assert deltas() == [0] * 12
    assert book["PortfolioTotal"] == pytest.approx(0, abs=1e-9)


def test_scenarios_apply_to_the_whole_book(book, stored, edit):
    edit(cell(stored, "ScenarioSubject"), "Portfolio")
    edit(cell(stored, "ScenarioGreeks"), "no")
    book.run("RunScenarios")
    spot_down = results(book, "Scenario", 2)[1]
    assert book["ScenarioBase"] == pytest.approx(book["PortfolioTotal"])
    edit(term_cell(stored, "Model", "spot"), 90)
    book.run("RunPortfolio")
    assert (spot_down["price"], spot_down["delta"]) == (pytest.approx(book["PortfolioTotal"]), "")


@pytest.mark.parametrize(("number", "messages"), [(18, 0), (1004, 1)], ids=["Esc", "failure"])
def test_an_interrupted_run_keeps_what_is_done_and_restores_excel(book, stored, edit, number, messages):
    edit(cell(stored, "ScenarioTable"), [["spot"], *([100 + row / 10] for row in range(400))])
    before = book.run("ExcelState")
    book.run("InterruptWith", number)
    book.run("RunScenarios")
    assert (len(book.messages()), book.run("ExcelState")) == (messages, before)
    done = [row for row in results(book, "Scenario", 400) if row["status"]]
    assert book["ScenarioState"] == f"Incomplete: {len(done)} of 400 scenarios done."
    assert 0 < len(done) < 400
    assert done[0]["price"] == book["SwingPrice"]


def test_excel_is_never_held_between_steps_and_a_second_click_stops_the_run(book, stored, edit):
    edit(cell(stored, "ScenarioTable"), [["spot"], *([100 + row / 10] for row in range(900))])
    before = book.run("ExcelState")
    book.run("InterruptWith", -1)
    book.run("RunScenarios")
    assert (book.messages(), book.run("ExcelState")) == ([], before)
    assert before.split()[:2] == book.run("StateBetweenSteps").split()
    assert book["ScenarioState"].startswith("Incomplete: ")


def test_a_run_that_cannot_start_says_why_and_changes_nothing(office, book, stored, edit):
    before = book.run("ExcelState"), results(book, "Scenario", 10)
    edit(cell(stored, "ScenarioTable", 1, 9), 5)
    book.run("RunScenarios")
    office.settings_file.write_text('"INTERPRETER_WIN","no-python"\n', encoding="utf-8")
    book.run("SwingStopPython")
    book.run("RunScenarios")
    office.settings_file.unlink()
    book.run("SwingStopPython")
    no_heading, no_python = book.messages()
    assert "has no heading" in no_heading
    assert "cannot start no-python" in no_python
    assert (book.run("ExcelState"), results(book, "Scenario", 10)) == before


def test_scenarios_run_on_the_storage_sheet(book, stored, edit):
    # So that its price is today's, and not the saved one.
    edit(term_cell(stored, "StorageContract", "injection_cost"), 0.35)
    edit(cell(stored, "ScenarioSubject"), "Storage")
    edit(cell(stored, "ScenarioGreeks"), "no")
    edit(cell(stored, "ScenarioTable", 2), [[None] * 10] * 9)
    book.run("RunScenarios")
    assert book["ScenarioState"].startswith("OK")
    assert book["ScenarioBase"] == pytest.approx(book["StoragePrice"])


def test_a_resaved_workbook_reads_the_same(book, tmp_path):
    book.save(tmp_path / "resaved.xlsm")
    (tmp_path / "built.xlsm").write_bytes(released())
    for subject in ("Pricer", "Gas", "Storage", "Supply", "Portfolio"):
        assert read_workbook(tmp_path / "resaved.xlsm", subject) == read_workbook(
            tmp_path / "built.xlsm", subject
        )
