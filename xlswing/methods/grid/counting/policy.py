"""What the best policy does: its expected flows, and its choice today."""

import dataclasses
import math

import numpy as np

from xlswing.contracts import Swing
from xlswing.methods.grid.counting.boundary import (
    exercise_ranges,
    price_ranges,
    recorded_solve,
    searching_levels,
)
from xlswing.methods.grid.counting.forward_pass import roll_forward
from xlswing.methods.grid.counting.levels import Levels
from xlswing.methods.grid.counting.solve import Solve, solve_on
from xlswing.methods.grid.counting.today import ADVANTAGE
from xlswing.methods.grid.transition.gaussian_steps import dated_sharpness
from xlswing.methods.results import Flows, nearest_trigger
from xlswing.models import FactorModel
from xlswing.models.quoted import quote_shares

#: A cost of exercise beyond this means that a firm limit leaves no choice.
_FORCED = 1e25


def policy_solve(contract: Swing, model: FactorModel, level: int = 1) -> Solve:
    """A step in the policy is rougher than a kink in the value, so this grid is finer than a price needs."""
    schedule = contract.schedule
    sharpness = 1.2 if schedule.continuous else max(0.8, dated_sharpness(len(schedule.times) + 1))
    levels = Levels(contract, model, least_steps=120, least_sharpness=sharpness)
    return recorded_solve(levels, level)


def expected_flows(contract: Swing, model: FactorModel) -> Flows:
    fine = _flows(policy_solve(contract, model))
    if not contract.schedule.continuous:
        return fine
    # Twice the flows with the step halved, gathered onto the coarse times, less the coarse flows.
    coarse = _flows(policy_solve(contract, model, level=0))
    place = np.interp(fine.times, coarse.times, np.arange(len(coarse.times)))
    below, part = np.floor(place + 1e-6).astype(int), (place + 1e-6) % 1 - 1e-6
    above, count = np.minimum(below + 1, len(coarse.times) - 1), len(coarse.times)
    merged = {
        name: 2 * (np.bincount(below, values * (1 - part), count) + np.bincount(above, values * part, count))
        - getattr(coarse, name)
        for name, values in vars(fine).items()
        if name in ("bought", "sold", "cash", "forward_delta")
    }
    return dataclasses.replace(coarse, **merged)


def _flows(solve: Solve) -> Flows:
    problem, dates = solve.problem, solve.dates
    model, line, mesh = problem.model, problem.line, problem.mesh
    quantities = problem.layers.ladders.quantities
    sums = np.zeros((len(line.times), len(quantities), 2))
    layers = problem.layers
    start = np.zeros((len(layers.shares), len(mesh.spike_levels), mesh.nodes))
    start[:, 0, mesh.origin] = layers.shares
    final = roll_forward(dates, solve.steps, layers.ladders, 0, len(line.times), start, solve.regions, sums)
    chances, weighted = sums[:, :, 0], sums[:, :, 1] @ quantities
    net = chances @ quantities
    cash = dates.scale * weighted + dates.offset * net
    cash[-1] += line.discounts[-1] * (layers.final * final.sum(axis=(2, 3))).sum()
    live = slice(line.first_exercise, None)
    if callable(problem.contract.payoff):
        delta = np.full(len(net), np.nan)[live]
    else:
        delta = (
            (line.discounts * net)[live]
            if model.additive
            else (dates.scale * weighted)[live] / model.forwards(line.times[live])
        )
    bought, sold = (chances[live] @ np.maximum(sign * quantities, 0) for sign in (1, -1))
    return Flows(line.times[live], bought, sold, cash[live], delta * quote_shares(model, line.times[live]))


def first_decision(contract: Swing, model: FactorModel) -> tuple[float, float, float | None]:
    """The signed quantity to take at the first chance if the price is its forward, and its two triggers."""
    solve, times, ranges = exercise_ranges(searching_levels(contract, model, every_state=False))
    stage = solve.problem.layers
    low, high = price_ranges(model, times[:1], ranges[:, :1, :, 0].swapaxes(0, 1))
    price = float(model.forwards(times[:1])[0])
    fixed, *sides = stage.ladders.quantities
    quantity = fixed + stage.shares @ ((low[0] <= price) & (price <= high[0])) @ sides
    trigger = nearest_trigger(low[0], high[0], price) if any(sides) else math.nan
    return float(quantity), trigger, fixed_curve_trigger(contract, model)


def fixed_curve_trigger(contract: Swing, model: FactorModel) -> float | None:
    """The nearest price at which the first quantity changes, if the rest of the curve stays as it is."""
    if not contract.is_linear:
        return None
    if wait := contract.schedule.start:
        spot = float(model.forwards(np.array(wait))) if model.forward is None else model.spot
        contract, model = contract.aged(wait), dataclasses.replace(model.aged(wait), spot=spot)
    continuous = contract.schedule.continuous
    levels = Levels(contract, model, least_steps=120, least_sharpness=1.3)
    solves = [solve_on(levels.problem(level)) for level in range(1 + continuous)]
    price, line = float(model.forwards(np.zeros(1))[0]), solves[0].problem.line
    sides = solves[0].problem.layers.ladders.quantities[1:]
    gain = line.discounts[0] * (price - line.strikes[0])
    # What an exercise gives up, on each ladder.
    costs = [(sides * gain).max() - each.read(np.zeros(1))[ADVANTAGE][0, :, 0] for each in solves]
    cost = 2 * costs[1] - costs[0] if continuous else costs[0]
    triggers = (
        line.strikes[0] + np.outer(cost[abs(cost) < _FORCED], 1 / sides[sides != 0]) / line.discounts[0]
    )
    if len(sides) > 1 and not contract.schedule.continuous and (cost <= -_FORCED).any():
        return float(line.strikes[0])
    return nearest_trigger(triggers[model.additive | (triggers > 0)], np.zeros(0), price)
