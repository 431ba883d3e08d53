"""The grid of a backtest: cheap enough to solve hundreds of times, and smooth enough for a hedge."""

import math
from collections.abc import Iterator

from xlswing.methods.grid.general.accuracy import Grids
from xlswing.methods.grid.general.sweep import Program, Sweep
from xlswing.methods.grid.transition.factors import GROWTH
from xlswing.methods.grid.transition.lattice import Lattice

#: In nanoseconds. A sweep with less work than this gains little from a coarser grid.
_SLIGHT_WORK = 1e7
#: A step that uses up less than this share of what is allowed is taken without trying the others.
_SLIGHT_CHANGE = 0.25
_FINENESSES, _MOST_LEVELS = range(2, -3, -1), 3
#: Standard deviations. Each sweep starts at the lattice's centre, and its policy is read only near there.
_LEAST_TAIL = 3.1


def _work(sweep: Sweep, grids: Grids) -> float:
    return sweep.program.description.size * sweep.lattice.nanoseconds * grids.indexes(sweep.lattice)


def _coarser(sweep: Sweep, grids: Grids) -> Iterator[Sweep]:
    """With shorter tails, with each axis a level coarser, and with the next fewer states."""
    contract, lattice, size = sweep.contract, sweep.lattice, sweep.program.description.size
    resolution, further = lattice.resolution, len(lattice.axes) - 1
    offsets = resolution.offsets or (0,) * further
    wanted = [resolution._replace(tail=min(resolution.tail, _LEAST_TAIL))]
    for axis in range(further):
        if offsets[axis] > -_MOST_LEVELS:
            lower = tuple(offset - (at == axis) for at, offset in enumerate(offsets))
            wanted.append(resolution._replace(offsets=lower))
    finer = tuple(offset + 1 for offset in offsets)
    for each in (*wanted, resolution._replace(density=resolution.density / GROWTH, offsets=finer)):
        coarse = Lattice(lattice.factors, each)
        # Kinks that go uncorrected make the hedges rough, whatever the value.
        if coarse.cells < lattice.cells and coarse.corrected.sum() >= lattice.corrected.sum():
            yield Sweep(contract, sweep.program, coarse)
    fewer = (grids.described(fineness, 2 * size) for fineness in _FINENESSES)
    if description := next((each for each in fewer if each and each.size < 0.9 * size), None):
        yield Sweep(contract, Program(contract, description), lattice)


def coarsened(sweep: Sweep, tolerance: float) -> Sweep:
    """Takes steps whose changes in value add up to no more than `tolerance`, the least change first."""
    grids = Grids(sweep.contract, sweep.model, tolerance)
    left = grids.allowed(sweep.value)
    while _work(sweep, grids) > _SLIGHT_WORK:
        changes = {}
        for each in _coarser(sweep, grids):
            changes[each] = abs(each.value - sweep.value)
            if changes[each] < _SLIGHT_CHANGE * left:
                break
        if min(changes.values(), default=math.inf) > left:
            break
        sweep = min(changes, key=changes.__getitem__)
        left -= changes[sweep]
    return sweep
