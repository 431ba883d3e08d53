import datetime as dt

import numpy as np
import pandas as pd
import pytest

from tests.terms.samples import gas, put, refused

OCTOBER = dt.date(2027, 10, 1)
CHRISTMAS = (dt.date(2027, 12, 24), dt.date(2027, 12, 27))


@pytest.mark.parametrize(
    "cell",
    [
        dt.datetime(2027, 10, 1),
        dt.datetime(2027, 9, 30, 23, 59, 59, 999_900),
        dt.datetime(2027, 10, 1, tzinfo=dt.timezone(dt.timedelta(hours=2))),
        pd.Timestamp("2027-10-01"),
        np.datetime64("2027-10-01T00:00:00.000000000"),
        46661.0,
        46661,
        "46661",
        20271001,
        "2027-10-01",
        "2027/10/1",
        "2027-10-01T00:00:00Z",
        "2027-10-01 12:00 AM",
        "1 Oct 2027",
        "01-OCT-27",
        "1st October 2027",
        "Oct 1, 2027",
        "Friday, 1 October 2027",
        "01.10.2027",
        "1. Oktober 2027",
        "1er octobre 2027",
        "1 de octubre de 2027",
        [[dt.datetime(2027, 10, 1)]],
    ],
    ids=str,
)
def test_forms_of_a_date(cell):
    start = gas(start=cell).contract.start
    assert (type(start), start) == (dt.date, OCTOBER)


@pytest.mark.parametrize(
    ("label", "first", "last"),
    [
        ("Oct-27", "2027-10-01", "2027-10-31"),
        ("february 2028", "2028-02-01", "2028-02-29"),
        ("2027-11", "2027-11-01", "2027-11-30"),
        ("11/2027", "2027-11-01", "2027-11-30"),
        ("Q1-28", "2028-01-01", "2028-03-31"),
        ("2028Q2", "2028-04-01", "2028-06-30"),
        ("3Q28", "2028-07-01", "2028-09-30"),
        ("Cal-28", "2028-01-01", "2028-12-31"),
        ("Win-27", "2027-10-01", "2028-03-31"),
        ("Winter 27/28", "2027-10-01", "2028-03-31"),
        ("GY27", "2027-10-01", "2028-09-30"),
        ("Gas Year 2027/28", "2027-10-01", "2028-09-30"),
        ("Nov27-Mar28", "2027-11-01", "2028-03-31"),
        ("Nov-27 \u2013 Mar-28", "2027-11-01", "2028-03-31"),
        ("November 2027 to March 2028", "2027-11-01", "2028-03-31"),
        ("Nov-Mar 27/28", "2027-11-01", "2028-03-31"),
        ("Apr-Oct 28", "2028-04-01", "2028-10-31"),
        ("Q4-27-Q2-28", "2027-10-01", "2028-06-30"),
        ("H2-28", "2028-07-01", "2028-12-31"),
        ("Wk45-27", "2027-11-08", "2027-11-14"),
        ("Mär 28", "2028-03-01", "2028-03-31"),
        ("févr.-28", "2028-02-01", "2028-02-29"),
        ("diciembre de 2027", "2027-12-01", "2027-12-31"),
        ("październik 2027", "2027-10-01", "2027-10-31"),
        ("NGX27", "2027-11-01", "2027-11-30"),
        ("Z27", "2027-12-01", "2027-12-31"),
        ("M+1", "2027-10-01", "2027-10-31"),
        ("Q+2", "2028-01-01", "2028-03-31"),
        ("Sum\u201328", "2028-04-01", "2028-09-30"),
    ],
)
def test_a_period_starts_on_its_first_day_and_matures_on_its_last(label, first, last):
    contract = gas(start=label, maturity=label).contract
    assert (str(contract.start), str(contract.maturity)) == (first, last)


