"""One column of a table, chosen by the start of its heading, as in prices.csv#RRP."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from xlswing.core.errors import SwingError, show
from xlswing.terms.scalars.cells import cell_at, is_error
from xlswing.terms.scalars.dates import is_dated
from xlswing.terms.scalars.numerals import is_number
from xlswing.terms.scalars.stamps import Heading, find_interval, find_stamp
from xlswing.terms.scalars.words import spelling

_ROWS_ABOVE, _MOST_LISTED = 60, 30


def several_columns(name: str, headings: Sequence[object]) -> SwingError:
    """The refusal of a table in which no heading marks the prices."""
    start = f"{name} has {len(headings)} columns of numbers"
    if None in headings:
        return SwingError(
            f"{start}: keep one, or head the right one Price. "
            "In a file, put a number with a decimal comma in quotes."
        )
    option = ', or give the option "column"' if name == "history" else ""
    return SwingError(
        f"{start} ({_listed(headings)}): keep one, head the right one Price, or put the start of its heading "
        f"after the file's name, as in prices.csv#HEADING{option}."
    )


def _listed(headings: Iterable[object]) -> str:
    shown = [show(heading) for heading in headings if heading is not None]
    return ", ".join(shown[:_MOST_LISTED]) + " and more" * (len(shown) > _MOST_LISTED)


def with_column_chosen(
    name: str, rows: Sequence[list[Any]], wanted: object, alone: bool = False
) -> list[list[Any]]:
    """The table with the chosen column last, and no other numbers but times. `alone` keeps nothing else."""
    top, chosen = _find(name, rows, _text(wanted))
    header, body = rows[top], rows[top + 1 :]
    if alone:
        return [[cell_at(row, chosen)] for row in body]
    sample = [*body[:_ROWS_ABOVE], *body[-_ROWS_ABOVE:]]
    dated = any(_is_time(cell) for row in sample for cell in row[:_ROWS_ABOVE])

    def is_kept(at: int) -> bool:
        if Heading.of(cell_at(header, at)).is_time or (at == 0 and not dated):
            return True
        cells = [cell_at(row, at) for row in body]
        return any(map(_is_time, cells[:_ROWS_ABOVE])) or not any(is_number(c) or is_error(c) for c in cells)

    kept = [at for at in range(len(header)) if at != chosen and is_kept(at)]
    titles = [row if len(list(filter(None, row))) == 1 else [None] for row in rows[:top]]
    return [*titles, *([cell_at(row, at) for at in (*kept, chosen)] for row in rows[top:])]


def _is_time(cell: object) -> bool:
    return bool(find_stamp(cell) or find_interval(cell))


def _text(cell: object) -> str:
    return f"{cell:g}" if isinstance(cell, float) else "" if cell is None else str(cell)


def _find(name: str, rows: Sequence[list[Any]], wanted: str) -> tuple[int, int]:
    """The row and column of the heading. One that is given whole beats those that only start alike."""
    above = _rows_above_data(rows)
    cells = [(top, at, _text(c)) for top in above for at, c in enumerate(rows[top]) if c is not None]
    letters = spelling(wanted)
    for fits in (
        lambda text: text.casefold() == wanted.casefold(),
        lambda text: letters in (spelling(text), spelling(re.split(r"[(\[]", text)[0])),
        lambda text: spelling(text).startswith(letters),
    ):
        found = {at: (top, text) for top, at, text in cells if letters and fits(text)}
        if len(found) == 1:
            [(at, (top, _))] = found.items()
            return top, at
        if found:
            alike = _listed(text for _, text in found.values())
            raise SwingError(
                f"{name} has several columns that start with {show(wanted)}: choose from {alike}."
            )
    remedy = f"choose from {_listed(text for _, _, text in cells)}" if cells else "give it a row of headings"
    raise SwingError(f"{name} has no column whose heading starts with {show(wanted)}: {remedy}.")


def _rows_above_data(rows: Sequence[list[Any]]) -> list[int]:
    """The widest rows before the first that holds values. Narrower ones are titles."""
    widths: dict[int, int] = {}
    for top, row in enumerate(rows[:_ROWS_ABOVE]):
        filled = [cell for cell in row if cell is not None]
        values = sum(is_number(cell) or is_dated(cell) for cell in filled)
        # A heading may be a number or a month, but not the first one.
        is_data = values and (len(filled) <= max(widths.values(), default=0) or _is_time(filled[0]))
        if is_data and (len(filled) > 1 or not widths) and max(widths.values(), default=0) > 1:
            break
        if not values or not (is_number(filled[0]) or _is_time(filled[0])):
            widths[top] = len(filled)
    return [
        top
        for top, width in widths.items()
        if width >= max(max(widths.values()) - 1, min(2, max(widths.values())))
    ]
