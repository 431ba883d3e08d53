"""The new contract of docs/architecture.md is one file and one line of the registry, and gets
every result.
"""

import dataclasses
import json
import re
import subprocess
import sys

import numpy as np
import pytest

import xlswing
from tests.excel.harness.conversion import ROOT
from xlswing.contracts.description import Description, Options, reachable_choices

PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
(SOURCE,) = re.findall(r"^```python\n(# start_up\.py\n.*?)^```", PAGE, re.MULTILINE | re.DOTALL)
DATES, BLOCK, COST, STARTS, STRIKE, VOL, REVERSION, RATE = 12, 10, 25, 2, 30, 0.6, 4, 0.03
TIMES = np.arange(DATES) / 12
FORWARDS = np.array([31, 36, 33, 27, 26, 29, 35, 34, 28, 25, 32, 37.0])
CONTRACT = {"payoff": "call", "strike": STRIKE, "block": BLOCK, "start_cost": COST, "max_starts": STARTS}
TERMS = CONTRACT | {"model": "mean-reverting", "vol": VOL, "reversion": REVERSION, "rate": RATE}
# The vocabulary is collected on import, so the registry gets its line in a new process.
PROGRAM = """
import json, sys
from start_up import StartUpSwing
from xlswing.contracts.registry import CONTRACTS
CONTRACTS.append(StartUpSwing)
import swing_udfs
terms, calls = json.load(sys.stdin)
print(json.dumps({key: getattr(swing_udfs, name)(*terms, *more) for key, (name, *more) in calls.items()}))
"""


def brute_force(forwards=FORWARDS, vol=VOL, signs=(1,)):
    """The price, and today's prices with the advantage of running at each when off and when on."""
    factor = np.linspace(-1.6, 1.6, 1601) if vol else np.zeros(1)

    def variance(time):
        return vol**2 * (1 - np.exp(-2 * REVERSION * time)) / (2 * REVERSION)

    gaps = factor - factor[:, None] * np.exp(-REVERSION / 12)
    step = np.exp(-(gaps**2) / (2 * variance(1 / 12) or 1))
    step /= step.sum(axis=1, keepdims=True)
    values = np.zeros((STARTS + 1, 2, len(factor)))
    for time, forward in zip(TIMES[::-1], forwards[::-1], strict=True):
        prices, later = forward * np.exp(factor - variance(time) / 2), values @ step.T * np.exp(-RATE / 12)
        gain = np.max([sign * BLOCK * (prices - STRIKE) for sign in signs], axis=0)
        run = np.full(values.shape, -np.inf)
        run[:, 1], run[:-1, 0] = gain + later[:, 1], gain - COST + later[1:, 1]
        values = np.maximum(run, later[:, :1])
    return values[0, 0, len(factor) // 2], prices, (run - later[:, :1])[0]


def trigger(running):
    _, prices, advantages = brute_force()
    return np.interp(0, advantages[running], prices)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("contract")
    (folder / "start_up.py").write_text(SOURCE, encoding="utf-8")
    curve = np.column_stack([TIMES, FORWARDS]).tolist()
    terms = [list(TERMS.items()), "forward", curve, "exercise", TIMES[:, None].tolist()]
    names = (
        "report",
        "check",
        "greeks",
        "boundary",
        "profile",
        "deltas",
        "decision",
        "distribution",
        "bounds",
    )
    calls = {name: [f"SWING_{name.upper()}"] for name in names}
    calls |= {"lsm": ["SWING_REPORT", "method", "lsm"], "both": ["SWING_PRICE", "payoff", "both"]}
    calls |= {"fd": ["SWING_PRICE", "method", "fd"], "mixed": ["SWING_PRICE", "rights", 3]}
    calls |= {"currency": ["SWING_PRICE", "strike", "30 EUR/MWh", "start_cost", "25 GBP"]}
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM],
        input=json.dumps([terms, calls]),
        cwd=folder,
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def named(table):
    return {row[0]: row[1] for row in table}


def test_price_and_intrinsic_value(results):
    report = named(results["report"])
    assert (results["check"], report["method"]) == ("OK", "auto")
    assert report["price"] == pytest.approx(brute_force()[0], rel=1e-4)
    assert report["intrinsic"] == pytest.approx(brute_force(vol=0)[0], rel=1e-9)
    assert results["both"] == pytest.approx(brute_force(signs=(1, -1))[0], rel=1e-4)


def test_greeks_and_hedges(results):
    def slope(shift):
        return (brute_force(FORWARDS + 0.02 * shift)[0] - brute_force(FORWARDS - 0.02 * shift)[0]) / 0.04

    greeks, deltas = named(results["greeks"]), named(results["deltas"][1:])
    assert greeks["delta"] == pytest.approx(slope(1), rel=2e-3)
    # Today's trigger is just below the forward, and its kink is no part of delta or gamma.
    above = [brute_force(FORWARDS + shift)[0] for shift in (-0.1, 0.2, 0.5)]
    assert greeks["gamma"] == pytest.approx(np.diff(above, 2)[0] / 0.3**2, rel=0.05)
    vega = (brute_force(vol=VOL + 0.005)[0] - brute_force(vol=VOL - 0.005)[0]) / 0.01
    assert greeks["vega"] == pytest.approx(vega, rel=2e-3)
    assert deltas[6] == pytest.approx(slope(np.arange(DATES) == 6), rel=5e-3)


def test_boundary_and_decision(results):
    heading, today, *_, last = results["boundary"]
    assert heading == ["time", "0 running", "1 running"]
    assert today[1:] == pytest.approx([trigger(0), trigger(1)], rel=1e-3)
    assert last[1:] == pytest.approx([STRIKE + COST / BLOCK, STRIKE], rel=1e-3)
    decision = named(results["decision"])
    assert decision["trigger"] == pytest.approx(trigger(0), rel=1e-3)
    assert decision["volume"] == BLOCK * (FORWARDS[0] > trigger(0))


