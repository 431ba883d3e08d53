"""Ratchets by date, outages, forced flows and the loss of what is held."""

import numpy as np
import pytest
import swing_udfs

import xlswing
from tests import brute_force
from tests.brute_force.clause_terms import whole_terms
from tests.desk_cases import daily, months, reverting
from tests.reference import as_table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

STORE = daily("2027-10-20", "2027-10-25", "2027-11-23") | reverting(0.9, 6, 0.05)
STORE |= {"forward": months(2027, 10, [29, 33]), "capacity": 12, "max_injection": 2, "max_withdrawal": 3}
STORE |= {"injection_cost": 0.1}
#: With every clause, and with rows for all dates, as the brute-force solver needs.
LEAKY = STORE | {"exercise": "weekdays", "inventory": 3, "inventory_loss": 0.004, "inventory_cost": 0.01}
LEAKY["min_injection"] = [["2027-10-25", "2027-11-09", 0], ["2027-11-10", "2027-11-11", 1]]
LEAKY["min_injection"] += [["2027-11-12", "2027-11-23", 0]]
LEAKY["withdrawal_availability"] = [["2027-10-25", "2027-11-14", 1], ["2027-11-15", "2027-11-23", 0.5]]
LEAKY["ratchets"] = [["2027-10-25", 0, 2.5, 1], ["2027-10-25", 12, 1, 4]]
LEAKY["ratchets"] += [["2027-11-08", 0, 1.7, 2], ["2027-11-08", 5, 1.5, 3], ["2027-11-08", 12, 0.6, 3.5]]
WEEK = ["2027-11-03", "2027-11-09"]


def price(terms):
    return xlswing.price(*xlswing.from_terms(terms))


def table(formula, terms):
    rows = getattr(swing_udfs, formula)(*as_table(terms))
    assert not isinstance(rows, str), rows
    return rows


def columns(formula, terms):
    titles, *rows = table(formula, terms)
    return dict(zip(titles, zip(*rows, strict=True), strict=True))


def test_dated_ratchets_and_outages_have_the_price_of_another_solver():
    forward = [29.6, 29.1, 28.9, 29, 29.2, 29.8, 31.2, 33.4, 35.1, 36, 35.4, 33]
    terms = daily("2027-03-22", "2027-04-01", "2028-03-31") | reverting(0.7, 12, 0.03)
    terms |= {"forward": months(2027, 4, forward), "capacity": 120, "end_inventory": 0}
    terms |= {"injection_cost": 0.15, "withdrawal_cost": 0.1}
    terms["ratchets"] = [["2027-04-01", "0-60", 2, 2], [None, "60-120", 2, 4], ["2027-11-01", "0-30", 2, 2]]
    terms["ratchets"] += [[None, "30-80", 2, 4], [None, "80-120", 2, 6]]
    terms["injection_availability"] = [["2027-06-07", "2027-06-27", 0.5]]
    terms["withdrawal_availability"] = [["2028-01-10", "2028-01-16", 0]]
    assert price(terms).value == pytest.approx(1661.237, rel=1e-4)


def test_no_availability_is_a_holiday():
    closed = dict.fromkeys(("injection_availability", "withdrawal_availability"), [[*WEEK, 0]])
    holidays = [f"2027-11-{day:02}" for day in range(3, 10)]
    assert price(STORE | closed).value == pytest.approx(price(STORE | {"holidays": holidays}).value, rel=1e-4)


@pytest.mark.parametrize(
    ("clauses", "seed"), [("flows", 3), ("flows", 7), ("flows", 14), ("flows cycles", 3), ("flows ramp", 2)]
)
def test_prices_are_those_of_a_search(clauses, seed):
    terms = whole_terms("storage", seed, clauses)
    found, right = price(terms), brute_force.price_with_clauses(terms)
    assert abs(found.value - right.value) <= found.error + right.error + 2e-5 * abs(right.value)


@pytest.mark.parametrize(
    "changes", [{}, {"end_inventory": 4}, {"max_cycles": 0.6}, {"max_ramp": 0.8, "last_quantity": 0}]
)
def test_a_loss_at_certain_prices_is_a_linear_programme(changes):
    terms = LEAKY | changes | {"vol": 0}
    assert price(terms).value == pytest.approx(brute_force.programmed_value(terms), rel=1e-4)


