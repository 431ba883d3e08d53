"""The vol, and if it is blank the reversion, at which a model gives the quoted options Black's prices."""

import dataclasses
import functools
import math
from typing import Any

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.core.clock import INSTANT
from xlswing.core.curves import Curve
from xlswing.core.errors import SwingError, refusal, show
from xlswing.models.factor import highest_vol
from xlswing.models.market.horizon import Horizon
from xlswing.models.market.options import QuotedOptions
from xlswing.models.market.strips import Strips, daily_strips, monthly_strips

_MATCHED = 1e-9
#: Quotes are rounded, so finer rows that cover a coarser one may miss its vol by this share.
_AGREEMENT = 0.005
_REVERSIONS = (1e-3, 1e3)
_MOMENT = 1e-6


class _UnmatchedError(SwingError):
    #: When the row ends, and how low a quote it could take, negated. More is nearer to a match.
    progress: tuple[float, float]


def fitted_model(model: Any, horizon: Horizon) -> Any:
    """The model with its vol fitted to its quotes. A model fitted before is fitted afresh."""
    if model.vol and not model.is_fitted("vol"):
        raise refusal("vol", model.vol, f"{model.quote_terms[0]} takes its place; give only one of them")
    quotes = getattr(model, model.quote_terms[0])
    if not isinstance(quotes, Curve) and _is_lognormal(model):
        return dataclasses.replace(model, vol=quotes, fitted=(("vol", quotes),))
    return vol_fit(model, horizon).model


def _is_lognormal(model: Any) -> bool:
    """Whether a flat vol is every option's implied vol."""
    plain = model.transition.price_tells_state and not model.has_jumps and not model.additive
    return plain and not model.is_fitted("reversion") and model.decay == 0


def vol_fit(model: Any, horizon: Horizon, elapsed: float = 0.0) -> "VolFit":
    """With `elapsed`, the fit that the same quotes would give so many years later, on today's clock."""
    name = model.quote_terms[0]
    if horizon.maturity == math.inf:
        raise refusal(name, getattr(model, name), "a perpetual contract has no months to fit; give vol")
    _check_covered(name, getattr(model, name), horizon)
    strips = (daily_strips if name == "implied_vol" else monthly_strips)(getattr(model, name), horizon)
    # A row's first options expire before its own vol has had time to act. If that bars a match, it starts
    # earlier.
    layouts = [strips, strips.brought_forward(0.5)] if name == "implied_vol" else [strips]
    # A fitted model keeps its layout, so that the Greeks compare like with like.
    layouts.sort(key=lambda layout: tuple(layout.edges) != getattr(model.vol, "edges", None))
    failures = []
    for layout in layouts:
        try:
            with np.errstate(all="ignore"):
                return VolFit(model, layout, horizon, elapsed)
        except _UnmatchedError as failure:
            failures.append(failure)
    raise SwingError(str(max(failures, key=lambda failure: failure.progress)))


def drifted_model(model: Any, horizon: Horizon, years: float) -> Any:
    """To first order in `years`, since the nearest options may expire within them."""
    now, later = vol_fit(model, horizon), vol_fit(model, horizon, _MOMENT)
    vols = np.maximum(now.vols + (later.vols - now.vols) * years / _MOMENT, 0.0)
    growth = (later.reversion / now.reversion) ** (years / _MOMENT) if now.fits_reversion else 0.0
    return now.model_with(vols, now.reversion * growth)


def _check_covered(name: str, quotes: object, horizon: Horizon) -> None:
    """The month that has begun has no monthly option, so the first row of those serves for it."""
    if isinstance(quotes, Curve):
        edges = np.clip([horizon.start, *quotes.edges, horizon.maturity], horizon.start, horizon.maturity)
        times = horizon.times if len(horizon.times) else edges
        first = INSTANT if name == "implied_vol" else horizon.month_edges(0.0, 1 / 365)[-1] - INSTANT
        quotes.at(times[times > first], name)


