"""xlswing open allows macros only where all that can run is xlswing's own."""

import io
import zipfile
from unittest import mock

import pytest
from pyopenvba import ExcelFile, VBAModuleKind

from tests.commands import xlswing
from tests.excel.harness.books import bare_workbook
from tests.excel.harness.libreoffice import private_office
from tests.excel.template import template
from tests.release.first.program import WORKBOOK as FIRST
from tests.release.second.program import WORKBOOK as SECOND
from xlswing.excel import install
from xlswing.excel.libreoffice.remote import driven
from xlswing.excel.own_code import digest, foreign_code

MINE = 'Sub Mine()\r\n    Range("A1").Value = 1\r\nEnd Sub\r\n'
SHEET, RELATIONS = "xl/worksheets/sheet1.xml", "xl/_rels/workbook.xml.rels"


def edited(part, old, new):
    """The second release's workbook with one part changed, or added."""
    result = io.BytesIO()
    with zipfile.ZipFile(SECOND) as source, zipfile.ZipFile(result, "w") as target:
        parts = {name: source.read(name) for name in source.namelist()}
        assert old.encode() in parts.setdefault(part, b"")
        parts[part] = parts[part].replace(old.encode(), new.encode(), 1)
        for name, content in parts.items():
            target.writestr(name, content)
    return result.getvalue()


def with_formula(text):
    return edited(SHEET, "</sheetData>", f'<row r="900"><c r="A900"><f>{text}</f></c></row></sheetData>')


def with_macro(path, module, code=MINE, kind=VBAModuleKind.standard):
    path.write_bytes(bare_workbook())
    with ExcelFile(path) as book:
        if module in book.vba_modules():
            book.set_module(module, book.vba_modules()[module] + code)
        else:
            book.vba_project().add_module(module, f'Attribute VB_Name = "{module}"\r\n{code}', kind=kind)
        book.save()
    return path.read_bytes()


def test_the_template_is_ours():
    assert foreign_code(template()) is None


@pytest.mark.parametrize("released", [FIRST, SECOND])
def test_a_released_workbook_is_ours_before_and_after_upgrade(released, tmp_path):
    with ExcelFile(released) as book:
        for_released_txt = sorted(map(digest, book.vba_modules().values()))
    assert foreign_code(released.read_bytes()) is None, for_released_txt
    (path := tmp_path / "old.xlsm").write_bytes(released.read_bytes())
    assert xlswing("upgrade", path).code == 0
    assert foreign_code(path.read_bytes()) is None


@pytest.mark.parametrize("module", ["Module1", "Class1", "Sheet1", "ThisWorkbook", "Scenarios", "xlwings"])
def test_a_users_macro_is_found_in_any_module(module, tmp_path):
    kind = VBAModuleKind.other if module == "Class1" else VBAModuleKind.standard
    assert f"module {module} " in foreign_code(with_macro(tmp_path / "a.xlsm", module, kind=kind))


@pytest.mark.parametrize("joint", [": ", "\r"])
def test_only_a_whole_attribute_is_passed_over(joint):
    assert digest(f'Attribute VB_Name = "A"{joint}Beep') != digest("") == digest('Attribute VB_Name = "A"')


@pytest.mark.parametrize(
    ("part", "old", "new", "named"),
    [
        ("Basic/Standard/Module1.xml", "", "<module/>", "Basic/Standard"),
        ("Scripts/python/mine.py", "", "pass", "mine.py"),
        ("xl/activeX/activeX1.xml", "", "<ocx/>", "activeX"),
        ("xl/macrosheets/sheet1.xml", "", "<macrosheet/>", "macrosheets"),
        ("xl/externalLinks/externalLink1.xml", "", "<link/>", "externalLink"),
        (RELATIONS, "vbaProject.bin", "printerSettings/other.bin", "other.bin"),
        ("xl/drawings/vmlDrawing1.vml", "!Run", "!Mine", "runs [0]!Mine"),
        ("xl/drawings/drawing1.xml", 'macro=""', 'macro="KillPy"', "runs KillPy"),
        (
            "xl/workbook.xml",
            "</definedNames>",
            '<definedName name="a">XLPy()</definedName></definedNames>',
            "XLPy",
        ),
        (SHEET, "</sheetData>", "", "cannot be read"),
    ],
)
def test_whatever_else_can_run_is_named(part, old, new, named):
    assert named in foreign_code(edited(part, old, new))


def test_a_formula_may_call_only_excels_functions_and_ours():
    assert foreign_code(with_formula('IFERROR(_xlfn.XLOOKUP("Mine(",A:A,B:B),SWING_PRICE(A1:B9))')) is None
    for call in ('RunPython("pass")', "1+xlwings.KillPy ()", 'DDE("a","b","c")', "Mine(1)"):
        assert "a formula that calls" in foreign_code(with_formula(call))


def test_the_command_says_why_macros_are_not_allowed(tmp_path, monkeypatch):
    office, path = mock.Mock(), tmp_path / "a.xlsm"
    monkeypatch.setattr("pathlib.Path.home", lambda: tmp_path)
    monkeypatch.setattr("xlswing.cli.open.chosen_office", lambda _: office)
    monkeypatch.setenv("DISPLAY", "")
    assert "xlswing new" in xlswing("open", path).err
    with_macro(path, "Module1")
    assert "your own macro security, because it has code in the module Module1" in xlswing("open", path).out
    office.open.assert_called_once_with(path)
    office.open_with_macros.assert_not_called()
    path.write_bytes(bare_workbook())
    assert "macros allowed this once" in xlswing("open", tmp_path / "a").out
    office.open_with_macros.assert_called_once_with(path, path.read_bytes())


def test_macros_run_only_if_the_file_opened_is_the_file_checked(monkeypatch):
    with private_office() as (office, folder):
        monkeypatch.setattr(install, "settings_file", lambda: folder / "xlswing.conf")
        office.install_extension(install.settings_file())
        same, changed, checked = folder / "same.xlsm", folder / "changed.xlsm", bare_workbook()
        same.write_bytes(checked)
        with_macro(changed, "Module1")
        with driven(office) as driver:
            monkeypatch.setattr(type(office), "_start", lambda _, address: driver.ask("start_job", address))
            for path in (changed, same):
                office.open_with_macros(path, checked)
                assert driver.ask("adopt", path.name, path.as_uri()) == (path == same)
            assert (folder / ".~lock.same.xlsm#").exists()
            driver.ask("store", same.name)
        assert checked != same.read_bytes() and foreign_code(same.read_bytes()) is None
