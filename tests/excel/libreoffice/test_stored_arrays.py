"""Cells that read an array formula which nothing has shown since its workbook was opened."""

import pytest
import swing_udfs
import xlsxwriter

from tests.excel.harness.calls import PUT

TERMS = f"Deal!A1:B{len(PUT)}"


def saved(path, delta, is_protected=False):
    """G1 holds the delta and H1 twice that, through a second array."""
    greeks = swing_udfs.SWING_GREEKS(PUT)
    with xlsxwriter.Workbook(path) as stored:
        deal, hidden = stored.add_worksheet("Deal"), stored.add_worksheet("Hidden")
        for row, cells in enumerate(PUT):
            deal.write_row(row, 0, cells)
        area = f"A1:C{len(greeks)}"
        hidden.write_array_formula(area, f"=ORG.XLSWING.FORMULAS.SWING_GREEKS({TERMS})", None, greeks[0][0])
        hidden.write_array_formula("E1:E2", "=2*B2:B3", None, 2 * delta)
        hidden.write_formula("G1", "=B2", None, delta)
        hidden.write_formula("H1", "=E1", None, 2 * delta)
        hidden.hide()
        if is_protected:
            hidden.protect()
    return path


def test_they_drop_saved_values_that_are_out_of_date(office, tmp_path):
    delta = swing_udfs.SWING_GREEKS(PUT)[1][1]
    with office.open_as_it_is(saved(tmp_path / "stored.xlsx", 7.0)) as book:
        assert book.rows("Hidden!G1:H1") == [pytest.approx([delta, 2 * delta])]


@pytest.mark.parametrize("is_protected", [False, True])
def test_they_follow_the_first_edit(office, tmp_path, is_protected):
    delta = swing_udfs.SWING_GREEKS(PUT)[1][1]
    with office.open_as_it_is(saved(tmp_path / "stored.xlsx", delta, is_protected)) as book:
        book[f"Deal!B{[name for name, _ in PUT].index('vol') + 1}"] = 0.5
        moved = swing_udfs.SWING_GREEKS(PUT, "vol", 0.5)[1][1]
        assert moved != pytest.approx(delta, rel=0.01)
        assert book.rows("Hidden!G1:H1") == [pytest.approx([moved, 2 * moved])]
