"""The Bellman step of a choice between listed options, and its transpose."""

from typing import NamedTuple

import numpy as np

from xlswing.contracts.interpolation import Mixes
from xlswing.core.arrays import Flags, Floats, Integers
from xlswing.core.jit import inner, kernel
from xlswing.methods.grid.general.rows import BARRED, FORBIDDEN, NEGLIGIBLE, add, copy, fill
from xlswing.methods.grid.kinks import SAMPLES, slot, weigh_kinks
from xlswing.methods.grid.simd import LANES, bits_above, broadcast, load, pick, store, zero_vectors
from xlswing.methods.grid.transition.matrices import Matrices, scratch_for, step_states


class ChoiceTerms(NamedTuple):
    """A choice on a grid, with its cash discounted. The options of a state begin at `starts[state]`."""

    starts: Integers
    where: Mixes
    exposure: Floats
    cash: Floats
    underlying: Floats
    nodes: int
    corrected: bool


class Table(NamedTuple):
    """The options of some states, with their own cash as in `Options`."""

    starts: Integers
    where: Mixes
    bought: Floats
    exposure: Floats
    cash: Floats


class SeriesTerms(NamedTuple):
    """Choices on consecutive dates. Each array has a row for each date."""

    #: The first state of the date in the table and the one after its last, and its `Choice.unit`.
    spans: Integers
    units: Floats
    discounts: Floats
    underlying: Floats
    #: The kind of step that leads to the date, and whether its kinks are corrected.
    kinds: Integers
    corrected: Flags


