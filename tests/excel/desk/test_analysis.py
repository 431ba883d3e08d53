"""The Analysis sheet's buttons give what the package's own functions give, and say what they assumed."""

import datetime as dt

import numpy as np
import pytest

import xlswing
from tests.excel.desk.cells import CURVE, SWING, TODAY, TTF, deal_cells
from xlswing.excel import macro, names
from xlswing.excel.desk.analysis.history import sample_history
from xlswing.excel.desk.analysis.parts import NO_DEAL, SOURCES
from xlswing.excel.inputs import markets, missing_name
from xlswing.excel.inputs.deal import sheet_deal
from xlswing.excel.inputs.placed import Placed, serial_number

DAYS = [dt.datetime(2023, 1, 1) + dt.timedelta(days=day) for day in range(730)]
MOVES = np.convolve(np.random.default_rng(3).normal(0, 0.04, 730), 0.95 ** np.arange(730))[:730]
PRICES = (32 * np.exp(MOVES + 0.3 * np.cos(np.arange(730) * 2 * np.pi / 365))).round(3).tolist()
SPOTS = [["Date", "Price"], *map(list, zip(DAYS, PRICES, strict=True))]
SPARE = dict.fromkeys((" ", "  ", "   ", "    "))
OPTIONS = dict.fromkeys([*names.FIT_OPTIONS.values(), names.ANALYSIS_EARLIER, names.FIT + names.RUN_INPUTS])
OPTIONS |= {names.ANALYSIS_SUBJECT: "Gas", names.USE_MARKET: "TTF", names.USE_QUOTES: "keep"}
OPTIONS |= {names.BACKTEST_YEAR: 2023, names.BACKTEST_FORWARD: "history"}


class Analysis:
    """The cells of a workbook, on which the steps of a button are carried out."""

    def __init__(self, history=SPOTS, terms=SWING, market=TTF | SPARE, curve=CURVE, **options):
        deal = deal_cells(terms, markets=[("NBP", TTF, CURVE), ("TTF", market, curve)])
        self.cells = {name: deal(name) for name in names.DEAL_INPUTS}
        self.cells |= {
            name: Placed.at([[cell]], "Analysis", 7, 3) for name, cell in (OPTIONS | options).items()
        }
        self.cells[names.HISTORY] = Placed.at(history, "Analysis", 8, 13)
        self.cells["AnalysisInputs"] = Placed([list(SOURCES)])
        self.cells[names.FIT_TERMS] = Placed([[None] * 4])

    def __call__(self, name):
        if name not in self.cells:
            raise missing_name(name)
        return self.cells[name]

    def press(self, button):
        """Returns the status. The button gets only the names that it asks for."""
        action = macro.BUTTONS[button]
        for steps in action.does(lambda name: self(name if name in action.needs else "")):
            for step in steps:
                if step.name == names.MARKETS:
                    self(step.name)[step.row - 1][step.column - 1] = step.value
                elif step.name:
                    self.cells[step.name] = Placed(step.value if step.verb == "table" else [[step.value]])
        return self(button + names.RUN_NOTE)[0][0]

    def values(self, name, column=1):
        return {row[0]: row[column] for row in self(name)}

    def notes(self, kind):
        return " ".join(" ".join(line for (line,) in self(kind + names.NOTES)).split())

    def market(self, name="TTF"):
        return markets.market_terms(self, markets.find_market(self, name)).terms


def curves(headings):
    """Spot prices, and four months that follow them less and less."""
    rows = zip(DAYS, PRICES, strict=True)
    return [
        headings,
        *([day, spot, *((33 + k) * (spot / 32) ** (0.6**k) for k in range(1, 5))] for day, spot in rows),
    ]


@pytest.mark.parametrize(
    "history",
    [
        SPOTS,
        [[None, "Title", None], *([None, *row] for row in SPOTS)],
        [SPOTS[0], *([serial_number(day), price] for day, price in SPOTS[:0:-1])],
        [["Date;Price"], *([f"{day:%d.%m.%Y};{price}"] for day, price in SPOTS[1:])],
    ],
    ids=["cells", "under a title", "serial numbers", "a file's text"],
)
def test_calibrate_gives_the_fit_of_the_history_however_it_is_pasted(history):
    sheet, fit = Analysis(history), xlswing.calibrate(DAYS, PRICES)
    assert sheet.press(names.FIT) == "OK. The mean-reverting model, fitted to the history up to 30 Dec 2024."
    assert sheet.values(names.FIT_TERMS) == pytest.approx(fit.terms)
    assert sheet.values(names.FIT_TERMS, 2)["vol"] == pytest.approx(fit.errors["vol"])
    assert all(note in sheet.notes(names.FIT) for note in fit.notes)


