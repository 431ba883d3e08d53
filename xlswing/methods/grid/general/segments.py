"""What a run's Bellman step knows of each segment between two levels.

A segment's advantage is what a move gains by crossing it. Where the segments with an advantage all lie to one
side of the others, as they do if the value is concave, the best move crosses just those in its window. Its
gain is then a difference of two running sums, whatever the window's width. A vector of cells in which that
fails is erratic, and is searched. Either way each segment's kink is found once.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from xlswing.contracts.description import DOWN, UP
from xlswing.core.arrays import Floats, Integers
from xlswing.core.jit import inner, kernel
from xlswing.methods.grid.general.rows import BARRED, FORBIDDEN
from xlswing.methods.grid.general.windows import HIGH, LEAST, LOW, MOVE, RunTerms
from xlswing.methods.grid.kinks import SAMPLES, slot, weigh_kinks
from xlswing.methods.grid.simd import (
    LANES,
    bits_above,
    broadcast,
    from_vector,
    load,
    pick,
    store,
    zero_vectors,
)

#: Rows of `Segments.bits`: the cells before which a kink can be corrected, those in which the last segment
#: had an advantage, and the erratic ones.
_INNER, _LAST, _ERRATIC = range(3)


class Segments(NamedTuple):
    """Working memory. A row of cells is `width` vectors."""

    width: int
    #: [side, cell]: the cash of a unit moved.
    unit: Floats
    #: [side, level, cell]: what is kept of the segment below each level.
    table: Floats
    #: [row, word], with a bit for each cell.
    bits: Integers
    #: Each kink lies just before one of the table's cells.
    kinks: Integers
    records: Floats
    #: [level, field]: each level's window.
    windows: Floats
    #: [level, value or position]: a search's results, and its running maxima.
    found: Floats
    maxima: Floats


@kernel
def make_segments(levels: int, planes: int, nodes: int) -> Segments:
    width, room = planes * nodes // LANES, (levels * 6 * planes + 64) // LANES
    bits = np.zeros((3, (width + 7) // 8), np.int64)
    for cell in range(planes * nodes):
        if SAMPLES // 2 <= cell % nodes <= nodes - SAMPLES // 2:
            bits[_INNER, cell // 64] |= 1 << (cell % 64)
    return Segments(
        width,
        zero_vectors(2 * width),
        zero_vectors((2 * levels + 2) * width),
        bits,
        np.empty(room * LANES, np.int64),
        zero_vectors(room * SAMPLES),
        np.empty((levels, 2 * MOVE)),
        zero_vectors(2 * levels),
        zero_vectors(2 * levels),
    )


@inner
def is_erratic(memory: Segments, vector: int) -> bool:
    return (memory.bits[_ERRATIC, vector >> 3] >> (LANES * (vector & 7))) & 255 != 0


@inner
def _set_unit_cash(run: RunTerms, date: int, memory: Segments) -> float:
    """Returns the advantage below which two moves are a tie."""
    prices, width = run.underlying[date], memory.width
    memory.bits[_ERRATIC] = 0
    for vector in range(width):
        up = run.exposure[UP, date] * load(prices, vector) + run.cash[UP, date]
        down = run.exposure[DOWN, date] * load(prices, vector) + run.cash[DOWN, date]
        store(memory.unit, vector, up)
        store(memory.unit, width + vector, down)
        # With losses and a negative price, both ways can gain, and only one can be taken.
        if run.rates[DOWN, date] > 0 and bits_above(up + down, 0.0):
            memory.bits[_ERRATIC, vector >> 3] |= 1 << (LANES * (vector & 7))
    middle = abs(run.exposure[UP, date] * prices[len(prices) // 2]) + abs(run.cash[UP, date])
    return 10 * run.slack * middle


@inner
def survey(
    run: RunTerms, date: int, knots: Floats, values: Floats, memory: Segments, shares: bool
) -> tuple[int, float]:
    """Fills the table with each segment's advantage if it has one, or if `shares` with 1, and adds its kinks.

    Erratic vectors get the kinks alone. Returns their number, and the size of a tie.
    """
    width, table, bits, count = memory.width, memory.table, memory.bits, 0
    tie, sides, corrected = (
        _set_unit_cash(run, date, memory),
        1 + (run.rates[DOWN, date] > 0),
        run.corrected[date],
    )
    for side in range(sides):
        sign, cash, flip = 1.0 - 2.0 * side, from_vector(memory.unit, side * width), -side
        bits[_LAST] = -1
        for knot in range(1, len(knots)):
            lower, upper = from_vector(values, (knot - 1) * width), from_vector(values, knot * width)
            row, gap = (side * len(knots) + knot) * width, knots[np.uintp(knot)] - knots[np.uintp(knot - 1)]
            if lower[0] < BARRED or upper[0] < BARRED:
                bits[_ERRATIC] = -1
                continue
            before = 0
            for word in range(bits.shape[1]):
                gaining = 0
                for vector in range(8 * word, min(8 * word + 8, width)):
                    advantage = sign * (load(upper, vector) - load(lower, vector)) + gap * load(cash, vector)
                    above = bits_above(advantage, tie)
                    store(table, row + vector, pick(above, broadcast(1.0) if shares else advantage, 0.0))
                    gaining |= above << (LANES * (vector & 7))
                bits[_ERRATIC, word] |= (gaining ^ flip) & ~bits[_LAST, word]
                bits[_LAST, word] = gaining ^ flip
                changes, before = (gaining ^ (gaining << 1 | before)) & bits[_INNER, word], int(gaining < 0)
                while changes and corrected and count < len(memory.kinks):
                    after = 64 * word + trailing_zeros(changes)  # type: ignore[call-arg]
                    changes &= changes - 1
                    memory.kinks[np.uintp(count)] = row * LANES + after
                    for field in range(SAMPLES):
                        cell = np.uintp(after + field - SAMPLES // 2)
                        sample = sign * (upper[cell] - lower[cell]) + gap * cash[cell]
                        memory.records[np.uintp(slot(count, field))] = sample
                    count += 1
    erratic = 0
    for vector in range(width):
        if is_erratic(memory, vector):
            erratic += 1
            for level in range(sides * len(knots)):
                store(table, level * width + vector, broadcast(0.0))
    weigh_kinks(memory.records, count, shares)
    for kink in range(count):
        for field in range(4):
            cell = np.uintp(memory.kinks[np.uintp(kink)] - 2 + field)
            table[cell] += memory.records[np.uintp(slot(kink, field))]
    return erratic, tie


@inner
def between(values: Floats, position: float, width: int, vector: int) -> float:
    """One vector of `values` [level, cell], at a position that may lie between two levels."""
    at, share = int(position) * width + vector, position - int(position)
    lower = load(values, at)
    return lower + share * (load(values, at + width) - lower) if share else lower


@inner
def search(
    levels: Floats, knots: Floats, values: Floats, memory: Segments, sides: int, vector: int, tie: float
) -> None:
    """For one vector of cells, finds each level's best value and the position that has it.

    The value is linear between knots, so that is the least move, an end of the window, or a knot inside it.
    Windows overlap, so the best knot comes from running maxima: from each knot up to a split, and after it.
    """
    width, windows, found, maxima = memory.width, memory.windows, memory.found, memory.maxima
    for state in range(len(levels)):
        forced = windows[state, MOVE + LEAST]
        cash = abs(forced) * load(memory.unit, width * (forced < 0) + vector)
        store(found, 2 * state, between(values, windows[state, LEAST], width, vector) + cash)
        store(found, 2 * state + 1, broadcast(windows[state, LEAST]))
    for side in range(sides):
        sign, end = (1.0, HIGH) if side == UP else (-1.0, LOW)
        cash, begin, split, reached = sign * load(memory.unit, side * width + vector), 0, 0, 0
        most = place = broadcast(FORBIDDEN)
        for state in range(len(levels)):
            near, far = windows[state, LEAST], windows[state, end]
            if near == far:
                continue
            best = between(values, far, width, vector) + windows[state, MOVE + end] * cash
            position, first, stop = broadcast(far), int(min(near, far)) + 1, int(np.ceil(max(near, far)))
            if first < stop:
                if not begin <= first < split or stop < reached:
                    begin, split, reached, most = first, stop, stop, broadcast(FORBIDDEN)
                    for knot in range(stop - 1, first - 1, -1):
                        offer = load(values, knot * width + vector) + knots[np.uintp(knot)] * cash
                        better = bits_above(offer, most)
                        most, place = pick(better, offer, most), pick(better, knot, place)
                        store(maxima, 2 * knot, most)
                        store(maxima, 2 * knot + 1, place)
                    most = broadcast(FORBIDDEN)
                for knot in range(reached, stop):
                    offer = load(values, knot * width + vector) + knots[np.uintp(knot)] * cash
                    better = bits_above(offer, most)
                    most, place = pick(better, offer, most), pick(better, knot, place)
                reached, better = stop, bits_above(most, load(maxima, 2 * first))
                offer = pick(better, most, load(maxima, 2 * first)) - levels[state] * cash
                inside, better = (
                    pick(better, place, load(maxima, 2 * first + 1)),
                    bits_above(offer - tie, best),
                )
                best, position = pick(better, offer, best), pick(better, inside, position)
            better = bits_above(best - tie, load(found, 2 * state))
            store(found, 2 * state, pick(better, best, load(found, 2 * state)))
            store(found, 2 * state + 1, pick(better, position, load(found, 2 * state + 1)))
