"""The prices that an index observes on each path: a month's forward, or a second price."""

import math
from typing import NamedTuple

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.core.clock import DAY
from xlswing.models import Model

#: A polynomial through more days than this gains little over a sum of them all.
_MOST_NODES = 14


class MonthForward:
    """The mean of the forwards for some days.

    Each forward has moved from today's by an amount that is smooth in its day, so a few days give them all.
    """

    def __init__(self, model: Model, days: Floats) -> None:
        self._model, forwards = model, model.forwards(days)
        self.today = float(forwards.mean())
        count = 4 + math.ceil(1.2 * model.transition.fastest_decay * (days[-1] - days[0]))
        if count > _MOST_NODES:
            self._days, self._weights, self._rest = days, np.full(len(days), 1 / len(days)), 0.0
            return
        places = np.linspace(-1, 1, len(days))
        nodes = np.unique(np.round((1 + np.polynomial.chebyshev.chebpts1(count)) / 2 * (len(days) - 1)))
        picked = nodes.astype(int)
        at_all = np.polynomial.chebyshev.chebvander(places, len(picked) - 1)
        sizes = np.ones(len(days)) if model.additive else forwards
        self._days = days[picked]
        self._weights = np.linalg.solve(at_all[picked].T, sizes @ at_all / len(days)) / sizes[picked]
        self._rest = self.today - float(self._weights @ forwards[picked])

    def given(self, state: Floats, now: float) -> Floats:
        """`state` is the model's own."""
        forwards = self._model.forwards_given(state, now, self._days)
        return np.einsum("d,dp->p", self._weights, forwards) + self._rest


class Coupling(NamedTuple):
    """Over one step, the second price's Brownian motion is `slopes` times the model's Gaussian moves, plus
    an independent move of `own_std_dev`."""

    decays: Floats
    slopes: Floats
    own_std_dev: float

    def move(self, before: Floats, after: Floats, random: np.random.Generator) -> Floats:
        rows = len(self.slopes)
        shared = np.einsum("i,ip->p", self.slopes, after[:rows] - self.decays[:, None] * before[:rows])
        return shared + self.own_std_dev * random.standard_normal(len(shared))


def coupling(model: Model, correlation: float, start: float, end: float) -> Coupling:
    """`correlation` holds between each day's moves, so a longer step is summed over its days."""
    edges = np.linspace(start, end, max(round((end - start) / DAY), 1) + 1)
    transition = model.transition
    speeds = np.array([factor.decay for factor in transition.gaussians])
    daily, loadings = transition.covariance(edges[:-1], edges[1:]), transition.weights(edges[1:])
    left = np.exp(-np.outer(speeds, end - edges[1:]))
    with_price = np.einsum("ijd,jd->id", daily, loadings)
    variances = np.maximum(np.einsum("id,id->d", with_price, loadings), 1e-300)
    if len(variances) == 1:
        # The general case below gives the same, more slowly.
        moves = variances[0] > 1e-300
        slopes = correlation * loadings[:, 0] * math.sqrt(moves * (end - start) / variances[0])
        own = math.sqrt((end - start) * (1 - moves * correlation**2))
        return Coupling(np.exp(-speeds * (end - start)), slopes, own)
    shared = correlation * (left * with_price) @ np.sqrt(np.diff(edges) / variances)
    slopes = np.linalg.pinv(np.einsum("id,ijd,jd->ij", left, daily, left), 1e-12, hermitian=True) @ shared
    own = math.sqrt(max(end - start - slopes @ shared, 0.0))
    return Coupling(np.exp(-speeds * (end - start)), slopes, own)
