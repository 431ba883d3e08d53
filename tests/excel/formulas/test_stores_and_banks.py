"""What the formulas show of a store, of limited periods and of a contract with banks."""

import numpy as np
import pytest
import swing_udfs as udfs

from xlswing.cli.plot import draw
from xlswing.excel.formulas import valuation
from xlswing.terms import make_deal

MARKET = {"model": "mean-reverting", "vol": 0.6, "reversion": 6, "rate": 0.03, "valuation_date": "2027-10-01"}
STORE = MARKET | {
    "start": "Q4-27",
    "maturity": "Q4-27",
    "exercise": "weekly",
    "capacity": 50,
    "inventory": 20,
}
STORE |= {"end_inventory": 10, "max_injection": 10, "max_withdrawal": 15, "injection_cost": 0.3}
STORE |= {"withdrawal_loss": 0.02, "forward": [["Oct-27", 30], ["Nov-27", 33], ["Dec-27", 35]]}
SUPPLY = MARKET | {"payoff": "call", "strike": 30, "start": "2027-10-01", "maturity": "2030-09-01"}
SUPPLY |= {"exercise": "monthly", "forward": 30, "max_daily": 1, "annual_min": 8, "annual_penalty": 5}
BANKS = {"make_up_limit": 2, "carry_forward_limit": 1}


def named(formula, terms):
    return dict(formula(terms))


def columns(table):
    return {heading: cells for heading, *cells in zip(*table, strict=True)}


def test_the_inventory_runs_from_todays_to_the_end_inventory():
    daily, monthly = (columns(udfs.SWING_PROFILE(STORE, "by", by)) for by in ("date", "month"))
    assert list(daily) == ["date", "volume", "cash flow", "injected", "withdrawn", "inventory"]
    assert daily["inventory"][0] == pytest.approx(20 + daily["injected"][0] - daily["withdrawn"][0])
    assert daily["inventory"][-1] == pytest.approx(10)
    assert monthly["inventory"] == pytest.approx([daily["inventory"][week] for week in (4, 8, 13)])


@pytest.mark.parametrize("method", ["auto", "lsm"])
def test_two_dates_give_the_triggers_of_a_spread(method):
    """A unit is worth the next date's forward, less what it costs to sell."""
    terms = STORE | {"maturity": "2027-10-08", "rate": 0, "end_inventory": 20, "max_withdrawal": 10}
    found = named(udfs.SWING_DECISION, terms | {"method": method})
    assert found["inject below"] == pytest.approx(30 * 0.98 - 0.3, rel=2e-3)
    assert found["withdraw above"] == pytest.approx((30 + 0.3) / 0.98, rel=2e-3)
    assert found["action"] == "hold"


def test_the_action_changes_at_each_trigger():
    found = named(udfs.SWING_DECISION, STORE)
    prices = np.outer([found["inject below"], found["withdraw above"]], [0.997, 1.003]).ravel().tolist()
    curves = [[["2027-10-01", "2027-10-01", price], ["2027-10-02", "2027-10-31", 30]] for price in prices]
    later = [["2027-11-01", "2027-11-30", 33], ["2027-12-01", "2027-12-31", 35]]
    actions = [named(udfs.SWING_DECISION, STORE | {"forward": curve + later})["action"] for curve in curves]
    assert actions == ["inject", "hold", "hold", "withdraw"]


@pytest.mark.parametrize(
    ("change", "side", "word"),
    [
        ({"inventory": 0}, "withdraw above", "never"),
        ({"inventory": 50}, "inject below", "never"),
        ({"maturity": "2027-10-08", "end_inventory": 40}, "inject below", "always"),
        ({"maturity": "2027-10-08", "end_inventory": 0}, "withdraw above", "always"),
    ],
)
def test_a_side_that_is_barred_or_forced_has_no_price(change, side, word):
    assert named(udfs.SWING_DECISION, STORE | change)[side] == word


def test_a_side_of_a_store_goes_by_its_name():
    both = columns(udfs.SWING_BOUNDARY(STORE))
    inject, withdraw = (
        columns(udfs.SWING_BOUNDARY(STORE, "side", side)) for side in ("inject", "Withdrawal")
    )
    assert inject | withdraw == both
    assert "0 in store, inject below" in inject and "50 in store, withdraw above" in withdraw
    assert "for a store" in udfs.SWING_BOUNDARY(SUPPLY, "side", "inject")


