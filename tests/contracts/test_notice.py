"""Notice, nomination and nominated: deadlines, prices, identities, results and refusals."""

import datetime as dt
import itertools

import numpy as np
import openpyxl
import pytest
from scipy.special import ndtr

import xlswing
from tests.excel.desk.cells import SWING, deal_cells
from xlswing.cli import main
from xlswing.excel import names
from xlswing.excel.desk import deal_run
from xlswing.excel.formulas import FORMULAS
from xlswing.terms.moves import moved, read_shift

WINTER = [["2027-10", 31.2], ["2027-11", 33.4], ["2027-12", 35.1], ["2028-01", 36.0], ["2028-02", 35.2]]
MARKET = {"model": "mean-reverting", "vol": 0.7, "reversion": 12, "rate": 0.03, "exercise": "daily"}
DATES = {"valuation_date": "2027-09-20", "start": "2027-10-01", "maturity": "2028-03-31"}
CALL = MARKET | DATES | {"payoff": "call", "strike": 33, "forward": [*WINTER, ["2028-03", 32.9]]}
SHORT = CALL | {"maturity": "2027-11-14"}
STORE = MARKET | DATES | {"maturity": "2027-11-14", "forward": WINTER, "capacity": 20, "end_inventory": 0}
STORE |= {"max_injection": 2, "max_withdrawal": 4, "injection_cost": 0.15}
KINDS = {
    "rights": SHORT | {"rights": 9, "volume": 2},
    "volumes": SHORT | {"max_daily": 4, "min_total": 60, "max_total": 100},
    "store": STORE,
}
#: A Friday. The week has been nominated, and the next one is due.
FRIDAY = {"valuation_date": "2027-10-08", "notice": "1wd", "nomination": "weekly"}


def nominated(*quantities):
    return {"nominated": [[dt.date(2027, 10, 8 + day), each] for day, each in enumerate(quantities)]}


RUNNING = {
    "rights": KINDS["rights"] | FRIDAY | {"rights_used": 1} | nominated(2, 0, 2),
    "volumes": KINDS["volumes"] | FRIDAY | {"taken": 8} | nominated(1.3, 0, 2.71),
    "store": STORE | FRIDAY | {"inventory": 9} | nominated(1.3, -4, -2.71),
}


def solved(terms, **settings):
    return xlswing.solve(*xlswing.from_terms(terms), **settings)


def price(terms):
    return solved(terms).price().value


@pytest.mark.parametrize(
    ("terms", "days"),
    [
        ({"notice": "2d"}, [9, 10, 11, 12, 13]),
        ({"notice": "1wd"}, [10, 11, 11, 11, 14]),
        ({"notice": "0wd"}, [11, 11, 11, 14, 15]),
        ({"Notice (working days)": 2}, [9, 10, 10, 10, 11]),
        ({"notice": "3d", "nomination": "weekly"}, [8, 8, 8, 11, 11]),
        ({"nomination": "monthly"}, [11] * 5),
    ],
)
def test_deadlines_from_a_friday_to_a_tuesday(terms, days):
    contract, _ = xlswing.from_terms(KINDS["rights"] | terms)
    assert 365 * contract.decision_times[:5] == pytest.approx(days)


def test_the_hours_of_a_day_are_fixed_together_across_a_clock_change():
    hours = {
        "exercise": "hourly",
        "time_zone": "Europe/Berlin",
        "start": "2027-10-30",
        "maturity": "2027-11-01",
    }
    contract, _ = xlswing.from_terms(STORE | hours | {"notice": "1d", "hourly_shape": list(range(20, 44))})
    assert np.unique(contract.decision_times, return_counts=True)[1].tolist() == [24, 25, 24]


@pytest.mark.parametrize("as_stamps", [False, True])
def test_hours_are_nominated_as_markets_list_them(as_stamps):
    hours = {"exercise": "hourly", "time_zone": "Europe/Berlin", "start": "2027-10-31", "notice": "1d"}
    hours |= {"valuation_date": "2027-10-31", "maturity": "2027-11-01"}
    first = dt.datetime(2027, 10, 30, 22, tzinfo=dt.UTC)
    rows = [["date", "hour ending", "MWh"], *(["2027-10-31", hour + 1, hour / 50] for hour in range(25))]
    if as_stamps:
        rows = [[(first + dt.timedelta(hours=hour)).isoformat(), hour / 50] for hour in range(25)]
    contract, _ = xlswing.from_terms(STORE | hours | {"nominated": rows, "hourly_shape": list(range(20, 44))})
    assert contract.nominated_quantities == pytest.approx(np.arange(25) / 50)


