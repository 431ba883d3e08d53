"""The formula for the change between two valuations."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from xlswing.batch.explain.book import Book, blamed, explain_change
from xlswing.batch.explain.deal import OutOfTime
from xlswing.batch.rows import read_heading
from xlswing.batch.tables import table_of
from xlswing.core.errors import SwingError, refusal
from xlswing.core.limits import MOST_SECONDS
from xlswing.excel.formulas.memory import shared
from xlswing.excel.formulas.tables import Table, clipped
from xlswing.excel.inputs import missing_name, numbered_rows
from xlswing.excel.names import CURVES, MARKETS, PORTFOLIO
from xlswing.terms import Deal, collect, is_blank, read_deal
from xlswing.terms.market import is_market_file
from xlswing.terms.scalars.cells import is_range, plain

_MOST_WARNINGS = 5


def explain(*arguments: Any) -> Table:
    if len(arguments) < 2 or not all(
        is_range(plain(cells)) or isinstance(cells, dict) for cells in arguments[:2]
    ):
        raise SwingError(
            "SWING_EXPLAIN needs two tables, the terms before and after, then any that they share."
        )
    common, curves = list(arguments[2:]), []
    for at, cell in enumerate(map(plain, common[:-1])):
        if isinstance(cell, str) and cell.lower() == "curves":
            curves = common[at + 1]
            del common[at : at + 2]
            break
    sides = []
    for name, cells in zip(("before", "after"), arguments, strict=False):
        with blamed(name):
            sides.append(_book(cells, curves, common) if _is_book(cells) else read_deal(*common, cells))
    found = explain_change(sides[0], sides[1], analyse=_Timed())
    warnings = [["warning", clipped(text)] for text in found.warnings[:_MOST_WARNINGS]]
    currency = [["currency", found.currency]] if found.currency else []
    return [*map(list, found.rows()), *warnings, *currency]


def _is_book(cells: Any) -> bool:
    """Whether its first row is all headings of a table of deals."""
    top = cells[0] if isinstance(cells, list | tuple) and isinstance(cells[0], list | tuple) else ()
    headings = [cell for cell in top if not is_blank(cell)]
    try:
        return len(headings) > 1 and all(isinstance(cell, str) and read_heading(cell) for cell in headings)
    except SwingError:
        return False


def _book(cells: Any, curves: Any, common: list[Any]) -> Book:
    def table(name: str) -> Any:
        if name == MARKETS:
            raise missing_name(name)
        return curves if name == CURVES else cells

    deals = list(numbered_rows(table, PORTFOLIO).values())
    for heading, cell in (pair for deal in deals for pair in deal.items()):
        if is_market_file(cell) and read_heading(heading).term:
            raise refusal(heading, cell, 'a formula reads no files; name a block of the range after "curves"')
    return Book(table_of(deals, Path()), collect(*common))


class _Timed:
    """Starts no solve that would end past a cell's time. Those done are cached, for another try."""

    def __init__(self) -> None:
        self._began, self._last = time.monotonic(), 0.0

    def __call__(self, analysis: Callable[..., Any], deal: Deal) -> Any:
        now = time.monotonic()
        if now - self._began + self._last > MOST_SECONDS:
            raise OutOfTime(
                "this would take minutes: give a larger tolerance or fewer deals, or use xlswing explain."
            )
        found = shared(analysis, deal)
        self._last = time.monotonic() - now
        return found
