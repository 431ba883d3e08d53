"""What Calculate writes on a deal's sheet."""

import dataclasses
import textwrap
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from xlswing import __version__
from xlswing.excel import names
from xlswing.excel.desk import steps
from xlswing.excel.desk.deal_charts import bars, lines, points
from xlswing.excel.desk.headline import headline
from xlswing.excel.desk.steps import Step
from xlswing.excel.formulas import exercise, reason_for, valuation
from xlswing.excel.formulas.tables import Table
from xlswing.excel.inputs import has_name, wants_greeks
from xlswing.excel.inputs.placed import Lookup
from xlswing.terms import Deal

#: Columns of the table by month. Those of an index, or of both sides, follow where a deal has them.
MONTH_COLUMNS = ("month", "volume", "cash flow", "delta", "forwards to buy")
#: The record of a run that has begun and not ended.
UNFINISHED = "unfinished"
_SEE_REPORT = "None: the report says why."
#: The switch is no part of the fingerprint, since the price does not depend on it.
_NO_GREEKS = "For Greeks, choose yes and press Calculate."
_REPORT_WIDTH, _VALUE_ROWS = 80, 3
_Found = TypeVar("_Found")


def deal_steps(table: Lookup) -> Iterator[list[Step]]:
    """The headline is recorded last, so that a run which is stopped leaves the sheet marked as stale."""
    yield [steps.cell(names.DEAL_LAST, UNFINISHED), steps.progress("pricing")]
    found, deal = headline(table)
    has_nomination = has_name(table, names.DEAL_NOMINATION)
    if deal is None:
        outputs = (*names.DEAL_OUTPUTS, names.DEAL_NOMINATION) if has_nomination else names.DEAL_OUTPUTS
        yield [steps.table(name, []) for name in outputs]
        note = "Refused: there are no tables. The status says why."
    else:
        results = _Results(deal, wants_greeks(table, names.DEAL_GREEKS), has_nomination)
        yield from results.steps()
        note = f"Up to date: the tables and charts are for these inputs, by xlswing {__version__}."
        if results.missing:
            note = f"Warning: no {', '.join(results.missing)}. The report says why."
    yield [steps.cell(names.DEAL + names.RUN_NOTE, note), steps.cell(names.DEAL_LAST, found.packed)]


def by_month(deal: Deal) -> Table:
    """The profile and the hedges, whose months need not be the same."""
    months: dict[Any, dict[str, Any]] = {}
    (_, *hedge_titles), *hedges = exercise.deltas(deal)
    (_, *titles), *profile = exercise.profile(dataclasses.replace(deal, by="month"))
    for month, *values in profile:
        months.setdefault(month, {}).update(zip(titles, values, strict=True))
    for row in hedges:
        for at in range(0, len(row), 3):
            if row[at] != "":
                months.setdefault(row[at], {}).update(
                    zip(hedge_titles[at:], row[at + 1 : at + 3], strict=False)
                )
    further = [title for title in (*titles, *hedge_titles) if title not in (*MONTH_COLUMNS, "index month")]
    columns = [*MONTH_COLUMNS[1:], *further]
    return [
        [MONTH_COLUMNS[0], *columns],
        *([month, *(months[month].get(column, "") for column in columns)] for month in sorted(months)),
    ]


class _Results:
    """One table that cannot be given does not cost the others."""

    def __init__(self, deal: Deal, with_greeks: bool, has_nomination: bool) -> None:
        """On a sheet with no table for the nomination, it comes first in the report."""
        self._deal, self._with_greeks, self._has_nomination = deal, with_greeks, has_nomination
        self.missing: dict[str, str] = {}

    def _tried(self, what: str, compute: Callable[[Deal], _Found]) -> _Found | Table:
        try:
            return compute(self._deal)
        except Exception as error:
            self.missing[what] = reason_for(error)
            return []

    def steps(self) -> Iterator[list[Step]]:
        rows = self._tried("decision", exercise.decision) or [[_SEE_REPORT, ""]]
        place = "Nomination" if self._has_nomination else "Report"
        decision, nomination = exercise.split_decision(self._deal, rows, place)
        if self._has_nomination:
            absent = _SEE_REPORT if self._deal.contract.has_notice else "None: the deal has no notice."
            yield [steps.table(names.DEAL_NOMINATION, nomination or [[absent]])]
        yield [steps.table(names.DEAL_DECISION, _spread(decision)), steps.progress("finding the hedges")]
        months = self._tried("table by month", by_month)
        yield [
            steps.table(names.DEAL_MONTHS, months or [[_SEE_REPORT]]),
            steps.table(names.DEAL_BARS, bars(months), "bars"),
            steps.progress("finding the triggers"),
        ]
        found = self._tried("triggers", exercise.found_boundary)
        boundary, triggers = None, list[list[Any]]()
        if not isinstance(found, list):
            boundary, triggers = (
                found,
                self._tried("triggers", lambda deal: exercise.boundary_table(deal, found)),
            )
        yield [steps.table(names.DEAL_TRIGGERS, triggers or [[_SEE_REPORT]]), steps.progress("simulating")]
        outcomes = self._tried("outcomes", exercise.distribution)
        by_date = self._tried("charts by date", lambda deal: lines(deal, boundary))
        yield [
            steps.table(names.DEAL_OUTCOMES, outcomes or [[_SEE_REPORT]]),
            steps.table(names.DEAL_LINES, by_date),
            steps.table(names.DEAL_POINTS, points(by_date), "bars"),
            steps.progress("finding the Greeks" if self._with_greeks else "writing the report"),
        ]
        greeks = self._tried("Greeks", valuation.greeks) if self._with_greeks else [[_NO_GREEKS]]
        yield [steps.table(names.DEAL_SENSITIVITIES, greeks)]
        report = self._tried("report", valuation.report)
        parts = [
            row
            for row in report
            if row[0] in ("intrinsic", "extrinsic", "one more right") and row[1] != "n/a"
        ]
        parts += [row for row in report if row[0] == "cost of notice"][: _VALUE_ROWS - len(parts)]
        rest = [*report, *([f"no {what}", reason] for what, reason in self.missing.items())]
        rest = rest if self._has_nomination else [*nomination, *rest]
        yield [steps.table(names.DEAL_VALUE, _spread(parts)), steps.table(names.DEAL_REPORT, _wrapped(rest))]


def _spread(rows: Table) -> Table:
    """A name has two columns to itself."""
    return [[name, "", value] for name, value in rows]


def _wrapped(rows: Table) -> Table:
    wrapped: Table = []
    for name, value in rows:
        first, *more = (textwrap.wrap(value, _REPORT_WIDTH) or [""]) if isinstance(value, str) else [value]
        wrapped += [["" if name.endswith(", continued") else name, first], *(["", line] for line in more)]
    return wrapped
