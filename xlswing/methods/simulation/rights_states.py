"""What only rights need: dates that stand in for continuous exercise, and results by the number of rights."""

import functools

import numpy as np

from xlswing.contracts import Contract, RightsContract
from xlswing.contracts.description import Request
from xlswing.contracts.interpolation import mixes
from xlswing.contracts.time_grid import continuous_times, joined, step_times, tied_times
from xlswing.core.arrays import Flags, Floats, Integers
from xlswing.methods.simulation.states import States, affordable, check_dates
from xlswing.models import Model

_MOST_TIED = 1500


def exercise_dates(contract: Contract, model: Model, steps: int) -> Floats:
    """The contract's own dates, or about `steps` that stand in for continuous exercise."""
    schedule, refraction = contract.schedule, contract.least_wait
    if not schedule.continuous:
        return schedule.times
    check_dates(max(steps, (schedule.maturity - schedule.start) / refraction if refraction else 0))
    times, tied = continuous_times(schedule, refraction, steps), times_at_steps(contract, model)
    return times if tied is None else joined(times, tied)


def times_at_steps(contract: Contract, model: Model) -> Floats | None:
    """The times that continuous exercise needs where the forward or the strike steps; None if too many."""
    steps = step_times(contract.schedule, *contract.price_terms.values(), model.forward)
    return tied_times(contract.schedule, steps, contract.least_wait, contract.counts.rights, _MOST_TIED)


class RightsStates(States):
    """Stage n + 1 is date n."""

    contract: RightsContract

    def __init__(self, contract: RightsContract, dates: Floats, every_count: bool = False) -> None:
        """With `every_count`, today's states include each smaller number of rights."""
        check_dates(len(dates))
        terms = contract.on_dates(dates)
        self.rights = terms.rights
        #: The rights left in each of today's states.
        self.counts = terms.counts if every_count else terms.counts[-1:]
        self._open = terms.open_states
        describe = functools.cache(lambda most: terms.describe(Request(None, most, every_count)))
        description, _ = affordable(lambda request: describe(request.most_states))
        super().__init__(contract, dates, description, starts=self._open if every_count else None)

    def open_states(self, date: int) -> tuple[Integers, Flags]:
        """With every count: the state free to exercise with 1, 2, ... rights, and whether it has a move."""
        columns = mixes(self.listed(date + 1), self._open).states
        columns = columns[self.counts.searchsorted(np.arange(1, self.rights + 1))]
        return columns, self.moves[date + 1].live[columns]

    def by_rights(self, values: Floats) -> Floats:
        """The values with 1, 2, ... rights, from those of today's states with every count."""
        return np.interp(np.arange(1, self.rights + 1), np.append(0, self.counts), np.append(0.0, values))
