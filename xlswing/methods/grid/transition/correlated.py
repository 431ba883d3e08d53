"""Several Gaussian factors on a grid.

The main axis is the factor X that most decides exercise. Its correlated partner L is kept as Z = L - b X,
with b chosen on each date so that the step into that date moves X and Z independently. A step is then a sum
over X, followed by a sum over Z whose centre depends on X. A third factor is independent of both.
"""

import math

import numpy as np

from xlswing.core.arrays import Flags, Floats, Integers
from xlswing.core.errors import refusal
from xlswing.methods.grid.simd import LANES
from xlswing.methods.grid.transition.axes import Axis
from xlswing.methods.grid.transition.factors import FADED, MOST_NODES, Factors, Resolution, surviving
from xlswing.methods.grid.transition.gaussian_steps import dated_sharpness
from xlswing.methods.grid.transition.matrices import Move
from xlswing.models import Model

_THIRD = 2
_MOST_PLANES = 160
#: A holder who must trade in any case chooses dates by the first factor, so the kinks lie across it. It
#: therefore leads unless the second has this many times its variance over a step.
_SHORT_PREFERENCE = 10.0
#: Between nodes, so that the price itself is smooth on the grid.
_WIDEST_LOG_STEP = 0.25


class CorrelatedFactors(Factors):
    def __init__(
        self, model: Model, times: Floats, order: tuple[int, ...] = (), leads: Floats | None = None
    ) -> None:
        """`order` is the model's factor on each axis, for a grid that was made for a nearby model."""
        super().__init__(model, times, leads)
        covariance = self.transition.covariance
        steps, self._totals = covariance(times[:-1], times[1:]), covariance(0 * times, times)
        if steps[_THIRD:, :_THIRD].any():
            raise refusal("model", model.name, "its third factor is correlated; correlate only the first two")
        self._speeds = np.array([factor.decay for factor in self.transition.gaussians])
        live = [factor for factor in range(len(steps)) if self._totals[factor, factor].any()]
        #: The share of each factor that is left by delivery, on the dates where that is most.
        self._seen = surviving(self._speeds, 0.0 if leads is None else float(np.quantile(leads, 0.25)))
        short, long = (np.median(steps[factor, factor]) * self._seen[factor] ** 2 for factor in (0, 1))
        short_leads = _SHORT_PREFERENCE * short >= long and 0 in live
        wanted = [factor for factor in ((0, 1, 2) if short_leads else (1, 0, 2)) if factor in live]
        self.order = (*order, *(factor for factor in wanted if factor not in order)) or (0,)
        if _THIRD in self.order[1:]:
            self.order = (*(factor for factor in self.order if factor != _THIRD), _THIRD)
        main, self._loadings = self.order[0], self.transition.weights(times)
        self._partner = 1 - main if main != _THIRD and 1 - main in self.order else None
        self.step_variances, self._shears = steps[main, main], np.zeros(len(times))
        variances = steps[self.order, self.order]
        fastest = self._speeds[:2].max() * np.diff(times)[1:].max(initial=0)
        self.shows_vol = bool(steps[0, 0].all()) and fastest < FADED
        self.vol_moves_planes = self._partner is not None and (main == 1 or bool(steps[0, 1].any()))
        if self._partner is not None:
            cross = steps[main, self._partner]
            # Where the main factor stands still, any shear will do.
            self._shears[1:] = cross / np.where(self.step_variances > 0, self.step_variances, np.inf)
            variances[1] = np.maximum(variances[1] - self._shears[1:] * cross, 0)
        decays = self.transition.remaining(np.diff(times))[[*self.order]]
        pulls = np.zeros((1, len(times) - 1))
        if self._partner is not None:
            pulls[0] = decays[1] * self._shears[:-1] - decays[0] * self._shears[1:]
        steps = np.vstack([variances, decays, pulls]).T
        scales = np.abs(steps).max(axis=0, initial=1e-300)
        rounded = (steps / scales).round(10)
        _, firsts, kinds = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
        self.kinds, self._kind_steps = kinds.ravel(), steps[firsts]

    def axes(self, resolution: Resolution) -> tuple[Axis, ...]:
        (density, tail, margin, _), main, totals = resolution, self.order[0], self._totals
        overall = math.sqrt(totals[main, main].max())
        if self.model.additive:
            size = max(float(abs(self.model.forwards(self.times[-1:]))[0]), 1e-3)
            tilts, widest = np.zeros_like(self._loadings), math.inf
        else:
            # Weighted by the price, a factor lies higher by its covariance with the log price.
            size, tilts, widest = 1.0, np.einsum("ijt,jt->it", totals, self._loadings), _WIDEST_LOG_STEP
        margin = max(margin, 1e-6) * size
        down, up = (max(tail * overall + max((sign * tilts[main]).max(), 0), margin) for sign in (-1, 1))
        still = max(margin / 100, 1e-6 * size)
        spacing = min(self._main_spacing(overall, density) if overall else still, widest / density)
        axes = [Axis.even(down, up, max(spacing, (down + up) / MOST_NODES), LANES)]
        # The step along the main factor has smoothed the value before any other is summed over.
        sharpness = min(0.8 * dated_sharpness(len(self.times)), 1.5)
        smoothed = math.sqrt(np.median(self.step_variances)) / sharpness
        for at, factor in enumerate(self.order[1:], start=1):
            density, tail = resolution.of_axis(at)
            shear = self._shears * (factor == self._partner)
            variances = (
                totals[factor, factor] - 2 * shear * totals[factor, main] + shear**2 * totals[main, main]
            )
            deviation = max(math.sqrt(max(variances.max(), 0)), 1e-9)
            tilt = tilts[factor] - shear * tilts[main]
            loading = float(abs(self._loadings[factor]).max()) or 1.0
            smooth = smoothed * self._seen[main] / self._seen[factor]
            spacing = min(deviation / 1.1, min(smooth, widest) / loading) / density
            down, up = ((tail - 0.4) * deviation + max((sign * tilt).max(), 0) for sign in (-1, 1))
            axes.append(Axis.even(down, up, max(spacing, (down + up) / _MOST_PLANES * max(2.5 / density, 1))))
        return tuple(axes)

    def moves(self, axes: tuple[Axis, ...], tail: float) -> list[Move]:
        moves, count, main = [], len(self.order), axes[0]
        in_logs = not self.model.additive
        for step in self._kind_steps:
            variances, decays, pull = step[:count], step[count:-1], step[-1]
            exponential = in_logs and self.order[0] != _THIRD
            along = main.gaussian(main.nodes * decays[0], variances[0], tail, exponential)
            across = []
            for at, axis in enumerate(axes[1:], start=1):
                partner = self.order[at] == self._partner
                pulled = pull * main.nodes if pull and partner else [0.0]
                means = np.add.outer(axis.nodes * decays[at], pulled)
                matrix = axis.gaussian(means.ravel(), variances[at], tail, in_logs and partner)
                across.append(matrix.reshape(*means.shape, -1).swapaxes(1, 2))
            moves.append(Move(along, tuple(across)))
        return moves

    def prices(self, axes: tuple[Axis, ...], places: Integers) -> Floats:
        central = self.central_prices(self.model, self.times[places])
        return self._on_cells(axes, central, self._on_axes(self._loadings[:, places], places))

    def _on_axes(self, shares: Floats, places: Integers) -> Floats:
        weights = shares[[*self.order]]
        if self._partner is not None:
            weights[0] += self._shears[places] * shares[self._partner]
        return weights

    def arrival_hessians(self, hessians: Floats, on_arrival: Flags) -> Floats:
        spans, main = np.diff(self.times), self.order[0]
        # [axis, factor, step]: how far each axis moves for a unit of each of the model's factors.
        moves = np.zeros((len(hessians), 2, len(spans)))
        moves[0, main] = 1.0
        if self.vol_moves_planes:
            moves[1, 1 - main] = 1.0
            moves[1, main] = -np.where(on_arrival, self._shears[1:], self._shears[:-1])
        moves /= np.where(on_arrival, 1.0, surviving(self._speeds[:2, None], spans))
        return np.einsum("ait,abt,bjt->ijt", moves, hessians, moves)

    def model_states(self, factors: Floats, place: int) -> Floats:
        states = np.zeros((len(self._speeds), factors.shape[1]))
        states[[*self.order]] = factors
        if self._partner is not None:
            states[self._partner] += self._shears[place] * factors[0]
        return states

    def coordinates(self, states: Floats, place: int) -> Floats:
        factors = states[[*self.order]]
        if self._partner is not None:
            factors[1] -= self._shears[place] * factors[0]
        return factors
