import datetime as dt
import json
import math

import pandas as pd
import pytest

import xlswing
from tests import commands
from xlswing.excel.formulas import FORMULAS, explaining

OLD = [
    ["2027-01-01", "2027-01-31", 30.0],
    ["2027-02-01", "2027-02-28", 31.0],
    ["2027-03-01", "2027-03-31", 29.0],
]
NEW = [
    ["2027-01-21", "2027-01-31", 30.5],
    ["2027-02-01", "2027-02-28", 31.3],
    ["2027-03-01", "2027-03-31", 29.2],
]
DATES = {"valuation_date": "2027-01-20", "start": "2027-01-15", "maturity": "2027-02-10", "exercise": "daily"}
MARKET = {"model": "mean-reverting", "forward": OLD, "vol": 0.6, "reversion": 4, "rate": 0.03}
NEXT_DAY = {"valuation_date": "2027-01-21"}
MOVED = NEXT_DAY | {"forward": NEW, "vol": 0.61, "rate": 0.031}
CALL = DATES | MARKET | {"payoff": "call", "strike": 28}
RIGHTS = CALL | {"rights": 5, "rights_used": 1}
VOLUMES = CALL | {"max_daily": 10, "min_total": 100, "max_total": 180, "taken": 30}
STORE = DATES | MARKET | {"capacity": 50, "inventory": 10, "max_injection": 10, "max_withdrawal": 10}
MONTHS = [["2027-01-01", "2027-01-31", 0, 100, 30], ["2027-02-01", "2027-02-28", 0, 80, None]]
INDEXED = VOLUMES | {
    "strike": -2,
    "index": "month-ahead",
    "index_fixings": [["2027-01-01", "2027-01-31", 31]],
}
HOURLY = CALL | {"start": "2027-01-20", "maturity": "2027-01-22", "exercise": "hourly", "max_hourly": 1}
NOTICE = VOLUMES | {"notice": "2d", "nominated": [["2027-01-20", 7], ["2027-01-21", 4]]}
QUOTED = VOLUMES | {"vol": None, "implied_vol": 0.5}
#: The terms, the state a day later, and the cash of the day between, at a price of 30.
DAYS = {
    "rights": (RIGHTS, {"rights_used": 2}, 2),
    "refraction": (RIGHTS | {"refraction": "2d", "last_exercise": "2027-01-16"},
                   {"rights_used": 2, "last_exercise": "2027-01-20"}, 2),
    "volumes": (VOLUMES, {"taken": 37}, 14),
    "sold put": (VOLUMES | {"payoff": "put", "strike": 33, "position": -2}, {"taken": 40}, -60),
    "periods": (CALL | {"max_daily": 10, "period_limits": MONTHS},
                {"period_limits": [[*MONTHS[0][:4], 34], MONTHS[1]]}, 8),
    "store": (STORE | {"injection_cost": 0.1, "injection_loss": 0.01}, {"inventory": 15}, -5 * 30.4),
    "index": (INDEXED, {"taken": 36}, 6),
    "hourly": (HOURLY | {"max_total": 40, "time_zone": "Europe/Berlin"}, {"taken": 5}, 10),
    "notice": (NOTICE, {"taken": 37, "nominated": [["2027-01-21", 4], ["2027-01-22", 9]]}, 14),
    "nominated rights": (RIGHTS | {"notice": "1d", "payoff": "both", "nominated": [["2027-01-20", -1]]},
                         {"rights_used": 2, "nominated": [["2027-01-21", 0]]}, -2),
    "weekly store": (STORE | {"notice": "1wd", "nomination": "weekly"}
                     | {"nominated": [["2027-01-20", "2027-01-24", 5]]},
                     {"inventory": 15, "nominated": [["2027-01-21", "2027-01-24", 5]]}, -150),
    "quotes": (QUOTED, {"taken": 30, "vol": None, "implied_vol": 0.52}, 0),
}  # fmt: skip


def price(terms):
    return FORMULAS["SWING_PRICE"].function(terms)


