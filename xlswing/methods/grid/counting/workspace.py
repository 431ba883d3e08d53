"""What a sweep is given, its memory, and where each state lies in that."""

import math
from typing import NamedTuple

import numpy as np

from xlswing.core.arrays import Flags, Floats, Integers
from xlswing.core.jit import inner, kernel
from xlswing.methods.grid.counting.expectation import FFT_SIZE, OVERRUN, Transitions, reach
from xlswing.methods.grid.simd import LANES, zero_vectors

#: Rows of `Dates.table`.
LOW, HIGH, STEP, WAIT, NEXT, CAPACITY = range(6)
FORBIDDEN = -1e200
#: Added to final values, since values that decay toward zero would end as slow subnormal numbers.
_SEED = 1e-120


class Dates(NamedTuple):
    """Each date's part in the sweep. A last, extra entry stands for the end of the contract."""

    #: The nodes kept; the kinds of transition to the next date and to the next allowed one, which is NEXT;
    #: and how many exercises still fit.
    table: Integers
    corrected: Flags
    #: Whether a date is the instant before a step of a curve, and is decided together with the next.
    before_step: Flags
    #: The discounted gain per unit is scale * shape + offset.
    scale: Floats
    offset: Floats
    #: [date or 0, plane, node]
    shape: Floats
    #: The log of the ratio of prices at neighbouring nodes, or 0 if they differ by a constant.
    growth: float


class Ladders(NamedTuple):
    """States run from 0 to `most`, and must end at `least` or more."""

    least: Integers
    most: Integers
    #: The quantity taken on every date regardless, then that of an exercise on each side; signed.
    quantities: Floats
    #: States 0 to `starts` - 1 are wanted on the first date.
    starts: int
    #: Whether only `most` limits the exercises, so that rights beyond those that fit add nothing.
    saturating: bool
    #: For each ladder, the states that an exercise moves on: 1; or 0 if no limit can bind and there is one
    #: state; or between those if a state stands for many rights.
    strides: Floats


class Workspace(NamedTuple):
    """A block is [plane, row] vectors. `values` is [slot, block]; slots are reused as dates pass."""

    values: Floats
    slots: int
    slot_size: int
    planes: int
    rows: int
    #: The row of node 0.
    pad: int
    #: The price on each row, up to scale and shift.
    prices: Floats
    hold: Floats
    after: Floats
    above: Floats
    nothing_above: Floats
    scratch: Floats
    work: Floats
    cash: Floats
    advantage: Floats
    crossings: Integers
    #: Across a step of a curve: the parts [date, state, plane, part, node] of the values on its two dates,
    #: and what each of one state's options is worth.
    kept: Floats
    options: Floats


@inner
def window(table: Integers, ladders: Ladders, ladder: int, date: int) -> tuple[int, int]:
    """The first and last state that matter on a date."""
    goal = ladders.most[ladder] if ladders.saturating else ladders.least[ladder]
    return max(goal - table[CAPACITY, date], 0), min(ladders.starts - 1 + date, ladders.most[ladder])


@inner
def _spare_rows(dates: Dates, steps: Transitions) -> int:
    nodes, spare = dates.shape.shape[2], 0
    for date in range(len(dates.scale)):
        for row in (STEP, WAIT):
            low, high = reach(steps, dates.table[row, date], dates.table[LOW, date], dates.table[HIGH, date])
            spare = max(spare, -low, high - nodes)
    return spare + OVERRUN


@kernel
def allocate(dates: Dates, steps: Transitions, most: int) -> Workspace:
    planes, nodes, pad = dates.shape.shape[1], dates.shape.shape[2], _spare_rows(dates, steps)
    rows, slots, transform, stepped = nodes + 2 * pad, 1, 1, False
    for date in range(len(dates.scale)):
        stepped = stepped or dates.before_step[date]
        slots = max(slots, dates.table[NEXT, date] - date)
    for kind in range(len(steps.layout)):
        transform = max(transform, steps.layout[kind, FFT_SIZE])
    block = planes * rows
    slot_size, prices, nothing_above = (most // LANES + 1) * block, np.zeros(rows), zero_vectors(block)
    for row in range(rows):
        prices[row] = math.exp((row - rows / 2) * dates.growth) if dates.growth else row
    for index in range(len(nothing_above)):
        nothing_above[index] = FORBIDDEN
    return Workspace(
        values=zero_vectors(slots * slot_size),
        slots=slots,
        slot_size=slot_size,
        planes=planes,
        rows=rows,
        pad=pad,
        prices=prices,
        hold=zero_vectors(block),
        after=zero_vectors(block),
        above=zero_vectors(block),
        nothing_above=nothing_above,
        scratch=zero_vectors(block),
        work=zero_vectors(2 * transform),
        cash=np.zeros((planes, 3, nodes)),
        advantage=zero_vectors(2 * rows),
        crossings=np.zeros(2 * rows, np.int64),
        kept=np.empty((2 * stepped, most + 1, planes, 3, nodes)),
        options=np.empty((5 * stepped, nodes)),
    )


@inner
def block_at(memory: Workspace, date: int, block: int) -> int:
    """The vector that holds node 0 of plane 0."""
    return date % memory.slots * memory.slot_size + block * memory.planes * memory.rows + memory.pad


@inner
def _state_at(memory: Workspace, date: int, state: int, plane: int) -> int:
    """The number that holds node 0. The nodes are LANES apart."""
    return (block_at(memory, date, state // LANES) + plane * memory.rows) * LANES + state % LANES


@inner
def set_final(memory: Workspace, table: Integers, date: int, final: Floats, least: int, most: int) -> None:
    for state in range((most // LANES + 1) * LANES):
        value = final[state] + _SEED if least <= state <= most else FORBIDDEN
        for plane in range(memory.planes):
            to = _state_at(memory, date, state, plane)
            for node in range(table[LOW, date], table[HIGH, date]):
                memory.values[to + node * LANES] = value


@inner
def open_state(memory: Workspace, table: Integers, date: int, state: int, copy: bool) -> None:
    """Fills the state just below a date's window: it is as good as the one above, or else forbidden."""
    for plane in range(memory.planes):
        to, source = _state_at(memory, date, state, plane), _state_at(memory, date, state + 1, plane)
        for node in range(table[LOW, date], table[HIGH, date]):
            above = memory.values[np.uintp(source + node * LANES)]
            memory.values[np.uintp(to + node * LANES)] = above if copy else FORBIDDEN
