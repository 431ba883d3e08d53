"""A model's prices of at-the-money options, as functions of a vol that is flat between given times.

The Gaussian variance of an option's forward is quadratic in those vols. Jumps and spikes are independent of
it, and enter through the integral of Lewis (2001). A month's forward is a sum of lognormals, priced given its
geometric average, after Curran (1994).
"""

import math
from typing import Any

import numpy as np
from scipy.special import erf, erfinv, ndtr

from xlswing.core.arrays import Floats
from xlswing.core.clock import DAY, INSTANT, moment_at
from xlswing.core.curves import Curve, ZeroCurve
from xlswing.core.errors import refusal, show
from xlswing.models.gaussian import decayed_time
from xlswing.models.market.strips import Strips
from xlswing.models.multi_factor import MultiFactor

_ROOT_2PI = math.sqrt(2 * math.pi)
#: The trapezoid rule for Lewis's integral, in y where the frequency is sinh(y) / 2.
_STEP = 0.07
_NODES = _STEP * np.arange(170)
_DAMPING = np.cosh(_NODES) ** 2 / 8
_WEIGHTS = 2 / math.pi * _STEP / np.cosh(_NODES) * np.where(_NODES > 0, 1.0, 0.5)


def black(std_devs: Floats) -> Floats:
    """An at-the-money option over its discounted forward."""
    return erf(std_devs / math.sqrt(8))


def black_slope(std_devs: Floats) -> Floats:
    return np.exp(-(std_devs**2) / 8) / _ROOT_2PI


def decayed_pieces(speed: float, edges: Floats, expiries: Floats) -> Floats:
    """[option, piece]: the integral of exp(-speed (expiry - u)) over the part of the piece before expiry."""
    left = np.maximum(expiries[:, None] - edges, 0.0)
    return np.exp(-speed * left[:, 1:]) * decayed_time(speed, left[:, :-1] - left[:, 1:])


def _jump_transform(model: Any, lives: Floats, spikes_left: Floats) -> Floats | None:
    """[option, node]: the weights of Lewis's integral times the jumps' part of the transform.

    `spikes_left` is the share of a spike at expiry that is in the option's forward.
    """
    powers, lives, left = 0.5 + 0.5j * np.sinh(_NODES), lives[:, None], spikes_left[:, None]
    transition = model.transition
    if transition.is_gaussian:
        return None
    exponent = transition.jump_exponent(left * powers, lives) - powers * transition.jump_exponent(left, lives)
    return _WEIGHTS * np.exp(exponent.real) * np.cos(exponent.imag)


def _at_the_money(
    model: Any, variances: Floats, forwards: Floats, jumps: Floats | None
) -> tuple[Floats, Floats]:
    """Each option over its discounted forward, and the slope of that in its Gaussian variance."""
    std_devs = np.sqrt(variances)
    if model.additive:
        prices = std_devs / (_ROOT_2PI * forwards)
        return prices, prices / (2 * variances)
    if jumps is None:
        return black(std_devs), black_slope(std_devs) / (2 * std_devs)
    terms = jumps * np.exp(-np.minimum(variances[:, None] * _DAMPING, 60.0))
    return 1 - terms.sum(axis=1), terms @ _DAMPING


