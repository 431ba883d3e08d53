"""A date's price is the curve's average over that day, and a day's own price can move alone."""

import datetime as dt

import numpy as np
import pytest
import swing_udfs as udfs

import xlswing
from tests.reference import as_table

DAY = {"payoff": "call", "strike": 50, "valuation_date": "2027-09-15", "start": "2027-10-05"}
DAY |= {"maturity": "2027-10-05", "exercise": "daily", "min_daily": 24, "max_daily": 24}
DAY |= {"model": "mean-reverting", "vol": 0.6, "reversion": 6, "rate": 0}


def hours(day, prices):
    return [[f"{day} {hour:02}:00", price] for hour, price in enumerate(prices) if price is not None]


def price(terms):
    return udfs.SWING_PRICE(*as_table(terms))


def test_an_hourly_curve_is_averaged_over_the_day():
    curve = hours("2027-10-05", [40] + [100] * 23)
    assert price(DAY | {"forward": curve}) == pytest.approx(1140)
    assert price(DAY | {"forward": 100, "strike": curve}) == pytest.approx(60)


@pytest.mark.parametrize(
    "changes", [{}, {"exercise": "weekdays"}, {"exercise": [["2027-10-02"], ["2027-10-06"]]}]
)
def test_hours_give_the_deal_of_their_daily_means(changes):
    prices = np.random.default_rng(1).uniform(20, 80, (7, 24)).round(2)
    days = [f"2027-10-0{day + 1}" for day in range(7)]
    terms = DAY | {"start": days[0], "maturity": days[-1], "min_daily": 0, "max_total": 40} | changes
    hourly = [row for day, each in zip(days, prices.tolist(), strict=True) for row in hours(day, each)]
    daily = [[day, day, mean] for day, mean in zip(days, prices.mean(axis=1).tolist(), strict=True)]
    assert price(terms | {"forward": hourly}) == pytest.approx(price(terms | {"forward": daily}), rel=1e-9)


def test_objects_built_in_python_are_averaged_too():
    today = dt.date(2027, 10, 5)
    contract = xlswing.VolumeContract(
        payoff="call",
        strike=50,
        valuation_date=today,
        start=today,
        maturity=today,
        exercise="daily",
        max_daily=24,
    )
    curve = xlswing.Curve(tuple(np.arange(25) / 8760), (40, *[100] * 23))
    model = xlswing.BlackScholes(forward=curve, vol=0.3, rate=0)
    assert xlswing.price(contract, model).value == pytest.approx(1140)
    assert xlswing.intrinsic_value(contract, model) == pytest.approx(1140)


def test_exercise_at_a_stated_hour_takes_that_hour():
    terms = DAY | {"start": None, "maturity": None, "exercise": [["2027-10-05 00:00"], ["2027-10-05 13:00"]]}
    assert price(terms | {"forward": hours("2027-10-05", range(50, 74))}) == pytest.approx(24 * 13)


def test_part_of_a_day_is_refused_but_the_hour_that_clocks_skip_is_not():
    assert "no value for 2027-10-05 12:00" in price(DAY | {"forward": hours("2027-10-05", [60] * 12)})
    spring = {"start": "2028-03-26", "maturity": "2028-03-26"}
    assert price(
        DAY | spring | {"forward": hours("2028-03-26", [60, 60, None, *[60] * 21])}
    ) == pytest.approx(240)


RUNNING = {"payoff": "call", "strike": 34, "valuation_date": "2027-11-15", "start": "Oct-27"}
RUNNING |= {"maturity": "Dec-27", "exercise": "daily", "model": "mean-reverting", "vol": 0.6, "reversion": 6}
RUNNING |= {"rate": 0.03}
VOLUMES = {"max_daily": 6, "min_total": 240, "max_total": 300, "taken": 126}


def decide(terms, today=33.4):
    days = [["2027-11-15", "2027-11-15", today], ["2027-11-16", "2027-12-31", 33.4]]
    return dict(udfs.SWING_DECISION(*as_table(RUNNING | {"forward": days} | terms)))


@pytest.mark.parametrize(
    "terms",
    [
        VOLUMES,
        VOLUMES | {"payoff": "put", "dynamics": "normal", "vol": 20},
        VOLUMES | {"period_limits": [["Nov-27", 60, 120, 30]]},
        {"rights": 9, "rights_used": 2, "refraction": "3d", "last_exercise": "2027-11-01"},
        {"rights": 9, "rights_used": 2, "payoff": "both", "strike": 30},
    ],
)
def test_the_volume_changes_when_todays_row_alone_passes_the_fixed_curve_trigger(terms):
    found = decide(terms)
    trigger = found["trigger, curve held still"]
    below, above = (decide(terms, trigger + move)["volume"] for move in (-0.01, 0.01))
    assert below != above and found["volume"] in (below, above)


def test_a_simulated_policy_and_a_later_first_date_have_that_trigger_too():
    row = "trigger, curve held still"
    assert decide(VOLUMES | {"method": "lsm"})[row] == pytest.approx(decide(VOLUMES)[row], rel=0.01)
    fresh = {"max_daily": 6, "max_total": 120, "start": "2027-11-15"}
    assert decide(fresh | {"valuation_date": "2027-11-01"})[row] == pytest.approx(
        decide(fresh)[row], rel=1e-5
    )


def test_a_decision_says_that_spot_is_ignored():
    assert "spot is 40: it is ignored" in decide(VOLUMES | {"spot": 40})["warning: spot is ignored"]
    assert len(decide(VOLUMES)) == 7
