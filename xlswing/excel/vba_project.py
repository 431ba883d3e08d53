"""The VBA project of a workbook or of the add-in, built from text. Identical sources give identical bytes.

It starts from the project in xlwings' standalone quickstart workbook, which Excel made.
"""

import importlib.util
import io
import re
import tempfile
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from pyopenvba import ExcelFile, VBAModuleKind
from pyopenvba.cfb import CFB
from pyopenvba.vba import serialize_project_stream

from xlswing.core.errors import SwingError
from xlswing.excel import PROJECT_NAME
from xlswing.excel.wrappers import wrapper_modules

#: The second line of every module that is ours to replace.
MARK = "' Part of xlswing: an upgrade replaces this module, so keep your own macros in another."
PROJECT_PART = "xl/vbaProject.bin"
SOURCES = Path(__file__).with_name("vba")

#: LibreOffice reads the keyboard between the steps of a macro, and loses what is entered during a formula.
#: It runs every module's declarations before each call, so only a declaration can stop that soon enough.
_KEYS_WAIT = """\
#If False Then
' In LibreOffice, keys wait until a formula has its value, as they do in Excel.
Private keysWait(EnableReschedule(False))
#End If
"""

_XLWINGS_EDITS = {
    'PROJECT_NAME As String = "xlwings"': f'PROJECT_NAME As String = "{PROJECT_NAME}"',
    # xlwings runs one Python for each distinct command line. With no workbook's path in it, all workbooks and
    # the add-in share one, and no folder's name (OneDrive addresses, accents, "%") can break the command.
    'ThisWorkbook.FullName & ";" & ThisWorkbook.FullName & ";"': '";;"',
    # Without -P, Python would import a random.py from Excel's current folder in place of its own.
    '" -B -c ""import sys, os;" & LicenseKeyEnvString': '" -B -P -c ""import sys, os;" & LicenseKeyEnvString',
    # Its helpers stay out of the function wizard and the list of macros.
    "\n'Version: ": "\nOption Private Module\n'Version: ",
    # In LibreOffice the extension is the way to Python.
    "Function XLPy()\n": (
        "Function XLPy()\n    If SwingInCalc() Then Set XLPy = SwingCalcBridge(): Exit Function\n"
    ),
    "Sub KillPy()\n": "Sub KillPy()\n    If SwingInCalc() Then SwingCalcBridge().StopPython: Exit Sub\n",
}
#: LibreOffice cannot compile these names in an Enum, so xlwings' class Dictionary gets their values.
_DICTIONARY_EDITS = {
    f"{kind}Compare = VBA.vb{kind}Compare": f"{kind}Compare = {value}"
    for value, kind in enumerate(("Binary", "Text", "Database"))
}
_KNOWN = {
    "VBA7": True,
    "Mac": False,
    "Not Mac": True,
    "MAC_OFFICE_VERSION >= 15": False,
    **{f'App = "Microsoft {app}"': app == "Excel" for app in ("Excel", "Word", "Access", "PowerPoint")},
}
_DIRECTIVE = re.compile(r"\s*#(If|ElseIf|Else|End If)\b(?: (.*?) Then)?")


def xlwings_file(name: str) -> Path:
    """Found without importing xlwings, which takes a second."""
    package = importlib.util.find_spec("xlwings")
    if package is None or package.origin is None:
        raise SwingError("xlwings is not installed: install xlswing again with pip.")
    return Path(package.origin).with_name(name)


def shared_modules() -> dict[str, str]:
    """The standard modules of every workbook, by name, as they are stored."""
    return _stored({"xlwings": _xlwings_module()} | wrapper_modules() | _modules_in(SOURCES))


def addin_modules() -> dict[str, str]:
    return shared_modules() | _stored(_modules_in(SOURCES / "addin"))


def workbook_project(sheet_code_names: Sequence[str]) -> bytes:
    """For XlsxWriter's `add_vba_project`. The workbook's own code name is ThisWorkbook."""
    return _project(sheet_code_names, shared_modules(), SOURCES)


def addin_project(sheet_code_names: Sequence[str]) -> bytes:
    return _project(sheet_code_names, addin_modules(), SOURCES / "addin")


