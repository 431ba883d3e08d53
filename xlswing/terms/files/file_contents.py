"""Takes a file's contents out of a message, since results are often sent back to the author of the table.

It compares the finished message with the file, so it holds for every reader and every check.
"""

import bisect
import contextlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from xlswing.core.errors import SwingError, show
from xlswing.terms.files.loading import read_rows
from xlswing.terms.scalars.measures import find_measure
from xlswing.terms.scalars.numerals import is_number, read_number
from xlswing.terms.scalars.words import spellings
from xlswing.terms.vocabulary import TERMS

_HIDDEN = "[...]"
_WORD = re.compile(r"\w+")
_TOKEN = re.compile(r"\w+|\S")
_QUOTED = re.compile(r'(?<!\w)"(.*?)(?:"(?=$|[\s:;,.)])|\.\.\.)')
_PLACE = re.compile(r"\b(?:line|row|column)s? \d+(?: (?:and|to) \d+)?|\bcell [A-Z]+\d+", re.IGNORECASE)
_DATE = re.compile(r"(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4})")
_NUMBER = re.compile(r"(?<![\w.-])-?(\d+(?:,\d{3})*(?:\.(\d+))?)(?:e([-+]\d+))?(%?)(?![\w-])")
#: Words of our own messages that also head the columns of ordinary files.
_OUR_WORDS = frozenset(TERMS) | spellings(
    "a, the, date, dates, day, delivery, month, hour, time, first, last, from, to, price, prices, value, "
    "curve, period, name"
)
#: Counts and hours up to this are as likely to be the message's own, unless it is about a row.
_SMALL = 25
_LONGEST_PHRASE = 60
#: For a file that gives no rows to compare with, by a word of the refusal.
_CAUSES = {
    "larger than|more than|too large|split it": "it is too large",
    "not a text file|password|as a workbook": "it is neither text nor a readable workbook",
    "cannot be read \\(": "it cannot be opened",
    "opens a quote": "a quote is not closed",
    "no saved value": "a formula has no saved value",
    "sheet": "it has no such sheet, or several to choose from",
    "empty": "it is empty",
    "thousands|decimal|reads? (either|two)": "a number or a date can be read in two ways",
    "": "its layout is not understood",
}


class FileContents:
    """The cells, words, dates and numbers of a file, each with the first row that has it."""

    def __init__(self, folder: Path, name: str) -> None:
        self.name, self.is_readable = name, False
        self._cells: dict[str, int] = {}
        self._words: dict[str, int] = {}
        self._dates: dict[tuple[int, ...], int] = {}
        numbers: dict[float, int] = {}
        # Without what follows a #, it is read with all its columns.
        for end in (*(mark.start() for mark in re.finditer("#", name)), len(name)):
            with contextlib.suppress(SwingError):
                for number, row in enumerate(read_rows(folder / name[:end]), start=1):
                    for cell in row:
                        self._add(cell, number, numbers)
                self.is_readable = True
        self._numbers = sorted(numbers.items())

    def _add(self, cell: Any, row: int, numbers: dict[float, int]) -> None:
        text = cell if isinstance(cell, str) else show(cell)
        if cell is None or text.lower() in self._cells:
            return
        if is_number(cell):
            with contextlib.suppress(SwingError):
                numbers.setdefault(abs(read_number("", cell)), row)
        for date in _DATE.finditer(text):
            year, month, day = _day_of(date)
            self._dates.setdefault((year, month, day), row)
            if len(date[1]) < 4:  # the day may come first
                self._dates.setdefault((year, day, month), row)
        # A message may cut a cell short.
        for form in {text.lower(), show(text).strip('"').lower()}:
            self._cells.setdefault(form, row)
            for word in _WORD.findall(form):
                self._words.setdefault(word, row)

    def failure(self, message: str, own: Sequence[Any]) -> str:
        """For a refusal to load this file."""
        if self.is_readable:
            return without_contents(message, [self], own)
        said = _QUOTED.sub("", message.replace(Path(self.name).name, ""))
        cause = next(cause for words, cause in _CAUSES.items() if re.search(words, said))
        place = re.search(r"\b(line|row) \d+|\bcell [A-Z]+\d+", said)
        where = f" at {place[0]}" if place else ""
        return f"{self.name} cannot be read{where}: {cause}. For more, {_how_to_see(self.name)}."

    def found_in(self, message: str, own: set[str]) -> Iterator[tuple[int, int, int]]:
        """Where each piece of this file starts and ends in the message, and its row."""
        for quoted in _QUOTED.finditer(message):
            rows = [self._words[word] for word in _WORD.findall(quoted[1].lower()) if word in self._words]
            if quoted[1] not in own and (row := self._cells.get(quoted[1].lower(), max(rows, default=0))):
                yield *quoted.span(), row
        tokens = list(_TOKEN.finditer(message))
        for at, token in enumerate(tokens):
            word = token[0]
            is_plain = (word.isalpha() and word.islower()) or word.isdecimal()
            row = self._words.get(word.lower(), 0)
            if not row and word.isalnum():
                continue
            if row and not is_plain and not _is_ours(word, own):
                yield *token.span(), row
            for last in tokens[at : at + _LONGEST_PHRASE]:
                phrase = message[token.start() : last.end()]
                if phrase.lower() in self._cells and not _is_ours(phrase, own) and not is_number(phrase):
                    yield token.start(), last.end(), self._cells[phrase.lower()]
        for date in _DATE.finditer(message):
            if date[0] not in own and (row := self._dates.get(_day_of(date), 0)):
                yield *date.span(), row
        for number in _NUMBER.finditer(message):
            if number[0] not in own and (row := self._row_of(number)):
                yield *number.span(), row

    def _row_of(self, number: re.Match[str]) -> int:
        """A message may round a number, or show it in per cent."""
        digits, decimals = number[1].replace(",", ""), len(number[2] or "")
        scale = 10.0 ** min(int(number[3] or 0), 300)
        value = float(digits) * scale
        if value <= _SMALL and value.is_integer() and not _PLACE.search(number.string):
            return 0
        is_rounded = len(digits.replace(".", "").lstrip("0")) > 2
        slack = scale * 10.0**-decimals / 2 if is_rounded else 1e-12 * value
        for share in (1, 0.01) if number[4] else (1,):
            at = bisect.bisect_left(self._numbers, ((value - slack) * share,))
            if at < len(self._numbers) and self._numbers[at][0] <= (value + slack) * share:
                return self._numbers[at][1]
        return self._words.get(digits, 0) if len(digits) > 4 else 0


