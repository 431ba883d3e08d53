"""Fits array formulas to their tables, since Calc neither spills nor tells a function where it is called.

A function cannot change cells, so this runs once calculation has paused. It knows a formula's table by the
part of it that the cells show.
"""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

#: The flags of numbers, dates, text and formulas in com.sun.star.sheet.CellFlags.
CONTENTS = 1 | 2 | 4 | 16
_QUOTED = re.compile(r""""[^"]*"|'[^']*'""")
_OPENING = re.compile(r"[{=+\s]*(?:ORG\.XLSWING\.FORMULAS\.)?(\w+)\(", re.IGNORECASE)
_PASS_TABLES_ON = ("IFERROR", "IFNA", "TRANSPOSE")


class Call(NamedTuple):
    name: str
    arguments: Any
    table: Sequence[Sequence[Any]]

    @property
    def size(self) -> tuple[int, int]:
        return len(self.table), len(self.table[0])


def formula_cells(document: Any, pattern: str) -> Iterator[tuple[Any, Any]]:
    """Each formula that matches, as its first cell and all of its cells.

    The search sees formulas in the user's language, so `pattern` must not name a function of Calc's own.
    A cell's `Formula` is always in English.
    """
    for sheet in document.Sheets:
        search = sheet.createSearchDescriptor()
        search.SearchString, search.SearchRegularExpression = pattern, True
        found = sheet.findAll(search)
        seen: set[tuple[int, int]] = set()
        for area in found.RangeAddresses if found else ():
            for place in _places(area):
                if place not in seen:
                    block = sheet.createCursorByRange(sheet.getCellByPosition(*place))
                    block.collapseToCurrentArray()
                    seen.update(_places(block.RangeAddress))
                    yield block.getCellByPosition(0, 0), block


def _places(area: Any) -> Iterator[tuple[int, int]]:
    columns = range(area.StartColumn, area.EndColumn + 1)
    return ((column, row) for row in range(area.StartRow, area.EndRow + 1) for column in columns)


def without_text(formula: str) -> str:
    """Quoted text and sheet names are blanked, and everything keeps its position."""
    return _QUOTED.sub(lambda quoted: "_" * len(quoted[0]), formula)


def _whole_call(text: str) -> tuple[str, str] | None:
    """The function's name and its first argument, if the text is one call and nothing more."""
    opening = _OPENING.match(text)
    if not opening:
        return None
    depth, rest, first = 1, text[opening.end() :].rstrip("} "), None
    for position, letter in enumerate(rest):
        depth += (letter == "(") - (letter == ")")
        if first is None and (not depth or (depth == 1 and letter == ";")):
            first = rest[:position]
        if not depth:
            return (opening[1].upper(), first or "") if position == len(rest) - 1 else None
    return None


def _table_shown(formula: str) -> tuple[str, bool]:
    """The function whose result reaches the sheet whole, if any, and whether it is transposed on the way."""
    name, sideways, call = "", False, _whole_call(without_text(formula))
    while call:
        name, first = call
        if name not in _PASS_TABLES_ON:
            break
        sideways ^= name == "TRANSPOSE"
        call = _whole_call(first)
    return name, sideways


def _shows(shown: Sequence[Sequence[Any]], call: Call) -> bool:
    height, width = min(len(shown), call.size[0]), min(len(shown[0]), call.size[1])
    return all(tuple(shown[row][:width]) == tuple(call.table[row][:width]) for row in range(height))


def fit_tables(document: Any, calls: Sequence[Call], cut_to: Callable[..., Any]) -> None:
    """Within `cut_to(call, size)`, a table that has no room comes back cut, and saying so."""
    names = "|".join({call.name for call in calls})
    for corner, block in list(formula_cells(document, rf"^\{{?=[\s+]*([\w.]+\(\s*)*({names})\(")):
        (name, sideways), shown = _table_shown(corner.Formula), block.DataArray
        size, order = (len(shown), len(shown[0])), -1 if sideways else 1
        # The office's own Python may be too old for zip's `strict`.
        upright = [[row[at] for row in shown] for at in range(size[1])] if sideways else shown
        matches = [call for call in calls if call.name == name and _shows(upright, call)]
        if not matches:
            continue
        # Where the part shown could be of several tables, the next round sees more and settles it.
        call = max(matches, key=lambda call: call.size)
        if call.size[::order] == size:
            continue
        with as_part_of_the_last_edit(document):
            room = _room(block, call.size[::order])
            if room is not None:
                _enter(corner, block, room)
            else:
                with cut_to(call, (*size, sideways)):
                    _enter(corner, block, block)


def link_arrays(document: Any) -> None:
    """Makes the cells and charts that read an array formula follow it, in a workbook just opened.

    Calc loads Excel's arrays as waiting to be calculated, but the cells that read them as up to date. A cell
    that is waiting passes no change on, so those would keep their saved values after an edit.
    """
    if document.URL.lower().endswith(".ods") or not any(formula_cells(document, r"SWING_\w+\(")):
        return
    arrays = list(formula_cells(document, r"^\{="))
    # First, while nothing that reads them waits: Calc draws charts during a slow macro, and would find a
    # circular reference in a cell that is being calculated.
    for corner, _ in arrays:
        corner.getValue()
    with as_part_of_the_last_edit(document):
        for corner, block in arrays:
            if not document.isReadonly() and not block.Spreadsheet.isProtected():
                # It may already differ from what was saved, as with TODAY() among its terms.
                _enter(corner, block, block)


def _room(block: Any, size: Sequence[int]) -> Any:
    """The cells that a table of this size would fill, or None if some are taken."""
    sheet, old = block.Spreadsheet, block.RangeAddress
    right, bottom = old.StartColumn + size[1] - 1, old.StartRow + size[0] - 1
    if right >= sheet.Columns.Count or bottom >= sheet.Rows.Count:
        return None
    room = sheet.getCellRangeByPosition(old.StartColumn, old.StartRow, right, bottom)
    taken = room.queryContentCells(CONTENTS).RangeAddresses
    is_free = all(area.EndColumn <= old.EndColumn and area.EndRow <= old.EndRow for area in taken)
    return room if is_free and not room.getIsMerged() else None


def _enter(corner: Any, old: Any, new: Any) -> None:
    """As tokens, since text would turn a call of the workbook's macro into one that Excel does not know."""
    tokens, sheet = corner.getTokens(), old.Spreadsheet
    if sheet.isProtected():
        raise PermissionError(f"{old.AbsoluteName} cannot be fitted to its table: unprotect the sheet")
    old.clearContents(CONTENTS)
    new.setArrayTokens(tokens)
    # Reading it calculates it.
    new.getCellByPosition(0, 0).getValue()


@contextlib.contextmanager
def as_part_of_the_last_edit(document: Any) -> Iterator[None]:
    """One Undo takes back the edit and this together, and a document that was saved stays so."""
    undo, was_modified = document.UndoManager, document.isModified()
    has_edit = undo.isUndoPossible()
    (undo.enterHiddenUndoContext if has_edit else undo.lock)()
    try:
        yield
    finally:
        (undo.leaveUndoContext if has_edit else undo.unlock)()
        if not was_modified:
            document.setModified(False)
