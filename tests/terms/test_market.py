"""The term market: in formulas, from Python, in files and as a column of a book."""

import datetime as dt
import json

import pandas as pd
import pytest

import xlswing as package
from tests.commands import read_table, write_table, xlswing
from xlswing.batch.backtesting import backtest_terms
from xlswing.batch.rows import value_row
from xlswing.core.errors import SwingError
from xlswing.excel.formulas import FORMULAS
from xlswing.terms import make_deal, read_deal

CURVE = [["Oct-27", 31.2], ["Nov-27", 33.4]]
MODEL = {"model": "mean-reverting", "rate": 0.03, "vol": 0.6, "reversion": 6}
TTF = {"valuation_date": "2027-10-01", "currency": "EUR", "unit": "MWh", "forward": CURVE} | MODEL
NBP = TTF | {"currency": "GBP pence", "unit": "therms", "forward": [["Oct-27", 77.5], ["Nov-27", 86.0]]}
QUOTED = {name: cell for name, cell in TTF.items() if name != "vol"} | {"implied_vol": 0.4}
SWING = {"payoff": "call", "strike": 32, "start": "2027-10-20", "maturity": "2027-11-10"}
SWING |= {"exercise": "daily", "rights": 5}


def without(terms, *names):
    return {name: cell for name, cell in terms.items() if name not in names}


def formula(name, *arguments):
    return FORMULAS[f"SWING_{name}"].function(*arguments)


def price(terms):
    return pytest.approx(package.price(*package.from_terms(terms)).value, rel=1e-9)


def write_market(path, terms, curve="curve.csv"):
    path.parent.mkdir(exist_ok=True)
    lines = [f'{name} = "{cell}"' for name, cell in (terms | {"forward": curve}).items()]
    path.write_text("\n".join(lines), encoding="utf-8")
    write_table(path.parent / curve, [{"month": month, "price": price} for month, price in terms["forward"]])
    return path


def test_a_formula_takes_a_range_in_any_place():
    cells = [["name", "TTF", None], *([name, cell, None] for name, cell in without(TTF, "forward").items())]
    cells += [["forward", *CURVE[0]], [None, *CURVE[1]]]
    own = [list(pair) for pair in (SWING | {"vol": 0.5}).items()]
    assert formula("PRICE", own, "market", cells) == price(TTF | SWING | {"vol": 0.5})
    assert formula("PRICE", "Market", cells, own) == price(TTF | SWING | {"vol": 0.5})
    assert read_deal(own, "market", cells).market == "TTF"


def test_formulas_that_vary_a_term_override_the_market():
    grid = formula("GRID", "vol", [[0.5]], "strike", [[32.0]], SWING, "market", QUOTED)
    assert grid[0][0] == price(TTF | SWING | {"vol": 0.5})
    assert formula("IMPLIED", "vol", grid[0][0], SWING, "market", QUOTED) == pytest.approx(0.5, abs=1e-3)


BOTH = {"implied_vol": 0.4, "monthly_implied_vol": 0.35}
FITTED = without(TTF, "vol", "reversion") | BOTH
LOGNORMAL = without(TTF, "reversion") | {"model": "black-scholes"}


@pytest.mark.parametrize(
    ("market", "own", "displaced"),
    [
        (QUOTED, {"vol": 0.5}, ["implied_vol"]),
        (TTF, {"implied_vol": 0.5}, ["vol"]),
        (QUOTED, {"monthly_implied_vol": 0.3}, ["implied_vol"]),
        (FITTED, {"implied_vol": 0.41}, []),
        (TTF, BOTH, ["vol", "reversion"]),
        (LOGNORMAL | {"weekend_shape": 0.9}, {"spot": 30}, ["forward", "weekend_shape"]),
        (TTF, {"spot": 30, "log_level": 3.4}, ["forward"]),
        (TTF | {"index_vol": 0.3}, {}, ["index_vol"]),
        (TTF, {"model": "black-scholes", "vol": 0.3}, []),
    ],
)
def test_an_own_term_displaces_those_that_stand_in_for_it(market, own, displaced):
    found = make_deal(SWING | own | {"market": market})
    assert found.model == make_deal(SWING | without(market, *displaced) | own).model
    assert not [text for text in found.warnings if "market" in text or "ignored" in text]


@pytest.mark.parametrize(
    ("own", "status"),
    [
        ({"spot": 30}, "Refused: spot is 30: it would take the place of the forward curve"),
        ({"long_vol": 0.2}, "Warning: long_vol is not used, since the market has model mean-reverting"),
        ({"risk_price": 0.2}, "Warning: risk_price is not used, since the market has a forward curve"),
        ({"model": "black-scholes"}, "Warning: vol is that of the market, where it goes with reversion"),
        ({"currency": "GBP"}, "Refused: the deal's currency is GBP, but that of the market is EUR"),
        ({"unit": "GWh"}, "Refused: the deal's unit is GWh, but that of the market is MWh"),
        ({"strike": "32 p/therm"}, "Refused: the deal's currency is GBP pence"),
        ({"market": NBP, "currency": "GBP"}, "Refused: the deal's currency is GBP, but"),
        ({"market": NBP, "currency": "GBP", "strike": "80 p/therm"}, "OK"),
        ({"currency": "€", "unit": "mwh"}, "OK"),
        ({"currency": "USD", "forward": 33}, "OK"),
        ({"market": "TTF"}, 'Refused: market is "TTF": a name alone gives no terms here'),
        ({"market": "ttf.toml"}, 'Refused: market is "ttf.toml": a formula reads no files'),
        ({"market": {"voll": 1}}, 'Refused: market: "voll" is not a term'),
        ({"market": TTF | {"market": NBP}}, "Refused: one market names another"),
    ],
)
def test_an_own_term_is_never_lost_in_silence(own, status):
    assert value_row(SWING | {"market": TTF} | own).status.startswith(status)


