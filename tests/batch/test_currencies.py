"""Books in several currencies and units. Every deal must take its volume, so its value is known exactly."""

import json
import math
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import xlswing
from tests import commands
from tests.excel.template import lookup
from xlswing.batch.hedges import COLUMNS
from xlswing.excel import names
from xlswing.excel.desk.row_runs import run_steps
from xlswing.excel.formulas import FORMULAS

DAYS = 28
MARKET = {"valuation_date": "2025-01-14", "model": "mean-reverting", "vol": 0.6, "reversion": 3, "rate": 0}
MWH_IN_A_THERM = 0.029307107017222


def deal(name, quantity, strike, forward, **others):
    dates = {"start": "Feb-25", "maturity": "Feb-25", "exercise": "daily"}
    terms = {"payoff": "call", "strike": strike, "min_daily": quantity, "max_daily": quantity}
    return {"name": name} | terms | dates | MARKET | {"forward": forward} | others


TTF = deal("TTF", 1000, "46 EUR/MWh", "47 EUR/MWh", currency="EUR")
NBP = deal("NBP", 30000, "115 p/therm", "117 p/therm", currency="GBP")
POWER = deal("Power", 100, "80 GBP/MWh", "83 GBP/MWh", currency="GBP")
LATER = [TTF | {"forward": "48 EUR/MWh"}, NBP | {"forward": "116 p/therm"}]
#: 2p on 30,000 therms and £3 on 100 MWh.
POUNDS = DAYS * (600 + 300)


def about(value):
    return pytest.approx(value, rel=1e-5, abs=0.01)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, heading, price in (("ttf", "price", 47), ("psv", "price", 49), ("nbp", "p/therm", 117)):
        rows = f"delivery,{heading}\nQ1-25,{price}\nQ2-25,{price - 1}\n"
        Path(f"{name}.csv").write_text(rows, encoding="utf-8")


def run(deals, *words, output="out.csv"):
    return commands.xlswing(
        "run", commands.write_table(Path("book.csv"), deals), "-o", output, "--workers", 1, *words
    )


def summary():
    rows = openpyxl.load_workbook("out.xlsx")["Summary"].values
    return [[cell for cell in row if cell is not None] for row in rows]


def hedges(*deals, month="2025-02-01"):
    table = xlswing.hedge_table(pd.DataFrame(deals), workers=1)
    return table[table["month"].astype(str) == month].to_dict("records")


def test_a_change_is_explained_in_each_currency():
    books = [
        commands.write_table(Path(name), deals) for name, deals in (("a.csv", [TTF, NBP]), ("b.csv", LATER))
    ]
    lines = [line.split() for line in commands.xlswing("explain", *books, "-o", "out.csv").out.splitlines()]
    assert lines[0] == ["EUR", "GBP", "pence"] and ["curve", "28,000", "-840,000"] in lines
    assert [row["currency"] for row in commands.read_table(Path("out.csv"))] == ["EUR", "GBP pence"]
    printed = json.loads(commands.xlswing("explain", *books, "--json").out)
    assert "after" not in printed and printed["profit"] is None
    assert printed["currencies"]["GBP pence"]["profit"] == about(-840000)


def test_a_book_in_two_currencies_has_no_total_of_its_own():
    found = xlswing.explain(pd.DataFrame([TTF, NBP, POWER]), pd.DataFrame([*LATER, POWER]))
    assert math.isnan(found.after) and math.isnan(found.causes["curve"])
    assert found.currencies["GBP"].before == about(POUNDS)
    assert found.currencies["GBP"].causes["curve"] == about(-8400)
    assert found.deals["NBP"].currency == "GBP pence"


def test_the_formula_names_each_rows_currency():
    def explained(*books):
        tables = ([list(TTF), *(list(each.values()) for each in book)] for book in books)
        return dict(map(tuple, FORMULAS["SWING_EXPLAIN"].function(*tables)))

    rows = explained([TTF, NBP], LATER)
    assert "after" not in rows and rows["curve (GBP pence)"] == about(-840000)
    rows = explained([TTF], LATER[:1])
    assert (rows["after"], rows["currency"]) == (about(56000), "EUR")


@pytest.mark.parametrize(
    ("after", "message"),
    [
        (POWER, "unit is therms before and MWh"),
        (deal("", 30000, "£1.15", "£1.17"), "GBP pence before and GBP"),
    ],
)
def test_a_deal_is_not_explained_across_a_change_of_units(after, message):
    with pytest.raises(xlswing.SwingError, match=message):
        xlswing.explain(pd.DataFrame([NBP]), pd.DataFrame([after | {"name": "NBP"}]))


def test_prices_say_their_currency_and_are_totalled_by_it():
    outcome = run([TTF, NBP, POWER])
    assert "Total: 28,000.00 EUR.\nTotal: 25,200.00 GBP." in outcome.out
    rows = commands.read_table(Path("out.csv"))
    assert [row["price currency"] for row in rows] == ["EUR", "GBP pence", "GBP"]
    assert float(rows[1]["price"]) == about(DAYS * 60000)
    commands.xlswing("run", "out.csv", "-o", "again.csv", "--workers", 1)
    assert commands.read_table(Path("again.csv")) == rows
    table = xlswing.price_table(pd.DataFrame([TTF, NBP]), workers=1)
    assert table["price currency"].tolist() == ["EUR", "GBP pence"]


