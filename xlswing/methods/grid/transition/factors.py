"""A model's transition as factors on a grid: its axes, its steps, and the price on each cell."""

import abc
import math
from typing import NamedTuple

import numpy as np

from xlswing.core.arrays import Flags, Floats, Integers
from xlswing.methods.grid.simd import LANES
from xlswing.methods.grid.transition.axes import Axis, centred_stencil
from xlswing.methods.grid.transition.gaussian_steps import dated_sharpness, distinct_steps
from xlswing.methods.grid.transition.jump_steps import blur_rate, jump_weights, step_blur, tail_reach
from xlswing.methods.grid.transition.matrices import Move
from xlswing.methods.grid.transition.spike_steps import mixing_matrix, spike_levels
from xlswing.models import Model

#: A step's matrix is built whole, so the main axis has no more nodes than this.
MOST_NODES = 3000
#: Each level of refinement has this many times the nodes of the last.
GROWTH = 1.35
#: After this many lifetimes, a factor's start leaves too small a trace to measure.
FADED = 8.0
WIDEST_LOG_PRICE = 150.0
#: Spikes have a long tail, and cutting it short costs far more than spacing their nodes widely. So their axis
#: reaches this much further than a Gaussian one.
_SPIKE_TAIL, _SPIKE_DENSITY = 1.0, 4.2


class Resolution(NamedTuple):
    #: Nodes to a standard deviation, as a multiple of the usual number.
    density: float
    #: Standard deviations covered.
    tail: float
    #: The least distance that the main factor covers on each side, as a share of the price.
    margin: float = 0.0
    #: How many levels finer each further axis is than the main one; none if not given.
    offsets: tuple[int, ...] = ()

    def of_axis(self, axis: int) -> tuple[float, float]:
        """The density and the tail of a further axis."""
        offset = self.offsets[axis - 1] if axis <= len(self.offsets) else 0
        return self.density * GROWTH**offset, max(self.tail + 0.25 * offset, 3.2)


class Factors(abc.ABC):
    """On `times`, which begin with today. The first axis is the main one, along which kinks are corrected."""

    #: For each step: the variance of the main factor's Gaussian part, and which kind of step it is.
    step_variances: Floats
    kinds: Integers

    def __init__(self, model: Model, times: Floats, leads: Floats | None = None) -> None:
        """With notice, `leads` are how long before its delivery each date is decided."""
        self.model, self.transition, self.times, self.leads = model, model.transition, times, leads

    @abc.abstractmethod
    def axes(self, resolution: Resolution) -> tuple[Axis, ...]: ...

    @abc.abstractmethod
    def moves(self, axes: tuple[Axis, ...], tail: float) -> list[Move]:
        """One for each kind of step."""

    @abc.abstractmethod
    def prices(self, axes: tuple[Axis, ...], places: Integers) -> Floats:
        """[place, cell] at some of the times."""

    @abc.abstractmethod
    def model_states(self, factors: Floats, place: int) -> Floats:
        """The model's own state, as its paths have it, from the value of each axis's factor."""

    @abc.abstractmethod
    def coordinates(self, states: Floats, place: int) -> Floats:
        """The inverse of `model_states`."""

    def forwards(self, axes: tuple[Axis, ...], places: Integers, dates: Floats) -> Floats:
        """[date, cell]: the forward for each of `dates`, as seen at its place."""
        shares, central = self.outlook(self.model, places, dates)
        return self._on_cells(axes, central, self._on_axes(shares, places))

    def outlook(self, model: Model, places: Integers, dates: Floats) -> tuple[Floats, Floats]:
        """Of this model or a nearby one: each factor's share in those forwards, and them with all at 0."""
        shares, convexity = model.transition.outlook(self.times[places], dates)
        return shares, model.forwards(dates) * np.exp(-convexity)

    def _on_axes(self, shares: Floats, places: Integers) -> Floats:
        """[axis, date] from the shares [factor, date] of the model's factors."""
        return shares

    def _on_cells(self, axes: tuple[Axis, ...], central: Floats, weights: Floats) -> Floats:
        prices = central[:, None]
        for axis, own in zip(axes, weights, strict=False):
            moves, before = np.outer(own, axis.nodes)[:, :, None], prices[:, None]
            moved = moves + before if self.model.additive else np.exp(moves) * before
            prices = moved.reshape(len(central), -1)
        return prices

    #: Whether `vol` moves a factor that has an axis, and whether it moves the second axis too.
    shows_vol = vol_moves_planes = False

    def step_covariances(self, model: Model) -> Floats:
        """[factor, factor, step] of this model or a nearby one, for the factors that `vol` moves."""
        return model.transition.covariance(self.times[:-1], self.times[1:])[:2, :2]

    def arrival_hessians(self, hessians: Floats, on_arrival: Flags) -> Floats:
        """Turns second derivatives along the axes into those in the model's factors as each step ends."""
        return hessians

    def central_prices(self, model: Model, times: Floats) -> Floats:
        """Of this model or a nearby one, with every factor at 0."""
        return model.level(times) if model.additive else np.exp(model.level(times))

    def smoothing(self, spacing: float) -> Floats:
        """For each step, the variance of a diffusion that smooths the grid's shortest wave as much."""
        return self.step_variances

    def _main_spacing(self, overall: float, density: float) -> float:
        """The shortest step is resolved unless it is far shorter than the others."""
        variances = self.step_variances[int(len(self.step_variances) > 2) :]
        typical = math.sqrt(variances.mean())
        shortest = max(math.sqrt(self.step_variances.min()), 0.4 * typical, 3e-4 * overall)
        # With fast reversion every date has the same kinks, so nothing averages.
        sharpness = max(dated_sharpness(len(self.times)), 3.4 * typical / overall if overall else 0.0)
        return shortest / (sharpness * density)


