"""The Python side of the Run buttons.

Scenarios.bas hands over the workbook's tables with "begin", then asks for "next" until told that the run
is done. Each answer takes a fraction of a second, so that Excel can show progress and notice Esc, and is a
list of steps for the macro to carry out.
"""

import datetime as dt
import decimal
import hashlib
import time
import uuid
from collections.abc import Generator, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from xlswing.batch.hedges import COLUMNS
from xlswing.batch.netting import NetHedges
from xlswing.batch.rows import GREEKS, RowResult, change_from, overlaid, value_row
from xlswing.core.errors import SwingError, refusal
from xlswing.excel import names
from xlswing.excel.book_totals import book_totals, chosen_total, clashes_of, deal_label, in_words
from xlswing.excel.cold_cache import StillCompiling
from xlswing.excel.formulas import REFUSED
from xlswing.excel.inputs import (
    Lookup,
    Rows,
    Terms,
    base_terms,
    chosen_subject,
    missing_name,
    numbered_rows,
    serial_number,
    subject_deals,
)
from xlswing.terms import is_blank
from xlswing.terms.schema.denomination import major_of
from xlswing.terms.schema.names import find_name

CHUNK_SECONDS = 0.3


class Step(NamedTuple):
    """One instruction for the macro. `row` and `column` count from 1 within the defined name.

    The verbs: put `value` in the cell; mark the cell missing (#N/A); clear the column below its heading;
    show `value` as progress; done.
    """

    verb: str
    name: str = ""
    row: int = 1
    column: int = 1
    value: float | str = ""


# One run at a time: a new one frees what an interrupted one left behind.
_running: dict[str, Iterator[list[Step]]] = {}


def answer(action: Any, *arguments: Any) -> str | list[list[Any]]:
    """Ranges arrive as lists of rows, and so may single values."""
    tables = [cells if isinstance(cells, list) else [[cells]] for cells in (action, *arguments)]
    try:
        match tables:
            case [[["fingerprint"]], *inputs]:
                return fingerprint(*inputs)
            case [[["begin"]], [[sheet]], *pairs]:
                return _begin(
                    sheet, {name[0][0]: rows for name, rows in zip(pairs[::2], pairs[1::2], strict=True)}
                )
            case [[["next"]], [[token]]]:
                # Under headings, since xlwings would flatten a table of one row.
                return [list(row) for row in (Step._fields, *_next_chunk(token))]
        raise refusal("the macro's request", tables[0][0][0], "run xlswing upgrade on this workbook")
    except (SwingError, StillCompiling) as reason:
        return f"{REFUSED}{reason}"


def fingerprint(*tables: Rows) -> str:
    """Text that changes with any cell, and is the same however Excel hands a number over."""
    cells = [
        (index, row, column, _plain(cell))
        for index, table in enumerate(tables)
        for row, line in enumerate(table)
        for column, cell in enumerate(line)
        if not is_blank(cell)
    ]
    return "inputs " + hashlib.sha256(ascii(cells).encode()).hexdigest()[:24]


def _plain(cell: object) -> str:
    if isinstance(cell, dt.datetime):
        cell = serial_number(cell)
    return f"{float(cell):.14g}" if isinstance(cell, int | float | decimal.Decimal) else f"'{cell}"


def _begin(sheet: str, tables: Mapping[str, Rows]) -> str:
    def table(name: str) -> Rows:
        if name not in tables:
            raise missing_name(name)
        return tables[name]

    token = f"run {uuid.uuid4().hex}"
    _running.clear()
    _running[token] = run_steps(table, sheet)
    return token


def _next_chunk(token: str) -> list[Step]:
    if token not in _running:
        raise SwingError("the run was interrupted by another, or Python was restarted: press Run again.")
    deadline = time.monotonic() + CHUNK_SECONDS
    chunk: list[Step] = []
    for steps in _running[token]:
        chunk += steps
        if time.monotonic() >= deadline:
            return chunk
    _running.pop(token, None)
    return [*chunk, Step("done")]


def run_steps(table: Lookup, sheet: str) -> Iterator[list[Step]]:
    """A whole run, pausing after every valuation. Unreadable tables are refused before any clearing."""
    is_portfolio = sheet == names.PORTFOLIO
    subject = names.PORTFOLIO if is_portfolio else chosen_subject(table(names.SUBJECT)[0][0])
    base, deals, rows = base_terms(table, subject), subject_deals(table, subject), numbered_rows(table, sheet)
    with_greeks = str(table(sheet + names.GREEKS)[0][0]).strip().lower() != "no"
    output = _Output(sheet, table(sheet + names.RESULTS)[0], len(rows), with_greeks)
    hedge_columns = _hedge_columns(table) if is_portfolio else {}
    clearing = [Step("clear", names.HEDGES, column=column) for column in hedge_columns.values()]
    yield [*clearing, *output.opening(str(table(sheet + names.INPUTS)[0][0]))]

    if is_portfolio:
        yield from _portfolio_steps(base, rows, output, hedge_columns if with_greeks else {})
    else:
        yield from _scenario_steps(base, deals, rows, output)


def _scenario_steps(
    base: Terms, deals: Sequence[Terms], rows: Mapping[int, Terms], output: "_Output"
) -> Iterator[list[Step]]:
    yield [_cell(names.BASE_PRICE, None)]
    unchanged = book_totals(base, deals, (yield from _value_book(base, deals, {}, False, "the base")))
    yield [_cell(names.BASE_PRICE, chosen_total(unchanged, None).price)]
    for count, (number, scenario) in enumerate(rows.items(), start=1):
        progress = f"{count:,} of {len(rows):,} scenarios"
        results = yield from _value_book(base, deals, scenario, output.with_greeks, progress)
        currency = next((cell for text, cell in scenario.items() if find_name(text)[0] == "currency"), None)
        result = chosen_total(book_totals(base, deals, results), currency)
        if output.hides(result):
            output.remark = f" Prices in {major_of(result.currency)} are shown in {result.currency}."
        yield output.row(number, result, chosen_total(unchanged, currency))


