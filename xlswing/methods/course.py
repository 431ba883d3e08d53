"""How far a policy's volume has gone by each date, on a few simulated paths. It is for charts."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from xlswing.contracts import Contract
from xlswing.core.arrays import Floats, Integers

#: Enough for a percentile to be within about 0.03 of a standard deviation.
PATHS = 4_000
MOST_DATES = 400


class Course(NamedTuple):
    """`band` is [P10 or P90, time] of the inventory, or else of the volume from today, after each time."""

    times: Floats
    band: Floats
    #: [low or high, side, time]: as in a boundary, at the mean state before each time, where that is known.
    ranges: Floats | None = None


def dates_shown(count: int) -> Integers:
    return np.unique(np.linspace(0, count - 1, min(count, MOST_DATES)).round().astype(int))


def course_of(contract: Contract, times: Floats, moves: Iterable[tuple[int, Floats]]) -> Course:
    """Each move is a place in `times` and what each path buys then. A date may have several."""
    shown, opening = dates_shown(len(times)), contract.opening_inventory
    bands, level = dict.fromkeys(shown.tolist(), np.zeros(2)), np.array(opening or 0.0)
    retained, latest = contract.retained, 0
    for date, bought in moves:
        level, latest = level * retained[latest:date].prod(), date
        level = level + (abs(bought) if opening is None else bought)
        if date in bands:
            bands[date] = np.percentile(level, (10, 90))
    return Course(times[shown], np.array(list(bands.values())).T)
