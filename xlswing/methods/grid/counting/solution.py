"""A deal that the counting kernel prices. Its tables come from its description wherever that is as quick."""

import dataclasses
from typing import Any

from xlswing.contracts import Contract, Swing
from xlswing.contracts.time_grid import MISSED_STEPS, shortest_stretch
from xlswing.core.errors import refusal
from xlswing.core.once import once
from xlswing.methods.course import Course
from xlswing.methods.grid.counting import boundary, policy
from xlswing.methods.grid.counting.frozen import FrozenLevels
from xlswing.methods.grid.counting.refinement import value_on_grid
from xlswing.methods.grid.counting.stand_in_dates import price_steps
from xlswing.methods.grid.general.sweep import Program, Sweep
from xlswing.methods.grid.solution import GridSolution, policy_sweep
from xlswing.methods.grid.work import SLIGHT_WORK
from xlswing.methods.results import Boundary, Flows, Outcomes, Valuation, Wanted
from xlswing.methods.settings import DEFAULT_TOLERANCE
from xlswing.models import FactorModel, Model

_POLICY_LEVEL, _MANY_STATES = 2, 2e6


class CountedSolution(GridSolution):
    """The kernel gives the price, and nearby prices for the Greeks."""

    contract: Any
    model: Any
    learnt = None
    usual_path_dates = 4e8

    @once
    def policy(self) -> Sweep:
        """On a finer lattice than usual, if that is quick: the steps of a policy are rougher than kinks."""
        grids = self.grids.at(min(self.tolerance, DEFAULT_TOLERANCE))
        lattice = grids.lattice(_POLICY_LEVEL)
        exact = grids.described(None, grids.states_within(SLIGHT_WORK, lattice))
        return Sweep(self.contract, Program(self.contract, exact), lattice) if exact else policy_sweep(grids)

    def valuation(self, wanted: Wanted) -> Valuation:
        found = value_on_grid(self.contract, self.model, self.tolerance, wanted)
        return dataclasses.replace(found, boundary=self.boundary()) if wanted.boundary else found

    def decision(self) -> tuple[float | None, ...]:
        """The kernel holds the curve exactly still, where a lattice lets it drift until the first date."""
        quantity, trigger, *_ = super().decision()
        return quantity, trigger, boundary.fixed_curve_trigger(self.contract, self.model)

    def frozen(self) -> Any:
        return FrozenLevels(self.contract, self.model, self.tolerance)


class RightsSolution(CountedSolution):
    """It also gives the triggers, which are wanted for every number of rights."""

    def decision(self) -> tuple[float | None, ...]:
        return boundary.first_decision(self.contract, self.model)

    def boundary(self) -> Boundary:
        return boundary.find_boundary(self.contract, self.model)


class KernelPolicySolution(RightsSolution):
    """Its policy is followed too, where the rights have no description or one with very many states."""

    def flows(self) -> Flows:
        return policy.expected_flows(self.contract, self.model)

    def outcomes(self, count: int | None, seed: int) -> Outcomes:
        return policy.simulated_outcomes(self.contract, self.model, count, seed)

    def course(self, seed: int) -> Course:
        return policy.simulated_course(self.contract, self.model, seed)


def counted_solution(contract: Contract, model: Model, tolerance: float) -> GridSolution:
    if contract.counts.layered:
        return CountedSolution(contract, model, tolerance)
    many = contract.counts.rights * len(contract.schedule.times) > _MANY_STATES
    costly = many or contract.schedule.continuous or contract.least_wait or len(contract.sides) > 1
    return (KernelPolicySolution if costly else RightsSolution)(contract, model, tolerance)


def _most_periods(model: Model) -> int:
    """Refraction periods in the life of a continuous contract, beyond which they do not each get a step."""
    return 1_500 if model.has_jumps or not model.transition.price_tells_state else 10_000


def has_tiny_refraction(contract: Contract, model: Model) -> bool:
    schedule = contract.schedule
    span = schedule.maturity - schedule.start
    return schedule.continuous and 0 < contract.least_wait * _most_periods(model) < span


def between_refractions(contract: Swing, model: FactorModel, tolerance: float, wanted: Wanted) -> Valuation:
    """For a refraction too short to step through: between the prices with none and with a longer one.

    The price falls with refraction, nearly in proportion while the rights fit with room to spare.
    """
    span = contract.schedule.maturity - contract.schedule.start
    longer = max(2 * contract.least_wait, span / max(_most_periods(model) / 10, 20 * contract.counts.rights))
    if contract.counts.rights * longer > span / 4 or longer * _most_periods(model) < span:
        least = span / _most_periods(model)
        remedy = f"with so many rights give at least {least:.3g}, or 0, or list exercise dates"
        raise refusal("refraction", contract.least_wait, remedy)

    def valued(refraction: float, asked: Wanted) -> Valuation:
        return counted_solution(contract.with_wait(refraction), model, tolerance / 2).valuation(asked)

    upper, lower = valued(0.0, wanted), valued(longer, dataclasses.replace(wanted, boundary=False))
    share = contract.least_wait / longer
    blended = {
        name: getattr(upper, name) + share * (getattr(lower, name) - getattr(upper, name))
        for name in ("value", "by_rights", "curve")
        if getattr(upper, name) is not None
    }
    error = upper.error + share * (lower.error + 0.2 * abs(upper.value - lower.value))
    fitting = shortest_stretch(contract.schedule, price_steps(contract, model)) / contract.counts.rights
    if longer > fitting:
        # Past this refraction the price falls in jumps, as rights stop fitting between two steps of a curve.
        error += min(contract.least_wait / fitting, 1) * abs(upper.value - lower.value)
    warnings = []
    if error > tolerance * contract.accuracy_scale(upper.value):
        warnings.append(f"tolerance {tolerance:g} was not met, as refraction is too short to step through.")
    if MISSED_STEPS in upper.warnings + lower.warnings:
        warnings.append(MISSED_STEPS)
    return dataclasses.replace(upper, error=error, warnings=tuple(warnings), **blended)
