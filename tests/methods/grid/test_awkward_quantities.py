"""Deals whose quantities share no step, against a linear programme and against a solver in layers."""

import dataclasses
import datetime as dt

import pytest

import xlswing
from tests.benchmarks.accuracy import against_layers, against_programme
from tests.brute_force.awkward_terms import FAMILIES, awkward_terms
from tests.brute_force.clause_terms import awkward_clause_terms
from tests.brute_force.dates import days_of_month
from xlswing.contracts.description import Request
from xlswing.methods.grid.general.accuracy import Grids, refine

MONTHS = [days_of_month(dt.date(2027 + (9 + n) // 12, (9 + n) % 12 + 1, 1)) for n in range(12)]


def gas_year(prices, least, most, **terms):
    """`least` and `most` give a month's limits from its number of days. A shortfall costs 2.5."""
    spans = [[days[0].isoformat(), days[-1].isoformat()] for days in MONTHS]
    limits = [[least(len(days)), most(len(days)), None, 2.5, None] for days in MONTHS]
    return {
        "valuation_date": "2027-09-15",
        "start": "2027-10-01",
        "maturity": "2028-09-30",
        "exercise": "daily",
        "payoff": "call",
        "model": "mean-reverting",
        "reversion": 6,
        "forward": [[*span, price] for span, price in zip(spans, prices, strict=True)],
        "period_limits": [[*span, *row] for span, row in zip(spans, limits, strict=True)],
        **terms,
    }


#: Each limit is within 5% of a whole number of days, so that even states all miss its kinks alike.
NEARLY_WHOLE = gas_year(
    [30.9, 31.7, 31.5, 33.7, 34.1, 30.9, 29.8, 29.7, 27.3, 26.8, 26.8, 27.9],
    lambda _: 47000,
    lambda _: 79000,
    **{"strike": 33, "max_daily": 2931, "min_total": 733000, "max_total": 802000, "rate": 0},
)


@pytest.mark.parametrize("vol", [0, 1e-5])
def test_penalised_months_under_a_total_with_no_vol(vol):
    result = xlswing.price(*xlswing.from_terms(NEARLY_WHOLE | {"vol": vol}))
    assert abs(result.value - -1692800) <= result.error <= 1e-4 * 1692800
    assert not result.warnings


def test_the_intrinsic_value_of_penalised_months_under_a_total():
    terms = gas_year(
        [29.314, 31.011, 32.896, 33.915, 33.384, 32.535, 30.452, 29.295, 27.084, 26.919, 27.146, 28.461],
        {29: 382664, 30: 395859, 31: 409055}.get,
        {29: 637773, 30: 659766, 31: 681758}.get,
        **{"strike": 32, "max_daily": 24000, "min_total": 6117347, "max_total": 6696885},
        **{"rate": 0.03, "vol": 0.6},
    )
    assert xlswing.intrinsic_value(*xlswing.from_terms(terms)) == pytest.approx(-7129604.65, abs=0.01)


@pytest.mark.parametrize("family", FAMILIES)
def test_prices_with_no_vol_are_those_of_a_linear_programme(family):
    found = against_programme(family, range(8 if family in ("stores", "years with banks") else 20))
    assert found.worst <= 1e-4 and found.covered >= 0.95 and not found.warned


@pytest.mark.parametrize(
    ("family", "seed"),
    [("months in a total", 8), ("mixed periods", 9), ("mixed periods", 22), ("years with banks", 12)],
)
def test_the_sweep_finds_the_same_plan_when_prices_hardly_move(family, seed):
    found = against_programme(family, [seed], vol=1e-7)
    assert found.worst <= 1e-4 and found.covered == 1 and not found.warned


@pytest.mark.parametrize(
    ("seed", "vol", "layered"),
    [(5, 0.6, -349336.8), (8, 0.6, -775102.2), (10, 0.3, -2595988.8), (12, 0.1, 1438107.3)],
)
def test_months_in_a_total_agree_with_the_solver_in_layers(seed, vol, layered):
    result = xlswing.price(*xlswing.from_terms(awkward_terms("months in a total", seed, vol)))
    assert abs(result.value - layered) <= result.error <= 1e-4 * abs(layered)


def test_plans_that_stop_on_the_ends_of_a_range_hide_no_kink():
    """Most take the least or most in the first half, and the value bends at 300,000, which fewer reach."""
    terms = {
        "valuation_date": "2027-01-01",
        "start": "2027-01-01",
        "maturity": "2027-12-31",
        "exercise": "daily",
    }
    terms |= {"payoff": "call", "strike": 30, "max_daily": 2931, "max_total": 700000}
    terms["period_limits"] = [["2027-01-01", "2027-06-30", 2e5, 4e5], ["2027-07-01", "2027-12-31", 2e5, 4e5]]
    terms |= {"model": "merton", "spot": 30, "vol": 0.3, "rate": 0.03}
    terms |= {"jump_rate": 3, "jump_mean": -0.05, "jump_vol": 0.1}
    result = xlswing.price(*xlswing.from_terms(terms))
    on_exact_states = 1365851
    assert abs(result.value - on_exact_states) <= result.error + 46 and not result.warnings


def test_a_short_deal_is_solved_in_layers_afresh():
    assert against_layers([8], days=3).covered == 1


@pytest.mark.parametrize("ratchet_style", ["linear", "step"])
@pytest.mark.parametrize("ending", [{"end_inventory": 0}, {}], ids=["emptied", "free"])
def test_the_last_day_of_a_store_is_exact(ratchet_style, ending):
    terms = {
        "valuation_date": "2028-03-31",
        "start": "2027-04-01",
        "maturity": "2028-03-31",
        "exercise": "daily",
    }
    terms |= {"capacity": 1e6, "inventory": 5000, "ratchet_style": ratchet_style}
    terms["ratchets"] = [[0, 10001, 8000], [500000, 8000, 14003], [1000000, 5000, 16000]]
    terms |= {"model": "mean-reverting", "forward": 30, "vol": 0.6, "reversion": 6, "rate": 0.03}
    result = xlswing.price(*xlswing.from_terms(terms | ending))
    assert result.value == pytest.approx(150000) and result.error <= 15 and not result.warnings


def allow_work(monkeypatch, work):
    for name in ("COMFORTABLE_WORK", "FURTHER_WORK", "LAST_WORK"):
        monkeypatch.setattr(f"xlswing.methods.grid.general.accuracy.{name}", work)


@pytest.mark.parametrize(
    ("terms", "work", "right"),
    [
        (awkward_terms("months in a total", 10, 0.3), 2e6, -2595988.8),
        (awkward_terms("months in a total", 12, 0.1), 2e6, 1438107.3),
        (NEARLY_WHOLE | {"vol": 1e-5}, 3e6, -1692800),
    ],
)
def test_the_error_covers_states_that_are_far_too_few(terms, work, right, monkeypatch):
    allow_work(monkeypatch, work)
    result = xlswing.price(*xlswing.from_terms(terms))
    assert result.warnings and abs(result.value - right) <= result.error < 0.03 * abs(right)


@pytest.mark.parametrize(
    ("family", "seed", "clauses"), [("stores", 1, "ramp cycles"), ("months in a total", 6, "ramp")]
)
def test_the_error_covers_an_intrinsic_value_that_stalls_under_a_ramp(family, seed, clauses, monkeypatch):
    deal = xlswing.from_terms(awkward_clause_terms(family, seed, clauses))
    planned = xlswing.intrinsic_value(*deal)
    allow_work(monkeypatch, 1.2e8)
    found = refine(Grids(*deal, certain=True))
    assert abs(found.value - planned) <= found.error


def test_a_tighter_tolerance_never_gives_a_larger_error(monkeypatch):
    """With so little work allowed that none of them can be met."""
    allow_work(monkeypatch, 4e7)
    deal = xlswing.from_terms(awkward_terms("mixed periods", 2, 0.6))
    loose, *tighter = (xlswing.price(*deal, tolerance=each) for each in (1e-4, 1e-5, 1e-6))
    assert loose.warnings
    assert all(result.error <= 1.001 * loose.error for result in tighter)


def test_a_subclass_with_its_own_description_is_not_planned_as_its_parent():
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class WithFee(xlswing.VolumeContract):
        def describe(self, request: Request):
            return xlswing.VolumeContract(**terms | {"strike": 28}).describe(request)

    terms = {"payoff": "call", "strike": 27, "maturity": 1, "exercise": 4, "max_daily": 1, "max_total": 2.5}
    model = xlswing.MeanReverting(forward=30, vol=0, reversion=4, rate=0)
    assert xlswing.intrinsic_value(WithFee(**terms), model) == pytest.approx(5)
    assert xlswing.price(WithFee(**terms), model).value == pytest.approx(5)
