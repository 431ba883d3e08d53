"""The files in workbooks/ match their sources.

They are compared by content, since bytes vary with the libraries' versions, and calculated numbers only to
a tolerance, since those vary with the processor.
"""

import io
import re
import zipfile
from pathlib import Path

import pytest
from openpyxl.utils import range_boundaries, rows_from_range
from openpyxl.worksheet.formula import ArrayFormula
from pyopenvba import ExcelFile

from tests.excel.template import cell, opened, stored_cells, template, term_cell
from xlswing.excel import rebuild
from xlswing.excel.sheets import styles, vocabulary
from xlswing.excel.vba_project import PROJECT_PART

FOLDER = Path(__file__).parents[2] / "workbooks"
REMEDY = "workbooks/ is out of date: run python -m xlswing.excel.rebuild"
_LISTS = (vocabulary.TERM_LIST, vocabulary.TERM_NAMES, vocabulary.TABLE_NAMES, vocabulary.WIDER_HINTS)
_SIMULATED = re.compile(r'"method","(lsm|malliavin|bsde)"')
_DRAWN = re.compile(
    r"<(?:c:f|a:t|x:FmlaMacro|xdr:col|xdr:row)>[^<]*|<c:\w+Chart>|<c:numFmt [^>]*|srgbClr [^>]*"
)


def calculated_cells(book, sheet):
    """Formulas, and what the buttons wrote: the named cells that are not yellow."""
    defined = (each for owner in (book, sheet) for each in owner.defined_names.values())
    places = (place for each in defined if each.name not in _LISTS for place in each.destinations)
    areas = [range_boundaries(area) for title, area in places if title == sheet.title]
    cells = set()
    for each in stored_cells(sheet):
        if isinstance(each.value, ArrayFormula):
            cells.update(*rows_from_range(each.value.ref))
        elif each.data_type == "f" or (
            each.value is not None
            and not str(each.fill.fgColor.rgb).endswith(styles.INPUT["bg_color"][1:])
            and any(
                left <= each.column <= right and top <= each.row <= foot for left, top, right, foot in areas
            )
        ):
            cells.add(each.coordinate)
    return cells


def sheet_layout(sheet):
    rules = sheet.conditional_formatting
    return {
        "view": (sheet.sheet_state, sheet.freeze_panes, sheet.print_area),
        "widths": {key: (each.max, round(each.width)) for key, each in sheet.column_dimensions.items()},
        "validations": sorted(
            (str(each.sqref), each.type, each.formula1, each.formula2)
            for each in sheet.data_validations.dataValidation
        ),
        "highlights": [(str(each.sqref), [rule.formula for rule in each.rules]) for each in rules],
    }


def tolerance(each, simulated_rows):
    """Rounding flips an exercise on some path, and a regression then learns another policy.

    Between Linux and Windows that moved a simulated price by 0.05%, and its standard error by 11%.
    """
    if each.row not in simulated_rows:
        return {"rel": 1e-3, "abs": 1e-3}
    return {"rel": 0.3} if '"error"' in str(each.value) else {"rel": 5e-3, "abs": 5e-3}


def contents(data):
    """What must match exactly, and the calculated numbers with their tolerances."""
    book, values, exact, numbers = opened(data, data_only=False), opened(data), {}, {}
    exact["sheets"] = book.sheetnames
    exact["names"] = [
        {name: each.value for name, each in owner.defined_names.items()} for owner in (book, *book)
    ]
    for sheet in book:
        exact[sheet.title], calculated = sheet_layout(sheet), calculated_cells(book, sheet)
        used = [each for each in stored_cells(sheet) if each.has_style or each.value]
        simulated_rows = {each.row for each in used if _SIMULATED.search(str(each.value))}
        for each in used:
            place, value = f"{sheet.title}!{each.coordinate}", values[sheet.title][each.coordinate].value
            if each.coordinate in calculated and isinstance(value, int | float):
                numbers[place], value = (value, tolerance(each, simulated_rows)), "a number"
            elif isinstance(value, float):
                # An input may have been computed too.
                numbers[place], value = (value, {"rel": 1e-9}), "a number"
            elif each.coordinate in calculated and isinstance(value, str):
                value = re.sub(r"-?\d[\d.,e+-]* *", "#", value)
            formula = getattr(each.value, "text", each.value) if each.data_type == "f" else None
            exact[place] = (
                value,
                formula,
                each.number_format,
                each.fill.fgColor.rgb,
                each.font.b,
                each.font.sz,
            )
    with zipfile.ZipFile(io.BytesIO(data)) as package:
        for part in package.namelist():
            if part.startswith(("xl/charts/", "xl/drawings/")):
                exact[part] = _DRAWN.findall(package.read(part).decode())
    return exact, numbers


