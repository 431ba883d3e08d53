"""What a reader should know before trading on a fit."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from xlswing.analytics.calibration.history import DailyHistory
from xlswing.analytics.calibration.reverting import LikelihoodPeak, Observations, shocks
from xlswing.core.errors import show

#: Dickey and Fuller's 5% point for reversion times the length of the history.
_RANDOM_WALK = 14.1


def on_history(history: DailyHistory, weekly: Mapping[str, float]) -> Iterator[str]:
    first, last = show(history.dates[0]), show(history.dates[-1])
    yield (
        f"These are historical estimates from {len(history.dates):,} prices, {first} to {last}, for "
        f"valuation_date {show(history.valuation_date)}. The market may price other values: use its forward "
        "curve and implied vol where you have them."
    )
    yield from history.averaging
    if history.later:
        yield f"The {history.later:,} prices after valuation_date are left out."
    if history.valuation_date.toordinal() > history.dates[-1].toordinal():
        yield f"spot is the last price, of {last}; replace it with the price on valuation_date."
    if weekly:
        low, high = (pick(weekly, key=weekly.__getitem__) for pick in (min, max))
        yield (
            f"A weekly pattern ({high} {weekly[high]:+.3g}, {low} {weekly[low]:+.3g}, in the units of "
            "log_level) is taken out before fitting. To price it, give a daily forward curve."
        )


def on_terms(terms: Mapping[str, float], errors: Mapping[str, float], span: float) -> Iterator[str]:
    if terms["reversion"] * span < _RANDOM_WALK:
        yield (
            "The history is too short to tell this reversion from none: reversion is probably overstated, "
            "and log_level is less sure than its standard error says."
        )
    if terms.get("season_amplitude", math.inf) < 2.45 * errors.get("season_amplitude", 0):
        yield "The season is within its noise; season=no fits about as well."
    if terms.get("spike_reversion", math.inf) < terms["reversion"]:
        yield "The jumps outlast ordinary moves, so they are shifts of level more than spikes."


def on_shocks(series: Observations, estimate: LikelihoodPeak, log: bool) -> Iterator[str]:
    """Where the history departs from a model with normal steps of constant vol."""
    draws = shocks(series, estimate.parameters)[0][1:]
    kurtosis = float(np.mean(draws**4))
    if kurtosis > 6:
        advice = "; model spike may fit better" if log else ""
        yield f"Large moves are more common than the model allows (kurtosis {kurtosis:.0f}, not 3){advice}."
    recent = draws[::-1][np.cumsum(series.gaps[:0:-1]) <= 1]
    ratio = math.sqrt(np.mean(recent**2)) if len(recent) >= 50 else 1.0
    if not 0.75 < ratio < 1.33:
        yield f"Over the last year alone vol was {ratio:.2f} times this; a shorter history may suit better."


def on_last_spike(history: DailyHistory, height: float) -> Iterator[str]:
    if height > 0.05:
        yield (
            f"The last price seems to include a spike, and the model starts with none: spot "
            f"{history.prices[-1] * math.exp(-height):.4g} leaves it out."
        )
