"""Write a pricing workbook, and set Excel or LibreOffice up to use this Python."""

import argparse
from pathlib import Path

from xlswing.cli.hosts import add_host_argument, add_setup_arguments, set_up
from xlswing.cli.open import open_workbook
from xlswing.core.errors import SwingError
from xlswing.core.output import write_whole
from xlswing.excel import install


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("workbook", metavar="BOOK.xlsm", help="the file to write")
    parser.add_argument("--force", action="store_true", help="replace the file if it exists")
    parser.add_argument(
        "--from",
        dest="old",
        metavar="OLD.xlsm",
        type=Path,
        help="take the inputs of this workbook, not samples",
    )
    parser.add_argument("--open", action="store_true", help="open it in Excel, or else in LibreOffice")
    add_host_argument(parser, "--open")
    add_setup_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.old:
        _check_old(arguments.old, install.workbook_path(arguments.workbook, overwrite=True))
    install.workbook_path(arguments.workbook, arguments.force)
    code = set_up(arguments)
    if arguments.old:
        path = _carry_over(arguments)
    else:
        path = install.write_template(arguments.workbook, arguments.force)
    if arguments.open:
        print(f"Wrote {path}.", flush=True)
        open_workbook(path, arguments)
    elif install.ON_WINDOWS:
        print(f"Wrote {path}. Open it in Excel and enable its macros.")
    else:
        print(f"Wrote {path}. To open it in LibreOffice: {install.open_command(path)}")
    return code


def _check_old(old: Path, new: Path) -> None:
    if not old.is_file():
        raise SwingError(f"there is no file {old}: check the name and folder after --from.")
    if new.exists() and new.samefile(old):
        raise SwingError(f"{old} is never changed: give the new workbook another name.")


def _carry_over(arguments: argparse.Namespace) -> Path:
    from xlswing.excel.migration import migrate

    print(f"Reading {arguments.old}, and pricing its deals and scenarios.", flush=True)
    done = migrate(arguments.old)
    path = install.workbook_path(arguments.workbook, arguments.force)
    write_whole(path, done.workbook)
    for title, lines in (
        ("Carried over", done.carried),
        (f"Not carried over, and still in {arguments.old}", done.left),
    ):
        print(f"{title}:", *(f"- {line}" for line in lines), sep="\n")
    return path
