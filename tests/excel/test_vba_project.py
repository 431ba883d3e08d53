"""The built VBA, read back and checked by tools that did not write it."""

import io
import json
import re
import subprocess
import sys
import zipfile
from xml.etree import ElementTree

import olefile
import pytest
from oletools.olevba import VBA_Parser
from pyopenvba.apps.excel import ExcelApplication

from tests.excel.harness.packaging import checked
from xlswing.excel.addin import addin_bytes
from xlswing.excel.formulas import FORMULAS
from xlswing.excel.server import dll_name, server_command
from xlswing.excel.vba_project import addin_modules, shared_modules, workbook_project


def extracted(data):
    macros = VBA_Parser("project", data).extract_macros()
    return {file.rpartition(".")[0]: source for _, _, file, source in macros}


def tool(name, *words):
    """Runs a command of this environment, wherever its script is."""
    launch = f"import importlib.metadata as m; exit(m.entry_points(name={name!r})[{name!r}].load()())"
    return subprocess.run([sys.executable, "-c", launch, *map(str, words)], capture_output=True, text=True)


def test_another_process_builds_the_same_bytes():
    build = "import sys; from xlswing.excel.addin import addin_bytes; sys.stdout.buffer.write(addin_bytes())"
    assert checked(sys.executable, "-c", build) == addin_bytes()


def test_oletools_reads_back_every_module():
    modules = extracted(workbook_project(["Pricer", "Sheet2"]))
    assert modules.keys() == {"ThisWorkbook", "Pricer", "Sheet2", *shared_modules()}
    assert all(modules[name] == source for name, source in shared_modules().items())
    assert not any(re.search(r"(?<!\r)\n|[^\n]{1024}", source) for source in modules.values())
    assert "Copyright (C) 2014-present, Zoomer Analytics LLC." in modules["xlwings"]
    assert dll_name(64) in modules["xlwings"] and dll_name(32) in modules["xlwings"]
    assert re.findall(r"Public Function (\w+)", modules["SwingFormulas"]) == list(FORMULAS)


def test_sheet_modules_are_declared_as_documents():
    with olefile.OleFileIO(workbook_project(["Pricer", "Sheet2"])) as storage:
        declarations = storage.openstream("PROJECT").read().decode()
    assert re.findall(r"Document=(\w+)", declarations) == ["ThisWorkbook", "Pricer", "Sheet2"]
    assert "Class=" not in declarations
    assert "\r\n\r\n" not in declarations.partition("[Workspace]")[2]


def test_no_two_modules_share_a_public_name():
    pattern = r"(?im)^(?:Public )?(?:Sub|Function) (\w+)"
    names = [name for source in addin_modules().values() for name in set(re.findall(pattern, source.lower()))]
    assert len(names) == len(set(names)) and not set(names) & set(map(str.lower, addin_modules()))


@pytest.fixture
def sources(tmp_path):
    """All the VBA of both projects. Events go under other names, so that ThisWorkbook means Excel's."""
    modules = extracted(addin_bytes())
    events = {
        "AddinEvents": modules["ThisWorkbook"],
        "BookEvents": extracted(workbook_project([]))["ThisWorkbook"],
    }
    for name in addin_modules():
        (tmp_path / f"{name}.bas").write_bytes(modules[name].encode())
    for name, source in events.items():
        (tmp_path / f"{name}.cls").write_bytes(source.replace('"ThisWorkbook"', f'"{name}"').encode())
    return tmp_path


def test_names_and_argument_counts_are_right(sources):
    """xlwings' module is there for its names, here and below: the checkers misjudge its code for Macs."""
    (sources / "Slip.bas").write_bytes(
        b"Option Explicit\r\nSub Slip1()\r\n    SwingStopPython 1\r\nEnd Sub\r\n"
    )
    ours = [f"--only={path.stem}" for path in sources.iterdir() if path.stem != "xlwings"]
    report = tool("pyvbaanalysis", *ours, sources).stdout
    assert re.findall(r"(?m)^ +\d+:\d+ (?:error|warning) (\S+)", report) == ["argument-count"], report


def test_blocks_are_closed(sources):
    (sources / "Slip.bas").write_bytes(b"Sub Slip1()\r\n    If True Then\r\nEnd Sub\r\n")
    tool("vbalidator", sources, "--host", "excel", "--output", sources / "report.json")
    issues = json.loads((sources / "report.json").read_text(encoding="utf-8"))["issues"]
    errors = [issue for issue in issues if issue["severity"] == "error" and issue["file"] != "xlwings.bas"]
    assert {issue["file"] for issue in errors} == {"Slip.bas"}, errors


def test_each_ribbon_button_has_its_command():
    with zipfile.ZipFile(io.BytesIO(addin_bytes())) as package:
        buttons = list(ElementTree.fromstring(package.read("customUI/customUI.xml")).iterfind(".//{*}button"))
        ElementTree.fromstring(package.read("docProps/core.xml"))
        sheet = re.search(r'codeName="(\w+)"', package.read("xl/worksheets/sheet1.xml").decode())[1]
    modules = extracted(addin_bytes())
    assert sheet in modules and len(buttons) == 5
    for button in buttons:
        module, callback = button.get("onAction").split(".")
        assert (
            f"Public Sub {callback}(" in modules[module] and f'Case "{button.get("id")}"' in modules[module]
        )


def interpreted(source):
    """The result of Probe in pyopenvba's model of Excel, which has what LibreOffice lacks."""
    excel = ExcelApplication()
    excel.add_workbook()
    excel.add_module(shared_modules()["SwingBridge"], name="SwingBridge")
    excel.add_module(shared_modules()["SwingCalc"], name="SwingCalc")
    excel.add_module(source, name="Trial")
    return excel.run("Probe")


def test_the_doctor_starts_python_with_the_command_that_the_vba_builds():
    builder = re.search(r"(?s)Function XLPyCommand\(\).*?End Function", shared_modules()["xlwings"])[0]
    settings = r"""
Function GetConfig(key As String, Optional otherwise As String = "")
    GetConfig = IIf(otherwise = "False", False, otherwise)
    If key = "INTERPRETER_WIN" Then GetConfig = "C:\My tools\python.exe"
    If key = "ADD_WORKBOOK_TO_PYTHONPATH" Then GetConfig = "false"
End Function
Function Probe()
    Probe = XLPyCommand()
End Function
"""
    command = interpreted(f'#Const App = "Microsoft Excel"\n{builder}{settings}')
    assert command == server_command(r"C:\My tools\python.exe")


def test_the_server_imports_nothing_from_excels_folder(tmp_path):
    (tmp_path / "random.py").write_text("raise SystemExit('mine')", encoding="ascii")
    flags = re.search(r'" (-.*) -c ', server_command("python"))[1].split()
    checked(sys.executable, *flags, "-c", "import random", cwd=tmp_path)


def test_a_currency_cell_keeps_its_digits_and_a_date_stays_a_date():
    probe = """
Function Probe()
    Range("A1").Value = 0.123456
    Range("A1").NumberFormat = "$0.00"
    Range("A2").Value = DateSerial(2027, 10, 1)
    both = SwingValues(Range("A1:A2"))
    Probe = Range("A1").Value & " " & SwingValues(Range("A1")) & " " & both(1, 1) & " " & TypeName(both(2, 1))
End Function
"""
    assert interpreted(probe) == "0.1235 0.123456 0.123456 Date"
