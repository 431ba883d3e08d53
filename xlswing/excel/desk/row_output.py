"""The cells beside each scenario or deal that Run fills in, and the line that says how the run went."""

import textwrap

from xlswing.batch.rows import GREEKS, RowResult, change_from
from xlswing.core.errors import SwingError
from xlswing.excel import names
from xlswing.excel.desk.steps import Step, cell
from xlswing.excel.inputs import has_name
from xlswing.excel.inputs.placed import Lookup
from xlswing.terms.schema.denomination import major_of

_FIELDS = ("price", "change", "error", *GREEKS, "currency", "unit", "status")
#: The characters that surely fit on a line of the status column.
_LINE = 44
#: In points. Excel allows no taller row.
_LINE_HEIGHT, _MARGIN, _TALLEST = 12.0, 1.5, 409.0


def _as_text(label: str) -> str:
    """A book's own label could start a formula."""
    return label.lstrip("=+-@ ")


class RowOutput:
    """Results go under their headings, wherever those are; a column of the user's own is left alone."""

    def __init__(self, table: Lookup, sheet: str, rows: int, with_greeks: bool) -> None:
        #: A sheet of format 1 has no summary above its rows, and its statuses run on in one line.
        self.has_summary = has_name(table, sheet + names.DETAILS)
        parts = [sheet + names.DETAILS] if self.has_summary else []
        self.columns = {
            field: (name, column)
            for name in (*parts, sheet + names.RESULTS)
            for column, heading in enumerate(table(name)[0], start=1)
            if (field := str(heading).strip().lower()) in _FIELDS
        }
        if not {"price", "status"} <= self.columns.keys():
            raise SwingError("the results have lost the heading price or status: put it back.")
        self.sheet, self.rows, self.with_greeks = sheet, rows, with_greeks
        self.noun = "deals" if sheet == names.PORTFOLIO else "scenarios"
        self.done = self.refused = self.warned = 0
        self.remark = ""

    def opening(self, inputs: str) -> list[Step]:
        """The fingerprint comes last, so that Esc cannot leave old results looking fresh."""
        return [
            self._note(),
            *(Step("clear", name, column=column) for name, column in self.columns.values()),
            cell(self.sheet + names.RUN_ROWS, self.rows),
            cell(self.sheet + names.RUN_INPUTS, inputs),
        ]

    def row(self, number: int, result: RowResult, base: RowResult | None) -> list[Step]:
        change, doubt = (None, "") if base is None else change_from(base, result)
        result = result.warned(doubt)
        self.done += 1
        self.refused += result.price is None
        self.warned += result.status.startswith("Warning")
        greeks = {name: result.greeks.get(name) for name in GREEKS if self.with_greeks}
        # A status opens with a word of ours, so Excel never takes the user's text in it for a formula.
        values = {"price": result.price, "change": change, "error": result.error, "status": result.status}
        values |= {"currency": _as_text(result.currency), "unit": _as_text(result.unit)}
        cells = [
            self._cell(field, value, number)
            for field, value in (greeks | values).items()
            if field in self.columns and value != ""
        ]
        return [*cells, *self._fitted(number, result.status), self._note()]

    def hides(self, result: RowResult) -> bool:
        """Whether the price is in pence or cents, and the sheet has no column to say so."""
        return result.currency != major_of(result.currency) and "currency" not in self.columns

    def restated(self, number: int, result: RowResult, warning: str) -> list[Step]:
        self.warned += result.status == "OK"
        status = result.warned(warning).status
        return [self._cell("status", status, number), *self._fitted(number, status)]

    def _cell(self, field: str, value: float | str | None, number: int) -> Step:
        name, column = self.columns[field]
        return cell(name, value, number, column)

    def _fitted(self, number: int, status: str) -> list[Step]:
        """Neither program makes a row taller for text that a macro writes."""
        height = min(_LINE_HEIGHT * len(textwrap.wrap(status, _LINE)) + _MARGIN, _TALLEST)
        return [Step("height", self.sheet + names.RESULTS, number, value=height)] if self.has_summary else []

    def _note(self) -> Step:
        if self.done < self.rows:
            note = f"Incomplete: {self.done:,} of {self.rows:,} {self.noun} done."
        elif self.refused:
            note = f"Refused: {self.refused:,} of {self.rows:,} {self.noun}; their status says why."
        elif self.warned:
            note = f"Warning: {self.warned:,} of {self.rows:,} {self.noun}; see their status."
        else:
            note = f"OK: {self.done:,} of {self.rows:,} {self.noun} priced."
        return cell(self.sheet + names.RUN_NOTE, note + self.remark)
