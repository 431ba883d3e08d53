"""Reads the terms and tables that are typed on a sheet, and says where a refused one is."""

import re
from collections.abc import Mapping
from typing import Any

from xlswing.batch.rows import read_heading
from xlswing.core.errors import SwingError, show
from xlswing.excel.inputs.hints import table_body
from xlswing.excel.inputs.placed import Placed, Rows, Sourced
from xlswing.terms import TERMS, is_blank
from xlswing.terms.scalars.words import spelling
from xlswing.terms.schema.arguments import by_name, read_table
from xlswing.terms.schema.names import find_name
from xlswing.terms.vocabulary import LIST_KINDS, TABLE_KINDS

Curves = Mapping[str, Any]


def key_of(name: object) -> str:
    return " ".join(str(name).lower().split())


def named_curves(cells: Rows) -> Curves:
    """Blocks of columns with an empty column between them, each under its name."""
    curves: dict[str, Any] = {}
    for block in (cells if isinstance(cells, Placed) else Placed(cells)).blocks():
        titles = [cell for cell in block[0] if not is_blank(cell)]
        if len(titles) != 1 or key_of(titles[0]) in curves:
            raise SwingError(
                f"a block on the Curves sheet is headed {', '.join(map(show, titles)) or 'by nothing'}: give "
                "each block one name of its own in the top row, and leave an empty column between blocks."
            )
        curves[key_of(titles[0])] = block.part(1).numbered(str(titles[0]).strip())
    return curves


def with_curve(heading: object, cell: object, curves: Curves) -> object:
    """The block that a cell names, if its term takes rows."""
    if not isinstance(cell, str) or not curves.get(key_of(cell)):
        return cell
    try:
        action, term = read_heading(str(heading))
    except SwingError:
        # Pricing refuses the heading, for this row alone.
        return cell
    takes_rows = action == "replace" and TERMS[term].term.kind in (*LIST_KINDS, *TABLE_KINDS)
    return curves[key_of(cell)] if takes_rows else cell


def labelled(cells: Placed, label: str) -> tuple[str, int]:
    """The text beside a label in a table of names and values, and its row on the sheet."""
    if len(cells[0]) != 2:
        raise SwingError(
            f"the terms on sheet {cells.sheet} need a column of names with their values in the next: undo "
            "the column that was inserted or deleted there."
        )
    for number, (name, value) in enumerate(cells, start=cells.top):
        if isinstance(name, str) and spelling(name) == label:
            return "" if is_blank(value) else (
                value if isinstance(value, str) else show(value)
            ).strip(), number
    return "", cells.top


def listed_terms(cells: Placed, curves: Curves, place: str, labels: tuple[str, ...]) -> Sourced:
    """From names and values, without the rows of `labels`. `place` has {} where a row's number goes."""
    rows = [
        [None, None] if isinstance(name, str) and spelling(name) in labels else [name, value]
        for name, value in cells.numbered()
    ]
    terms = read_table(f"sheet {cells.sheet}", rows) if any(not is_blank(value) for _, value in rows) else {}
    numbers = {find_name(name)[0]: number for number, (name, _) in enumerate(rows, start=1)}
    filled = {
        find_name(name)[0]: number for number, (name, value) in enumerate(rows, 1) if not is_blank(value)
    }
    return Sourced(
        {name: with_curve(name, cell, curves) for name, cell in terms.items()},
        {name: place.format(number) for name, number in (numbers | filled).items() if name},
    )


def add_table(to: Sourced, title: object, rows: Any, place: str) -> None:
    try:
        ((name, value),) = by_name([(title, rows)]).items()
    except SwingError as reason:
        raise SwingError(f"{place}: {reason}") from None
    if name in to.terms:
        raise SwingError(
            f"{place}: {name} is also given in {_within(to.places[name])}: clear one of the two."
        )
    to.terms[name], to.places[name] = value, place


def add_tables(to: Sourced, cells: Placed) -> None:
    """Each has its term in the top row, and its rows under a row of hints."""
    for block in cells.blocks():
        titles, body = [cell for cell in block[0] if not is_blank(cell)], table_body(block)
        place = f"The table in column {block.letter}"
        if body.is_empty:
            continue
        if block.left + len(block[0]) == cells.left + len(cells[0]):
            raise SwingError(f"{place} runs past the yellow columns: move it to a wider place, or to Curves.")
        if len(titles) != 1:
            raise SwingError(
                f"{place} is headed {', '.join(map(show, titles)) or 'by nothing'}: name one term above it, "
                f"in row {block.top}, and leave an empty column between tables."
            )
        rows = block.part(1) if _follows_hints(titles[0], body) else body
        add_table(to, titles[0], rows.numbered(), place)


def _follows_hints(title: object, body: Placed) -> bool:
    """With no last dates, only the headings tell a column of least volumes from one of most."""
    has_no_ends = len(body[0]) > 2 and body.part(0, 1, 1).is_empty
    return find_name(title)[0] == "period_limits" and has_no_ends


def cited(message: str, places: Mapping[str, str]) -> str:
    """The message, after the place of the first term that it names."""
    opening = message.partition(": ")[0]
    place = next((places[word] for word in re.findall(r"\w+", opening) if word in places), "")
    return f"{place}: {message}" if place else message


def _within(place: str) -> str:
    return place[0].lower() + place[1:] if place.startswith(("Row", "The")) else place
