"""Linear Galerkin elements, after Wilhelm and Winter, "Finite element valuation of swing options" (2007).

With mass matrix M and stiffness matrix A, a step of the theta scheme is B V = (M - (1 - theta) dt A) V_later,
where B = M + theta dt A. Under continuous exercise it becomes a complementarity problem for the excess
U = V - reward:

    U >= 0,    B U >= (M - (1 - theta) dt A) V_later - B reward,    with one of the two tight at each node.
"""

import functools

from xlswing.contracts import RightsContract, Swing
from xlswing.methods.cascade.driver import value_with, warn_if_inexact
from xlswing.methods.cascade.refinement import extrapolated, solve_theta
from xlswing.methods.cascade.theta import Elements
from xlswing.methods.fem.jumps import JumpElements
from xlswing.methods.results import Valuation, Wanted
from xlswing.methods.scope import lattice_reason
from xlswing.methods.settings import Settings
from xlswing.models import Diffusion, FactorModel, Model


def unsupported_reason(contract: Swing, model: Model) -> str | None:
    return lattice_reason(contract, model)


def solve(
    contract: RightsContract, model: FactorModel | Diffusion, settings: Settings, wanted: Wanted
) -> Valuation:
    return solve_theta(_elements(model, settings.implicitness), contract, model, settings, wanted)


def solve_to_tolerance(
    contract: RightsContract, model: FactorModel | Diffusion, settings: Settings, wanted: Wanted
) -> Valuation:
    """Refine and extrapolate until `settings.tolerance` is met, or warn that the work limit came first."""
    solver = functools.partial(extrapolated, _elements(model, 0.5), settings.tolerance)
    result = value_with(solver, contract, model, wanted, settings.tolerance)
    return warn_if_inexact(result, contract, settings.tolerance)


def _elements(model: Model, implicitness: float) -> Elements:
    return JumpElements(implicitness) if model.has_jumps else Elements(implicitness)