@pytest.mark.parametrize("changes", [{}, {"notice": "1wd", "valuation_date": "2027-10-19"}])
def test_the_profile_keeps_the_true_inventory_and_sums_to_the_price(changes):
    terms = LEAKY | {"end_inventory": 4} | changes
    profile, contract = columns("SWING_PROFILE", terms), xlswing.from_terms(terms)[0]
    held, days = np.array(profile["inventory"]), 365 * np.diff(contract.schedule.times)
    moves = np.subtract(profile["injected"], profile["withdrawn"])
    assert held[1:] == pytest.approx(held[:-1] * 0.996**days + moves[1:])
    assert held[-1] == pytest.approx(4, abs=1e-3) and min(moves[12:14]) >= 1 - 1e-3
    assert sum(profile["cash flow"]) == pytest.approx(price(terms).value, rel=2e-3)
    assert columns("SWING_PROFILE", terms | {"by": "month"})["inventory"] == pytest.approx(held[[4, -1]])


def test_the_inventory_that_dates_leave_is_less_their_loss():
    contract, model = xlswing.from_terms(STORE | {"inventory": 10, "inventory_loss": 0.005})
    bought = np.array([2.0, 0, 0])
    assert contract.advanced(model.forwards, bought, 0 * bought).state["inventory"] == pytest.approx(
        12 * 0.995**3
    )


def test_a_scenario_also_moves_the_dates_with_no_row():
    deal = xlswing.terms.make_deal(STORE | {"injection_availability": [[*WEEK, 0.5]]})
    most = deal.changed(scale={"injection_availability": 0.5}).contract.quantity_range[1]
    assert sorted(set(most)) == [0.5, 1]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([["2028-11-03", 0]], "no row for any date"),
        ([["2027-11-03", 0], ["2027-11-08", 1]], "no row from 2027-11-04 until 2027-11-08"),
    ],
)
def test_rows_that_miss_their_dates_are_warned_of(rows, words):
    (warning,) = xlswing.from_terms(STORE | {"injection_availability": rows})[0].warnings
    assert words in warning


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"min_injection": [[*WEEK, 1]], "min_withdrawal": 1}, "on 2027-11-03 min_withdrawal is 1"),
        (
            {"min_injection": [[*WEEK, 2]], "injection_availability": 0.5},
            "on 2027-11-03 at most 1 is allowed by max_injection and injection_availability",
        ),
        ({"min_injection": [[*WEEK, 2]]}, "capacity is 12.*min_injection.*14 in store on 2027-11-09"),
        ({"min_withdrawal": [[*WEEK, 2]]}, "min_withdrawal.*on 2027-11-09"),
        (
            {"inventory": 6, "min_inventory": 6, "injection_availability": 0, "inventory_loss": 0.001},
            "injection_availability, inventory_loss.*on 2027-10-26",
        ),
        (
            {"ratchets": [["0-4", 2, 3], ["4-12", 0.5, 3]], "min_injection": [[*WEEK, 1]]},
            "min_injection is 1.*ratchets leave no plan.*2027-11-0",
        ),
        ({"inventory_loss (% p.a.)": 2}, "give it per day"),
        ({"inventory_cost": [["Month", "Cost per month"], ["Q4-27", 0.1]]}, "give it per day"),
        ({"inventory_loss": 1}, "inventory_loss is 1.*write 1%"),
    ],
)
def test_terms_that_clash_are_refused_with_their_date(changes, message):
    with pytest.raises(xlswing.SwingError, match=message):
        price(STORE | changes)


def test_the_profile_of_a_leaky_store_at_certain_prices_adds_up_to_its_price():
    curve = [[str(np.datetime64("2027-10-25") + day), 30 + 3 * np.sin(2 * day)] for day in range(30)]
    terms = STORE | {
        "forward": curve,
        "vol": 0,
        "inventory_loss": 0.004,
        "ratchets": [[0, 2, 1.5], [12, 1, 3]],
    }
    solution = xlswing.solve(*xlswing.from_terms(terms))
    found = solution.price()
    assert solution.profile().cash.sum() == pytest.approx(found.value, rel=1e-4)
