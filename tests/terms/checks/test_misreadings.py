"""A vol or a daily limit that is probably something else gets a warning."""

import itertools

import pytest

from tests.terms.checks.winter import deal, headed, terms
from tests.terms.samples import refused
from xlswing import from_terms


@pytest.mark.parametrize(
    "changes",
    [
        {"vol": [["Contract", "ATM implied vol"], ["Win-27", 0.55]]},
        *(
            {"vol": headed(heading, 0.55)}
            for heading in ("IV", "Impl. vol", "implied_vol", "ImpliedVolatility")
        ),
        *({"vol": headed(heading, 55)} for heading in ("Black-76 vol (%)", "ATM %")),
        {"vol": [["TTF implied volatilities", None], ["Win-27", 0.55]]},
        {"vol": [["Month", "Vol", "Type"], ["Win-27", 0.55, "Implied"]]},
        {"Vol (implied)": 0.55},
        {"Volatility (implied, %)": "55%"},
        {"Vol (implied)": 0.55, "model": "merton", "jump_rate": 1, "jump_mean": 0, "jump_vol": 0.2},
        {"Vol (implied)": [["Q4-27", 0.5], ["Q1-28", 0.6]], "model": "black-scholes"},
    ],
    ids=itertools.count(),
)
def test_an_implied_vol_that_is_not_the_models_gets_a_warning(changes):
    (warning,) = deal(changes).warnings
    assert warning.startswith("vol is labelled as implied")
    assert deal(changes).changed(shift={"vol": 0.1}).warnings == (warning,)
    with pytest.warns(UserWarning, match="labelled as implied"):
        from_terms(terms(changes))


@pytest.mark.parametrize(
    "changes",
    [
        {"Vol (implied)": 0.55, "model": "black-scholes"},
        {"vol": headed("ATM implied vol", 0.55), "reversion": 0},
        {"vol": headed("Spot vol (not implied)", 0.55)},
        {"vol": [["Month", "Vol", "Implied"], ["Win-27", 0.55, 0.3]]},
        {"vol": [["Delivery", "Vol (% p.a.)"], ["Win-27", 55]]},
    ],
    ids=itertools.count(),
)
def test_other_vols_stay_silent(changes):
    assert deal(changes).warnings == ()


@pytest.mark.parametrize("label", ["ATM implied volatility", "Vol implied", "IV"])
def test_an_implied_vol_is_not_pointed_to_vol(label):
    with refused("is not a term: did you mean implied_vol"):
        deal({label: 0.55})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"min_daily": 0.5, "min_total": 720000, "max_total": 900000}, "for 50% of max_daily, give 3000"),
        ({"min_daily": 0.8, "max_daily": 24}, "for 80% of max_daily, give 19.2"),
        ({"min_daily": 1}, "for 100% of max_daily, give 6000"),
        ({"min_daily": 50}, "for 50% of max_daily, give 3000"),
        ({"min_daily": 0.9, "max_daily": 1.1, "max_total": 900000}, "if it is 110% of a daily quantity"),
        ({"min_daily": 90, "max_daily": 110, "max_total": 900000}, "if it is 110% of a daily quantity"),
    ],
)
def test_a_daily_limit_that_looks_like_a_percentage(changes, message):
    (warning,) = deal(changes).warnings
    assert message in warning


@pytest.mark.parametrize(
    "changes",
    [
        *(
            {"min_daily": a, "max_daily": b}
            for a, b in [(0.5, 1), (0.9, 1.1), (1, 100), (0.5, 10), (10, 1000)]
        ),
        *({"min_daily": a, "max_daily": b} for a, b in [(0, 6000), (100, 6000), (50, 240), (500, 1e5)]),
        {"min_daily": "50 MWh"},
        {"max_daily": 1, "max_total": 1e6},
        {"max_daily": 100, "max_total": 20000},
    ],
    ids=itertools.count(),
)
def test_ordinary_daily_limits_stay_silent(changes):
    assert deal(changes).warnings == ()
