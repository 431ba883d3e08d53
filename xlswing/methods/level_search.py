"""The best move of a run's level on each of many paths, given an estimate of the continuation value."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from xlswing.contracts.description import DOWN, UP, Run
from xlswing.contracts.interpolation import first_above
from xlswing.core.arrays import Floats, Integers
from xlswing.core.jit import inner, kernel

#: A move that can cross more levels than this tries only those where the value bends.
_WIDE = 64
#: A level is tried once the value's slope has fallen by this share of the price, in any of so many columns.
_BEND, _SAMPLED = 2e-4, 16
#: Buckets to each knot of a row.
_BUCKETS = 2
#: What crossing a segment does.
_LOSES, _GAINS, _IS_BARRED = range(3)
#: A state that is worth less than this has no move.
_BARRED = -1e25
#: The lowest level that a move can end on, the one that the least move ends on, and the highest.
_Ends: TypeAlias = tuple[float, float, float]


class Continuation(NamedTuple):
    """On path p, a state is worth the sum over terms t of `weights[p, t] table[state, columns[p, t]]`.

    The states are those listed after the date's move, and values are discounted to today. A state that has no
    move must be given a hugely negative value, which keeps paths away from it.
    """

    table: Floats
    columns: Integers
    weights: Floats


class Market(NamedTuple):
    """On one date, for each path: the contract's `underlying`, and the index that a unit bought also pays."""

    underlying: Floats
    index_price: Floats
    discount: float


class RunDate(NamedTuple):
    """One date of a run. Pairs are for a move up and a move down."""

    #: The levels after its move, and [row, first or stop] among them.
    knots: Floats
    spans: Integers
    rates: tuple[float, float]
    #: What all the run's later dates can still move.
    ahead: tuple[float, float]
    exposure: tuple[float, float]
    cash: tuple[float, float]
    ratchets: Floats
    base: float
    sign: float
    slack: float

    @classmethod
    def of(cls, run: Run, at: int) -> "RunDate":
        pairs = run.rates[:, at], run.rates[:, at + 1 :].sum(axis=1), run.exposure[:, at], run.cash[:, at]
        rates, ahead, exposure, cash = ((float(pair[UP]), float(pair[DOWN])) for pair in pairs)
        spans = np.ascontiguousarray(run.levels.spans[:, at + 1])
        ratchets = np.ascontiguousarray(run.ratchets_on(at))
        scalars = map(float, (run.base[at], run.sign, run.slack))
        return cls(run.knots, spans, rates, ahead, exposure, cash, ratchets, *scalars)


class Walkers(NamedTuple):
    """Each is a share of a path, on one row of a run. They are in the order of their paths."""

    paths: Integers
    weights: Floats
    rows: Integers
    levels: Floats
    #: [least or most, walker] after the run's last date. If it is empty, the levels kept are the limits.
    ends: Floats


@inner
def worth(values: Continuation, path: int, state: int) -> float:
    total, at, row = 0.0, np.uintp(path), np.uintp(state)
    for term in range(values.weights.shape[1]):
        total += values.weights[at, term] * values.table[row, np.uintp(values.columns[at, term])]
    return total


@inner
def segment(knots: Floats, first: int, stop: int, level: float, slack: float) -> tuple[int, float]:
    """The knot that begins a level's segment, and its share of the way. Beyond the ends the line goes on."""
    below = min(max(first_above(knots, first, stop, level + slack) - 1, first), stop - 1)
    if stop - first == 1 or abs(level - knots[np.uintp(below)]) <= slack:
        return below, 0.0
    below = min(below, stop - 2)
    start = knots[np.uintp(below)]
    return below, (level - start) / (knots[np.uintp(below + 1)] - start)


