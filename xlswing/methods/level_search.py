"""The best move of a run's level on each of many paths, given an estimate of the continuation value."""

from typing import NamedTuple

import numpy as np

from xlswing.contracts.description import DOWN, UP, Run
from xlswing.contracts.interpolation import first_above
from xlswing.core.arrays import Floats, Integers
from xlswing.core.jit import inner, kernel

#: A move that can cross more levels than this tries only those where the value bends.
_WIDE = 64
#: A level is tried once the value's slope has fallen by this share of the price, in any of so many columns.
_BEND, _SAMPLED = 2e-4, 16
#: A state that is worth less than this has no move.
_BARRED = -1e25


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
        spans, ratchets = (
            np.ascontiguousarray(run.levels.spans[:, at + 1]),
            np.ascontiguousarray(run.ratchets),
        )
        scalars = map(float, (run.base[at], run.sign, run.slack))
        return cls(run.levels.values, spans, rates, ahead, exposure, cash, ratchets, *scalars)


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
    return _along(knots, first, stop, first_above(knots, first, stop, level + slack) - 1, level, slack)


@inner
def _along(knots: Floats, first: int, stop: int, below: int, level: float, slack: float) -> tuple[int, float]:
    below = min(max(below, first), stop - 1)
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


@inner
def _gains(
    knots: Floats, values: Continuation, path: int, offset: int, knot: int, sign: float, unit: float
) -> int:
    """1 if crossing the segment above a knot in the direction of `sign` gains, else 0. -9 if barred."""
    at, state, lower, upper = np.uintp(path), np.uintp(offset + knot), 0.0, 0.0
    for term in range(values.weights.shape[1]):
        weight, column = values.weights[at, term], np.uintp(values.columns[at, term])
        lower += weight * values.table[state, column]
        upper += weight * values.table[state + np.uintp(1), column]
    gain = sign * (upper - lower) + unit * (knots[np.uintp(knot + 1)] - knots[np.uintp(knot)])
    return -9 if min(lower, upper) < _BARRED else int(gain > 1e-12 * abs(upper))


@kernel
def best_levels(
    run: RunDate,
    walkers: Walkers,
    market: Market,
    values: Continuation,
    tried: Integers,
    only_gains: bool,
    smooth: bool,
) -> tuple[Floats, Integers, Floats]:
    """Each walker's level after its move, the state below that, and its share of the way to the next.

    It tries the least move, both ends of the range and the knots between them. But if the value is `smooth`,
    and a side's first and last segments agree on whether to cross them, those between are taken to as well.
    """
    knots, spans, slack, count = run.knots, run.spans, 4 * run.slack, len(walkers.paths)
    offsets = np.cumsum(spans[:, 1] - spans[:, 0]) - spans[:, 1]
    buckets, scales = _buckets(knots, spans, offsets, slack)
    after, states, shares = np.empty(count), np.empty(count, np.int64), np.empty(count)
    for walker in range(count):
        path, row, level = (
            np.uintp(walkers.paths[walker]),
            np.uintp(walkers.rows[walker]),
            walkers.levels[walker],
        )
        first, stop, offset = spans[row, 0], spans[row, 1], offsets[row]
        low, high = _allowed(run, walkers, walker, level)
        up, down = unit_cash(run, market.underlying[path], market.index_price[path], market.discount)
        least = min(max(level, low), high)
        if only_gains:
            low, high = low if down > 0 else least, high if up > 0 else least
        row_knots = first, stop, offset + first + 2 * np.int64(row), scales[row]
        bottom = middle = top = _located(knots, buckets, row_knots, least, slack)
        if run.rates[DOWN]:
            bottom = _located(knots, buckets, row_knots, low, slack)
        top = _located(knots, buckets, row_knots, high, slack)
        ups = downs = 0 if smooth else -9
        if smooth and high > least + slack and stop - first > 1:
            near, far = min(middle[0], stop - 2), max(top[0] - (top[1] == 0), first)
            ups = _gains(knots, values, path, offset, near, 1.0, up)
            ups += ups if far == near else _gains(knots, values, path, offset, far, 1.0, up)
        if smooth and low < least - slack and stop - first > 1:
            near, far = max(middle[0] - (middle[1] == 0), first), min(bottom[0], stop - 2)
            downs = _gains(knots, values, path, offset, near, -1.0, down)
            downs += downs if far == near else _gains(knots, values, path, offset, far, -1.0, down)
        if stop - first > 1 and (ups | downs) & ~2 == 0 and ups + downs < 4:
            after[walker] = high if ups else low if downs else least
            below, shares[walker] = top if ups else bottom if downs else middle
            states[walker] = offset + below
            continue
        after[walker], states[walker], shares[walker], most = least, offset + first, 0.0, -np.inf
        trial, knot = 0, bottom[0]
        while True:
            if trial < 3:
                end = least if trial == 0 else low if trial == 1 else high
                below, share = middle if trial == 0 else bottom if trial == 1 else top
            else:
                knot = tried[offset + knot + (knots[knot] <= low or trial > 3)] - offset
                if knot >= stop or knots[knot] > high:
                    break
                end, below, share = knots[knot], knot, 0.0
            trial += 1
            if trial > 1 and end == least:
                continue
            total = abs(end - level) * (down if end < level else up)
            total += (1 - share) * worth(values, path, offset + below)
            if share != 0:
                total += share * worth(values, path, offset + below + 1)
            if total - 1e-12 * abs(total) > most:
                most, after[walker], states[walker], shares[walker] = total, end, offset + below, share
    return after, states, shares


@kernel
def _buckets(knots: Floats, spans: Integers, offsets: Integers, slack: float) -> tuple[Integers, Floats]:
    """Each row's range is cut into even buckets, with the first knot above the start of each.

    That spares a level most of the search for its segment. The second array has the buckets to a unit.
    """
    buckets = np.empty(offsets[-1] + spans[-1, 1] + 2 * len(spans), np.int64)
    scales = np.zeros(len(spans))
    for row, (first, stop) in enumerate(spans):
        width, knot = (knots[stop - 1] - knots[first]) / max(stop - first - 1, 1), first
        scales[row] = 1 / width if width > 0 else 0.0
        for bucket in range(stop - first + 1):
            while knot < stop and knots[knot] <= knots[first] + bucket * width + slack / 2:
                knot += 1
            buckets[offsets[row] + first + 2 * row + bucket] = knot
    return buckets, scales


@inner
def _located(
    knots: Floats, buckets: Integers, row: tuple[int, int, int, float], level: float, slack: float
) -> tuple[int, float]:
    """As `segment`. `row` has its first knot and its stop, its first bucket, and the buckets to a unit."""
    first, stop, start, scale = row
    bucket = int(min(max((level + slack / 2 - knots[np.uintp(first)]) * scale, 0.0), stop - first - 1))
    above = buckets[np.uintp(start + bucket)]
    if above < stop and knots[np.uintp(above)] <= level + slack:
        above = first_above(knots, above + 1, buckets[np.uintp(start + bucket + 1)], level + slack)
    return _along(knots, first, stop, above - 1, level, slack)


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
