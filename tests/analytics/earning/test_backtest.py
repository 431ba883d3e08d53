"""Backtests: no look ahead, the model's price on average, and the ways in."""

import datetime as dt
import json

import numpy as np
import pytest

import xlswing
from tests.analytics.earning.deals import DEALS, MARKET, TODAY, VOLUME, deal
from tests.commands import xlswing as command
from xlswing.excel.formulas import FORMULAS

_BACKTEST = FORMULAS["SWING_BACKTEST"].function
_DAYS = [TODAY + dt.timedelta(day) for day in range(73)]
_FORWARD = [*MARKET["forward"], ["2028-01", 33]]
_SHORT = {"start": "2027-10-28", "maturity": "2027-11-06", "min_total": 30, "max_total": 65}


def wandering(seed, count=73, step=0.04):
    return 30 * np.exp(np.cumsum(np.random.default_rng(seed).normal(0, step, count)))


def rows(prices, days=_DAYS):
    return [[day, price] for day, price in zip(days, np.asarray(prices).tolist(), strict=True)]


def curve_rows(prices):
    header = ["date", "M1", "M2", "M3"]
    return [header, *([day, price + 1, price + 2, price + 1.5] for day, price in rows(prices))]


def simulated(model, random):
    """Spot prices, and the model's own curves by month."""
    state, spots, curves = np.zeros((model.factors, 1)), [], [["date", "2027-11", "2027-12", "2028-01"]]
    for at, day in enumerate(_DAYS):
        state = model.advance(state, (at - 1) / 365, at / 365, random) if at else state
        spots.append([day, float(model.prices(state, at / 365)[0])])
        months = [
            float(model.forwards_given(state, at / 365, np.arange(*days) / 365).mean())
            if at < days[0]
            else None
            for days in ((12, 42), (42, 73), (73, 104))
        ]
        curves.append([day, *months])
    return spots, curves


@pytest.mark.parametrize("with_curves", [False, True])
@pytest.mark.parametrize("name", ["limits", "refraction", "store", "index", "two factors"])
def test_later_prices_change_no_earlier_decision(name, with_curves):
    found = []
    for factor in (1, 0.6):
        changed = np.where(np.array(_DAYS) > dt.date(2027, 11, 20), factor, 1)
        curves = curve_rows(wandering(1) * changed) if with_curves else None
        found.append(xlswing.backtest(rows(wandering(1) * changed), *deal(DEALS[name]), curves=curves))
    known = sum(day <= dt.date(2027, 11, 20) for day in found[0].dates)
    for field in ("nominations", "cash", "hedge_gains", "hedges", "rolling_gains"):
        assert (getattr(found[0], field)[:known] == getattr(found[1], field)[:known]).all(), field
    assert found[0].total != found[1].total
    assert all(each.intrinsic <= each.rolling_intrinsic for each in found)


def test_on_simulated_paths_it_averages_the_price():
    (contract, model), random = deal(VOLUME | _SHORT, forward=_FORWARD), np.random.default_rng(4)
    found = [xlswing.backtest(simulated(model, random)[0], contract, model) for _ in range(60)]
    totals, cash = np.array([[each.total, each.cash.sum()] for each in found]).T
    assert totals.mean() == pytest.approx(found[0].value, abs=3 * totals.std() / 60**0.5)
    assert totals.std() < 0.6 * cash.std()


@pytest.mark.parametrize("name", ["volume", "store", "index"])
def test_the_models_own_curves_change_no_decision(name):
    contract, model = deal(DEALS[name], maturity="2027-12-31", forward=_FORWARD)
    spots, curves = simulated(model, np.random.default_rng(5))
    alone, beside = (xlswing.backtest(spots, contract, model, curves=each) for each in (None, curves))
    assert beside.cash.sum() == pytest.approx(alone.cash.sum(), abs=0.02 * alone.value)
    assert beside.total == pytest.approx(alone.total, abs=0.1 * alone.value)
    # At its own index every plan locks in 0, so rounding picks the plan that is rolled.
    if name != "index":
        assert beside.rolling_intrinsic == pytest.approx(alone.rolling_intrinsic, abs=0.03 * alone.value)


def test_the_policy_follows_the_curves():
    """December is quoted far above the terms' forward after the outset, so the gas is kept for it."""
    contract, model = deal(VOLUME, min_total=0, max_total=50)
    curves = [["date", "2027-11", "2027-12", "2028-01"], [TODAY, 30.5, 32, 32]]
    curves += [[day, 40.0, 90.0, 90.0] for day in _DAYS[1:]]
    spots = rows([40.0] * 42 + [90.0] * 31)
    assert xlswing.backtest(spots, contract, model, curves=curves).nominations[-5:] == pytest.approx([10] * 5)
    assert xlswing.backtest(spots, contract, model).nominations[-5:] == pytest.approx([0] * 5)


