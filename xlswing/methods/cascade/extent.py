"""How far the factor X can stray from its start, and the nodes that cover that range."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.models import Model
from xlswing.models.transition import Jumps

#: Minus the log of a bound on the chance of leaving the range: 5.3 standard deviations of a normal law.
_RARITY = 14.0
_NARROWEST = 1e-6
#: Jumps that move the mean of X by more standard deviations than this are followed by a moving grid.
_MOST_DRIFT = 3.0
_SCOUTS, _SCOUT_STEPS, _SCOUT_MARGIN, _SCOUT_LIMIT = 256, 400, 1.8, 15.0


@dataclasses.dataclass(frozen=True)
class Extent:
    down: float
    up: float
    #: If finite, the spacing of the nodes is even up to about this distance from the start, and then grows.
    core: float = math.inf
    #: The speed at which the nodes move with X.
    drift: float = 0.0

    @property
    def width(self) -> float:
        return self.down + self.up

    def nodes(self, count: int, covered: Floats, pin: float) -> Floats:
        """`count` nodes in step with `pin`, and as many more as starts in `covered` need."""
        low, high = self._even(np.array([-self.down, self.up]))
        spacing = (high - low) / (count - 1)
        lowest, highest = self._even(np.array([covered.min() - self.down, covered.max() + self.up]))
        shift = math.remainder(self._even(np.array(pin)), spacing)
        first = min(max(round((low - shift) / spacing), 3 - count), -2)
        below, above = (math.ceil(extra / spacing) for extra in (low - lowest, highest - high))
        even = shift + spacing * np.arange(first - below, first + count + above)
        return even if self.core == math.inf else self.core * np.sinh(even / self.core)

    def _even(self, factors: Floats) -> Floats:
        return factors if self.core == math.inf else self.core * np.arcsinh(factors / self.core)


def find_extent(model: Model, maturity: float) -> Extent:
    transition = model.transition
    if transition.local:
        return _scouted(transition.local, maturity)
    times = np.linspace(0, maturity, 65)
    variance = float(transition.variance(times).max())
    if transition.jumps:
        return _bounded(transition.jumps, maturity, variance)
    unit = max(abs(float(model.level(np.array(maturity)))), 1.0) if model.additive else 1.0
    reach = max(math.sqrt(2 * _RARITY * variance), _NARROWEST * unit)
    return Extent(reach, reach)


def _bounded(jumps: Jumps, maturity: float, variance: float) -> Extent:
    """By Chernoff's bound, P(X > reach) <= E[exp(u X)] exp(-u reach) at the best u."""
    step = 1e-3 * min(1.0, *map(abs, jumps.exponent_range))
    near_zero = complex(jumps.exponent(np.array(1j * step)))
    mean, jump_variance = near_zero.imag / step, max(-2 * near_zero.real / step**2, 0.0)
    allowed = _MOST_DRIFT * math.sqrt(variance + jump_variance * maturity) / max(maturity, _NARROWEST)
    drift = mean - min(max(mean, -allowed), allowed)
    reaches = []
    for end in jumps.exponent_range:
        tilts = math.copysign(min(abs(end), 1e5), end) * np.geomspace(1e-6, 0.999, 1000)
        exponent = maturity * (jumps.exponent(tilts + 0j).real - drift * tilts) + variance * tilts**2 / 2
        reaches.append(float(np.nanmin((np.maximum(exponent, 0) + _RARITY) / np.abs(tilts))))
    # Even with jumps one way only and no diffusion, today's price needs nodes on both sides.
    least = 0.1 * max(reaches)
    return Extent(max(reaches[0], least), max(reaches[1], least), drift=drift)


def _scouted(coefficients: Callable[[float, Floats], tuple[Floats, Floats]], maturity: float) -> Extent:
    """From a fixed set of simulated paths, so that the range moves smoothly with the model."""
    random, span = np.random.default_rng(0), maturity / _SCOUT_STEPS
    paths = np.zeros((_SCOUT_STEPS + 1, 2 * _SCOUTS))
    for step in range(_SCOUT_STEPS):
        drift, variance = coefficients((step + 0.5) * span, paths[step])
        shocks = random.standard_normal(_SCOUTS)
        moved = paths[step] + drift * span + np.sqrt(variance * span) * np.append(shocks, -shocks)
        paths[step + 1] = np.clip(moved, -_SCOUT_LIMIT, _SCOUT_LIMIT)
    least, lower, median, upper, most = np.quantile(paths, [0, 0.25, 0.5, 0.75, 1], axis=1)
    down, up = (
        float(np.clip(np.max(sign * (median + _SCOUT_MARGIN * (end - median))), _NARROWEST, _SCOUT_LIMIT))
        for sign, end in ((-1, least), (1, most))
    )
    core = max(3 * float(np.abs([lower, upper]).max()), _NARROWEST)
    return Extent(max(down, core / 2), max(up, core / 2), core)