def test_day_and_month_in_either_order():
    assert gas(maturity="31/03/2028") == gas(maturity="3/31/2028") == gas()
    with refused("can be 2027-10-01 or 2027-01-10"):
        gas(start="01/10/2027")
    assert gas(holidays=["01/11/2027", "24/12/2027"]).contract.holidays[0] == dt.date(2027, 11, 1)
    assert gas(holidays=["11/01/2027", "12/24/2027"]).contract.holidays[0] == dt.date(2027, 11, 1)
    with refused("can be"):
        gas(holidays=["11/01/2027", "12/24/2027", "27/12/2027"])


@pytest.mark.parametrize(
    "text",
    [
        "2027-02-30",
        "31 Nov 2027",
        "Q5-28",
        "Win-27/29",
        "27-Oct",
        "soon",
        "Mar28-Nov27",
        "Nov-Mar 28",
        "Nov27/Mar28",
        "Cal-27/28",
        "Jui-28",
    ],
)
def test_what_is_no_date_is_refused(text):
    with refused(f'start is "{text}": give years, a date'):
        gas(start=text)


def test_a_date_needs_the_valuation_date():
    with refused("maturity is 2028-03-31: a date needs valuation_date"):
        put(maturity=dt.datetime(2028, 3, 31))
    with refused("maturity is 46843: that is Excel's number for 2028-03-31, and a date needs valuation_date"):
        put(maturity=46843.0)
    with refused("valuation_date .* give one day"):
        gas(valuation_date="Sep-27")


@pytest.mark.parametrize(
    ("cell", "years"),
    [("3d", 3 / 365), ("2 Weeks", 14 / 365), ("12h", 12 / 8760), ("0,5y", 0.5), (dt.timedelta(3), 3 / 365)],
)
def test_refraction_in_days_or_weeks(cell, years):
    assert put(refraction=cell).contract.refraction == years


def test_refraction_in_months_is_refused():
    with refused("months differ in length"):
        put(refraction="1m")


def test_a_tenor_counts_calendar_months_if_there_is_a_calendar():
    assert put(maturity="6m").contract.maturity == 0.5
    assert put(maturity="730d").contract.maturity == 2
    assert gas(maturity="6m").contract.maturity == dt.date(2028, 3, 15)


@pytest.mark.parametrize(
    "cell",
    [
        list(CHRISTMAS),
        [list(CHRISTMAS)],
        [["Holidays"], [46745.0], [None], [46748.0], [46745.0]],
        [["Date", "Name"], ["27 Dec 2027", "Bank holiday 2"], ["24 Dec 2027", "Christmas Eve"]],
        "2027-12-24, 2027-12-27",
        "24 Dec 2027; 27 Dec 2027",
        set(CHRISTMAS),
        pd.to_datetime(list(CHRISTMAS)),
        pd.Series(CHRISTMAS),
        np.array(CHRISTMAS, dtype="datetime64[D]"),
    ],
    ids=range(10),
)
def test_forms_of_a_list_of_holidays(cell):
    contract = gas(holidays=cell).contract
    assert contract.holidays == CHRISTMAS
    assert len(contract.schedule.times) == 183 - 2


def test_one_holiday_or_none():
    assert gas(holidays="Dec 24, 2027").contract.holidays == CHRISTMAS[:1]
    assert gas(holidays=[[None], [None]]).contract.holidays == ()


@pytest.mark.parametrize("bad", ["31 Feb 2028", "#N/A", True, 0.5])
def test_a_bad_holiday_is_not_passed_over(bad):
    for cells in ([[bad], [CHRISTMAS[0]]], [[CHRISTMAS[0]], [bad]], [CHRISTMAS[0], bad]):
        with refused("an entry of holidays"):
            gas(holidays=cells)


@pytest.mark.parametrize(
    "cell",
    [[0.25, 0.5, 1], [[0.25], [0.5], [1.0]], "0.25, 0.5, 1", "[0.25,0.5,1]", "0,25; 0,5; 1", "3m 6m 1y"],
)
def test_forms_of_a_list_of_times(cell):
    assert put(exercise=cell).contract.schedule.times.tolist() == [0.25, 0.5, 1]


