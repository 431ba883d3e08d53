"""Rights in bundles, against the same rights counted one by one."""

import numpy as np
import pytest

import xlswing
from xlswing.methods.grid.counting import levels

_CALLS = {"payoff": "call", "strike": 50, "maturity": 0.25, "exercise": 1500, "rights": 400}
_CALLS |= {"model": "mean-reverting", "forward": 50, "vol": 1.4, "reversion": 28, "rate": 0.03}
DEALS = {
    "at the money": _CALLS,
    "both sides, with a wait": _CALLS | {"payoff": "both", "refraction": 0.0003},
    "a steep curve": _CALLS | {"vol": 0.2, "forward": [[k / 24, 50 + 10 * (-1) ** k + k] for k in range(7)]},
}


@pytest.fixture
def both(monkeypatch):
    """Calls a function as usual, and then as if counting each right were too much."""

    def call(function, name, **settings):
        deal = xlswing.from_terms(DEALS[name])
        counted = function(*deal, **settings)
        with monkeypatch.context() as patch:
            patch.setattr(levels, "MOST_OPERATIONS", 0)
            patch.setattr("xlswing.methods.grid.counting.refinement.FURTHER_OPERATIONS", 0)
            return counted, function(*deal, **settings)

    return call


@pytest.mark.parametrize("name", DEALS)
def test_the_error_covers_what_bundles_miss(both, name):
    counted, bundled = both(xlswing.price, name, tolerance=1e-3)
    assert 0 < abs(bundled.value - counted.value) <= bundled.error < 0.01 * counted.value
    assert bool(bundled.warnings) == (bundled.error > 1e-3 * bundled.value)
    assert name != "at the money" or not bundled.warnings


def test_their_tables_are_those_of_counted_rights(both):
    name = "both sides, with a wait"
    counted, bundled = both(xlswing.profile, name)
    assert bundled.cash.sum() == pytest.approx(counted.cash.sum(), rel=0.01)
    assert np.sum(bundled.bought + bundled.sold) == pytest.approx(
        np.sum(counted.bought + counted.sold), rel=0.02
    )
    counted, bundled = both(xlswing.decision, name)
    assert bundled.trigger == pytest.approx(counted.trigger, rel=2e-3)
    assert bundled.fixed_curve_trigger == pytest.approx(counted.fixed_curve_trigger, rel=2e-3)
    counted, bundled = both(xlswing.distribution, name, paths=500)
    assert bundled.volume.max() == 400
    assert bundled.cash.mean() == pytest.approx(counted.cash.mean(), rel=5e-3)
