"""Excel keeps one Python for days, so results are shared and nothing may pile up."""

import gc

import psutil
import pytest
import swing_udfs as udfs

from tests.excel.harness.calls import PUT, WINTER
from tests.reference import as_table
from tests.sheet_deals import DEALS, FORMULAS
from xlswing.excel.formulas import memory
from xlswing.excel.formulas.memory import BoundedCache
from xlswing.methods import auto
from xlswing.methods.grid import solution


@pytest.mark.parametrize(("setting", "expected"), [("1", 1), ("0", 3)])
def test_formulas_share_a_solve_however_the_terms_are_spelt(monkeypatch, setting, expected):
    solves, solve = [], auto.solve
    monkeypatch.setattr(auto, "solve", lambda *terms: solves.append(terms) or solve(*terms))
    monkeypatch.setenv("XLSWING_RESULT_CACHE", setting)
    assert udfs.SWING_PRICE(PUT, "vol", 0.3125) == udfs.SWING_PRICE(PUT, "Volatility", "31.25%")
    assert udfs.SWING_CHECK(PUT, "sigma", 0.3125) == "OK"
    assert len(solves) == expected


def test_a_sheet_solves_its_price_its_policy_and_its_triggers_once_each(monkeypatch):
    calls = []
    for name in ("refine", "policy_sweep", "trigger_sweep"):
        made = getattr(solution, name)
        monkeypatch.setattr(solution, name, lambda *terms, f=made: calls.append(f.__name__) or f(*terms))
    monkeypatch.setenv("XLSWING_RESULT_CACHE", "1")
    terms = as_table(DEALS["store"] | {"valuation_date": "2028-03-01", "inventory": 50_000, "position": -2})
    udfs.SWING_PRICE(*terms)
    assert calls == ["refine"]
    for name in (*FORMULAS, "SWING_VEGAS", "SWING_GREEKS"):
        assert not isinstance(getattr(udfs, name)(*terms), str)
    assert calls == ["refine", "trigger_sweep", "policy_sweep"]
    assert 0 < memory._SOLUTIONS.bytes <= memory._SOLUTION_BYTES


def test_a_caller_cannot_change_a_remembered_table():
    udfs.SWING_GREEKS(PUT)[0][1] = "changed"
    assert udfs.SWING_GREEKS(PUT)[0][1] < 0


def test_cells_that_python_finds_equal_are_told_apart():
    assert udfs.SWING_PRICE(PUT, "rights", 1) > 0
    assert udfs.SWING_PRICE(PUT, "rights", True).startswith("#SWING! rights is TRUE")


def test_the_cache_drops_the_least_recently_used_and_keeps_nothing_huge():
    cache = BoundedCache(30_000)
    for key in range(100):
        cache.get("busy", lambda: "first")
        cache.get(key, lambda: "first")
        assert cache.bytes <= 30_000
    cache.get("huge", lambda: [[0.0] * 1000])
    assert [cache.get(key, lambda: "again") for key in ("busy", 99, 0, "huge")] == ["first"] * 2 + [
        "again"
    ] * 2


def test_twenty_thousand_mixed_calls_leave_memory_flat():
    small = PUT, "exercise", 4, "rights", 2, "tolerance", 1e-2
    calls = [
        *[lambda x: udfs.SWING_PRICE(*small, "spot", 100 * x)] * 8,
        *[lambda x: udfs.SWING_PRICE(PUT, "vol", -x)] * 4,
        *[lambda x: udfs.SWING_CHECK(PUT, f"unknown {x}", f"{x} text")] * 2,
        lambda x: udfs.SWING_PRICE(*WINTER, "strike", f"{30 * x}"),
        lambda x: udfs.SWING_GREEKS(*small, "vol", 0.3 * x),
        lambda x: udfs.SWING_BOUNDARY(*small, "maturity", x),
        lambda x: udfs.SWING_REPORT(*small, "strike", 100 * x),
        lambda x: udfs.SWING_GRID("spot", [[90 * x, 99]], "rights", [[1, 2]], *small),
        lambda x: udfs.SWING_PROFILE(*WINTER, "vol", 0.5 * x),
    ]
    held = {}
    for number in range(20_001):
        calls[number % len(calls)](1 + number / 1e5)
        if number in (8_000, 20_000):  # by the first, the caches are full
            gc.collect()
            held[number] = psutil.Process().memory_info().rss
    assert held[20_000] - held[8_000] < 4e6
