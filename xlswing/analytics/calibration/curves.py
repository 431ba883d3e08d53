"""Fits the multi-factor model to a history of forward curves, by the likelihood of their returns.

A month's return is each factor's move times that month's average loading, plus noise of its own. The noise
stands for rounding, for bid and ask, and for whatever three factors leave out.
"""

import datetime as dt
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from xlswing.analytics.calibration.curve_returns import Returns, curve_returns
from xlswing.analytics.calibration.result import Calibration, check_priceable
from xlswing.analytics.calibration.uncertainty import Densities, covariance, scores
from xlswing.core.arrays import Floats, Integers
from xlswing.core.clock import DAY, SEASONS_A_YEAR, years
from xlswing.core.curves import CurveHistory
from xlswing.core.errors import SwingError, show
from xlswing.models import MultiFactor

#: The parameters: the logs of vol and reversion; the long factor's exposure to the short one's shocks and to
#: its own; the noise; long_reversion; and the cosine and sine of the season. Vols are in the returns' own
#: size.
_VOL, _REVERSION, _SHARED, _OWN, _NOISE, _LONG_REVERSION, _COSINE, _SINE = range(8)
_TWO_FACTORS = [_VOL, _REVERSION, _SHARED, _OWN, _NOISE]
#: Curves with no noise at all would make the likelihood infinite.
_LEAST_NOISE = 0.01
#: An optional term is kept if it is so many standard errors from zero.
_SHOWN = 2.5


class _Fit(NamedTuple):
    parameters: Floats
    spread: Floats
    likelihood: float

    def error(self, slope: Floats) -> float:
        return math.sqrt(max(float(slope @ self.spread @ slope), 0.0))


class _Likelihood:
    def __init__(self, returns: Returns) -> None:
        self.returns = returns
        self._counts = returns.seen.sum(axis=1)
        self.typical = math.sqrt((returns.values**2).sum() / self._counts.sum())
        self.unit = self.typical / math.sqrt(returns.clock.mean())
        angles = 2 * np.pi * SEASONS_A_YEAR * returns.middles
        waves = np.array([np.cos(angles), -np.sin(angles)])
        self._seasons = waves * np.sinc(returns.lengths) / 2 * returns.seen
        self._lengths, self._length_of = np.unique(returns.lengths, return_inverse=True)

    def noise(self, parameters: Floats) -> float:
        return self.typical * math.hypot(_LEAST_NOISE, parameters[_NOISE])

    def _loadings(self, speed: float) -> Floats:
        """The mean over a month's days of the share of a move that is left by then."""
        means = _mean_decay(speed * self._lengths) / _mean_decay(speed * DAY)
        seen = self.returns.seen
        return np.exp(-speed * self.returns.waits) * means[self._length_of].reshape(seen.shape) * seen

    def roots(self, parameters: Floats) -> Floats:
        """[step, shock, month]: each return's exposure to three independent shocks."""
        returns = self.returns
        vol = np.exp(parameters[_VOL])
        fast = np.exp(parameters[_REVERSION])
        slow = parameters[_LONG_REVERSION]
        short, both, long = (
            _mean_decay(speed * returns.spans)[:, None] for speed in (2 * fast, fast + slow, 2 * slow)
        )
        shared = parameters[_SHARED] * both / np.sqrt(short)
        own = np.sqrt(np.maximum((parameters[_SHARED] ** 2 + parameters[_OWN] ** 2) * long - shared**2, 0.0))
        lasting = self._loadings(slow)
        season = parameters[_COSINE] * self._seasons[0] + parameters[_SINE] * self._seasons[1]
        first = vol * np.sqrt(short) * self._loadings(fast) + shared * lasting
        roots = np.stack([first, own * lasting, season], 1)
        return roots * (self.unit * np.sqrt(returns.clock))[:, None, None]

    def densities(self, parameters: Floats) -> Floats:
        """Of each step's returns. Woodbury's identity leaves a matrix of three rows to solve."""
        returns, noise = self.returns, self.noise(parameters)
        roots = self.roots(parameters) / noise
        moves = returns.values / noise + noise / 2 * np.einsum("sfm,sfm->sm", roots, roots)
        gram, pulls = roots @ roots.transpose(0, 2, 1) + np.eye(3), np.einsum("sfm,sm->fs", roots, moves)
        squares, log_volume = np.einsum("sm,sm->s", moves, moves), 2 * self._counts * math.log(noise)
        for factor in range(3):  # Gaussian elimination, on every step at once
            pivot, column = gram[:, factor, factor].copy(), gram[:, factor].copy()
            squares, log_volume = squares - pulls[factor] ** 2 / pivot, log_volume + np.log(pivot)
            pulls = pulls - column.T * pulls[factor] / pivot
            gram -= column[:, :, None] * (column / pivot[:, None])[:, None]
        return -(squares + log_volume) / 2

    def maximised(self, start: Floats, free: list[int]) -> _Fit | None:
        """None unless the likelihood has a peak."""
        from scipy.optimize import minimize

        axes, point = np.eye(len(start))[free], start
        for _ in range(4):
            # Steps are taken in units of the slopes' own spread, in which the problem is well conditioned.
            slopes = np.nan_to_num(scores(self._around(point, axes), np.zeros(len(free))))
            sizes, turns = np.linalg.eigh(slopes.T @ slopes / len(slopes) + 0.1 * np.eye(len(free)))
            steps = (turns / np.sqrt(sizes)).T @ axes
            options = {"gtol": 1e-4, "maxiter": 40, "eps": 1e-6}
            found = minimize(self._cost, np.zeros(len(free)), (point, steps), "BFGS", options=options)
            point = point + found.x @ steps
            if np.abs(found.jac).max() < 1e-3:
                break
        spread = covariance(self._around(point, steps), np.zeros(len(free)))
        if spread is None:
            return None
        return _Fit(point, steps.T @ spread @ steps, float(self.densities(point).sum()))

    def _around(self, point: Floats, steps: Floats) -> Densities:
        return lambda move: self.densities(point + move @ steps)

    def _cost(self, move: Floats, point: Floats, steps: Floats) -> float:
        cost = -float(self.densities(point + move @ steps).mean())
        return cost if math.isfinite(cost) else 1e10


