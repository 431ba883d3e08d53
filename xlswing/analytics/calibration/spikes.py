"""Maximum likelihood for the spike model, through a filter for the unseen spike factor.

The log price less its season is z = X + Y. Over a gap d, with phi = exp(-reversion d) and
psi = exp(-spike_reversion d),

    z(next) - phi z = (psi - phi) Y + J + noise,        Y(next) = psi Y + J,

where the noise is normal and J is what remains of the spikes that arrived in the gap. J is 0 with probability
exp(-spike_rate d); otherwise it is taken as one of two exponentials, which match its mean and variance.

Given the prices so far, Y is carried as a mixture of normals, one for each number of steps since the last
spike (a Gaussian-sum filter). Each branch has a closed-form density and posterior moments, so the likelihood
is smooth in the parameters. No threshold decides what is a spike: small ones hidden in the noise count too.
"""

import math

import numpy as np
from scipy.optimize import minimize

from xlswing.analytics.calibration.reverting import LikelihoodPeak, Observations, shocks
from xlswing.analytics.calibration.uncertainty import scores
from xlswing.core.arrays import Floats
from xlswing.core.jit import inner, kernel
from xlswing.models.gaussian import decayed_time

#: Normals in the mixture. The last holds every older spike.
_AGES = 4
_HALF_LOG_TWO_PI = math.log(2 * math.pi) / 2


@inner
def _spike_branch(surprise: float, variance: float, height: float) -> tuple[float, float, float]:
    """For surprise = exponential + normal: its log density, and the exponential's mean and variance."""
    deviation = math.sqrt(variance)
    x = surprise / deviation - deviation / height
    if x > -20:
        mass = math.erfc(-x / math.sqrt(2)) / 2
        hazard = math.exp(-x * x / 2 - _HALF_LOG_TWO_PI) / mass
        density = math.log(mass / height) + (variance / (2 * height) - surprise) / height
        return density, deviation * (x + hazard), variance * (1 - hazard * (x + hazard))
    # Far in the tail the normal's mass underflows; this is the continued fraction of Mills' ratio.
    excess = 1 / (-x + 2 / (-x + 3 / (-x + 4 / (-x + 5 / -x))))
    density = -surprise * surprise / (2 * variance) - _HALF_LOG_TWO_PI - math.log((excess - x) * height)
    return density, deviation * excess, variance * excess * excess


@inner
def _merge(branches: Floats, first: int, stop: int, into: Floats) -> None:
    """One normal with the mass and moments of some rows of (log mass, mean, variance)."""
    top = branches[first, 0]
    for row in range(first, stop):
        top = max(top, branches[row, 0])
    mass = mean = square = 0.0
    for row in range(first, stop):
        weight = math.exp(branches[row, 0] - top)
        mass += weight
        mean += weight * branches[row, 1]
        square += weight * (branches[row, 2] + branches[row, 1] ** 2)
    into[0] = top + math.log(mass)
    into[1] = mean / mass
    into[2] = max(square / mass - (mean / mass) ** 2, 0.0)


@kernel
def _filter(factor: Floats, steps: Floats, mixture: Floats, found: Floats) -> None:
    """Fills `found[i]` with the log density of price i, and the mean and variance of Y after seeing it."""
    ages = len(mixture)
    quiet, spiked = np.empty((ages, 3)), np.empty((2 * ages, 3))
    for i in range(1, len(factor)):
        phi, psi, noise = steps[i, 0], steps[i, 1], steps[i, 2]
        log_quiet, log_spike = steps[i, 3], steps[i, 4]
        for age in range(ages):
            weight, mean, spread = mixture[age, 0], mixture[age, 1], mixture[age, 2]
            surprise = factor[i] - phi * factor[i - 1] - (psi - phi) * mean
            variance = (psi - phi) ** 2 * spread + noise
            gain = psi * (psi - phi) * spread / variance
            mean, spread = psi * mean + gain * surprise, psi * psi * spread * noise / variance
            density = -(surprise * surprise / variance + math.log(variance)) / 2 - _HALF_LOG_TWO_PI
            quiet[age, 0], quiet[age, 1], quiet[age, 2] = weight + log_quiet + density, mean, spread
            for size in range(2):
                density, height, doubt = _spike_branch(surprise, variance, steps[i, 5 + size])
                spiked[2 * age + size, 0] = weight + log_spike + density
                spiked[2 * age + size, 1] = mean + (1 - gain) * height
                spiked[2 * age + size, 2] = spread + (1 - gain) ** 2 * doubt
        _merge(spiked, 0, 2 * ages, mixture[0])
        for age in range(1, ages):
            _merge(quiet, age - 1, age if age < ages - 1 else ages, mixture[age])
        _merge(mixture, 0, ages, found[i])
        for age in range(ages):
            mixture[age, 0] -= found[i, 0]


