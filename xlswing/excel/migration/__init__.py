"""Carries the inputs of a saved workbook into a new one of today's layout. The old file is only read."""

import tempfile
from pathlib import Path
from typing import NamedTuple

from xlswing.core.errors import SwingError
from xlswing.excel import names
from xlswing.excel.inputs import has_name
from xlswing.excel.migration import format_1, format_2
from xlswing.excel.migration.agreement import check_same_deals
from xlswing.excel.migration.left_behind import left_behind
from xlswing.excel.migration.old_book import OldBook
from xlswing.excel.sheets.template import workbook_bytes


class Migration(NamedTuple):
    workbook: bytes
    #: Sentences on what was carried and where it is now, and on what was not.
    carried: list[str]
    left: list[str]


def migrate(path: Path) -> Migration:
    """Refuses, rather than give a workbook in which any deal would be read differently."""
    try:
        old = OldBook(path)
        old.check_format()
        carried = (format_2 if has_name(old.table, names.MARKETS) else format_1).carry(old)
        contents = carried.contents
        workbook = workbook_bytes(contents)
        with tempfile.TemporaryDirectory() as folder:
            new = Path(folder, path.name)
            new.write_bytes(workbook)
            check_same_deals(path, new, carried.terms)
    except SwingError as reason:
        raise SwingError(f"cannot carry over {path.name}: {reason}") from None
    counts = (
        f"Deals' sheets: {', '.join(deal.sheet for deal in contents.deals)}. "
        f"Markets: {', '.join(market.name for market in contents.markets) or 'none'}.",
        f"Rows of the Portfolio: {len(contents.portfolio):,}. Scenarios: {len(contents.scenarios):,}. "
        f"Curves: {len(contents.curves):,}.",
    )
    return Migration(workbook, [*counts, *carried.notes], left_behind(old, path))
