"""What a user has added to a workbook that is no input, and so stays in the old file."""

from pathlib import Path

from xlswing.excel.migration.old_book import OldBook
from xlswing.excel.own_code import digest, own_digests
from xlswing.excel.upgrade import vba_modules
from xlswing.excel.vba_project import MARK, shared_modules

#: Our sheets, of any format, from which nothing is read.
_WITH_NO_INPUTS = ("Grid", "Boundaries", "Triggers", "Charted", "Hedges", "Terms", "Runs")
_MOST_LISTED = 12


def left_behind(old: OldBook, path: Path) -> list[str]:
    ours = {*_WITH_NO_INPUTS, *old.sheets_read}
    found = {
        "Your own sheets": [sheet for sheet in old.sheets if sheet not in ours],
        "Your own macros, in": _own_modules(path),
        "The formulas of these inputs, which now hold their last values": list(old.formulas_read),
        "What could not be read as a term": list(old.remarks),
    }
    return [
        *(f"{title}: {_listed(items)}." for title, items in found.items() if items),
        "Any other cells, columns of results, names, charts and formats that you added to xlswing's sheets.",
    ]


def _listed(items: list[str]) -> str:
    more = f" and {len(items) - _MOST_LISTED:,} more" if len(items) > _MOST_LISTED else ""
    return ", ".join(items[:_MOST_LISTED]) + more


def _own_modules(path: Path) -> list[str]:
    known = own_digests(shared_modules())
    return [
        name
        for name, source in vba_modules(path).items()
        if MARK not in source and digest(source) not in known
    ]
