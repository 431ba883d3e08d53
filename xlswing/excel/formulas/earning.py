"""Formulas about earning the value: rolling intrinsic, and a backtest."""

from typing import TYPE_CHECKING, Any

import numpy as np

from xlswing.analytics.earning.products import Products
from xlswing.contracts.description import levels_after
from xlswing.core.errors import SwingError, refusal
from xlswing.excel.formulas.memory import solved
from xlswing.excel.formulas.tables import Table, moment_cell, text_rows
from xlswing.terms import Deal
from xlswing.terms.deal import collect_local
from xlswing.terms.scalars.cells import is_range, plain

if TYPE_CHECKING:
    from xlswing.analytics.earning.backtest import Backtest


def rolling(deal: Deal) -> Table:
    from xlswing.analytics.earning.rolling import rolling_intrinsic

    found = solved(rolling_intrinsic, deal.with_every_setting())
    return [
        ["intrinsic", found.intrinsic],
        ["rolling intrinsic", found.value],
        ["error", found.error],
        ["price", found.price],
        *(row for note in found.notes for row in text_rows("note", note)),
    ]


def backtest_summary(found: "Backtest") -> Table:
    return [
        ["value at the outset", found.value],
        ["cash", float(found.cash.sum())],
        ["hedge gains", float(found.hedge_gains.sum())],
        ["trading costs", float(found.trading_costs.sum())],
        ["total", found.total],
        ["intrinsic", found.intrinsic],
        ["rolling intrinsic", found.rolling_intrinsic],
        ["perfect foresight", found.perfect_foresight],
    ]


def backtest_rows(deal: Deal, found: "Backtest") -> Table:
    """A header, then each date, or each month with its mean price, its sums and its closing balances."""
    monthly = deal.by == "month"
    starts = Products(deal.contract).starts(0) if monthly else np.arange(len(found.dates))
    lasts = np.append(starts[1:], len(found.dates)) - 1
    flows = {"nomination": found.nominations, "cash": found.cash}
    flows |= {"hedge gain": found.hedge_gains, "trading cost": found.trading_costs}
    balances = {
        "forwards held": found.hedges,
        "total so far": np.cumsum(found.cash + found.hedge_gains - found.trading_costs),
        "rolling intrinsic so far": found.intrinsic + np.cumsum(found.rolling_gains),
    }
    if (opening := deal.contract.opening_inventory) is not None:
        held = levels_after(opening, found.nominations, deal.contract.retained)
        balances["inventory"] = held.round(9) + 0.0
    columns = {"price": np.add.reduceat(found.prices, starts) / (lasts + 1 - starts)}
    columns |= {name: np.add.reduceat(values, starts) for name, values in flows.items()}
    columns |= {name: values[lasts] for name, values in balances.items()}
    dates: list[Any] = [moment_cell(found.dates[at]) for at in starts]
    dates = [date.replace(day=1, hour=0, minute=0) for date in dates] if monthly else dates
    rows = zip(dates, *(column.tolist() for column in columns.values()), strict=True)
    return [["month" if monthly else "date", *columns], *map(list, rows)]


def backtest(*arguments: Any) -> Table:
    from xlswing.batch.backtesting import backtest_terms, without_curves

    if len(arguments) < 2:
        raise SwingError("SWING_BACKTEST needs a history of dates and prices, and then the terms.")
    if not is_range(plain(arguments[0])):
        raise refusal("history", plain(arguments[0]), "give a range with a row for each date")
    curves, terms = without_curves(arguments[1:])
    slow = SwingError(
        "history is too much for one cell, since this deal is solved again for every day of it: run "
        "xlswing backtest on the command line, or give an earlier maturity."
    )
    deal, found = backtest_terms(arguments[0], curves, collect_local(*terms), slow=slow)
    notes = [row for note in found.notes for row in text_rows("note", note)]
    table = [*backtest_summary(found), *notes, [], *backtest_rows(deal, found)]
    return [row + [""] * (len(table[-1]) - len(row)) for row in table]
