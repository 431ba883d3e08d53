"""The terms that contracts of rights and of volumes share: what a unit pays."""

import copy
import dataclasses
import functools
from collections.abc import Callable
from typing import Self

import numpy as np

from xlswing.contracts.clauses.index import (
    Indexation,
    IndexCalendar,
    IndexTerms,
    check_index_terms,
    read_lags,
)
from xlswing.contracts.clauses.index_fixings import checked_rows
from xlswing.contracts.contract import Contract
from xlswing.contracts.description import Fixing, SecondPrice
from xlswing.core.arrays import Floats
from xlswing.core.clock import INSTANT
from xlswing.core.curves import Curve, values_at
from xlswing.core.errors import refusal
from xlswing.core.term import Term, term_fields

_NO_INDEX = [(name, field.default) for name, field in term_fields(IndexTerms).items()]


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
class Swing(IndexTerms, _Payoff):
    """`payoff` may also be a function from an array of prices to the cash per unit; it needs no strike."""

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "index_fixings", checked_rows(self.index_fixings))
        if self.index is not None or any(getattr(self, name) != value for name, value in _NO_INDEX):
            object.__setattr__(self, "index_months", str(read_lags(self.index_months)))
            check_index_terms(self, self)
        if self.strike is None and self.index is not None:
            object.__setattr__(self, "strike", 0.0)
        if self.strike is None and not callable(self.payoff):
            raise refusal("strike", None, "give the contract price")

    @property
    def is_indexed(self) -> bool:
        return self.index is not None and self.index_weight != 0

    @functools.cached_property
    def _indexation(self) -> Indexation:
        """Worked out on first use, once a subclass has settled which dates are left."""
        times = self.schedule.times
        return IndexCalendar(self, self).resolve(values_at(self.strike or 0.0, times, "strike"))

    @property
    def fixings(self) -> tuple[Fixing, ...]:
        return self._indexation.fixings if self.is_indexed else ()

    @property
    def second_price(self) -> SecondPrice | None:
        if self.index_forward is None or self.index_vol is None:
            return None
        return SecondPrice(self.index_forward, self.index_vol, self.index_correlation)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._indexation.warnings if self.is_indexed else ()

    def at_expected_index(self, forwards: Callable[[Floats], Floats]) -> Self:
        if not self.fixings:
            return self
        costs, fixed = self._indexation.known_costs.copy(), copy.copy(self)
        for fixing in self.fixings:
            for _, times, share, days in fixing.averages:
                prices = (
                    forwards(days)
                    if len(days)
                    else values_at(self.index_forward or 0.0, times, "index_forward")
                )
                costs[fixing.first : fixing.stop] += fixing.weight * share * len(times) * prices.mean()
        vars(fixed)["_indexation"] = Indexation(costs, ())
        return fixed

    def aged(self, years: float) -> Self:
        later = super().aged(years)
        if self.is_indexed:
            vars(later)["_indexation"] = self._indexation.aged(years)
        return later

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
