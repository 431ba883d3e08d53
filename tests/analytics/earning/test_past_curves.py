"""Backtests on histories of curves: every curve is used, only quotes are traded, and no move is no gain."""

import datetime as dt
import json

import numpy as np
import pytest

import xlswing
from tests.analytics.earning.deals import DEALS, MARKET, STORE, TODAY, VOLUME, deal
from tests.commands import xlswing as command
from xlswing.core import limits
from xlswing.excel.formulas import FORMULAS
from xlswing.methods.grid.readout import coarsened

#: From October 2027.
_LEVELS = np.array([29, 30.5, 32, 33.1, 32.4, 30.2, 28.3, 27.9, 27.6, 28.0])
_CURVE = [[f"{2027 + (9 + at) // 12}-{(9 + at) % 12 + 1:02}", level] for at, level in enumerate(_LEVELS)]
_DAYS = [TODAY + dt.timedelta(day) for day in range(-5, 104)]
_BARE = {name: value for name, value in STORE.items() if name != "forward"}
_WINTER = _BARE | {"maturity": "2028-01-31", "rate": 0}
_INDEX = {name: value for name, value in MARKET.items() if name != "forward"}
_INDEX |= {"payoff": "call", "index": "month-ahead", "strike": -1, "min_daily": 10, "max_daily": 10}
_INDEX |= {"start": "2027-11-01", "maturity": "2027-12-31", "rate": 0}
_STILL = {name: terms for name, terms in DEALS.items() if name not in ("banks", "hourly")} | {
    "awkward": STORE
    | {
        "capacity": 12.37,
        "max_injection": 0.731,
        "max_withdrawal": 1.913,
        "vol": 0.3,
        "maturity": "2027-11-20",
    },
    "normal": STORE | {"dynamics": "normal", "vol": 25},
    "spikes": VOLUME | {"model": "spike", "spike_rate": 6, "spike_mean": 0.4, "spike_reversion": 100},
}


def month(day):
    return 12 * (day.year - 2027) + day.month - 10


def market(lead=lambda day: 0, step=0.0):
    """Spot prices, and weekday curves that roll `lead(day)` trading days early. All move in parallel."""
    scales = np.exp(np.cumsum(np.random.default_rng(1).normal(0, step, len(_DAYS))))
    spots = [[day, _LEVELS[month(day)] * scale] for day, scale in zip(_DAYS, scales, strict=True)]
    curves = [["date", "M1", "M2", "M3", "M4", "M5"]]
    for day, scale in zip(_DAYS, scales, strict=True):
        if day.weekday() < 5:
            front = month(np.busday_offset(day, lead(day)).item()) + 1
            curves.append([day, *(_LEVELS[front : front + 5] * scale).tolist()])
    return spots, curves


def run(spots, curves, terms):
    return xlswing.backtest(spots, *deal(terms | {"forward": _CURVE}), curves=curves)


def spoiled(curves, spoil):
    """Every other curve, after the first few."""
    return [spoil(row) if at > 2 and at % 2 else row for at, row in enumerate(curves)]


def filled(row):
    return [*row[:2], *[row[1]] * 4]


@pytest.mark.parametrize("with_curves", [True, False])
@pytest.mark.parametrize("name", _STILL)
def test_no_move_no_gain(name, with_curves):
    spots, curves = market()
    settings = {"curves": curves} if with_curves else {"hedge": "none"}
    found = xlswing.backtest(spots, *deal(_STILL[name]), **settings)
    assert found.rolling_intrinsic == pytest.approx(found.intrinsic, abs=1e-8)
    if with_curves:
        assert found.hedge_gains == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize("prices", [{"forward": 25}, {"spot": 27, "log_level": 3.6}])
def test_no_move_no_gain_whatever_forward_the_terms_have(prices):
    spots, curves = market()
    found = xlswing.backtest(spots, *deal(_WINTER | prices | {"start": "2027-11-01"}), curves=curves)
    assert found.intrinsic == pytest.approx(12 * (33.1 - 30.5 - 0.1))
    assert found.rolling_intrinsic == pytest.approx(found.intrinsic)


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (filled, "only repeat the month before them (the first is 2027-12 on 2027-10-25)"),
        (lambda row: [*row[:2], None, *row[3:]], "that are missing (the first is 2027-12 on 2027-10-25)"),
        (lambda row: [*row[:2], 10 * row[2], *row[3:]], "jump far out of line"),
    ],
)
def test_what_is_no_quote_is_not_traded(spoil, said):
    spots, curves = market(step=0.02)
    clean, found = (run(spots, each, _WINTER) for each in (curves, spoiled(curves, spoil)))
    assert (found.total, found.rolling_intrinsic) == pytest.approx((clean.total, clean.rolling_intrinsic))
    assert said in " ".join(found.notes) and "not traded on" not in " ".join(clean.notes)


def test_a_month_that_was_never_quoted_is_named():
    spots, curves = market()
    notes = " ".join(run(spots, [curves[0], *map(filled, curves[1:])], _WINTER).notes)
    assert "never had a quote of its own" in notes and "2027-12 on 2027-10-20" in notes


@pytest.mark.parametrize(
    ("lead", "said"),
    [
        (lambda day: 2, "roll 2 trading days before each month begins,"),
        (lambda day: 3 if day.month == 11 else 2, "begins (on another day in 1 of the months)"),
    ],
)
def test_an_early_roll_is_no_move(lead, said):
    clean, found = (run(*market(each, 0.02), _WINTER) for each in (lambda day: 0, lead))
    assert (found.total, found.rolling_intrinsic) == pytest.approx((clean.total, clean.rolling_intrinsic))
    assert said in " ".join(found.notes)


