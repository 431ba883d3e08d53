"""Kernels of the theta scheme. A tridiagonal matrix is an array [below, on or above the diagonal; row]."""

import numpy as np

from xlswing.core.arrays import Flags, Floats
from xlswing.core.jit import inner, kernel

#: Columns of a table with a row for each time step.
SPAN, VARIANCE, THETA, LOW_MOVE, HIGH_MOVE = range(5)
_ROUNDING = 1e-13


@kernel
def theta_steps(mass: Floats, diffusion: Floats, motion: Floats, table: Floats, values: Floats) -> Floats:
    """Take the steps of `table`, last first: (mass - theta L) new = (mass + (1 - theta) L) old.

    L = variance diffusion + span motion, where `motion` has one matrix or one for each step.
    Beyond an end node the value is linear in the price, whose expected move is the given share of the way to
    the next node.
    """
    last, states = len(values) - 1, values.shape[1]
    old, new, ratios = values.copy(), np.empty(values.shape), np.empty(len(values))
    for step in range(len(table) - 1, -1, -1):
        span, variance, theta = table[step, SPAN], table[step, VARIANCE], table[step, THETA]
        moving = step if len(motion) > 1 else 0
        # A bare constant would compile `_end_row` a second time.
        ratio = _end_row(old, new, np.intp(0), np.intp(1), table[step, LOW_MOVE])
        ratios[0] = ratio
        for node in range(1, last):
            down = variance * diffusion[0, node] + span * motion[moving, 0, node]
            stay = variance * diffusion[1, node] + span * motion[moving, 1, node]
            up = variance * diffusion[2, node] + span * motion[moving, 2, node]
            below = mass[0, node] - theta * down
            on = mass[1, node] - theta * stay
            above = mass[2, node] - theta * up
            pivot = 1 / (on - below * ratio)
            ratio = above * pivot
            ratios[node] = ratio
            down = (below + down) * pivot
            stay = (on + stay) * pivot
            up = (above + up) * pivot
            below = below * pivot
            for state in range(states):
                known = down * old[node - 1, state] + stay * old[node, state] + up * old[node + 1, state]
                new[node, state] = known - below * new[node - 1, state]
        below = _end_row(old, new, last, last - 1, table[step, HIGH_MOVE])
        for state in range(states):
            old[last, state] = (new[last, state] - below * new[last - 1, state]) / (1 - below * ratio)
        for node in range(last - 1, -1, -1):
            ratio = ratios[node]
            for state in range(states):
                old[node, state] = new[node, state] - ratio * old[node + 1, state]
    return old


@inner
def _end_row(old: Floats, new: Floats, end: int | np.intp, neighbour: int | np.intp, move: float) -> float:
    """Write an end row's right side and return its off-diagonal: implicit inwards, explicit outwards."""
    inward, outward = max(move, 0.0), min(move, 0.0)
    for state in range(old.shape[1]):
        new[end, state] = (old[end, state] + outward * (old[neighbour, state] - old[end, state])) / (
            1 + inward
        )
    return -inward / (1 + inward)


@kernel
def complementarity(matrix: Floats, held: Floats, reward: Floats, source: Floats, exercised: Flags) -> Floats:
    """Find the excess U >= 0 with matrix (U - held + reward) >= source, one of the two tight at each node.

    By policy iteration from the guess `exercised`, which makes no assumption on the shape of that region.
    Returns -U where the holder waits, and the slack of the second inequality where he exercises.
    """
    nodes, states = held.shape
    load, lead = np.empty((nodes, states)), np.empty((nodes, states))
    # One row of padding at each end spares the sweeps their special cases.
    excess, ratios = np.zeros((nodes + 2, states)), np.zeros((nodes + 1, states))
    for node in range(nodes):
        below, on, above = matrix[0, node], matrix[1, node], matrix[2, node]
        lower, upper = max(node - 1, 0), min(node + 1, nodes - 1)
        for state in range(states):
            load[node, state] = (
                source[node, state]
                + below * (held[lower, state] - reward[lower, state])
                + on * (held[node, state] - reward[node, state])
                + above * (held[upper, state] - reward[upper, state])
            )
    for _ in range(nodes):
        _solve_policy(matrix, load, exercised, excess, ratios)
        if not _improve_policy(matrix, load, held, excess, exercised, lead):
            break
    return lead


@inner
def _solve_policy(matrix: Floats, load: Floats, exercised: Flags, excess: Floats, ratios: Floats) -> None:
    for node in range(len(load)):
        below, on, above = matrix[0, node], matrix[1, node], matrix[2, node]
        for state in range(load.shape[1]):
            pivot = (1.0 - exercised[node, state]) / (on - below * ratios[node, state])
            ratios[node + 1, state] = above * pivot
            excess[node + 1, state] = (load[node, state] - below * excess[node, state]) * pivot
    for node in range(len(load), 0, -1):
        for state in range(load.shape[1]):
            excess[node, state] -= ratios[node, state] * excess[node + 1, state]


@inner
def _improve_policy(
    matrix: Floats, load: Floats, held: Floats, excess: Floats, exercised: Flags, lead: Floats
) -> int:
    changes, middle = 0, len(load) // 2
    for node in range(len(load)):
        below, above = matrix[0, node], matrix[2, node]
        for state in range(load.shape[1]):
            slack = below * excess[node, state] + above * excess[node + 2, state] - load[node, state]
            was = exercised[node, state]
            advantage = slack if was else -excess[node + 1, state]
            noise = _ROUNDING * matrix[1, node] * (abs(held[node, state]) + abs(held[middle, state]))
            now = advantage > (-noise if was else noise)
            lead[node, state], exercised[node, state] = advantage, now
            changes += now != was
    return changes
