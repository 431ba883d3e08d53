"""The files that a table or a file of terms names. It may come from someone else, and can name any file."""

import contextlib
import dataclasses
import os
import posixpath
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from xlswing.core.errors import SwingError, show
from xlswing.terms.files.file_contents import FileContents, without_contents
from xlswing.terms.files.loading import file_of, load_term_file, with_files_loaded
from xlswing.terms.market import Market, is_market_file, read_market
from xlswing.terms.scalars.cells import is_range
from xlswing.terms.schema.names import find_name
from xlswing.terms.schema.units import bare, with_cell
from xlswing.terms.vocabulary import MARKET

_NETWORK = re.compile(r"//|/\?\?/|[a-z][a-z\d+.-]+://", re.IGNORECASE)
#: How Windows writes the target of a link to a local drive.
_LOCAL_PREFIX = re.compile(r"^//\?/(?=[a-z]:)", re.IGNORECASE)
_DRIVE = re.compile(r"[a-z]:", re.IGNORECASE)
_MOST_LINKS = 40
_CONTENTS_KEPT = 64
#: A larger table is no table of terms.
_MOST_MARKET_BYTES = 200_000


class NamedFiles:
    """Names are relative to `folder`. If `confined`, one that leads out of it is refused and not touched.

    `outside` are the files read from elsewhere. `trusted` are names that the user gave, not the table.
    """

    def __init__(self, folder: str | Path = ".", confined: bool = False) -> None:
        self.folder, self.confined = Path(folder), confined
        self.outside: set[Path] = set()
        self.trusted: set[str] = set()
        self._contents: dict[str, FileContents] = {}
        self._within: dict[str, list[str]] = {}

    def loaded(self, terms: Mapping[str, Any], may_quote: bool = False) -> dict[str, Any]:
        """The terms with rows in place of their files. Unless `may_quote`, a refusal quotes none."""
        found = dict(terms)
        for label, cell in terms.items():
            if find_name(label)[0] == MARKET:
                found[label] = self._market(cell, may_quote)
                continue
            for name in file_names([cell]):
                found |= self._load(label, cell, name, may_quote)
        return found

    def _market(self, cell: Any, may_quote: bool) -> Any:
        """The files that a market's file names are relative to that file, and as trusted as it is."""
        if is_market_file(cell):
            name = str(cell).strip().replace("\\", "/")
            market = self._load(MARKET, cell, name, may_quote)[MARKET]
            if name in self.trusted:
                self.trusted.update(file_names(market.terms.values()))
        elif isinstance(cell, Market) or is_range(cell):
            market = read_market(cell)
        else:
            return cell
        files = {term: name for term, own in market.terms.items() for name in file_names([own])}
        return dataclasses.replace(
            market, terms=self.loaded(market.terms, may_quote), files={**market.files, **files}
        )

    def _read_market(self, name: str) -> Market:
        terms = {term: _beside(name, cell) for term, cell in load_term_file(self.folder / name).items()}
        stem = posixpath.splitext(posixpath.normpath(name))[0]
        return read_market(terms, name if "#" in posixpath.basename(name) else stem)

    def _names(self, cells: Iterable[Any]) -> list[str]:
        """The files that cells name, and those that any market among them names in turn."""
        found = []
        for cell in cells:
            if isinstance(cell, Market | Mapping):
                found += file_names((cell.terms if isinstance(cell, Market) else cell).values())
            for name in file_names([cell]):
                found += [name, *self._named_within(name)]
        return list(dict.fromkeys(found))

    def _named_within(self, name: str) -> list[str]:
        if name not in self._within and self._is_allowed(name):
            self._within[name] = []
            with contextlib.suppress(SwingError, OSError, ValueError):
                if (
                    name.lower().endswith(".toml")
                    or file_of(self.folder / name).stat().st_size < _MOST_MARKET_BYTES
                ):
                    self._within[name] = file_names(self._read_market(name).terms.values())
        return self._within.get(name, [])

    def _load(self, label: str, cell: Any, name: str, may_quote: bool) -> dict[str, Any]:
        place = self._elsewhere(name)
        if place and self.confined:
            raise SwingError(
                f"{show(name)} is {place}, and this run is confined to the folder that names it: "
                "copy the file there, and give its name alone."
            )
        path = file_of(self.folder / name)
        if place and Path(path).is_file():
            self.outside.add(Path(os.path.realpath(path)))
        try:
            if label == MARKET:
                return {label: self._read_market(name)}
            return with_files_loaded({label: cell}, self.folder)
        except SwingError as reason:
            if may_quote or name in self.trusted or not Path(path).is_file():
                raise
            raise SwingError(self._contents_of(name).failure(str(reason), [label, name])) from None

    def paths(self, cells: Iterable[Any]) -> set[Path]:
        """The files that these cells lead to and that may be read."""
        return {file_of(self.folder / name) for name in self._names(cells) if self._is_allowed(name)}

    def contents(self, cells: Iterable[Any]) -> list[FileContents]:
        """Of the files that these cells name, but for the user's own and those refused."""
        names = (name for name in self._names(cells) if name not in self.trusted and self._is_allowed(name))
        return list(map(self._contents_of, names))

    def _contents_of(self, name: str) -> FileContents:
        if name not in self._contents:
            if len(self._contents) == _CONTENTS_KEPT:
                del self._contents[next(iter(self._contents))]
            self._contents[name] = FileContents(self.folder, name)
        return self._contents[name]

    def _is_allowed(self, name: str) -> bool:
        return not (self.confined and self._elsewhere(name))

    def _elsewhere(self, name: str) -> str:
        """Where a name leads, if not into the folder. A # may pick a column, or be part of the name."""
        if name in self.trusted:
            return ""
        readings = [name, *(name[: mark.start()] for mark in re.finditer("#", name))]
        return next(filter(None, (_leads_to(self.folder, reading) for reading in readings)), "")


