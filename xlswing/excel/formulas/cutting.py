"""Tables in a range of fixed size, as in Excel 2019 and LibreOffice, where the rest would go unseen."""

import itertools
from typing import Any

from xlswing.excel.formulas.tables import Table

CUT = "CUT: "


def cut_to_fit(result: Any, rows: int, columns: int, sideways: bool = False) -> Any:
    """What a range of this size shows. A table that is too large ends in a row or column that says so.

    Call it only for a formula whose table goes straight to the sheet. A single cell is too small for
    any table, but INDEX or VLOOKUP in that cell needs all of it. `sideways` is for a table that
    passes through TRANSPOSE on its way.
    """
    if not isinstance(result, list) or rows < 1 or columns < 1:
        return result
    if sideways:
        return _transposed(cut_to_fit(_transposed(result), rows, columns))
    height, width = len(result), max(map(len, result), default=0)
    if height <= rows and width <= columns:
        return result
    # Short, because a cell's text is hidden where the next cell begins.
    needed_rows, needed_columns = f"needs {height} rows", f"needs {width} columns"
    shown: Table = [[*row, *[""] * (width - len(row))][:columns] for row in result[:rows]]
    if width > columns:
        for row in shown:
            row[-1] = ""
        shown[0][-1] = f"{CUT}{needed_columns}"
    if height > rows:
        shown[-1] = [f"{CUT}{needed_rows}", *[""] * (len(shown[-1]) - 1)]
    if height > rows and width > columns and 1 in (rows, columns):
        shown[-1][0] = f"{CUT}{needed_rows}, {needed_columns}"
    return shown


def _transposed(table: Table) -> Table:
    return [list(column) for column in itertools.zip_longest(*table, fillvalue="")]
