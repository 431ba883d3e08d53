"""Whether the add-in and a user's workbooks are current, and whether Excel will run their macros."""

import re
from collections.abc import Iterator
from pathlib import Path

from xlswing.core.errors import SwingError
from xlswing.core.file_attributes import mark_of_the_web
from xlswing.excel import install
from xlswing.excel.doctor.finding import FINE, NOTE, PROBLEM, Finding
from xlswing.excel.upgrade import stale_modules, way_to_todays_layout
from xlswing.excel.vba_project import addin_modules, shared_modules


def check_addin() -> Iterator[Finding]:
    path = install.startup_folder() / install.ADDIN_NAME
    if not path.exists():
        text = "The add-in is not installed, so only workbooks from xlswing new have the formulas."
        yield Finding(NOTE, text, "Run xlswing addin install.")
        return
    yield from _check_unblocked(path)
    try:
        is_current = not stale_modules(path, addin_modules())
    except (SwingError, OSError):
        is_current = False
    if is_current:
        yield Finding(FINE, f"The add-in is current: {path}.")
    else:
        yield Finding(
            PROBLEM,
            "The add-in is damaged or of another version.",
            "Close Excel and run xlswing addin install.",
        )


def check_workbook(path: Path) -> Iterator[Finding]:
    try:
        way = way_to_todays_layout(path)
        stale = stale_modules(path, shared_modules())
    except SwingError as reason:
        yield Finding(PROBLEM, str(reason))
        return
    except OSError as error:
        yield Finding(PROBLEM, f"cannot read {path}: {error.strerror}.")
        return
    if stale:
        yield Finding(
            PROBLEM, f"The macros of {path} are of another version.", f'Run xlswing upgrade "{path}".'
        )
    else:
        yield Finding(FINE, f"The macros of {path} are current.")
    if way:
        yield Finding(NOTE, f"{path} has the sheets of an earlier release, which go on working.", way)
    yield from _check_unblocked(path)
    beside = path.with_name(install.settings_file().name)
    interpreter = install.read_settings(beside).get(install.INTERPRETER)
    if interpreter:
        yield Finding(
            NOTE, f"{beside} makes this workbook use {interpreter}.", "Delete it unless you mean that."
        )
    if any(folder.name.startswith("OneDrive") for folder in path.absolute().parents):
        text = f"{path} is in OneDrive. Excel sees a web address, which a trusted folder does not cover."
        yield Finding(NOTE, text, "If its macros are blocked, trust that address or use a local folder.")


def _check_unblocked(path: Path) -> Iterator[Finding]:
    """Zones 3 and 4 are the untrusted ones."""
    if re.search(rb"ZoneId=[34]", mark_of_the_web(path) or b""):
        text = f"{path} came from the internet or by mail, so Excel blocks its macros."
        yield Finding(
            PROBLEM, text, "If you trust it, right-click the file, choose Properties, and tick Unblock."
        )
