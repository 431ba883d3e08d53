"""The numbers that the charts on a deal's sheet are drawn from."""

import datetime as dt
import itertools
from typing import Any

import numpy as np

from xlswing.analytics import exercise
from xlswing.core.clock import moment_at
from xlswing.excel.formulas.memory import shared
from xlswing.excel.formulas.tables import Table, moment_cell
from xlswing.terms import Deal

MOST_BARS, MOST_POINTS = 120, 400
#: The rows of `bars`, and the columns of `lines`. Those that a deal lacks are blank.
BARS = ("month", "volume", "forwards to buy")
LINES = ("date", "forward", "buy trigger", "sell trigger", "P10", "expected", "P90")


def bars(months: Table) -> Table:
    """A row for each of `BARS`, from a table by month. Very many months are summed by year."""
    if len(months) < 2:
        return []
    titles, *rows = months
    columns = {title: [row[at] or 0.0 for row in rows] for at, title in enumerate(titles)}
    if "injected" in columns:
        columns["volume"] = np.subtract(columns["injected"], columns["withdrawn"]).tolist()
    labels = [_label(row[0], by_year=len(rows) > MOST_BARS) for row in rows]
    groups = [(label, list(run)) for label, run in itertools.groupby(range(len(rows)), labels.__getitem__)]
    sums = ([sum(columns[title][at] for at in run) for _, run in groups] for title in BARS[1:])
    return [[label for label, _ in groups], *sums]


def _label(month: Any, by_year: bool) -> str:
    if isinstance(month, dt.date):
        return f"{month:%Y}" if by_year else f"{month:%b-%y}"
    return f"year {(month + 11) // 12}" if by_year else f"month {month}"


def lines(deal: Deal) -> Table:
    """A heading for each of `LINES`, and a row for each date or an even choice of them."""
    contract, flows = deal.contract, shared(exercise.flows, deal)
    level = exercise.expected_inventory(contract, flows)
    columns = {
        "date": [moment_cell(moment_at(time, contract.valuation_date)) for time in flows.times],
        "forward": deal.model.forwards(flows.times),
        "expected": np.cumsum(flows.bought + flows.sold) if level is None else level,
    }
    shown = np.unique(
        np.linspace(0, len(flows.times) - 1, min(MOST_POINTS, len(flows.times))).round().astype(int)
    )
    return [
        [title if title in columns else " " for title in LINES],
        *([columns[title][at] if title in columns else "" for title in LINES] for at in shown),
    ]
