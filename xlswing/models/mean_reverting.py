"""A seasonal Ornstein-Uhlenbeck log price, or with normal dynamics the price itself:

ln S = log_level + season_amplitude cos 2 pi (t + season_shift) + X,
dX = -(reversion X + risk_price vol) dt + vol dW.
"""

import dataclasses
import math
from typing import Self

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.core.errors import refusal
from xlswing.core.term import Term
from xlswing.models.factor import FactorModel
from xlswing.models.gaussian import decayed_integral
from xlswing.models.model import REVERSION

SEASON_SHIFT = Term("number", "years", "Time from the seasonal peak to today", -100, 100)
DYNAMICS = Term(
    "choice", "", "normal allows negative prices; vol is then in price units", choices=("log", "normal")
)


@dataclasses.dataclass(frozen=True, kw_only=True)
class MeanReverting(FactorModel):
    """A price whose log, or the price itself, reverts to a seasonal level or to a forward curve.

    Examples
    --------
    >>> import xlswing
    >>> contract = xlswing.RightsContract(payoff="put", strike=100, maturity=1, exercise=12, rights=3)
    >>> model = xlswing.MeanReverting(forward=100, vol=0.6, reversion=4, rate=0.05)
    >>> round(xlswing.price(contract, model).value, 2)
    45.66
    """

    name = "mean-reverting"

    reversion: float = REVERSION.field(None)
    log_level: float | None = Term(
        "number", "log price", "Long-run mean of the log price; of the price itself with normal dynamics"
    ).field(None)
    season_amplitude: float = Term("number", "log price", "Height of the yearly cosine").field(0.0)
    season_shift: float = SEASON_SHIFT.field(0.0)
    risk_price: float = Term("number", "per sqrt(year)", "Market price of risk", -100, 100).field(0.0)
    dynamics: str = DYNAMICS.field("log")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.forward is not None:
            return
        if self.log_level is None:
            raise refusal("log_level", None, "give the long-run mean of the log price, or a forward curve")
        if self.additive:
            return
        if abs(self.log_level - math.log(self.spot or 1.0)) > 12:
            meant = f", {math.log(self.log_level):.4g} if that is a price" if self.log_level > 0 else ""
            raise refusal("log_level", self.log_level, f"it is far from spot; give the log of a price{meant}")
        if abs(self.season_amplitude) > 5:
            raise refusal("season_amplitude", self.season_amplitude, "give it in log price: 0.2 is about 20%")

    @property
    def decay(self) -> float:
        return self.reversion

    @property
    def additive(self) -> bool:
        return self.dynamics == "normal"

    @property
    def season_height(self) -> float:
        return abs(self.season_amplitude) if self.forward is None else 0.0

    @property
    def unused_terms(self) -> tuple[str, ...]:
        if self.forward is None:
            return ()
        return ("spot", "log_level", "season_amplitude", "season_shift", "risk_price")

    def season(self, times: Floats) -> Floats:
        wave = np.cos(2 * np.pi * (times + self.season_shift))
        return (self.log_level or 0.0) + self.season_amplitude * wave

    def level_from_spot(self, spot: float, times: Floats) -> Floats:
        gap = (spot if self.additive else math.log(spot)) - self.season(np.array(0.0))
        level = self.season(times) + gap * np.exp(-self.reversion * times)
        if self.risk_price:
            return level - self.risk_price * decayed_integral(self.vol, 1, self.reversion, 0 * times, times)
        return level

    def aged(self, years: float) -> Self:
        return dataclasses.replace(super().aged(years), season_shift=self.season_shift % 1 + years)
