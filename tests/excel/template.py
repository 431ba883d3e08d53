"""Today's template and the released ones, and ways to edit a copy with no spreadsheet program."""

import functools
import io
import os
import tempfile
from pathlib import Path

import openpyxl
from openpyxl.utils import range_boundaries

from xlswing.core.output import write_whole
from xlswing.excel.inputs import missing_name
from xlswing.excel.inputs.placed import Placed
from xlswing.excel.sheets import template_bytes
from xlswing.excel.upgrade import upgrade_workbook

ROOT = Path(__file__).parents[2]
RELEASES = ("first", "second")


@functools.cache
def template():
    """Building it takes seconds, so the workers of one run share it."""
    run = os.environ.get("PYTEST_XDIST_TESTRUNUID")
    if run is None:
        return template_bytes()
    path = ROOT / ".pytest_cache" / "template" / f"{run}.xlsm"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, template_bytes())
        for old in set(path.parent.glob("*.xlsm")) - {path}:
            old.unlink(missing_ok=True)
    return path.read_bytes()


@functools.cache
def released(release="second"):
    """It is of format 1."""
    return (ROOT / "tests" / "release" / release / "swing.xlsm").read_bytes()


@functools.cache
def upgraded(release="second"):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "swing.xlsm")
        path.write_bytes(released(release))
        upgrade_workbook(path)
        return path.read_bytes()


def opened(data=None, data_only=True):
    return openpyxl.load_workbook(io.BytesIO(data or template()), data_only=data_only)


def stored_cells(sheet):
    """Going through a sheet's rows would make a cell for every empty place among its thousand columns."""
    return list(sheet._cells.values())


def cell(book, name, row=0, column=0):
    """Counted from the corner of a defined name. A sheet's own name is given as Gas!DealTerms."""
    owner, _, name = name.rpartition("!")
    [(sheet, cells)] = (book[owner] if owner else book).defined_names[name].destinations
    left, top, _, _ = range_boundaries(cells)
    return book[sheet.replace("''", "'")].cell(top + row, left + column)


def term_cell(book, name, term):
    return cell(book, name, next(row for row in range(99) if cell(book, name, row).value == term), 1)


@functools.cache
def tables(data=None):
    """A workbook's named ranges as lists of rows, as the macro hands them over. Do not change them."""
    book, found = opened(data), {}
    for name, definition in book.defined_names.items():
        for sheet, cells in definition.destinations:
            left, top, right, bottom = range_boundaries(cells)
            rows = book[sheet].iter_rows(top, min(bottom, book[sheet].max_row), left, right, values_only=True)
            found[name] = [list(row) for row in rows]
    return found


def lookup(named):
    """Gives rows by their name, as a button's run asks for them."""

    def table(name):
        if name not in named:
            raise missing_name(name)
        return Placed(named[name])

    return table
