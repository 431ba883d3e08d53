"""Rows of units and totals, in files, DataFrames and the workbook's sheets."""

import csv

import pandas as pd
import pytest
from swing_udfs import SWING_PRICE

from tests.excel.template import lookup, released, tables
from tests.terms.samples import refused
from xlswing import price_table
from xlswing.batch.other_rows import sort_rows
from xlswing.cli import main
from xlswing.excel.desk.row_runs import run_steps

SHARED = {"maturity": 1, "exercise": 12, "model": "black-scholes", "spot": 100, "rate": 0.05}
HEADINGS = ["name", "payoff", "strike", "rights", "refraction", "vol"]
UNITS = [None, "-", "EUR/MWh", "#", "days", "%"]
DEALS = [["A", "put", 100, 3, 45, 30], ["Total", "call", 95, 2, 70, 25]]
TOTAL = ["Total", None, None, 5, None, None]


def expected():
    return pytest.approx(
        [
            SWING_PRICE(
                SHARED,
                "payoff",
                payoff,
                "strike",
                strike,
                "rights",
                rights,
                "refraction",
                days / 365,
                "vol",
                vol / 100,
            )
            for _, payoff, strike, rights, days, vol in DEALS
        ]
    )


@pytest.mark.parametrize("above", [False, True])
def test_a_file(above, tmp_path, capsys):
    top = [[*HEADINGS, *SHARED], UNITS]
    with (tmp_path / "deals.csv").open("w", newline="", encoding="utf-8") as file:
        deals = [[*deal, *SHARED.values()] for deal in DEALS]
        csv.writer(file).writerows(
            [["Winter book"], *top[:: -1 if above else 1], *deals, TOTAL, ["B", "put"]]
        )
    assert main(["run", str(tmp_path / "deals.csv"), "-o", str(tmp_path / "out.csv"), "--workers", "1"]) == 1
    table, printed = pd.read_csv(tmp_path / "out.csv"), capsys.readouterr()
    assert list(table["price"][:2]) == expected() and list(table["name"]) == ["A", "Total", "B"]
    assert "refraction (days)" in table
    assert "left out: line 6." in printed.out and "Line 7: Refused" in printed.err


def test_a_data_frame_keeps_its_index():
    deals = pd.DataFrame([UNITS, *DEALS, TOTAL], columns=HEADINGS, index=list("uabt"))
    scenarios = pd.DataFrame({"name": ["unit", "base", "up", "Total"], "rate shift": ["bp", 0, 100, 100]})
    table = price_table(deals, scenarios, shared=SHARED, workers=1)
    assert list(table.index) == list("aabb") and list(table["price"][::2]) == expected()
    moved = price_table(deals, shared=SHARED | {"rate": 0.06}, workers=1)
    assert list(table["price"][1::2]) == pytest.approx(list(moved["price"]))


def test_a_data_frame_with_two_levels_of_headings_and_a_total_in_its_index():
    columns = pd.MultiIndex.from_arrays([HEADINGS, ["Unnamed: 0_level_1", *UNITS[1:]]])
    deals = pd.DataFrame(DEALS, columns=columns)
    deals.loc["Total"] = deals.sum()
    assert list(price_table(deals, shared=SHARED, workers=1)["price"]) == expected()


def test_the_portfolio_sheet():
    named = tables(released()) | {"PortfolioGreeks": [["no"]]}
    rows = [
        [*row, *more]
        for row, more in zip(
            [HEADINGS, UNITS, *DEALS, TOTAL],
            [("maturity", "exercise"), ("years", None), (1, 12), (1, 12), (None, None)],
            strict=True,
        )
    ]
    steps = [
        step for chunk in run_steps(lookup(named | {"PortfolioTable": rows}), "Portfolio") for step in chunk
    ]
    prices = {s.row: s.value for s in steps if (s.verb, s.name, s.column) == ("put", "PortfolioResults", 1)}
    assert list(prices) == [3, 4] and list(prices.values()) == expected()
    assert steps[-1].value == "OK: 2 of 2 deals priced."


@pytest.mark.parametrize(
    ("last", "is_kept"),
    [
        (["Total", 0.3, None], False),
        (["Grand total:", 0.3, 1.0], False),
        (["Winter Total", 0.3, None], False),
        (["TOTAL", None, None], False),
        ([None, "Total", 2.0], False),
        (["Total stress", 0.5, 0.7], True),
        (["Average", 0.15, 1.0], True),
        (["TotalEnergies", 0.3, None], True),
        (["typo", "5 pts", None], True),
        (["typo", "%", None], True),
        ([None, "abc", None], True),
    ],
)
def test_which_scenarios_are_kept(last, is_kept):
    rows = [["up", 0.1, 1.2], ["down", 0.2, 0.8], last]
    assert sort_rows(["name", "vol shift", "spot scale"], rows).kept == [0, 1, 2][: 2 + is_kept]


def test_a_total_cycle_period_is_no_row_of_totals():
    assert sort_rows(["cycle_period", "max_cycles"], [["day", 1], ["total", 1]]).kept == [0, 1]


def test_subtotals():
    rows = [["a", 1], ["b", 2], ["Subtotal", 3], ["c", 4], ["Subtotal", 4], ["Total", 7]]
    assert sort_rows(["name", "rights"], rows).kept == [0, 1, 3]
    assert sort_rows(["rights", "name"], [row[::-1] for row in rows]).kept == [0, 1, 3]


@pytest.mark.parametrize(
    ("headings", "rows", "message"),
    [
        (["name", "rights"], [["a", 1], ["b", 2], ["Total", 4]], "not the sum of the others"),
        (["name", "refraction (weeks)"], [[None, "days"], ["a", 1]], "keep one of the two units"),
        (["strike", "refraction", "vol"], [["EUR", "days", "daily"], [1, 1, 1]], 'units holds "daily"'),
        (["name", "refraction"], [["a", 1], [None, "days"], ["b", 1]], "directly under the headings"),
    ],
)
def test_tables_that_are_refused(headings, rows, message):
    with refused(message):
        sort_rows(headings, rows)


@pytest.mark.parametrize(
    ("units", "message"),
    [
        ({"strike": "EUR/MWh", "volume": "therms"}, "therms"),
        ({"volume": "000s"}, "in full"),
        ({"vol": "per day"}, "per day"),
    ],
)
def test_units_are_checked_as_in_a_heading(units, message):
    deal = {"payoff": "put", "strike": 100, "rights": 2, "volume": 3, "vol": 0.3}
    headed = {f"{name} ({units[name]})" if name in units else name: cell for name, cell in deal.items()}
    by_row, by_heading = (
        price_table(pd.DataFrame(rows), shared=SHARED, workers=1) for rows in ([units, deal], [headed])
    )
    assert list(by_row["status"]) == list(by_heading["status"])
    assert list(by_row["price"].fillna(0)) == list(by_heading["price"].fillna(0))
    assert message in by_row["status"].iloc[0]
