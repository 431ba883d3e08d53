"""A report's inputs make the deal again, whatever form they were given in."""

import datetime as dt
import json
import zoneinfo

import numpy as np
import pandas as pd
import pytest

import xlswing as api
from tests.commands import xlswing
from tests.random_terms import DIFFUSIONS, JUMP_MODELS, random_terms
from tests.sheet_deals import DEALS
from xlswing.excel.handover import write_report
from xlswing.excel.handover.pages import inputs_bytes
from xlswing.excel.handover.writing import checked_inputs
from xlswing.terms import make_deal
from xlswing.terms.deal_units import denomination_of
from xlswing.terms.files.reports import report_terms
from xlswing.terms.scalars.cells import Number1904
from xlswing.terms.scalars.dates import EPOCH

MARKET = {
    "valuation_date": "2027-09-15",
    "model": "mean-reverting",
    "vol": "60%",
    "reversion": 6,
    "rate": 0.03,
}
SWING = {"payoff": "call", "strike": 31, "start": "Oct-27", "maturity": "Nov-27", "exercise": "daily"}
SWING |= MARKET | {"max_daily": 10, "min_total": 200, "max_total": 450, "forward": 32}
BERLIN = zoneinfo.ZoneInfo("Europe/Berlin")
#: Over the night on which 02:00 comes twice.
HOURS = pd.date_range("2027-10-30", "2027-11-01", freq="h", tz=BERLIN, inclusive="left")
PRICES = np.random.default_rng(1).uniform(20, 60, len(HOURS)).round(2).tolist()
HOURLY = MARKET | {"start": "2027-10-30", "maturity": "2027-10-31", "exercise": "hourly"}
HOURLY |= {"payoff": "call", "strike": 40, "rights": 6, "time_zone": "Europe/Berlin"}
#: Its labels count from its own valuation date.
TTF = MARKET | {"name": "TTF", "forward": [["month", "EUR/MWh"], ["M+1", 31], ["M+2", 33]]}
DAYS = [dt.date(2027, 10, day) for day in (4, 11, 20)]


def serial(day, epoch=dt.date(1899, 12, 30)):
    return float((day - epoch).days)


def in_serials(as_number):
    first, last = dt.date(2027, 10, 1), dt.date(2027, 11, 1)
    return SWING | {
        "valuation_date": as_number(dt.date(2027, 9, 15)),
        "start": as_number(first),
        "holidays": [[as_number(day)] for day in DAYS],
        "forward": [[as_number(first), 31.0], [as_number(last), 33.0]],
        "max_daily": 2000.0,
        "max_total": 100_000.0,
        "period_limits": [[as_number(first), as_number(dt.date(2027, 10, 31)), 20_000.0, 46_000.0]],
    }


def renamed(terms, **labels):
    return {labels.get(name, name): cell for name, cell in terms.items()}


FORMS = DEALS | {
    "units": renamed(SWING, strike="Strike (p/therm)", max_daily="max_daily (therms)", rate="rate (%)")
    | {"forward": [["Month", "Price (p/therm)"], ["Oct-27", 31.5], ["Nov-27", 33]]},
    "labels": SWING | {"currency": "EUR", "unit": "MWh", "strike": "31 EUR/MWh", "position": "short"},
    "shares": renamed(SWING, max_daily="max_daily (% of dcq)") | {"dcq": 9, "max_daily (% of dcq)": 110},
    "relative": SWING | {"start": "M+1", "maturity": "M+2", "forward": [["M+1", 31], ["M+2", 33.5]]},
    "holidays": SWING | {"exercise": "weekdays", "holidays": DAYS},
    "listed dates": {name: SWING[name] for name in SWING if name not in ("start", "maturity")}
    | {"exercise": DAYS, "min_total": 10, "max_total": 20},
    "gas days": SWING | {"start": dt.datetime(2027, 10, 1, 6), "maturity": dt.datetime(2027, 12, 1, 6)},
    "series with a zone": HOURLY | {"forward": pd.Series(PRICES, HOURS)},
    "times in UTC": HOURLY
    | {
        "forward": [
            [hour, price] for hour, price in zip(HOURS.tz_convert("UTC").to_pydatetime(), PRICES, strict=True)
        ]
    },
    "repeated hour": HOURLY
    | {"forward": [[f"{hour:%Y-%m-%d %H:%M}", price] for hour, price in zip(HOURS, PRICES, strict=True)]},
    "from the second 02:00": HOURLY
    | {"forward": pd.Series(PRICES, HOURS), "start": dt.datetime(2027, 10, 31, 2, fold=1, tzinfo=BERLIN)},
    "fixings": SWING
    | {"valuation_date": "2027-10-10", "taken": 40, "index": "month-ahead", "strike": 0.5}
    | {"index_fixings": [["Oct-27", 30.4]], "forward": {"Oct-27": 31, "Nov-27": 33}},
    "quotes": SWING
    | {"implied_vol": [["Oct-27", "55%"], ["Nov-27", "48%"]], "rate": [["1m", 0.03], ["1y", 0.04]]},
    "ignored": SWING | {"jump_rate": "=1+1", "spot": 30, "nodes": 101},
    "objects": SWING
    | {"forward": api.Curve([16 / 365, 47 / 365, 77 / 365], [31, 33], dt.date(2027, 9, 15))}
    | {"rate": api.ZeroCurve([0.1, 1], [0.03, 0.04]), "vol": api.Curve([0, 0.1, 0.5], [0.7, 0.5])},
    "market": {name: SWING[name] for name in SWING if name not in ("model", "vol", "forward")}
    | {"valuation_date": "2027-10-01", "market": TTF},
    "serials": in_serials(serial),
    "saved from 1904": in_serials(lambda day: Number1904(serial(day, dt.date(1904, 1, 1)))),
}


