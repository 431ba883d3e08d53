"""The prices at which the best move changes: today's, and a table by date and state."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from xlswing.contracts import Contract
from xlswing.contracts.description import DOWN, UP, Run
from xlswing.contracts.interpolation import first_above, mixes
from xlswing.core.arrays import Floats, Integers
from xlswing.core.jit import inner, kernel
from xlswing.methods.grid.general.pieces import ChoicePiece, Piece
from xlswing.methods.grid.general.rows import BARRED, FORBIDDEN
from xlswing.methods.grid.general.sweep import Leg, Sweep
from xlswing.methods.grid.readout.nomination import MainLine, Nominating
from xlswing.methods.grid.readout.paths import interpolation, make_move, market_at
from xlswing.methods.holder import Continuation, Holder, Market
from xlswing.methods.level_search import RunDate, levels_to_try, rates_at, segment, unit_cash
from xlswing.methods.results import Boundary
from xlswing.methods.simulation.dynamics import dynamics_of
from xlswing.methods.triggers import idle_range, nearest_change

_COLUMNS = 20
#: The share of the main axis, at each end, where the edge of the grid distorts the value.
_EDGE = 0.06


def likeliest_index(sweep: Sweep, leg: Leg) -> float:
    return (
        0.0 if leg.fixing is None else leg.fixing.weight * float(sweep.model.forwards(leg.fixing.days).mean())
    )


class Triggers(NamedTuple):
    #: The quantity to buy at the first chance if the price is its forward, and two triggers. For the first
    #: the curve moves with the price, and for the second it stays as it is. For a contract that buys low,
    #: its `idle_range` with the curve as it is comes after them.
    decision: tuple[float, ...]
    #: For as long as the state is one number: up to the end of the first limited period, or the next fixing.
    #: A volume or an inventory is shown at up to 21 levels.
    boundary: Boundary
    #: Under notice, what is bought on each date of the next nomination. `decision` is for the first of them.
    nomination: Floats | None = None


def read_triggers(sweep: Sweep) -> Triggers:
    """In one backward pass, with an index that is still to be fixed at its forward."""
    contract, pieces, count = sweep.contract, sweep.program.pieces, _pieces_shown(sweep)
    first, times = sweep.program.description.steps[0], contract.schedule.times
    shown = _levels_shown(first) if isinstance(first, Run) else first.states
    covered = contract.next_nomination if contract.has_notice else range(0)
    wanted, last = max(count, sum(each.step.first < covered.stop for each in pieces)), pieces[count - 1]
    dates, ranges, stages = [], [], []
    for piece, index, record in sweep.backwards(wanted, lambda leg: likeliest_index(sweep, leg)):
        is_shown = wanted == count or (
            piece.step.stop <= last.step.stop and piece.shares_date <= last.shares_date
        )
        for at in reversed(range(piece.step.stop - piece.step.first)):
            date, values = piece.step.first + at, record[piece.record_at[at] : piece.record_at[at + 1]]
            if date < covered.stop:
                stages.append((piece, date, values.copy()))
            if is_shown and date >= covered.start:
                dates.append(date)
                ranges.append(_exercise_ranges(sweep, piece, date, shown, index, values))
    prices = np.array(ranges[::-1]).reshape(len(dates), len(contract.sides), shown.shape[1], 2).swapaxes(0, 1)
    origin, scope = (first.origin, first.scope) if isinstance(first, Run) else (0.0, "")
    states = shown[-1] + origin + contract.uncounted_nominations.sum()
    notes = ["triggers in each date's forward at its deadline"] if contract.has_notice else []
    if sweep.model.transition.is_multi_factor and len(sweep.lattice.axes) > 1:
        notes.append("other factors at their expected values")
    boundary = Boundary(
        times[dates[::-1]], states, prices[..., 0], prices[..., 1], scope, " and ".join(notes)
    )
    if not contract.has_notice:
        return Triggers(_first_decision(sweep, piece, index, values), boundary)
    nominating = Nominating(sweep, stages[::-1])
    return Triggers(nominating.first_decision(), boundary, nominating.quantities())


def _pieces_shown(sweep: Sweep) -> int:
    if sweep.contract.rules:
        return 1
    legs = [sweep.legs[0], *itertools.takewhile(lambda leg: leg.fixing is None, sweep.legs[1:])]
    pieces = [piece for leg in legs for piece in leg.pieces]
    return len(list(itertools.takewhile(lambda piece: type(piece) is type(pieces[0]), pieces)))


def _first_decision(sweep: Sweep, piece: Piece, index: float, record: Floats) -> tuple[float, ...]:
    contract, model, time = sweep.contract, sweep.model, sweep.contract.schedule.times[:1]
    forward, dynamics = float(model.forwards(time)[0]), dynamics_of(model, np.append(0.0, time))
    start = np.array(sweep.program.description.start, float)[:, None]

    def quantities(prices: Floats, curve_prices: Floats) -> Floats:
        stencils = interpolation(sweep.lattice, dynamics.states_at(curve_prices, 1), sweep.prices.places[0])
        market = Market(contract.underlying(prices), np.full(len(prices), index), sweep.prices.discounts[0])
        holder = Holder(start.repeat(len(prices), axis=1), on_grid=True)
        return make_move(holder, piece, 0, market, Continuation(record, *stencils)).bought

    def with_curve_still(prices: Floats) -> Floats:
        return quantities(prices, np.full(len(prices), forward))

    reach = 0.9 * sweep.lattice.axes[0].nodes[[0, -1]]
    low, high = forward + reach if model.additive else forward * np.exp(reach)
    spread = 8 * (high - low)
    wide = (forward - spread, forward + spread) if model.additive else (forward / 100, 30 * forward)
    return (
        float(with_curve_still(np.array([forward]))[0]) + 0.0,
        nearest_change(lambda prices: quantities(prices, prices), forward, (low, high)),
        nearest_change(with_curve_still, forward, wide),
        *(idle_range(with_curve_still, wide) if contract.buys_low else ()),
    )


def _exercise_ranges(
    sweep: Sweep, piece: Piece, date: int, shown: Floats, index: float, values: Floats
) -> Floats:
    """[side, state, low or high] in prices, from the date's continuation [state, cell]."""
    if not isinstance(piece, ChoicePiece):
        return row_ranges(sweep, piece.step, 0, date, shown[0], index, values)
    prices, values, market = _on_main_axis(sweep, date, index, values)
    advantages = _choice_advantages(piece, shown, market, values, sweep.contract)
    return _best_stretches(advantages, prices, sweep.lattice.factors.transition.additive)


