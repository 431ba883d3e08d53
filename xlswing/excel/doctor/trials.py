"""What `xlswing doctor --live` tries in an open template, and what Python says should come of it."""

import datetime as dt
import functools
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from openpyxl.utils import get_column_letter

from xlswing.excel import macro, names
from xlswing.excel.desk.headline import headline
from xlswing.excel.formulas import FORMULAS
from xlswing.excel.inputs.placed import Placed
from xlswing.excel.reading import SavedWorkbook

_MOST_ROWS = 100
#: A live cell gives up while Python is still loading its solvers.
_TRIES, _PAUSE_SECONDS = 30, 1.0
#: One month of the gas deal, so that its price is live on a slow machine too.
_ONE_MONTH = {"min_total": 60_000.0, "max_total": 120_000.0, "maturity": dt.datetime(2027, 10, 31)}


class OpenBook(Protocol):
    """A place is a sheet and an address. A blank cell reads as None or as no text."""

    def rows(self, place: str, most_rows: int) -> list[list[Any]]: ...
    def __setitem__(self, place: str, value: Any) -> None: ...
    def run_macro(self, macro: str) -> Any: ...


class Trial(NamedTuple):
    claim: str
    shown: Any
    expected: Any


class Bench:
    """It keeps Python's own copy of the inputs, so that no expected value comes from the spreadsheet."""

    def __init__(self, book: OpenBook, template: Path) -> None:
        self._book, self._saved = book, SavedWorkbook(template)
        self._saved.deal_sheet = "Gas"
        self._table = functools.cache(self._saved.table)

    def trials(self) -> Iterator[Trial]:
        yield Trial("macros run and reach Python", self.shown(names.READY), "OK")

        put = self._saved.table(names.DEAL_TERMS, "Pricer").part(3)
        del put[-1]  # The note under the terms.
        free = _address(put, 0, -1)
        self._book[free] = f"=SWING_PRICE({_address(put, 0, 0, len(put), 2).partition('!')[2]})"
        price = FORMULAS["SWING_PRICE"].function(put)
        yield Trial("a formula gives its price", self._book.rows(free, 1)[0][0], price)

        self._type_in(max_daily=-1.0)
        shown = [str(self.shown(names.DEAL_PRICE)).startswith("#"), self.shown(names.DEAL_STATUS)]
        yield Trial(
            "a bad term gives an error and its reason", shown, [True, headline(self._table)[0].status]
        )

        self._type_in(**_ONE_MONTH, max_daily=5000.0)
        yield Trial(
            "the price follows the terms", self.shown(names.DEAL_PRICE), headline(self._table)[0].price
        )
        yield Trial("the tables are marked stale", str(self.shown(names.DEAL + names.STATE))[:5], "Stale")

        yield self._pressed("Calculate fills in the tables", "CalculateDeal", names.DEAL, names.DEAL_MONTHS)
        results = names.SCENARIO + names.RESULTS
        yield self._pressed("Run fills in the scenarios", "RunScenarios", names.SCENARIO, results)

    def shown(self, name: str) -> Any:
        return self._rows(name, 1)[0][0]

    def _rows(self, name: str, most_rows: int) -> list[list[Any]]:
        sheet, (left, top, right, _) = self._saved.locate(name)
        corner = Placed.at([], sheet, top, left)
        return self._book.rows(_address(corner, 0, 0, most_rows, right - left + 1), most_rows)

    def _type_in(self, **terms: Any) -> None:
        cells, place, value = self._table(names.DEAL_TERMS), "", None
        for term, value in terms.items():
            row = [name for name, _ in cells].index(term)
            cells[row], place = [term, value], _address(cells, row, 1)
            self._book[place] = value
        for _ in range(_TRIES):
            if not str(self.shown(names.DEAL_STATUS)).startswith("Stale"):
                return
            time.sleep(_PAUSE_SECONDS)
            self._book[place] = value

    def _pressed(self, claim: str, sub: str, button: str, name: str) -> Trial:
        """A table's first column is left out: its dates come as numbers from one host and not the other."""
        self._book.run_macro(f"Scenarios.{sub}")
        expected = {}
        for step in (step for steps in macro.BUTTONS[button].does(self._table) for step in steps):
            if (step.verb, step.name) == ("put", name):
                expected[step.row - 1, step.column - 1] = step.value
            elif (step.verb, step.name) == ("table", name):
                expected |= {
                    (i, j): cell
                    for i, row in enumerate(step.value)
                    for j, cell in enumerate(row)
                    if j and cell != ""
                }
        rows = self._rows(name, _MOST_ROWS)
        return Trial(claim, [rows[row][column] for row, column in expected], list(expected.values()))


def _address(cells: Placed, row: int, column: int, height: int = 1, width: int = 1) -> str:
    top, left = cells.top + row, cells.left + column
    corners = f"{get_column_letter(left)}{top}", f"{get_column_letter(left + width - 1)}{top + height - 1}"
    return f"{cells.sheet}!{':'.join(corners)}"