def test_a_report_totals_each_currency_and_each_scenario_in_it():
    run([TTF, NBP, POWER, deal("Bare", 1, 1, 2)], output="out.xlsx")
    totals = {row[0]: row[1] for row in summary() if row and str(row[0]).startswith("total")}
    assert totals == about({"total (EUR)": 28000, "total (GBP)": POUNDS, "total (no currency)": DAYS})
    commands.write_table(Path("s.csv"), [{"name": "up", "forward shift": 1}, {"name": "bad", "vol": -1}])
    run([TTF, NBP, POWER], "--scenarios", "s.csv", output="out.xlsx")
    moved = DAYS * (300 + 100)
    assert [row[1:3] for row in summary() if row[:1] == ["up"]] == [
        about([56000, 28000]),
        about([POUNDS + moved, moved]),
    ]
    assert [row[1] for row in summary() if row[:1] == ["bad"]] == ["incomplete"] * 2


def test_a_scenarios_bare_price_keeps_the_deals_currency():
    deals = pd.DataFrame([deal("A", 10, 115, "nbp.csv", currency="GBP")])
    table = xlswing.price_table(deals, pd.DataFrame({"forward": [120]}), change=True, workers=1)
    assert table[["change", "price currency"]].to_numpy().tolist() == [[about(DAYS * 30), "GBP pence"]]


def test_megawatt_hours_bought_and_gigawatt_hours_sold_net_to_nothing():
    book = [deal("A", "2000 MWh", 46, "ttf.csv", side="Buy"), deal("B", "2 GWh", 46, "ttf.csv", side="Sell")]
    [row] = hedges(*book)
    assert (row["delta"], row["forwards to buy"], row["unit"]) == (0, 0, "MWh")
    # One curve cannot be per MWh and per GWh, so their values must not be added.
    assert "per MWh" in run(book, output="out.xlsx").err
    assert ["total", "incomplete", "incomplete"] in summary()
    assert xlswing.price_table(pd.DataFrame(book), workers=1)["status"].str.contains("per GWh").all()
    with pytest.raises(xlswing.SwingError, match="per GWh"):
        xlswing.explain(pd.DataFrame(book), pd.DataFrame(book))


def test_a_curve_read_in_pence_and_in_pounds_has_no_total():
    outcome = run(
        [deal("A", 10, "46p", "ttf.csv", currency="GBP"), deal("B", 10, 46, "ttf.csv", currency="GBP")]
    )
    assert "Total" not in outcome.out and "is read in GBP pence" in outcome.err


@pytest.mark.parametrize(
    ("labels", "right"),
    [
        ({"currency": "GBP", "unit": "therm"}, 1.17),
        ({"currency": "GBP"}, 1.17),
        ({"currency": "pence", "unit": "MMBtu"}, 1170),
    ],
)
def test_one_hub_is_not_at_one_price_in_very_different_units(labels, right):
    first = deal("A", 10, 115, "nbp.csv", hub="NBP", currency="GBP")
    book = [first, deal("B", 10, 118, 118, hub="nbp", **labels)]
    outcome = run(book)
    assert "Total" not in outcome.out and outcome.err.count("much the same price") == 1
    assert pd.read_csv("out.csv")["status"].str.contains("much the same price").all()
    with pytest.raises(xlswing.SwingError, match="much the same price"):
        xlswing.explain(pd.DataFrame(book), pd.DataFrame(book))
    outcome = run([first, deal("B", 10, right, right, hub="nbp", **labels)])
    assert "Total" in outcome.out and "warning" not in outcome.err


def test_a_hub_nets_its_curves_in_one_unit_and_its_vegas_in_one_currency():
    options = [terms | {"min_daily": 0, "hub": hub} for terms, hub in ((POWER, "NBP"), (NBP, "nbp"))]
    [row], ([pounds], [pence]) = hedges(*options), map(hedges, options)
    assert (row["unit"], row["currency"], row["status"]) == ("MWh", "GBP", "OK")
    assert row["delta"] == pytest.approx(pounds["delta"] + pence["delta"] * MWH_IN_A_THERM, rel=1e-12)
    assert row["vega"] == pytest.approx(pounds["vega"] + pence["vega"] / 100, rel=1e-12)


@pytest.mark.parametrize(
    ("labels", "reason"),
    [
        ({"unit": "m3", "currency": "EUR"}, "do not convert"),
        ({"currency": "EUR"}, "give every deal its unit"),
        ({"unit": "MWh"}, "give every deal its currency"),
        ({"unit": "MWh", "currency": "USD"}, "no exchange rates"),
    ],
)
def test_what_cannot_be_added_is_kept_apart(labels, reason):
    rows = hedges(TTF | {"hub": "TTF"}, deal("B", 5, 46, 47, hub="TTF", **labels))
    assert [row["delta"] for row in rows] == about([DAYS * 1000, DAYS * 5])
    assert all(row["status"].startswith("Kept apart") and reason in row["status"] for row in rows)


