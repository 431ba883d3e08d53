"""Follow a deal's policy and its hedge through past prices."""

import argparse
import dataclasses
import textwrap
from pathlib import Path

from xlswing.cli.confining import add_confined
from xlswing.cli.price import files_read, gather_terms
from xlswing.cli.progress import counting
from xlswing.cli.tables import print_json, print_table
from xlswing.core.errors import refusal
from xlswing.core.output import check_output
from xlswing.terms.files.loading import file_of

_WIDTH = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "For example: xlswing backtest prices.csv deal.toml --plot backtest.png"
    parser.add_argument(
        "history",
        metavar="HISTORY",
        help="a CSV or .xlsx file of dated prices; prices.csv#RRP picks a column",
    )
    parser.add_argument(
        "words", nargs="*", default=[], metavar="FILE.toml | name=value", help="terms, as for xlswing price"
    )
    parser.add_argument("--curves", metavar="FILE", help="a history of forward curves")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE.csv", help="save a row for each date")
    parser.add_argument("--plot", type=Path, metavar="FILE.png", help="draw prices, nominations and earnings")
    parser.add_argument("--json", action="store_true", help="print JSON, not text")
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")
    add_confined(parser)


def run(arguments: argparse.Namespace) -> int:
    from xlswing.batch.backtesting import backtest_terms
    from xlswing.batch.csv_output import write_csv
    from xlswing.excel.formulas.earning import backtest_rows, backtest_summary

    words = [word for word in arguments.words if not word.lower().startswith("curves=")]
    named = [word.partition("=")[2] for word in arguments.words if word not in words]
    curves = arguments.curves or (named[-1] if named else None)
    files = [Path(word) for word in words if "=" not in word or word.lower().endswith(".toml")]
    assignments = [word for word in words if Path(word) not in files]
    terms, warnings = gather_terms(files, assignments, arguments.confined)
    histories = (file_of(Path(name)) for name in (arguments.history, curves) if name)
    _check_outputs(arguments, [*histories, *files_read(files, assignments, arguments.confined)])
    with counting(arguments.quiet) as progress:
        deal, found = backtest_terms(arguments.history, curves, terms, progress)
    rows, notes = backtest_rows(deal, found), [*warnings, *found.notes]
    if arguments.json:
        print_json(dict(map(tuple, backtest_summary(found))) | {"notes": notes, "rows": rows})
    else:
        print_table(backtest_summary(found))
        print()
        print_table(
            rows if "by" in deal.terms else backtest_rows(dataclasses.replace(deal, by="month"), found)
        )
        for note in notes:
            print("\n" + textwrap.fill(note, _WIDTH, break_on_hyphens=False))
    if arguments.output:
        write_csv(arguments.output, rows, ascii_only=True)
    if arguments.plot:
        from xlswing.cli.plot import draw_backtest, write_plot

        write_plot(arguments.plot, draw_backtest(deal, found))
    return 0


def _check_outputs(arguments: argparse.Namespace, inputs: list[Path]) -> None:
    if arguments.output:
        if arguments.output.suffix.lower() != ".csv":
            raise refusal("the output", str(arguments.output), "give a name that ends in .csv")
        check_output(arguments.output, inputs)
    if arguments.plot:
        from xlswing.cli.plot import check_plottable

        check_plottable(arguments.plot)
        check_output(arguments.plot, inputs)