def test_reference_prices():
    daily = CALL | {"max_daily": 4, "min_total": 400, "max_total": 560, "notice": "1wd"}
    weekly = CALL | {
        "max_daily": 1,
        "min_total": 100,
        "max_total": 140,
        "notice": "3d",
        "nomination": "weekly",
    }
    weekly |= {"model": "multi-factor", "long_vol": 0.25, "correlation": 0.3}
    curve = [29.6, 29.1, 28.9, 29, 29.2, 29.8, 31.2, 33.4, 35.1, 36, 35.4, 33]
    months = [f"{2027 + month // 12}-{month % 12 + 1:02}" for month in range(3, 15)]
    store = STORE | {"valuation_date": "2027-03-22", "start": "2027-04-01", "maturity": "2028-03-31"}
    store |= {"vol": 0.85, "reversion": 91, "capacity": 120, "withdrawal_cost": 0.1, "notice": "1wd"}
    store["forward"] = list(map(list, zip(months, curve, strict=True)))
    assert list(map(price, (daily, weekly, store))) == pytest.approx([1554.299, 409.2592, 1340.363], rel=1e-4)


def test_with_no_limit_each_date_is_an_option_that_expires_at_its_deadline():
    contract, model = xlswing.from_terms(SHORT | {"max_daily": 1, "notice": "2wd", "nomination": "weekly"})
    times, due, forwards = (
        contract.schedule.times,
        contract.decision_times,
        model.forwards(contract.schedule.times),
    )
    spread = 0.7 * np.exp(-12 * (times - due)) * np.sqrt(-np.expm1(-24 * due) / 24)
    score = np.log(forwards / 33) / spread + spread / 2
    calls = np.exp(-0.03 * times) @ (forwards * ndtr(score) - 33 * ndtr(score - spread))
    found = xlswing.price(contract, model)
    assert abs(found.value - calls) < found.error < 1e-4 * calls


@pytest.mark.parametrize("kind", KINDS)
def test_more_notice_never_adds_value(kind):
    notices = [(0, "daily"), ("0wd", "daily"), ("1wd", "daily"), ("1wd", "weekly"), ("10d", "weekly")]
    deals = [solved(KINDS[kind] | {"notice": notice, "nomination": period}) for notice, period in notices]
    values = [*(deal.price().value for deal in deals), deals[0].intrinsic_value()]
    assert all(more < less for less, more in itertools.pairwise(values))


@pytest.mark.parametrize("kind", KINDS)
def test_a_deal_whose_only_deadline_is_today_is_worth_its_intrinsic_value(kind):
    curve = [[dt.date(2027, 10, day), 33 + 3 * np.sin(day)] for day in range(1, 32)]
    plain = KINDS[kind] | {"maturity": "2027-10-31", "forward": curve}
    deal, intrinsic = (
        solved(plain | {"notice": "11d", "nomination": "monthly"}),
        solved(plain).intrinsic_value(),
    )
    assert [deal.price().value, deal.profile().cash.sum()] == pytest.approx([intrinsic] * 2, rel=1e-7)
    planned = [quantity for _, quantity in deal.decision().nomination]
    assert planned == pytest.approx(deal.profile().bought - deal.profile().sold, abs=1e-7)


