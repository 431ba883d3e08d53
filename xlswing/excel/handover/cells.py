"""How a report shows a value. It has no conditional formats, so each cell's format follows what it holds."""

import datetime as dt
import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from xlswing.excel.sheets import styles
from xlswing.excel.sheets.layout import ROW_PIXELS, Area, Sheet
from xlswing.excel.sheets.styles import Style

WRAPPED = styles.TEXT | {"text_wrap": True, "valign": "top", "align": "left"}
#: Of a character, with room for wide ones, and of a line. Excel's rows are no taller than the last.
_CHARACTER_PIXELS, _LINE_PIXELS, _MOST_PIXELS = 5.8, 17, 540


def as_given(value: Any) -> Style:
    """For an input, of which no digit is hidden."""
    if isinstance(value, dt.datetime) and value.time() != dt.time():
        return {"num_format": "dd-mmm-yyyy hh:mm" + (":ss" if value.second else "")}
    if isinstance(value, dt.date):
        return styles.DATE
    # Up to 2200 a whole number may be a year.
    return styles.WHOLE if isinstance(value, float) and abs(value) > 2200 and value.is_integer() else {}


def amounts(values: Iterable[Any]) -> Style:
    """For results that stand together, and so share their decimals."""
    size = max(
        (abs(value) for value in values if isinstance(value, float) and math.isfinite(value)), default=0
    )
    if 0 < size < 0.01:
        return {"num_format": "0.000E+00"}
    return styles.WHOLE if size >= 1000 else styles.PRICE if size >= 100 else styles.SMALL_AMOUNT


def error_style(error: float | None) -> Style:
    return styles.RESULT | (styles.ERROR if error else styles.WHOLE)


def put_result(sheet: Sheet, row: int, column: int, value: Any, style: Style = styles.RESULT) -> Area:
    if isinstance(value, float) and not math.isfinite(value):
        value = "n/a"
    look = as_given(value) if isinstance(value, dt.date) else amounts([value])
    return sheet.put(row, column, value, look | style)


def fit_row(sheet: Sheet, row: int, texts: Sequence[tuple[Any, int]]) -> None:
    """Makes room for wrapped texts, each with the pixels that it is wide."""
    lines = max(len(textwrap.wrap(str(text), int(width / _CHARACTER_PIXELS))) for text, width in texts)
    sheet.page.set_row_pixels(row, min(max(lines * _LINE_PIXELS + 3, ROW_PIXELS), _MOST_PIXELS))


def verdict_style(verdict: str) -> Style:
    if verdict.startswith(("OK", "Agrees")):
        return styles.GOOD
    return styles.BAD if verdict.startswith(("Failed", "DISAGREES")) else styles.CAUTION
