import os
import sys
import zipfile
from pathlib import Path

import pytest
from oletools.olevba import VBA_Parser
from pyopenvba import ExcelFile

from tests.commands import xlswing
from tests.excel.harness.books import bare_workbook
from xlswing.core.errors import SwingError
from xlswing.excel import FORMAT_VERSION, upgrade
from xlswing.excel.vba_project import MARK, PROJECT_PART, shared_modules

MINE = 'Attribute VB_Name = "Mine"\r\nSub Hello()\r\n    MsgBox "Grüße"\r\nEnd Sub\r\n'


def edit(path, change):
    with ExcelFile(path) as book:
        change(book.vba_project())
        book.save()


def age(project):
    """As an older xlswing wrote it, and its user then added to it."""
    project.get_module("xlwings").body = project.get_module("xlwings").body.replace(
        "xlwings64-", "xlwings64-0"
    )
    project.get_module("ThisWorkbook").body += "' my own\r\n"
    project.delete_module("SwingCells")
    project.add_module("SwingRetired", f"{MARK}\r\n")
    project.add_module("Mine", MINE)


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "marché 27.xlsm"
    path.write_bytes(bare_workbook())
    return path


def modules(path):
    macros = VBA_Parser(path.name, path.read_bytes()).extract_macros()
    return {file.rpartition(".")[0]: source for _, _, file, source in macros}


def other_parts(path):
    with zipfile.ZipFile(path) as package:
        return {name: package.read(name) for name in package.namelist() if name != PROJECT_PART}


def test_our_modules_are_renewed_and_all_else_is_kept(path):
    edit(path, age)
    old, backup = path.read_bytes(), path.with_name("marché 27.backup.xlsm")
    assert "xlswing upgrade" in xlswing("doctor", path).out
    assert xlswing("upgrade", path).code == 0
    assert backup.read_bytes() == old and other_parts(path) == other_parts(backup)
    kept = {name: modules(backup)[name] for name in ("Mine", "ThisWorkbook", "Sheet1")}
    assert modules(path) == shared_modules() | kept and kept["Mine"] == MINE

    edit(path, lambda project: project.delete_module("SwingHelp"))
    assert "backup-2" in xlswing("upgrade", path).out and backup.read_bytes() == old


def test_what_excel_changes_on_saving_needs_no_upgrade(path):
    def resave(project):
        module = project.get_module("SwingFormulas")
        module.body = (
            module.body.replace("given", "Given").replace(".VB_Description", ".VB_ProcData") + "\r\n"
        )

    edit(path, resave)
    before = path.read_bytes()
    assert "up to date" in xlswing("upgrade", path).out
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]


def test_a_module_whose_name_changed_case_is_renewed(path):
    edit(path, age)
    edit(path, lambda project: project.rename_module("xlwings", "XLwings"))
    assert xlswing("upgrade", path).code == 0
    assert modules(path)["XLwings"].partition("\n")[2] == shared_modules()["xlwings"].partition("\n")[2]


def take_our_name(project):
    project.get_module("SwingCells").body = "Sub Hello()\r\nEnd Sub\r\n"


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda path: path.write_bytes(bare_workbook(FORMAT_VERSION + 1)), "update xlswing"),
        (lambda path: path.write_bytes(bare_workbook(None)), "made by xlswing new"),
        (lambda path: path.write_bytes(bare_workbook()[:5000]), "damaged"),
        (lambda path: edit(path, take_our_name), "SwingCells of your own"),
        (lambda path: (edit(path, age), path.chmod(0o444)), "read-only"),
    ],
)
def test_a_refused_workbook_is_left_alone(path, spoil, words):
    spoil(path)
    before = path.read_bytes()
    outcome = xlswing("upgrade", path)
    assert outcome.code == 2 and words in outcome.err
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]


def test_a_workbook_open_in_excel_leaves_no_backup(path, monkeypatch):
    def write(target, data, origin):
        if target == path:
            raise SwingError("it is open in Excel")
        target.write_bytes(data)

    edit(path, age)
    monkeypatch.setattr(upgrade, "write_whole", write)
    assert "open in Excel" in xlswing("upgrade", path).err and list(path.parent.iterdir()) == [path]


@pytest.fixture
def backup(path):
    """Of a workbook that needs upgrading."""
    edit(path, age)
    return path.with_suffix(".backup.xlsm")


def test_both_files_keep_the_permissions_and_the_mark_of_the_web(path, backup):
    mark = b"[ZoneTransfer]\r\nZoneId=3\r\n"
    Path(f"{path}:Zone.Identifier").write_bytes(mark)
    path.chmod(0o600)
    mode = path.stat().st_mode
    assert xlswing("upgrade", path).code == 0
    for file in (path, backup):
        assert (Path(f"{file}:Zone.Identifier").read_bytes(), file.stat().st_mode) == (mark, mode)


@pytest.mark.skipif(sys.platform != "linux", reason="only there does Python read extended attributes")
def test_both_files_keep_extended_attributes(path, backup):
    try:
        os.setxattr(path, "user.xdg.origin.url", b"mail")
    except OSError:
        pytest.skip("this disk has no extended attributes")
    assert xlswing("upgrade", path).code == 0
    assert [os.getxattr(file, "user.xdg.origin.url") for file in (path, backup)] == [b"mail"] * 2


def test_nothing_is_replaced_if_the_mark_cannot_be_kept(path, backup, monkeypatch):
    def refuse(*_):
        raise OSError("no streams")

    before = path.read_bytes()
    monkeypatch.setattr("xlswing.core.output.copy_marks", refuse)
    assert xlswing("upgrade", path).code == 2
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]
