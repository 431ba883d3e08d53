"""From a deal's terms to its report, which is written only if its inputs read back as the same deal."""

import contextvars
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from xlswing.core.curves import Curve, ZeroCurve
from xlswing.core.errors import SwingError, refusal
from xlswing.core.output import check_output, write_whole
from xlswing.excel.handover.findings import Findings
from xlswing.excel.handover.inputs import Input, inputs_of
from xlswing.excel.handover.pages import inputs_bytes, report_bytes
from xlswing.methods.results import Valuation
from xlswing.terms import Deal, make_deal
from xlswing.terms.deal import collect_local
from xlswing.terms.files.named_files import NamedFiles
from xlswing.terms.files.reports import report_terms
from xlswing.terms.schema.shares import Share


def write_report(
    terms: Mapping[str, Any],
    path: str | os.PathLike[str],
    *,
    name: str = "",
    checks: bool = True,
    overwrite: bool = False,
) -> Valuation:
    """Writes a valuation to hand over, as an .xlsx of values and charts.

    Parameters
    ----------
    terms
        Names and values as a formula takes them. A curve or a table may also be the name of a file.
    path
        The file to write.
    name
        The title of the first page, if not the file's name.
    checks
        Whether to check the price by other methods, which can take a minute.
    overwrite
        Whether a file that exists may be replaced.

    Returns
    -------
    Valuation
        The price that the report records.
    """
    target, files = Path(path), NamedFiles()
    named = {label: str(cell) if isinstance(cell, Path) else cell for label, cell in terms.items()}
    check_target(target, files.paths(named.values()), overwrite, "overwrite=True")
    found = priced(files.loaded(named, may_quote=True), name or target.stem)
    for _ in found.complete(checks):
        pass
    check_target(target, (), overwrite, "overwrite=True")
    write_whole(target, report_bytes(found))
    return found.price


def check_target(path: Path, inputs: Sequence[Path] | set[Path], overwrite: bool, option: str) -> None:
    if path.suffix.lower() != ".xlsx":
        raise refusal("the output", str(path), "give a name that ends in .xlsx")
    check_output(path, inputs)
    if path.exists() and not overwrite:
        raise SwingError(f"{path} exists already: give another name, or {option} to replace it.")


def priced(terms: Mapping[str, Any], name: str, market: str = "", warnings: Sequence[str] = ()) -> Findings:
    """The findings as far as the price. The files that `terms` name have been read in."""
    deal, inputs, own_market = checked_inputs(terms)
    return Findings.priced(name, own_market or market, deal, inputs, warnings)


def checked_inputs(terms: Mapping[str, Any]) -> tuple[Deal, list[Input], str]:
    """The deal, its inputs with those of any market among them, and the name of that market."""
    deal, resolved = make_deal(terms), collect_local(terms)
    market = str(resolved.pop("market", ""))
    inputs = inputs_of(resolved, deal)
    # As the command line reads it, and not as a workbook that counts from 1904 would.
    read = contextvars.Context().run(lambda: make_deal(report_terms("the report", inputs_bytes(inputs))))
    for name, value in deal.terms.items():
        if name not in deal.ignored and not _is_same(value, read.terms.get(name)):
            raise SwingError(
                f"{name} would not read back from a report as it was given: give plain dates and numbers."
            )
    return deal, inputs, market


def _is_same(given: Any, read: Any) -> bool:
    """A workbook keeps 16 digits, and a time to the second."""
    if isinstance(given, Curve) and isinstance(read, Curve):
        edges = np.union1d(given.edges, read.edges)
        times = (edges[:-1] + np.diff(edges) / 2)[np.diff(edges) > 1e-7]
        return bool(np.allclose(given.where_given(times), read.where_given(times), 1e-12, 0, equal_nan=True))
    if isinstance(given, ZeroCurve) and isinstance(read, ZeroCurve):
        return _is_same((given.times, given.values), (read.times, read.values))
    if isinstance(given, Share) and isinstance(read, Share):
        return given.of == read.of and _is_same(given.fraction, read.fraction)
    if isinstance(given, tuple) and isinstance(read, tuple):
        return len(given) == len(read) and all(map(_is_same, given, read))
    if isinstance(given, float) and isinstance(read, float):
        return math.isclose(given, read, rel_tol=1e-12)
    return bool(given == read) or (given == () and read is None)
