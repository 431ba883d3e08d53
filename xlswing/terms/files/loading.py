"""Terms, tables and curves from files and from the command line."""

import datetime as dt
import functools
import itertools
import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from xlswing.core.errors import SwingError, refusal, show
from xlswing.terms.files.delimited import decode, split_rows
from xlswing.terms.files.reports import Recorded, is_report, recorded, report_terms
from xlswing.terms.files.spreadsheets import sheet_names, sheet_rows
from xlswing.terms.files.unit_rows import is_unit, names_unit_row, says_no_unit
from xlswing.terms.finder.columns import is_date_of
from xlswing.terms.finder.selectors import select
from xlswing.terms.hours.hourly_curves import as_curve_rows
from xlswing.terms.scalars.cells import MOST_CELLS, MOST_FILE_CELLS, FileRows, Rows, cell_at, is_title, plain
from xlswing.terms.scalars.locale_inference import Style, settle, style_of
from xlswing.terms.scalars.numerals import find_numeral, is_number, reads_either_way
from xlswing.terms.scalars.words import is_total, spelling
from xlswing.terms.schema.arguments import by_name, collect, read_table
from xlswing.terms.schema.names import LABELS, find_name
from xlswing.terms.schema.units import bare, with_cell
from xlswing.terms.values import is_file_name
from xlswing.terms.vocabulary import LIST_KINDS, TABLE_KINDS, TERMS

MOST_FILE_BYTES = 50_000_000
MOST_FILE_ROWS = 500_000
_MOST_TOML_BYTES = 2_000_000
_ROWS_ABOVE_HEADER = 50
_WITH_SELECTORS = re.compile(r"(.+?\.(?:csv|tsv|txt|xls[xm]))#(.+)", re.IGNORECASE | re.DOTALL)
_MOVE = re.compile(r"[\s_-]*(shift|scale)\b", re.IGNORECASE)


class Records(NamedTuple):
    """A table with a column per term. Each row is as wide as the header; `lines` says where it is."""

    header: list[str]
    rows: list[list[object]]
    lines: list[int]


def read_rows(path: str | os.PathLike[str], alone: bool = False) -> list[list[object]]:
    """Every row of a CSV file or a sheet (`book.xlsx#Sheet`), with None for a blank cell.

    A cell that reads two ways is rewritten to read one way, if its column or else the file shows which.
    Selectors may follow, as in `prices.csv#LONGIL#LBMP`. With `alone`, only a chosen column is kept.
    """
    file, selectors = _split(path)
    numbered, selectors, sheets = _read_file(file, selectors, is_table=True)
    rows, picked = [row for _, row in numbered], list[str]()
    if selectors:
        try:
            rows, picked = select(file.name, rows, selectors, alone)
        except SwingError as fault:
            raise SwingError(
                f"{fault} Its sheets are {', '.join(sheets)}." if sheets else str(fault)
            ) from None
    found = FileRows(rows)
    found.file, found.picked = file.name, picked
    return found


def _split(location: str | os.PathLike[str]) -> tuple[Path, str]:
    """A file, and all that follows its name."""
    match = _WITH_SELECTORS.fullmatch(os.fspath(location))
    return (Path(match[1]), match[2]) if match and not Path(location).is_file() else (Path(location), "")


def file_of(path: Path) -> Path:
    """The file of book.xlsx#Sheet or prices.csv#LONGIL#LBMP."""
    return _split(path)[0]


def read_records(path: str | os.PathLike[str]) -> Records:
    name = Path(path).name
    rows = [(line, row) for line, row in _numbered_rows(path) if row.count(None) < len(row)]
    counts = [sum(map(_is_heading, row)) for _, row in rows[:_ROWS_ABOVE_HEADER]]
    if not any(counts):
        raise SwingError(f"{name} has no header row: head each column with a term, such as strike or vol.")
    top = counts.index(max(counts))
    headings = rows[top][1]
    columns = [column for column, heading in enumerate(headings) if heading is not None]
    header = [str(headings[column]) for column in columns]
    _check_distinct(name, header)
    body = [(line, row) for line, row in rows[top + 1 :] if row != headings and not _is_comment(row)]
    if top and _is_units_above(rows[top - 1][1], headings):
        body.insert(0, rows[top - 1])
    if len(body) * len(columns) > MOST_FILE_CELLS:
        raise SwingError(f"{name} has more than {MOST_FILE_CELLS:,} cells: split it.")
    for line, row in body:
        stray = [cell for at, cell in enumerate(row) if cell is not None and cell_at(headings, at) is None]
        # pandas writes its row numbers under a blank heading.
        if len(stray) == 1 and stray[0] is row[0] and is_total(row[0]):
            row.clear()
        elif stray and not (len(stray) == 1 and stray[0] is row[0] and _is_index(row[0])):
            remedy = "head its column, or put quotes around a value that holds the delimiter"
            raise SwingError(f"{name} line {line} has {show(stray[-1])} under no heading: {remedy}.")
    body = [(line, row) for line, row in body if row]
    return Records(
        header, [[cell_at(row, c) for c in columns] for _, row in body], [line for line, _ in body]
    )