def test_a_fixed_volume_earns_its_intrinsic_value_whatever_prices_do():
    contract, model = deal(MARKET, payoff="call", strike=25, min_daily=10, max_daily=10)
    found = xlswing.backtest(rows(wandering(2)), contract, model, hedge="static")
    assert found.cash == pytest.approx(10 * (found.prices - 25) * model.discount(contract.schedule.times))
    assert found.total == pytest.approx(found.intrinsic, rel=1e-3)
    assert found.perfect_foresight == pytest.approx(found.cash.sum())


def test_a_bought_and_a_sold_deal_net_to_nothing():
    bought, sold = (xlswing.backtest(rows(wandering(3)), *deal(VOLUME, position=size)) for size in (1, -1))
    for field in (
        "value",
        "total",
        "rolling_intrinsic",
        "perfect_foresight",
        "cash",
        "hedge_gains",
        "hedges",
    ):
        assert getattr(bought, field) == pytest.approx(-getattr(sold, field))


def test_hours_take_hourly_prices():
    hours = [dt.datetime(2027, 10, 29) + dt.timedelta(hours=hour) for hour in range(130)]
    prices = wandering(6, 130, 0.02)
    found = xlswing.backtest(rows(prices, hours), *deal(DEALS["hourly"]))
    assert found.prices == pytest.approx(prices[24:120])
    assert found.nominations.any() and found.cash.sum() < found.perfect_foresight
    assert "give hourly prices" in _BACKTEST(rows(wandering(1)), DEALS["hourly"])


def test_weekends_take_fridays_price_and_the_table_says_so():
    table = _BACKTEST([row for row in rows(wandering(1)) if row[0].weekday() < 5], VOLUME)
    notes = " ".join(row[1] for row in table if row[0] == "note")
    assert "12 of the 42 dates" in notes and "no history of forward curves" in notes
    prices = {row[0].date(): row[1] for row in table if isinstance(row[0], dt.datetime)}
    assert prices[dt.date(2027, 10, 31)] == prices[dt.date(2027, 10, 29)] != prices[dt.date(2027, 11, 1)]
    assert len({len(row) for row in table}) == 1


def test_curves_come_beside_the_spot_or_apart_and_give_the_opening_forward():
    spots, curves = rows(wandering(1)), curve_rows(wandering(1))
    terms = {name: value for name, value in (VOLUME | _SHORT).items() if name != "forward"}
    joined = [[*curve, spot[1]] for curve, spot in zip(curves, [["", "Spot"], *spots], strict=True)]
    table = _BACKTEST(spots, terms, "curves", curves)
    assert table == _BACKTEST(joined, terms) and "history's curve at the outset" in table[8][1]
    assert "nearest month stands in" in _BACKTEST(curves, terms)[8][1]


@pytest.mark.parametrize(
    ("history", "message"),
    [
        (rows(wandering(1))[:30], "no price for 2027-11-"),
        (rows(wandering(1))[10:], "no price for 2027-10-25, and it begins later"),
        (rows(wandering(1))[:10] + rows(wandering(1))[25:], "its last before that is of 2027-10-29"),
        (rows(wandering(1) - 40), "dynamics=normal"),
        (3.0, "give a range"),
    ],
)
def test_a_history_that_will_not_do_is_refused(history, message):
    assert message in _BACKTEST(history, VOLUME)


def test_the_command_prints_saves_and_draws(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = "Date,Price\n" + "".join(f"{day},{price}\n" for day, price in rows(wandering(1)))
    (tmp_path / "prices.csv").write_text(text, encoding="utf-8")
    terms = VOLUME | {"forward": 30}
    words = ["backtest", "prices.csv", *(f"{name}={value}" for name, value in terms.items())]
    printed = json.loads(command(*words, "--json", "-o", "days.csv", "--plot", "chart.png").out)
    assert printed["total"] == pytest.approx(xlswing.backtest("prices.csv", *deal(terms)).total)
    assert len((tmp_path / "days.csv").read_text(encoding="utf-8").splitlines()) == 43
    assert (tmp_path / "chart.png").read_bytes().startswith(b"\x89PNG")
    assert "perfect foresight" in command(*words).out
    assert command(*words, "-o", "prices.csv").code == 2
    assert (tmp_path / "prices.csv").read_text(encoding="utf-8") == text
