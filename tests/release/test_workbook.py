"""The workbook of release 0.1.0 still gives the values saved in it, and its tables still have
room to spill.
"""

import functools
import re

import openpyxl
import pytest
import swing_udfs
from openpyxl.utils import range_boundaries
from openpyxl.worksheet.cell_range import CellRange

from tests.release.comparison import differences
from tests.release.first.program import WORKBOOK

SAVED = openpyxl.load_workbook(WORKBOOK, data_only=True)
CALL = re.compile(
    r'=(?:VLOOKUP\("(?P<row>[^"]+)",)?(?P<name>SWING_\w+)\((?P<arguments>[^()]*)\)(?:,2,FALSE\))?'
)
FORMULAS = {
    f"{sheet.title}!{cell.coordinate}": (text, getattr(cell.value, "ref", cell.coordinate))
    for sheet in openpyxl.load_workbook(WORKBOOK)
    for row in sheet.iter_rows()
    for cell in row
    if (text := str(getattr(cell.value, "text", cell.value))).startswith("=") and "SWING_" in text
}
#: Rows of a report that describe the solve, and that the manual says to look up by name.
DESCRIPTIONS = ("error", "discretisation", "defaults used", "ignored", "")


def cells(sheet, address):
    left, top, right, bottom = range_boundaries(address.replace("$", ""))
    rows = SAVED[sheet].iter_rows(top, min(bottom, SAVED[sheet].max_row), left, right, values_only=True)
    return [list(row) for row in rows]


def argument(sheet, text):
    if text.startswith('"'):
        return text.strip('"')
    if text in SAVED.defined_names:
        [(sheet, text)] = SAVED.defined_names[text].destinations
    return cells(sheet, text) if ":" in text else cells(sheet, text)[0][0]


@functools.cache
def recalculated(place):
    call, sheet = CALL.fullmatch(FORMULAS[place][0]), place.partition("!")[0]
    result = getattr(swing_udfs, call["name"])(
        *(argument(sheet, text) for text in call["arguments"].split(","))
    )
    if call["row"]:
        return [[next(row[1] for row in result if row[0] == call["row"])]]
    return [list(row) for row in result] if isinstance(result, list) else [[result]]


def test_every_formula_is_found():
    assert len(FORMULAS) == 20


@pytest.mark.parametrize("place", FORMULAS)
def test_a_formula_gives_its_saved_values(place):
    (formula, spill), sheet = FORMULAS[place], place.partition("!")[0]
    found, saved = recalculated(place), cells(sheet, spill)
    if '"error"' in formula:
        price = recalculated(f"{sheet}!C3")[0][0]
        assert abs(price - SAVED[sheet]["C3"].value) <= found[0][0] + saved[0][0]
        assert 0 < found[0][0] <= 1e-4 * price
        return
    if formula.startswith(("=SWING_REPORT", "=SWING_TERMS")):
        found, saved = (
            {row[0]: row[1] for row in table if (row[0] or "") not in DESCRIPTIONS}
            for table in (found, saved)
        )
    assert list(differences(found, saved, 2e-4)) == []


@pytest.mark.parametrize("place", FORMULAS)
def test_a_formula_has_room_to_spill(place):
    sheet, before, found = SAVED[place.partition("!")[0]], CellRange(FORMULAS[place][1]), recalculated(place)
    left, top = before.min_col, before.min_row
    needed = CellRange(None, left, top, left + len(found[0]) - 1, top + len(found) - 1)
    formulas = {key.partition("!")[2] for key in FORMULAS if key.startswith(f"{sheet.title}!")}
    further = [sheet.cell(*at) for at in set(needed.cells) - set(before.cells)]
    assert [
        cell.coordinate for cell in further if cell.value is not None or cell.coordinate in formulas
    ] == []
    assert len(found) == 1 or all(needed.isdisjoint(merged) for merged in sheet.merged_cells.ranges)


def test_a_decision_with_a_warning_still_ends_above_the_next_heading():
    contract, model, forward = (argument("Gas", name) for name in ("GasContract", "GasModel", "GasForward"))
    found = swing_udfs.SWING_DECISION(contract, model, "forward", forward, "spot", 35)
    assert found[-1][0] == "warning: spot is ignored"
    assert SAVED["Gas"]["G14"].value == "Value" and len(found) <= 14 - 7
