"""The parts of a table that follow a file's name, as in prices.csv#LONGIL#LBMP#date=Time Stamp."""

import contextlib
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from xlswing.core.errors import SwingError, show
from xlswing.terms.finder.columns import DATING, SAMPLE, Column, find_columns, is_value
from xlswing.terms.finder.headings import CHOSEN
from xlswing.terms.finder.layout import find_layout
from xlswing.terms.scalars.cells import cell_at, listed
from xlswing.terms.scalars.dates import both_orders, is_dated, read_when
from xlswing.terms.scalars.numerals import is_number
from xlswing.terms.scalars.words import spelling

#: The term whose tables have the most kinds of column.
_ANY_TERM = "forward"


class Selection(NamedTuple):
    """A row that is left out stays as a blank, so that refusals give the right line."""

    rows: list[list[Any]]
    #: What each selector picked.
    notes: list[str]


def select(name: str, rows: Sequence[list[Any]], wanted: object, alone: bool = False) -> Selection:
    """The chosen dates come first and the chosen values last. `alone` keeps only what was chosen."""
    grid = _Grid(name, rows, alone)
    text = _text(wanted)
    # A heading may itself hold a #.
    is_heading = "#" in text and any(
        text.casefold() in map(str.casefold, texts) for texts in grid.headings.values()
    )
    for selector in [text] if is_heading else filter(None, map(str.strip, text.split("#"))):
        grid.pick(selector)
    return Selection(grid.selected(), grid.notes)


def _text(cell: object) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else "" if cell is None else str(cell)


def _matches(wanted: str) -> Callable[[object], bool]:
    """A test for cells that hold the value, in any case or spelling, or as any form of the same date."""
    days: set[object] = set()
    with contextlib.suppress(SwingError):
        days |= set(filter(None, both_orders(wanted)))
        days = {read_when("", wanted)} if is_dated(wanted) else days

    def holds(cell: object) -> bool:
        if _text(cell).casefold() == wanted.casefold():
            return True
        if days and is_dated(cell):
            with contextlib.suppress(SwingError):
                return read_when("", cell) in days and len(days) == 1
        return type(cell) is str and not days and not is_number(cell) and spelling(cell) == spelling(wanted)

    return holds


