"""The committed code, as a wheel, on Windows Python with xlwings' real DLL and COM server."""

import contextlib
import decimal
import os
import time

import pytest
import swing_udfs

from tests.excel.harness.buttons import check_a_deals_requests
from tests.excel.harness.calls import CALLS, PUT, PUT_PRICE, about, cells
from tests.excel.harness.conversion import MISSING, NOT_AVAILABLE, SPILL
from tests.excel.harness.packaging import opt_in
from tests.excel.harness.wine import PYTHON, running_windows
from tests.excel.template import cell, opened, released
from xlswing.excel.addin import addin_bytes
from xlswing.excel.upgrade import upgrade_workbook

pytestmark = opt_in("XLSWING_TEST_WINE")

BOOK = "C:\\Mes marchés\\été 27.xlsm"
DEFENDER = r"HKLM\SOFTWARE\Policies\Microsoft\Windows Defender\Windows Defender Exploit Guard\ASR\Rules"


@pytest.fixture(scope="module")
def windows(tmp_path_factory):
    """After `xlswing new`."""
    with running_windows(tmp_path_factory.mktemp("wine")) as running:
        code, printed = running.xlswing("doctor")
        assert code == 1 and "names no Python" in printed, printed
        running.path(BOOK).parent.mkdir()
        code, printed = running.xlswing("new", BOOK)
        assert code == 0, printed
        yield running


@pytest.fixture(scope="module")
def excel(windows):
    with contextlib.closing(windows.excel()) as client:
        yield client


def test_new_writes_a_workbook_and_settings_in_the_ansi_code_page(windows):
    assert upgrade_workbook(windows.path(BOOK)).modules == []
    (settings,) = windows.drive.glob("users/*/.xlswing/xlswing.conf")
    assert settings.read_bytes().startswith(f'"INTERPRETER_WIN","{PYTHON}"\r\n'.encode("cp1252"))
    code, printed = windows.xlswing("new", BOOK)
    assert code == 2 and "already exists" in printed


def test_the_addin_installs_passes_the_doctor_and_is_removed(windows):
    code, printed = windows.xlswing("addin", "install", "--no-warm-up")
    assert code == 0, printed
    (addin,) = windows.drive.glob("users/*/AppData/Roaming/Microsoft/Excel/XLSTART/xlswing.xlam")
    assert addin.read_bytes() == addin_bytes()
    code, printed = windows.xlswing("doctor", BOOK)
    assert code == 0 and "Python prices a contract" in printed and "add-in is current" in printed, printed
    assert windows.xlswing("addin", "remove")[0] == 0 and not addin.exists()


@pytest.mark.parametrize(
    ("hidden", "complaint"),
    [("xlwings64-*.dll", "neither beside that Python"), ("Lib/site-packages/pywin32.pth", "no-deps pywin32")],
)
def test_the_doctor_finds_what_is_missing_and_a_defender_rule(windows, hidden, complaint):
    (path,) = windows.path(PYTHON).parent.glob(hidden)
    away = path.rename(path.with_suffix(".away"))
    windows.run("reg", "add", DEFENDER, "/v", "D4F940AB-401B-4EFC-AADC-AD5F3C50688A", "/d", "1", "/f")
    try:
        code, printed = windows.xlswing("doctor")
    finally:
        away.rename(path)
        windows.run("reg", "delete", DEFENDER, "/f")
    assert code == 1 and complaint in printed and "creating child processes" in printed, printed


@pytest.mark.parametrize("name", CALLS)
def test_each_formula_gives_through_com_what_it_gives_here(excel, name):
    here = cells(name, getattr(swing_udfs, name)(*CALLS[name]))
    assert cells(name, excel.ask(name, *CALLS[name])) == about(here, rel=1e-5)


