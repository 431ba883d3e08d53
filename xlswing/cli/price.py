"""Price one deal, from a file of terms or a report, and name=value words."""

import argparse
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from xlswing import __version__
from xlswing.cli.options import add_switches
from xlswing.cli.plot import check_plottable, draw, write_plot
from xlswing.cli.tables import (
    number,
    print_json,
    print_table,
    print_warnings,
)
from xlswing.core.errors import SwingError, show
from xlswing.methods.registry import solve
from xlswing.methods.results import Valuation
from xlswing.terms import Deal, collect, make_deal, term_name
from xlswing.terms.deal_units import denomination_of
from xlswing.terms.files.loading import load_term_file, read_assignments, read_recorded
from xlswing.terms.files.named_files import NamedFiles
from xlswing.terms.files.reports import INPUTS, is_report
from xlswing.terms.scalars.cells import plain
from xlswing.terms.schema.names import find_name
from xlswing.terms.values import read_value
from xlswing.terms.vocabulary import MARKET

_TABLES = (
    "greeks",
    "boundary",
    "report",
    "bounds",
    "compare",
    "profile",
    "deltas",
    "decision",
    "distribution",
    "curve",
    "vegas",
    "rolling",
)
_EXAMPLE = (
    "xlswing price payoff=put strike=100 maturity=1 exercise=continuous rights=5 refraction=0.1 "
    "model=black-scholes spot=100 vol=0.3 rate=0.05"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = f"For example: {_EXAMPLE}"
    parser.add_argument(
        "words",
        nargs="*",
        metavar="FILE | name=value",
        help="terms; a later file overrides an earlier one, and name=value overrides them all",
    )
    add_switches(parser, "--json", "--confined")
    parser.add_argument("--plot", type=Path, metavar="FILE.png", help="draw value curves and boundaries")
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument(
        "--show",
        choices=_TABLES,
        type=str.lower,
        metavar="TABLE",
        help=f"print the table of the formula of that name: {', '.join(_TABLES)}",
    )
    instead.add_argument(
        "--implied", nargs=2, metavar=("TERM", "PRICE"), help="find the vol or strike that gives a price"
    )


def run(arguments: argparse.Namespace) -> int:
    files, assignments = split_words(arguments.words)
    terms, warnings = gather_terms(files, assignments, arguments.confined)
    if arguments.plot:
        if arguments.implied:
            raise SwingError("--plot and --implied do not go together: find the value first, then plot.")
        check_plottable(arguments.plot, files)
    if arguments.show or arguments.implied:
        _print_formula(arguments, terms, warnings)
    else:
        deal = make_deal(terms)
        valuation = solve(deal.contract, deal.model, deal.settings)
        warnings += [*deal.warnings, *valuation.warnings]
        for report in filter(is_report, files):
            warnings += _unlike_report(report, valuation, is_alone=len(arguments.words) == 1)
        print_price(deal, valuation, warnings, as_json=arguments.json)
    if arguments.plot:
        write_plot(arguments.plot, draw(make_deal(terms)))
    return 0


def split_words(words: list[str]) -> tuple[list[Path], list[str]]:
    """The files of terms, and the words such as vol=30%."""
    others = [word for word in words if "=" not in word or find_name(word.partition("=")[0])[0] != MARKET]
    files = [Path(word) for word in others if "=" not in word or word.lower().endswith(".toml")]
    return files, [word for word in words if Path(word) not in files]


def gather_terms(
    files: list[Path],
    assignments: list[str],
    confined: bool = False,
    *first: tuple[dict[str, Any], NamedFiles],
) -> tuple[dict[str, Any], list[str]]:
    """The terms, and any warning about how their sources fit together. Words are never confined.

    The files override the sources in `first`.
    """
    if not files and not assignments and not first:
        raise SwingError(f"there are no terms: give a TOML file, or words as in\n  {_EXAMPLE}")
    for file in files:
        if not file.suffix and not file.exists():
            read_assignments([str(file)])  # says how to write `vol 0.3`
        if file.suffix.lower() == ".xlsm":
            from xlswing.cli.sources import is_our_workbook

            if is_our_workbook(file):
                raise SwingError(f"{file.name} is a pricing workbook: use xlswing run {file} -o prices.csv.")
    sources = [*first, *((load_term_file(file), NamedFiles(file.parent, confined)) for file in files)]
    sources.append((read_assignments(assignments), NamedFiles()))
    if (first or any(map(is_report, files))) and any("market" in terms for terms, _ in sources[len(first) :]):
        raise SwingError(
            "market would change nothing, since a report or a sheet has its market's terms as its own: give "
            "the new market's file after it, without market=."
        )
    # A file that a later term overrides need not exist.
    folders = {name: folder for terms, folder in sources for name in terms}
    latest = collect(*(terms for terms, _ in sources))
    terms = {
        name: folders[name].loaded({name: value}, may_quote=True)[name] for name, value in latest.items()
    }
    return terms, _season_warnings([source for source, _ in sources])


def files_read(files: list[Path], assignments: list[str], confined: bool = False) -> set[Path]:
    """The files of terms and those that their terms name, none of which an output may replace."""
    read = {*files, *NamedFiles().paths(read_assignments(assignments).values())}
    return read.union(
        *(NamedFiles(file.parent, confined).paths(load_term_file(file).values()) for file in files)
    )


def _season_warnings(sources: list[dict[str, Any]]) -> list[str]:
    """A calibration's season_shift holds for its own valuation date only."""
    dated = [source for source in sources if "valuation_date" in source]
    fitted: dict[str, Any] = next((source for source in reversed(sources) if "season_shift" in source), {})
    if "valuation_date" not in fitted or any("forward" in source for source in sources):
        return []
    then, now = (read_value("valuation_date", plain(s["valuation_date"]), None) for s in (fitted, dated[-1]))
    if then == now:
        return []
    return [f"season_shift was given for valuation_date {then}, not {now}: calibrate again for that date."]


def _unlike_report(path: Path, valuation: Valuation, is_alone: bool) -> Iterator[str]:
    """Warnings of what differs from a report's first page."""
    then = read_recorded(path)
    if then.price is None:
        yield f"{path.name} has lost the price on its first page, so this one is not compared with it."
    elif not math.isclose(then.price, valuation.value, rel_tol=1e-7, abs_tol=1e-12):
        cause = "The report has been edited" if is_alone else "Other terms were given with it"
        if is_alone and then.version != f"xlswing {__version__}":
            cause = f"It was priced by {then.version or 'another version'}, or has been edited"
        if is_alone and abs(then.price - valuation.value) <= valuation.error:
            cause = "They differ by less than the error"
        yield f"{path.name} records {number(then.price)}, and not {number(valuation.value)}. {cause}."
    for name, shown, given in then.edits:
        yield (
            f"{name} is {show(shown)} on the first page of {path.name}, but {show(given)} on its sheet "
            f"{INPUTS}, which is the one that is read."
        )


def print_price(
    deal: Deal,
    valuation: Valuation,
    warnings: list[str],
    further: Sequence[list[str]] = (),
    as_json: bool = False,
) -> None:
    labels = {name: text for name, text in denomination_of(deal)._asdict().items() if text}
    labels |= {MARKET: deal.market} if deal.market else {}
    if as_json:
        found = {"price": valuation.value, "error": valuation.error, "method": valuation.method}
        found |= {"simulated": valuation.simulated, "warnings": warnings, "ignored": deal.ignored}
        print_json(found | labels)
        return
    error = f"{valuation.error:.2g}" if valuation.error < 10 else f"{valuation.error:,.0f}"
    rows = [
        ["price", number(valuation.value)],
        ["error", f"{error} (standard error)" if valuation.simulated else error],
        ["method", valuation.method],
        *map(list, labels.items()),
        *([["ignored", ", ".join(deal.ignored)]] if deal.ignored else []),
        *(["warning", warning] for warning in warnings),
    ]
    print_table([*rows, *further])


def _formula(name: str, *arguments: object) -> Any:
    """What the formula gives in a cell, but with a refusal raised."""
    from xlswing.excel.formulas import FORMULAS, REFUSED

    result = FORMULAS[f"SWING_{name.upper()}"].function(*arguments)
    if isinstance(result, str):
        raise SwingError(result.removeprefix(REFUSED))
    return result


def _print_formula(arguments: argparse.Namespace, terms: dict[str, Any], warnings: list[str]) -> None:
    if arguments.implied:
        name, price = term_name(arguments.implied[0]), arguments.implied[1]
        value = _formula("implied", name, price, terms)
        terms, found, rows = terms | {name: value}, {name: value}, [[name, value]]
    else:
        rows = _formula(arguments.show, terms)
        found = {arguments.show: rows}
    deal = make_deal(terms)
    warnings = [*warnings, *deal.warnings, *deal.contract.warnings]
    if arguments.json:
        print_json(found | {"warnings": warnings})
        return
    print_table(rows)
    print_warnings(warnings)
