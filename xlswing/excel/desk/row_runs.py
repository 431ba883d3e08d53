"""What Run writes on the Scenarios and Portfolio sheets."""

import datetime as dt
from collections.abc import Generator, Iterator, Mapping, Sequence
from typing import Any

from xlswing.batch.hedges import COLUMNS
from xlswing.batch.netting import NetHedges
from xlswing.batch.rows import GREEKS, RowResult, change_from, overlaid, value_row
from xlswing.core.errors import SwingError
from xlswing.excel import names
from xlswing.excel.desk.book_totals import book_totals, chosen_total, clashes_of, deal_label, in_words
from xlswing.excel.desk.placed import Lookup
from xlswing.excel.desk.steps import Step, cell, serial
from xlswing.excel.inputs import Terms, numbered_rows, subject_input
from xlswing.terms.schema.denomination import major_of
from xlswing.terms.schema.names import find_name


def run_steps(table: Lookup, sheet: str) -> Iterator[list[Step]]:
    """A whole run, pausing after every valuation. Unreadable tables are refused before any clearing."""
    is_portfolio = sheet == names.PORTFOLIO
    _, base, deals = subject_input(table, names.PORTFOLIO if is_portfolio else table(names.SUBJECT)[0][0])
    rows = numbered_rows(table, sheet)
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
    yield [cell(names.BASE_PRICE, None)]
    unchanged = book_totals(base, deals, (yield from _value_book(base, deals, {}, False, "the base")))
    yield [cell(names.BASE_PRICE, chosen_total(unchanged, None).price)]
    for count, (number, scenario) in enumerate(rows.items(), start=1):
        progress = f"{count:,} of {len(rows):,} scenarios"
        results = yield from _value_book(base, deals, scenario, output.with_greeks, progress)
        currency = next((value for text, value in scenario.items() if find_name(text)[0] == "currency"), None)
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
            steps.append(cell(names.PORTFOLIO + names.RUN_ROWS, -1))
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
                value = serial(value)
            if field in columns:
                yield cell(names.HEDGES, value, number, columns[field])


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
            cell(self.sheet + names.RESULTS, value, number, self.columns[field])
            for field, value in (greeks | values).items()
            if field in self.columns and value != ""
        ]
        return [*cells, self._note()]

    def hides(self, result: RowResult) -> bool:
        """Whether the price is in pence or cents, and the sheet has no column to say so."""
        return result.currency != major_of(result.currency) and "currency" not in self.columns

    def restated(self, number: int, result: RowResult, warning: str) -> Step:
        self.warned += result.status == "OK"
        return cell(self.sheet + names.RESULTS, result.warned(warning).status, number, self.columns["status"])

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
