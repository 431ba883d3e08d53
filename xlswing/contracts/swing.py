"""The terms that contracts of rights and of volumes share: what a unit pays."""

import dataclasses
from collections.abc import Callable

import numpy as np

from xlswing.contracts.clauses.index import Index
from xlswing.contracts.contract import Contract
from xlswing.core.arrays import Floats
from xlswing.core.clock import INSTANT
from xlswing.core.curves import Curve, values_at
from xlswing.core.errors import refusal
from xlswing.core.term import Term


@dataclasses.dataclass(frozen=True, kw_only=True)
class _Payoff(Contract):
    """Apart from `Swing`, so that these terms are listed before those of an index."""

    payoff: str | Callable[[Floats], Floats] = Term(
        "choice",
        "",
        "call buys at the strike, put sells at it, both allows either",
        choices=("call", "put", "both"),
    ).field()
    strike: float | Curve | None = Term(
        "curve", "price", "Contract price: a number or a curve. With an index, the spread over it"
    ).field(None)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Swing(Index, _Payoff):
    """`payoff` may also be a function from an array of prices to the cash per unit; it needs no strike."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.strike is None and self.index is not None:
            object.__setattr__(self, "strike", 0.0)
        if self.strike is None and not callable(self.payoff):
            raise refusal("strike", None, "give the contract price")
        if self.has_notice and not self.is_linear:
            raise refusal("payoff", "a function", "notice and nomination need a call or a put; give one")

    @property
    def is_linear(self) -> bool:
        return not callable(self.payoff)

    @property
    def sides(self) -> tuple[tuple[float, float], ...]:
        signs = (1.0, -1.0) if self.payoff == "both" else (-1.0,) if self.payoff == "put" else (1.0,)
        return tuple((sign, 1.0) for sign in signs)

    @property
    def price_terms(self) -> dict[str, float | Curve | None]:
        return {"strike": self.strike}

    def strikes(self, times: Floats) -> Floats:
        """With what is known of an index, for which `times` must be its own dates."""
        strikes = values_at(self.strike or 0.0, times, "strike")
        if not self.is_indexed:
            return strikes
        return strikes + self._indexation.known_costs[self.schedule.times.searchsorted(times - INSTANT)]

    @property
    def unit_costs(self) -> Floats:
        """What is paid for a unit on each date left, beside the `underlying` and any `fixings`."""
        return self.strikes(self.schedule.times) * self.is_linear

    def underlying(self, prices: Floats) -> Floats:
        if not callable(self.payoff):
            return prices
        gain = np.broadcast_to(np.asarray(self.payoff(prices.ravel()), dtype=float), prices.size)
        if not np.isfinite(gain).all():
            raise refusal(
                "payoff", "a function", "it returned NaN or infinity; make it finite at every price"
            )
        return gain.reshape(prices.shape)

    def unit_gain(self, time: float, prices: Floats) -> Floats:
        """Cash from buying one unit: price less strike, or the payoff function."""
        return (
            prices - self.strikes(np.array(time)) if self.is_linear else self.underlying(np.asarray(prices))
        )

    def reward(self, time: float, prices: Floats) -> Floats:
        """Cash from exercising on the better side. It can be negative."""
        gain = self.unit_gain(time, prices)
        cash = [sign * quantity * gain for sign, quantity in self.sides]
        return cash[0] if len(cash) == 1 else np.maximum(*cash)

    @property
    def typical_price(self) -> float:
        return (
            max(map(abs, self.strike.extremes)) if isinstance(self.strike, Curve) else abs(self.strike or 0.0)
        )