def test_a_scenario_replaces_the_market_but_not_the_units():
    deal, cold = SWING | {"market": TTF}, TTF | {"forward": 40}
    assert value_row(deal, {"market": cold}).price == price(cold | SWING)
    assert value_row(SWING | {"market": QUOTED}, {"vol": 0.6}).price == price(TTF | SWING)
    assert value_row(deal, {"market": NBP}).status.startswith("Refused: the deal's currency is EUR")
    assert value_row(TTF | SWING, {"market": "Cold"}).status.startswith("Refused: market")


def test_a_markets_prompt_labels_keep_its_own_date():
    market, later = (
        TTF | {"forward": [["BOM", 31.2], ["M+1", 33.4]]},
        {"valuation_date": dt.date(2027, 11, 2)},
    )
    deal = SWING | {"start": "2027-11-03"}
    assert value_row(deal | later | {"market": market}).price == price(TTF | deal | later)
    assert value_row(deal | {"market": market}, later).price == price(TTF | deal | later)


def test_a_heading_or_a_note_may_still_say_market():
    rows = [["Market", "Value", "Source"], *([name, cell, "market"] for name, cell in MODEL.items())]
    titled = [["Market", "Dutch gas"], *map(list, MODEL.items())]
    rest = without(TTF, *MODEL) | SWING
    assert read_deal(rows, rest).model == read_deal(titled, rest).model == make_deal(TTF | SWING).model


def test_a_file_names_its_curve_from_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file, expected = write_market(tmp_path / "markets" / "ttf.toml", TTF), price(TTF | SWING)
    assert package.price(*package.from_terms(SWING | {"market": file})).value == expected
    (tmp_path / "deals").mkdir()
    lines = [f'{name} = "{cell}"' for name, cell in (SWING | {"market": "../markets/ttf.toml"}).items()]
    (tmp_path / "deals" / "one.toml").write_text("\n".join(lines), encoding="utf-8")
    words = [f"{name}={cell}" for name, cell in SWING.items()]
    for given in (["deals/one.toml"], [*words, "market=markets/ttf.toml", "--confined"]):
        assert json.loads(xlswing("price", *given, "--json").out)["price"] == expected
    assert "confined" in xlswing("price", "deals/one.toml", "--confined").err


def test_a_backtest_starts_from_the_markets_curve():
    days = [dt.date(2027, 10, 1) + dt.timedelta(days=count) for count in range(45)]
    history = [[day, 30 + day.day % 7] for day in days]
    deal, _ = backtest_terms(history, None, SWING | {"market": TTF})
    assert deal.model == make_deal(TTF | SWING).model


def test_a_book_is_priced_and_netted_by_market(tmp_path):
    write_market(tmp_path / "markets" / "ttf.toml", TTF | {"market": "TTF"})
    write_market(tmp_path / "nbp.toml", NBP, "nbp.csv")
    deals = [SWING | {"market": "markets/ttf.toml", "position": size} for size in (3, -1)]
    deals += [SWING | {"market": "nbp.toml", "strike": 80}]
    book, output = write_table(tmp_path / "book.csv", deals), tmp_path / "out.csv"
    assert xlswing("run", book, "--hedges", "--workers", 1, "-o", output).code == 0
    rows, hedges = read_table(output), read_table(tmp_path / "out-hedges.csv")
    assert -float(rows[1]["price"]) == price(TTF | SWING)
    assert [row["price currency"] for row in rows] == ["EUR", "EUR", "GBP pence"]
    assert [row["curve"] for row in hedges] == ["TTF, markets/curve.csv"] * 2 + ["nbp, nbp.csv"] * 2
    alone = package.hedge_table(pd.DataFrame([SWING | {"position": 2}]), shared={"market": TTF}, workers=1)
    assert [float(row["delta"]) for row in hedges[:2]] == pytest.approx(alone["delta"].tolist())
    assert "curve.csv" in xlswing("run", book, "-o", tmp_path / "markets" / "curve.csv").err


def test_confinement_covers_a_market_and_its_files(tmp_path):
    outer = write_market(tmp_path / "outer.toml", TTF)
    write_market(tmp_path / "in" / "leaks.toml", TTF, "../curve.csv")
    (tmp_path / "in" / "notes.toml").write_text('Launch_Code = "x"', encoding="utf-8")
    deals = [SWING | {"market": name} for name in ("../outer.toml", "leaks.toml", "notes.toml", "no.toml")]
    book, output = write_table(tmp_path / "in" / "book.csv", deals), tmp_path / "out.csv"
    xlswing("run", book, "--confined", "--workers", 1, "-o", output)
    outside, leaking, other, missing = (row["status"] for row in read_table(output))
    assert "confined" in outside and "confined" in leaking and "does not exist" in missing
    assert other.startswith("Refused") and "Launch_Code" not in other and "open notes.toml" in other
    assert xlswing("run", book, f"market={outer}", "--confined", "--workers", 1, "-o", output).code == 0
    with pytest.raises(SwingError, match="does not exist"):
        package.from_terms(SWING | {"market": tmp_path / "no.toml"})


def test_a_frame_may_hold_mappings_and_a_change_of_market_is_explained():
    deals = pd.DataFrame([SWING | {"market": TTF}, SWING | {"market": TTF | {"vol": 0.7}}])
    prices = package.price_table(deals, workers=1)["price"].tolist()
    assert prices == [price(TTF | SWING), price(TTF | SWING | {"vol": 0.7})]
    found = package.explain(*deals.to_dict("records"))
    assert found.causes["vol"] == pytest.approx(prices[1] - prices[0], rel=1e-2)
