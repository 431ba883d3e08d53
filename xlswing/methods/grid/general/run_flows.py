"""Probabilities carried forward through a run, under the policy of the sweep: its transpose."""

import numpy as np

from xlswing.contracts.description import DOWN, UP
from xlswing.core.arrays import Floats, Integers
from xlswing.core.jit import inner, kernel
from xlswing.methods.grid.general.rows import NEGLIGIBLE, add, copy, fill
from xlswing.methods.grid.general.segments import Segments, is_erratic, make_segments, search, survey
from xlswing.methods.grid.general.windows import HIGH, LEAST, LOW, MOVE, RunTerms, set_windows, widest_row
from xlswing.methods.grid.simd import LANES, broadcast, from_vector, load, store, zero_vectors
from xlswing.methods.grid.transition.matrices import Matrices, scratch_for, step_states

#: After the two sides, the sums hold the probability itself.
EVERY_PATH = 2


@inner
def _spread(out: Floats, position: float, factor: float, mass: Floats, width: int) -> None:
    """Adds to the one or two levels around a position."""
    share = position - int(position)
    add(out, int(position) * width, factor * (1 - share), mass, 0, width)
    if share:
        add(out, (int(position) + 1) * width, factor * share, mass, 0, width)


@inner
def _count(sums: Floats, side: int, moved: float, prices: Floats, vector: int) -> None:
    store(sums, 2 * side, load(sums, 2 * side) + moved)
    store(sums, 2 * side + 1, load(sums, 2 * side + 1) + moved * load(prices, vector))


@inner
def _follow_search(
    levels: Floats, knots: Floats, mass: Floats, prices: Floats, out: Floats, sums: Floats, memory: Segments
) -> None:
    """Moves one vector of cells on from the least move to the best. The arrays begin at that vector."""
    cells = memory.width * LANES
    for state in range(len(levels)):
        least, start = memory.windows[state, LEAST], levels[state] + memory.windows[state, MOVE + LEAST]
        for lane in range(LANES):
            chance, best = mass[state * cells + lane], memory.found[(2 * state + 1) * LANES + lane]
            if best == least or abs(chance) < NEGLIGIBLE:
                continue
            for position, factor in ((least, -chance), (best, chance)):
                at, share = int(position), position - int(position)
                out[at * cells + lane] += factor * (1 - share)
                out[(at + (share > 0)) * cells + lane] += factor * share
            move = knots[at] + share * (knots[at + (share > 0)] - knots[at]) - start
            sums[2 * LANES * (move < 0)] += chance * abs(move)
            sums[2 * LANES * (move < 0) + LANES] += chance * abs(move) * prices[lane]


