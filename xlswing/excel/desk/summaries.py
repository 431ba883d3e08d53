"""What Run writes above the rows: totals by currency, net hedges, and the numbers of the charts."""

import datetime as dt
from collections.abc import Sequence
from typing import Any, NamedTuple

from xlswing.batch.hedges import COLUMNS, MEASURES
from xlswing.batch.netting import UNIT_COLUMNS
from xlswing.batch.rows import RowResult, change_from
from xlswing.batch.totals import by_currency
from xlswing.excel import names
from xlswing.excel.desk import steps
from xlswing.excel.desk.steps import Step
from xlswing.excel.formulas.tables import clipped
from xlswing.excel.inputs import Terms
from xlswing.terms.schema.names import find_name
from xlswing.terms.vocabulary import MARKET

HEDGE_HEADINGS = (MARKET, "month", "forwards to buy", "unit", "delta", *MEASURES[2:], "currency", "status")
#: What the charts have room for.
MOST_MONTHS, MOST_NETS, MOST_SCENARIOS = 180, 5, 40
_BOOK_TOTALS, _BOOK_BARS = names.PORTFOLIO + names.TOTALS, names.PORTFOLIO + names.BARS
_BASE_TOTALS, _SCENARIO_BARS = names.SCENARIO + names.TOTALS, names.SCENARIO + names.BARS


class Outcome(NamedTuple):
    scenario: str
    result: RowResult
    base: RowResult


def cleared_book(with_hedges: bool) -> list[Step]:
    note = "none, since the run did not finish" if with_hedges else "none, since Greeks and hedges is no"
    return [steps.table(_BOOK_TOTALS, []), _bars(_BOOK_BARS, [["month"], [note]])]


def cleared_scenarios(subject: str, deals: Sequence[Terms]) -> list[Step]:
    cells = (cell for deal in deals for text, cell in deal.items() if find_name(text)[0] == MARKET)
    markets = list(dict.fromkeys(filter(None, map(str, cells))))
    place = f"market{'s' if len(markets) > 1 else ''} {', '.join(markets)}" if markets else "no market"
    what = f"the Portfolio's {_deals(len(deals))}" if subject == names.PORTFOLIO else f"sheet {subject}"
    return [
        steps.cell(names.SCENARIO_FOR, f"The results are for {what}, on {place}."),
        steps.table(_BASE_TOTALS, []),
        _bars(_SCENARIO_BARS, [["scenario"], ["No changes to draw"]]),
    ]


def book_total_rows(totals: Sequence[RowResult], results: Sequence[RowResult]) -> Step:
    """A refused deal's currency is not known, so it leaves the book with no total."""
    if refused := sum(result.price is None for result in results):
        return steps.table(_BOOK_TOTALS, [[f"No total: {_deals(refused)} refused"]])
    groups = by_currency([result.currency for result in results]).values()
    rows = [
        [
            "No total: see the warnings" if total.price is None else _deals(len(group)),
            total.price,
            total.currency,
        ]
        for total, group in zip(totals, groups, strict=True)
    ]
    return steps.table(_BOOK_TOTALS, rows)


def base_totals(totals: Sequence[RowResult]) -> list[Step]:
    """ScenarioBase is for the user's formulas, so it is never a part of the book's value."""
    rows = [["Refused" if total.price is None else "Base", total.price, total.currency] for total in totals]
    whole = totals[0].price if len(totals) == 1 else None
    return [steps.table(_BASE_TOTALS, rows), steps.cell(names.BASE_PRICE, whole)]


def hedge_steps(nets: Sequence[Sequence[Any]]) -> list[Step]:
    """From `NetHedges.rows`."""
    rows = [dict(zip((MARKET, *COLUMNS[1:], *UNIT_COLUMNS), net, strict=True)) for net in nets]
    table = steps.table(
        names.HEDGES, [list(HEDGE_HEADINGS), *([row[at] for at in HEDGE_HEADINGS] for row in rows)]
    )
    in_full = [
        steps.cell(names.HEDGES, row["status"], number, len(HEDGE_HEADINGS))
        for number, row in enumerate(rows, start=2)
        if clipped(row["status"]) != row["status"]
    ]
    return [table, *in_full, _hedge_bars(rows)]


def _hedge_bars(rows: Sequence[dict[str, Any]]) -> Step:
    """A row of months, then a row for each net under its title, since their units differ."""
    nets: dict[tuple[str, str, str], dict[Any, float | None]] = {}
    for row in rows:
        nets.setdefault((row[MARKET], row["unit"], row["currency"]), {})[row["month"]] = row[
            "forwards to buy"
        ]
    found = {row["month"] for row in rows} - {None}
    months = sorted(found, key=lambda month: (isinstance(month, dt.date), month))[:MOST_MONTHS]
    lines: list[list[Any]] = [
        ["month", *(f"{month:%b-%y}" if isinstance(month, dt.date) else f"month {month}" for month in months)]
    ]
    for (market, unit, currency), volumes in nets.items():
        is_twice = sum(other[:2] == (market, unit) for other in nets) > 1
        title = ", ".join(filter(None, [market, unit, currency if is_twice else ""]))
        if None in volumes.values():
            title += " (incomplete)"
        elif not volumes.keys() <= set(months):
            title += " (first months)"
        lines.append([title, *map(volumes.get, months)])
    return _bars(_BOOK_BARS, lines[: MOST_NETS + 1])


def scenario_bars(outcomes: Sequence[Outcome]) -> list[Step]:
    """One axis has one currency."""
    currency = next((each.result.currency for each in outcomes if each.result.price is not None), "")
    drawn = [each for each in outcomes if each.result.price is None or each.result.currency == currency]
    title = "Change from the base" + (f", in {currency}" if currency else "")
    if len(drawn) > MOST_SCENARIOS:
        drawn, title = drawn[:MOST_SCENARIOS], f"{title}: the first {MOST_SCENARIOS} scenarios"
    changes = [change_from(each.base, each.result)[0] for each in drawn]
    labels = (
        each.scenario + (" (none)" if change is None else "")
        for each, change in zip(drawn, changes, strict=True)
    )
    return [_bars(_SCENARIO_BARS, [["scenario", *labels], [title, *changes]])]


def _bars(name: str, rows: list[list[Any]]) -> Step:
    """LibreOffice loses a chart's cells if they are all hidden when the workbook opens."""
    return steps.table(name, [[*row, None] if len(row) == 1 else row for row in rows], "bars")


def _deals(count: int) -> str:
    return "1 deal" if count == 1 else f"{count:,} deals"
