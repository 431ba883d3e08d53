"""Histories and curves in the forms that markets publish, held against pandas and its time zones."""

import datetime as dt
import io

import numpy as np
import pandas as pd
import pytest
from swing_udfs import SWING_CALIBRATE, SWING_PRICE

import xlswing
from tests.terms.samples import gas, refused
from xlswing.analytics.calibration.daily import daily_averages
from xlswing.cli import main
from xlswing.terms.files.loading import file_of, read_rows, with_files_loaded
from xlswing.terms.hours.hourly_curves import as_curve_rows
from xlswing.terms.scalars.gas_days import ANY_DELIVERY
from xlswing.terms.tables.history import read_price_history
from xlswing.terms.values import read_value

HOUR = pd.Timedelta(hours=1)


def market(first, days=4, zone="Europe/Berlin", step="1h"):
    """Prices by the start of their interval, on the market's clock."""
    end = pd.Timestamp(first) + pd.Timedelta(days=days)
    starts = pd.date_range(first, end, freq=step, tz=zone, inclusive="left")
    walk = np.random.default_rng(days).normal(size=len(starts)).cumsum()
    return pd.Series((80 + walk / 2 + starts.hour).to_numpy().round(2), starts)


def numbered(prices):
    return zip(prices.index, prices.groupby(prices.index.date).cumcount() + 1, prices, strict=True)


def interval_in_one_cell(prices):
    clock = prices.tz_localize(None)
    blank = pd.date_range(clock.index[0], clock.index[-1], freq="1h").difference(clock.index)
    rows = sorted([*clock.items(), *((start, "") for start in blank)], key=lambda row: row[0])
    return ['"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|XX"'] + [
        f'"{at:%d.%m.%Y %H:%M} - {at + HOUR:%d.%m.%Y %H:%M}","{price}","{"EUR" * (price != "")}"'
        for at, price in rows
    ]


def interval_with_zones(prices):
    return ["MTU,Area,Price"] + [
        f"{at:%d/%m/%Y %H:%M:%S (%Z)} - {at + HOUR:%d/%m/%Y %H:%M:%S (%Z)},BZN|XX,{price}"
        for at, price in prices.items()
    ]


def many_time_columns(prices):
    return ["time,sdate,stimestart,zone_start,stimeend,zone_end,price"] + [
        f"{at:%Y-%m-%d %H:%M:%S,%d.%m.%Y,%H:%M,%Z},{at + HOUR:%H:%M,%Z},{price}"
        for at, price in prices.items()
    ]


def german(prices):
    rows = [f"{at:%d.%m.%Y;%H:%M};{at + HOUR:%H:%M};{str(p).replace('.', ',')}" for at, p in prices.items()]
    return ["Großhandelspreise", "", "Datum;Anfang;Ende;Deutschland [€/MWh]", *rows]


def utc_and_local(prices):
    return ["datetime_beginning_utc,datetime_beginning_local,lmp"] + [
        f"{at.tz_convert('UTC'):%m/%d/%Y %I:%M:%S %p},{at:%m/%d/%Y %I:%M:%S %p},{price}"
        for at, price in prices.items()
    ]


def offsets_newest_first(prices):
    return [",price"] + [f"{at},{price}" for at, price in prices[::-1].items()]


def hours_counted(prices):
    return ["Data;Ora;PUN"] + [f"{at:%Y%m%d};{count};{price}" for at, count, price in numbered(prices)]


def hours_from_zero(prices):
    return ["Date,Hour,Price"] + [f"{at:%Y-%m-%d},{at.hour},{price}" for at, price in prices.items()]


def hour_ending(prices):
    flags = np.where(prices.tz_localize(None).index.duplicated(), "Y", "N")
    return ["Delivery Date,Hour Ending,Repeated Hour Flag,Settlement Point,Settlement Point Price"] + [
        f"{at:%m/%d/%Y},{at.hour + 1:02}:00,{flag},HB_NORTH,{price}"
        for (at, price), flag in zip(prices.items(), flags, strict=True)
    ]


def spans_of_hours(prices):
    return [",Hours,SYS"] + [
        f"{at:%d-%m-%Y},{at:%H} - {(at.hour + 1) % 24:02},{p}" for at, p in prices.items()
    ]


def hours_across(prices):
    days = prices.groupby(prices.index.date)
    return ["Date," + ",".join(f"H{hour}" for hour in range(1, 26)) + ",Base"] + [
        f"{day},{','.join(map(str, hours))}{',' * (25 - len(hours))},{hours.mean()}" for day, hours in days
    ]


