"""One date of a contract's description as a table of moves, and the Bellman step on such a table."""

from typing import NamedTuple

import numpy as np

from xlswing.contracts.description import DOWN, UP, Choice, Run
from xlswing.contracts.interpolation import Mixes, first_above, mixes
from xlswing.core.arrays import Flags, Floats, Integers
from xlswing.core.jit import inner, kernel
from xlswing.methods.level_search import Market, segment

#: Paths take a Bellman step this many at a time, so that it runs as SIMD. A power of two would crowd the
#: cache.
BLOCK = 40


class Moves(NamedTuple):
    """State s has moves `starts[s]` up to `starts[s + 1]`. The first is taken in a tie.

    A target below `width` is a state listed after the move. Target `width + q` is mix q of `between`.
    """

    starts: Integers
    targets: Integers
    bought: Floats
    exposure: Floats
    cash: Floats
    width: int
    between: Mixes
    #: Whether a move that pays no more than the first can be ruled out.
    only_gains: bool

    @property
    def live(self) -> Flags:
        """By state: whether it has a move. One that has none is never entered."""
        return np.diff(self.starts) > 0

    @property
    def interpolated(self) -> bool:
        return len(self.between.states) > 0


class _Candidates(NamedTuple):
    """Moves in order of the state that each is from, some of which may lead where there is no way on."""

    owner: Integers
    where: Mixes
    bought: Floats
    exposure: Floats
    cash: Floats


def choice_moves(step: Choice, following: Floats, live: Flags, only_gains: bool) -> Moves:
    """`following` are the states that the next step lists, and `live` says which of them have a move."""
    owner, after, *amounts = step.listed(step.states)
    found = _Candidates(owner, mixes(following, after[: len(following)]), *amounts)
    return _table(step.size, found, live, only_gains)


def run_moves(run: Run, date: int, live: Flags, only_gains: bool) -> Moves:
    """To the nearest level allowed, to both ends of the range, and to each level listed between them."""
    index, states = date - run.first, run.states_at(date - run.first)
    rows = np.repeat(np.arange(run.rows.shape[1]), np.diff(run.levels.spans[:, index])[:, 0])
    up, down = run.rates_at(index, states[-1])
    spans = np.ascontiguousarray(run.levels.spans[:, index + 1])
    owner, change, where = _reachable(run.knots, spans, rows, states[-1].copy(), up, down, run.slack)
    moved = np.maximum([change, -change], 0) + [[run.base[index]], [0.0]]
    cash = run.cash[:, index] @ moved + run.holding_cash(index, states[-1, owner])
    amounts = run.sign * (moved[UP] - moved[DOWN]), run.exposure[:, index] @ moved, cash
    return _table(len(rows), _Candidates(owner, Mixes(*where), *amounts), live, only_gains)


def _table(states: int, found: _Candidates, live: Flags, only_gains: bool) -> Moves:
    where, kept = found.where, np.ones(len(found.owner), bool)
    if not live.all():
        kept = np.logical_and.reduceat(live[where.states], where.starts[:-1])
    counts, targets = np.diff(where.starts), where.states[where.starts[:-1]]
    mixed = kept & (counts > 1)
    targets[mixed] = len(live) + np.arange(mixed.sum())
    parts = mixed.repeat(counts)
    between = Mixes(np.append(0, counts[mixed].cumsum()), where.states[parts], where.weights[parts])
    starts = found.owner[kept].searchsorted(np.arange(states + 1))
    amounts = found.bought[kept], found.exposure[kept], found.cash[kept]
    return Moves(starts, targets[kept], *amounts, len(live), between, only_gains)


@kernel
def _reachable(
    knots: Floats, spans: Integers, rows: Integers, levels: Floats, up: Floats, down: Floats, slack: float
) -> tuple[Integers, Floats, tuple[Integers, Integers, Floats]]:
    """For each move: the state that it is from, the change in level, and where it ends."""
    offsets, room = np.cumsum(spans[:, 1] - spans[:, 0]) - spans[:, 1], 0
    for state in range(len(rows)):
        first, stop = spans[rows[state], 0], spans[rows[state], 1]
        room += 3 + first_above(knots, first, stop, levels[state] + up[state])
        room -= first_above(knots, first, stop, levels[state] - down[state])
    owner, change, starts = np.empty(room, np.int64), np.empty(room), np.zeros(room + 1, np.int64)
    states, weights, count = np.empty(2 * room, np.int64), np.empty(2 * room), 0
    for state in range(len(rows)):
        first, stop, here = spans[rows[state], 0], spans[rows[state], 1], levels[state]
        low, high = max(here - down[state], knots[first]), min(here + up[state], knots[stop - 1])
        if low > high + 4 * slack:
            continue
        low = min(low, knots[stop - 1])
        high = max(low, high)
        least = min(max(here, low), high)
        begin = first_above(knots, first, stop, low + slack)
        end = first_above(knots, first, stop, high - slack)
        for trial in range(begin - 3, max(begin, end)):
            level = least if trial == begin - 3 else low if trial == begin - 2 else high
            if trial >= begin:
                level = knots[trial]
            if trial > begin - 3 and abs(level - least) <= slack:
                continue
            below, share = segment(knots, first, stop, level, 4 * slack)
            at = starts[count]
            states[at], weights[at] = offsets[rows[state]] + below, 1 - share
            states[at + 1], weights[at + 1] = states[at] + 1, share
            owner[count], change[count], starts[count + 1] = state, level - here, at + 1 + (share != 0)
            count += 1
    filled = starts[count]
    return owner[:count], change[:count], (starts[: count + 1], states[:filled], weights[:filled])


