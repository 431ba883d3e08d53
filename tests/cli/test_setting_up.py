"""xlswing new, addin and doctor. What needs Windows is in tests/excel/test_wine.py."""

import sys

import pytest

from tests.commands import xlswing
from tests.excel.harness.books import bare_workbook
from tests.excel.template import template
from xlswing.excel import cold_cache, compiling, install, server
from xlswing.excel.addin import addin_bytes
from xlswing.excel.cold_cache import is_warm
from xlswing.excel.doctor import office


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setattr("pathlib.Path.home", lambda: tmp_path)
    monkeypatch.setattr("xlswing.excel.sheets.template_bytes", template)
    for variable in ("APPDATA", "LOCALAPPDATA"):
        monkeypatch.setenv(variable, str(tmp_path))
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def registry(monkeypatch):
    """Plays a Western European Windows, whose registry is this dictionary of names and values."""
    values = {"": r"C:\Program Files\Microsoft Office\root\Office16\EXCEL.EXE"}
    monkeypatch.setattr(install, "ON_WINDOWS", True)
    monkeypatch.setattr(install, "ANSI", "cp1252")
    monkeypatch.setattr(office, "registry_value", lambda hive, key, name: values.get(name))
    return values


@pytest.fixture
def cold(home, monkeypatch):
    """An empty cache, and a warm-up of one quick call."""
    monkeypatch.setenv("XLSWING_CACHE", str(home / "cache"))
    monkeypatch.setattr(cold_cache, "is_warm", is_warm)
    monkeypatch.setattr(compiling, "STEPS", {"calibration": compiling.STEPS["calibration"]})
    monkeypatch.setattr(compiling, "cores", lambda: 1)


def test_the_doctor_notices_a_cold_cache_and_warms_it(cold):
    assert "not compiled" in xlswing("doctor").out and is_warm()
    assert "not compiled" not in xlswing("doctor").out


def test_new_warms_up_records_python_and_writes_the_template(home, request):
    template()
    request.getfixturevalue("cold")
    outcome = xlswing("new", "été 27")
    assert outcome.code == 0 and "[1/1]" in outcome.err and is_warm()
    assert (home / "été 27.xlsm").read_bytes() == template()
    assert install.read_settings(home / ".xlswing" / "xlswing.conf")["INTERPRETER_WIN"] == sys.executable
    assert "are current" in xlswing("doctor", "été 27.xlsm").out


def test_new_overwrites_only_when_asked(home):
    (home / "mine.xlsm").write_bytes(b"mine")
    outcome = xlswing("new", "mine.xlsm")
    assert outcome.code == 2 and (home / "mine.xlsm").read_bytes() == b"mine"
    assert "xlswing open mine.xlsm" in outcome.err and "--force" not in outcome.err
    assert xlswing("new", "mine.xlsm", "--force", "--no-warm-up").code == 0
    assert (home / "mine.xlsm").read_bytes() == template()


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("a.xlsx", "end in .xlsm"),
        ("b/a.xlsm", "no folder"),
        (".", "a folder"),
        ("https://share/a.xlsm", "local folder"),
    ],
)
def test_new_refuses_a_bad_name_before_any_work(home, name, words):
    outcome = xlswing("new", name)
    assert outcome.code == 2 and words in outcome.err and not list(home.iterdir())


def test_new_still_writes_the_workbook_if_the_settings_cannot_be(home):
    (home / ".xlswing").write_bytes(b"")
    outcome = xlswing("new", "a.xlsm", "--no-warm-up")
    assert outcome.code == 1 and "cannot write" in outcome.err and (home / "a.xlsm").exists()


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_settings_are_rewritten_as_vba_reads_them_and_keep_the_users_own(registry, monkeypatch, encoding):
    monkeypatch.setattr(sys, "executable", r"C:\Outils de Zoë\python.exe")
    path = install.settings_file()
    path.parent.mkdir()
    path.write_text('"Interpreter_Win","old"\n\n"PYTHONPATH","D:\\é, à"\n', encoding=encoding)
    install.record_interpreter()
    assert path.read_bytes().split(b"\r\n") == [
        b'"INTERPRETER_WIN","C:\\Outils de Zo\xeb\\python.exe"',
        b'"PYTHONPATH","D:\\\xe9, \xe0"',
        b'"ADD_WORKBOOK_TO_PYTHONPATH","false"',
        b"",
    ]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows first tries the path's short form")
