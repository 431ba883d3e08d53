"""Several factors on the grid, and the deals that the general sweep takes from the counting kernel."""

import dataclasses
import math

import numpy as np
import pytest
from scipy.stats import norm

import xlswing
from tests import desk_cases
from tests.desk_cases import GAS_YEAR, THREE_FACTORS, priced, terms_of
from xlswing.methods import auto

WEEKLY = terms_of("two-factor-weekly")


@pytest.mark.parametrize("name", THREE_FACTORS)
def test_three_factors_reach_a_thousandth(name):
    terms, price, trust = THREE_FACTORS[name]
    found = priced(terms, tolerance=1e-3)
    assert not found.simulated and not found.warnings
    assert abs(found.value - price) <= trust * price + found.error


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"long_vol": 0.9, "correlation": 0.8},
        {"correlation": -1},
        {"vol": 0},
        {"season_vol": 0.3, "season_shift": 0.67},
    ],
)
def test_a_strip_of_options_has_blacks_price(changes):
    contract, model = xlswing.from_terms(WEEKLY | {"min_total": 0, "max_total": 99} | changes)
    times = contract.schedule.times
    forwards, deviations = model.forwards(times), np.sqrt([model.log_variance(time) for time in times])
    score = np.log(forwards / 32) / deviations + deviations / 2
    black = model.discount(times) @ (forwards * norm.cdf(score) - 32 * norm.cdf(score - deviations))
    assert xlswing.price(contract, model).value == pytest.approx(black, rel=1e-4)


def test_one_live_factor_is_the_mean_reverting_model():
    alone = priced(WEEKLY | {"model": "mean-reverting"})
    assert priced(WEEKLY | {"long_vol": 0}).value == alone.value
    assert priced(WEEKLY | {"vol": 0, "long_vol": 0.7, "long_reversion": 6}).value == alone.value


@pytest.mark.parametrize("method", ["auto", "lsm"])
def test_greeks_to_factors_that_are_off_are_zero_and_theta_is_the_grids(method):
    monthly = WEEKLY | {
        "exercise": "monthly",
        "min_total": 6,
        "max_total": 9,
        "long_vol": 0,
        "correlation": 0,
    }
    found = xlswing.greeks(*xlswing.from_terms(monthly), method=method, paths=40_000)
    assert [
        found[name] for name in ("long_vol", "long_reversion", "correlation", "season_vol", "season_shift")
    ] == [0] * 5
    exact = xlswing.greeks(*xlswing.from_terms(monthly | {"model": "mean-reverting"}))
    assert found["theta"] == pytest.approx(exact["theta"], rel=0.03)


@pytest.mark.parametrize(
    ("name", "changes"), [("long_vol", {}), ("correlation", {}), ("long_vol", {"long_vol": 0})]
)
def test_greeks_to_the_second_factor_match_prices(name, changes):
    contract, model = xlswing.from_terms(WEEKLY | changes)
    prices = [
        xlswing.price(
            contract, dataclasses.replace(model, **{name: getattr(model, name) + step}), tolerance=1e-5
        ).value
        for step in (0, 0.02, 0.04)
    ]
    slope = (4 * prices[1] - 3 * prices[0] - prices[2]) / 0.04
    assert xlswing.greeks(contract, model)[name] == pytest.approx(slope, rel=5e-3)


@pytest.mark.parametrize("name", ["two-factor-year", "make-up-and-carry-forward"])
def test_any_number_of_threads_gives_the_same_price(name, monkeypatch):
    prices = set()
    for threads in ("1", "3"):
        monkeypatch.setenv("XLSWING_THREADS", threads)
        prices.add(priced(terms_of(name)).value)
    assert len(prices) == 1


@pytest.mark.parametrize(
    "terms",
    [
        WEEKLY,
        desk_cases.MONTH_AHEAD,
        terms_of("no-banks", dynamics="normal", vol=15),
        terms_of(
            "storage", model="spike", spike_rate=4, spike_mean=0.2, spike_reversion=60, exercise="weekly"
        ),
    ],
)
def test_vegas_from_one_pass_equal_bumps(terms):
    contract, model = xlswing.from_terms(terms)
    edges = tuple(np.linspace(0, contract.schedule.maturity + 0.05, 4))
    nearby = [
        dataclasses.replace(model, vol=xlswing.Curve(edges, tuple(model.vol * (1 + 1e-4 * moved))))
        for moved in np.eye(3)
    ]
    frozen = auto.GridSolution(contract, model).frozen()
    assert auto.GridSolution(contract, model).variance_deltas(nearby) == pytest.approx(
        list(map(frozen.change, nearby)), rel=5e-3
    )


def test_many_limited_periods_agree_with_counted_layers():
    """The reference is from the counting kernel of release 0.1.0, which cut the daily range into layers."""
    rows = [
        [f"{month}-{27 + (month[0] in 'JFM')}", 2500 * days, 5500 * days]
        for month, days in zip(
            ("Oct", "Nov", "Dec", "Jan", "Feb", "Mar"), (31, 30, 31, 31, 29, 31), strict=True
        )
    ]
    terms = GAS_YEAR | {
        "maturity": "2028-03-31",
        "max_daily": 6000,
        "min_total": 701_300,
        "max_total": 900_000,
    }
    pair = xlswing.from_terms(terms | {"period_limits": rows})
    found, counted, its_error = xlswing.price(*pair), 2886698, 24
    assert abs(found.value - counted) <= found.error + its_error and not found.warnings


def test_a_last_month_with_no_volatility_is_a_strip_of_known_variances():
    still = [["2027-09-15", "2028-08-31", 0.7], ["2028-09-01", "2028-09-30", 0]]
    contract, model = xlswing.from_terms(GAS_YEAR | {"max_daily": 1, "vol": still})
    times, last = contract.schedule.times, 352 / 365
    variances = (
        0.49 / 12 * -np.expm1(-12 * np.minimum(times, last)) * np.exp(-12 * np.maximum(times - last, 0))
    )
    forwards, deviations = model.forwards(times), np.sqrt(variances)
    score = np.log(forwards / 32) / deviations + deviations / 2
    black = model.discount(times) @ (forwards * norm.cdf(score) - 32 * norm.cdf(score - deviations))
    assert math.isclose(xlswing.price(contract, model).value, black, rel_tol=1e-4)


def test_two_levels_with_the_fewest_planes_do_not_pass_for_convergence():
    contract = xlswing.RightsContract(payoff="call", strike=28, maturity=0.25, exercise=90, rights=4)
    model = xlswing.MultiFactor(forward=30, vol=0.21, reversion=25, rate=0.03, long_vol=0.4)
    rough, fine = (xlswing.price(contract, model, tolerance=each) for each in (1e-3, 1e-5))
    assert abs(rough.value - fine.value) <= rough.error + fine.error


def test_a_store_meets_its_tolerance_where_the_long_factor_moves_the_price_most():
    contract = xlswing.StorageContract(maturity=1, exercise=12, capacity=6, max_injection=1, max_withdrawal=2)
    model = xlswing.MultiFactor(forward=30, vol=0.8, reversion=50, rate=0.03, long_vol=0.3)
    usual, fine = (xlswing.price(contract, model, tolerance=each) for each in (1e-4, 1e-5))
    assert not usual.warnings and not fine.warnings
    assert abs(usual.value - fine.value) <= usual.error + fine.error
