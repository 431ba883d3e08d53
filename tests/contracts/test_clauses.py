"""Ramps and cycle limits, with the other clauses and in every result."""

import dataclasses
import datetime as dt
import re

import numpy as np
import pytest

import xlswing
from tests import brute_force
from tests.brute_force.clause_terms import awkward_clause_terms, whole_terms
from tests.brute_force.dates import days_of_month
from tests.excel.harness.conversion import ROOT
from xlswing.contracts.description import Request
from xlswing.methods.grid.general.accuracy import Grids
from xlswing.methods.grid.general.sweep import Program, Sweep

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def months(year, month, prices):
    firsts = (
        dt.date(year + (month - 1 + at) // 12, (month - 1 + at) % 12 + 1, 1) for at in range(len(prices))
    )
    return [[str(day), str(days_of_month(day)[-1]), price] for day, price in zip(firsts, prices, strict=True)]


MARKET = {"exercise": "daily", "model": "mean-reverting", "rate": 0.03}
GAS = MARKET | {
    "valuation_date": "2027-09-20",
    "start": "2027-10-01",
    "maturity": "2028-03-31",
    "payoff": "call",
}
GAS |= {"strike": 33, "max_daily": 4, "max_ramp": 1, "vol": 1.2, "reversion": 40}
GAS |= {"forward": months(2027, 10, [31.2, 33.4, 35.1, 36.0, 35.2, 32.9])}
STORE = MARKET | {
    "valuation_date": "2027-03-22",
    "start": "2027-04-01",
    "maturity": "2028-03-31",
    "capacity": 30,
}
STORE |= {"max_injection": 2, "max_withdrawal": 3, "injection_cost": 0.15, "withdrawal_cost": 0.1}
STORE |= {"end_inventory": 0, "max_cycles": 2, "vol": 0.7, "reversion": 12}
STORE |= {"forward": months(2027, 4, [29.6, 29.1, 28.9, 29, 29.2, 29.8, 31.2, 33.4, 35.1, 36, 35.4, 33])}
SHORT_GAS = GAS | {
    "maturity": "2027-10-12",
    "strike": 30,
    "min_total": 17,
    "max_total": 31,
    "last_quantity": 2,
}
SHORT_STORE = STORE | {"maturity": "2027-04-14", "capacity": 6, "max_cycles": 0.5, "vol": 2, "reversion": 90}


@pytest.mark.parametrize(
    ("terms", "right", "trust"),
    [
        (GAS, 1636.999, 1e-4),
        (
            GAS | {"maturity": "2027-11-30", "min_total": 120, "max_total": 180, "last_quantity": 2},
            229.3872,
            2e-4,
        ),
        (STORE, 502.2931, 1e-4),
    ],
)
def test_reference_prices(terms, right, trust):
    found = xlswing.price(*xlswing.from_terms(terms))
    assert found.value == pytest.approx(right, rel=trust) and not found.warnings


@pytest.mark.parametrize(
    ("family", "clauses", "seed", "parts"),
    [
        *(("nested limits", "ramp", seed, 4) for seed in (1, 2, 6, 10)),
        *(("contract years", "ramp", seed, 1) for seed in (0, 2)),
        ("month-ahead strikes", "ramp", 3, 1),
        *(("storage", "cycles", seed, 1) for seed in (0, 2, 3, 5, 9, 11)),
        ("storage", "ramp", 7, 2),
        ("storage", "ramp cycles", 3, 1),
    ],
)
def test_prices_are_those_of_a_search(family, clauses, seed, parts):
    terms = whole_terms(family, seed, clauses)
    found, right = xlswing.price(*xlswing.from_terms(terms)), brute_force.price_with_clauses(terms, parts)
    assert abs(found.value - right.value) <= found.error + right.error + 2e-5 * abs(right.value)
    assert found.error < 1e-3 * abs(right.value)


@pytest.mark.parametrize(
    ("family", "clauses", "seed"),
    [
        *(("stores", clauses, seed) for clauses in ("cycles", "ramp cycles") for seed in (0, 2)),
        *((family, "ramp", 1) for family in ("months in a total", "mixed periods")),
    ],
)
def test_awkward_quantities_at_certain_prices_are_a_linear_programme(family, clauses, seed):
    terms = awkward_clause_terms(family, seed, clauses)
    deal, right = xlswing.from_terms(terms), brute_force.programmed_value(terms)
    assert xlswing.price(*deal).value == pytest.approx(right)
    assert xlswing.profile(*deal).cash.sum() == pytest.approx(right)


@pytest.mark.parametrize(
    "terms",
    [
        SHORT_GAS | {"max_daily": 400, "max_ramp": 137, "min_total": 1733, "max_total": 3091},
        SHORT_STORE | {"max_injection": 1.7, "max_cycles": 0.77, "max_ramp": 1.3},
    ],
)
def test_awkward_states_come_near_the_linear_programme_from_below(terms):
    days = [dt.date.fromisoformat(terms["start"]) + dt.timedelta(day) for day in range(14)]
    terms = terms | {"vol": 0, "forward": [[str(day), str(day), 30 + 4 * np.sin(day.day)] for day in days]}
    contract, model = xlswing.from_terms(terms)
    program = Program(contract, contract.description(Request(2 if "strike" in terms else 0, 4e7)))
    value = Sweep(contract, program, Grids(contract, model, certain=True).lattice(0)).value
    assert 0.97 < value / brute_force.programmed_value(terms) < 1 + 1e-6


def test_the_hours_of_a_year_share_a_few_tables():
    battery = xlswing.StorageContract(
        **{"start": 0, "maturity": 8759 / 8760, "exercise": "hourly", "capacity": 4},
        **{"max_injection": 1, "max_withdrawal": 1, "max_cycles": 1, "cycle_period": "day"},
    )
    description = battery.description(Request())
    assert description.exact and len({step.options for step in description.steps}) < 10


@pytest.mark.parametrize("terms", [SHORT_GAS, SHORT_STORE])
def test_every_result_agrees_with_the_price(terms):
    deal = xlswing.from_terms(terms)
    price, flows = xlswing.price(*deal).value, xlswing.profile(*deal)
    assert flows.cash.sum() == pytest.approx(price, rel=2e-3)
    moved = ([[*row[:2], row[2] + shift] for row in terms["forward"]] for shift in (0.05, -0.05))
    up, down = (xlswing.price(*xlswing.from_terms(terms | {"forward": each})).value for each in moved)
    assert flows.forward_delta.sum() == pytest.approx((up - down) / 0.1, rel=0.01)
    assert xlswing.greeks(*deal)["delta"] == pytest.approx((up - down) / 0.1, rel=0.01)
    bounds = {bound.side: bound for bound in xlswing.bounds(*deal, paths=2000)}
    assert 0.97 * price < bounds["lower"].value < price + 4 * bounds["lower"].error
    assert price - 4 * bounds["upper"].error < bounds["upper"].value < 1.05 * price
    rolling = xlswing.rolling_intrinsic(*deal, paths=32)
    assert rolling.intrinsic == pytest.approx(brute_force.programmed_value(terms), abs=1e-6)
    assert rolling.intrinsic < rolling.value < price


@pytest.mark.parametrize("method", ["auto", "lsm"])
def test_no_path_breaks_a_limit(method):
    rows = [["2027-10-01", "2027-10-06", 7.7, 15.1], ["2027-10-07", "2027-10-12", 9.2, 19.3]]
    terms = SHORT_GAS | {"max_ramp": 1.37, "min_total": 20.3, "max_total": 30.9, "period_limits": rows}
    settings = {"method": method, "paths": 1000} | ({"tolerance": 1e-2} if method == "auto" else {})
    volume = xlswing.distribution(*xlswing.from_terms(terms), **settings).volume
    assert 20.3 - 1e-6 < volume.min() < volume.max() < 30.9 + 1e-6
    store = SHORT_STORE | {"max_injection": 1.7, "max_cycles": 0.77}
    assert xlswing.distribution(*xlswing.from_terms(store), **settings).volume.max() == pytest.approx(
        2 * 0.77 * 6
    )


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        (GAS | {"min_daily": 2}, "max_ramp is 1.*on 2027-10-01 is at most 1, but min_daily is 2"),
        (GAS | {"last_quantity": 7}, "last_quantity, 7.*at least 6, but max_daily is 4"),
        (
            SHORT_GAS | {"min_total": 48, "max_total": 48},
            "at most 47 is taken by 2027-10-12, and min_total is 48",
        ),
        (
            SHORT_STORE | {"inventory": 5},
            "max_cycles is 0.5.*at least 2 is in store on 2027-04-14.*end_inventory",
        ),
        (GAS | {"max_ramp": None, "last_quantity": 2}, "last_quantity is 2: it needs max_ramp"),
        (STORE | {"max_cycles": None, "cycle_period": "day"}, "it needs max_cycles"),
        (GAS | {"max_cycles": 1}, "is for a store"),
    ],
)
def test_limits_that_cannot_be_met_are_refused(terms, words):
    with pytest.raises(xlswing.SwingError, match=words):
        xlswing.from_terms({name: value for name, value in terms.items() if value is not None})