def row_ranges(
    sweep: Sweep, run: Run, row: int, date: int, levels: Floats, index: float, values: Floats
) -> Floats:
    """The same at some levels of one row of a run. `values` are those of all its rows."""
    today, kept = RunDate.of(run, date - run.first), run.levels.at(row, date - run.first)
    counts = np.diff(today.spans[: row + 1])[:, 0]
    today, values = today._replace(spans=today.spans[row : row + 1]), values[counts[:-1].sum() : counts.sum()]
    prices, values, market = _on_main_axis(sweep, date, index, values)
    tried = levels_to_try(today, values, market.underlying)
    gains = _marginal_gains(levels.copy(), kept[0], kept[-1], today, market, values, tried)
    return _best_stretches(
        gains[: len(sweep.contract.sides)], prices, sweep.lattice.factors.transition.additive
    )


def _on_main_axis(sweep: Sweep, date: int, index: float, values: Floats) -> tuple[Floats, Floats, Market]:
    if sweep.contract.has_notice:
        nodes = sweep.lattice.axes[0].nodes
        states = MainLine(sweep, date).states(nodes)
        if sweep.model.transition.is_multi_factor:
            values = _read(
                Continuation(values, *interpolation(sweep.lattice, states, sweep.prices.places[date]))
            )
        seen = market_at(sweep, date, states, np.full(len(nodes), index))
        margins = Market(seen.underlying - seen.index_price, 0 * nodes, float(seen.discount))
        return seen.underlying, values, margins
    prices, values = _along_main_factor(sweep, date, values)
    underlying, discount = np.array(sweep.contract.underlying(prices), float), sweep.prices.discounts[date]
    return prices, values, Market(underlying, np.full(len(prices), index), float(discount))


