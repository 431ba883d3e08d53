"""Finds formulas that are given one blank cell, which Calc hands to an extension as 0 and not as a blank."""

from __future__ import annotations

import contextlib
import re
from typing import Any

from .spills import formula_cells, without_text

_PARTS = re.compile(r"([\w.]*)\(|[);]")
_REFERENCE = re.compile(r"[\w$.]+")


def _plain_arguments(formula: str) -> list[str]:
    """The arguments of the extension's functions that could be the address or name of a cell."""
    found, functions, start, masked = [], [""], 0, without_text(formula)
    for part in _PARTS.finditer(masked):
        if part[1] is not None:
            functions.append(part[1])
        else:
            is_ours = functions[-1].upper().startswith("ORG.XLSWING.")
            if is_ours and _REFERENCE.fullmatch(masked[start : part.start()].strip()):
                found.append(formula[start : part.start()].strip())
            if part[0] == ")" and len(functions) > 1:
                functions.pop()
        start = part.end()
    return [argument for argument in found if not argument.startswith('"') and not argument[0].isdigit()]


def blank_argument(document: Any) -> str:
    """A warning about the first such formula, or nothing."""
    for corner, _ in formula_cells(document, r"SWING_\w+\("):
        for argument in _plain_arguments(corner.Formula):
            cell = None
            # It fails for a name that is not of cells.
            with contextlib.suppress(Exception):
                cell = _referred(document, corner.Spreadsheet, argument)
            if cell is not None and cell.supportsService("com.sun.star.sheet.SheetCell") and not cell.Formula:
                return (
                    f"{corner.AbsoluteName} is given the blank cell {argument}, which Calc passes as 0. "
                    "For the term's default, give its name and value as one range"
                )
    return ""


def _referred(document: Any, sheet: Any, argument: str) -> Any:
    for names in (sheet.NamedRanges, document.NamedRanges):
        if names.hasByName(argument):
            return names.getByName(argument).ReferredCells
    if "." in argument:
        return document.Sheets.getCellRangesByName(argument)[0]
    return sheet.getCellRangeByName(argument)
