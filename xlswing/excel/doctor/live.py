"""Opens the template in a spreadsheet program, and says whether each trial comes out as in Python."""

import contextlib
import dataclasses
import math
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from xlswing.core.errors import SwingError
from xlswing.excel import install, names
from xlswing.excel.doctor.finding import FINE, PROBLEM, Finding
from xlswing.excel.doctor.trials import Bench, OpenBook
from xlswing.excel.libreoffice.installation import LibreOffice
from xlswing.excel.libreoffice.remote import CalcBook, driven


class _ExcelBook:
    def __init__(self, book: Any) -> None:
        self._book = book

    def _cells(self, place: str) -> Any:
        sheet, _, address = place.rpartition("!")
        return self._book.sheets[sheet].range(address)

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

    host = "LibreOffice" if office else "Excel"
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, "swing.xlsm")
        path.write_bytes(template_bytes())
        try:
            with _in_libreoffice(path, office) if office else _in_excel(path) as book:
                bench = Bench(book, path)
                for claim, found, expected in bench.trials():
                    if _agree(found, expected):
                        yield Finding(FINE, f"In {host}, {claim}.")
                    else:
                        text = f"In {host}, it is not so that {claim}: it shows {found!r}, not {expected!r}."
                        yield Finding(
                            PROBLEM, text, f"The deal's status is: {bench.shown(names.DEAL_STATUS)}"
                        )
        except SwingError as reason:
            yield Finding(PROBLEM, str(reason))
        except Exception as error:
            # COM and UNO each have errors of their own.
            cause = str(error).strip().rpartition("\n")[2] or type(error).__name__
            yield Finding(PROBLEM, f"{host} stopped before the checks were done: {cause}")


def _agree(found: Any, expected: Any) -> bool:
    if isinstance(expected, list):
        return len(found) == len(expected) and all(map(_agree, found, expected))
    if isinstance(found, float) and isinstance(expected, float):
        return math.isclose(found, expected, rel_tol=1e-8, abs_tol=1e-8)
    return bool(found == expected)
