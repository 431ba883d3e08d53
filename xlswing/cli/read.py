"""Show how a file of prices, rates or limits is read."""

import argparse
import datetime as dt
from pathlib import Path
from typing import Any

from xlswing.cli.options import add_switches
from xlswing.cli.tables import print_json, print_table
from xlswing.core.errors import SwingError, refusal
from xlswing.terms import term_name
from xlswing.terms.description import HISTORY, Description, likely_terms, read_alone
from xlswing.terms.files.loading import read_assignments, read_rows, rows_for_term
from xlswing.terms.schema.units import bare
from xlswing.terms.vocabulary import LIST_KINDS, TABLE_KINDS, TERMS

_DATES = ("valuation_date", "time_zone", "exercise", "start", "maturity")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = 'For example: xlswing read "prices.csv#HB_NORTH" time_zone=America/Chicago'
    parser.add_argument("file", metavar="FILE", help="a CSV file or a workbook, with any selectors after #")
    parser.add_argument(
        "words",
        nargs="*",
        default=[],
        metavar="name=value",
        help=f"terms that bear on its dates: {', '.join(_DATES)}. valuation_date is today unless given",
    )
    parser.add_argument(
        "--as",
        dest="term",
        metavar="TERM",
        help="history, or a term such as forward, rate or period_limits; by default the likeliest",
    )
    add_switches(parser, "--json")


def run(arguments: argparse.Namespace) -> int:
    dates: dict[str, Any] = {"valuation_date": dt.date.today()}
    for name, cell in read_assignments(arguments.words).items():
        if name not in _DATES:
            raise refusal(name, bare(cell), f"only {', '.join(_DATES)} bear on a file; leave it out")
        dates[name] = bare(cell)
    found = _described(Path(arguments.file), arguments.term, dates)
    if arguments.json:
        print_json({what.replace(" ", "_"): text for what, text in found.items()})
    else:
        print_table(list(found.items()))
    return 0


def _described(path: Path, term: str | None, dates: dict[str, Any]) -> Description:
    rows = None if term else read_rows(path)
    faults = []
    for name in [_term(term)] if term else likely_terms(rows):
        try:
            cell = (rows or read_rows(path)) if name == HISTORY else rows_for_term(name, path, rows)
            return {"read as": name} | read_alone(name, cell, dates)
        except SwingError as fault:
            faults.append(fault)
    hint = "" if term else " If the file is for another term, name that with --as."
    raise SwingError(f"{faults[0]}{hint}")


def _term(word: str) -> str:
    name = HISTORY if word.lower() == HISTORY else term_name(word)
    if name != HISTORY and TERMS[name].term.kind not in (*LIST_KINDS, *TABLE_KINDS):
        raise refusal("--as", word, "that term takes no file; give history, or a curve, a table or a list")
    return name