def test_months_that_arrive_as_numbers_head_a_history_of_curves():
    months = [dt.datetime(2023, month, 1) for month in range(6, 11)]
    noise = np.exp(np.random.default_rng(1).normal(0, 0.004, (100, 5)).cumsum(axis=0))
    prices = np.array([row[1:] for row in curves([])[1:101]]) * noise
    rows = [["date", *months], *([day, *row] for day, row in zip(DAYS, prices.tolist(), strict=False))]
    sheet = Analysis(
        [[serial_number(c) if isinstance(c, dt.date) else c for c in row] for row in rows], FitSeason="no"
    )
    assert sheet.press(names.FIT).startswith("OK. The multi-factor")
    assert sheet.values(names.FIT_TERMS) == pytest.approx(xlswing.calibrate(rows, season=False).terms)


@pytest.mark.parametrize(
    ("history", "options", "reason"),
    [
        ([[None, None]], {}, "paste one at M8"),
        ([*SPOTS[:50], [DAYS[49], "12..5"], *SPOTS[51:]], {}, "row 58"),
        ([*SPOTS, *sample_history()[len(SPOTS) :]], {}, "still the made-up sample's"),
        (SPOTS, {"FitModel": "nonsense"}, "Row 7: model"),
        (SPOTS, {"FitUpTo": "soon"}, 'Row 7: "Fit up to"'),
    ],
)
def test_a_refusal_cites_the_sheets_row_and_leaves_no_fit(history, options, reason):
    sheet = Analysis(history, **options)
    status = sheet.press(names.FIT)
    assert status.startswith("Refused") and reason in status + sheet.notes(names.FIT)
    assert sheet.press(names.USE).startswith("Refused. Nothing was written")


def test_the_sample_is_called_made_up_and_has_the_terms_that_made_it():
    sheet = Analysis(sample_history())
    assert "made-up" in sheet.press(names.FIT)
    assert abs(sheet.values(names.FIT_TERMS)["vol"] - 0.6) < 3 * sheet.values(names.FIT_TERMS, 2)["vol"]
    assert sheet.press(names.USE).startswith("Warning: this fit is to the made-up sample.")


def test_use_the_fit_writes_one_market_and_says_what_it_replaced():
    sheet, fit = Analysis(market=TTF | {"dynamics": "normal"}), xlswing.calibrate(DAYS, PRICES).terms
    sheet.press(names.FIT)
    assert sheet.press(names.USE).startswith("OK")
    now = sheet.market()
    assert [now["vol"], now["reversion"]] == pytest.approx([fit["vol"], fit["reversion"]], rel=1e-5)
    assert now.get("dynamics", "log") == "log" and "spot" not in now and sheet.market("NBP")["vol"] == 0.6
    assert "forward curve takes their place: spot, log_level" in sheet.notes(names.USE)
    assert sheet.press(names.USE) == "OK. TTF already held the fit."
    assert sheet.values(names.USE_REPLACED) == {"vol": 0.6, "reversion": 6, "dynamics": "normal"}


def test_a_stale_fit_is_not_used():
    sheet = Analysis()
    sheet.press(names.FIT)
    sheet("AnalysisInputs")[0][SOURCES.index("history")] = "another"
    assert "press Calibrate" in sheet.press(names.USE) and sheet.market()["vol"] == 0.6


def test_quotes_are_kept_with_a_warning_or_cleared_on_request():
    sheet = Analysis(curve=[[*row, 0.5] for row in CURVE])
    sheet.press(names.FIT)
    assert sheet.press(names.USE).startswith("Warning: quotes override") and "implied_vol" in sheet.market()
    sheet(names.USE_QUOTES)[0][0] = "clear"
    assert sheet.press(names.USE).startswith("OK") and "implied_vol" not in sheet.market()
    assert "implied_vol was:" in sheet.notes(names.USE) and "Cal-29" in sheet.notes(names.USE)


def test_with_no_curve_the_level_is_written_and_the_season_keeps_to_the_calendar():
    sheet = Analysis(curve=[])
    sheet.press(names.FIT)
    assert sheet.press(names.USE).startswith("OK")
    peak = TODAY + dt.timedelta(days=365 * (1 - sheet.market()["season_shift"]))
    said = sheet.values(names.FIT_TERMS, 3)["season_shift"].partition("near ")[2]
    gap = (peak - dt.datetime.strptime(f"{said} 2027", "%d %b %Y")).days % 365
    assert min(gap, 365 - gap) <= 2 and sheet.market()["spot"] == PRICES[-1]


def test_a_market_with_no_room_is_left_as_it_was():
    sheet = Analysis(market=TTF, curve=[])
    sheet.press(names.FIT)
    assert "has no row for" in sheet.press(names.USE) and sheet.market()["vol"] == 0.6


