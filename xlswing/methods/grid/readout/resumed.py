"""A sweep of the dates that are left, on the forward curve of a later day.

A new curve only moves the forward, so the lattice, its matrices and the states all serve again.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from xlswing.contracts.interpolation import mixes
from xlswing.core.arrays import Floats
from xlswing.methods.grid.general.indexes import Indexes
from xlswing.methods.grid.general.pieces import Piece
from xlswing.methods.grid.general.sweep import Held, Leg, Sweep
from xlswing.methods.grid.readout.policy import Passed, forward_pass
from xlswing.methods.grid.transition.matrices import aligned

#: The most numbers that are kept, so that a sweep need not be solved twice to be replayed.
_RECORDED = 2.5e7


def room_for(sweep: Sweep) -> Floats:
    """Memory [state, cell] that one `Resumed` after another can use. Fresh memory is slow to touch."""
    states = max(
        len(sweep.indexes(leg).values) * sum(piece.record_at[-1] for piece in leg.pieces)
        for leg in sweep.legs
    )
    return aligned(int(min(states, _RECORDED / sweep.lattice.cells)), sweep.lattice.cells)


class Resumed(Sweep):
    """From the first of some `dates`, on which the factors count from 0 again. The policy is for those dates.

    `forwards` are for all the dates from that one. `indexes` has the month's forward for each of the
    contract's fixings, or its value if it is fixed.
    """

    def __init__(
        self, sweep: Sweep, dates: range, forwards: Floats, indexes: Sequence[float], room: Floats
    ) -> None:
        vars(self).update(vars(sweep))
        date, self._stop, self._room = dates.start, dates.stop, room
        self._policy: list[tuple[Leg, Indexes, list[tuple[Piece, Floats]]]] = []
        model, times, still = self.model, self.contract.schedule.times, np.zeros((self.model.factors, 1))
        additive, underlying = model.additive, sweep.prices.underlying.copy()
        usual = model.forwards_given(still, times[date], times[date:])
        if additive:
            underlying[date:] += forwards[:, None] - usual
        else:
            underlying[date:] *= forwards[:, None] / usual
        self.prices, self._values, self._date = sweep.prices._replace(underlying=underlying), None, date
        self.legs, self._known = [], 0.0
        quoted = {fixing.first: index for fixing, index in zip(self.contract.fixings, indexes, strict=True)}
        for pieces, fixing in sweep.legs:
            left = [
                part
                for piece in pieces
                for part in piece.parts([date, dates.stop])
                if part.step.first >= date
            ]
            if not left:
                continue
            if fixing is not None and not self.legs:
                self._known, fixing = fixing.weight * quoted[fixing.first], None
            elif fixing is not None:
                mean = float(model.forwards_given(still, times[date], fixing.days).mean())
                if additive:
                    underlying[fixing.first : fixing.stop] -= fixing.weight * (quoted[fixing.first] - mean)
                else:
                    fixing = fixing._replace(weight=fixing.weight * quoted[fixing.first] / mean)
            self.legs.append(Leg(left, fixing))

    def indexes(self, leg: Leg) -> Indexes:
        found = super().indexes(leg)
        return found._replace(values=np.array([self._known])) if leg is self.legs[0] else found

    def replay(self) -> Iterator[tuple[Leg, Indexes, Iterator[tuple[Piece, Floats]]]]:
        """A second replay gives only the policy's dates, as the first solved them."""
        if self._policy:
            yield from ((leg, indexes, iter(pieces)) for leg, indexes, pieces in self._policy)
            return
        for leg, indexes, pieces in super().replay():
            self._policy.append((leg, indexes, []))
            yield leg, indexes, self._keeping(pieces, self._policy[-1][2])

    def _keeping(
        self, pieces: Iterator[tuple[Piece, Floats]], kept: list[tuple[Piece, Floats]]
    ) -> Iterator[tuple[Piece, Floats]]:
        for piece, records in pieces:
            if piece.step.first < self._stop:
                kept.append((piece, records.copy()))
            yield piece, records

    def _replay_leg(self, leg: Leg, indexes: Indexes, end: Held) -> Iterator[tuple[Piece, Floats]]:
        count = len(indexes.values)
        stops = np.cumsum([count * piece.record_at[-1] for piece in leg.pieces])
        if stops[-1] > len(self._room):
            return super()._replay_leg(leg, indexes, end)
        records = [part.reshape(count, -1, self.lattice.cells) for part in np.split(self._room, stops)[:-1]]
        for at, index in enumerate(indexes.values):
            self._back(leg.pieces, index, end, [record[at] for record in records])
        return zip(leg.pieces, records, strict=True)

    def passed(self, state: Floats) -> Passed:
        """The forward pass from one state [coordinate, 1] of the contract."""
        listed = self.legs[0].pieces[0].step.states
        where, chances = mixes(listed, state[: len(listed)]), aligned(listed.shape[1], self.lattice.cells)
        chances[where.states, self.lattice.origin] = where.weights
        return forward_pass(self, start=Held(chances, int(self.prices.places[self._date])))