@inner
def rates_at(run: RunDate, level: float) -> tuple[float, float]:
    table = run.ratchets
    if table.shape[1] == 1:
        return run.rates[UP] * table[1, 0], run.rates[DOWN] * table[2, 0]
    at = np.uintp(first_above(table[0], 1, table.shape[1] - 1, level))
    before = np.uintp(at - 1)
    part = min(max((level - table[0, before]) / (table[0, at] - table[0, before]), 0.0), 1.0)
    up = table[1, before] + part * (table[1, at] - table[1, before])
    down = table[2, before] + part * (table[2, at] - table[2, before])
    return run.rates[UP] * up, run.rates[DOWN] * down


@inner
def _allowed(run: RunDate, walkers: Walkers, walker: int, level: float) -> tuple[float, float]:
    """The least and the most level after the move."""
    if walkers.ends.shape[1]:
        low, high = walkers.ends[0, walker] - run.ahead[UP], walkers.ends[1, walker] + run.ahead[DOWN]
    else:
        row = np.uintp(walkers.rows[walker])
        low, high = run.knots[np.uintp(run.spans[row, 0])], run.knots[np.uintp(run.spans[row, 1] - 1)]
    up, down = rates_at(run, level)
    return min(max(low, level - down), level + up), min(max(high, level - down), level + up)


@inner
def unit_cash(run: RunDate, price: float, index: float, discount: float) -> tuple[float, float]:
    """For each unit moved up, and moved down."""
    up = run.exposure[UP] * price + run.cash[UP] - run.sign * index
    down = run.exposure[DOWN] * price + run.cash[DOWN] + run.sign * index
    return discount * up, discount * down


def levels_to_try(run: RunDate, table: Floats, prices: Floats | None) -> Integers:
    """For each state, the first from it on at which a move could best end. With no `prices`, that is any."""
    if prices is None or len(table) <= _WIDE:
        return np.arange(len(table) + 1)
    return _bending_levels(run, table, _BEND * float(abs(prices[:100]).mean()))


@kernel
def _bending_levels(run: RunDate, table: Floats, least_fall: float) -> Integers:
    """A best move ends where the value's slope falls, or else at an end of its range."""
    tried, state, knots = np.arange(len(table) + 1), 0, run.knots
    columns = (2 * np.arange(_SAMPLED) + 1) * table.shape[1] // (2 * _SAMPLED)
    slopes, falls = np.zeros(_SAMPLED), np.zeros(_SAMPLED)
    reach = max(run.rates[UP] * run.ratchets[1].max(), run.rates[DOWN] * run.ratchets[2].max())
    for first, stop in run.spans:
        if min(reach / (knots[stop - 1] - knots[first]), 1.0) * (stop - first) > _WIDE:
            for at in range(stop - first - 2, -1, -1):
                inverse, most = 1 / (knots[first + at + 1] - knots[first + at]), 0.0
                for sample, column in enumerate(columns):
                    slope = (table[state + at + 1, column] - table[state + at, column]) * inverse
                    falls[sample] += max(slope - slopes[sample], 0.0)
                    slopes[sample], most = slope, max(most, falls[sample])
                if most < least_fall and at < stop - first - 2:
                    tried[state + at + 1] = tried[state + at + 2]
                else:
                    falls[:] = 0.0
        state += stop - first
    return tried


class _Rows(NamedTuple):
    """Where the knots of each row are among the states, and a quick way to those near a level."""

    #: A knot's state is its number plus its row's offset.
    offsets: Integers
    #: A row's range is cut into even buckets. For each edge of one, the segment that it is in.
    segments: Integers
    #: For each row: its first edge, and the buckets to a unit of level.
    edges: Integers
    scales: Floats


