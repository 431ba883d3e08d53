"""Exact maximum likelihood for a seasonal Ornstein-Uhlenbeck process seen at uneven times.

With y = regressors . coefficients + X, a gap d between two prices and phi = exp(-reversion d),

    X(next) given X   is normal, with mean phi X and variance vol^2 (1 - phi^2) / (2 reversion),

and the first X is stationary, as if after an infinite gap. Given the reversion, the coefficients and vol are
those of a weighted least-squares fit, so the search is in one dimension. The model is the one-factor model of
Lucia and Schwartz (2002).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from xlswing.core.arrays import Floats
from xlswing.models.gaussian import decayed_time

#: Past this many reversion times between two prices, the second says nothing of the first.
_FORGOTTEN = 7.0


class Observations(NamedTuple):
    """`gaps` are the years since the price before, the first infinite. `regressors` is [price, column]."""

    gaps: Floats
    values: Floats
    regressors: Floats

    @property
    def span(self) -> float:
        return float(self.gaps[1:].sum())

    @property
    def fastest_reversion(self) -> float:
        return _FORGOTTEN / float(np.median(self.gaps[1:]))


class LikelihoodPeak(NamedTuple):
    """`parameters` are ln vol, ln reversion, a coefficient for each regressor, then any others."""

    parameters: Floats
    likelihood: float


def _whitened(columns: Floats, gaps: Floats, reversion: float) -> tuple[Floats, Floats]:
    """Each row less what the row before predicts, over its deviation at vol 1; and those deviations."""
    deviations = np.sqrt(decayed_time(2 * reversion, gaps))
    news = columns - np.exp(-reversion * gaps)[:, None] * np.roll(columns, 1, axis=0)
    return news / deviations[:, None], deviations


def shocks(series: Observations, parameters: Floats) -> tuple[Floats, Floats]:
    """The standard normal draws that would give this history, and the deviation of each step."""
    vol, reversion = np.exp(parameters[:2])
    factor = series.values - series.regressors @ parameters[2:]
    news, deviations = _whitened(factor[:, None], series.gaps, reversion)
    return news[:, 0] / vol, deviations * vol


def log_densities(series: Observations, parameters: Floats) -> Floats:
    """Of each price, given the one before."""
    draws, deviations = shocks(series, parameters)
    return -(draws**2 + math.log(2 * math.pi)) / 2 - np.log(deviations)


def _best_given(series: Observations, log_reversion: float) -> LikelihoodPeak:
    columns = np.asfortranarray(np.column_stack([series.values, series.regressors]))
    news, deviations = _whitened(columns, series.gaps, math.exp(log_reversion))
    # Normal equations, summed by einsum: BLAS would start threads, which crawl on a busy machine.
    products = np.einsum("ij,ik->jk", news, news)
    coefficients = np.linalg.lstsq(products[1:, 1:], products[1:, 0], rcond=None)[0]
    variance = max(float(np.mean((news[:, 0] - news[:, 1:] @ coefficients) ** 2)), 1e-300)
    likelihood = -len(news) * (1 + math.log(2 * math.pi * variance)) / 2 - np.log(deviations).sum()
    return LikelihoodPeak(np.array([math.log(variance) / 2, log_reversion, *coefficients]), float(likelihood))


def fit_reverting(series: Observations) -> LikelihoodPeak:
    trials = np.linspace(math.log(1e-3 / series.span), math.log(series.fastest_reversion), 25)
    best = int(np.argmax([_best_given(series, trial).likelihood for trial in trials]))
    found = minimize_scalar(
        lambda trial: -_best_given(series, trial).likelihood,
        bounds=(trials[max(best - 1, 0)], trials[min(best + 1, len(trials) - 1)]),
        method="bounded",
        options={"xatol": 1e-8},
    )
    return _best_given(series, found.x)
