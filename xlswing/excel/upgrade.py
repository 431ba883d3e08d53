"""Refreshes our VBA in a user's workbook. Their sheets and their own modules are not touched."""

import contextlib
import itertools
import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from pyopenvba import ExcelFile, PyOpenVBAError

from xlswing.core.errors import SwingError
from xlswing.core.output import check_output, write_whole
from xlswing.excel import FORMAT_VERSION, names
from xlswing.excel.vba_project import MARK, PROJECT_PART, portable_dictionary, saved_bytes, shared_modules

_DEFINED_NAME = "{*}definedNames/{*}definedName"
_DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, ElementTree.ParseError, PyOpenVBAError)


class Upgrade(NamedTuple):
    #: The modules replaced, added or removed; none if the workbook was up to date.
    modules: list[str]
    backup: Path | None = None
    lost_signature: bool = False


def upgrade_workbook(path: Path) -> Upgrade:
    if path.suffix.lower() != ".xlsm":
        raise SwingError(
            f"cannot upgrade {path}: give an .xlsm workbook; xlswing addin install renews the add-in."
        )
    check_format(path)
    original = path.read_bytes()
    with _opened(path) as book:
        changes = _changes(path, book.vba_modules(), shared_modules())
        if not changes:
            return Upgrade([])
        project = book.vba_project()
        if project.protection is not None and project.protection.has_password:
            raise SwingError(f"the macros of {path} have a password: remove it in the VBA editor first.")
        signed = book.vba_signature().present
        for name, source in changes.items():
            if source is None:
                project.delete_module(name)
            elif name.casefold() in map(str.casefold, project.module_names()):
                # In place: pyopenvba loses a module that is deleted and added again in another case.
                project.get_module(name).body = source.partition("\n")[2]
            else:
                project.add_module(name, source)
        if "Dictionary" in project.module_names():
            dictionary = project.get_module("Dictionary")
            dictionary.body = portable_dictionary(dictionary.body)
        upgraded = saved_bytes(book)
    return Upgrade(list(changes), _replace(path, original, upgraded), signed)


def stale_modules(path: Path, current: Mapping[str, str]) -> list[str]:
    with _opened(path) as book:
        return list(_changes(path, book.vba_modules(), current))


def vba_modules(path: Path) -> dict[str, str]:
    """There are none in a workbook that was saved without its macros."""
    with _readable(path), zipfile.ZipFile(path) as package:
        if PROJECT_PART not in package.namelist():
            return {}
    with _opened(path) as book:
        return dict(book.vba_modules())


def way_to_todays_layout(path: Path) -> str:
    """Empty for a workbook that has it."""
    if check_format(path) == FORMAT_VERSION:
        return ""
    new = path.with_stem(f"{path.stem} 2")
    return f'To carry its inputs over to the new sheets, run xlswing new "{new}" --from "{path}".'


def check_format(path: Path) -> int:
    with _readable(path), zipfile.ZipFile(path) as package:
        defined = ElementTree.fromstring(package.read("xl/workbook.xml")).iterfind(_DEFINED_NAME)
    texts = [name.text or "" for name in defined if name.get("name", "").lower() == names.FORMAT]
    if not texts or not re.fullmatch(r"\d{1,9}", texts[0]):
        raise SwingError(f"{path} has no {names.FORMAT} number: give a workbook made by xlswing new.")
    if int(texts[0]) > FORMAT_VERSION:
        raise SwingError(
            f"{path} has format {texts[0]}, newer than this xlswing's {FORMAT_VERSION}: update xlswing."
        )
    return int(texts[0])


@contextlib.contextmanager
def _readable(path: Path) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise SwingError(
            f"cannot read {path}: it is damaged, has a password, or is not a workbook."
        ) from error


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[ExcelFile]:
    with _readable(path), ExcelFile(path) as book:
        if not book.has_vba_project():
            raise SwingError(f"{path} has lost its macros: carry its inputs over with xlswing new --from.")
        yield book


def _changes(path: Path, present: Mapping[str, str], current: Mapping[str, str]) -> dict[str, str | None]:
    """The new source of each module that differs, and None for one that xlswing no longer has."""
    by_name = {name.casefold(): source for name, source in present.items()}
    kept = set(map(str.casefold, current))
    changes: dict[str, str | None] = {
        name: None for name, source in present.items() if MARK in source and name.casefold() not in kept
    }
    for name, source in current.items():
        old = by_name.get(name.casefold())
        if old is not None and MARK not in old:
            raise SwingError(
                f"{path} has a module {name} of your own, and xlswing needs that name: rename it."
            )
        if old is None or _meaning(old) != _meaning(source):
            changes[name] = source
    return changes


def _meaning(source: str) -> list[str]:
    """Without what Excel changes when it saves: attributes, spacing and the case of names."""
    code = re.sub(r"(?m)^Attribute .*$", "", source)
    return [token if token[0] == '"' else token.lower() for token in re.findall(r'"[^"\n]*"|\S', code)]


def _replace(path: Path, original: bytes, upgraded: bytes) -> Path:
    check_output(path)
    labels = itertools.chain(["backup"], (f"backup-{number}" for number in itertools.count(2)))
    candidates = (path.with_name(f"{path.stem}.{label}{path.suffix}") for label in labels)
    backup = next(candidate for candidate in candidates if not candidate.exists())
    write_whole(backup, original, origin=path)
    try:
        write_whole(path, upgraded, origin=path)
    except SwingError:
        backup.unlink()
        raise
    return backup
