"""From a contract to problems that fit a grid, even with distant spots or a very short refraction."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from xlswing.contracts import RightsContract, Swing
from xlswing.contracts.time_grid import shortest_stretch
from xlswing.core.clock import DAY
from xlswing.methods.cascade.extent import find_extent
from xlswing.methods.cascade.grid import TARGET
from xlswing.methods.cascade.problem import Cascade
from xlswing.methods.results import Valuation, Wanted
from xlswing.models import Diffusion, FactorModel

Solver: TypeAlias = Callable[[Cascade], Valuation]

#: A refraction is short if it fits the exercise period this often, both in all and for each right.
_PERIODS, _PERIODS_PER_RIGHT = 200, 12
#: A short refraction is priced from longer ones, which are halved up to about this many periods.
_MOST_PERIODS = 1000


def value_with(
    solver: Solver,
    contract: RightsContract,
    model: FactorModel | Diffusion,
    wanted: Wanted,
    tolerance: float = TARGET,
) -> Valuation:
    extent = find_extent(model, contract.schedule.maturity)
    spots = np.array(wanted.spots)
    near = np.abs(model.factor_of_spot(spots)) <= extent.width
    on_grid = dataclasses.replace(wanted, spots=tuple(spots[near].tolist()))
    problem = Cascade(contract, model, on_grid, extent, contract.refraction)
    result = _solve_any_refraction(solver, problem, tolerance)
    if near.all():
        return result
    curve = np.empty((len(spots), contract.usable_rights if wanted.by_rights else 1))
    if result.curve is not None:
        curve[near] = result.curve
    while not near.all():
        moved = dataclasses.replace(model, spot=float(spots[~near][0]))
        group = ~near & (np.abs(moved.factor_of_spot(spots)) <= extent.width)
        part = Wanted(by_rights=wanted.by_rights, spots=tuple(spots[group].tolist()))
        curve[group] = value_with(solver, contract, moved, part, tolerance).curve
        near |= group
    return dataclasses.replace(result, spots=spots, curve=curve)


def _solve_any_refraction(solver: Solver, problem: Cascade, tolerance: float) -> Valuation:
    """A short refraction is priced by the parabola through no refraction and two that a grid can hold."""
    contract = problem.contract
    if not contract.schedule.continuous or problem.wait == math.inf:
        return solver(problem)
    solve_at = functools.cache(lambda refraction: solver(dataclasses.replace(problem, refraction=refraction)))
    span = contract.schedule.maturity - contract.schedule.start
    # A day times a power of two, so that dated curves keep in step with it.
    periods = max(_PERIODS, _PERIODS_PER_RIGHT * contract.usable_rights)
    unit = DAY * 2.0 ** math.floor(math.log2(span / periods / DAY))
    # The price falls in jumps once the rights stop fitting between two steps of a curve.
    while 2 * unit * (contract.usable_rights - 1) >= shortest_stretch(contract.schedule, problem.curve_jumps):
        unit /= 2
    while unit > problem.refraction:
        result, doubt = _parabola([solve_at(k * unit) for k in range(3)], problem.refraction, unit)
        if doubt <= tolerance * contract.accuracy_scale(result.value) / 2 or span / unit > _MOST_PERIODS:
            return result
        unit /= 2
    return solver(problem)


def _parabola(results: list[Valuation], refraction: float, unit: float) -> tuple[Valuation, float]:
    """From the results at 0, 1 and 2 units of refraction; and the part of its error that this adds."""
    share = refraction / unit
    bend = share * (share - 1) / 2
    weights = np.array([1 - share + bend, share - 2 * bend, bend])
    prices, nearest = np.array([result.value for result in results]), results[round(share)]
    changes: dict[str, Any] = {
        name: np.tensordot(weights, [getattr(result, name) for result in results], 1)
        for name in ("by_rights", "curve")
        if getattr(nearest, name) is not None
    }
    if nearest.boundary is not None:
        note = f"The boundaries are those of a refraction of {round(share) * unit:.3g} years."
        changes["warnings"] = (*nearest.warnings, note)
    doubt = 4 * abs(bend * np.diff(prices, 2)[0])
    error = np.abs(weights) @ [result.error for result in results] + doubt
    return dataclasses.replace(nearest, value=float(weights @ prices), error=float(error), **changes), doubt


def warn_if_inexact(result: Valuation, contract: Swing, tolerance: float = 2 * TARGET) -> Valuation:
    scale = contract.accuracy_scale(result.value)
    if result.error <= tolerance * scale or scale == 0:
        return result
    warning = (
        f"Method {result.method} reached its work limit with an estimated relative error of "
        f"{result.error / scale:.1e}, above {tolerance:g}."
    )
    return dataclasses.replace(result, warnings=(*result.warnings, warning))
