"""xlswing addin --libreoffice, new --open and doctor --live. Excel is played by mocks."""

import contextlib
import subprocess
from unittest import mock

import pytest

from tests.commands import xlswing
from tests.excel.harness.libreoffice import private_office, unopkg_as_a_user
from tests.excel.template import template
from xlswing.excel import install
from xlswing.excel.libreoffice import installation


@pytest.fixture(autouse=True)
def quick(tmp_path, monkeypatch):
    monkeypatch.setattr("pathlib.Path.home", lambda: tmp_path)
    monkeypatch.setattr("xlswing.excel.sheets.template_bytes", template)
    monkeypatch.setattr("xlswing.excel.doctor.examine", lambda workbooks: [])
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def libreoffice(monkeypatch):
    with private_office() as (office, folder):
        monkeypatch.setattr("pathlib.Path.home", lambda: folder)
        for module in ("xlswing.excel.libreoffice.installation", "xlswing.cli.hosts"):
            monkeypatch.setattr(f"{module}.find_libreoffice", lambda: office)
        # Not in the environment that runs the tests.
        monkeypatch.setattr(installation.LibreOffice, "keep_own_python", mock.Mock())
        yield office


@pytest.fixture
def excel(monkeypatch):
    monkeypatch.setattr(install, "ON_WINDOWS", True)
    monkeypatch.setattr("xlswing.excel.doctor.office.has_excel", lambda: True)


def test_open_installs_the_extension_once_and_says_so(libreoffice, monkeypatch):
    monkeypatch.setenv("DISPLAY", "")
    words = "new", "a.xlsm", "--open", "--libreoffice", "--force", "--no-warm-up"
    with mock.patch.object(installation.LibreOffice, "open_with_macros") as opened:
        first, second = xlswing(*words), xlswing(*words)
    assert "Installed the xlswing extension" in first.out and "Installed" not in second.out
    assert "macros allowed this once" in second.out and opened.call_count == 2
    assert "Removed" in xlswing("addin", "remove", "--libreoffice").out
    assert "no such" in xlswing("addin", "remove", "--libreoffice").out
    assert xlswing("addin", "install", "--libreoffice", "--no-warm-up").code == 0
    assert libreoffice.has_current_extension()


def test_root_is_told_to_install_as_a_user(libreoffice, monkeypatch):
    refusal = subprocess.CompletedProcess([], 1, b"", b"ERROR: Cannot run unopkg as root without --shared")
    with mock.patch.object(installation, "run_tool", return_value=refusal):
        outcome = xlswing("addin", "install", "--libreoffice")
    assert outcome.code == 2 and "without sudo" in outcome.err


def test_with_no_spreadsheet_program_the_workbook_is_still_written(tmp_path, monkeypatch):
    monkeypatch.setattr(install, "ON_WINDOWS", False)
    monkeypatch.setattr("xlswing.cli.hosts.find_libreoffice", lambda: None)
    outcome = xlswing("new", "a.xlsm", "--open", "--no-warm-up")
    assert outcome.code == 2 and "install LibreOffice" in outcome.err and (tmp_path / "a.xlsm").exists()


def test_open_prefers_excel(excel, tmp_path):
    with mock.patch("os.startfile", create=True) as start:
        assert xlswing("new", "a.xlsm", "--open", "--no-warm-up").code == 0
    start.assert_called_once_with(tmp_path / "a.xlsm")


def test_the_doctor_finds_the_template_live_in_libreoffice(libreoffice, monkeypatch):
    add = installation.LibreOffice.install_extension

    def add_as_a_user(office, settings):
        with unopkg_as_a_user(settings.parent):
            add(office, settings)

    monkeypatch.setattr(installation.LibreOffice, "install_extension", add_as_a_user)
    outcome = xlswing("doctor", "--live", "--libreoffice")
    assert (outcome.code, outcome.out.count("ok       In LibreOffice")) == (0, 7), outcome.out


def test_the_doctor_notices_an_excel_that_does_not_calculate(excel, monkeypatch):
    app = mock.MagicMock()
    book = app.books.open.return_value
    cells = book.sheets["any"].range.return_value
    cells.shape = 1, 1
    cells.resize.return_value.options.return_value.value = [[44.2] * 30] * 100
    monkeypatch.setattr("xlwings.App", lambda **_: contextlib.nullcontext(app))
    outcome = xlswing("doctor", "--live")
    assert outcome.code == 1 and "not so that the price follows the terms: it shows 44.2" in outcome.out
    assert "ok       In Excel" not in outcome.out
    pressed = [call.args for call in book.macro.call_args_list]
    assert pressed == [("Scenarios.CalculateDeal",), ("Scenarios.RunScenarios",)]
    assert cells.value == 5000

    app.books.open.side_effect = RuntimeError("Call was rejected")
    assert "Excel stopped before the checks were done: Call was rejected" in xlswing("doctor", "--live").out