def check_sum(found):
    *parts, (_, after) = found.rows()
    assert math.fsum(value for _, value in parts) == pytest.approx(after, rel=1e-12, abs=1e-9)


@pytest.mark.parametrize("kind", DAYS)
def test_an_ordinary_day_is_explained(kind):
    before, state, cash = DAYS[kind]
    after = before | MOVED | state
    found = xlswing.explain(before, after)
    check_sum(found)
    assert (found.before, found.after) == (price(before), price(after))
    assert all(kind == "hourly" and "flat within the day" in warning for warning in found.warnings)
    assert abs(found.unexplained) < 1e-6 * abs(found.after - found.before)
    assert found.causes["cash paid"] == pytest.approx(-cash)
    assert found.causes["other terms"] == pytest.approx(0, abs=1e-9)
    assert found.causes["rates"] == pytest.approx(price(after) - price(after | {"rate": 0.03}), abs=1e-9)
    # No nomination beats the best one.
    assert found.causes["volume taken"] * before.get("position", 1) < 2 * found.error + 1e-9


@pytest.mark.parametrize("terms", [VOLUMES, STORE], ids=["volumes", "store"])
def test_following_the_decision_costs_nothing(terms):
    name = "taken" if "taken" in terms else "inventory"
    state = {name: terms[name] + xlswing.decision(*xlswing.from_terms(terms)).quantity}
    found = xlswing.explain(terms, terms | NEXT_DAY | state)
    assert found.causes["volume taken"] == pytest.approx(0, abs=1e-6)
    assert found.causes["time"] == pytest.approx(found.profit, abs=1e-6)


@pytest.mark.parametrize("terms", [CALL | {"rights": 5}, VOLUMES | {"taken": None}, STORE])
def test_nominating_the_best_quantities_before_delivery_costs_nothing(terms):
    """Friday's nomination is for Saturday, Sunday and Monday."""
    terms = terms | {"notice": "1wd", "valuation_date": "2027-01-22", "start": "2027-01-23"}
    flows = xlswing.profile(*xlswing.from_terms(terms))
    best = [[f"2027-01-{23 + at}", round(flows.bought[at] - flows.sold[at], 9)] for at in range(3)]
    found = xlswing.explain(terms, terms | {"valuation_date": "2027-01-23", "nominated": best})
    assert not found.warnings and found.causes["cash paid"] == 0
    assert found.causes["time"] == pytest.approx(found.after - found.before, abs=1e-6)


@pytest.mark.parametrize(
    ("terms", "state", "quantity"),
    [
        (NOTICE, {"taken": 90}, 10),
        (RIGHTS | {"notice": "2d", "nominated": [["2027-01-20", "2027-01-21", 0]]}, {"rights_used": 2}, 1),
    ],
)
def test_a_long_gap_under_notice_is_explained(terms, state, quantity):
    later = {"valuation_date": "2027-01-29", "nominated": [["2027-01-29", "2027-01-30", quantity]]}
    found = xlswing.explain(terms, terms | later | state)
    assert not found.warnings and found.unexplained == pytest.approx(0, abs=1e-9)


HOURS = {
    "payoff": "call",
    "strike": 30,
    "exercise": "hourly",
    "max_hourly": 1,
    "max_daily": 10,
    "min_daily": 2,
}
ROW = {
    "payoff": "call",
    "strike": 30,
    "max_daily": 10,
    "period_limits": [["2027-10-04", "2027-10-05", 0, 12]],
}
CAVERN = {"capacity": 10, "inventory": 8, "max_injection": 5, "max_withdrawal": 5}


