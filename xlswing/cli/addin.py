"""Install or remove the add-in for Excel or LibreOffice, for this user."""

import argparse
import sys
from pathlib import Path

from xlswing.cli.hosts import add_setup_arguments, set_up
from xlswing.excel import install
from xlswing.excel.libreoffice.installation import require_libreoffice


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", choices=("install", "remove"))
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--libreoffice", action="store_true", help="the extension for LibreOffice Calc")
    where.add_argument("--folder", type=Path, help="default: this user's XLSTART, which Excel loads at start")
    add_setup_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.libreoffice:
        return _in_libreoffice(arguments)
    folder = arguments.folder or install.startup_folder()
    if arguments.action == "remove":
        was_there = install.remove_addin(folder)
        print(f"Removed the add-in from {folder}." if was_there else f"The add-in is not in {folder}.")
        return 0
    path = install.install_addin(folder)
    code = set_up(arguments)
    next_step = (
        "Add it under File > Options > Add-ins" if arguments.folder else "Restart Excel to see its tab"
    )
    print(f"Installed {path}. {next_step}.")
    return code


def _in_libreoffice(arguments: argparse.Namespace) -> int:
    office = require_libreoffice()
    if arguments.action == "remove":
        was_there = office.remove_extension()
        office.keep_own_python(Path(sys.prefix), wanted=False)
        print(
            "Removed the extension from LibreOffice." if was_there else "LibreOffice has no such extension."
        )
        return 0
    office.install_extension(install.settings_file())
    office.keep_own_python(Path(sys.prefix))
    code = set_up(arguments)
    print("Installed the extension in LibreOffice, for this user. If LibreOffice is open, restart it.")
    return code
