"""How our workbooks are shown."""

from __future__ import annotations

from typing import Any

from .spills import as_part_of_the_last_edit


def hide_page_breaks(document: Any) -> None:
    """Calc draws those of its default page across every sheet, though ours print one page wide."""
    if document.NamedRanges.hasByName("xlswing_format"):
        with as_part_of_the_last_edit(document):
            document.CurrentController.ShowPageBreaks = False
