"""The workbook of each release, with a user's own cells: as it is, and after xlswing upgrade."""

import io
import zipfile

import pytest

from tests.commands import read_table, xlswing
from tests.excel.template import RELEASES, released
from tests.reference import CASES
from xlswing.excel.addin import with_parts

SHEET = "xl/worksheets/sheet1.xml"
MINE = (
    b'<row r="500"><c r="B500" t="inlineStr"><is><t>mine</t></is></c>'
    b'<c r="C500"><f>2*SwingPrice</f></c></row>'
)


def with_my_cells(release, path):
    with zipfile.ZipFile(io.BytesIO(released(release))) as package:
        sheet = package.read(SHEET).replace(b"</sheetData>", MINE + b"</sheetData>")
    path.write_bytes(with_parts(released(release), {SHEET: sheet}))
    return sheet


# LibreOffice cannot compile the macros of the first release, which came before the extension.
@pytest.mark.parametrize(("release", "is_upgraded"), [("first", True), ("second", False), ("second", True)])
def test_it_is_live_with_its_cells_intact(office, tmp_path, release, is_upgraded):
    path = tmp_path / "old.xlsm"
    sheet = with_my_cells(release, path)
    if is_upgraded:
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

        total = book["PortfolioTotal"]
        book["PortfolioGreeks"] = "no"
        assert book["PortfolioState"].startswith("Stale")
        book.run_macro("Scenarios.RunPortfolio")
        assert book["PortfolioState"] == "OK: 5 of 5 deals priced."
        assert book["PortfolioTotal"] == pytest.approx(total, rel=1e-4)


@pytest.mark.parametrize("release", RELEASES)
def test_the_command_prices_it_alike_before_and_after(tmp_path, release):
    def prices():
        words = "--sheet", "Portfolio", "--no-scenarios", "--workers", 1, "-o", tmp_path / f"{len(found)}.csv"
        assert xlswing("run", path, *words).code == 0
        return [float(row["price"]) for row in read_table(words[-1])]

    path, found = tmp_path / "old.xlsm", []
    with_my_cells(release, path)
    found.append(prices())
    assert xlswing("upgrade", path).code == 0
    assert prices() == found[0] and sum(found[0]) == pytest.approx(21_024.10, rel=1e-4)