def test_limits_that_clash_only_together_are_refused():
    rows = [["2027-10-01", "2027-10-03", 11, 12], ["2027-10-04", "2027-10-06", 0, 1]]
    with pytest.raises(xlswing.SwingError, match=r"max_ramp of 1, no plan meets the limits from 2027-10-0"):
        xlswing.price(*xlswing.from_terms(SHORT_GAS | {"period_limits": rows}))


@pytest.mark.parametrize(
    ("terms", "today", "tomorrow", "cash"),
    [
        (SHORT_GAS, {"taken": 8, "last_quantity": 2}, {"taken": 9, "last_quantity": 1}, 31.2 - 30),
        (SHORT_STORE, {"inventory": 3, "withdrawn": 0}, {"inventory": 1, "withdrawn": 2}, 2 * (29.6 - 0.1)),
        (SHORT_STORE, {"inventory": 1, "withdrawn": 0}, {"inventory": 2, "withdrawn": 0}, -(29.6 + 0.15)),
    ],
)
def test_explain_follows_the_state_of_a_clause(terms, today, tomorrow, cash):
    day = terms["start"][:-2]
    before, after = (
        terms | today | {"valuation_date": day + "05"},
        terms | tomorrow | {"valuation_date": day + "06"},
    )
    found = xlswing.explain(before, after)
    assert found.causes["cash paid"] == pytest.approx(-cash)
    assert found.unexplained == found.causes["other terms"] == 0


