"""Lower and upper bounds that certify a price.

| bound | why it holds |
|---|---|
| best European strip | exercising on dates fixed today is one of the holder's policies |
| simulated policy | so is the least-squares policy, priced on fresh paths |
| martingale dual | foresight, less the gains on any hedge, is worth at least the best policy |
| n Americans or Bermudans | each right on its own, free of the others |
| option on every date | a volume contract with no limit but the daily ones |

Only the single-right values of the fourth come from a grid. Continuous exercise is simulated on a grid of
dates, so its dual bounds a contract worth slightly less: its name says so, and its error has the difference.
The same goes for a contract whose states are too many to list, and are interpolated.
"""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np

from xlswing.contracts import Contract, RightsContract, VolumeContract
from xlswing.contracts.description import Request
from xlswing.core.errors import SwingError
from xlswing.methods import registry
from xlswing.methods.lsm.pricing import earnings
from xlswing.methods.position import for_position, scaled_bounds
from xlswing.methods.results import Bound
from xlswing.methods.sampling import Tally
from xlswing.methods.scope import as_rights
from xlswing.methods.settings import Settings
from xlswing.methods.simulation import budget, training
from xlswing.methods.simulation.policy import Policy
from xlswing.methods.simulation.rights_states import exercise_dates
from xlswing.methods.simulation.states import COARSEST, MOST_STATES, States, TooManyStates
from xlswing.models import Model

_STRIP_STEPS = 200
#: The fewest and the most, unless `paths` is given.
_DUAL_PATHS = 1024, 8192


@for_position(scaled_bounds)
def bounds(contract: Contract, model: Model, settings: Settings) -> list[Bound]:
    """Those that apply: the lower bounds, then the upper."""
    if contract.is_spent:
        return [Bound("Nothing left to exercise", side, 0.0, 0.0) for side in ("lower", "upper")]
    registry.check_pairing(contract, model, "perpetual" if contract.schedule.perpetual else "lsm")
    if settings.method in ("fem", "fd", "tree"):
        # Their steps are not meant as dates of exercise.
        settings = dataclasses.replace(settings, steps=None)
    found: list[Bound] = []
    with registry.quietly():
        if not contract.schedule.perpetual:
            # The simulation goes first, since it may refuse its settings.
            simulated = list(_simulated(contract, model, settings))
            found += [*_strips(contract, model, settings), *simulated]
        if (rights := as_rights(contract)) and rights.counts_rights:
            with contextlib.suppress(TooManyStates):
                found += _single_rights(rights, model, settings)
    found = [bound for bound in found if np.isfinite([bound.value, bound.error]).all()]
    if not found:
        raise SwingError(
            "no bound applies to these terms, which are too large to simulate: give fewer "
            "dates, rights or limits."
        )
    return sorted(found, key=lambda bound: bound.side)


def _strips(contract: Contract, model: Model, settings: Settings) -> Iterator[Bound]:
    """A store has none. Nor have nominated rights, or banks, whose refunds no strip pays."""
    rights = as_rights(contract)
    plain = contract if isinstance(contract, VolumeContract) and not contract.is_amended else None
    volumes = plain if plain and not plain.banks else None
    if volumes and volumes.total.follows_spot and (model.additive or model.transition.local):
        # Both bounds take a penalty to be a cost, and a share of a negative price is not.
        return
    if (swing := rights or volumes) is None or (rights and not rights.counts_rights):
        return
    # These need scipy, which is slow to import.
    from xlswing.analytics.europeans import Europeans, europeans, payment_discounts
    from xlswing.analytics.strips import best_rights_strip, best_volume_strip

    try:
        dates = exercise_dates(contract, model, _STRIP_STEPS)
    except TooManyStates:
        # Waits are rounded up on these, which still gives a strip that is allowed.
        dates = np.linspace(contract.schedule.start, contract.schedule.maturity, 10 * _STRIP_STEPS)
    values = europeans(swing, model, dates, settings.seed)

    def bound(
        name: str, side: Literal["lower", "upper"], worth: Callable[[Europeans], float | None]
    ) -> Iterator[Bound]:
        value = raised = worth(values)
        if values.error.any():
            options, swaps, error = values
            raised = worth(Europeans(options + error, swaps + error, error))
        if value is not None and raised is not None:
            yield Bound(name, side, value, abs(raised - value))

    if rights:
        yield from bound("Best European strip", "lower", lambda v: best_rights_strip(rights, dates, v))
    elif volumes:
        discounts, (firm, most) = payment_discounts(volumes, model, dates), volumes.quantity_range
        forwards = model.forwards(dates) if volumes.total.follows_spot else 0 * dates
        yield from bound(
            "Best European strip", "lower", lambda v: best_volume_strip(volumes, v, discounts, forwards)
        )
        yield from bound(
            "An option on every date",
            "upper",
            lambda v: float(np.sum(firm * v.swaps + (most - firm) * v.options)),
        )


