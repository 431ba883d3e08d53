"""Write one deal's valuation, with all its inputs and checks, as an .xlsx to hand over."""

import argparse
import sys
from pathlib import Path
from typing import Any, NamedTuple

from xlswing.cli.options import add_switches
from xlswing.cli.price import files_read, gather_terms, print_price, split_words
from xlswing.core.errors import SwingError, refusal
from xlswing.core.output import write_whole
from xlswing.terms.files.loading import read_recorded
from xlswing.terms.files.named_files import NamedFiles
from xlswing.terms.files.reports import is_report


class _Given(NamedTuple):
    name: str
    market: str
    terms: dict[str, Any]
    warnings: list[str]
    files: set[Path]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "xlswing price FILE.xlsx prices the report again."
    parser.add_argument(
        "words",
        nargs="*",
        metavar="FILE | name=value",
        help="terms, as xlswing price takes them; the first file may be a workbook, with --sheet",
    )
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE.xlsx", help="the report")
    parser.add_argument("--sheet", help="the deal's sheet in a workbook")
    parser.add_argument("--name", help="the title of the first page")
    parser.add_argument("--no-checks", action="store_true", help="leave out the checks, which take longest")
    parser.add_argument("--force", action="store_true", help="replace the output if it exists")
    add_switches(parser, "--confined", "--quiet")


def run(arguments: argparse.Namespace) -> int:
    from xlswing.analytics.checks import DISAGREES, overall_verdict
    from xlswing.excel.handover.pages import report_bytes
    from xlswing.excel.handover.writing import check_target, priced

    given, output = _given(arguments), arguments.output
    check_target(output, given.files, arguments.force, "--force")
    found = priced(given.terms, arguments.name or given.name or output.stem, given.market, given.warnings)
    said = ""
    for doing in found.complete(not arguments.no_checks):
        if doing != said and not arguments.quiet and sys.stderr.isatty():
            print(f"{doing} ...", file=sys.stderr)
        said = doing
    data = report_bytes(found)
    check_target(output, (), arguments.force, "--force")
    write_whole(output, data)
    further = [["checks", overall_verdict(found.checks, found.price)], ["written to", str(output)]]
    print_price(found.deal, found.price, found.warnings, further)
    return int(any(check.verdict == DISAGREES for check in found.checks))


def _given(arguments: argparse.Namespace) -> _Given:
    from xlswing.cli.sources import is_our_workbook

    (files, words), confined = split_words(arguments.words), arguments.confined
    if files and is_our_workbook(files[0]):
        from xlswing.excel.reading import read_sheet_deal

        book, files = files[0], files[1:]
        if not arguments.sheet:
            raise SwingError(f"{book.name} is a pricing workbook: name the deal's sheet with --sheet.")
        deal, named = read_sheet_deal(book, arguments.sheet), NamedFiles(book.parent, confined)
        terms, warnings = gather_terms(files, words, confined, (deal.terms, named))
        read = {book, *named.paths(deal.terms.values()), *files_read(files, words, confined)}
        return _Given(deal.name, deal.market, terms, warnings, read)
    if arguments.sheet:
        raise refusal("--sheet", arguments.sheet, "it needs a workbook from xlswing new as the first file")
    terms, warnings = gather_terms(files, words, confined)
    market = read_recorded(files[0]).market if files and is_report(files[0]) else ""
    return _Given(files[0].stem if files else "", market, terms, warnings, files_read(files, words, confined))
