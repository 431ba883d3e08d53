"""A store's terms as desks write them."""

import datetime as dt

import pandas as pd
import pytest
from swing_udfs import SWING_TERMS

from tests.terms.samples import GAS, refused, table
from xlswing.contracts.ratchets import Band
from xlswing.terms import make_deal, read_deal
from xlswing.terms.files.loading import load_term_file, with_files_loaded

MARKET = {name: value for name, value in GAS.items() if name not in ("payoff", "strike", "max_daily")}
STORE = MARKET | {"Working gas volume": 100_000}
RATES = {"Injection rate": 900, "Withdrawal rate": 1500}
ROWS = ((0, 900, 500), (50_000, 700, 1000), (100_000, 400, 1500))
LEVELS, IN, OUT = map(list, zip(*ROWS, strict=True))


def store(**changes):
    return make_deal(STORE | changes)


@pytest.mark.parametrize(
    "ratchets",
    [
        ROWS[::-1],
        [
            ["Ratchets"],
            ["Withdrawal (MWh/d)", "Note", "Stock", "Injection"],
            *([o, "x", v, i] for v, i, o in ROWS),
        ],
        [["Inventory", "Inj", "WD"], ["%", "MWh/d", "MWh/d"], *([v / 1000, i, o] for v, i, o in ROWS)],
        [["% full", "In", "Out"], *([v / 1e5, i, o] for v, i, o in ROWS)],
        [[f"{v // 1000}%", f"{i} MWh", o] for v, i, o in ROWS],
        {"max_withdrawal": OUT, "inventory": LEVELS, "max_injection": IN},
        pd.DataFrame({"Discharge": OUT, "Charge": IN}, index=pd.Index(LEVELS, name="State of charge")),
    ],
)
def test_ways_to_write_ratchets(ratchets):
    deal = store(ratchets=ratchets)
    assert (deal.contract.ratchets, deal.warnings) == (ROWS, ())
    assert deal.changed(scale={"vol": 1.1}).contract == deal.contract


@pytest.mark.parametrize(
    "ratchets",
    [
        [["0-20%", 900, 500], ["20-100%", 400, 1500]],
        [["Inventory", "Injection", "Withdrawal"], ["20% – 100%", 400, 1500], ["0% to 20%", 900, 500]],
        [["Stock (%)", "In", "Out"], ["0-20", 900, 500], ["20-100", 400, 1500]],
        [["<20%", 900, 500], ["20%+", 400, 1500]],
        [["0 - 20000", 900, 500], ["20000 - 100000", 400, 1500]],
        [["From", "To", "Injection", "Withdrawal"], ["0%", "20%", 900, 500], ["20%", "100%", 400, 1500]],
        [[0, 2e4, 900, 500], [2e4, 1e5, 400, 1500]],
    ],
)
def test_ways_to_write_bands(ratchets):
    deal = store(ratchets=ratchets)
    assert deal.contract.ratchets == ((Band(0, 2e4), 900, 500), (Band(2e4, 1e5), 400, 1500))
    assert deal.changed(replace={"vol": 0.5}).contract == store(ratchets=deal.contract.ratchets).contract


@pytest.mark.parametrize(
    "ratchets",
    [
        [["2027-10-01", 0, 9, 5], ["2028-01-01", 0, 8, 4], ["2028-01-01", 1e5, 7, 6]],
        [["From", "Level", "In", "Out"], ["Q4-27", "0%", 9, 5], ["Q1-28", "0%", 8, 4], [None, "100%", 7, 6]],
        [[46661, 0, 9, 5], [46753, 0, 8, 4], [46753, 1e5, 7, 6]],
        {"level": [0, 0, 1e5], "in": [9, 8, 7], "out": [5, 4, 6], "date": ["Oct-27", "Jan-28", "Jan-28"]},
    ],
)
def test_ways_to_date_ratchets(ratchets):
    first, second = dt.date(2027, 10, 1), dt.date(2028, 1, 1)
    rows = ((first, 0, 9, 5), (second, 0, 8, 4), (second, 1e5, 7, 6))
    assert store(ratchets=ratchets).contract.ratchets == rows == store(ratchets=rows).contract.ratchets


