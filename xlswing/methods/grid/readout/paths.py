"""The best policy followed along paths of the model."""

import collections
import functools
import itertools
import operator
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, cast

import numpy as np

from xlswing.contracts.description import Fixing, Run
from xlswing.core.arrays import Floats, Integers
from xlswing.core.clock import INSTANT
from xlswing.core.errors import refusal
from xlswing.core.jit import kernel
from xlswing.methods import sampling
from xlswing.methods.grid import work
from xlswing.methods.grid.general.indexes import Indexes, index_on
from xlswing.methods.grid.general.pieces import ChoicePiece, Piece
from xlswing.methods.grid.general.sweep import Recorded, Sweep
from xlswing.methods.grid.transition.lattice import Lattice
from xlswing.methods.holder import Continuation, Holder, Market, Moved
from xlswing.methods.results import Outcomes

_PATHS, _FEWEST_PATHS = 20_000, 2_000
#: So many streams of paths go through the dates together, and so many of them on one thread.
_STREAMS, _STREAMS_TO_A_THREAD = 24, 3
#: With fewer dates to a piece, threads would mostly wait for Python.
_DATES_TO_A_PIECE = 5


def interpolation(lattice: Lattice, states: Floats, place: int) -> tuple[Integers, Floats]:
    """Cells and weights [path, term] for the model's states.

    It is cubic along every Gaussian axis, since a hedge from the slope of a chord is biased.
    """
    cells: Integers = np.zeros((0, 1), np.int64)
    weights: Floats = np.ones((0, 1))
    stride = 1
    for axis, values in zip(lattice.axes, lattice.factors.coordinates(states, place), strict=False):
        places = values / axis.spacing + axis.origin if axis.is_even else axis.places(values)
        cells, weights = _with_axis(cells, weights, places, len(axis.nodes), stride, axis.is_even)
        stride *= len(axis.nodes)
    return cells, weights


@kernel
def _with_axis(
    cells: Integers, weights: Floats, places: Floats, nodes: int, stride: int, cubic: bool
) -> tuple[Integers, Floats]:
    """Each term so far, times each point along one more axis. The first axis has no paths in `cells`."""
    terms, points = cells.shape[1], 4 if cubic else 2
    more, parts = np.empty((len(places), terms * points), np.int64), np.empty((len(places), terms * points))
    for path in range(len(places)):
        place = min(max(places[path], 0.0), nodes - 1.0)
        first = min(max(int(place) - cubic, 0), nodes - points)
        a = place - first
        b, c, d = a - 1, a - 2, a - 3
        along = (b * c * d * (-1 / 6), a * c * d * 0.5, a * b * d * -0.5, a * b * c * (1 / 6))
        along = along if cubic else (-b, a, 0.0, 0.0)
        if not len(cells):
            for point in range(4):
                more[path, point], parts[path, point] = first + point, along[point]
            continue
        for point in range(points):
            for term in range(terms):
                at = np.uintp(point * terms + term)
                more[path, at] = cells[path, term] + stride * (first + point)
                parts[path, at] = weights[path, term] * along[point]
    return more, parts


def continuation(
    sweep: Sweep, indexes: Indexes, records: Floats, states: Floats, index: Floats, date: int
) -> Continuation:
    """For paths with these states of the model and these indexes, from `records` [index, state, cell]."""
    cells, weights = interpolation(sweep.lattice, states, sweep.prices.places[date])
    if len(records) == 1:
        return Continuation(records[0], cells, weights)
    order = np.argsort(indexes.values)
    places = np.interp(index, indexes.values[order], order)
    cells, weights = _with_axis(cells, weights, places, len(order), records.shape[2], False)
    return Continuation(records.swapaxes(0, 1).reshape(records.shape[1], -1), cells, weights)


def make_move(holder: Holder, piece: Piece, date: int, market: Market, values: Continuation) -> Moved:
    following = piece.following if isinstance(piece, ChoicePiece) else np.zeros((0, 1))
    return holder.advance(piece.whole, date, following, market, values)


def holder_at_start(sweep: Sweep, paths: int) -> Holder:
    description = sweep.program.description
    states = np.array(description.start, float)[:, None].repeat(paths, axis=1)
    return Holder(states, description.only_gains, on_grid=True, smooth=not description.jumps)


class Stage(NamedTuple):
    """One date of one step. `values` gives the continuation for some states of the model."""

    piece: Piece
    date: int
    market: Market
    values: Callable[[Floats], Continuation]


def stages(sweep: Sweep, market_on: Callable[[int], Market]) -> Iterator[Stage]:
    for _, indexes, pieces in sweep.replay():
        for recorded in pieces:
            yield from stages_of(sweep, indexes, recorded, market_on)


def stages_of(
    sweep: Sweep, indexes: Indexes, recorded: Recorded, market_on: Callable[[int], Market]
) -> Iterator[Stage]:
    piece, records = recorded
    for at, date in enumerate(range(piece.step.first, piece.step.stop)):
        market, record = market_on(date), records[:, piece.record_at[at] : piece.record_at[at + 1]]
        values = functools.partial(continuation, sweep, indexes, record, index=market.index_price, date=date)
        yield Stage(piece, date, market, values)


