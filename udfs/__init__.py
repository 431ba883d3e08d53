"""The functions that Excel calls through xlwings. They also run with no Excel: a range is a list of rows.

A refusal is text that starts "#SWING! ", which the VBA wrappers turn into #VALUE!.
"""

import contextlib
import sys
from collections.abc import Callable
from typing import Any

import xlwings

from xlswing.core.errors import SwingError
from xlswing.excel.cold_cache import StillCompiling, compile_in_background
from xlswing.excel.formulas import FORMULAS, REFUSED
from xlswing.excel.formulas.cutting import cut_to_fit
from xlswing.excel.wizard import UNSOLVED, wizard_is_open
from xlswing.terms.scalars.dates import serials_from_1904

from .returns import for_excel

if any("xlwings.serve(" in word for word in sys.orig_argv):
    # This is Excel's server. An older workbook starts it with Excel's current folder on the path.
    sys.path[:] = filter(None, sys.path)
    compile_in_background()

#: The first refusal since `take_refusal` was last called.
_refusal: dict[str, str] = {}


def _exposed(function: Callable[..., Any]) -> Callable[..., Any]:
    """Every argument arrives as a list of rows, and an error cell as its text rather than as a blank."""
    # xlwings would take the annotations for converters.
    function.__annotations__ = {}
    return xlwings.arg("*arguments", ndim=2, err_to_str=True)(xlwings.func(function))


def _formula(name: str) -> Callable[..., Any]:
    compute = FORMULAS[name].function

    def formula(*arguments: Any) -> Any:
        result = for_excel(compute(*arguments))
        if type(result) is str and result.startswith(REFUSED):
            _refusal.setdefault("first", result)
        return result

    formula.__name__ = formula.__qualname__ = name
    formula.__doc__ = FORMULAS[name].help
    return _exposed(formula)


SWING_PRICE = _formula("SWING_PRICE")
SWING_GREEKS = _formula("SWING_GREEKS")
SWING_BOUNDARY = _formula("SWING_BOUNDARY")
SWING_GRID = _formula("SWING_GRID")
SWING_REPORT = _formula("SWING_REPORT")
SWING_CHECK = _formula("SWING_CHECK")
SWING_TERMS = _formula("SWING_TERMS")
SWING_BOUNDS = _formula("SWING_BOUNDS")
SWING_COMPARE = _formula("SWING_COMPARE")
SWING_PROFILE = _formula("SWING_PROFILE")
SWING_DELTAS = _formula("SWING_DELTAS")
SWING_DECISION = _formula("SWING_DECISION")
SWING_DISTRIBUTION = _formula("SWING_DISTRIBUTION")
SWING_IMPLIED = _formula("SWING_IMPLIED")
SWING_CALIBRATE = _formula("SWING_CALIBRATE")
SWING_CURVE = _formula("SWING_CURVE")
SWING_VEGAS = _formula("SWING_VEGAS")
SWING_EXPLAIN = _formula("SWING_EXPLAIN")
SWING_ROLLING = _formula("SWING_ROLLING")
SWING_BACKTEST = _formula("SWING_BACKTEST")


@_exposed
def sheet_macro(*arguments: Any) -> Any:
    """For the Run buttons."""
    from xlswing.excel.macro import answer

    return answer(*arguments)


def _single(argument: Any) -> Any:
    return argument[0][0] if isinstance(argument, list) else argument


@_exposed
def in_context(*arguments: Any) -> Any:
    """Whether dates count from 1904, Excel's window if a dialog is open, then a function and
    its arguments.
    """
    from_1904, excel_window, name = map(_single, arguments[:3])
    if name in FORMULAS and wizard_is_open(int(excel_window)):
        return UNSOLVED
    with serials_from_1904() if from_1904 else contextlib.nullcontext():
        return globals()[name](*arguments[3:])


@_exposed
def cut_table(*arguments: Any) -> Any:
    """For a table that is larger than its array formula: the rows and columns of that, the table, and
    whether the formula transposes it.
    """
    rows, columns, table, *sideways = arguments
    size = int(_single(rows)), int(_single(columns))
    return for_excel(cut_to_fit(table, *size, sideways=any(map(_single, sideways))))


@xlwings.func
def take_refusal() -> str:
    """For Explain this error, which calls it before and after it calculates a cell."""
    return _refusal.pop("first", "OK")


@xlwings.func
def new_workbook(path: str) -> str:
    """For New workbook: the path of the file written, or a refusal."""
    from xlswing.excel.install import write_template

    try:
        return str(write_template(path))
    except (SwingError, StillCompiling) as reason:
        return f"{REFUSED}{reason}"
