"""Log prices with independent increments, and a drift that makes the discounted price a martingale."""

import dataclasses
import math

from xlswing.core.arrays import Floats
from xlswing.core.term import Term
from xlswing.models.factor import FactorModel

JUMP_RATE = Term("number", "per year", "Expected number of jumps in a year", 0, 1000)


@dataclasses.dataclass(frozen=True, kw_only=True)
class LevyModel(FactorModel):
    yield_: float = Term("number", "per year", "Continuous dividend or convenience yield", -2, 2).field(0.0)

    @property
    def unused_terms(self) -> tuple[str, ...]:
        return () if self.forward is None else ("spot", "yield")

    @property
    def jumps_down(self) -> bool:
        return self.has_jumps

    def level_from_spot(self, spot: float, times: Floats) -> Floats:
        return math.log(spot) + self.accrued(times) - self.yield_ * times - self.convexity(times)


@dataclasses.dataclass(frozen=True, kw_only=True)
class BlackScholes(LevyModel):
    """A lognormal price.

    Examples
    --------
    >>> import xlswing
    >>> contract = xlswing.RightsContract(payoff="put", strike=100, maturity=1, exercise=12, rights=3)
    >>> model = xlswing.BlackScholes(spot=100, vol=0.3, rate=0.05)
    >>> round(xlswing.price(contract, model).value, 2)
    28.24
    """

    name = "black-scholes"
