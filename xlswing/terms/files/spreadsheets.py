"""The rows of one sheet of an .xlsx file."""

import contextlib
import decimal
import io
import posixpath
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from xlswing.core.errors import SwingError
from xlswing.terms.scalars.cells import MOST_FILE_CELLS, MOST_ROWS, Rows, plain
from xlswing.terms.scalars.dates import is_dated, saved_cell
from xlswing.terms.scalars.numerals import is_number

_MOST_UNPACKED_BYTES = 200_000_000
#: A format such as 0.0%, and not one that only writes the sign after the number, such as 0.0"%".
_LITERALS = re.compile(r'"[^"]*"|\\.|_.')


@contextlib.contextmanager
def _as_refusals(name: str) -> Iterator[None]:
    try:
        yield
    except SwingError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise on a damaged file
        raise SwingError(f"{name} cannot be read as a workbook ({error}): save it again as .xlsx.") from None


def sheet_names(name: str, data: bytes) -> list[str]:
    with _as_refusals(name), zipfile.ZipFile(io.BytesIO(data)) as archive:
        return list(_sheet_parts(name, archive))


def _sheet_parts(name: str, archive: zipfile.ZipFile) -> dict[str, tuple[str, bool]]:
    """For each sheet, where the archive keeps it and whether it is visible."""
    if sum(part.file_size for part in archive.infolist()) > _MOST_UNPACKED_BYTES:
        raise SwingError(f"{name} unpacks to more than {_MOST_UNPACKED_BYTES // 10**6} MB: split it.")
    book = next(part for kind, part in _links(archive, "").values() if kind.endswith("/officeDocument"))
    links = _links(archive, book)
    parts = {}
    for sheet in ElementTree.fromstring(archive.read(book)).iterfind("{*}sheets/{*}sheet"):
        part = next(
            (links[link][1] for key, link in sheet.items() if key.endswith("}id") and link in links), ""
        )
        parts[sheet.get("name", "")] = part, sheet.get("state", "visible") == "visible"
    return parts


def _links(archive: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """The kind and the place of each part that this one refers to."""
    folder, name = posixpath.split(part)
    links = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
    return {
        link.get("Id", ""): (link.get("Type", ""), posixpath.join(folder, link.get("Target", "")).lstrip("/"))
        for link in links
    }


def sheet_rows(name: str, data: bytes, sheet: str | None, most: int, as_shown: bool) -> Rows:
    """Of the sheet named, or else of the only visible one that holds numbers or dates.

    `most` limits its filled cells. With `as_shown`, a cell formatted as a percentage comes as such text.
    """
    with _as_refusals(name):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for title, (part, is_visible) in _sheet_parts(name, archive).items():
                if is_visible if sheet is None else title.casefold() == sheet.casefold():
                    _check_size(name, title, archive, part, most)
        with _opened(data, values=True) as values, _opened(data, values=False) as formulas:
            title = _choose(name, values, sheet)
            return _rows(name, values[title], formulas[title], as_shown)


def _check_size(name: str, title: str, archive: zipfile.ZipFile, part: str, most: int) -> None:
    """Counting tags takes under a second, where parsing the cells takes minutes."""
    if part not in archive.namelist():
        return
    text = archive.read(part)
    prefix = match[1] if (match := re.search(rb"<(\w+:|)sheetData", text)) else b""
    cells, rows, filled = (text.count(tag % prefix) for tag in (b"<%sc ", b"<%srow", b"</%sc>"))
    if most < MOST_FILE_CELLS and text.count(b"</%sc></%srow>" % (prefix, prefix)) > MOST_ROWS:
        raise SwingError(f"{name} has more than {MOST_ROWS:,} rows in the sheet {title}: split it.")
    if filled > most or max(cells, filled) + rows > MOST_FILE_CELLS:
        limit = most if filled > most else MOST_FILE_CELLS
        raise SwingError(f"{name} has more than {limit:,} cells in the sheet {title}: split it.")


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
        raise SwingError(
            f"{name} has the sheets {', '.join(sheets)}: name one, as in {name}#{next(iter(sheets))}."
        )
    return titles[0]


def _has_data(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=100, max_col=100, values_only=True)
    return sum(is_number(cell) or is_dated(cell) for row in rows for cell in map(plain, row)) > 1


def _rows(name: str, values: Any, formulas: Any, as_shown: bool) -> Rows:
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
        shown = ((as_shown and _percentage(cell)) or cell.value for cell in cells)
        rows.append((number, [plain(saved_cell(cell, values.parent.epoch)) for cell in shown]))
    return rows


def _percentage(cell: Any) -> str | None:
    if type(cell.value) not in (int, float) or "%" not in _LITERALS.sub("", cell.number_format):
        return None
    digits = f"{decimal.Decimal(repr(cell.value)).scaleb(2):f}"
    # Three decimals could pass for thousands.
    return f"{digits}0%" if len(digits.partition(".")[2]) == 3 else f"{digits}%"
