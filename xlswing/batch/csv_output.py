"""Writes a CSV file in which a user's text stays text when a spreadsheet opens it."""

import csv
import datetime as dt
import io
import numbers
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from xlswing.core.errors import show
from xlswing.core.output import whole_file
from xlswing.terms.market import Market

#: A spreadsheet that expects another separator starts a cell after any of these, and ignores our quotes.
_BREAKS = r";,|\x00-\x1f\x85\u2028\u2029"
_GAP = rf'{_BREAKS}\s":~^\u200b\ufeff'
#: The sign that starts a formula, with all the separators, spaces and quotes before it.
_SIGN = re.compile(rf"(?<![{_GAP}])(?:^|(?=[{_GAP}]))([{_GAP}]*+)(?=[=+\-@\uff1d\uff0b\uff0d\uff20])")
_NUMBER = r"[+-][\d.,]*\d(?:[eE][+-]?\d+)? ?%?"
_WHOLE_NUMBER = re.compile(rf"{_NUMBER}(?=$|[{_BREAKS}])")
#: Within a sentence, a lone sign or a number is left as it is.
_PROSE = re.compile(rf'(?:.|{_NUMBER}[a-zA-Z]*[.:;,)"]*)(?=$|\s)')


def write_csv(path: Path, rows: Iterable[Sequence[object]], ascii_only: bool) -> None:
    """Excel needs a byte-order mark to read UTF-8, but it trips other readers, so plain ASCII has none."""
    with whole_file(path) as file:
        text = io.TextIOWrapper(
            file, encoding="utf-8" if ascii_only else "utf-8-sig", errors="replace", newline=""
        )
        csv.writer(text).writerows([_as_text(cell) for cell in row] for row in rows)
        text.detach()


def is_ascii(rows: Iterable[Iterable[object]]) -> bool:
    return all(cell.isascii() for row in rows for cell in row if isinstance(cell, str))


def displayed(cell: object) -> object:
    """A cell for a table of results, in which a whole curve has no room."""
    if isinstance(cell, Market):
        return str(cell)
    return f"{len(cell)} rows" if isinstance(cell, list | tuple) else cell


def _as_text(cell: object) -> object:
    if isinstance(cell, dt.date):
        return show(cell)
    if cell is None or isinstance(cell, numbers.Number):
        return cell
    return _SIGN.sub(_with_apostrophe, str(displayed(cell)))


def _with_apostrophe(gap: re.Match[str]) -> str:
    starts_cell = gap.start() == 0 or re.search(f"[{_BREAKS}]", gap[1])
    is_harmless = (_WHOLE_NUMBER if starts_cell else _PROSE).match(gap.string, gap.end())
    return gap[1] if is_harmless else f"{gap[1]}'"
