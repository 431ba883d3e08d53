import datetime as dt
import io
import re
import zipfile

import pytest

from tests.excel.template import cell, opened, released, term_cell
from tests.reference import CASES
from xlswing.core.errors import SwingError
from xlswing.excel.addin import with_parts
from xlswing.excel.reading import read_workbook
from xlswing.excel.sheets.deal_inputs import TERMS_NOTE


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "my déal.xlsm"
    path.write_bytes(released())
    return path


def test_reads_each_subject_and_leaves_the_file_alone(path):
    base, deals, scenarios, subject = read_workbook(path)
    assert CASES["put-five-rights"]["terms"].items() <= base.items()
    assert (subject, deals, len(scenarios)) == ("Pricer", [{"name": "Pricer"}], 10)
    assert scenarios[1] == {"name": "Prices down 10%", "spot scale": 0.9, "forward scale": 0.9}

    gas = read_workbook(path, "gas").base
    assert (gas["start"], gas["min_total"], gas["forward"][0]) == (
        dt.date(2027, 10, 1),
        1_440_000,
        ["Oct-27", 31.2],
    )

    book = read_workbook(path, "Portfolio")
    assert "strike" not in book.base
    # Under as many blank rows as the sheet has, so that a refusal cites the sheet's own row.
    assert book.deals[3]["strike"] == [[None, None]] * 4 + [[0, 95], [0.25, 100], [0.5, 105], [0.75, 110]]
    assert path.read_bytes() == released()


def test_follows_the_names_when_cells_move_and_sheets_are_renamed(path):
    before, book = read_workbook(path), opened(released())
    book["Pricer"].move_range("B7:C18", rows=100, cols=20)
    book["Pricer"].title = "Desk's pricer"
    book.defined_names["Contract"].value = "'Desk''s pricer'!$V:$W"
    book.defined_names["Model"].value = book.defined_names["Model"].value.replace(
        "Pricer", "'Desk''s pricer'"
    )
    cell(book, "ScenarioTable", 5000).value = "far below"
    book.save(path)
    after = read_workbook(path)
    assert after.base == before.base
    assert after.scenarios == [*before.scenarios, {"name": "far below"}]


def test_a_wrongly_declared_sheet_size_loses_no_rows(path):
    part = "xl/worksheets/sheet5.xml"
    xml = zipfile.ZipFile(io.BytesIO(released())).read(part)
    path.write_bytes(with_parts(released(), {part: re.sub(rb'(<dimension ref=")[^"]*', rb"\1A1", xml)}))
    assert len(read_workbook(path).scenarios) == 10


def test_an_error_cell_in_a_row_is_passed_on_for_that_row_to_be_refused(path):
    book = opened(released())
    cell(book, "ScenarioTable", 2, 1).value = "#DIV/0!"
    book.save(path)
    assert read_workbook(path).scenarios[1]["spot scale"] == "#DIV/0!"


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (
            lambda b: setattr(term_cell(b, "Contract", "strike"), "value", "=2*50"),
            "C8 of sheet Pricer is a formula",
        ),
        (
            lambda b: setattr(cell(b, "ScenarioTable", 1, 3), "value", "=0.1"),
            "E9 of sheet Scenarios is a formula",
        ),
        (
            lambda b: setattr(term_cell(b, "Contract", "volume"), "value", "#REF!"),
            "C14 of sheet Pricer is the error",
        ),
        (lambda b: setattr(b.defined_names["xlswing_format"], "value", "99"), "install a newer xlswing"),
        (lambda b: b.defined_names.pop("xlswing_format"), "no format version"),
        (lambda b: b.defined_names.pop("Model"), "the name Model is missing"),
        (lambda b: setattr(b.defined_names["Model"], "value", "Pricer!#REF!"), "the name Model is missing"),
        (lambda b: b.remove(b["Scenarios"]), "the name ScenarioSubject is missing"),
    ],
)
def test_refusals_name_the_file_and_the_place(path, edit, message):
    book = opened(released())
    edit(book)
    book.save(path)
    with pytest.raises(SwingError, match=f"my déal.xlsm: .*{message}"):
        read_workbook(path)


def test_damaged_and_missing_files_are_refused(path):
    for damaged in (
        b"",
        b"name,vol\n",
        released()[:5000],
        with_parts(released(), {"xl/worksheets/sheet1.xml": b"<a"}),
    ):
        path.write_bytes(damaged)
        with pytest.raises(SwingError, match="not a readable workbook"):
            read_workbook(path)
    with pytest.raises(SwingError, match="cannot be opened"):
        read_workbook(path.with_name("absent.xlsm"))


def test_terms_just_beyond_the_yellow_cells_are_read(tmp_path):
    """As are those of a row or a column that is inserted there."""
    book = opened()
    sheet, below = book["Gas"], term_cell(book, "Gas!DealTerms", TERMS_NOTE).row + 1
    sheet.cell(below, 2).value, sheet.cell(below, 3).value = "vol", 0.9
    gutter = next(at for at in range(99) if not cell(book, "ScenarioTable", 0, at).has_style)
    cell(book, "ScenarioTable", 0, gutter).value = "strike"
    cell(book, "ScenarioTable", 1, gutter).value = 29
    book.save(tmp_path / "edges.xlsx")
    found = read_workbook(tmp_path / "edges.xlsx")
    assert (found.base["vol"], found.scenarios[0]["strike"]) == (0.9, 29)
