"""Where a model meets a contract: the forward is shaped, and the vol is fitted to any quotes.

A date's price is the curve's average over that day, and an hour's over that hour.
"""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from xlswing.contracts import Contract
from xlswing.contracts.schedule import counts_hours
from xlswing.core.clock import INSTANT
from xlswing.core.curves import Curve
from xlswing.core.quotes import ShapedCurve
from xlswing.models import Model
from xlswing.models.market.horizon import Horizon
from xlswing.models.market.shapes import shaped_forward
from xlswing.models.quoted import SHAPE_TERMS, quote_terms


def as_delivered(contract: Contract, model: Model) -> tuple[Contract, Model]:
    """The pair as solvers take it, flat over each day or hour of delivery. Twice is harmless."""
    if isinstance(forward := model.forward, ShapedCurve):
        model = dataclasses.replace(model, forward=forward.quoted)  # type: ignore[call-arg]
    if quote_terms(model) and model.vol is not None and model.is_fitted("vol"):  # type: ignore[attr-defined]
        model = dataclasses.replace(model, vol=None)  # type: ignore[call-arg]
    model = _shaped(_averaged(model, {"forward": model.forward}, contract), contract)
    return _averaged(contract, contract.price_terms, contract), refitted(contract, model)


def horizon_of(contract: Contract) -> Horizon:
    schedule, by_hour = contract.schedule, counts_hours(contract.exercise)
    today, day_start = contract.valuation_date, contract.day_start
    return Horizon(schedule.start, schedule.maturity, schedule.times, today, day_start, by_hour)


def depends_on_vol(contract: Contract) -> bool:
    """With no date after today it does not, and its quotes may all have expired."""
    return contract.schedule.maturity > INSTANT


def refitted(contract: Contract, model: Any) -> Any:
    """The model with its vol fitted to its implied vols, if it has any."""
    if not quote_terms(model):
        return model
    if not depends_on_vol(contract):
        blanks = {name: 0.0 for name in ("vol", "reversion") if model.is_fitted(name)}
        return dataclasses.replace(model, **blanks, fitted=tuple(blanks.items()))
    from xlswing.models.market.fit import fitted_model

    return fitted_model(model, horizon_of(contract))


def with_quotes_held(contract: Contract, model: Any, years: float) -> Any:
    """The model whose vol, once it has aged by a short time, still matches today's implied vols."""
    if not quote_terms(model) or not isinstance(model.vol, Curve):
        return model
    from xlswing.models.market.fit import drifted_model

    return drifted_model(model, horizon_of(contract), years)


def _shaped(model: Any, contract: Contract) -> Any:
    if contract.schedule.expired or all(getattr(model, name, None) is None for name in SHAPE_TERMS):
        return model
    return dataclasses.replace(model, forward=shaped_forward(model, model.forward, horizon_of(contract)))


def _averaged(holder: Any, prices: Mapping[str, object], contract: Contract) -> Any:
    for name, curve in prices.items():
        if not isinstance(curve, Curve) or not (span := contract.delivery_span):
            continue
        starts = contract.schedule.times
        if name == "forward" and contract.fixings:
            # An index reads the whole of its month, whichever days are delivered.
            starts = np.sort(np.concatenate([starts, *(fixing.days for fixing in contract.fixings)]))
            starts = starts[np.diff(starts, prepend=-np.inf) > INSTANT]
        flat = curve.averaged(starts, span, name)
        holder = holder if flat is curve else dataclasses.replace(holder, **{name: flat})
    return holder
