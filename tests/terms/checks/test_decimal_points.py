import datetime as dt

import numpy as np
import pytest

from tests.terms.checks.winter import deal

MONTHS = ["Oct-27", "Nov-27", "Dec-27", "Jan-28", "Feb-28", "Mar-28"]
PRICES = np.array([31.2, 33.4, 35.1, 36.0, 35.2, 32.9])
NORMAL = {"dynamics": "normal", "vol": 20}
RIGHTS = {"max_daily": None, "rights": 20}
HOURS = [dt.datetime(2027, 10, 1) + dt.timedelta(hours=hour) for hour in range(183 * 24)]
DAYS = [hour.date() for hour in HOURS[::24]]


def monthly(prices):
    return [[month, float(price)] for month, price in zip(MONTHS, prices, strict=True)]


@pytest.mark.parametrize("name", ["forward", "strike"])
@pytest.mark.parametrize("factor", [10, 0.1, 100])
@pytest.mark.parametrize("months", [[0], [2], [5], [2, 3], [4, 5]])
def test_a_quote_far_from_its_neighbours(name, factor, months):
    prices = PRICES.copy()
    prices[months] *= factor
    [warning] = deal({name: monthly(prices)}).warnings
    day = np.datetime64("2027-10") + months[0]
    assert warning.startswith(f"{name} for {day}-01 is {prices[months[0]]:g}")
    assert f"if it is {PRICES[months[0]]:g}, give that" in warning


@pytest.mark.parametrize(
    "terms",
    [
        {"forward": monthly([31.2, 33.4, 351, 36, 35.2, 32.9]), "min_total": 600000, "max_total": 800000},
        {"forward": [["Q4-27", 33], ["Q1-28", 347]]},
        {"forward": [["Q4-27", 33], ["Jan-28", 360], ["Q1-28", 34.7]]} | NORMAL,
        {"forward": [["Q4-27", 33], ["Jan-28", 36], ["Q1-28", 347]]},
        {"forward": monthly([3, 40, 10, 15, 14, 6])},
        {"forward": [[day, (30 + day.day / 9) * (10 if day == DAYS[40] else 1)] for day in DAYS]},
        {"forward": [[day, (30 + day.day / 9) * (10 if day.month == 12 else 1)] for day in DAYS]},
        {"forward": [[hour, (30 + hour.hour) / (10 if hour.month == 3 else 1)] for hour in HOURS]},
    ],
)
def test_other_curves_with_a_slip(terms):
    [warning] = deal(terms).warnings
    assert warning.startswith("forward ") and "decimal point" in warning


@pytest.mark.parametrize("name", ["forward", "strike"])
def test_a_gap_within_the_standard_deviation_of_a_normal_price_is_no_slip(name):
    spread = {"forward": 2, "strike": 2} | {name: monthly([0.2, 1.5, 2.5, 3, 2.6, 0.3])} | NORMAL
    assert not deal(spread).warnings
    [warning] = deal(spread | {name: monthly([2, 1.5, 2.5, 30, 2.6, 3])}).warnings
    assert "decimal point" in warning


def test_a_slip_in_an_index():
    other = {"index": "other", "strike": 1, "index_vol": 0.3, "index_weight": 0.4, "start": "Nov-27"}
    [warning] = deal(other, {"index_forward": monthly([70, 71, 720, 73, 74, 75])}).warnings
    assert warning.startswith("index_forward for 2027-12-01 is 720")
    fixed = {"index": "month-ahead", "strike": 0.2, "valuation_date": "2027-10-01"}
    [warning] = deal(fixed, {"index_fixings": [["Oct-27", 312]]}).warnings
    assert warning.startswith("index_fixings for 2027-10-01 is 312")


@pytest.mark.parametrize(
    "terms",
    [
        {"forward": monthly([2.4, 4, 10, 16, 15, 5])},
        {"forward": monthly([3, 3, 3, 14, 3, 3])},
        {"forward": monthly([-4, 0.3, 5, 9, 6, 0])} | NORMAL,
        {"forward": [*monthly(PRICES), ["Apr-28", 300]]},
        {"forward": [[hour, 3000 if hour == HOURS[999] else 30 + hour.hour] for hour in HOURS]},
        {"forward": [[day, 5 if day.weekday() == 6 else 50 + day.weekday() * 9] for day in DAYS]},
        {"index": "month-ahead", "strike": monthly([0.05, 0.05, 0.5, 0.5, 0.05, 0.05]), "min_total": 6e5},
        {"strike": 330},
        {"strike": 3.3, "payoff": "put"},
        {"strike": 0, "min_total": 6e5},
        {"strike": 90, "min_total": 6e5},
        {"strike": 330, "min_total": 6e5, "shortfall_penalty": 0},
        {"strike": 2, "forward": 0.2, "min_total": 6e5} | NORMAL,
    ],
)
def test_peaks_spikes_spreads_and_caps_are_no_slips(terms):
    assert deal(terms).warnings == ()


@pytest.mark.parametrize("strike", [330, 3.3])
@pytest.mark.parametrize(
    "terms",
    [
        {"min_total": 600000, "max_total": 800000},
        {"min_total": 600000, "shortfall_penalty": 20, "payoff": "put"},
        {"min_daily": 3000} | NORMAL,
        {"annual_min": 600000, "annual_penalty": 30},
        {"acq": 900000, "take_or_pay": "80%"},
        {"period_limits": [["Dec-27", 90000, 150000]]},
        RIGHTS | {"min_rights": 5},
        RIGHTS | {"min_rights": 5, "exercise": "continuous", "refraction": "2d"},
        {"min_total": 600000, "forward": None, "spot": 33, "log_level": 3.5},
    ],
)
def test_a_far_strike_on_volume_that_must_be_taken(terms, strike):
    [warning] = deal(terms, {"strike": strike}).warnings
    assert warning.startswith(f"strike is {strike}") and "if it is 33, give that" in warning


def test_a_slipped_weight_on_an_index():
    [warning] = deal({"index": "month-ahead", "strike": 0, "index_weight": 9.5, "min_total": 6e5}).warnings
    assert warning.startswith("strike, with its index, is")


def test_a_slipped_quote_is_not_blamed_on_the_strike():
    [warning] = deal({"forward": monthly([31, 33, 3500, 36, 35, 33]), "min_total": 6e5}).warnings
    assert warning.startswith("forward for 2027-12-01")


def test_a_whole_price_given_as_the_spread_over_an_index():
    [warning] = deal({"index": "month-ahead", "strike": 33}).warnings
    assert warning.startswith("strike is 33: it is added to the index, so a unit costs about 66.96")
    assert deal({"index": "month-ahead", "strike": 27, "index_weight": 0.2}).warnings == ()
