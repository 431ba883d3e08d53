"""Which spreadsheet program a command works with, and setting this Python up for its formulas."""

import argparse
import sys

from xlswing.core.errors import SwingError
from xlswing.excel import install
from xlswing.excel.libreoffice.installation import LibreOffice, find_libreoffice, require_libreoffice


def add_host_argument(parser: argparse.ArgumentParser, option: str) -> None:
    parser.add_argument(
        "--libreoffice", action="store_true", help=f"with {option}, use LibreOffice even where Excel is"
    )


def chosen_office(arguments: argparse.Namespace) -> LibreOffice | None:
    """None for Excel, which is preferred where it can run the formulas."""
    from xlswing.excel.doctor.office import has_excel

    if arguments.libreoffice:
        return require_libreoffice()
    if install.ON_WINDOWS and has_excel():
        return None
    office = find_libreoffice()
    if office is None:
        raise SwingError(
            "the formulas need Excel on Windows, or LibreOffice, and neither is found: install LibreOffice "
            "(not as a Snap or Flatpak). Meanwhile, xlswing run prices a workbook with no "
            "spreadsheet program."
        )
    return office


def add_setup_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--no-warm-up", action="store_true", help="compile each kernel when it is first needed, not now"
    )


def set_up(arguments: argparse.Namespace) -> int:
    """The exit code. What fails here is reported, and does not cost the user their file."""
    failures = []
    try:
        print(f"Recorded this Python for the formulas in {install.record_interpreter()}.", flush=True)
    except SwingError as reason:
        failures.append(str(reason))
    if not arguments.no_warm_up:
        from xlswing.excel.cold_cache import is_warm
        from xlswing.excel.compiling import compile_kernels

        if not is_warm():
            print("Compiling the solvers. The first time, this takes a minute or two.", file=sys.stderr)
            failures += compile_kernels(_show)
    for failure in failures:
        print(f"xlswing: {failure}", file=sys.stderr)
    return 1 if failures else 0


def _show(number: int, count: int, label: str) -> None:
    print(f"  [{number}/{count}] {label}", file=sys.stderr, flush=True)
