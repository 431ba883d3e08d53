"""What a chord between two states that are far apart misses of a smooth, concave value.

That is half the curvature times the variance of the mix. Beside a kink one of the two states has a huge
curvature that the stretch between them does not share, so their harmonic mean is taken.
"""

from typing import NamedTuple

import numpy as np

from xlswing.contracts.interpolation import Mixes, mixes
from xlswing.core.arrays import Floats, Integers
from xlswing.core.jit import kernel


class Chords(NamedTuple):
    """Along one coordinate of the listed states."""

    #: Each listed state's neighbours on both sides, and [side, state] the factors on the fall to them that
    #: give half its curvature. They are 0 at the end of a range.
    above: Mixes
    below: Mixes
    factors: Floats
    #: For each state before the choice: its first option, where options lead, and the variance of that mix.
    options: Integers
    where: Mixes
    variances: Floats


def chords_of(listed: Floats, spacings: tuple[float, ...], options: Integers, where: Mixes) -> list[Chords]:
    """For each coordinate that has a spacing, and in which some option leads between two listed states."""

    def mean(mix: Mixes, values: Floats) -> Floats:
        return np.add.reduceat(mix.weights * values[..., mix.states], mix.starts[:-1], axis=-1)

    found = []
    for axis, spacing in enumerate(spacings):
        if not spacing or not np.ptp(places := listed[axis] / spacing):
            continue
        step = spacing * (np.arange(len(listed)) == axis)[:, None]
        sides = mixes(listed, listed + step), mixes(listed, listed - step)
        moves = np.array([(mean(side, listed) - listed) / spacing for side in sides])
        inside = (abs(moves[:, axis]) > 0.2).all(axis=0)
        inside &= (abs(np.delete(moves, axis, axis=1)) < 1e-6).all(axis=(0, 1))
        distances = np.where(inside, abs(moves[:, axis]), 1.0)
        squares = [mean(side, places**2) - 2 * places * mean(side, places) + places**2 for side in sides]
        factors = inside / distances / np.where(inside, (squares / distances).sum(axis=0), 1.0)
        variances = (mean(where, places**2) - mean(where, places) ** 2)[options]
        found.append(Chords(sides[0], sides[1], factors, options, where, variances))
    return found


@kernel
def add_curvature(chords: Chords, later: Floats, earlier: Floats) -> None:
    """To the values `earlier` [state, cell], which a choice took from the chords of `later`."""
    cells, where = later.shape[1], chords.where
    radii, total = np.zeros(later.shape), np.empty(cells)
    for state in range(len(later)):
        for side, mix in enumerate((chords.above, chords.below)):
            for at in range(mix.starts[state], mix.starts[state + 1]):
                factor, other = chords.factors[side, state] * mix.weights[at], mix.states[at]
                for cell in range(cells):
                    radii[state, cell] += factor * (later[state, cell] - later[other, cell])
        for cell in range(cells):
            radii[state, cell] = 1 / max(radii[state, cell], 1e-200)
    for state in range(len(earlier)):
        first, stop = where.starts[chords.options[state]], where.starts[chords.options[state] + 1]
        if chords.variances[state] > 1e-9:
            total[:] = 0.0
            for at in range(first, stop):
                for cell in range(cells):
                    total[cell] += radii[where.states[at], cell]
            for cell in range(cells):
                earlier[state, cell] += chords.variances[state] * (stop - first) / total[cell]