def test_profile_and_distribution(results):
    price, (_, volumes, cash) = brute_force()[0], np.array(results["profile"][1:]).T
    assert cash.sum() == pytest.approx(price, rel=1e-3)
    paths = {row[0]: np.array(row[1:]) for row in results["distribution"][1:]}
    assert (abs(paths["mean"] - [price, volumes.sum()]) < 4 * paths["standard error"]).all()


def test_simulation_and_bounds(results):
    price, report = brute_force()[0], named(results["lsm"])
    assert 0.99 * price < report["price"] < price + 4 * report["error"]
    bounds = {side: (value, error) for _, value, error, side in results["bounds"][1:]}
    assert 0.99 * price < bounds["lower"][0] < price + 4 * bounds["lower"][1]
    assert price - 4 * bounds["upper"][1] < bounds["upper"][0] < 1.03 * price


def test_what_it_cannot_take_is_refused(results):
    assert "not a swing with a start-up cost; use method auto or lsm" in results["fd"]
    assert "a swing with a start-up cost" in results["mixed"] and "leave one out" in results["mixed"]


def test_its_start_cost_enters_the_check_of_currencies(results):
    assert "start_cost" in results["currency"] and "one currency" in results["currency"]


EXPLAINED = """
import json, sys
from start_up import StartUpSwing
from xlswing.contracts.registry import CONTRACTS
CONTRACTS.append(StartUpSwing)
import xlswing
found = xlswing.explain(*json.load(sys.stdin))
print(json.dumps([found.profit, found.causes["cash paid"], found.unexplained, found.warnings]))
"""


@pytest.mark.parametrize("is_released", [False, True])
def test_explain_takes_its_cash_from_the_description(is_released, tmp_path):
    page = (ROOT / "tests" / "release" / "second" / "extending.md").read_text(encoding="utf-8")
    (released,) = re.findall(r"^```python\n(# start_up\.py\n.*?)^```", page, re.MULTILINE | re.DOTALL)
    (tmp_path / "start_up.py").write_text(released if is_released else SOURCE, encoding="utf-8")
    terms = TERMS | {
        "start": "2027-10-01",
        "maturity": "2027-10-10",
        "exercise": "daily",
        "forward": 40,
        "vol": 0,
        "rate": 0,
    }
    later = {"valuation_date": "2027-10-03"} | ({} if is_released else {"starts_made": 1, "running": 1})
    deals = json.dumps([terms | {"valuation_date": "2027-10-01"}, terms | later])
    done = subprocess.run(
        [sys.executable, "-c", EXPLAINED], input=deals, cwd=tmp_path, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr
    profit, paid, unexplained, warnings = json.loads(done.stdout)
    assert (paid, unexplained) == pytest.approx((COST - 2 * BLOCK * (40 - STRIKE), 0))
    # The released class cannot say that it is running, so its later value pays for a second start.
    assert profit == pytest.approx(-COST if is_released else 0, abs=1e-6)
    assert any("starts afresh" in warning for warning in warnings) == is_released


def plant(describe=None, **terms):
    names = {"__name__": __name__}
    exec(SOURCE, names)
    kind = type("Plant", (names["StartUpSwing"],), {"describe": describe} if describe else {})
    return kind(**CONTRACT | {"maturity": 1, "exercise": 3} | terms)


MODEL = xlswing.BlackScholes(spot=30, vol=0.3, rate=0.03)
FUNCTIONS = (xlswing.price, xlswing.intrinsic_value, xlswing.greeks, xlswing.bounds, xlswing.profile)
FUNCTIONS += (xlswing.decision, xlswing.distribution)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_continuous_exercise_is_refused(function):
    with pytest.raises(xlswing.SwingError, match="needs a last date and dates of exercise"):
        function(plant(exercise="continuous"), MODEL)


def test_no_method_takes_it_with_no_last_date():
    with pytest.raises(xlswing.SwingError, match="no other method prices these terms"):
        xlswing.price(plant(maturity="perpetual", exercise=None), MODEL)


def changed(change):
    def describe(self, request):
        found = reachable_choices(3, (0, 0), self.options, request)
        return dataclasses.replace(found, **change(found.steps))

    return describe


def with_options(options):
    return lambda self, request: reachable_choices(3, (0,), lambda date, states: options, request)


@pytest.mark.parametrize("method", ["auto", "lsm"])
@pytest.mark.parametrize(
    ("describe", "reason"),
    [
        (lambda self, request: Description((), (0,)), "has no steps: correct Plant.describe"),
        (changed(lambda steps: {"steps": steps[:2]}), "cover 2 dates, and the schedule has 3"),
        (changed(lambda steps: {"steps": steps[::2]}), "a step begins on date 2"),
        (changed(lambda steps: {"start": (0,)}), "start has 1 coordinates"),
        (
            changed(lambda s: {"steps": (*s[:2], dataclasses.replace(s[2], states=s[2].states[:, ::-1]))}),
            "distinct and sorted",
        ),
        (with_options(Options((0,), allowed=False)), "no choice is allowed on date 1 of 3"),
        (with_options(Options((0,), cash=np.nan)), "give finite numbers"),
        (with_options(Options((0, 0))), "each of the 1 coordinates"),
    ],
)
def test_a_faulty_description_is_refused(describe, reason, method):
    with pytest.raises(xlswing.SwingError, match=reason):
        xlswing.price(plant(describe), MODEL, method)
