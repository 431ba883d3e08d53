"""Backward induction for ladders of states.

A ladder's state is the number of exercises made. Every contract is a weighted sum of ladders:

    V(n, c) = max(E[V(n + 1, c)],  gain(n) + E[V(next allowed after n, c + 1)]).

States that break a firm limit hold FORBIDDEN, which the maximum then avoids; so a forced exercise needs no
rule of its own. Only the states that can be reached, and the nodes that are likely, are computed on each
date.
"""

import numpy as np

from xlswing.core.arrays import Floats, Integers
from xlswing.core.jit import inner, kernel
from xlswing.methods.grid.counting.across_steps import decide_across_step, record_across_step
from xlswing.methods.grid.counting.exercise import BlockChoice, decide, record_regions
from xlswing.methods.grid.counting.expectation import (
    FFT_SIZE,
    WEIGHTS_AT,
    WIDTH,
    Transitions,
    by_transform,
    extend,
    mix_planes,
    narrow_weights,
    own_weights,
    reach,
    same_weights,
)
from xlswing.methods.grid.counting.workspace import (
    HIGH,
    LOW,
    NEXT,
    STEP,
    WAIT,
    Dates,
    Ladders,
    Workspace,
    allocate,
    block_at,
    open_state,
    set_final,
    window,
)
from xlswing.methods.grid.kinks import SAMPLES
from xlswing.methods.grid.simd import LANES, from_vector, load, store
from xlswing.methods.grid.transition.gaussian_steps import NARROW

#: Multiplications by weights that take as long as one point of a transform there and back.
_TRANSFORM_COST = 120


