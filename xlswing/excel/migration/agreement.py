"""Whether two workbooks describe the same deals, and so give the same prices, with no pricing."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from xlswing.batch.rows import overlaid, row_deal
from xlswing.core.errors import SwingError
from xlswing.excel import names
from xlswing.excel.inputs import Terms, numbered_rows, subject_input
from xlswing.excel.inputs.deal import sheet_deal
from xlswing.excel.reading import SavedWorkbook


def check_same_deals(old: Path, new: Path, sheets: Mapping[str, Terms | SwingError]) -> None:
    """Every deal's sheet and row of the portfolio, and every scenario on its first deal."""
    for place, before, after in _pairs(SavedWorkbook(old), SavedWorkbook(new), sheets):
        if isinstance(before, SwingError) and not isinstance(after, SwingError):
            raise SwingError(f"{place} is refused, and would not be afterwards. Mend it first: {before}")
        if not isinstance(before, SwingError) and before != after:
            reason = f" ({after})" if isinstance(after, SwingError) else ""
            raise SwingError(
                f"{place} would be read differently{reason}: give each of its dates a date's format and each "
                "of its tables a plain layout, or type it into a workbook from xlswing new."
            )


def _pairs(
    old: SavedWorkbook, new: SavedWorkbook, sheets: Mapping[str, Terms | SwingError]
) -> Iterator[tuple[str, Any, Any]]:
    subjects = {}
    for sheet, before in sheets.items():
        new.deal_sheet = sheet
        try:
            after: Terms | SwingError = sheet_deal(new.table).terms
        except SwingError as reason:
            after = reason
        subjects[sheet] = before, after
        yield f"sheet {sheet}", _meaning(before), _meaning(after)
    for number, (before, after) in enumerate(zip(_portfolio(old), _portfolio(new), strict=True), start=1):
        subjects.setdefault(names.PORTFOLIO, (before, after))
        yield f"deal {number} of the Portfolio", _meaning(before), _meaning(after)
    subject = subjects.get(str(new.table(names.SUBJECT)[0][0]))
    scenarios = zip(*(numbered_rows(book.table, names.SCENARIO).values() for book in (old, new)), strict=True)
    if subject:
        for number, (was, now) in enumerate(scenarios, start=1):
            yield f"scenario {number}", _meaning(subject[0], was), _meaning(subject[1], now)


def _portfolio(book: SavedWorkbook) -> list[Terms]:
    if not numbered_rows(book.table, names.PORTFOLIO):
        return []
    _, base, deals = subject_input(book.table, names.PORTFOLIO)
    return [overlaid(base, deal) for deal in deals]


def _meaning(terms: Terms | SwingError, scenario: Terms | None = None) -> Any:
    if isinstance(terms, SwingError):
        return terms
    try:
        deal, _ = row_deal(terms, scenario or {})
    except SwingError as reason:
        return reason
    return deal.contract, deal.model, deal.settings
