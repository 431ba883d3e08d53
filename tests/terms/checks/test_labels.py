"""Labels that disagree are refused wherever they stand, and labels that agree change nothing."""

import itertools
import pickle
import re

import pandas as pd
import pytest

from tests.terms.checks.winter import CURVE, WINTER, deal, headed, terms
from tests.terms.samples import refused, table
from xlswing import from_terms
from xlswing.batch.rows import value_row
from xlswing.cli import main
from xlswing.excel.formulas import FORMULAS
from xlswing.terms import TERMS, collect, make_deal, read_deal, read_number
from xlswing.terms.files.loading import load_term_file, read_assignments, with_files_loaded

HOURS = {"start": "2027-10-01 01:00", "maturity": "2027-10-02 00:00", "exercise": 24}


def price(cells):
    return FORMULAS["SWING_PRICE"].function(cells)


def test_mw_against_mwh_says_what_to_enter_and_that_has_the_right_price():
    total = {"Max total (MWh)": 900000}
    message = price(terms({"Max daily (MW)": 250}, total))
    assert message == (
        "#SWING! max_daily is in MW, but max_total is in MWh: for 24 hours a day, enter max_daily as "
        "6000 MWh (a day on which the clocks change has 23 or 25)."
    )
    assert price(terms({"max_daily": "6000 MWh"}, total)) == pytest.approx(2427728.0, rel=1e-3)


def test_pounds_against_pence_says_what_to_enter_and_that_has_the_right_price():
    nbp = {"max_daily": 25000, "forward": headed("Price (p/therm)", 85)}
    assert price(terms(nbp, {"Strike (GBP/therm)": 0.85})).endswith("enter strike as 85 p/therm.")
    assert price(terms(nbp, {"strike": "85 p/therm"})) / 100 == pytest.approx(251445.2, rel=1e-3)


