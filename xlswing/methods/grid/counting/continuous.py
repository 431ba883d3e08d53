"""Continuous exercise as the limit of ever more dates.

The shortfall of dated exercise is a dt + b dt^1.5 + ..., so three halvings of the step remove both terms.
The weights in the error estimate were set on random contracts, to cover about 97% of their errors.
"""

from typing import NamedTuple

import numpy as np

from xlswing.core.arrays import Floats, Integers
from xlswing.methods.grid.counting import boundary_layer as layer
from xlswing.methods.grid.counting.boundary_layer import DISTANCE, EXCESS, MISFIT, PEAK, SIZE
from xlswing.methods.grid.counting.solve import Problem, Solve
from xlswing.methods.grid.counting.today import ADVANTAGE, BEST, EXERCISE, HOLD

_SECOND_TERM = 1 / (2**1.5 - 1)
#: Past this z, the finest level alone shows that exercise is best.
_SURELY_EXERCISED = -1.0
#: On each of three levels, the error that a layer leaves for each unit of its size times its misfit.
_DOUBTS = (0.003, 0.009, 0.015)


class Sample(NamedTuple):
    """One level's reading with the layer taken out of the value of holding, and the layers that it found."""

    reading: Floats
    layers: Floats | None


def sample(solve: Solve, starts: Floats, order: int = 0) -> Sample:
    problem, reading = solve.problem, solve.read(starts, order)
    line, mesh = problem.line, problem.mesh
    if not (problem.contract.schedule.continuous and line.exercise_today):
        return Sample(reading, None)
    layers = layer.find_layers(
        solve.today,
        solve.node_gains(),
        problem.layers.ladders.quantities,
        solve.places(starts),
        order,
        float(line.step_variances[0]) ** 0.5 / mesh.resolution.spacing,
        1e-9 * problem.contract.accuracy_scale(0.0),
        layer.excess_table(),
    )
    if not len(layers):
        return Sample(reading, None)
    if problem.line.last_chance:
        layers[MISFIT, :, :, 0] = np.inf  # holding and exercise then cross at an angle
    reading[HOLD] -= layers[EXCESS] / mesh.resolution.spacing**order
    return Sample(reading, layers)


def branches(samples: list[Sample]) -> Integers | int:
    """For each value, the field of the readings that has a regular limit. The finest level says which."""
    layers = [each.layers for each in samples[-3:] if each.layers is not None]
    if not layers:
        return BEST
    (_, coarser), (reading, finest) = samples[-2:]
    distance = np.where(reading[ADVANTAGE] > 0, -np.inf, np.inf)
    if finest is not None:
        distance = np.where(finest[DISTANCE] < np.inf, finest[DISTANCE], distance)
    if finest is not None and coarser is not None:
        # Each level places the continuous boundary to first order in its step.
        extrapolated = 2 * finest[DISTANCE] - 2**0.5 * coarser[DISTANCE]
        distance = np.where(abs(extrapolated - distance) < 0.5, extrapolated, distance)
    unusual = (np.maximum.reduce(layers)[MISFIT] == np.inf) & (distance > _SURELY_EXERCISED)
    return np.where(unusual, BEST, np.where(distance < 0, EXERCISE, HOLD))


def on_branch(each: Sample, branch: Integers | int) -> Floats:
    return each.reading[branch] if isinstance(branch, int) else np.choose(branch, each.reading)


def extrapolate(values: list[Floats]) -> Floats:
    """The limit of values at two or three successive halvings of the time step."""
    finer = 2 * values[-1] - values[-2]
    return finer if len(values) == 2 else finer + _SECOND_TERM * (finer - 2 * values[-2] + values[-3])


def limit(samples: list[Sample], finest: Solve, by_rights: bool) -> tuple[Floats, Floats]:
    """Values and their errors, from three levels or more."""
    problem, branch = finest.problem, branches(samples)
    history = [finest.combine(on_branch(each, branch), by_rights) for each in samples[-4:]]
    step = history[-1] - history[-2]
    change = 2 * step - (history[-2] - history[-3])
    error, least = abs(change), 0.45
    if len(history) > 3:
        before = 2 * (history[-2] - history[-3]) - (history[-3] - history[-4])
        second_order = abs(change + _SECOND_TERM * (change - before))
        error, least = np.maximum(np.maximum(0.5 * error, 0.18 * abs(before)), second_order), 0.25
    # The dt^1.5 term is seldom much less than this, whatever the levels happen to show.
    error = np.maximum(error, abs(step) * (least * _coarseness(problem) ** 0.5))
    if callable(problem.contract.payoff):
        error = 2 * error
    if problem.model.season_height:
        error = error + _seasonal_error(problem, history[-1])
    if not isinstance(branch, int):
        errors = _layer_errors(samples, branch, problem.line.last_chance)
        closeness, doubt = (finest.combine(part, by_rights) for part in errors)
        error = np.maximum(error, 0.6 * np.minimum(closeness, 1) * abs(step)) + doubt
    return history[-1] + step + _SECOND_TERM * change, error


def _coarseness(problem: Problem) -> float:
    """A step as a share of the time over which the value changes."""
    times = problem.line.times
    return (1 + 0.25 * problem.model.decay * float(times[-1] - times[1])) / len(times)


def _layer_errors(samples: list[Sample], branch: Integers, last_chance: bool) -> tuple[Floats, Floats]:
    """How far each value is inside a layer that was left in, from 0 to 1; and what the levels cannot show."""
    closeness, doubt = np.zeros((2, *branch.shape))
    for weight, (_, layers) in zip(_DOUBTS, samples[-3:], strict=True):
        if layers is not None:
            left_over = layers[SIZE] * np.minimum(layers[MISFIT], 2) * np.exp(-(layers[DISTANCE] ** 2) / 3)
            doubt = np.maximum(doubt, weight * left_over * (branch == HOLD))
    reading, layers = samples[-1]
    if layers is not None:
        away = abs(layers[DISTANCE] - layer.CROSSING)
        closeness = np.minimum(12 * np.exp(-1.75 * away), 1.0) * (branch == BEST)
        # On every level the dated holder exercises too soon, and loses part of what a step's delay costs.
        lost = 0.4 * layers[PEAK]
        if last_chance:
            # Delay then costs a whole right, so the only doubt is whether holding would overtake exercise.
            lost = np.maximum(3 * abs(reading[HOLD] - samples[-2].reading[HOLD]) - reading[ADVANTAGE], 0)
        doubt += lost * ((branch == BEST) & (reading[ADVANTAGE] > 0) & (away <= 1.2))
    return closeness, doubt


def _seasonal_error(problem: Problem, values: Floats) -> Floats:
    """The best moment can be a seasonal peak, which successive levels may all miss by the same distance."""
    model, line = problem.model, problem.line
    height = model.season_height * (2 * np.pi * np.diff(line.times[1:]).max()) ** 2 / 10
    size = 1.0 if model.additive else float(np.exp(line.levels.mean()))
    strike = float(abs(line.strikes).mean()) or size
    return height * size * np.minimum(problem.contract.greatest_volume, 20 * abs(values) / strike)
