"""Explain the change between two valuations of a deal or a book, by cause."""

import argparse
import sys
from pathlib import Path

from xlswing.batch.csv_output import write_csv
from xlswing.batch.explain.book import Book, blamed, explain_change
from xlswing.batch.explain.result import Explanation
from xlswing.cli.price import files_read, gather_terms
from xlswing.cli.progress import counting
from xlswing.cli.sources import is_our_workbook, read_source
from xlswing.cli.tables import print_json, print_table
from xlswing.core.errors import SwingError, refusal
from xlswing.core.output import check_output
from xlswing.terms import Deal, make_deal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("first", type=Path, metavar="BEFORE", help="a file of terms, a table of deals or a workbook")
    add(
        "words",
        nargs="*",
        metavar="AFTER | name=value",
        help="the same at the later valuation, BEFORE if left out; name=value overrides its terms",
    )
    add("--before", action="append", default=[], metavar="name=value", help="override a term of BEFORE")
    add("--by-month", action="store_true", help="split the curve's part by month of delivery")
    add("--sheet", metavar="NAME", help="what to explain in a workbook, as for xlswing run")
    add("-o", "--output", type=Path, metavar="FILE.csv", help="also write a row for each deal")
    add("--json", action="store_true", help="print JSON, not text")
    add("-q", "--quiet", action="store_true", help="show no progress")
    parser.epilog = "For example: xlswing explain book.csv valuation_date=2027-10-05 forward=today.csv"


def run(arguments: argparse.Namespace) -> int:
    files = [Path(word) for word in arguments.words if "=" not in word or Path(word).is_file()]
    words = [word for word in arguments.words if Path(word) not in files]
    if len(files) > 1 or not arguments.words:
        raise SwingError(
            "give the valuation before, and then one file or name=value words for the one after."
        )
    read: set[Path] = set()
    with blamed("before"):
        before = _read(arguments.first, arguments.before, arguments.sheet, read)
    with blamed("after"):
        words = words if files else [*arguments.before, *words]
        after = _read([*files, arguments.first][0], words, arguments.sheet, read)
    if output := arguments.output:
        check_output(output, read)
        if output.suffix.lower() != ".csv":
            raise refusal("the output", str(output), "give a name that ends in .csv")
    with counting(arguments.quiet) as progress:
        found = explain_change(before, after, arguments.by_month, progress=progress)
    if output:
        _write(output, found)
    _print(found, arguments.json)
    return 0


def _read(path: Path, words: list[str], sheet: str | None, read: set[Path]) -> Deal | Book:
    """Adds the files that it reads to `read`."""
    if path.suffix.lower() == ".toml":
        return _read_deal(path, words, read)
    try:
        source = read_source(path, sheet, None, words)
    except SwingError as not_a_book:
        if sheet or is_our_workbook(path):
            raise
        try:
            return _read_deal(path, words, read)
        except SwingError:
            raise not_a_book from None
    read.update(source.files)
    for warning in source.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    return Book(source.deals, source.shared)


def _read_deal(path: Path, words: list[str], read: set[Path]) -> Deal:
    deal = make_deal(gather_terms([path], words)[0])
    read.update(files_read([path], words))
    return deal


def _write(path: Path, found: Explanation) -> None:
    columns = [name for name, _ in found.rows()]
    rows: list[list[object]] = [["name", *columns, "profit", "error", "warnings"]]
    for name, deal in (found.deals or {"deal": found}).items():
        values = dict(deal.rows())
        parts = (values.get(column, 0.0) for column in columns)
        rows.append([name, *parts, deal.profit, deal.error, " ".join(deal.warnings)])
    write_csv(path, rows, all(str(cell).isascii() for row in rows for cell in row))


def _print(found: Explanation, as_json: bool) -> None:
    if as_json:
        deals = {name: dict(deal.rows()) for name, deal in found.deals.items()}
        rest = {"profit": found.profit, "error": found.error, "warnings": found.warnings, "deals": deals}
        print_json(dict(found.rows()) | rest)
        return
    # Every row has the decimals that the largest needs for seven digits, so that they add up by eye.
    largest = max(abs(value) for _, value in found.rows())
    decimals = max(7 - len(f"{largest:.0f}"), 0)
    print_table([[name, round(value, decimals) + 0.0] for name, value in found.rows()])
    for warning in found.warnings:
        print(f"warning: {warning}", file=sys.stderr)
