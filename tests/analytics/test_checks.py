"""The checks in a report pass a right price, fail a wrong one, and claim no more than they show."""

import dataclasses

import pytest

from tests.reference import CASES
from xlswing.analytics.checks import AGREES, DISAGREES, NOT_MADE, Check, checks, overall_verdict
from xlswing.methods.grid.general.scenarios import scenarios_of
from xlswing.methods.registry import solve
from xlswing.methods.results import Valuation
from xlswing.terms import make_deal

#: Four dates, with forwards of 8, 14, 13 and 6.
MARKET = {"maturity": 1, "exercise": 4, "model": "mean-reverting", "vol": 0.4, "reversion": 3, "rate": 0}
MARKET |= {"forward": [[0, 0.3, 8], [0.3, 0.6, 14], [0.6, 0.8, 13], [0.8, 1.1, 6]], "paths": 2000}
CALL = MARKET | {"payoff": "call", "strike": 10}
STORE = MARKET | {"capacity": 3, "max_injection": 2, "max_withdrawal": 1}
PLANS = [
    (CALL | {"rights": 3}, 4 + 3),
    (CALL | {"rights": 3, "min_rights": 3}, 4 + 3 - 2),
    (CALL | {"rights": 3, "refraction": 0.3}, 4),
    (CALL | {"rights": "unlimited", "payoff": "both", "down_volume": 2}, 4 + 4 + 3 + 8),
    (CALL | {"max_daily": 2, "min_total": 5, "position": -2}, -2 * (8 + 6 - 2)),
    (CALL | {"max_daily": 2, "min_total": 5, "shortfall_penalty": 1.5}, 8 + 6 - 1.5),
    (STORE | {"injection_cost": 0.5}, 14 + 13 - 2 * 8.5),
]


def checked(terms, moved_by=1.0):
    deal = make_deal(terms)
    price = solve(deal.contract, deal.model, deal.settings)
    price = dataclasses.replace(price, value=price.value * moved_by)
    found = list(checks(deal.contract, deal.model, deal.with_every_setting().settings, price))
    return {check.name: check for check in found}, overall_verdict(found, price)


@pytest.mark.parametrize(("terms", "by_hand"), PLANS)
def test_the_programme_finds_the_best_plan_and_every_check_agrees(terms, by_hand):
    found, verdict = checked(terms)
    programme = found["Intrinsic value by linear programme"]
    assert (programme.value, programme.verdict) == (pytest.approx(by_hand), AGREES)
    assert verdict.startswith("OK") and {"lower", "upper"} <= {check.side for check in found.values()}


@pytest.mark.parametrize("moved_by", [0.9, 1.1])
@pytest.mark.parametrize("position", [1, -1])
def test_a_wrong_price_fails(moved_by, position):
    assert checked(STORE | {"position": position}, moved_by)[1].startswith("Failed")


def test_another_method_is_tried_where_one_applies():
    terms = CASES["put-20-dates"]["terms"] | {"paths": 2000}
    assert checked(terms)[0]["Price by finite differences"].verdict == AGREES
    assert checked(terms, 1.01)[0]["Price by finite differences"].verdict == DISAGREES
    assert checked(STORE)[0]["Another method"].verdict == NOT_MADE


def test_a_simulated_price_is_not_checked_by_itself():
    found, _ = checked(STORE | {"method": "lsm"})
    assert found["Lower bound: simulated policy"].verdict == NOT_MADE
    assert found["Price by the default grid"].side == "price"


def test_steps_in_the_ratchets_are_no_linear_programme():
    deal = make_deal(MARKET | {"capacity": 3, "ratchets": [[0, 2, 1], [2, 1, 2]], "ratchet_style": "step"})
    assert deal.contract.programmed_value(scenarios_of(deal.contract, deal.model, True)) is None


def test_loose_bounds_confirm_nothing():
    loose = [Check("low", AGREES, "", 99, 0, 100, "lower"), Check("high", AGREES, "", 150, 0, 100, "upper")]
    verdict = overall_verdict(loose, Valuation(100.0, 0.01, "auto"))
    assert verdict.startswith("Partly checked") and "and 50% above" in verdict
    assert overall_verdict([Check("any", NOT_MADE, "")], Valuation(100.0, 0.01, "auto")).startswith("Not")