class Exercised(NamedTuple):
    """The last stage of a date and its move, with the quantity, cash and exposure of all its stages."""

    stage: Stage
    moved: Moved
    bought: Floats
    cash: Floats
    exposure: Floats


def exercised(
    sweep: Sweep, holder: Holder, market_on: Callable[[int], Market], factors_on: Callable[[int], Floats]
) -> Iterator[Exercised]:
    """The policy, date by date. `factors_on` a date are [factor, path], as the sweep has them."""
    steps = sweep.program.description.steps
    last_steps = {date: step for step in steps for date in range(step.first, step.stop)}
    earlier = None
    for stage in stages(sweep, market_on):
        moved = make_move(holder, stage.piece, stage.date, stage.market, stage.values(factors_on(stage.date)))
        flows = [moved.bought, moved.cash, moved.exposure]
        flows = flows if earlier is None else list(map(np.add, earlier, flows))
        earlier = None if stage.piece.whole is last_steps[stage.date] else flows
        if earlier is None:
            yield Exercised(stage, moved, *flows)


def market_at(sweep: Sweep, date: int, states: Floats, index: Floats | None = None) -> Market:
    """What is known at a date's deadline in these states of the model, under notice.

    `index` is what a unit pays for an index that is fixed by then, and otherwise that is at its forward.
    """
    contract = sweep.contract
    paid: Floats = np.zeros(states.shape[1])
    due, times = float(contract.decision_times[date]), contract.schedule.times[date : date + 1]

    def forwards(dates: Floats) -> Floats:
        if sweep.lattice.is_certain:
            return np.zeros(len(paid)) + sweep.model.forwards(dates).mean()
        return sweep.model.forwards_given(states, due, dates).mean(axis=0)

    for fixing in contract.fixings:
        if date in sweep.prices.foreseen and fixing.first <= date < fixing.stop:
            paid = fixing.weight * forwards(fixing.days)
        elif fixing.first <= date < fixing.stop:
            paid = paid + fixing.weight * sweep.model.forwards(fixing.days).mean() if index is None else index
    return Market(forwards(times), paid, sweep.prices.discounts[date])


class DrawnPaths:
    """Paths that are drawn as their dates are asked for, in order. Each stream gives its count of them."""

    def __init__(self, sweep: Sweep, streams: list[tuple[np.random.Generator, int]]) -> None:
        self._sweep, self._streams, self._transition = sweep, streams, sweep.model.transition
        self._edges = [0, *itertools.accumulate(count for _, count in streams)]
        self._factors: Floats = np.zeros((sweep.model.factors, self._edges[-1]))
        self._index: Floats = np.zeros(self._edges[-1])
        self._no_index, self._now = self._index, 0.0
        self._fixings, self._stop = {fixing.first: fixing for fixing in sweep.contract.fixings}, 0

    def standard_normal(self, shape: tuple[int, int]) -> Floats:
        """With this the streams stand in for one generator, which saves a step for each."""
        return np.hstack([random.standard_normal((shape[0], count)) for random, count in self._streams])

    def _advance(self, time: float) -> Floats:
        if time > self._now:
            span = self._now, time
            if self._transition.is_gaussian:
                self._factors = self._transition.advance(self._factors, *span, cast(Any, self))
            else:
                parts = zip(np.hsplit(self._factors, self._edges[1:-1]), self._streams, strict=True)
                self._factors = np.hstack(
                    [self._sweep.model.advance(part, *span, random) for part, (random, _) in parts]
                )
            self._now = time
        return self._factors

    def factors(self, date: int) -> Floats:
        return self._advance(self._sweep.contract.schedule.times[date])

    def market(self, date: int) -> Market:
        sweep = self._sweep
        if (fixing := self._fixings.pop(date, None)) is not None:
            self._index = fixing.weight * index_on(sweep.lattice, fixing, self._advance(fixing.time))
            self._stop = fixing.stop
        prices = self._transition.prices(self.factors(date), self._now)
        index = self._index if date < self._stop else self._no_index
        return Market(sweep.contract.underlying(prices), index, sweep.prices.discounts[date])

    def deliver(self, date: int, market: Market, moved: Moved) -> None:
        """Takes note of a move whose cash was reckoned on this `market`."""

    def surprise(self) -> Floats:
        """What all those moves earned beyond that cash."""
        return self._no_index


