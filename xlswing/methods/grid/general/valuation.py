"""Prices from the general sweep, and nearby prices on the very same grid."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from xlswing.contracts import Contract
from xlswing.core.arrays import Floats
from xlswing.core.clock import INSTANT
from xlswing.methods.grid.general.accuracy import COMFORTABLE_WORK, Grids, Refined, refine
from xlswing.methods.grid.general.sweep import Program, Sweep, times_of
from xlswing.methods.results import Valuation, Wanted, missed_tolerance
from xlswing.models import Model

#: The most work for a curve over spots, which takes a price for each.
_CURVE_WORK = 10 * COMFORTABLE_WORK
_RIPPLE_LEVEL = 7


def value_on_grid(grids: Grids, refinement: Callable[[], Refined], wanted: Wanted) -> Valuation:
    contract, model, tolerance = grids.contract, grids.model, grids.tolerance
    planned = contract.planned_value(grids.scenarios()) if grids.certain and not wanted.spots else None
    if planned is not None:
        return Valuation(planned, 1e-5 * grids.allowed(planned), "auto")
    refined = refinement()
    finest = refined.sweeps[-1]
    size, spots, curve = finest.program.description.size, None, None
    if wanted.spots and len(wanted.spots) * size * finest.lattice.nanoseconds < _CURVE_WORK:
        spots = np.array(wanted.spots)
        moved = (dataclasses.replace(model, spot=spot) for spot in wanted.spots)  # type: ignore[call-arg]
        curve = np.array([[refine(Grids(contract, each, tolerance)).value] for each in moved])
    by_rights = _by_rights(grids, refined) if wanted.by_rights and contract.counts_rights else None
    if by_rights is not None and curve is not None:
        spots = curve = None
    missed = refined.error > refined.allowed
    return Valuation(
        value=_without_seed(refined),
        error=refined.error,
        method="auto",
        warnings=(missed_tolerance(tolerance, refined.error / max(refined.allowed, 1e-300)),) * missed,
        by_rights=by_rights,
        spots=spots,
        curve=curve,
        details=(
            (
                "nodes",
                " x ".join(map(str, finest.lattice.shape))
                if finest.lattice.shape[1:]
                else finest.lattice.cells,
            ),
            ("steps", len(grids.factors.times) - 1),
            ("states a date", round(size / len(contract.schedule.times))),
        ),
    )


def _by_rights(grids: Grids, refined: Refined) -> Floats | None:
    lattice = refined.sweeps[-1].lattice
    description = grids.described(None, grids.states_within(10 * COMFORTABLE_WORK, lattice), every_state=True)
    if description is None:
        return None
    values = Sweep(grids.contract, Program(grids.contract, description), lattice).values
    return np.append(values[:-1], refined.value)


def certain_value(contract: Contract, model: Model, tolerance: float) -> Valuation:
    """The value if every price is its forward: the same sweep, on one node."""
    grids = Grids(contract, model, tolerance, certain=True)
    return value_on_grid(grids, lambda: refine(grids), Wanted())


def _without_seed(refined: Refined) -> float:
    """A worthless contract is worth exactly 0."""
    return 0.0 if abs(refined.value) < 1e-8 * refined.allowed + 1e-100 else refined.value


class FrozenGrid:
    """A converged solve kept for sensitivities."""

    keeps_decision = False

    def __init__(self, grids: Grids, refined: Refined) -> None:
        contract = self._contract = grids.contract
        self._model, self._sweeps = grids.model, refined.sweeps
        if not contract.is_linear:
            # The kinks of a payoff function ripple as they cross the nodes, which gamma magnifies.
            finest = self._sweeps[-1]
            lattice = grids.lattice((_RIPPLE_LEVEL, *[0] * len(finest.lattice.shape[1:])))
            affordable = finest.program.description.size <= grids.states_within(COMFORTABLE_WORK, lattice)
            if affordable and lattice.shape[0] > finest.lattice.shape[0]:
                self._sweeps = [self._sweeps[0], Sweep(contract, finest.program, lattice)]

    def _gained(self, sweep: Sweep, contract: Contract, model: Model) -> float:
        return (
            Sweep(contract, sweep.program, sweep.lattice.nearby(model, times_of(contract)), sweep).value
            - sweep.value
        )

    def spot_derivatives(self) -> None:
        """They are not read from the nodes, so they come from `change` like any other."""

    def std_dev(self) -> float:
        """The typical standard deviation of the main factor on the exercise dates."""
        lattice = self._sweeps[-1].lattice
        return (
            0.0
            if lattice.is_certain
            else -float(lattice.axes[0].nodes[0]) / lattice.resolution.tail / math.sqrt(2)
        )

    def change(self, model: Model, rough: bool = False) -> float:
        """What the price gains under a nearby model. `rough` takes the coarser lattice, to save time."""
        return self._gained(self._sweeps[0 if rough else -1], self._contract, model)

    def theta(self) -> float:
        """The change per year as time passes and the spot and the curves stay as they are."""
        times = self._sweeps[-1].lattice.factors.times
        if len(times) == 1:
            return 0.0
        years = max(1e-4 * float(times[1]), 3 * INSTANT)
        return self._gained(self._sweeps[-1], self._contract.aged(years), self._model.aged(years)) / years