@pytest.mark.parametrize(
    ("terms", "prices", "state", "cash"),
    [
        (HOURS, [35, 29, 28], {"taken": 24}, 10 * 5 - 10 - 4 * 2),
        (HOURS, [35, 29, 28], {"taken": 8}, 4 * 5 - 2 - 2 * 2),
        (ROW, [35, 29, 28], {"taken": 20}, 10 * 5 - 2 - 8 * 2),
        (CAVERN, [20, 29, 35], {"inventory": 10}, -2 * 20),
    ],
)
def test_the_dates_between_keep_to_the_limits_that_held_on_them(terms, prices, state, cash):
    curve = [[f"2027-10-0{day}", price] for day, price in enumerate([*prices, 31, 31], 4)]
    before = {
        "valuation_date": "2027-10-04",
        "start": "2027-10-04",
        "maturity": "2027-10-08",
        "forward": curve,
    }
    before |= {"exercise": "daily", "model": "mean-reverting", "vol": 0, "reversion": 5, "rate": 0} | terms
    found = xlswing.explain(before, before | state | {"valuation_date": "2027-10-07"})
    assert -found.causes["cash paid"] == pytest.approx(cash)


def test_time_is_theta_before_delivery():
    terms = CALL | {"rights": 5, "start": "2027-02-01"}
    theta = xlswing.greeks(*xlswing.from_terms(terms))["theta"]
    assert xlswing.explain(terms, terms | NEXT_DAY).causes["time"] == pytest.approx(theta / 365, rel=0.03)


def test_a_month_of_the_curve_is_its_volume_times_its_move():
    firm = CALL | {"min_daily": 10, "max_daily": 10, "rate": 0}
    found = xlswing.explain(firm, firm | NEXT_DAY | {"forward": NEW}, by_month=True)
    months = {"curve 2027-01": 110 * 0.5, "curve 2027-02": 100 * 0.3, "cash paid": -20}
    assert found.causes == pytest.approx(dict.fromkeys(found.causes, 0) | months, abs=0.02)


@pytest.mark.parametrize("terms", [VOLUMES, STORE, VOLUMES | {"weekend_shape": 0.9}])
def test_the_months_account_for_the_curve(terms):
    whole, split = (xlswing.explain(terms, terms | MOVED, by_month=by).causes for by in (False, True))
    months = split["curve 2027-01"], split["curve 2027-02"]
    assert sum(months) + split["curve, rest"] == pytest.approx(whole["curve"])
    assert abs(split["curve, rest"]) < 0.03 * sum(map(abs, months))


def test_cash_that_is_not_yet_paid_is_due():
    terms = VOLUMES | {"payment_day": 20}
    causes = xlswing.explain(terms, terms | NEXT_DAY | {"taken": 40}).causes
    assert (causes["cash paid"], causes["cash due"]) == (0, pytest.approx(-20 * math.exp(-0.03 * 30 / 365)))


def test_the_last_day_pays_the_penalty():
    terms = VOLUMES | {"valuation_date": "2027-02-10", "shortfall_penalty": 3, "taken": 80}
    found = xlswing.explain(terms, terms | {"valuation_date": "2027-02-11", "taken": 86})
    assert found.causes["cash paid"] == pytest.approx(-(6 * 3 - 14 * 3))
    assert found.causes["time"] == pytest.approx(0, abs=1e-6)
    assert found.causes["volume taken"] == pytest.approx(-4 * (3 + 3))


def test_a_years_end_pays_for_the_make_up_that_it_banks():
    terms = CALL | {
        "forward": 30,
        "strike": 33,
        "start": "2026-02-20",
        "maturity": "2028-02-19",
        "tolerance": 1e-3,
    }
    terms |= {
        "exercise": "monthly",
        "max_daily": 10,
        "annual_min": 80,
        "annual_penalty": 5,
        "make_up_limit": 30,
    }
    later = {"valuation_date": "2027-02-20", "annual_taken": 0, "make_up_bank": 16}
    found = xlswing.explain(terms | {"annual_taken": 60}, terms | later)
    # The bank shows that 4 were taken on the year's last date, and that 16 were paid for.
    assert found.causes["cash paid"] == pytest.approx(4 * 3 + 16 * 5)
    assert found.causes["volume taken"] < 2 * found.error
    assert found.unexplained == 0


