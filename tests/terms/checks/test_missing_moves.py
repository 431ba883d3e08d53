import datetime as dt

import pytest

from tests.terms.checks.winter import deal

STORE = {"payoff": None, "strike": None, "max_daily": None, "end_inventory": 0}
STORE |= {"capacity": 500000, "max_injection": 4000, "max_withdrawal": 6000}
HOURLY = {"exercise": "hourly", "maturity": "Oct-27", "dynamics": "normal", "vol": 330, "reversion": 70}
BATTERY = STORE | HOURLY | {"capacity": 2, "max_injection": 1, "max_withdrawal": 1, "injection_loss": 0.11}
SWING = HOURLY | {"max_daily": None, "max_hourly": 10}
HOURS = [dt.datetime(2027, 10, 1) + dt.timedelta(hours=hour) for hour in range(31 * 24)]
SPIKES = {"model": "spike", "spike_rate": 4, "spike_mean": 0.3, "spike_reversion": 50}


@pytest.mark.parametrize(
    ("terms", "name"),
    [
        ({"model": "black-scholes"}, "model"),
        ({"model": "merton", "jump_rate": 1, "jump_mean": 0, "jump_vol": 0.2}, "model"),
        ({"model": "cgmy", "vol": None, "cgmy_c": 1, "cgmy_g": 5, "cgmy_m": 10, "cgmy_y": 0.5}, "model"),
        ({"model": "multi-factor", "vol": 0, "long_vol": 0.3}, "model"),
        ({"model": "multi-factor", "reversion": 0, "long_vol": 0.3}, "reversion"),
        ({"reversion": 0}, "reversion"),
        ({"reversion": 0.001, "vol": None, "implied_vol": 0.5}, "reversion"),
    ],
)
def test_a_store_under_a_model_with_no_reversion(terms, name):
    [warning] = deal(STORE, terms).warnings
    assert warning.startswith(f"{name} is") and "the store gains" in warning
    assert deal(terms).warnings == ()


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"model": "black-scholes", "vol": 0},
        {"model": "multi-factor", "reversion": 0, "long_vol": 0.3, "long_reversion": 2},
        SPIKES | {"reversion": 0},
    ],
)
def test_a_store_whose_prices_revert_or_are_certain(terms):
    assert deal(STORE, terms).warnings == ()


@pytest.mark.parametrize("contract", [BATTERY, SWING])
@pytest.mark.parametrize(
    "terms",
    [
        {"forward": 75},
        {"weekend_shape": 0.8, "time_zone": "Europe/Berlin"},
        {"forward": [[hour, 70 + hour.day] for hour in HOURS]},
        {"forward": [[hour, 70 + hour.hour * (hour.day < 3)] for hour in HOURS]},
        {"forward": None, "spot": 60, "log_level": 75},
    ],
)
def test_an_hourly_deal_on_a_curve_that_is_flat_within_the_day(contract, terms):
    [warning] = deal(contract, terms).warnings
    assert warning.startswith("forward is flat within the day") and "hourly_shape" in warning


@pytest.mark.parametrize(
    "terms",
    [
        BATTERY | {"hourly_shape": [0.8] * 12 + [1.2] * 12},
        BATTERY | {"forward": [[at, 90 if 8 <= at.hour < 20 and at.weekday() < 5 else 60] for at in HOURS]},
        SWING | {"min_hourly": 10},
        SWING | {"start": "2027-10-01 06:00", "maturity": "2027-10-09 05:00"},
    ],
)
def test_a_shape_a_fixed_quantity_and_gas_days_are_no_slips(terms):
    assert deal(terms).warnings == ()


def test_normal_dynamics_that_the_model_lacks():
    [warning] = deal({"model": "black-scholes", "dynamics": "normal"}).warnings
    assert warning.startswith("dynamics is normal, but model black-scholes")
    assert deal({"model": "black-scholes", "dynamics": "log"}).warnings == ()


def test_a_decimal_for_a_normal_long_vol():
    [warning] = deal({"model": "multi-factor", "dynamics": "normal", "vol": 20, "long_vol": 0.2}).warnings
    assert warning.startswith("long_vol is 0.2") and "price units" in warning
