"""A forward curve moved by three Gaussian factors, after Boogert and de Jong:

    ln S(t) = ln forward(t) + short(t) + long(t) + w(t) season(t) - variance(t) / 2.

`short` and `long` are correlated Ornstein-Uhlenbeck factors. `season` is an independent Brownian motion whose
weight w(t) = cos(2 pi (t + season_shift)) / 2 runs from +1/2 to -1/2. With `season_shift` the time since
midwinter, `season_vol` is the volatility of the winter/summer spread.

With normal dynamics the same factors are in price units, and S(t) is the forward plus their weighted sum.
"""

import dataclasses
from typing import Self

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.core.curves import Curve, values_at
from xlswing.core.errors import refusal
from xlswing.core.term import Term
from xlswing.models.gaussian import decayed_integral, decayed_time
from xlswing.models.mean_reverting import DYNAMICS, SEASON_SHIFT, MeanReverting
from xlswing.models.model import FORWARD, REVERSION, VOL, Model
from xlswing.models.quoted import QuotedModel
from xlswing.models.transition import Gaussian, Transition

#: For the long-term and the seasonal factor of a log price.
_HIGHEST_VOL = 3.0


@dataclasses.dataclass(frozen=True, kw_only=True)
class MultiFactor(QuotedModel):
    """A forward curve that is moved by a short, a long and a seasonal factor.

    Examples
    --------
    >>> import xlswing
    >>> contract = xlswing.RightsContract(payoff="put", strike=100, maturity=1, exercise=12, rights=3)
    >>> model = xlswing.MultiFactor(
    ...     forward=100, vol=0.6, reversion=4, rate=0.05, long_vol=0.2, correlation=0.3
    ... )
    >>> round(xlswing.price(contract, model).value, 2)
    54.46
    """

    name = "multi-factor"

    forward: float | Curve = FORWARD.field()
    vol: float | Curve = VOL.field(None)
    reversion: float = REVERSION.field(None)
    long_vol: float = Term("number", "per sqrt(year)", "Volatility of the long-term factor", 0).field(0.0)
    long_reversion: float = Term("number", "per year", "Reversion of the long-term factor", 0, 1e5).field(0.0)
    correlation: float = Term("number", "", "Between the short-term and long-term factors", -1, 1).field(0.0)
    season_vol: float = Term("number", "per sqrt(year)", "Volatility of winter against summer", 0).field(0.0)
    season_shift: float = SEASON_SHIFT.field(0.0)
    dynamics: str = DYNAMICS.field("log")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.forward is None:
            raise refusal("forward", None, "give a number or a curve")
        # The short-term factor alone is that model, which knows what to refuse.
        self._one_factor(0.0 if self.quote_terms else self.vol, self.reversion or 0.0)
        for name, vol in (("long_vol", self.long_vol), ("season_vol", self.season_vol)):
            if vol > _HIGHEST_VOL and not self.additive:
                remedy = f"give a decimal up to {_HIGHEST_VOL:g}; if that is per cent, give {vol / 100:g}"
                raise refusal(name, vol, remedy)

    def _one_factor(self, vol: float | Curve, reversion: float) -> MeanReverting:
        return MeanReverting(
            rate=self.rate, forward=self.forward, vol=vol, reversion=reversion, dynamics=self.dynamics
        )

    @property
    def transition(self) -> Transition:
        return Transition(
            gaussians=(
                Gaussian(self.reversion, moves=self.vol != 0),
                Gaussian(self.long_reversion, moves=self.long_vol > 0),
                Gaussian(0.0, moves=self.season_vol > 0),
            ),
            covariance=self.covariance,
            level=self.level,
            additive=self.additive,
            loadings=self.loadings,
        )

    @property
    def additive(self) -> bool:
        return self.dynamics == "normal"

    @property
    def idle_terms(self) -> tuple[str, ...]:
        """Only its covariance with the short-term factor is of first order in `long_vol`."""
        idle: list[str] = []
        if self.long_vol == 0:
            idle += ["long_reversion", "correlation"]
            if self.correlation == 0:
                idle.append("long_vol")
        if self.season_vol == 0:
            idle += ["season_vol", "season_shift"]
        return tuple(idle)

    def simplest(self) -> Model:
        if self.season_vol or (self.long_vol and self.vol != 0):
            return self
        vol, reversion = (self.long_vol, self.long_reversion) if self.long_vol else (self.vol, self.reversion)
        return self._one_factor(vol, reversion)

    def loadings(self, time: float | Floats) -> Floats:
        """The weight of each factor in the price or its log, as [factor] or [factor, time]."""
        season = np.cos(2 * np.pi * (time + self.season_shift)) / 2
        return np.array([1 + 0 * season, 1 + 0 * season, season])

    def decays(self, span: float) -> Floats:
        """The share of each factor that is left after `span`, as a column."""
        return self.transition.remaining(span)[:, None]

    def covariance(self, start: float | Floats, end: float | Floats) -> Floats:
        """Of the factors at `end`, given those at `start`. Arrays of times add a last axis."""
        first, last = np.array(start), np.array(end)
        short = decayed_integral(self.vol, 2, 2 * self.reversion, first, last)
        long = self.long_vol**2 * decayed_time(2 * self.long_reversion, last - first)
        both = decayed_integral(self.vol, 1, self.reversion + self.long_reversion, first, last)
        cross = self.correlation * self.long_vol * both
        zero, season = 0 * cross, self.season_vol**2 * (last - first)
        return np.array([[short, cross, zero], [cross, long, zero], [zero, zero, season]], float)

    def log_variance(self, time: float) -> float:
        """Of the log price, or with normal dynamics of the price."""
        return float(self.transition.variance(time))

    def forwards(self, times: Floats) -> Floats:
        return values_at(self.forward, times, "forward")

    def aged(self, years: float) -> Self:
        return dataclasses.replace(super().aged(years), season_shift=self.season_shift % 1 + years)