@pytest.mark.parametrize(
    ("kind", "state", "cash"),
    [
        ("rights", {"rights": 6}, lambda quantities: quantities * (31.2 - 33)),
        ("volumes", {"min_total": 47.99, "max_total": 87.99}, lambda quantities: quantities * (31.2 - 33)),
        ("store", {"inventory": 3.59}, lambda quantities: -31.2 * quantities - 0.15 * quantities.clip(0)),
    ],
)
def test_what_is_nominated_is_its_cash_and_the_state_that_it_leads_to(kind, state, cash):
    deal, quantities = solved(RUNNING[kind]), np.array([row[1] for row in RUNNING[kind]["nominated"]], float)
    rest = price(KINDS[kind] | FRIDAY | {"start": "2027-10-11"} | state)
    paid, flows = cash(quantities) * np.exp(-0.03 * np.arange(3) / 365), deal.profile()
    assert deal.price().value == pytest.approx(rest + paid.sum(), rel=1e-6)
    assert flows.cash[:3] == pytest.approx(paid) and (flows.bought - flows.sold)[:3] == pytest.approx(
        quantities
    )
    sign = -1 if kind == "store" else 1
    assert flows.forward_delta[:3] == pytest.approx(sign * quantities, rel=1e-3)


INDEX = {"index": "month-ahead", "strike": 0.1, "index_fixings": [["2027-10", 31]]}


@pytest.mark.parametrize(
    "terms",
    [
        RUNNING["volumes"] | INDEX,
        RUNNING["store"] | {"model": "spike", "spike_rate": 10, "spike_mean": 0.3, "spike_reversion": 60},
        RUNNING["rights"] | {"model": "multi-factor", "long_vol": 0.2, "correlation": 0.3},
    ],
)
def test_the_tables_agree_with_the_price(terms):
    deal = solved(terms, paths=4000)
    value, flows, cash = deal.price().value, deal.profile(), deal.distribution().cash
    assert flows.cash.sum() == pytest.approx(value, rel=3e-4)
    assert abs(cash.mean() - value) < 3.5 * cash.std() / np.sqrt(len(cash))
    up, down = (
        price(terms | {"forward": [[month, f + bump] for month, f in WINTER]}) for bump in (0.02, -0.02)
    )
    assert flows.forward_delta.sum() == pytest.approx((up - down) / 0.04, rel=0.01)
    up, down = (price(terms | {"vol": vol}) for vol in (0.71, 0.69))
    assert deal.vegas().vegas.sum() == pytest.approx((up - down) / 0.02, rel=0.01)


def test_a_nominated_quantity_is_paid_the_price_of_its_own_date():
    terms = RUNNING["volumes"] | {"maturity": "2027-10-10", "min_total": 0} | nominated(0, 0, 1)
    assert solved(terms).distribution().cash.std() == pytest.approx(
        31.2 * 0.7 * np.sqrt(1.874 / 365), rel=0.03
    )
    with pytest.raises(xlswing.SwingError, match="already nominated"):
        solved(terms).decision()


def test_a_scenario_shifts_the_notice_in_its_own_unit_and_scales_the_nominations():
    assert [moved("notice", each, 1, read_shift("notice", "1d")) for each in (0, "1wd")] == ["1d", "2wd"]
    assert moved("nominated", ((0.1, 3.0),), 0.5, 0) == ((0.1, 1.5),)


def test_theta_moves_the_deadlines():
    terms = KINDS["volumes"] | {"notice": "3d", "nomination": "weekly"}
    before, after = (solved(terms | {"valuation_date": f"2027-09-{day}"}, tolerance=2e-5) for day in (19, 21))
    change = 365 * (after.price().value - before.price().value) / 2
    assert solved(terms).greeks()["theta"] == pytest.approx(change, rel=0.02)


def test_a_trigger_is_in_the_forward_of_its_date():
    terms = SHORT | {"max_daily": 1, "notice": "3d", "nomination": "weekly"}
    deal = solved(terms)
    assert deal.boundary().low[0, :, 0] == pytest.approx(33, rel=1e-4) and "forward" in deal.boundary().note
    assert [deal.decision().trigger, deal.decision().fixed_curve_trigger] == pytest.approx([33, 33], rel=1e-4)


def test_the_decision_lists_what_is_due_today():
    rows, flows = (
        dict(FORMULAS["SWING_DECISION"].function(RUNNING["store"])),
        solved(RUNNING["store"]).profile(),
    )
    due = [rows[f"nominate for 2027-10-{day}"] for day in range(11, 18)]
    assert due == pytest.approx((flows.bought - flows.sold)[3:10], abs=1e-7) and any(due)
    early = dict(FORMULAS["SWING_DECISION"].function(STORE | {"notice": "1wd"}))
    assert (early["action"], early["next deadline"]) == ("nothing due today", dt.datetime(2027, 9, 30))