def test_ratchets_in_files_and_in_a_table_of_terms(tmp_path):
    text = "Füllstand (%);Ausspeicherung;Einspeicherung\n0;500,0;900\n50;1.000,0;700\n100;1.500,0;400\n"
    (tmp_path / "rates.csv").write_text(text, encoding="cp1252")
    assert make_deal(STORE | with_files_loaded({"ratchets": "rates.csv"}, tmp_path)).contract.ratchets == ROWS
    (tmp_path / "deal.toml").write_text(
        f"[ratchets]\nlevel = {LEVELS}\nin = {IN}\nout = {OUT}\n", encoding="utf-8"
    )
    assert make_deal(STORE | load_term_file(tmp_path / "deal.toml")).contract.ratchets == ROWS
    block = [["ratchets", *ROWS[0]], *([None, *row] for row in ROWS[1:])]
    assert read_deal(SWING_TERMS(), [*table(STORE), *block]).contract.ratchets == ROWS


@pytest.mark.parametrize(
    ("ratchets", "message"),
    [
        ([row[:2] for row in ROWS], "only 2 of its columns"),
        ([["Up to", "Injection", "Withdrawal"], [1e5, 900, 500]], "both ends of each"),
        ([["0-20%", 9, 5], ["30-100%", 4, 15]], "begin each where the one before ends"),
        ([["0-20%", 9, 5], ["20-80%", 4, 15]], "from 0 to 80000"),
        ([["0-20%", 9, 5], ["20%", 4, 15]], "other rows are bands"),
        ([["0%", 9, 5], ["20%", 9, 5], ["60%", 4, 15]], "ratchet_style step"),
        ([[0, 9, 5], [0.2, 9, 5], [0.6, 4, 15]], "shares of capacity"),
        ([["2027-12-01", *row] for row in ROWS], "begin on 2027-12-01"),
        ([["2027-10-01", "2027-12-31", *row] for row in ROWS], "several columns of dates"),
        ([["2027-10-01", *ROWS[0]], ["2027-11-01", *ROWS[1]]], "ratchets from 2027-11-01 cover"),
        ([["Level", "Injection", "Injection"], *ROWS], "under those headings"),
        ([*ROWS[:2], [1e5, None, 5]], "max_injection in ratchets row 3"),
        ([["0%", "100%", "40%"], ["100%", "50%", "100%"]], "quantities themselves"),
        ([["0%", 9, 5], ["50%", 9, 5], [1e5, 4, 15]], "all one way"),
        ([["Level (GWh)", "Injection (MWh/d)", "Withdrawal"], *ROWS], "GWh"),
        (5, "give rows"),
    ],
)
def test_faulty_ratchets_are_refused(ratchets, message):
    with refused(message):
        store(ratchets=ratchets)


def test_shares_of_the_capacity_move_with_it():
    deal = store(ratchets=[["0%", 900, 500], ["100%", 400, 1500]], inventory="40%", end_inventory="30% full")
    contract = deal.changed(scale={"capacity": 2}).contract
    assert (contract.ratchets[1][0], contract.inventory, contract.end_inventory) == (2e5, 8e4, 6e4)


@pytest.mark.parametrize(
    ("label", "loss", "read"),
    [("Fuel loss", "1.5%", 0.015), ("Injection loss (%)", 1.5, 0.015), ("Injection fuel (%)", 0.5, 0.005)],
)
def test_losses_in_per_cent(label, loss, read):
    deal = make_deal(STORE | RATES | {label: loss})
    assert (deal.contract.injection_loss, deal.warnings) == (read, ())


@pytest.mark.parametrize(
    "rows", [[["Q4-27", "1.5%"], ["Q1-28", "1%"]], [["Period", "Loss (%)"], ["Q4-27", 1.5], ["Q1-28", 1]]]
)
def test_a_curve_of_losses(rows):
    assert store(**RATES, withdrawal_loss=rows).contract.withdrawal_loss.values == (0.015, 0.01)


def test_likely_slips():
    with refused("write 1.5% or 0.015"):
        store(**RATES, injection_loss=1.5)
    assert "for 0.5%, give 0.005" in store(**RATES, injection_loss=0.5).warnings[0]
    assert "write 50% of capacity" in store(**RATES, inventory=0.5).warnings[0]
