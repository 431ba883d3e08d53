"""Price a portfolio and its scenarios, from a CSV file or a workbook, with no Excel."""

import argparse
import collections
import dataclasses
import datetime as dt
import itertools
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from xlswing.batch.csv_output import displayed, is_ascii, write_csv
from xlswing.batch.fingerprint import code_fingerprint
from xlswing.batch.frames import as_frame
from xlswing.batch.hedges import FORWARDS
from xlswing.batch.journal import journal_path, open_journal
from xlswing.batch.plan import Line, Plan
from xlswing.batch.runner import fill_journal, open_pool
from xlswing.batch.totals import amount_in, by_currency, total
from xlswing.cli.options import add_switches, check_output_option
from xlswing.cli.progress import Progress, duration
from xlswing.cli.sources import Source, read_source
from xlswing.cli.tables import print_outside, print_table, print_warnings
from xlswing.core.errors import SwingError
from xlswing.core.output import check_output, write_whole
from xlswing.methods.settings import Settings
from xlswing.terms.schema.units import bare

#: A formatted workbook is built in memory.
MOST_WORKBOOK_ROWS = 200_000
_FAILURES_SHOWN, _HEDGES_SHOWN = 5, 50


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="INPUT", help="a workbook, or a table with a column per term")
    add("words", nargs="*", metavar="name=value", help="a term for every deal, in place of its own")
    add("-o", "--output", type=Path, required=True, help="a .csv file, or a formatted .xlsx")
    scenarios = parser.add_mutually_exclusive_group().add_argument
    scenarios("--scenarios", type=Path, metavar="FILE", help="a table of scenarios to apply to every deal")
    scenarios("--no-scenarios", action="store_true", help="leave out a workbook's scenarios")
    add("--sheet", metavar="NAME", help="what to price in a workbook: a deal's sheet, or Portfolio")
    add("--greeks", action="store_true", help="add delta, gamma, vega, theta and rho")
    add("--hedges", action="store_true", help="net the hedges and vegas of each market or curve, by month")
    add(
        "--change", action="store_true", help="add each scenario's change from the base, as .xlsx always does"
    )
    where = parser.add_mutually_exclusive_group().add_argument
    where("--workers", type=int, metavar="N", help="cores to use; all of them unless given")
    where("--scheduler", metavar="ADDRESS", help="run on a Dask cluster, such as tcp://name:8786")
    add_switches(parser, "--confined", "--quiet")
    parser.epilog = "An interrupted run resumes when the same command is given again."


def run(arguments: argparse.Namespace) -> int:
    started, output = time.monotonic(), arguments.output
    source = read_source(
        arguments.input, arguments.sheet, arguments.scenarios, arguments.words, arguments.confined
    )
    plan = _plan(source, arguments)
    print_warnings(source.warnings)
    kept = f"The results so far are kept in {journal_path(output)}; give the same command again to finish."
    with (
        open_pool(arguments.workers, arguments.scheduler) as pool,
        open_journal(journal_path(output)) as journal,
    ):
        try:
            with closing(Progress(plan.task_count, arguments.quiet)) as progress:
                reused = fill_journal(plan, journal, pool, progress)
            print_outside(plan.files_outside)
            plan = plan.surveyed(journal.results())
            tally = _Tally(plan)
            hedges = plan.net_hedges(plan.lines(journal.results())) if plan.hedges else []
            rows = tally.watch(plan.lines(journal.results()))
            if _is_workbook(output):
                _write_workbook(output, plan, rows, _record(source, plan, arguments), hedges)
            else:
                if hedges:
                    write_csv(_hedge_path(output), hedges, is_ascii(hedges))
                write_csv(output, itertools.chain([plan.columns], rows), _is_ascii(plan))
        except SwingError as reason:
            raise SwingError(f"{reason} {kept}") from None
        except KeyboardInterrupt:
            print(kept, file=sys.stderr)
            raise
    for failure in tally.first_failures:
        print(failure, file=sys.stderr)
    subject = f" of sheet {source.subject}" if source.subject else ""
    written = f"{output} and {_hedge_path(output)}" if plan.hedges and not _is_workbook(output) else output
    print(f"Priced {tally.summary(subject)} in {duration(time.monotonic() - started)}. Wrote {written}.")
    _show_totals(tally)
    gaps = _show_hedges(hedges) if hedges else 0
    for noun, table in (("deals", plan.deals), ("scenarios", plan.scenarios)):
        if table is not None and table.totals and table.lines:
            lines = ", ".join(str(table.lines[position]) for position in table.totals[:_FAILURES_SHOWN])
            more = " and more" if len(table.totals) > _FAILURES_SHOWN else ""
            print(f"Totals among the {noun} are left out: line {lines}{more}.")
    if reused:
        print(f"{reused:,} results were already in hand.")
    return int(tally.failed + gaps > 0)


def _hedge_path(output: Path) -> Path:
    return output.with_stem(f"{output.stem}-hedges")


