"""The rows of one sheet of an .xlsx file."""

import contextlib
import io
import warnings
import zipfile
from typing import Any

from xlswing.core.errors import SwingError
from xlswing.terms.scalars.cells import MOST_FILE_CELLS, Rows, plain
from xlswing.terms.scalars.dates import is_dated, saved_cell
from xlswing.terms.scalars.numerals import is_number

_MOST_UNPACKED_BYTES = 200_000_000


class NoSuchSheet(SwingError):
    """The workbook has no sheet of the name given, or several sheets and no name was given."""


def sheet_rows(name: str, data: bytes, sheet: str | None) -> Rows:
    """Of the sheet named, or else of the only visible one that holds numbers or dates."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > _MOST_UNPACKED_BYTES:
                raise SwingError(f"{name} unpacks to more than {_MOST_UNPACKED_BYTES // 10**6} MB: split it.")
        with _opened(data, values=True) as values, _opened(data, values=False) as formulas:
            title = _choose(name, values, sheet)
            return _rows(name, values[title], formulas[title])
    except SwingError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise on a damaged file
        raise SwingError(f"{name} cannot be read as a workbook ({error}): save it again as .xlsx.") from None


def _opened(data: bytes, values: bool) -> contextlib.closing[Any]:
    import openpyxl

    # It warns of formatting and extensions that it would lose on saving, which we never do.
    warnings.filterwarnings("ignore", module=r"openpyxl\.")
    return contextlib.closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values))


def _choose(name: str, book: Any, wanted: str | None) -> str:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        # Some writers record a wrong size, which would cut the sheet short.
        sheet.reset_dimensions()
    if wanted is not None:
        titles = [title for title in sheets if title.casefold() == wanted.casefold()]
    else:
        titles = [title for title, sheet in sheets.items() if sheet.sheet_state == "visible"]
        titles = [title for title in titles if _has_data(sheets[title])] or titles[:1]
    if len(titles) != 1:
        raise NoSuchSheet(
            f"{name} has the sheets {', '.join(sheets)}: name one, as in {name}#{next(iter(sheets))}."
        )
    return titles[0]


def _has_data(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=100, max_col=100, values_only=True)
    return sum(is_number(cell) or is_dated(cell) for row in rows for cell in map(plain, row)) > 1


def _rows(name: str, values: Any, formulas: Any) -> Rows:
    formulas.reset_dimensions()
    rows: Rows = []
    count = 0
    for number, (cells, sources) in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), 1):
        count += len(cells) + 1
        if count > MOST_FILE_CELLS:
            raise SwingError(f"{name} has more than {MOST_FILE_CELLS:,} cells in one sheet: split it.")
        for cell, source in zip(cells, sources, strict=True):
            if source.data_type == "f" and cell.value is None and cell.data_type != "str":
                raise SwingError(
                    f"{name} cell {source.coordinate} has a formula with no saved value: "
                    "open the workbook in Excel and save it."
                )
        rows.append((number, [plain(saved_cell(cell.value, values.parent.epoch)) for cell in cells]))
    return rows
