"""The Python side of the Run buttons, given the tables of a workbook of format 1 as the VBA gives them."""

import datetime as dt
import decimal

import pytest

from tests.excel.template import lookup, released, tables
from xlswing.excel import macro
from xlswing.excel.desk.steps import Step
from xlswing.excel.formulas import FORMULAS
from xlswing.excel.inputs import subject_input
from xlswing.excel.inputs.placed import fingerprint
from xlswing.terms import MODELS

PRICE = FORMULAS["SWING_PRICE"].function


@pytest.fixture
def named():
    return tables(released()) | {"ScenarioGreeks": [["no"]]}


def begin(named, sheet="Scenario"):
    return macro.answer(
        [["begin"]], [[sheet]], *(part for name, rows in named.items() for part in ([[name]], rows))
    )


def steps_of(named, sheet="Scenario"):
    token, steps = begin(named, sheet), []
    while not steps or steps[-1].verb != "done":
        reply = macro.answer([["next"]], [[token]])
        if isinstance(reply, str):
            return reply
        steps += [Step(*row) for row in reply[1:]]
    return steps


def results(named, sheet="Scenario"):
    """By row of the table, then by heading."""
    found, headings = {}, named[f"{sheet}Results"][0]
    for verb, name, row, column, value in steps_of(named, sheet):
        if name == f"{sheet}Results" and verb != "clear":
            found.setdefault(row, {})[headings[column - 1]] = value if verb == "put" else None
    return found


def test_blank_keeps_value_replaces_shift_adds_and_scale_multiplies(named):
    named["ScenarioTable"] = [
        ["name", "strike", "Vol shift", "spot scale"],
        ["base", None, " ", None],
        [None, None, None, None],
        [None, 110.0, 0.05, "90%"],
    ]
    found, base = results(named), (named["Contract"], named["Model"])
    assert list(found) == [2, 4]
    assert (found[2]["price"], found[2]["change"]) == (PRICE(*base), 0)
    moved = PRICE(*base, "strike", 110, "vol", 0.35, "spot", 90)
    assert found[4]["price"] == pytest.approx(moved, rel=1e-12)
    assert found[4]["change"] == pytest.approx(moved - PRICE(*base))


def test_gas_scenarios_scale_the_curve_or_swap_it_for_a_named_one(named):
    named["ScenarioSubject"] = [["gas"]]
    named["ScenarioTable"] = [["forward scale", "forward"], [1.1, None], [None, "cold  WINTER"]]
    found, gas = results(named), (named["GasContract"], named["GasModel"], "forward")
    scaled = [[month, 1.1 * price] for month, price in named["GasForward"] if month]
    assert found[2]["price"] == pytest.approx(PRICE(*gas, scaled), rel=1e-9)
    assert found[3]["price"] == PRICE(*gas, [["Q4-27", 38.5], ["Q1-28", 42], ["Sum-28", 30.5]])


def test_a_scenario_sums_the_book_and_has_no_total_if_a_deal_fails(named):
    named["ScenarioSubject"], named["ScenarioGreeks"] = [["Portfolio"]], [["yes"]]
    named["ScenarioTable"] = [["name", "rights"], ["base", None], ["not for volumes", 2.0]]
    found, deals = results(named), results(named, "Portfolio").values()
    for field in ("price", "error", "delta", "rho"):
        assert found[2][field] == pytest.approx(sum(deal[field] for deal in deals))
    assert found[3]["price"] is found[3]["change"] is found[3]["delta"] is None
    assert found[3]["status"].startswith('Refused: 1 of 5 deals, first "Take-or-pay": ')


def test_deals_inherit_the_model_but_no_contract_term(named):
    named["PortfolioTable"] = [["payoff", "strike", "maturity", "exercise", "rights", "Volatility"]]
    named["PortfolioTable"] += [["put", 100.0, 1.0, 12.0, 3.0, 0.4], ["put", None, 1.0, 12.0, 3.0, None]]
    found = results(named, "Portfolio")
    terms = list(map(list, zip(*named["PortfolioTable"][:2], strict=True)))
    assert found[2]["price"] == PRICE(named["Model"], terms)
    assert "strike" in found[3]["status"]


def test_a_column_of_the_users_own_among_the_results_is_left_alone(named):
    named["ScenarioResults"] = [["price", "my margin", "status"]]
    assert {step.column for step in steps_of(named) if step.name == "ScenarioResults"} == {1, 3}


