"""The process that the extension starts. It answers with the functions that Excel calls."""

import datetime as dt
import os
from typing import Any

import swing_udfs

from xlswing.core.clock import as_datetime
from xlswing.excel.cold_cache import compile_in_background
from xlswing.excel.formulas.cutting import cut_to_fit
from xlswing.excel.inputs.placed import serial_number
from xlswing.excel.libreoffice import WAIT_FOR_KERNELS
from xlswing.excel.libreoffice.extension.wire import serve


def answer(name: str, arguments: list[Any], size: list[Any] | None) -> Any:
    """`size` is the rows and columns of a formula that has no room to grow, and whether it transposes."""
    result = getattr(swing_udfs, name)(*map(_from_calc, arguments))
    return _for_calc(cut_to_fit(result, *size) if size else result)


def _from_calc(value: Any) -> Any:
    """As xlwings has them: a blank is None, and every number a float."""
    if isinstance(value, list):
        return [_from_calc(item) for item in value]
    return float(value) if type(value) is int else None if value == "" else value


def _for_calc(value: Any) -> Any:
    """A cell holds text or a number, and nothing else."""
    if isinstance(value, list):
        return [_for_calc(item) for item in value]
    if isinstance(value, dt.date):
        return serial_number(as_datetime(value))
    return value if isinstance(value, str) else float(value)


if __name__ == "__main__":
    if WAIT_FOR_KERNELS not in os.environ:
        compile_in_background()
    serve(answer)
