"""How a model's factors move and make the price. The grids, simulations and closed forms all read this.

    ln S(t), or S(t) if additive  =  level(t) + sum of loading_i(t) X_i(t) + Y(t),

    dX_i = -decay_i X_i dt + (a Gaussian move),      dY = -decay Y dt + (a spike).

A path's state has a row for each X_i, and then one for Y if there is one. All start at zero.
"""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from xlswing.core.arrays import Complexes, Floats
from xlswing.core.errors import SwingError

#: Draws the jumps of a span of time on each of so many paths.
Sampler: TypeAlias = Callable[[float, int, np.random.Generator], Floats]


class Gaussian(NamedTuple):
    decay: float = 0.0
    #: False while its vol is 0. It keeps its row of the state, since a Greek may switch it on.
    moves: bool = True


class Jumps(NamedTuple):
    """A pure-jump Levy process J, which is added to a single Gaussian factor that does not decay."""

    #: ln E[exp(u J(1))], and the open interval of real u on which that is finite.
    exponent: Callable[[Complexes], Complexes]
    exponent_range: tuple[float, float]
    sample: Sampler


class Spikes(NamedTuple):
    """The factor Y beside a single Gaussian one. It jumps by exponential heights of this `mean`."""

    rate: float
    mean: float
    decay: float
    #: ln E[exp(u Y(span))], given u and the spans.
    exponent: Callable[[Any, Floats], Any]
    sample: Sampler

    @property
    def moves(self) -> bool:
        return self.rate * self.mean > 0


@dataclasses.dataclass(frozen=True, kw_only=True)
class Transition:
    """Each function takes a time or an array of them, which adds a last axis to its result."""

    #: Up to three. Only the first two may be correlated.
    gaussians: tuple[Gaussian, ...]
    #: [factor, factor]: of the Gaussian factors at an end, given them at a start.
    covariance: Callable[[Any, Any], Floats]
    level: Callable[[Any], Floats]
    additive: bool = False
    #: [factor], where there are several Gaussian ones. All are 1 if not given.
    loadings: Callable[[Any], Floats] | None = None
    jumps: Jumps | None = None
    spikes: Spikes | None = None
    #: The drift and the variance rate of a single factor, given the time and its value. With these, which
    #: take the place of `covariance`, a step has no closed form.
    local: Callable[[float, Floats], tuple[Floats, Floats]] | None = None

    def __post_init__(self) -> None:
        has_jumps = bool(self.jumps or self.spikes)
        if not 1 <= len(self.gaussians) <= 3:
            problem = f"has {len(self.gaussians)} Gaussian factors; give from 1 to 3"
        elif self.is_multi_factor and (has_jumps or self.local):
            problem = "has several Gaussian factors, which take no jumps, spikes or local moves; give one"
        elif self.loadings and not self.is_multi_factor:
            problem = "has loadings for a single factor; put them in its covariance"
        elif self.jumps and (self.spikes or self.gaussians[0].decay):
            problem = "has jumps, which cannot decay; give them no reversion, or give spikes alone"
        elif has_jumps and self.additive:
            problem = "is additive, and jumps and spikes act on the log price; leave one of them out"
        else:
            return
        raise SwingError(f"the model's transition {problem}.")

    @property
    def factors(self) -> tuple[Gaussian | Spikes, ...]:
        """One for each row of the state."""
        return (*self.gaussians, self.spikes) if self.spikes else self.gaussians

    @property
    def is_multi_factor(self) -> bool:
        """Whether there are several Gaussian factors."""
        return len(self.gaussians) > 1

    @property
    def price_tells_state(self) -> bool:
        """Whether the price alone says all that can be known of later prices."""
        return len(self.factors) == 1

    @property
    def has_spikes(self) -> bool:
        return self.spikes is not None and self.spikes.moves

    @property
    def is_gaussian(self) -> bool:
        """Whether each step is normal, and so is given by `covariance` alone."""
        return not (self.jumps or self.has_spikes or self.local)

    @property
    def fastest_decay(self) -> float:
        """How fast the quickest of the moves is undone."""
        first, *others = self.factors
        return max([first.decay, *(factor.decay for factor in others if factor.moves)])

    def remaining(self, spans: Any) -> Floats:
        """[factor]: the share of each that is left after a span."""
        return np.exp(np.multiply.outer([-factor.decay for factor in self.factors], spans))

    def weights(self, times: Any) -> Floats:
        """[factor]: the loading of each Gaussian one."""
        return self.loadings(times) if self.loadings else np.ones((len(self.gaussians), *np.shape(times)))

    def variance(self, times: Any) -> Floats:
        """Of the Gaussian part of the log price, or of the price if additive."""
        weights, covariance = self.weights(times), self.covariance(0 * times, times)
        return np.maximum(np.einsum("i...,ij...,j...->...", weights, covariance, weights), 0.0)

    def jump_exponent(self, u: Any, spans: Any) -> Any:
        """ln E[exp(u x)], where x is what the jumps or spikes of a span have added by its end."""
        if self.jumps:
            return spans * self.jumps.exponent(np.asarray(u, complex))
        return self.spikes.exponent(u, np.asarray(spans)) if self.spikes else 0.0

    def advance(self, state: Floats, start: float, end: float, random: np.random.Generator) -> Floats:
        count, rows = state.shape[1], len(self.gaussians)
        moved = self.remaining(end - start)[:, None] * state
        if self.spikes:
            moved[rows] += self.spikes.sample(end - start, count, random)
        # einsum, since BLAS would start threads of its own inside ours.
        root = _cholesky(self.covariance(start, end))
        moved[:rows] += np.einsum("ij,jp->ip", root, random.standard_normal((rows, count)))
        if self.jumps:
            moved[0] += self.jumps.sample(end - start, count, random)
        return moved

    def prices(self, state: Floats, time: float) -> Floats:
        state = state[: len(self.factors)]
        moves = np.einsum("i,ip->p", self.loadings(time), state) if self.loadings else state.sum(axis=0)
        level = self.level(np.array(time))
        return level + moves if self.additive else np.exp(level + moves)

    def outlook(self, now: Any, times: Floats) -> tuple[Floats, Floats]:
        """For each time, seen from `now`: the share [factor, time] of the state in its log forward, and
        the convexity that is taken off that. If prices are additive the shares are in the forward itself.
        """
        shares, rows = self.remaining(times - now), len(self.gaussians)
        shares[:rows] *= self.weights(times)
        if self.additive:
            return shares, np.zeros(len(times))
        covariance = self.covariance(0 * now, now).reshape(rows, rows, -1)
        variances = (shares[:rows, None] * covariance * shares[:rows]).sum(axis=(0, 1))
        return shares, variances / 2 + np.real(self.jump_exponent(shares[-1], now))

    def forwards_given(self, forwards: Floats, state: Floats, now: float, times: Floats) -> Floats:
        """[time, path]: what today's `forwards` for these times have become."""
        shares, convexity = self.outlook(now, times)
        moves = np.einsum("it,ip->tp", shares, state)
        if self.additive:
            return forwards[:, None] + moves
        return forwards[:, None] * np.exp(moves - convexity[:, None])


def _cholesky(covariance: Floats) -> Floats:
    """By hand, since factors that are switched off make the matrix singular."""
    root = np.diag(np.sqrt(np.diag(covariance)))
    if len(root) > 1 and root[0, 0]:
        root[1, 0] = covariance[1, 0] / root[0, 0]
        root[1, 1] = np.sqrt(max(covariance[1, 1] - root[1, 0] ** 2, 0.0))
    return root
