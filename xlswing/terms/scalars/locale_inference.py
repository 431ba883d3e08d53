"""Text that reads two ways, such as 1,300 or 01/02/2027, settled by the cells around it."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from xlswing.core.errors import refusal
from xlswing.terms.scalars.dates import both_orders
from xlswing.terms.scalars.numerals import find_numeral, reads_either_way

_HAS_MARK = re.compile(r"\d[-/]\d\d?[-/]\d|[.,]\d")
_ISO = re.compile(r"\d{4}-")


class Style(NamedTuple):
    """The decimal marks, and the orders of a date (0 is day first), that some cell proves to be in use."""

    marks: frozenset[str] = frozenset()
    orders: frozenset[int] = frozenset()

    def within(self, wider: "Style") -> "Style":
        return Style(self.marks or wider.marks, self.orders or wider.orders)

    def union(self, other: "Style") -> "Style":
        return Style(self.marks | other.marks, self.orders | other.orders)


def _has_mark(cell: object) -> bool:
    return type(cell) is str and _HAS_MARK.search(cell, 0, 60) is not None and not _ISO.match(cell)


def style_of(cells: Iterable[object]) -> Style:
    marks, orders = set(), set()
    for text in filter(_has_mark, {cell for cell in cells if type(cell) is str}):
        if numeral := find_numeral(text):
            marks.add(numeral.marks)
        else:
            orders.add(tuple(order for order, day in enumerate(both_orders(text)) if day))
    return Style(frozenset(marks & {".", ","}), frozenset(fits[0] for fits in orders if len(fits) == 1))


def settle(place: str, cell: Any, style: Style) -> Any:
    """The cell written so that it reads one way only, if the style tells which."""
    if not _has_mark(cell):
        return cell
    if numeral := find_numeral(cell):
        if not reads_either_way(numeral):
            return numeral.text(numeral.marks[0]) if "," in numeral.digits else cell
        if len(style.marks) == 2:
            readings = f"{numeral.text('.')} or {numeral.text(',')}"
            raise refusal(place, cell, f"that can be {readings}; use one decimal mark throughout")
        return numeral.text(*style.marks) if style.marks else cell
    if len(style.orders) == 1 and (day := both_orders(cell)[min(style.orders)]):
        return day.isoformat()
    return cell


def settled(place: str, cells: Sequence[Any]) -> Sequence[Any]:
    """A column, with every cell settled by the others."""
    style = style_of(cells)
    if not style.marks and not style.orders:
        return cells
    texts = dict.fromkeys(cell for cell in cells if type(cell) is str)
    rewritten = {text: settle(place, text, style) for text in texts}
    return [rewritten[cell] if type(cell) is str else cell for cell in cells]
