"""The grid's policy followed along simulated paths."""

import functools

import numpy as np

from xlswing.contracts import Swing
from xlswing.core.arrays import Floats, Integers
from xlswing.core.errors import refusal
from xlswing.core.jit import inner, kernel
from xlswing.methods.grid.counting.ladders import NEXT, Ladders, window
from xlswing.methods.grid.counting.policy import policy_solve
from xlswing.methods.grid.counting.solve import Solve
from xlswing.methods.results import Outcomes
from xlswing.methods.sampling import map_chunks
from xlswing.models import FactorModel

_PATHS = 20_000
_MOST_PATH_DATES = 4e8


def simulated_outcomes(contract: Swing, model: FactorModel, paths: int | None, seed: int) -> Outcomes:
    solve = policy_solve(contract, model, level=2 if contract.schedule.continuous else 1)
    most = int(_MOST_PATH_DATES / len(solve.problem.line.times))
    if paths is not None and paths > most:
        raise refusal("paths", paths, f"with this many dates give at most {most:,}")
    work = functools.partial(follow_policy, solve)
    chunks = list(map_chunks(work, paths or min(_PATHS, most), seed, "outcomes"))
    return Outcomes(np.concatenate([cash for cash, _ in chunks]), np.concatenate([v for _, v in chunks]))


def follow_policy(solve: Solve, random: np.random.Generator, count: int) -> tuple[Floats, Floats]:
    """Each path's discounted cash, and the quantity that it takes."""
    problem = solve.problem
    contract, model, line, mesh = problem.contract, problem.model, problem.line, problem.mesh
    state: Floats = np.zeros((model.factors, count))
    ladders, shares = problem.layers.ladders, np.tile(problem.layers.shares, (count, 1))
    members = np.tile(np.arange(shares.shape[1]), (count, 1))
    made, open_from, (cash, volume) = np.zeros_like(members), np.zeros_like(members), np.zeros((2, count))
    for date in range(line.first_exercise, len(line.times)):
        if date:
            state = model.advance(state, line.times[date - 1], line.times[date], random)
        nodes = state[0] / mesh.resolution.spacing + mesh.origin
        planes = np.interp(state[-1], mesh.spike_levels, np.arange(len(mesh.spike_levels)))
        taken = _act(
            solve.dates.table, ladders, 0, len(line.times), date, solve.regions,
            nodes, planes, members, shares, made, open_from,
        )  # fmt: skip
        prices = model.price_at(line.levels[date], state.sum(axis=0))
        gain = contract.unit_gain(0.0, prices) if callable(contract.payoff) else prices - line.strikes[date]
        cash += line.discounts[date] * gain * (ladders.quantities @ taken)
        volume += abs(ladders.quantities) @ taken
    if daily := contract.counts.layered:
        cash -= line.discounts[-1] * daily.penalty(volume)
    return cash, volume


@inner
def _inside(regions: Floats, state: int, plane: float, node: float) -> bool:
    """`regions` is [plane, state, 4]. Between two spike levels the ends of a stretch are interpolated."""
    below, above, nearest = int(plane), min(int(plane) + 1, len(regions) - 1), int(plane + 0.5)
    for stretch in (0, 2):
        within = True
        for end in (stretch, stretch + 1):
            edge = regions[below, state, end] + (plane - below) * (
                regions[above, state, end] - regions[below, state, end]
            )
            edge = edge if np.isfinite(edge) else regions[nearest, state, end]
            within = within and (edge <= node if end == stretch else node <= edge)
        if within:
            return True
    return False


@kernel
def _act(
    table: Integers,
    ladders: Ladders,
    begin: int,
    stop: int,
    date: int,
    regions: Floats,
    nodes: Floats,
    planes: Floats,
    members: Integers,
    shares: Floats,
    made: Integers,
    open_from: Integers,
) -> Floats:
    """How much of each of the ladders' quantities each path takes on one date."""
    taken = np.zeros((len(ladders.quantities), len(nodes)))
    for path in range(len(nodes)):
        taken[0, path] = 1.0
        for slot in range(members.shape[1]):
            if shares[path, slot] > 0 and open_from[path, slot] <= date:
                ladder = members[path, slot]
                state = max(made[path, slot], window(table, ladders, ladder, date, begin, stop)[0])
                for side in range(regions.shape[2]):
                    if _inside(regions[ladder, date - begin, side], state, planes[path], nodes[path]):
                        taken[side + 1, path] += shares[path, slot]
                        made[path, slot], open_from[path, slot] = (
                            state + ladders.counting,
                            table[NEXT, date],
                        )
                        break
    return taken
