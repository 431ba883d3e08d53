"""The Portfolio and Scenarios sheets, edited and run in LibreOffice."""

import pytest

from tests.commands import read_table, xlswing
from tests.excel.template import cell, opened, template


def test_a_book_is_edited_run_and_priced_again_with_no_spreadsheet(office, tmp_path):
    stored = opened()
    terms = [cell(stored, "PortfolioTable", 0, at).value for at in range(30)]

    def place(name, row=0, column=0):
        found = cell(stored, name, row, column)
        return f"{found.parent.title}!{found.coordinate}"

    with office.open(template(), as_excel=False) as book:
        book["PortfolioGreeks"] = "no"
        book[place("PortfolioTable", 2, terms.index("market"))] = "THE"
        assert book["PortfolioState"].startswith("Stale") and book["HedgesState"].startswith("Stale")
        assert book["Portfolio!F4"].startswith("STALE")
        book.run("RunPortfolio")
        assert book.messages() == []
        assert "choose one on the Market sheet (TTF, NBP)" in book[place("PortfolioResults", 2)]
        assert (
            book[place("PortfolioTotals")] == "No total: 1 deal refused" and book["PortfolioTotal"] == "#N/A"
        )

        book[place("PortfolioTable", 2, terms.index("market"))] = "TTF"
        book[place("PortfolioTable", 2, terms.index("strike"))] = 33
        book["PortfolioGreeks"] = "yes"
        book.run("RunPortfolio")
        assert book["PortfolioState"] == "OK: 4 of 4 deals priced."
        assert book["Portfolio!F4"] == "Forwards to buy (+) or sell (-): TTF, MWh"
        prices = [book[place("PortfolioResults", row, 1)] for row in range(1, 5)]
        assert book["PortfolioTotal"] == pytest.approx(sum(prices))

        book["ScenarioSubject"], book["ScenarioGreeks"] = "Pricer", "no"
        book.run("RunScenarios")
        assert book["ScenarioFor"] == "The results are for sheet Pricer, on no market."
        assert book["ScenarioState"].startswith("OK") and book.messages() == []
        book.save(tmp_path / "saved.xlsm")
    words = ("--sheet", "Portfolio", "--no-scenarios", "--workers", 1, "-o", tmp_path / "out.csv")
    assert xlswing("run", tmp_path / "saved.xlsm", *words).code == 0
    assert [float(row["price"]) for row in read_table(tmp_path / "out.csv")] == pytest.approx(
        prices, rel=1e-9
    )
