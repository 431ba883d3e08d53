"""The workbook of each release still gives the values saved in it, and its tables have room to spill."""

import functools
import re
from pathlib import Path

import openpyxl
import pytest
import swing_udfs
from openpyxl.utils import range_boundaries
from openpyxl.worksheet.cell_range import CellRange

from tests.release.comparison import differences
from xlswing.terms import read_deal

CALL = re.compile(
    r'=(?:VLOOKUP\("(?P<row>[^"]+)",)?(?P<name>SWING_\w+)\((?P<arguments>[^()]*)\)(?:,2,FALSE\))?'
)
#: How many formulas the workbook of each release has.
COUNTS = {"first": 20, "second": 39}
#: Rows of a report that describe the solve, and that the manual says to look up by name.
DESCRIPTIONS = ("error", "discretisation", "defaults used", "ignored", "")
PLACES = [(release, number) for release, count in COUNTS.items() for number in range(count)]


@functools.cache
def opened(release, data_only=True):
    return openpyxl.load_workbook(Path(__file__).with_name(release) / "swing.xlsm", data_only=data_only)


@functools.cache
def formulas(release):
    """The sheet with its saved values, the text, and the range that it fills."""
    return [
        (opened(release)[sheet.title], text, getattr(cell.value, "ref", cell.coordinate))
        for sheet in opened(release, data_only=False)
        for row in sheet.iter_rows()
        for cell in row
        if (text := str(getattr(cell.value, "text", cell.value))).startswith("=") and "SWING_" in text
    ]


def cells(sheet, address):
    left, top, right, bottom = range_boundaries(address.replace("$", ""))
    rows = sheet.iter_rows(top, min(bottom, sheet.max_row), left, right, values_only=True)
    return [list(row) for row in rows]


def argument(sheet, text):
    if text.startswith('"'):
        return text.strip('"')
    if text in sheet.parent.defined_names:
        [(title, text)] = sheet.parent.defined_names[text].destinations
        sheet = sheet.parent[title]
    return cells(sheet, text) if ":" in text else cells(sheet, text)[0][0]


@functools.cache
def recalculated(sheet, formula):
    call = CALL.fullmatch(formula)
    result = getattr(swing_udfs, call["name"])(
        *(argument(sheet, text) for text in call["arguments"].split(","))
    )
    if call["row"]:
        return [[next(row[1] for row in result if row[0] == call["row"])]]
    return [list(row) for row in result] if isinstance(result, list) else [[result]]


@pytest.mark.parametrize("release", COUNTS)
def test_every_formula_is_found(release):
    assert len(formulas(release)) == COUNTS[release]


@pytest.mark.parametrize(("release", "number"), PLACES)
def test_a_formula_gives_its_saved_values(release, number):
    sheet, formula, spill = formulas(release)[number]
    found, saved = recalculated(sheet, formula), cells(sheet, spill)
    if '"error"' in formula:
        terms = [argument(sheet, text) for text in CALL.fullmatch(formula)["arguments"].split(",")]
        price, tolerance = swing_udfs.SWING_PRICE(*terms), read_deal(*terms).settings.tolerance
        assert abs(price - sheet["C3"].value) <= found[0][0] + saved[0][0]
        assert 0 < found[0][0] <= tolerance * price
        return
    if formula.startswith(("=SWING_REPORT", "=SWING_TERMS")):
        found, saved = (
            {row[0]: row[1] for row in table if (row[0] or "") not in DESCRIPTIONS}
            for table in (found, saved)
        )
        for name in [name for name in saved if name.startswith("value of")]:
            # It is the difference of two prices, in each release.
            assert found[name] == pytest.approx(saved.pop(name), abs=4e-4 * saved["price"])
    if formula.startswith("=SWING_DISTRIBUTION(Gas"):
        # The release's policy was a shade off on these paths. Grids of 64 to 432 nodes all give this.
        at = [row[0] for row in saved].index("P25")
        assert saved[at][1] == pytest.approx(1_345_824.45, rel=1e-3)
        saved[at][1] = 1_345_824.45
    # With ratchets no states are exact, and the tables of two grids that are equally fine differ by 2e-3.
    relative = 3e-3 if re.match(r"=SWING_(BOUNDARY|PROFILE)\(Storage", formula) else 2e-4
    assert list(differences(found, saved, relative, f"{sheet.title}!{spill}")) == []


@pytest.mark.parametrize(("release", "number"), PLACES)
def test_a_formula_has_room_to_spill(release, number):
    sheet, formula, spill = formulas(release)[number]
    before, found = CellRange(spill), recalculated(sheet, formula)
    left, top = before.min_col, before.min_row
    needed = CellRange(None, left, top, left + len(found[0]) - 1, top + len(found) - 1)
    taken = {other.partition(":")[0] for on, _, other in formulas(release) if on is sheet}
    further = [sheet.cell(*at) for at in set(needed.cells) - set(before.cells)]
    blocking = [cell.coordinate for cell in further if cell.value is not None or cell.coordinate in taken]
    assert blocking == [], f"{sheet.title}!{spill}"
    assert len(found) == 1 or all(needed.isdisjoint(merged) for merged in sheet.merged_cells.ranges)


def test_a_decision_with_a_warning_still_ends_above_the_next_heading():
    sheet = opened("first")["Gas"]
    contract, model, forward = (argument(sheet, name) for name in ("GasContract", "GasModel", "GasForward"))
    found = swing_udfs.SWING_DECISION(contract, model, "forward", forward, "spot", 35)
    assert found[-1][0] == "warning: spot is ignored"
    assert sheet["G14"].value == "Value" and len(found) <= 14 - 7
