"""Derivatives of the price, per 1.00 of each term and per year."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from xlswing.contracts import Contract
from xlswing.core.curves import Curve, ZeroCurve
from xlswing.core.errors import SwingError, refusal
from xlswing.core.limits import Pace
from xlswing.core.term import term_fields
from xlswing.methods import auto, position, registry
from xlswing.methods.delivery import refitted, with_quotes_held
from xlswing.methods.settings import Settings
from xlswing.models import Model
from xlswing.models.quoted import QUOTE_TERMS, SHAPE_TERMS, QuotedModel, quote_terms

_NAMED = {"vol": "vega", "rate": "rho"}
_FIRST = ("delta", "gamma", "vega", "theta", "rho")
#: A term is moved by a share of its size, or of this if it is smaller.
LEAST_SIZE = 0.05
#: That share on a frozen grid, for a method that refines afresh, and for a simulation with its seed kept.
ON_GRID, REPRICED, SIMULATED = 1e-4, 0.01, 0.04
#: All the Greeks of a simulated index take about as long as this many prices.
_FITS_WITH_AN_INDEX = 7
_MOMENT = 1e-5


@position.for_position(lambda found, size: {name: position.times(found[name], size) for name in found})
def greeks(contract: Contract, model: Model, settings: Settings, paced: bool = False) -> dict[str, float]:
    """Delta, gamma, vega, theta and rho, then the model's other terms and an index's by name.

    A curve shifts in parallel. With `forward`, delta and gamma are for that, not for the spot.
    Implied vols are held fixed: each move, and the passing of time, fits the vol again.
    If `paced`, terms that would hold a cell for minutes are refused.
    """
    if not model.takes("spot" if model.forward is None else "forward"):
        raise refusal("model", model.name, "it has no spot or forward for delta to move; give it such a term")
    slow = SwingError(
        "these Greeks would take minutes: give fewer paths or dates, or use xlswing run --greeks."
    )
    bumps = paced * (len(_moving(model)) + len(_index_terms(contract)))
    if contract.is_spent:
        found = dict.fromkeys([*_FIRST, *(_greek_name(model, name) for name in _parameters(model))], 0.0)
        found |= dict.fromkeys(_index_terms(contract), 0.0)
    elif solution := auto.grid_solution(contract, model, settings):
        with registry.quietly():
            found = _on_frozen_grid(solution.frozen(), contract, model, Pace(bumps, slow))
        found |= _to_index_terms(contract, lambda moved: registry.solve(moved, model, settings).value)
    else:
        settings = auto.for_repricing(contract, model, settings)
        pace = Pace(2 * bumps + 4 * paced, slow)
        fits = Pace(_FITS_WITH_AN_INDEX * paced, slow) if contract.fixings else pace
        found = _by_repricing(contract, model, settings, fits, pace)
    if not all(map(math.isfinite, found.values())):
        raise registry.overflow(settings.method, model)
    found |= dict.fromkeys(model.idle_terms, 0.0)
    return {name: found[name] + 0.0 for name in (*_FIRST, *_parameters(model), *found) if name in found}


def _parameters(model: Model) -> list[str]:
    left_out = ["spot", "forward", *model.unused_terms]
    if isinstance(model, QuotedModel):
        # No Greek is given for the shapes, for quotes that are not given, or for what the fit fills in.
        blank = (name for name in QUOTE_TERMS if name not in model.quote_terms)
        left_out += [*SHAPE_TERMS, *blank, *filter(model.is_fitted, ("vol", "reversion"))]
    fields = term_fields(model.__class__)
    numbers = (name for name, field in fields.items() if field.metadata["term"].kind != "choice")
    names = [name for name in numbers if name not in left_out]
    return sorted(names, key=quote_terms(model).__contains__)


def _greek_name(model: Model, name: str) -> str:
    return "vega" if name in quote_terms(model)[:1] else _NAMED.get(name, name)


def _index_terms(contract: Contract) -> list[str]:
    if not contract.is_indexed:
        return []
    second = [] if contract.second_price is None else ["index_forward", "index_vol", "index_correlation"]
    return ["index_weight", *second]


def _to_index_terms(contract: Contract, price: Callable[[Contract], float]) -> dict[str, float]:
    """Central differences. The value bends fast with the index's level, so that takes a short step."""
    found = {}
    for name in _index_terms(contract):
        is_level = name in ("index_weight", "index_forward")
        step = 2e-3 * (_size(contract, name) or 1.0) if is_level else 0.02 if name == "index_vol" else 0.05
        prices = {}
        for amount in (step, -step):
            moved = _shifted(contract, name, amount)
            prices[amount if moved else 0.0] = price(moved or contract)
        found[name] = _slope(prices)
    return found


