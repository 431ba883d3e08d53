"""Under notice, each result chooses on the deadline's prices and is paid at those of delivery."""

import datetime as dt

import numpy as np
import pytest

import xlswing
from tests.analytics.earning.deals import DEALS, MARKET, VOLUME, deal
from tests.analytics.earning.test_backtest import _DAYS, curve_rows, rows, wandering

FAST = {"vol": 1.5, "reversion": 40}
WEEKLY = {"notice": "2d", "nomination": "weekly"}
SHORT = {"start": "2027-10-28", "maturity": "2027-11-12", "min_total": 50, "max_total": 105}
UNDER_WAY = {"valuation_date": "2027-10-30", "taken": 10, "nominated": [["2027-10-30", "2027-11-01", 4]]}
BOUNDED = {
    "volumes": VOLUME | SHORT | FAST | {"notice": "1wd"} | UNDER_WAY,
    "rights": DEALS["rights"] | FAST | WEEKLY | {"maturity": "2027-11-12"},
    "store": DEALS["store"] | FAST | {"notice": "2d", "maturity": "2027-11-08"},
    "index": VOLUME | SHORT | {"index": "month-ahead", "strike": 0, "start": "2027-11-01", "notice": "5d"},
    "spikes": VOLUME | SHORT | WEEKLY
    | {"model": "spike", "spike_rate": 12, "spike_mean": 0.3, "spike_reversion": 60},
    "two factors": DEALS["two factors"] | SHORT | FAST | WEEKLY,
}  # fmt: skip


@pytest.mark.parametrize("name", BOUNDED)
def test_the_bounds_bracket_the_grid(name):
    terms = deal(BOUNDED[name])
    price, found = xlswing.price(*terms).value, xlswing.bounds(*terms, paths=2048)
    for bound in found:
        assert (price - bound.value) * (1 if bound.side == "lower" else -1) > -3.5 * bound.error - 1e-9, bound
    simulated = [each.value for each in found if each.name.startswith(("Simulated", "Martingale"))]
    assert simulated == pytest.approx([price, price], rel=0.06)


@pytest.mark.parametrize("name", ["volumes", "store", "rights"])
def test_a_simulation_nominates_as_the_grid_does(name):
    """On a flat curve a week's dates are all but tied, and noise would choose among them."""
    terms = deal(BOUNDED[name], forward=[[day, 27 + 1.3 * (3 * day.day % 7)] for day in _DAYS])
    grid, simulated = (xlswing.decision(*terms, method=method) for method in ("auto", "lsm"))
    assert np.array(simulated.nomination) == pytest.approx(np.array(grid.nomination))
    assert simulated.fixed_curve_trigger == pytest.approx(grid.fixed_curve_trigger, rel=0.02)


def test_a_simulated_profile_takes_a_shaped_curve():
    terms = deal(BOUNDED["volumes"], weekend_shape=0.9)
    grid, simulated = (xlswing.profile(*terms, method=method) for method in ("auto", "lsm"))
    assert simulated.forward_delta == pytest.approx(grid.forward_delta, abs=0.5)


def test_an_average_that_is_not_complete_by_the_deadline_is_expected():
    """A month is nominated before its index is observed. That is an option to exchange two prices."""
    terms = MARKET | {"start": "2027-12-01", "maturity": "2027-12-03", "payoff": "call", "max_daily": 1}
    terms |= {"model": "black-scholes", "reversion": None, "forward": 30, "vol": 0.5, "rate": 0, "strike": 0}
    terms |= {"index": "other", "index_forward": 30, "index_vol": 0.3, "index_correlation": 0.4}
    found = xlswing.price(*deal(terms, notice="31d", nomination="monthly"))
    std_dev = np.sqrt((0.5**2 + 0.3**2 - 2 * 0.4 * 0.5 * 0.3) * 11 / 365)
    assert found.simulated and found.error < 0.01
    assert found.value == pytest.approx(3 * 30 * std_dev / np.sqrt(2 * np.pi), abs=4 * found.error)


@pytest.mark.parametrize("settings", [{"method": "lsm"}, {"hedge": "static"}, {"hedge": "dynamic"}])
def test_a_nominated_quantity_is_paid_at_the_price_of_its_own_date(settings):
    terms = MARKET | {
        "exercise": ["2027-11-09"],
        "start": None,
        "maturity": None,
        "payoff": "call",
        "rate": 0,
    }
    terms |= {"strike": 30, "max_daily": 5, "notice": "30d", "nominated": [["2027-11-09", 2]]}
    found = xlswing.distribution(*deal(terms, dynamics="normal", vol=20), paths=4000, **settings)
    unhedged = found.cash if "method" in settings else found.unhedged
    assert unhedged.std() == pytest.approx(2 * 20 * np.sqrt(-np.expm1(-12 * 20 / 365) / 12), rel=0.04)
    if "hedge" in settings:
        assert found.cash == pytest.approx(np.full(4000, 1.0))


@pytest.mark.parametrize("name", ["volumes", "index", "two factors"])
def test_a_hedge_keeps_the_mean_and_cuts_the_spread(name):
    terms = deal(BOUNDED[name])
    price, spreads = xlswing.price(*terms).value, []
    for hedge in ("static", "dynamic"):
        found = xlswing.distribution(*terms, hedge=hedge, paths=2000)
        assert found.cash.mean() == pytest.approx(price, abs=3.5 * found.cash.std() / 2000**0.5)
        spreads.append(found.cash.std())
    assert spreads[1] < spreads[0] < found.unhedged.std()


@pytest.mark.parametrize("name", ["volumes", "store", "index"])
def test_rolling_intrinsic_earns_what_its_paths_lock_in(name):
    found = xlswing.rolling_intrinsic(*deal(BOUNDED[name]), paths=256)
    assert found.intrinsic < found.value < found.price
    assert found.value == pytest.approx(found.outcomes.mean(), abs=3.5 * found.outcomes.std() / 16)


@pytest.mark.parametrize("with_curves", [False, True])
@pytest.mark.parametrize("name", ["volume", "store", "index"])
def test_prices_after_a_deadline_change_none_of_its_quantities(name, with_curves):
    """The week from Monday 22 November is nominated on the Saturday before."""
    found = []
    for factor in (1, 0.6):
        prices = wandering(1) * np.where(np.array(_DAYS) > dt.date(2027, 11, 20), factor, 1)
        curves = curve_rows(prices) if with_curves else None
        found.append(xlswing.backtest(rows(prices), *deal(DEALS[name] | WEEKLY), curves=curves))
    known = sum(day <= dt.date(2027, 11, 28) for day in found[0].dates)
    for field in ("nominations", "hedges", "rolling_gains"):
        assert (getattr(found[0], field)[:known] == getattr(found[1], field)[:known]).all(), field
    assert found[0].total != found[1].total
    plain = xlswing.backtest(rows(prices), *deal(DEALS[name]), curves=curves)
    assert found[1].perfect_foresight == pytest.approx(plain.perfect_foresight)
    if name == "volume":
        assert (found[0].nominations != found[1].nominations).any()
        discounts = np.exp(-0.05 * np.arange(5, 47) / 365)
        assert found[1].cash == pytest.approx(discounts * found[1].nominations * (found[1].prices - 30))
