"""Rules that Excel enforces and LibreOffice does not, checked on the template's file."""

import re

import pytest
from openpyxl.formula import Tokenizer
from openpyxl.worksheet.cell_range import CellRange

from tests.excel.template import opened, stored_cells
from xlswing.excel.vba_project import shared_modules

#: Those in use that Excel 2007 had. A later one needs the prefix _xlfn., and must be in Excel 2016.
OLD_FUNCTIONS = """
    ABS ADDRESS AND CHOOSE COLUMN COLUMNS COUNT COUNTA COUNTIF DATE HYPERLINK IF IFERROR INDEX INDIRECT INT
    ISBLANK ISERROR ISNA ISNUMBER ISTEXT LEFT LEN LOWER MATCH MAX MID MIN MONTH N NA NOT NOW OR RIGHT ROUND
    ROW ROWS SEARCH SUBSTITUTE SUM SUMIF SUMPRODUCT TEXT TRIM VLOOKUP YEAR
""".split()  # noqa: SIM905
LATER_FUNCTIONS = ("_xlfn.NUMBERVALUE", "_xlfn.IFNA")


@pytest.fixture(scope="module")
def book():
    return opened(data_only=False)


@pytest.fixture(scope="module")
def procedures():
    return set(re.findall(r"(?m)^Public (?:Sub|Function) (\w+)", "".join(shared_modules().values())))


def rules(sheet):
    """The formulas of its conditional formats and validations."""
    yield from (text for each in sheet.conditional_formatting for rule in each.rules for text in rule.formula)
    yield from (each.formula1 for each in sheet.data_validations.dataValidation if each.formula1)


def defined_names(book):
    return [pair for owner in (book, *book) for pair in owner.defined_names.items()]


def test_formulas_keep_within_excels_limits(book, procedures):
    for sheet in book:
        cells = {each.value[1:] for each in stored_cells(sheet) if each.data_type == "f"}
        for text in cells | set(rules(sheet)):
            tokens = Tokenizer(f"={text}").items
            called = {token.value[:-1] for token in tokens if (token.type, token.subtype) == ("FUNC", "OPEN")}
            assert called - {*OLD_FUNCTIONS, *LATER_FUNCTIONS, *procedures} == set(), text
            assert all(len(token.value) <= 257 for token in tokens if token.subtype == "TEXT"), text
            assert len(text) < 8192


def test_no_rule_names_a_cell_of_another_sheet(book):
    """In the part of the file that XlsxWriter puts a conditional format in, that needs a defined name."""
    for sheet in book:
        texts = (
            text for each in sheet.conditional_formatting for rule in each.rules for text in rule.formula
        )
        assert [text for text in texts if "!$" in text] == [], sheet.title


def test_no_name_is_also_a_macros(book, procedures):
    """A button whose macro has a range's name says "Reference isn't valid"."""
    assert not {name.lower() for name, _ in defined_names(book)} & set(map(str.lower, procedures))


def test_no_named_range_cuts_a_merged_cell(book):
    """Excel refuses to clear or fill part of one."""
    for name, definition in defined_names(book):
        for sheet, address in definition.destinations:
            area = CellRange(address.replace("$", ""))
            cut = [
                each.coord
                for each in book[sheet].merged_cells.ranges
                if not (
                    area.isdisjoint(each) or area.issuperset(each) or area.coord == each.start_cell.coordinate
                )
            ]
            assert cut == [], name
