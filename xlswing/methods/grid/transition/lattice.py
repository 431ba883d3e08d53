"""A model on a grid of factors and times, ready for a sweep in either direction."""

import functools
import math

import numpy as np

from xlswing.core.arrays import Flags, Floats, Integers
from xlswing.methods.grid import work
from xlswing.methods.grid.transition.axes import Axis
from xlswing.methods.grid.transition.correlated import CorrelatedFactors
from xlswing.methods.grid.transition.factors import CertainPrices, Factors, OneFactor, Resolution, cell_values
from xlswing.methods.grid.transition.gaussian_steps import CORRECTABLE, RESOLVED
from xlswing.methods.grid.transition.matrices import Matrices, Move, banded, stepped
from xlswing.models import Model


def factors_of(
    model: Model, times: Floats, like: Factors | None = None, leads: Floats | None = None
) -> Factors:
    """`like` are the factors of a nearby model, whose axes these must fit."""
    leads = leads if like is None else like.leads
    if len(times) == 1 or isinstance(like, CertainPrices):
        return CertainPrices(model, times, leads)
    if model.transition.is_multi_factor:
        return CorrelatedFactors(model, times, getattr(like, "order", ()), leads)
    return OneFactor(model, times, leads)


class Lattice:
    """A place is the number of one of the times. A cell is one node of every axis."""

    def __init__(
        self, factors: Factors, resolution: Resolution, axes: tuple[Axis, ...] | None = None
    ) -> None:
        self.factors, self.resolution, self.axes = factors, resolution, axes or factors.axes(resolution)
        self.shape = tuple(len(axis.nodes) for axis in self.axes)
        self.cells = int(np.prod(self.shape))
        #: The cell where every factor starts.
        self.origin = int(np.ravel_multi_index([axis.origin for axis in self.axes], self.shape, order="F"))
        self._smoothing = np.sqrt(factors.smoothing(self.axes[0].spacing)) / self.axes[0].spacing

    def nearby(self, model: Model, times: Floats) -> "Lattice":
        """The same grid for slightly different terms.

        A factor that they switch on gets an axis of its own.
        """
        factors = factors_of(model, times, self.factors)
        wanted = factors.axes(self.resolution)
        if len(wanted) == len(self.axes):
            return Lattice(factors, self.resolution, self.axes)
        return Lattice(factors, self.resolution, (self.axes[0], *wanted[1:]))

    @property
    def is_certain(self) -> bool:
        return isinstance(self.factors, CertainPrices)

    @property
    def resolved(self) -> bool:
        """Whether every step spans enough nodes for the high order of convergence."""
        return bool((self._smoothing >= RESOLVED).all())

    @functools.cached_property
    def corrected(self) -> Flags:
        """For each place, whether the steps on both sides are smooth enough for its kinks to be corrected."""
        smooth = self._smoothing >= CORRECTABLE
        return np.append(False, smooth) & np.append(smooth, True)

    @property
    def nanoseconds(self) -> float:
        """About what one state costs on one date."""
        transition, nodes = self.factors.transition, self.shape[0]
        band = 2 * self.resolution.tail * float(self._smoothing.mean()) if len(self._smoothing) else 0.0
        band = nodes if transition.jumps else min(band + 14, nodes)
        mixed = sum(self.shape[1:]) if transition.spikes else 9 * (len(self.shape) - 1)
        return work.state_work(self.shape, band, mixed)

    @property
    def setup_nanoseconds(self) -> float:
        """About what its matrices and prices cost."""
        kinds = int(self.factors.kinds.max(initial=0)) + 1
        return work.setup_work(self.shape, kinds, len(self.factors.times))

    @functools.cached_property
    def _moves(self) -> list[Move]:
        moves = self.factors.moves(self.axes, self.resolution.tail + 0.3)
        if self.factors.leads is not None:
            main, *further = map(np.eye, self.shape)
            moves.append(Move(main, tuple(each[:, :, None] for each in further)))
        return moves

    def kinds_into(self, places: Integers) -> Integers:
        """The kind of step to each place from the one before it. A last kind stands still."""
        kinds = self.factors.kinds
        still = int(kinds.max(initial=0)) + 1
        return np.append(0, np.where(np.diff(places), np.append(kinds, 0)[places[:-1]], still))

    @functools.cached_property
    def backward(self) -> Matrices:
        return banded(self._moves)

    @functools.cached_property
    def forward(self) -> Matrices:
        return banded(self._moves, forward=True)

    def carried(self, values: Floats, source: int, target: int) -> Floats:
        """Values [state, cell] taken back to an earlier place, or probabilities on to a later one."""
        kinds = self.factors.kinds
        for kind in kinds[target:source][::-1].tolist():
            values = stepped(self.backward, kind, values)
        for kind in kinds[source:target].tolist():
            values = stepped(self.forward, kind, values)
        return values

    def likely_cells(self, place: int) -> Flags:
        """Those that the factors have a chance worth counting to be in."""
        least = math.exp(-((self.resolution.tail - 0.3) ** 2) / 2)
        return abs(self._chances[place]) > least * self._chances[place].max()

    @functools.cached_property
    def _chances(self) -> Floats:
        """[place, cell]"""
        chances = np.zeros((len(self.factors.times), self.cells))
        chances[0, self.origin] = 1.0
        for place in range(1, len(chances)):
            chances[place] = self.carried(chances[place - 1 : place], place - 1, place)
        return chances

    @property
    def strike_spacing(self) -> float:
        """How far apart strikes can be for interpolation, in the units of the main factor."""
        return 1.2 * self.axes[0].spacing

    def model_states(self, place: int) -> Floats:
        """[factor, cell]"""
        return self.factors.model_states(cell_values(self.axes), place)


def lagrange_weights(places: Floats, count: int, points: int) -> tuple[Integers, Floats]:
    """The nearest `points` of `count` even nodes, and their weights, as [place, point]."""
    points = min(points, count)
    first = np.clip(np.floor(places).astype(np.int64) - (points - 1) // 2, 0, count - points)
    gaps, weights = places - first - np.arange(points)[:, None], np.ones((points, len(places)))
    weights[1:] = np.cumprod(gaps[:-1] / np.arange(1, points)[:, None], axis=0)
    weights[:-1] *= np.cumprod(gaps[:0:-1] / -np.arange(1, points)[:, None], axis=0)[::-1]
    return first[:, None] + np.arange(points), weights.T
