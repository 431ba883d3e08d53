"""The tree of Hull and White: three branches about the nearest node match a step's mean and variance."""

import math

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.core.jit import kernel
from xlswing.methods.cascade.lattice import Lattice
from xlswing.methods.cascade.problem import Problem
from xlswing.methods.cascade.timeline import Timeline, step_variances
from xlswing.methods.tree.branching import Tree


class Trinomial(Tree):
    node_nanoseconds = 4.0

    def spacing(self, problem: Problem, line: Timeline) -> float:
        return math.sqrt(3 * step_variances(problem, line).max(initial=0))

    def lattice(self, problem: Problem, line: Timeline, nodes: Floats) -> Lattice:
        return _TrinomialLattice(problem, line, nodes)


class _TrinomialLattice(Lattice):
    def __init__(self, problem: Problem, line: Timeline, nodes: Floats) -> None:
        super().__init__(problem, line, nodes)
        self.spacing = nodes[1] - nodes[0]
        self.variances = step_variances(problem, line) / self.spacing**2
        self.decays = problem.model.transition.remaining(np.diff(line.times))[0]
        self.origin = -nodes[0] / self.spacing

    def expect(self, first: int, last: int, values: Floats) -> Floats:
        ratio = 1.0 if self.additive else math.exp(self.spacing)
        return _roll_back(values, self.decays[first:last], self.variances[first:last], self.origin, ratio)


@kernel
def _roll_back(values: Floats, decays: Floats, variances: Floats, origin: float, ratio: float) -> Floats:
    """Beyond the nodes the value is linear in the price, whose gaps grow by `ratio`."""
    nodes, states = values.shape
    old, new = np.empty((nodes + 2, states)), np.empty((nodes + 2, states))
    for node in range(nodes):
        for state in range(states):
            old[node + 1, state] = values[node, state]
    for step in range(len(decays) - 1, -1, -1):
        for state in range(states):
            old[0, state] = old[1, state] + (old[1, state] - old[2, state]) / ratio
            old[-1, state] = old[-2, state] + (old[-2, state] - old[-3, state]) * ratio
        for node in range(nodes):
            mean = origin + (node - origin) * decays[step]
            middle = int(mean + 0.5)
            offset = mean - middle
            # A step of very little variance keeps its mean, and no chance is negative.
            square = max(variances[step] + offset**2, abs(offset))
            down, up = (square - offset) / 2, (square + offset) / 2
            lower, centre, upper, target = old[middle], old[middle + 1], old[middle + 2], new[node + 1]
            for state in range(states):
                target[state] = down * lower[state] + (1 - square) * centre[state] + up * upper[state]
        old, new = new, old
    return old[1:-1]
