"""Prices that follow spot, and a store's holding cost and end, in every result."""

import datetime as dt
import math

import numpy as np
import pytest

import xlswing
from tests import brute_force
from tests.brute_force.settlement_terms import settled_terms
from tests.contracts.test_clauses import MARKET, months
from xlswing.methods.grid.general.scenarios import scenarios_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

GAS = MARKET | {"valuation_date": "2027-09-20", "start": "2027-10-01", "maturity": "2028-03-31"}
GAS |= {"payoff": "call", "strike": 36, "max_daily": 4, "min_total": 400, "max_total": 560}
GAS |= {"forward": months(2027, 10, [31.2, 33.4, 35.1, 36.0, 35.2, 32.9]), "vol": 0.7, "reversion": 12}
GAS |= {"shortfall_penalty": "15% of spot"}
STORE = MARKET | {"valuation_date": "2027-03-22", "start": "2027-04-01", "maturity": "2028-03-31"}
STORE |= {"capacity": 120, "max_injection": 2, "max_withdrawal": 4, "vol": 0.7, "reversion": 12}
STORE |= {"injection_cost": 0.15, "withdrawal_cost": 0.1}
STORE |= {"forward": months(2027, 4, [29.6, 29.1, 28.9, 29, 29.2, 29.8, 31.2, 33.4, 35.1, 36, 35.4, 33])}
SHORT_GAS = GAS | {"maturity": "2027-10-12", "strike": 31, "min_total": 30, "max_total": 37}
SHORT_GAS |= {"shortfall_penalty": "5% of spot", "excess_penalty": "3% of spot + 1", "payment_day": 20}
FIRM_STORE = STORE | {"maturity": "2027-04-14", "capacity": 9, "inventory": 3, "vol": 2, "reversion": 90}
FIRM_STORE |= {"inventory_cost": 0.03, "end_inventory": 5}
SHORT_STORE = FIRM_STORE | {"end_value": "90% of spot", "end_penalty": "102% of spot", "payment_day": 20}


def price(terms, **settings):
    return xlswing.price(*xlswing.from_terms(terms), **settings).value


@pytest.mark.parametrize(
    ("terms", "right"),
    [
        (GAS, 394.9818),
        (
            STORE
            | {
                "inventory_cost": 0.004,
                "end_value": "90% of spot",
                "min_injection": [["2027-09-01", "2027-09-10", 1]],
            },
            1626.063,
        ),
    ],
)
def test_reference_prices(terms, right):
    found = xlswing.price(*xlswing.from_terms(terms))
    assert found.value == pytest.approx(right, rel=1e-4) and not found.warnings


@pytest.mark.parametrize(
    ("family", "clauses", "seed"),
    [
        *(("storage", "", seed) for seed in (3, 5, 7, 9, 11, 15, 24)),
        *(("storage", "cycles", seed) for seed in (0, 7)),
        *(("nested limits", "", seed) for seed in (1, 2, 3, 6, 11)),
        *(("contract years", "", seed) for seed in (0, 2, 7)),
        ("month-ahead strikes", "", 1),
        ("storage", "notice", 103),
        ("nested limits", "notice", 100),
    ],
)
def test_prices_are_those_of_a_search(family, clauses, seed):
    terms = settled_terms(family, seed, clauses)
    found, right = xlswing.price(*xlswing.from_terms(terms)), brute_force.price_with_clauses(terms)
    assert abs(found.value - right.value) <= found.error + right.error + 2e-5 * abs(right.value)


def test_a_huge_end_penalty_is_a_firm_limit():
    firm = STORE | {"end_inventory": 61}
    assert price(firm | {"end_penalty": 1e6}) == pytest.approx(price(firm), rel=2e-5)


def test_an_end_that_bends_upward_is_exact_under_a_cycle_limit():
    terms = FIRM_STORE | {
        "max_cycles": 1,
        "end_penalty": 25,
        "end_value": "110% of spot",
        "maturity": "2027-04-08",
    }
    found, right = xlswing.price(*xlswing.from_terms(terms)), brute_force.price_with_clauses(terms, parts=2)
    assert abs(found.value - right.value) <= found.error + right.error and not found.warnings


def test_a_firm_end_inventory_earns_the_end_value():
    paid = 5 * (0.9 * 29.6 - 2) * math.exp(-0.03 * 23 / 365)
    assert price(FIRM_STORE | {"end_value": "90% of spot - 2"}) - price(FIRM_STORE) == pytest.approx(
        paid, 1e-4
    )


def test_what_is_held_costs_for_each_day_up_to_the_next_date():
    terms = {"exercise": [1 / 365, 4 / 365, 5 / 365], "max_injection": 0, "max_withdrawal": 0}
    store = xlswing.StorageContract(**terms, capacity=9, inventory=7, inventory_cost=0.1, end_value="spot")
    flows = xlswing.profile(store, xlswing.MeanReverting(forward=30, vol=0.5, reversion=9, rate=0))
    assert flows.cash == pytest.approx([-2.1, -0.7, 210], rel=1e-4)
    assert flows.forward_delta == pytest.approx([0, 0, 7], rel=1e-4)


