"""Formulas about exercise: when, how much, and what to hedge."""

import itertools
import math
from typing import Any

import numpy as np

from xlswing.analytics import exercise
from xlswing.contracts import RightsContract
from xlswing.core.clock import moment_at
from xlswing.core.errors import refusal, show
from xlswing.excel.formulas.memory import shared, solved
from xlswing.excel.formulas.tables import Table, moment_cell
from xlswing.methods.results import Boundary
from xlswing.terms import Deal

_NEXT_DEADLINE, _CURVE_STILL = "next deadline", "trigger, curve held still"
_MOST_CELLS = 1_000_000
#: Rights that do not fit still get a column each, up to this many.
_SPARE_COLUMNS = 100
_PERCENTILES = (1, 5, 10, 25, 50, 75, 90, 95, 99)


def _time_heading(deal: Deal) -> str:
    return "time" if deal.contract.valuation_date is None else "date"


def _tidy(number: float) -> float:
    """Without rounding noise, so that a full day's volume equals max_daily in a cell."""
    return float(f"{number:.11g}")


def _sides_shown(deal: Deal) -> list[int]:
    """A store shows both unless one is asked for. Any other contract shows its first."""
    signs = [sign for sign, _ in deal.contract.sides]
    if deal.side is None and deal.contract.buys_low:
        return list(range(len(signs)))
    named = {None: signs[0], "up": 1.0, "down": -1.0} | dict(
        zip(deal.contract.actions, (1.0, -1.0), strict=True)
    )
    if deal.side not in named:
        raise refusal("side", deal.side, "that is for a store; give up or down, or leave it out")
    wanted = named[deal.side]
    if wanted not in signs:
        raise refusal("side", deal.side, f"a {deal.terms['payoff']} has only the other side; leave it out")
    return [signs.index(wanted)]


def _trigger(low: float, high: float, sign: float) -> float | str:
    """A bare number means the usual way round: buy at or above it, or sell at or below it."""
    if math.isnan(low) or low > high:
        return "never" if math.isnan(low) else "n/a"
    if low == -math.inf:
        return "always" if high == math.inf else high if sign < 0 else f"below {high:.6g}"
    if high == math.inf:
        return low if sign > 0 else f"above {low:.6g}"
    return f"{low:.6g} to {high:.6g}"


def counted_rights(deal: Deal) -> RightsContract | None:
    contract = deal.contract
    return contract if isinstance(contract, RightsContract) and contract.counts_rights else None


def boundary(deal: Deal) -> Table:
    return boundary_table(deal, found_boundary(deal))


def found_boundary(deal: Deal) -> Boundary:
    contract, rights = deal.contract, counted_rights(deal)
    if rights and not (contract.is_spent or contract.schedule.perpetual):
        cells = rights.usable_rights * (len(contract.schedule.times) or 100)
        if cells > _MOST_CELLS:
            raise refusal(
                "rights", rights.rights, f"the table would have {cells:,} cells; use SWING_DECISION"
            )
    return solved(exercise.boundary, deal)


def boundary_table(deal: Deal, found: Boundary) -> Table:
    contract, sides, rights = deal.contract, _sides_shown(deal), counted_rights(deal)
    columns = list(range(len(found.states)))
    if rights:
        states = found.states.tolist()
        while len(states) < rights.rights_left <= _SPARE_COLUMNS:
            states.append(states[-1] + 1)
            columns.append(columns[-1])
        headings = [{1: "1 right", math.inf: "unlimited"}.get(k, f"{k:.0f} rights") for k in states]
    else:
        # A table that ends before the contract does cannot reach every volume.
        columns = [at for at in columns if not (found.low[..., at] > found.high[..., at]).all()]
        heading = contract.state_heading(found.scope)
        headings = [f"{show(float(volume))} {heading}" for volume in found.states[columns]]
    table: Table = [[f"{_time_heading(deal)}, with {found.note}" if found.note else _time_heading(deal)]]
    table += [[moment_cell(moment_at(time, contract.valuation_date))] for time in found.times]
    for side in sides:
        sign = contract.sides[side][0]
        suffix = f", {contract.side_names[sign < 0]}" if len(contract.sides) > 1 else ""
        table[0] += [heading + suffix for heading in headings]
        usual = [-sign if contract.buys_low else sign] * len(columns)
        lows, highs = (ends[side][:, columns].tolist() for ends in (found.low, found.high))
        for row, low, high in zip(table[1:], lows, highs, strict=True):
            row += map(_trigger, low, high, usual)
    return table


def profile(deal: Deal) -> Table:
    flows, today = shared(exercise.flows, deal), deal.contract.valuation_date
    inventory, times = exercise.expected_inventory(deal.contract, flows), flows.times
    if deal.by == "month":
        heading, (moments, flows) = "month", exercise.by_month(flows, today, deal.contract.day_start)
    else:
        heading, moments = _time_heading(deal), [moment_at(time, today) for time in flows.times]
    columns = {"volume": flows.bought + flows.sold, "cash flow": flows.cash}
    if len(deal.contract.sides) > 1:
        columns |= zip(deal.contract.actions_done, (flows.bought, flows.sold), strict=True)
    if inventory is not None:
        # Each row ends on the date before the next begins, and the last on the last date.
        columns["inventory"] = inventory[np.roll(times.searchsorted(flows.times), -1) - 1]
    rows = zip(map(moment_cell, moments), *(column.tolist() for column in columns.values()), strict=True)
    return [[heading, *columns], *map(list, rows)]


