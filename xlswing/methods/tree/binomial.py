"""The tree of Cox, Ross and Rubinstein: the log price moves by vol sqrt(dt), up or down.

A time that falls between two levels takes the nearer one's nodes, with its own forward price and discount.
"""

import math

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.core.jit import kernel
from xlswing.methods.cascade.lattice import Lattice
from xlswing.methods.cascade.problem import Problem
from xlswing.methods.cascade.timeline import Timeline, step_variances
from xlswing.methods.tree.branching import Tree


class Binomial(Tree):
    node_nanoseconds = 0.2

    def spacing(self, problem: Problem, line: Timeline) -> float:
        return 2 * math.sqrt(step_variances(problem, line).sum() / max(line.steps, 1))

    def lattice(self, problem: Problem, line: Timeline, nodes: Floats) -> Lattice:
        return _BinomialLattice(problem, line, nodes)


class _BinomialLattice(Lattice):
    """The nodes of odd levels lie half a spacing above those of even ones."""

    def __init__(self, problem: Problem, line: Timeline, nodes: Floats) -> None:
        super().__init__(problem, line, nodes)
        model, maturity = problem.model, line.times[-1]
        variance, self.move = step_variances(problem, line).sum(), (nodes[1] - nodes[0]) / 2
        steps = round(variance / self.move**2)
        exact = line.times * (steps / maturity if steps else 0)
        self.depths = np.floor(exact + 0.5001).astype(np.int64)
        self.misfit = np.abs(self.depths - exact)[line.chances].mean() / max(exact[line.chances].mean(), 1)
        # The chances carry the drift up to one standard deviation; more would cost variance.
        drift = -variance / 2 if model.forward is not None else self.levels[-1] - math.log(model.spot or 1)
        growth = (np.clip(drift, -math.sqrt(variance), math.sqrt(variance)) + variance / 2) / max(steps, 1)
        rise, fall = np.expm1(self.move), np.expm1(-self.move)
        self.up_chance = float(np.clip((np.expm1(growth) - fall) / (rise - fall), 0.05, 0.95))
        self.reprice_forwards(problem, line, self.depths * np.log1p(fall + self.up_chance * (rise - fall)))

    def factors(self, index: int) -> Floats:
        return self.nodes + self.move if self.depths[index] % 2 else self.nodes

    def expect(self, first: int, last: int, values: Floats) -> Floats:
        return _roll_back(values, self.depths[first], self.depths[last], self.up_chance, 2 * self.move)


@kernel
def _roll_back(values: Floats, first: int, last: int, up_chance: float, spacing: float) -> Floats:
    """The branch that leaves the nodes takes a value linear in the price."""
    states, old, new = values.shape[1], values.ravel().copy(), np.empty(values.size)
    inner, down_chance = values.size - states, 1 - up_chance
    below, above = down_chance * np.exp(-spacing), up_chance * np.exp(spacing)
    for depth in range(last - 1, first - 1, -1):
        lower, upper, target = old[:inner], old[states:], new[:inner] if depth % 2 else new[states:]
        for place in range(inner):
            target[place] = down_chance * lower[place] + up_chance * upper[place]
        for state in range(states):
            if depth % 2:
                top = inner + state
                new[top] = old[top] + above * (old[top] - old[top - states])
            else:
                new[state] = old[state] + below * (old[state] - old[state + states])
        old, new = new, old
    return old.reshape(values.shape)