class NoticedPaths(DrawnPaths):
    """Under notice a date is decided at its deadline, and what it takes has the price of its delivery."""

    def __init__(self, sweep: Sweep, streams: list[tuple[np.random.Generator, int]]) -> None:
        super().__init__(sweep, streams)
        self._coming = collections.deque(sweep.contract.fixings)
        self._fixed: list[tuple[Fixing, Floats]] = []
        self._undelivered: collections.deque[tuple[int, Market, Moved]] = collections.deque()
        self._surprise: Floats = np.zeros(len(self._index))

    def _index_of(self, date: int) -> Floats:
        return next((index for each, index in self._fixed if each.first <= date < each.stop), self._no_index)

    def _reach(self, time: float) -> Floats:
        """It stops at each fixing and each delivery on the way."""
        sweep, times = self._sweep, self._sweep.contract.schedule.times
        while True:
            fixed = self._coming[0].time if self._coming else np.inf
            delivered = times[self._undelivered[0][0]] if self._undelivered else np.inf
            if min(fixed, delivered) > time + INSTANT:
                return self._advance(time)
            if fixed < delivered:
                fixing = self._coming.popleft()
                self._fixed.append(
                    (fixing, fixing.weight * index_on(sweep.lattice, fixing, self._advance(fixed)))
                )
                continue
            date, seen, moved = self._undelivered.popleft()
            prices = self._transition.prices(self._advance(delivered), delivered)
            dearer = self._index_of(date) - seen.index_price
            self._surprise += seen.discount * (
                moved.exposure * (prices - seen.underlying) - moved.bought * dearer
            )

    def factors(self, date: int) -> Floats:
        return self._reach(self._sweep.contract.decision_times[date])

    def market(self, date: int) -> Market:
        return market_at(self._sweep, date, self.factors(date), self._index_of(date))

    def deliver(self, date: int, market: Market, moved: Moved) -> None:
        self._undelivered.append((date, market, moved))

    def surprise(self) -> Floats:
        self._reach(self._sweep.contract.schedule.maturity)
        return self._surprise


def drawn_paths(sweep: Sweep, streams: list[tuple[np.random.Generator, int]]) -> DrawnPaths:
    return (NoticedPaths if sweep.contract.has_notice else DrawnPaths)(sweep, streams)


def path_work(sweep: Sweep) -> float:
    """About what it takes to follow one path through every date, in nanoseconds."""
    description, terms = (
        sweep.program.description,
        4 ** len(sweep.lattice.axes) * (1 + bool(sweep.contract.fixings)),
    )
    total = 0.0
    for step in description.steps:
        if isinstance(step, Run):
            tried = work.LEVELS_TRIED_WITH_JUMPS if description.jumps else work.LEVELS_TRIED
            shares = 2 ** len(step.rows) if step.rows.shape[1] > 1 else 1
            total += (step.stop - step.first) * shares * (work.PATH_STEP + tried * terms)
        else:
            total += (
                step.effort * (work.PATH_STEP + work.LEVELS_TRIED * terms) * (1 if description.exact else 10)
            )
    return total


def simulated_outcomes(sweep: Sweep, paths: int | None, seed: int, usual_path_dates: float) -> Outcomes:
    batch = _STREAMS * sampling.CHUNK
    most = max(int(work.MOST_PATH_WORK / (path_work(sweep) + sweep.replay_work / batch)), _FEWEST_PATHS)
    if paths is not None and paths > most:
        raise refusal("paths", paths, f"with this many dates give at most {most:,}")
    usual = int(np.clip(usual_path_dates / len(sweep.contract.schedule.times), _FEWEST_PATHS, _PATHS))
    paths = paths or min(usual, most)
    is_long = len(sweep.contract.schedule.times) >= _DATES_TO_A_PIECE * len(sweep.program.pieces)
    size, totals = _STREAMS_TO_A_THREAD if is_long else _STREAMS, []
    for begin in range(0, paths, batch):
        firsts = range(begin, min(begin + batch, paths), sampling.CHUNK)
        streams = [
            (sampling.stream(seed, "outcomes", at // sampling.CHUNK), min(sampling.CHUNK, paths - at))
            for at in firsts
        ]
        groups = [_Group(sweep, streams[at : at + size]) for at in range(0, len(streams), size)]
        for _, indexes, pieces in sweep.replay():
            for recorded in pieces:
                sampling.in_parallel(operator.methodcaller("follow", indexes, recorded), groups)
        totals += [group.totals() for group in groups]
    return Outcomes(*np.hstack(totals))


class _Group:
    """Paths that one thread follows."""

    def __init__(self, sweep: Sweep, streams: list[tuple[np.random.Generator, int]]) -> None:
        paths = sum(count for _, count in streams)
        self._sweep, self._drawn = sweep, drawn_paths(sweep, streams)
        self._holder, self._totals = holder_at_start(sweep, paths), np.zeros((2, paths))

    def follow(self, indexes: Indexes, recorded: Recorded) -> None:
        for piece, date, market, values in stages_of(self._sweep, indexes, recorded, self._drawn.market):
            moved = make_move(self._holder, piece, date, market, values(self._drawn.factors(date)))
            self._drawn.deliver(date, market, moved)
            self._totals[0] += moved.cash
            self._totals[1] += abs(moved.bought)

    def totals(self) -> Floats:
        """[cash or volume, path], once every date has been followed."""
        return np.array([self._totals[0] + self._drawn.surprise(), self._totals[1]])