def surviving(decay: float | Floats, spans: float | Floats) -> Floats:
    """The share of a factor that is left after each span, kept clear of 0."""
    return np.exp(-np.minimum(decay * spans, FADED))


def cell_values(axes: tuple[Axis, ...]) -> Floats:
    """[axis, cell]. The main axis runs fastest."""
    grids = np.meshgrid(*(axis.nodes for axis in axes[::-1]), indexing="ij")
    return np.array([grid.ravel() for grid in grids[::-1]])


class CertainPrices(Factors):
    """Prices that follow a model's forwards exactly. Every node is alike."""

    def __init__(self, model: Model, times: Floats, leads: Floats | None = None) -> None:
        super().__init__(model, times, leads)
        self.step_variances, self.kinds = np.zeros(len(times) - 1), np.zeros(len(times) - 1, np.int64)

    def axes(self, resolution: Resolution) -> tuple[Axis, ...]:
        return (Axis.even(0, 0, 1.0, LANES),)

    def moves(self, axes: tuple[Axis, ...], tail: float) -> list[Move]:
        return [Move(np.eye(LANES))]

    def prices(self, axes: tuple[Axis, ...], places: Integers) -> Floats:
        return self.model.forwards(self.times[places])[:, None].repeat(LANES, axis=1)

    def outlook(self, model: Model, places: Integers, dates: Floats) -> tuple[Floats, Floats]:
        return np.zeros((model.factors, len(dates))), model.forwards(dates)

    def step_covariances(self, model: Model) -> Floats:
        return np.zeros((1, 1, len(self.times) - 1))

    def central_prices(self, model: Model, times: Floats) -> Floats:
        return model.forwards(times)

    def model_states(self, factors: Floats, place: int) -> Floats:
        return np.zeros((self.model.factors, factors.shape[1]))

    def coordinates(self, states: Floats, place: int) -> Floats:
        return 0 * states[:1]