@pytest.mark.parametrize("end_value", [3, 40])
def test_awkward_quantities_are_within_their_error_whether_or_not_the_end_is_concave(end_value):
    terms = FIRM_STORE | {
        "max_injection": 1.7,
        "max_withdrawal": 2.3,
        "end_penalty": 31,
        "end_value": end_value,
    }
    exact = price(terms | {"end_inventory": 4.7}, tolerance=1e-5)
    nudged = xlswing.price(
        *xlswing.from_terms(terms | {"end_inventory": 4.7, "max_injection": 1.7 + math.pi * 1e-7})
    )
    assert abs(nudged.value - exact) <= nudged.error + 1e-5 * abs(exact)


@pytest.mark.parametrize("terms", [SHORT_GAS, SHORT_STORE])
def test_every_result_agrees_with_the_price(terms):
    contract, model = deal = xlswing.from_terms(terms)
    value, flows = price(terms), xlswing.profile(*deal)
    assert flows.cash.sum() == pytest.approx(value, rel=1e-3)
    up, down = (
        price(terms | {"forward": [[*row[:2], row[2] + shift] for row in terms["forward"]]})
        for shift in (0.05, -0.05)
    )
    assert flows.forward_delta.sum() == pytest.approx((up - down) / 0.1, rel=0.01)
    assert xlswing.greeks(*deal)["delta"] == pytest.approx((up - down) / 0.1, rel=0.01)
    for bound in xlswing.bounds(*deal, paths=2000):
        gap = (bound.value - value) * (1 if bound.side == "upper" else -1)
        assert gap > -4 * bound.error
        assert gap < 0.05 * abs(value) + 4 * bound.error or not bound.name.startswith(("Sim", "Mart"))
    cash = xlswing.distribution(*deal, paths=4000).cash
    assert abs(cash.mean() - value) < 4 * cash.std() / math.sqrt(len(cash))
    rolling = xlswing.rolling_intrinsic(*deal, paths=32)
    assert rolling.intrinsic == pytest.approx(contract.programmed_value(scenarios_of(contract, model, True)))
    assert rolling.intrinsic < rolling.value < value


@pytest.mark.parametrize("terms", [SHORT_GAS, SHORT_STORE])
def test_a_backtest_pays_at_the_last_price(terms):
    terms = terms | {"rate": 0, "injection_cost": 0, "withdrawal_cost": 0} if "capacity" in terms else terms
    first = dt.date.fromisoformat(terms["valuation_date"])
    history = [[first + dt.timedelta(day), 28 + 4 * np.sin(day)] for day in range(25)]
    found = xlswing.backtest(history, *xlswing.from_terms(terms | {"rate": 0}))
    taken, prices = found.nominations, found.prices
    if "capacity" in terms:
        held = 3 + taken.cumsum()
        end = (held[-1] - 5) * prices[-1] * (0.9 if held[-1] > 5 else 1.02)
        assert found.cash.sum() == pytest.approx(end - taken @ prices - 0.03 * held[:-1].sum())
    else:
        assert taken.sum() < 30
        assert found.cash.sum() == pytest.approx(
            taken @ (prices - 31) - 0.05 * prices[-1] * (30 - taken.sum())
        )


def test_explain_pays_for_what_was_held():
    terms = FIRM_STORE | {"valuation_date": "2027-04-05"}
    found = xlswing.explain(terms, terms | {"valuation_date": "2027-04-06", "inventory": 4})
    assert found.causes["cash paid"] == pytest.approx(29.6 + 0.15 + 4 * 0.03)
    assert found.unexplained == found.causes["other terms"] == 0


def test_a_negative_price_rewards_a_shortfall():
    terms = {"payoff": "call", "strike": -11, "maturity": 1, "exercise": 2, "max_daily": 1, "min_total": 1}
    contract = xlswing.VolumeContract(**terms, shortfall_penalty="50% of spot")
    model = xlswing.MeanReverting(forward=-10, vol=5, reversion=1, rate=0, dynamics="normal")
    assert xlswing.intrinsic_value(contract, model) == pytest.approx(5)
    assert not any("strip" in bound.name for bound in xlswing.bounds(contract, model, paths=500))


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        (STORE | {"end_penalty": 5}, "end_penalty is 5: it needs end_inventory"),
        (FIRM_STORE | {"end_inventory": 10, "end_penalty": 5}, "end_inventory is 10.*allow 0 to 9"),
        (GAS | {"shortfall_penalty": "15%"}, "write a share as in 15% of spot"),
        (GAS | {"shortfall_penalty": "15% of strike"}, "a share such as 15% of spot"),
        (GAS | {"shortfall_penalty": "spot - 30"}, "added to spot in shortfall_penalty is -30"),
        (GAS | {"annual_min": 300, "annual_penalty": "spot", "make_up_limit": 9}, "with make_up_limit"),
        (GAS | {"payoff": np.sqrt}, "needs call or put"),
    ],
)
def test_refusals(terms, words):
    with pytest.raises(xlswing.SwingError, match=words):
        xlswing.from_terms(terms)