def _slope(prices: dict[float, float]) -> float:
    """Between the lowest and the highest move."""
    return (prices[max(prices)] - prices[min(prices)]) / (max(prices) - min(prices))


def _moving(model: Model) -> list[str]:
    return [name for name in _parameters(model) if name not in model.idle_terms]


def _value_of(model: Model | Contract, name: str) -> Any:
    return getattr(model, term_fields(model.__class__)[name].name)


def _size(model: Model | Contract, name: str) -> float:
    value = _value_of(model, name)
    return min(map(abs, value.extremes)) if isinstance(value, Curve | ZeroCurve) else abs(value)


def _shifted(holder: Model | Contract, name: str, amount: float) -> Any:
    """The model or contract with one term moved, or None if that leaves the term's range."""
    value = _value_of(holder, name)
    moved: Any = value.mapped(shift=amount) if isinstance(value, Curve | ZeroCurve) else value + amount
    try:
        return dataclasses.replace(holder, **{term_fields(holder.__class__)[name].name: moved})
    except SwingError:
        return None


def _refitted(contract: Contract, model: Model, name: str, amount: float) -> Any:
    """The model with one term moved and its implied vols matched again, or None if it cannot be."""
    try:
        return refitted(contract, _shifted(model, name, amount))
    except SwingError:
        return None


def _price_derivatives(
    price: Callable[[Any], float], base: float, contract: Contract, model: Model, name: str, step: float
) -> tuple[float, float]:
    moved = [_refitted(contract, model, name, amount) for amount in (step, -step)]
    if None in moved:
        raise SwingError(
            f"delta moves {name} by {step:.3g}, and the terms are then refused: check its lowest values."
        )
    up, down = map(price, moved)
    return (up - down) / (2 * step), (up - 2 * base + down) / step**2


def _clear_of_kink(delta: float, gamma: float, slope: float, step: float) -> tuple[float, float]:
    """Central differences, unless today's decision changes within their step. `slope` is from a tiny one.

    Such a kink adds curvature to its own side alone, so the other side has the true gamma.
    """
    lopsided = 2 * abs(delta - slope) / step
    return (slope, gamma - lopsided) if lopsided > 0.1 * abs(gamma) else (delta, gamma)


def _on_frozen_grid(
    grid: auto.NearbyPrices, contract: Contract, model: Model, pace: Pace
) -> dict[str, float]:
    name = "spot" if model.forward is None else "forward"
    # The nodes hold the vol still, and under reversion a fitted vol moves with the spot.
    moves_vol = quote_terms(model) and model.takes("reversion")
    if name == "spot" and not moves_vol and (from_nodes := grid.spot_derivatives()):
        delta, gamma = from_nodes
    else:
        # Wide enough that the grid's own ripple does not show in gamma.
        spread = 0.06 * max(grid.std_dev(), 0.1 * model.has_jumps, 1e-3)
        step = spread if model.additive else min(spread, 0.02) * _size(model, name)
        delta, gamma = _price_derivatives(grid.change, 0.0, contract, model, name, step)
        decides_today = (
            contract.decision_times[0] == 0 if contract.has_notice else contract.schedule.start == 0
        )
        if decides_today and not grid.keeps_decision:
            slope = grid.change(_refitted(contract, model, name, step / 1000)) / (step / 1000)
            delta, gamma = _clear_of_kink(delta, gamma, slope, step)
    found = {"delta": delta, "gamma": gamma, "theta": grid.theta()}
    if (held := with_quotes_held(contract, model, _MOMENT)) is not model:
        found["theta"] += grid.change(held) / _MOMENT
    for name in _moving(model):
        # The grid is frozen, so a step this small is safe, and one side of it is enough.
        least = 1 / max(contract.schedule.maturity, 1) if name in ("rate", "yield") else LEAST_SIZE
        step = ON_GRID * max(_size(model, name), least)
        moved = _refitted(contract, model, name, step)
        if moved is None:
            step, moved = -step, _refitted(contract, model, name, -step)
        greek = _greek_name(model, name)
        found[greek] = grid.change(moved, rough=greek not in _FIRST) / step
        pace.tick()
    return found


