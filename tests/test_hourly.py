"""Hourly exercise and time zones, against counts and sums that pandas makes."""

import datetime as dt
import pickle
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from swing_udfs import SWING_BOUNDARY, SWING_DECISION, SWING_DELTAS, SWING_PRICE, SWING_PROFILE

import xlswing
from xlswing.terms import make_deal
from xlswing.terms.files.loading import load_term_file, with_files_loaded

BERLIN = "Europe/Berlin"
MODEL = {"model": "mean-reverting", "dynamics": "normal", "vol": 100, "reversion": 200, "rate": 0}
#: Every hour must be taken for nothing, so the value is the sum of the hours' forwards.
FIRM = MODEL | {"payoff": "call", "strike": 0, "exercise": "hourly", "min_hourly": 1, "max_hourly": 1}
FIRM_DAYS = MODEL | {"payoff": "call", "strike": 0, "exercise": "daily", "min_daily": 1, "max_daily": 1}
CHANGES = [
    (BERLIN, "2027-03-28", 23),
    (BERLIN, "2027-10-31", 25),
    ("Europe/London", "2027-03-28", 23),
    ("Europe/Helsinki", "2027-10-31", 25),
    ("America/New_York", "2027-03-14", 23),
    ("America/New_York", "2027-11-07", 25),
    ("Australia/Adelaide", "2027-04-04", 25),
    ("Australia/Adelaide", "2027-10-03", 23),
    ("Pacific/Auckland", "2027-04-04", 25),
]


def market(first, end, zone=BERLIN, step="h"):
    starts = pd.date_range(first, end, freq=step, tz=zone, inclusive="left")
    return pd.Series(np.random.default_rng(1).uniform(20, 90, len(starts)).round(2), starts)


def around(day, zone=BERLIN, step="h"):
    return market(
        pd.Timestamp(day) - pd.Timedelta(days=2), pd.Timestamp(day) + pd.Timedelta(days=3), zone, step
    )


def dates(first, last=None, zone=BERLIN):
    return {"valuation_date": "2026-12-15", "start": first, "maturity": last or first, "time_zone": zone}


def wall(prices):
    return [
        [start.tz_localize(None).to_pydatetime().replace(fold=0), price] for start, price in prices.items()
    ]


def value(terms):
    deal = make_deal(terms)
    assert all("flat within the day" in warning for warning in deal.warnings)
    return xlswing.price(deal.contract, deal.model).value


def formula(function, terms):
    return function(*(part for pair in terms.items() for part in pair))


def numbered(prices):
    counts = prices.groupby(prices.index.date).cumcount() + 1
    rows = [
        [start.date(), count, price] for (start, price), count in zip(prices.items(), counts, strict=True)
    ]
    return [["Date", "Hour ending", "Price"], *rows]


def intervals(prices, heading="MTU"):
    step = prices.index[1] - prices.index[0]
    rows = [[f"{at:%d.%m.%Y %H:%M} - {at + step:%d.%m.%Y %H:%M}", str(price)] for at, price in prices.items()]
    return [[heading, "Day-ahead Price [EUR/MWh]"], *rows]


