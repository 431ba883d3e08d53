"""Tables and numbers as text for a console, or as JSON."""

import datetime as dt
import itertools
import json
import math
import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from xlswing.core.errors import show

WIDTH = 100
_MOMENTS = ("month", "date", "time")


def number(value: float, digits: int = 7) -> str:
    """With thousands separated, and large amounts in full, where `g` would give an exponent."""
    return f"{value:,.0f}" if 10**digits <= abs(value) + 0.5 < 1e15 else f"{value + 0.0:,.{digits}g}"


def print_table(rows: Sequence[Sequence[Any]]) -> None:
    """Columns of numbers are set flush right."""
    is_dated = bool(rows) and any(heading in _MOMENTS for heading in rows[0])
    by_column = [_texts(column, is_dated) for column in itertools.zip_longest(*rows)]
    texts = list(zip(*by_column, strict=True))
    columns = range(max(map(len, rows), default=0))
    widths = [max(len(row[at]) for row in texts if at < len(row)) for at in columns]
    right = [_is_numeric([row[at] for row in rows if at < len(row)]) for at in columns]
    for row in texts:
        cells = (
            text.rjust(widths[at]) if right[at] else text.ljust(widths[at]) for at, text in enumerate(row)
        )
        print("  ".join(cells).rstrip())


def _is_numeric(column: Sequence[Any]) -> bool:
    """A heading and short words such as "never" may stand among the numbers."""
    wordy = any(isinstance(cell, str) and len(cell) > 6 for cell in column[1:])
    return not wordy and any(isinstance(cell, int | float) for cell in column)


def _texts(column: Sequence[Any], is_dated: bool) -> list[str]:
    """In a table by date or month a column is of one kind, so its amounts have the same decimals."""
    heading = column[0] if is_dated and isinstance(column[0], str) else ""
    largest = max(
        (abs(cell) for cell in column if isinstance(cell, float) and math.isfinite(cell)), default=0
    )
    decimals = 0 if largest >= 1e4 else 2 if largest >= 100 else 4

    def text(cell: Any) -> str:
        if isinstance(cell, dt.date):
            return f"{cell:%b-%y}" if heading.endswith("month") else show(cell)
        if isinstance(cell, float):
            is_amount = is_dated and 1 <= largest < 1e15 and heading not in _MOMENTS
            return f"{round(cell, decimals) + 0.0:,.{decimals}f}" if is_amount else number(cell)
        return "" if cell is None else f"{cell:,}" if type(cell) is int else str(cell)

    return list(map(text, column))


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print("\n" + textwrap.fill(note, WIDTH, break_on_hyphens=False))


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def print_outside(files: Iterable[str]) -> None:
    for file in files:
        print(f"Read from outside the table's folder: {file}", file=sys.stderr)


def print_json(value: Any) -> None:
    print(json.dumps(_portable(value), indent=2, allow_nan=False))


def _portable(value: Any) -> Any:
    """JSON has no dates and no infinity."""
    if isinstance(value, dict):
        return {name: _portable(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_portable(item) for item in value]
    if isinstance(value, dt.date):
        return show(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value
