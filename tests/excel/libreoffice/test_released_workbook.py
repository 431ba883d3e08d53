"""The workbook of the first release, with a user's own cells, after xlswing upgrade."""

import zipfile

import pytest

from tests.commands import xlswing
from tests.reference import CASES
from tests.release.first.program import WORKBOOK
from xlswing.excel.addin import with_parts

SHEET = "xl/worksheets/sheet1.xml"
MINE = (
    b'<row r="500"><c r="B500" t="inlineStr"><is><t>mine</t></is></c>'
    b'<c r="C500"><f>2*SwingPrice</f></c></row>'
)


def test_it_is_live_with_its_cells_intact(office, tmp_path):
    with zipfile.ZipFile(WORKBOOK) as package:
        sheet = package.read(SHEET).replace(b"</sheetData>", MINE + b"</sheetData>")
    path = tmp_path / "old.xlsm"
    path.write_bytes(with_parts(WORKBOOK.read_bytes(), {SHEET: sheet}))
    assert xlswing("upgrade", str(path)).code == 0
    with zipfile.ZipFile(path) as package:
        assert package.read(SHEET) == sheet

    with office.open_as_it_is(path) as book:
        labels = [label for (label,) in book.rows("Pricer!B1:B30")]
        book[f"Pricer!C{labels.index('rights') + 1}"] = 2
        price = CASES["put-five-rights"]["by_rights"][1]
        assert book.rows("Pricer!B500:C500") == [["mine", pytest.approx(2 * price, rel=1e-4)]]
        assert book["ScenarioState"].startswith("Stale")
        book["ScenarioGreeks"] = "no"
        book.run_macro("Scenarios.RunScenarios")
        assert book["ScenarioState"].startswith("OK")
        assert book["ScenarioBase"] == pytest.approx(price, rel=1e-4)
