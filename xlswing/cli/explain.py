"""Explain the change between two valuations of a deal or a book, by cause."""

import argparse
import contextlib
import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from xlswing.batch.csv_output import is_ascii, write_csv
from xlswing.batch.explain.book import Book, blamed, explain_change
from xlswing.batch.explain.result import Explanation
from xlswing.batch.totals import NO_CURRENCY
from xlswing.cli.options import add_switches, check_output_option
from xlswing.cli.price import files_read, gather_terms
from xlswing.cli.progress import counting
from xlswing.cli.sources import is_our_workbook, read_source
from xlswing.cli.tables import print_json, print_outside, print_table, print_warnings
from xlswing.core.errors import SwingError
from xlswing.terms import Deal, make_deal
from xlswing.terms.files.loading import load_term_file, read_assignments
from xlswing.terms.files.named_files import NamedFiles, Naming, discreet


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
    add_switches(parser, "--json", "--confined", "--quiet")
    parser.epilog = "For example: xlswing explain book.csv valuation_date=2027-10-05 forward=today.csv"


def run(arguments: argparse.Namespace) -> int:
    files = [Path(word) for word in arguments.words if "=" not in word or Path(word).is_file()]
    words = [word for word in arguments.words if Path(word) not in files]
    if len(files) > 1 or not arguments.words:
        raise SwingError(
            "give the valuation before, and then one file or name=value words for the one after."
        )
    inputs = _Inputs(arguments.sheet, arguments.confined)
    with inputs.watched():
        with blamed("before"):
            before = inputs.read(arguments.first, arguments.before)
        with blamed("after"):
            after = inputs.read([*files, arguments.first][0], words if files else [*arguments.before, *words])
        check_output_option(arguments.output, inputs.files, ".csv")
        with counting(arguments.quiet) as progress:
            found = explain_change(before, after, arguments.by_month, progress=progress)
    warnings = tuple(map(inputs.discreet, found.warnings))
    found = dataclasses.replace(found, warnings=warnings, files_outside=inputs.outside)
    if arguments.output:
        _write(arguments.output, found)
    _print(found, arguments.json)
    return 0


class _Inputs:
    """Reads the two valuations, and keeps track of the files that they name."""

    def __init__(self, sheet: str | None, confined: bool) -> None:
        self._sheet, self._confined = sheet, confined
        self.files: set[Path] = set()
        #: With the cells of a file of terms. A book looks after its own rows.
        self._named: list[Naming] = []

    @property
    def outside(self) -> tuple[str, ...]:
        return tuple(sorted({str(path) for naming in self._named for path in naming.files.outside}))

    def discreet(self, message: str) -> str:
        return discreet(self._named, message)

    @contextlib.contextmanager
    def watched(self) -> Iterator[None]:
        try:
            yield
        except SwingError as reason:
            raise SwingError(self.discreet(str(reason))) from None
        finally:
            print_outside(self.outside)

    def read(self, path: Path, words: list[str]) -> Deal | Book:
        if path.suffix.lower() == ".toml":
            return self._read_deal(path, words)
        try:
            source = read_source(path, self._sheet, None, words, self._confined)
        except SwingError as not_a_book:
            if self._sheet or is_our_workbook(path):
                raise
            try:
                load_term_file(path)
            except SwingError:
                raise not_a_book from None
            return self._read_deal(path, words)
        self.files.update(source.files)
        self._named.append(Naming(source.deals.named, []))
        print_warnings(source.warnings)
        return Book(source.deals, source.shared, source.unloaded)

    def _read_deal(self, path: Path, words: list[str]) -> Deal:
        named, replaced = NamedFiles(path.parent, self._confined), read_assignments(words)
        own = {name: cell for name, cell in load_term_file(path).items() if name not in replaced}
        self._named.append(Naming(named, list(own.values())))
        named.loaded(own)  # for a refusal that quotes nothing
        deal = make_deal(gather_terms([path], words, self._confined)[0])
        self.files.update(files_read([path], words, self._confined))
        return deal


def _write(path: Path, found: Explanation) -> None:
    """Each deal is in its own currency."""
    columns = ["before", *found.causes, "unexplained", "after"]
    deals = found.deals or {"deal": found}
    rows: list[list[object]] = [["name", *columns, "profit", "error", "warnings", "currency"]]
    for name, deal in deals.items():
        values = dict(deal.rows())
        parts = (values.get(column, 0.0) for column in columns)
        rows.append([name, *parts, deal.profit, deal.error, " ".join(deal.warnings), deal.currency])
    if not any(deal.currency for deal in deals.values()):
        rows = [row[:-1] for row in rows]
    write_csv(path, rows, is_ascii(rows))


def _as_json(found: Explanation) -> dict[str, Any]:
    return dict(found.rows()) | ({"currency": found.currency} if found.currency else {})


def _print(found: Explanation, as_json: bool) -> None:
    parts = found.currencies or {found.currency: found}
    if as_json:
        shown = _as_json(found) | {"profit": found.profit, "error": found.error, "warnings": found.warnings}
        shown["deals"] = {name: _as_json(deal) for name, deal in found.deals.items()}
        if len(parts) > 1:
            shown["currencies"] = {
                name or NO_CURRENCY: dict(part.rows()) | {"profit": part.profit, "error": part.error}
                for name, part in parts.items()
            }
        print_json(shown | ({"files outside": found.files_outside} if found.files_outside else {}))
        return
    header = [["", *(name or NO_CURRENCY for name in parts)]] if any(parts) else []
    names = ["before", *found.causes, "unexplained", "after"]
    print_table([*header, *zip(names, *map(_rounded, parts.values()), strict=True)])
    print_warnings(found.warnings)


def _rounded(found: Explanation) -> list[float]:
    """Every row has the decimals that the largest needs for seven digits, so that they add up by eye."""
    largest = max(abs(value) for _, value in found.rows())
    decimals = max(7 - len(f"{largest:.0f}"), 0)
    return [round(value, decimals) + 0.0 for _, value in found.rows()]
