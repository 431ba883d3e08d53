"""The options that several commands have, and the checks of the files that those write."""

import argparse
from collections.abc import Iterable
from pathlib import Path

from xlswing.core.errors import refusal
from xlswing.core.output import check_output

_SWITCHES = {
    "--json": "print JSON, not text",
    "--confined": "refuse network paths, and files outside the folder of the table or file that names them",
    "--quiet": "show no progress",
}


def add_switches(parser: argparse.ArgumentParser, *names: str) -> None:
    for name in names:
        flags = ("-q", name) if name == "--quiet" else (name,)
        parser.add_argument(*flags, action="store_true", help=_SWITCHES[name])


def check_output_option(output: Path | None, inputs: Iterable[str | Path], *suffixes: str) -> None:
    if output:
        if output.suffix.lower() not in suffixes:
            raise refusal("the output", str(output), f"give a name that ends in {' or '.join(suffixes)}")
        check_output(output, inputs)
