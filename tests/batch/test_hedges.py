import openpyxl
import pandas as pd
import pytest

import xlswing
from tests import commands
from tests.batch.test_explain import CALL, NEW, OLD, RIGHTS, STORE, VOLUMES
from xlswing.batch.hedges import COLUMNS, MEASURES
from xlswing.core.errors import SwingError
from xlswing.excel import names
from xlswing.excel.desk.row_runs import run_steps
from xlswing.excel.formulas import FORMULAS


def hedges(*deals):
    return xlswing.hedge_table(pd.DataFrame(deals), workers=1)


def column(formula, terms, at):
    return [row[at] for row in FORMULAS[formula].function(terms)[1:]]


def test_a_bought_and_a_sold_copy_net_to_nothing():
    deals = [terms | {"Side": side} for terms in (RIGHTS, VOLUMES, STORE) for side in ("Buy", "Sell")]
    table = hedges(*deals)
    assert len(table) == 2 and (table[list(MEASURES)] == 0).all(axis=None)
    assert xlswing.price_table(pd.DataFrame(deals), workers=1)["price"].sum() == pytest.approx(0, abs=1e-12)


def test_each_curve_nets_its_own_deals_and_each_kind_of_vega_stays_apart():
    sold, quoted = STORE | {"position": -2}, RIGHTS | {"forward": 30, "implied_vol": 0.5}
    table = hedges(VOLUMES, quoted, sold).set_index("curve")
    for name, formula, at in (("delta", "DELTAS", 1), ("forwards to buy", "DELTAS", 2), ("vega", "VEGAS", 1)):
        parts = zip(*(column(f"SWING_{formula}", terms, at) for terms in (VOLUMES, sold)), strict=True)
        assert table.loc["curve 1", name].tolist() == pytest.approx(list(map(sum, parts)))
    assert table.loc["forward 30", "implied vega"].tolist() == column("SWING_VEGAS", quoted, 1)
    assert not table.loc["forward 30", "vega"].any()


def test_a_refused_deal_leaves_its_curve_with_no_net():
    table = hedges(VOLUMES, RIGHTS | {"name": "Bad", "vol": -1}, RIGHTS | {"hub": "NBP"}).set_index("curve")
    assert table.loc["curve 1", "delta"].isna().all()
    assert table.loc["curve 1", "status"].str.startswith('Incomplete: deal "Bad": vol is -1').all()
    assert (table.loc["NBP, curve 1", "status"] == "OK").all()


@pytest.fixture
def book(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "books").mkdir()
    for name, rows in (("books/old.csv", OLD), ("today.csv", NEW)):
        (tmp_path / name).write_text(
            "".join(",".join(map(str, row)) + "\n" for row in rows), encoding="utf-8"
        )
    deals = [terms | {"forward": "old.csv"} for terms in (VOLUMES, RIGHTS | {"position": "short"})]
    return commands.write_table(tmp_path / "books" / "book.csv", deals)


def test_words_revalue_a_whole_book(book, tmp_path):
    words = "valuation_date=2027-01-21", "Forward curve=today.csv"
    done = commands.xlswing("run", book, words[0], "-o", "out.csv", words[1], "--hedges", "--workers", 1)
    assert done.code == 0 and "forwards to buy" in done.out
    moved = [terms | {"valuation_date": "2027-01-21", "forward": NEW} for terms in (VOLUMES, RIGHTS)]
    moved[1]["position"] = -1
    prices = [float(row["price"]) for row in commands.read_table(tmp_path / "out.csv")]
    assert prices == [FORMULAS["SWING_PRICE"].function(terms) for terms in moved]
    deltas = [float(row["delta"]) for row in commands.read_table(tmp_path / "out-hedges.csv")]
    assert deltas == hedges(*moved)["delta"].tolist()


@pytest.mark.parametrize(
    ("word", "message"),
    [("vol", "sets no term"), ("vool=1", "did you mean vol"), ("forward=none.csv", "none.csv")],
)
def test_a_bad_word_stops_the_run(book, word, message):
    done = commands.xlswing("run", book, word, "-o", "out.csv")
    assert done.code == 2 and message in done.err


def test_a_file_in_a_word_is_never_overwritten(book):
    assert commands.xlswing("run", book, "forward=today.csv", "-o", "today.csv").code == 2


def test_a_report_has_the_hedges_of_each_scenario(book, tmp_path):
    shocks = commands.write_table(
        tmp_path / "shocks.csv", [{"name": "up", "forward scale": 1.1}, {"name": "flat"}]
    )
    commands.xlswing("run", book, "--scenarios", shocks, "--hedges", "-o", "out.xlsx", "--workers", 1)
    top, *rows = openpyxl.load_workbook(tmp_path / "out.xlsx")["Hedges"].values
    assert top == ("scenario", *COLUMNS)
    assert [row[:2] for row in rows] == [("up", "old.csv")] * 2 + [("flat", "old.csv")] * 2


@pytest.mark.parametrize("has_table", [True, False])
def test_the_run_button_fills_in_hedges_if_the_workbook_has_their_table(has_table):
    terms = CALL | {"rights": 3, "rights_used": 0, "forward": "ttf"}
    tables = {
        names.MODEL: [["model", "mean-reverting"]],
        names.CURVES: [["TTF", None, None], *OLD],
        "PortfolioTable": [[*terms, "position"], [*terms.values(), 3], [*terms.values(), -1]],
        "PortfolioGreeks": [["yes"]],
        "PortfolioResults": [["price", "status"]],
        "PortfolioInputs": [["inputs"]],
    } | ({names.HEDGES: [list(COLUMNS)]} if has_table else {})

    def table(name):
        if name not in tables:
            raise SwingError(name)
        return tables[name]

    steps = [step for steps in run_steps(table, names.PORTFOLIO) for step in steps]
    cells = {(step.row, step.column): step.value for step in steps if step[:2] == ("put", names.HEDGES)}
    assert steps[-1].value == "OK: 2 of 2 deals priced."
    if has_table:
        delta = column("SWING_DELTAS", terms | {"forward": OLD}, 1)[0]
        assert [cells[2, at] for at in (1, 2, 3)] == ["TTF", 46388, pytest.approx(2 * delta)]
    else:
        assert not any(step.name == names.HEDGES for step in steps)
