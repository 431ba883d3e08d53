"""What the parts of the Analysis sheet share: each has a button, a status, notes and its own stale mark."""

import contextlib
import textwrap
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from xlswing.core.errors import SwingError, refusal
from xlswing.excel import names
from xlswing.excel.desk import steps
from xlswing.excel.desk.steps import Step
from xlswing.excel.formulas import reason_for
from xlswing.excel.formulas.tables import Table
from xlswing.excel.inputs import has_name
from xlswing.excel.inputs.deal import SheetDeal, sheet_deal
from xlswing.excel.inputs.placed import Lookup, Placed
from xlswing.terms import Deal, make_deal
from xlswing.terms.scalars.cells import plain

#: The cells of AnalysisInputs, each a fingerprint. No formula that reads the history is volatile.
SOURCES = ("fit options", "history", "replay options", "deal", "earlier deal")
#: In place of the fingerprint of a sheet that is missing, or whose own formulas have failed.
NO_DEAL = "no deal"
_LONGEST_STATUS = 240
#: The characters in a line of notes, in half of the sheet's width and in all of it.
HALF_LINE, WHOLE_LINE = 96, 210


class Found(NamedTuple):
    """`tables` are by defined name. Any `warnings` come before the notes, and turn the status amber."""

    summary: str
    tables: dict[str, Table]
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()


class Part(NamedTuple):
    """Its defined names begin with `kind`. `line` is the number of characters in a line of its notes."""

    kind: str
    sources: tuple[str, ...]
    outputs: tuple[str, ...]
    line: int
    doing: str
    find: Callable[[Lookup], Found]

    def inputs(self, table: Lookup) -> str:
        prints = table(names.ANALYSIS + names.INPUTS)[0]
        return "".join(str(prints[SOURCES.index(source)] or "") for source in self.sources)

    def steps(self, table: Lookup) -> Iterator[list[Step]]:
        """The inputs are recorded last, so that a run which is stopped leaves the part marked as stale."""
        recorded, inputs = self.kind + names.RUN_INPUTS, self.inputs(table)
        yield [steps.cell(recorded, "stopped"), steps.progress(self.doing)]
        try:
            found = self.find(table)
        except Exception as error:
            tables, (status, notes) = {}, refused(error)
        else:
            tables, notes = found.tables, [*found.warnings, *found.notes]
            status = f"Warning: read the notes. {found.summary}" if found.warnings else f"OK. {found.summary}"
            # An edit to that deal would go unnoticed.
            inputs = "unchecked" if NO_DEAL in inputs else inputs
        yield [
            *(steps.table(name, tables.get(name, [])) for name in self.outputs),
            steps.table(self.kind + names.NOTES, as_lines(notes, self.line)),
            steps.cell(self.kind + names.RUN_NOTE, status[:_LONGEST_STATUS]),
            steps.cell(recorded, inputs),
        ]


def refused(error: Exception) -> tuple[str, list[str]]:
    """A status and notes. Excel takes no long text from a macro's table, so a long reason is a note."""
    status = f"Refused. {reason_for(error)}"
    return (status, []) if len(status) <= _LONGEST_STATUS else ("Refused: the notes say why.", [status])


def as_lines(notes: Sequence[str], width: int) -> Table:
    return [
        [line]
        for note in dict.fromkeys(notes)
        for line in textwrap.wrap(f"• {note}", width, subsequent_indent="   ")
    ]


def option(table: Lookup, name: str) -> object:
    return plain(table(name)[0][0])


@contextlib.contextmanager
def at_row(table: Lookup, name: str) -> Iterator[None]:
    """A refusal is that of the cell with this name."""
    try:
        yield
    except SwingError as reason:
        raise SwingError(f"Row {table(name).top}: {reason}") from None


class Chosen(NamedTuple):
    sheet: str
    given: SheetDeal
    deal: Deal


def chosen_deal(table: Lookup, cell: str = names.ANALYSIS_SUBJECT, prefix: str = "") -> Chosen:
    """The deal whose sheet a cell names. The macro hands over that sheet's names after `prefix`."""

    def lookup(name: str) -> Placed:
        return table(prefix + name if name.startswith(names.DEAL) else name)

    if not has_name(lookup, names.DEAL_TERMS):
        with at_row(table, cell):
            raise refusal("the sheet", option(table, cell), "give the name on the tab of a deal's sheet")
    sheet = lookup(names.DEAL_TERMS).sheet
    try:
        given = sheet_deal(lookup)
        try:
            return Chosen(sheet, given, make_deal(given.terms))
        except SwingError as reason:
            raise SwingError(given.cited(reason)) from None
    except SwingError as reason:
        raise SwingError(f"The deal on sheet {sheet}: {reason}") from None
