"""The instructions that a button's macro carries out."""

import datetime as dt
import math
from typing import Any, NamedTuple

from xlswing.core.clock import as_datetime
from xlswing.excel.formulas.tables import Table, clipped
from xlswing.terms.scalars.dates import EPOCH


class Step(NamedTuple):
    """`row` and `column` count from 1 within the defined name.

    | verb | the macro |
    |---|---|
    | put, missing | puts `value`, or #N/A, in the cell |
    | clear | clears the column below its heading |
    | height | makes the cell's row `value` points tall |
    | table | clears the name's cells, and writes the rows in `value` from its corner |
    | bars | does the same, and hides the columns left over, so that a chart leaves them out |
    | progress, tell | shows `value` in the status bar, or in a dialog |
    | done | ends |
    """

    verb: str
    name: str = ""
    row: int = 1
    column: int = 1
    value: Any = ""


def cell(name: str, value: float | str | None, row: int = 1, column: int = 1) -> Step:
    return Step("missing", name, row, column) if value is None else Step("put", name, row, column, value)


def table(name: str, rows: Table, verb: str = "table") -> Step:
    width = max(map(len, rows), default=0)
    filled = [[*map(_plain, row), *[""] * (width - len(row))] for row in rows]
    return Step(verb, name, value=filled if width else [[""]])


def progress(doing: str) -> Step:
    return Step("progress", value=f"xlswing: {doing}. Esc stops.")


def serial(moment: dt.date) -> float:
    """A date as the workbook that asks holds it."""
    return (as_datetime(moment) - EPOCH.get()) / dt.timedelta(days=1)


def _plain(value: Any) -> float | str:
    if isinstance(value, dt.date):
        return serial(value)
    if value is None or isinstance(value, str):
        return clipped(value or "")
    return float(value) if math.isfinite(value) else ""