def _day_of(date: re.Match[str]) -> tuple[int, ...]:
    first, second, third = (int(part) % 100 for part in date.groups())
    return (first, second, third) if len(date[1]) == 4 else (third, first, second)


def _is_ours(text: str, own: set[str]) -> bool:
    """A currency or a unit may be named, as the results show it anyway."""
    is_common = text.lower() in _OUR_WORDS or not _WORD.search(text)
    return is_common or text in own or find_measure(text, whole=True) is not None


def without_contents(message: str, files: Sequence[FileContents], cells: Sequence[Any]) -> str:
    """`cells` are the table's own, which its author knows."""
    own = {
        cell.strip() if isinstance(cell, str) else show(cell) for cell in cells if not isinstance(cell, list)
    }
    # The message's own row numbers stay, and so do the names of the files.
    kept = [match.span() for match in _PLACE.finditer(message)]
    names = {name for file in files for name in (file.name, Path(file.name.partition("#")[0]).name)}
    kept += [match.span() for name in names for match in re.finditer(re.escape(name), message)]

    def is_kept(start: int, end: int) -> bool:
        return any(first <= start and end <= last for first, last in kept)

    spans, rows = [], dict[str, int]()
    for file in files:
        for start, end, row in file.found_in(message, own):
            if not is_kept(start, end):
                spans.append((start, end))
                rows.setdefault(file.name, row)
    if not rows:
        return message
    # A message about a file may also hold numbers worked out from it, such as a tenth of a price.
    numbers = (match for match in _NUMBER.finditer(message) if match[0] not in own and _is_exact(match))
    spans += [match.span() for match in numbers if not is_kept(*match.span())]
    shown, reached = "", 0
    for start, end in sorted(spans):
        if start >= reached:
            gap = message[reached:start]
            shown += "" if shown and gap == ", " else gap + _HIDDEN
        reached = max(reached, end)
    has_place = _PLACE.search(message)
    places = [_how_to_see(name) + ("" if has_place else f" and see row {row}") for name, row in rows.items()]
    return f"{shown}{message[reached:]} Files are not quoted here: {', or '.join(places)}."


def _how_to_see(name: str) -> str:
    return f"open {name}" if name.lower().endswith(".toml") else f"run xlswing read {_as_word(name)}"


def _as_word(name: str) -> str:
    """As a shell needs it."""
    return f'"{name}"' if re.search(r"[\s&()]", name) else name


def _is_exact(number: re.Match[str]) -> bool:
    """Unlike the 24 or 100 of a remedy."""
    return len(re.sub(r"\D", "", number[1]).strip("0")) > 2