def test_exercise_as_a_count_a_rule_or_one_date():
    assert put(exercise=[[12.0]]).contract.exercise == put(exercise="12").contract.exercise == 12
    assert gas(exercise="Business days").contract.exercise == "weekdays"
    assert gas(exercise=dt.datetime(2027, 10, 1)).contract.exercise == (OCTOBER,)
    with refused("exercise is 46661: that is a number of dates or the date 2027-10-01"):
        gas(exercise=46661.0)
    with refused("exercise is 0.25: give continuous"):
        put(exercise=0.25)
    with refused("list single dates"):
        gas(exercise=["Oct-27", "Nov-27"])


OCTOBER_LIMIT = ((OCTOBER, dt.date(2027, 10, 31), 10.0, 50_000.0),)


@pytest.mark.parametrize(
    "rows",
    [
        [["2027-10-01", "2027-10-31", 10, 50_000]],
        [["From", "To", "Min", "Max", "Note"], [46661.0, 46691.0, 10.0, 50_000.0, "first month"], [None] * 5],
        [["Oct-27", "Oct-27", 10, 50_000]],
        [["Oct-27", None, 10, 50_000]],
        [["Oct-27", 10, 50_000]],
        ["Oct-27", 10, 50_000],
        [[dt.datetime(2027, 10, 1), 10, 50_000]],
        {"Oct-27": [10, 50_000]},
    ],
    ids=range(8),
)
def test_forms_of_period_limits(rows):
    assert gas(period_limits=rows).contract.period_limits == OCTOBER_LIMIT


def test_period_limits_with_blanks_volumes_like_serials_and_volume_taken():
    rows = gas(period_limits=[["Q4-27", None, 47_000], ["Q1-28", 47_000, None]]).contract.period_limits
    assert [row[2:] for row in rows] == [(None, 47_000), (47_000, None)]
    running = gas(valuation_date="2027-10-11", period_limits=[["Oct-27", 0, 50_000, 30_000]])
    assert (running.contract.total.inner[0].stop, running.contract.total.inner[0].firm) == (21, (0, 20_000))


def test_period_limits_that_cannot_be_read():
    with refused("needs rows of first date"):
        gas(period_limits=[["Oct-27", 100]])
    with refused("give a last date beside it"):
        gas(period_limits=[["2027-10-05", 0, 100]])


@pytest.mark.parametrize(
    ("rows", "limits"),
    [
        ([["Period", "Max", "Min"], ["Oct-27", None, 900]], (900, None)),
        ([["From", "To", "Max (MWh)", "Min (MWh)"], ["2027-10-01", "2027-10-31", 900, 100]], (100, 900)),
        ([["Month", "Maximum volume"], ["Oct-27", 900]], (None, 900)),
        ([["Month", "max_total", "min_total", "note"], [46661, 50_000, 47_000, "firm"]], (47_000, 50_000)),
        ([["Month", "Take or pay", "Max"], ["Oct-27", 100, 900]], (100, 900)),
    ],
)
def test_headings_of_period_limits_say_which_is_least_and_which_most(rows, limits):
    assert gas(period_limits=rows).contract.period_limits == ((*OCTOBER_LIMIT[0][:2], *limits),)


def test_period_limits_out_of_order_or_in_per_cent_are_not_taken_as_they_stand():
    with refused("needs rows of first date"):
        gas(period_limits=[["Month", "Max", "Take or pay"], ["Oct-27", None, 900], ["Nov-27", 900, None]])
    with refused("give limits on each period's total"):
        gas(period_limits=[["Month", "Min daily", "Max daily"], ["Oct-27", 0, 900]])
    with refused('period_limits row 1 is "80%": give the amount'):
        gas(period_limits=[["Oct-27", "80%", None]])
    assert "not a share" in gas(period_limits=[["Oct-27", 0.8, None]]).warnings[0]


def test_a_word_for_the_valuation_date_is_asked_to_be_a_day():
    with refused('valuation_date is "today": give one day'):
        gas(valuation_date="today")