@pytest.mark.parametrize(
    ("change", "heading"),
    [
        ({"annual_min": 0, "annual_penalty": 0, "max_total": 9}, "0 taken"),
        (BANKS, "0 taken in the year"),
        ({"period_limits": [["Q4-27", 1, 2]], "min_daily": 0.25}, "0 taken in the period above min_daily"),
    ],
)
def test_a_boundary_says_over_what_it_counts(change, heading):
    assert udfs.SWING_BOUNDARY(SUPPLY, change)[0][1] == heading


def test_a_store_is_plotted_with_a_panel_for_each_side():
    inject, withdraw = draw(make_deal(STORE)).axes
    assert (inject.get_title(), withdraw.get_title()) == ("Inject below", "Withdraw above")
    assert inject.get_legend().get_title().get_text() == "Volume in store"


def test_the_report_values_each_clause_and_gives_the_banks():
    report = named(udfs.SWING_REPORT, SUPPLY | BANKS)
    without = {"make-up": {"carry_forward_limit": 1}, "carry-forward": {"make_up_limit": 2}}
    for clause, kept in (without | {"make-up and carry-forward": {}}).items():
        assert report[f"value of {clause}"] == pytest.approx(
            report["price"] - udfs.SWING_PRICE(SUPPLY | kept)
        )
        assert report[f"value of {clause}"] > 0
    ends = [f"{bank} bank after {year}-09-01" for year in (2028, 2029) for bank in without]
    assert list(report)[-4:] == ends
    assert all(0 < report[name] < 4 for name in ends)


def test_a_certain_shortfall_is_the_expected_make_up():
    """The first year allows 6 of the 8, and each of the 2 paid for is recovered later at no other cost."""
    limits = [["GY27", 0.5], ["GY28", 1], ["GY29", 1]]
    report = named(
        udfs.SWING_REPORT, SUPPLY | {"strike": 1, "rate": 0, "max_daily": limits, "make_up_limit": 2}
    )
    assert [row for row in report.items() if "make-up" in row[0]] == [
        ("value of make-up", pytest.approx(2 * 5, abs=0.01)),
        ("make-up bank after 2028-09-01", pytest.approx(2)),
        ("make-up bank after 2029-09-01", pytest.approx(0, abs=1e-6)),
    ]


def test_a_contract_with_no_banks_has_no_further_rows():
    assert udfs.SWING_REPORT(SUPPLY)[-1][0] == "warnings"


def test_a_report_that_is_out_of_time_says_so(monkeypatch):
    monkeypatch.setattr(valuation, "MOST_SECONDS", 0.0)
    report = dict(valuation.report(make_deal(SUPPLY | BANKS)))
    assert report["value of make-up"] == "n/a" and "Out of time" in report["banks"]


def test_the_report_lists_only_the_defaults_that_are_in_play():
    plain = {name: value for name, value in SUPPLY.items() if not name.startswith("annual")}
    defaults = named(udfs.SWING_REPORT, plain)["defaults used"]
    assert "min_daily = 0" in defaults
    assert not any(word in defaults for word in ("index", "annual", "make_up", "hourly"))
    assert "make_up_limit = 0" in named(udfs.SWING_REPORT, SUPPLY)["defaults used"]
    assert "cycle_period" not in named(udfs.SWING_REPORT, STORE)["defaults used"]
    assert "cycle_period = total" in named(udfs.SWING_REPORT, STORE | {"max_cycles": 1})["defaults used"]


def test_an_empty_range_of_ratchets_or_fixings_is_not_given():
    assert udfs.SWING_PRICE(STORE, "ratchets", [[None] * 3] * 2) == udfs.SWING_PRICE(STORE)
    assert udfs.SWING_PRICE(SUPPLY, "index_fixings", [[None, None]]) == udfs.SWING_PRICE(SUPPLY)
    no_rates = {name: value for name, value in STORE.items() if not name.startswith("max_")}
    assert "or ratchets" in udfs.SWING_PRICE(no_rates, "ratchets", [[None] * 3])


def test_a_boundary_has_no_column_that_cannot_occur():
    terms = SUPPLY | {"index": "month-ahead", "strike": 0, "index_fixings": [["Oct-27", 30]]}
    table = udfs.SWING_BOUNDARY(terms, "exercise", "weekly", "maturity", "2028-09-30", "annual_max", 30)
    assert table[0][1:] == [f"{taken} taken in the year" for taken in range(0, 5, 2)]