def test_the_report_gives_the_cost_of_the_notice():
    terms = KINDS["volumes"] | {"notice": "1wd"}
    report = dict(FORMULAS["SWING_REPORT"].function(terms))
    assert report["cost of notice"] == pytest.approx(price(KINDS["volumes"]) - price(terms))


@pytest.mark.parametrize("place", [names.DEAL_NOMINATION, names.DEAL_REPORT])
def test_a_sheet_shows_a_whole_month_of_nominations(place):
    cells = deal_cells(SWING | {"nomination": "monthly"})

    def table(name):
        if name == names.DEAL_NOMINATION != place:
            raise xlswing.SwingError("An older sheet has no such name.")
        return cells(name)

    found = {step.name: step.value for chunk in deal_run.deal_steps(table) for step in chunk}
    assert sum(row[0].startswith("nominate for") for row in found[place]) == 31
    assert len(found[names.DEAL_DECISION]) <= 10 and found[names.DEAL_DECISION][-1][-1] == "today"


def test_a_report_has_the_nomination_and_prices_again(tmp_path, capsys):
    (tmp_path / "done.csv").write_text(
        "date,quantity\n2027-10-08,1.3\n2027-10-09,-4\n2027-10-10,-2.71\n", "utf-8"
    )
    terms = RUNNING["store"] | {"forward": 31.2}
    words = [f"{name}={value}" for name, value in (terms | {"nominated": tmp_path / "done.csv"}).items()]
    assert main(["report", *words, "--no-checks", "-o", str(tmp_path / "report.xlsx")]) == 0
    labels = [row[1] for row in openpyxl.load_workbook(tmp_path / "report.xlsx")["Next nomination"].values]
    assert "Nominate for 2027-10-17" in labels
    capsys.readouterr()
    assert main(["price", str(tmp_path / "report.xlsx"), "--json"]) == 0
    assert f"{price(terms):.12f}"[:7] in capsys.readouterr().out


@pytest.mark.parametrize(
    ("kind", "terms", "says"),
    [
        ("volumes", {"notice": 2}, "2d for days, or 2wd"),
        ("volumes", {"notice": 0, "nomination": "daily"}, "nominated needs it"),
        ("volumes", nominated(1, 2), "no quantity for 2027-10-10"),
        ("volumes", nominated(1, 2, 3, 4), "2027-10-11 is 4: its deadline is today"),
        ("volumes", nominated(1, 5, 0), "2027-10-09 is 5: max_daily"),
        ("volumes", {"min_total": 0, "max_total": 10}, "2027-10-10 is 2.71: .*max_total"),
        ("volumes", {"min_total": 154, "max_total": 160}, "2027-10-09 is 0: .*min_total"),
        ("volumes", {"max_ramp": 2, "last_quantity": 1}, "2027-10-10 is 2.71: .*max_ramp"),
        ("store", {"inventory": 3}, "2027-10-10 is -2.71: .*min_inventory"),
        ("store", nominated(0, 3, 0), "2027-10-09 is 3: .*max_injection"),
        ("store", {"maturity": "2027-10-11"} | nominated(0, 0, 0), "2027-10-09 is 0: .*end_inventory"),
        ("rights", nominated(1, 0, 0), "2027-10-08 is 1: a right is used whole"),
        ("rights", {"rights": 2}, "2027-10-10 is 2: rights is 2"),
        ("rights", {"refraction": "3d"}, "2027-10-10 is 2: refraction"),
        ("rights", {"exercise": "continuous"}, "it needs dates of exercise"),
    ],
)
def test_refusals_give_the_date_and_the_term(kind, terms, says):
    with pytest.raises(xlswing.SwingError, match=says):
        price(RUNNING[kind] | terms)


@pytest.mark.parametrize("method", ["fd", "fem", "tree", "bsde", "malliavin"])
def test_the_methods_of_the_papers_refuse_notice(method):
    with pytest.raises(xlswing.SwingError, match="takes no notice"):
        solved(KINDS["rights"] | {"notice": "1d"}, method=method).price()
