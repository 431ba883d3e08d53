"""What Run writes on the Portfolio and Scenarios sheets of format 2."""

import pytest

from tests.commands import read_table, xlswing
from tests.excel.desk.cells import CURVE, SWING, TODAY, TTF, deal_cells
from tests.excel.template import cell, opened, template
from xlswing.batch.rows import value_row
from xlswing.excel import names
from xlswing.excel.desk.row_runs import run_steps
from xlswing.excel.desk.summaries import HEDGE_HEADINGS
from xlswing.excel.inputs import missing_name
from xlswing.excel.inputs.placed import Placed

NBP = TTF | {"currency": "GBP pence", "unit": "therms"}
PENCE, COLD = [["Q4-27", 85.0]], [["Q4-27", 40.0]]
MARKETS = (("TTF", TTF, CURVE), ("NBP", NBP, PENCE), ("Cold", TTF, COLD))
BOOK = [
    SWING | {"name": "A", "market": "TTF"},
    SWING | {"name": "B", "market": "nbp", "strike": 84, "position": "sold"},
    SWING | {"name": "C", "market": "ttf ", "position": 2},
]
RESULTS = ["status", "price", "currency", "change"]


def price(market, curve, **own):
    return value_row(SWING | market | {"valuation_date": TODAY, "forward": curve} | own).price


def pressed(sheet, deals=BOOK, scenarios=(), subject="Portfolio", greeks="no"):
    """The last value that each step gave: cells by name, row and column, and tables by name."""
    given = {names.SUBJECT: [[subject]], names.HEDGES: [HEDGE_HEADINGS], sheet + names.GREEKS: [[greeks]]}
    given |= {
        sheet + names.RESULTS: [RESULTS],
        sheet + names.DETAILS: [["error"]],
        sheet + names.INPUTS: [["x"]],
    }
    for kind, rows in ((names.PORTFOLIO, deals), (names.SCENARIO, scenarios)):
        headings = list({heading: None for row in rows for heading in row})
        given[kind + names.TABLE] = [headings, *([row.get(heading) for heading in headings] for row in rows)]
    others = deal_cells(SWING, markets=MARKETS)

    def table(name):
        try:
            return Placed(given[name]) if name in given else others(name)
        except KeyError:
            raise missing_name(name) from None

    found = {}
    for verb, name, row, column, value in (step for steps in run_steps(table, sheet) for step in steps):
        if name == sheet + names.RESULTS:
            found["height" if verb == "height" else RESULTS[column - 1], row - 1] = value
        else:
            found[name] = value
    return found


def test_a_book_has_totals_by_currency_and_hedges_by_market():
    found = pressed("Portfolio", greeks="yes")
    assert found["PortfolioTotals"] == [
        ["2 deals", pytest.approx(3 * price(TTF, CURVE)), "EUR"],
        ["1 deal", pytest.approx(-price(NBP, PENCE, strike=84)), "GBP pence"],
    ]
    hedges = [dict(zip(HEDGE_HEADINGS, row, strict=True)) for row in found[names.HEDGES][1:]]
    assert [(row["market"], row["unit"]) for row in hedges] == [("TTF", "MWh")] * 2 + [("NBP", "therms")] * 2
    up, down = (price(TTF, [[month, level + move] for month, level in CURVE]) for move in (0.05, -0.05))
    assert hedges[0]["delta"] + hedges[1]["delta"] == pytest.approx(3 * (up - down) / 0.1, rel=5e-3)
    volumes = [row["forwards to buy"] for row in hedges]
    assert found["PortfolioBars"] == [
        ["month", "Oct-27", "Nov-27"],
        ["TTF, MWh", *volumes[:2]],
        ["NBP, therms", *volumes[2:]],
    ]


@pytest.mark.parametrize(
    ("own", "reason"),
    [
        ({}, "choose one on the Market sheet, or give the deal a model of its own"),
        ({"market": "THE"}, "choose one on the Market sheet (TTF, NBP, Cold), or add it there"),
        ({"market": "TTF", "currency": "USD"}, "that of market TTF is EUR"),
    ],
)
def test_a_row_on_no_fitting_market_is_refused_alone(own, reason):
    found = pressed("Portfolio", [SWING | own, BOOK[0]], greeks="yes")
    assert reason in found["status", 1] and found["status", 2] == "OK"
    assert found["height", 1] > 1.5 * found["height", 2]
    assert found["PortfolioTotals"] == [["No total: 1 deal refused"]]


def test_a_row_with_a_model_of_its_own_needs_no_market():
    found = pressed("Portfolio", [SWING | TTF | {"valuation_date": TODAY, "forward": 40}])
    assert found["price", 1] == pytest.approx(price(TTF, COLD))
    assert "Greeks and hedges is no" in found["PortfolioBars"][1][0]


def test_a_scenario_may_replace_the_market():
    scenarios = [{"name": name, "market": name} for name in ("Cold", "NBP", "Warm")]
    found, change = (
        pressed("Scenario", scenarios=scenarios, subject="Gas"),
        price(TTF, COLD) - price(TTF, CURVE),
    )
    assert found[names.SCENARIO_FOR] == "The results are for sheet Gas, on market TTF."
    assert found["ScenarioBars"] == [
        ["scenario", "Cold", "NBP (none)", "Warm (none)"],
        ["Change from the base, in EUR", pytest.approx(change), "", ""],
    ]
    assert "currency is EUR" in found["status", 2] and "choose one" in found["status", 3]


def test_a_book_in_two_currencies_shows_one_and_tells_of_the_other():
    found = pressed("Scenario", scenarios=[{"vol scale": 2}, {"vol scale": 2, "currency": "GBP"}])
    assert found[names.SCENARIO_FOR] == "The results are for the Portfolio's 3 deals, on markets TTF, NBP."
    assert found["price", 1] == pytest.approx(3 * price(TTF, CURVE, vol=1.2))
    sold, change = found["price", 2], found["change", 2]
    assert sold == pytest.approx(-price(NBP, PENCE, strike=84, vol=1.2))
    assert found["status", 1] == f"OK. Also {sold:,.2f} GBP pence, a change of {change:+,.2f}."
    assert found[names.BASE_PRICE] == "" and len(found["ScenarioTotals"]) == 2


@pytest.mark.parametrize(
    ("sheet", "words", "market"),
    [("Portfolio", ["--sheet", "Portfolio", "--no-scenarios"], "NBP"), ("Scenario", [], "TTF")],
)
def test_the_command_gives_the_numbers_that_the_template_shows(tmp_path, sheet, words, market):
    path, output, book = tmp_path / "swing.xlsm", tmp_path / "out.csv", opened()
    path.write_bytes(template())
    assert xlswing("run", path, *words, "--workers", 1, "-o", output).code == 0
    rows = read_table(output)
    shown = [cell(book, sheet + names.RESULTS, at + 1, 1).value for at in range(len(rows))]
    assert [float(row["price"]) for row in rows] == pytest.approx(shown, rel=1e-9)
    assert rows[1]["market"] == market
