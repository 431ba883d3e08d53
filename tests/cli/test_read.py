"""`xlswing read`, and the same account at the end of SWING_REPORT."""

import json

import pytest
from swing_udfs import SWING_REPORT

from tests.terms.samples import GAS, table
from xlswing.cli import main

SETTLEMENTS = [
    ["Trade date", "Hub", "Contract", "Close", "Settlement (EUR/MWh)"],
    ["2027-09-14", "TTF", "Q4-27", 20.1, 20.5],
    ["2027-09-14", "TTF", "Q1-28", 22.1, 22.5],
    ["2027-09-14", "TTF", "Q2-28", 19.1, None],
    ["Source: the exchange"],
]


@pytest.fixture
def read(tmp_path, capsys):
    def run(rows, selectors="", *words):
        lines = (",".join("" if cell is None else str(cell) for cell in row) for row in rows)
        (tmp_path / "prices.csv").write_text("\n".join(lines), encoding="utf-8")
        code = main(["read", f"{tmp_path / 'prices.csv'}{selectors}", "--json", *words])
        output = capsys.readouterr()
        return output.err if code else json.loads(output.out)

    return run


def test_a_curve(read):
    assert read([*SETTLEMENTS, ["2027-09-14", "NBP", "Q4-27", 80, 81]], "#TTF") == {
        "read_as": "forward",
        "file": "prices.csv",
        "selected": '#TTF picks 3 of 5 rows by "Hub"',
        "dates": '"Contract"',
        "values": '"Settlement (EUR/MWh)"',
        "unit": "EUR/MWh",
        "span": "2027-10-01 to 2028-03-31",
        "time_zone": "none",
        "rows": "2",
        "left_out": "row 4, with no value",
        "rejected": '"Trade date" (a date of trade, publication or expiry is no delivery); '
        '"Close" (a settlement price is read first)',
    }


def test_hours_in_utc(read):
    rows = [["Interval end (UTC)", "Price"], *([f"2027-06-14 {hour:02}:00", hour] for hour in range(1, 7))]
    assert "offset from UTC is dropped" in read(rows)["time_zone"]
    found = read(rows, "", "time_zone=Europe/Berlin", "exercise=hourly", "valuation_date=2027-06-01")
    assert found["dates"].endswith("as the end of each interval")
    assert found["time_zone"] == "converted to Europe/Berlin"
    assert found["span"] == "2027-06-14 02:00:00 to 2027-06-14 08:00:00"


def test_as_a_given_term(read):
    limits = [["Month", "Max", "Min"], ["Oct-27", 9, 4]]
    assert read(limits)["values"] == 'least from "Min", most from "Max"'
    assert read(limits, "", "--as", "MaxDQ")["values"] == '"Max"'
    assert read([["Tenor", "Rate (%)"], ["1y", 0.1], ["2y", 0.2]])["unit"] == "per cent"
    days = [["Day", "Price (p/therm)"], ["2027-12-24", 80], ["2027-12-27", 81]]
    found = read(days, "", "--as", "history")
    assert (found["span"], found["unit"]) == ("2027-12-24 to 2027-12-27", "p/therm")
    assert read(days, "#Day", "--as", "holidays")["rows"] == "2"
    assert "takes no file" in read(days, "", "--as", "payoff")
    assert "bear on a file" in read(days, "", "vol=0.3")
    assert "empty" in read([])


def test_the_report_ends_with_how_each_table_was_read():
    *_, (name, text), (_, more) = SWING_REPORT(table(GAS), "forward", SETTLEMENTS)
    assert name == "forward read as"
    for part in ('dates: "Contract"', "unit: EUR/MWh", "row 4, with no value; row 5, of notes", '"Close"'):
        assert part in f"{text} {more}"
