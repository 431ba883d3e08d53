"""The best policy followed along paths of the model."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.core.errors import refusal
from xlswing.methods import sampling
from xlswing.methods.grid.general.indexes import Indexes, index_on
from xlswing.methods.grid.general.pieces import (
    ChoicePiece,
    Piece,
)
from xlswing.methods.grid.general.sweep import Sweep
from xlswing.methods.grid.transition.lattice import lagrange_weights
from xlswing.methods.holder import Continuation, Holder, Market, Moved
from xlswing.methods.results import Outcomes

_PATHS, _FEWEST_PATHS, _BATCH = 20_000, 2_000, 100_000
_USUAL_PATH_DATES, _MOST_PATH_DATES = 2e7, 2e8


class Day(NamedTuple):
    """One date on each path: the model's state [factor, path] and the price, then what the holder did."""

    date: int
    factors: Floats
    prices: Floats
    moved: Moved


def continuation(
    sweep: Sweep, indexes: Indexes, records: Floats, states: Floats, index: Floats, date: int
) -> Continuation:
    """For paths with these states of the model and these indexes, from `records` [index, state, cell]."""
    cells, weights = sweep.lattice.interpolation(states, sweep.prices.places[date])
    if len(records) == 1:
        return Continuation(records[0], cells, weights)
    order = np.argsort(indexes.values)
    points, parts = lagrange_weights(np.interp(index, indexes.values[order], order), len(order), 2)
    cells = (cells[:, None] + records.shape[2] * points[:, :, None]).reshape(len(index), -1)
    weights = (weights[:, None] * parts[:, :, None]).reshape(len(index), -1)
    return Continuation(records.swapaxes(0, 1).reshape(records.shape[1], -1), cells, weights)


def make_move(holder: Holder, piece: Piece, date: int, market: Market, values: Continuation) -> Moved:
    following = piece.following if isinstance(piece, ChoicePiece) else np.zeros((0, 1))
    return holder.advance(piece.whole, date, following, market, values)


def holder_at_start(sweep: Sweep, paths: int) -> Holder:
    description = sweep.program.description
    return Holder(np.array(description.start)[:, None].repeat(paths, axis=1), description.only_gains)


def follow(sweep: Sweep, count: int, advance: Callable[[Floats, float, float], Floats]) -> Iterator[Day]:
    """The policy on paths that `advance(state, start, end)` draws. A date with two steps comes twice."""
    contract, model, prices, times = sweep.contract, sweep.model, sweep.prices, sweep.contract.schedule.times
    holder = holder_at_start(sweep, count)
    factors: Floats = np.zeros((model.factors, count))
    now = 0.0
    for leg, indexes, pieces in sweep.replay():
        index: Floats = np.zeros(count)
        if leg.fixing is not None:
            factors = advance(factors, now, leg.fixing.time) if leg.fixing.time > now else factors
            index, now = leg.fixing.weight * index_on(sweep.lattice, leg.fixing, factors), leg.fixing.time
        for piece, records in pieces:
            for at, date in enumerate(range(piece.step.first, piece.step.stop)):
                factors, now = (
                    advance(factors, now, times[date]) if times[date] > now else factors,
                    times[date],
                )
                spot, record = (
                    model.prices(factors, now),
                    records[:, piece.record_at[at] : piece.record_at[at + 1]],
                )
                market = Market(contract.underlying(spot), index, prices.discounts[date])
                values = continuation(sweep, indexes, record, factors, index, date)
                yield Day(date, factors, spot, make_move(holder, piece, date, market, values))


def simulated_outcomes(sweep: Sweep, paths: int | None, seed: int) -> Outcomes:
    model, dates = sweep.model, len(sweep.contract.schedule.times)
    if paths is not None and paths * dates > _MOST_PATH_DATES:
        raise refusal("paths", paths, f"with this many dates give at most {int(_MOST_PATH_DATES / dates):,}")

    def work(random: np.random.Generator, count: int) -> Floats:
        totals = np.zeros((2, count))
        for day in follow(sweep, count, lambda state, start, end: model.advance(state, start, end, random)):
            totals += day.moved.cash, abs(day.moved.bought)
        return totals

    paths = paths or int(np.clip(_USUAL_PATH_DATES / dates, _FEWEST_PATHS, _PATHS))
    return Outcomes(*np.hstack(list(sampling.map_chunks(work, paths, seed, "outcomes", _BATCH))))