def read_back(terms):
    return make_deal(report_terms("report.xlsx", inputs_bytes(checked_inputs(terms)[1])))


def assert_same(read, given):
    """Of what the solvers see, so that the test does not rest on the writer's own comparison."""
    assert (set(read.ignored), denomination_of(read)) == (set(given.ignored), denomination_of(given))
    assert (read.settings, len(read.warnings)) == (given.settings, len(given.warnings))
    times = given.contract.schedule.times
    assert read.contract.schedule.times == pytest.approx(times, abs=1e-12)
    assert read.model.forwards(times) == pytest.approx(given.model.forwards(times), rel=1e-12)
    assert read.model.discount(times) == pytest.approx(given.model.discount(times), rel=1e-12)


@pytest.mark.parametrize("name", FORMS)
def test_each_form_of_input_reads_back(name):
    read, given = read_back(FORMS[name]), make_deal(FORMS[name])
    assert_same(read, given)
    assert read.contract == given.contract
    # The edges of a curve that has been read already come back to rounding, which is checked above.
    assert name in ("objects", "market") or read.model == given.model


@pytest.mark.parametrize("seed", range(24))
def test_a_random_deal_reads_back(seed):
    terms = random_terms(seed, (*DIFFUSIONS, *JUMP_MODELS, "spike", "normal"), volumes=0.5)
    read, given = read_back(terms), make_deal(terms)
    assert_same(read, given)
    for name, value in given.terms.items():
        if isinstance(value, str):
            assert read.terms[name] == value
        else:
            np.testing.assert_allclose(np.array(read.terms[name], float), np.array(value, float), rtol=1e-14)


def test_an_open_workbook_that_counts_from_1904_gives_a_report_that_does_not():
    token = EPOCH.set(dt.datetime(1904, 1, 1))
    try:
        inputs = checked_inputs(in_serials(lambda day: serial(day, dt.date(1904, 1, 1))))[1]
    finally:
        EPOCH.reset(token)
    assert make_deal(report_terms("report.xlsx", inputs_bytes(inputs))) == make_deal(FORMS["serials"])


@pytest.mark.parametrize(
    "name", ["units", "relative", "series with a zone", "fixings", "quotes", "objects", "market"]
)
def test_the_command_gives_the_price_again(name, tmp_path):
    recorded = write_report(FORMS[name], tmp_path / "report.xlsx", checks=False)
    again = json.loads(xlswing("price", tmp_path / "report.xlsx", "--json").out)
    assert again["price"] == pytest.approx(recorded.value, rel=1e-9)
    assert not [warning for warning in again["warnings"] if "report.xlsx" in warning]


def test_what_cells_cannot_hold_is_refused(tmp_path):
    with pytest.raises(api.SwingError, match="payoff is .* only numbers, dates and text"):
        write_report(SWING | {"payoff": np.sqrt}, tmp_path / "report.xlsx")
    assert not list(tmp_path.iterdir())
