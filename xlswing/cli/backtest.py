"""Follow a deal's policy and its hedge through past prices."""

import argparse
import dataclasses
from pathlib import Path

from xlswing.cli.options import add_switches, check_output_option
from xlswing.cli.plot import check_plottable, draw_backtest, write_plot
from xlswing.cli.price import files_read, gather_terms, split_words
from xlswing.cli.progress import counting
from xlswing.cli.tables import print_json, print_notes, print_table
from xlswing.terms.files.loading import file_of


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
    add_switches(parser, "--json", "--confined", "--quiet")


def run(arguments: argparse.Namespace) -> int:
    from xlswing.batch.backtesting import backtest_terms
    from xlswing.batch.csv_output import write_csv
    from xlswing.excel.formulas.earning import backtest_rows, backtest_summary

    words = [word for word in arguments.words if not word.lower().startswith("curves=")]
    named = [word.partition("=")[2] for word in arguments.words if word not in words]
    curves = arguments.curves or (named[-1] if named else None)
    files, assignments = split_words(words)
    terms, warnings = gather_terms(files, assignments, arguments.confined)
    histories = (file_of(Path(name)) for name in (arguments.history, curves) if name)
    inputs = [*histories, *files_read(files, assignments, arguments.confined)]
    check_output_option(arguments.output, inputs, ".csv")
    if arguments.plot:
        check_plottable(arguments.plot, inputs)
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
        print_notes(notes)
    if arguments.output:
        write_csv(arguments.output, rows, ascii_only=True)
    if arguments.plot:
        write_plot(arguments.plot, draw_backtest(deal, found))
    return 0
