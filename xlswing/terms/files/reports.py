"""The terms in a report of `xlswing report`, and the price that it records. Stored reports depend on this."""

import io
import math
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple

from xlswing.core.errors import SwingError, show
from xlswing.terms.files.spreadsheets import sheet_names, sheet_rows
from xlswing.terms.scalars.cells import MOST_CELLS, FileRows, Rows, cell_at
from xlswing.terms.schema.names import find_name, unknown_name
from xlswing.terms.schema.units import with_unit
from xlswing.terms.vocabulary import TERMS

#: The defined name that marks a report, and the version of its layout that it holds.
MARK, LAYOUT = "xlswing_report", 1
FRONT, CHECKS, RECORD, INPUTS = "Valuation", "Checks", "Record", "Inputs"
#: Of the Inputs sheet. Several units are parted by `AND`.
HEADINGS, AND = ("term", "value", "unit", "from file"), " | "
#: A term's value starts so if its rows have a sheet to themselves.
ON_SHEET = "see sheet "
#: Labels on the first page.
PRICE, VERSION, MARKET, MAIN_TERMS = "Price", "Version", "Market", "Main terms"
NO_MARKET = "its own terms"
_MARKED = re.compile(rf'definedName[^>]* name="{MARK}"[^>]*>([^<]*)<'.encode())
_MOST_INDEX_BYTES = 10_000_000


class Recorded(NamedTuple):
    """What the first page says. `edits` are terms that differ there: the name, that cell, and the input."""

    price: float | None
    version: str
    market: str
    edits: list[tuple[str, Any, Any]]


def is_report(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx" and _layout(path) is not None


def _layout(file: Path | io.BytesIO) -> bytes | None:
    try:
        with zipfile.ZipFile(file) as archive, archive.open("xl/workbook.xml") as part:
            index = part.read(_MOST_INDEX_BYTES)
    except (OSError, KeyError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error):
        return None
    if found := _MARKED.search(index):
        return found[1].strip()
    # Some programs drop defined names as they save.
    has_sheets = all(f' name="{sheet}"'.encode() in index for sheet in (FRONT, CHECKS, RECORD, INPUTS))
    return b"1" if has_sheets else None


def _sheet(name: str, data: bytes, title: str, as_shown: bool = False) -> Rows:
    if title.casefold() not in map(str.casefold, sheet_names(name, data)):
        raise SwingError(f"{name} has lost its sheet {title}: restore it, or ask for the report again.")
    return sheet_rows(name, data, title, MOST_CELLS, as_shown)


def report_terms(name: str, data: bytes) -> dict[str, object]:
    """As they were given, so that M+1 or 110% follows a later change to what it counts from."""
    if _layout(io.BytesIO(data)) != str(LAYOUT).encode():
        raise SwingError(f"{name} is a report in a layout that is not known here: install a newer xlswing.")
    terms: dict[str, object] = {}
    for number, (label, value, units, file) in _inputs(name, data):
        if value is None:
            continue
        where = f" in row {number} of {name}, sheet {INPUTS}"
        if label is None:
            raise SwingError(f"{show(value)}{where} has no term beside it: name one, or clear it.")
        term, unit = find_name(label)
        if term is None:
            raise unknown_name(label, where)
        if term in terms:
            raise SwingError(f"{term} is given twice, the second time{where}: keep one.")
        if isinstance(value, str) and value.startswith(ON_SHEET):
            value = _table(name, data, value.removeprefix(ON_SHEET), file)
        for text in (unit, *str(units or "").split(AND)):
            value = with_unit(term, value, text)
        terms[term] = value
    return terms


def _inputs(name: str, data: bytes) -> Rows:
    """The cells under each of `HEADINGS`."""
    rows = _sheet(name, data, INPUTS)
    texts = [[str(cell).lower() for cell in row] for _, row in rows]
    top = next((at for at, row in enumerate(texts) if set(HEADINGS) <= set(row)), None)
    if top is None:
        raise SwingError(f"{name} has lost a heading on its sheet {INPUTS}: restore {', '.join(HEADINGS)}.")
    columns = [texts[top].index(heading) for heading in HEADINGS]
    return [(number, [cell_at(row, column) for column in columns]) for number, row in rows[top + 1 :]]


def _table(name: str, data: bytes, title: str, file: object) -> list[list[Any]]:
    rows = [row for _, row in _sheet(name, data, title, as_shown=file is not None)]
    width = max(map(len, rows), default=0)
    if not any(cell is not None for row in rows for cell in row):
        raise SwingError(
            f"{name} has nothing on its sheet {title}: fill it in, or clear its row of {INPUTS}."
        )
    rows = [row + [None] * (width - len(row)) for row in rows]
    if file is None:
        return rows
    found = FileRows(rows)
    found.file = str(file)
    return found


def recorded(name: str, data: bytes) -> Recorded:
    """Whatever is left of it, since the price does not depend on the first page."""
    try:
        rows = [row for _, row in _sheet(name, data, FRONT)]
    except SwingError:
        rows = []
    pairs = [(cell, cell_at(row, at + 1), at) for row in rows for at, cell in enumerate(row) if cell]
    beside = {label: value for label, value, _ in reversed(pairs)}
    column = next((at for label, _, at in pairs if label == MAIN_TERMS), None)
    shown = {label: value for label, value, at in pairs if at == column and label in TERMS}
    given = {find_name(label)[0]: value for _, (label, value, *_) in _inputs(name, data)}
    edits = [
        (term, cell, given.get(term)) for term, cell in shown.items() if not _is_same(cell, given.get(term))
    ]
    price = beside.get(PRICE)
    version, market = (str(beside.get(label) or "") for label in (VERSION, MARKET))
    return Recorded(price if isinstance(price, float) else None, version, market, edits)


def _is_same(one: Any, other: Any) -> bool:
    return math.isclose(one, other) if type(one) is type(other) is float else bool(one == other)