FORMS = {
    "wall clock": wall,
    "newest first": lambda prices: wall(prices)[::-1],
    "pandas": lambda prices: prices,
    "pandas in UTC, shuffled": lambda prices: prices.tz_convert("UTC").sample(frac=1, random_state=0),
    "a frame headed UTC": lambda prices: (
        prices.tz_convert("UTC").rename_axis("time_utc").reset_index(name="price")
    ),
    "rows headed UTC, with zones": lambda prices: [
        ["UTC", "Price"],
        *map(list, prices.tz_convert("UTC").items()),
    ],
    "datetimes": lambda prices: {at.to_pydatetime(): price for at, price in prices.tz_convert("UTC").items()},
    "offsets": lambda prices: [[at.isoformat(), price] for at, price in prices.items()],
    "short offsets": lambda prices: [[at.isoformat(" ", "minutes"), price] for at, price in prices.items()],
    "Z": lambda prices: [[f"{at:%Y-%m-%dT%H:%MZ}", price] for at, price in prices.tz_convert("UTC").items()],
    "headed UTC": lambda prices: [["Time (UTC)", "Price"], *wall(prices.tz_convert("UTC"))],
    "intervals": intervals,
    "intervals in UTC": lambda prices: intervals(prices.tz_convert("UTC"), "MTU (UTC)"),
    "from and to": lambda prices: [[at, at + pd.Timedelta(hours=1), price] for at, price in prices.items()],
    "numbered": numbered,
    "hour ending": lambda prices: [["Hour ending", "Price"], *wall(prices.shift(freq="h"))],
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("zone", "day", "hours"), CHANGES)
def test_each_hour_has_its_own_price(zone, day, hours, form):
    prices = around(day, zone)
    terms = dates(day, zone=zone) | {"forward": FORMS[form](prices)}
    hourly, daily = make_deal(FIRM | terms), make_deal(FIRM_DAYS | terms)
    assert len(prices[day]) == hours and not hourly.warnings and not daily.warnings
    assert hourly.model.forwards(hourly.contract.schedule.times) == pytest.approx(prices[day].to_numpy())
    assert daily.model.forwards(daily.contract.schedule.times) == pytest.approx([prices[day].mean()])


@pytest.mark.parametrize("zone", [BERLIN, "Australia/Sydney", "America/Santiago"])
def test_a_firm_year_is_worth_its_hours_discounted_over_elapsed_time(zone):
    prices = market("2027-01-01", "2028-01-01", zone)
    elapsed = (prices.index - pd.Timestamp("2026-12-15", tz=zone)) / pd.Timedelta(days=365)
    terms = FIRM | dates("Cal-27", zone=zone) | {"forward": wall(prices), "rate": 0.05}
    assert value(terms) == pytest.approx(prices @ np.exp(-0.05 * elapsed), rel=1e-8)


@pytest.mark.parametrize("form", [wall, intervals, FORMS["pandas"]])
@pytest.mark.parametrize("day", ["2027-03-28", "2027-10-31"])
def test_quarter_hours_are_averaged_to_the_hour(day, form):
    prices = around(day, step="15min")
    prices.iloc[1::4] = -5.0
    deal = make_deal(FIRM | dates(day) | {"forward": form(prices), "dynamics": "log", "vol": 1})
    hours = prices[day].to_numpy().reshape(-1, 4).mean(axis=1)
    assert deal.model.forwards(deal.contract.schedule.times) == pytest.approx(hours)


def test_a_file_of_hours_keeps_both_passes(tmp_path):
    prices = around("2027-10-31")
    (tmp_path / "hours.csv").write_text("\n".join(map(",".join, intervals(prices))), encoding="utf-8")
    loaded = pickle.loads(pickle.dumps(with_files_loaded({"forward": "hours.csv"}, tmp_path)))
    assert value(FIRM | dates("2027-10-31") | loaded) == pytest.approx(prices["2027-10-31"].sum())
    assert value(FIRM_DAYS | dates("2027-10-31") | loaded) == pytest.approx(prices["2027-10-31"].mean())


def test_months_and_quarters_are_weighted_by_their_hours():
    terms = FIRM | {"forward": [["Oct-27", 40], ["Q4-27", 50]]}
    assert value(terms | dates("Oct-27")) == pytest.approx(745 * 40)
    assert value(terms | dates("Q4-27")) == pytest.approx(2209 * 50)
    assert value(terms | dates("Q4-27", zone=None)) == pytest.approx(2208 * 50)


