import datetime as dt

import numpy as np
import pytest
from scipy.optimize import linprog

from xlswing.contracts import VolumeContract
from xlswing.core.errors import SwingError

OCTOBER = dt.date(2027, 10, 1), dt.date(2027, 10, 31)
NOVEMBER = dt.date(2027, 11, 1), dt.date(2027, 11, 30)


def contract(**changes):
    terms = {"payoff": "call", "strike": 20, "exercise": "daily", "min_daily": 1, "max_daily": 6}
    dates = {"valuation_date": dt.date(2027, 9, 15), "start": OCTOBER[0], "maturity": dt.date(2027, 12, 31)}
    return VolumeContract(**terms | dates | changes)


def test_a_period_is_placed_on_its_dates_and_held_to_the_daily_limits():
    (limit,) = contract(period_limits=[(*NOVEMBER, 50, 1000)]).total.inner
    assert (limit.first, limit.stop, limit.firm) == (31, 61, (50, 180))


@pytest.mark.parametrize("seed", range(20))
def test_feasibility_and_reach_equal_a_linear_programme(seed):
    random = np.random.default_rng(seed)
    october, november = np.sort(random.uniform(0, 240, (2, 2))).tolist()
    total = np.sort(random.uniform(50, 600, 2)).tolist()
    terms = {"period_limits": [(*OCTOBER, *october), (*NOVEMBER, *november)]}
    terms |= {"min_total": total[0], "max_total": total[1]}
    day = np.arange(92)
    sums = np.array([day < 31, (day >= 31) & (day < 61), day >= 0], dtype=float)
    least, most = np.array([october, november, total]).T
    low, high = (
        linprog(sign * sums[2], np.vstack([sums, -sums]), np.append(most, -least), bounds=(1, 6))
        for sign in (1, -1)
    )
    if low.success:
        assert contract(**terms).total.firm == pytest.approx((low.fun, -high.fun))
    else:
        with pytest.raises(SwingError):
            contract(**terms)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e9])
def test_feasibility_scales_with_the_volumes(scale):
    daily = {"min_daily": 0, "max_daily": 0.1 * scale}
    assert contract(**daily, min_total=sum([0.1 * scale] * 92)).total.firm[0] == pytest.approx(9.2 * scale)
    with pytest.raises(SwingError, match="min_total"):
        contract(**daily, min_total=9.2 * scale * (1 + 1e-8))


def test_a_penalty_makes_a_limit_soft():
    soft = contract(min_total=600, max_total=700, shortfall_penalty=2, excess_penalty=3)
    assert soft.total.firm == (92, 552)
    assert soft.total.penalty(np.array([550.0, 650.0, 710.0])).tolist() == [100, 0, 30]


def test_a_running_contract_counts_what_is_taken():
    terms = {"valuation_date": dt.date(2027, 10, 11), "min_total": 200, "max_total": 300}
    running = contract(**terms, taken=40, period_limits=[(*OCTOBER, 0, 100)])
    assert (running.total.left, running.total.inner[0].firm, running.warnings) == ((160, 260), (21, 60), ())
    assert "taken is not given although 10 dates have passed" in contract(**terms).warnings[0]
    assert "past dates allowed 10 to 60" in contract(**terms, taken=70).warnings[0]


def test_an_expired_contract_is_not_impossible():
    assert "worth 0" in contract(valuation_date=dt.date(2028, 1, 1), min_total=500, taken=0).warnings[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"min_total": 553}, "min_total is 553: with max_daily the total by 2027-12-31 is 92 to 552"),
        ({"max_total": 91}, "max_total is 91: with min_daily the total by 2027-12-31 is 92 to 552"),
        ({"min_total": 500, "period_limits": [(*OCTOBER, 0, 100)]}, "and period_limits .* 92 to 466"),
        ({"period_limits": [(*OCTOBER, 200, 300)]}, "from 2027-10-01 is 200: .* 31 to 186"),
        ({"period_limits": [(*OCTOBER, 0, 99), (OCTOBER[1], NOVEMBER[1], 0, 99)]}, "overlap on 2027-10-31"),
        ({"period_limits": [(*OCTOBER, 99, 50)]}, "least before most"),
        ({"period_limits": [(*NOVEMBER, 0, 99)], "valuation_date": dt.date(2027, 11, 5)}, "fifth column"),
        ({"min_daily": 7}, "cannot exceed max_daily"),
        ({"min_total": 200, "max_total": 100}, "cannot exceed max_total"),
        ({"excess_penalty": 1}, "needs max_total"),
        ({"payoff": "both"}, "a call or a put"),
        ({"exercise": "continuous"}, "needs dates"),
    ],
)
def test_impossible_limits_name_the_conflict(changes, message):
    with pytest.raises(SwingError, match=message):
        contract(**changes)