def _mean_decay(exponents: Floats | float) -> Floats:
    """The mean of exp(-u) for u from 0 to each exponent."""
    exponents = np.where(np.abs(exponents) < 1e-12, 1e-12, exponents)
    return -np.expm1(-exponents) / exponents


def calibrate_curves(
    dates: Sequence[dt.date],
    columns: Integers,
    prices: Floats,
    rolling: bool,
    season: bool = True,
    valuation_date: dt.date | None = None,
) -> Calibration:
    """`prices` is [date, column].

    `columns` are months ahead if `rolling`, or else months from January 1970.
    """
    today = valuation_date or max(dates)
    with np.errstate(all="ignore"):
        returns, cleaning = curve_returns(CurveHistory(list(dates), columns, prices, rolling), today)
        likelihood = _Likelihood(returns)
        fit = _best_fit(likelihood, season)
    found = _named(fit, likelihood.unit, today)
    terms = {name: value for name, (value, _) in found.items()}
    check_priceable(MultiFactor, {"forward": 1.0, **terms})
    last = today + dt.timedelta(days=round(365 * returns.ends[-1]))
    first = today + dt.timedelta(days=round(365 * (returns.ends[0] - returns.spans[0])))
    notes = (
        f"These are historical estimates, from {returns.seen.sum():,} returns between "
        f"{show(first)} and {show(last)}. "
        "To price, add rate and forward. Where options are quoted, implied_vol takes the place of vol.",
        *cleaning,
        *_cautions(likelihood, fit, terms, season),
    )
    errors = {name: fit.error(slope) for name, (_, slope) in found.items() if fit.error(slope)}
    return Calibration({"model": "multi-factor", **terms}, errors, notes, today, last)


def _best_fit(likelihood: _Likelihood, season: bool) -> _Fit:
    """Two factors, then the season and the long factor's reversion if the history shows them."""
    starts = [
        np.array([vol, math.log(speed), 0.1, 0.6, 0.2, 0, 0, 0])
        for vol, speed in ((0, 0.5), (0.3, 2), (1, 6), (1.5, 15))
    ]
    starts.sort(key=lambda start: -likelihood.densities(start).sum())
    free = _TWO_FACTORS
    fit = next(filter(None, (likelihood.maximised(start, free) for start in starts)), None)
    if fit is None:
        raise SwingError(
            "the history does not settle the terms of multi-factor: give more curves, or more months in each."
        )
    if _factors_cancel(fit):
        # The slowest reversion that these months can tell from a straight line.
        reach = np.quantile(likelihood.returns.waits[likelihood.returns.seen], 0.9)
        free, starts[0][_REVERSION] = [at for at in free if at != _REVERSION], -math.log(reach)
        fit = likelihood.maximised(starts[0], free) or fit
    price_of_term = math.log(len(likelihood.returns.spans))
    for added in ([_COSINE, _SINE], [_LONG_REVERSION])[not season :]:
        trials = [fit.parameters.copy() for _ in range(4)]
        for turn, trial in enumerate(trials if len(added) > 1 else ()):
            trial[added] = 0.2 * np.cos(np.pi * turn / 4), 0.2 * np.sin(np.pi * turn / 4)
        likeliest = max(trials, key=lambda trial: likelihood.densities(trial).sum())
        wider = likelihood.maximised(likeliest, free + added)
        if wider is None or 2 * (wider.likelihood - fit.likelihood) < len(added) * price_of_term:
            continue
        direction = np.isin(np.arange(8), added) * wider.parameters
        slower = 0 <= wider.parameters[_LONG_REVERSION] < math.exp(wider.parameters[_REVERSION])
        if slower and not _factors_cancel(wider) and direction @ direction > _SHOWN * wider.error(direction):
            fit, free = wider, free + added
    return fit