@inner
def interpolate(moves: Moves, values: Floats) -> None:
    """Fills in the targets between states, in `values` [target, path of a block]."""
    starts, states, weights = moves.between
    for mix in range(len(starts) - 1):
        mixed = values[moves.width + mix]
        for path in range(len(mixed)):
            mixed[path] = 0.0
        for at in range(starts[mix], starts[mix + 1]):
            weight, part = weights[at], values[states[at]]
            for path in range(len(mixed)):
                mixed[path] += weight * part[path]


@inner
def bellman_step(
    moves: Moves,
    market: Market,
    first: int,
    chance: float,
    counting: bool | np.bool_,
    judged: Floats,
    earned: Floats,
    scratch: Floats,
    values: Floats,
) -> None:
    """For the block of paths from `first`, each state takes the move with the most cash plus
    `judged` after it.

    Its entry in `values` [path, state] is that cash, or if `counting` the quantity, plus `earned` after it.
    Any move but the first is open only with probability `chance`. `scratch` has six rows.
    """
    count = min(BLOCK, len(values) - first)
    prices, indices, best, value = scratch[0], scratch[1], scratch[2], scratch[3]
    floor, default = scratch[4], scratch[5]
    for path in range(count):
        prices[path] = market.discount * market.underlying[first + path]
        indices[path] = market.discount * market.index_price[first + path]
    paid, excused = 0.0 if counting else 1.0, 0.0 if moves.only_gains else np.inf
    for state in range(len(moves.starts) - 1):
        begin, end = moves.starts[state], moves.starts[state + 1]
        for move in range(begin, end):
            exposure = moves.exposure[move]
            cash = market.discount * moves.cash[move]
            bought = moves.bought[move]
            estimates, outcomes = judged[moves.targets[move]], earned[moves.targets[move]]
            counted = (1 - paid) * bought
            if move == begin:
                for path in range(len(prices)):
                    gain = exposure * prices[path] + cash - bought * indices[path]
                    outcome = paid * gain + counted + outcomes[path]
                    best[path], floor[path] = gain + estimates[path], gain - excused
                    value[path], default[path] = outcome, outcome
                continue
            for path in range(len(prices)):
                gain = exposure * prices[path] + cash - bought * indices[path]
                estimate, outcome = gain + estimates[path], paid * gain + counted + outcomes[path]
                most, kept = best[path], value[path]
                better = (estimate > most) & (gain > floor[path])
                best[path], value[path] = estimate if better else most, outcome if better else kept
        for path in range(count):
            chosen = value[path] if chance == 1 else default[path] + chance * (value[path] - default[path])
            values[first + path, state] = chosen if end > begin else 0.0


def best_values(moves: Moves, market: Market, chance: float, continuation: Floats) -> Floats:
    """The value [path, state] of the best move, given the continuation value [path, next state]."""
    return _best(moves, market, chance, False, continuation)


def best_quantities(moves: Moves, market: Market, continuation: Floats) -> Floats:
    """The quantity [path, state] that the best move buys, or sells if negative."""
    return _best(moves, market, 1.0, True, continuation)


@kernel
def _best(moves: Moves, market: Market, chance: float, counting: bool, continuation: Floats) -> Floats:
    values, scratch = np.empty((len(continuation), len(moves.starts) - 1)), np.zeros((6, BLOCK))
    judged = np.zeros((moves.width + len(moves.between.starts) - 1, BLOCK))
    earned = np.zeros(judged.shape) if counting else judged
    for first in range(0, len(values), BLOCK):
        for path in range(min(BLOCK, len(values) - first)):
            for state in range(moves.width):
                judged[state, path] = continuation[first + path, state]
        interpolate(moves, judged)
        bellman_step(moves, market, first, chance, counting, judged, earned, scratch, values)
    return values
