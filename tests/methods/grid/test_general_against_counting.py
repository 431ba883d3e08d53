"""The general sweep and the counting kernel share no induction, so each checks the other."""

import numpy as np
import pytest

import xlswing
from tests.brute_force.generator import mixed_terms
from xlswing.methods import auto

_MARKET = {"model": "mean-reverting", "spot": 30, "log_level": 3.45, "vol": 0.6, "reversion": 4, "rate": 0.05}
_DATES = {
    "valuation_date": "2027-01-04",
    "start": "2027-01-04",
    "maturity": "2027-04-26",
    "exercise": "weekly",
}
_CALLS = _DATES | _MARKET | {"payoff": "call", "strike": 30}
_JUMPS = {
    "model": "merton",
    "spot": 30,
    "vol": 0.3,
    "rate": 0.05,
    "jump_rate": 3,
    "jump_mean": -0.05,
    "jump_vol": 0.1,
}
DEALS = {
    "refraction": _CALLS | {"rights": 4, "refraction": "15d"},
    "both sides and a minimum": _CALLS | {"payoff": "both", "rights": 6, "min_rights": 3, "down_volume": 2},
    "volumes paid next month": _CALLS
    | {"min_daily": 1, "max_daily": 3, "min_total": 36, "max_total": 44, "payment_day": 20, "spot": 33},
    "jumps": _DATES | _JUMPS | {"payoff": "put", "strike": 30, "rights": 5},
    "spikes": _CALLS
    | {"rights": 3, "model": "spike", "spike_rate": 6, "spike_mean": 0.3, "spike_reversion": 100},
    "a payoff function": _DATES
    | _MARKET
    | {"payoff": lambda prices: np.clip(prices - 30, 0, 6), "rights": 4},
}


@pytest.fixture
def both(monkeypatch):
    """Calls a function with the counting kernel, and then with the general sweep."""

    def call(function, terms, **settings):
        contract, model = xlswing.from_terms(terms)
        assert contract.is_counted
        counted = function(contract, model, **settings)
        with monkeypatch.context() as patch:
            patch.setattr(auto, "counted_solution", auto.GridSolution)
            return counted, function(contract, model, **settings)

    return call


@pytest.mark.parametrize("family", ["dated rights", "volumes", "spikes"])
def test_seeded_prices(both, family):
    for seed in range(15):
        terms = {name: term for name, term in mixed_terms(family, seed).items() if name != "period_limits"}
        counted, general = both(xlswing.price, terms)
        assert abs(general.value - counted.value) <= 1.5 * (general.error + counted.error) + 1e-9, seed


@pytest.mark.parametrize("name", DEALS)
def test_price_flows_and_greeks(both, name):
    counted, general = both(xlswing.price, DEALS[name])
    assert "states a date" in dict(general.details) and "states a date" not in dict(counted.details)
    assert general.value == pytest.approx(counted.value, rel=1e-4)
    counted, general = both(xlswing.profile, DEALS[name])
    for field in ("bought", "sold", "cash"):
        expected = getattr(counted, field)
        assert getattr(general, field) == pytest.approx(expected, abs=0.02 * abs(expected).max() + 1e-9), (
            field
        )
    counted, general = both(xlswing.greeks, DEALS[name])
    for greek in ("delta", "gamma", "vega", "rho", "theta"):
        assert general[greek] == pytest.approx(counted[greek], rel=0.01, abs=1e-3), greek


@pytest.mark.parametrize("name", [name for name in DEALS if name != "a payoff function"])
def test_decision(both, name):
    counted, general = both(xlswing.decision, DEALS[name])
    assert general.quantity == pytest.approx(counted.quantity)
    assert general.trigger == pytest.approx(counted.trigger, rel=3e-3, nan_ok=True)
    assert general.fixed_curve_trigger == pytest.approx(counted.fixed_curve_trigger, rel=3e-3)


@pytest.mark.parametrize("name", ["refraction", "both sides and a minimum", "jumps", "spikes"])
def test_boundary(both, name):
    counted, general = (each.boundary for each in both(xlswing.price, DEALS[name], boundary=True))
    assert general.times == pytest.approx(counted.times)
    columns = [list(general.states).index(state) for state in counted.states]
    for ours, theirs in ((general.low, counted.low), (general.high, counted.high)):
        # Only the general sweep marks the states that cannot occur.
        near = (theirs > 20) & (theirs < 45) & ~(general.low > general.high)[..., columns]
        assert ours[..., columns][near] == pytest.approx(theirs[near], rel=1e-3)
    assert np.isfinite([counted.low, counted.high]).sum() > 20