def daily_implied_vols(model: Any, times: Floats) -> Floats:
    """Of at-the-money options on the spot.

    NaN for today, and where no vol gives Black's formula the price.
    """
    found = []
    for part in np.array_split(times, 1 + len(times) // 2000):
        variances = model.transition.variance(part)
        with np.errstate(all="ignore"):
            jumps = _jump_transform(model, part, np.ones(len(part)))
            prices = _at_the_money(model, variances, model.forwards(part), jumps)[0]
            has_vol = (part > 0) & (prices >= 0) & (prices < 1)
            found.append(np.where(has_vol, erfinv(prices) * np.sqrt(8 / part), np.nan))
    return np.concatenate(found)


def _day_forwards(model: Any, days: Floats) -> Floats:
    """Each day's average. They only weigh options, so a day with no forward takes that of the nearest."""
    curve = model.forward
    if not isinstance(curve, Curve):
        return model.forwards(days) if curve is None else np.full(days.shape, curve)
    edges, values = np.array(curve.edges), np.array(curve.values)
    known = np.isfinite(values)
    values = np.interp(edges[:-1], edges[:-1][known], values[known])
    edges[0], edges[-1] = min(edges[0], days.min()), max(edges[-1], days.max() + DAY)
    areas = np.append(0.0, np.cumsum(values * np.diff(edges)))
    return (np.interp(days + DAY, edges, areas) - np.interp(days, edges, areas)) / DAY


class QuotedOptions:
    """The options of `strips`, on the forwards of `model`, as seen `elapsed` years from now.

    Prices are shares of each option's discounted forward, and `weights` sums them into rows.
    """

    def __init__(self, model: Any, strips: Strips, elapsed: float = 0.0) -> None:
        self.model, self.strips, self._elapsed = model, strips, elapsed
        self.lives = np.maximum(strips.expiries - elapsed, INSTANT)
        delivers = np.isfinite(strips.deliveries)
        self._days = np.where(delivers, strips.deliveries, strips.deliveries[:, :1])
        self._waits = self._days - strips.expiries[:, None]
        forwards = _day_forwards(model, self._days) * delivers
        self._forwards = forwards.sum(axis=1) / delivers.sum(axis=1)
        if (lowest := self._forwards.min()) <= 0:
            day = show(moment_at(self._days[self._forwards.argmin(), 0], strips.valuation_date))
            remedy = f"Black's formula for {strips.name} needs a positive price; give vol instead"
            raise refusal(f"the forward for {day}", float(f"{lowest:.6g}"), remedy)
        self._shares = forwards / forwards.sum(axis=1, keepdims=True)
        last = model.rate.times[-1] if isinstance(model.rate, ZeroCurve) else math.inf
        weights = strips.members * forwards.sum(axis=1) * model.discount(np.minimum(strips.expiries, last))
        self.sizes = weights.sum(axis=1)
        self.weights = weights / self.sizes[:, None]
        self.targets = self.black_prices(strips.quotes)
        spikes = model.transition.spikes
        spikes_left = self._averaged(np.exp(-(spikes.decay if spikes else 0.0) * self._waits))
        self._jumps = _jump_transform(model, self.lives, spikes_left)

    def black_prices(self, vols: Floats) -> Floats:
        """Of each row, at its own vol."""
        rows, options = np.nonzero(self.weights)
        prices = self.weights[rows, options] * black(vols[rows] * np.sqrt(self.lives[options]))
        return np.bincount(rows, prices).astype(float)

    def black_vegas(self, vols: Floats) -> Floats:
        """[row, option]: each option's part in its row's vega."""
        roots = np.sqrt(self.lives)
        return self.weights * roots * black_slope(vols[:, None] * roots)

    def implied_vols(self, row_prices: Floats) -> Floats:
        """Black's price is concave in vol, so Newton's method rises to the answer from zero."""
        vols = np.zeros(len(row_prices))
        for _ in range(40):
            slopes = np.maximum(self.black_vegas(vols).sum(axis=1), 1e-12)
            step = (row_prices - self.black_prices(vols)) / slopes
            vols += step
            if np.abs(step).max() < 1e-10:
                break
        return vols

    def _averaged(self, loadings: Floats) -> Floats:
        return (self._shares * loadings).sum(axis=-1)

    def use(self, reversion: float, edges: Floats, owners: Floats) -> None:
        """Sets the reversion, and which vol holds between each pair of `edges`, as 1 at [piece, vol]."""
        model, lives = self.model, self.lives
        edges = np.maximum(edges - self._elapsed, 0.0)
        self._loadings = np.exp(-reversion * self._waits)[None]
        self._short = decayed_pieces(2 * reversion, edges, lives) @ owners
        self._cross, self._others = 0 * self._short, np.zeros((0, len(lives)))
        if isinstance(model, MultiFactor):
            long, season = np.exp(-model.long_reversion * self._waits), model.loadings(self._days)[2]
            self._loadings = np.array([self._loadings[0], long, season])
            both = decayed_pieces(reversion + model.long_reversion, edges, lives) @ owners
            self._cross = model.correlation * model.long_vol * both
            long_variance = model.long_vol**2 * decayed_time(2 * model.long_reversion, lives)
            self._others = np.array([long_variance, model.season_vol**2 * lives])
        elif model.transition.is_multi_factor:
            raise refusal(
                "model", model.name, f"its factors cannot be fitted to {self.strips.name}; give vol"
            )
        self._means = means = self._averaged(self._loadings)
        #: The variance is squares @ vols^2 + linear @ vols + constant.
        self.squares = means[0, :, None] ** 2 * self._short
        self.linear = 2 * (means[0] * means[len(means) // 2])[:, None] * self._cross
        self._constant = (means[1:] ** 2 * self._others).sum(axis=0)

    def prices(self, vols: Floats) -> tuple[Floats, Floats]:
        """Of each option, and its slope in its variance."""
        variances = np.maximum(self.squares @ vols**2 + self.linear @ vols + self._constant, 1e-30)
        prices, slopes = _at_the_money(self.model, variances, self._forwards, self._jumps)
        if self._days.shape[1] > 1 and not self.model.additive:
            prices = prices + self._beyond_lognormal(vols, np.sqrt(variances))
        return prices, slopes

    def _beyond_lognormal(self, vols: Floats, std_devs: Floats) -> Floats:
        """What a month's option gains because its days move by different amounts."""
        means, cross = self._means, self._cross @ vols
        covariances = means * np.vstack([self._short @ vols**2, self._others])
        if len(means) > 1:
            covariances[:2] += cross * means[1::-1]
        betas = np.einsum("fo,fod->od", covariances, self._loadings) / std_devs[:, None]
        at_money = self._averaged(betas**2) / (2 * std_devs)
        for _ in range(2):
            grown = np.exp(betas * (at_money[:, None] - betas / 2))
            total = self._averaged(grown)
            at_money -= np.log(total) * total / np.maximum(self._averaged(betas * grown), 1e-30)
        return self._averaged(ndtr(betas - at_money[:, None])) - ndtr(-at_money) - black(std_devs)

    def rows(self, vols: Floats) -> tuple[Floats, Floats]:
        """The price of each row, and its slopes [row, vol]."""
        prices, slopes = self.prices(vols)
        return self.weights @ prices, (self.weights * slopes) @ (2 * self.squares * vols + self.linear)