@pytest.mark.parametrize(
    ("terms", "hours"),
    [
        ({"start": 0, "maturity": "8759h"}, 8760),
        ({"maturity": 1}, 8760),
        (dates("Mar-27"), 743),
        (dates("Mar-27", zone=None), 744),
        (dates("Oct-27") | {"holidays": ["2027-10-31", "2027-10-03"]}, 745 - 25 - 24),
        (dates("2027-10-31 01:00", "2027-10-31 03:00"), 4),
        (dates("2027-10-31 22:00", "2027-10-31"), 2),
        (dates("2027-10-30T22:00Z", "2027-10-31T02:00+01:00"), 4),
        (dates(dt.datetime(2027, 10, 30, 22, tzinfo=dt.UTC), pd.Timestamp("2027-10-31 01:00", tz="UTC")), 4),
        (dates("2027-10-30 06:00", "2027-10-31 06:00"), 25),
        (dates("2027-10-30 06:00", "2027-10-31 05:00"), 25),
        (dates("2027-10-30 06:00", "2027-11-01 05:59") | {"holidays": ["2027-10-30"]}, 24),
        (dates("2027-10-31") | {"valuation_date": "2027-10-31 01:20"}, 23),
        (dates("2027-10-31") | {"valuation_date": "2027-10-31T02:00+01:00"}, 22),
        (dates(None, "2027-10-31") | {"valuation_date": "2027-10-30 21:40"}, 27),
    ],
)
def test_hours_left(terms, hours):
    terms = FIRM | terms | {"forward": 1}
    assert xlswing.price(*xlswing.from_terms(terms)).value == pytest.approx(hours)
    assert formula(
        SWING_PRICE, {name: cell for name, cell in terms.items() if cell is not None}
    ) == pytest.approx(hours)


def test_a_contract_made_in_python_converts_aware_times():
    contract = xlswing.VolumeContract(
        payoff="call",
        strike=0,
        max_hourly=1,
        exercise="hourly",
        time_zone=ZoneInfo(BERLIN),
        valuation_date=dt.date(2027, 10, 31),
        start=dt.datetime(2027, 10, 31, 1, tzinfo=dt.UTC),
        maturity=dt.date(2027, 10, 31),
    )
    assert contract.schedule.times * 8760 == pytest.approx(np.arange(3, 25))
    assert pickle.loads(pickle.dumps(contract)).when(4 / 8760) == "2027-10-31 03:00:00"


def test_a_series_of_terms_keeps_its_zones():
    terms = FIRM | dates(pd.Timestamp("2027-10-31 20:00", tz="UTC"), "2027-10-31") | {"forward": 1}
    assert SWING_PRICE(pd.Series(terms)) == pytest.approx(3)


def test_zones_are_kept_in_pairs_that_end_with_a_list():
    terms = FIRM | dates(pd.Timestamp("2027-10-31 20:00", tz="UTC"), "2027-11-02") | {"forward": 1}
    holidays = [dt.datetime(2027, 11, 1), dt.datetime(2027, 11, 2)]
    assert formula(SWING_PRICE, terms | {"holidays": holidays}) == pytest.approx(3)


def test_a_toml_file_keeps_its_offsets(tmp_path):
    (tmp_path / "deal.toml").write_text("start = 2027-10-31T20:00:00Z", encoding="utf-8")
    terms = FIRM | dates("2027-10-31") | {"forward": 1} | load_term_file(tmp_path / "deal.toml")
    assert value(terms) == pytest.approx(3)


def best_hours(prices, days, count):
    return prices.groupby(days).apply(lambda day: day.nlargest(count).sum()).sum()


#: With no volatility to speak of, the holder takes the best hours of the curve.
CERTAIN = FIRM | {"min_hourly": 0, "vol": 1e-6, "dynamics": "log"}


def test_a_year_of_daily_limits():
    prices = market("2027-01-01", "2028-01-01")
    rows = [[day, day, 0, 4] for day in sorted(set(prices.index.date))]
    terms = CERTAIN | dates("Cal-27") | {"forward": prices, "period_limits": rows}
    assert value(terms) == pytest.approx(best_hours(prices, prices.index.date, 4), rel=1e-6)