def _is_index(cell: object) -> bool:
    return names_unit_row(cell) or re.fullmatch(r"\d+(\.0)?", str(cell)) is not None


def _is_units_above(row: list[object], headings: list[object]) -> bool:
    """Whether the row over the header holds units. A title sits in the first column, or is not a unit."""
    cells = [cell for cell in row if not says_no_unit(cell)]
    over_terms = any(
        is_unit(cell) and _is_heading(cell_at(headings, at)) for at, cell in enumerate(row) if at
    )
    return over_terms and all(is_unit(cell) and len(str(cell).split()) <= 3 for cell in cells)


def _is_heading(cell: object) -> bool:
    if not isinstance(cell, str):
        return False
    return bool(find_name(cell)[0] or find_name(_MOVE.sub("", cell[:200]))[0]) or spelling(cell) == "name"


def _is_comment(row: list[Any]) -> bool:
    return type(row[0]) is str and row[0].startswith("# ") and is_title(row)


def _check_distinct(name: str, header: list[str]) -> None:
    seen: dict[str, str] = {}
    for heading in header:
        key = find_name(heading)[0] or heading.casefold()
        if key in seen:
            raise SwingError(f"{name} has the columns {show(seen[key])} and {show(heading)}: keep one.")
        seen[key] = heading