def vba_modules(path):
    with ExcelFile(path) as book:
        return book.vba_modules()


def assert_same(stored, fresh):
    (exact, numbers), (fresh_exact, fresh_numbers) = contents(stored), contents(fresh)
    differing = [key for key in exact | fresh_exact if exact.get(key) != fresh_exact.get(key)]
    assert not differing, f"{REMEDY}; see {differing[:5]}"
    for place, (value, allowed) in fresh_numbers.items():
        assert numbers[place][0] == pytest.approx(value, **allowed), f"{REMEDY}; see {place}"


def parts_beside_the_vba(path):
    with zipfile.ZipFile(path) as package:
        return {part: package.read(part) for part in package.namelist() if part != PROJECT_PART}


@pytest.mark.parametrize("name", rebuild.BUILDERS)
def test_stored_file_is_up_to_date(name, tmp_path, monkeypatch):
    monkeypatch.setitem(rebuild.BUILDERS, "swing.xlsm", template)
    if name == "papers.xlsm":
        # Half of the work, and these sheets do not show it.
        monkeypatch.setattr("xlswing.excel.formulas.valuation._one_more_right", lambda *_: "n/a")
    fresh = tmp_path / name
    fresh.write_bytes(rebuild.BUILDERS[name]())
    assert vba_modules(FOLDER / name) == vba_modules(fresh), REMEDY
    if name.endswith(".xlam"):
        assert parts_beside_the_vba(FOLDER / name) == parts_beside_the_vba(fresh), REMEDY
    else:
        assert_same((FOLDER / name).read_bytes(), fresh.read_bytes())


def test_comparison_notices_inputs_and_results_but_not_rounding():
    book = opened()
    # One small sheet is enough, and all of them take a minute.
    for sheet in [sheet for sheet in book if sheet.title != "Pricer"]:
        book.remove(sheet)

    def scaled(each, factor):
        before, file = each.value, io.BytesIO()
        each.value = before * factor
        book.save(file)
        each.value = before
        return file.getvalue()

    result, term = cell(book, "Pricer!DealMonths", 12, 1), term_cell(book, "Pricer!DealTerms", "vol")
    plain = scaled(result, 1)
    assert_same(plain, scaled(result, 1 + 1e-6))
    for changed in (scaled(result, 1.01), scaled(term, 1 + 1e-6)):
        with pytest.raises(AssertionError, match="out of date"):
            assert_same(plain, changed)


@pytest.mark.parametrize("name", rebuild.BUILDERS)
def test_stored_file_names_no_folder_of_the_machine_that_built_it(name):
    with zipfile.ZipFile(FOLDER / name) as package:
        stored = b"".join(map(package.read, package.namelist()))
    source = str(vba_modules(FOLDER / name)).encode()
    # xlwings' own module names its log on a Mac, and compression can cut that name short where it is stored.
    assert not re.search(rb"site-packages|/(home|tmp|work)/(?!xlwings\.log)", source)
    assert not re.search(rb"site-packages|/(home|work)/", stored)
    assert stored.count(b"/tmp/") <= source.count(b"/tmp/xlwings.log")


def test_command_writes_each_file(tmp_path, monkeypatch):
    monkeypatch.setattr(rebuild, "BUILDERS", {"swing.xlsm": template})
    monkeypatch.setattr("sys.argv", ["rebuild", str(tmp_path)])
    rebuild.main()
    assert (tmp_path / "swing.xlsm").read_bytes() == template()
