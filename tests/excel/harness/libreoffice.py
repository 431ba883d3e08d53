"""Recalculates real workbooks and runs their macros in LibreOffice, with the extension installed.

`Office.open` gives a test copy whose MsgBox records its text. With `as_excel` its VBA takes Excel's path:
xlwings' module is replaced by one that reaches `conversion`, and an error from VBA shows as text.
On Debian it needs libreoffice-calc, python3-uno and libreoffice-script-provider-python.
"""

import contextlib
import dataclasses
import json
import os
import re
import shutil
import subprocess
import tempfile
import uuid
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from unittest import mock

import pytest
from pyopenvba import ExcelFile, VBAModuleKind

from tests.excel.harness import conversion
from xlswing.core.errors import SwingError
from xlswing.excel.addin import with_parts
from xlswing.excel.libreoffice import installation
from xlswing.excel.libreoffice.extension.wire import Peer
from xlswing.excel.libreoffice.remote import CalcBook, driven

HERE = Path(__file__).parent
#: How an error value from VBA shows on Excel's path.
VALUE_ERROR = "Error 2015"


def unavailable(reason: str) -> None:
    """Skips the test, except in CI, where that would hide it."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


class Book(CalcBook):
    def __init__(self, driver: Peer, path: Path | None, modules: Mapping[str, str]):
        super().__init__(driver, path)
        self._modules = modules

    def set_array_formula(self, place: str, formula: str) -> None:
        self.ask("set_array_formula", place, formula)

    def run(self, macro: str, *arguments):
        """Calls a Sub or Function of any module, and returns its result."""
        declared = re.compile(rf"^(Public )?(Sub|Function) {macro}\(", re.MULTILINE)
        (module,) = (name for name, source in self._modules.items() if declared.search(source))
        return self.run_macro(f"{module}.{macro}", *arguments)

    def messages(self) -> list[str]:
        """The text of each MsgBox since this was last asked."""
        return self.run("TakeMessages").split("\x1e")[:-1]

    def break_python(self, broken: bool = True) -> None:
        """Only on Excel's path."""
        self.run("BreakPython", broken)

    def save(self, path: Path) -> None:
        self.ask("export", path.absolute().as_uri(), "Calc MS Excel 2007 VBA XML")


class Office:
    def __init__(self, driver: Peer, folder: Path):
        self.driver, self._folder = driver, folder
        #: Where the extension looks for the recorded Python. There is no such file at first.
        self.settings_file = folder / "xlswing.conf"

    def open_as_it_is(self, path: Path | None = None) -> Book:
        return Book(self.driver, path, {})

    def open(self, workbook: bytes, modules: Mapping[str, str] | None = None, as_excel: bool = True) -> Book:
        """Opens a test copy of a workbook or add-in, with any further modules of VBA, by name."""
        path = self._folder / f"{uuid.uuid4().hex}.xlsm"
        path.write_bytes(workbook)
        with zipfile.ZipFile(path) as package:
            types = package.read("[Content_Types].xml").replace(b"excel.addin.macro", b"excel.sheet.macro")
        path.write_bytes(with_parts(workbook, {"[Content_Types].xml": types}))
        return Book(self.driver, path, _fit_modules(path, modules or {}, as_excel))


def _fit_modules(path: Path, further: Mapping[str, str], as_excel: bool) -> dict[str, str]:
    with ExcelFile(path) as book:
        if not book.has_vba_project():
            return {}
        project = book.vba_project()
        for name, source in book.vba_modules().items():
            source = re.sub(r"\bMsgBox ", "RecordMessage ", source)
            if as_excel:
                source = source.replace("SwingInCalc = True", "SwingInCalc = False")
                source = source.replace("book.Date1904", "(ThisComponent.NullDate.Year = 1904)")
                source = source.replace("= block.Value\r", "= ValueWithErrors(block)\r")
            book.set_module(name, source)
        if as_excel:
            book.set_module("xlwings", _crlf((HERE / "xlwings.bas").read_text("ascii")))
            stand_in = _crlf((HERE / "PythonStandIn.cls").read_text("ascii"))
            project.add_module("PythonStandIn", stand_in, kind=VBAModuleKind.other)
        for name, source in {"Messages": (HERE / "Messages.bas").read_text("ascii"), **further}.items():
            project.add_module(name, _crlf(source))
        book.save()
        return book.vba_modules()


def _crlf(source: str) -> str:
    return source.replace("\n", "\r\n")


def _stand_in_environment() -> dict[str, str]:
    server = {
        "command": conversion.COMMAND,
        "folder": str(conversion.ROOT),
        "harness": str(HERE),
        "environment": dict(os.environ),
    }
    return {"XLSWING_TEST_SERVER": json.dumps(server), "LC_ALL": "C.UTF-8"}


@contextlib.contextmanager
def unopkg_as_a_user(folder: Path) -> Iterator[None]:
    """unopkg is not for root. Where the tests run as root, it runs as nobody, who is given `folder`."""
    if not hasattr(os, "geteuid") or os.geteuid():
        yield
        return

    import pwd

    user = {"user": "nobody", "group": pwd.getpwnam("nobody").pw_gid, "extra_groups": []}

    def run_tool(command, environment):
        for path in (folder, *folder.rglob("*")):
            shutil.chown(path, "nobody")
        environment = environment | {"HOME": str(folder), "TMPDIR": str(folder)}
        return subprocess.run(command, env=environment, cwd=folder, capture_output=True, **user)

    with mock.patch.object(installation, "run_tool", run_tool):
        yield


@contextlib.contextmanager
def private_office() -> Iterator[tuple[installation.LibreOffice, Path]]:
    """A LibreOffice with its own profile, so that it meets neither the user's nor another test's."""
    try:
        office = installation.require_libreoffice()
        installation.python_with_uno(office)
    except SwingError as reason:
        unavailable(str(reason))
    # Not under pytest's folder, which only its owner may enter.
    with tempfile.TemporaryDirectory() as folder, unopkg_as_a_user(Path(folder)):
        yield dataclasses.replace(office, profile=Path(folder, "profile")), Path(folder)


@contextlib.contextmanager
def running_office(with_extension: bool = True) -> Iterator[Office]:
    with private_office() as (office, folder):
        if with_extension:
            office.install_extension(folder / "xlswing.conf")
        scripts = office.profile / "user" / "Scripts" / "python"
        scripts.mkdir(parents=True)
        shutil.copy(HERE / "office_script.py", scripts)
        with driven(office, _stand_in_environment()) as driver:
            yield Office(driver, folder)
