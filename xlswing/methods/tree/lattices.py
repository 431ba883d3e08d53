"""The two trees, each with a spacing that the steps dictate."""

import abc
import dataclasses
import math
from typing import ClassVar

import numpy as np

from xlswing.core.arrays import Floats, Integers
from xlswing.core.jit import kernel
from xlswing.methods.cascade.grid import Grid
from xlswing.methods.cascade.lattice import PriceLattice, Scheme
from xlswing.methods.cascade.problem import Cascade
from xlswing.methods.cascade.timeline import TimeSteps, step_variances

_FEWEST_NODES, _MOST_NODES = 11, 4001


class Tree(Scheme):
    #: The cost of a node, beside that of its states.
    node_nanoseconds: ClassVar[float]

    @abc.abstractmethod
    def spacing(self, problem: Cascade, line: TimeSteps) -> float:
        """The distance between the nodes of one level."""

    def grid(self, problem: Cascade, counts: Integers, smooth: bool) -> Grid:
        spacing = self.spacing(problem, Grid(problem, self, _FEWEST_NODES, counts).line)
        # A tree's mean may lie a standard deviation from the middle.
        reach = 1.2 * problem.extent.up
        # With next to no volatility the nodes stay apart, and the tree does not branch.
        spacing = spacing if spacing * _MOST_NODES > reach else reach / _FEWEST_NODES
        half = max(math.ceil(reach / spacing), _FEWEST_NODES // 2)
        extent = dataclasses.replace(problem.extent, down=half * spacing, up=half * spacing)
        return Grid(dataclasses.replace(problem, extent=extent), self, 2 * half + 1, counts, smooth)

    def nanoseconds(self, line: TimeSteps, nodes: int, states: int) -> float:
        sweeps = len(line.times) + line.waiting_steps + 8 * len(line.chances)
        return sweeps * nodes * (self.node_nanoseconds + 0.4 * states) + 2e4 * len(line.chances)


class Binomial(Tree):
    """The tree of Cox, Ross and Rubinstein: the log price moves by vol sqrt(dt), up or down.

    A time that falls between two levels takes the nearer one's nodes, with its own forward and discount.
    """

    node_nanoseconds = 0.2

    def spacing(self, problem: Cascade, line: TimeSteps) -> float:
        return 2 * math.sqrt(step_variances(problem, line).sum() / max(line.steps, 1))

    def lattice(self, problem: Cascade, line: TimeSteps, nodes: Floats) -> PriceLattice:
        return _BinomialLattice(problem, line, nodes)


class _BinomialLattice(PriceLattice):
    """The nodes of odd levels lie half a spacing above those of even ones."""

    def __init__(self, problem: Cascade, line: TimeSteps, nodes: Floats) -> None:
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
        return _binomial_steps(values, self.depths[first], self.depths[last], self.up_chance, 2 * self.move)


@kernel
def _binomial_steps(values: Floats, first: int, last: int, up_chance: float, spacing: float) -> Floats:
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


class Trinomial(Tree):
    """The tree of Hull and White: three branches about the nearest node match a step's mean and variance."""

    node_nanoseconds = 4.0

    def spacing(self, problem: Cascade, line: TimeSteps) -> float:
        return math.sqrt(3 * step_variances(problem, line).max(initial=0))

    def lattice(self, problem: Cascade, line: TimeSteps, nodes: Floats) -> PriceLattice:
        return _TrinomialLattice(problem, line, nodes)


class _TrinomialLattice(PriceLattice):
    def __init__(self, problem: Cascade, line: TimeSteps, nodes: Floats) -> None:
        super().__init__(problem, line, nodes)
        self.spacing = nodes[1] - nodes[0]
        self.variances = step_variances(problem, line) / self.spacing**2
        self.decays = problem.model.transition.remaining(np.diff(line.times))[0]
        self.origin = -nodes[0] / self.spacing

    def expect(self, first: int, last: int, values: Floats) -> Floats:
        ratio = 1.0 if self.additive else math.exp(self.spacing)
        return _trinomial_steps(
            values, self.decays[first:last], self.variances[first:last], self.origin, ratio
        )


@kernel
def _trinomial_steps(
    values: Floats, decays: Floats, variances: Floats, origin: float, ratio: float
) -> Floats:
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
