"""What each formula puts in the cells."""

import datetime as dt
import itertools
import types

import numpy as np
import pytest
import swing_udfs as udfs

from tests.excel.harness.calls import PUT, PUT_PRICE, WINTER
from tests.reference import CASES, as_table
from xlswing.methods import registry

BY_RIGHTS = CASES["put-five-rights"]["by_rights"]


def named(rows):
    return {row[0]: row[1] for row in rows}


@pytest.mark.parametrize("name", CASES)
def test_reference_prices(name):
    assert udfs.SWING_PRICE(*as_table(CASES[name]["terms"])) == pytest.approx(CASES[name]["price"], rel=1e-4)


def test_the_report_explains_the_price():
    report = named(udfs.SWING_REPORT(PUT, "rights", 4, "spot", 100, "reversion", 3, "paths", 1000))
    assert report["price"] == pytest.approx(BY_RIGHTS[3], abs=report["error"])
    assert report["one more right"] == pytest.approx(BY_RIGHTS[4] - BY_RIGHTS[3], rel=1e-3)
    assert (report["method"], report["intrinsic"], report["extrinsic"]) == ("auto", 0, report["price"])
    assert (report["ignored"], report["warnings"]) == ("reversion, paths", "none")
    assert "yield = 0" in report["defaults used"]


def test_check_says_ok_warns_or_refuses():
    assert udfs.SWING_CHECK(PUT) == "OK"
    assert udfs.SWING_CHECK(PUT, "refraction", 3).startswith("Warning: refraction")
    assert udfs.SWING_CHECK(PUT, "vol", 30) == udfs.SWING_PRICE(PUT, "vol", 30)
    assert udfs.SWING_CHECK(PUT, "vol", 30).startswith("#SWING! vol is 30")


def test_a_method_that_cannot_price_the_terms_names_those_that_can():
    assert "use method auto or lsm" in udfs.SWING_PRICE(*WINTER, "method", "tree")


def test_greeks_come_with_units():
    rows = udfs.SWING_GREEKS(PUT)
    assert [row[0] for row in rows[:5]] == ["delta", "gamma", "vega", "theta", "rho"]
    assert rows[0][1:] == [pytest.approx(-2.043568, rel=2e-3), "per 1.00 of spot"]
    assert udfs.SWING_GREEKS(*WINTER)[0][2] == "per 1.00 of forward"


def test_a_boundary_has_a_row_per_time_and_a_column_per_right():
    header, *rows = udfs.SWING_BOUNDARY(PUT)
    assert header == ["time", "1 right", "2 rights", "3 rights", "4 rights", "5 rights"]
    assert rows[0] == pytest.approx([0, 69.123, 71.389, 73.304, 75.084, 76.824], rel=1e-3)
    assert rows[-1] == pytest.approx([1, *[100] * 5], rel=1e-3)


def test_a_boundary_says_always_and_never():
    call = PUT, "payoff", "call", "exercise", 4, "refraction", 0
    assert udfs.SWING_BOUNDARY(*call, "rights", 1)[1] == [0.25, "never"]
    assert udfs.SWING_BOUNDARY(*call, "rights", 4, "min_rights", 4)[1][-1] == "always"


def test_each_side_of_a_swing_has_its_boundary():
    both = *as_table(CASES["up-and-down-swing"]["terms"]), "exercise", 12, "rights", 2, "reversion", 4
    up, down = (udfs.SWING_BOUNDARY(*both, "side", side) for side in ("up", "down"))
    assert (up[0][1], down[0][1]) == ("1 right, up", "1 right, down")
    assert down[6][1] < 7 < up[6][1]
    assert "leave it out" in udfs.SWING_BOUNDARY(PUT, "side", "up")


def test_spot_by_rights_is_one_solve(monkeypatch):
    solves, solve = [], registry.solve
    monkeypatch.setattr(registry, "solve", lambda *terms: solves.append(terms) or solve(*terms))
    grid = udfs.SWING_GRID("Spot", [[91], [100]], "rights", [[1, 2, 3, 4, 5]], PUT)
    assert len(solves) == 1
    assert grid[1] == pytest.approx(BY_RIGHTS, rel=1e-4)
    turned = udfs.SWING_GRID("rights", [[1, 2, 3, 4, 5]], "spot", [[91], [100]], PUT)
    assert np.transpose(turned).tolist() == grid


@pytest.mark.parametrize("terms", [(), ("rights_used", 1, "last_exercise", -0.05), ("min_rights", 1)])
@pytest.mark.parametrize(("name", "values"), [("spot", [85, 110]), ("vol", [0.2, 0.4])])
def test_a_grid_holds_what_single_prices_give(name, values, terms):
    grid = udfs.SWING_GRID(name, [values], "rights", [[1, 3, 40]], PUT, *terms)
    singles = [[udfs.SWING_PRICE(PUT, *terms, name, v, "rights", k) for k in (1, 3, 40)] for v in values]
    assert np.array(grid) == pytest.approx(np.array(singles), rel=2e-4, abs=1e-4)


@pytest.mark.parametrize(
    ("axes", "reason"),
    [
        (("spot", [[90]], "spot", [[100]]), "the rows vary that already"),
        (("spot", [[90, -1]], "rights", [[1]]), "at spot -1 and rights 1"),
        (("reversion", [[1, 2]], "rights", [[1]]), "reversion is not used"),
        (("spot", [[1, 2], [3, 4]], "rights", [[1]]), "one row or one column"),
    ],
)
def test_a_grid_that_would_mislead_is_refused(axes, reason):
    assert reason in udfs.SWING_GRID(*axes, PUT)


