"""Values and thresholds of the perpetual put, in units of the strike and with x = ln(S / strike).

Let psi be the exponent of the log price, and gamma > 0 solve psi(-gamma) = rate. The price cannot jump past a
threshold x_k below it, so the value v_k falls as exp(-gamma x) above x_k, and below x_k it is the reward
1 - exp(x) + P v_(k-1), where P is the discounted expectation over the refraction period. At the best
threshold m_k = gamma v_k + v_k' reaches zero, so the whole cascade is

    m_k = max(gamma - (gamma + 1) exp(x) + P m_(k-1), 0),    m_0 = 0.

P, and the step from m back to v, are products after a Fourier transform along exp(theta x), with the real
part of theta between -gamma and 0. With unlimited rights m is a fixed point. That is a Wiener-Hopf equation,
solved by splitting -ln(1 - P) into its upward and downward parts (Spitzer's identity).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xlswing.contracts import RightsContract
from xlswing.core.arrays import Complexes, Floats
from xlswing.core.errors import refusal
from xlswing.methods.cascade.decision import better_of
from xlswing.methods.cascade.lattice import interpolate
from xlswing.models import LevyModel

#: The damped functions fall by the exponential of this over the width of the grid.
_DECAY = 22.0
_FEWEST_NODES, _MOST_NODES = 2**10, 2**21
#: Of nodes times rights, in one solve.
_MOST_WORK = 2**26
#: A grid is wider than this only if the rate is very low for the volatility.
_WIDE = 1000.0


class PutValues(NamedTuple):
    nodes: int
    #: [spot, rights - 1], and [rights - 1].
    values: Floats
    thresholds: Floats


class PerpetualPut:
    #: A bound on the relative error that no finer grid removes.
    truncation = 1e-9

    def __init__(self, contract: RightsContract, model: LevyModel, spots: tuple[float, ...]) -> None:
        self.contract, self.model = contract, model
        self.rate, self.vol, self.strike = (float(term) for term in (model.rate, model.vol, contract.strike))  # type: ignore[arg-type]
        today = model.forwards(np.zeros(1))
        if min(spots, default=1) <= 0:
            raise refusal("spot", min(spots), "give a positive price")
        self.starts = np.log(np.append(today, spots) / self.strike)
        carry = self.rate - model.yield_ if model.forward is None else 0.0
        self.drift = carry - float(model.convexity(np.array(1.0)))
        self.gamma = self._find_gamma()
        self.waits = contract.refraction > 0 and contract.rights_left > 1
        #: Rights beyond these are used so late that they add less than the truncation.
        self.enough = math.ceil(_DECAY / (self.rate * contract.refraction)) if self.waits else math.inf
        depth = max(-self.starts.min(), 0.0)
        self.damping = min(self.gamma / 2, 2.0, 4 / max(depth, 1.0))
        self.top = max(self.starts.max(), 0.0) + 0.5
        self.width = self.top + 2 * depth + _DECAY / self.damping

    def _exponent(self, theta: Complexes) -> Complexes:
        """psi(theta) - rate."""
        jumps = self.model.jump_exponent(theta)
        return theta * self.drift + (self.vol * theta) ** 2 / 2 + jumps - self.rate

    def _find_gamma(self) -> float:
        low, high = 1e-30, 1e30
        for _ in range(8):
            trials = np.geomspace(low, high, 257)
            above = int(np.argmax(self._exponent(-trials + 0j).real > 0))
            low, high = trials[max(above - 1, 0)], trials[above]
        return float(high)

    def _steps(self, counted: bool) -> int:
        """How many rights the recursion adds one by one."""
        rights = self.contract.rights_left if self.waits else 1
        return int(min(rights, self.enough)) if counted or rights <= self.enough else 0

    def affordable(self, size: int, counted: bool) -> bool:
        return size <= _MOST_NODES and size * self._steps(counted) <= _MOST_WORK

    def first_size(self, counted: bool) -> int:
        """The first grid to try. It resolves the price's move over a refraction period, if it must."""
        spans = filter(None, (self.waits * self.contract.refraction, self.contract.schedule.start))
        spacing = min(self.vol * math.sqrt(min(spans, default=math.inf)) / 2, 0.03)
        needed = max(2 ** math.ceil(math.log2(self.width / spacing)), _FEWEST_NODES)
        # The recursion converges without that resolution, so it starts lower; the factorisation does not.
        unlimited = self.contract.rights_left > self.enough
        size = needed if unlimited else min(needed, 2 ** math.ceil(math.log2(self.width / 0.004)))
        if self.affordable(2 * size, counted):
            return size
        reason = "with these rights and this vol that needs too large a grid"
        if self.waits and self.width < _WIDE:
            raise refusal("refraction", self.contract.refraction, reason + "; raise it, or give fewer rights")
        raise refusal("rate", self.rate, reason + "; raise it, or give a finite maturity")

    def solves(self, counted: bool) -> Iterator[PutValues]:
        size = self.first_size(counted)
        while self.affordable(size, counted):
            yield PutValues(size, *self.solve(size, counted))
            size *= 2

    def solve(self, size: int, counted: bool) -> tuple[Floats, Floats]:
        """Values [spot, rights - 1] and thresholds; for all the rights alone, unless `counted`."""
        rights, steps = self.contract.rights_left, self._steps(counted)
        columns = self._recursion(size, steps, counted) if steps else []
        if rights > self.enough:
            columns += [self._unlimited(size)] * (int(rights) - steps if counted else 1)
        values, thresholds = np.array([c[0] for c in columns]).T, np.array([c[1] for c in columns])
        if not self.waits:
            multiples = np.arange(1, rights + 1) if counted else np.array([rights])
            values, thresholds = values * multiples, np.repeat(thresholds, len(multiples))
        quantity = self.contract.sides[0][1]
        return self.strike * quantity * np.maximum(values, 0), self.strike * np.exp(thresholds)

    def _waves(self, size: int, width: float) -> tuple[Floats, Complexes]:
        """The nodes, and the theta of each of their Fourier coefficients."""
        spacing = width / size
        thetas = -self.damping + 2j * np.pi * np.fft.rfftfreq(size, spacing)
        return self.top - spacing * np.arange(size)[::-1], thetas

    def _recursion(self, size: int, steps: int, counted: bool) -> list[tuple[Floats, float]]:
        nodes, thetas = self._waves(size, self.width)
        waiting, below = np.exp(self.contract.refraction * self._exponent(thetas)), np.minimum(nodes, 1.0)
        gain = np.exp(self.damping * below) * (self.gamma - (self.gamma + 1) * np.exp(below))
        waited, zero, columns = np.zeros(len(thetas), complex), np.zeros((size, 1)), []
        for right in range(1, steps + 1):
            gap = gain + np.fft.irfft(waited)
            spectrum = np.fft.rfft(better_of(zero, gap[:, None], True)[:, 0])
            if counted or right == steps:
                threshold = _last_root(nodes, gap)
                columns.append((self._values(nodes, thetas, spectrum, waited, threshold), threshold))
            waited = waiting * spectrum
        return columns

    def _unlimited(self, size: int) -> tuple[Floats, float]:
        # Twice as wide, since the Hilbert transform converges half as fast in the width.
        nodes, thetas = self._waves(2 * size, 2 * self.width)
        waiting = np.exp(self.contract.refraction * self._exponent(thetas))
        whole = -np.log1p(-waiting)
        # The downward part at theta = 0 and 1, by Cauchy's integral.
        terms = (whole / (np.array([[0], [1]]) - thetas)).real
        at_zero, at_one = (2 * terms.sum(axis=1) - terms[:, 0]) / (2 * self.width)
        threshold = math.log(self.gamma / (self.gamma + 1)) + at_zero - at_one
        upward = (whole + 1j * _hilbert(whole)) / 2
        exponent = at_zero + upward - thetas * threshold + (thetas + self.damping) * nodes[0]
        spectrum = self.gamma * np.exp(exponent) / (thetas * (thetas - 1)) * size / self.width
        return self._values(nodes, thetas, spectrum, waiting * spectrum, threshold), threshold

    def _values(
        self, nodes: Floats, thetas: Complexes, spectrum: Complexes, waited: Complexes, threshold: float
    ) -> Floats:
        """The value at each spot, given the damped transforms of m_k and of P m_(k-1)."""

        def integrated(transform: Complexes, points: Floats) -> Floats:
            damped = np.fft.irfft(transform / (self.gamma + thetas))
            return interpolate(nodes, damped[:, None], points)[:, 0] * np.exp(-self.damping * points)

        if start := self.contract.schedule.start:
            return integrated(spectrum * np.exp(start * self._exponent(thetas)), self.starts)
        exercised_at = np.minimum(self.starts, threshold)
        reward = integrated(waited, exercised_at) - np.expm1(exercised_at)
        return reward * np.exp(-self.gamma * (self.starts - exercised_at))


def _last_root(nodes: Floats, gap: Floats) -> float:
    """Where `gap` last falls through zero, by the parabola through three nodes."""
    node = min(len(gap) - 1 - int(np.argmax(gap[::-1] > 0)), len(gap) - 2)
    before, inside, outside = gap[node - 1 : node + 2]
    share = inside / (inside - outside)
    share += share * (share - 1) * (before - 2 * inside + outside) / (2 * (inside - outside))
    return float(nodes[node] + min(max(share, 0), 1) * (nodes[1] - nodes[0]))


def _hilbert(half: Complexes) -> Complexes:
    """The Hilbert transform of a real function's spectrum, by sinc interpolation between its samples."""
    count = len(half) - 1
    offsets = np.fft.fftfreq(4 * count, 1 / (4 * count))
    weights = np.where(offsets % 2, 2 / (np.pi * offsets), 0)
    samples = np.concatenate([half, np.zeros(2 * count - 1), half[:0:-1].conj()])
    return np.fft.ifft(np.fft.fft(samples) * np.fft.fft(weights))[: len(half)]
