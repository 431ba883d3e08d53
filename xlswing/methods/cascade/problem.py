"""What a lattice is asked to solve, before any grid is chosen."""

import dataclasses
import functools
import math

import numpy as np

from xlswing.contracts import RightsContract
from xlswing.contracts.time_grid import continuous_times, step_times
from xlswing.core import limits
from xlswing.core.arrays import Floats, Integers
from xlswing.core.clock import INSTANT
from xlswing.core.errors import refusal
from xlswing.methods.cascade.extent import Extent
from xlswing.methods.results import Wanted
from xlswing.models import Diffusion, FactorModel


@dataclasses.dataclass(frozen=True, eq=False)
class Cascade:
    """Values are arrays [node, state], and an exercise leads from each state to the one before it."""

    contract: RightsContract
    model: FactorModel | Diffusion
    wanted: Wanted
    extent: Extent
    #: The contract's, unless that is too short for a time grid.
    refraction: float

    @property
    def simultaneous(self) -> bool:
        """Whether rights can be used at the same instant. Each is then an option of its own."""
        return self.contract.schedule.continuous and self.refraction == 0

    @property
    def endless(self) -> bool:
        """Whether rights cannot run out and need not be counted. The first state then leads to itself."""
        counted = self.wanted.by_rights or self.wanted.boundary or self.contract.usable_rights == 1
        spare = self.contract.rights_left >= self.contract.capacity > self.contract.forced_left
        return spare and not counted

    @property
    def wait(self) -> float:
        """The time from one exercise to the next; infinite if no state has a next."""
        return math.inf if self.simultaneous or self.contract.usable_rights == 1 else self.refraction

    @property
    def owed_by_rights(self) -> Integers:
        """The exercises owed with 1, 2, ... rights left."""
        rights = self.contract.usable_rights
        return np.maximum(np.arange(1 - rights, 1) + self.contract.forced_left, 0)

    @functools.cached_property
    def owed(self) -> Integers:
        """The exercises owed in each state, in rising order."""
        if self.simultaneous:
            return np.arange(min(self.contract.forced_left, 1) + 1)
        return np.arange(self.contract.forced_left + 1) if self.endless else self.owed_by_rights

    def by_rights(self, values: Floats) -> Floats:
        """From [start, state] to [start, rights - 1]. The last column is always the whole contract's."""
        if not self.simultaneous:
            return values
        owed = self.owed_by_rights
        return values[:, :1] * (np.arange(1, len(owed) + 1) - owed) + values[:, -1:] * owed

    @property
    def starts(self) -> Floats:
        """Where the factor starts: at zero for the price, then at each wanted spot."""
        return np.append(0.0, self.model.factor_of_spot(np.array(self.wanted.spots)))

    @functools.cached_property
    def curve_jumps(self) -> Floats:
        """The times in the exercise period at which the strike or the forward price steps."""
        return step_times(self.contract.schedule, self.contract.strike, self.model.forward)

    @functools.cached_property
    def anchors(self) -> Floats:
        """The times that every grid holds: today, and each time at which the value has a kink."""
        schedule = self.contract.schedule
        if not schedule.continuous:
            return np.union1d(0.0, schedule.times)
        span = schedule.maturity - schedule.start
        period = min(self.wait, span)
        phases = np.unique(np.round((self.curve_jumps - schedule.start) % period / INSTANT))
        if span / period * (len(phases) + 1) > limits.STEPS:
            remedy = f"a grid that repeats with it has over {limits.STEPS:,} steps; give exercise dates"
            raise refusal("refraction", self.contract.refraction, remedy)
        return np.union1d(0.0, continuous_times(schedule, period, 0, marks=self.curve_jumps.tolist()))
