"""Backtest: a deal is moved by whole years into the pasted history, and followed through it."""

import dataclasses
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from xlswing.core import limits
from xlswing.core.clock import moment_at
from xlswing.core.errors import SwingError, refusal
from xlswing.excel import names
from xlswing.excel.desk.analysis.history import MADE_UP, SAMPLE, pasted_history
from xlswing.excel.desk.analysis.parts import WHOLE_LINE, Found, Part, at_row, chosen_deal, option
from xlswing.excel.desk.analysis.values import in_currency
from xlswing.excel.formulas.earning import backtest_rows, backtest_summary
from xlswing.excel.formulas.tables import Table
from xlswing.excel.inputs.placed import Lookup
from xlswing.excel.inputs.term_cells import key_of
from xlswing.terms import TERMS, Deal
from xlswing.terms.deal import make_deal
from xlswing.terms.deal_units import price_level
from xlswing.terms.finder.selectors import select
from xlswing.terms.other_years import in_other_years, nominations_moved, years_later
from xlswing.terms.tables.curve_history import find_curve_history

if TYPE_CHECKING:
    from xlswing.analytics.earning.backtest import Backtest
    from xlswing.analytics.earning.past import History

#: Where the forward curve at the outset comes from.
FROM_HISTORY, FROM_MARKET = "history", "market"
LINES = ("date", "cash and hedge", "rolling intrinsic", "value at the outset", "spot price")
MOST_POINTS = 400
#: Prices that differ by more than this ratio make the deal's strike and costs those of another deal.
_FAR_APART = 1.5
_YEAR_LABEL = '"Replay from year"'


def _history(table: Lookup) -> tuple[Any, bool]:
    rows, is_made_up = pasted_history(table)
    column = option(table, names.FIT_OPTIONS["column"])
    if column is not None and find_curve_history(rows) is None:
        with at_row(table, names.FIT_OPTIONS["column"]):
            return select("the history", rows, column).rows, is_made_up
    return rows, is_made_up


def _years_to_move(cell: Any, deal: Deal, past: "History") -> int:
    today, times = deal.contract.valuation_date, deal.contract.schedule.times
    if today is None or not len(times):
        raise SwingError("a backtest needs a deal with a valuation_date, and dates of exercise after it.")
    if cell is not None and not (isinstance(cell, float) and cell.is_integer() and 1900 < cell < 2200):
        raise refusal(_YEAR_LABEL, cell, "give a year such as 2024, or nothing to keep the deal's dates")
    end: Any = moment_at(float(times[-1]), today)
    first, last = past.dates[0], past.dates[-1]
    # A history of weekdays covers the weekend after it.
    covered = last.toordinal() + (6 - last.weekday() if last.weekday() >= 4 else 0)
    fitting = [
        year
        for year in range(first.year, last.year + 1)
        if years_later(today, year - today.year).toordinal() >= first.toordinal()
        and years_later(end, year - today.year, is_last=True).toordinal() <= covered
    ]
    year = today.year if cell is None else int(cell)
    if year not in fitting:
        remedy = "paste a longer one"
        if fitting:
            remedy = (
                f"give a year from {fitting[0]} to {fitting[-1]}" if fitting[1:] else f"give {fitting[0]}"
            )
        spans = (
            f"the deal runs from {today:%d %b %Y} to {end:%d %b %Y}, and the history from {first:%d %b %Y}"
        )
        raise refusal(_YEAR_LABEL, cell and year, f"{spans} to {last:%d %b %Y}; {remedy}")
    return year - today.year