def _show_totals(tally: "_Tally") -> None:
    """Of a book that has currencies, so that nobody need add up its column of prices."""
    survey = tally.plan.survey
    print_warnings(list(dict.fromkeys(survey.clashes.reasons.values()))[:_FAILURES_SHOWN])
    if survey.currencies and tally.plan.scenarios is None and not tally.failed:
        for currency, group in by_currency(list(tally.sums)).items():
            if not survey.clashes.in_currency(currency):
                print(f"Total: {amount_in(total(list(tally.sums.values()), group), currency)}.")


def _show_hedges(table: list[list[Any]]) -> int:
    """A short table is printed, without its columns of zeros. Returns the number of gaps in it."""
    columns = {cells[0]: cells for cells in zip(*table, strict=True)}
    remarks = [text for text in dict.fromkeys(columns.pop("status")[1:]) if text != "OK"]
    # The totals have said why a curve's deals clash.
    for remark in [text for text in remarks if not text.startswith("Warning")][:_FAILURES_SHOWN]:
        print(remark, file=sys.stderr)
    if 1 < len(table) <= _HEDGES_SHOWN:
        kept = ("scenario", "curve", "month", *FORWARDS)
        shown = [cells for name, cells in columns.items() if name in kept or any(cells[1:])]
        print_table(list(zip(*shown, strict=True)))
    return sum(remark.startswith("Incomplete") for remark in remarks)


def _is_workbook(output: Path) -> bool:
    return output.suffix.lower() == ".xlsx"


def _plan(source: Source, arguments: argparse.Namespace) -> Plan:
    """Refuses, before anything is priced, a run whose results could not be written."""
    output = arguments.output
    check_output_option(output, source.files, ".csv", ".xlsx")
    if arguments.hedges and not _is_workbook(output):
        check_output(_hedge_path(output), source.files)
    scenarios = None if arguments.no_scenarios else source.scenarios
    change = arguments.change or (_is_workbook(output) and scenarios is not None)
    plan = Plan(
        source.deals, scenarios, source.shared, arguments.greeks, change, arguments.hedges, source.unloaded
    )
    if _is_workbook(output) and len(plan) > MOST_WORKBOOK_ROWS:
        raise SwingError(f"there are {len(plan):,} rows: past {MOST_WORKBOOK_ROWS:,}, write a .csv file.")
    return plan


def _is_ascii(plan: Plan) -> bool:
    tables = [table for table in (plan.deals, plan.scenarios) if table is not None]
    return is_ascii([plan.survey.currencies]) and all(
        is_ascii([table.headings, *table.rows]) for table in tables
    )


def _write_workbook(
    output: Path, plan: Plan, rows: Iterable[list[Any]], record: dict[str, str], hedges: list[list[Any]]
) -> None:
    from xlswing.excel.report import report_bytes

    frame = as_frame(plan.columns, [[displayed(cell) for cell in row] for row in rows])
    nets = as_frame(hedges[0], hedges[1:]) if hedges else None
    write_whole(output, report_bytes(frame, record, nets, plan.survey.clashes.in_currency))


def _record(source: Source, plan: Plan, arguments: argparse.Namespace) -> dict[str, str]:
    """What a reader needs, beside the columns of the results, to make them again."""
    defaults = Settings()
    record = {
        "xlswing version": code_fingerprint(),
        "run at": dt.datetime.now().astimezone().isoformat(" ", "seconds"),
        "input": arguments.input.resolve(),
        "sheet": source.subject or arguments.sheet,
        "scenarios": arguments.scenarios and arguments.scenarios.resolve(),
        "words": " ".join(arguments.words) or None,
        "scheduler": arguments.scheduler,
        "confined": "yes" if arguments.confined else None,
        **{f"file outside the folder {at}": file for at, file in enumerate(plan.files_outside, start=1)},
        **{f"default {name}": getattr(defaults, name) for name in ("method", "tolerance", "seed")},
        **{name: displayed(bare(value)) for name, value in source.unloaded.items()},
    }
    return {name: str(value) for name, value in record.items() if value is not None}


@dataclasses.dataclass
class _Tally:
    """Counts the lines of output as they pass, and keeps the first few failures."""

    plan: Plan
    failed: int = 0
    warned: int = 0
    first_failures: list[str] = dataclasses.field(default_factory=list)
    sums: dict[str, float] = dataclasses.field(default_factory=lambda: collections.defaultdict(float))

    def watch(self, lines: Iterable[Line]) -> Iterator[list[Any]]:
        for line in lines:
            if line.result.price is None:
                self.failed += 1
                if self.failed <= _FAILURES_SHOWN:
                    self.first_failures.append(f"{self._place(line)}: {line.result.status}")
            else:
                self.warned += line.result.status != "OK"
                self.sums[line.result.currency] += line.result.price
            yield line.cells

    def _place(self, line: Line) -> str:
        deals = self.plan.deals
        deal = f"Line {deals.lines[deals.kept[line.deal]]}" if deals.lines else f"Deal {line.deal + 1}"
        return deal if self.plan.scenarios is None else f"{deal}, scenario {line.scenario + 1}"

    def summary(self, subject: str) -> str:
        rows = len(self.plan)
        counts = {"refused": self.failed, "with a warning": self.warned}
        remarks = ", ".join(f"{count:,} {words}" for words, count in counts.items() if count)
        return f"{rows - self.failed:,} of {rows:,} rows{subject}" + (f" ({remarks})" if remarks else "")
