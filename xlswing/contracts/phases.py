"""Where, within one daily range, to keep the volumes between two limits.

The best plan takes whole daily ranges, or stops on a limit. So its volumes lie whole ranges from a few sums
of limits, and the value has its kinks at those same phases. Even volumes miss them at every spacing.
"""

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.core.jit import inner, kernel

_EVEN = 64


def likely_phases(
    volumes: Floats, counts: Floats, period: float, count: int, doubt: float
) -> tuple[Floats, float]:
    """`count` volumes that come nearest to these, give or take whole periods, and how near.

    Each weighs as its `counts`. A share `doubt` is spread evenly, for the plans that are not foreseen.
    """
    phases, inverse = np.unique(np.round(volumes / period % 1, 9) % 1, return_inverse=True)
    weights = np.bincount(inverse, counts) * (1 - doubt) / (counts.sum() or 1.0)
    likeliest = int(np.argmax(weights[inverse]))
    phases = np.append((phases - phases[inverse[likeliest]]) % 1, np.arange(_EVEN) / _EVEN)
    chosen, distance = _choose(phases, np.append(weights, np.full(_EVEN, doubt / _EVEN)), count)
    return volumes[likeliest] + period * chosen, distance


@inner
def _loss(phases: Floats, weights: Floats, low: float, high: float) -> float:
    """What a chord from `low` to `high` loses on a kink at each phase between them."""
    loss = 0.0
    for at in range(len(phases)):
        loss += weights[at] * max((phases[at] - low) * (high - phases[at]), 0.0)
    return loss / (high - low)


@kernel
def _choose(phases: Floats, weights: Floats, count: int) -> tuple[Floats, float]:
    """From phase 0, each further one is that which saves the most."""
    chosen, loss = np.zeros(count), _loss(phases, weights, 0.0, 1.0)
    for number in range(1, count):
        most = 0.0
        for phase in phases:
            low, high = 0.0, 1.0
            for edge in chosen[:number]:
                low, high = (max(low, edge), high) if edge <= phase else (low, min(high, edge))
            if low + 1e-8 < phase < high - 1e-8:
                parts = _loss(phases, weights, low, phase) + _loss(phases, weights, phase, high)
                saving = _loss(phases, weights, low, high) - parts
                if saving > most * (1 + 1e-9):
                    most, chosen[number] = saving, phase
        loss -= most
    return chosen, loss
