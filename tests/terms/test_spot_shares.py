"""Prices that are written as a share of spot."""

import pytest

from xlswing.terms import read_deal

DEAL = {"payoff": "call", "strike": 30, "maturity": 1, "exercise": 4, "max_daily": 2, "min_total": 5}
DEAL |= {"model": "black-scholes", "spot": 30, "vol": 0.3, "rate": 0}


@pytest.mark.parametrize(
    ("arguments", "read"),
    [
        (["shortfall_penalty", "Spot price"], "spot"),
        (["shortfall_penalty", "12,5 % of the spot"], "12.5% of spot"),
        (["shortfall_penalty", "1.1 x spot"], "110% of spot"),
        (["shortfall_penalty", "spot + 10%"], "110% of spot"),
        (["shortfall_penalty", "spot+2"], "spot + 2"),
        (["shortfall_penalty", "0% of spot"], 0),
        (["Shortfall penalty (% of spot)", 15], "15% of spot"),
        ([[["shortfall_penalty", 0.15, "% of spot"]]], "15% of spot"),
        ([[["shortfall_penalty", 2, "about 7% of spot"]]], 2),
        ([[["shortfall_penalty", "spot"]]], "spot"),
        ([[["shortfall_penalty", "spot", "strike"], [2, 31, 29]]], 2),
        ([[["shortfall_penalty", "spot"], [2, 31]]], 2),
    ],
)
def test_spellings(arguments, read):
    assert read_deal(DEAL, *arguments).contract.shortfall_penalty == read


@pytest.mark.parametrize(
    "rows",
    [
        [[0.2, 0.6, 1, 3, None, "15% of spot"]],
        [["From", "To", "Min", "Max", "Shortfall penalty (% of spot)"], [0.2, 0.6, 1, 3, 15]],
    ],
)
def test_a_period_has_such_a_penalty(rows):
    assert read_deal(DEAL, "period_limits", rows).contract.period_limits[0][5] == "15% of spot"


def test_an_end_value_that_looks_like_a_share_gets_a_warning():
    store = {"capacity": 4, "max_injection": 1, "max_withdrawal": 1, "maturity": 1, "exercise": 4}
    store |= {
        "model": "mean-reverting",
        "reversion": 9,
        "forward": 30,
        "vol": 0.3,
        "rate": 0,
        "end_value": 0.9,
    }
    assert "write 90% of spot" in read_deal(store).warnings[0]
    assert not read_deal(store, "forward", 3).warnings


def test_a_scenario_scales_the_whole_price_and_adds_an_amount():
    deal = read_deal(DEAL, "shortfall_penalty", "15% of spot + 1")
    moved = deal.changed(shift={"shortfall_penalty": 0.5}, scale={"shortfall_penalty": 2})
    assert moved.contract.shortfall_penalty == "30% of spot + 2.5"
