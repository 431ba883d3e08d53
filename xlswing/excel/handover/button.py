"""The Report button of a deal's sheet. It writes a new file, and changes nothing in the workbook."""

import datetime as dt
import itertools
import re
import urllib.request
from collections.abc import Iterator
from pathlib import Path

from xlswing.core.errors import SwingError
from xlswing.core.output import write_whole
from xlswing.excel import names
from xlswing.excel.desk import steps
from xlswing.excel.desk.steps import Step
from xlswing.excel.handover.pages import report_bytes
from xlswing.excel.handover.writing import priced
from xlswing.excel.inputs.deal import sheet_deal
from xlswing.excel.inputs.placed import Lookup

#: Longer text in a step fails in Excel.
_LONGEST_TEXT = 255
_LONGEST_NAME = 60


def report_steps(table: Lookup) -> Iterator[list[Step]]:
    yield [steps.progress("pricing")]
    given = sheet_deal(table)
    try:
        found = priced(given.terms, given.name, given.market)
    except SwingError as reason:
        raise SwingError(given.cited(reason)) from None
    yield from ([steps.progress(doing)] for doing in found.complete(with_checks=True))
    data = report_bytes(found)
    yield [steps.progress("saving the report")]
    beside = _folder(str(table(names.FOLDER)[0][0]).removeprefix("in").lstrip())
    try:
        path = _write_new(beside or Path.home(), given.name, data)
    except SwingError:
        # The workbook's folder may be read-only, as that of a mail's attachment is.
        path = _write_new(Path.home(), given.name, data)
    text = f"The report is saved as {path}"
    if len(text) > _LONGEST_TEXT:
        where = "beside this workbook" if path.parent == beside else "in your home folder"
        text = f"The report is saved {where}, as {path.name}"
    yield [Step("tell", value=text)]


def _folder(text: str) -> Path | None:
    """None if the workbook is unsaved, or has a web address, as on OneDrive."""
    if text.lower().startswith("file:"):
        text = urllib.request.url2pathname(text.removeprefix("file:").replace("///", "/", 1))
    return Path(text) if Path(text).is_absolute() and Path(text).is_dir() else None


def _write_new(folder: Path, name: str, data: bytes) -> Path:
    safe = " ".join(re.sub(r"[^\w\s-]", " ", name).split())[:_LONGEST_NAME]
    stem = f"{safe} report {dt.datetime.now():%Y-%m-%d %H%M}".strip()
    endings = itertools.chain([""], (f" ({number})" for number in itertools.count(2)))
    path = next(itertools.filterfalse(Path.exists, (folder / f"{stem}{ending}.xlsx" for ending in endings)))
    write_whole(path, data)
    return path