def test_a_bank_outlasts_a_year_in_which_none_of_it_can_be_drawn():
    terms = CALL | {"forward": 30, "strike": 33, "start": "2026-02-20", "maturity": "2028-02-19"}
    terms |= {
        "exercise": "monthly",
        "max_daily": 10,
        "annual_min": 80,
        "annual_penalty": 5,
        "tolerance": 1e-3,
    }
    terms |= {"make_up_limit": [["2026-02-20", 0], ["2027-02-20", 30]]}
    later = {"valuation_date": "2027-02-20", "annual_taken": 0, "make_up_bank": 16}
    found = xlswing.explain(terms | {"annual_taken": 60}, terms | later)
    assert found.causes["volume taken"] < 2 * found.error
    assert found.unexplained == 0


def test_the_real_state_stands_in_for_an_expected_one_that_is_refused():
    terms = CALL | {"forward": 30, "start": "2025-02-20", "maturity": "2028-02-19", "exercise": "monthly"}
    terms |= {"max_daily": 10, "annual_min": 80, "make_up_limit": 30, "make_up_refund": 5, "make_up_bank": 10}
    later = {"valuation_date": "2027-02-20", "annual_taken": 0, "make_up_bank": 6}
    found = xlswing.explain(terms | {"annual_taken": 90}, terms | later)
    assert found.warnings[0].startswith("time includes volume taken")
    assert found.causes["cash paid"] == pytest.approx(-(10 * 2 + 4 * 5))


def test_a_fixing_that_differs_from_the_old_curve_is_a_move_of_the_curve():
    firm = INDEXED | {
        "valuation_date": "2027-01-31",
        "min_daily": 10,
        "max_total": 270,
        "taken": 160,
        "rate": 0,
    }
    fixings = [*firm["index_fixings"], ["2027-02-01", "2027-02-28", 31.5]]
    found = xlswing.explain(
        firm, firm | {"valuation_date": "2027-02-01", "taken": 170, "index_fixings": fixings}
    )
    expected = dict.fromkeys(found.causes, 0) | {"curve": -100 * 0.5, "cash paid": -10}
    assert found.causes == pytest.approx(expected, abs=0.02)


def test_an_amendment_is_other_terms_even_if_the_new_curve_needs_it():
    after = VOLUMES | NEXT_DAY | {"taken": 40, "maturity": "2027-01-31", "forward": NEW[:1]}
    found = xlswing.explain(VOLUMES, after)
    assert found.causes["curve"] == pytest.approx(price(after) - price(after | {"forward": OLD}))
    assert found.causes["other terms"] < 0 and found.unexplained == 0


def test_what_no_step_reaches_is_unexplained_and_says_why():
    later = [["2027-02-11", "2027-03-31", 33.0]]
    terms = CALL | {"rights": 2, "start": "2027-02-01"}
    found = xlswing.explain(
        terms, terms | {"start": "2027-03-01", "maturity": "2027-03-05", "forward": later[:1]}
    )
    assert found.unexplained == 0
    short = terms | {"forward": OLD[:2]}
    found = xlswing.explain(
        short, short | {"start": "2027-03-01", "maturity": "2027-03-05", "forward": later}
    )
    assert found.unexplained == found.after - found.before
    assert "The step for curve is unexplained: forward has no value" in found.warnings[0]


def test_contracts_and_models_are_explained_as_their_terms_are():
    before = QUOTED | {"weekend_shape": 0.9}
    after = before | MOVED | {"taken": 40, "vol": None}
    found = xlswing.explain(xlswing.from_terms(before), xlswing.from_terms(after))
    assert found.causes == pytest.approx(xlswing.explain(before, after).causes, abs=1e-6)