def _factors_cancel(fit: _Fit) -> bool:
    """If vol falls with maturity in a straight line, two huge and opposite factors fit it, at any size."""
    shared, own = fit.parameters[[_SHARED, _OWN]]
    return bool(shared < -2 * max(abs(own), 1))


def _named(fit: _Fit, unit: float, today: dt.date) -> dict[str, tuple[float, Floats]]:
    """Each term and its slope in the parameters."""
    axes, values = np.eye(8), fit.parameters.tolist()
    vol, reversion = unit * math.exp(values[_VOL]), math.exp(values[_REVERSION])
    shared, own, cosine, sine = (values[at] for at in (_SHARED, _OWN, _COSINE, _SINE))
    long, season = max(math.hypot(shared, own), 1e-12), math.hypot(cosine, sine)
    found = {
        "vol": (vol, vol * axes[_VOL]),
        "reversion": (reversion, reversion * axes[_REVERSION]),
        "long_vol": (unit * long, unit * (shared * axes[_SHARED] + own * axes[_OWN]) / long),
        "correlation": (shared / long, own * (own * axes[_SHARED] - shared * axes[_OWN]) / long**3),
    }
    if values[_LONG_REVERSION]:
        found["long_reversion"] = values[_LONG_REVERSION], axes[_LONG_REVERSION]
    if season:
        found["season_vol"] = unit * season, unit * (cosine * axes[_COSINE] + sine * axes[_SINE]) / season
        # Half a year's shift only turns the factor's sign, so the peak is put in winter.
        winter = years("", today, dt.date(today.year, 1, 15))
        shift = winter + (math.atan2(sine, cosine) / (2 * math.pi) - winter + 0.25) % 0.5 - 0.25
        turn = (cosine * axes[_SINE] - sine * axes[_COSINE]) / (2 * math.pi * season**2)
        found["season_shift"] = shift % 1, turn
    return found


def _against_history(likelihood: _Likelihood, fit: _Fit) -> str:
    """The fitted vol of the nearest month and of a far one, beside the vol that each had."""
    returns = likelihood.returns
    quoted = np.flatnonzero(returns.seen.sum(axis=0) >= returns.seen.sum(axis=0).max() / 4)[[0, -1]]
    variances = (likelihood.roots(fit.parameters) ** 2).sum(axis=1), returns.values**2
    fitted, seen = (
        np.sqrt(each[:, quoted].sum(axis=0) / (returns.clock @ returns.seen[:, quoted])) for each in variances
    )
    return (
        f"The model gives M{quoted[0] + 1} a vol of {fitted[0]:.2f} and M{quoted[1] + 1} one "
        f"of {fitted[1]:.2f}. "
        f"In the history they had {seen[0]:.2f} and {seen[1]:.2f}."
    )


def _cautions(likelihood: _Likelihood, fit: _Fit, terms: dict[str, float], season: bool) -> Iterator[str]:
    returns = likelihood.returns
    if not fit.error(np.eye(8)[_REVERSION]):
        yield (
            "reversion is not estimated: vol falls with maturity in so straight a line that the best fit is "
            "two huge factors that cancel. It is held at the slowest that these months can show, so do not "
            "rely on the terms beyond them."
        )
    yield _against_history(likelihood, fit)
    unseen = [name for name in ("long_reversion", "season_vol")[: 1 + season] if name not in terms]
    if unseen:
        yield f"The history does not show {' or '.join(unseen)}, so the default of 0 stands."
    unexplained = (likelihood.noise(fit.parameters) / likelihood.typical) ** 2
    yield (
        f"The factors explain {1 - unexplained:.0%} of the variance of returns. Monthly forwards do not show "
        "moves that die within days, so the spot's own vol and reversion may be higher."
    )
    recent = returns.ends > returns.ends[-1] - 1
    if recent.sum() >= 50:
        rates = [
            (returns.values[part] ** 2).sum() / (returns.clock @ (returns.seen.sum(axis=1) * part))
            for part in (recent, recent | True)
        ]
        if not 0.75 < (ratio := math.sqrt(rates[0] / rates[1])) < 1.33:
            yield (
                f"Over the last year alone vols were {ratio:.2f} times these; a shorter "
                "history may suit better."
            )
