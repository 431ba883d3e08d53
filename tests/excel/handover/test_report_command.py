"""xlswing report, and xlswing price on what it writes."""

import json
import zipfile

import openpyxl
import pytest

from tests.commands import xlswing
from tests.excel.template import released, template

DEAL = """
payoff = "call"
strike = 31
valuation_date = 2027-09-15
start = "Oct-27"
maturity = "Nov-27"
exercise = "weekly"
max_daily = 1000
max_total = 6000
model = "mean-reverting"
forward = "prices.csv#TTF"
vol = "60%"
reversion = 6
rate = 0.03
jump_rate = "=1+1"
"""
PRICES = "hub;month;price (EUR/MWh);note\nTTF;Oct-27;31,5;=2+2\nNBP;Oct-27;80;\nTTF;Nov-27;33,25;{=A1}\n"


def priced(*words):
    outcome = xlswing("price", *words, "--json")
    assert outcome.code == 0, outcome.err
    return json.loads(outcome.out)


def beside(sheet, label):
    found = next(cell for row in sheet.iter_rows() for cell in row if cell.value == label)
    return found.offset(column=1)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """The report, and the deal's own price. Its other files are gone."""
    folder = tmp_path_factory.mktemp("report")
    deal, prices, report = folder / "deal.toml", folder / "prices.csv", folder / "report.xlsx"
    deal.write_text(DEAL, encoding="utf-8")
    prices.write_text(PRICES, encoding="utf-8")
    outcome = xlswing("report", deal, "paths=2000", "--name", "=HYPERLINK(1)", "-o", report)
    assert outcome.code == 0 and "OK: " in outcome.out, outcome
    prices_then = priced(deal)["price"], priced(deal, "strike=32")["price"]
    deal.unlink()
    prices.unlink()
    return report, *prices_then


def edited(report, folder, change):
    book = openpyxl.load_workbook(report)
    change(book)
    book.save(folder / "edited.xlsx")
    return folder / "edited.xlsx"


def test_it_holds_values_and_charts_alone(written):
    with zipfile.ZipFile(written[0]) as archive:
        parts = archive.namelist()
        sheets = b"".join(archive.read(part) for part in parts if "worksheets/sheet" in part)
    assert sum("charts/chart" in part for part in parts) == 4 and not any("vba" in part for part in parts)
    assert b"<f" not in sheets.replace(b"<firstFooter", b"") and b"<hyperlink" not in sheets
    book = openpyxl.load_workbook(written[0])
    front = book["Valuation"]
    assert (front["B1"].value, beside(front, "Currency").value) == ("=HYPERLINK(1)", "EUR")
    assert beside(front, "Price").value == pytest.approx(written[1], rel=1e-12)
    parts = beside(front, "Intrinsic value").value + beside(front, "Extrinsic value").value
    assert parts == pytest.approx(written[1], rel=1e-12)
    assert beside(book["Record"], "tolerance").value == 1e-4 and beside(book["Record"], "jump_rate").value
    assert beside(book["By month"], "total").offset(column=1).value == pytest.approx(written[1], rel=1e-3)


def test_it_stands_alone_and_later_words_override_it(written):
    report, price, struck_higher = written
    again, changed = priced(report), priced(report, "strike=32")
    assert (again["price"], again["warnings"]) == (pytest.approx(price, rel=1e-12), [])
    assert changed["price"] == pytest.approx(struck_higher, rel=1e-12)
    assert "report.xlsx records" in changed["warnings"][0] and "Other terms" in changed["warnings"][0]


def test_a_market_is_held_resolved(tmp_path):
    own, _, shared = DEAL.replace('"prices.csv#TTF"', "32").partition("model =")
    deal, market, report = (tmp_path / name for name in ("deal.toml", "ttf.toml", "report.xlsx"))
    deal.write_text(f'{own}market = "ttf.toml"', encoding="utf-8")
    market.write_text(f"model ={shared}", encoding="utf-8")
    assert xlswing("report", deal, "-o", report, "--no-checks").code == 0
    assert "would change nothing" in xlswing("price", report, f"market={market}").err
    expected = priced(deal)["price"]
    market.unlink()
    assert priced(report)["price"] == pytest.approx(expected, rel=1e-12)
    assert beside(openpyxl.load_workbook(report)["Valuation"], "Market").value == "ttf"


def test_an_edit_is_priced_and_said(written, tmp_path):
    def strike_on(sheet):
        return lambda book: setattr(beside(book[sheet], "strike"), "value", 32)

    found = priced(edited(written[0], tmp_path, strike_on("Inputs")))
    assert found["price"] == pytest.approx(written[2], rel=1e-12) and "edited" in found["warnings"][0]
    found = priced(edited(written[0], tmp_path, strike_on("Valuation")))
    assert found["price"] == pytest.approx(written[1], rel=1e-12)
    assert found["warnings"][0].startswith("strike is 32 on the first page")
    found = priced(edited(written[0], tmp_path, lambda book: book.remove(book["Valuation"])))
    assert "has lost the price" in found["warnings"][0]
    found = priced(edited(written[0], tmp_path, lambda book: book.defined_names.clear()))
    assert (found["price"], found["warnings"]) == (pytest.approx(written[1], rel=1e-12), [])


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda book: book.remove(book["forward"]), "has lost its sheet forward"),
        (lambda book: book.remove(book["Inputs"]), "has lost its sheet Inputs"),
        (lambda book: book["forward"].delete_rows(1, 9), "nothing on its sheet forward"),
        (lambda book: book["Inputs"].delete_cols(4), "has lost a heading"),
        (lambda book: book["Inputs"].append([None, "strik", 3]), "strik"),
        (lambda book: book["Inputs"].append([None, "strike", 3]), "strike is given twice"),
        (lambda book: book["Inputs"].append([None, "taken", "=1+1"]), "formula with no saved value"),
        (lambda book: setattr(book.defined_names["xlswing_report"], "value", "2"), "newer xlswing"),
    ],
)
def test_a_damaged_report_is_refused(written, tmp_path, change, reason):
    outcome = xlswing("price", edited(written[0], tmp_path, change))
    assert outcome.code == 2 and reason in outcome.err


def test_no_file_is_replaced_unasked(written, tmp_path):
    report, other = written[0], tmp_path / "mine.xlsx"
    other.write_bytes(b"mine")
    assert "--force" in xlswing("report", report, "-o", other).err and other.read_bytes() == b"mine"
    assert "also an input" in xlswing("report", report, "-o", report, "--force").err
    assert ".xlsx" in xlswing("report", report, "-o", tmp_path / "report.csv").err
    assert xlswing("report", report, "-o", other, "--force", "--no-checks").code == 0
    assert priced(other)["price"] == pytest.approx(written[1], rel=1e-12)


@pytest.mark.parametrize("workbook", [template, released])
def test_a_workbooks_sheet_is_reported(workbook, tmp_path):
    book, report = tmp_path / "swing.xlsm", tmp_path / "gas.xlsx"
    book.write_bytes(workbook())
    assert "--sheet" in xlswing("report", book, "-o", report).err
    assert "holds one deal" in xlswing("report", book, "--sheet", "Portfolio", "-o", report).err
    assert xlswing("report", book, "--sheet", "Gas", "-o", report, "--no-checks").code == 0
    saved = openpyxl.load_workbook(book, data_only=True, read_only=True)
    [(sheet, cell)] = saved.defined_names["GasPrice"].destinations
    assert priced(report)["price"] == pytest.approx(saved[sheet][cell.replace("$", "")].value, rel=2e-4)
    saved.close()
