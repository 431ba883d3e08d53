"""What arrives from Excel or Python, as plain cells and rows."""

import datetime as dt
import decimal
import functools
import itertools
import math
import numbers
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Self, TypeAlias, TypeVar

import numpy as np

from xlswing.core.errors import SwingError, refusal, show

#: Rows that are not blank, each with its number in the range or file.
Rows: TypeAlias = list[tuple[int, list[Any]]]
_Found = TypeVar("_Found")

#: The most filled rows in one table, curve, list or history, and the most cells in them.
MOST_ROWS = 250_000
MOST_CELLS = 2_500_000
MOST_FILE_CELLS = 5_000_000
#: A few whole columns of a sheet, blank or not.
_MOST_CELLS_SCANNED = 16 * 2**20
_MOST_LISTED = 30

_MISSING_ARGUMENT = -2147352572
#: COM passes Excel's error number n as this plus n.
_ERROR_BASE = -2146828288
_ERRORS = {
    2000: "#NULL!", 2007: "#DIV/0!", 2015: "#VALUE!", 2023: "#REF!", 2029: "#NAME?", 2036: "#NUM!",
    2042: "#N/A", 2043: "#GETTING_DATA", 2045: "#SPILL!", 2046: "#CONNECT!", 2047: "#BLOCKED!",
    2048: "#UNKNOWN!", 2049: "#FIELD!", 2050: "#CALC!", 2051: "#BUSY!",
}  # fmt: skip
_ERROR_TEXT = re.compile(r"#(N/A|NV\b|GETTING_DATA|[A-Z/0]{3,12}[!?]|#{3})")
_INVISIBLE = dict.fromkeys([0x200B, 0x200E, 0x200F, 0x202A, 0x202C, 0x2060, 0xFEFF, 0xAD])
_LOOKALIKES = _INVISIBLE | dict.fromkeys([0xA0, 0x2007, 0x2009, 0x202F], " ")
_LOOKALIKES |= dict.fromkeys([0x2010, 0x2011, 0x2012, 0x2013, 0x2014, 0x2212], "-")
_SCALARS = (str, float, int, dt.date, type(None), bytes)


class Remembered(list[Any]):
    """A range that several readers look at. It keeps its filled rows, and what `remembering` readers find."""

    rows: Rows | None = None

    @classmethod
    def of(cls, rows: Rows) -> Self:
        """A range whose rows keep their numbers."""
        made = cls(row for _, row in rows)
        made.rows = rows
        return made

    def __getstate__(self) -> dict[str, Any]:
        return {name: kept for name, kept in vars(self).items() if name != "found"}


def remembering(read: Callable[..., _Found]) -> Callable[..., _Found]:
    """For a reader that takes a term's name and a range. It reads a `Remembered` range only once."""

    @functools.wraps(read)
    def once(name: str, value: Any, *options: object) -> _Found:
        found: dict[object, _Found] = (
            vars(value).setdefault("found", {}) if isinstance(value, Remembered) else {}
        )
        if (key := (read, name, *options)) not in found:
            found[key] = read(name, value, *options)
        return found[key]

    return once


class FileRows(Remembered):
    """The rows of a file. Unlike a range's, their numbers are as shown: a cell that shows 5% is "5%"."""

    file = ""
    #: What the selectors after the file's name picked.
    picked: Sequence[str] = ()


class Number1904(float):
    """A number saved in a workbook whose dates count from 1904. Only its term can tell if it is a date."""

    __str__ = float.__repr__

    def __repr__(self) -> str:
        # A run that resumes knows its rows by their repr.
        return f"Number1904({self})"


