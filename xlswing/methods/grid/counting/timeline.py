"""Everything about a solve that depends on its dates but not on its grid."""

from typing import NamedTuple

import numpy as np

from xlswing.contracts import Swing
from xlswing.contracts.rights import capacities, next_allowed
from xlswing.contracts.time_grid import SLIVER
from xlswing.core.arrays import Flags, Floats, Integers
from xlswing.core.jit import kernel
from xlswing.methods.grid.transition.gaussian_steps import distinct_steps
from xlswing.models import FactorModel
from xlswing.models.transition import Spikes


class StdDevs(NamedTuple):
    """Standard deviations of the Gaussian part of X: the greatest from today, and over single steps."""

    overall: float
    shortest: float
    typical: float
    longest: float


class Timeline(NamedTuple):
    """Dates from today on. Today is always date 0, whether or not it allows exercise."""

    times: Floats
    exercise_today: bool
    #: Whether a date is the instant before a step of a curve. The price does not move until the next date.
    before_step: Flags
    #: Of the Gaussian part of X: from today to each date, and from each date to the next (0 after the last).
    variances: Floats
    step_variances: Floats
    std_devs: StdDevs
    next_allowed: Integers
    capacities: Integers
    #: The kind of transition from each date to the next, and to the next allowed date.
    step_kinds: Integers
    wait_kinds: Integers
    kind_spans: Floats
    kind_variances: Floats
    #: The model's level, the strike and the discount factor on each date.
    levels: Floats
    strikes: Floats
    discounts: Floats
    #: Whether a right that is not used today no longer fits.
    last_chance: bool
    #: The model's, kept since its transition is built afresh whenever it is asked for.
    spikes: Spikes | None

    @property
    def first_exercise(self) -> int:
        return 0 if self.exercise_today else 1


def make_timeline(contract: Swing, model: FactorModel, exercise_times: Floats) -> Timeline:
    exercise_today = bool(exercise_times[0] == 0)
    times = exercise_times if exercise_today else np.concatenate(((0.0,), exercise_times))
    count, refraction = len(times), contract.least_wait
    allowed, fitting = np.arange(1, count + 1), np.arange(count, -1, -1)
    if refraction:
        skipped = count - len(exercise_times)
        allowed[skipped:] = skipped + next_allowed(exercise_times, refraction)
        fitting[skipped:] = capacities(exercise_times, refraction)
        fitting[0] = fitting[skipped]
    starts, ends, before_step = _moves(times, allowed, refraction > 0, contract.schedule.continuous)
    variances = model.variance(starts, ends)
    kinds, kind_spans, kind_variances = distinct_steps(ends[count:] - starts[count:], variances[count:])
    # With no exercise today, curves need not cover today.
    priced = times if exercise_today else np.concatenate((exercise_times[:1], exercise_times))
    # Only a curve differs on the instant before a step: a price that drifts has had no time to.
    unmoved = model.forward is None and contract.schedule.continuous
    levels = model.level(np.where(before_step, ends[:count], priced) if unmoved else priced)
    strikes = contract.strikes(priced)
    last_chance = refraction > 0 and fitting[1] < contract.counts.rights
    return Timeline(
        times,
        exercise_today,
        before_step,
        variances[:count],
        variances[count : 2 * count],
        _std_devs(variances, before_step, exercise_today),
        allowed,
        fitting,
        kinds[:count],
        kinds[-count:],
        kind_spans,
        kind_variances,
        levels,
        strikes,
        model.discount(_payment_times(contract, times)),
        bool(last_chance),
        model.transition.spikes,
    )


def _payment_times(contract: Swing, times: Floats) -> Floats:
    """Counted from the last date, since `times` may begin with today or be a moment later."""
    paid = contract.schedule.paid
    return times if paid is None else np.append(times[: len(times) - len(paid)], paid)


@kernel
def _moves(times: Floats, allowed: Integers, waits: bool, continuous: bool) -> tuple[Floats, Floats, Flags]:
    """Starts and ends of the moves from today to each date, on to the next, and on to the next allowed.

    Last comes `Timeline.before_step`.
    """
    count, times = len(times), times.copy()
    before_step = np.zeros(count, np.bool_)
    for date in range(1, count - 1 if continuous else 0):
        if abs(times[date + 1] - times[date] - SLIVER) < SLIVER / 100 and not before_step[date - 1]:
            before_step[date], times[date] = True, times[date + 1]
    starts, ends = np.zeros((2 + waits) * count), np.zeros((2 + waits) * count)
    for date in range(count):
        # Values after the last date are constants, so a move that ends there is given no length.
        ends[date], starts[count + date] = times[date], times[date]
        ends[count + date] = times[min(date + 1, count - 1)]
        if waits:
            starts[2 * count + date] = times[date]
            ends[2 * count + date] = times[allowed[date] if allowed[date] < count else date]
    return starts, ends, before_step


@kernel
def _std_devs(variances: Floats, before_step: Flags, exercise_today: bool) -> StdDevs:
    count, counted = len(before_step), 0
    greatest, shortest, longest, total, first = 0.0, np.inf, 0.0, 0.0, int(not exercise_today and count > 2)
    for date in range(count - 1):
        step = variances[count + date]
        greatest, longest = max(greatest, variances[date + 1]), max(longest, step)
        if not before_step[date]:
            shortest = min(shortest, step)
            total, counted = total + step * (date >= first), counted + (date >= first)
    return StdDevs(greatest**0.5, shortest**0.5, (total / max(counted, 1)) ** 0.5, longest**0.5)