def settlement_periods(prices):
    return ["SettlementDate,SettlementPeriod,Published,Price"] + [
        f"{at:%Y-%m-%d},{count},{at:%Y-%m-%d} 23:45,{price}" for at, count, price in numbered(prices)
    ]


def interval_ends(prices):
    step = prices.index[1] - prices.index[0]
    return ["REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE"] + [
        f"NSW1,{at + step:%Y/%m/%d %H:%M:%S},{7000 + at.hour},{price},TRADE" for at, price in prices.items()
    ]


def hour_and_interval(prices):
    return ["Delivery Date,Delivery Hour,Delivery Interval,Price"] + [
        f"{at:%m/%d/%Y},{at.hour + 1},{at.minute // 15 + 1},{price}" for at, price in prices.items()
    ]


EUROPEAN = (
    interval_in_one_cell, interval_with_zones, many_time_columns, german, utc_and_local, offsets_newest_first,
    hours_counted, hours_from_zero, spans_of_hours, hours_across,
)  # fmt: skip
CASES = [
    *((form, market(first), "") for form in EUROPEAN for first in ("2024-03-29", "2024-10-25")),
    *((hour_ending, market(day, 12, "America/Chicago"), "") for day in ("2024-03-09", "2024-11-02")),
    (hour_and_interval, market("2024-11-02", 12, "America/Chicago", "15min"), ""),
    *(
        (settlement_periods, market(day, 4, "Europe/London", "30min"), "")
        for day in ("2024-03-29", "2024-10-25")
    ),
    (interval_ends, market("2024-06-29", 4, "Australia/Brisbane", "30min"), "#RRP"),
]
each_form = pytest.mark.parametrize(
    ("form", "prices", "column"), CASES, ids=[f"{form.__name__}-{p.index[0]:%b}" for form, p, _ in CASES]
)


def saved(folder, lines):
    (folder / "prices.csv").write_text("\n".join(lines), encoding="utf-8")
    return str(folder / "prices.csv")


def forward(rows, first):
    return read_value("forward", rows, first)


@each_form
def test_every_price_counts_in_its_own_day(form, prices, column, tmp_path):
    days, averages, notes = daily_averages(
        *read_price_history(read_rows(saved(tmp_path, form(prices)) + column))
    )
    expected = prices.groupby(prices.index.date).mean()
    assert days == list(expected.index)
    assert averages == pytest.approx(expected.to_numpy(), rel=1e-12)
    assert len(notes) == 1 and f"{len(prices):,} prices are averaged to {len(days)} days" in notes[0]


@each_form
def test_a_curve_has_a_price_for_every_time_on_the_clock(form, prices, column, tmp_path):
    step, first = prices.index[1] - prices.index[0], prices.index[0].date()
    curve = forward(read_rows(saved(tmp_path, form(prices)) + column), first)
    clock = prices.tz_localize(None)
    expected = clock.groupby(level=0).mean().asfreq(step)
    expected = expected.fillna(expected.groupby(expected.index.date).transform("mean"))
    times = (expected.index + step / 2 - pd.Timestamp(first)) / pd.Timedelta(days=365)
    assert curve.at(times.to_numpy(), "forward") == pytest.approx(expected.to_numpy(), rel=1e-12)


@pytest.mark.parametrize("form", [interval_in_one_cell, many_time_columns])
def test_each_way_in_gives_the_fit_to_the_daily_averages(form, tmp_path, capsys):
    prices = market("2024-09-01", 90)
    daily = prices.groupby(prices.index.date).mean()
    names, terms = (
        ("spot", "vol", "reversion"),
        xlswing.calibrate(list(daily.index), daily, season=False).terms,
    )
    expected = pytest.approx([terms[name] for name in names], rel=1e-5)
    path = saved(tmp_path, form(prices))
    for history in ((path,), (pd.read_csv(path),), (prices,), (prices.index, prices)):
        fit = xlswing.calibrate(*history, season=False)
        assert [fit.terms[name] for name in names] == expected
        assert "averaged to 90 days" in fit.notes[1]
    table = SWING_CALIBRATE(read_rows(path), "season", "no")
    assert [row[1] for row in table if row[0] in names] == expected
    assert main(["calibrate", path, "season=no"]) == 0
    assert "averaged to 90 days" in capsys.readouterr().out


