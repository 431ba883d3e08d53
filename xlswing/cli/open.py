"""Open a workbook in Excel, or else in LibreOffice with xlswing's own macros allowed."""

import argparse
import os
import sys
from pathlib import Path

from xlswing.cli.hosts import chosen_office
from xlswing.core.errors import SwingError
from xlswing.excel import install

_KINDS = (".xlsm", ".xlsx", ".xlsb", ".xls", ".ods")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("workbook", metavar="BOOK.xlsm", type=Path, help="a workbook that exists")
    parser.add_argument("--libreoffice", action="store_true", help="use LibreOffice even where Excel is")


def run(arguments: argparse.Namespace) -> int:
    path = arguments.workbook
    if not path.suffix and not path.is_dir():
        path = path.with_suffix(".xlsm")
    if path.suffix.lower() not in _KINDS:
        raise SwingError(f"cannot open {path}: give a workbook, whose name ends in {', '.join(_KINDS)}.")
    if not path.is_file():
        raise SwingError(f"there is no {path}: check its name, or write a workbook with xlswing new.")
    if not install.settings_file().exists():
        install.record_interpreter()
    open_workbook(path, arguments)
    return 0


def open_workbook(path: Path, arguments: argparse.Namespace) -> None:
    # The readers of macros are slow to load, and most commands need none.
    from xlswing.excel.own_code import foreign_code

    office = chosen_office(arguments)
    if office is None:
        print("Opening it in Excel. Enable its macros there.")
        getattr(os, "startfile")(path.absolute())  # noqa: B009 (only Windows has it)
        return
    if not office.has_current_extension():
        office.install_extension(install.settings_file())
        print(
            "Installed the xlswing extension in LibreOffice, for this user. If LibreOffice "
            "was open, restart it.\n"
            "To take it out: xlswing addin remove --libreoffice"
        )
    office.keep_own_python(Path(sys.prefix))
    if sys.platform == "linux" and not os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}:
        print("There is no display to open it on. Run xlswing open from a desktop.")
        return
    content = path.read_bytes()
    if reason := foreign_code(content) if path.suffix.lower() == ".xlsm" else "is not an .xlsm workbook":
        office.open(path)
        print(
            f"Opening it in LibreOffice under your own macro security, because it {reason}.\n"
            "If you trust it, choose Medium, or trust its folder, under\n"
            "Tools > Options > LibreOffice > Security > Macro Security."
        )
    else:
        office.open_with_macros(path, content)
        print("Opening it in LibreOffice, with its macros allowed this once. No security setting is changed.")
        print(f"To open it again: {install.open_command(path)}")