def deltas(deal: Deal) -> Table:
    flows = shared(exercise.flows, deal)
    table = _hedge_table("", exercise.forward_hedges(deal.contract, deal.model, flows))
    if not deal.contract.second_price:
        return table
    return _beside(table, _hedge_table("index ", exercise.index_hedges(deal.model, flows)))


def _hedge_table(prefix: str, rows: list[exercise.Hedge]) -> Table:
    headings = [prefix + heading for heading in ("month", "delta", "forwards to buy")]
    return [headings, *([moment_cell(month), *amounts] for month, *amounts in rows)]


def _beside(left: Table, right: Table) -> Table:
    """Two tables of equal width, the shorter filled with blanks."""
    return [
        [*one, *other] for one, other in itertools.zip_longest(left, right, fillvalue=[""] * len(left[0]))
    ]


def decision(deal: Deal) -> Table:
    found = shared(exercise.decision, deal)
    time, price, quantity, trigger = found
    price, quantity = _tidy(price), _tidy(quantity)
    action = deal.contract.actions[quantity < 0] if quantity else "hold"
    is_due = (time if found.deadline is None else found.deadline) == 0
    idle = "no exercise today" if found.deadline is None else "nothing due today"
    return [
        ["volume", abs(quantity) if is_due else 0.0],
        ["trigger", "never" if math.isnan(trigger) else trigger],
        ["action", action if is_due else idle],
        [f"next {_time_heading(deal)}", moment_cell(moment_at(time, deal.contract.valuation_date))],
        ["price then", price],
        ["volume then", abs(quantity)],
        _ignored_spot(deal) if "spot" in deal.ignored else _fixed_curve_trigger(found),
        *_both_triggers(deal, found, action),
        *_nomination_rows(deal, found),
    ]


def _nomination_rows(deal: Deal, found: exercise.Decision) -> Table:
    """Quantities are signed as the term `nominated` takes them."""
    if found.deadline is None:
        return []
    contract, today = deal.contract, deal.contract.valuation_date
    rows: Table = [
        [_NEXT_DEADLINE, moment_cell(moment_at(found.deadline, today))],
        ["triggers are in", f"forward for {contract.when(found.time)}"],
    ]
    if found.deadline == 0:
        for time, bought in found.nomination:
            rows.append([f"nominate for {contract.when(time)}", _tidy(contract.direction * bought) + 0.0])
    return rows


def split_decision(deal: Deal, rows: Table, place: str) -> tuple[Table, Table]:
    """For a page: at most ten rows, and the rows of a notice, which can be many and are shown at `place`."""
    at = next((at for at, row in enumerate(rows) if row[0] == _NEXT_DEADLINE), None)
    if at is None:
        return rows, []
    deadline = shared(exercise.decision, deal).deadline or 0.0
    when = deal.contract.when(deadline) if deadline else "today"
    # A store has two more triggers with the curve held still, of which this is one.
    main = [row for row in rows[:at] if not (deal.contract.buys_low and row[0] == _CURVE_STILL)][:9]
    return [*main, [f"deadline (see {place})", when]], [[_NEXT_DEADLINE, when], *rows[at + 1 :]]


def _fixed_curve_trigger(found: exercise.Decision) -> list[Any]:
    fixed = found.fixed_curve_trigger
    return [_CURVE_STILL, "n/a" if fixed is None else "never" if math.isnan(fixed) else fixed]


def _both_triggers(deal: Deal, found: exercise.Decision, action: str) -> Table:
    """For a store, whose `volume then` could be in either direction."""
    below, above = found.inject_below, found.withdraw_above
    if below is None or above is None:
        return []
    buying, selling = deal.contract.side_names
    return [
        [buying, {math.inf: "always", -math.inf: "never"}.get(below, below)],
        [selling, {math.inf: "never", -math.inf: "always"}.get(above, above)],
        ["action then", action],
    ]


def _ignored_spot(deal: Deal) -> list[Any]:
    """It takes a trigger's row, because workbooks of format 1 leave no room for an eighth."""
    remedy = (
        "it is ignored beside forward; enter it as today's row of forward, "
        "or remove it and compare it with the trigger that then shows here"
    )
    return ["warning: spot is ignored", str(refusal("spot", deal.terms["spot"], remedy))]


def distribution(deal: Deal) -> Table:
    outcomes = solved(exercise.outcomes, deal.with_every_setting())
    columns = {"discounted cash": outcomes.cash, "volume": outcomes.volume}
    if outcomes.unhedged is not None:
        columns["cash with no hedge"] = outcomes.unhedged
    samples = np.array(list(columns.values()))
    spread = samples.std(axis=1, ddof=1)
    percentiles = np.percentile(samples, _PERCENTILES, axis=1)
    statistics = {
        "mean": samples.mean(axis=1),
        "standard error": spread / math.sqrt(samples.shape[1]),
        "standard deviation": spread,
        **{f"P{level}": row for level, row in zip(_PERCENTILES, percentiles, strict=True)},
    }
    return [
        ["statistic", *columns],
        *([name, *map(_tidy, pair)] for name, pair in statistics.items()),
    ]
