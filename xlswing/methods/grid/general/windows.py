"""A run as the kernels read it, and the window of levels that a move can end on."""

from typing import NamedTuple

import numpy as np

from xlswing.contracts.description import DOWN, UP
from xlswing.contracts.interpolation import first_above
from xlswing.core.arrays import Flags, Floats, Integers
from xlswing.core.jit import inner


class RunTerms(NamedTuple):
    """A run on a grid, with its cash discounted. Dates count from its first."""

    levels: Floats
    knots: Floats
    spans: Integers
    #: [row, date]: where each row begins among the states of that date.
    places: Integers
    rates: Floats
    ratchets: Floats
    table_numbers: Integers
    retained: Floats
    exposure: Floats
    cash: Floats
    base: Floats
    slack: float
    #: [date, cell]
    underlying: Floats
    #: For each date: the kind of step that leads to it, and whether its kinks are corrected.
    kinds: Integers
    corrected: Flags
    #: As in the run. It is empty if the run has none.
    holding: Floats


#: A window's fields: three positions, and from MOVE on the moves to them. A position is a level's number,
#: plus the share of the way to the next. The move to HIGH is below that to LOW if no move is allowed.
LOW, LEAST, HIGH, MOVE = range(4)


@inner
def widest_row(run: RunTerms, first: int, stop: int) -> int:
    most = 0
    for row in range(first, stop):
        for date in range(run.spans.shape[1]):
            most = max(most, run.spans[row, date, 1] - run.spans[row, date, 0])
    return most


@inner
def _position(knots: Floats, level: float, at: int, slack: float) -> tuple[int, float]:
    """The knot at or below a level, sought from number `at`; and the level's position."""
    last = len(knots) - 1
    while at < last and knots[np.uintp(at + 1)] <= level + slack:
        at += 1
    while at > 0 and knots[np.uintp(at)] > level + slack:
        at -= 1
    past = level - knots[np.uintp(at)]
    if past <= slack or at == last:
        return at, float(at)
    return at, at + past / (knots[np.uintp(at + 1)] - knots[np.uintp(at)])


@inner
def set_windows(run: RunTerms, date: int, levels: Floats, knots: Floats, windows: Floats) -> None:
    """Fills `windows` [level, field] for rising `levels`, from which a move ends among `knots`."""
    table = run.ratchets[run.table_numbers[date]]
    slack, lowest, highest = run.slack, knots[0], knots[len(knots) - 1]
    rise, fall, row = run.rates[UP, date], run.rates[DOWN, date], 0
    below = near = above = max(first_above(knots, 0, len(knots), levels[0]) - 1, 0)
    for state in range(len(levels)):
        level = levels[state]
        while row + 1 < table.shape[1] and table[0, row + 1] <= level:
            row += 1
        up, down = table[1, row], table[2, row]
        if row + 1 < table.shape[1] and level > table[0, row]:
            part = (level - table[0, row]) / (table[0, row + 1] - table[0, row])
            up, down = up + part * (table[1, row + 1] - up), down + part * (table[2, row + 1] - down)
        low, high = max(level - fall * down, lowest), min(level + rise * up, highest)
        if high < low <= high + 100 * slack:
            low = high
        least = min(max(level, low), high)
        near, middle = _position(knots, least, near, slack)
        below, bottom = _position(knots, low, below, slack) if low < least else (below, middle)
        above, top = _position(knots, high, above, slack) if high > least else (above, middle)
        windows[state, LOW], windows[state, LEAST], windows[state, HIGH] = bottom, middle, top
        windows[state, MOVE + LOW], windows[state, MOVE + HIGH] = low - level, high - level
        windows[state, MOVE + LEAST] = least - level
