"""The numbers that the charts on a deal's sheet are drawn from."""

import datetime as dt
import itertools
from typing import Any

import numpy as np

from xlswing.analytics import exercise
from xlswing.core.arrays import Floats
from xlswing.core.clock import moment_at
from xlswing.excel.desk.price_axis import STEPS, PriceAxis
from xlswing.excel.formulas.exercise import counted_rights
from xlswing.excel.formulas.memory import shared
from xlswing.excel.formulas.tables import Table, moment_cell
from xlswing.methods.results import Boundary, Flows
from xlswing.terms import Deal

MOST_BARS = 120
#: The rows of `bars`.
BARS = ("month", "volume", "forwards to buy")
#: The columns of `lines`, and the rows of `points`. A trigger is headed by its action, or is left out.
LINES = ("date", "P10", "expected", "P90", "forward", "first trigger", "second trigger")
FORWARD = LINES.index("forward")
#: The first columns of `points`: each line's name, and the labels of the price axis with their heights.
NAMES, AXIS_LABELS, AXIS_HEIGHTS, FIRST_POINT = range(4)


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


def lines(deal: Deal, boundary: Boundary | None = None) -> Table:
    """A row for each date or an even choice of them. The triggers of rights are read from `boundary`."""
    contract = deal.contract
    if contract.is_spent:
        return []
    flows, course = shared(exercise.flows, deal), shared(exercise.course, deal)
    level, times = exercise.expected_inventory(contract, flows), course.times
    expected = np.interp(times, flows.times, np.cumsum(flows.bought + flows.sold) if level is None else level)
    low, high = course.band.round(6) + 0.0
    columns = dict(zip(LINES[1:], (low, expected, high, deal.model.forwards(times)), strict=False))
    ranges = _at_rights_left(deal, boundary, flows, times) if counted_rights(deal) else course.ranges
    for side, (sign, _) in enumerate(contract.sides):
        is_below = (sign < 0) != contract.buys_low
        if ranges is not None and np.isfinite(prices := ranges[int(is_below), side]).any():
            subject = " if forward" if contract.has_notice else ""
            columns[f"{contract.actions[sign < 0]}{subject} {'below' if is_below else 'above'}"] = prices
    dates = (moment_cell(moment_at(time, contract.valuation_date)) for time in times)
    rows = zip(dates, *map(_cells, columns.values()), strict=True)
    return [["time" if contract.valuation_date is None else "date", *columns], *map(list, rows)]


def _at_rights_left(deal: Deal, boundary: Boundary | None, flows: Flows, times: Floats) -> Floats | None:
    """[low or high, side, time], with the whole number of rights nearest to that expected, and at least 1."""
    if boundary is None or (rights := counted_rights(deal)) is None:
        return None
    used = sum((flows.bought if sign > 0 else flows.sold) / size for sign, size in rights.sides if size)
    left = rights.rights_left - np.interp(times, flows.times, np.cumsum(used) - used).round()
    states = np.minimum(boundary.states.searchsorted(left), len(boundary.states) - 1)
    dates = np.interp(times, boundary.times, np.arange(len(boundary.times))).round().astype(int)
    return np.array([boundary.low[:, dates, states], boundary.high[:, dates, states]])


def _cells(numbers: Floats) -> list[float | str]:
    return [number if np.isfinite(number) else "" for number in numbers.tolist()]


def points(by_date: Table) -> Table:
    """`lines` on its side, so that a chart can leave out the spare columns, with prices as heights."""
    if not by_date:
        return []
    titles, *rows = by_date
    moments, *columns = zip(*rows, strict=True)
    prices = np.array([[np.nan if cell == "" else cell for cell in each] for each in columns[FORWARD - 1 :]])
    # Near a limit, or just before a step in the curve, a trigger can run far off and would flatten the rest.
    usual = np.nanpercentile(prices, 2, method="lower"), np.nanpercentile(prices, 98, method="higher")
    axis = PriceAxis.around(np.array([*prices[0], *prices[:, 0], *usual]))
    by_hour = any(isinstance(moment, dt.datetime) and moment.hour != moments[0].hour for moment in moments)
    style = "%d-%b-%y %H:%M" if by_hour else "%d-%b-%y"
    labels = [format(moment, style if isinstance(moment, dt.date) else ".3f") for moment in moments]
    drawn = [labels, *columns[: FORWARD - 1], *map(_cells, axis.heights(prices))]
    heads = itertools.zip_longest(titles, axis.labels, range(STEPS + 1), fillvalue="")
    return [[*head, *(cells or ())] for head, cells in itertools.zip_longest(heads, drawn)]