def test_a_starter_table_prices_once_it_is_filled_in():
    given = CASES["kou"]["terms"]
    table = [[name, given.get(name, default), *rest] for name, default, *rest in udfs.SWING_TERMS("kou")]
    assert udfs.SWING_PRICE(table) == pytest.approx(CASES["kou"]["price"], rel=1e-4)
    assert "reversion" in named(udfs.SWING_TERMS()) and "reversion" not in named(table)


def test_a_profile_sums_to_the_price_by_date_or_by_month():
    (heading, *days), (_, *months) = (udfs.SWING_PROFILE(*WINTER, "by", by) for by in ("date", "month"))
    assert heading == ["date", "volume", "cash flow"]
    assert [row[0] for row in months] == [dt.datetime(2027, 10, 1), dt.datetime(2027, 11, 1)]
    for rows in (days, months):
        assert sum(row[2] for row in rows) == pytest.approx(udfs.SWING_PRICE(*WINTER), rel=1e-4)
        assert 300 < sum(row[1] for row in rows) < 600


def test_the_hedge_of_a_swap_is_its_volume_sold_forward():
    _, *months = udfs.SWING_DELTAS(*WINTER, "min_daily", 100, "max_total", 900)
    assert [row[2] for row in months] == pytest.approx([-500, -400])
    assert 0.99 * 400 < months[1][1] < 400


def test_a_decision_is_for_today_or_says_when_the_next_is():
    today = named(udfs.SWING_DECISION(PUT, "spot", 70))
    assert (today["action"], today["volume"]) == ("sell", 1)
    assert today["trigger"] == pytest.approx(76.824, rel=1e-3)
    later = named(udfs.SWING_DECISION(PUT, "exercise", 4))
    assert (later["action"], later["volume"], later["next time"]) == ("no exercise today", 0, 0.25)


@pytest.mark.parametrize("method", ["auto", "fd", "tree"])
def test_rights_that_can_be_used_at_once_are_decided_one_by_one(method):
    found = dict(udfs.SWING_DECISION(PUT, "refraction", 0, "min_rights", 2, "spot", 110, "method", method))
    assert (found["action"], found["volume"]) == ("sell", 2)
    assert found["trigger"] == pytest.approx(69.1, rel=0.02)


def test_a_volume_boundary_is_the_decision_of_a_later_day_with_that_much_taken():
    terms = CASES["gas-31-days"]["terms"] | {"forward": None, "spot": 20, "log_level": 3, "min_daily": 2}
    terms["min_total"] = 31 * 2 + 20 * 4
    header, *rows = udfs.SWING_BOUNDARY(terms)
    taken = 12 * 2 + 32
    later = terms | {"exercise": 19, "start": 0, "maturity": 18 / 365}
    later |= {"min_total": terms["min_total"] - taken, "max_total": terms["max_total"] - taken}
    decision = dict(udfs.SWING_DECISION(later))
    assert rows[12][header.index("32 taken above min_daily")] == pytest.approx(decision["trigger"], rel=1e-3)
    assert decision["volume"] in (2, 6)


def test_a_distribution_centres_on_the_price():
    cash = named(udfs.SWING_DISTRIBUTION(*WINTER)[1:])
    assert cash["mean"] == pytest.approx(udfs.SWING_PRICE(*WINTER), abs=4 * cash["standard error"])
    assert cash["P1"] < cash["P25"] < cash["P50"] < cash["P75"] < cash["P99"]


def test_an_implied_term_need_not_be_given():
    table = [row for row in PUT if row[0] != "vol"]
    assert udfs.SWING_IMPLIED("vol", PUT_PRICE, table) == pytest.approx(0.3, rel=1e-4)


def test_compare_lists_every_method_that_applies():
    _, *rows = udfs.SWING_COMPARE(PUT, "exercise", 10, "rights", 2, "paths", 20_000)
    assert [row[0] for row in rows][:6] == ["auto", "fem", "fd", "tree", "lsm", "malliavin"]
    assert [row[1] for row in rows[:6]] == pytest.approx([rows[0][1]] * 6, rel=0.03)


@pytest.mark.parametrize("formula", [udfs.SWING_DISTRIBUTION, udfs.SWING_BOUNDS])
def test_formulas_that_simulate_read_paths_and_seed_whatever_the_method(formula):
    first, again, other = (formula(*WINTER, "paths", 2000, "seed", seed) for seed in (1, "1", 2))
    assert first == again != other
    assert formula(*WINTER, "paths", 5).startswith("#SWING! paths is 5")


def test_a_run_of_prices_that_would_take_minutes_is_refused(monkeypatch):
    clock = itertools.count(step=20.0)
    monkeypatch.setattr("xlswing.core.limits.time", types.SimpleNamespace(monotonic=lambda: next(clock)))
    terms = PUT, "exercise", 3, "method", "tree"
    assert "would take minutes" in udfs.SWING_GRID("vol", [[0.1, 0.2, 0.3]], "rate", [[0, 0.1]], *terms)
    assert "would take minutes" in udfs.SWING_GREEKS(*terms)
    assert "would take minutes" in udfs.SWING_IMPLIED("vol", 30, *terms)


def test_the_released_terms_keep_their_rows():
    names = [row[0] for row in udfs.SWING_TERMS()]
    places = {
        "payoff": 1,
        "rights": 8,
        "taken": 23,
        "model": 24,
        "vol": 27,
        "season_vol": 53,
        "bsde_intensity": 64,
    }
    assert {name: names.index(name) for name in places} == places
    assert {"capacity", "payment_day", "dcq", "implied_vol"} <= set(names[65:])
    assert [row[0] for row in udfs.SWING_TERMS("black-scholes")][24:31] == names[24:30] + names[54:55]
