"""A table of deals or of scenarios, given out a row at a time with its curve files loaded."""

import dataclasses
import functools
import hashlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from xlswing.batch.other_rows import sort_rows
from xlswing.batch.rows import GREEKS, overlaid, read_heading, read_headings
from xlswing.core.errors import SwingError
from xlswing.terms import is_blank
from xlswing.terms.files.loading import read_records
from xlswing.terms.files.named_files import NamedFiles, Naming, file_names
from xlswing.terms.market import Market, is_market_file
from xlswing.terms.schema.names import find_name
from xlswing.terms.vocabulary import MARKET

#: Columns that a run adds. In an input they are left over from an earlier run, and are dropped.
RESULT_COLUMNS = ("price", "error", "status", "change", *GREEKS, "price currency")
PRICE_CURRENCY = RESULT_COLUMNS[-1]

_FILES_KEPT = 64


class Row(NamedTuple):
    """`digest` covers the terms and the contents of their files. `fault` is why a file cannot be read."""

    position: int
    cells: Sequence[Any]
    terms: Mapping[str, Any]
    digest: bytes
    fault: str


def digest_of(value: object) -> bytes:
    return hashlib.sha256(ascii(value).encode()).digest()


@dataclasses.dataclass
class Table:
    """`lines` says where in its file each row is, if it has one, and `index` is a DataFrame's.

    Rows of units and totals are taken out. `kept` and `totals` are positions among the rows given.
    """

    headings: Sequence[str]
    rows: Sequence[Sequence[Any]]
    folder: Path = Path()
    lines: Sequence[int] = ()
    index: Sequence[Any] = ()
    confined: bool = False

    def __post_init__(self) -> None:
        kept = [at for at, text in enumerate(self.headings) if not self._is_result(text)]
        if len(kept) < len(self.headings):
            self.headings = [self.headings[at] for at in kept]
            self.rows = [[row[at] for at in kept] for row in self.rows]
        try:
            read_headings(self.headings)
        except SwingError as reason:
            raise SwingError(f"{reason} To carry a column along unread, start its heading with #.") from None
        self.headings, self.kept, self.totals = sort_rows(self.headings, self.rows, self.index)
        self.rows = [self.rows[position] for position in self.kept]
        self.named = NamedFiles(self.folder, self.confined)
        self._file = functools.lru_cache(_FILES_KEPT)(self._load)

    @property
    def _term_columns(self) -> list[tuple[int, str]]:
        return [(at, text) for at, text in enumerate(self.headings) if read_heading(text).action != "label"]

    def override(self, heading: str, cell: object) -> list[Any]:
        """Gives every row this cell, in place of any under a heading of that meaning. Returns those."""
        meaning = read_heading(heading)
        self.named.trusted.update(file_names([cell]))
        same = (at for at, text in self._term_columns if read_heading(text) == meaning)
        at = next(same, len(self.headings))
        replaced = [old for row in self.rows for old in row[at : at + 1] if not is_blank(old)]
        self.headings = [*self.headings[:at], heading, *self.headings[at + 1 :]]
        self.rows = [[*row[:at], cell, *row[at + 1 :]] for row in self.rows]
        return replaced

    def _is_result(self, heading: str) -> bool:
        # With no status beside it, "price" or "rho" may be meant as a term, and must not vanish.
        return heading in RESULT_COLUMNS and "status" in self.headings

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Row]:
        columns = self._term_columns
        for index, cells in enumerate(self.rows):
            terms = {text: cells[at] for at, text in columns if not is_blank(cells[at])}
            marks, fault = dict(terms), ""
            for text, cell in marks.items():
                if is_market_file(cell) or read_heading(text).term == MARKET:
                    terms[text], marks[text], reason = self._loaded(text, cell)
                    fault = fault or reason
            yield Row(index, cells, terms, digest_of(marks), fault)

    def cells(self, position: int, shared: Mapping[str, Any]) -> dict[str, Any]:
        """A row by heading, over `shared`. Its market is read, but its other files are still named."""
        cells = overlaid(shared, dict(zip(self.headings, self.rows[position], strict=True)))
        for text, cell in cells.items():
            if find_name(text)[0] == MARKET:
                cells[text] = self._loaded(text, cell)[0]
        return cells

    def _loaded(self, heading: str, cell: Any) -> tuple[object, bytes, str]:
        """Many rows may name one file or market, which is read once."""
        return (self._file if is_market_file(cell) or isinstance(cell, Market) else self._load)(heading, cell)

    def _load(self, heading: str, name: Any) -> tuple[object, bytes, str]:
        try:
            rows = self.named.loaded({heading: name})[heading]
        except SwingError as reason:
            text = str(reason)
            return (
                name,
                digest_of(text),
                text if text.startswith((f"{heading} is ", f"{heading}: ")) else f"{heading}: {text}",
            )
        return rows, digest_of(rows), ""

    def files(self) -> set[Path]:
        return self.named.paths(row[at] for at, _ in self._term_columns for row in self.rows)

    def naming(self, position: int, shared: Mapping[str, Any]) -> Naming:
        """The files of one row, which are its own and those of `shared`."""
        row = self.rows[position]
        cells = [*(row[at] for at, _ in self._term_columns), *shared.values()]
        markets = [cell.name for cell in self.cells(position, shared).values() if isinstance(cell, Market)]
        return Naming(self.named, cells, [*self.headings, *row, *markets])


def read_table(path: Path, confined: bool = False) -> Table:
    header, rows, lines = read_records(path)
    try:
        table = Table(header, rows, path.parent, lines, confined=confined)
    except SwingError as reason:
        raise SwingError(f"{path.name}: {reason}") from None
    if not table.rows:
        raise SwingError(f"{path.name} has no rows under its header: add at least one.")
    return table


def table_of(records: Sequence[Mapping[str, Any]], folder: Path, confined: bool = False) -> Table:
    headings = list({heading: None for record in records for heading in record})
    rows = [[record.get(heading) for heading in headings] for record in records]
    return Table(headings, rows, folder, confined=confined)
