"""Fit a model to a file of dated prices or forward curves."""

import argparse
import json
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

from xlswing.cli.options import add_switches, check_output_option
from xlswing.cli.tables import (
    WIDTH,
    number,
    print_json,
    print_notes,
    print_table,
)
from xlswing.core.errors import SwingError, show
from xlswing.core.output import write_whole

if TYPE_CHECKING:
    from xlswing.analytics.calibration import Calibration


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="a CSV or .xlsx file of dated prices or curves; prices.csv#RRP picks a column",
    )
    parser.add_argument(
        "options",
        nargs="*",
        default=[],
        metavar="name=value",
        help="model=mean-reverting|spike|multi-factor, dynamics=log|normal, season=yes|no, "
        "valuation_date=DATE",
    )
    add_switches(parser, "--json")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE.toml", help="save the terms for xlswing price"
    )


def run(arguments: argparse.Namespace) -> int:
    from xlswing.batch.calibrating import calibrate_cells
    from xlswing.terms.files.loading import read_rows

    check_output_option(arguments.output, [arguments.file], ".toml")
    pairs = []
    for option in arguments.options:
        name, _, value = option.partition("=")
        if not name or not value:
            raise SwingError(f"{show(option)} sets nothing: write name=value, as in dynamics=normal.")
        pairs += [name, value]
    fit = calibrate_cells(read_rows(arguments.file), *pairs)
    if arguments.json:
        print_json({name: getattr(fit, name) for name in ("terms", "errors", "valuation_date", "notes")})
    else:
        _print_fit(fit)
    if arguments.output:
        write_whole(arguments.output, _as_toml(fit).encode())
    return 0


def _print_fit(fit: "Calibration") -> None:
    header, *rows = fit.table()[: 1 + len(fit.terms)]
    print_table([header, *([name, _rounded(v, 5), _rounded(e, 2), note] for name, v, e, note in rows)])
    print_notes(fit.notes)


def _rounded(cell: object, digits: int) -> object:
    return number(cell, digits) if isinstance(cell, float) else cell


def _as_toml(fit: "Calibration") -> str:
    lines = [f"# {line}" for note in fit.notes for line in textwrap.wrap(note, WIDTH, break_on_hyphens=False)]
    lines += ["", f"valuation_date = {fit.valuation_date.isoformat()}"]
    for name, value in fit.terms.items():
        error = f"  # standard error {number(fit.errors[name], 2)}" if name in fit.errors else ""
        lines.append(f"{name} = {json.dumps(value)}{error}")
    return "\n".join(lines) + "\n"