@inner
def _rank(
    choice: ChoiceTerms, state: int, later: Floats, offers: Floats, best: Floats, picked: Floats
) -> float:
    """Fills `offers` [option, cell], their maximum and the option that has it. Returns the size of a tie."""
    width, where, first = len(choice.underlying) // LANES, choice.where, choice.starts[state]
    count, size = choice.starts[state + 1] - first, 0.0
    for option in range(count):
        exposure, cash = choice.exposure[first + option], choice.cash[first + option]
        for vector in range(width):
            store(offers, option * width + vector, exposure * load(choice.underlying, vector) + cash)
        for at in range(where.starts[first + option], where.starts[first + option + 1]):
            add(offers, option * width, where.weights[at], later, where.states[at] * width, width)
        middle = offers[option * width * LANES + width * LANES // 2]
        size = max(size, abs(cash), abs(middle) if middle > BARRED else 0.0)
    for vector in range(width):
        most, option_picked = broadcast(FORBIDDEN), broadcast(0.0)
        for option in range(count):
            offer = load(offers, option * width + vector)
            better = bits_above(offer - 1e-11 * size, most)
            most, option_picked = pick(better, offer, most), pick(better, option, option_picked)
        store(best, vector, most)
        store(picked, vector, option_picked)
    if best[0] < BARRED:
        fill(best, 0, FORBIDDEN, width)
    return 1e-11 * size


@inner
def _find_kinks(
    choice: ChoiceTerms,
    count: int,
    offers: Floats,
    picked: Floats,
    tie: float,
    kinks: Integers,
    records: Floats,
) -> int:
    """Walks the upper envelope between nodes. Each kink is its cell, the option left and the option taken."""
    cells, found = len(choice.underlying), 0
    for plane in range(0, cells, choice.nodes):
        for cell in range(plane + SAMPLES // 2, plane + choice.nodes - SAMPLES // 2 + 1):
            option = int(picked[np.uintp(cell - 1)])
            while option != picked[np.uintp(cell)] and found < len(kinks):
                following, earliest = -1, np.inf
                for other in range(count):
                    lead = offers[option * cells + cell - 1] - offers[other * cells + cell - 1]
                    gain = offers[other * cells + cell] - offers[option * cells + cell]
                    if gain > tie and lead / (abs(lead) + gain) < earliest:
                        following, earliest = other, lead / (abs(lead) + gain)
                if following < 0:
                    break
                kinks[found, 0], kinks[found, 1], kinks[found, 2] = cell, option, following
                for field in range(SAMPLES):
                    at = cell + field - SAMPLES // 2
                    records[slot(found, field)] = offers[following * cells + at] - offers[option * cells + at]
                found, option = found + 1, following
    return found


@kernel
def choose(choice: ChoiceTerms, later: Floats, earlier: Floats, moved: Floats) -> Floats:
    """With `moved` empty: fills `earlier` with each state's value, from the continuation `later`.

    Otherwise `earlier` holds probabilities, which are added to `moved` where they go. The result is then
    [option, 2]: its probability, and its expectation of the underlying.
    """
    cells, where, forward = len(choice.underlying), choice.where, len(moved) > 0
    width, most = cells // LANES, 1
    for state in range(len(choice.starts) - 1):
        most = max(most, choice.starts[state + 1] - choice.starts[state])
    offers, best, picked = zero_vectors(most * width), zero_vectors(width), zero_vectors(width)
    kinks, records = np.empty((cells, 3), np.int64), zero_vectors(width * SAMPLES)
    sums = np.zeros((len(choice.cash) * forward, 2))
    for state in range(len(choice.starts) - 1):
        first, count, found = choice.starts[state], choice.starts[state + 1] - choice.starts[state], 0
        here = earlier[state * cells : (state + 1) * cells]
        if forward and _is_empty(here):
            continue
        tie = _rank(choice, state, later, offers, best, picked)
        if choice.corrected and count > 1 and best[0] > BARRED:
            found = _find_kinks(choice, count, offers, picked, tie, kinks, records)
            weigh_kinks(records, found, forward)
        if not forward:
            for cell in range(cells):
                here[cell] = best[cell]
            for kink in range(found):
                for field in range(4):
                    here[kinks[kink, 0] - 2 + field] += records[slot(kink, field)]
            continue
        # The offers have served, and now hold the probability of each option.
        fill(offers, 0, 0.0, count * width)
        for cell in range(cells):
            offers[int(picked[cell]) * cells + cell] = here[cell]
        for kink in range(found):
            for field in range(4):
                cell = kinks[kink, 0] - 2 + field
                offers[kinks[kink, 1] * cells + cell] -= records[slot(kink, field)] * here[cell]
                offers[kinks[kink, 2] * cells + cell] += records[slot(kink, field)] * here[cell]
        for option in range(count):
            for cell in range(cells):
                sums[first + option, 0] += offers[option * cells + cell]
                sums[first + option, 1] += offers[option * cells + cell] * choice.underlying[cell]
            for at in range(where.starts[first + option], where.starts[first + option + 1]):
                add(moved, where.states[at] * width, where.weights[at], offers, option * width, width)
    return sums


@kernel
def discounted(
    table: Table, first: int, stop: int, unit: Floats, index: float, discount: float, amounts: Floats
) -> None:
    """Fills `amounts` [exposure or cash, option] for some options. A unit bought also pays `index`."""
    for option in range(first, stop):
        bought = table.bought[option]
        side = int(bought < 0)
        amounts[0, option] = discount * (table.exposure[option] + abs(bought) * unit[side, 0])
        amounts[1, option] = discount * (table.cash[option] + abs(bought) * unit[side, 1] - bought * index)


@kernel
def roll_choices_back(
    table: Table, series: SeriesTerms, matrices: Matrices, index: float, later: Floats, earlier: Floats
) -> None:
    """From the continuation `later` on the last date to the values `earlier` on the first."""
    cells, spans = series.underlying.shape[1], series.spans
    room = max((spans[:, 1] - spans[:, 0]).max() * cells, len(later)) // LANES
    values, continuation, scratch = zero_vectors(room), zero_vectors(room), scratch_for(matrices)
    amounts, nodes = np.empty((2, len(table.cash))), matrices.along.shape[1] * LANES
    copy(continuation, 0, later, 0, len(later) // LANES)
    for date in range(len(spans) - 1, -1, -1):
        starts = table.starts[spans[date, 0] : spans[date, 1] + 1]
        discounted(table, starts[0], starts[-1], series.units[date], index, series.discounts[date], amounts)
        prices, corrected = series.underlying[date], series.corrected[date]
        choice = ChoiceTerms(starts, table.where, amounts[0], amounts[1], prices, nodes, corrected)
        choose(choice, continuation, values if date else earlier, scratch[:0])
        if date:
            step_states(matrices, series.kinds[date], values, continuation, len(starts) - 1, scratch)


@inner
def _is_empty(chances: Floats) -> bool:
    largest = 0.0
    for cell in range(len(chances)):
        largest = max(largest, abs(chances[cell]))
    return largest < NEGLIGIBLE
