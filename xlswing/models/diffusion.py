"""Any positive diffusion, dS = drift(t, S) S dt + vol(t, S) S dW. For Python only."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.core.errors import refusal
from xlswing.models.model import SPOT, Model
from xlswing.models.transition import Gaussian, Transition

_LONGEST_STEP = 1 / 500


@dataclasses.dataclass(frozen=True, kw_only=True)
class Diffusion(Model):
    """The price dS = drift(t, S) S dt + vol(t, S) S dW. Its state is ln(S / spot).

    Parameters
    ----------
    drift, vol
        Functions of a time in years and an array of prices.

    Examples
    --------
    >>> import xlswing
    >>> contract = xlswing.RightsContract(payoff="put", strike=100, maturity=1, exercise=12, rights=3)
    >>> model = xlswing.Diffusion(
    ...     spot=100, rate=0.05, drift=lambda t, s: 0.05, vol=lambda t, s: 0.3 * (s / 100) ** -0.25
    ... )
    >>> round(xlswing.price(contract, model).value, 2)
    28.2
    """

    name = "diffusion"

    spot: float = SPOT.field()
    drift: Callable[[float, Floats], Floats | float]
    vol: Callable[[float, Floats], Floats | float]

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.spot <= 0:
            raise refusal("spot", self.spot, "give a positive price")
        for name in ("drift", "vol"):
            if not callable(getattr(self, name)):
                raise refusal(name, getattr(self, name), "give a function of time and price")

    @property
    def transition(self) -> Transition:
        return Transition(
            gaussians=(Gaussian(),),
            covariance=lambda start, end: self.forwards(end),  # which refuses
            level=self.level,
            local=self.coefficients,
        )

    def level(self, times: Floats) -> Floats:
        return np.full(np.shape(times), math.log(self.spot))

    def coefficients(self, time: float, factor: Floats) -> tuple[Floats, Floats]:
        """The drift and the variance rate of ln(S / spot)."""
        prices = self.spot * np.exp(factor)
        drift, vol = (np.broadcast_to(f(time, prices), prices.shape) for f in (self.drift, self.vol))
        for name, values in (("drift", drift), ("vol", vol)):
            if not np.isfinite(values).all():
                raise refusal(
                    name, "a function", f"it is not finite at time {time:g}; make it so at every price"
                )
        return drift - vol**2 / 2, vol**2.0

    def forwards(self, times: Floats) -> Floats:
        raise refusal(
            "model", self.name, "this needs its forward prices, which have no closed form; use a named model"
        )

    def advance(self, state: Floats, start: float, end: float, random: np.random.Generator) -> Floats:
        return self.euler_steps(state[0], start, end, random)[0][None]

    def euler_steps(
        self, factor: Floats, start: float, end: float, random: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """The factor at `end`, and the move of W that took it there."""
        steps = max(math.ceil((end - start) / _LONGEST_STEP), 1)
        span, moved = (end - start) / steps, np.zeros(len(factor))
        for step in range(steps):
            drift, variance = self.coefficients(start + (step + 0.5) * span, factor)
            move = math.sqrt(span) * random.standard_normal(len(factor))
            factor, moved = factor + drift * span + np.sqrt(variance) * move, moved + move
        return factor, moved

    def aged(self, years: float) -> "Diffusion":
        return dataclasses.replace(
            super().aged(years),
            drift=lambda time, prices: self.drift(max(time + years, 0.0), prices),
            vol=lambda time, prices: self.vol(max(time + years, 0.0), prices),
        )
