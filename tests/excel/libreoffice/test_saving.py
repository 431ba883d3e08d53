"""A workbook that LibreOffice has saved, closed and opened again, twice."""

import contextlib
import datetime as dt
import shutil

import pytest

from tests.excel.template import template
from tests.release.second.program import WORKBOOK
from xlswing.excel import names
from xlswing.excel.own_code import foreign_code

_END = {"maturity": dt.date(2027, 10, 12)}
#: Short deals, since the test presses some twenty buttons.
SHORT = {
    "Gas": _END | {"min_total": 30_000, "max_total": 60_000},
    "Storage": _END,
    "Supply": {"maturity": dt.date(2028, 9, 30), "exercise": "monthly", "tolerance": 0.01},
    "Pricer": {"exercise": 12, "refraction": None},
}


def shorten_and_copy(book):
    for sheet, changes in SHORT.items():
        terms = book.rows(f"{sheet}!DealTerms")
        book[f"{sheet}!DealTerms"] = [[name, changes.get(name, value)] for name, value in terms]
    book.ask("copy_sheet", "Gas", "Second")


@contextlib.contextmanager
def reopened(office, path, prepare):
    with office.open_as_it_is(path) as book:
        prepare(book)
        furniture = book.ask("furniture")
        book.ask("store")
    with office.open_as_it_is(path) as book:
        book.ask("store")
    assert foreign_code(path.read_bytes()) is None
    # As a copy that records its messages, since a dialog would wait for ever.
    with office.open(path.read_bytes(), as_excel=False) as book:
        assert book.ask("furniture") == furniture
        yield book, furniture


def test_every_button_works_and_the_sheets_stay_live(office, tmp_path):
    path = tmp_path / "saved.xlsm"
    path.write_bytes(template())
    with reopened(office, path, shorten_and_copy) as (book, furniture):
        assert furniture["Second"]["buttons"] == furniture["Gas"]["buttons"] != []
        assert all(furniture["Second"].values())
        assert furniture["Second"]["formats"] == furniture["Gas"]["formats"]
        book["Second!DealTerms"] = [["position", -2]]
        for sheet, has in furniture.items():
            for number, (caption, _) in enumerate(has["buttons"]):
                book.ask("press", sheet, number)
                failures = [text for text in book.messages() if text.startswith(("The run", "The active"))]
                assert not failures, (sheet, caption)
        assert book["Second!DealPrice"] == pytest.approx(-2 * book["Gas!DealPrice"])
        assert book["Second!DealState"].startswith("Up to date") and book[names.READY] == "OK"


def test_a_workbook_of_format_1_keeps_its_buttons(office, tmp_path):
    path = shutil.copy(WORKBOOK, tmp_path / "old.xlsm")

    def make_stale(book):
        book["ScenarioGreeks"] = book["PortfolioGreeks"] = "no"

    with reopened(office, path, make_stale) as (book, _):
        for sheet, state in (("Scenarios", "ScenarioState"), ("Portfolio", "PortfolioState")):
            assert book[state].startswith("Stale")
            book.ask("press", sheet, 0)
            assert book[state].startswith("OK")
