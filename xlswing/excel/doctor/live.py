"""Opens the template in a spreadsheet program, changes terms, presses Run, and checks the cells
with Python.
"""

import contextlib
import dataclasses
import io
import math
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Protocol

import openpyxl

from xlswing.core.errors import SwingError
from xlswing.excel import install, names
from xlswing.excel.desk.row_runs import run_steps
from xlswing.excel.doctor.finding import FINE, PROBLEM, Finding
from xlswing.excel.formulas import FORMULAS
from xlswing.excel.libreoffice.installation import LibreOffice
from xlswing.excel.libreoffice.remote import CalcBook, driven

_STATUS, _BOUNDARY, _BOUNDARY_HEADINGS = "Pricer!E3", "Boundaries!B6", "Boundaries!B6:Z6"
_MOST_ROWS = 100


class OpenBook(Protocol):
    """A place is a defined name, or a sheet and an address. A blank cell reads as None or as no text."""

    def rows(self, place: str, most_rows: int) -> list[list[Any]]: ...
    def __setitem__(self, place: str, value: Any) -> None: ...
    def run_macro(self, macro: str) -> Any: ...


class _ExcelBook:
    def __init__(self, book: Any) -> None:
        self._book = book

    def _cells(self, place: str) -> Any:
        sheet, _, address = place.rpartition("!")
        return self._book.sheets[sheet].range(address) if sheet else self._book.names[place].refers_to_range

    def rows(self, place: str, most_rows: int) -> list[list[Any]]:
        cells = self._cells(place)
        return list(cells.resize(min(cells.shape[0], most_rows)).options(ndim=2, err_to_str=True).value)

    def __setitem__(self, place: str, value: Any) -> None:
        self._cells(place).value = value
        self._book.app.calculate()

    def run_macro(self, macro: str) -> Any:
        self._book.activate()
        return self._book.macro(macro)()


@contextlib.contextmanager
def _in_excel(path: Path) -> Iterator[OpenBook]:
    """In an Excel of its own, which xlwings ends without saving."""
    import xlwings

    with xlwings.App(visible=True, add_book=False) as app:
        yield _ExcelBook(app.books.open(str(path)))


@contextlib.contextmanager
def _in_libreoffice(path: Path, office: LibreOffice) -> Iterator[OpenBook]:
    """In a profile of its own, so that the user's documents and settings are not touched."""
    settings = path.with_name(install.settings_file().name)
    if install.settings_file().is_file():
        shutil.copy(install.settings_file(), settings)
    office = dataclasses.replace(office, profile=path.with_name("profile"))
    office.install_extension(settings)
    with driven(office) as driver, CalcBook(driver, path) as book:
        yield book


def check_live(office: LibreOffice | None) -> Iterator[Finding]:
    """In Excel if `office` is None."""
    from xlswing.excel.sheets import template_bytes

    host, template = "LibreOffice" if office else "Excel", template_bytes()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, "swing.xlsm")
        path.write_bytes(template)
        try:
            with _in_libreoffice(path, office) if office else _in_excel(path) as book:
                for claim, found, expected in _trials(book, _Tables(template)):
                    if _agree(found, expected):
                        yield Finding(FINE, f"In {host}, {claim}.")
                    else:
                        text = f"In {host}, it is not so that {claim}: it shows {found!r}, not {expected!r}."
                        yield Finding(PROBLEM, text, f"The Pricer's status is: {_value(book, _STATUS)}")
        except SwingError as reason:
            yield Finding(PROBLEM, str(reason))
        except Exception as error:
            # COM and UNO each have errors of their own.
            cause = str(error).strip().rpartition("\n")[2] or type(error).__name__
            yield Finding(PROBLEM, f"{host} stopped before the checks were done: {cause}")


class _Tables:
    """Python's own copy of the template's inputs, so that no expected value comes from the spreadsheet."""

    def __init__(self, template: bytes) -> None:
        self._book = openpyxl.load_workbook(io.BytesIO(template), data_only=True)

    def _cells(self, name: str) -> list[tuple[Any, ...]]:
        [(title, address)] = self._book.defined_names[name].destinations
        sheet = self._book[title]
        left, top, right, bottom = openpyxl.utils.range_boundaries(address)
        return list(sheet.iter_rows(top, min(bottom, sheet.max_row), left, right))

    def __call__(self, name: str) -> list[list[Any]]:
        return [[cell.value for cell in row] for row in self._cells(name)]

    def type_in(self, book: OpenBook, name: str, term: str, value: float) -> None:
        cell = next(row[1] for row in self._cells(name) if row[0].value == term)
        cell.value = book[f"{cell.parent.title}!{cell.coordinate}"] = value


def _trials(book: OpenBook, tables: _Tables) -> Iterator[tuple[str, Any, Any]]:
    """Each is a claim, what the workbook shows, and what Python gives."""

    def pricer(formula: str) -> Any:
        return FORMULAS[formula].function(tables(names.CONTRACT), tables(names.MODEL))

    tables.type_in(book, names.MODEL, "vol", -1.0)
    reason = pricer("SWING_CHECK").partition(" ")[2]
    is_error = str(_value(book, "SwingPrice")).startswith("#")
    yield "a bad term gives an error and its reason", [is_error, _value(book, _STATUS)], [True, reason]

    tables.type_in(book, names.MODEL, "vol", 0.35)
    yield "the price follows a term", _value(book, "SwingPrice"), pricer("SWING_PRICE")

    tables.type_in(book, names.CONTRACT, "rights", 7.0)
    _value(book, _BOUNDARY)
    shown, headings = (
        [cell for cell in book.rows(_BOUNDARY_HEADINGS, 1)[0] if cell],
        pricer("SWING_BOUNDARY")[0],
    )
    is_marked = any(str(cell).startswith("CUT: ") for cell in shown)
    yield "a table grows, or says that it is cut", headings if is_marked else shown, headings

    tables.type_in(book, names.GAS_CONTRACT, "strike", 32.0)
    gas = tables(names.GAS_CONTRACT), tables(names.GAS_MODEL), "forward", tables(names.GAS_FORWARD)
    yield "dates and a curve are read", _value(book, "GasPrice"), FORMULAS["SWING_PRICE"].function(*gas)

    book.run_macro("Scenarios.RunScenarios")
    results = names.SCENARIO + names.RESULTS
    rows = book.rows(results, _MOST_ROWS)
    steps = [step for steps in run_steps(tables, names.SCENARIO) for step in steps]
    cells = [step for step in steps if step.verb == "put" and step.name == results]
    filled = [rows[step.row - 1][step.column - 1] for step in cells]
    yield "Run fills in the scenarios", filled, [step.value for step in cells]


def _value(book: OpenBook, place: str) -> Any:
    return book.rows(place, 1)[0][0]


def _agree(found: Any, expected: Any) -> bool:
    if isinstance(expected, list):
        return len(found) == len(expected) and all(map(_agree, found, expected))
    if isinstance(found, float) and isinstance(expected, float):
        return math.isclose(found, expected, rel_tol=1e-8, abs_tol=1e-8)
    return bool(found == expected)