class VolFit:
    """`vols` has one for each row in `setting`, and `model` is the result.

    `options` are those that the vol is fitted to. `monthly` are the monthly ones, if both kinds are given.
    """

    def __init__(self, model: Any, strips: Strips, horizon: Horizon, elapsed: float) -> None:
        both = len(model.quote_terms) > 1
        months = monthly_strips(model.monthly_implied_vol, horizon, strips.edges[-1]) if both else None
        self.strips, self.fits_reversion = strips, model.is_fitted("reversion")
        self.setting, self.places = np.unique(strips.owners, return_inverse=True)
        self._owners = np.eye(len(self.setting))[self.places]
        self.reversion = 4.0 if self.fits_reversion else model.transition.gaussians[0].decay
        self.vols = strips.quotes[self.setting]
        if isinstance(model.vol, Curve) and model.vol.edges == tuple(strips.edges):  # an earlier fit
            self.vols = np.zeros(len(self.setting))
            self.vols[self.places], self.reversion = model.vol.values, model.transition.gaussians[0].decay
        self._given = self.model = model
        if model.forward is None:
            self.model = self.model_with(self.vols, self.reversion)
        # With no forward curve the forwards move with the vol, and they weigh the options of a row.
        for _ in range(30 if model.forward is None and model.takes("reversion") else 1):
            self.options = QuotedOptions(self.model, strips, elapsed)
            self.monthly = None if months is None else QuotedOptions(self.model, months, elapsed)
            before = self.vols
            self.use(self._matching_reversion() if self.fits_reversion else self.reversion)
            self.vols = self._solved()
            self.model = self.model_with(self.vols, self.reversion)
            if np.allclose(before, self.vols, rtol=1e-9, atol=0):
                break
        self._check()

    def model_with(self, vols: Floats, reversion: float) -> Any:
        strips = self.strips
        found: dict[str, Any] = {"reversion": reversion} if self.fits_reversion else {}
        found["vol"] = Curve(tuple(strips.edges), tuple(vols[self.places]), strips.valuation_date)
        return dataclasses.replace(self._given, **found, fitted=tuple(found.items()))

    def use(self, reversion: float) -> None:
        self.reversion = reversion
        for options in filter(None, (self.options, self.monthly)):
            options.use(reversion, self.strips.edges, self._owners)

    def _solved(self, pinned: int | None = None, at_top: bool = False) -> Floats:
        """Newton's method within bounds. A row that cannot be matched stays at its bound, as `pinned` does.

        A row's squared price is nearly linear in the square of its vol's distance from `centres`, where the
        row's variance is least. With a negative correlation two vols match a row, and this finds the higher.
        """
        options, rows = self.options, self.setting
        weights, targets = options.weights[rows], options.targets[rows]
        linear, squares = (np.einsum("ro,or->r", weights, part) for part in (options.linear, options.squares))
        centres = -linear / np.maximum(2 * squares, 1e-300)
        top = 1e12 if self._given.additive else highest_vol(self.reversion) * (1 - 1e-9)
        centres = np.clip(centres, -top, top / 2)
        least, most = np.maximum(-centres, 1e-6) ** 2, (top - centres) ** 2
        if pinned is not None:
            least[pinned] = most[pinned] = most[pinned] if at_top else least[pinned]
        point = np.clip((self.vols - centres) ** 2, least, most)
        for _ in range(40 + len(rows) // 4):
            vols = np.maximum(centres + np.sqrt(point), 0.0)
            prices, slopes = (part[rows] for part in options.rows(vols))
            misses = prices**2 - targets**2
            free = ~(((point <= least) & (misses > 0)) | ((point >= most) & (misses < 0)) | (least == most))
            if (np.abs(misses) < 1e-12 * targets**2)[free].all():
                break
            jacobian = (prices[:, None] * slopes / np.sqrt(point))[np.ix_(free, free)]
            try:
                point[free] -= np.linalg.solve(jacobian, misses[free])
            except np.linalg.LinAlgError:
                break
            point = np.clip(np.nan_to_num(point), least, most)
        return vols

    def monthly_miss(self, vols: Floats) -> float:
        """By how much all monthly options together are dearer in the model than at their quotes."""
        assert self.monthly is not None
        prices = self.monthly.weights @ self.monthly.prices(vols)[0]
        return float(self.monthly.sizes @ (prices - self.monthly.targets))

    def option_vegas(self, to_terms: Floats) -> list[tuple[Floats, Floats]]:
        """Turns a price's slopes in the vols, and in a fitted reversion, into its slopes in the quotes.

        For each kind of quote, that is the first day of each option and its part of the vega.
        """
        options, monthly, rows = self.options, self.monthly, self.setting
        jacobian = options.rows(self.vols)[1][rows]
        if monthly is not None and self.fits_reversion:
            reversion, prices = self.reversion, []
            for share in (1 + 1e-5, 1 - 1e-5):
                self.use(reversion * share)
                prices.append(np.append(options.rows(self.vols)[0][rows], self.monthly_miss(self.vols)))
            self.use(reversion)
            jacobian = np.vstack([jacobian, monthly.sizes @ monthly.rows(self.vols)[1]])
            jacobian = np.column_stack([jacobian, np.subtract(*prices) / (2e-5 * reversion)])
        to_prices = np.linalg.solve(jacobian.T, to_terms)
        vegas = to_prices[: len(rows)] @ options.black_vegas(self.strips.quotes)[rows]
        found = [(self.strips.deliveries[:, 0], vegas)]
        if monthly is not None:
            to_rows = to_prices[-1] * self.fits_reversion * monthly.sizes
            vegas = to_rows @ monthly.black_vegas(monthly.strips.quotes)
            found.append((monthly.strips.deliveries[:, 0], vegas))
        return found

    def worst_month(self) -> tuple[str, float, float]:
        """The row of monthly quotes that the model misses most: its period, its quote and the model's vol."""
        assert self.monthly is not None
        implied, strips = self.monthly.implied_vols(self.monthly.rows(self.vols)[0]), self.monthly.strips
        row = int(np.abs(implied - strips.quotes).argmax())
        return strips.label(row), float(strips.quotes[row]), float(implied[row])

    def _matching_reversion(self) -> float:
        from scipy.optimize import brentq

        @functools.cache
        def miss(log_reversion: float) -> float:
            self.use(math.exp(log_reversion))
            self.vols = self._solved()
            return self.monthly_miss(self.vols)

        slowest, fastest = map(math.log, _REVERSIONS)
        low = high = math.log(self.reversion)
        if abs(miss(low)) < 1e-13 * self.options.sizes.sum():
            return self.reversion
        while miss(high) > 0 and high < fastest:
            low, high = high, min(high + 1.2, fastest)
        while miss(low) < 0 and low > slowest:
            low, high = max(low - 1.2, slowest), low
        if miss(low) * miss(high) > 0:
            raise self._no_reversion()
        return math.exp(brentq(miss, low, high, xtol=1e-11))

    def _no_reversion(self) -> SwingError:
        monthly, reach = self.monthly, []
        assert monthly is not None
        for reversion in _REVERSIONS:
            self.use(reversion)
            reach.append(monthly.implied_vols(monthly.rows(self._solved())[0]))
        low, high, quotes = np.min(reach, axis=0), np.max(reach, axis=0), monthly.strips.quotes
        row = int(np.maximum(low - quotes, quotes - high).argmax())
        remedy = f"beside implied_vol, no reversion matches it; give from {low[row]:.4f} to {high[row]:.4f}"
        return refusal(f"monthly_implied_vol for {monthly.strips.label(row)}", float(quotes[row]), remedy)

    def _check(self) -> None:
        options, strips = self.options, self.strips
        prices = options.weights @ options.prices(self.vols)[0]
        allowed = np.full(len(prices), _AGREEMENT)
        allowed[self.setting] = _MATCHED
        missed = np.flatnonzero(~(np.abs(prices / options.targets - 1) <= allowed))
        if not len(missed):
            return
        row = int(
            min(missed, key=lambda at: (at not in self.setting, strips.spans[at, 1], -strips.spans[at, 0]))
        )
        place, quote = f"{strips.name} for {strips.label(row)}", float(strips.quotes[row])
        if row not in self.setting:
            implied = options.implied_vols(prices)[row]
            raise refusal(
                place, quote, f"the finer rows that cover it give {implied:.4f}; correct them, or delete it"
            )
        ends = (self._solved(int(self.setting.searchsorted(row)), at_top) for at_top in (False, True))
        low, high = sorted(min(options.implied_vols(options.rows(vols)[0])[row], 10.0) for vols in ends)
        reach = f"from {show(math.ceil(low * 1e4) / 1e4)} to {show(math.floor(high * 100) / 100)}"
        remedy = f"no vol matches it beside the other rows; give {reach}{self._cause(quote < low)}"
        failure = _UnmatchedError(str(refusal(place, quote, remedy)))
        failure.progress = strips.spans[row, 1], -low
        raise failure

    def _cause(self, too_low: bool) -> str:
        model = self._given
        levers = ["more reversion"] if model.takes("reversion") and not self.fits_reversion else []
        others = "long_vol", "season_vol", "spike_rate", "jump_rate"
        levers += [f"less {name}" for name in others if getattr(model, name, 0)]
        return f", or try {' or '.join(levers)}" if too_low and levers else ""
