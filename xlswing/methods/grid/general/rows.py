"""Operations on the cells of one state. Positions and widths count vectors of eight cells."""

from xlswing.core.arrays import Floats
from xlswing.core.jit import inner
from xlswing.methods.grid.simd import broadcast, load, store

#: The value of a state that has no way on. Any value below `BARRED` is that, less rounding.
FORBIDDEN, BARRED = -1e200, -1e100
#: Probabilities below this are dropped.
NEGLIGIBLE = 1e-13


@inner
def fill(out: Floats, to: int, value: float, width: int) -> None:
    for vector in range(width):
        store(out, to + vector, broadcast(value))


@inner
def copy(out: Floats, to: int, source: Floats, at: int, width: int) -> None:
    for vector in range(width):
        store(out, to + vector, load(source, at + vector))


@inner
def add(out: Floats, to: int, factor: float, source: Floats, at: int, width: int) -> None:
    for vector in range(width):
        store(out, to + vector, load(out, to + vector) + factor * load(source, at + vector))
