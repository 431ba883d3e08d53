"""min_daily and max_daily with hourly exercise."""

import numpy as np
import pytest

import xlswing
from tests import brute_force
from tests.brute_force.settlement_terms import day_terms

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

POWER = {"valuation_date": "2027-10-28", "start": "2027-10-30", "maturity": "2027-11-01"}
POWER |= {"exercise": "hourly", "time_zone": "Europe/Berlin", "payoff": "call", "strike": 30}
POWER |= {"max_hourly": 1, "model": "mean-reverting", "forward": 31, "vol": 0, "reversion": 900, "rate": 0}
SPRING = {"valuation_date": "2027-03-25", "start": "2027-03-27", "maturity": "2027-03-29"}
GAS_DAYS = {"start": "2027-10-30 06:00", "maturity": "2027-11-01 06:00"}


@pytest.mark.parametrize("seed", [0, 2, 4, 5, 6, 7])
def test_prices_are_those_of_a_search(seed):
    terms = day_terms(seed)
    found, right = xlswing.price(*xlswing.from_terms(terms)), brute_force.price_with_clauses(terms)
    assert abs(found.value - right.value) <= found.error + right.error + 2e-5 * abs(right.value)


@pytest.mark.parametrize(
    ("changes", "hours", "sums"),
    [
        ({"max_daily": "24.5 MWh/d", "max_hourly": "1 MW"}, [24, 25, 24], [24, 24.5, 24]),
        (SPRING | {"max_daily": 23.5}, [24, 23, 24], [23.5, 23, 23.5]),
        (GAS_DAYS | {"max_daily": [["2027-10-30", 7], ["2027-10-31", 9]]}, [25, 24], [7, 9]),
        ({"strike": 32, "dcq": 10, "min_daily": "60%"}, [24, 25, 24], [6, 6, 6]),
        ({"valuation_date": "2027-10-30 14:00", "max_daily": 9, "daily_taken": 5}, [10, 25, 24], [4, 9, 9]),
        (
            {"max_daily": 9, "annual_max": 20, "period_limits": [["2027-10-30", "2027-10-31", 0, 11]]},
            [49, 24],
            [11, 9],
        ),
    ],
)
def test_each_day_keeps_to_its_limits(changes, hours, sums):
    bought = xlswing.profile(*xlswing.from_terms(POWER | changes)).bought
    assert len(bought) == sum(hours)
    assert np.add.reduceat(bought, np.cumsum([0, *hours[:-1]])) == pytest.approx(sums)


def test_explain_carries_the_day_under_way():
    terms = POWER | {"vol": 2, "max_daily": 9}
    before = terms | {"valuation_date": "2027-10-31 10:00", "daily_taken": 2}
    found = xlswing.explain(before, terms | {"valuation_date": "2027-10-31 15:00", "daily_taken": 5})
    assert found.causes["cash paid"] == pytest.approx(-3)
    assert found.unexplained == found.causes["other terms"] == 0


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            SPRING | {"min_daily": 24},
            "min_daily is 24: with max_hourly the total by 2027-03-28 23:00.* 0 to 23",
        ),
        ({"min_daily": 5, "max_daily": 4}, "on 2027-10-30 it cannot exceed max_daily"),
        ({"max_daily": 4, "min_total": 13}, "min_total is 13: with max_hourly and the daily limits"),
        ({"max_daily": 9, "valuation_date": "2027-10-31 14:00"}, "2027-10-31 is under way: give daily_taken"),
        ({"daily_taken": 3}, "it needs hourly exercise with min_daily or max_daily"),
        ({"max_daily": "9 MW", "strike": "30 EUR/MWh"}, "for 24 hours a day"),
    ],
)
def test_refusals(changes, words):
    with pytest.raises(xlswing.SwingError, match=words):
        xlswing.from_terms(POWER | changes)