def test_a_refused_deal_spoils_the_nets_that_it_may_belong_to():
    rows = hedges(*(terms | {"hub": "X"} for terms in (TTF, NBP, POWER | {"vol": -1})))
    assert [math.isnan(row["delta"]) for row in rows] == [False, True]


@pytest.mark.parametrize(
    ("hub", "indexed", "nets"),
    [
        (deal("A", 1000, 46, "ttf.csv"), {"index_forward": "./ttf.csv"}, [31000 - 30000]),
        (
            deal("A", "1000 MWh", 46, "ttf.csv"),
            {"index_forward": "ttf.csv", "unit": "MWh", "index_weight": 0.5},
            [16000],
        ),
        # A pound on each MWh for each penny on a therm is a hundred therms.
        (
            deal("A", 1000, 46, "nbp.csv"),
            {"index_forward": "nbp.csv", "currency": "GBP", "index_weight": 0.3},
            [-869000],
        ),
        (
            deal("A", 1000, 46, "nbp.csv"),
            {"index_forward": "nbp.csv", "currency": "EUR", "index_weight": 0.3},
            [31000, -9000],
        ),
    ],
)
def test_an_index_leg_nets_with_its_own_hub(hub, indexed, nets):
    terms = {"index": "other", "index_vol": 0.6, "index_correlation": 0.95, "paths": 500, "hub": "PSV"}
    book = [
        hub | {"hub": "Hub", "start": "Mar-25", "maturity": "Mar-25"},
        deal("B", 1000, 2, "psv.csv") | {"start": "Apr-25", "maturity": "Apr-25"} | terms | indexed,
    ]
    rows = [row for row in hedges(*book, month="2025-03-01") if row["curve"].startswith("Hub")]
    assert [row["delta"] for row in rows] == pytest.approx(nets, abs=0.01 * max(map(abs, nets)))


def pressed(sheet, deals, scenarios=(), results=("price", "change", "delta", "status")):
    """The cells that a Run button fills in, on sheets that have no column for the currency."""
    tables = {
        names.MODEL: [["model", "mean-reverting"]],
        names.CURVES: [["Gas", None], ["Q1-25", 47]],
        names.SUBJECT: [["Portfolio"]],
        names.HEDGES: [list(COLUMNS)],
        "PortfolioTable": [list(deals[0]), *(list(each.values()) for each in deals)],
        "ScenarioTable": [["forward shift", "currency"], *scenarios],
        f"{sheet}Greeks": [["yes"]],
        f"{sheet}Results": [list(results)],
        f"{sheet}Inputs": [["inputs"]],
    }
    steps = [step for steps in run_steps(lookup(tables), sheet) for step in steps]
    return {step[1:4]: step.value if step.verb == "put" else None for step in steps}


def test_the_portfolios_total_is_switched_off_for_a_mixed_book():
    cells = pressed("Portfolio", [TTF, NBP, POWER], results=("price", "currency", "status"))
    assert cells["PortfolioRunRows", 1, 1] != 3 and cells["PortfolioResults", 3, 2] == "GBP pence"
    assert cells["PortfolioRunNote", 1, 1].endswith("Total: 28,000.00 EUR; 25,200.00 GBP.")
    assert cells[names.HEDGES, 2, 1] == "forward 47, EUR, MWh"
    assert pressed("Portfolio", [TTF, TTF])["PortfolioRunRows", 1, 1] == 2
    cells = pressed("Portfolio", [deal("A", "2000 MWh", 46, "Gas"), deal("B", "2 GWh", 46, "Gas")])
    assert cells["PortfolioRunRows", 1, 1] != 2
    assert all("per GWh" in cells["PortfolioResults", row, 4] for row in (2, 3))


def test_a_scenario_on_a_mixed_book_shows_the_currency_that_it_names():
    cells = pressed("Scenario", [TTF, NBP, POWER], [[1, "GBP"], [1, None]])
    price, change, delta = (cells["ScenarioResults", 2, column] for column in (1, 2, 3))
    assert (price, change) == about((POUNDS + DAYS * 400, DAYS * 400))
    assert delta == about(DAYS * (30000 + 100 / MWH_IN_A_THERM))
    assert cells[names.BASE_PRICE, 1, 1] is cells["ScenarioResults", 3, 1] is None
    assert "56,000.00 EUR" in cells["ScenarioResults", 3, 4]


def test_a_status_names_a_term_once_and_gives_a_command_that_a_shell_can_run():
    Path("no dates.csv").write_text("Date\n", encoding="utf-8")
    Path("my curve.csv").write_text("Month,Price\nFeb-25,secret\nMar-25,47\n", encoding="utf-8")
    book = [deal("A", 1, 46, 47, holidays="no dates.csv"), deal("B", 1, 46, "my curve.csv")]
    empty, unreadable = xlswing.price_table(pd.DataFrame(book), workers=1)["status"]
    assert empty.startswith('Refused: holidays is "no dates.csv"')
    assert unreadable.endswith('xlswing read "my curve.csv".') and "secret" not in unreadable
