"""Files in the layouts that exchanges, operators and vendors publish, with invented numbers."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from tests.terms.samples import gas, refused
from xlswing.terms import make_deal, read_history
from xlswing.terms.files.loading import read_rows, with_files_loaded

TODAY = dt.date(2027, 11, 15)
MONTHS = [
    (dt.date(2028, 1, 1), dt.date(2028, 2, 1), "F", 3.6),
    (dt.date(2028, 2, 1), dt.date(2028, 3, 1), "G", 3.5),
    (dt.date(2028, 3, 1), dt.date(2028, 4, 1), "H", 3.2),
]
DAY, HOUR = dt.timedelta(days=1), dt.timedelta(hours=1)
DAYS = [(dt.date(2027, 1, 12) + DAY * count, round(3 + count / 100, 2)) for count in range(6)]
HOURS = [(dt.datetime(2027, 6, 14) + HOUR * count, 20.0 + 7 * count % 31) for count in range(48)]
HUBS = (("HB_HOUSTON", -1), ("HB_NORTH", 0), ("HB_WEST", 1))


def saved(folder, lines):
    (folder / "prices.csv").write_text("\n".join(lines), encoding="utf-8")


def loaded(folder, lines, selectors="", name="forward"):
    saved(folder, lines)
    return with_files_loaded({name: f"prices.csv{selectors}"}, folder)[name]


def by_month(header, line, *footer):
    rows = (
        line.format(a=first, b=end, z=end - DAY, x=first - 3 * DAY, c=code, p=price, q=price - 0.15, n=n)
        for n, (first, end, code, price) in enumerate(MONTHS)
    )
    return [*header.splitlines(), *rows, *footer]


def by_day(header, line):
    rows = (line.format(d=day, e=day + DAY, t=day - DAY, p=price, q=price + 1) for day, price in DAYS)
    return [*header.splitlines(), *rows]


def by_hour(header, line, hubs=(("HB_NORTH", 0),)):
    def row(at, hub, price):
        utc, times = at + 5 * HOUR, {"s": at, "e": at + HOUR, "t": at - DAY, "he": at.hour + 1}
        return line.format(**times, u=utc, v=utc + HOUR, hub=hub, p=price, q=price - 2)

    return [*header.splitlines(), *(row(at, hub, price + gap) for at, price in HOURS for hub, gap in hubs)]


BEGIN_AND_END = "{a}T00:00:00.000+0100;{b}T00:00:00.000+0100;;{p}"
BARCHART = "Contract,Latest,Change,Open,Previous,Volume,OI,Time\nNGY00 (Cash),3.1,0,0,3,N/A,N/A,2027-11-15"
CURVES = {
    "close and settlement": by_month("Contract,Close,Settlement Price", "{a:%b-%y},{q},{p}"),
    "pandas' row numbers": by_month(",month,price", "{n},{a:%Y%m},{p}"),
    "row numbers with no header": by_month("", "{n},{a:%Y%m},{p}"),
    "row numbers read back": by_month("Unnamed: 0,month,TTF", "{n},{a},{p}"),
    "EEX": by_month(
        "Identifier;TimeStamp;Begin;End;Close;Settlement", "M;2027-11-15T00:00+0100;" + BEGIN_AND_END
    ),
    "EEX with no stamp": by_month("Identifier;Begin;End;Close;Settlement", "M;" + BEGIN_AND_END),
    "EEX results": by_month(
        "Trading Day;Product;Maturity;Delivery Start;Delivery End;Last Price;Settlement Price;Open Interest",
        "15.11.2027;G3BM;{a:%Y-%m};{a:%d.%m.%Y};{z:%d.%m.%Y};{q};{p};5{n}",
    ),
    "EEX's tenors": [*by_month("Product;Maturity;Settlement", "G3BM;{a:%Y-%m};{p}"), "G3BQ;Q2-28;3.0"],
    "last days at midnight": by_month("from,to,price", "{a} 00:00:00,{z} 00:00:00,{p}"),
    "Barchart": by_month(
        BARCHART, '"NG{c}28 ({a:%b \'%y})",{p},0.05,3,{q},12,34,2027-11-15', '"Downloaded 11-15-2027"'
    ),
    "CME's file": by_month(
        "BizDt,Sym,SecTyp,MMY,MatDt,LastTrdDt,OpeningPrice,SettlePrice,PrevDayVol,PrevDayOI",
        "2027-11-15,NG,FUT,{a:%Y%m},{x},{x},{q},{p},12{n},400",
    ),
    "CME's settlements": by_month(
        "SYMBOL,CONTRACT MONTH,CONTRACT YEAR,CONTRACT DAY,CONTRACT,LAST,SETTLE,PRIOR SETTLE,TRADEDATE",
        "NG,{a:%m},{a:%Y},,NG{c}28,{q},{p},{q},11/15/2027",
    ),
    "CME's page": by_month(
        "Month,High,Last,Change,Settle,Est. Volume", "{a:%b %y},3.7B,{q}A,UNCH,{p},9", "Total,,,,,27"
    ),
    "ICE": by_month(
        "TRADE DATE,HUB,PRODUCT,STRIP,CONTRACT,STRIKE,SETTLEMENT PRICE,NET CHANGE,EXPIRATION DATE,PRODUCT_ID",
        "11/15/2027,Henry,NG LD1 Futures,{a:%m/%d/%Y},H,,{p},0.0{n},{x:%m/%d/%Y},451",
    ),
    "an expiry first": by_month("Last trading day,Delivery,Price", "{x},{a},{p}"),
    "a future's maturity": by_month("Contract,Maturity,Price", "{a:%b-%y},{x},{p}"),
    "a trade date for each row": by_month("Trade date,Contract,Price", "2027-11-1{n},{a:%b-%y},{p}"),
    "an unnamed day of quotes": by_month("Date,Contract,Price", "2027-11-15,{a:%b-%y},{p}"),
    "a name and its first day": by_month("Name,Start,Price", "{a:%b-%y},{a},{p}"),
    "equal columns": by_month("Month,Ours,Theirs", "{a:%b-%y},{p},{p}"),
    "a row of months": ["Date,Jan-28,Feb-28,Mar-28", "2027-11-15,3.6,3.5,3.2"],
}
SELECTED_CURVES = {
    "#TTF": ["Hub,Jan-28,Feb-28,Mar-28", "NBP,90,88,80", "TTF,3.6,3.5,3.2"],
    "#15 Nov 2027": [
        *by_month("Trade date,Contract,Settle", "2027-11-12,{a:%b-%y},{q}"),
        *by_month("", "2027-11-15,{a:%b-%y},{p}"),
    ],
    "#base#ttf": [
        *by_month("Hub,Load,Month,Price", "TTF,Base,{a},{p}"),
        *by_month("", "TTF,Peak,{a},{q}"),
        *by_month("", "THE,Base,{a},{q}"),
    ],
    "#To=FR": [*by_month("From,To,Month,Price", "DE,FR,{a},{p}"), *by_month("", "FR,DE,{a},{q}")],
    "#451": [*by_month("Product ID,Month,Price", "451,{a},{p}"), *by_month("", "452,{a},{q}")],
    "#Price #2": by_month("Month,Price #1,Price #2", "{a},{q},{p}"),
    "#Close": by_month("Contract,Close,Settlement Price", "{a:%b-%y},{p},{q}"),
    "#date=B": by_month("A,Note,B,Price", "{x},firm,{a},{p}"),
}


def quarter(rows, **terms):
    dates = {"valuation_date": TODAY, "start": "Q1-28", "maturity": "Q1-28", "strike": 3.4}
    deal = gas(forward=rows, **dates, **terms)
    assert not deal.warnings
    return deal.model.forwards(deal.contract.schedule.times).tolist()


QUARTER = pytest.approx([3.6] * 31 + [3.5] * 29 + [3.2] * 31)


@pytest.mark.parametrize("layout", CURVES)
def test_monthly_curves(layout, tmp_path):
    assert quarter(loaded(tmp_path, CURVES[layout])) == QUARTER


@pytest.mark.parametrize("selectors", SELECTED_CURVES)
def test_selectors_of_monthly_curves(selectors, tmp_path):
    lines = SELECTED_CURVES[selectors]
    assert quarter(loaded(tmp_path, lines, selectors)) == QUARTER
    pd.DataFrame([line.split(",") for line in lines]).to_excel(
        tmp_path / "book.xlsx", sheet_name="Gas", header=False, index=False
    )
    for sheet in ("", "#Gas"):
        assert quarter(read_rows(tmp_path / f"book.xlsx{sheet}{selectors}")) == QUARTER


def test_ends_at_midnight_on_the_clock_of_a_zone(tmp_path):
    lines = [line.replace("04-01T00:00:00.000+01", "04-01T00:00:00.000+02") for line in CURVES["EEX"]]
    assert quarter(loaded(tmp_path, lines), time_zone="Europe/Berlin") == QUARTER


def test_two_rows_with_several_dates_do_not_lie_sideways(tmp_path):
    deal = gas(forward=loaded(tmp_path, CURVES["EEX"][:3]), start="Jan-28", maturity="Feb-28")
    assert deal.model.forward.values == (3.6, 3.5)


def test_july_as_cme_spells_it():
    assert (
        gas(forward=[["JUN 28", 21], ["JLY 28", 22]], start="Jul-28", maturity="Jul-28").model.forward.values[
            1
        ]
        == 22
    )


HISTORIES = {
    "National Gas": by_day(
        "Applicable At,Applicable For,Data Item,Value,Generated Time",
        '{e:%d/%m/%Y} 12:40:00,{d:%d/%m/%Y},"SAP, Actual Day",{p},{e:%d/%m/%Y} 12:41:00',
    ),
    "EIA's trades": by_day(
        "Price hub,Trade date,Delivery start date,Delivery end date,High price $/MWh,Wtd avg price $/MWh,"
        "Change,Daily volume MWh,Number of trades",
        "PJM WH,{t:%m/%d/%Y},{d:%m/%d/%Y},{d:%m/%d/%Y},{q},{p},0.1,50000,12",
    ),
    "EIA's table": by_day(
        "Henry Hub Spot Price\nSource: EIA\nDay,Dollars per Million Btu", "{d:%m/%d/%Y},{p}"
    ),
    "EIA's interface": by_day("period,duoarea,series,value,units", "{d},RGC,RNGWHHD,{p},$/MMBTU"),
    "FRED": [*by_day("observation_date,DHHNGSP", "{d},{p}"), "2027-01-18,."],
    "Yahoo": by_day("Date,Open,High,Low,Close,Adj Close,Volume", "{d},{q},{q},{q},{p},{q},50000"),
    "yfinance": by_day("Price,Close,High,Volume\nTicker,NG=F,NG=F,NG=F\nDate,,,", "{d},{p},{q},500"),
    "Investing.com": by_day("Date,Price,Open,Vol.,Change %", "{d:%m/%d/%Y},{p},{q},0.16K,-6.67%"),
    "a front month": by_day("Trade date,Contract,Close,Settle", "{d},Feb-27,{q},{p}"),
    "brackets": by_day("Date (trade),Date (delivery),Price", "{t},{d},{p}"),
    "repeated publications": by_day(
        "Applicable At,Applicable For,Value", "{e} 11:40,{d},{p}\n{e} 12:40,{d},{p}\n{e} 13:40,{d},{p}"
    ),
    "volumes in millions": by_day("Trade date,Price,Vol.", "{d},{p},{q}M"),
    "a gas day": by_day("Date,Gas day,Price", "{t},{d},{p}"),
    "German": by_day("Handelstag;Liefertag;Preis", "{t:%d.%m.%Y};{d:%d.%m.%Y};{p}"),
    "numbers for dates": by_day("Trade date,Delivery date,Price", "{t:%Y%m%d},{d:%Y%m%d},{p}"),
    "year, month and day": by_day("Year,Month,Day,Price", "{d:%Y,%m,%d},{p}"),
    "a calendar beside the date": by_day(",Date,Year,Week,TTF", "{d:%d},{d},{d:%Y},2,{p}"),
}


@pytest.mark.parametrize("layout", HISTORIES)
def test_histories(layout, tmp_path):
    saved(tmp_path, HISTORIES[layout])
    dates, prices = read_history(read_rows(tmp_path / "prices.csv"))
    assert list(zip(dates, prices, strict=True)) == DAYS


def test_the_dates_of_a_history_can_be_chosen(tmp_path):
    saved(tmp_path, HISTORIES["National Gas"])
    assert read_history(read_rows(tmp_path / "prices.csv#date=Applicable At"))[0][0].day == 13
    saved(tmp_path, by_day("Day A,Day B,Price", "{t},{d},{p}"))
    with refused('dated by "Day A" or by "Day B", which differ.*#date=Day B'):
        read_history(read_rows(tmp_path / "prices.csv"))
    assert read_history(read_rows(tmp_path / "prices.csv#date=day b"))[0][0] == DAYS[0][0]


US = "%m/%d/%Y %H:%M"
SPP = by_hour(
    "Interval,GMTIntervalEnd,Settlement Location,LMP,MLC,MCC,MEC", f"{{e:{US}}},{{v:{US}}},A,{{p}},1,1,{{q}}"
)
ERCOT = by_hour(
    "Delivery Date,Hour Ending,Repeated Hour Flag,Settlement Point,Settlement Point Price",
    "{s:%m/%d/%Y},{he:02}:00,N,{hub},{p}",
    HUBS,
)
NYISO = by_hour(
    "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr),Marginal Cost Congestion ($/MWHr)",
    f"{{s:{US}}},{{hub}},61762,{{p}},1.5,0.5",
    (("CAPITL", 3), ("LONGIL", 0), ("N.Y.C.", 2)),
)
CAISO = by_hour(
    "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,OPR_INTERVAL,NODE,LMP_TYPE,POS,MW,GROUP",
    "{u:%Y-%m-%dT%H:%M:%S}-00:00,{v:%Y-%m-%dT%H:%M:%S}-00:00,{s:%Y-%m-%d},{he},0,TH_NP15,{hub},1,{p},1",
    (("LMP", 0), ("MCC", -19)),
)
HOURLY = {
    "SPP": (SPP, ""),
    "ERCOT": (ERCOT, "#HB_NORTH"),
    "NYISO": (NYISO, "#LONGIL#LBMP"),
    "NYISO in another order": (NYISO, "#lbmp#longil"),
    "NYISO with one selector": (NYISO, "#LONGIL"),
    "CAISO": (CAISO, "#LMP#MW"),
    "PJM": (
        by_hour(
            "datetime_beginning_utc,datetime_beginning_ept,pnode_id,pnode_name,system_energy_price_da,"
            "total_lmp_da,congestion_price_da,marginal_loss_price_da,version_nbr",
            "{u:%m/%d/%Y %I:%M:%S %p},{s:%m/%d/%Y %I:%M:%S %p},51288,{hub},{q},{p},1.5,0.5,1",
            (("WESTERN HUB", 0), ("AEP-DAYTON HUB", 1)),
        ),
        "#Western Hub",
    ),
    "AEMO": (
        by_hour("REGION,SETTLEMENTDATE,TOTALDEMAND,RRP", "{hub},{e:%Y/%m/%d %H:%M:%S},7000,{p}", HUBS),
        "#RRP#HB_NORTH",
    ),
    "Nord Pool": (
        by_hour(
            "Delivery Start (CET);Delivery End (CET);NO1 Price (EUR);NO2 Price (EUR)",
            "{s:%d.%m.%Y %H:%M:%S};{e:%d.%m.%Y %H:%M:%S};{q};{p}",
        ),
        "#NO2",
    ),
    "Energinet": (
        by_hour("HourUTC;HourDK;PriceArea;SpotPriceEUR", "{u};{s};{hub};{p}", (("DK1", 0), ("DK2", 1))),
        "#DK1",
    ),
    "ENTSO-E": (
        by_hour(
            "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh)",
            "{s:%d/%m/%Y %H:%M:%S} - {e:%d/%m/%Y %H:%M:%S},BZN|AT,{hub},{p}",
            (("Sequence 1", 0), ("Sequence 2", 4)),
        ),
        "#Sequence 1",
    ),
    "an auction": (
        by_hour("Auction date,Delivery date,Hour,Price", "{t:%Y-%m-%d},{s:%Y-%m-%d},{he},{p}"),
        "",
    ),
    "a trade date alone": (by_hour("Trade date,HE,Price", "{s:%Y-%m-%d},{he},{p}"), ""),
    "a time of publication": (by_hour("Published,Time,Price", "{t},{s},{p}"), ""),
    "a stamp beside its hour": (by_hour("Datetime,Date,Hour ending,Price", "{e},{s:%Y-%m-%d},{he},{p}"), ""),
    "a stamp beside its end": (by_hour("Time,Interval End,LMP", "{e},{e},{p}"), ""),
    "a time of change": (by_hour("SETTLEMENTDATE,RRP,LASTCHANGED", "{e},{p},{s:%Y-%m-%d %H}:55"), ""),
    "an end in brackets": (by_hour("Time (hour ending),Price", "{e},{p}"), ""),
    "pandas": (by_hour(",time,DE", "{he},{s},{p}"), ""),
    "hours across": (
        [
            "Date,Node," + ",".join(f"HE {hour}" for hour in range(1, 25)),
            *(
                f"{HOURS[at][0].date()},{hub},"
                + ",".join(str(price + gap) for _, price in HOURS[at : at + 24])
                for at in (0, 24)
                for hub, gap in HUBS
            ),
        ],
        "#HB_NORTH",
    ),
}


def hourly(rows, first="2027-06-14", last="2027-06-15", **terms):
    deal = make_deal(
        {"payoff": "call", "strike": 30, "exercise": "hourly", "max_hourly": 1, "rate": 0, "forward": rows}
        | {"model": "mean-reverting", "dynamics": "normal", "vol": 100, "reversion": 50}
        | {"valuation_date": first, "start": first, "maturity": last, **terms}
    )
    return deal.model.forwards(deal.contract.schedule.times).tolist(), " ".join(deal.warnings)


@pytest.mark.parametrize("layout", HOURLY)
def test_hours(layout, tmp_path):
    rows = loaded(tmp_path, *HOURLY[layout])
    for zone in ({}, {"time_zone": "America/Chicago"}):
        assert hourly(rows, **zone) == (pytest.approx([price for _, price in HOURS]), "")
    dates, prices = read_history(read_rows(tmp_path / f"prices.csv{HOURLY[layout][1]}"))
    assert list(zip(dates, prices, strict=True)) == HOURS


def test_stamps_that_may_start_or_end_their_hours(tmp_path):
    with refused('"Interval": beside "GMTIntervalEnd", its times may start or end'):
        loaded(tmp_path, SPP[:-3])
    rows = loaded(tmp_path, SPP[:-3], "#date=GMTIntervalEnd")
    assert hourly(rows, last="2027-06-14", time_zone="America/Chicago")[0] == [p for _, p in HOURS[:24]]
    ends = [[at + HOUR, price] for at, price in HOURS]
    assert "read as their starts" in hourly(ends, "2027-06-15")[1]
    assert not hourly([["Start", "Price"], *ends], "2027-06-15")[1]


@pytest.mark.parametrize("zone", [{}, {"time_zone": "Europe/Berlin"}])
@pytest.mark.parametrize(("first", "then"), [("h", "15min"), ("15min", "h")])
def test_hours_and_quarter_hours_in_one_curve(first, then, zone, tmp_path):
    before = pd.date_range("2027-09-30", "2027-09-30 22:00", freq=first, tz="Europe/Berlin", inclusive="left")
    after = pd.date_range("2027-09-30 22:00", "2027-10-01 23:45", freq=then, tz="Europe/Berlin")
    prices = pd.Series(50.0 + np.arange(len(before) + len(after)) % 7, before.append(after))
    lines = ["Date,Price", *(f"{at.isoformat()},{price}" for at, price in prices.items())]
    found = hourly(loaded(tmp_path, lines), "2027-09-30", "2027-10-01", **zone)
    assert found == (pytest.approx(prices.resample("h").mean().tolist()), "")
    with refused("forward has no value"):
        hourly(loaded(tmp_path, lines[:12] + lines[13:]), "2027-09-30", "2027-10-01", **zone)


def test_an_end_dated_a_day_early_when_the_clocks_go_forward(tmp_path):
    starts = pd.date_range("2027-03-27", "2027-03-29 23:00", freq="h", tz="Europe/Berlin")
    lines = [f"{at:%d.%m.%Y %H:%M};{at + HOUR:%d.%m.%Y %H:%M};{at.hour},5" for at in starts]
    lines[25] = "28.03.2027 01:00;27.03.2027 02:00;1,5"
    rows = loaded(tmp_path, ["Datum von;Datum bis;Preis [€/MWh]", *lines])
    assert hourly(rows, "2027-03-27", "2027-03-29", time_zone="Europe/Berlin")[0] == list(starts.hour + 0.5)


def test_three_years_of_quarter_hours():
    starts = pd.date_range("2025-01-01", "2027-12-31 23:45", freq="15min")
    rows = [[at, float(at.minute)] for at in starts.to_pydatetime()]
    assert hourly(rows, "2027-12-30", "2027-12-31")[0] == pytest.approx([22.5] * 48)


@pytest.mark.parametrize(
    ("lines", "selectors", "message"),
    [
        (ERCOT, "", '"Settlement Point" holds "HB_HOUSTON", "HB_NORTH", "HB_WEST".*#HB_HOUSTON'),
        (ERCOT, "#HB_SOUTH", 'starts with "HB_SOUTH".*"Settlement Point" holds "HB_HOUSTON"'),
        (ERCOT, "#date=Flow", 'no column of dates headed "Flow": choose from "Delivery Date"'),
        (CAISO, "#MW", '"LMP_TYPE" holds "LMP", "MCC"'),
        (SELECTED_CURVES["#15 Nov 2027"], "", '"Trade date" holds "2027-11-12", "2027-11-15"'),
        (SELECTED_CURVES["#base#ttf"], "#base", '"Hub" holds "TTF", "THE".*#TTF'),
        (SELECTED_CURVES["#To=FR"], "#FR", 'under "From" and "To": say which, as in #From=FR'),
        (SELECTED_CURVES["#date=B"], "", 'dated by "A" or by "B"'),
        (by_month("TTF,Month,NBP", "{q},{a},{p}"), "", '2 columns of numbers \\("TTF", "NBP"\\)'),
        (by_month(",month,price", "{n},P{a:%y%m}x,{p}"), "", 'the date in forward row 2 is "P2801x"'),
        (by_month("", "{n},P{a:%y%m}x,{p}"), "", 'the date in forward row 1 is "P2801x"'),
        (by_month(",price", "{n},{p}"), "", "row numbers but no dates"),
        (by_month("Month,Last,Settle", "{a},{q},{p}s"), "", 'row 2 is "3.6s"'),
        (by_month("index,price", "{n},{p}"), "", "row numbers but no dates"),
        (by_hour("Date (HE),Price,Load", "{s:%m/%d/%Y} {he:02},{p},9000"), "", "the date in forward row 2"),
        ([line.partition(",")[2] for line in HOURLY["hours across"][0]], "#HB_NORTH", "but none of dates"),
    ],
    ids=range(16),
)
def test_what_the_rules_do_not_decide_is_refused(lines, selectors, message, tmp_path):
    with refused(message):
        quarter(loaded(tmp_path, lines, selectors))


def test_rates_under_a_heading_in_per_cent(tmp_path):
    for lines in (
        ["Tenor,Rate (%)", "6 Mo,0.04", "1 Yr,0.2"],
        ["Zero rates in per cent", "Tenor,Rate", "6 Mo,0.04", "1 Yr,0.2"],
        ["As of,Tenor,Rate (%)", "2027-09-15,6M,0.04%", "2027-09-15,1Y,0.2"],
        ["Date,6 Mo,1 Yr", "09/15/2027,0.04%,0.2%"],
        ["tenor,rate_pct", "6M,0.04", "1Y,0.2"],
        ["Tenor,Rate,Unit", "6M,0.04,%", "1Y,0.2,%"],
        ["Date,6 Mo,1 Yr", "Rate (%),0.04,0.2"],
    ):
        deal = gas(rate=loaded(tmp_path, lines, name="rate"))
        assert (deal.model.rate.values, deal.warnings) == (pytest.approx((0.0004, 0.002)), ())
    in_cells = gas(rate=[["Tenor", "Rate (%)"], ["6m", 0.04], ["1y", 0.05]])
    assert in_cells.model.rate.values == (0.04, 0.05)
    assert "its 0.05 is read as 5%" in in_cells.warnings[0]


def test_a_row_of_yields_needs_its_unit_and_one_date(tmp_path):
    lines = ['Date,"6 Mo","1 Yr"', "09/15/2027,0.04,0.20", "09/14/2027,0.05,0.21"]
    with refused("a curve for each of 2 dates"):
        gas(rate=loaded(tmp_path, lines, name="rate"))
    with refused("nothing says whether that is in per cent"):
        gas(rate=loaded(tmp_path, lines, "#2027-09-14", "rate"))


def test_limits_with_their_columns_reversed(tmp_path):
    lines = ["Max,Min,Last date,First date", "9000,4000,2028-01-13,2028-01-01"]
    limits = gas(period_limits=loaded(tmp_path, lines, name="period_limits")).contract.period_limits
    assert limits == ((dt.date(2028, 1, 1), dt.date(2028, 1, 13), 4000, 9000),)


def first_price(folder, header, line):
    rows = loaded(folder, by_month(header, line))
    return gas(valuation_date=TODAY, start="Jan-28", maturity="Mar-28", forward=rows).model.forward.values[0]


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("Month,Base load", "{a},{p}"),
        ("Month,Peak load (EUR/MWh)", "{a},{p}"),
        ("Month,Volume weighted average", "{a},{p}"),
        ("Month,Volume,High,Volume weighted price", "{a},9{n},{q},{p}"),
        ("Month,Energy Component,Locational Marginal Price", "{a},{q},{p}"),
    ],
)
def test_prices_are_found_under_headings_that_mention_volumes_or_parts(tmp_path, header, line):
    assert first_price(tmp_path, header, line) == pytest.approx(3.6)


@pytest.mark.parametrize("heading", ["Forecast load (MW)", "Volume", "Gas demand (GWh)", "Open interest"])
def test_a_file_of_quantities_is_no_forward_curve(tmp_path, heading):
    with refused("that is a quantity"):
        first_price(tmp_path, f"Month,{heading}", "{a},{p}")
