"""The Bellman step of a run, and backward induction over its dates.

From each level the holder may end anywhere in a window around it. `segments` says how the best end is found.
"""

from xlswing.contracts.description import DOWN
from xlswing.core.arrays import Floats, Integers
from xlswing.core.jit import inner, kernel
from xlswing.methods.grid.general.rows import BARRED, FORBIDDEN, copy, fill
from xlswing.methods.grid.general.segments import (
    Segments,
    between,
    is_erratic,
    make_segments,
    search,
    survey,
)
from xlswing.methods.grid.general.windows import HIGH, LEAST, LOW, MOVE, RunTerms, set_windows, widest_row
from xlswing.methods.grid.simd import LANES, bits_above, from_vector, load, pick, store, zero_vectors
from xlswing.methods.grid.transition.matrices import Matrices, scratch_for, step_states


@inner
def _best_moves(
    run: RunTerms, date: int, levels: Floats, knots: Floats, values: Floats, out: Floats, memory: Segments
) -> None:
    """The value at `levels`, from the continuation `values` at `knots`."""
    width, windows, unit, base = memory.width, memory.windows, memory.unit, run.base[date]
    sides, (erratic, tie) = 1 + (run.rates[DOWN, date] > 0), survey(run, date, knots, values, memory, False)
    set_windows(run, date, levels, knots, windows)
    for side in range(sides):
        sums = from_vector(memory.table, side * len(knots) * width)
        fill(sums, 0, 0.0, width)
        for at in range(width, len(knots) * width):
            store(sums, at, load(sums, at) + load(sums, at - width))
    ups, downs = memory.table, from_vector(memory.table, len(knots) * width)
    for vector in range(width if erratic else 0):
        if is_erratic(memory, vector):
            search(levels, knots, values, memory, sides, vector, tie)
            for state in range(len(levels)):
                store(out, state * width + vector, load(memory.found, 2 * state))
    for state in range(len(levels)):
        low, least, high = windows[state, LOW], windows[state, LEAST], windows[state, HIGH]
        best, forced = from_vector(out, state * width), windows[state, MOVE + LEAST]
        if windows[state, MOVE + HIGH] < windows[state, MOVE + LOW]:
            fill(best, 0, FORBIDDEN, width)
        elif not erratic and sides == 1 and least == int(least):
            here, taken = int(least) * width, base + forced
            for vector in range(width):
                gain = between(ups, high, width, vector) - load(ups, here + vector)
                store(best, vector, load(values, here + vector) + gain + taken * load(unit, vector))
        else:
            for vector in range(width):
                gain = between(ups, high, width, vector) - between(ups, least, width, vector)
                if sides > 1:
                    gain = gain + between(downs, least, width, vector) - between(downs, low, width, vector)
                if erratic and is_erratic(memory, vector):
                    value = load(best, vector)
                    value = pick(bits_above(value, BARRED), value, FORBIDDEN)
                else:
                    cash = abs(forced) * load(unit, width * (forced < 0) + vector)
                    value = between(values, least, width, vector) + cash
                store(best, vector, value + gain + base * load(unit, vector))


@kernel
def roll_run_back(
    run: RunTerms,
    matrices: Matrices,
    rows: tuple[int, int],
    later: Floats,
    earlier: Floats,
    record: Floats,
    record_at: Integers,
) -> None:
    """From the continuation `later` on the last date to the values `earlier` on the first, for some rows.

    Unless `record_at` is empty, each date's continuation is kept in `record`, from that state on.
    """
    most, dates = widest_row(run, *rows), len(run.base)
    memory = make_segments(most, matrices.planes, matrices.along.shape[1] * LANES)
    width = memory.width
    values, continuation = zero_vectors(most * width), zero_vectors(most * width)
    scratch = scratch_for(matrices)
    for row in range(*rows):
        count = run.spans[row, dates, 1] - run.spans[row, dates, 0]
        copy(continuation, 0, later, run.places[row, dates] * width, count * width)
        for date in range(dates - 1, -1, -1):
            levels = run.levels[run.spans[row, date, 0] : run.spans[row, date, 1]]
            knots = run.knots[run.spans[row, date + 1, 0] : run.spans[row, date + 1, 1]]
            if len(record_at):
                place = record_at[date] + run.places[row, date + 1]
                copy(record, place * width, continuation, 0, len(knots) * width)
            _best_moves(run, date, levels, knots, continuation, values, memory)
            for state in range(len(levels) if len(run.holding) else 0):
                for at in range(state * width, (state + 1) * width):
                    store(values, at, load(values, at) + run.holding[date] * levels[state])
            if date:
                step_states(matrices, run.kinds[date], values, continuation, len(levels), scratch)
            else:
                copy(earlier, run.places[row, 0] * width, values, 0, len(levels) * width)