@pytest.mark.parametrize("timed", [False, True])
def test_limits_in_gas_days(timed):
    prices = market("2027-10-29 06:00", "2027-11-02 06:00")
    days = (prices.index.tz_localize(None) - pd.Timedelta(hours=6)).date
    rows = [
        [f"{day} 06:00", f"{day + dt.timedelta(1)} 06:00", 0, 4] if timed else [day, day, 0, 4]
        for day in sorted(set(days))
    ]
    terms = (
        CERTAIN | dates("2027-10-29 06:00", "2027-11-02 06:00") | {"forward": prices, "period_limits": rows}
    )
    assert value(terms) == pytest.approx(best_hours(prices, days, 4), rel=1e-6)


def test_months_of_an_hourly_gas_contract_are_gas_months():
    terms = (
        FIRM | dates("2027-10-01 06:00", "2027-12-01 06:00") | {"forward": [["Oct-27", 40], ["Nov-27", 50]]}
    )
    months = formula(SWING_PROFILE, terms | {"by": "month"})[1:]
    assert np.array([row[1:] for row in months]) == pytest.approx(
        np.array([[745, 745 * 40], [720, 720 * 50]])
    )
    assert [row[1] for row in formula(SWING_DELTAS, terms)[1:]] == pytest.approx([745, 720])
    paid = [
        (pd.Timestamp(day, tz=BERLIN) - pd.Timestamp("2026-12-15", tz=BERLIN)) / pd.Timedelta(days=365)
        for day in ("2027-11-20", "2027-12-20")
    ]
    expected = np.exp(-0.1 * np.array(paid)) @ [745 * 40, 720 * 50]
    assert value(terms | {"payment_day": 20, "rate": 0.1}) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("first", "end", "zone"),
    [
        ("2027-10-29", "2027-11-02", BERLIN),
        ("2027-03-26", "2027-03-30", BERLIN),
        ("2027-06-01", "2027-06-04", None),
    ],
)
def test_a_gas_day_is_averaged_from_its_first_hour(first, end, zone):
    prices = market(f"{first} 06:00", f"{end} 06:00")
    means = prices.groupby((prices.index.tz_localize(None) - pd.Timedelta(hours=6)).date).mean()
    terms = FIRM_DAYS | dates(f"{first} 06:00", f"{end} 06:00", zone)
    for deal in (
        make_deal(terms | {"forward": wall(prices)}),
        make_deal(terms | {"forward": 1}).changed({"forward": wall(prices)}).changed(scale={"forward": 1}),
    ):
        assert deal.model.forwards(deal.contract.schedule.times) == pytest.approx(means.to_numpy())
    with pytest.raises(xlswing.SwingError, match=f"only part of the gas day {means.index[-1]}, from 06:00"):
        make_deal(terms | {"forward": wall(prices)[:-6]})


def test_a_time_zone_leaves_a_daily_deal_on_months_as_it_is():
    terms = MODEL | {"payoff": "call", "strike": 45, "exercise": "daily", "rights": 20, "refraction": "3d"}
    terms |= {"forward": [["Mar-27", 40], ["Apr-27", 50]], "rate": 0.05}
    assert value(terms | dates("Mar-27", "Apr-27")) == value(terms | dates("Mar-27", "Apr-27", None))


@pytest.mark.parametrize(("day", "fitting"), [("2027-03-28", 6), ("2027-10-31", 7)])
def test_refraction_counts_elapsed_hours(day, fitting):
    terms = MODEL | {"payoff": "call", "strike": 0, "forward": 1, "vol": 1e-6, "dynamics": "log"}
    terms |= dates(day) | {"exercise": "hourly", "rights": 10, "refraction": "4h"}
    assert value(terms) == pytest.approx(fitting, rel=1e-6)


def test_contract_years_end_at_local_midnight():
    terms = FIRM | dates("2027-07-01", "2028-07-01") | {"min_hourly": 0, "forward": 1, "annual_max": 30}
    first, second = make_deal(terms).contract.total.inner
    assert (first.stop, second.stop) == (366 * 24, 367 * 24)


def test_a_zero_rate_on_the_last_day_serves_its_hours():
    terms = FIRM | dates("Oct-27") | {"forward": 1}
    assert value(terms | {"rate": [["2027-10-31", 0.05]]}) == pytest.approx(value(terms | {"rate": 0.05}))


