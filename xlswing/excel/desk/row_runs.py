"""What Run writes on the Scenarios and Portfolio sheets."""

import datetime as dt
from collections.abc import Generator, Iterator, Mapping, Sequence

from xlswing.batch.hedges import COLUMNS
from xlswing.batch.netting import NetHedges
from xlswing.batch.rows import RowResult, overlaid, value_row
from xlswing.core.errors import SwingError
from xlswing.excel import names
from xlswing.excel.desk import summaries
from xlswing.excel.desk.book_totals import (
    book_totals,
    chosen_total,
    clashes_of,
    deal_label,
    first_total,
    in_words,
)
from xlswing.excel.desk.row_output import RowOutput
from xlswing.excel.desk.steps import Step, cell, serial
from xlswing.excel.inputs import Terms, numbered_rows, subject_input, wants_greeks
from xlswing.excel.inputs.placed import Lookup
from xlswing.terms.schema.denomination import major_of
from xlswing.terms.schema.names import find_name


def run_steps(table: Lookup, sheet: str) -> Iterator[list[Step]]:
    """A whole run, pausing after every valuation. Unreadable tables are refused before any clearing."""
    is_portfolio = sheet == names.PORTFOLIO
    subject, base, deals = subject_input(table, sheet if is_portfolio else table(names.SUBJECT)[0][0])
    rows = numbered_rows(table, sheet)
    with_greeks = wants_greeks(table, sheet + names.GREEKS)
    output = RowOutput(table, sheet, len(rows), with_greeks)
    hedge_columns = _hedge_columns(table) if is_portfolio else {}
    clearing = [Step("clear", names.HEDGES, column=column) for column in hedge_columns.values()]
    if output.has_summary:
        clearing += (
            summaries.cleared_book(with_greeks)
            if is_portfolio
            else summaries.cleared_scenarios(subject, deals)
        )
    yield [*clearing, *output.opening(str(table(sheet + names.INPUTS)[0][0]))]

    if is_portfolio:
        yield from _portfolio_steps(base, rows, output, hedge_columns if with_greeks else {})
    else:
        yield from _scenario_steps(base, deals, rows, output)


def _scenario_steps(
    base: Terms, deals: Sequence[Terms], rows: Mapping[int, Terms], output: RowOutput
) -> Iterator[list[Step]]:
    yield [cell(names.BASE_PRICE, None)]
    unchanged = book_totals(base, deals, (yield from _value_book(base, deals, {}, False, "the base")))
    if output.has_summary:
        yield summaries.base_totals(unchanged)
    else:
        yield [cell(names.BASE_PRICE, chosen_total(unchanged, None).price)]
    shown: list[summaries.Outcome] = []
    for count, (number, scenario) in enumerate(rows.items(), start=1):
        progress = f"{count:,} of {len(rows):,} scenarios"
        results = yield from _value_book(base, deals, scenario, output.with_greeks, progress)
        totals = book_totals(base, deals, results)
        currency = next((value for text, value in scenario.items() if find_name(text)[0] == "currency"), None)
        if output.has_summary and currency is None:
            result, before = first_total(totals, unchanged), unchanged[0]
        else:
            result, before = chosen_total(totals, currency), chosen_total(unchanged, currency)
        if output.hides(result):
            output.remark = f" Prices in {major_of(result.currency)} are shown in {result.currency}."
        shown.append(summaries.Outcome(str(scenario.get("name", count)), result, before))
        is_last = output.has_summary and count == len(rows)
        yield [*(summaries.scenario_bars(shown) if is_last else ()), *output.row(number, result, before)]


def _portfolio_steps(
    base: Terms, rows: Mapping[int, Terms], output: RowOutput, hedge_columns: Mapping[str, int]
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
    if output.has_summary:
        steps = [summaries.book_total_rows(book_totals(base, deals, results), results)]
        steps += summaries.hedge_steps(hedges.rows()) if hedge_columns else ()
    else:
        steps = [*_hedge_cells(hedges, hedge_columns), *_format_1_total(base, deals, results, output)]
    for number, result, clash in zip(rows, results, clashes, strict=False):
        if clash and result.price is not None:
            steps += output.restated(number, result, clash)
    yield [*steps, *output.row(max(rows), results[-1].warned(last), None)]


def _format_1_total(
    base: Terms, deals: Sequence[Terms], results: Sequence[RowResult], output: RowOutput
) -> list[Step]:
    """That sheet's totals are plain sums, shown only if they count as many rows as the run records."""
    if any(result.price is None for result in results):
        return []
    is_summable = len({each.currency for each in results}) == 1 and not any(clashes_of(base, deals, results))
    if any(result.currency for result in results) and (not is_summable or output.hides(results[0])):
        output.remark = f" Total: {in_words(book_totals(base, deals, results))}."
    if is_summable and output.with_greeks and len({result.unit for result in results}) > 1:
        output.remark += " Deltas and gammas are in different units, so do not add them."
    return [] if is_summable else [cell(names.PORTFOLIO + names.RUN_ROWS, -1)]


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
