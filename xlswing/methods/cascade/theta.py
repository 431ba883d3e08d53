"""The theta scheme for a diffusion, on the tridiagonal matrices of a space discretisation."""

import abc
import dataclasses
from typing import ClassVar

import numpy as np

from xlswing.core.arrays import Flags, Floats
from xlswing.methods.cascade.lattice import ObstacleLattice, Scheme
from xlswing.methods.cascade.problem import Cascade
from xlswing.methods.cascade.timeline import TimeSteps, step_variances
from xlswing.methods.cascade.tridiagonal import SPAN, THETA, VARIANCE, complementarity, theta_steps
from xlswing.models.gaussian import decayed_time


@dataclasses.dataclass(frozen=True)
class ThetaScheme(Scheme):
    """Subclasses give the inner rows of their matrices, each weighted by the width of the node's cell."""

    obstacle: ClassVar[bool] = True
    default_nodes: ClassVar[int] = 401

    implicitness: float

    @property
    def graded(self) -> bool:
        # The longest step limits an explicit scheme, so its steps are even.
        return self.implicitness >= 0.5

    def thetas(self, line: TimeSteps) -> Floats:
        return np.where(line.damped, 1.0, self.implicitness)

    @abc.abstractmethod
    def mass(self, below: Floats, above: Floats) -> Floats:
        """Given the distance from each inner node to its two neighbours."""

    @abc.abstractmethod
    def convection(self, drift: Floats) -> Floats:
        """The matrices [..., 3, inner node] of drift d/dx, given the drift [..., node]."""

    def lattice(self, problem: Cascade, line: TimeSteps, nodes: Floats) -> ObstacleLattice:
        return DiffusionLattice(problem, line, nodes, self)

    def nanoseconds(self, line: TimeSteps, nodes: int, states: int) -> float:
        sweeps = len(line.times) + line.waiting_steps + 6 * line.unbroken.sum() + 2 * len(line.chances)
        return sweeps * nodes * (12 + 0.8 * states) + 3e4 * len(line.chances)


class Elements(ThetaScheme):
    """The integrals of hat functions, with coefficients linear between nodes."""

    def mass(self, below: Floats, above: Floats) -> Floats:
        return np.array([below, 2 * (below + above), above]) / 6

    def convection(self, drift: Floats) -> Floats:
        below = (drift[..., :-2] + 2 * drift[..., 1:-1]) / 6
        above = (drift[..., 2:] + 2 * drift[..., 1:-1]) / 6
        return np.stack([-below, below - above, above], axis=-2)


class DiffusionLattice(ObstacleLattice):
    def __init__(self, problem: Cascade, line: TimeSteps, nodes: Floats, scheme: ThetaScheme) -> None:
        super().__init__(problem, line, nodes)
        spans, thetas = np.diff(line.times), scheme.thetas(line)
        local, decay = problem.model.transition.local, problem.model.transition.gaussians[0].decay
        below, above = np.diff(nodes)[:-1], np.diff(nodes)[1:]
        second = np.array([1 / below, -1 / below - 1 / above, 1 / above]) / 2
        if local:
            middles = line.times[:-1] + spans / 2
            pairs = [local(time, nodes) for time in middles] or [(0 * nodes, 0 * nodes)]
            drift, variance = np.swapaxes(pairs, 0, 1)
            variances, motion = 0 * spans, scheme.convection(drift) + variance[:, None, 1:-1] * second
            growth = spans[:, None] * (drift[:, [0, -1]] + variance[:, [0, -1]] / 2)
        else:
            variances = step_variances(problem, line) * spans / decayed_time(2 * decay, spans)
            motion = scheme.convection(-decay * nodes[None])
            growth = np.outer(spans, -decay * nodes[[0, -1]])
            growth += 0 if self.additive else variances[:, None] / 2
        self.mass, self.diffusion, self.motion = (
            np.ascontiguousarray(np.pad(2 * rows / (below + above), [(0, 0)] * (rows.ndim - 1) + [(1, 1)]))
            for rows in (scheme.mass(below, above), second, motion)
        )
        self.mass[1, [0, -1]] = 1.0
        if not (local or decay or self.additive):
            growth[:] = self._growth_of_price(variances, thetas)[:, None]
            self.reprice_forwards(problem, line, np.append(0.0, np.cumsum(growth[:, 0])))
        self.table = np.column_stack([spans, variances, thetas, self._end_moves(growth)])

    def _growth_of_price(self, variances: Floats, thetas: Floats) -> Floats:
        """With no reversion exp(X) is an eigenvector of each step; these are the logs of its eigenvalues."""
        powers = np.exp(self.nodes[:3] - self.nodes[1])
        rate = 2 * np.sinh((self.nodes[1] - self.nodes[0]) / 2) ** 2 / (self.nodes[1] - self.nodes[0]) ** 2
        rates = variances * rate / (self.mass[:, 1] @ powers)
        return np.log1p(rates / (1 - thetas * rates))

    def _end_moves(self, growth: Floats) -> Floats:
        gaps = self.nodes[[1, -2]] - self.nodes[[0, -1]]
        if self.additive:
            return growth / gaps
        return np.where(growth * gaps > 0, -np.expm1(-growth), np.expm1(growth)) / np.expm1(gaps)

    @property
    def stiffness(self) -> float:  # type: ignore[override]
        """By Gershgorin's theorem."""
        lightest = self.mass[1] - self.mass[0] - self.mass[2]
        diffusion, motion = (
            (np.abs(rows).sum(axis=-2) / lightest).max(axis=-1) for rows in (self.diffusion, self.motion)
        )
        return float(np.max(self.table[:, VARIANCE] * diffusion + self.table[:, SPAN] * motion, initial=0))

    def expect(self, first: int, last: int, values: Floats) -> Floats:
        motion = self.motion[first:last] if len(self.motion) > 1 else self.motion
        return theta_steps(self.mass, self.diffusion, motion, self.table[first:last], values)

    def lead(self, index: int, held: Floats, reward: Floats, exercised: Flags) -> Floats:
        step, motion = self.table[index], self.motion[index % len(self.motion)]
        matrix = self.mass - step[THETA] * (step[VARIANCE] * self.diffusion + step[SPAN] * motion)
        return complementarity(matrix, held, reward, np.zeros(held.shape), exercised)