def test_a_python_that_vba_cannot_spell_is_reported(registry, monkeypatch):
    monkeypatch.setattr(sys, "executable", r"C:\Łódź\python.exe")
    outcome = xlswing("addin", "install", "--no-warm-up")
    assert outcome.code == 1 and "plain name" in outcome.err and not install.settings_file().exists()


def test_the_addin_goes_in_the_users_startup_folder(registry, home):
    path = home / "Microsoft" / "Excel" / "XLSTART" / "xlswing.xlam"
    assert xlswing("addin", "install", "--no-warm-up").code == 0 and path.read_bytes() == addin_bytes()
    assert "add-in is current" in xlswing("doctor").out
    path.write_bytes(b"damaged")
    assert "damaged or of another version" in xlswing("doctor").out
    assert "Removed" in xlswing("addin", "remove").out and not path.exists()
    assert "is not in" in xlswing("addin", "remove").out and install.settings_file().exists()


def test_without_windows_the_addin_needs_a_folder(home, monkeypatch):
    monkeypatch.setattr(install, "ON_WINDOWS", False)
    assert "--folder" in xlswing("addin", "install").err
    assert xlswing("addin", "install", "--folder", "share", "--no-warm-up").code == 0
    assert (home / "share" / "xlswing.xlam").exists()
    outcome = xlswing("doctor")
    assert outcome.code == 0 and "need Windows" in outcome.out


def problems(*workbooks):
    outcome = xlswing("doctor", *workbooks)
    assert outcome.code == 1
    return "\n".join(line for line in outcome.out.splitlines() if line.startswith("PROBLEM"))


def test_the_doctor_follows_excels_steps_to_python(registry, home, monkeypatch):
    assert "names no Python" in problems()
    python = home / "env" / "Scripts" / "python.exe"
    monkeypatch.setattr(sys, "executable", str(python))
    settings = install.record_interpreter()
    assert "which is not there" in problems()
    python.parent.mkdir(parents=True)
    python.touch()
    for machine, is_arm in ((b"\x64\xaa", True), (b"\x64\x86", False)):
        python.write_bytes(b"MZ".ljust(60, b"\0") + (64).to_bytes(4, "little") + b"PE\0\0" + machine)
        printed = xlswing("doctor").out
        assert ("x64 Python" in printed, "antivirus" in printed) == (is_arm, not is_arm)
    python.write_bytes(b"")
    assert server.dll_name(64) in problems()
    for bits in (32, 64):
        (home / "env" / server.dll_name(bits)).touch()
    assert "does not run" in problems()
    settings.write_bytes(b"\xef\xbb\xbf" + settings.read_bytes())
    assert "saved as Unicode" in problems()


@pytest.mark.parametrize(
    ("name", "value", "words", "is_found"),
    [
        ("", r"C:\Program Files\WindowsApps\Microsoft.Office.Desktop\EXCEL.EXE", "Microsoft Store", True),
        ("VBAWarnings", "4", "all macros off", True),
        ("VBAWarnings", "2", "macros off", False),
        ("DisableCMD", "1", "cmd.exe", True),
        ("d4f940ab-401b-4efc-aadc-ad5f3c50688a", "1", "child processes", True),
        ("d4f940ab-401b-4efc-aadc-ad5f3c50688a", "2", "child processes", False),
        ("ASRRules", "other=2|92E97FA1-2EDF-4476-BDD6-9DD0B4DDDC7B=1", "Win32 API", True),
    ],
)
def test_the_doctor_reads_windows_settings(registry, name, value, words, is_found):
    assert words not in xlswing("doctor").out
    registry[name] = value
    assert (words in xlswing("doctor").out) == is_found


def test_the_doctor_checks_workbooks(home):
    path = home / "OneDrive - Desk" / "book.xlsm"
    path.parent.mkdir()
    path.write_bytes(bare_workbook())
    path.with_name("book.xlsm:Zone.Identifier").write_bytes(b"[ZoneTransfer]\r\nZoneId=3\r\n")
    path.with_name("xlswing.conf").write_bytes(b'"INTERPRETER_WIN","other.exe"\r\n')
    assert "blocks its macros" in problems(path) and "cannot read" in problems("absent.xlsm")
    assert all(words in xlswing("doctor", path).out for words in ("is in OneDrive", "use other.exe"))


def test_the_doctor_checks_the_cache_and_xlwings(home, monkeypatch):
    (home / "file").touch()
    monkeypatch.setenv("XLSWING_CACHE", str(home / "file"))
    monkeypatch.setattr("importlib.metadata.version", lambda name: "0.1")
    assert "xlwings is 0.1" in problems() and "cannot be kept" in xlswing("doctor").out