@pytest.mark.parametrize("clock", [lambda at: at.hour / 24, lambda at: at.time()])
@pytest.mark.parametrize("day", [lambda at: at.date(), lambda at: at.toordinal() - 693594.0])
def test_dates_and_times_as_excel_holds_them(day, clock):
    prices = market("2024-10-25")
    rows = [["Date", "From", "To", "EUR/MWh"]]
    rows += [[day(at), clock(at), clock(at + HOUR), price] for at, price in prices.items()]
    history = read_price_history(rows)
    assert (history.dates, list(history.prices)) == (list(prices.tz_localize(None).index), list(prices))


def test_hours_that_become_quarter_hours():
    hours, quarters = market("2025-09-29", 2), market("2025-10-01", 2, step="15min")
    rows = [
        [f"{at:%d.%m.%Y %H:%M} - {at + length:%d.%m.%Y %H:%M}", price]
        for prices, length in ((hours, HOUR), (quarters, HOUR / 4))
        for at, price in prices.items()
    ]
    times = (np.arange(4 * 96) + 0.5) / 96 / 365
    assert forward(rows, dt.date(2025, 9, 29)).at(times, "forward") == pytest.approx(
        [*hours.repeat(4), *quarters]
    )
    assert len(daily_averages(*read_price_history(rows))[2]) == 1


def test_whole_days_in_one_cell():
    rows = [[f"{day}.01.2024 00:00 - {day + 1}.01.2024 00:00", day] for day in (13, 14, 15)]
    assert list(forward(rows, dt.date(2024, 1, 13)).at(np.array([0.5, 1.5, 2.5]) / 365, "forward")) == [
        13,
        14,
        15,
    ]
    assert [moment.day for moment in read_price_history(rows).dates] == [13, 14, 15]


def test_unheaded_stamps_that_end_at_midnight_are_ends_unless_the_table_says_otherwise():
    prices = market("2024-06-01")
    rows = [[at + HOUR, price] for at, price in prices.items()]
    _, averages, notes = daily_averages(*read_price_history(rows))
    assert averages == pytest.approx(prices.resample("D").mean().to_numpy())
    assert "interval's end" in notes[1]
    _, averages, notes = daily_averages(*read_price_history([["Start", "Price"], *rows]))
    assert averages[1] == pytest.approx(prices.iloc[23:47].mean())
    assert "left out at the edge of the history: 2024-06-05" in notes[1]


def test_a_day_that_lacks_hours_is_noted():
    prices = market("2024-06-01", 5)
    *_, notes = daily_averages(*read_price_history(prices.drop(prices.index[55:65])))
    assert "averaged over the rest: 1, the first on 2024-06-03" in notes[1]


def test_only_a_clock_change_excuses_a_missing_or_repeated_hour():
    rows = [[at, price] for at, price in market("2024-06-01").items()]
    for read in (read_price_history, lambda rows: forward(rows, dt.date(2024, 6, 1))):
        with refused("row 97"):
            read([*rows, [rows[26][0], 1.0]])
    with refused("no value for 2024-06-02"):
        forward(rows[:26] + rows[27:], dt.date(2024, 6, 1)).at(np.array([26.5 / 24 / 365]), "forward")


@pytest.mark.parametrize(
    ("header", "counts", "message"),
    [
        ("Hour", range(1, 26), "last period of 2024-06-03 in history is 25"),
        ("Hour", range(8, 21), "head the column Hour ending or Hour beginning"),
        ("Period", range(1, 8), "give whole days"),
        ("Hour", [*range(1, 25), "Peak"], 'the time in history row 26 is "Peak"'),
    ],
)
def test_numbered_hours_that_are_refused(header, counts, message):
    with refused(message):
        read_price_history([["Date", header, "Price"], *(["2024-06-03", count, 50.0] for count in counts)])


ZONES = ["Prices", "Month,NO1 [EUR/MWh],NO10,SE1,SE2,Note", "Oct-27,1,2,3,4,firm", "Nov-27,5,6,7,8,"]


@pytest.mark.parametrize(("column", "values"), [("no1", (1, 5)), ("NO10", (2, 6)), ("NO1 [EUR/MWh]", (1, 5))])
def test_a_column_of_a_curve_file(column, values, tmp_path):
    saved(tmp_path, ZONES)
    rows = with_files_loaded({"forward": f"prices.csv#{column}"}, tmp_path)["forward"]
    assert forward(rows, dt.date(2027, 9, 1)).values == values
    assert file_of(tmp_path / f"prices.csv#{column}#date=Month") == tmp_path / "prices.csv"


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ("", r'4 columns of numbers \("NO1 \[EUR/MWh\]", "NO10", "SE1", "SE2"\).*prices.csv#'),
        ("#SE", 'several columns that start with "SE": choose from "SE1", "SE2"'),
        ("#DK", 'no column whose heading starts with "DK": choose from "Month", "NO1'),
    ],
)
def test_a_refusal_lists_the_headings(column, message, tmp_path):
    with refused(message):
        forward(read_rows(saved(tmp_path, ZONES) + column), dt.date(2027, 9, 1))


