"""The extension's formulas in a blank Calc sheet, and the Python behind them."""

import contextlib
import datetime as dt
import json
import os
import sys

import psutil
import pytest
import swing_udfs

from tests.excel.harness.calls import CALLS, PUT, PUT_PRICE, about
from tests.excel.harness.libreoffice import private_office
from xlswing.excel.formulas import FORMULAS
from xlswing.excel.inputs.placed import serial_number
from xlswing.excel.libreoffice.package import MOST_TERM_ARGUMENTS
from xlswing.excel.libreoffice.remote import CalcBook, driven

TERMS = f"A1:B{len(PUT)}"


@pytest.fixture
def book(office):
    with office.open_as_it_is() as blank:
        blank["Sheet1!A1"] = PUT
        yield blank


def shown(book, formula):
    book["Sheet1!D1"] = formula
    return book["Sheet1!D1"]


def pricers():
    """The Pythons that the offices of this test process have started."""
    found = []
    for process in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            found += [process] * ("xlswing.excel.libreoffice.server" in process.cmdline())
    return found


def test_a_typed_formula_gives_the_reference_price(book):
    assert shown(book, f"=SWING_PRICE({TERMS})") == pytest.approx(PUT_PRICE, rel=1e-4)


def test_the_wizard_describes_every_formula_and_argument(office):
    for name, formula in FORMULAS.items():
        summary, *arguments = office.driver.ask("wizard", name)
        assert summary == formula.help
        assert arguments[: len(formula.arguments)] == [text for _, text in formula.arguments]
        assert len(arguments) == len(formula.arguments) + formula.takes_terms * MOST_TERM_ARGUMENTS


@pytest.mark.parametrize("name", sorted(CALLS.keys() - {"SWING_COMPARE"}))
def test_a_formula_fills_as_many_cells_as_python_gives(book, name):
    columns, texts = iter("DHLPTX"), []
    for argument in CALLS[name]:
        rows = argument if isinstance(argument, list) else [[argument]]
        if isinstance(argument, str | float):
            texts.append(json.dumps(argument))
            continue
        column = next(columns)
        book[f"Sheet1!{column}1"] = rows
        texts.append(f"{column}1:{chr(ord(column) + len(rows[0]) - 1)}{len(rows)}")
    book["Sheet1!AA1"] = f"={name}({';'.join(texts)})"
    expected = getattr(swing_udfs, name)(*CALLS[name])
    expected = expected if isinstance(expected, list) else [[expected]]
    found = book.rows(f"Sheet1!AA1:DZ{len(expected) + 1}")
    for row, cells in zip(found, [*expected, []], strict=True):
        cells = [serial_number(cell) if isinstance(cell, dt.datetime) else cell for cell in cells]
        assert row == about(cells + [""] * (len(row) - len(cells)), 1e-7)


def test_a_refusal_is_an_error_that_a_sum_cannot_skip(book):
    book["Sheet1!F1"] = [[f'=SWING_PRICE({TERMS};"vol";-1)'], [1], ["=SUM(F1:F2)"]]
    assert book.rows("Sheet1!F1:F3") == [["#VALUE!"], [1], ["#VALUE!"]]
    assert shown(book, f'=SWING_CHECK({TERMS};"vol";-1)').startswith("vol is -1: ")
    book["Sheet1!H1"] = [["yield", "=NA()"]]
    assert isinstance(shown(book, f"=SWING_PRICE({TERMS};H1:I1)"), str)


def test_a_table_with_no_room_says_that_it_is_cut_and_overwrites_nothing(book):
    book["Sheet1!D4"] = "mine"
    book.set_array_formula("Sheet1!D1:F3", f"=SWING_GREEKS({TERMS})")
    *_, (last, _, _), (mine, _, _) = book.rows("Sheet1!D1:F4")
    assert last.startswith("CUT: needs") and mine == "mine"
    book["Sheet1!H1"] = f"=INDEX(SWING_GREEKS({TERMS});5;2)"
    assert book["Sheet1!H1"] == pytest.approx(swing_udfs.SWING_GREEKS(PUT)[4][1])
    book["Sheet1!D4"] = None
    book.recalculate()
    assert ["rho"] in book.rows("Sheet1!D1:D9")


@pytest.mark.parametrize(
    ("formula", "sideways"),
    [('=IFERROR({};"no;)")', False), ("=TRANSPOSE({})", True), ("=+IFNA(TRANSPOSE({});0)", True)],
)
def test_a_table_that_another_function_passes_on_grows_or_says_that_it_is_cut(book, formula, sideways):
    formula, labels = (
        formula.format(f"SWING_GREEKS({TERMS})"),
        [row[0] for row in swing_udfs.SWING_GREEKS(PUT)],
    )
    book["Sheet1!D1"] = formula
    book.set_array_formula("Sheet1!D11:F13", formula)
    if sideways:
        assert book.rows("Sheet1!D1:I1") == book.rows("Sheet1!D11:I11") == [labels]
    else:
        assert book.rows("Sheet1!D1:D6") == book.rows("Sheet1!D11:D16") == [[label] for label in labels]
    book["Sheet1!G21"] = book["Sheet1!D24"] = "mine"
    book.set_array_formula("Sheet1!D21:F23", formula)
    notice, needed = ("F21", "columns") if sideways else ("D23", "rows")
    assert book[f"Sheet1!{notice}"] == f"CUT: needs {len(labels)} {needed}"


def test_a_blank_cell_that_calc_passes_as_zero_is_pointed_out(book):
    shown(book, f'=SWING_PRICE({TERMS};"yield";0)')
    assert not book.ask("has_warning", "blank")
    shown(book, f'=SWING_PRICE({TERMS};"yield";$G$1)')
    assert book.ask("has_warning", "blank")
    book["Sheet1!G1"] = 0.01
    assert book["Sheet1!D1"] > PUT_PRICE and not book.ask("has_warning", "blank")


def test_one_python_serves_with_no_port_and_is_replaced_when_it_dies(book):
    shown(book, f"=SWING_PRICE({TERMS})")
    (first,) = pricers()
    assert not first.net_connections("inet")
    first.kill()
    assert shown(book, f"=2*SWING_PRICE({TERMS})") == pytest.approx(2 * PUT_PRICE, rel=1e-4)
    assert [process.pid != first.pid for process in pricers()] == [True]


def test_the_recorded_python_ignores_the_current_folder_and_ends_with_the_office(tmp_path, monkeypatch):
    (tmp_path / "random.py").write_text("raise SystemExit", encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    others = set(pricers())
    with private_office() as (office, folder):
        settings = folder / "xlswing.conf"
        office.install_extension(settings)
        settings.write_text(f'"INTERPRETER_WIN","{os.devnull}"\n', encoding="utf-8")
        with driven(office) as driver, CalcBook(driver) as book:
            book["Sheet1!A1"] = PUT
            assert f"cannot start {os.devnull}" in shown(book, f"=SWING_CHECK({TERMS})")
        settings.write_text(f'"INTERPRETER_WIN","{sys.executable}"\n', encoding="utf-8")
        with driven(office) as driver, CalcBook(driver) as book:
            book["Sheet1!A1"] = PUT
            assert shown(book, f"=SWING_CHECK({TERMS})") == "OK"
            (pricer,) = set(pricers()) - others
    with contextlib.suppress(psutil.NoSuchProcess, psutil.TimeoutExpired):
        pricer.wait(10)
    assert not pricer.is_running() or pricer.status() == psutil.STATUS_ZOMBIE
