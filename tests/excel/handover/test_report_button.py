"""The Report button writes a new file, and says where."""

import json
from pathlib import Path

import pytest

from tests.commands import xlswing
from tests.excel.desk.cells import SWING, deal_cells
from tests.excel.template import template
from xlswing.core.errors import SwingError
from xlswing.excel import macro, names
from xlswing.excel.inputs.placed import Placed

SMALL = SWING | {"exercise": "weekly", "max_total": 4000, "paths": 1000}


def press(folder, terms=SMALL, name="Mine"):
    cells = deal_cells(terms)
    cells(names.DEAL_TERMS)[0][1] = name
    run = macro.BUTTONS[names.REPORT].does(
        lambda wanted: Placed([[f"in {folder}"]]) if wanted == names.FOLDER else cells(wanted)
    )
    *progress, [told] = run
    assert len(progress) > 3 and told.verb == "tell"
    return Path(told.value.removeprefix("The report is saved as "))


@pytest.fixture
def home(tmp_path, monkeypatch):
    (tmp_path / "home").mkdir()
    monkeypatch.setattr(Path, "home", lambda: tmp_path / "home")
    return tmp_path / "home"


def test_each_press_writes_a_new_file_beside_the_workbook(tmp_path, home):
    first, second = (press(folder, name="../Größe: 1/2?") for folder in (tmp_path, tmp_path.as_uri()))
    assert first != second and first.name.startswith("Größe 1 2 report")
    assert set(tmp_path.glob("*.xlsx")) == {first, second}


@pytest.mark.parametrize("folder", ["", "https://example.invalid/Documents"])
def test_a_workbook_with_no_folder_has_its_report_at_home(folder, home):
    assert [press(folder)] == list(home.iterdir())


def test_a_refusal_cites_the_row_and_writes_nothing(home):
    with pytest.raises(SwingError, match="Row 13: strike"):
        press("", SMALL | {"strike": "high"})
    assert not list(home.iterdir())


def test_the_macro_hands_over_its_folder(office):
    with office.open(template()) as book:
        book["Gas!C15"], book["Gas!C19"], book["Gas!C20"] = "2027-10-20", 30_000, 90_000
        book.run("CalculateDeal")
        book.run("ReportDeal")
        [told] = book.messages()
        report = Path(told.removeprefix("The report is saved as "))
        assert list(report.parent.glob("*.xlsm"))
        again = json.loads(xlswing("price", report, "--json").out)
        assert again["price"] == pytest.approx(book["GasPrice"], rel=1e-9)
