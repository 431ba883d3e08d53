"""The prices at which the best move changes: today's, and a table by date and state."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from xlswing.contracts import Contract
from xlswing.contracts.description import UP, Run
from xlswing.contracts.interpolation import mixes
from xlswing.core.arrays import Floats
from xlswing.core.jit import inner, kernel
from xlswing.methods import holder
from xlswing.methods.grid.general.indexes import Indexes
from xlswing.methods.grid.general.pieces import ChoicePiece, Piece
from xlswing.methods.grid.general.rows import BARRED, FORBIDDEN
from xlswing.methods.grid.general.sweep import Leg, Sweep
from xlswing.methods.grid.readout.paths import continuation, make_move
from xlswing.methods.results import Boundary
from xlswing.methods.simulation.dynamics import dynamics_of
from xlswing.methods.triggers import idle_range, nearest_change

_COLUMNS = 20
#: The share of the main axis, at each end, where the edge of the grid distorts the value.
_EDGE = 0.06


def _likeliest_index(sweep: Sweep, leg: Leg) -> float:
    return (
        0.0 if leg.fixing is None else leg.fixing.weight * float(sweep.model.forwards(leg.fixing.days).mean())
    )


class Triggers(NamedTuple):
    decision: tuple[float, ...]
    boundary: Boundary


def read_triggers(sweep: Sweep) -> Triggers:
    boundary: Any = find_boundary(sweep) if sweep.model.factors < 3 else None
    return Triggers(first_decision(sweep), boundary)


def first_decision(sweep: Sweep) -> tuple[float, ...]:
    """The quantity to buy at the first chance if the price is its forward, and two triggers.

    For the first the curve moves with the price, and for the second it stays as it is. For a contract that
    buys low, its `idle_range` with the curve as it is comes after them.
    """
    contract, model, time = sweep.contract, sweep.model, sweep.contract.schedule.times[:1]
    leg, indexes, pieces = next(sweep.replay())
    piece, records = next(pieces)
    forward, dynamics = float(model.forwards(time)[0]), dynamics_of(model, np.append(0.0, time))
    start = np.array(sweep.program.description.start)[:, None]

    def quantities(prices: Floats, curve_prices: Floats) -> Floats:
        index, factors = (
            np.full(len(prices), _likeliest_index(sweep, leg)),
            dynamics.states_at(curve_prices, 1),
        )
        values = continuation(sweep, indexes, records[:, : piece.record_at[1]], factors, index, 0)
        market = holder.Market(np.array(contract.underlying(prices)), index, sweep.prices.discounts[0])
        return make_move(holder.Holder(start.repeat(len(prices), axis=1)), piece, 0, market, values).bought

    reach = 0.9 * sweep.lattice.axes[0].nodes[[0, -1]]
    low, high = forward + reach if dynamics.additive else forward * np.exp(reach)
    wide = (
        (forward - 8 * (high - low), forward + 8 * (high - low))
        if dynamics.additive
        else (forward / 100, 30 * forward)
    )
    with_curve = nearest_change(lambda prices: quantities(prices, prices), forward, (low, high))
    alone = nearest_change(lambda prices: quantities(prices, 0 * prices + forward), forward, wide)
    idle = (
        idle_range(lambda prices: quantities(prices, 0 * prices + forward), wide) if contract.buys_low else ()
    )
    return float(quantities(np.array([forward]), np.array([forward]))[0]) + 0.0, with_curve, alone, *idle


def find_boundary(sweep: Sweep) -> Boundary:
    """For as long as the state is one number: up to the end of the first limited period, or the next fixing.

    A volume or an inventory is shown at up to 21 levels. With spikes, it is for a day that has none.
    """
    contract, model = sweep.contract, sweep.model
    first, axis = sweep.program.description.steps[0], sweep.lattice.axes[0]
    shown = _levels_shown(first) if isinstance(first, Run) else first.states
    edge, ranges, dates = max(int(_EDGE * len(axis.nodes)), 1), [], []
    for piece, date, index, values in _central_values(sweep):
        if isinstance(first, Run) != isinstance(piece.step, Run):
            break
        underlying, discount = sweep.prices.underlying[date, : len(axis.nodes)], sweep.prices.discounts[date]
        advantages = _advantages(piece, date, shown, underlying, index, values / discount, contract)
        ranges.append(_best_stretches(np.ascontiguousarray(advantages[:, :, edge:-edge])) + edge)
        dates.append(date)
    times = contract.schedule.times[dates]
    factors = (np.array(ranges).swapaxes(0, 1) - axis.origin) * axis.spacing
    levels = model.level(times)[:, None, None]
    prices = np.where(np.isinf(factors), factors, model.price_at(levels, factors))  # type: ignore[attr-defined]
    origin, scope = (first.origin, first.scope) if isinstance(first, Run) else (0.0, "")
    return Boundary(times, shown[-1] + origin, prices[..., 0], prices[..., 1], scope)


def _levels_shown(run: Run) -> Floats:
    """Round steps across all the levels that the run keeps."""
    spans, values = run.levels.spans[0, :-1], run.levels.values
    low, high = values[spans[:, 0]].min(), values[spans[:, 1] - 1].max()
    rate = float(run.rates.max() * run.ratchets[1:].max()) or 1.0
    if run.rates[1].any():
        rough = max(high - low, run.slack, 1e-300) / _COLUMNS
        power = 10.0 ** math.floor(math.log10(rough))
        step = max(
            next(power * size for size in (1, 2, 2.5, 5, 10) if power * size >= rough * (1 - 1e-9)),
            min(rate, 5 * rough),
        )
    else:
        step = rate * math.ceil((high - low) / rate / _COLUMNS + 1e-9)
    return np.append(np.arange(low, high - step / 100, step), high)[None]


def _central_values(sweep: Sweep) -> Iterator[tuple[Piece, int, float, Floats]]:
    """Each date's piece, index and continuation [state, node], with no spike and the index at its forward."""
    nodes = sweep.lattice.shape[0]
    for number, (leg, indexes, pieces) in enumerate(sweep.replay()):
        if number and leg.fixing is not None:
            return
        index = _likeliest_index(sweep, leg)
        for piece, records in pieces:
            central = np.einsum("i,isn->sn", _index_weights(indexes, index), records[:, :, :nodes])
            for at, date in enumerate(range(piece.step.first, piece.step.stop)):
                yield piece, date, index, central[piece.record_at[at] : piece.record_at[at + 1]]