def price_placings(unit):
    """Every place where the forward's unit can stand."""
    return [
        {f"Forward ({unit})": 34},
        {f"Forward [{unit}]:": CURVE},
        {f"forward {unit}": CURVE},
        {f"Forward in {unit}": 34},
        {"forward": f"34 {unit}"},
        {"forward": [f"34,0 {unit}"]},
        {"forward": [["Q4-27", f"33,5 {unit}"], ["Q1-28", f"34,5 {unit}"]]},
        {"forward": headed(unit)},
        {"forward": headed(f"Settlement price, {unit}")},
        {"forward": [[f"Closing curve in {unit}", None], ["Month", "Price"], *CURVE]},
        {"forward": [["Month", "Price"], [None, unit], *CURVE]},
        {"forward": [*CURVE, [f"Prices are in {unit}", None]]},
        {"forward": iter(headed(unit))},
        {"forward": [["Month", "Bid", f"Ask ({unit})"], ["Win-27", 33, 35]]},
        {"forward": [["Year", "Month", unit], *([2027 + m // 12, m % 12 + 1, 34] for m in range(9, 15))]},
        {
            "forward": [
                ["Trade date", "Contract", f"Settle ({unit})", "Volume (MW)"],
                ["2027-09-15", "Win-27", 34, 5],
            ]
        },
        {"forward": [["Month", "Q4-27", "Q1-28"], [f"Price ({unit})", 33, 34]]},
        {"forward": [["Month", "Price", "Unit"], ["Win-27", 34, unit]]},
        {"forward": [["Unit", "Month", "Price"], [unit, "Win-27", 34]]},
        {"forward": [["Win-27", 34, unit]]},
        {"forward": [["Month", "Volume (GWh)", f"Price ({unit})"], ["Win-27", 5, 34]]},
        {"forward": [{"Month": "Win-27", f"Price ({unit})": 34}]},
        {"forward": pd.DataFrame({"Month": ["Win-27"], f"Price ({unit})": [34]})},
        {"forward": pd.Series({"Q4-27": 33, "Q1-28": 34}, name=unit)},
    ]


@pytest.mark.parametrize(
    ("strike", "forward"),
    [
        ("GBP/therm", "p/therm"),
        ("£/th", "GBp/th"),
        ("£", "pence per therm"),
        ("p", "GBP/therm"),
        ("GBX", "pounds"),
        ("ppt", "£/therm"),
        ("EUR/MWh", "ct/kWh"),
        ("EUR/kWh", "c/kWh"),
        ("€/MWh", "euro cents/MWh"),
        ("USD/MMBtu", "US cents/MMBtu"),
        ("$/gal", "¢/gal"),
        ("EUR/MWh", "USD/MWh"),
        ("€", "$"),
        ("EUR", "PLN/MWh"),
        ("SEK/MWh", "NOK/MWh"),
        ("EUR/kWh", "c€/kWh"),
        ("CHF/kWh", "Rp/kWh"),
        ("US$/GJ", "C$/GJ"),
        ("EUR/MWh", "p/therm"),
        ("EUR/MWh", "EUR/kWh"),
        ("EUR/MWh", "EUR/GJ"),
        ("$/MMBtu", "$/therm"),
        ("$/MMBtu", "$/Mcf"),
    ],
)
def test_prices_in_two_units_are_refused_wherever_they_stand(strike, forward):
    for placing in price_placings(forward):
        with refused("(strike|forward) is in .*, but (strike|forward) is in"):
            deal({f"Strike ({strike})": 34}, placing)


@pytest.mark.parametrize(
    ("strike", "forward", "quantity"),
    [
        ("EUR/MWh", "€/MWh", "MWh"),
        ("€", "EUR per MWh", "MWh/day"),
        ("eur/mwh", "Euro/MWh", "MWh per gas day"),
        ("p/therm", "GBp/th", "therms/d"),
        ("ppt", "pence per therm", "th"),
        ("£/MWh", "GBP", "megawatt hours"),
        ("$/MMBtu", "USD/Dth", "MMBtu/d"),
        ("Dollars per Million Btu", "US$/MMBtu", "dekatherms"),
        ("ct/kWh", "euro cents/kWh", "kWh"),
        ("$/GJ", "CAD/GJ", "GJ"),
        ("per pound", "$/lb", "lbs"),
        ("EUR/MW/day", "EUR/MW", "MW"),
        ("fixed", "EUR/MWh", "firm"),
    ],
)
def test_labels_that_agree_change_nothing(strike, forward, quantity):
    for placing in price_placings(forward):
        found = deal({f"Strike ({strike})": 34, f"Max daily ({quantity})": 6000}, placing)
        assert found.warnings == ()
        assert (found.contract.strike, found.contract.max_daily) == (34, 6000)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"strike": "€34", "forward": "$34"}, "no exchange rates"),
        ({"strike": "€34", "forward": headed("SpotPriceDKK")}, "forward is in DKK"),
        ({"strike": "€34", "forward": headed("price_sek_mwh")}, "forward is in sek/mwh"),
        ({"strike": "34 EUR/kWh", "forward": headed("PriceEURMWh")}, "enter strike as 34000 EUR/MWh"),
        ({"strike": "34 EUR/MWh", "forward": headed("Price per GJ")}, "enter strike as 9.444444444 per GJ"),
        ({"strike": "85 USc", "forward": [["Month", "Cents", "Ccy"], ["Win-27", 85, "EUR"]]}, "one currency"),
        ({"strike": "£0.85", "forward": [["Month", "Pence", "Ccy"], ["Win-27", 85, "gbp"]]}, "as 85 Pence"),
        ({"strike": "£0.85", "forward": "85p"}, "enter forward as 0.85 £"),
        ({"strike": "85c", "forward": "$0.85"}, "enter forward as 85 ¢"),
        ({"Strike £": 0.85, "Forward (p)": CURVE}, "enter strike as 85 p"),
        ({"£ strike": 0.85, "Forward (p)": CURVE}, "enter strike as 85 p"),
        ({"Strike (ct/kWh)": 3.4, "forward": headed("EUR/MWh")}, "enter strike as 34 EUR/MWh"),
        ({"Strike (ct/kWh)": CURVE, "Forward (EUR/MWh)": CURVE}, "multiply (strike by 10|forward by 0.1) "),
        ({"Strike (EUR/MWh)": "34 USD/MWh"}, "but strike is also in USD/MWh"),
        ({"Forward (EUR/MWh)": headed("p/therm")}, "but forward is also in p/therm"),
        ({"forward": [["Q4-27", "€33"], ["Q1-28", "£34"]]}, "but forward is also in £"),
        ({"forward": [["Q4-27", 33, "EUR"], ["Q1-28", 34, "USD"]]}, "but forward is also in USD"),
        ({"strike": "€34", "forward": [["Month", "Price", "Currency"], ["Win-27", 34, "GBP"]]}, "in GBP"),
        ({"strike": "€34", "forward": [["Month", "Bid (£)", "Mid (£)"], ["Win-27", 33, 34]]}, "£"),
        ({"strike": "85p", "min_total": 10, "Shortfall penalty (£/therm)": 0.1}, "penalty as 10 p"),
        ({"Strike (EUR/MWh)": 34, "Max daily (GWh)": 6}, "enter max_daily as 6000 MWh"),
        ({"Strike (EUR/MWh)": 34, "max_daily": "21600 GJ"}, "enter max_daily as 6000 MWh"),
        ({"Strike (EUR/MWh)": 34, "max_daily": "1000 therms"}, "as about 29.3071 MWh"),
        ({"Strike (p/therm)": 34, "Max daily (k therms)": 25}, "enter max_daily as 25000 therms"),
        ({"Strike (EUR/MWh)": 34, "Max daily (mcm/d)": 1}, "give all amounts in one unit.$"),
        ({"Strike (EUR/MWh)": 34, "Min total (EUR)": 1e5}, "give a quantity in MWh, not money"),
        ({"Strike (EUR/MWh)": 34, "max_daily": "250 MW"}, "enter max_daily as 6000 MWh"),
        ({"Strike (EUR/MWh)": 34, "max_daily_mw": 250}, "enter max_daily as 6000 MWh"),
        ({"Strike (EUR/MWh)": 34, "MaxDQ (MWh/h)": 250}, "enter max_daily as 6000 MWh"),
        ({"forward": headed("EUR/MWh"), "Max daily (kWh/h)": 250000}, "enter max_daily as 6000 MWh"),
        ({"Max daily (MW)": 250, "Min total (MWh)": 720000}, "enter max_daily as 6000 MWh"),
        ({"Max daily (MWh)": 6000, "Min daily (MW)": 50}, "enter min_daily as 1200 MWh"),
        ({"Max daily (GWh)": 6, "Min total (MWh)": 720000}, "enter min_total as 720 GWh"),
        ({"Max daily (MWh)": 6000, "Max total (MW)": 200}, "give the whole amount in MWh"),
        ({"Max daily (MWh)": 6000, "Strike (EUR/MW)": 34}, "prices per unit of energy"),
        ({"Max daily (MW)": 250, "period_limits": [["Month", "Max (MWh)"], ["Oct-27", 1e3]]}, "6000 MWh"),
        ({"max_daily": "6000 MWh", "period_limits": [["Month", "Max (GWh)"], ["Oct-27", 90]]}, "GWh"),
        ({"max_daily": "6000 MWh", "period_limits": [["Month", "Max (MW)"], ["Oct-27", 90]]}, "whole amount"),
        ({"period_limits": [["Month", "Min (MWh)", "Max (GWh)"], ["Oct-27", 9, 90]]}, "also in GWh"),
        ({"max_daily": "6000 MWh", "period_limits": [["Oct-27", 0, 90, "GWh"]]}, "GWh"),
        ({"max_daily": "6000 MWh", "Period limits (GWh)": [["Oct-27", 0, 90]]}, "GWh"),
        ({"period_limits": [["Month", "Max ('000 therms)"], ["Oct-27", 90]]}, "amount in full"),
        ({"period_limits": [["Month", "Max (% of ACQ)"], ["Oct-27", 20]]}, "not percentages"),
        ({"Min daily (% of DCQ)": 50}, "not a percentage"),
        ({"Max daily (pct DCQ)": 110}, "not a percentage"),
        ({"Forward (% of Brent)": CURVE}, "not percentages"),
        ({"max_daily": "6k MWh"}, "give a number"),
        ({"reversion": "6 MWh"}, "not a price or a quantity"),
        ({"strike": "€34", "dynamics": "normal", "Vol (USD/MWh)": 20}, "one currency"),
        (HOURS | {"exercise": 47, "Strike (EUR/MWh)": 34, "max_daily": "250 MW"}, "0.5 hours .* as 125 MWh"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_says_what_to_enter(changes, message):
    with refused(message):
        deal(changes)
    with refused(message):
        from_terms(terms(changes))


def test_every_price_and_every_quantity_is_checked():
    wrong = {"price": "USD/MWh", "price per unit": "USD/MWh", "quantity": "GWh"}
    rights = {name: cell for name, cell in terms().items() if name != "max_daily"} | {"rights": 5}
    for name in ("volume", "up_volume", "down_volume"):
        with refused(f"{name} is in GWh"):
            read_deal(rights, "Strike (EUR/MWh)", 34, f"{name} (GWh)", 2)
    for name in ("min_daily", "min_total", "max_total", "taken", "shortfall_penalty", "excess_penalty"):
        unit = wrong[TERMS[name].term.unit]
        with refused(f"{name} is in {unit}"):
            deal({"Strike (EUR/MWh)": 34, f"{name} ({unit})": 2})


@pytest.mark.parametrize(
    "changes",
    [
        HOURS | {"Strike (EUR/MWh)": 34, "Max daily (MW)": 250, "Max total (MWh)": 2000},
        {"Max daily (MWh)": 6000, "Min daily (MW)": 0},
        {"Max daily (MWh/d)": 6000, "Max total (MWh/year)": 9e5, "Min total (MWh p.a.)": 7e5},
        {"exercise": "monthly", "Max daily (MWh/month)": 6000, "Strike (EUR/MWh)": 34},
        {"Strike (EUR/MWh)": 34, "Spot (p/therm)": 85},
        {"Strike (EUR/MWh)": 34, "Volume (MW)": 1},
        {"Strike (p/therm)": 85, "forward": [["Month", "Price (p/th)", "Currency"], ["Win-27", 85, "GBP"]]},
        {
            "strike": "85p",
            "forward": [["Month", "Price", "Currency", "Unit"], ["Win-27", 85, "GBP", "pence"]],
        },
        {"strike": "€34", "forward": [["Month", "Price (EUR/MWh)", "Equivalent (p/th)"], ["Win-27", 34, 85]]},
        {"strike": "€34/MWh", "forward": [["Month", "Price", "Unit", "Lot"], ["Win-27", 34, "MW", "1 kW"]]},
        {"strike": "€34", "forward": [["NBP, from p/therm", None], ["Month", "EUR/MWh"], ["Win-27", 34]]},
        {"strike": "€34", "forward": [["Month", "Price", "Note"], ["Win-27", 34, "was quoted in USD"]]},
        {"strike": "€34", "forward": headed("Close 14:30 CT (c)")},
        {"max_daily": "6000 MWh", "period_limits": [["Month", "Max (MWh/month)"], ["Oct-27", 9e4]]},
    ],
    ids=itertools.count(),
)
def test_sound_deals_stay_silent(changes):
    assert deal(changes).warnings == ()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Max daily (MW)": 250}, "enter max_daily as 6000 MWh"),
        ({"max_daily": "1000 kWh/h", "strike": "€34"}, "enter max_daily as 24000 kWh"),
        ({"Max total (MWh/day)": 5000}, "whole amount in MWh"),
        (HOURS | {"Max daily (MWh/day)": 6000}, "for 1 hour .* as 250 MWh"),
    ],
)
def test_a_rate_with_nothing_to_contradict_it_gets_a_warning(changes, message):
    (warning,) = deal(changes).warnings
    assert re.search(message, warning)


def test_columns_of_units_in_a_table_of_terms():
    rest = table(terms())
    for rows in (
        [["strike", 0.85, "GBP/therm"], ["forward", 85, "p/therm"]],
        [["Strike (fixed)", 0.85, "GBP/therm"], ["forward", "85p", None]],
        [["Term", "Unit", "Value"], ["strike", "real £ a therm", 0.85], ["forward", "p/therm", 85]],
        [["Term", "Value", "Currency", "Unit"], ["strike", 34, "EUR", "MWh"], ["forward", 34, "USD", "MWh"]],
        [["strike", "forward"], [0.85, 85], ["£/therm", "p/therm"]],
        [["strike", 0.85, "£/therm", None], ["forward", "Q4-27", 85, "p/therm"], [None, "Q1-28", 86, None]],
    ):
        with refused("is in .*, but .* is in"):
            read_deal(rest, rows)
    remarks = [["strike", 34, "was 85 p/therm"], ["forward", 34, "EUR/MWh"], ["min_total", 7e5, "80% of ACQ"]]
    assert read_deal(rest, [*remarks, ["vol", 0.6, "fitted to history; implied is 40%"]]).warnings == ()
    assert (
        "labelled as implied" in read_deal(rest, [["vol", 0.6, "ATM implied, from the broker"]]).warnings[0]
    )


def test_labels_in_different_arguments_meet():
    with refused("max_daily is in MW"):
        read_deal(terms(), [["Strike (EUR/MWh)", 34]], "Max daily (MW)", 250)
    grid = FORMULAS["SWING_GRID"].function
    assert "one currency" in grid("Strike ($)", [34, 35], "vol", [0.6], terms({"Forward (€)": 34}))
    assert "one currency" in grid("Strike ($)", [34, 35], "vol", [0.6], terms({"Strike (€)": 34}))


def test_a_replaced_label_still_speaks_for_terms_with_none():
    base = terms({"Strike (p/therm)": 85, "forward": 85})
    with refused("the replaced strike is in p/therm, but strike is in £/therm.* enter strike as 90 p/therm"):
        read_deal(base, "Strike (£/therm)", 0.9)
    with refused("the replaced strike"):
        make_deal(base).changed({"strike": "£0.9"})
    assert "the replaced strike" in value_row(base, {"Strike (£/therm)": 0.9}).status
    assert read_deal(base, "Strike (£/therm)", 0.9, "Forward (£/therm)", 0.85).warnings == ()
    assert read_deal(base, "strike", 90).contract.strike == 90


def test_headings_of_deals_and_scenarios():
    base = terms({"Strike (EUR/MWh)": 34, "Max daily (MWh)": 6000})
    for scenario, message in [
        ({"Forward (USD/MWh)": 36}, "one currency"),
        ({"Forward shift (USD/MWh)": 1}, "forward shift is in USD/MWh"),
        ({"forward shift": "0.1 ct/kWh"}, "forward shift is in ct/kWh"),
        ({"Max daily shift (MW)": 10}, "multiply max_daily shift by 24 for MWh"),
    ]:
        assert re.match(f"Refused: .*{message}", value_row(base, scenario).status)
    plain = value_row(terms(), {"forward shift": 1, "max_daily scale": 2})
    assert plain.status == "OK"
    assert value_row(base, {"Forward shift (€/MWh)": 1, "Max daily scale (MWh)": 2})[:3] == plain[:3]
    shared = pickle.loads(pickle.dumps(collect(base)))
    assert "one currency" in value_row(shared, {"forward": "$36"}).status


def test_a_downloaded_table_of_hours_keeps_its_labels(tmp_path):
    hours = [f"01.10.2027 {h:02}:00 - 01.10.2027 {h + 1:02}:00,{30 + h},{h},PLN" for h in range(23)]
    hours.append("01.10.2027 23:00 - 02.10.2027 00:00,53,23,PLN")
    (tmp_path / "day.csv").write_text(
        "\n".join(["MTU,Day-ahead,Load (MW),Currency", *hours]), encoding="utf-8"
    )
    day = with_files_loaded(
        {"forward": "day.csv#Day", "start": "2027-10-01", "maturity": "2027-10-01"}, tmp_path
    )
    assert deal(day, {"Strike (PLN/MWh)": 34}).warnings == ()
    with refused("forward is in PLN, but strike is in EUR/MWh"):
        deal(day, {"Strike (EUR/MWh)": 34})


def test_files_and_the_command_line(tmp_path, capsys):
    (tmp_path / "nbp.csv").write_text("Month;Price\nWin-27;85,5p\n", encoding="utf-8")
    (tmp_path / "bare.csv").write_text("Month,Price\nWin-27,85\n", encoding="utf-8")
    (tmp_path / "deal.toml").write_text('"Strike (£/therm)" = 0.85\n', encoding="utf-8")
    from_file = terms() | load_term_file(tmp_path / "deal.toml")
    for word in ("forward=nbp.csv", "forward_p/therm=bare.csv", "forward=85p"):
        with refused("is in .*, but .* is in"):
            make_deal(with_files_loaded(from_file | read_assignments([word]), tmp_path))
    words = [f"{name}={cell}" for name, cell in (WINTER | {"forward": 0.85, "max_daily": 10}).items()]
    assert main(["price", str(tmp_path / "deal.toml"), *words, "strike=90p"]) != 0
    assert "enter strike as 0.9 £/therm" in capsys.readouterr().err
    agreeing = with_files_loaded(from_file | read_assignments(["Forward (£)=bare.csv"]), tmp_path)
    assert make_deal(agreeing).model.forward.values == (85,)


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("250 MW", 250),
        ("85p", 85),
        ("€34/MWh", 34),
        ("1.300,5 MWh", 1300.5),
        ("PLN 410", 410),
        ("-2 $/Dth", -2),
    ],
)
def test_a_number_may_carry_its_unit(text, number):
    assert read_number("x", text) == number


@pytest.mark.parametrize("text", ["4th", "250 apples", "NGV 27", "5 m therms", "1 MWh 2", "2 c d", "3 MW 5%"])
def test_other_text_after_a_number_is_refused(text):
    with refused("give a number"):
        read_number("x", text)