def test_special_cells_cross_com(excel):
    price = excel.ask("SWING_PRICE", PUT, MISSING, "strike", decimal.Decimal("100.00"))
    assert price == pytest.approx(PUT_PRICE, rel=1e-4)
    assert "#N/A" in excel.ask("SWING_PRICE", PUT, "vol", NOT_AVAILABLE)
    assert "#SPILL!" in excel.ask("SWING_PRICE", PUT, "vol", SPILL)
    assert "größe" in excel.ask("SWING_CHECK", PUT, "größe", 1.0)
    assert excel.ask("SWING_TERMS")[0][0] == "name"


def test_the_macros_and_the_ribbon_reach_their_functions(windows, excel):
    assert excel.ask("sheet_macro", "fingerprint", PUT).startswith("inputs ")
    excel.ask("take_refusal")
    assert excel.ask("SWING_PRICE", PUT, "vol", -1.0) == excel.ask("take_refusal")
    assert "already exists" in excel.ask("new_workbook", BOOK)
    assert windows.path(excel.ask("new_workbook", "C:\\Mes marchés\\hiver.xlsm")).is_file()


def test_a_deals_sheet_is_served_from_threads(excel):
    check_a_deals_requests(excel.ask)


def test_a_workbook_of_a_release_is_carried_over(windows):
    windows.path("C:\\Mes marchés\\ancien.xlsm").write_bytes(released("first"))
    old, new = "C:\\Mes marchés\\ancien.xlsm", "C:\\Mes marchés\\neuf.xlsm"
    code, printed = windows.xlswing("new", new, "--from", old, "--no-warm-up")
    assert code == 0, printed
    price = cell(opened(windows.path(new).read_bytes()), "SwingPrice").value
    assert price == pytest.approx(PUT_PRICE, rel=1e-4)


def test_a_cut_table_and_a_1904_date_cross_com(excel):
    assert excel.ask("cut_table", 2.0, 2.0, [["a", ""], [1.0, 2.0], [3.0, 4.0]])[1][0] == "CUT: needs 3 rows"
    assert "2033-01-01" in excel.ask("in_context", True, 0.0, "SWING_CHECK", PUT, "maturity", 47118.0)


WIZARD = """
import win32con, win32gui
from xlswing.excel.wizard import wizard_is_open

for name in ("XLMAIN", "bosa_sdm_XL9", "EDTBX"):
    kind = win32gui.WNDCLASS()
    kind.lpszClassName, kind.lpfnWndProc = name, {}
    win32gui.RegisterClass(kind)

def window(name, style=0, parent=0):
    return win32gui.CreateWindow(name, "", style, 0, 0, 9, 9, parent, 0, 0, None)

excel, dialog = window("XLMAIN"), window("bosa_sdm_XL9", win32con.WS_VISIBLE)
answers = [wizard_is_open(excel)]
for name in ["EDTBX"] * 5 + ["ScrollBar"]:
    window(name, win32con.WS_CHILD, dialog)
answers.append(wizard_is_open(excel))
win32gui.ShowWindow(dialog, win32con.SW_HIDE)
print(*answers, wizard_is_open(excel))
"""


@pytest.mark.skipif(not os.environ.get("DISPLAY"), reason="Wine's windows need a display: use xvfb-run")
def test_a_window_built_like_the_wizard_is_found_while_it_shows(windows):
    (windows.drive / "wizard.py").write_text(WIZARD, encoding="ascii")
    code, printed = windows.run(PYTHON, "C:\\wizard.py")
    assert code == 0 and "False True False" in printed, printed


def test_a_server_with_a_cold_cache_compiles_in_the_background(windows):
    for path in list(windows.drive.glob("users/*/AppData/Local/xlswing/Cache/*/mesh.*")):
        path.unlink()
    with contextlib.closing(windows.excel()) as excel:
        assert "being compiled" in excel.ask("SWING_PRICE", PUT)
        deadline = time.monotonic() + 600
        while isinstance(price := excel.ask("SWING_PRICE", PUT), str) and time.monotonic() < deadline:
            time.sleep(2)
    assert price == pytest.approx(PUT_PRICE, rel=1e-4)