def _index_weights(indexes: Indexes, index: float) -> Floats:
    order = np.argsort(indexes.values)
    return np.maximum(1 - abs(np.arange(len(order)) - np.interp(index, indexes.values[order], order)), 0)


def _advantages(
    piece: Piece,
    date: int,
    shown: Floats,
    underlying: Floats,
    index: float,
    values: Floats,
    contract: Contract,
) -> Floats:
    """[side, state, node]: what the best move on a side gains over the least.

    NaN for a state that cannot occur.
    """
    if isinstance(piece, ChoicePiece):
        options = piece.step.listed(shown)
        where = mixes(piece.following, options.after[: len(piece.following)])
        worth = np.add.reduceat(where.weights[:, None] * values[where.states], where.starts[:-1])
        worth += np.outer(options.exposure, underlying) + (options.cash - index * options.bought)[:, None]
        best = np.full((2, len(contract.sides), shown.shape[1], len(underlying)), FORBIDDEN)
        for side, (sign, _) in enumerate(contract.sides):
            np.maximum.at(best[:, side], ((sign * options.bought > 0).astype(int), options.owner), worth)
        return np.where(best.max(axis=0) < BARRED, np.nan, np.clip(best[1] - best[0], BARRED, -BARRED))
    run, at = piece.step, date - piece.step.first
    unit = (
        np.outer(run.exposure[:, at], underlying)
        + (run.cash[:, at] - index * np.array([run.sign, -run.sign]))[:, None]
    )
    rates = run.rates_at(at, shown[0])
    kept = run.levels.at(0, at)
    possible = (kept[0] - run.slack <= shown[0]) & (shown[0] <= kept[-1] + run.slack)
    found = _marginal_gains(shown[0].copy(), rates, run.levels.at(0, at + 1), values, unit, run.slack)
    return np.where(possible[:, None], found[: len(contract.sides)], np.nan)


