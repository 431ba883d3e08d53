"""A holder on each of many paths, who follows a description by some estimate of the continuation value.

The estimate can come from a grid or from a regression. Each path keeps its own state, which need not be one
that the description lists, and every move is one that the contract allows.
"""

from typing import NamedTuple

import numpy as np

from xlswing.contracts.description import DOWN, UP, Choice, Run, Step
from xlswing.contracts.interpolation import Mixes, first_above, mixes
from xlswing.core.arrays import Floats, Integers
from xlswing.core.errors import SwingError
from xlswing.core.jit import inner, kernel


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


class Moved(NamedTuple):
    """For each path: its next state [coordinate, path], the quantity bought, and the discounted cash."""

    states: Floats
    bought: Floats
    cash: Floats
    #: The cash's derivative to `underlying`, not discounted.
    exposure: Floats
    #: The next state as a mix of those that the continuation lists.
    where: Mixes


class Holder:
    """Keeps each path's state [coordinate, path]. `only_gains` is that of the description."""

    def __init__(self, states: Floats, only_gains: bool = False) -> None:
        self.states, self._only_gains = states, only_gains
        self._shares: _Shares | None = None

    def advance(
        self, step: Step, date: int, following: Floats, market: Market, values: Continuation
    ) -> Moved:
        """Takes one date of a step. Only a choice reads `following`, the states that the next step lists."""
        if isinstance(step, Choice):
            moved = choose(step, following, self.states, market, values, self._only_gains)
        elif step.rows.shape[1] == 1:
            rows = np.zeros(self.states.shape[1], np.int64)
            moved = move(step, date, rows, self.states, market, values, self._only_gains)
        else:
            if self._shares is None or self._shares.run is not step:
                self._shares = _Shares(step, date, self.states)
            moved = self._shares.move(date, self.states, market, values)
        self.states = moved.states
        return moved


class _Shares:
    """Between the rows of a run, a path is split into shares, one for each listed state around it.

    Each share follows its own row, and the path makes the mean of their moves. Where the value is concave
    that earns at least the interpolated value. Going by one row would not: its kinks are in the wrong places.
    """

    def __init__(self, run: Run, date: int, states: Floats) -> None:
        listed = run.states_at(date - run.first)
        self.run, self._mixes = run, mixes(listed, states)
        self._paths = np.repeat(np.arange(states.shape[1]), np.diff(self._mixes.starts))
        self._states = listed[:, self._mixes.states]
        self._rows, self._path_rows = nearest_rows(run, self._states), nearest_rows(run, states)

    def move(self, date: int, states: Floats, market: Market, values: Continuation) -> Moved:
        run, paths, (starts, _, weights) = self.run, self._paths, self._mixes
        markets = Market(market.underlying[paths], market.index_price[paths], market.discount)
        values = Continuation(values.table, values.columns[paths], values.weights[paths])
        shares = move(run, date, self._rows, self._states, markets, values)
        wanted = states[-1] + np.bincount(paths, weights * (shares.states[-1] - self._states[-1]))
        self._states = shares.states
        after = np.clip(wanted, *_allowed_levels(run, date, self._path_rows, states))
        where = Mixes(2 * starts, shares.where.states, shares.where.weights * weights.repeat(2))
        return _moved(run, date, states, after, _unit_cash(run, date, market), where)


def choose(
    step: Choice,
    following: Floats,
    states: Floats,
    market: Market,
    values: Continuation,
    only_gains: bool = False,
) -> Moved:
    """`following` are the states that the next step lists."""
    options = step.listed(states)
    where, path = mixes(following, options.after[: len(following)]), options.owner
    cash = (
        options.exposure * market.underlying[path] + options.cash - options.bought * market.index_price[path]
    )
    cash *= market.discount
    firsts = path.searchsorted(np.arange(states.shape[1] + 1))
    if not np.diff(firsts).all():
        raise SwingError("a simulated path was left with no allowed move: check the limits of the contract.")
    best = _best_options(firsts, cash, where, values, only_gains)
    after = options.after[:, best]
    where = mixes(following, after[: len(following)])
    return Moved(after, options.bought[best], cash[best], options.exposure[best], where)


def nearest_rows(run: Run, states: Floats) -> Integers:
    """For each state, the row whose continuation value it goes by."""
    where = mixes(run.rows, states[:-1])
    owners = np.repeat(np.arange(states.shape[1]), np.diff(where.starts))
    return where.states[np.lexsort((-where.weights, owners))[where.starts[:-1]]]


def move(
    run: Run,
    date: int,
    rows: Integers,
    states: Floats,
    market: Market,
    values: Continuation,
    only_gains: bool = False,
) -> Moved:
    """On date number `date` of the contract. `rows` are the `nearest_rows` of the states."""
    levels, ranges, unit = (
        states[-1].copy(),
        _allowed_levels(run, date, rows, states),
        _unit_cash(run, date, market),
    )
    if only_gains:
        ranges = np.where(unit[::-1] > 0, ranges, np.clip(levels, *ranges))
    spans = np.ascontiguousarray(run.levels.spans[:, date - run.first + 1])
    after, below, share = _best_levels(
        run.levels.values, spans, rows, levels, ranges, unit, values, run.slack
    )
    neighbours = np.column_stack([below, below + (share != 0)]).ravel()
    where = Mixes(2 * np.arange(len(levels) + 1), neighbours, np.column_stack([1 - share, share]).ravel())
    return _moved(run, date, states, after, unit, where)


