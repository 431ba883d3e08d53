"""Notice on a grid. Each date is decided at its deadline, on its forward as seen then.

An index that is not fixed by a date's deadline is no state of the sweep: what a unit is then expected to pay
for it follows from the cell, as the forward does.
"""

from typing import NamedTuple

import numpy as np

from xlswing.contracts import Contract
from xlswing.contracts.description import Fixing
from xlswing.core.arrays import Floats
from xlswing.core.clock import INSTANT


class SplitFixings(NamedTuple):
    #: For the dates that are decided once their index is fixed.
    awaited: tuple[Fixing, ...]
    #: For each deadline that is no later than its fixing: the same forward as a fixing at that deadline.
    foreseen: tuple[Fixing, ...]


def split_fixings(contract: Contract) -> SplitFixings:
    if not contract.has_notice:
        return SplitFixings(contract.fixings, ())
    awaited, foreseen, due = [], [], contract.decision_times
    for fixing in contract.fixings:
        early = due[fixing.first : fixing.stop]
        early = early[early <= fixing.time + INSTANT]
        for time, first, count in zip(*np.unique(early, return_index=True, return_counts=True), strict=True):
            seen = fixing.averages[-1]._replace(times=np.array([time]))
            first = fixing.first + int(first)
            foreseen.append(fixing._replace(first=first, stop=first + int(count), averages=(seen,)))
        if fixing.first + len(early) < fixing.stop:
            awaited.append(fixing._replace(first=fixing.first + len(early)))
    return SplitFixings(tuple(awaited), tuple(foreseen))


def leads_of(contract: Contract) -> Floats | None:
    """How long before it each date is decided. None with no notice."""
    return contract.schedule.times - contract.decision_times if contract.has_notice else None
