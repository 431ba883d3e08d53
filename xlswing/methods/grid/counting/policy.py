"""Where the kernel exercises rights, and what follows from that: expected flows, and outcomes on paths.

A description makes each date of a wait a state of its own, and continuous exercise has no dates to describe.
Here a wait is one step, and continuous exercise is followed on the dates that stand in for it.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from xlswing.contracts import Swing
from xlswing.core.arrays import Floats, Integers
from xlswing.core.errors import refusal
from xlswing.core.jit import inner, kernel
from xlswing.methods.course import PATHS, Course, course_of
from xlswing.methods.grid.counting.levels import MeshLevels, cost, too_large
from xlswing.methods.grid.counting.solve import Problem, solve_on
from xlswing.methods.grid.kinks import share_weights
from xlswing.methods.grid.simd import LANES
from xlswing.methods.grid.transition.axes import Axis
from xlswing.methods.grid.transition.factors import MOST_NODES, Resolution, cell_values
from xlswing.methods.grid.transition.gaussian_steps import dated_sharpness
from xlswing.methods.grid.transition.lattice import Lattice, factors_of
from xlswing.methods.grid.transition.matrices import Matrices, stepped
from xlswing.methods.grid.work import MOST_OPERATIONS
from xlswing.methods.results import Flows, Outcomes
from xlswing.methods.sampling import map_chunks, stream
from xlswing.models import FactorModel
from xlswing.models.quoted import quote_shares

_NEGLIGIBLE = 1e-12
_PATHS, _USUAL_PATH_DATES, _MOST_PATH_DATES = 20_000, 5e7, 4e8


class ExerciseRegions(NamedTuple):
    problem: Problem
    #: [ladder, date, side, plane, state, 4]: two stretches of nodes, as from, to, from, to.
    regions: Floats


def record_policy(
    levels: MeshLevels, level: int, dates: int | None = None, planes: int | None = None
) -> ExerciseRegions:
    """For all the dates of exercise and planes, or the first so many."""
    levels.problem(0)
    problem = levels.problem(level)
    line, ladders, (count, states) = problem.line, problem.layers.ladders, problem.layers.final.shape
    dates = line.first_exercise + dates if dates else len(line.times)
    shape = count, dates, len(ladders.quantities) - 1, planes or len(problem.mesh.spike_levels), states, 4
    if not cost(problem, 4 * math.prod(shape)).within(MOST_OPERATIONS):
        raise too_large(problem)
    regions: Floats = np.full(shape, np.nan, np.float32)
    solve_on(problem, regions)
    for ladder, goal in enumerate(ladders.most if ladders.saturating else ladders.least):
        # The sweep skips states with more rights than fit, which act like the state with just enough.
        lowest = goal - line.capacities[:dates]
        for date in np.flatnonzero(lowest > 0):
            regions[ladder, date, :, :, : lowest[date]] = regions[ladder, date, :, :, lowest[date], None]
    return ExerciseRegions(problem, regions)


def _fine_policy(contract: Swing, model: FactorModel, level: int) -> ExerciseRegions:
    """A step in the policy is rougher than a kink in the value, so this grid is finer than a price needs."""
    schedule = contract.schedule
    sharpness = 1.2 if schedule.continuous else max(0.8, dated_sharpness(len(schedule.times) + 1))
    levels = MeshLevels(contract, model, least_steps=120, least_sharpness=sharpness)
    return record_policy(levels, 0 if levels.problem(0).layers.is_bundled else level)


def expected_flows(contract: Swing, model: FactorModel) -> Flows:
    fine = _flows(_fine_policy(contract, model, 1))
    if not contract.schedule.continuous:
        return fine
    # Twice the flows with the step halved, gathered onto the coarse times, less the coarse flows.
    coarse = _flows(_fine_policy(contract, model, 0))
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


def _gains(problem: Problem, date: int, prices: Floats) -> Floats:
    contract, line = problem.contract, problem.line
    gains = prices - line.strikes[date] if contract.is_linear else contract.unit_gain(0.0, prices)
    return line.discounts[date] * gains


def _flows(policy: ExerciseRegions) -> Flows:
    """The policy is optimal, so the same pass also gives the derivative to every forward."""
    problem = policy.problem
    model, line, mesh, layers = problem.model, problem.line, problem.mesh, problem.layers
    thinning, spacing = math.ceil(mesh.nodes / MOST_NODES), mesh.resolution.spacing
    down, up = mesh.origin * spacing, (mesh.nodes - 1 - mesh.origin) * spacing
    main = Axis.even(down, up, thinning * spacing, LANES)
    axes = (main, Axis(mesh.spike_levels, 0, is_even=False)) if len(mesh.spike_levels) > 1 else (main,)
    factors = cell_values(axes).sum(axis=0)
    carried = _carrier(problem, axes)
    sides = layers.ladders.quantities[1:]
    slots, states = int((line.next_allowed - np.arange(len(line.times))).max()) + 1, layers.final.shape[1]
    # [chance, expected price or expected gain, date, side]
    sums = np.zeros((3, len(line.times), len(sides)))
    for regions, share, stride in zip(policy.regions, layers.shares, layers.ladders.strides, strict=True):
        chances = np.zeros((slots, states + 1, len(factors)))
        chances[0, 0, main.origin] = 1.0
        for date, allowed in enumerate(line.next_allowed.tolist()):
            here = chances[date % slots]
            first, stop = _likely_states(here[:states])
            if date >= line.first_exercise:
                ends = (regions[date, :, :, first:stop].astype(float) - mesh.origin) / thinning + main.origin
                taken = _exercise(here[first:stop], ends, bool(mesh.corrected[date]))
                prices = model.price_at(line.levels[date], factors)
                amounts = np.array([np.ones(len(prices)), prices, _gains(problem, date, prices)])
                sums[:, date] += share * amounts @ taken.sum(axis=1).T
                moved = carried(taken.sum(axis=0), line.wait_kinds[date], date, allowed)
                chances[allowed % slots, first:stop] += (1 - stride) * moved
                chances[allowed % slots, first + 1 : stop + 1] += stride * moved
            held = carried(here[first:stop], line.step_kinds[date], date, date + 1)
            chances[(date + 1) % slots, first:stop] += held
            here[:] = 0.0
    times, (taken, priced, gained) = line.times[line.first_exercise :], sums[:, line.first_exercise :]
    delta = taken @ sides if model.additive else priced @ sides / model.forwards(times)
    discounts = line.discounts[line.first_exercise :]
    delta *= discounts * quote_shares(model, times) if problem.contract.is_linear else np.nan
    return Flows(times, taken @ np.maximum(sides, 0), taken @ np.maximum(-sides, 0), gained @ sides, delta)


def _carrier(problem: Problem, axes: tuple[Axis, ...]) -> Callable[[Floats, int, int, int], Floats]:
    """Takes chances [state, cell] by a kind of step from one date to a later one."""
    line, resolution = problem.line, Resolution(1.0, problem.mesh.resolution.tail)
    matrices: dict[int, Matrices] = {}

    def carried(chances: Floats, kind: int, date: int, later: int) -> Floats:
        if not line.kind_spans[kind]:
            return chances
        if kind not in matrices:
            factors = factors_of(problem.model, line.times[[date, later]])
            matrices[kind] = Lattice(factors, resolution, axes).forward
        return stepped(matrices[kind], 0, chances)

    return carried


def _likely_states(chances: Floats) -> tuple[int, int]:
    likely = np.flatnonzero(chances.max(axis=1) > _NEGLIGIBLE)
    return (int(likely[0]), int(likely[-1]) + 1) if len(likely) else (0, 1)


@kernel
def _exercise(chances: Floats, regions: Floats, corrected: bool) -> Floats:
    """Takes out of `chances` [state, cell] what is exercised in `regions`, as [side, state, cell]."""
    sides, planes, states, _ = regions.shape
    taken, nodes = np.zeros((sides, *chances.shape)), chances.shape[1] // planes
    for side, plane, state in np.ndindex(sides, planes, states):
        ends, share = regions[side, plane, state], taken[side, state, plane * nodes :]
        for node in range(nodes):
            share[node] = ends[0] <= node <= ends[1] or ends[2] <= node <= ends[3]
        # The Euler-Maclaurin terms of a step, at each end of a stretch.
        for end in range(4 if corrected else 0):
            if 1 < ends[end] < nodes - 2:
                node = math.floor(ends[end]) if end % 2 else math.ceil(ends[end]) - 1
                for offset, weight in enumerate(share_weights(ends[end] - node, -1.0 if end % 2 else 1.0)):
                    share[node - 1 + offset] += weight
    for state in range(states):
        for side in range(sides):
            for cell in range(chances.shape[1]):
                taken[side, state, cell] *= chances[state, cell]
        for side in range(sides):
            for cell in range(chances.shape[1]):
                chances[state, cell] -= taken[side, state, cell]
    return taken


def simulated_outcomes(contract: Swing, model: FactorModel, paths: int | None, seed: int) -> Outcomes:
    policy = _fine_policy(contract, model, 2 if contract.schedule.continuous else 1)
    dates = len(policy.problem.line.times)
    usual, most = int(_USUAL_PATH_DATES / dates), int(_MOST_PATH_DATES / dates)
    if paths is not None and paths > most:
        raise refusal("paths", paths, f"with this many dates give at most {most:,}")
    work = functools.partial(_follow, policy)
    return Outcomes(*np.hstack(list(map_chunks(work, paths or min(_PATHS, usual), seed, "outcomes"))))


def simulated_course(contract: Swing, model: FactorModel, seed: int) -> Course:
    policy = _fine_policy(contract, model, 2 if contract.schedule.continuous else 1)
    line, taken = policy.problem.line, _taken(policy, stream(seed, "outcomes"), PATHS)
    return course_of(contract, line.times[line.first_exercise :], enumerate(volume for _, volume in taken))


def _follow(policy: ExerciseRegions, random: np.random.Generator, count: int) -> Floats:
    return sum(_taken(policy, random, count), np.zeros((2, count)))


def _taken(policy: ExerciseRegions, random: np.random.Generator, count: int) -> Iterator[Floats]:
    """On each date, each path's discounted cash and the quantity that it takes."""
    problem = policy.problem
    model, line, mesh, layers = problem.model, problem.line, problem.mesh, problem.layers
    state: Floats = np.zeros((model.factors, count))
    sides = layers.ladders.quantities[1:]
    made, open_from = np.zeros((2, len(layers.shares), count), np.int64)
    # A path counts its rights one by one, so of bundles it follows only the finest.
    followed = [(-1, 1.0)] if layers.is_bundled else list(enumerate(layers.shares))
    for date in range(line.first_exercise, len(line.times)):
        if date:
            state = model.advance(state, line.times[date - 1], line.times[date], random)
        nodes = state[0] / mesh.resolution.spacing + mesh.origin
        planes = np.interp(state[-1], mesh.spike_levels, np.arange(len(mesh.spike_levels)))
        gains = _gains(problem, date, model.price_at(line.levels[date], state.sum(axis=0)))
        totals = np.zeros((2, count))
        for ladder, share in followed:
            counts = (made[ladder] * layers.ladders.strides[ladder] + 1e-9).astype(np.int64)
            chosen = _sides_chosen(policy.regions[ladder, date], counts, planes, nodes)
            paths = np.flatnonzero((chosen >= 0) & (open_from[ladder] <= date))
            bought = share * sides[chosen[paths]]
            totals[:, paths] += bought * gains[paths], abs(bought)
            made[ladder, paths] += 1
            open_from[ladder, paths] = line.next_allowed[date]
        yield totals


@inner
def _inside(regions: Floats, state: int, plane: float, node: float) -> bool:
    """`regions` is [plane, state, 4]. Between two spike levels the ends of a stretch are interpolated."""
    below, above, nearest = int(plane), min(int(plane) + 1, len(regions) - 1), int(plane + 0.5)
    for stretch in (0, 2):
        within = True
        for end in (stretch, stretch + 1):
            rise = regions[above, state, end] - regions[below, state, end]
            edge = regions[below, state, end] + (plane - below) * rise
            edge = edge if np.isfinite(edge) else regions[nearest, state, end]
            within = within and (edge <= node if end == stretch else node <= edge)
        if within:
            return True
    return False


@kernel
def _sides_chosen(regions: Floats, made: Integers, planes: Floats, nodes: Floats) -> Integers:
    """For each path, or -1 if it holds."""
    chosen = np.full(len(made), -1)
    for side in range(len(regions) - 1, -1, -1):
        for path in range(len(made)):
            if _inside(regions[side], made[path], planes[path], nodes[path]):
                chosen[path] = side
    return chosen
