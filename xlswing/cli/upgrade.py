"""Refresh xlswing's macros in a workbook, keeping your sheets, your macros and a backup."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("workbook", metavar="BOOK.xlsm", type=Path, help="close it in Excel first")


def run(arguments: argparse.Namespace) -> int:
    from xlswing.excel.upgrade import upgrade_workbook, way_to_todays_layout

    done = upgrade_workbook(arguments.workbook)
    if done.modules:
        print(f"Refreshed {', '.join(done.modules)} in {arguments.workbook}. The old file is {done.backup}.")
    else:
        print(f"The macros of {arguments.workbook} are up to date.")
    if done.lost_signature:
        print("Its macros were signed, and need signing again.")
    if way := way_to_todays_layout(arguments.workbook):
        print(f"Its sheets keep their earlier layout, and go on working. {way}")
    return 0
