"""Labels such as BOM and M+1 keep their dates when a deal is given another valuation date."""

from collections.abc import Iterable, Mapping
from typing import Any

from xlswing.terms.checks.range_labels import labels_in_ranges
from xlswing.terms.delivery import read_delivery
from xlswing.terms.scalars.cells import is_range, plain, read_range
from xlswing.terms.scalars.market_labels import counts_from_today
from xlswing.terms.schema.labels import Label, split_labels
from xlswing.terms.schema.shares import InPerCent
from xlswing.terms.schema.units import with_cell
from xlswing.terms.values import read_value
from xlswing.terms.vocabulary import TERMS


def pinned(given: Mapping[str, Any], names: Iterable[str]) -> tuple[dict[str, Any], list[Label]]:
    """Those of `names` that count from the valuation date, read on that date, and the labels in them."""
    cells, found, labels = split_labels(given)[0], {}, list[Label]()
    today = read_value("valuation_date", plain(cells["valuation_date"]), None)
    for name in names:
        if _counts_from_today(name, cells[name]):
            delivery = read_delivery(cells)[1]
            found[name] = with_cell(given[name], read_value(name, cells[name], today, delivery))
            labels += labels_in_ranges(cells, [name], delivery)
    return found, labels


def _counts_from_today(name: str, cell: object) -> bool:
    if TERMS[name].term.kind not in ("curve", "periods", "moment"):
        return False
    cell = cell.cell if isinstance(cell, InPerCent) else cell
    rows = [row for _, row in read_range(name, cell)] if is_range(cell) else [[cell]]
    return any(counts_from_today(item) for row in rows for item in row)
