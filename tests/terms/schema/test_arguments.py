import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from tests.terms.samples import GAS, PUT, gas, put, refused, table
from xlswing.terms import TERMS, collect, read_deal, terms_of

ROWS = table(PUT)
BLANK = [None, None]
LAYOUTS = {
    "tuples": tuple(map(tuple, ROWS)),
    "title": [["Swing put, desk 4", None], BLANK, *ROWS],
    "title with a name": [["Counterparty", "Acme Gas"], *ROWS],
    "header": [["Parameter", "Value"], *ROWS],
    "sections": [["Contract", None], *ROWS[:6], BLANK, ["Model", None], *ROWS[6:]],
    "section headers": [["Contract", "Value"], *ROWS[:6], ["Model", "Value"], *ROWS[6:]],
    "blank values": [["yield", None], *ROWS, ["holidays", " "]],
    "notes": [*([*row, "unit", "a note"] for row in ROWS), ["Notes", "checked", None, None]],
    "standard errors": [["name", "value", "standard error", "note"], *([*row, 0.01, "fit"] for row in ROWS)],
    "units before values": [["Term", "Unit", "Value"], *([name, "x", value] for name, value in ROWS)],
    "values before names": [["Value", "Term"], *([value, name] for name, value in ROWS)],
    "defaults before inputs": [["Term", "Default", "Input"], *([name, 1, value] for name, value in ROWS)],
    "margin": [[None, "group", *row] for row in ROWS],
    "merged cells": [[name, None, value] for name, value in ROWS],
    "sideways": [list(PUT), list(PUT.values())],
    "sideways with units": [["Deal 1"] + [None] * 9, list(PUT), ["unit"] * 10, list(PUT.values())],
    "sideways with a header": [["name", *PUT], ["value", *PUT.values()], ["error", *[0.1] * 10]],
    "spelt loosely": [[f" {name.upper()}:\xa0", f"{value} ".title()] for name, value in ROWS],
    "currency": [[name, Decimal(str(v)) if type(v) is float else v] for name, v in ROWS],
    "dict": PUT,
    "array": np.array(ROWS, dtype=object),
    "text array": np.array(ROWS),
    "Series": pd.Series(PUT | {"yield": np.nan}),
    "DataFrame": pd.DataFrame(ROWS, columns=["term", "value"]),
    "DataFrame with an index": pd.Series(PUT).to_frame(),
    "DataFrame of one row": pd.DataFrame([PUT]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_of_a_table(layout):
    assert read_deal(LAYOUTS[layout]) == put()


def test_a_whole_column_reference():
    assert read_deal([*ROWS, *[BLANK] * (2**20 - len(ROWS))]) == put()


def test_zero_is_a_value_and_not_a_blank():
    assert collect([["Rate", 0.0], [None, None]]) == {"rate": 0.0}
    with refused("A blank in row 2 .* is not a term"):
        collect([["Rate", 0.0], [None, 0.0]])


def test_later_arguments_override_earlier_ones_but_blanks_in_tables_do_not():
    assert read_deal(ROWS, "Spot", 95, [["vol", 0.4], ["rate", None]]) == put(spot=95, vol=0.4)
    assert read_deal("spot", 95, ROWS) == put()


def test_pairs_as_two_dimensional_ranges_and_arguments_left_out():
    assert read_deal(ROWS, [["spot"]], [[95.0]], -2147352572, [[None]]) == put(spot=95)
    assert read_deal(ROWS, ["spot", 95.0]) == read_deal(ROWS, [["spot"], [95.0]]) == put(spot=95)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("spot", None), "spot is followed by a blank"),
        (("spot", [[""]]), "spot is followed by a blank"),
        (("spot", -2147352572), "spot is followed by a blank"),
        (("spot",), "spot is followed by a blank"),
        ((95.0,), "argument 2 is 95"),
        (("spto", 95), "did you mean spot"),
        ((-2146826243,), "#SPILL!.*holds an error"),
        (([["spot", -2146826243]],), "spot is .#SPILL!"),
        (([["spot", "#N/A"]],), "spot is .#N/A"),
        (([["#REF!", None], ["spot", 1]],), "name of a term in row 1 of the table in argument 2"),
        (
            ([["yeild", 0.1]],),
            '"yeild" in row 1 of the table in argument 2 is not a term: did you mean yield',
        ),
        (([["process", "normal"], ["spot", 1]],), '"process" in row 1'),
        (([["vol", 0.3], ["Volatility", 0.3]],), "vol is given twice, the second time in row 2"),
        (([["vol", 0.3], ["vol", 0.3]],), "vol is given twice"),
        (({"vol": 0.3, "sigma": 0.3},), "vol is given twice"),
        (([["spot", 95, None, "vol", 0.4]],), "vol in row 1 .* outside the column of names"),
        (([[None, "vol", 0.4], ["spot", 95, None], ["rate", 0, None]],), "vol in row 1 .* outside"),
        (([["spot", 95, None], ["yield", None, 0.1]],), "yield in row 2 .* one cell too far"),
        (([["spot", "vol"], [95, 0.3], [96, 0.4]],), "2 rows of values"),
        (([[95.0], [96.0]],), "sets no term"),
        (([["yield"], ["volume"]],), "sets no term"),
        (([["vol", "0", "3"]],), 'vol is "0,3": that is two cells'),
        (([["# yield", 0.1], ["vol", 0.3]],), "did you mean yield"),
        (([["Strike (EUR/MWh)", 20, None], ["volume", 2, "GWh"]],), "in EUR/MWh, but volume is in GWh"),
    ],
    ids=range(24),
)
def test_refusals_name_the_cause_and_the_place(arguments, message):
    with refused(message):
        read_deal(ROWS, *arguments)


