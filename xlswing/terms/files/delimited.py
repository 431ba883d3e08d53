"""Text files as people and spreadsheets save them: any usual encoding, delimiter and line end."""

import codecs
import csv
import io
import itertools
import locale
import re

from xlswing.core.errors import SwingError
from xlswing.terms.scalars.cells import MOST_FILE_CELLS, Rows, plain
from xlswing.terms.scalars.dates import is_dated
from xlswing.terms.scalars.numerals import is_number
from xlswing.terms.schema.names import names_in

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
#: In order of preference: a comma may also be a decimal mark.
_DELIMITERS = "\t;,|"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_SAMPLE_LINES = 60
_LONGEST_LINE = 500_000


def decode(name: str, data: bytes) -> str:
    """The text, with every line end a line feed. Code pages differ only in letters, never in numbers."""
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    if not encodings and data[:200].count(0) > len(data[:200]) / 4:
        encodings = ["utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", locale.getencoding(), "cp1252", "latin-1"]:
        try:
            text = data.decode(encoding).rstrip("\0\x1a").lstrip("\ufeff")
        except UnicodeError:
            continue
        if "\0" not in text:
            return re.sub(r"\r+\n|\r", "\n", text) if "\r\r\r" not in text else text.replace("\r", "\n")
    raise SwingError(f"{name} is not a text file, or is damaged: save it as CSV UTF-8 or as .xlsx.")


def split_rows(name: str, text: str) -> tuple[Rows, str]:
    """Every row, blank or not, with the line on which it begins; and the delimiter."""
    if max(map(len, text.split("\n"))) > _LONGEST_LINE:
        raise SwingError(f"{name} has a line of over {_LONGEST_LINE:,} characters: check that it is a table.")
    declared = _DECLARED.match(text)
    if declared and declared[1] in _DELIMITERS:
        text, delimiter = "\n" + text[declared.end() :], declared[1]
    else:
        delimiter = max(_DELIMITERS, key=lambda candidate: _sense(text[:20_000], candidate))
    if text.count(delimiter) > MOST_FILE_CELLS:
        raise SwingError(f"{name} has more than {MOST_FILE_CELLS:,} cells: split it.")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: Rows = []
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and _swallows_rows(cells, delimiter):
                raise csv.Error
            rows.append((line, [_cell(cell) for cell in cells]))
            line = reader.line_num + 1
    except csv.Error:
        raise SwingError(
            f"{name} line {line} opens a quote that it does not close: mend that line."
        ) from None
    return rows, delimiter


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines looks like the rows that follow a stray quote."""
    later_lines = (line for cell in cells for line in cell.split("\n")[1:])
    return any(sum(_is_data(plain(part)) for part in line.split(delimiter)[:50]) > 1 for line in later_lines)


def _cell(text: str) -> str | None:
    # Exports write ="007" to keep a cell as text.
    return plain(text[2:-1] if text.startswith('="') and text.endswith('"') else text)


def _is_data(cell: object) -> bool:
    return is_number(cell) or is_dated(cell)


def _sense(text: str, delimiter: str) -> tuple[int, int, int]:
    """How much a delimiter makes of the first lines: names in a header, then readable cells, then splits."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = [[_cell(cell) for cell in row] for row in itertools.islice(reader, _SAMPLE_LINES)]
    rows = [row for row in rows if len(row) > 1]
    names = [sum(map(bool, names_in(row))) for row in rows]
    readable = sum(names) + sum(_is_data(cell) for row in rows for cell in row)
    headers = [
        count for count, row in zip(names, rows, strict=True) if count > 1 and not any(map(_is_data, row))
    ]
    return max(headers, default=0), readable, len(rows)
