"""A contract as a weighted sum of ladders.

Rights are one ladder. For volumes, cut the daily range into thin layers: layer u in [0, 1) is either taken or
not on each date, and a total Q (in daily ranges above the daily minimum) gives it ceil(Q - u) exercises. The
value is concave and piecewise linear in Q, so each layer can be solved alone (Bardou, Bouthemy and Pages),
and layers differ only across the fractional parts of the limits. A few ladders price any limits exactly.

With thousands of rights a state can stand for a bundle of h of them, which an exercise uses up with a chance
of 1 / h. That is exact at h = 1, so the value is extrapolated there from three sizes of bundle.
"""

from typing import NamedTuple

import numpy as np

from xlswing.contracts import Swing
from xlswing.contracts.counted import DailyRange
from xlswing.core.arrays import Floats
from xlswing.methods.grid.counting.timeline import Timeline
from xlswing.methods.grid.counting.workspace import Ladders

#: In daily ranges, the distance below which two volumes are one.
_CLOSE = 1e-8


class Layers(NamedTuple):
    """The contract is the sum of the ladders, each times its share."""

    ladders: Ladders
    shares: Floats
    #: [ladder, state]: the value after the last date, before discounting.
    final: Floats

    @property
    def is_bundled(self) -> bool:
        return bool(0 < self.ladders.strides[0] < 1)


def make_layers(contract: Swing, line: Timeline, every_state: bool = False) -> Layers:
    rights, forced, daily = contract.counts
    if daily:
        return _of_volumes(daily, contract.sides[0][0], len(line.times) - line.first_exercise, every_state)
    quantities = np.array([0.0, *(sign * quantity for sign, quantity in contract.sides)])
    if contract.is_simultaneous:
        least, most, shares = ([0, 1], [1, 1], [rights - forced, forced]) if forced else ([0], [1], [rights])
        ladders = Ladders(np.array(least), np.array(most), quantities, 1, False, np.ones(len(shares)))
    else:
        fitting = int(line.capacities[line.first_exercise])
        counting = every_state or forced > 0 or rights < fitting
        rights, shares = min(rights, fitting) * counting, [1]
        starts = rights if every_state else 1
        strides = np.array([float(counting)])
        ladders = Ladders(np.array([forced]), np.array([rights]), quantities, starts, not forced, strides)
    return Layers(ladders, np.array(shares, float), np.zeros((len(shares), ladders.most[0] + 1)))


def in_bundles(exact: Layers, states: int = 32) -> Layers:
    """A ladder with no forced exercise as three: with so many states, half as many and a quarter."""
    most = states // np.array([4, 2, 1]) - 1
    sizes = exact.ladders.most[0] / most
    shares = np.linalg.solve(np.vander(sizes).T, np.ones(len(sizes)))
    ladders = Ladders(0 * most, most, exact.ladders.quantities, 1, False, 1 / sizes)
    return Layers(ladders, shares, np.zeros((len(sizes), states)))


def _of_volumes(daily: DailyRange, sign: float, dates: int, every_state: bool) -> Layers:
    swing, floor = daily.most - daily.least, dates * daily.least
    firm, unpenalised = (
        np.clip((np.array(total) - floor) / swing, 0, dates) if swing else np.zeros(2)
        for total in (daily.firm_total, daily.total_left)
    )
    totals = np.array([0.0, *firm, *unpenalised.clip(*firm)])
    cuts = np.sort(((totals + _CLOSE) % 1 - _CLOSE).clip(0))
    shares = np.diff(cuts, append=1.0)
    cuts, shares = cuts[shares > _CLOSE], shares[shares > _CLOSE]
    least, most = (np.ceil(total - cuts - shares / 2).astype(np.int64) for total in firm)
    free = max(firm[0], unpenalised[0]) <= _CLOSE and min(firm[1], unpenalised[1]) >= dates - _CLOSE
    counting = every_state or not free
    most *= counting
    # Each exercise past a layer's least adds the slope of the penalty across that layer.
    states = np.arange(most.max() + 1)
    below = cuts[:, None] + states - 1
    lower, upper = (
        daily.penalty(floor + swing * ends.clip(*firm)) for ends in (below, below + shares[:, None])
    )
    slopes = (upper - lower) / shares[:, None] * (states > least[:, None])
    final = -daily.penalty(floor + swing * firm[:1]) - slopes.cumsum(axis=1)
    quantities, starts = sign * np.array([daily.least, swing]), len(states) if every_state else 1
    strides = np.full(len(shares), float(counting))
    return Layers(Ladders(least, most, quantities, starts, False, strides), shares, final)