@inner
def _make_moves(
    run: RunTerms,
    date: int,
    levels: Floats,
    knots: Floats,
    values: Floats,
    mass: Floats,
    out: Floats,
    covering: Floats,
    sums: Floats,
    memory: Segments,
) -> None:
    """Each probability makes its least move. What can cross a segment then does, if that is best."""
    width, windows, prices = memory.width, memory.windows, run.underlying[date]
    sides, (erratic, tie) = 1 + (run.rates[DOWN, date] > 0), survey(run, date, knots, values, memory, True)
    set_windows(run, date, levels, knots, windows)
    fill(out, 0, 0.0, len(knots) * width)
    for state in range(len(levels)):
        here, forced = from_vector(mass, state * width), windows[state, MOVE + LEAST]
        _spread(out, windows[state, LEAST], 1.0, here, width)
        for vector in range(width if forced else 0):
            _count(sums, int(forced < 0), abs(forced) * load(here, vector), prices, vector)
    for vector in range(width):
        total = broadcast(0.0)
        for knot in range(len(knots)):
            total = total + load(out, knot * width + vector)
        _count(sums, EVERY_PATH, total, prices, vector)
    for side in range(sides):
        # The running sum of this is the probability whose window covers the segment above each level.
        fill(covering, 0, 0.0, len(knots) * width)
        begin, end, sign = (LEAST, HIGH, 1.0) if side == UP else (LOW, LEAST, -1.0)
        for state in range(len(levels)):
            _spread(covering, windows[state, begin], 1.0, from_vector(mass, state * width), width)
            _spread(covering, windows[state, end], -1.0, from_vector(mass, state * width), width)
        shares = from_vector(memory.table, side * len(knots) * width)
        for vector in range(width):
            covered = moved = broadcast(0.0)
            for knot in range(1, len(knots)):
                at = knot * width + vector
                covered = covered + load(covering, at - width)
                flux = covered * load(shares, at)
                store(out, at - width, load(out, at - width) - sign * flux)
                store(out, at, load(out, at) + sign * flux)
                moved = moved + flux * (knots[np.uintp(knot)] - knots[np.uintp(knot - 1)])
            _count(sums, side, moved, prices, vector)
    for vector in range(width if erratic else 0):
        if is_erratic(memory, vector):
            search(levels, knots, values, memory, sides, vector, tie)
            here, moved_to = from_vector(mass, vector), from_vector(out, vector)
            _follow_search(levels, knots, here, from_vector(prices, vector), moved_to, sums, memory)


@inner
def _inner_product(first: Floats, second: Floats, vectors: int, found: Floats) -> float:
    total = broadcast(0.0)
    for vector in range(vectors):
        total = total + load(first, vector) * load(second, vector)
    store(found, 0, total)
    return ((found[0] + found[1]) + (found[2] + found[3])) + ((found[4] + found[5]) + (found[6] + found[7]))


@kernel
def roll_run_forward(
    run: RunTerms,
    matrices: Matrices,
    rows: tuple[int, int],
    earlier: Floats,
    later: Floats,
    record: Floats,
    record_at: Integers,
    probes: Matrices,
    probed: Floats,
) -> Floats:
    """From the probabilities `earlier`, before the first move, to those after the last, for some rows.

    Returns [date, side or EVERY_PATH, 2, lane], flat for each date and to be summed over the lanes: the
    expected move, and the expectation of it times the underlying. To `probed` [probe, date] is added the
    expectation of each of `probes` applied to the continuation.
    """
    most, dates = widest_row(run, *rows), len(run.base)
    memory = make_segments(most, matrices.planes, matrices.along.shape[1] * LANES)
    width = memory.width
    mass, moved, covering = zero_vectors(most * width), zero_vectors(most * width), zero_vectors(most * width)
    scratch, found = scratch_for(matrices), zero_vectors(1)
    sums = np.zeros((dates, 6 * LANES))
    for row in range(*rows):
        copy(
            mass,
            0,
            earlier,
            run.places[row, 0] * width,
            (run.spans[row, 0, 1] - run.spans[row, 0, 0]) * width,
        )
        for date in range(dates):
            levels = run.levels[run.spans[row, date, 0] : run.spans[row, date, 1]]
            knots = run.knots[run.spans[row, date + 1, 0] : run.spans[row, date + 1, 1]]
            values = record[(record_at[date] + run.places[row, date + 1]) * width * LANES :]
            _make_moves(run, date, levels, knots, values, mass, moved, covering, sums[date], memory)
            for turn in range(len(probed) + (date < dates - 1)):
                # One call serves the probes and then the step, since each call is compiled apart.
                probing = turn < len(probed)
                kind, source = (turn, values) if probing else (run.kinds[date + 1], moved)
                step_states(probes if probing else matrices, kind, source, mass, len(knots), scratch)
                if probing:
                    probed[turn, date] += _inner_product(moved, mass, len(knots) * width, found)
        copy(
            later,
            run.places[row, dates] * width,
            moved,
            0,
            (run.spans[row, dates, 1] - run.spans[row, dates, 0]) * width,
        )
    return sums