class OneFactor(Factors):
    """A diffusion with or without jumps, and with spikes on a second axis."""

    def __init__(self, model: Model, times: Floats, leads: Floats | None = None) -> None:
        super().__init__(model, times, leads)
        self._spans, self._decay = np.diff(times), self.transition.gaussians[0].decay
        self.step_variances = self.step_covariances(model)[0, 0]
        self._variances = self.transition.variance(times)
        fades = self._decay * self._spans[1:].max(initial=0) >= FADED
        self.shows_vol = bool(self.step_variances.all()) and not fades
        self.kinds, self._kind_spans, self._kind_variances = distinct_steps(self._spans, self.step_variances)

    def axes(self, resolution: Resolution) -> tuple[Axis, ...]:
        model, (density, tail, margin, _) = self.model, resolution
        overall = math.sqrt(self._variances.max())
        down = up = tail * overall
        if model.has_jumps:
            reaches = tail_reach(model, self.times[-1:], self._variances[-1:], tail - 0.6)
            # Far enough out the value is linear in the price. Even within hours, a jump can reach a kink.
            spread = math.sqrt(overall**2 + blur_rate(model, 100.0) * self.times[-1])
            down, up = (min(float(reach[0]), tail * max(6 * spread, 0.15), 12.0) for reach in reaches)
        elif not model.additive:
            # Weighted by the price, as a call's value is, the factor lies higher by its variance.
            up = min(up + overall**2, WIDEST_LOG_PRICE)
        size = max(float(abs(model.forwards(self.times[-1:]))[0]), 1e-3) if model.additive else 1.0
        down, up = (max(reach, margin * size, 1e-6 * size) for reach in (down, up))
        spacing = self._main_spacing(overall, density) if overall else 0.0
        if model.has_jumps:
            span, variance = float(np.median(self._spans)), float(np.median(self.step_variances))
            sharpness = dated_sharpness(len(self.times))
            spacing = step_blur(model, variance, span, sharpness) / (sharpness * density)
        spacing = spacing or (down + up) / (200 * density)
        # The price itself must be smooth on the grid.
        spacing = spacing if model.additive else min(spacing, 0.25 / density)
        main = Axis.even(down, up, max(spacing, (down + up) / MOST_NODES * max(2.5 / density, 1)), LANES)
        if self.transition.spikes is None:
            return (main,)
        density, tail = resolution.of_axis(1)
        step = math.sqrt(self.step_variances.mean())
        heights = spike_levels(
            self.transition.spikes, self.times[-1], step, tail + _SPIKE_TAIL, _SPIKE_DENSITY * density
        )
        return (main, Axis(heights, 0, is_even=False)) if len(heights) > 1 else (main,)

    def arrival_hessians(self, hessians: Floats, on_arrival: Flags) -> Floats:
        return hessians / np.where(on_arrival, 1.0, surviving(self._decay, self._spans) ** 2)

    def smoothing(self, spacing: float) -> Floats:
        return self.step_variances + self._spans * blur_rate(self.model, spacing)

    def moves(self, axes: tuple[Axis, ...], tail: float) -> list[Move]:
        model, main = self.model, axes[0]
        if model.has_jumps:
            stencils = jump_weights(model, self._kind_spans, main.spacing, len(main.nodes), tail)
            along = []
            for (offset, jumps), variance in zip(stencils, self._kind_variances, strict=True):
                first, gaussian = centred_stencil(variance, main.spacing, tail)
                firsts = np.arange(len(main.nodes)) + first + offset
                along.append(main.matrix(np.convolve(gaussian, jumps)[None], firsts, True))
        else:
            along = [
                main.gaussian(main.nodes * math.exp(-self._decay * span), variance, tail, not model.additive)
                for span, variance in zip(self._kind_spans, self._kind_variances, strict=True)
            ]
        spikes = self.transition.spikes
        if spikes is None or len(axes) == 1:
            return list(map(Move, along))
        spans = self._kind_spans.round(12).tolist()
        mixing = {span: mixing_matrix(spikes, span, axes[1].nodes)[:, :, None] for span in set(spans)}
        return [Move(matrix, (mixing[span],)) for matrix, span in zip(along, spans, strict=True)]

    def prices(self, axes: tuple[Axis, ...], places: Integers) -> Floats:
        levels, factors = self.transition.level(self.times[places]), cell_values(axes).sum(axis=0)
        if self.model.additive:
            return np.add.outer(levels, factors)
        return np.outer(np.exp(levels), np.exp(factors))

    def model_states(self, factors: Floats, place: int) -> Floats:
        return np.vstack([factors, np.zeros((self.model.factors - len(factors), factors.shape[1]))])

    def coordinates(self, states: Floats, place: int) -> Floats:
        return states