class Naming(NamedTuple):
    """The `cells` that may name files, and other text that their author knows."""

    files: NamedFiles
    cells: Sequence[Any]
    known: Sequence[Any] = ()


def discreet(namings: Sequence[Naming], message: str) -> str:
    """The message without the contents of any file that is named."""
    files = [file for naming in namings for file in naming.files.contents(naming.cells)]
    own = [bare(cell) for naming in namings for cell in (*naming.cells, *naming.known)]
    return without_contents(message, files, own) if files else message


def file_names(cells: Iterable[Any]) -> list[str]:
    texts = (str(cell).strip() for cell in map(bare, cells) if isinstance(cell, str | PurePath))
    return list(dict.fromkeys(text.replace("\\", "/") for text in texts if is_market_file(text)))


def _beside(file: str, cell: Any) -> Any:
    """A cell of that file, with any file that it names given from where that file's own name starts."""
    for name in file_names([cell]):
        is_absolute = _DRIVE.match(name) or _NETWORK.match(name)
        return with_cell(cell, name if is_absolute else posixpath.join(posixpath.dirname(file), name))
    return cell


def _leads_to(folder: Path, name: str) -> str:
    """Links are read a step at a time, since following one to a share would already contact its host."""
    root, outside = Path(os.path.realpath(folder)), "outside the table's folder"
    here, remaining = root, [name]
    for _ in range(_MOST_LINKS):
        text = _LOCAL_PREFIX.sub("", "/".join(remaining))
        if text.startswith("/") or _DRIVE.match(text) or _NETWORK.match(text):
            roots = (root, folder.absolute())
            inside = [Path(text).relative_to(each) for each in roots if Path(text).is_relative_to(each)]
            if not inside:
                return "a network path" if _NETWORK.match(text) else outside
            here, text = root, inside[0].as_posix()
        remaining = [part for part in text.split("/") if part not in ("", ".")]
        while remaining:
            part = remaining.pop(0)
            if not part.strip(". "):
                if here == root:
                    return outside
                here = here.parent
            elif target := _link(here / part):
                # After a link, ".." means one folder to Windows and another to other systems.
                if any(not later.strip(". ") for later in remaining):
                    return outside
                remaining.insert(0, target)
                break
            else:
                here /= part
        else:
            return ""
    return outside


def _link(path: Path) -> str:
    try:
        return path.readlink().as_posix()
    except (OSError, ValueError):
        return ""
