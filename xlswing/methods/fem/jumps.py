"""The non-local stiffness matrix of a Levy model.

On even nodes h apart it is a Toeplitz matrix. By Plancherel's theorem its symbol, at w radians a node, is

    -h  sum over whole m of  psi(i (w + 2 pi m) / h)  sinc^4((w + 2 pi m) / 2),

where psi is the model's jump exponent and sinc^2 the transform of a hat function. So no Levy density is
integrated, and products and solves are fast Fourier transforms. As in the paper, they act on an excess that
stays bounded: the value less its asymptote, which is linear in the price and is stepped exactly.
"""

from typing import ClassVar

import numpy as np

from xlswing.core.arrays import Complexes, Flags, Floats
from xlswing.core.errors import refusal
from xlswing.core.jit import kernel
from xlswing.methods.cascade.lattice import ObstacleLattice
from xlswing.methods.cascade.problem import Cascade
from xlswing.methods.cascade.theta import Elements
from xlswing.methods.cascade.timeline import TimeSteps, step_variances
from xlswing.methods.cascade.tridiagonal import SPAN, THETA, VARIANCE, complementarity
from xlswing.models.transition import Jumps

_ALIASES = 24
#: The slopes of the asymptotes are measured over this share of the nodes.
_BASELINE = 1 / 16
_SETTLED, _MOST_ITERATIONS = 1e-8, 300


class JumpElements(Elements):
    default_nodes: ClassVar[int] = 801

    def lattice(self, problem: Cascade, line: TimeSteps, nodes: Floats) -> "JumpLattice":
        return JumpLattice(problem, line, nodes, self.thetas(line))

    def nanoseconds(self, line: TimeSteps, nodes: int, states: int) -> float:
        transforms = len(line.chances) * (2 if line.waiting_steps else 1) + 6 * line.unbroken.sum()
        return transforms * (5e4 + 35 * nodes * states) + 4 * nodes * (len(line.times) + line.waiting_steps)


def jump_symbol(jumps: Jumps, drift: float, spacing: float, angles: Complexes) -> Complexes:
    """The eigenvalues of the jumps' stiffness matrix, over -`spacing`, for vectors exp(i angle node)."""

    def weighted(frequencies: Complexes) -> Complexes:
        tilts = 1j * frequencies / spacing
        return (jumps.exponent(tilts) - drift * tilts) / (frequencies / 2) ** 4

    # At angle 0 the symbol is 0, as any tiny angle gives.
    angles = np.where(angles == 0, 1e-30, angles)
    total = sum(weighted(angles + 2 * np.pi * alias) for alias in range(-_ALIASES, _ALIASES + 1))
    # Further aliases, by Euler and Maclaurin: an integral, and terms in the angle and its square.
    logs, edge, turns = np.linspace(0, 30, 3001), _ALIASES + 0.5, angles / (2 * np.pi)
    far = edge * np.exp(logs[1:] - logs[1] / 2)
    tail = 2 * logs[1] * np.sum(far * weighted(2 * np.pi * far + 0j).real)
    before, middle, after = weighted(2 * np.pi * (edge + np.array([-0.5, 0, 0.5])) + 0j)
    tail = tail - 2j * middle.imag * turns + (after - before).real * (1 / 12 - turns**2)
    return np.sin(angles / 2) ** 4 * (total + tail)


@kernel
def _amplification(table: Floats, diffusion: Complexes, jumps: Complexes) -> Complexes:
    """The eigenvalues of the steps in `table` together, given those of the generator's two parts."""
    product = np.ones(len(jumps), np.complex128)
    for step in range(len(table)):
        for wave in range(len(jumps)):
            rate = table[step, VARIANCE] * diffusion[wave] + table[step, SPAN] * jumps[wave]
            implicit = 1 - table[step, THETA] * rate
            product[wave] *= 1 + rate * implicit.conjugate() * (1 / (implicit.real**2 + implicit.imag**2))
    return product


