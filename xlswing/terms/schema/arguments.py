"""A formula's arguments, which are name/value ranges and name, value pairs, as one set of named cells."""

import collections
import datetime as dt
import itertools
from collections.abc import Iterable, Mapping
from typing import Any

from xlswing.core.errors import SwingError, refusal, show
from xlswing.terms.scalars.cells import Rows, cell_at, is_error, is_range, plain, read_range, transposed
from xlswing.terms.scalars.dates import is_dated
from xlswing.terms.scalars.locale_inference import settled
from xlswing.terms.scalars.measures import find_measure
from xlswing.terms.scalars.numerals import is_number
from xlswing.terms.scalars.spot_shares import is_spot_share
from xlswing.terms.scalars.words import read_word, spelling, spellings
from xlswing.terms.schema.names import LABELS, find_name, names_in, nearest_name, unknown_name
from xlswing.terms.schema.shares import split_share
from xlswing.terms.schema.units import overridden, with_unit
from xlswing.terms.vocabulary import CHOICES, LABEL_TERMS, LIST_KINDS, MARKET, TABLE_KINDS, TERMS

_CLEAN_WORDS = frozenset(CHOICES)
#: Best first.
_VALUE_HEADINGS = ("value", "values", "input", "inputs", "setting", "estimate", "base", "default")
_UNIT_HEADINGS = spellings("unit, units")
_CURRENCY_HEADINGS = spellings("currency, ccy, UoM, unit of measure")
_PLACEHOLDERS = spellings("required, optional")
#: Terms that are also ordinary words in headings, titles and notes.
_PLAIN_WORDS = (*LABEL_TERMS, MARKET)
_MOST_ROWS = 10_000
_SAMPLE = 200


def collect(*arguments: object) -> dict[str, object]:
    """Each term's cell or range, by the term's own name. A later argument overrides an earlier one."""
    terms: dict[str, object] = {}
    remaining = enumerate(arguments, 1)
    for position, argument in remaining:
        clean = _clean_table(argument) if type(argument) is list else None
        if clean is not None:
            terms |= clean
        elif isinstance(argument, Mapping):
            terms = overridden(terms, by_name(argument.items()))
        elif is_range(argument := plain(argument)):
            terms = overridden(terms, read_table(f"the table in argument {position}", argument))
        elif argument is not None:
            name, unit = find_name(argument)
            if name is None:
                raise _stray(argument, position)
            value = plain(next(remaining, (0, None))[1])
            if value is None:
                raise SwingError(f"{name} is followed by a blank: give its value, or leave the pair out.")
            terms = overridden(terms, {name: with_unit(name, value, unit)})
    return terms


def by_name(pairs: Iterable[tuple[Any, Any]]) -> dict[str, object]:
    """Labels and values, by each term's own name and with the blanks left out."""
    terms: dict[str, object] = {}
    for label, value in pairs:
        name, unit = find_name(label)
        if name is None:
            raise unknown_name(plain(label))
        value = value if isinstance(value, float) and value > -2e9 and not unit else plain(value)
        if value is None:
            continue
        if name in terms:
            raise SwingError(f"{name} is given twice, once as {show(label)}: keep one.")
        terms[name] = with_unit(name, value, unit) if unit else value
    return terms


def _stray(argument: object, position: int) -> SwingError:
    if isinstance(argument, str):
        return unknown_name(argument, f" in argument {position}")
    return refusal(f"argument {position}", argument, "give a name/value range, or a name before each value")


def _clean_table(table: list[Any]) -> dict[str, object] | None:
    """The usual case, at speed: two columns of exact names and of values that need no settling."""
    terms: dict[str, object] = {}
    if len(table) > _SAMPLE:
        return None
    for row in table:
        if type(row) is not list or len(row) != 2:
            return None
        name, value = row
        known = type(name) is str and name in TERMS and name not in terms
        kind = type(value)
        if known and (
            value > -2e9 if kind is float or kind is int else kind is str and value in _CLEAN_WORDS
        ):
            terms[name] = value
        elif known and kind in (dt.datetime, dt.date):
            terms[name] = plain(value)
        elif value is not None or not (known or name is None):
            return None
    return terms