def test_deals_enter_leave_and_run_out():
    ending = RIGHTS | {"maturity": "2027-01-20"}
    old = {"kept": VOLUMES, "cancelled": RIGHTS, "ending": ending}
    new = {"new": RIGHTS | MOVED, "kept": VOLUMES | MOVED | {"taken": 40}}
    books = [pd.DataFrame([{"name": name} | terms for name, terms in book.items()]) for book in (old, new)]
    found = xlswing.explain(*books)
    check_sum(found)
    assert (found.causes["deals added"], found.causes["deals removed"]) == (price(new["new"]), -price(RIGHTS))
    assert found.causes["cash paid"] == pytest.approx(-22)
    assert found.deals["ending"].profit == pytest.approx(0, abs=1e-9)
    with pytest.raises(xlswing.SwingError, match="give each deal its own name"):
        xlswing.explain(books[0].assign(name="same"), books[1])
    with pytest.raises(xlswing.SwingError, match='after, deal "new": vol is -1'):
        xlswing.explain(books[0], books[1].assign(vol=-1))


def test_the_formula_takes_two_tables_and_what_they_share(monkeypatch):
    explain = FORMULAS["SWING_EXPLAIN"].function
    before = [["valuation_date", dt.datetime(2027, 1, 20)], ["taken", 30]]
    after = [["valuation_date", dt.datetime(2027, 1, 21)], ["taken", 40], ["vol", 0.61]]
    expected = xlswing.explain(VOLUMES, VOLUMES | NEXT_DAY | {"taken": 40, "vol": 0.61})
    assert explain(before, after, VOLUMES) == [list(row) for row in expected.rows()]
    assert "swap the two" in explain(after, before, VOLUMES)
    curves = [
        ["Old", None, None, None, "New", None, None],
        *([*a, None, *b] for a, b in zip(OLD, NEW, strict=True)),
    ]
    books = (
        [["name", "side", "valuation_date", "forward"], ["A", "Buy", day, curve], ["B", "Sell", day, curve]]
        for day, curve in (("2027-01-20", "Old"), ("2027-01-21", "New"))
    )
    rows = dict(explain(*books, VOLUMES, [["curves"]], curves, "by", "month"))
    assert "curve 2027-02" in rows and set(rows.values()) == {0}
    monkeypatch.setattr(explaining, "MOST_SECONDS", -1)
    assert "use xlswing explain" in explain(before, after, VOLUMES, "strike", 27)


def test_the_command_takes_words_for_the_later_valuation(tmp_path):
    flat = VOLUMES | {"forward": 30}
    book = commands.write_table(tmp_path / "book.csv", [{"name": "A"} | flat])
    words = "valuation_date=2027-01-21", "taken=40", "forward=31"
    found = json.loads(commands.xlswing("explain", book, *words, "--json", "-o", tmp_path / "out.csv").out)
    expected = xlswing.explain(flat, flat | NEXT_DAY | {"taken": 40, "forward": 31})
    assert {name: found[name] for name in expected.causes} == expected.causes
    assert float(commands.read_table(tmp_path / "out.csv")[0]["profit"]) == expected.profit
    assert commands.xlswing("explain", book, *words, "-o", book).code == 2
    pairs = tmp_path / "deal.csv"
    pairs.write_text("".join(f"{name},{value}\n" for name, value in flat.items()), encoding="utf-8")
    assert json.loads(commands.xlswing("explain", pairs, *words, "--json").out)["curve"] == found["curve"]


@pytest.mark.parametrize(
    ("in_file", "word"),
    [('"curve.csv"', "strike=29"), ("30", "forward=curve.csv#price"), ("30", "forward='curve.csv'")],
)
def test_the_output_may_not_be_a_curve_that_a_deal_names(tmp_path, monkeypatch, in_file, word):
    monkeypatch.chdir(tmp_path)
    curve = b"first,last,price\n0,1,31\n"
    (tmp_path / "curve.csv").write_bytes(curve)
    terms = (
        'payoff="call"\nstrike=30\nmaturity=1\nexercise=4\nrights=2\nmodel="black-scholes"\nvol=0.3\nrate=0'
    )
    (tmp_path / "deal.toml").write_text(f"{terms}\nforward={in_file}\n", encoding="ascii")
    outcome = commands.xlswing("explain", "deal.toml", word, "-o", "curve.csv")
    assert outcome.code == 2 and "also an input" in outcome.err
    assert (tmp_path / "curve.csv").read_bytes() == curve
