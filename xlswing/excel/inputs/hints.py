"""The headings that a deal's sheet shows under the name of a table, and the rows that follow them."""

from xlswing.excel.inputs.placed import Placed
from xlswing.terms import TERMS, is_blank

#: By the term, or else by its kind.
_HINTS = {
    "periods": ("first day or month", "last day or month", "least", "most", "taken")
    + ("shortfall penalty", "excess penalty"),
    "ratchets": ("inventory", "injection", "withdrawal"),
    "nominated": ("date", "quantity"),
    "fixings": ("month or day", "value"),
    "curve": ("date or period", "value"),
    "zero curve": ("tenor or date", "zero rate"),
    "dates": ("date",),
    "exercise": ("date",),
    "hours": ("factor",),
}


def hints_of(name: str) -> tuple[str, ...]:
    return _HINTS.get(name) or (_HINTS.get(TERMS[name].term.kind, ()) if name in TERMS else ())


def table_body(block: Placed) -> Placed:
    """The rows under the name. Hints that were typed over, or moved with their columns, count among them."""
    row = ["" if is_blank(cell) else cell for cells in block[1:2] for cell in cells]
    while row and row[-1] == "":
        row.pop()
    below, words = block.part(2), {"", *(word for hints in _HINTS.values() for word in hints)}
    is_as_laid_out = any(tuple(row) == hints[: len(row)] for hints in _HINTS.values())
    return below if is_as_laid_out or (below.is_empty and words.issuperset(row)) else block.part(1)