def _modules_in(folder: Path) -> dict[str, str]:
    return {path.stem: path.read_text("ascii") for path in sorted(folder.glob("*.bas"), key=str)}


def _xlwings_module() -> str:
    """xlwings' own module, whose BSD notice stays at its head."""
    source = xlwings_file("xlwings.bas").read_text("ascii")
    for old, new in _XLWINGS_EDITS.items():
        if source.count(old) != 1:
            raise SwingError("xlwings is not the version that xlswing needs: install xlswing again with pip.")
        source = source.replace(old, new)
    return for_excel_on_windows(source)


def portable_dictionary(source: str) -> str:
    """For the class that workbooks of format 1 have."""
    for old, new in _DICTIONARY_EDITS.items():
        source = source.replace(old, new)
    if "keysWait" in source:
        return source
    return source.replace("Option Explicit\r\n", _crlf(f"Option Explicit\n{_KEYS_WAIT}"), 1)


def _stored(modules: Mapping[str, str]) -> dict[str, str]:
    return {
        name: _crlf(source.replace("\n", f"\n{MARK}\n{_KEYS_WAIT}", 1)) for name, source in modules.items()
    }


def _crlf(source: str) -> str:
    return source.replace("\n", "\r\n")


def _project(sheets: Sequence[str], modules: Mapping[str, str], folder: Path) -> bytes:
    with ExcelFile(xlwings_file("quickstart_standalone.xlsm")) as book:
        project = book.vba_project()
        sheet_header = project.get_module("Sheet1").attribute_header
        # Only Macs need Dictionary, and LibreOffice saves that class in a form that Excel cannot compile.
        for name in ("Sheet1", "Sheet2", "Module1", "xlwings", "Dictionary"):
            project.delete_module(name)
        project.get_module("ThisWorkbook").body = _crlf((folder / "ThisWorkbook.cls").read_text("ascii"))
        for name in sheets:
            header = sheet_header.replace('"Sheet1"', f'"{name}"')
            project.add_module(name, header, kind=VBAModuleKind.other)
        for name, source in modules.items():
            project.add_module(name, source)
        with zipfile.ZipFile(io.BytesIO(saved_bytes(book))) as package:
            return _with_documents(package.read(PROJECT_PART), sheets)


def saved_bytes(book: ExcelFile) -> bytes:
    """pyopenvba saves only to a path, and not atomically."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "book")
        book.save(path, allow_invalidate_signature=True)
        return path.read_bytes()


def _with_documents(project: bytes, sheets: Sequence[str]) -> bytes:
    """pyopenvba declares an added sheet module as a class, which Excel would not tie to its sheet."""
    storage = CFB.from_bytes(project)
    # The original ends in a blank line, which the format does not allow among the lines added after it.
    declarations = storage.get_stream("PROJECT").replace(b"C\r\n\r\n", b"C\r\n")
    without = serialize_project_stream(declarations, {}, delete_names=set(sheets))
    documents = [(name, "Document") for name in sheets]
    storage.write_stream("PROJECT", serialize_project_stream(without, {}, add_modules=documents))
    return bytes(storage.to_bytes())


def for_excel_on_windows(source: str) -> str:
    """Settles VBA's #If blocks. Only those on other conditions, such as Win64, stay.

    LibreOffice ignores the directives and compiles every branch, and one module that fails to compile stops
    all the macros of a workbook. Formulas in Excel need Windows and VBA 7, so the other branches can go.
    """
    kept = []
    # For each open block, whether each of its branches so far is taken; None if the block stays.
    blocks: list[list[bool] | None] = []
    for line in source.splitlines(keepends=True):
        directive = _DIRECTIVE.match(line)
        word, condition = directive.groups() if directive else (None, None)
        if word == "If":
            blocks.append([_KNOWN[condition]] if condition in _KNOWN else None)
        branches = blocks[-1] if word else None
        if branches is None:
            if all(block is None or block[-1] for block in blocks):
                kept.append(line)
        elif word in ("ElseIf", "Else"):
            branches.append(not any(branches) and (condition is None or _KNOWN[condition]))
        if word == "End If":
            blocks.pop()
    return "".join(kept)