def test_tables_show_the_wall_clock():
    prices = around("2027-10-31")
    terms = MODEL | dates("2027-10-31") | {"payoff": "call", "strike": 50, "exercise": "hourly", "rights": 2}
    terms |= {"forward": wall(prices)}
    shown = [row[0] for row in wall(prices["2027-10-31"])]
    for function in (SWING_PROFILE, SWING_BOUNDARY):
        assert [row[0] for row in formula(function, terms)[1:]] == shown
    decision = dict(formula(SWING_DECISION, terms | {"valuation_date": "2027-10-31 02:30"}))
    assert decision["next date"] == dt.datetime(2027, 10, 31, 2)
    assert decision["price then"] == pytest.approx(prices["2027-10-31"].iloc[3])


def test_megawatts_are_an_hour_s_megawatt_hours():
    terms = FIRM | dates("2027-10-31") | {"forward": 1, "strike": "0 EUR/MWh"}
    assert value(terms | {"min_hourly": "5 MW", "max_hourly": "5 MW"}) == pytest.approx(125)


def test_limits_may_be_curves_of_hours():
    prices = around("2027-10-31")
    limits = {"min_hourly": wall(prices), "max_hourly": wall(prices), "forward": 1}
    assert value(FIRM | dates("2027-10-31") | limits) == pytest.approx(prices["2027-10-31"].sum())


@pytest.mark.parametrize("day", ["2027-03-28", "2027-10-31"])
def test_a_clock_change_with_no_zone_is_warned_of_if_it_delivers(day):
    terms = FIRM | {"forward": wall(around(day))}
    deal = make_deal(terms | dates(day, zone=None))
    assert len(deal.contract.schedule.times) == 24
    assert len(deal.warnings) == 1 and day in deal.warnings[0] and "time_zone" in deal.warnings[0]
    assert not make_deal(terms | dates(dt.date.fromisoformat(day) + dt.timedelta(1), zone=None)).warnings


@pytest.mark.parametrize(("day", "count", "fate"), [("2027-03-28", 0, "skip"), ("2027-10-31", 2, "twice")])
def test_a_curve_of_24_hours_on_a_day_of_change(day, count, fate):
    prices = around(day, "UTC")
    deal = make_deal(FIRM | dates(day) | {"forward": wall(prices)})
    assert len(deal.warnings) == 1 and fate in deal.warnings[0]
    expected = prices[day].sum() + (count - 1) * prices[day].iloc[2]
    assert xlswing.price(deal.contract, deal.model).value == pytest.approx(expected)


def test_a_scenario_may_add_a_zone():
    deal = make_deal(FIRM | dates("Oct-27", "Nov-27", None) | {"forward": [["Oct-27", 40], ["Nov-27", 50]]})
    deal = deal.changed({"time_zone": "europe/berlin"})
    assert xlswing.price(deal.contract, deal.model).value == pytest.approx(745 * 40 + 720 * 50)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"exercise": "daily"}, "max_hourly is 1: it needs exercise hourly.*max_daily"),
        ({"max_hourly": None}, "max_hourly is not given"),
        ({"min_hourly": 2}, "min_hourly is 2: it cannot exceed max_hourly"),
        ({"time_zone": "Berlin"}, "did you mean Europe/Berlin"),
        ({"time_zone": "EST"}, "America/New_York"),
        ({"time_zone": 1}, "IANA"),
        ({"valuation_date": None, "start": 0, "maturity": 1}, "time_zone .* valuation_date"),
        ({"start": "2027-03-28 02:00"}, "skip that time"),
        ({"maturity": "Cal-35"}, "more than 50,000 hours"),
        (
            {"valuation_date": "2027-03-28", "forward": wall(market("2027-03-29", "2027-03-30"))},
            "no value for 2027-03-28",
        ),
    ],
)
def test_refusals(change, message):
    with pytest.raises(xlswing.SwingError, match=message):
        make_deal(FIRM | dates("2027-03-28") | {"forward": 1} | change)
