"""What many small changes to the volatility do to the price, all from one forward pass.

The policy is optimal, so to first order a change acts only through the steps and the prices that it alters. A
step's extra covariance earns half of it times the expected curvature of the value there. A price's change in
level earns that share of the cash which is exposed to it.
"""

from collections.abc import Sequence

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.methods.grid.general.indexes import Indexes
from xlswing.methods.grid.general.pieces import EXPOSED_CASH, EXPOSURE, FLOWS, Piece, expected_probes
from xlswing.methods.grid.general.sweep import Sweep
from xlswing.methods.grid.readout.policy import forward_pass
from xlswing.methods.grid.transition.matrices import Matrices, Move, aligned, banded
from xlswing.models import Model

#: Central differences of eighth order.
_SLOPE = np.array([3, -32, 168, -672, 0, 672, -168, 32, -3]) / 840
_BEND = np.array([-9, 128, -1008, 8064, -14350, 8064, -1008, 128, -9]) / 5040


def variance_deltas(sweep: Sweep, nearby: Sequence[Model]) -> Floats | None:
    """The price's gain, to first order, under each of some models that differ from `model` slightly in `vol`.

    None if the grid cannot tell, as with no volatility or a payoff function. Bumps must then be used.
    """
    contract, model = sweep.contract, sweep.model
    factors, times = sweep.lattice.factors, contract.schedule.times
    if not contract.is_linear or not factors.shows_vol or sweep.prices.foreseen:
        return None
    probes, pairs = _probes(sweep)
    spans = np.diff(factors.times)
    curvatures = np.zeros((len(pairs), len(spans)))
    on_arrival = np.zeros(len(spans), bool)

    def enter(indexes: Indexes, piece: Piece, fixed: Floats, place: int, records: Floats) -> None:
        """Steps before a leg's first date have no continuation on record, so are measured as they end."""
        first, lattice = sweep.prices.places[piece.step.first], sweep.lattice
        date = piece.parts([piece.step.first + 1])[0]
        values = [
            date.back(sweep.prices, index, kept[: piece.record_at[1]])
            for index, kept in zip(indexes.values, records, strict=True)
        ]
        if place == 0 < indexes.place:
            total = aligned(*fixed.shape) + sum(
                w * lattice.carried(v, first, indexes.place)
                for w, v in zip(indexes.weights, values, strict=True)
            )
            curvatures[:, indexes.place - 1], on_arrival[indexes.place - 1] = (
                expected_probes(probes, fixed, total),
                True,
            )
        if indexes.place < first:
            arrived = (lattice.carried(fixed * weights, indexes.place, first) for weights in indexes.weights)
            found = [expected_probes(probes, *each) for each in zip(arrived, values, strict=True)]
            curvatures[:, first - 1], on_arrival[first - 1] = np.sum(found, axis=0), True

    found = forward_pass(sweep, probes, enter)
    places = sweep.prices.places
    # Time acts on the continuation of the last date with each deadline.
    measured = (np.diff(places, append=-1) != 0) & ~np.append(on_arrival, True)[places]
    curvatures[:, places[measured]] = found.sums[FLOWS:, measured]
    size = 1 + max(map(max, pairs))
    hessians: Floats = np.zeros((size, size, len(spans)))
    for (first, second), values in zip(pairs, curvatures, strict=True):
        hessians[first, second] = hessians[second, first] = values
    hessians = factors.arrival_hessians(hessians, on_arrival)
    base, gains = factors.step_covariances(model), []
    for other in nearby:
        gain = np.sum(hessians * (factors.step_covariances(other) - base)) / 2
        before, after = (
            factors.outlook(each, places, times)[1]
            if contract.has_notice
            else factors.central_prices(each, times)
            for each in (model, other)
        )
        additive = model.additive
        gain += (
            found.sums[EXPOSURE] @ (after - before)
            if additive
            else found.sums[EXPOSED_CASH] @ np.log(after / before)
        )
        for fixing in contract.fixings:
            still = np.zeros((model.factors, 1))
            before, after = (
                each.forwards_given(still, fixing.time, fixing.days).mean() for each in (model, other)
            )
            forward = 1.0 if additive else model.forwards(fixing.days).mean() / before
            gain -= found.index_costs[fixing.first : fixing.stop].sum() * forward * (after - before)
        gains.append(gain)
    return np.array(gains)


def _probes(sweep: Sweep) -> tuple[Matrices, list[tuple[int, int]]]:
    """Second derivatives along the axes that `vol` moves, and which pair of axes each is for."""
    axes, exponential = sweep.lattice.axes, not sweep.model.additive
    pairs = [(0, 0), (0, 1), (1, 1)] if sweep.lattice.factors.vol_moves_planes else [(0, 0)]

    def derivative(axis: int, order: int) -> Floats:
        count = len(axes[axis].nodes)
        if not order:
            return np.eye(count)
        weights = (_SLOPE, _BEND)[order - 1] / axes[axis].spacing ** order
        return axes[axis].matrix(weights[None], np.arange(count) - len(weights) // 2, exponential)

    moves = [
        Move(
            derivative(0, pair.count(0)),
            tuple(derivative(axis, pair.count(axis))[:, :, None] for axis in range(1, len(axes))),
        )
        for pair in pairs
    ]
    return banded(moves), pairs
