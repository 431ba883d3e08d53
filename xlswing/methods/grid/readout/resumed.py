"""A sweep of the dates that are left, on the forward curve of a later day.

A new curve only moves the forward, so the lattice, its matrices and the states all serve again.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from xlswing.contracts.interpolation import mixes
from xlswing.core.arrays import Floats
from xlswing.methods.grid.general.indexes import Indexes
from xlswing.methods.grid.general.sweep import Held, Leg, Recorded, Room, Sweep
from xlswing.methods.grid.readout.policy import Passed, forward_pass
from xlswing.methods.grid.transition.matrices import aligned


class Resumed(Sweep):
    """From a `date` at whose deadline the factors count from 0 again. Such sweeps can use one `room` in turn.

    `forwards` are for all the dates from that one. `indexes` has the month's forward for each of the
    contract's fixings, or its value if it is fixed.
    """

    def __init__(
        self, sweep: Sweep, date: int, forwards: Floats, indexes: Sequence[float], room: Room
    ) -> None:
        self.contract, self.program, self.lattice, self.model = (
            sweep.contract,
            sweep.program,
            sweep.lattice,
            sweep.model,
        )
        self._layouts, self._records, self._ends, self._room = sweep._layouts, None, None, room
        model, times, still = self.model, self.contract.schedule.times, np.zeros((self.model.factors, 1))
        additive, underlying = model.additive, sweep.prices.underlying.copy()
        now = self.contract.decision_times[date]
        usual = model.forwards_given(still, now, times[date:])
        quoted = {fixing.stop: index for fixing, index in zip(self.contract.fixings, indexes, strict=True)}
        foreseen = {day: index for day, index in sweep.prices.foreseen.items() if day >= date}
        for day, seen in foreseen.items():
            underlying[day] += seen
        if additive:
            underlying[date:] += forwards[:, None] - usual
        else:
            underlying[date:] *= forwards[:, None] / usual
        for each in self.contract.fixings:
            if days := [day for day in foreseen if each.first <= day < each.stop]:
                mean, index = float(model.forwards_given(still, now, each.days).mean()), quoted[each.stop]
                for day in days:
                    seen = foreseen[day]
                    foreseen[day] = seen + each.weight * (index - mean) if additive else seen * index / mean
                    underlying[day] -= foreseen[day]
        self.prices = sweep.prices._replace(underlying=underlying, foreseen=foreseen)
        self._values, self._date = None, date
        self.legs, self._known = [], 0.0
        for pieces, fixing in sweep.legs:
            left = [part for piece in pieces for part in piece.parts([date]) if part.step.first >= date]
            if not left:
                continue
            if fixing is not None and not self.legs:
                self._known, fixing = fixing.weight * quoted[fixing.stop], None
            elif fixing is not None:
                mean = float(model.forwards_given(still, now, fixing.days).mean())
                if additive:
                    underlying[fixing.first : fixing.stop] -= fixing.weight * (quoted[fixing.stop] - mean)
                else:
                    fixing = fixing._replace(weight=fixing.weight * quoted[fixing.stop] / mean)
            self.legs.append(Leg(left, fixing))

    def indexes(self, leg: Leg) -> Indexes:
        found = super().indexes(leg)
        return found._replace(values=np.array([self._known])) if leg is self.legs[0] else found

    def replay(self, room: Room | None = None) -> Iterator[tuple[Leg, Indexes, Iterable[Recorded]]]:
        return super().replay(self._room)

    def passed(self, state: Floats) -> Passed:
        """The forward pass from one state [coordinate, 1] of the contract."""
        listed = self.legs[0].pieces[0].step.states
        where, chances = mixes(listed, state[: len(listed)]), aligned(listed.shape[1], self.lattice.cells)
        chances[where.states, self.lattice.origin] = where.weights
        return forward_pass(self, start=Held(chances, int(self.prices.places[self._date])))
