"""What the cascade needs from a method, and the choices that fix one grid."""

import abc
import dataclasses
from typing import ClassVar

import numpy as np

from xlswing.core.arrays import Flags, Floats
from xlswing.methods.cascade.problem import Cascade
from xlswing.methods.cascade.timeline import TimeSteps


class PriceLattice(abc.ABC):
    """Nodes for the factor X, and its transitions. Values are in today's money, so steps do not discount."""

    #: A relative error that comparing grids would not show.
    misfit = 0.0

    def __init__(self, problem: Cascade, line: TimeSteps, nodes: Floats) -> None:
        model = problem.model
        self.nodes = nodes
        self.additive = model.additive
        self.levels = np.zeros(len(line.times))
        self.levels[line.chances] = model.level(line.times[line.chances])

    def reprice_forwards(self, problem: Cascade, line: TimeSteps, growth: Floats) -> None:
        """Make the lattice's forward prices exact, given ln E[exp(X)] on the lattice at each time."""
        self.levels[line.chances] = np.log(problem.model.forwards(line.times[line.chances]))
        self.levels -= growth

    def factors(self, index: int) -> Floats:
        """The nodes at `times[index]`."""
        return self.nodes

    def prices(self, index: int, factors: Floats) -> Floats:
        return self.levels[index] + factors if self.additive else np.exp(self.levels[index] + factors)

    @abc.abstractmethod
    def expect(self, first: int, last: int, values: Floats) -> Floats:
        """The expectation at `times[first]` of `values` at `times[last]`, as a new array."""


class ObstacleLattice(PriceLattice):
    """A lattice whose steps can allow exercise at every instant."""

    #: The largest product of a step and an eigenvalue of the generator, in size. It limits explicit schemes.
    stiffness: float

    @abc.abstractmethod
    def lead(self, index: int, held: Floats, reward: Floats, exercised: Flags) -> Floats:
        """Solve the complementarity problem of the step that starts at `times[index]`.

        `held` is the step's result with no exercise, and `exercised` a guess that is updated. The result is
        minus the excess of value over reward where the holder waits, and positive where exercise is best.
        """


@dataclasses.dataclass(frozen=True)
class Scheme(abc.ABC):
    """A way to build lattices."""

    #: Whether its lattices are ObstacleLattices.
    obstacle: ClassVar[bool] = False

    @property
    def graded(self) -> bool:
        return False

    @abc.abstractmethod
    def lattice(self, problem: Cascade, line: TimeSteps, nodes: Floats) -> PriceLattice: ...

    @abc.abstractmethod
    def nanoseconds(self, line: TimeSteps, nodes: int, states: int) -> float:
        """A rough cost of a solve. It decides what is refused, so it depends on no clock."""


def interpolate(nodes: Floats, values: Floats, points: Floats) -> Floats:
    """Values [node, column] at `points`, by the cubic through the four nearest nodes."""
    near = np.clip(nodes.searchsorted(points) - 2, 0, len(nodes) - 4)[:, None] + np.arange(4)
    others = nodes[near][:, [[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]]]
    weights = np.prod((points[:, None, None] - others) / (nodes[near][:, :, None] - others), axis=2)
    return np.einsum("pn,pnc->pc", weights, values[near])
