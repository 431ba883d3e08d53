"""Models whose price is a known function of time and of one factor X, which starts at zero:

    dX = -decay X dt + vol(t) dW + dJ,      S = exp(level(t) + X),   or level(t) + X if additive.

J is a pure-jump Levy process, present only if decay is 0. `level` makes E[S(t)] the forward price. Starting
from another spot price is starting X elsewhere, so one solve in X prices every spot.
"""

import abc
import dataclasses
import math

import numpy as np

from xlswing.core.arrays import Complexes, Floats
from xlswing.core.curves import Curve, highest_of, values_at
from xlswing.core.errors import refusal
from xlswing.models.gaussian import decayed_integral
from xlswing.models.model import FORWARD, SPOT, VOL
from xlswing.models.quoted import QuotedModel
from xlswing.models.transition import Gaussian, Jumps, Transition


def highest_vol(decay: float) -> float:
    """Fast reversion goes with a high volatility, so the limit is on the spread that it leaves."""
    return min(max(10, 2 * math.sqrt(2 * decay)), 100)


@dataclasses.dataclass(frozen=True, kw_only=True)
class FactorModel(QuotedModel):
    spot: float | None = SPOT.field(None)
    vol: float | Curve = VOL.field(None)
    forward: float | Curve | None = FORWARD.field(None)

    def __post_init__(self) -> None:
        super().__post_init__()
        name, price = ("spot", self.spot) if self.forward is None else ("forward", self.forward)
        if price is None:
            raise refusal("spot", None, "give today's price, or a forward curve")
        if self.additive:
            return
        lowest = price.extremes[0] if isinstance(price, Curve) else price
        if lowest < 1e-15:
            remedy = "give a positive price, or use model mean-reverting with dynamics=normal"
            raise refusal(
                f"a value of the {name} curve" if isinstance(price, Curve) else name, lowest, remedy
            )
        highest = highest_of(self.vol)
        if not self.quote_terms and highest > highest_vol(self.decay):
            raise refusal("vol", highest, f"if that is per cent, give {highest / 100:g}")

    @property
    def transition(self) -> Transition:
        jumps = Jumps(self.jump_exponent, self.exponent_range, self.sample_jumps) if self.has_jumps else None
        return Transition(
            gaussians=(Gaussian(self.decay, moves=self.vol != 0),),
            covariance=lambda start, end: self.variance(np.asarray(start), np.asarray(end))[None, None],
            level=self.level,
            additive=self.additive,
            jumps=jumps,
        )

    @property
    def additive(self) -> bool:
        return False

    @property
    def decay(self) -> float:
        return 0.0

    @property
    def has_jumps(self) -> bool:
        """Whether J is present."""
        return False

    @property
    def jump_activity(self) -> float:
        """The Blumenthal-Getoor index: over a short time t, J moves by about t^(1 / index)."""
        return 0.0

    @property
    def season_height(self) -> float:
        """Of a yearly cosine in `level`."""
        return 0.0

    @property
    def exponent_range(self) -> tuple[float, float]:
        """The open interval of real u for which E[exp(u J)] is finite."""
        return -math.inf, math.inf

    def jump_exponent(self, u: Complexes) -> Complexes:
        """ln E[exp(u J(1))]. J has no drift of its own where its paths have finite variation."""
        return 0 * u

    def sample_jumps(self, span: float, count: int, random: np.random.Generator) -> Floats:
        return np.zeros(count)

    def variance(self, starts: Floats, ends: Floats) -> Floats:
        """Of the Gaussian part of X(end), given X(start)."""
        return decayed_integral(self.vol, 2, 2 * self.decay, starts, ends)

    def convexity(self, times: Floats) -> Floats:
        half_variance = self.variance(0 * times, times) / 2
        if not self.has_jumps:
            return half_variance
        return half_variance + times * float(self.jump_exponent(np.array(1 + 0j)).real)

    @abc.abstractmethod
    def level_from_spot(self, spot: float, times: Floats) -> Floats:
        """`level` when there is no forward curve."""

    def level(self, times: Floats) -> Floats:
        """With a forward curve, ask only for times that it covers: it need not begin today."""
        if self.forward is None:
            return self.level_from_spot(self.spot or 0.0, times)
        forwards = values_at(self.forward, times, "forward")
        return forwards if self.additive else np.log(forwards) - self.convexity(times)

    def forwards(self, times: Floats) -> Floats:
        if self.forward is not None:
            return values_at(self.forward, times, "forward")
        return self.level(times) if self.additive else np.exp(self.level(times) + self.convexity(times))

    def price_at(self, level: float | Floats, factor: float | Floats) -> Floats:
        return np.add(level, factor) if self.additive else np.exp(np.add(level, factor))

    def factor_of_spot(self, spots: Floats) -> Floats:
        """From `spot`, since a forward curve need not cover today."""
        return spots - (self.spot or 0.0) if self.additive else np.log(spots / (self.spot or 1.0))
