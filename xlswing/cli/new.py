"""Write a pricing workbook, and set Excel or LibreOffice up to use this Python."""

import argparse

from xlswing.cli.hosts import add_host_argument, add_setup_arguments, set_up
from xlswing.cli.open import open_workbook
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
        open_workbook(path, arguments)
    elif install.ON_WINDOWS:
        print(f"Wrote {path}. Open it in Excel and enable its macros.")
    else:
        print(f"Wrote {path}. To open it in LibreOffice: {install.open_command(path)}")
    return code
