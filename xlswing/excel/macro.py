"""The Python side of the workbook's buttons and live cells.

Scenarios.bas asks what a button "needs", hands those names' cells over with "begin", then asks for "next"
until told that the run is done. Each answer takes a fraction of a second, however long a valuation does, so
that the user can go on typing, see the progress and press Esc. It is a list of steps for the macro to carry
out. Workbooks of format 1 that were never upgraded make the same requests, but for "needs".
"""

import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from xlswing.core.errors import SwingError, refusal
from xlswing.excel import names
from xlswing.excel.cold_cache import StillCompiling
from xlswing.excel.desk import deal_run, headline, market_view, row_runs
from xlswing.excel.desk.analysis.buttons import ANALYSIS_BUTTONS
from xlswing.excel.desk.background import Job
from xlswing.excel.desk.steps import Step
from xlswing.excel.formulas import REFUSED, reason_for
from xlswing.excel.formulas.cutting import cut_to_fit
from xlswing.excel.inputs import missing_name
from xlswing.excel.inputs.placed import Lookup, Placed, Rows, fingerprint

CHUNK_SECONDS = 0.3
#: After a name, this asks for the place of its cells: the row, the column and the sheet.
_PLACE = "@"
_TABLE_VERBS = ("table", "bars")


class Action(NamedTuple):
    """What a button or a live cell does, and the defined names that it reads, of which some may be absent."""

    does: Callable[[Lookup], Any]
    needs: Sequence[str]


def _rows_of(sheet: str) -> Action:
    needs = [*names.FORMAT_1_INPUTS, *names.DEAL_INPUTS, names.HEDGES, names.SUBJECT, sheet + names.INPUTS]
    needs += [names.PORTFOLIO + names.TABLE, names.SCENARIO + names.TABLE, sheet + names.GREEKS]
    needs.append(sheet + names.DETAILS)
    return Action(lambda table: row_runs.run_steps(table, sheet), needs)


def _report_steps(table: Lookup) -> Iterator[list[Step]]:
    # Only this button needs the writer of sheets, which is slow to load.
    from xlswing.excel.handover.button import report_steps

    yield from report_steps(table)


#: Each gives lists of steps, and pauses after every valuation.
BUTTONS = {
    names.SCENARIO: _rows_of(names.SCENARIO),
    names.PORTFOLIO: _rows_of(names.PORTFOLIO),
    names.REPORT: Action(_report_steps, (*names.DEAL_INPUTS, names.FOLDER)),
    names.DEAL: Action(deal_run.deal_steps, (*names.DEAL_INPUTS, names.DEAL_GREEKS, names.DEAL_NOMINATION)),
    **{button: Action(*action) for button, action in ANALYSIS_BUTTONS.items()},
}
#: Each gives text at once. SwingLive takes its name, and then its ranges in the order of `needs`.
LIVE_CELLS = {
    names.MARKET_BLOCK: Action(market_view.live_view, names.MARKET_INPUTS),
    names.DEAL: Action(headline.live_headline, names.DEAL_INPUTS),
}


def answer(action: Any, *arguments: Any) -> str | list[list[Any]]:
    """Ranges arrive as lists of rows, and so may single values."""
    tables = [cells if isinstance(cells, list) else [[cells]] for cells in (action, *arguments)]
    try:
        match tables:
            case [[["fingerprint"]], *inputs]:
                return fingerprint(*inputs)
            case [[["ready"]]]:
                headline.load_solvers()
                return "OK"
            case [[["live"]], [[kind]], *ranges] if kind in LIVE_CELLS:
                return _live(LIVE_CELLS[kind], ranges)
            case [[["needs"]], [[button]]] if button in BUTTONS:
                return " ".join(BUTTONS[button].needs)
            case [[["begin"]], [[button]], *pairs] if button in BUTTONS:
                given = {name[0][0]: rows for name, rows in zip(pairs[::2], pairs[1::2], strict=True)}
                return _Run.begin(BUTTONS[button].does(_lookup(given)))
            case [[["next"]], [[token]]]:
                # Under headings, since xlwings would flatten a table of one row.
                return [list(row) for row in (Step._fields, *_Run.of(token).next_chunk())]
            case [[["table"]], [[token]], [[number]], [[rows]], [[columns]]]:
                return _Run.of(token).table(int(number), int(rows), int(columns))
            case [[["stop"]], [[token]]]:
                _Run.of(token).stop()
                return "OK"
        raise refusal("the macro's request", tables[0][0][0], "run xlswing upgrade on this workbook")
    except (Exception, StillCompiling) as error:
        return f"{REFUSED}{reason_for(error)}"


def _live(action: Action, ranges: Sequence[Rows]) -> str:
    """Each range is followed by its place."""
    labels = (label for name in action.needs for label in (name, name + _PLACE))
    return str(action.does(_lookup(dict(zip(labels, ranges, strict=True)))))


def _lookup(given: Mapping[str, Rows]) -> Lookup:
    def table(name: str) -> Placed:
        if name not in given:
            raise missing_name(name)
        top, left, sheet = str(given.get(name + _PLACE, [["1 1 "]])[0][0]).split(" ", 2)
        return Placed.at(given[name], sheet, int(top), int(left))

    return table


class _Run:
    """One at a time: a new one frees what an interrupted one left behind."""

    _current: "_Run | None" = None

    def __init__(self, steps: Iterator[list[Step]]) -> None:
        self._steps, self._token = steps, f"run {uuid.uuid4().hex}"
        self._job: Job[list[Step] | None] | None = None
        self._tables: list[Rows] = []

    @classmethod
    def begin(cls, steps: Iterator[list[Step]]) -> str:
        if cls._current:
            cls._current.stop()
        cls._current = cls(steps)
        return cls._current._token

    @classmethod
    def of(cls, token: str) -> "_Run":
        if cls._current is None or cls._current._token != token:
            raise SwingError("the run was interrupted by another, or Python was restarted: press Run again.")
        return cls._current

    def stop(self) -> None:
        _Run._current = None
        if self._job:
            self._job.abandon()

    def next_chunk(self) -> list[Step]:
        """Never empty, so that it stays a table."""
        deadline, chunk = time.monotonic() + CHUNK_SECONDS, list[Step]()
        self._tables.clear()
        while True:
            self._job = self._job or Job(lambda: next(self._steps, None))
            if not self._job.ends_within(deadline - time.monotonic()):
                break
            steps, self._job = self._job.result(), None
            if steps is None:
                return [*chunk, Step("done")]
            chunk += map(self._by_number, steps)
            if time.monotonic() >= deadline:
                break
        return chunk or [Step("wait")]

    def _by_number(self, step: Step) -> Step:
        if step.verb not in _TABLE_VERBS:
            return step
        self._tables.append(step.value)
        return step._replace(value=len(self._tables) - 1)

    def table(self, number: int, rows: int, columns: int) -> list[list[Any]]:
        """The apostrophe keeps text from being taken for a date or a formula."""
        shown = cut_to_fit(self._tables[number], rows, columns)
        return [
            [f"'{cell[:254]}" if cell and isinstance(cell, str) else cell for cell in row] for row in shown
        ]
