"""The choice between holding and exercising, with its kink put where it belongs between nodes."""

from typing import NamedTuple

import numpy as np

from xlswing.core.arrays import Floats, Integers
from xlswing.core.jit import inner
from xlswing.methods.grid.kinks import cubic_root, smoothed, value_weights
from xlswing.methods.grid.simd import LANES, bits_above, broadcast, larger, load, pick, shift_in, store


class BlockChoice(NamedTuple):
    """One block of states on one date. Each array starts at the first node kept."""

    hold: Floats
    #: What exercise leaves, in this block and in the one above.
    after: Floats
    above: Floats
    #: The cash from an exercise, on the first side and on any second.
    cash: Floats
    other_cash: Floats
    nodes: int
    #: The advantage below which holding and exercising are a tie, and a bit for each lane that matters.
    tie: float
    live: int


@inner
def _choose(
    choice: BlockChoice, stride: float, two_sided: bool, out: Floats, advantage: Floats, crossings: Integers
) -> int:
    """Writes the better of holding and exercising, and each side's advantage as [side, node].

    Exercise leads `stride` of the way to the next lane. Returns how many entries of `crossings` now name a
    place in `advantage` where a live lane changes its mind.
    """
    hold, after, above, cash, other_cash, count, tie, live = choice
    found, before, other_before = 0, 0, 0
    for node in range(count):
        held, left = load(hold, node), load(after, node)
        following = shift_in(left, load(above, node))
        left = following if stride == 1 else (1 - stride) * left + stride * following
        if two_sided:
            # One side always gains, so this changes no value; it gives a forced exercise its kink.
            held = larger(held, left)
        taken = left + cash[node]
        best, edge = larger(held, taken), taken - held
        store(advantage, node, edge)
        now = bits_above(edge, tie) & live
        if now != before:
            crossings[np.uintp(found)] = node
            found, before = found + 1, now
        if two_sided:
            taken = left + other_cash[node]
            best, edge = larger(best, taken), taken - held
            store(advantage, count + node, edge)
            now = bits_above(edge, tie) & live
            if now != other_before:
                crossings[np.uintp(found)] = count + node
                found, other_before = found + 1, now
        store(out, node, best)
    return found


@inner
def correct_kinks(
    count: int, tie: float, live: int, out: Floats, advantage: Floats, crossings: Integers
) -> None:
    """The first three are as in `BlockChoice`."""
    for place in crossings:
        at = place if place < count else place - count
        if at < 2 or at > count - 2:
            continue
        d1, d2 = load(advantage, place - 1), load(advantage, place)
        rising = bits_above(d2, tie)
        crossing = (bits_above(d1, tie) ^ rising) & live
        d0, d3 = load(advantage, place - 2), load(advantage, place + 1)
        s, slope, bend, third = cubic_root(d0, d1, d2, d3)
        if 2 < at < count - 2:
            # Fourth differences keep the correction from jumping as a root passes a node, for bumped prices.
            lower = load(advantage, place - 3) + d3 - 4.0 * (d0 + d2) + 6.0 * d1
            upper = load(advantage, place + 2) + d0 - 4.0 * (d1 + d3) + 6.0 * d2
            slope, third = smoothed(s, slope, third, lower, upper)
        w0, w1, w2, w3 = value_weights(s, slope, bend, third, pick(rising, 1.0, -1.0))
        store(out, at - 2, load(out, at - 2) + pick(crossing, w0, 0.0))
        store(out, at - 1, load(out, at - 1) + pick(crossing, w1, 0.0))
        store(out, at, load(out, at) + pick(crossing, w2, 0.0))
        store(out, at + 1, load(out, at + 1) + pick(crossing, w3, 0.0))


@inner
def decide(
    choice: BlockChoice,
    stride: float,
    waits: bool,
    two_sided: bool,
    corrected: bool,
    out: Floats,
    advantage: Floats,
    crossings: Integers,
) -> None:
    # Passed as constants, the usual cases get loops of their own, with no tests in them.
    if stride == 1 and not (waits or two_sided):
        _, after, above, cash, _, nodes, tie, live = choice
        found = _choose(
            BlockChoice(after, after, above, cash, cash, nodes, tie, live),
            1.0,
            False,
            out,
            advantage,
            crossings,
        )
    elif stride == 1 and not two_sided:
        found = _choose(choice, 1.0, False, out, advantage, crossings)
    else:
        found = _choose(choice, stride, two_sided, out, advantage, crossings)
    if corrected:
        correct_kinks(choice.nodes, choice.tie, choice.live, out, advantage, crossings[:found])


@inner
def _crossing(advantage: Floats, at: int, node: int, count: int, cell: Floats) -> float:
    """Where the advantage changes sign between `node` - 1 and `node`."""
    d1, d2 = advantage[at + (node - 1) * LANES], advantage[at + node * LANES]
    d0 = advantage[at + (node - 2) * LANES] if node >= 2 else 2 * d1 - d2
    d3 = advantage[at + (node + 1) * LANES] if node <= count - 2 else 2 * d2 - d1
    store(cell, 0, cubic_root(broadcast(d0), broadcast(d1), broadcast(d2), broadcast(d3))[0])
    return node - 1 + cell[0]


@inner
def record_regions(
    advantage: Floats, at: int, low: int, count: int, tie: float, cell: Floats, region: Floats
) -> None:
    """The two stretches of nodes where one state gains most by exercise, as (from, to, from, to).

    `region` comes filled with NaN. A stretch that meets the edge of the grid is open there.
    """
    best, second, total, begin = 0.0, 0.0, 0.0, 0
    for node in range(count + 1):
        edge = advantage[at + node * LANES] if node < count else 0.0
        if edge > tie:
            begin = node if total == 0 else begin
            total += edge
        elif total > 0:
            if total > second:
                slot = 0 if total > best else 2
                if slot == 0:
                    region[2], region[3] = region[0], region[1]
                best, second = max(best, total), min(best, total)
                region[slot] = -np.inf if begin == 0 else low + _crossing(advantage, at, begin, count, cell)
                region[slot + 1] = (
                    np.inf if node == count else low + _crossing(advantage, at, node, count, cell)
                )
            total = 0.0