def _read_bytes(path: Path, most: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(most + 1) if os.fstat(file.fileno()).st_size <= most else None
    except FileNotFoundError:
        raise SwingError(f"{path} does not exist: check the name and the folder.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        remedy = "give a file, not a folder, and close any program that has it locked"
        raise SwingError(f"{path} cannot be read ({reason}): {remedy}.") from None
    if data is None or len(data) > most:
        raise SwingError(f"{path.name} is larger than {most // 10**6} MB: split it.")
    return data


def _numbered_rows(location: str | os.PathLike[str]) -> Rows:
    """Of a table of terms or of deals, which is read whole."""
    file, selectors = _split(location)
    rows, selectors, _ = _read_file(file, selectors, is_table=False)
    if selectors:
        raise refusal(
            f"the part after {file.name}", selectors, "only curves and lists take that; leave it out"
        )
    return rows


def _read_file(path: Path, selectors: str, is_table: bool) -> tuple[Rows, str, list[str]]:
    """Its rows, the selectors that name no sheet, and the names of its sheets if none was named."""
    data = _read_bytes(path, MOST_FILE_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise SwingError(f"{path.name} is an .xls file or has a password: save it as .xlsx with none.")
    if data.startswith(b"PK\x03\x04"):
        sheets = sheet_names(path.name, data)
        # The name of a sheet may itself hold a #.
        named = [title for title in sheets if f"{selectors}#".casefold().startswith(f"{title}#".casefold())]
        sheet = max(named, key=len, default=None if is_table else selectors or None)
        selectors = selectors[len(sheet) + 1 :] if sheet else selectors
        most = MOST_CELLS if is_table and not selectors else MOST_FILE_CELLS
        rows = _settled(path.name, sheet_rows(path.name, data, sheet, most, as_shown=is_table), "")
        return rows, selectors, [] if sheet else sheets
    text = decode(path.name, data)
    if text.count("\n") > MOST_FILE_ROWS:
        raise SwingError(f"{path.name} has more than {MOST_FILE_ROWS:,} lines: split it.")
    return _settled(path.name, *split_rows(path.name, text)), selectors, []


def _settled(name: str, rows: Rows, delimiter: str) -> Rows:
    columns: dict[int, set[str]] = {}
    for _, row in rows:
        for column, cell in enumerate(row):
            if type(cell) is str:
                columns.setdefault(column, set()).add(cell)
    styles = {column: style_of(texts) for column, texts in columns.items()}
    whole = functools.reduce(Style.union, styles.values(), Style())
    rewritten: dict[tuple[int, str], str] = {}
    for line, row in rows:
        for column, cell in enumerate(row):
            if type(cell) is str:
                if (column, cell) not in rewritten:
                    place = f"a cell in {name} line {line}"
                    if delimiter == ";" and not whole.marks:
                        _check_no_lone_point(place, cell)
                    rewritten[column, cell] = settle(place, cell, styles[column].within(whole))
                row[column] = rewritten[column, cell]
    return rows


def _check_no_lone_point(place: str, cell: str) -> None:
    """Semicolons suggest a country where 1.300 is 1300."""
    numeral = find_numeral(cell)
    if numeral and reads_either_way(numeral) and "." in numeral.digits:
        raise refusal(place, cell, f"write {numeral.text(',')} for thousands, or {numeral.text('.')}0 if not")


def load_term_file(path: str | os.PathLike[str]) -> dict[str, object]:
    """The terms in a TOML file, a name/value table or a report. TOML's sections only group them."""
    if is_report(Path(path)):
        return report_terms(Path(path).name, _read_bytes(Path(path), MOST_FILE_BYTES))
    if is_file_name(os.fspath(path)):
        return read_table(Path(path).name, [row for _, row in _numbered_rows(path)])
    file = Path(path)
    text = decode(file.name, _read_bytes(file, _MOST_TOML_BYTES))
    try:
        return by_name(_flattened(tomllib.loads(text.replace("\xa0", " "))))
    except SwingError as error:
        raise SwingError(f"{file.name}: {error}") from None
    except (ValueError, RecursionError) as error:
        line = re.search(r"at line (\d+)", str(error))
        quoted = f", {show(text.split(chr(10))[int(line[1]) - 1].strip())}" if line else ""
        raise SwingError(
            f"{file.name} is not valid TOML: {error}{quoted}. Write each term once, as name = value, with "
            'straight quotes around anything but a plain number or date: vol = "30%".'
        ) from None


def read_recorded(path: Path) -> Recorded:
    return recorded(path.name, _read_bytes(path, MOST_FILE_BYTES))


def _flattened(table: Mapping[str, Any], section: str | None = None) -> Iterator[tuple[str, object]]:
    for key, value in table.items():
        name = find_name(key)[0]
        if isinstance(value, dict) and not _may_be_table(name) and (name or _is_section(value)):
            yield from _flattened(value, name)
        elif spelling(key) == "name" and section in ("model", "method"):
            yield str(section), value
        elif spelling(key) not in LABELS:
            # As text, an offset lasts until the deal's time_zone is known.
            yield key, value.isoformat() if isinstance(value, dt.datetime) and value.tzinfo else value


def _is_section(table: Mapping[str, Any]) -> bool:
    return not table or any(find_name(key)[0] or isinstance(value, dict) for key, value in table.items())


def _may_be_table(name: str | None) -> bool:
    return name is not None and TERMS[name].term.kind in LIST_KINDS + TABLE_KINDS


def with_files_loaded(terms: Mapping[str, object], folder: str | os.PathLike[str]) -> dict[str, object]:
    """The terms, with rows in place of each curve or list given by the name of a file in `folder`."""
    loaded = dict(terms)
    for label, given in terms.items():
        if (
            isinstance(value := bare(given), str)
            and is_file_name(value.strip())
            and _may_be_table(name := find_name(label)[0])
        ):
            path = Path(folder, value.strip().replace("\\", "/"))
            loaded[label] = with_cell(given, rows_for_term(str(name), path))
    return loaded


def rows_for_term(name: str, path: Path, rows: list[list[object]] | None = None) -> Any:
    """The rows of a file that the term `name` names. `rows` are the file's, if it has been read."""
    kind = TERMS[name].term.kind
    rows = rows or read_rows(path, alone=kind in LIST_KINDS)
    if not any(map(_is_filled, itertools.chain.from_iterable(rows))):
        raise refusal(
            name, path.name, "that file is empty of dates and numbers; fill it in, or leave the term out"
        )
    # Hours are rewritten here, once, and not for each deal that names the file.
    return as_curve_rows(name, rows) if kind == "curve" else rows


def _is_filled(cell: object) -> bool:
    return is_number(cell) or is_date_of("forward", cell) or (type(cell) is str and cell[0].isdigit())


def read_assignments(assignments: Iterable[str]) -> dict[str, object]:
    """From words such as "vol=35%". A later one overrides an earlier one."""
    pairs: list[object] = []
    for assignment in assignments:
        label, equals, value = assignment.partition("=")
        if not equals or plain(label) is None or plain(value) is None:
            raise SwingError(
                f"{show(assignment)} sets no term: write name=value with no spaces, as in vol=35%."
            )
        # The Windows command prompt passes single quotes on.
        pairs += [label, value.strip().strip("'\"")]
    return collect(*pairs)
