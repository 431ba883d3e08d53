"""Vega by month, to the kind of vol that was given."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from xlswing.analytics.greeks import LEAST_SIZE, ON_GRID, REPRICED, SIMULATED, nearby_pricer
from xlswing.contracts import Contract
from xlswing.core.arrays import Floats, Integers
from xlswing.core.clock import DAY, INSTANT, Moment
from xlswing.core.curves import Curve
from xlswing.core.errors import SwingError, refusal
from xlswing.core.limits import Pace
from xlswing.methods import auto, registry
from xlswing.methods.delivery import depends_on_vol, horizon_of
from xlswing.methods.position import for_position, times
from xlswing.methods.settings import Settings
from xlswing.models import Model
from xlswing.models.market.horizon import Horizon
from xlswing.models.quoted import QuotedModel

_SLOW = (
    "these vegas would take minutes: give a larger tolerance or fewer paths or dates, or use xlswing.vegas."
)


class Vegas(NamedTuple):
    """The sensitivity of the price to each month's volatility.

    Attributes
    ----------
    months
        Each month's first day, or its number if the deal has no dates.
    vegas
        The gain per 1.00 of `term` in each month.
    term
        The kind of vol that was given.
    monthly_vegas
        The vegas to `monthly_implied_vol`, if it is given beside `implied_vol`.

    Examples
    --------
    >>> import xlswing
    >>> contract = xlswing.RightsContract(payoff="put", strike=100, maturity=1, exercise=12, rights=3)
    >>> model = xlswing.BlackScholes(spot=100, vol=0.3, rate=0.05)
    >>> xlswing.vegas(contract, model).months[:3]
    [1, 2, 3]
    """

    months: list[Moment]
    vegas: Floats
    term: str
    monthly_vegas: Floats | None = None


def _scaled(found: Vegas, position: float) -> Vegas:
    vegas, monthly = times(found.vegas, position), times(found.monthly_vegas, position)
    return found._replace(vegas=vegas, monthly_vegas=monthly)


@for_position(_scaled)
def vegas(contract: Contract, model: Model, settings: Settings, paced: bool = False) -> Vegas:
    """They sum to the vega of the Greeks.

    If `paced`, terms that would hold a cell for minutes are refused.
    """
    if not isinstance(model, QuotedModel):
        raise refusal("model", model.name, "it has no vol to move; use a named model")
    if contract.schedule.perpetual:
        raise refusal("maturity", "perpetual", "vegas by month need a last date; use SWING_GREEKS")
    term = (*model.quote_terms, "vol")[0]
    if contract.is_spent or not depends_on_vol(contract):
        return Vegas([], np.zeros(0), term)
    registry.check_pairing(contract, model, settings.method)
    horizon, slopes = horizon_of(contract), _Slopes(contract, model, settings, paced)
    with registry.quietly():
        months, columns = (_to_quotes if model.quote_terms else _to_vol)(model, horizon, slopes)
    if not np.isfinite(columns).all():
        raise registry.overflow(settings.method, model)
    labels = [horizon.month_label(month) for month in months.tolist()]
    return Vegas(labels, columns[0] + 0.0, term, columns[1] + 0.0 if len(columns) > 1 else None)


class _Slopes:
    """Derivatives of the price: from one forward pass where a grid has one, and otherwise from bumps."""

    def __init__(self, contract: Contract, model: Any, settings: Settings, paced: bool) -> None:
        self._contract, self._model, self._paced = contract, model, paced
        self._settings = auto.for_repricing(contract, model, settings)
        self._solution = auto.grid_solution(contract, model, settings)
        self._frozen: auto.NearbyPrices | None = None

    def to_vols(self, vol: Curve, groups: Integers) -> Floats:
        """To the periods of `vol`, the model's own, that have each number in `groups`."""
        values = np.array(vol.values)
        chosen = [groups == group for group in range(groups.max() + 1)]
        sizes = np.array([max(values[each].max(), LEAST_SIZE) for each in chosen])

        def moved(share: float) -> list[Any]:
            shifted = np.maximum(values + share * sizes[:, None] * chosen, 0)
            curves = (dataclasses.replace(vol, values=tuple(each)) for each in shifted)
            return [dataclasses.replace(self._model, vol=curve) for curve in curves]

        if self._solution:
            nearby = moved(ON_GRID)
            gains = self._solution.variance_deltas(nearby)
            return (self._on_grid(nearby) if gains is None else gains) / (ON_GRID * sizes)
        share = self._wide_share
        widths = share * sizes + np.minimum(share * sizes, [values[each].min() for each in chosen])
        return np.subtract(*self._repriced([*moved(share), *moved(-share)]).reshape(2, -1)) / widths

    def to_reversion(self) -> float:
        size = max(self._model.reversion, LEAST_SIZE)
        step = size * (ON_GRID if self._solution else self._wide_share)
        ends = self._model.reversion + step, max(self._model.reversion - step, 0.0)
        up, down = (dataclasses.replace(self._model, reversion=end) for end in ends)
        if self._solution:
            return float(self._on_grid([up])[0] / step)
        return float(np.subtract(*self._repriced([up, down])) / (ends[0] - ends[1]))

    @functools.cached_property
    def _wide_share(self) -> float:
        simulated = registry.solve(self._contract, self._model, self._settings).simulated
        return SIMULATED if simulated else REPRICED

    def _on_grid(self, nearby: Sequence[Model]) -> Floats:
        assert self._solution is not None
        if self._paced and not self._solution.affords_bumps(len(nearby)):
            raise SwingError(_SLOW)
        self._frozen = self._frozen or self._solution.frozen()
        pace, gains = self._pace(nearby), []
        for model in nearby:
            gains.append(self._frozen.change(model))
            pace.tick()
        return np.array(gains)

    def _repriced(self, models: Sequence[Model]) -> Floats:
        price = nearby_pricer(self._contract, self._model, self._settings, self._pace(models))
        return np.array([price(self._contract, model) for model in models])

    def _pace(self, models: Sequence[Model]) -> Pace:
        return Pace(self._paced * len(models), SwingError(_SLOW))


