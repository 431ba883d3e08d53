"""A deal that is solved once, for every result that is then asked of it."""

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from xlswing.analytics import exercise
from xlswing.analytics.greeks import greeks
from xlswing.analytics.intrinsic import intrinsic_value
from xlswing.analytics.vegas import Vegas, vegas
from xlswing.contracts import Contract
from xlswing.core.errors import refusal
from xlswing.methods import auto, registry
from xlswing.methods.results import Boundary, Flows, Outcomes, Valuation, Wanted
from xlswing.methods.settings import Settings
from xlswing.models import Model

_Result = TypeVar("_Result")


class Solution:
    """What `solve` returns. Each method gives what the function of its name does, from one shared solve.

    The price is solved when it is first asked for, and the policy when a table first needs it. The policy
    can take a few hundred megabytes, so let a solution go once it has been read.

    Attributes
    ----------
    contract, model
        What is sold, and how the price moves, with any implied vols fitted.
    settings
        The method terms.

    Examples
    --------
    >>> import xlswing
    >>> contract = xlswing.StorageContract(
    ...     maturity=1, exercise=12, capacity=4, max_injection=1, max_withdrawal=2
    ... )
    >>> model = xlswing.MeanReverting(forward=100, vol=0.6, reversion=4, rate=0.05)
    >>> solution = xlswing.solve(contract, model)
    >>> round(solution.price().value, 1), round(float(solution.profile().cash.sum()), 1)
    (61.3, 61.3)
    """

    def __init__(self, contract: Contract, model: Model, settings: Settings) -> None:
        self.contract, self.model, self.settings = contract, model, settings
        self._kept = auto.Kept(contract.held, model)

    def _read(self, analysis: Callable[..., _Result], *arguments: Any) -> _Result:
        with self._kept.in_use():
            return analysis(self.contract, self.model, self.settings, *arguments)

    def price(
        self, *, by_rights: bool = False, spots: Iterable[float] = (), boundary: bool = False
    ) -> Valuation:
        """The value today, and if asked its curve over rights and spots and the exercise boundary."""
        wanted = Wanted(by_rights, tuple(map(float, spots)), boundary)
        if wanted.spots and self.model.forward is not None:
            raise refusal("spots", wanted.spots, "a model with a forward curve has no spot; leave them out")
        for spot in wanted.spots:
            dataclasses.replace(self.model, spot=spot)  # type: ignore[call-arg]
        return self._read(registry.solve, wanted)

    def intrinsic_value(self) -> float | None:
        """The best fixed plan against the forward curve."""
        return intrinsic_value(self.contract, self.model, self.settings.tolerance)

    def decision(self) -> exercise.Decision:
        """What to take at the first chance, and the price at which that changes."""
        return self._read(exercise.decision)

    def boundary(self) -> Boundary:
        """The prices at which exercise is best, by date and state."""
        return self._read(exercise.boundary)

    def profile(self) -> Flows:
        """The expected quantities, cash and forward delta of each date."""
        return self._read(exercise.flows)

    def hedges(self) -> list[exercise.Hedge]:
        """For each month of delivery: its `month`, its `delta` and the `forwards_to_buy`."""
        return exercise.forward_hedges(self.contract, self.model, self.profile())

    def distribution(self) -> Outcomes:
        """The cash and volume of each simulated path under the best policy."""
        return self._read(exercise.outcomes)

    def greeks(self) -> dict[str, float]:
        """Delta, gamma, vega, theta, rho and the model's other terms, per 1.00 and per year."""
        return self._read(greeks)

    def vegas(self) -> Vegas:
        """The vega of each month, to the kind of vol that was given."""
        return self._read(vegas)
