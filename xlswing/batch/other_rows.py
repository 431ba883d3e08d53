"""The rows of a table of deals or scenarios that are neither: units and totals."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from xlswing.batch.rows import NAME_HEADINGS, read_heading
from xlswing.core.errors import SwingError, show
from xlswing.terms.files.unit_rows import (
    heading_with,
    is_unit,
    is_word_of_term,
    may_be_unit,
    names_unit_row,
    says_no_unit,
)
from xlswing.terms.scalars.cells import plain
from xlswing.terms.scalars.numerals import read_number
from xlswing.terms.scalars.words import is_summary, is_total, mentions_total, spelling
from xlswing.terms.schema.names import find_name
from xlswing.terms.vocabulary import LABEL_TERMS, MARKET, TERMS

Cells = Sequence[Any]


class Sorted(NamedTuple):
    """`headings` carry the units of a row of units. `kept` and `totals` are positions among the rows."""

    headings: list[str]
    kept: list[int]
    totals: list[int]


def sort_rows(headings: Sequence[str], rows: Sequence[Cells], index: Sequence[Any] = ()) -> Sorted:
    """`index` is a DataFrame's, whose labels name the rows too."""
    terms = [at for at, heading in enumerate(headings) if not is_label(heading)]
    labels = [at for at in range(len(headings)) if at not in terms]
    naming = [at for at in labels if spelling(headings[at]) in NAME_HEADINGS]
    headings = list(headings)
    kept: list[int] = []
    suspects: dict[int, str] = {}
    for position, row in enumerate(rows):
        outer = plain(index[position]) if len(index) else None
        if _is_unit_row(row, terms, labels, outer):
            _apply_units(headings, {at: plain(row[at]) for at in terms}, is_late=bool(kept))
            continue
        if not kept:
            _check_not_mostly_units([plain(row[at]) for at in terms])
        kept.append(position)
        first = next((cell for cell in map(plain, row) if cell is not None), None)
        own = (plain(row[at]) for at in naming)
        if names := [name for name in (outer, first, *own) if is_summary(name) or mentions_total(name)]:
            suspects[position] = str(names[0])
    deals = [position for position in kept if position not in suspects]
    table = _Deals(rows, deals, terms, headings)
    totals = [position for position, name in suspects.items() if table.is_summed_in(position, name)]
    return Sorted(headings, sorted(set(kept).difference(totals)), totals)


def is_label(heading: str) -> bool:
    try:
        return read_heading(heading).term in ("", MARKET, *LABEL_TERMS)
    except SwingError:
        return False  # refused when the row is priced


def _is_unit_row(row: Cells, terms: list[int], labels: list[int], outer: object) -> bool:
    cells = (plain(row[at]) for at in terms)
    if not all(cell is None or may_be_unit(cell) for cell in cells):
        return False
    filled = [cell for at in terms if (cell := plain(row[at])) is not None]
    units = sum(map(is_unit, filled))
    if units > 1 or any(map(names_unit_row, (outer, *map(plain, row)))):
        return True
    # A row with a name of its own is a deal, however wrong its one cell.
    named = not all(says_no_unit(cell) or is_unit(cell) for cell in (plain(row[at]) for at in labels))
    return not named and (units > 0 or (len(filled) > 1 and all(map(says_no_unit, filled))))


def _check_not_mostly_units(cells: list[Any]) -> None:
    """Refusing such a first row alone would leave the others priced without their units."""
    values = [cell for cell in cells if cell is not None and not may_be_unit(cell)]
    if values and sum(map(is_unit, cells)) > len(values):
        raise SwingError(f"the row of units holds {show(values[0])}: give a unit there, or leave it blank.")


def _apply_units(headings: list[str], units: dict[int, Any], is_late: bool) -> None:
    for at, unit in units.items():
        heading = heading_with(headings[at], unit)
        if is_late and heading != headings[at]:
            raise SwingError(
                f"the unit {show(unit)} of column {show(headings[at])} is in a row below others: "
                "put the row of units directly under the headings."
            )
        headings[at] = heading


def _number(cell: object) -> float | None:
    try:
        return read_number("", plain(cell))
    except SwingError:
        return None


class _Deals(NamedTuple):
    """The rows that are surely deals, against which a row named like a total is judged."""

    rows: Sequence[Cells]
    deals: list[int]
    terms: list[int]
    headings: Sequence[str]

    def is_summed_in(self, position: int, name: str) -> bool:
        """A deal or a scenario may itself be named Total, so the name alone does not decide."""
        cells = {at: plain(self.rows[position][at]) for at in self.terms}
        if not self.deals or any(self._is_worded(at, cell) for at, cell in cells.items()):
            return False
        if name in cells.values() or any(map(self._is_always_worded, self.terms)):
            return True
        if not (is_total(name) or mentions_total(name)):
            return False
        numbers = {at: number for at, cell in cells.items() if (number := _number(cell)) is not None}
        if any(
            self._adds_up(group, numbers, is_total(name)) for group in (self._block(position), self.deals)
        ):
            return True
        if is_total(name):
            raise SwingError(
                f"the row named {show(name)} is not the sum of the others: delete it, or rename it."
            )
        return False

    def _is_worded(self, at: int, cell: object) -> bool:
        """The word total is a term's value only in the column of a term that takes it."""
        if not is_word_of_term(cell) or not is_total(cell):
            return is_word_of_term(cell)
        term = find_name(self.headings[at])[0]
        return term is not None and spelling(str(cell)) in TERMS[term].term.choices

    def _is_always_worded(self, at: int) -> bool:
        return all(is_word_of_term(plain(self.rows[deal][at])) for deal in self.deals)

    def _block(self, position: int) -> list[int]:
        """The deals directly above a subtotal."""
        first, deals = position, set(self.deals)
        while first - 1 in deals:
            first -= 1
        return list(range(first, position))

    def _adds_up(self, group: list[int], numbers: dict[int, float], is_named_total: bool) -> bool:
        """One true sum is enough, since other columns may hold averages."""
        parts = {at: [n for deal in group if (n := _number(self.rows[deal][at]))] for at in numbers}
        sums = [at for at in numbers if math.isclose(math.fsum(parts[at]), numbers[at], abs_tol=1e-12)]
        return any(len(parts[at]) > 1 for at in sums) or (is_named_total and len(sums) == len(numbers))
