"""Rows of `ratchets`: perhaps a date, then an inventory or a band, and the most that can move at it."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from xlswing.contracts.ratchets import Band
from xlswing.core import limits
from xlswing.core.errors import SwingError, refusal, show
from xlswing.terms.finder.columns import is_calendar, is_value, number_in
from xlswing.terms.scalars.cells import Rows, cell_at, is_range, is_title, read_range, transposed
from xlswing.terms.scalars.dates import first_of, is_dated, read_when
from xlswing.terms.scalars.locale_inference import settled
from xlswing.terms.scalars.numerals import is_number, read_number
from xlswing.terms.scalars.words import LONGEST_WORD
from xlswing.terms.schema.units import check_in_full, is_share, says_per_cent

_COLUMNS = ("inventory", "max_injection", "max_withdrawal")
_ROWS = "give rows of inventory, max_injection and max_withdrawal"
#: The first that fits says which of `_COLUMNS` a heading is, so "Injection capacity" is no inventory.
_HEADINGS = (
    (0, r"state of charge|charge level"),
    (2, r"withdr|\bw/?d\b|\bwth|discharg|extract|deliverab|mdwq|ausspeich|^(max )?out\b"),
    (1, r"\binj|charg|mdiq|einspeich|^(max )?in\b(?! stor)"),
    (0, r"\binv|level|stock|\bfull|\bfill|stor|balance|volume|\bsoc\b|capacity|working gas|^from\b"),
)
_DATE_HEADING = re.compile(r"\b(?:dates?|datum|effective|valid|gültig|period|season|month|time)\b", re.I)
_UPPER_HEADING = re.compile(r"(?:up )?to\b", re.I)
_BAND = re.compile(r"(?:from )?(?P<low>\d[^-–—<>]*?) ?(?:[-–—]|to|bis) ?<? ?(?P<high>\d[^-–—]*)", re.I)
_FIRST_BAND = re.compile(r"(?:<=?|≤|below|under|up to) ?(?P<high>\d.*)", re.I)
_LAST_BAND = re.compile(r"(?:(?:>=?|≥|above|over) ?(?=\d)|(?=\d.*\+$))(?P<low>[^+]*?) ?\+?", re.I)
#: The upper end of a band such as "above 800".
_NO_END = 1e14


class RatchetTable(NamedTuple):
    """The headings and cells of the three columns, in their usual order, and the text above them."""

    headings: list[str]
    rows: Rows
    titles: list[str]
    #: For each row, if the table has them: its date, and the upper end of the band that its inventory begins.
    dates: Sequence[Any] = ()
    highs: Sequence[Any] = ()

    @property
    def texts(self) -> list[str]:
        """All that may name a unit."""
        rows = [self.highs, *(row for _, row in self.rows)]
        cells = (cell for row in rows for cell in row if type(cell) is str)
        return list(dict.fromkeys([*self.headings, *self.titles, *cells]))


def read_ratchets(
    name: str, value: Any, in_per_cent: bool = False
) -> tuple[tuple[tuple[Any, ...], ...], bool]:
    """The rows, and whether their inventories are shares of the capacity."""
    headings, rows, _, dates, highs = find_ratchets(name, value)
    if not rows:
        return (), False
    listed = [[row[at] for _, row in rows] for at in range(3)]
    listed[0] += highs
    columns = [settled(f"a cell of {name}", cells) for cells in listed]
    for at, (heading, cells) in enumerate(zip(headings, columns, strict=True)):
        check_in_full(f"a heading of {name}", heading, heading)
        if at and (says_per_cent(heading) or any(map(is_share, cells))):
            raise SwingError(f"{name} gives {_COLUMNS[at]} in per cent: give the quantities themselves.")
    levels, *rates = (
        [
            read_number(f"{what} in {name} row {row[0]}", cell)
            for row, cell in zip(2 * rows, cells, strict=False)
        ]
        for what, cells in zip(_COLUMNS, columns, strict=True)
    )
    bare = [level for level, cell in zip(levels, columns[0], strict=True) if not is_share(cell)]
    in_per_cent = in_per_cent or says_per_cent(headings[0])
    if len(bare) < len(levels) and any(bare):
        raise refusal(f"an inventory of {name}", max(bare), "other rows are in per cent; write all one way")
    if in_per_cent and max(bare, default=0) > 1:
        levels = [level / 100 for level in levels]
    in_per_cent = in_per_cent or len(bare) < len(levels)
    if in_per_cent and max(levels) > 1:
        raise refusal(f"an inventory of {name}", f"{100 * max(levels):g}%", "give at most 100% of capacity")
    places: list[Any] = levels
    if highs:
        places = [Band(*ends) for ends in zip(levels[: len(rows)], levels[len(rows) :], strict=True)]
    whens = [first_of(read_when(f"a date of {name}", cell)) for cell in settled(f"a date of {name}", dates)]
    return tuple(zip(*([whens] if whens else []), places, *rates, strict=True)), in_per_cent


def find_ratchets(name: str, value: Any) -> RatchetTable:
    if not is_range(value):
        raise refusal(name, value, _ROWS)
    if hasattr(value, "reset_index") and _meaning(value.index.name) == 0:
        value = value.reset_index()
    if type(value) is tuple and all(type(row) is tuple for row in value):
        # Rows that have been read already.
        value = [[str(cell) if isinstance(cell, Band) else cell for cell in row] for row in value]
    rows = read_range(name, value)
    if len({_meaning(row[0]) for _, row in rows if _has_numbers(row)} - {None}) > 1:
        rows = transposed(
            name, [line for line in rows if _has_numbers(line[1]) or any(map(is_dated, line[1][1:]))]
        )
    body = [(number, row) for number, row in rows if _has_numbers(row)]
    above = [row for number, row in rows if not body or number < body[0][0]]
    titles = [row for row in above if is_title(row)]
    if not body:
        if stray := [cell for row in above for cell in row if cell and str(cell)[0].isdigit()]:
            raise refusal(f"a cell of {name}", stray[0], _ROWS)
        return RatchetTable([], [], [])
    width = max(len(row) for _, row in body)
    filled = [at for at in range(width) if _has_numbers([cell_at(row, at) for _, row in body])]
    headers = [row for row in above if row not in titles]
    texts = [" ".join(str(cell_at(row, at) or "") for row in headers).strip() for at in range(width)]
    columns = [[cell_at(row, at) for _, row in body] for at in range(width)]
    dated = _date_column(name, texts, columns, filled)
    headings = {at: texts[at] for at in filled if at != dated}
    if len(headings) < 3:
        raise SwingError(f"{name} has numbers in only {len(headings)} of its columns: {_ROWS}.")
    highs: Sequence[Any] = ()
    if (upper := _upper_column(headings, columns)) is not None:
        highs, upper_heading = columns[upper], headings.pop(upper)
        lower = next(at for at in headings if _meaning(headings[at]) in (None, 0))
        if says_per_cent(upper_heading) and not says_per_cent(headings[lower]):
            headings[lower] += " %"
    order = _in_order(name, headings)
    if not highs and any(bands := list(map(_band, columns[order[0]]))):
        for (number, row), band in zip(body, bands, strict=True):
            if band is None:
                remedy = "other rows are bands; write this one so too, such as 20-40%, in a cell of text"
                raise refusal(f"inventory in {name} row {number}", cell_at(row, order[0]), remedy)
        columns[order[0]], highs = map(list, zip(*filter(None, bands), strict=True))
    for number, row in rows:
        # A line of text among the rows may be a mistyped one, which must be refused and not passed over.
        if number > body[0][0] and not _has_numbers(row) and all(cell_at(row, at) for at in order):
            raise refusal(f"{name} row {number}", row, _ROWS)
    cells = [(number, [columns[at][index] for at in order]) for index, (number, _) in enumerate(body)]
    dates = () if dated is None else _dates(name, rows, dated)
    return RatchetTable([headings[at] for at in order], cells, [str(row[0]) for row in titles], dates, highs)


def _band(cell: object) -> tuple[Any, Any] | None:
    """The cells of its two ends."""
    if type(cell) is not str or len(cell) > LONGEST_WORD or is_number(cell):
        return None
    if not (match := _BAND.fullmatch(cell) or _FIRST_BAND.fullmatch(cell) or _LAST_BAND.fullmatch(cell)):
        return None
    low, high = match.groupdict().get("low", "0").strip(), match.groupdict().get("high")
    if high is None:
        high = "100%" if is_share(low) else _NO_END
    if is_share(high) and not is_share(low):
        low += "%"
    return (low, high) if is_number(low) and is_number(high) else None


def _date_column(name: str, headings: list[str], columns: list[list[Any]], filled: list[int]) -> int | None:
    """Dates may come as serial numbers or as years, and then only a heading or their place tells them."""
    found = [
        at
        for at, cells in enumerate(columns)
        if any(is_dated(cell) and not _band(cell) for cell in cells) and _meaning(headings[at]) not in (1, 2)
    ]
    if len(found) > 1:
        raise SwingError(
            f"{name} has several columns of dates: give only the date from which each row holds."
        )
    headed = [at for at, heading in enumerate(headings) if _DATE_HEADING.search(heading)]
    headed = [at for at in headed if _meaning(headings[at]) not in (1, 2) and any(columns[at])]
    if found or (headed and len({*filled, *headed}) > 3):
        return (found or headed)[0]
    if len(filled) < 4 or headings[filled[0]].lower() not in ("", "from", "start"):
        return None
    first, second = ([cell for cell in columns[at] if cell is not None] for at in filled[:2])
    are_years = all(abs(number_in(cell)) <= limits.YEARS for cell in first) and not any(map(is_share, first))
    if all(map(is_calendar, first)) or (are_years and (len(filled) > 4 or not _are_bands(first, second))):
        return filled[0]
    return None


def _are_bands(lows: list[Any], highs: list[Any]) -> bool:
    pairs = zip(map(number_in, lows), map(number_in, highs), strict=False)
    return len(lows) == len(highs) and all(low < high for low, high in pairs)


def _upper_column(headings: dict[int, str], columns: list[list[Any]]) -> int | None:
    """Of bands whose ends have a column each."""
    levels = [at for at, heading in headings.items() if _meaning(heading) in (None, 0)]
    if len(headings) != 4 or len(levels) < 2:
        return None
    lows, highs = (columns[at] for at in levels[:2])
    is_named = _UPPER_HEADING.match(headings[levels[1]])
    return levels[1] if is_named or _are_bands(lows, highs) else None


def _dates(name: str, rows: Rows, column: int) -> list[Any]:
    """A date also serves the rows below it that have none."""
    found, latest = [], None
    for number, row in rows:
        cell = cell_at(row, column)
        if not _has_numbers(row):
            latest = cell if is_dated(cell) else latest
        elif (latest := latest if cell is None else cell) is None:
            raise refusal(f"the date in {name} row {number}", None, "give the date from which it holds")
        else:
            found.append(latest)
    return found


def _has_numbers(cells: list[Any]) -> bool:
    return any(is_value(cell) or _band(cell) for cell in cells)


def _meaning(heading: object) -> int | None:
    if type(heading) is not str:
        return None
    words = re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", heading[:LONGEST_WORD]).lower()
    return next((meaning for meaning, pattern in _HEADINGS if re.search(pattern, words)), None)


def _in_order(name: str, headings: dict[int, str]) -> list[int]:
    """By their headings, or else as they come."""
    meanings = {at: _meaning(heading) for at, heading in headings.items()}
    found = [[at for at in meanings if meanings[at] == meaning] for meaning in range(3)]
    unknown = [at for at in meanings if meanings[at] is None]
    if len(headings) == 3 and len(unknown) == 1:
        found = [columns or unknown for columns in found]
    is_band = any(map(_UPPER_HEADING.match, headings.values()))
    if all(len(columns) == 1 for columns in found) and len({c[0] for c in found}) == 3 and not is_band:
        return [columns[0] for columns in found]
    if len(headings) == 3 and all(m in (None, at) for at, m in enumerate(meanings.values())) and not is_band:
        return list(headings)
    listed = show(list(headings.values())) if any(headings.values()) else f"{len(headings)} of numbers"
    raise SwingError(
        f"the columns of {name} are {listed}: {_ROWS}, under those headings. For bands of inventory, give "
        "both ends of each, such as 0-20%."
    )
