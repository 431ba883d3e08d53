"""The Analysis sheet at work: its buttons, and a stale mark for each part."""

import pytest

import xlswing
from tests.excel.desk.test_analysis import DAYS, PRICES, SPOTS
from tests.excel.template import template

PARTS = ("Fit", "Rolling", "Backtest", "Explain")
COPYING = """Attribute VB_Name = "Copying"
Public Sub CopyGas()
    ThisComponent.Sheets.copyByName "Gas", "Old gas", 1
End Sub
"""


def test_a_history_is_pasted_fitted_used_and_backtested(office):
    with office.open(template(), {"Copying": COPYING}, as_excel=False) as book:

        def stale():
            return [part for part in PARTS if book[f"{part}State"].startswith("Stale")]

        book.recalculate()
        assert [book[f"{part}State"][:3] for part in PARTS] == ["OK.", "OK.", "OK.", "Not"]
        book.run("ClearHistory")
        book["AnalysisHistory"] = SPOTS
        assert stale() == ["Fit", "Backtest"]
        book.run("UseFit")
        assert (book.messages(), book["UseFitRunNote"][:7], book["UseFitState"][:7]) == (
            [],
            "Refused",
            "Refused",
        )

        book.run("CalibrateHistory")
        assert book["UseFitState"].startswith("Stale")
        book.run("UseFit")
        assert stale() == ["Rolling", "Backtest"]
        replaced = {term: [was, now] for term, was, now in book.rows("UseFitReplaced")}
        assert replaced["vol"] == pytest.approx([0.6, xlswing.calibrate(DAYS, PRICES).terms["vol"]], rel=1e-5)

        book["BacktestYear"] = 2023
        book.run("CopyGas")
        book["Old gas!C13"] = 32
        book["AnalysisEarlier"] = "Old gas"
        for macro in ("CompareValues", "RunBacktest", "ExplainChange"):
            book.run(macro)
        assert stale() == [] and book.messages() == []
        assert "01 Oct 2023 to 30 Sep 2024" in book["BacktestState"]
        causes = dict(book.rows("ExplainCauses"))
        assert (
            causes["other terms"] == pytest.approx(causes["after"] - causes["before"])
            and causes["other terms"] > 0
        )
        assert book.rows("RollingValues")[2][1] == pytest.approx(causes["after"], rel=1e-3)
        book["Old gas!C13"] = 33
        assert stale() == ["Explain"]