@pytest.mark.parametrize(
    ("clause", "later", "cash", "is_stale"),
    [
        (
            {"max_cycles": 2, "withdrawn": 100},
            {"inventory": 480, "withdrawn": 300},
            120 * 30 - 80 * 0.1,
            False,
        ),
        ({"max_cycles": 2, "withdrawn": 100}, {"inventory": 500}, 100 * 30, True),
        (
            {"max_ramp": 61, "last_quantity": 0},
            {"inventory": 560, "valuation_date": "2027-10-26"},
            40 * 30,
            True,
        ),
    ],
)
def test_the_cash_that_is_explained_follows_the_inventory(clause, later, cash, is_stale):
    terms = MARKET | {"valuation_date": "2027-10-25", "start": "2027-10-01", "maturity": "2027-11-02"}
    terms |= {"capacity": 730, "inventory": 600, "max_injection": 83, "max_withdrawal": 127}
    terms |= {"injection_cost": 0.1, "forward": 30, "vol": 0.7, "reversion": 5, "tolerance": 0.01} | clause
    found = xlswing.explain(terms, terms | {"valuation_date": "2027-10-28"} | later)
    assert found.causes["cash paid"] == pytest.approx(-cash)
    assert any("up to date" in warning for warning in found.warnings) == is_stale


@pytest.mark.parametrize("terms", [SHORT_GAS, SHORT_STORE])
def test_a_backtest_keeps_to_the_clause(terms):
    first = dt.date.fromisoformat(terms["valuation_date"])
    history = [[first + dt.timedelta(day), 30 + 5 * np.sin(day)] for day in range(25)]
    taken = xlswing.backtest(history, *xlswing.from_terms(terms)).nominations
    if "max_ramp" in terms:
        assert abs(np.diff(taken, prepend=2)).max() == pytest.approx(1)
    else:
        assert np.maximum(-taken, 0).sum() == pytest.approx(3)


def test_the_manuals_clause_is_priced_as_a_search_prices_it():
    page, names = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8"), {"__name__": __name__}
    exec(re.search(r"^```python\n(# change_fee\.py\n.*?)^```", page, re.MULTILINE | re.DOTALL)[1], names)
    terms = {"payoff": "call", "strike": 30, "maturity": 1, "exercise": 6, "max_daily": 2}
    market = {"forward": 30, "vol": 0.6, "reversion": 4, "rate": 0.03}
    found = xlswing.price(
        names["SteadySupply"](**terms, change_fee=1.5, previous=2), xlswing.MeanReverting(**market)
    )
    right = brute_force.price_with_clauses(
        terms | market | {"model": "mean-reverting", "change_fee": 1.5, "previous": 2}
    )
    assert found.value == pytest.approx(right.value, rel=1e-4)


class _HigherStrike:
    def describe(self, request):
        kind = next(parent for parent in type(self).__mro__ if parent.__module__.startswith("xlswing"))
        terms = {field.name: getattr(self, field.name) for field in dataclasses.fields(self) if field.init}
        return kind(**terms | {"strike": 33}).describe(request)


@pytest.mark.parametrize(
    ("kind", "own"),
    [
        (xlswing.RightsContract, {"rights": 2}),
        (xlswing.VolumeContract, {"max_daily": 2, "max_total": 5}),
        (xlswing.VolumeContract, {"max_daily": 2, "max_total": 5, "max_ramp": 1}),
    ],
)
def test_a_subclass_is_priced_by_its_own_description_or_refused(kind, own):
    terms = {"payoff": "call", "maturity": 1, "exercise": 4} | own
    model = xlswing.BlackScholes(spot=35, vol=0.3, rate=0.03)
    changed, same = type("Changed", (_HigherStrike, kind), {})(**terms, strike=20), kind(**terms, strike=33)
    right = xlswing.price(same, model).value
    assert xlswing.price(changed, model).value == pytest.approx(right, rel=2e-4)
    assert xlswing.price(changed, model, "lsm", paths=4000).value == pytest.approx(right, rel=0.03)
    assert xlswing.intrinsic_value(changed, model) == pytest.approx(
        xlswing.intrinsic_value(same, model), rel=1e-4
    )
    assert all(
        bound.value == pytest.approx(right, rel=0.05) for bound in xlswing.bounds(changed, model, paths=2000)
    )
    for method in ("fem", "fd", "tree", "malliavin", "bsde"):
        with pytest.raises(xlswing.SwingError, match="use method auto or lsm"):
            xlswing.price(changed, model, method)