class _Grid:
    def __init__(self, name: str, rows: Sequence[list[Any]], alone: bool) -> None:
        self.name, self.rows, self.alone = name, rows, alone
        filled = [(at, row) for at, row in enumerate(rows) if row.count(None) < len(row)]
        if len(filled) < 2:
            raise SwingError(f"{name} is empty of rows to choose from: fill it in.")
        layout = find_layout(_ANY_TERM, [row for _, row in filled])
        above, self.body = filled[: layout.first_quote], filled[layout.first_quote :]
        if alone:
            # A list has no values, so its headings are all that comes before its first date.
            top = next((at for at, (_, row) in enumerate(filled) if any(map(is_dated, row))), len(above))
            above, self.body = filled[:top], filled[top:]
        elif layout.start and any(is_dated(cell_at(row, layout.key)) for _, row in above[layout.start :]):
            above, self.body = filled[: layout.start], filled[layout.start :]
        # The widest rows above the data hold headings, and narrower ones are titles.
        widths = [len(row) - row.count(None) for _, row in above]
        least = max(max(widths, default=0) - 1, min(2, max(widths, default=0)))
        self.headers = [line for line, width in zip(above, widths, strict=True) if width >= least]
        self.headings: dict[int, list[str]] = {}
        for _, row in self.headers:
            for at, cell in enumerate(row):
                if cell is not None:
                    self.headings.setdefault(at, []).append(_text(cell))
        header = self.headers[-1][1] if self.headers else []
        self.columns = find_columns(_ANY_TERM, header, self.body) if self.body else []
        self.columns += [
            Column(at, header[at], [cell_at(row, at) for _, row in self.body[:SAMPLE]], "number")
            for at in range(len(self.columns), len(header))
        ]
        self.dropped: set[int] = set()
        self.values: list[int] = []
        self.dates: list[int] = []
        self.notes: list[str] = []

    def pick(self, selector: str) -> None:
        label, equals, value = (part.strip() for part in selector.partition("="))
        if equals and spelling(label) == "date":
            dates = [column for column in self.columns if column.kind != "text"]
            if (column := self._headed(value, dates)) is None:
                dates = [column for column in dates if column.kind in DATING] or dates
                choices = listed(column.label for column in dates) or "a row of headings that you give it"
                raise SwingError(
                    f"{self.name} has no column of dates headed {show(value)}: choose from {choices}."
                )
            self.dates = [column.at]
        elif equals and (column := self._headed(label, self.columns)):
            if not self._pick_rows(value, [column]):
                raise SwingError(
                    f"{self.name} has no {show(value)} under {column}: "
                    f"choose from {listed(self._cells(column))}."
                )
        elif column := self._headed(selector, [c for c in self.columns if self.alone or self._has_values(c)]):
            self.values += [] if column.at in self.values else [column.at]
            self.notes.append(f"#{selector} picks the column {column}")
        elif not self._pick_rows(selector, self.columns):
            raise self._unknown(selector)

    def _has_values(self, column: Column) -> bool:
        if column.kind == "text":
            return any(is_value(cell) for cell in self._cells(column))
        return column.kind in ("number", "blank")

    def _cells(self, column: Column) -> dict[Any, None]:
        return dict.fromkeys(cell_at(row, column.at) for _, row in self.body)

    def _headed(self, wanted: str, columns: list[Column]) -> Column | None:
        """A heading that is given whole beats those that only start alike."""
        letters = spelling(wanted)
        for fits in (
            lambda text: text.casefold() == wanted.casefold(),
            lambda text: letters in (spelling(text), spelling(re.split(r"[(\[]", text)[0])),
            lambda text: spelling(text).startswith(letters),
        ):
            found = {
                c: text for c in columns for text in self.headings.get(c.at, ()) if letters and fits(text)
            }
            if len(found) > 1:
                raise SwingError(
                    f"{self.name} has several columns that start with {show(wanted)}: choose from "
                    f"{listed(found.values())}."
                )
            if found:
                return next(iter(found))
        return None

    def _pick_rows(self, wanted: str, columns: list[Column]) -> bool:
        holds, found = _matches(wanted), {}
        for column in columns:
            # A node may go by a number, but a price names no rows.
            is_price = column.kind == "number" and not (column.is_whole and is_number(wanted))
            if not is_price and (cells := set(filter(holds, self._cells(column)))):
                found[column] = [line for line in self.body if cell_at(line[1], column.at) in cells]
        if not found:
            return False
        column, kept = next(iter(found.items()))
        if any(rows != kept for rows in found.values()):
            raise SwingError(
                f"{self.name} has {show(wanted)} under {' and '.join(map(str, found))}: say which, as in "
                f"#{column.label}={wanted}."
            )
        self.notes.append(f"#{wanted} picks {len(kept):,} of {len(self.body):,} rows by {column}")
        self.dropped |= {at for at, _ in self.body} - {at for at, _ in kept}
        self.body = kept
        if column.kind == "number":
            self.columns = [other for other in self.columns if other is not column]
        return True

    def _unknown(self, selector: str) -> SwingError:
        headings = listed(text for texts in self.headings.values() for text in texts)
        names = {c: cells for c in self.columns if c.kind == "text" and len(cells := self._cells(c)) > 1}
        rows = "".join(f"; {column} holds {listed(cells)}" for column, cells in list(names.items())[:3])
        remedy = f"choose from {headings}" if headings else "give it a row of headings"
        if self.dropped:
            rows += "; or no row has this value as well as the others"
        return SwingError(
            f"{self.name} has no column whose heading starts with {show(selector)}: {remedy}{rows}."
        )

    def selected(self) -> list[list[Any]]:
        chosen = [*self.dates, *self.values]
        if self.alone:
            order = chosen or [column.at for column in self.columns]
            return [[cell_at(row, at) for at in order] for _, row in self.body]
        dated = any(column.kind in DATING for column in self.columns)

        def is_kept(column: Column) -> bool:
            if not self.values or column.heading.is_time or (column.at == 0 and not dated):
                return True
            return not self._has_values(column) or (column.kind == "blank" and column.label is None)

        order = [
            *self.dates,
            *(c.at for c in self.columns if c.at not in chosen and is_kept(c)),
            *self.values,
        ]
        top = self.headers[0][0] if self.headers else 0
        rows: list[list[Any]] = [
            row if row.count(None) == len(row) - 1 else [None] for row in self.rows[:top]
        ]
        for number, row in enumerate(self.rows[top:], top):
            rows.append([None] if number in self.dropped else [cell_at(row, at) for at in order])
        for number, _ in self.headers if self.dates else ():
            rows[number][0] = rows[number][0] and f"{CHOSEN}{rows[number][0]}"
        return rows