def plain(cell: Any) -> Any:
    """A cell as None, a float, trimmed text, a date or a bool. An error cell becomes its text.

    A range of one cell is that cell. Anything else comes back as it is.
    """
    kind = type(cell)
    if kind is float:
        return cell if cell > -2e9 else _plain_number(cell)
    if cell is None or kind is bool or kind is dt.date or kind is Number1904:
        return cell
    if kind is dt.datetime and cell.tzinfo is None and not cell.microsecond:
        return cell if cell.hour or cell.minute or cell.second or cell.fold else cell.date()
    if isinstance(cell, str):
        return str(cell if cell.isascii() else cell.translate(_LOOKALIKES)).strip() or None
    if isinstance(cell, list | tuple):
        single = len(cell) == 1 and isinstance(cell[0], list | tuple) and len(cell[0]) == 1
        return plain(cell[0][0]) if single and not isinstance(cell[0][0], list | tuple) else cell
    if kind.__name__ in ("NaTType", "NAType"):
        return None
    if kind.__name__ == "Period":
        return str(cell)
    if isinstance(cell, dt.datetime):
        return _plain_moment(cell)
    if isinstance(cell, np.generic | np.ndarray):
        return _from_numpy(cell)
    if isinstance(cell, dt.timedelta):
        return f"{cell / dt.timedelta(days=1)!r}d"
    return _plain_number(cell) if isinstance(cell, numbers.Real | decimal.Decimal) else cell


def _plain_number(cell: Any) -> float | str | None:
    try:
        number = float(cell)
    except OverflowError:
        return math.inf if cell > 0 else -math.inf
    except ValueError:
        return math.nan
    if number == _MISSING_ARGUMENT:
        return None
    if 2000 <= number - _ERROR_BASE < 2100 and number.is_integer():
        return _ERRORS.get(int(number) - _ERROR_BASE, "#ERROR!")
    return number


def _plain_moment(moment: dt.datetime) -> dt.date:
    """The time on the clock, to the second, with no zone; at midnight, the date alone."""
    clock = dt.datetime(moment.year, moment.month, moment.day, moment.hour, moment.minute, moment.second)
    if moment.microsecond >= 500_000 and clock.year < dt.MAXYEAR:
        clock += dt.timedelta(seconds=1)
    return clock if clock.hour or clock.minute or clock.second else clock.date()


def _from_numpy(cell: np.generic | np.ndarray) -> Any:
    if cell.shape not in ((), (1, 1)):
        return cell
    if cell.dtype.kind in "mM":
        cell = cell.astype(f"{cell.dtype.kind}8[s]")
    item = cell.item()
    # Long doubles have no Python type, and stay as they are.
    return (
        _plain_number(item.real) if isinstance(item, np.generic) and cell.dtype.kind in "fc" else plain(item)
    )


def is_blank(cell: object) -> bool:
    """Whether a cell is empty, all spaces or an argument left out. NaN and error cells are not blank."""
    return plain(cell) is None


def is_error(cell: object) -> bool:
    """Of a plain cell."""
    return type(cell) is str and cell[0] == "#" and _ERROR_TEXT.match(cell) is not None


def check_not_error(name: str, cell: object) -> None:
    if is_error(cell):
        raise refusal(name, cell, "that cell holds an error; mend it first")


def is_range(value: object) -> bool:
    return not isinstance(value, _SCALARS) and isinstance(value, Iterable)


def read_range(name: str, value: Any) -> Rows:
    """The filled rows of a range, array, mapping, Series or DataFrame. A flat list is one row."""
    if not isinstance(value, Remembered):
        return _filled_rows(name, value)
    if value.rows is None:
        value.rows = _filled_rows(name, value)
    return value.rows


def _filled_rows(name: str, value: Any) -> Rows:
    table = as_table(name, value)
    try:
        # A cheap first pass, for the million empty rows of a whole column.
        rows_in_use = ((number, row) for number, row in enumerate(table, 1) if any(row) or 0 in row)
        filled = list(itertools.islice(rows_in_use, MOST_ROWS + 1))
    except (TypeError, ValueError):
        filled = list(enumerate(table[: MOST_ROWS + 1], 1))
    if len(filled) > MOST_ROWS or sum(len(row) for _, row in filled) > MOST_CELLS:
        raise _too_large(name)
    rows = [(number, list(map(plain, row))) for number, row in filled]
    return [(number, row) for number, row in rows if any(cell is not None for cell in row)]


