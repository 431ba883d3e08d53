"""xlswing new --from, on edited copies of both releases and of today's template."""

import datetime as dt
import io
import zipfile
from pathlib import Path

import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH, to_excel
from openpyxl.workbook.defined_name import DefinedName
from pyopenvba import ExcelFile

from tests.commands import xlswing
from tests.excel.template import RELEASES, cell, opened, released, template, term_cell
from xlswing.batch.rows import overlaid, value_row
from xlswing.core.errors import SwingError
from xlswing.excel.addin import with_parts
from xlswing.excel.doctor.files import check_workbook
from xlswing.excel.migration import migrate
from xlswing.excel.reading import read_workbook

NOVEMBER = dt.datetime(2027, 11, 30)


@pytest.fixture(autouse=True)
def at_home(tmp_path, monkeypatch):
    monkeypatch.setattr("pathlib.Path.home", lambda: tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def uncalculated(monkeypatch):
    """For tests of the inputs alone: Calculate writes a price and no tables."""
    monkeypatch.setattr("xlswing.excel.desk.deal_run._Results.steps", lambda _: iter(()))


def type_in(corner, rows):
    for down, row in enumerate(rows):
        for across, value in enumerate(row):
            corner.offset(down, across).value = value


def shortened(release="second", sheets=("Storage", "Supply")):
    """With values for formulas, a gas deal of two months, and two rows in each table."""
    book = openpyxl.load_workbook(io.BytesIO(released(release)), data_only=True, keep_vba=True)
    for sheet in set(sheets) & set(book.sheetnames):
        book.remove(book[sheet])
    cell(book, "SwingPrice").value = "=SWING_PRICE(Contract,Model)"
    cell(book, "GasPrice").value = '=SWING_PRICE(GasContract,GasModel,"forward",GasForward)'
    for term, value in {"maturity": NOVEMBER, "min_total": 120_000, "max_total": 300_000}.items():
        term_cell(book, "GasContract", term).value = value
    term_cell(book, "Contract", "exercise").value = 12
    for run, kept, width in (("Scenario", 2, 10), ("Portfolio", 0, 12)):
        type_in(cell(book, f"{run}Table", kept + 1), [[None] * width] * 10)
        cell(book, f"{run}Greeks").value = "no"
    type_in(cell(book, "PortfolioTable", 1), [["A", "put", "Steps", 1, 12, 4], ["B", "call", 95, 1, 6, 2]])
    return book


def saved(book, tmp_path):
    book.save(tmp_path / "old é.xlsm")
    return tmp_path / "old é.xlsm"


def carried(book, tmp_path):
    done = migrate(saved(book, tmp_path))
    (tmp_path / "new.xlsm").write_bytes(done.workbook)
    return tmp_path / "new.xlsm", done


def prices(path, subject, scenario=None):
    base, deals, _, _ = read_workbook(path, subject)
    found = [value_row(overlaid(base, deal), scenario or {}).price for deal in deals]
    assert None not in found
    return found


def results(book, name):
    corner = cell(book, name)
    rows = corner.parent.iter_rows(corner.row, corner.row + 10, corner.column, values_only=True)
    column = next(rows).index("price")
    return [row[column] for row in rows if row[column] is not None]


@pytest.mark.parametrize("release", RELEASES)
def test_an_edited_release_keeps_its_prices_and_its_file(release, tmp_path):
    book = shortened(release)
    term_cell(book, "Model", "vol").value = 0.42
    term_cell(book, "GasModel", "reversion").value = 3
    type_in(cell(book, "GasForward"), [[dt.datetime(2027, 10, 1), 30.5], [dt.datetime(2027, 11, 1), 35]])
    type_in(cell(book, "GasForward", 2), [[None, None]] * 5)
    # One deal has a model of its own, and takes the rest from the Pricer.
    type_in(cell(book, "PortfolioTable", 0, 8), [["Volatility", "model"], [0.2, None], [None, "kou"]])
    type_in(cell(book, "ScenarioTable", 3), [["Reverting", *[None] * 6, "mean-reverting"]])
    cell(book, "ScenarioSubject").value = "Portfolio"
    book.create_sheet("My notes")["A1"] = "mine"
    old = saved(book, tmp_path)
    with ExcelFile(old) as file:
        file.vba_project().add_module("Mine", "Sub Hello()\r\nEnd Sub\r\n")
        file.save()
    before = old.read_bytes()

    outcome = xlswing("new", "new.xlsm", "--from", old, "--no-warm-up")
    assert (outcome.code, old.read_bytes()) == (0, before), outcome.err
    assert "Your own sheets: My notes.\n" in outcome.out and "macros, in: Mine.\n" in outcome.out
    assert "took what they lacked from the Pricer's model" in outcome.out
    new = opened((tmp_path / "new.xlsm").read_bytes())
    for sheet in ("Pricer", "Gas"):
        assert [cell(new, f"{sheet}!DealPrice").value] == pytest.approx(prices(old, sheet), rel=1e-12)
        assert cell(new, f"{sheet}!DealStatus").value == "OK"
    assert term_cell(new, "Gas!DealTerms", "market").value == "Gas"
    assert results(new, "PortfolioResults") == pytest.approx(prices(old, "Portfolio"), rel=1e-12)
    totals = [sum(prices(old, "Portfolio", row)) for row in read_workbook(old).scenarios]
    assert results(new, "ScenarioResults") == pytest.approx(totals, rel=1e-12) and len(totals) == 3
    base, deals, _, _ = read_workbook(tmp_path / "new.xlsm", "Portfolio")
    assert (base, [deal["Volatility"] for deal in deals]) == ({}, [0.2, 0.42])
    assert "cgmy_c" not in deals[1] and cell(new, "PortfolioGreeks").value == "no"


def test_a_store_and_a_supply_contract_keep_their_own_dates(tmp_path, uncalculated):
    book = shortened(sheets=())
    cell(book, "StorageRatchets", 1, 1).value = 7000
    term_cell(book, "StorageContract", "maturity").value = NOVEMBER
    term_cell(book, "SupplyContract", "maturity").value = dt.datetime(2029, 9, 30)
    new, done = carried(book, tmp_path)
    for sheet in ("Storage", "Supply"):
        assert prices(new, sheet) == prices(tmp_path / "old é.xlsm", sheet)
    assert any(line.endswith("over the sheet's: Storage, Supply.") for line in done.carried)


def test_a_term_added_to_the_price_formula_and_a_copied_sheet_come_along(tmp_path, uncalculated):
    book = shortened()
    copy = book.copy_worksheet(book["Gas"])
    copy.title = "Market"
    for name in ("GasContract", "GasModel", "GasForward", "GasPrice"):
        address = book.defined_names[name].value.replace("Gas!", "Market!")
        copy.defined_names[name] = DefinedName(name, attr_text=address)
    limits = [["Oct-27", 150_000, 186_000]]
    type_in(copy["AZ1"], limits)
    copy["C3"] = '=SWING_PRICE(GasContract,GasModel,"forward",GasForward,"period_limits",AZ1:BB1,"strike",32)'
    cell(book, "SwingPrice").value = "=2*SWING_PRICE(Contract,Model)"
    new, done = carried(book, tmp_path)
    terms = read_workbook(tmp_path / "old é.xlsm", "Gas").base
    assert prices(new, "Market 2") == [value_row(terms | {"period_limits": limits, "strike": 32}).price]
    assert prices(new, "Gas") == [value_row(terms).price] != prices(new, "Market 2")
    assert "Markets: Gas." in done.carried[0]
    assert any("the price on Pricer, which was =2*SWING_PRICE" in line for line in done.left)


def test_units_lists_and_dates_from_1904_keep_their_meaning(tmp_path, uncalculated):
    book = shortened()
    book.epoch = MAC_EPOCH
    today = term_cell(book, "GasContract", "valuation_date")
    today.value, today.number_format = to_excel(today.value, MAC_EPOCH), "General"
    term_cell(book, "GasContract", "max_total").value = 150_000
    type_in(term_cell(book, "GasContract", "max_daily").offset(0, -1), [["max_daily", 45_000]])
    type_in(term_cell(book, "GasModel", "rate").offset(0, -1), [["rate (bp)", 450]])
    days = [["holidays", "2027-11-24"], [None, "2027-11-25"]]
    type_in(term_cell(book, "GasContract", "excess_penalty").offset(0, -1), days)
    type_in(cell(book, "PortfolioTable", 1), [[None] * 6] * 2)
    new, _ = carried(book, tmp_path)
    assert prices(new, "Gas") == prices(tmp_path / "old é.xlsm", "Gas")


def test_an_input_that_was_a_formula_is_listed(tmp_path, uncalculated):
    old = saved(shortened(), tmp_path)
    with zipfile.ZipFile(old) as package:
        sheet = package.read("xl/worksheets/sheet1.xml").replace(b"<v>100</v>", b"<f>2*50</f><v>100</v>", 1)
    old.write_bytes(with_parts(old.read_bytes(), {"xl/worksheets/sheet1.xml": sheet}))
    assert any(line.endswith("last values: Pricer!C8.") for line in migrate(old).left)


def test_a_deal_that_would_be_read_differently_stops_it(tmp_path, uncalculated, monkeypatch):
    monkeypatch.setattr("xlswing.excel.migration.format_1._with_the_pricers_model", lambda _, rows, __: rows)
    with pytest.raises(SwingError, match="deal 1 of the Portfolio would be read differently"):
        carried(shortened(), tmp_path)


def test_todays_workbook_is_carried_too(tmp_path, uncalculated):
    book = opened()
    for sheet in ("Storage", "Supply"):
        book.remove(book[sheet])
    book["Gas"].title = "Ann's deal"
    for name in book["Ann's deal"].defined_names.values():
        name.value = name.value.replace("Gas!", "'Ann''s deal'!")
    cell(book, "ScenarioSubject").value = "Pricer"
    term_cell(book, "Ann's deal!DealTerms", "strike").value = 30
    type_in(cell(book, "Ann's deal!DealTables", 2), [["Oct-27", "Oct-27", 150_000, 186_000]])
    term_cell(book, "Markets", "vol").value = 0.45
    for run in ("Scenario", "Portfolio"):
        cell(book, f"{run}Greeks").value = "no"
    new, done = carried(book, tmp_path)
    for subject in ("Ann's deal", "Pricer", "Portfolio"):
        assert prices(new, subject) == prices(tmp_path / "old é.xlsm", subject)
    assert read_workbook(new).scenarios == read_workbook(tmp_path / "old é.xlsm").scenarios
    assert len(done.left) == 1


@pytest.mark.parametrize(
    ("new", "old", "words"),
    [
        ("a.xlsm", "a.xlsm", "is never changed"),
        ("b.xlsm", "none.xlsm", "there is no file"),
        ("b.xlsm", "text.xlsm", "not a readable workbook"),
    ],
)
def test_what_cannot_be_carried_writes_nothing(new, old, words, tmp_path):
    (tmp_path / "a.xlsm").write_bytes(released())
    (tmp_path / "text.xlsm").write_text("name,vol", encoding="ascii")
    outcome = xlswing("new", new, "--from", old, "--force", "--no-warm-up")
    assert outcome.code == 2 and words in outcome.err
    assert (tmp_path / "a.xlsm").read_bytes() == released() and not (tmp_path / "b.xlsm").exists()


def test_upgrade_and_the_doctor_say_how_to_move_on(tmp_path):
    (tmp_path / "a.xlsm").write_bytes(released())
    (tmp_path / "b.xlsm").write_bytes(template())
    assert 'xlswing new "a 2.xlsm" --from "a.xlsm"' in xlswing("upgrade", "a.xlsm").out
    assert '--from "a.xlsm"' in str(list(check_workbook(Path("a.xlsm"))))
    assert "--from" not in xlswing("upgrade", "b.xlsm").out + str(list(check_workbook(Path("b.xlsm"))))