def _by_repricing(
    contract: Contract, model: Model, settings: Settings, fits: Pace, pace: Pace
) -> dict[str, float]:
    """Central differences. A simulation keeps its seed, and takes wider steps to stand clear of its noise.

    `fits` times the prices for delta and gamma, and `pace` the others.
    """
    result = registry.solve(contract, model, settings)
    fits.tick()
    share = SIMULATED if result.simulated else REPRICED

    def price(moved: Model) -> float:
        value = registry.solve(contract, moved, settings).value
        fits.tick()
        return value

    name = "spot" if model.forward is None else "forward"
    size = max(_size(model, name), _size(model, "vol")) if model.additive else _size(model, name)
    delta, gamma = _price_derivatives(price, result.value, contract, model, name, share * (size or 1.0))
    found = {"delta": delta, "gamma": gamma, "theta": 0.0}
    nearby = nearby_pricer(contract, model, settings, pace)
    base = nearby(contract, model) if contract.fixings else result.value
    for name in _moving(model):
        step = share * max(_size(model, name), LEAST_SIZE)
        prices = {0.0: base}
        for amount in (step, -step):
            moved = _refitted(contract, model, name, amount)
            if moved is not None and settings.method in registry.applicable_methods(contract, moved):
                prices[amount] = nearby(contract, moved)
        if len(prices) > 1:
            found[_greek_name(model, name)] = _slope(prices)

    def aged(time: float) -> float:
        return nearby(contract.aged(time), with_quotes_held(contract, model, time).aged(time))

    if years := _time_step(contract, share):
        # A simulation needs a long step, over which the value bends too much for a one-sided difference.
        is_ahead = contract.schedule.start > 0 and contract.decision_times.all()
        if result.simulated and is_ahead and not contract.is_indexed:
            found["theta"] = (aged(years / 2) - aged(-years / 2)) / years
        else:
            found["theta"] = (aged(years) - base) / years
    return found | _to_index_terms(contract, lambda moved: nearby(moved, model))


def nearby_pricer(
    contract: Contract, model: Model, settings: Settings, pace: Pace
) -> Callable[[Contract, Model], float]:
    """An index has many terms and a slow fit, so its first derivatives all follow one policy."""
    frozen = None
    if contract.fixings:
        frozen = registry.module_of("lsm").under_one_policy(contract, model, settings)

    def price(terms: Contract, market: Model) -> float:
        with registry.quietly():
            value: float = frozen(terms, market) if frozen else registry.solve(terms, market, settings).value
        pace.tick()
        return value

    return price


def _time_step(contract: Contract, share: float) -> float:
    schedule = contract.schedule
    if schedule.continuous:
        span = min(schedule.start or schedule.maturity, schedule.maturity)
        return share * span if span < math.inf else 0.0
    observed = [average.times[:2] for fixing in contract.fixings for average in fixing.averages]
    times = np.sort(np.concatenate([schedule.times, schedule.decision_times, *observed]))
    ahead = times[times > 0]
    return min(share * schedule.maturity, float(ahead[0]) / 2) if len(ahead) else 0.0