@kernel
def _rows_of(run: RunDate) -> _Rows:
    knots, counts = run.knots, run.spans[:, 1] - run.spans[:, 0]
    sizes = _BUCKETS * counts + 2
    edges, segments, scales = np.cumsum(sizes) - sizes, np.empty(sizes.sum(), np.int64), np.zeros(len(sizes))
    for row, (first, stop) in enumerate(run.spans):
        width, knot = (knots[stop - 1] - knots[first]) / (_BUCKETS * counts[row]), first
        scales[row] = 1 / width if width > 0 else 0.0
        for edge in range(sizes[row]):
            while knot < stop - 2 and knots[knot + 1] <= knots[first] + edge * width:
                knot += 1
            segments[edges[row] + edge] = knot
    return _Rows(np.cumsum(counts) - run.spans[:, 1], segments, edges, scales)


@inner
def _crossing(
    run: RunDate,
    rows: _Rows,
    row: int,
    values: Continuation,
    path: int,
    level: float,
    above: int,
    sign: float,
    unit: float,
) -> int:
    """What a move in the direction of `sign` does across a segment just below a level, or just `above` it."""
    first, count = run.spans[row, 0], run.spans[row, 1] - run.spans[row, 0]
    bucket = int(min(max((level - run.knots[np.uintp(first)]) * rows.scales[row], 0.0), _BUCKETS * count))
    knot = rows.segments[np.uintp(rows.edges[row] + bucket + above)]
    lower = values.table[np.uintp(rows.offsets[row] + knot)]
    upper = values.table[np.uintp(rows.offsets[row] + knot + 1)]
    weights, columns, rise = values.weights[path], values.columns[path], 0.0
    # A grid's terms come in fours, on adjacent nodes of its main axis.
    for four in range(len(weights) >> 2):
        for node in range(4):
            column = np.uintp(columns[np.uintp(4 * four)] + node)
            rise += weights[np.uintp(4 * four + node)] * (upper[column] - lower[column])
    gain = sign * rise + unit * (run.knots[np.uintp(knot + 1)] - run.knots[np.uintp(knot)])
    size = min(lower[np.uintp(columns[0])], upper[np.uintp(columns[0])])
    return _IS_BARRED if size < _BARRED else int(gain > 1e-12 * abs(size))


@inner
def _plain_move(
    run: RunDate, rows: _Rows, row: int, values: Continuation, path: int, ends: _Ends, up: float, down: float
) -> float:
    """The end of the range if a move gains from first to last, the least move if none gains, or else NaN."""
    low, least, high = ends
    rises, falls = high > least + run.slack, low < least - run.slack
    if not rows.scales[row]:
        return np.nan
    # A path's choice is as good as random, so few branches depend on it.
    rise = _crossing(run, rows, row, values, path, least + run.slack, 0, 1.0, up) * rises
    fall, falling = _LOSES, False
    if run.rates[DOWN] and (rise == _LOSES or up + down > 1e-9 * abs(up)):
        fall = _crossing(run, rows, row, values, path, least - run.slack, 1, -1.0, down) * falls
        falling = fall == _GAINS
    sign, end, unit = 1.0 - 2.0 * falling, low if falling else high, down if falling else up
    far = _crossing(run, rows, row, values, path, end - sign * run.slack, 1 - falling, sign, unit)
    moves = rise + fall
    return (end if moves else least) if (moves == _LOSES) | ((moves == _GAINS) & (far == _GAINS)) else np.nan


@inner
def _searched_move(
    run: RunDate,
    row: int,
    offset: int,
    tried: Integers,
    values: Continuation,
    path: int,
    level: float,
    ends: _Ends,
    up: float,
    down: float,
) -> float:
    """Tries the least move, both ends of the range and the knots between them."""
    (low, least, high), knots, first, stop = ends, run.knots, run.spans[row, 0], run.spans[row, 1]
    best, most, trial, knot = least, -np.inf, 0, first_above(knots, first, stop, low)
    while True:
        if trial < 3:
            end = least if trial == 0 else low if trial == 1 else high
            below, share = segment(knots, first, stop, end, 4 * run.slack)
        else:
            below, share = tried[np.uintp(offset + knot)] - offset, 0.0
            if below >= stop or knots[np.uintp(below)] > high:
                return best
            end, knot = knots[np.uintp(below)], below + 1
        trial += 1
        total = abs(end - level) * (down if end < level else up)
        total += (1 - share) * worth(values, path, offset + below)
        if share != 0:
            total += share * worth(values, path, offset + below + 1)
        if total - 1e-12 * abs(total) > most:
            best, most = end, total