def _allowed_levels(run: Run, date: int, rows: Integers, states: Floats) -> Floats:
    """[least or most, path] after the date's move."""
    index, levels = date - run.first, states[-1]
    if run.ends is None or not len(run.rows):
        spans = run.levels.spans[:, index + 1]
        low, high = run.levels.values[spans[:, 0]][rows], run.levels.values[spans[:, 1] - 1][rows]
    else:
        (low, high), (up, down) = run.ends(states), run.rates[:, index + 1 :].sum(axis=1)
        low, high = low - up, high + down
    up, down = run.rates_at(index, levels)
    return np.clip([low, high], levels - down, levels + up)


def _unit_cash(run: Run, date: int, market: Market) -> Floats:
    """[UP or DOWN, path]: the discounted cash for each unit moved."""
    unit = run.exposure[:, date - run.first, None] * market.underlying + run.cash[:, date - run.first, None]
    return market.discount * (unit - np.outer([run.sign, -run.sign], market.index_price))


def _moved(run: Run, date: int, states: Floats, after: Floats, unit: Floats, where: Mixes) -> Moved:
    index, change = date - run.first, after - states[-1]
    moves = np.maximum([change, -change], 0) + [[run.base[index]], [0.0]]
    bought, exposure = run.sign * (moves[UP] - moves[DOWN]), run.exposure[:, index] @ moves
    return Moved(np.vstack([states[:-1], after]), bought, (moves * unit).sum(axis=0), exposure, where)


@inner
def _worth(values: Continuation, path: int, state: int) -> float:
    total = 0.0
    for term in range(values.weights.shape[1]):
        total += values.weights[path, term] * values.table[state, values.columns[path, term]]
    return total


@kernel
def _best_options(
    firsts: Integers, cash: Floats, where: Mixes, values: Continuation, only_gains: bool
) -> Integers:
    """Path p has the options from `firsts[p]` up to `firsts[p + 1]`."""
    best = firsts[:-1].copy()
    for path in range(len(best)):
        most = -np.inf
        for option in range(firsts[path], firsts[path + 1]):
            worth = cash[option]
            if only_gains and option > firsts[path] and worth <= cash[firsts[path]]:
                continue
            for at in range(where.starts[option], where.starts[option + 1]):
                worth += where.weights[at] * _worth(values, path, where.states[at])
            if worth - 1e-12 * abs(worth) > most:
                best[path], most = option, worth
    return best


@inner
def segment(knots: Floats, first: int, stop: int, level: float, slack: float) -> tuple[int, float]:
    """The knot that begins a level's segment, and its share of the way. Beyond the ends the line goes on."""
    below = min(max(first_above(knots, first, stop, level + slack) - 1, first), stop - 1)
    if stop - first == 1 or abs(level - knots[below]) <= slack:
        return below, 0.0
    below = min(below, stop - 2)
    return below, (level - knots[below]) / (knots[below + 1] - knots[below])


@kernel
def _best_levels(
    knots: Floats,
    spans: Integers,
    rows: Integers,
    levels: Floats,
    ranges: Floats,
    unit: Floats,
    values: Continuation,
    slack: float,
) -> tuple[Floats, Integers, Floats]:
    """Tries the least move, both ends of the range and each knot between them."""
    offsets = np.cumsum(spans[:, 1] - spans[:, 0]) - spans[:, 1]
    after, states, shares = np.empty(len(rows)), np.zeros(len(rows), np.int64), np.zeros(len(rows))
    for path in range(len(rows)):
        first, stop, offset = spans[rows[path], 0], spans[rows[path], 1], offsets[rows[path]]
        low, high, most = ranges[0, path], ranges[1, path], -np.inf
        begin, end = first_above(knots, first, stop, low), first_above(knots, first, stop, high)
        least = min(max(levels[path], low), high)
        after[path], states[path] = least, offset + first
        for trial in range(begin - 3, end):
            if trial >= begin:
                level, below, share = knots[trial], trial, 0.0
            else:
                level = least if trial == begin - 3 else low if trial == begin - 2 else high
                if trial > begin - 3 and level == least:
                    continue
                below, share = segment(knots, first, stop, level, 4 * slack)
            change = level - levels[path]
            worth = abs(change) * unit[int(change < 0), path] + (1 - share) * _worth(
                values, path, offset + below
            )
            if share != 0:
                worth += share * _worth(values, path, offset + below + 1)
            if worth - 1e-12 * abs(worth) > most:
                most, after[path], states[path], shares[path] = worth, level, offset + below, share
    return after, states, shares
