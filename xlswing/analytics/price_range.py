"""Percentiles of the price at later times, as seen today."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.models import Model
from xlswing.models.transition import Transition

#: With jumps, a distribution is found at so many points, over so many standard deviations.
_POINTS, _SPAN = 1024, 20


def price_percentiles(model: Model, times: Floats, forwards: Floats, chances: Sequence[float]) -> Floats:
    """[chance, time], around these forwards."""
    transition = model.transition
    moves = np.outer(
        [NormalDist().inv_cdf(chance) for chance in chances], np.sqrt(transition.variance(times))
    )
    if transition.additive:
        return forwards + moves
    if not transition.is_gaussian and (later := times > 0).any():
        moves[:, later] = _with_jumps(transition, times[later], chances)
    return forwards * np.exp(moves - model.convexity(times))


def _with_jumps(transition: Transition, times: Floats, chances: Sequence[float]) -> Floats:
    """Of the sum of the factors, by inverting its characteristic function."""
    spans, variances, small = times[:, None], transition.variance(times)[:, None], 1e-3
    near_zero = transition.jump_exponent(np.array([1j * small]), spans)
    means, spreads = near_zero.imag / small, np.sqrt(abs(variances - 2 * near_zero.real / small**2))
    steps = np.maximum(spreads, 1e-9) * _SPAN / _POINTS
    waves = 2 * np.pi * np.fft.rfftfreq(_POINTS) / steps
    # With little or no vol the density is too sharp for the points, unless it is blurred over one of them.
    exponents = transition.jump_exponent(-1j * waves, spans) - np.maximum(variances, steps**2) * waves**2 / 2
    masses = np.fft.fftshift(np.fft.irfft(np.exp(exponents + 1j * waves * means)), axes=1)
    tops = means + steps * (np.arange(_POINTS) - _POINTS / 2 + 0.5)
    return np.transpose([np.interp(chances, *each) for each in zip(masses.cumsum(axis=1), tops, strict=True)])
