"""Rows of `ratchets`: an inventory, and the most that can be injected and withdrawn at it."""

import re
from typing import Any, NamedTuple

from xlswing.core.errors import SwingError, refusal, show
from xlswing.terms.finder.columns import is_value
from xlswing.terms.scalars.cells import Rows, cell_at, is_range, is_title, read_range, transposed
from xlswing.terms.scalars.locale_inference import settled
from xlswing.terms.scalars.numerals import read_number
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


class RatchetTable(NamedTuple):
    """The headings and cells of the three columns, in their usual order, and the text above them."""

    headings: list[str]
    rows: Rows
    titles: list[str]

    @property
    def texts(self) -> list[str]:
        """All that may name a unit."""
        cells = (cell for _, row in self.rows for cell in row if type(cell) is str)
        return list(dict.fromkeys([*self.headings, *self.titles, *cells]))


def read_ratchets(
    name: str, value: Any, in_per_cent: bool = False
) -> tuple[tuple[tuple[float, ...], ...], bool]:
    """The rows, and whether their inventories are shares of the capacity."""
    headings, rows, _ = find_ratchets(name, value)
    if not rows:
        return (), False
    columns = [settled(f"a cell of {name}", [row[at] for _, row in rows]) for at in range(3)]
    for at, (heading, cells) in enumerate(zip(headings, columns, strict=True)):
        check_in_full(f"a heading of {name}", heading, heading)
        if at and (says_per_cent(heading) or any(map(is_share, cells))):
            raise SwingError(f"{name} gives {_COLUMNS[at]} in per cent: give the quantities themselves.")
    levels, *rates = (
        [read_number(f"{what} in {name} row {row[0]}", cell) for row, cell in zip(rows, cells, strict=True)]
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
    return tuple(zip(levels, *rates, strict=True)), in_per_cent


def find_ratchets(name: str, value: Any) -> RatchetTable:
    if not is_range(value):
        raise refusal(name, value, _ROWS)
    if hasattr(value, "reset_index") and _meaning(value.index.name) == 0:
        value = value.reset_index()
    rows = read_range(name, value)
    if len({_meaning(row[0]) for _, row in rows if _has_numbers(row)} - {None}) > 1:
        rows = transposed(name, [line for line in rows if _has_numbers(line[1])])
    body = [(number, row) for number, row in rows if _has_numbers(row)]
    above = [row for number, row in rows if not body or number < body[0][0]]
    titles = [row for row in above if is_title(row)]
    if not body:
        if stray := [cell for row in above for cell in row if cell and str(cell)[0].isdigit()]:
            raise refusal(f"a cell of {name}", stray[0], _ROWS)
        return RatchetTable([], [], [])
    width = max(len(row) for _, row in body)
    filled = [at for at in range(width) if _has_numbers([cell_at(row, at) for _, row in body])]
    if len(filled) < 3:
        raise SwingError(f"{name} has numbers in only {len(filled)} of its columns: {_ROWS}.")
    headers = [row for row in above if row not in titles]
    headings = {at: " ".join(str(cell_at(row, at) or "") for row in headers).strip() for at in filled}
    order = _in_order(name, headings)
    for number, row in rows:
        # A line of text among the rows may be a mistyped one, which must be refused and not passed over.
        if number > body[0][0] and not _has_numbers(row) and all(cell_at(row, at) for at in order):
            raise refusal(f"{name} row {number}", row, _ROWS)
    cells = [(number, [cell_at(row, at) for at in order]) for number, row in body]
    return RatchetTable([headings[at] for at in order], cells, [str(row[0]) for row in titles])


def _has_numbers(cells: list[Any]) -> bool:
    return any(map(is_value, cells))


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
    is_band = any(re.match(r"(up )?to\b", headings[at], re.IGNORECASE) for at in headings)
    if all(len(columns) == 1 for columns in found) and len({c[0] for c in found}) == 3 and not is_band:
        return [columns[0] for columns in found]
    if len(headings) == 3 and all(m in (None, at) for at, m in enumerate(meanings.values())) and not is_band:
        return list(headings)
    listed = show(list(headings.values())) if any(headings.values()) else f"{len(headings)} of numbers"
    raise SwingError(
        f"the columns of {name} are {listed}: {_ROWS}, under those headings. For bands of inventory, give "
        "the lower end of each, and ratchet_style step."
    )