def _to_vol(model: Any, horizon: Horizon, slopes: _Slopes) -> tuple[Integers, Floats]:
    """Every month from today counts, since the vol before delivery moves its prices too."""
    vol, last = model.vol, max(horizon.maturity, 4 * INSTANT)
    steps = np.append(horizon.month_edges(0.0, last), vol.edges if isinstance(vol, Curve) else [])
    steps = np.unique(steps[(steps > INSTANT) & (steps < last - INSTANT)])
    edges = np.concatenate([[0.0], steps[np.diff(steps, prepend=0.0) > INSTANT], [last]])
    middles = (edges[:-1] + edges[1:]) / 2
    values = vol.at(np.maximum(middles, vol.edges[0]), "vol") if isinstance(vol, Curve) else vol + 0 * middles
    months, groups = np.unique(horizon.months(middles), return_inverse=True)
    # An index reads the forwards of the whole of the last month.
    edges[-1] += 32 * DAY
    return months, slopes.to_vols(Curve(tuple(edges), tuple(values)), groups)[None]


def _to_quotes(model: Any, horizon: Horizon, slopes: _Slopes) -> tuple[Integers, Floats]:
    """A row's vega is shared among its months as the vega of its own options is.

    Months after delivery are shown only if a row ties them to it.
    """
    from xlswing.models.market.fit import vol_fit

    fit = vol_fit(model, horizon)
    to_terms = np.zeros(len(fit.vols) + fit.fits_reversion)
    # Only the vols that act before the last date move the price.
    places = np.where(fit.strips.edges[:-1] < horizon.maturity, fit.places, -1)
    acting, groups = np.unique(places, return_inverse=True)
    if acting[-1] >= 0:
        to_terms[acting[acting >= 0]] = slopes.to_vols(fit.model.vol, groups - (acting[0] < 0))
    if fit.fits_reversion:
        to_terms[-1] = slopes.to_reversion()
    parts = fit.option_vegas(to_terms)
    keys = [
        horizon.months(days + DAY / 2 * (name != "implied_vol"))
        for name, (days, _) in zip(model.quote_terms, parts, strict=True)
    ]
    months = np.unique(np.concatenate(keys))
    columns: Floats = np.zeros((len(parts), len(months)))
    for column, key, (_, part) in zip(columns, keys, parts, strict=True):
        np.add.at(column, months.searchsorted(key), part)
    is_tied = (np.abs(columns) > 1e-9 * np.abs(columns).max()).any(axis=0)
    shown = (months <= horizon.months(np.array([horizon.maturity]))) | is_tied
    return months[shown], columns[:, shown]
