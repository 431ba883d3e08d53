"""An intrinsic value that is not within its tolerance says so, wherever it is shown."""

import warnings

import pytest
from swing_udfs import SWING_REPORT

import xlswing

STORE = {"valuation_date": "2027-10-28", "start": "2027-10-29", "maturity": "2027-11-04", "exercise": "daily"}
STORE |= {"capacity": 730, "inventory": 317, "end_inventory": 317, "max_ramp": 43.9, "last_quantity": 13}
STORE |= {"max_cycles": 0.3, "model": "mean-reverting", "vol": 0.5, "reversion": 5, "rate": 0.03}
STORE |= {"forward": [["Oct-27", 30.3], ["Nov-27", 33.1]]}
CONCAVE = STORE | {"ratchets": [[0, 83, 127], [730, 83, 127]]}
# A ramp keeps the inventory from where these rates differ, so the two stores are worth the same.
CONVEX = STORE | {"ratchets": [[0, 90, 127], [5, 83, 127], [730, 83, 127]]}
MISSED = "For the intrinsic value, tolerance 0.0001 was not met"


def test_python_warns_of_an_interpolated_value_but_not_of_an_exact_one():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        exact = xlswing.intrinsic_value(*xlswing.from_terms(CONCAVE))
    with pytest.warns(UserWarning, match=MISSED) as caught:
        sold = xlswing.solve(*xlswing.from_terms(CONVEX | {"position": -2})).intrinsic_value()
    assert caught[0].filename == __file__
    assert sold == pytest.approx(-2 * exact, rel=0.02)


def test_the_report_warns_of_it():
    rows = SWING_REPORT(CONVEX)
    assert MISSED in " ".join(text for name, text in rows if name.startswith("warnings"))


def test_rolling_intrinsic_and_a_backtest_say_what_their_plans_miss():
    deal = xlswing.from_terms(CONCAVE)
    history = [["2027-10-28", 30.3], ["2027-11-01", 33.1], ["2027-11-04", 33.1]]
    past = xlswing.backtest(history, *deal, tolerance=0.01)
    rolled = xlswing.rolling_intrinsic(*deal, tolerance=0.01, paths=128)
    said = f"miss {1 - past.intrinsic / rolled.intrinsic:.1%} of the intrinsic value"
    assert said in " ".join(past.notes) and said in " ".join(rolled.notes)