def _along_main_factor(sweep: Sweep, date: int, values: Floats) -> tuple[Floats, Floats]:
    """The price at each node of the main axis, and the values [state, node] there.

    There is no spike, and each other Gaussian factor has its expected effect on the price.
    """
    lattice, transition, place = sweep.lattice, sweep.lattice.factors.transition, sweep.prices.places[date]
    time, nodes = lattice.factors.times[place], lattice.axes[0].nodes
    if len(lattice.axes) == 1 or not transition.is_multi_factor:
        if sweep.contract.is_linear:
            return sweep.prices.underlying[date, : len(nodes)], values
        return lattice.factors.prices(lattice.axes[:1], np.array([place]))[0], values
    # The level takes half of each variance off the log price, so a factor of 0 would be its median.
    expected = transition.weights(time) * np.diag(transition.covariance(0.0, time)) / 2
    states = (0 * expected if transition.additive else expected)[:, None].repeat(len(nodes), axis=1)
    states[lattice.factors.order[0]] = nodes  # type: ignore[attr-defined]
    return transition.prices(states, time), _read(
        Continuation(values, *interpolation(lattice, states, place))
    )


@kernel
def _read(values: Continuation) -> Floats:
    """[state, path]. A path lies on a node of the main axis, so most of its terms have no weight."""
    found = np.zeros((len(values.table), len(values.weights)))
    paths, terms = np.nonzero(np.abs(values.weights) > 1e-12)
    for state in range(len(found)):
        for path, term in zip(paths, terms):  # noqa: B905
            found[state, path] += values.weights[path, term] * values.table[state, values.columns[path, term]]
    return found


def _levels_shown(run: Run) -> Floats:
    """Round steps across all the levels that the run keeps."""
    spans, values = run.levels.spans[0, :-1], run.knots
    low, high = values[spans[:, 0]].min(), values[spans[:, 1] - 1].max()
    rate = float(run.rates.max() * run.ratchets[:, 1:].max()) or 1.0
    if (run.rates[DOWN] > 0).any():
        rough = max(high - low, run.slack, 1e-300) / _COLUMNS
        power = 10.0 ** math.floor(math.log10(rough))
        step = max(
            next(power * size for size in (1, 2, 2.5, 5, 10) if power * size >= rough * (1 - 1e-9)),
            min(rate, 5 * rough),
        )
    else:
        step = rate * math.ceil((high - low) / rate / _COLUMNS + 1e-9)
    high *= run.retained.min()
    return np.append(np.arange(low, high - step / 100, step), high)[None]


def _choice_advantages(
    piece: ChoicePiece, shown: Floats, market: Market, values: Floats, contract: Contract
) -> Floats:
    """[side, state, node]: what the best option on a side gains over the others. NaN if a state has none."""
    options, nodes = piece.step.listed(shown), len(market.underlying)
    where = mixes(piece.following, options.after[: len(piece.following)])
    worth = np.add.reduceat(where.weights[:, None] * values[where.states, :nodes], where.starts[:-1])
    worth /= market.discount
    worth += np.outer(options.exposure, market.underlying)
    worth += (options.cash - market.index_price[0] * options.bought)[:, None]
    best = np.full((2, len(contract.sides), shown.shape[1], nodes), FORBIDDEN)
    for side, (sign, _) in enumerate(contract.sides):
        _raise_rows(best[:, side], (sign * options.bought > 0).astype(np.int64), options.owner, worth)
    return np.where(best.max(axis=0) < BARRED, np.nan, np.clip(best[1] - best[0], BARRED, -BARRED))


@kernel
def _raise_rows(best: Floats, kinds: Integers, owners: Integers, worth: Floats) -> None:
    for option in range(len(worth)):
        row = best[kinds[option], owners[option]]
        for node in range(len(row)):
            row[node] = max(row[node], worth[option, node])


