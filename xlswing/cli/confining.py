"""What the commands say of the files that a table names."""

import argparse
import sys
from collections.abc import Iterable


def add_confined(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--confined",
        action="store_true",
        help="refuse network paths, and files outside the folder of the table or file that names them",
    )


def print_outside(files: Iterable[str]) -> None:
    for file in files:
        print(f"Read from outside the table's folder: {file}", file=sys.stderr)