def _portfolio_steps(
    base: Terms, rows: Mapping[int, Terms], output: "_Output", hedge_columns: Mapping[str, int]
) -> Iterator[list[Step]]:
    deals, hedges, results = list(rows.values()), NetHedges(), list[RowResult]()
    for at, (number, deal) in enumerate(rows.items()):
        progress = f"{at + 1:,} of {len(rows):,} deals"
        results += yield from _value_book(base, [deal], {}, output.with_greeks, progress, bool(hedge_columns))
        if hedge_columns:
            hedges.add(f"deal {deal_label(deal, at)}", overlaid(base, deal), results[at])
        if at + 1 < len(rows):
            yield output.row(number, results[at], None)
    # What needs every deal comes before the last row, so that no run looks complete without it.
    *clashes, last = clashes_of(base, deals, results)
    steps = list(_hedge_cells(hedges, hedge_columns))
    for number, result, clash in zip(rows, results, clashes, strict=False):
        if clash and result.price is not None:
            steps.append(output.restated(number, result, clash))
    if all(result.price is not None for result in results):
        is_summable = len({result.currency for result in results}) == 1 and not any([*clashes, last])
        if not is_summable:
            # The sheet's totals are plain sums, shown only if they count this many rows.
            steps.append(_cell(names.PORTFOLIO + names.RUN_ROWS, -1))
        if any(result.currency for result in results) and (not is_summable or output.hides(results[0])):
            output.remark = f" Total: {in_words(book_totals(base, deals, results))}."
        if is_summable and output.with_greeks and len({result.unit for result in results}) > 1:
            output.remark += " Deltas and gammas are in different units, so do not add them."
    yield [*steps, *output.row(max(rows), results[-1].warned(last), None)]


def _hedge_columns(table: Lookup) -> dict[str, int]:
    try:
        headings = table(names.HEDGES)[0]
    except SwingError:
        return {}
    fields = (str(heading).strip().lower() for heading in headings)
    return {field: column for column, field in enumerate(fields, start=1) if field in COLUMNS}


def _hedge_cells(hedges: NetHedges, columns: Mapping[str, int]) -> Iterator[Step]:
    for number, row in enumerate(hedges.rows(), start=2):
        # The table has no columns for the unit and the currency.
        curve, *values, unit, currency = row
        labels = [label for label in (currency, unit) if label and not curve.endswith(f", {label}")]
        for field, value in zip(COLUMNS, [", ".join([curve, *labels]), *values], strict=True):
            if isinstance(value, dt.date):
                value = serial_number(dt.datetime(value.year, value.month, value.day))
            if field in columns:
                yield _cell(names.HEDGES, value, number, columns[field])


def _value_book(
    base: Terms,
    deals: Sequence[Terms],
    scenario: Terms,
    with_greeks: bool,
    progress: str,
    with_hedges: bool = False,
) -> Generator[list[Step], None, list[RowResult]]:
    results = []
    for count, deal in enumerate(deals, start=1):
        within = f", deal {count:,} of {len(deals):,}" if len(deals) > 1 else ""
        yield [Step("progress", value=f"xlswing: pricing {progress}{within}. Esc stops.")]
        results.append(value_row(overlaid(base, deal), scenario, with_greeks, with_hedges))
    return results


def _cell(name: str, value: float | str | None, row: int = 1, column: int = 1) -> Step:
    return Step("missing", name, row, column) if value is None else Step("put", name, row, column, value)


def _as_text(label: str) -> str:
    """A book's own label could start a formula."""
    return label.lstrip("=+-@ ")


class _Output:
    """Results go under their headings, wherever those are; a column of the user's own is left alone."""

    def __init__(self, sheet: str, headings: Sequence[Any], rows: int, with_greeks: bool) -> None:
        known = ("price", "change", "error", *GREEKS, "currency", "unit", "status")
        fields = [str(heading).strip().lower() for heading in headings]
        self.columns = {field: column for column, field in enumerate(fields, start=1) if field in known}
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
            *(Step("clear", self.sheet + names.RESULTS, column=column) for column in self.columns.values()),
            _cell(self.sheet + names.RUN_ROWS, self.rows),
            _cell(self.sheet + names.RUN_INPUTS, inputs),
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
            _cell(self.sheet + names.RESULTS, value, number, self.columns[field])
            for field, value in (greeks | values).items()
            if field in self.columns and value != ""
        ]
        return [*cells, self._note()]

    def hides(self, result: RowResult) -> bool:
        """Whether the price is in pence or cents, and the sheet has no column to say so."""
        return result.currency != major_of(result.currency) and "currency" not in self.columns

    def restated(self, number: int, result: RowResult, warning: str) -> Step:
        self.warned += result.status == "OK"
        return _cell(
            self.sheet + names.RESULTS, result.warned(warning).status, number, self.columns["status"]
        )

    def _note(self) -> Step:
        if self.done < self.rows:
            note = f"Incomplete: {self.done:,} of {self.rows:,} {self.noun} done."
        elif self.refused:
            note = f"Refused: {self.refused:,} of {self.rows:,} {self.noun}; their status says why."
        elif self.warned:
            note = f"Warning: {self.warned:,} of {self.rows:,} {self.noun}; see their status."
        else:
            note = f"OK: {self.done:,} of {self.rows:,} {self.noun} priced."
        return _cell(self.sheet + names.RUN_NOTE, note + self.remark)
