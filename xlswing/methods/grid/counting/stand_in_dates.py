"""The dates that stand in for continuous exercise at each level, where curves may step.

The grid passes through every step and repeats with the refraction, so that no wait is rounded. Where that
would take too many dates, a fine grid is joined by just the times that touch a step. Either way the instant
before each step is a date of its own.
"""

import math

from xlswing.contracts import Swing
from xlswing.contracts.time_grid import continuous_times, fewest_times, joined, step_times, tied_times
from xlswing.core.arrays import Floats
from xlswing.models import FactorModel, Model

#: The most time steps at level 0, and the fewest if the grid does not repeat through the curves' steps.
_MOST_STEPS, _FINE_STEPS = 4000, 1000
#: A certain price needs so few nodes that its dates cost little.
_CERTAIN_PACE, _MOST_CERTAIN_DATES = 100, 200_000


def price_steps(contract: Swing, model: FactorModel) -> Floats:
    """When the forward or the strike steps during continuous exercise."""
    return step_times(contract.schedule, model.forward, contract.strike)


def misses_steps(contract: Swing, model: FactorModel) -> bool:
    """Whether the curves step too often for the dates of continuous exercise to follow them."""
    return contract.schedule.continuous and _tied(contract, model, price_steps(contract, model)) is None


def stand_in_dates(contract: Swing, model: FactorModel, least: int, level: int) -> Floats:
    """`least` time steps or more, halved `level` times."""
    schedule, refraction = contract.schedule, contract.least_wait
    count = min(max(least, math.ceil(4 * (schedule.maturity - schedule.start) * _pace(model))), _MOST_STEPS)
    steps = marks = price_steps(contract, model)
    if not _repeats_through(contract, steps):
        marks, count = steps[:0], max(count, _FINE_STEPS)
    else:
        # Exercise often comes just as the volatility falls.
        with_vol = step_times(schedule, model.forward, contract.strike, model.vol)
        marks = with_vol if fewest_times(schedule, refraction, with_vol.tolist()) <= _FINE_STEPS else steps
    times = continuous_times(schedule, refraction, max(count, len(marks)), level, marks.tolist())
    tied = _tied(contract, model, steps)
    return times if tied is None else joined(times, tied)


def _pace(model: FactorModel) -> float:
    """How many times a year the price changes its course."""
    if is_certain(model) and model.forward is None:
        return max(model.decay, _CERTAIN_PACE)  # it can peak at any time, with no diffusion to blur the peak
    spikes = model.transition.spikes
    return model.decay + (spikes.decay / 4 if spikes else 0) + (3 if model.season_height else 0)


def _repeats_through(contract: Swing, steps: Floats) -> bool:
    refraction = contract.least_wait
    return not len(steps) or fewest_times(contract.schedule, refraction, steps.tolist()) <= _MOST_STEPS


def _tied(contract: Swing, model: FactorModel, steps: Floats) -> Floats | None:
    refraction = contract.least_wait
    most = _MOST_CERTAIN_DATES if is_certain(model) else 2 * _MOST_STEPS
    return tied_times(contract.schedule, steps, refraction, contract.counts.rights, most)


def is_certain(model: Model) -> bool:
    transition = model.transition
    return transition.price_tells_state and transition.is_gaussian and not transition.gaussians[0].moves
