"""The tuned method: backward induction on a grid that it refines until the tolerance is met.

A contract that is a sum of counted rights, on one factor, goes to the counting kernel. Any other on dates
goes to the general sweep. What has no grid goes to the method that suits it: a perpetual put to its closed
form, a general diffusion to finite elements, and the rest to least-squares Monte Carlo.
"""

import contextlib
import contextvars
import dataclasses
from collections.abc import Iterator
from typing import Any, Protocol

from xlswing.contracts import Contract
from xlswing.core.curves import Curve
from xlswing.methods.grid.counting.solution import between_refractions, counted_solution, has_tiny_refraction
from xlswing.methods.grid.general.accuracy import Grids
from xlswing.methods.grid.solution import GridSolution
from xlswing.methods.registry import module_of
from xlswing.methods.registry import unsupported_reason as reason_of
from xlswing.methods.results import Valuation, Wanted
from xlswing.methods.scope import dates_reason
from xlswing.methods.settings import DEFAULT_TOLERANCE, Settings
from xlswing.models import FactorModel, Model

#: On this many dates, the general sweep has some description of any counted contract that it can afford.
_ALWAYS_FITS = 800
_FEW_DATES = 30
HONOURS_NOTICE = True


class NearbyPrices(Protocol):
    """A converged solve, on whose very grid nearby terms are priced."""

    #: Whether today's decision stays as it is when the terms move.
    keeps_decision: bool

    def spot_derivatives(self) -> tuple[float, float] | None: ...
    def std_dev(self) -> float: ...
    def change(self, model: Any, rough: bool = False) -> float: ...
    def theta(self) -> float: ...


@dataclasses.dataclass
class Kept:
    """A deal's solutions by tolerance. While it is `in_use`, whatever solves that very deal reads them."""

    contract: Contract
    model: Model
    solutions: dict[float, GridSolution] = dataclasses.field(default_factory=dict)

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        token = _KEPT.set(self)
        try:
            yield
        finally:
            _KEPT.reset(token)


_KEPT: contextvars.ContextVar[Kept | None] = contextvars.ContextVar("kept", default=None)


def delegate(contract: Contract, model: Model) -> str | None:
    """The method that `auto` hands this pairing to, or None if a grid solves it."""
    if contract.schedule.perpetual:
        return "perpetual"
    if not all(fixing.is_snapshot for fixing in contract.fixings):
        return "lsm"
    if isinstance(model, FactorModel):
        return None
    if not (model.transition.local or contract.schedule.continuous):
        return None if solution_of(contract, model).grids.first() else "lsm"
    elements = model.transition.local and module_of("fem").unsupported_reason(contract, model) is None
    return "fem" if elements else "lsm"


def _stands_still(contract: Contract, model: FactorModel) -> bool:
    """Whether the price all but stops between some dates, which the general sweep solves the quicker."""
    times = contract.schedule.times
    if contract.schedule.continuous or contract.least_wait or model.has_jumps:
        return False
    if not isinstance(model.vol, Curve) or len(times) <= _FEW_DATES:
        return False
    variances = model.variance(times[:-1], times[1:])
    return bool(variances.min() < 0.05 * variances.mean())


def _is_counted(contract: Contract, model: Model) -> bool:
    if not (contract.is_counted and isinstance(model, FactorModel)):
        return False
    if not _stands_still(contract, model):
        return True
    return len(contract.schedule.times) > _ALWAYS_FITS and not Grids(contract, model).first()


def solution_of(contract: Contract, model: Model, tolerance: float = DEFAULT_TOLERANCE) -> GridSolution:
    """For a pairing that a grid solves."""
    kept = _KEPT.get()
    solutions = kept.solutions if kept and kept.model is model and kept.contract == contract else {}
    if tolerance not in solutions:
        kind = counted_solution if _is_counted(contract, model) else GridSolution
        solutions[tolerance] = kind(contract, model, tolerance)
    return solutions[tolerance]


def grid_solution(contract: Contract, model: Model, settings: Settings) -> GridSolution | None:
    """The one solution from which sensitivities and the policy can be read, if there is one."""
    if settings.method != "auto" or dates_reason(contract):
        return None
    if delegate(contract, model) or has_tiny_refraction(contract, model):
        return None
    return solution_of(contract, model, settings.tolerance)


def unsupported_reason(contract: Contract, model: Model) -> str | None:
    if reason := dates_reason(contract):
        return reason
    if model.transition.is_multi_factor and not (contract.schedule.perpetual or contract.has_notice):
        return None
    method = delegate(contract, model)
    return None if method is None else reason_of(contract, model, method)


def solve(contract: Contract, model: Model, settings: Settings, wanted: Wanted) -> Valuation:
    model = model.simplest()
    method = delegate(contract, model)
    if method is None:
        if has_tiny_refraction(contract, model):
            return between_refractions(contract, model, settings.tolerance, wanted)  # type: ignore[arg-type]
        return solution_of(contract, model, settings.tolerance).valuation(wanted)
    module = module_of(method)
    solver = getattr(module, {"fem": "solve_to_tolerance", "lsm": "solve_with_loss"}.get(method, "solve"))
    result: Valuation = solver(contract, model, dataclasses.replace(settings, method=method), wanted)
    return result


def for_repricing(contract: Contract, model: Model, settings: Settings) -> Settings:
    """Settings that give the same price, without the time that `auto` spends on bounding a simulated one.

    `solve` prices `model.simplest()`, so give that, unless bumps may turn on a factor that is off.
    """
    simulated = settings.method == "auto" and not contract.is_spent and delegate(contract, model) == "lsm"
    return dataclasses.replace(settings, method="lsm") if simulated else settings