def test_the_three_values_are_the_packages():
    sheet = Analysis()
    assert sheet.press(names.ROLLING) == "OK. Mine, on sheet Gas, in EUR."
    found = xlswing.rolling_intrinsic(*xlswing.from_terms(sheet_deal(sheet).terms))
    assert list(sheet.values(names.ROLLING_VALUES).values()) == pytest.approx(
        [found.intrinsic, found.value, found.price]
    )


def test_results_for_a_deal_whose_edits_cannot_be_seen_are_never_fresh():
    sheet = Analysis()
    sheet("AnalysisInputs")[0][SOURCES.index("deal")] = NO_DEAL
    sheet.press(names.ROLLING)
    assert sheet(names.ROLLING + names.RUN_INPUTS) == [["unchecked"]]


def test_a_refused_deal_is_cited_on_its_own_sheet():
    assert "sheet Gas: Row 13: strike" in Analysis(terms=SWING | {"strike": "abc"}).press(names.ROLLING)
    sheet = Analysis(AnalysisEarlier="Nope")
    assert sheet.press(names.EXPLAIN).startswith("Refused. Row 7: the sheet")


def test_explain_goes_from_the_earlier_sheet_to_the_chosen_one():
    sheet, earlier = Analysis(AnalysisEarlier="Old"), SWING | {"vol": 0.5, "valuation_date": "2027-09-30"}
    sheet.cells |= {names.EARLIER + name: deal_cells(earlier)(name) for name in names.DEAL_INPUTS}
    assert sheet.press(names.EXPLAIN).startswith("OK")
    found = xlswing.explain(sheet_deal(deal_cells(earlier)).terms, sheet_deal(sheet).terms)
    assert sheet.values(names.EXPLAIN_CAUSES) == pytest.approx(
        dict(found.rows()) | {"profit, with cash": found.profit}
    )


OUTSET = PRICES[DAYS.index(dt.datetime(2023, 10, 1))]
CURVES = curves(["date", "spot", "M1", "M2", "M3", "M4"])


@pytest.mark.parametrize(
    ("history", "source", "forward", "said"),
    [
        (SPOTS, "history", OUTSET, "the forward at the outset is flat"),
        (SPOTS, "market", [["Oct-23", 31.2], ["Nov-23", 33.4]], "are the market's, and not those"),
        (
            CURVES,
            "history",
            [["Oct-23", OUTSET], ["Nov-23", 34 * (OUTSET / 32) ** 0.6]],
            "the history's curve",
        ),
    ],
)
def test_a_backtest_is_that_of_the_deal_typed_with_earlier_dates(history, source, forward, said):
    sheet = Analysis(history, SWING | {"maturity": "2027-11-05", "max_total": 14_000}, BacktestForward=source)
    assert sheet.press(names.BACKTEST).startswith(
        "OK. Mine, on sheet Gas, in EUR, replayed from 01 Oct 2023 to 05 Nov 2023."
    )
    dates = {"valuation_date": "2023-10-01", "start": "2023-10-01", "maturity": "2023-11-05"}
    found = xlswing.backtest(
        history, *xlswing.from_terms(SWING | TTF | dates | {"forward": forward, "max_total": 14_000})
    )
    summary = sheet.values(names.BACKTEST_SUMMARY)
    assert [summary["value at the outset"], summary["total"]] == pytest.approx([found.value, found.total])
    assert sum(row[3] for row in sheet(names.BACKTEST_MONTHS)[1:]) == pytest.approx(found.cash.sum())
    assert sheet(names.BACKTEST_LINES)[-1][1:3] == pytest.approx([found.total, found.rolling_intrinsic])
    assert said in sheet.notes(names.BACKTEST) and "moved 4 years back" in sheet.notes(names.BACKTEST)


def test_a_replay_fits_its_nominations_to_the_weekdays_of_its_year():
    """1 October is a Friday in 2027. In 2023 it is a Sunday, so Monday is nominated too."""
    terms = SWING | {"maturity": "2027-10-15", "max_total": 4_000, "min_total": 0, "notice": "1wd"}
    sheet = Analysis(SPOTS, terms | {"nominated": [["2027-10-01", 100]]})
    assert sheet.press(names.BACKTEST).startswith("OK.")
    assert "already nominated is 2" in sheet.notes(names.BACKTEST)


@pytest.mark.parametrize("year", [None, 2022, 2025])
def test_a_year_that_the_history_lacks_is_refused_with_those_that_it_has(year):
    status = Analysis(BacktestYear=year).press(names.BACKTEST)
    assert status.startswith("Refused. Row 7") and status.endswith("give a year from 2023 to 2024.")


def test_a_history_at_another_level_is_warned_of():
    sheet = Analysis([SPOTS[0], *([day, price / 10] for day, price in SPOTS[1:])])
    assert sheet.press(names.BACKTEST).startswith("Warning") and "Nothing is scaled" in sheet.notes(
        names.BACKTEST
    )