class _Simulation:
    """A policy and its two bounds. It shares the time allowed with the other `simulations` of one request."""

    def __init__(self, contract: Contract, model: Model, settings: Settings, simulations: int) -> None:
        states = training.states_of(contract, model, settings)
        self._continuous = contract.schedule.continuous and len(states.dates) > 1
        self._interpolated = not states.description.exact
        # Continuous exercise needs a second grid, of up to twice the dates, and interpolation a coarser one.
        shares = simulations * (3 if self._continuous else 1 + self._interpolated)
        terms = training.terms_of(contract, model, settings)
        walks = budget.walking_through(states, terms) * shares
        sweeps = budget.sweeping(states, terms) * (simulations + self._interpolated)
        (walks + sweeps).check(settings.paths)
        usual = np.clip(training.USUAL_WORK / 2 / training.path_work(states), *_DUAL_PATHS)
        self._dual_paths = settings.paths or (walks + sweeps).trimmed(usual)
        self._settings, self._shares = settings, shares
        paths = training.training_paths(states, model, settings, shares)
        self.policy = training.train(states, model, settings, paths)
        self.caveat = f" (of exercise on {len(states.dates)} dates only)" if self._continuous else ""
        if self._interpolated:
            self.caveat += " (of interpolated states only)"

    def _earned(self, policy: Policy) -> Tally:
        return earnings(policy, self._settings, shares=self._shares).price

    @functools.cached_property
    def price(self) -> Tally:
        return self._earned(self.policy)

    def _foreseen(self, policy: Policy) -> Tally:
        return policy.sweep(self._dual_paths, self._settings.seed, foresight=True)

    def dual(self) -> tuple[float, float]:
        tally = self._foreseen(self.policy)
        value, error = float(tally.mean[-1]), float(tally.error[-1])
        if self._interpolated and self.policy.states.contract.rules:
            # A rule's states miss its kinks. If the policy beats them, no allowance can be trusted.
            between = math.inf if value < self.price.mean else self._worth_between_states(value)
            return value + between, error + between
        error += self._worth_between_dates() + self._worth_between_states(value)
        # The policy keeps exact states, so it can earn more than interpolated ones are worth.
        return max(value, float(self.price.mean)) if self._interpolated else value, error

    def _worth_between_states(self, dual: float) -> float:
        """An estimate of what exact states add: twice what the last refinement moved the dual.

        It is infinite, so that there is no bound, if there are no coarser states to compare with.
        """
        states = self.policy.states
        if not self._interpolated or states.fineness is None:
            return 0.0
        for fineness in range(states.fineness - 1, COARSEST - 2, -1):
            coarser = states.contract.description(Request(fineness, MOST_STATES))
            if coarser is not None and coarser.size < 0.8 * states.description.size:
                others = States(states.contract, states.dates, coarser, fineness)
                other = training.train(others, self.policy.dynamics.model, self._settings, self.policy.paths)
                return 2 * abs(dual - float(self._foreseen(other).mean[-1]))
        return math.inf

    def _worth_between_dates(self) -> float:
        """An estimate of what continuous exercise adds: twice what the last halving of the step added."""
        if not self._continuous:
            return 0.0
        contract, model = self.policy.states.contract, self.policy.dynamics.model
        dates = len(self.policy.states.dates)
        # The refraction period may allow no coarser grid.
        steps = dates // 2 if len(exercise_dates(contract, model, dates // 2)) < 0.7 * dates else 2 * dates
        states = training.states_of(contract, model, dataclasses.replace(self._settings, steps=steps))
        other = training.train(states, model, self._settings, self.policy.paths)
        return abs(float(self.price.mean - self._earned(other).mean)) * (2 if steps < dates else 4)


def _singles_are_simulated(contract: Contract, model: Model) -> bool:
    return model.transition.is_multi_factor or not all(fixing.is_snapshot for fixing in contract.fixings)


def _simulations(contract: Contract, model: Model) -> int:
    """With no grid for the model, the single rights are simulated too."""
    if contract.counts_rights and contract.counts.rights and _singles_are_simulated(contract, model):
        return 2 + (contract.counts.forced > 0)
    return 1


def _simulated(contract: Contract, model: Model, settings: Settings) -> Iterator[Bound]:
    with contextlib.suppress(TooManyStates):
        run = _Simulation(contract, model, settings, _simulations(contract, model))
        yield Bound("Simulated policy", "lower", float(run.price.mean), float(run.price.error))
        yield Bound("Martingale dual" + run.caveat, "upper", *run.dual())


def _single_rights(contract: RightsContract, model: Model, settings: Settings) -> Iterator[Bound]:
    if contract.schedule.perpetual and contract.rights == "unlimited":
        return
    count = int(min(contract.rights_left, contract.capacity))
    value, error, caveat = 0.0, 0.0, ""
    for forced, number in ((1, contract.forced_left), (0, count - contract.forced_left)):
        if not number:
            continue
        used = contract.rights_used
        single = dataclasses.replace(contract, rights=used + 1, min_rights=forced * (used + 1))
        valuation = None
        if not _singles_are_simulated(contract, model):
            valuation = registry.solve(single, model, Settings(tolerance=settings.tolerance))
        if valuation is None or valuation.simulated:
            # There is no grid, and a simulated price lies below the true one.
            run = _Simulation(single, model, settings, _simulations(contract, model))
            each, caveat = run.dual(), run.caveat
        else:
            each = valuation.value, valuation.error
        value, error = value + number * each[0], error + number * each[1]
    kind = "American" if contract.schedule.continuous else "Bermudan"
    options = "options" if count > 1 else "option"
    yield Bound(f"{count} {kind} {options}{caveat}", "upper", value, error)
