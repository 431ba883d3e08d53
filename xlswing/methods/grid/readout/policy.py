"""What the best policy does: its expected flows, and its moves on given paths."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from xlswing.contracts import Contract
from xlswing.core.arrays import Floats
from xlswing.core.errors import refusal
from xlswing.methods import sampling
from xlswing.methods.grid.general.accuracy import COMFORTABLE_WORK, Grids
from xlswing.methods.grid.general.indexes import Indexes, index_on
from xlswing.methods.grid.general.pieces import (
    BOUGHT,
    CASH,
    EXPOSED_CASH,
    EXPOSURE,
    FLOWS,
    SOLD,
    ChoicePiece,
    Piece,
)
from xlswing.methods.grid.general.sweep import Held, Program, Sweep
from xlswing.methods.grid.transition.lattice import Lattice, lagrange_weights
from xlswing.methods.grid.transition.matrices import Matrices, aligned
from xlswing.methods.holder import Continuation, Holder, Market, Moved
from xlswing.methods.results import Balances, Flows, Outcomes
from xlswing.methods.settings import DEFAULT_TOLERANCE
from xlswing.models import Model
from xlswing.models.quoted import quote_shares

#: Finer states than this change no flow that matters.
_FINEST = 4
_PATHS, _FEWEST_PATHS, _BATCH = 20_000, 2_000, 100_000
_USUAL_PATH_DATES, _MOST_PATH_DATES = 2e7, 2e8


def policy_sweep(
    contract: Contract, model: Model, margin: float = 0.0, every_state: bool = False, finest: int = _FINEST
) -> Sweep:
    """The finest sweep that is quick to replay.

    With a `margin`, its lattice reaches that far from the price.
    """
    grids = Grids(contract, model)
    start = grids.first()
    if start is None:
        raise grids.too_large()
    level, description, fineness = start
    # A step in the policy is rougher than a kink in the value, so a lattice with few cells is made finer.
    level += 2 * (not description.concave and grids.lattice(level).cells < 100 and description.size < 2e5)
    resolution = grids.resolution(
        level + (grids.lattice(level).cells < 400) + (margin > 0 and model.transition.price_tells_state)
    )
    lattice = Lattice(grids.factors, resolution._replace(tail=resolution.tail + 1.5 * (margin > 0)))
    states = min(
        grids.states_within(COMFORTABLE_WORK, lattice),
        3e7 * math.sqrt(len(contract.schedule.times)) / lattice.cells / grids.indexes(lattice),
    )
    while margin > 0.05:
        wider = Lattice(grids.factors, lattice.resolution._replace(margin=margin))
        if description.size <= grids.states_within(COMFORTABLE_WORK, wider) or wider.cells <= lattice.cells:
            lattice, states = wider, states * lattice.cells / wider.cells
            break
        margin /= 2
    while not description.exact and fineness < finest and (finer := grids.described(fineness + 1, states)):
        description, fineness = finer, fineness + 1
    if every_state:
        description = grids.described(None if description.exact else fineness, 4e7, True) or description
    return Sweep(contract, Program(contract, description), lattice)


class Passed(NamedTuple):
    """`sums` are [BOUGHT and so on, date].

    `index_costs` are each date's derivative to its month's forward.
    """

    sums: Floats
    index_costs: Floats
    balances: tuple[Balances, ...]


def forward_pass(
    sweep: Sweep,
    probes: Matrices | None = None,
    enter: Callable[[Indexes, Piece, Floats, int, Floats], None] | None = None,
    start: Held | None = None,
) -> Passed:
    """Probabilities carried through every date under the best policy.

    `enter` is told of each leg's first piece and its records, with the probabilities as its index is fixed
    and the place that they came from. `start` has the probabilities to begin with, if not today's.
    """
    lattice, prices, program, model = sweep.lattice, sweep.prices, sweep.program, sweep.model
    times, names = sweep.contract.schedule.times, program.description.balances
    sums = np.zeros((FLOWS + (0 if probes is None else len(probes.along)), len(times)))
    index_costs, balances = np.zeros(len(times)), []
    chances, place = aligned(program.pieces[0].counts[0], lattice.cells), 0
    chances[program.start.states, lattice.origin] = program.start.weights
    chances, place = start or (chances, place)
    for leg, indexes, pieces in sweep.replay():
        fixed = lattice.carried(chances, place, indexes.place)
        by_index: list[Floats] = []
        moves = np.zeros(len(indexes.values))
        if leg.fixing is not None:
            additive = model.additive
            moves += (
                leg.fixing.weight if additive else indexes.values / model.forwards(leg.fixing.days).mean()
            )
        for piece, records in pieces:
            step, dates = piece.step, slice(piece.step.first, piece.step.stop)
            if not by_index:
                if enter is not None:
                    enter(indexes, piece, fixed, place, records)
                by_index, place = [fixed * weights for weights in indexes.weights], indexes.place
            # Of two steps on one date, the later one's continuation is the one that time then acts on.
            sums[FLOWS:, dates] = 0.0
            for at, index in enumerate(indexes.values):
                arrived = lattice.carried(by_index[at], place, prices.places[step.first])
                by_index[at], flows = piece.forward(prices, index, arrived, records[at], probes)
                sums[:, dates] += flows
                index_costs[dates] += moves[at] * prices.discounts[dates] * (flows[BOUGHT] - flows[SOLD])
            chances, place = np.sum(by_index, axis=0), prices.places[step.stop - 1]
            if isinstance(piece, ChoicePiece) and piece.moves_balances(len(names)):
                means = (piece.following @ chances.sum(axis=1)).tolist()
                balances.append(Balances(float(times[step.first]), dict(zip(names, means, strict=False))))
    return Passed(sums, index_costs, tuple(balances))


def expected_flows(contract: Contract, model: Model, tolerance: float = DEFAULT_TOLERANCE) -> Flows:
    """The policy is optimal, so the same pass also gives the derivative to every forward."""
    # The finest states take most of the time, and a looser tolerance can do without them.
    coarser = round(2 * math.log10(max(tolerance / DEFAULT_TOLERANCE, 1)))
    times, (sums, index_costs, balances) = (
        contract.schedule.times,
        forward_pass(policy_sweep(contract, model, finest=max(_FINEST - coarser, 1))),
    )
    delta = sums[EXPOSURE] if model.additive else sums[EXPOSED_CASH] / model.forwards(times)
    delta = delta * quote_shares(model, times) - index_costs if contract.is_linear else delta * np.nan
    return Flows(times, sums[BOUGHT], sums[SOLD], sums[CASH], delta, balances)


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


def simulated_outcomes(contract: Contract, model: Model, paths: int | None, seed: int) -> Outcomes:
    dates = len(contract.schedule.times)
    if paths is not None and paths * dates > _MOST_PATH_DATES:
        raise refusal("paths", paths, f"with this many dates give at most {int(_MOST_PATH_DATES / dates):,}")
    sweep = policy_sweep(contract, model)

    def work(random: np.random.Generator, count: int) -> Floats:
        totals = np.zeros((2, count))
        for day in follow(sweep, count, lambda state, start, end: model.advance(state, start, end, random)):
            totals += day.moved.cash, abs(day.moved.bought)
        return totals

    paths = paths or int(np.clip(_USUAL_PATH_DATES / dates, _FEWEST_PATHS, _PATHS))
    return Outcomes(*np.hstack(list(sampling.map_chunks(work, paths, seed, "outcomes", _BATCH))))