@pytest.mark.parametrize(
    ("row", "meant"),
    [
        (["Refraction (days)", 3], {"refraction": "3d"}),
        (["Refraction (no. of days)", 3], {"refraction": "3d"}),
        (["refraction in weeks", 2], {"refraction": "2w"}),
        (["refraction", 3, "days"], {"refraction": "3d"}),
        (["refraction", "3d", "years"], {"refraction": "3d"}),
        (["Maturity [months]", 6], {"maturity": 0.5}),
        (["Vol (%)", 35], {"vol": 0.35}),
        (["Vol %", "35%"], {"vol": 0.35}),
        (["Vol (% p.a.)", 0.35], {"vol": 0.35}),
        (["vol", 1.64, "%"], {"vol": 1.64}),
        (["rate", 4, "%"], {"rate": 0.04}),
        (["Rate (bp)", 400], {"rate": 0.04}),
    ],
    ids=str,
)
def test_a_unit_that_changes_the_value_is_applied(row, meant):
    assert read_deal(ROWS, [row]) == put(**meant)
    if len(row) == 2:
        assert read_deal(ROWS, *row) == read_deal(ROWS, dict([row])) == put(**meant)


def test_a_small_number_labelled_per_cent_is_a_decimal_with_a_warning():
    deal = read_deal(ROWS, "Rate (%)", 0.1)
    assert deal.model.rate == 0.1
    assert deal.warnings == ("rate is 0.1: it is labelled % and read as 10%; write 0.1% if meant.",)
    assert deal.changed({"spot": 90}).warnings == deal.warnings


@pytest.mark.parametrize(
    ("label", "message"),
    [
        ("Vol (daily)", "give it per sqrt"),
        ("Refraction (business days)", "calendar days"),
        ("Strike (%)", "amount"),
    ],
)
def test_a_unit_that_cannot_be_applied_is_refused(label, message):
    with refused(message):
        read_deal(ROWS, label, 2)


def test_a_table_settles_its_own_numbers_and_dates():
    assert read_deal(ROWS, [["vol", "0,3"], ["volume", "1.300"]]) == put(volume=1300)
    assert read_deal(ROWS, [["vol", "0.3"], ["volume", "1,300"]]) == put(volume=1300)
    assert read_deal(table(GAS), [["start", "01/10/2027"], ["maturity", "31/03/2028"]]) == gas()
    with refused("can be 1300 or 1.300"):
        read_deal(ROWS, [["volume", "1,300"]])


def test_lists_and_curves_may_run_on_inside_a_table():
    days = [dt.date(2027, 12, 24), dt.date(2027, 12, 27)]
    across = [["holidays", 46745.0, None, 46748.0, "Christmas"]]
    down = [["holidays", days[0]], [None, days[1]]]
    assert read_deal(table(GAS), across) == read_deal(table(GAS), down) == gas(holidays=days)
    curve = [["forward", "Q4-27", 20], [None, "Q1-28", 22], ["strike", 20, None]]
    assert read_deal(table(GAS), curve) == gas(forward={"Q4-27": 20, "Q1-28": 22})
    assert read_deal(ROWS, [["exercise", 0.5, 1.0]]) == put(exercise=[0.5, 1])
    with refused("an entry of holidays"):
        read_deal(table(GAS), [["holidays", days[0], "31 Feb 2028"]])


@pytest.mark.parametrize("terms", [PUT, GAS])
def test_a_starter_table_of_every_default_reads_back(terms):
    names = [n for n, entry in TERMS.items() if entry.group != "model"] + ["model", *terms_of(terms["model"])]
    rows = [[n, terms.get(n, TERMS[n].default), TERMS[n].term.unit, TERMS[n].term.help] for n in names]
    deal, clean = read_deal([["name", "default", "unit", "help"], *rows]), read_deal(terms)
    assert (deal.contract, deal.model, deal.settings) == (clean.contract, clean.model, clean.settings)


def test_oversized_ranges_are_refused():
    with refused("too large: give at most 250,000 rows"):
        read_deal(ROWS, "forward", [[0.0, 1.0]] * 250_001)
    with refused("too large"):
        read_deal(ROWS, "forward", np.broadcast_to(1.0, (10**6, 10**4)))
    with refused("too large|too long"):
        read_deal(ROWS, "exercise", range(10**12))
    with refused("list at most 50,000"):
        read_deal(ROWS, "exercise", np.linspace(0, 1, 50_001))
