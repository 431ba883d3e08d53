"""A term sheet as it is written gives the same contract as its quantities do."""

import datetime as dt

import pytest
from swing_udfs import SWING_TERMS

from tests.terms.samples import GAS, gas, refused, table
from xlswing.batch.rows import value_row
from xlswing.terms import make_deal, read_deal
from xlswing.terms.deal import read_variant

BASE = {name: value for name, value in GAS.items() if name != "max_daily"} | {"maturity": "2029-09-30"}
SHEET = {"DCQ": 100, "ACQ": 36500, "Take-or-pay": "85%", "MinDQ": "50%", "MaxDQ": "110% of DCQ"}
PLAIN = {"min_daily": 50, "max_daily": 110, "annual_min": 31025, "annual_max": 36500}


def sheet(changes=None):
    return make_deal(BASE | SHEET | (changes or {}))


def plain(**changes):
    return make_deal(BASE | PLAIN | changes).contract


@pytest.mark.parametrize(
    "rows",
    [
        table(SHEET)[2:],
        [["ToP", 0.85], ["MinDQ (% of DCQ)", 50], ["MaxDQ (% DCQ)", 110]],
        [["ToP (%)", 85], ["MinDQ (%)", 0.5], ["MaxDQ (%)", 1.1]],
        [["ToP", 0.85, "% of ACQ"], ["MinDQ", 50, "% of DCQ"], ["MaxDQ", 1.1, "% of DCQ"]],
        [["Minimum bill", "85% of ACQ"], ["MinDQ", "50 % DCQ"], ["MaxDQ", "110,0%"]],
        [["ToP (% of ACQ)", 85], ["Minimum bill", 31025], ["MinDQ", 50], ["MaxDQ", "110 MWh"]],
        [["Take or pay", "85% of ACQ"], ["MinDQ", "50%"], ["MaxDQ", 110]],
    ],
)
def test_ways_to_write_the_percentages(rows):
    deal = read_deal(BASE, [["DCQ (MWh/day)", 100], ["ACQ", "36500 MWh"]], rows)
    assert (deal.contract, deal.warnings) == (plain(), ())


@pytest.mark.parametrize(("ramp", "quantity"), [("60%", 60), ("60% of DCQ", 60), ("50% of MaxDQ", 55)])
def test_a_ramp_can_be_a_percentage(ramp, quantity):
    assert sheet({"max_ramp": ramp}).contract == plain(max_ramp=quantity)


@pytest.mark.parametrize("day", [20, "20th", "the 20th of the following month", "20th day of M+1"])
def test_the_payment_day(day):
    assert gas(payment=day).contract.payment_day == 20


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"annual_min": 30000}, "take_or_pay and acq make it 31025"),
        ({"Take-or-pay": 85}, "write 85%"),
        ({"Take-or-pay": 31025}, "a quantity is annual_min"),
        ({"ACQ": None}, "share of acq; give that"),
        ({"DCQ": None}, "give dcq too"),
        ({"DCQ": -1}, "dcq is -1"),
        ({"MaxDQ": 1.1}, "write 110% of dcq"),
        ({"MaxDQ": "10%", "MinDQ": 0}, "cannot be below dcq"),
        ({"MinDQ": "105%"}, "cannot exceed dcq"),
        ({"MaxDQ": "110% of ACQ"}, "a percentage of dcq"),
        ({"annual_max": 30000}, "cannot be below acq"),
        ({"rights": 5}, "leave one out"),
        ({"payment_day": "5th business day"}, "calendar day"),
        ({"DCQ": "100 MWh", "ACQ": "36.5 GWh"}, "acq|GWh"),
    ],
)
def test_contradictions_are_refused(changes, message):
    with refused(message):
        sheet(changes)


def test_scenarios_move_what_is_a_share():
    deal = sheet()
    assert deal.changed(scale={"dcq": 1.2}).contract == plain(min_daily=60, max_daily=132)
    assert deal.changed(scale={"acq": 0.8}).contract == plain(annual_min=24820, annual_max=29200)
    assert deal.changed(shift={"ToP": "5%"}).contract == plain(annual_min=32850)
    assert deal.changed(scale={"annual_min": 0.8}).contract == plain(annual_min=24820)
    assert deal.changed(shift={"annual_max": 500}).contract == plain(annual_max=37000)
    assert deal.changed(shift={"MaxDQ": 5}).changed({"dcq": 120}).contract == plain(
        min_daily=60, max_daily=137
    )
    assert "changes nothing" in gas(dcq=5000).changed(scale={"dcq": 1.1}).warnings[0]


@pytest.mark.parametrize(
    ("label", "rows"),
    [
        ("MaxDQ", [["GY27", "110%"], ["Win-27", "120% of DCQ"], ["GY28", "110%"]]),
        ("MaxDQ", [["Period", "% of DCQ"], ["GY27", 110], ["Win-27", 120], ["GY28", 110]]),
        ("MaxDQ (% of DCQ)", [["GY27", 1.1], ["Win-27", 1.2], ["GY28", 1.1]]),
    ],
)
def test_a_curve_of_shares_of_a_curve(label, rows):
    deal = read_deal(BASE, "dcq", [["GY27", 100], ["GY28", 200]], label, rows)
    assert deal.contract.max_daily.values == (120, 110, 220)
    later = deal.changed({"valuation_date": "2027-09-20"}, scale={"dcq": 2})
    assert later.contract.quantity_range[1, [0, 182, 183, 366]].tolist() == [240, 240, 220, 440]


def test_a_take_or_pay_that_changes_by_year():
    deal = read_deal(BASE, SHEET, "ToP (%)", [["Year 1", 80], ["Year 2", 90]])
    assert deal.contract.annual_min.values == (29200, 32850)


def test_a_least_that_may_be_in_per_cent():
    large = {"DCQ": 1000, "ACQ": 365_000}
    assert "write 50% of dcq" in sheet(large | {"MinDQ": 50}).warnings[0]
    assert sheet(large | {"MinDQ": "50 MWh"}).warnings == ()


def test_the_starter_table_lists_the_words_and_sets_no_kind():
    starter = SWING_TERMS("mean-reverting")
    assert {"dcq", "acq", "take_or_pay"} <= {row[0] for row in starter}
    assert read_deal(starter, BASE, SHEET).contract == plain()
    assert read_deal(starter, GAS).contract == gas().contract


def test_labels_that_count_from_today_keep_their_dates_in_a_scenario():
    curve = [["Period", "EUR/MWh"], ["BOM", 20], ["M+1", 25], ["M+2", 30]]
    base = GAS | {"start": "M+1", "maturity": "M+1", "forward": curve}
    moved = {"valuation_date": dt.date(2027, 10, 1)}
    written = base | {"start": "Oct-27", "maturity": "Oct-27", "forward": [["Oct-27", 25]]}
    assert value_row(base, moved).price == pytest.approx(value_row(written, moved).price, rel=1e-6)
    assert read_variant(base, moved).model == make_deal(base).changed(moved).model
    with refused("one currency"):
        read_variant(base, moved, "strike", "20 GBP/MWh")
