"""A deal that the counting kernel prices. Its tables come from its description wherever that is as quick."""

import dataclasses
from typing import Any

from xlswing.contracts import Contract
from xlswing.core.once import once
from xlswing.methods.grid.counting import boundary, policy
from xlswing.methods.grid.counting.frozen import FrozenGrid
from xlswing.methods.grid.counting.valuation import value_on_grid
from xlswing.methods.grid.general.sweep import Program, Sweep
from xlswing.methods.grid.solution import GridSolution, policy_sweep
from xlswing.methods.grid.work import SLIGHT_WORK
from xlswing.methods.results import Boundary, Flows, Outcomes, Valuation, Wanted
from xlswing.methods.settings import DEFAULT_TOLERANCE
from xlswing.models import Model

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

    def frozen(self) -> Any:
        return FrozenGrid(self.contract, self.model, self.tolerance)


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


def counted_solution(contract: Contract, model: Model, tolerance: float) -> GridSolution:
    if contract.counts.layered:
        return CountedSolution(contract, model, tolerance)
    many = contract.counts.rights * len(contract.schedule.times) > _MANY_STATES
    costly = many or contract.schedule.continuous or contract.least_wait or len(contract.sides) > 1
    return (KernelPolicySolution if costly else RightsSolution)(contract, model, tolerance)