def read_table(place: str, table: object) -> dict[str, object]:
    rows = read_range(place, table)
    if len(rows) > _MOST_ROWS:
        raise SwingError(
            f"{place} has {len(rows):,} rows: give names and values only, and a curve as a pair."
        )
    if not rows:
        return {}
    down, across = _count_names(rows)
    most_down = max(down.values(), default=0)
    names_at = max(across, key=across.__getitem__, default=0)
    # One name with its value below it, and nothing beside either.
    lone = most_down == 1 and _has_values(row[0] for _, row in rows) and all(len(row) == 1 for _, row in rows)
    if (across[names_at] > most_down or lone) and not _has_values(rows[names_at][1]):
        rows = _upright(place, rows, names_at)
        return _Table(place, "column", _count_names(rows)[0]).read(rows)
    if not down:
        # With no name to go by, the first filled column is reported as the names.
        down[min(next(i for i, cell in enumerate(row) if cell is not None) for _, row in rows)] = 1
    terms = _Table(place, "row", down).read(rows)
    if not terms and (not most_down or all(len(row) == 1 for _, row in rows)):
        raise SwingError(f"{place} sets no term: give names in one column and values in the next.")
    return terms


def _count_names(rows: Rows) -> tuple[dict[int, int], dict[int, int]]:
    """How many cells name a term, in each column and in each row."""
    down: dict[int, int] = collections.defaultdict(int)
    across: dict[int, int] = collections.defaultdict(int)
    for index, (_, row) in enumerate(rows[:_SAMPLE]):
        below = rows[index + 1][1] if index + 1 < len(rows) else ()
        names = {name: column for column, name in reversed(list(enumerate(names_in(row[:_SAMPLE], below))))}
        for name, column in names.items():
            if not name or (name in _PLAIN_WORDS and _heads_a_column(row, column, names)):
                continue
            down[column] += 1
            across[index] += 1
    return down, across


def _heads_a_column(row: list[Any], column: int, names: Iterable[str | None]) -> bool:
    """Whether Currency or Unit is no term here, as in the header Term, Value, Unit."""
    if _has_values(row) or any(type(cell) is str and spelling(cell) in _VALUE_HEADINGS for cell in row):
        return True
    return set(names) <= {None, *_PLAIN_WORDS} and any(cell is not None for cell in row[:column])


def _is_value(cell: object) -> bool:
    if type(cell) is not str:
        return cell is not None
    if find_name(cell)[0] is None and is_spot_share(cell):
        return True
    return bool(
        is_number(cell) or is_dated(cell) or is_error(cell) or read_word(cell, CHOICES) or split_share(cell)
    )


def _has_values(cells: Iterable[object]) -> bool:
    return any(map(_is_value, cells))


def _upright(place: str, rows: Rows, names_at: int) -> Rows:
    rows = rows[names_at:]
    headed = any(type(row[0]) is str and spelling(row[0]) in _VALUE_HEADINGS for _, row in rows[1:])
    filled = [row for row in rows[1:] if any(is_number(cell) or is_dated(cell) for cell in row[1])]
    if len(filled) > 1 and not headed:
        raise SwingError(
            f"{place} has {len(filled)} rows of values under its names: give one deal at a time."
        )
    if filled and not headed:
        rows = [rows[0], filled[0], *(row for row in rows[1:] if row is not filled[0])]
    return transposed(place, rows)