@inner
def _expect(
    steps: Transitions,
    table: Integers,
    memory: Workspace,
    date: int,
    kind: int,
    source: int,
    at: int,
    out: Floats,
) -> None:
    """The expectation on `date` of the block at `at`, which belongs to date `source`."""
    low, high = table[LOW, date], table[HIGH, date]
    known_low, known_high = table[LOW, source], table[HIGH, source]
    values, prices, pad, width = memory.values, memory.prices, memory.pad, steps.layout[kind, WIDTH]
    first, last = reach(steps, kind, low, high)
    baseline = min(1 + width // 16, (known_high - known_low) // 4 + 1)
    target = out if memory.planes == 1 else memory.scratch
    own, taps = steps.first.shape[1] > 1, steps.layout[kind, WEIGHTS_AT]
    planes, rows, count = memory.planes, memory.rows, high - low
    for plane in range(planes):
        start = at + plane * rows
        extend(values, start, known_low, known_low + baseline, first, known_low, prices, pad)
        extend(values, start, known_high - 1, known_high - 1 - baseline, known_high, last, prices, pad)
    read, weights = at + first, steps.weights
    # Each way has its own loop over the planes, or the compiler would prepare for all of them every time.
    if width == NARROW and not own:
        for plane in range(planes):
            narrow_weights(values, read + plane * rows, target, plane * rows + low, count, weights, taps)
    elif width == NARROW:  # given as a constant, which unrolls the sum
        for plane in range(planes):
            own_weights(steps, kind, values, at + plane * rows, target, plane * rows, low, high, NARROW)
    elif own:
        for plane in range(planes):
            own_weights(steps, kind, values, at + plane * rows, target, plane * rows, low, high, width)
    elif 0 < _TRANSFORM_COST * steps.layout[kind, FFT_SIZE] < count * width:
        for plane in range(planes):
            to = plane * rows + low
            by_transform(steps, kind, values, read + plane * rows, target, to, count, memory.work)
    else:
        for plane in range(planes):
            same_weights(values, read + plane * rows, target, plane * rows + low, count, weights, taps, width)
    if memory.planes > 1:
        mix_planes(steps.mixing, kind, memory.scratch, out, memory.rows, low, high)


@inner
def _set_cash(dates: Dates, date: int, quantities: Floats, cash: Floats) -> float:
    """Returns the advantage below which holding and exercising count as a tie."""
    shape = dates.shape[min(date, len(dates.shape) - 1)]
    scale = dates.scale[date]
    offset = dates.offset[date]
    low, count = dates.table[LOW, date], dates.table[HIGH, date] - dates.table[LOW, date]
    for plane in range(len(shape)):
        for kind in range(0 if quantities[0] else 1, len(quantities)):
            slope, level = quantities[kind] * scale, quantities[kind] * offset
            for node in range(count):
                cash[plane, kind, node] = slope * shape[plane, np.uintp(low + node)] + level
    return 1e-10 * (abs(offset * quantities[1]) + abs(cash[0, 1, count // 2]))


@inner
def _in_the_money(cash: Floats, count: int) -> tuple[int, int]:
    """The nodes at which exercise pays, with those that the correction of a kink reads beside them."""
    begin, end = 0, count
    while begin < end and cash[begin] <= 0:
        begin += 1
    while begin < end and cash[end - 1] <= 0:
        end -= 1
    return max(begin - SAMPLES // 2, 0), min(end + SAMPLES // 2, count)


@inner
def _keep_parts(choice: BlockChoice, values: Floats, lane: int, stride: float, parts: Floats) -> None:
    following = choice.above if lane + 1 == LANES else choice.after
    for node in range(choice.nodes):
        at = node * LANES
        parts[0, node], parts[1, node] = values[at + lane], choice.hold[at + lane]
        parts[2, node] = (1 - stride) * choice.after[at + lane] + stride * following[at + (lane + 1) % LANES]


@inner
def _roll_ladder(
    dates: Dates,
    steps: Transitions,
    ladders: Ladders,
    ladder: int,
    memory: Workspace,
    regions: Floats,
    result: Floats,
) -> None:
    table, after, above, known = dates.table, memory.after, memory.above, 0
    stride, two_sided = ladders.strides[ladder], len(ladders.quantities) == 3
    for date in range(len(dates.scale) - 1, -1, -1):
        low, count, allowed = table[LOW, date], table[HIGH, date] - table[LOW, date], table[NEXT, date]
        lowest, highest = window(table, ladders, ladder, date)
        if lowest < known:
            open_state(memory, table, date + 1, lowest, ladders.saturating)
        tie = _set_cash(dates, date, ladders.quantities, memory.cash)
        at_step = date > 0 and dates.before_step[date - 1]
        keeping = date == 0 or at_step or dates.before_step[date]
        here, ahead = block_at(memory, date, 0), block_at(memory, date + 1, 0)
        waits, waited = allowed > date + 1, block_at(memory, allowed, 0)
        corrected, recorded_planes = dates.corrected[date], regions.shape[3] if date < regions.shape[1] else 0
        begin, end = 0, count
        if ladders.saturating and memory.planes == 1 and not (two_sided or keeping or recorded_planes):
            # No exercise is forced, so the holder never makes one at a loss.
            begin, end = _in_the_money(memory.cash[0, 1], count)
        top = min(highest + 1, ladders.most[ladder]) // LANES
        for block in range(top, lowest // LANES - 1, -1):
            at, hold = block * memory.planes * memory.rows, memory.hold if waits else after
            for move in range(STEP, WAIT + waits):
                source, start, out = (date + 1, ahead, hold) if move == STEP else (allowed, waited, after)
                _expect(steps, table, memory, date, table[move, date], source, start + at, out)
            upper = memory.nothing_above if block == top else above
            first, last = max(lowest - block * LANES, 0), min(highest - block * LANES + 1, LANES)
            for plane in range(memory.planes):
                row, cash = plane * memory.rows + low + begin, memory.cash[plane]
                choice = BlockChoice(
                    from_vector(hold, row), from_vector(after, row), from_vector(upper, row),
                    cash[1, begin:], cash[2, begin:], end - begin, tie, (1 << last) - (1 << first),
                )  # fmt: skip
                out = from_vector(memory.values, here + at + row)
                decide(choice, stride, waits, two_sided, corrected, out, memory.advantage, memory.crossings)
                # The other nodes hold. Adding 0 keeps these short loops from becoming calls to memmove.
                for node in range(-begin, 0):
                    store(out, node, load(choice.hold, node) + 0.0)
                for node in range(end - begin, count - begin):
                    store(out, node, load(choice.hold, node) + 0.0)
                for node in range(count if ladders.quantities[0] else 0):
                    store(out, node, load(out, node) + cash[0, node])
                for lane in range(first, last if plane < recorded_planes else 0):
                    for side in range(regions.shape[2]):
                        region = regions[ladder, date, side, plane, block * LANES + lane]
                        edges = side * count * LANES + lane
                        record_regions(memory.advantage, edges, low, count, 100 * tie, memory.work, region)
                for lane in range(first, last if keeping else 0):
                    kept = result[ladder] if date == 0 else memory.kept[int(at_step)]
                    _keep_parts(choice, out, lane, stride, kept[block * LANES + lane, plane])
            after, above = above, after
        for state in range(lowest, highest + 1 if dates.before_step[date] else 0):
            for plane in range(memory.planes):
                decide_across_step(dates, ladders, memory, date, state, known, plane)
                for side in range(regions.shape[2] if plane < recorded_planes else 0):
                    region = regions[ladder, date, side, plane, state]
                    record_across_step(dates, memory, date, side, 100 * tie, region)
        known = lowest


@kernel
def roll_back(dates: Dates, steps: Transitions, ladders: Ladders, final: Floats, regions: Floats) -> Floats:
    """From the values `final` [ladder, state] after the last date back to today.

    Returns [ladder, state, plane, part, node] for today's nodes. The parts are the value, the value of
    holding, and the value left after exercise. `regions` [ladder, date, side, plane, state, 4] is filled with
    the nodes where exercise is best, for as many dates and planes as it has.
    """
    memory, table = allocate(dates, steps, final.shape[1] - 1), dates.table
    result = np.zeros((len(final), ladders.starts, memory.planes, 3, table[HIGH, 0] - table[LOW, 0]))
    for ladder in range(len(final)):
        set_final(memory, table, len(dates.scale), final[ladder], ladders.least[ladder], ladders.most[ladder])
        _roll_ladder(dates, steps, ladders, ladder, memory, regions, result)
    return result
