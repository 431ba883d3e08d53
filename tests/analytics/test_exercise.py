import datetime as dt

import numpy as np
import pytest

import xlswing
from tests.reference import CASES, build, case
from xlswing import Curve
from xlswing.analytics.exercise import by_month

EDGES, PRICES = (0, 0.2501, 0.5001, 0.7501, 1), np.array([19, 22.5, 21, 18.2])
GAS = CASES["gas-firm"]["terms"] | {"exercise": 48, "min_daily": 0.7, "min_total": 151.3, "max_total": 222.9}
GAS |= {"forward": Curve(EDGES, tuple(PRICES)), "rate": 0.04}
QUARTERS = [[k / 4 + 0.01, k / 4 + 0.25, 24.1 + 3.3 * k, 61.7 - 2.9 * k] for k in range(4)]
DEALS = {
    "firm": GAS,
    "penalties": GAS | {"shortfall_penalty": 1.5, "excess_penalty": 2},
    "periods": GAS | {"period_limits": QUARTERS},
    "many periods": GAS
    | {"period_limits": [[k / 12 + 0.01, (k + 1) / 12, 6 + 0.37 * k, 21 - 0.23 * k] for k in range(12)]},
    "periods alone": GAS | {"period_limits": QUARTERS, "min_total": 0, "max_total": 999},
    "normal": GAS | {"dynamics": "normal", "vol": 25, "payoff": "put"},
    "spikes": GAS | {"model": "spike", "spike_rate": 5, "spike_mean": 0.3, "spike_reversion": 60},
    "forced both ways": CASES["put-50-dates"]["terms"]
    | {"payoff": "both", "min_rights": 3, "forward": GAS["forward"], "strike": 20},
    "unlimited": CASES["put-50-dates"]["terms"] | {"rights": "unlimited"},
    **{
        name: CASES[name]["terms"]
        for name in ("put-five-rights", "kou", "daily-call-all-forced", "virtual-hydro")
    },
    "exercised today": CASES["put-five-rights"]["terms"] | {"spot": 60},
    "all at once": CASES["american-put"]["terms"] | {"rights": 4, "min_rights": 1, "yield": 0.08},
}


@pytest.mark.parametrize("name", DEALS)
def test_cash_flows_sum_to_the_price_and_the_simulated_policy_earns_it(name):
    contract, model = build(DEALS[name])
    price, flows = xlswing.price(contract, model).value, xlswing.profile(contract, model)
    assert flows.cash.sum() == pytest.approx(price, rel=2e-4)
    outcomes = xlswing.distribution(contract, model, paths=40_000)
    for sample, expected in ((outcomes.cash, price), (outcomes.volume, np.sum(flows.bought + flows.sold))):
        # Continuous exercise is simulated on dates, which costs a little.
        slack = 5e-3 if contract.schedule.continuous else 1e-4
        assert abs(sample.mean() - expected) < 3.5 * sample.std() / 200 + slack * abs(expected)


@pytest.mark.parametrize("name", ["firm", "periods", "many periods", "periods alone", "normal", "spikes"])
def test_the_policy_never_breaks_a_firm_limit(name):
    contract, model = build(DEALS[name])
    total = xlswing.distribution(contract, model, paths=4000).volume
    assert contract.min_total - 1e-6 <= total.min() <= total.max() <= contract.max_total + 1e-6
    if contract.period_limits:
        least, most = np.sum([row[2:4] for row in contract.period_limits], axis=0)
        assert least - 1e-6 <= total.min() < total.max()
        covered = sum(limit.stop - limit.first for limit in contract.total.inner)
        assert covered < len(contract.schedule.times) or total.max() <= most + 1e-6


def test_forced_rights_are_all_used_on_every_path():
    assert set(xlswing.distribution(*build(DEALS["forced both ways"])).volume) == {3}


@pytest.mark.parametrize("name", ["firm", "penalties", "periods", "normal", "spikes", "forced both ways"])
def test_forward_deltas_equal_bumped_prices(name):
    flows = xlswing.profile(*build(DEALS[name]))
    quarters = np.bincount(np.searchsorted(EDGES, flows.times) - 1, flows.forward_delta)
    for quarter, bump in enumerate(0.05 * np.eye(4)):
        up, down = (
            xlswing.price(
                *build(DEALS[name] | {"forward": Curve(EDGES, tuple(PRICES + move))}), tolerance=1e-5
            ).value
            for move in (bump, -bump)
        )
        assert quarters[quarter] == pytest.approx((up - down) / 0.1, abs=1e-3 * np.abs(quarters).max())


def test_months_follow_the_calendar():
    today = dt.date(2027, 1, 15)
    terms = {
        "valuation_date": today,
        "start": dt.date(2027, 1, 30),
        "maturity": dt.date(2027, 3, 1),
        "exercise": "daily",
    }
    months, flows = by_month(xlswing.profile(*case("gas-unconstrained", min_daily=6, **terms)), today)
    assert months == [dt.date(2027, month, 1) for month in (1, 2, 3)]
    assert flows.bought == pytest.approx([12, 168, 6])


@pytest.mark.parametrize("method", ["auto", "fem"])
def test_the_decision_changes_at_the_boundary(method):
    hold, sell = (
        xlswing.decision(*case("put-five-rights", spot=spot, volume=10), method=method)
        for spot in (77.2, 76.4)
    )
    assert (hold.time, hold.quantity, sell.quantity) == (0, 0, -10)
    assert [hold.trigger, sell.trigger] == pytest.approx([76.824] * 2, rel=1e-3)


def test_the_volume_nominated_today_is_the_one_that_makes_the_price():
    dates = np.arange(12) / 12
    terms = GAS | {
        "forward": None,
        "log_level": 3,
        "exercise": dates.tolist(),
        "min_total": 41,
        "max_total": 47.5,
    }
    for spot in (12, 19, 21, 35):
        today = xlswing.decision(*build(terms | {"spot": spot}))
        rest = terms | {"spot": spot, "exercise": dates[1:].tolist(), "taken": today.quantity}
        worth = today.quantity * (spot - 20) + xlswing.price(*build(rest)).value
        assert worth == pytest.approx(xlswing.price(*build(terms | {"spot": spot})).value, rel=1e-5)
        sides = [
            xlswing.decision(*build(terms | {"spot": today.trigger * move})).quantity
            for move in (0.998, 1.002)
        ]
        assert sides[0] < sides[1]


@pytest.mark.parametrize(
    ("name", "term"),
    [
        ("put-20-dates", "vol"),
        ("gas-31-days", "vol"),
        ("gas-31-days", "strike"),
        ("put-five-rights", "strike"),
    ],
)
@pytest.mark.parametrize("start", [0.4, 2.5])
def test_an_implied_term_gives_back_the_one_priced(name, term, start):
    right = CASES[name]["terms"][term]
    assert xlswing.implied(term, CASES[name]["price"], *case(name, **{term: right * start})) == pytest.approx(
        right, rel=1e-4
    )


def test_a_price_out_of_reach_implies_nothing():
    with pytest.raises(
        xlswing.SwingError, match=r"price is 900: a vol from .* gives .* give a price in that range"
    ):
        xlswing.implied("vol", 900.0, *case("put-20-dates"))


def test_multi_factor_with_one_factor_on_is_the_grid():
    result = xlswing.price(*build(GAS | {"model": "multi-factor"}))
    assert not result.simulated and not result.warnings
    assert result.value == pytest.approx(xlswing.price(*build(GAS)).value, rel=1e-4)
