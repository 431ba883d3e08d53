"""Where, within one daily range, to keep the volumes between two limits.

The best plan takes whole daily ranges, or stops on a limit. So its volumes lie whole ranges from a few sums
of limits, and the value has its kinks at those same phases. Even volumes miss them at every spacing.
"""

import functools
import itertools

import numpy as np

from xlswing.contracts.counters import Chain, Counter
from xlswing.contracts.volume_plans import Deliveries, Plans
from xlswing.core.arrays import Flags, Floats
from xlswing.core.jit import inner, kernel

_EVEN, _FEW_LIMITS = 64, 2
#: The share of plans that those made with foresight do not stand for, and the same where they ignore banks.
_DOUBT, _DOUBT_WITH_BANKS = 0.1, 0.5
#: What it costs to miss a volume where the value has no kink of its own, beside one where it has.
_OFF_KINK = 0.05


class Phases:
    """Rows repeat with a `period`, in which they take the `count` phases that the plans make likeliest.

    `volumes` are [limit, row]: what each limit of a chain but the last took before the next one opened.
    """

    def __init__(self, plans: Plans, deliveries: Deliveries, banks: bool, period: float, count: int) -> None:
        self.plans, self.period, self.count = plans, period, count
        self._doubt, self._near = _DOUBT_WITH_BANKS if banks else _DOUBT, 100 * deliveries.slack
        taken = plans.quantities
        self._splits = (taken > self._near) & (taken < deliveries.swing[:, None] - self._near)
        # Each is asked for by the run that leads to some rows, and by every run that has them.
        self._phases, self._stops_on = functools.cache(self._phases_of), functools.cache(self._plans_on)
        self._sharp = functools.cache(_sharp_kinks)

    def likely(self, chain: Chain, volumes: Floats, date: int) -> Floats:
        """[row, phase]: the next coordinate, where a plan is likely to be on `date` in one of the limits."""
        found = {depth: self._phases(each, date) for depth, each in enumerate(chain) if not each.idle}
        if not found:
            return np.zeros((volumes.shape[1], 1))
        depth = min(found, key=lambda depth: round(found[depth][1], 9))
        return found[depth][0] - volumes[depth:].sum(axis=0)[:, None]

    def sharp(self, chain: Chain, volumes: Floats, date: int) -> Floats:
        """[row, kink]: the next coordinate, at the sharp kinks of the last limit."""
        return self._sharp(chain[-1], date) - volumes[len(chain) - 1 :].sum(axis=0)[:, None]

    def _phases_of(self, counter: Counter, date: int) -> tuple[Floats, float]:
        first, stop = counter.limit.first, counter.limit.stop
        volumes = self.plans.quantities[first:date].sum(axis=0)
        # The ends of the range are kept in any case, so a plan that stops on one needs no phase.
        ends = np.subtract(counter.firm, counter.span(date, stop)[::-1]).clip(*counter.span(first, date))
        inside = (abs(volumes - ends[:, None]) > self._near).all(axis=0)
        weights = inside * np.where(self._aims_at_limit(counter, date), 1.0, _OFF_KINK)
        return _likeliest(volumes, weights, self.period, self.count, self._doubt)

    def _aims_at_limit(self, counter: Counter, date: int) -> Flags:
        """For each plan, whether it is on a kink: it has split a day's range for this limit's sake by `date`.

        Any other split is that of an inner limit, on which the plan then stops.
        """
        ended = sum(self._stops_on(each) for each in counter.walk() if each.limit.stop <= date)
        return self._splits[counter.limit.first : date].sum(axis=0) > ended

    def _plans_on(self, counter: Counter) -> Flags:
        dates = slice(counter.limit.first, counter.limit.stop)
        misses = self.plans.quantities[dates].sum(axis=0) - np.array([*counter.firm, *counter.kinks])[:, None]
        return (abs(misses) < self._near).any(axis=0) & self._splits[dates].any(axis=0)


def _sharp_kinks(counter: Counter, date: int) -> Floats:
    """The volumes on `date` from which a limit is just met if each later one inside it binds.

    Few plans may go there, but the value bends so sharply that no phase should be left to find them.
    """
    later = [each.kinks or each.firm for each in counter.inner if each.limit.first >= date]
    sums = [sum(map(pick, later)) for pick in (min, max)]
    if len(later) <= _FEW_LIMITS:
        sums = list(map(sum, itertools.product(*later)))
    return np.subtract.outer(counter.kinks if later else (), sums).ravel()


def _likeliest(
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
