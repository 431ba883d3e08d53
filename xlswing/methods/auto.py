"""The tuned method: backward induction on a grid that it refines until the tolerance is met.

A contract that is a sum of counted rights, on one factor, goes to the counting kernel. Any other on dates
goes to the general sweep. What has no grid goes to the method that suits it: a perpetual put to its closed
form, a general diffusion to finite elements, and the rest to least-squares Monte Carlo.
"""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

from xlswing.contracts import Contract
from xlswing.core.arrays import Floats
from xlswing.core.curves import Curve
from xlswing.methods.grid.counting.accuracy.tiny_refraction import between_refractions, has_tiny_refraction
from xlswing.methods.grid.counting.readout import frozen, outcomes, policy, valuation
from xlswing.methods.grid.general import valuation as general_valuation
from xlswing.methods.grid.general.accuracy import Grids
from xlswing.methods.grid.readout import policy as general_policy
from xlswing.methods.grid.readout import triggers as general_triggers
from xlswing.methods.grid.readout import vegas
from xlswing.methods.registry import module_of
from xlswing.methods.results import Flows, Outcomes, Valuation, Wanted
from xlswing.methods.scope import dates_reason
from xlswing.methods.settings import Settings
from xlswing.models import FactorModel, Model

#: On this many dates, the general sweep has some description of any counted contract that it can afford.
_ALWAYS_FITS = 800
_FEW_DATES = 30


class FrozenGrid(Protocol):
    """A converged solve, on whose very grid nearby terms are priced."""

    #: Whether today's decision stays as it is when the terms move.
    keeps_decision: bool

    def spot_derivatives(self) -> tuple[float, float] | None: ...
    def std_dev(self) -> float: ...
    def change(self, model: Any, rough: bool = False) -> float: ...
    def theta(self) -> float: ...


class GridSolver(NamedTuple):
    """Each takes a contract and a model first."""

    value: Callable[[Any, Any, float, Wanted], Valuation]
    flows: Callable[[Any, Any, float], Flows]
    outcomes: Callable[[Any, Any, int | None, int], Outcomes]
    decision: Callable[[Any, Any], tuple[Any, ...]]
    frozen: Callable[[Any, Any, float], FrozenGrid]

    def variance_deltas(self, contract: Contract, model: Model, nearby: Sequence[Model]) -> Floats | None:
        """The price's gain under each of some models whose `vol` differs slightly, all from one pass.

        Each may be refitted to bumped quotes, and must differ from `model` in nothing else. None if it cannot
        be done, as for continuous exercise; bumps on `frozen` must then be used.
        """
        if contract.schedule.continuous or not Grids(contract, model).first():
            return None
        return vegas.variance_deltas(contract, model, nearby)


COUNTING = GridSolver(
    valuation.value_on_grid,
    lambda contract, model, _: policy.expected_flows(contract, model),
    outcomes.simulated_outcomes,
    policy.first_decision,
    frozen.FrozenGrid,
)
GENERAL = GridSolver(
    general_valuation.value_on_grid,
    general_policy.expected_flows,
    general_policy.simulated_outcomes,
    general_triggers.first_decision,
    general_valuation.FrozenGrid,
)


def delegate(contract: Contract, model: Model) -> str | None:
    """The method that `auto` hands this pairing to, or None if a grid solves it."""
    if contract.schedule.perpetual:
        return "perpetual"
    if not all(fixing.is_snapshot for fixing in contract.fixings):
        return "lsm"
    if isinstance(model, FactorModel):
        return None
    if not (model.transition.local or contract.schedule.continuous):
        return None if Grids(contract, model).first() else "lsm"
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


def _solver(contract: Contract, model: Model) -> GridSolver:
    if not (contract.is_counted and isinstance(model, FactorModel)):
        return GENERAL
    if not _stands_still(contract, model):
        return COUNTING
    fits = len(contract.schedule.times) <= _ALWAYS_FITS or Grids(contract, model).first()
    return GENERAL if fits else COUNTING


def grid_solver(contract: Contract, model: Model, settings: Settings) -> GridSolver | None:
    """The solver of the one grid from which sensitivities and the policy can be read, if there is one."""
    if settings.method != "auto" or dates_reason(contract):
        return None
    if delegate(contract, model) or has_tiny_refraction(contract, model):
        return None
    return _solver(contract, model)


def unsupported_reason(contract: Contract, model: Model) -> str | None:
    if reason := dates_reason(contract):
        return reason
    if model.transition.is_multi_factor and not contract.schedule.perpetual:
        return None
    method = delegate(contract, model)
    return None if method is None else module_of(method).unsupported_reason(contract, model)


def solve(contract: Contract, model: Model, settings: Settings, wanted: Wanted) -> Valuation:
    model = model.simplest()
    method = delegate(contract, model)
    if method is None:
        value: Any = (
            between_refractions if has_tiny_refraction(contract, model) else _solver(contract, model).value
        )
        return value(contract, model, settings.tolerance, wanted)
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