@inner
def _fill_levels(
    after: Floats,
    run: RunDate,
    rows: _Rows,
    walkers: Walkers,
    market: Market,
    values: Continuation,
    tried: Integers,
    only_gains: bool,
    smooth: bool,
) -> None:
    for walker in range(len(after)):
        # Unsigned, so that no index is checked for a count from the end.
        path: Any = np.uintp(walkers.paths[walker])
        row: Any = np.uintp(walkers.rows[walker])
        level = walkers.levels[walker]
        low, high = _allowed(run, walkers, walker, level)
        up, down = unit_cash(run, market.underlying[path], market.index_price[path], market.discount)
        least = min(max(level, low), high)
        if only_gains:
            low, high = low if down > 0 else least, high if up > 0 else least
        ends = low, least, high
        best = _plain_move(run, rows, row, values, path, ends, up, down) if smooth else np.nan
        if np.isnan(best):
            best = _searched_move(run, row, rows.offsets[row], tried, values, path, level, ends, up, down)
        after[walker] = best


@kernel
def best_levels(
    run: RunDate,
    walkers: Walkers,
    market: Market,
    values: Continuation,
    tried: Integers,
    only_gains: bool,
    smooth: bool,
) -> Floats:
    """Each walker's level after its move. A `smooth` value spares most of them a search."""
    after = np.empty(len(walkers.paths))
    _fill_levels(after, run, _rows_of(run), walkers, market, values, tried, only_gains, smooth)
    return after


@kernel
def states_around(run: RunDate, walkers: Walkers) -> tuple[Integers, Floats]:
    """Two states for each walker after its move, and the share of its path that each has."""
    offsets = np.cumsum(run.spans[:, 1] - run.spans[:, 0]) - run.spans[:, 1]
    states, weights = np.empty(2 * len(walkers.rows), np.int64), np.empty(2 * len(walkers.rows))
    for at, row in enumerate(walkers.rows):
        below, share = segment(
            run.knots, run.spans[row, 0], run.spans[row, 1], walkers.levels[at], 4 * run.slack
        )
        states[2 * at], states[2 * at + 1] = offsets[row] + below, offsets[row] + below + (share != 0)
        weights[2 * at], weights[2 * at + 1] = walkers.weights[at] * (1 - share), walkers.weights[at] * share
    return states, weights


@kernel
def settle(
    run: RunDate,
    paths: Walkers,
    shares: Walkers,
    after: Floats,
    market: Market,
    levels: Floats,
    is_split: bool,
) -> Floats:
    """Moves the paths' `levels` as their shares have moved. Returns [bought, cash or exposure, path]."""
    flows, wanted = np.empty((3, len(levels))), after
    if is_split:
        wanted = levels.copy()
        for share in range(len(after)):
            wanted[np.uintp(shares.paths[share])] += shares.weights[share] * (
                after[share] - shares.levels[share]
            )
        for path in range(len(levels)):
            low, high = _allowed(run, paths, path, levels[path])
            wanted[path] = min(max(wanted[path], low), high)
    for path in range(len(levels)):
        up, down = unit_cash(run, market.underlying[path], market.index_price[path], market.discount)
        rise, fall = max(wanted[path] - levels[path], 0.0) + run.base, max(levels[path] - wanted[path], 0.0)
        flows[0, path], flows[1, path] = run.sign * (rise - fall), rise * up + fall * down
        flows[2, path], levels[path] = run.exposure[UP] * rise + run.exposure[DOWN] * fall, wanted[path]
    return flows