def test_the_command_cleans_files(tmp_path, monkeypatch):
    def printed(curves, terms):
        for name, rows in (("spot.csv", [["date", "price"], *market()[0]]), ("curves.csv", curves)):
            text = "".join(",".join(map(str, row)) + "\n" for row in rows)
            (tmp_path / name).write_text(text, encoding="utf-8")
        words = (f"{name}={value}" for name, value in terms.items())
        return json.loads(command("backtest", "spot.csv", *words, "--curves", "curves.csv", "--json").out)

    monkeypatch.chdir(tmp_path)
    store = printed(spoiled(market()[1], filled), _WINTER | {"start": "2027-11-01"})
    assert store["total"] == pytest.approx(12 * (33.1 - 30.5 - 0.1), rel=0.02)
    assert printed(market(lambda day: 2)[1], _INDEX)["cash"] == pytest.approx(610)


def test_two_curves_on_one_day_are_refused():
    spots, curves = market()
    with pytest.raises(xlswing.SwingError, match="two curves on 2027-10-21"):
        run(spots, [*curves, filled(curves[5])], _WINTER)


def test_a_two_factor_store_acts_on_every_curve():
    """On single days January is quoted at a third more, and only then is the dear gas worth buying."""
    spots, curves = market()
    spots = [[day, 36.0 if day < dt.date(2027, 12, 1) else price] for day, price in spots]
    terms = _WINTER | {"model": "multi-factor", "vol": 0.2, "long_vol": 0.1, "capacity": 70}
    terms |= {"start": "2027-11-01", "max_withdrawal": 5}
    days = [dt.date(2027, 11, day) for day in (9, 11, 17, 23)]
    curves = [[*row[:2], 1.3 * row[2], *row[3:]] if row[0] in days else row for row in curves]
    found = run(spots, curves, terms)
    bought = [day for day, amount in zip(found.dates[:29], found.nominations, strict=False) if amount > 0]
    assert bought == days and "each of the 66 curves" in found.notes[0]


def test_a_coarser_grid_earns_what_the_finer_does(monkeypatch):
    terms = _WINTER | {"model": "multi-factor", "long_vol": 0.4, "correlation": -0.5, "reversion": 2}
    terms |= {"capacity": 30, "maturity": "2027-12-20"}
    spots, curves = market(step=0.03)
    monkeypatch.setattr(coarsened, "_SLIGHT_WORK", 0)
    coarse = run(spots, curves, terms)
    monkeypatch.setattr(coarsened, "_SLIGHT_WORK", np.inf)
    fine = run(spots, curves, terms)
    assert fine.total != coarse.total == pytest.approx(fine.total, abs=0.02 * fine.value)


def test_a_fixed_volume_stays_hedged_while_prices_move_over_weekends():
    terms = _INDEX | {"model": "multi-factor", "long_vol": 0.5, "reversion": 2, "strike": 0}
    del terms["index"]
    found = run(*market(step=0.05), terms)
    assert found.total == pytest.approx(found.intrinsic, rel=3e-4)


def test_an_hour_does_not_know_its_days_closing_curve():
    hours = [dt.datetime(2027, 10, 20) + dt.timedelta(hours=hour) for hour in range(350)]
    spots, curves = [[hour, 29.0] for hour in hours], market()[1]
    terms = DEALS["hourly"] | {"start": "2027-10-28", "maturity": "2027-11-01", "capacity": 40}
    dearer = [[row[0], 40.0, *row[2:]] if row[0] == dt.date(2027, 10, 28) else row for row in curves]
    usual, found = (run(spots, each, terms) for each in (curves, dearer))
    assert found.hedge_gains[24:48].sum() != pytest.approx(usual.hedge_gains[24:48].sum())
    for field in ("nominations", "hedge_gains", "rolling_gains"):
        assert getattr(found, field)[:24] == pytest.approx(getattr(usual, field)[:24]), field


def test_a_cell_that_cannot_afford_it_names_the_command(monkeypatch):
    spots, curves = market()
    monkeypatch.setattr(limits.time, "monotonic", iter(range(0, 10**6, 10)).__next__)
    assert "xlswing backtest" in FORMULAS["SWING_BACKTEST"].function(spots, _WINTER, "curves", curves)
    assert run(spots, curves, _WINTER).total > 0


def test_delivery_on_the_valuation_date_is_at_its_spot_price():
    spots, curves = market()
    day = dt.date(2027, 11, 30)
    spots = [[date, 40 if date == day else price] for date, price in spots]
    terms = _INDEX | {"index": None, "strike": 30, "valuation_date": day, "maturity": "2027-12-10"}
    found = run(spots, curves, terms)
    assert found.hedge_gains[0] == pytest.approx(0, abs=1e-6)
    assert found.intrinsic == pytest.approx(found.total, rel=1e-3)
    alone = run(spots, curves, terms | {"maturity": day})
    assert [alone.intrinsic, alone.rolling_intrinsic, alone.total] == pytest.approx([10 * (40 - 30)] * 3)


def test_the_note_on_the_grid_counts_the_position():
    found = run(*market(), _INDEX | {"position": -3})
    assert found.value < 0 and f"against {found.value:,.2f}" in found.notes[0]
    assert "values the deal at -1,83" in found.notes[0]
