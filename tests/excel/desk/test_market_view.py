"""The status and the chart above a market."""

import threading

import numpy as np
import pytest

from tests.excel.desk.cells import CURVE, TTF, deal_cells
from xlswing.analytics.price_range import price_percentiles
from xlswing.excel import names
from xlswing.excel.desk import market_view
from xlswing.excel.inputs.markets import WIDTH
from xlswing.excel.inputs.placed import Placed
from xlswing.terms import MODELS, make_deal

OWN_TERMS = {
    "black-scholes": {},
    "mean-reverting": {"reversion": 6, "dynamics": "normal", "vol": 12},
    "multi-factor": {
        "reversion": 6,
        "long_vol": 0.2,
        "correlation": 0.3,
        "season_vol": 0.1,
        "season_shift": 0.7,
    },
    "spike": {"reversion": 6, "spike_rate": 20, "spike_mean": 0.4, "spike_reversion": 100},
    "merton": {"jump_rate": 2, "jump_mean": -0.1, "jump_vol": 0.2},
    "kou": {"jump_rate": 3, "up_probability": 0.3, "up_decay": 8, "down_decay": 5},
    "poisson": {"jump_rate": 2, "jump_size": -0.2},
    "cgmy": {"vol": 0, "cgmy_c": 1, "cgmy_g": 5, "cgmy_m": 8, "cgmy_y": 0.5},
}


def cells_of(terms=TTF, curve=CURVE, name="TTF", others=()):
    table = deal_cells({}, markets=[(name, terms, curve)])
    own = {names.MARKET_BLOCK: table(names.MARKETS).part(width=WIDTH)}
    own[names.MARKET_NAMES] = Placed([[each] for each in (name, *others)])
    return lambda wanted: own[wanted] if wanted in own else table(wanted)


def drawn(view):
    """[P10, forward or P90; point] in prices."""
    low, next_up = map(float, view.fields[3:6:2])
    heights = np.array(view.fields[15:], object).reshape(-1, 4)[:, 1:].T
    return low + (next_up - low) * np.where(heights == "", "nan", heights).astype(float)


@pytest.mark.parametrize("name", MODELS)
def test_the_range_holds_four_in_five_simulated_prices(name):
    terms = {"model": name, "forward": 30, "vol": 0.3, "rate": 0.03} | OWN_TERMS[name]
    model = make_deal(
        terms | {"payoff": "call", "strike": 30, "maturity": 2, "exercise": 4, "rights": 1}
    ).model
    times, count = np.array([0.05, 1.5]), 40_000
    for time, ends in zip(times, price_percentiles(model, times, np.full(2, 30), (0.1, 0.9)).T, strict=True):
        state = model.advance(np.zeros((model.factors, count)), 0.0, time, np.random.default_rng(2))
        assert (model.prices(state, time)[:, None] < ends).mean(axis=0) == pytest.approx(
            [0.1, 0.9], abs=0.006
        )
    assert market_view.view(cells_of({key: terms[key] for key in terms if key != "forward"})).status == "OK"


def test_the_chart_spans_the_curve():
    view = market_view.view(cells_of())
    assert (view.status, view.fields[15], view.fields[-4]) == ("OK", "01-Oct-27", "31-Dec-29")
    spread = 0.6 / 12**0.5
    last = 30 * np.exp([-1.28155 * spread - spread**2 / 2, 0, 1.28155 * spread - spread**2 / 2])
    assert pytest.approx(np.array([[31.2] * 3, last]), abs=0.002) == drawn(view)[:, [0, -1]].T


def test_the_range_follows_quotes_and_ends_with_them():
    curve = [[*row, 0.4] for row in CURVE[:4]] + CURVE[4:]
    view = market_view.view(cells_of({"model": "black-scholes", "rate": 0.03}, curve))
    low, forward, high = drawn(view)
    years = round(822 * 30 / 71) / 365
    assert view.status == "OK" and np.log(high / low)[30] == pytest.approx(
        2.5631 * 0.4 * years**0.5, rel=2e-3
    )
    assert np.isnan(high[-1]) and forward[-1] == pytest.approx(30, abs=0.002)


@pytest.mark.parametrize(
    ("cells", "status"),
    [
        (cells_of(TTF | {"vol": "abc"}), "Refused. Row 25: vol"),
        (cells_of(curve=[*CURVE[:2], ["Dec-27", "x"], *CURVE[3:]]), "row 23"),
        (cells_of(curve=[]), "Refused. forward is not given"),
        (cells_of(curve=[["Cal-20", 30]]), "Refused. Column F: forward"),
        (cells_of(name=None), "Refused. Row 20: name this market"),
        (cells_of(others=["ttf"]), "Refused. Row 20: two markets"),
        (cells_of(curve=[CURVE[0], *CURVE[2:]]), "Warning. Column F: forward has a gap from 2027-11-01"),
        (cells_of(curve=[[*row, 0.4] for row in CURVE]), "Warning. Row 25: vol is ignored"),
    ],
)
def test_a_fault_is_placed(cells, status):
    view = market_view.view(cells)
    assert status in view.status and bool(view.fields) == status.startswith("Warning")


def test_an_unused_block_shows_nothing():
    assert market_view.view(cells_of({"model": None}, [], None)) == ("", ())


def test_an_edit_does_not_wait_for_a_slow_market(monkeypatch):
    ended = threading.Event()
    monkeypatch.setattr(market_view, "view", lambda _: ended.wait(60))
    assert market_view.live_view(cells_of())[market_view.FIELDS * market_view.FIELD_WIDTH :].startswith(
        "Stale"
    )
    ended.set()
