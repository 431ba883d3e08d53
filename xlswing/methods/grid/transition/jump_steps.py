"""The jumps of a Levy model on the grid, from nothing but their exponent."""

import math

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.models import Model
from xlswing.models.transition import Jumps

_TILTS = np.concatenate([np.geomspace(0.003, 0.5, 14), 1 - np.geomspace(0.35, 0.003, 10)])
_GENTLE_TILTS = np.geomspace(0.5, 100, 16)
#: Nodes kept for the ripple of the interpolation, which fades by about half at each.
_RIPPLE = 32
_FARTHEST = 40.0


def _jumps(model: Model) -> Jumps:
    jumps = model.transition.jumps
    assert jumps is not None
    return jumps


def tail_reach(model: Model, times: Floats, variances: Floats, tail: float) -> tuple[Floats, Floats]:
    """How far X can go down and up by each time, but for a chance of exp(-tail^2 / 2): Chernoff's bound."""
    jumps = _jumps(model)
    bend = jumps.exponent(np.array([1e-2j])).real[0] / -0.5e-4
    typical = tail / math.sqrt(np.max(variances + bend * times) + 1e-18)
    reaches = []
    for end in jumps.exponent_range:
        most = min(abs(end), 10 * typical)
        tilts = math.copysign(1, end) * np.concatenate([most * _TILTS, _GENTLE_TILTS[most > _GENTLE_TILTS]])
        growth = np.outer(times, jumps.exponent(tilts + 0j).real) + np.outer(variances, tilts**2 / 2)
        reaches.append(np.fmin.reduce((growth + tail**2 / 2) / abs(tilts), axis=1, initial=_FARTHEST).clip(0))
    return reaches[0], reaches[1]


def blur_rate(model: Model, spacing: float) -> float:
    """The variance per year of the diffusion that would smooth the grid's shortest wave as the jumps do."""
    if not model.has_jumps:
        return 0.0
    frequencies = np.pi / spacing * np.array([0.8, 1.0, 1.2])
    return float(np.min(-2 * _jumps(model).exponent(1j * frequencies).real / frequencies**2))


def step_blur(model: Model, variance: float, span: float, sharpness: float, least: float = 1.0) -> float:
    """The standard deviation by which a step smooths a grid that has `sharpness` nodes to it.

    Jumps alone leave kinks unsmoothed; then it is `least` times a sixth of their standard deviation.
    """
    blur = total = math.sqrt(variance + blur_rate(model, 100.0) * span)
    for _ in range(4):
        blur = max(math.sqrt(variance + blur_rate(model, blur / sharpness) * span), total / 6 * least)
    return blur


def jump_weights(
    model: Model, spans: Floats, spacing: float, nodes: int, tail: float
) -> list[tuple[int, Floats]]:
    """For each span, the offset of the first weight and the weights of a jump by whole nodes.

    They are the expectation of a spline-like interpolant, which in Fourier terms blends each frequency with
    its alias. They are cut where they are as rare as `tail` standard deviations or leave the grid, and what
    is cut is put back so that the total chance and the expected price stay exact.
    """
    negligible = 0.3 * math.exp(-(tail**2) / 2) / max(spans.max(), 1.0)
    down, up = (np.max(reach) for reach in tail_reach(model, spans, 0 * spans, 6.5))
    below = min(int(down / spacing), 1 << 17) + _RIPPLE
    size = 1 << (below + min(int(up / spacing), 1 << 17) + _RIPPLE).bit_length()
    angles = 2 * np.pi * np.fft.rfftfreq(size)
    share = 1 / (1 + (angles / (2 * np.pi - angles)) ** 8)
    direct, alias = _jumps(model).exponent(-1j / spacing * np.array([angles, angles - 2 * np.pi]))
    growth = float(_jumps(model).exponent(np.array(1 + 0j)).real)
    stencils: list[tuple[int, Floats]] = []
    for span in spans:
        spectrum = share * np.exp(span * direct) + (1 - share) * np.exp(span * alias)
        weights = np.roll(np.fft.irfft(spectrum), below)
        mass, small = np.cumsum(np.abs(weights)), negligible * span + 1e-14
        reach = min(nodes + _RIPPLE, int(20 / spacing))
        begin = min(max(int(mass.searchsorted(small)), below - reach), below)
        end = max(min(int(mass.searchsorted(mass[-1] - small)) + 1, below + reach), below + 4)
        kept = weights[begin:end].copy()
        kept[0] += weights[:begin].sum()
        prices = np.expm1(spacing * np.arange(begin - below, end - below))
        kept[-1] += 1 - kept.sum()
        inner = -1 - max((end - below) // 4, 1)
        moved = (math.expm1(span * growth) - kept @ prices) / (prices[-1] - prices[inner])
        kept[-1] += moved
        kept[inner] -= moved
        stencils.append((begin - below, kept))
    return stencils