def test_chunks_end_between_the_deals_of_one_scenario(named, monkeypatch):
    monkeypatch.setattr(macro, "CHUNK_SECONDS", 0)
    token = begin(named | {"ScenarioSubject": [["Portfolio"]]})
    chunks = []
    while len(chunks) < 12:
        chunk = macro.answer("next", token)
        assert len(chunk) >= 2
        if chunk[1][0] != "wait":
            chunks.append(chunk)
    macro.answer("stop", token)
    progress = [chunk[1][4] for chunk in chunks if len(chunk) == 2 and chunk[1][0] == "progress"]
    assert "xlswing: pricing 1 of 10 scenarios, deal 2 of 5. Esc stops." in progress


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"ScenarioTable": [["vol", None], [0.2, 5.0]]},
            "column 2 of the scenario table holds 5 but has no heading",
        ),
        ({"ScenarioTable": [["vol", "vol"], [0.2, None]]}, 'two columns headed "vol"'),
        ({"ScenarioSubject": [["Book"]]}, "choose Pricer, Gas, Storage, Supply, Portfolio"),
        ({"ScenarioSubject": [["Portfolio"]], "PortfolioTable": [["name"], [None]]}, "has no deals"),
        ({"ScenarioResults": [["value", "status"]]}, "lost the heading price"),
        ({"Curves": [["a", None, "b"], [0.0, 1.0, 2.0]]}, "leave an empty column between blocks"),
        ({"Curves": [["a", None, "A"], [0.0, None, 2.0]]}, "one name of its own"),
        ({"Model": None}, "the name Model is missing"),
    ],
)
def test_unreadable_tables_are_refused_before_any_result_is_cleared(named, change, message):
    token = begin({name: rows for name, rows in (named | change).items() if rows})
    while not isinstance(reply := macro.answer("next", token), str):
        assert [step[0] for step in reply[1:]] == ["wait"]
    assert reply.startswith("#SWING! ")
    assert message in reply


def test_a_superseded_run_and_an_unknown_request_are_refused(named):
    first, _ = begin(named), begin(named)
    assert "press Run again" in macro.answer("next", first)
    assert "xlswing upgrade" in macro.answer("pause")


def test_fingerprint_follows_the_cells_and_not_how_they_arrive():
    plain = fingerprint([["vol", 0.3], ["start", 46661.0]])
    assert plain == fingerprint(
        [["vol", decimal.Decimal("0.3")], ["start", dt.datetime(2027, 10, 1)], [None, ""]]
    )
    others = [
        [[["vol", 0.3 + 1e-12], ["start", 46661.0]]],
        [[["vol", 0.3], [None, None], ["start", 46661.0]]],
        [[["vol", 0.3]], [["start", 46661.0]]],
        [[["vol", "#N/A"], ["start", 46661.0]]],
    ]
    assert plain not in {fingerprint(*other) for other in others}


@pytest.mark.parametrize("subject", ["Pricer", "Gas", "Storage", "Supply", "Portfolio"])
def test_the_sample_scenarios_suit_every_subject(named, subject):
    found = list(results(named | {"ScenarioSubject": [[subject]]}).values())
    assert {row["status"] for row in found} == {"OK"}
    assert all(row["change"] for row in found[1:-1])


@pytest.mark.parametrize("model", [model for model in MODELS if model != "multi-factor"])
def test_choosing_a_model_needs_no_other_change(named, model):
    # Spikes are priced on dates only.
    dates = ("exercise", 12) if model == "spike" else ()
    assert FORMULAS["SWING_CHECK"].function(named["Contract"], named["Model"], "model", model, *dates) == "OK"


def test_the_supply_sheet_takes_an_index_from_its_own_cells(named):
    def checked():
        return FORMULAS["SWING_CHECK"].function(subject_input(lookup(named), "Supply")[1])

    changes = {"index": "month-ahead", "strike": 0.25, "maturity": "2029-09-30"}
    named["SupplyContract"] = [[name, changes.get(name, value)] for name, value in named["SupplyContract"]]
    assert "index_fixings" in checked()
    named["SupplyFixings"] = [["Jan-29", 31.5], [None, None]]
    assert checked() == "OK"
