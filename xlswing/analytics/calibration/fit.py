"""From dated prices to a model's terms."""

import datetime as dt
import functools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from xlswing.analytics.calibration import notes
from xlswing.analytics.calibration.history import (
    MOST_PRICES,
    as_series,
    checked_history,
    log_prices,
    without_weekly_pattern,
)
from xlswing.analytics.calibration.result import Calibration, check_priceable
from xlswing.analytics.calibration.reverting import LikelihoodPeak, Observations, fit_reverting, log_densities
from xlswing.analytics.calibration.spikes import filtered, fit_spikes
from xlswing.analytics.calibration.uncertainty import covariance
from xlswing.core.arrays import Floats
from xlswing.core.errors import SwingError, refusal
from xlswing.models import MeanReverting, Spike

_SPIKE_TERMS = ("spike_rate", "spike_mean", "spike_reversion")
#: The gain in log likelihood that three more parameters reach by chance less than once in a hundred.
_SPIKES_SHOWN = 6.0


def calibrate(
    dates: Sequence[dt.date],
    prices: ArrayLike,
    model: str = "mean-reverting",
    dynamics: str = "log",
    season: bool = True,
    valuation_date: dt.date | None = None,
    are_starts: bool = False,
) -> Calibration:
    """Fits `model` to the prices up to `valuation_date`, which defaults to the last of `dates`.

    `are_starts` says that times of day are known to be the starts of their intervals.
    """
    _check_choices(model, dynamics)
    history = checked_history(dates, prices, valuation_date, model, are_starts)
    log = dynamics == "log"
    # In units of their own spread, prices of 0.03 and of 30,000 are the same problem.
    unit = 1.0 if log else float(np.std(history.prices))
    series = as_series(history, log_prices(history) if log else history.prices / unit, season)
    series, weekly = without_weekly_pattern(history, series)
    with np.errstate(all="ignore"):
        estimate = _plain_fit(series)
        if model == "spike":
            estimate = _spike_fit(series, estimate)
            spread = covariance(lambda trial: filtered(series, trial)[0], estimate.parameters)
            cautions = notes.on_last_spike(history, filtered(series, estimate.parameters)[1][-1])
        else:
            spread = covariance(functools.partial(log_densities, series), estimate.parameters)
            cautions = notes.on_shocks(series, estimate, log)
    if spread is None:
        simpler = "model mean-reverting" if model == "spike" else "season=no"
        raise SwingError(f"the history does not settle the terms of {model}: give more prices, or {simpler}.")
    values, errors = _named(estimate.parameters, spread, season, unit)
    terms: dict[str, float | str] = {"spot": float(history.prices[-1]), **values, "dynamics": dynamics}
    check_priceable(Spike if model == "spike" else MeanReverting, terms)
    remarks = (
        *notes.on_history(history, {day: offset * unit for day, offset in weekly.items()}),
        *notes.on_terms(values, errors, series.span),
        *cautions,
    )
    return Calibration({"model": model, **terms}, errors, remarks, history.valuation_date, history.dates[-1])


def _check_choices(model: str, dynamics: str) -> None:
    if model not in MOST_PRICES:
        raise refusal(
            "model",
            model,
            f"only {' and '.join(MOST_PRICES)} can be fitted to a history of prices, and "
            "multi-factor to one of curves",
        )
    if dynamics not in ("log", "normal"):
        raise refusal("dynamics", dynamics, "choose one of log, normal")
    if (model, dynamics) == ("spike", "normal"):
        raise refusal("dynamics", dynamics, "only model mean-reverting has it; choose that, or dynamics=log")


def _plain_fit(series: Observations) -> LikelihoodPeak:
    estimate = fit_reverting(series)
    vol, reversion = np.exp(estimate.parameters[:2])
    if vol < 1e-7:
        raise SwingError("the history has no random part: give market prices, not a formula's.")
    if reversion > 0.99 * series.fastest_reversion:
        raise SwingError(
            "each price of the history is unrelated to the one before, so reversion is too fast to measure: "
            "give prices closer in time, and check that they are prices and not returns."
        )
    return estimate


def _spike_fit(series: Observations, plain: LikelihoodPeak) -> LikelihoodPeak:
    estimate = fit_spikes(series, plain)
    if estimate.likelihood < plain.likelihood + _SPIKES_SHOWN:
        raise refusal("model", "spike", "the history shows no spikes; use model mean-reverting")
    return estimate


def _named(
    parameters: Floats, spread: Floats, season: bool, unit: float
) -> tuple[dict[str, float], dict[str, float]]:
    """Terms and their standard errors, by the delta method."""
    axes = np.eye(len(parameters))

    def from_log(index: int, scale: float = 1.0) -> tuple[float, Floats]:
        value = scale * math.exp(parameters[index])
        return value, value * axes[index]

    found = {"vol": from_log(0, unit), "reversion": from_log(1)}
    found["log_level"] = unit * parameters[2], unit * axes[2]
    if season:
        cosine, sine = parameters[3:5]
        height = math.hypot(cosine, sine)
        found["season_amplitude"] = unit * height, unit * (cosine * axes[3] + sine * axes[4]) / height
        turn = (cosine * axes[4] - sine * axes[3]) / (2 * math.pi * height**2)
        found["season_shift"] = math.atan2(sine, cosine) / (2 * math.pi) % 1, turn
    for name, index in zip(_SPIKE_TERMS, range(5 if season else 3, len(parameters)), strict=False):
        found[name] = from_log(index)
    values = {name: float(value) for name, (value, _) in found.items()}
    return values, {name: math.sqrt(slope @ spread @ slope) for name, (_, slope) in found.items()}
