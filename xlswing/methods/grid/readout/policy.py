"""What the best policy does on average."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.methods.grid.general.indexes import Indexes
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
from xlswing.methods.grid.general.sweep import Held, Sweep
from xlswing.methods.grid.transition.matrices import Matrices, aligned
from xlswing.methods.results import Balances, Flows
from xlswing.models.quoted import quote_shares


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
                if step.first in prices.foreseen and not piece.shares_date:
                    paid, deltas = _foreseen_index(sweep, piece, arrived, records[at], flows)
                    sums[EXPOSED_CASH, dates] += paid
                    index_costs[dates] += deltas
                index_costs[dates] += moves[at] * prices.discounts[dates] * (flows[BOUGHT] - flows[SOLD])
            chances, place = np.sum(by_index, axis=0), prices.places[step.stop - 1]
            if isinstance(piece, ChoicePiece) and piece.moves_balances(len(names)):
                means = (piece.following @ chances.sum(axis=1)).tolist()
                balances.append(Balances(float(times[step.first]), dict(zip(names, means, strict=False))))
    return Passed(sums, index_costs, tuple(balances))


def _foreseen_index(
    sweep: Sweep, piece: Piece, chances: Floats, record: Floats, flows: Floats
) -> tuple[Floats, Floats]:
    """For dates decided before their fixing: what they pay for the index, and its derivative to the forward.

    No step lies between these dates, so chances weighted by each cell's index give the sum.
    """
    prices, step = sweep.prices, piece.step
    fixing = next(each for each in sweep.contract.fixings if each.first <= step.first < each.stop)
    weighted = aligned(*chances.shape)
    weighted[:] = chances * prices.foreseen[step.first]
    sums, discounts = (
        piece.forward(prices, 0.0, weighted, record)[1],
        prices.discounts[step.first : step.stop],
    )
    paid = discounts * (sums[BOUGHT] - sums[SOLD])
    if sweep.model.additive:
        return paid, fixing.weight * discounts * (flows[BOUGHT] - flows[SOLD])
    return paid, paid / sweep.model.forwards(fixing.days).mean()


def expected_flows(sweep: Sweep, passed: Passed) -> Flows:
    """The policy is optimal, so the same pass also gives the derivative to every forward."""
    contract, model, times = sweep.contract, sweep.model, sweep.contract.schedule.times
    sums, index_costs, balances = passed
    delta = sums[EXPOSURE] if model.additive else sums[EXPOSED_CASH] / model.forwards(times)
    delta = delta * quote_shares(model, times) - index_costs if contract.is_linear else delta * np.nan
    return Flows(times, sums[BOUGHT], sums[SOLD], sums[CASH], delta, balances)
