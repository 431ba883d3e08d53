"""The multi-factor model with normal dynamics, against Bachelier's formula and the one-factor model."""

import datetime as dt

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

import xlswing
from xlswing.terms import make_deal

TWO = {"vol": 60, "reversion": 6, "long_vol": 12, "long_reversion": 0.5, "correlation": -0.4}
THREE = TWO | {"season_vol": 15, "season_shift": 0.1}
NORMAL = {"rate": 0.03, "dynamics": "normal"}
STRIP = xlswing.RightsContract(payoff="call", strike=4, maturity=1, exercise=6, rights=6)
SWING = xlswing.RightsContract(payoff="call", strike=4, maturity=1, exercise=6, rights=3, min_rights=1)
DATES = {"valuation_date": "2027-09-20", "start": "Oct-27", "maturity": "Nov-27", "exercise": "daily"}
GAS = DATES | NORMAL | {"payoff": "call", "max_daily": 1, "model": "multi-factor"}


def market(terms, forward=-2.0):
    return xlswing.MultiFactor(forward=forward, **NORMAL, **terms)


def variance(terms, now, days):
    """Of the mean of the forwards for `days`, as seen at `now`, by quadrature."""

    def rate(time):
        short = terms["vol"] * np.exp(-terms["reversion"] * (days - time)).mean()
        long = terms["long_vol"] * np.exp(-terms["long_reversion"] * (days - time)).mean()
        weight = np.cos(2 * np.pi * (days + terms.get("season_shift", 0))).mean() / 2
        season = terms.get("season_vol", 0) * weight
        return short**2 + long**2 + 2 * terms["correlation"] * short * long + season**2

    return quad(rate, 0, now)[0]


def bachelier(moneyness, std_dev):
    return moneyness * norm.cdf(moneyness / std_dev) + std_dev * norm.pdf(moneyness / std_dev)


def strip(terms, forward=-2.0):
    times = np.arange(1, 7) / 6
    std_devs = np.sqrt([variance(terms, time, np.array([time])) for time in times])
    return float(np.exp(-0.03 * times) @ bachelier(forward - 4, std_devs))


@pytest.mark.parametrize("terms", [TWO, THREE, TWO | {"vol": 5}, TWO | {"vol": 0, "season_vol": 9}])
def test_a_strip_is_bacheliers(terms):
    found = xlswing.price(STRIP, market(terms))
    assert found.value == pytest.approx(strip(terms), rel=1e-4) and not found.simulated
    simulated = xlswing.price(STRIP, market(terms), "lsm", paths=4096)
    assert abs(simulated.value - strip(terms)) < 4 * simulated.error + 2e-3 * found.value


def test_greeks_and_hedges_are_bacheliers():
    found, step = xlswing.greeks(STRIP, market(THREE)), 1e-2
    up, down = strip(THREE, -2 + step), strip(THREE, -2 - step)
    assert found["delta"] == pytest.approx((up - down) / (2 * step), rel=1e-3)
    assert found["gamma"] == pytest.approx((up - 2 * strip(THREE) + down) / step**2, rel=1e-2)
    for name in ("vol", "long_vol", "season_vol", "reversion", "correlation"):
        up, down = (strip(THREE | {name: THREE[name] + move}) for move in (step, -step))
        assert found["vega" if name == "vol" else name] == pytest.approx((up - down) / (2 * step), rel=1e-2)
    assert xlswing.profile(STRIP, market(THREE)).forward_delta.sum() == pytest.approx(
        found["delta"], rel=1e-3
    )
    assert xlswing.vegas(STRIP, market(THREE)).vegas.sum() == pytest.approx(found["vega"], rel=1e-2)
    assert xlswing.implied("vol", strip(TWO | {"vol": 70}), STRIP, market(TWO)) == pytest.approx(70, rel=1e-3)