def _too_large(name: str) -> SwingError:
    return SwingError(f"{name} is too large: give at most {MOST_ROWS:,} rows and {MOST_CELLS:,} cells.")


def as_table(name: str, value: Any) -> Sequence[Sequence[Any]]:
    """A range as rows, with its cells as they came."""
    size = getattr(value, "size", None) or (len(value) if hasattr(value, "__len__") else 0)
    if size > (_MOST_CELLS_SCANNED if isinstance(value, list | tuple) else MOST_CELLS):
        raise _too_large(name)
    if hasattr(value, "to_numpy"):
        return _from_pandas(value)
    if isinstance(value, Mapping):
        return [[key, *(cell if isinstance(cell, list | tuple) else [cell])] for key, cell in value.items()]
    if not isinstance(value, list | tuple):
        value = list(itertools.islice(value, MOST_CELLS + 1))
    kinds = set(map(type, value))
    if kinds <= {list, tuple}:
        return value
    if all(issubclass(kind, _SCALARS) or not issubclass(kind, Iterable) for kind in kinds):
        return [value] if len(value) <= MOST_ROWS else [[cell] for cell in value if cell is not None]
    if all(isinstance(row, Mapping) for row in value):
        headings = list({key: None for row in value for key in row})[:100]
        return [headings, *([row.get(key) for key in headings] for row in value)]
    return [list(row) if is_range(row) and getattr(row, "shape", None) != () else [row] for row in value]


def _from_pandas(data: Any) -> list[list[Any]]:
    """pandas marks a blank with NaN, and an index of anything but whole numbers is a column."""
    if not hasattr(data, "index"):
        return [[cell] for cell in data]
    indexed = data.index.dtype.kind not in "iu"
    frame = data.to_frame("value") if data.ndim == 1 else data
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    header = [heading if isinstance(heading, str) else None for heading in frame.columns]
    if indexed:
        header, rows = ["index", *header], [[key, *row] for key, row in zip(frame.index, rows, strict=True)]
    return rows if data.ndim == 1 else [header, *rows]


def cell_at(row: Sequence[Any], column: int) -> Any:
    return row[column] if column < len(row) else None


def is_title(row: Sequence[Any]) -> bool:
    """Whether only its first cell is filled."""
    return row[0] is not None and row.count(None) == len(row) - 1


def split_list(text: str, most: int) -> list[Any]:
    """The plain cells of text such as "1; 2; 3" or "[1, 2, 3]". The last holds all beyond the `most`."""
    separator = r"[;\n|]" if re.search(r"[;\n|]", text) else r"," if "," in text else r"\s+"
    return list(map(plain, re.split(separator, text.strip("[]"), maxsplit=most)))


def listed(cells: Iterable[object]) -> str:
    """For a message that names the choices."""
    shown = [show(cell) for cell in cells if cell is not None]
    return ", ".join(shown[:_MOST_LISTED]) + (" and more" if len(shown) > _MOST_LISTED else "")


def with_units(headings: Sequence[Any], units: Sequence[Any]) -> list[Any]:
    """A row of headings and the row of units under it, as one."""
    pairs = itertools.zip_longest(headings, units)
    return [f"{heading} ({unit})" if heading and unit else heading or unit for heading, unit in pairs]


def transposed(name: str, rows: Rows) -> Rows:
    width = max(len(row) for _, row in rows)
    if width * len(rows) > MOST_CELLS:
        raise _too_large(name)
    columns = [(column + 1, [cell_at(row, column) for _, row in rows]) for column in range(width)]
    return [(number, cells) for number, cells in columns if any(cell is not None for cell in cells)]