@kernel
def _marginal_gains(
    levels: Floats, rates: Floats, knots: Floats, values: Floats, unit: Floats, slack: float
) -> Floats:
    """For each unit of the best move on each side."""
    gains = np.full((2, len(levels), values.shape[1]), BARRED)
    for state in range(len(levels)):
        level = levels[state]
        below = min(max(np.searchsorted(knots, level + slack) - 1, 0), len(knots) - 1)
        above = min(below + (level > knots[below] + slack), len(knots) - 1)
        share = (level - knots[below]) / (knots[above] - knots[below]) if above > below else 0.0
        if level < knots[0] - slack or level > knots[-1] + slack:
            gains[int(level > knots[0]), state] = -BARRED  # a firm limit forces the move
            continue
        for knot in range(len(knots)):
            side = UP if knots[knot] > level else 1 - UP
            distance, nearest = abs(knots[knot] - level), below - 1 <= knot <= above + 1
            if (
                distance > slack
                and rates[side, state] > 0
                and (distance <= rates[side, state] + slack or nearest)
            ):
                for node in range(values.shape[1]):
                    here = values[below, node] + share * (values[above, node] - values[below, node])
                    gain = (values[knot, node] - here) / distance + unit[side, node]
                    gains[side, state, node] = min(max(gains[side, state, node], gain), -BARRED)
    return gains


@kernel
def _best_stretches(advantages: Floats) -> Floats:
    """[side, state, end] in nodes: of the stretches with a positive advantage, the one that gains most.

    A stretch that meets the edge is open there. Both ends are NaN if there is none, and they are crossed for
    a state that cannot occur.
    """
    sides, states, nodes = advantages.shape
    ends = np.full((sides, states, 2), np.nan)
    for side in range(sides):
        for state in range(states):
            row, most, total, begin = advantages[side, state], 0.0, 0.0, 0
            if np.isnan(row[0]):
                ends[side, state, 0], ends[side, state, 1] = np.inf, -np.inf
            tie = 1e-9 * (abs(row[0]) + abs(row[nodes // 2]))
            for node in range(nodes + 1):
                if node < nodes and row[node] > min(tie, 1e-6):
                    begin, total = begin if total else node, total + row[node]
                elif total:
                    if total > most:
                        ends[side, state, 0] = _root(row, begin) if begin else -np.inf
                        ends[side, state, 1] = _root(row, node) if node < nodes else np.inf
                    most, total = max(most, total), 0.0
    return ends


@inner
def _root(row: Floats, node: int) -> float:
    """Where the advantage changes sign between `node` - 1 and `node`, by bisection on a cubic."""
    d1, d2 = row[node - 1], row[node]
    d0, d3 = row[node - 2] if node > 1 else 2 * d1 - d2, row[node + 1] if node + 1 < len(row) else 2 * d2 - d1
    inward = 1 if d2 > d1 else -1
    near = node - (inward < 0)
    if 0 <= near + 3 * inward < len(row):
        a, b, c, d = row[near], row[near + inward], row[near + 2 * inward], row[near + 3 * inward]
        # Where the next best move changes too, the advantage has a kink, so only its positive side is read.
        if min(a, b, c, d) > 0 and abs(a - 3 * (b - c) - d) < 0.1 * abs(d0 - 3 * (d1 - d2) - d3):
            beyond, farther = 3 * (a - b) + c, 6 * a - 8 * b + 3 * c
            d0, d1, d2, d3 = (farther, beyond, a, b) if inward > 0 else (b, a, beyond, farther)
    low, high = 0.0, 1.0
    for _ in range(30):
        s = (low + high) / 2
        value = (
            d1
            + s * (d2 - d1)
            + s * (s - 1) * ((2 - s) * (d0 - 2 * d1 + d2) + (1 + s) * (d1 - 2 * d2 + d3)) / 6
        )
        low, high = (s, high) if (value > 0) == (inward < 0) else (low, s)
    return node - 1 + low