class _Table:
    """Reads an upright table row by row. A header row says where the values and units are."""

    def __init__(self, place: str, line: str, names_in_column: dict[int, int]) -> None:
        self.place, self.line = place, line
        self.names = max(sorted(names_in_column), key=names_in_column.__getitem__)
        self.values, self.units = self.names + 1, self.names + 2
        self.blocks: dict[str, list[list[Any]]] = {}
        #: For each term, the texts that may give its unit, and whether each may be a mere remark.
        self.labelled: dict[str, list[tuple[object, bool]]] = {}
        self.unit_columns: list[int] = []
        self.headed: set[int] = set()
        #: The term whose list or curve may run on in the next row.
        self.open: str | None = None

    def read(self, rows: Rows) -> dict[str, object]:
        # Merged cells leave empty columns between the names and the values.
        empty = [
            c for c in range(self.values, self.values + 8) if all(cell_at(r, c) is None for _, r in rows)
        ]
        beyond = next((c for c in range(self.values, self.values + 8) if c not in empty), self.values)
        if beyond > self.values and any(is_number(cell_at(row, beyond)) for _, row in rows):
            self.values, self.units = beyond, beyond + 1
        for number, row in rows:
            if not self._is_header(row):
                self._add(row, f" in {self.line} {number} of {self.place}")
        cells = settled(f"a value in {self.place}", [self._value(name) for name in self.blocks])
        terms = dict(zip(self.blocks, cells, strict=True))
        for name, units in self.labelled.items():
            for unit, is_note in units:
                terms[name] = with_unit(name, terms[name], unit, is_note)
        return terms

    def _units(self, row: list[Any], own: str) -> list[tuple[object, bool]]:
        """The unit after the name, or else the one beside the value, and then any currency or quantity."""
        first = (own, False) if own else (cell_at(row, self.units), self.units not in self.unit_columns)
        columns = dict.fromkeys(
            [self.units] * bool(own) + [at for at in self.unit_columns if at != self.units]
        )
        others = [(cell_at(row, at), at not in self.unit_columns) for at in columns]
        return [first, *((text, is_note) for text, is_note in others if find_measure(text))]

    def _is_header(self, row: list[Any]) -> bool:
        name = find_name(cell_at(row, self.names))[0]
        if name not in (None, "model", "method", *_PLAIN_WORDS) or _has_values(row):
            return False
        words = {spelling(cell): at for at, cell in enumerate(row) if at != self.names and type(cell) is str}
        values = [words[word] for word in _VALUE_HEADINGS if word in words]
        if not values or (name and values[0] != self.values and words.keys().isdisjoint(_UNIT_HEADINGS)):
            return False
        self.values, self.open = values[0], None
        self.headed = set(words.values())
        self.units = next((at for word, at in words.items() if word in _UNIT_HEADINGS), self.values + 1)
        self.unit_columns = [at for word, at in words.items() if word in _UNIT_HEADINGS | _CURRENCY_HEADINGS]
        return True

    def _add(self, row: list[Any], where: str) -> None:
        label, value = cell_at(row, self.names), cell_at(row, self.values)
        name, unit = find_name(label)
        self._check_one_table(row, name, where)
        if label is None and value is not None and self.open:
            self.blocks[self.open].append(row[self.values :])
            return
        self.open = None
        if name is None:
            if not self._is_remark(label, value):
                raise unknown_name(label, where)
        elif value is not None and not (type(value) is str and spelling(value) in _PLACEHOLDERS):
            if name in self.blocks:
                raise SwingError(f"{name} is given twice, the second time{where}: keep one.")
            self.blocks[name], self.labelled[name] = [row[self.values :]], self._units(row, unit)
            kind, beside = TERMS[name].term.kind, row[self.values + 1 :]
            runs_on = kind in (*LIST_KINDS, "ratchets") or (kind in TABLE_KINDS and _has_values(beside))
            self.open = name if runs_on else None
        elif self.values + 1 not in self.headed and is_number(cell_at(row, self.values + 1)):
            raise SwingError(f"{name}{where} has its value one cell too far along: put it beside the name.")

    def _check_one_table(self, row: list[Any], own: str | None, where: str) -> None:
        for column, (cell, after) in enumerate(itertools.pairwise(row)):
            name = find_name(cell)[0] if after is not None and (column != self.values or not own) else None
            if name not in (None, own, *_PLAIN_WORDS) and column + 1 != self.names and _is_value(after):
                raise SwingError(f"{name}{where} is outside the column of names: give each table on its own.")

    def _is_remark(self, label: object, value: object) -> bool:
        """Whether a row that names no term is a title, a section heading or a note."""
        if is_error(label):
            return False
        if value is None or (type(label) is str and spelling(label) in LABELS):
            return True
        if type(label) is str and label[0] == "#":
            return not _is_value(value)
        at_top = not self.blocks and not _is_value(value)
        return at_top and (
            label is None or (type(label) is str and nearest_name(label) in (None, *_PLAIN_WORDS))
        )

    def _value(self, name: str) -> object:
        """The cell beside the name, or the list or curve that runs on from it."""
        block, kind = self.blocks[name], TERMS[name].term.kind
        first = block[0][0]
        if self.values + 1 in self.headed and kind in LIST_KINDS:
            block = [row[:1] for row in block]
        if kind in LIST_KINDS and (is_dated(first) or is_number(first)):
            cells = [cell for row in block for cell in (row[0], *_run_on(row, kind))]
            return cells if len(cells) > 1 else first
        if self.values + 1 not in self.headed and len(block) == 1:
            _check_not_split(name, first, cell_at(block[0], 1))
        has_row = (
            kind in ("periods", "ratchets") or (kind in TABLE_KINDS and is_dated(first))
        ) and _has_values(block[0][1:])
        return block if len(block) > 1 or has_row else first


def _check_not_split(name: str, first: object, second: object) -> None:
    """In a file of commas, 0,3 without quotes is two cells of text."""
    if type(first) is str and type(second) is str and first.lstrip("-").isdigit() and is_number(second):
        raise refusal(name, f"{first},{second}", "that is two cells; write the number with no comma")


def _run_on(row: list[Any], kind: str) -> Iterable[Any]:
    """The further entries of a list. Among dates, text that begins with a digit is a mistyped one."""
    if kind == "dates" or is_dated(row[0]):
        return [c for c in row[1:] if is_dated(c) or is_error(c) or (c is not None and str(c)[:1].isdigit())]
    return itertools.takewhile(lambda cell: is_number(cell) or is_dated(cell) or is_error(cell), row[1:])