@kernel
def _marginal_gains(
    levels: Floats,
    lowest: float,
    highest: float,
    run: RunDate,
    market: Market,
    values: Floats,
    tried: Integers,
) -> Floats:
    """[side, state, node]: for each unit of the best move. NaN for a level beyond those given."""
    knots, slack, nodes = run.knots[run.spans[0, 0] : run.spans[0, 1]], run.slack, len(market.underlying)
    gains, units, here = np.full((2, len(levels), nodes), BARRED), np.empty((2, nodes)), np.empty(nodes)
    for node in range(nodes):
        units[UP, node], units[DOWN, node] = unit_cash(
            run, market.underlying[node], market.index_price[node], 1.0
        )
    for state, level in enumerate(levels):
        if not lowest - slack <= level <= highest + slack:
            gains[:, state] = np.nan
            continue
        if min(run.rates) < 0:
            gains[int(run.rates[UP] < 0), state] = -BARRED  # a forced flow
            continue
        if level < knots[0] - slack or level > knots[-1] + slack:
            gains[int(level > knots[0]), state] = -BARRED  # a firm limit forces the move
            continue
        (below, share), rates = segment(knots, 0, len(knots), level, slack), rates_at(run, level)
        above = below + (share != 0)
        for node in range(nodes):
            here[node] = values[below, node] + share * (values[above, node] - values[below, node])
        # The nearest knots count even if a move cannot reach them.
        first = min(np.searchsorted(knots, level - rates[DOWN] - slack), max(below - 1, 0))
        last = max(
            first_above(knots, 0, len(knots), level + rates[UP] + slack) - 1, min(above + 1, len(knots) - 1)
        )
        for knot in range(first, last + 1):
            side, distance = UP if knots[knot] > level else DOWN, abs(knots[knot] - level)
            counts = tried[knot] == knot or knot in (first, last) or below - 1 <= knot <= above + 1
            if counts and distance > slack and rates[side] > 0:
                best, unit, there, scale = (
                    gains[side, state],
                    units[side],
                    values[knot],
                    1 / (distance * market.discount),
                )
                for node in range(nodes):
                    gain = min((there[node] - here[node]) * scale + unit[node], -BARRED)
                    best[node] = gain if gain > best[node] else best[node]
    return gains


@kernel
def _best_stretches(advantages: Floats, prices: Floats, additive: bool) -> Floats:
    """[side, state, end] in prices: of the stretches with a positive advantage, the one that gains most.

    A stretch that meets the edge is open there. Both ends are NaN if there is none, and they are crossed for
    a state that cannot occur.
    """
    sides, states, edge = len(advantages), advantages.shape[1], max(int(_EDGE * len(prices)), 1)
    nodes, rising = len(prices) - 2 * edge, prices[1] >= prices[0]
    ends = np.full((sides, states, 2), np.nan)
    for side in range(sides):
        for state in range(states):
            row, most, total, begin = advantages[side, state, edge:-edge], 0.0, 0.0, 0
            if np.isnan(row[0]):
                ends[side, state, 0], ends[side, state, 1] = np.inf, -np.inf
            tie = 1e-9 * (abs(row[0]) + abs(row[nodes // 2]))
            for node in range(nodes + 1):
                if node < nodes and row[node] > min(tie, 1e-6):
                    begin, total = begin if total else node, total + row[node]
                elif total:
                    if total > most:
                        for end, at in enumerate((begin, node)):
                            # A seasonal factor lowers the price for half of the year.
                            kept = end if rising else 1 - end
                            ends[side, state, kept] = (
                                _price_at(prices, edge + _root(row, at), additive)
                                if 0 < at < nodes
                                else (2 * kept - 1) * np.inf
                            )
                    most, total = max(most, total), 0.0
    return ends


@inner
def _price_at(prices: Floats, place: float, additive: bool) -> float:
    below, above, share = prices[int(place)], prices[int(place) + 1], place - int(place)
    return below + share * (above - below) if additive else below * (above / below) ** share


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
