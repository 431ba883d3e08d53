"""A multi-factor model with one live factor is priced on the grid, and so is all that reprices it."""

import pytest

import xlswing

TERMS = {"payoff": "call", "strike": 20, "maturity": 1, "rights": 2, "refraction": 0.1}
TERMS |= {"exercise": "continuous", "forward": 20, "vol": 0.6, "reversion": 5, "rate": 0.03}
ONE_FACTOR, IDLE = TERMS | {"model": "mean-reverting"}, TERMS | {"model": "multi-factor", "long_vol": 0}


def price(terms):
    return xlswing.price(*xlswing.from_terms(terms)).value


@pytest.mark.parametrize("term", ["vol", "strike"])
def test_its_own_price_implies_its_own_term(term):
    found = xlswing.implied(term, price(ONE_FACTOR), *xlswing.from_terms(IDLE))
    assert found == pytest.approx(TERMS[term], rel=1e-4)


def test_a_change_is_explained_between_its_two_prices():
    found = xlswing.explain(IDLE, IDLE | {"forward": 21})
    assert found.profit == pytest.approx(price(ONE_FACTOR | {"forward": 21}) - price(ONE_FACTOR), rel=1e-6)