def test_a_column_of_a_sheet_a_range_and_a_list(tmp_path):
    frame = pd.read_csv(io.StringIO("\n".join(ZONES[1:])))
    frame.to_excel(tmp_path / "book.xlsx", sheet_name="Zone #1", index=False)
    assert read_rows(tmp_path / "book.xlsx#Zone #1#SE2")[1] == ["Oct-27", "firm", 4]
    assert len(read_rows(tmp_path / "book.xlsx#Zone #1")[1]) == 6
    assert list(read_price_history(frame, "SE1").prices) == [3, 7]
    saved(tmp_path, ["UK,DE", "2027-12-27,2027-10-03", "2027-12-28,"])
    assert with_files_loaded({"holidays": "prices.csv#DE"}, tmp_path)["holidays"] == [["2027-10-03"], [None]]


def test_a_formula_names_its_column():
    prices = market("2024-06-01", 60, "Australia/Brisbane")
    rows = [line.split(",") for line in interval_ends(prices)]
    assert '"TOTALDEMAND", "RRP"' in SWING_CALIBRATE(rows, "season", "no")
    table = SWING_CALIBRATE(rows, "season", "no", "column", "rrp")
    assert table[2][:2] == ["spot", pytest.approx(prices.iloc[-24:].mean())]


@pytest.mark.parametrize("line", [1, 30, 52])
def test_a_mistyped_price_is_refused_with_its_line(line):
    rows = [text.split(",") for text in many_time_columns(market("2024-10-25"))]
    rows[line][-1] = "about 80"
    for read in (read_price_history, lambda rows: forward(rows, dt.date(2024, 10, 25))):
        with refused(f'row {line + 1} is "about 80"'):
            read(rows)


@pytest.mark.parametrize(
    "deliveries",
    [("Oct-27", "Nov-27", "Dec-27"), ("2027-10-01", "2027-11-01", "2027-12-01"), ("NGV27", "NGX27", "NGZ27")],
)
@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        (["Updated"], lambda at: [f"2027-09-14 17:3{at}"]),
        (["Date", "Time"], lambda at: ["2027-09-14", f"17:3{at}"]),
        (["Trade date", "Hours"], lambda at: ["2027-09-14", 720.0 + at]),
    ],
)
def test_the_times_of_quotes_are_not_hours_of_delivery(deliveries, headings, cells):
    rows = [["Delivery", "Price", *headings]]
    rows += [[delivery, 30.0 + at, *cells(at)] for at, delivery in enumerate(deliveries)]
    assert as_curve_rows("forward", rows) is rows


def test_negative_hours_are_priced_at_their_days_average():
    prices = market("2024-06-01", 10)
    prices[prices.index.hour == 13] = -20.0
    terms = {"payoff": "call", "strike": 85, "valuation_date": "2024-06-01", "start": "2024-06-03"}
    terms |= {"maturity": "2024-06-08", "exercise": "daily", "rights": 2, "rate": 0.03}
    terms |= {"model": "mean-reverting", "vol": 0.8, "reversion": 10}
    daily = SWING_PRICE(terms, "forward", prices.resample("D").mean())
    assert SWING_PRICE(terms, "forward", prices) == pytest.approx(daily, rel=1e-9)
    assert "is -20" in SWING_PRICE(terms, "forward", prices, "exercise", "continuous", "refraction", "1d")
    assert "positive price" in SWING_PRICE(terms, "forward", prices - 90)


def over_the_autumn_change(last_day):
    """Hours on the clock from 28 to 31 October 2027, with `last_day` as each price of the 31st."""
    hours = market("2027-10-28").tz_localize(None).items()
    return [[at.to_pydatetime(), last_day if at.day == 31 else price] for at, price in hours]


def test_nan_in_both_passes_of_a_repeated_hour_is_a_missing_price():
    days = {"start": "2027-10-28", "maturity": "2027-10-30"}
    with_nan, with_blanks = (gas(forward=over_the_autumn_change(mark), **days) for mark in (np.nan, None))
    assert with_nan.model == with_blanks.model


def test_the_doubts_of_an_ignored_curve_are_not_kept():
    kept = len(ANY_DELIVERY.doubts)
    assert "vol" in gas(vol=over_the_autumn_change(80), implied_vol=0.4).ignored
    assert len(ANY_DELIVERY.doubts) == kept