def _steps(gaps: Floats, vol: float, reversion: float, rate: float, mean: float, fading: float) -> Floats:
    """For each gap: phi, psi, the noise's variance, log chances of no spike and of each size, the sizes."""
    chance = -np.expm1(-rate * gaps)
    arrived = rate * mean * decayed_time(fading, gaps)
    square = 2 * rate * mean**2 * decayed_time(2 * fading, gaps) + arrived**2
    apart = np.sqrt(np.clip(square * chance / (2 * arrived**2) - 1, 0, 0.9))
    return np.column_stack(
        [
            np.exp(-reversion * gaps),
            np.exp(-fading * gaps),
            vol**2 * decayed_time(2 * reversion, gaps),
            -rate * gaps,
            np.log(chance / 2),
            arrived / chance * (1 - apart),
            arrived / chance * (1 + apart),
        ]
    )


def filtered(series: Observations, parameters: Floats) -> tuple[Floats, Floats]:
    """The log density of each price given those before, and the expected spike in it.

    The last three parameters are the logs of spike_rate, spike_mean and spike_reversion.
    """
    (vol, reversion), (rate, mean, fading) = np.exp(parameters[:2]), np.exp(parameters[-3:])
    factor = series.values - series.regressors @ parameters[2:-3]
    # The first price is taken as normal, with the stationary moments of X and Y.
    usual, spread, noise = rate * mean / fading, rate * mean**2 / fading, vol**2 / (2 * reversion)
    surprise, variance = factor[0] - usual, spread + noise
    found = np.empty((len(factor), 3))
    found[0, 0] = -(surprise**2 / variance + math.log(variance)) / 2 - _HALF_LOG_TWO_PI
    found[0, 1:] = usual + spread / variance * surprise, spread * noise / variance
    mixture = np.tile([-math.log(_AGES), *found[0, 1:]], (_AGES, 1))
    _filter(factor, _steps(series.gaps, vol, reversion, rate, mean, fading), mixture, found)
    return found[:, 0], found[:, 1]


def _starts(series: Observations, plain: LikelihoodPeak) -> list[Floats]:
    """Guesses from the fit with no spikes: vol from its ordinary steps, the spikes from its large rises."""
    draws, deviations = (array[1:] for array in shocks(series, plain.parameters))
    calm = max(float(np.median(np.abs(draws))) / 0.6745, 0.05)
    rises = np.sort(draws * deviations)[-max(int(np.sum(draws > 3 * calm)), 2) :]
    spikes = math.log(len(rises) / series.span), math.log(np.clip(rises.mean(), 1e-3, 0.8))
    log_vol, log_reversion, *season = plain.parameters
    return [
        np.array([log_vol + math.log(calm), log_reversion - slower, *season, *spikes, math.log(fading)])
        for slower in (0, 1, 2)
        for fading in series.fastest_reversion * np.array([0.01, 0.03, 0.1, 0.3])
    ]


def fit_spikes(series: Observations, plain: LikelihoodPeak) -> LikelihoodPeak:
    def densities(parameters: Floats) -> Floats:
        # Far from the data the filter overflows, which tells the search to turn back.
        return np.nan_to_num(filtered(series, np.clip(parameters, -50, 50))[0], nan=-1e6, neginf=-1e6)

    def climb(start: Floats) -> LikelihoodPeak:
        # Measured in rough standard errors, the likelihood is nearly round and the search is short.
        units = np.minimum(1 / np.sqrt((scores(densities, start) ** 2).sum(axis=0)), 0.5)
        found = minimize(
            lambda moved: -densities(start + units * moved).sum(),
            np.zeros(len(start)),
            method="BFGS",
            options={"gtol": 5e-3, "eps": 1e-5, "maxiter": 80},
        )
        return LikelihoodPeak(start + units * found.x, -float(found.fun))

    return climb(max(_starts(series, plain), key=lambda start: densities(start).sum()))