@pytest.mark.parametrize("unit", [1e-3, 1, 1e3])
def test_two_factors_of_one_speed_are_one_factor(unit):
    """Their variances add, as 30² + 40² + 2 * 0.375 * 30 * 40 = 3400."""
    store = xlswing.StorageContract(capacity=3, max_injection=1, max_withdrawal=2, maturity=1, exercise=8)
    terms = {"vol": 30 * unit, "long_vol": 40 * unit, "reversion": 6, "long_reversion": 6}
    two = market(terms | {"correlation": 0.375}, 5 * unit)
    one = xlswing.MeanReverting(forward=5 * unit, vol=3400**0.5 * unit, reversion=6, **NORMAL)
    assert xlswing.price(store, two).value == pytest.approx(xlswing.price(store, one).value, rel=2e-4)
    assert xlswing.decision(store, two).trigger == pytest.approx(
        xlswing.decision(store, one).trigger, abs=0.05 * unit
    )


@pytest.mark.parametrize("long_vol", [0, 0.01])
def test_a_faint_long_factor_leaves_the_one_factor_price(long_vol):
    terms = GAS | {"valuation_date": "2027-04-01", "start": "Q3-27", "maturity": "Q3-27", "rate": 0}
    deal = make_deal(
        terms | {"strike": 3, "forward": 3, "max_total": 50, "vol": 1.5, "reversion": 6, "long_vol": long_vol}
    )
    assert xlswing.price(deal.contract, deal.model).value == pytest.approx(11.5527594, rel=2e-4)
    assert deal.warnings == deal.ignored == ()


def test_bounds_and_outcomes_agree_with_the_price():
    price = xlswing.price(SWING, market(TWO)).value
    for bound in xlswing.bounds(SWING, market(TWO), paths=2000):
        gap = bound.value - price if bound.side == "upper" else price - bound.value
        assert gap > -4 * bound.error - 1e-4 * price, bound
    hedged = xlswing.distribution(SWING, market(TWO), hedge="dynamic", paths=4000)
    for cash in (hedged.cash, hedged.unhedged):
        assert abs(cash.mean() - price) < 4 * cash.std() / len(cash) ** 0.5
    assert hedged.cash.std() < hedged.unhedged.std()
    rolling = xlswing.rolling_intrinsic(SWING, market(TWO), paths=256)
    assert rolling.intrinsic < rolling.value < price + 4 * rolling.error


def test_implied_vols_are_matched():
    quotes = {"forward": 40, "strike": 40, "implied_vol": 0.7, "vol": None}
    contract, model = xlswing.from_terms(GAS | TWO | quotes)
    times = contract.schedule.times
    black = np.exp(-0.03 * times) @ (40 * (2 * norm.cdf(0.7 * np.sqrt(times) / 2) - 1))
    assert xlswing.price(contract, model).value == pytest.approx(black, rel=2e-4)


def test_an_option_on_the_month_ahead_index_is_bacheliers():
    terms = {"start": "Nov-27", "forward": -1, "index": "month-ahead", "strike": 0.5}
    contract, model = xlswing.from_terms(GAS | TWO | terms)
    days, [fixing] = contract.schedule.times, contract.fixings
    expected = 0.0
    for day in days:

        def rate(time, day=day):
            short, long = (
                TWO[vol]
                * (np.exp(-TWO[speed] * (day - time)) - (time < fixing.time) * month(TWO[speed], time))
                for vol, speed in (("vol", "reversion"), ("long_vol", "long_reversion"))
            )
            return short**2 + long**2 + 2 * TWO["correlation"] * short * long

        def month(speed, time):
            return np.exp(-speed * (days - time)).mean()

        std_dev = quad(rate, 0, day, points=[fixing.time])[0] ** 0.5
        expected += np.exp(-0.03 * day) * bachelier(-0.5, std_dev)
    assert xlswing.price(contract, model, tolerance=1e-3).value == pytest.approx(expected, rel=1e-3)
    simulated = xlswing.price(contract, model, "lsm", paths=2048)
    assert abs(simulated.value - expected) < 4 * simulated.error + 5e-3 * expected


def test_a_backtest_takes_negative_prices():
    contract, model = xlswing.from_terms(GAS | TWO | {"maturity": "Oct-27", "forward": -1, "strike": -2})
    history = [[dt.date(2027, 9, 20) + dt.timedelta(day), day * 3 % 7 - 4.5] for day in range(45)]
    found = xlswing.backtest(history, contract, model)
    gains = np.maximum(found.prices + 2, 0) * np.exp(-0.03 * contract.schedule.times)
    assert found.cash == pytest.approx(gains) and np.isfinite(found.total)
