"""The choice on the instant before a step of a curve, under continuous exercise.

No time passes until the next date, the step itself, so the value is the best of up to five smooth functions:
holding past both dates, and exercising on either side on either date. The correction of a kink between nodes
holds only if an expectation follows it. So the two dates' choices are made at once, and each kink of that
upper envelope is corrected from the two functions that meet there.
"""

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.core.jit import inner
from xlswing.methods.grid.counting.exercise import correct_kinks, record_regions
from xlswing.methods.grid.counting.workspace import FORBIDDEN, HIGH, LOW, Dates, Ladders, Workspace, block_at
from xlswing.methods.grid.simd import LANES, from_vector

#: Rows of `Workspace.options`. Each exercise has two, one for each side.
_HOLD, _AT_STEP, _BEFORE_STEP, _OPTIONS = 0, 1, 3, 5


@inner
def _set_exercise(dates: Dates, date: int, plane: int, quantities: Floats, left: Floats, out: Floats) -> None:
    """The value [side, node] of exercise, from the value `left` after it."""
    shape, low = dates.shape[min(date, len(dates.shape) - 1), plane], dates.table[LOW, date]
    for node in range(dates.table[HIGH, date] - low):
        gain = dates.scale[date] * shape[low + node] + dates.offset[date]
        out[0, node] = left[node] + quantities[1] * gain
        out[1, node] = left[node] + quantities[2] * gain if len(quantities) == 3 else FORBIDDEN


@inner
def _best(options: Floats, count: int, node: int, back: float) -> int:
    """Which of the first `count` options is worth most, `back` of the way from `node` to the one below."""
    best, most = 0, -np.inf
    for option in range(count):
        value = options[option, node]
        value += back * (options[option, max(node - 1, 0)] - value)
        if value > most:
            best, most = option, value
    return best


@inner
def _write_envelope(memory: Workspace, count: int, lane: int, out: Floats) -> None:
    options, advantage, below = memory.options, memory.advantage, 0
    for node in range(count):
        out[node * LANES + lane] = options[_best(options, _OPTIONS, node, 0.0), node]
    for node in range(count):
        above = _best(options, _OPTIONS, node, 0.0)
        if node and above != below and options[above, node] > FORBIDDEN / 2:
            lead = options[above, node] - options[below, node]
            back = lead / (lead + options[below, node - 1] - options[above, node - 1])
            # A third option can be best for a stretch between the two nodes.
            between, memory.crossings[0] = _best(options, _OPTIONS, node, back), node
            for lower, upper in ((below, between), (between, above)):
                for near in range(max(node - 3, 0), min(node + 3, count)):
                    advantage[near * LANES + lane] = options[upper, near] - options[lower, near]
                correct_kinks(count, 0.0, 1 << lane, out, advantage, memory.crossings[:1])
        below = above


@inner
def decide_across_step(
    dates: Dates, ladders: Ladders, memory: Workspace, date: int, state: int, lowest_next: int, plane: int
) -> None:
    """Rewrites one state's values on `date`, from the parts that both dates have left in `memory.kept`."""
    low, options = dates.table[LOW, date], memory.options
    count = dates.table[HIGH, date] - low
    # A state below the next date's lowest is as good as that one, or must exercise now; see `open_state`.
    before, at_step = memory.kept[0, state, plane], memory.kept[1, max(state, lowest_next), plane]
    _set_exercise(dates, date, plane, ladders.quantities, before[2], options[_BEFORE_STEP:])
    _set_exercise(dates, date + 1, plane, ladders.quantities, at_step[2], options[_AT_STEP:])
    for node in range(count):
        options[_HOLD, node] = at_step[1, node]
        for option in range(_BEFORE_STEP if state < lowest_next and not ladders.saturating else 0):
            options[option, node] = FORBIDDEN
    row = block_at(memory, date, state // LANES) + plane * memory.rows + low
    _write_envelope(memory, count, state % LANES, from_vector(memory.values, row))


@inner
def record_across_step(
    dates: Dates, memory: Workspace, date: int, side: int, tie: float, region: Floats
) -> None:
    """Where the state just decided gains by exercising on one side before the step."""
    low, options = dates.table[LOW, date], memory.options
    count = dates.table[HIGH, date] - low
    for node in range(count):
        others = max(
            options[_best(options, _BEFORE_STEP, node, 0.0), node], options[_OPTIONS - 1 - side, node]
        )
        memory.advantage[node * LANES] = options[_BEFORE_STEP + side, node] - others
    for end in range(len(region)):
        region[end] = np.nan
    record_regions(memory.advantage, 0, low, count, tie, memory.work, region)
