import pytest

from tests.terms.samples import refused
from xlswing.batch.rows import row_deal
from xlswing.terms import make_deal, read_deal
from xlswing.terms.deal_units import denomination_of
from xlswing.terms.schema.denomination import common_currencies, quantity_ratio

DEAL = {
    "payoff": "call",
    "strike": 46,
    "valuation_date": "2025-01-14",
    "start": "Feb-25",
    "maturity": "Feb-25",
}
DEAL |= {"exercise": "daily", "max_daily": 10, "model": "black-scholes", "forward": 47, "vol": 0.6, "rate": 0}


@pytest.mark.parametrize(
    ("terms", "currency", "unit"),
    [
        ({}, "", ""),
        ({"currency": "euro", "unit": "mwh"}, "EUR", "MWh"),
        ({"currency": "€/MWh"}, "EUR", "MWh"),
        ({"currency": "GBp"}, "GBP pence", ""),
        ({"strike": "115 p/therm", "currency": "GBP"}, "GBP pence", "therms"),
        ({"strike": "4.6 ct/kWh", "currency": "EUR"}, "EUR cents", "kWh"),
        ({"strike": "$3", "currency": "CAD", "unit": "GJ"}, "CAD", "GJ"),
        ({"strike": "$3", "forward": "3.1 USD/MMBtu", "unit": "Dth"}, "USD", "MMBtu"),
        ({"strike": "$3"}, "$", ""),
        ({"max_daily": "2 GWh"}, "", "GWh"),
        ({"max_daily": "2 MW"}, "", "MW"),
        ({"max_daily": None, "max_hourly": "2 MW", "exercise": "hourly", "unit": "MWh"}, "", "MWh"),
        ({"forward": [["Month", "Price (p/th)", "Currency"], ["Feb-25", 85, "GBP"]]}, "GBP pence", "therms"),
        ({"currency": "local", "unit": "cargoes"}, "LOCAL", "cargoes"),
        ({"currency": "see contract", "unit": "Block 3", "strike": "46 EUR/MWh"}, "EUR", "MWh"),
        ({"spot": "47 USD/bbl"}, "", ""),
    ],
)
def test_a_deal_is_in_what_its_terms_and_labels_say(terms, currency, unit):
    assert denomination_of(make_deal(DEAL | terms)) == (currency, unit)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"unit": "MWh", "max_daily": "2 GWh"}, 'unit is "MWh": max_daily is in GWh'),
        ({"unit": "MW", "strike": "46 EUR/MWh"}, "one unit"),
        ({"unit": "MW", "strike": "46 EUR/MWh"}, "enter max_daily as 240 MWh .* then give unit as MWh"),
        ({"unit": "MW", "strike": "4.6 ct/kWh", "min_daily": 2}, "enter min_daily as 48000 kWh"),
        ({"unit": 1000}, "give a name"),
    ],
)
def test_the_terms_are_checked_against_the_labels(terms, message):
    with refused(message):
        make_deal(DEAL | terms)


@pytest.mark.parametrize(
    ("stated", "strike", "currency"), [("USD", "46 EUR/MWh", "EUR"), ("pence", "46 GBP/therm", "GBP")]
)
def test_a_currency_that_the_labels_contradict_gives_way_with_a_warning(stated, strike, currency):
    deal = make_deal(DEAL | {"currency": stated, "strike": strike})
    assert denomination_of(deal).currency == currency
    assert f'currency is "{stated}": strike is in {strike[3:]}' in deal.warnings[0]


@pytest.mark.parametrize(
    ("cell", "currency"), [(978.0, "978"), ("#N/A", ""), ("-", ""), ("€", "EUR"), ("x" * 500, "X" * 120)]
)
def test_a_free_column_refuses_no_deal(cell, currency):
    deal, warnings = row_deal(DEAL | {"Currency": cell}, {"currency": "JPY"})
    assert denomination_of(deal).currency == currency and not warnings


def test_the_terms_are_told_from_the_headings_of_a_table():
    headed = [["Term", "Value", "Currency", "Unit"], ["strike", 46, "EUR", "MWh"]]
    assert denomination_of(read_deal(DEAL, headed)) == ("EUR", "MWh")
    assert denomination_of(read_deal(DEAL, [["Currency", "NOK"], ["Unit", "MWh"]])) == ("NOK", "MWh")
    assert denomination_of(read_deal(DEAL, [["strike", "currency"], [46, "NOK"]])) == ("NOK", "")


@pytest.mark.parametrize(
    ("given", "wanted", "ratio"),
    [
        ("GWh", "kWh", 1e6),
        ("MWh", "GJ", 3.6),
        ("Dth", "therms", 10),
        ("MMBtu", "GJ", 1.05505585262),
        ("therms", "kWh", 29.3071070172222),
        ("MWh", "m3", 0),
        ("tonnes", "MMBtu", 0),
        ("MW", "MWh", 0),
        ("", "MWh", 0),
    ],
)
def test_units_convert_by_their_definitions(given, wanted, ratio):
    assert quantity_ratio(given, wanted) == pytest.approx(ratio, rel=1e-13)


def test_hundredths_join_their_own_currency_only():
    found = common_currencies(["GBP pence", "GBP", "EUR cents", "cents", "USD", ""])
    assert found["GBP pence"] == ("GBP", 100)
    assert all(found[name] == (name, 1) for name in found if name != "GBP pence")
