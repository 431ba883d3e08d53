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
#: What takes their place once a table has that many columns.
_WIDER_HINTS = {
    ("ratchets", 4): ("from date or level", "inventory or band", "injection", "withdrawal"),
    ("ratchets", 5): ("from date", "band from", "band to", "injection", "withdrawal"),
    ("nominated", 3): ("first date", "last date", "quantity"),
    ("curve", 3): ("first date", "last date", "value"),
}
WIDER = sorted({width for _, width in _WIDER_HINTS})


def hints_of(name: str, width: int = 0) -> tuple[str, ...]:
    key = name if name in _HINTS or name not in TERMS else TERMS[name].term.kind
    return _WIDER_HINTS.get((key, width)) or _HINTS.get(key, ())


def table_body(block: Placed) -> Placed:
    """The rows under the name. Hints that were typed over, or moved with their columns, count among them."""
    row = ["" if is_blank(cell) else cell for cells in block[1:2] for cell in cells]
    while row and row[-1] == "":
        row.pop()
    known = (*_HINTS.values(), *_WIDER_HINTS.values())
    below, words = block.part(2), {"", *(word for hints in known for word in hints)}
    is_as_laid_out = any(tuple(row) == hints[: len(row)] for hints in known)
    return below if is_as_laid_out or (below.is_empty and words.issuperset(row)) else block.part(1)