class JumpLattice(ObstacleLattice):
    """Each array of eigenvalues holds those of the waves on a ring of nodes, then that of exp(X)."""

    def __init__(self, problem: Cascade, line: TimeSteps, nodes: Floats, thetas: Floats) -> None:
        super().__init__(problem, line, nodes)
        levy, extent, spacing = problem.model.transition.jumps, problem.extent, nodes[1] - nodes[0]
        assert levy is not None
        spans, variances = np.diff(line.times), step_variances(problem, line)
        self.table = np.column_stack([spans, variances, thetas])
        self.ring = min(size << ((2 * len(nodes) - 1) // size).bit_length() for size in (4, 5, 6, 7))
        angles = np.append(2 * np.pi * np.fft.rfftfreq(self.ring), -1j * spacing)
        mass, jumps = (2 + np.cos(angles)) / 3, jump_symbol(levy, extent.drift, spacing, angles)
        self.diffusion, self.jumps = -2 * (np.sin(angles / 2) / spacing) ** 2 / mass, jumps / mass
        near = np.fft.irfft(jumps[:-1])[[1, 0, -1]]
        self.far_jumps = jumps - near @ np.exp(1j * np.outer([-1, 0, 1], angles))
        self.bands = np.array([[1 / 6, 2 / 3, 1 / 6], np.array([0.5, -1, 0.5]) / spacing**2, near])
        rates = (variances * self.diffusion[-1] + spans * self.jumps[-1]).real
        growth = np.cumsum(np.log1p(rates / (1 - thetas * rates)))
        self.reprice_forwards(problem, line, np.append(0.0, growth))
        longest = variances.max(initial=0) * self.diffusion + spans.max(initial=0) * self.jumps
        self.stiffness = float(np.abs(longest).max())
        self.powers, self.baseline = np.exp(nodes - nodes[-1]), max(int(_BASELINE * len(nodes)), 1)
        lower_nodes = int((self.ring - len(nodes)) * extent.down / extent.width)
        self.beneath = np.expm1(spacing * np.arange(-lower_nodes, 0)) / np.expm1(spacing * self.baseline)

    def _apply(self, eigenvalues: Complexes, values: Floats) -> Floats:
        """The Toeplitz product, with `values` continued linearly in the price beyond both ends."""
        nodes, inner = len(values), -1 - self.baseline
        asymptote = np.outer((values[-1] - values[inner]) / (1 - self.powers[inner]), self.powers)
        ring, lower = np.empty((values.shape[1], self.ring)), self.ring - len(self.beneath)
        ring[:, :nodes] = values.T - asymptote
        ring[:, nodes:lower] = ring[:, nodes - 1, None]
        ring[:, lower:] = ring[:, :1] + (ring[:, self.baseline, None] - ring[:, :1]) * self.beneath
        product = np.fft.irfft(np.fft.rfft(ring) * eigenvalues[:-1])[:, :nodes]
        return np.ascontiguousarray((product + eigenvalues[-1].real * asymptote).T)

    def expect(self, first: int, last: int, values: Floats) -> Floats:
        return self._apply(_amplification(self.table[first:last], self.diffusion, self.jumps), values)

    def lead(self, index: int, held: Floats, reward: Floats, exercised: Flags) -> Floats:
        """A contraction: the three middle diagonals are solved, with the longer jumps of the last round."""
        span, variance, theta = self.table[index]
        matrix = np.repeat(([1, -theta * variance, -theta * span] @ self.bands)[:, None], len(held), axis=1)
        matrix[:, [0, -1]] = np.array([[0], [matrix[:, 0].sum()], [0]])
        far_jumps = theta * span * self.far_jumps
        source: Floats = np.zeros(held.shape)
        size = np.abs(held) + np.abs(reward) + np.abs(held[len(held) // 2])
        allowed = _SETTLED * matrix[1, 0] * size
        for _ in range(_MOST_ITERATIONS):
            lead = complementarity(matrix, held, reward, source, exercised)
            previous, source = source, self._apply(far_jumps, reward - np.minimum(lead, 0) - held)
            if not (np.abs(source - previous) > allowed).any():
                return lead
        raise refusal("steps", len(self.table), "the jumps are too frequent for steps so long; give more")