def _replayed(table: Lookup) -> Found:
    from xlswing.batch.backtesting import backtest_terms, read_past

    sheet, given, deal = chosen_deal(table)
    rows, is_made_up = _history(table)
    past = read_past(rows)[0]
    with at_row(table, names.BACKTEST_YEAR):
        count = _years_to_move(option(table, names.BACKTEST_YEAR), deal, past)
    source = key_of(option(table, names.BACKTEST_FORWARD))
    if source not in (FROM_HISTORY, FROM_MARKET):
        with at_row(table, names.BACKTEST_FORWARD):
            cell = option(table, names.BACKTEST_FORWARD)
            raise refusal('"Forward from"', cell, f"choose {FROM_HISTORY} or {FROM_MARKET}")
    # A level that the forward has replaced must not come back to life without it.
    left_out = [name for name in deal.ignored if TERMS[name].group == "model"]
    left_out += ["forward", "spot"] if source == FROM_HISTORY else []
    terms = in_other_years({name: value for name, value in deal.terms.items() if name not in left_out}, count)
    if count and deal.contract.has_notice:
        plain = {
            name: value for name, value in terms.items() if name not in ("notice", "nomination", "nominated")
        }
        level = {"forward": deal.contract.typical_price or 1.0} if source == FROM_HISTORY else {}
        terms["nominated"] = nominations_moved(deal.contract, make_deal(plain | level).contract)
    moved, found = backtest_terms(rows, None, terms, lambda *_: limits.check_wanted())

    notes = [MADE_UP] if is_made_up else []
    notes += _assumptions(deal, moved, count, source, past)
    return Found(
        f"{given.name}, on sheet {sheet}{in_currency(deal)}, replayed from {found.dates[0]:%d %b %Y} to "
        f"{found.dates[-1]:%d %b %Y}{f' on {SAMPLE}' if is_made_up else ''}. The notes say what is assumed.",
        {
            names.BACKTEST_SUMMARY: backtest_summary(found),
            names.BACKTEST_MONTHS: backtest_rows(dataclasses.replace(moved, by="month"), found),
            names.BACKTEST_LINES: _lines(found),
        },
        [*notes, *found.notes],
        [*_level_doubts(deal, found), *moved.warnings],
    )


def _assumptions(deal: Deal, moved: Deal, count: int, source: str, past: "History") -> Iterator[str]:
    if count:
        span = f"{abs(count)} year{'s' if abs(count) > 1 else ''} {'back' if count < 0 else 'on'}"
        note = (
            f"Every date of the deal and its market is moved {span}, to the same day of the month, so it is "
            f"valued on {moved.contract.valuation_date:%d %b %Y}. Its strike, costs, limits and state "
            "are unchanged."
        )
        then, now = (len(each.contract.schedule.times) for each in (moved, deal))
        yield note if then == now else f"{note} It then has {then:,} dates of exercise, not {now:,}."
    if (closed := len(moved.contract.nominated_quantities)) != len(deal.contract.nominated_quantities):
        yield (
            f"The days of the week differ, so the number of dates already nominated is {closed}. They take "
            "today's nominations in order, and then the least that is allowed."
        )
    if source == FROM_MARKET:
        yield "The forwards at the outset are the market's, and not those that were quoted at the time."
    elif past.curves is None and moved.model.forward is not None:
        yield (
            "The history has no curves, so the forward at the outset is flat, with no seasonal spread. To "
            f"keep the market's curve, take the forward from {FROM_MARKET}."
        )
    yield (
        "The vols and the model's other terms are today's. If they were fitted to prices after the "
        "outset, the policy has the benefit of hindsight."
    )


def _level_doubts(deal: Deal, found: "Backtest") -> Iterator[str]:
    today, then = price_level(deal), float(np.median(found.prices))
    if today and not 1 / _FAR_APART < then / today < _FAR_APART:
        yield (
            f"The history's prices are near {then:,.4g}, and the deal's forwards today near {today:,.4g}. "
            "Nothing is scaled or converted: check that its strike, costs and units suit the history."
        )


def _lines(found: "Backtest") -> Table:
    """A column for each of `LINES`, on an even choice of dates that includes the last."""
    columns = (
        found.dates,
        np.cumsum(found.cash + found.hedge_gains - found.trading_costs),
        found.intrinsic + np.cumsum(found.rolling_gains),
        [found.value] * len(found.dates),
        found.prices,
    )
    shown = np.linspace(0, len(found.dates) - 1, min(MOST_POINTS, len(found.dates))).round().astype(int)
    return [[column[at] for column in columns] for at in shown]


BACKTEST = Part(
    names.BACKTEST,
    ("history", "replay options", "deal"),
    (names.BACKTEST_SUMMARY, names.BACKTEST_MONTHS, names.BACKTEST_LINES),
    WHOLE_LINE,
    "backtesting",
    _replayed,
)
