"""A running deal's state, checked against itself and against the dates."""

import copy
import dataclasses
import datetime as dt
import pickle

import pytest
import swing_udfs as udfs

import xlswing
from tests.reference import as_table
from xlswing.terms import make_deal

WINTER = {"payoff": "call", "strike": 34, "valuation_date": "2027-11-15", "start": "Oct-27"}
WINTER |= {"maturity": "Mar-28", "exercise": "daily", "model": "mean-reverting", "vol": 0.6, "reversion": 6}
WINTER |= {"forward": [["Oct-27", 31.2], ["Nov-27", 33.4], ["Dec-27", 35.1], ["Q1-28", 34.7]], "rate": 0.03}
GAS = WINTER | {"max_daily": 6000, "min_total": 720000, "max_total": 900000}
RIGHTS = WINTER | {"rights": 20, "volume": 1000}
MONTHS = [["Oct-27", 50000, 150000, 70000], ["Nov-27", 80000, 170000, 60000], ["Dec-27", 1e5, 186000, None]]
ROLLED = WINTER | {"start": None, "maturity": "2027-12-31", "max_daily": 1}
BEFORE = {"valuation_date": "2027-09-15"}


def check(terms):
    return udfs.SWING_CHECK(*as_table(terms))


def price(terms):
    return udfs.SWING_PRICE(*as_table(terms))


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        (RIGHTS | {"valuation_date": "2028-01-15"}, "rights_used is not given"),
        (RIGHTS | {"exercise": "continuous"}, "rights_used is not given"),
        (RIGHTS | BEFORE | {"rights_used": 2}, "only 0 could be made"),
        (RIGHTS | {"exercise": "weekly", "rights_used": 8}, "only 7 could be made"),
        (RIGHTS | {"refraction": "10d", "rights_used": 3, "last_exercise": "2027-10-15"}, "only 2 could"),
        (
            RIGHTS | {"exercise": "weekdays", "rights_used": 3, "last_exercise": "2027-11-13"},
            "not an exercise",
        ),
        (GAS | {"taken": 60000, "period_limits": MONTHS}, "by the periods inside it that is 130000"),
        (GAS | {"taken": 200000, "period_limits": MONTHS}, "by the periods inside it that is 130000"),
        (GAS | {"taken": 50000, "period_limits": MONTHS[:1]}, "70000 to 154000"),
        (GAS | BEFORE | {"taken": 130000}, "2027-10-01, has not passed"),
        (GAS | {"taken": 130000, "period_limits": [["Dec-27", 0, 150000, 60000]]}, "has not passed"),
        (GAS | {"taken": 130000, "period_limits": [["Nov-27", 0, 150000, 90000]]}, "allowed 0 to 84000"),
        (
            ROLLED | {"taken": 14, "period_limits": [["Nov-27", 0, 15], ["Dec-27", 0, 15]]},
            "began before today",
        ),
        (ROLLED | {"start": "2027-11-15", "period_limits": [["Q4-27", 0, 15]]}, "began before today"),
        (WINTER | {"max_daily": 1, "period_limits": [["Q4-27", 0, 50]]}, "is not given although 45 dates"),
        (
            ROLLED | {"start": "2027-11-20", "exercise": "weekly", "period_limits": [["Nov-27", 0, 1]]},
            "began before",
        ),
        (GAS | BEFORE | {"period_limits": [["Dec-28", 0, 100000]]}, "limits nothing"),
        (GAS | BEFORE | {"period_limits": [["Dec-26", 50000, 100000]]}, "limits nothing"),
    ],
)
def test_a_state_that_disagrees_gets_a_warning(terms, words):
    assert check(terms).startswith("Warning") and words in check(terms)


@pytest.mark.parametrize(
    "terms",
    [
        RIGHTS | BEFORE,
        RIGHTS | {"rights_used": 0},
        RIGHTS | {"rights": "unlimited"},
        RIGHTS | {"rights_used": 5, "start": None},
        RIGHTS | {"rights_used": 5, "refraction": "10d", "last_exercise": "2027-11-10"},
        GAS | {"taken": 130000, "period_limits": MONTHS},
        GAS | {"taken": 130000, "start": None, "period_limits": MONTHS},
        GAS | BEFORE | {"taken": 0},
        WINTER | {"max_daily": 1},
    ],
)
def test_an_ordinary_running_deal_gets_none(terms):
    assert check(terms) == "OK"


def test_a_stated_zero_is_told_from_a_missing_count_in_python():
    terms = {"payoff": "call", "strike": 30, "exercise": "daily", "rights": 5}
    terms |= {"valuation_date": dt.date(2027, 1, 9), "start": dt.date(2027, 1, 1), "maturity": 0.1}
    missing, stated = xlswing.RightsContract(**terms), xlswing.RightsContract(**terms, rights_used=0)
    assert missing.rights_used == 0 and missing.warnings and not stated.warnings


def test_taken_follows_from_periods_that_cover_the_past():
    limited = GAS | {"period_limits": MONTHS}
    assert check(limited) == "OK" and price(limited) == price(limited | {"taken": 130000})


def test_a_period_under_way_takes_what_the_earlier_ones_leave():
    rows = [MONTHS[0], [*MONTHS[1][:3], None]]
    terms = GAS | {"taken": 130000}
    assert price(terms | {"period_limits": rows}) == price(terms | {"period_limits": MONTHS[:2]})


LATE = {"valuation_date": "2028-03-20"}


@pytest.mark.parametrize(
    ("broken", "nearest"),
    [
        (GAS | LATE | {"taken": 900002}, 0),
        (GAS | LATE | {"taken": 647999}, 50377.22),
        (GAS | LATE | {"taken": 647999, "start": None, "valuation_date": "2028-03-19"}, {"taken": 648000}),
        (GAS | LATE | {"taken": 900002, "min_daily": 100}, {"taken": 898800}),
        (
            GAS | {"taken": 130000, "period_limits": [["Nov-27", 170000, 180000, 10000]]},
            {"period_limits": [["Nov-27", 106000, 180000, 10000]]},
        ),
        (
            GAS | {"taken": 130000, "period_limits": [["Nov-27", 0, 50000, 60000]]},
            {"period_limits": [["Nov-27", 0, 60000, 60000]]},
        ),
        (RIGHTS | LATE | {"min_rights": 18, "rights_used": 2, "strike": 40}, {"min_rights": 14}),
        (RIGHTS | LATE | {"rights_used": 21}, 0),
    ],
)
def test_a_limit_that_the_past_has_broken_is_priced_as_near_as_it_can_get(broken, nearest):
    expected = price(broken | nearest) if isinstance(nearest, dict) else nearest
    assert price(broken) == pytest.approx(expected, rel=1e-6)
    assert check(broken).startswith("Warning")


@pytest.mark.parametrize(
    "terms",
    [
        GAS | LATE,
        GAS | {"taken": 130000, "min_total": 2e6, "max_total": 3e6},
        RIGHTS | LATE | {"min_rights": 18},
        RIGHTS | {"exercise": "monthly", "min_rights": 18, "rights_used": 1},
    ],
)
def test_a_limit_that_never_fitted_or_has_no_state_is_refused(terms):
    assert check(terms).startswith("#SWING! min_")


def test_a_copy_still_knows_that_rights_used_was_not_given():
    contract = make_deal(RIGHTS | {"valuation_date": "2028-01-15"}).contract
    for same in (pickle.loads(pickle.dumps(contract)), copy.deepcopy(contract)):
        assert "rights_used is not given" in dataclasses.replace(same, strike=2).warnings[0]
