"""One solution gives every result, and its tables agree with the price and with each other."""

import numpy as np
import pytest
import swing_udfs as udfs

import xlswing
from tests.reference import as_table
from tests.sheet_deals import DEALS
from xlswing.methods.grid import work
from xlswing.methods.grid.general import sweep
from xlswing.methods.grid.readout.paths import DrawnPaths, exercised, holder_at_start
from xlswing.methods.grid.solution import GridSolution
from xlswing.methods.holder import Holder

_STORE = {"capacity": 8, "inventory": 3, "max_injection": 1, "max_withdrawal": 1, "end_inventory": 0}
_STORE |= {"maturity": 1, "exercise": 24, "forward": 30, "rate": 0.03, "vol": 0.6, "reversion": 6}
ONE, TWO = _STORE | {"model": "mean-reverting"}, _STORE | {"model": "multi-factor", "long_vol": 0.2}
RATCHETS = DEALS["store"] | {"valuation_date": "2028-01-01", "inventory": 400_000}


def solved(terms, **settings):
    return xlswing.solve(*xlswing.from_terms(terms), **settings)


def test_results_are_those_of_the_functions_in_any_order():
    deal = xlswing.from_terms(RATCHETS | {"position": -2})
    solution = xlswing.solve(*deal, paths=1000)
    assert solution.distribution().cash == pytest.approx(xlswing.distribution(*deal, paths=1000).cash)
    assert solution.decision() == pytest.approx(xlswing.decision(*deal))
    assert solution.profile().cash == pytest.approx(xlswing.profile(*deal).cash)
    assert solution.price().value == pytest.approx(xlswing.price(*deal).value)
    assert sum(month.delta for month in solution.hedges()) == pytest.approx(
        solution.greeks()["delta"], rel=5e-3
    )


@pytest.mark.parametrize("terms", [RATCHETS, TWO, DEALS["step-store-last-week"]])
def test_the_cash_sums_to_the_price_within_the_tolerance(terms):
    solution = solved(terms)
    assert solution.profile().cash.sum() == pytest.approx(solution.price().value, rel=1e-4)


def test_a_policy_that_is_solved_again_in_stretches_is_the_one_that_is_kept(monkeypatch):
    kept = solved(RATCHETS).profile()
    monkeypatch.setattr(sweep, "KEPT_NUMBERS", 0)
    solution = solved(RATCHETS)
    for _ in range(2):
        assert solution.profile().bought == pytest.approx(kept.bought, rel=1e-9, abs=1e-6)
        assert solution.distribution().cash.mean() == pytest.approx(kept.cash.sum(), rel=5e-3)


@pytest.mark.parametrize("style", ["linear", "step"])
def test_the_short_search_earns_what_a_search_of_every_level_does(style):
    policy = GridSolution(*xlswing.from_terms(RATCHETS | {"ratchet_style": style}), 1e-3).policy

    def cash(holder):
        drawn = DrawnPaths(policy, [(np.random.default_rng(1), 1000)])
        return sum(day.cash.mean() for day in exercised(policy, holder, drawn.market, drawn.factors))

    short = holder_at_start(policy, 1000)
    assert cash(Holder(short.states)) == pytest.approx(cash(short), rel=2e-5)


def _inject_below(boundary):
    return boundary.high[0, :-9, 2:7]


def test_an_independent_long_factor_leaves_the_triggers_of_a_store_with_no_costs():
    # It scales every later price alike, so at its expected effect the store acts as on one factor.
    one, two = solved(ONE).boundary(), solved(TWO).boundary()
    assert np.isfinite(_inject_below(one)).all()
    assert _inject_below(two) == pytest.approx(_inject_below(one), rel=1e-3)
    assert not one.note and "expected values" in two.note
    assert "other factors at their expected values" in udfs.SWING_BOUNDARY(*as_table(TWO))[0][0]


def test_the_decision_on_several_factors_flips_where_the_short_factor_reaches_the_boundary():
    terms = TWO | {"start": 0, "correlation": 0.3, "injection_cost": 0.5}
    boundary = solved(terms).boundary()
    trigger = boundary.high[0, 0, boundary.states.tolist().index(3)]
    # The short factor's move fades along the curve.
    times = boundary.times
    curves = (30 * (trigger * bump / 30) ** np.exp(-6 * times) for bump in (0.997, 1.003))
    below, above = (
        solved(terms | {"forward": np.column_stack([times, curve]).tolist()}).decision().quantity
        for curve in curves
    )
    assert (below, above) == pytest.approx((1, 0))


@pytest.mark.parametrize(
    ("limits", "formula", "terms", "remedy"),
    [
        (["MOST_BUMP_WORK"], "SWING_GREEKS", {}, "give a larger tolerance"),
        (["MOST_PATH_WORK"], "SWING_DISTRIBUTION", {"paths": 5000}, "give at most 2,000"),
        (["MOST_REPLAYED_NUMBERS"], "SWING_DELTAS", {}, "use fewer dates"),
    ],
)
def test_a_table_counts_its_work_before_it_starts(monkeypatch, limits, formula, terms, remedy):
    monkeypatch.setenv("XLSWING_RESULT_CACHE", "0")
    for limit in limits:
        monkeypatch.setattr(work, limit, 1.0)
    assert remedy in getattr(udfs, formula)(*as_table(ONE | terms))
