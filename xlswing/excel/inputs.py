"""Turns a workbook's named tables into deals and scenarios, for the Run button and `xlswing run` alike."""

import datetime as dt
import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

from xlswing.batch.curve_names import NamedRows
from xlswing.batch.other_rows import sort_rows
from xlswing.batch.rows import read_heading
from xlswing.core.errors import SwingError, refusal, show
from xlswing.excel import names
from xlswing.terms import TERMS, collect, is_blank

Rows: TypeAlias = Sequence[Sequence[Any]]
Terms: TypeAlias = dict[str, Any]
#: Gives the cells of a defined name, or refuses.
Lookup: TypeAlias = Callable[[str], Rows]

_KINDS_WITH_ROWS = ("curve", "zero curve", "dates", "exercise", "periods", "ratchets", "fixings", "hours")


class WorkbookInput(NamedTuple):
    """Each deal overrides `base`, and each scenario changes the result."""

    base: Terms
    deals: list[Terms]
    scenarios: list[Terms]
    subject: str


def serial_number(moment: dt.datetime) -> float:
    """A date as Excel holds it."""
    return (moment.replace(tzinfo=None) - dt.datetime(1899, 12, 30)) / dt.timedelta(days=1)


def missing_name(name: str) -> SwingError:
    remedy = "restore it under Formulas, Name Manager"
    if name in (names.STORAGE_CONTRACT, names.SUPPLY_CONTRACT):
        remedy += ", or if the workbook has no such sheet, start from xlswing new"
    return SwingError(f"the name {name} is missing or broken: {remedy}.")


def chosen_subject(cell: object) -> str:
    for subject in names.SUBJECTS:
        if str(cell).strip().lower() == subject.lower():
            return subject
    raise refusal('"Apply to" on the Scenarios sheet', cell, "choose " + ", ".join(names.SUBJECTS))


def base_terms(table: Lookup, subject: str) -> Terms:
    """A portfolio shares the model only, so that no deal inherits a contract term unseen."""
    if subject == names.PORTFOLIO:
        return collect(table(names.MODEL))
    tables, own = names.DEAL_SHEETS[subject]
    pairs = (part for term, name in own.items() for part in (term, table(name)))
    return collect(*map(table, tables), *pairs)


def subject_deals(table: Lookup, subject: str) -> list[Terms]:
    if subject != names.PORTFOLIO:
        return [{"name": subject}]
    deals = list(numbered_rows(table, names.PORTFOLIO).values())
    if not deals:
        raise SwingError("the Portfolio sheet has no deals: enter a row for each under its headings.")
    return deals


def numbered_rows(table: Lookup, sheet: str) -> dict[int, Terms]:
    """The filled rows of the scenario or portfolio table, by their row in it; the headings are row 1.

    Rows of units and totals are not among them.
    """
    headings, *rows = table(sheet + names.TABLE) or [[]]
    _check_headings(headings, rows, sheet)
    curves = _named_curves(table(names.CURVES))
    filled = {
        number: [_with_curve(str(heading), cell, curves) for heading, cell in zip(headings, row, strict=True)]
        for number, row in enumerate(rows, start=2)
        if not all(map(is_blank, row))
    }
    texts, kept, _ = sort_rows(list(map(str, headings)), list(filled.values()))
    numbers = list(filled)
    return {
        numbers[at]: {
            text: cell for text, cell in zip(texts, filled[numbers[at]], strict=True) if not is_blank(cell)
        }
        for at in kept
    }


def _check_headings(headings: Sequence[Any], rows: Rows, sheet: str) -> None:
    """Cells under no heading, or under a repeated one, would otherwise be dropped without a word."""
    for column, heading in enumerate(headings):
        cell = next((row[column] for row in rows if not is_blank(row[column])), None)
        if cell is not None and is_blank(heading):
            raise SwingError(
                f"column {column + 1} of the {sheet.lower()} table holds {show(cell)} but has no heading: "
                "name its term, or head it notes."
            )
        if cell is not None and headings.count(heading) > 1:
            raise SwingError(f"the {sheet.lower()} table has two columns headed {show(heading)}: keep one.")


def _named_curves(rows: Rows) -> dict[str, Rows]:
    """Blocks of columns with an empty column between them, each under its name."""
    curves: dict[str, Rows] = {}
    columns = zip(*rows, strict=True)
    for empty, block in itertools.groupby(columns, key=lambda column: all(map(is_blank, column))):
        if empty:
            continue
        top, *body = zip(*block, strict=True)
        titles = [cell for cell in top if not is_blank(cell)]
        if len(titles) != 1 or _key(titles[0]) in curves:
            raise SwingError(
                f"a block on the Curves sheet is headed {', '.join(map(show, titles)) or 'by nothing'}: give "
                "each block one name of its own in the top row, and leave an empty column between blocks."
            )
        named = curves[_key(titles[0])] = NamedRows(list(row) for row in body if not all(map(is_blank, row)))
        named.name = str(titles[0]).strip()
    return curves


def _key(name: object) -> str:
    return " ".join(str(name).lower().split())


def _with_curve(heading: str, cell: object, curves: dict[str, Rows]) -> object:
    if not isinstance(cell, str) or not curves.get(_key(cell)):
        return cell
    try:
        action, term = read_heading(heading)
    except SwingError:
        # Pricing refuses the heading, for this row alone.
        return cell
    return curves[_key(cell)] if action == "replace" and TERMS[term].term.kind in _KINDS_WITH_ROWS else cell
