"""Write a pricing workbook, and set Excel or LibreOffice up to use this Python."""

import argparse
import os
import sys
from pathlib import Path

from xlswing.cli.hosts import add_host_argument, add_setup_arguments, chosen_office, set_up
from xlswing.excel import install


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("workbook", metavar="BOOK.xlsm", help="the file to write")
    parser.add_argument("--force", action="store_true", help="replace the file if it exists")
    parser.add_argument("--open", action="store_true", help="open it in Excel, or else in LibreOffice")
    add_host_argument(parser, "--open")
    add_setup_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    install.workbook_path(arguments.workbook, arguments.force)
    code = set_up(arguments)
    path = install.write_template(arguments.workbook, arguments.force)
    if arguments.open:
        print(f"Wrote {path}.", flush=True)
        _open(path, arguments)
    elif install.ON_WINDOWS:
        print(f"Wrote {path}. Open it in Excel and enable its macros.")
    else:
        print(
            f"Wrote {path}. For LibreOffice, run xlswing addin install --libreoffice, and allow its macros."
        )
    return code


def _open(path: Path, arguments: argparse.Namespace) -> None:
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
    if sys.platform == "linux" and not os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}:
        print("There is no display to open it on. Open it in LibreOffice from a desktop.")
    else:
        office.open_with_macros(path)
        print("Opening it in LibreOffice, with its macros allowed this once. No security setting is changed.")
    print(
        "To open it yourself with its macros, choose Medium, or trust its folder, under\n"
        "Tools > Options > LibreOffice > Security > Macro Security."
    )
