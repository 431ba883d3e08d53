"""The lines on a deal's charts, against the boundary table, today's decision and a simulation by hand."""

import datetime as dt

import numpy as np
import pytest

from xlswing.analytics import exercise
from xlswing.excel.desk import deal_charts
from xlswing.excel.formulas.memory import shared
from xlswing.terms import make_deal

TODAY, LAST = dt.date(2027, 10, 1), dt.date(2027, 11, 30)
MARKET = {"model": "mean-reverting", "forward": 30, "vol": 0.6, "reversion": 6, "rate": 0.03}
DATES = MARKET | {"valuation_date": TODAY, "start": TODAY, "maturity": LAST, "exercise": "daily"}
SWING = DATES | {"payoff": "call", "strike": 30, "max_daily": 10, "min_total": 250, "max_total": 400}
STORE = DATES | {"capacity": 200, "inventory": 100, "max_injection": 10, "max_withdrawal": 10}
STORE |= {"injection_cost": 0.3}
RIGHTS = DATES | {"payoff": "put", "strike": 30, "rights": 12}


def charted(terms):
    deal = make_deal(terms)
    rights = "rights" in terms and shared(exercise.boundary, deal)
    titles, *rows = deal_charts.lines(deal, rights or None)
    cells = np.array([[np.nan if cell == "" else cell for cell in row[1:]] for row in rows])
    return dict(zip(titles[1:], cells.T, strict=True))


def test_a_store_has_the_triggers_of_its_boundary_at_the_expected_inventory():
    found, table = charted(STORE), shared(exercise.boundary, make_deal(STORE))
    before = np.append(100, found["expected"])
    for date in range(0, 50, 7):
        # The value is linear between whole days' volumes, so a level between two has their step's worth.
        below = table.states.searchsorted(before[date] + 1e-9) - 1
        assert found["inject below"][date] == pytest.approx(table.high[0, date, below], rel=2e-3)
        above = table.states.searchsorted(before[date] - 1e-9)
        assert found["withdraw above"][date] == pytest.approx(table.low[1, date, above], rel=2e-3)


@pytest.mark.parametrize("more", [{}, {"refraction": "2d"}, {"position": -2}])
def test_rights_agree_with_a_simulation_by_hand(more):
    found, table = charted(RIGHTS | more), shared(exercise.boundary, make_deal(RIGHTS | more))
    random, decay, wait = np.random.default_rng(1), np.exp(-6 / 365), 2 if "refraction" in more else 1
    factor, variance, (used, free) = np.zeros(20_000), 0.0, np.zeros((2, 20_000), int)
    for date in range(61):
        left = max(12 - round(used.mean()), 1)
        if abs(used.mean() % 1 - 0.5) > 0.1:
            assert found["sell below"][date] == pytest.approx(table.high[0, date, left - 1])
        prices = 30 * np.exp(factor - variance / 2)
        sells = (used < 12) & (free <= date) & (prices <= table.high[0, date, 11 - used])
        used, free = used + sells, np.where(sells, date + wait, free)
        for title, chance in (("P10", 0.1), ("P90", 0.9)):
            assert (
                (used < found[title][date]).mean() - 0.02
                < chance
                < (used <= found[title][date]).mean() + 0.02
            )
        step = 0.6**2 * (1 - decay**2) / 12
        factor, variance = (
            decay * factor + step**0.5 * random.standard_normal(20_000),
            decay**2 * variance + step,
        )
    assert list(found) == ["P10", "expected", "P90", "forward", "sell below"]


def test_triggers_go_on_past_the_first_limited_period():
    terms = SWING | {"period_limits": [["Oct-27", 100, 220], ["Nov-27", 100, 220]], "max_total": 330}
    found, date = charted(terms), 40
    taken, october = found["expected"][[date - 1, 30]]
    later = terms | {"valuation_date": TODAY + dt.timedelta(date), "taken": taken}
    later |= {"period_limits": [["Nov-27", 100, 220, taken - october]]}
    deal = make_deal(later)
    assert found["buy above"][date] == pytest.approx(shared(exercise.decision, deal).trigger, rel=0.01)


@pytest.mark.parametrize("more", [{"max_ramp": 5}, {"index": "month-ahead average", "paths": 2000}])
def test_a_deal_with_no_triggers_has_the_other_lines(more):
    days = {"start": dt.date(2027, 11, 15), "min_total": 60, "max_total": 100}
    found = charted(SWING | days | more)
    assert list(found) == ["P10", "expected", "P90", "forward"]
    assert 60 - 1e-6 <= found["P10"][-1] <= found["expected"][-1] <= found["P90"][-1] <= 100 + 1e-6


def test_heights_on_the_price_axis_are_the_prices():
    table = deal_charts.lines(make_deal(SWING))
    points = deal_charts.points(table)
    labels = [float(row[deal_charts.AXIS_LABELS]) for row in points[:6]]
    heights = points[deal_charts.FORWARD + 1][deal_charts.FIRST_POINT :][:30]
    assert np.interp(heights, range(6), labels) == pytest.approx([row[5] for row in table[1:31]])
    assert labels[0] > 20 and points[0][deal_charts.FIRST_POINT] == "01-Oct-27"
    assert [row[deal_charts.NAMES] for row in points[4:]] == ["forward", "buy above"]
