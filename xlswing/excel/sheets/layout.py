"""A thin layer over XlsxWriter that remembers what is in each cell.

XlsxWriter calculates nothing, so a formula shows whatever value is stored with it until Excel
recalculates. `Sheet.call` writes a SWING formula and stores what the same Python function gives for the
same cells, so that a workbook reads correctly before its macros are enabled. Rows and columns count from 0.
"""

import dataclasses
import datetime as dt
import io
import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import xlsxwriter
from xlsxwriter.utility import quote_sheetname, xl_range_abs

from xlswing.core.errors import SwingError
from xlswing.excel.formulas import FORMULAS, REFUSED
from xlswing.excel.inputs.placed import serial_number
from xlswing.excel.sheets import styles
from xlswing.excel.sheets.styles import Style

LAST_ROW = 1_048_575
ROW_PIXELS = 18
NOT_AVAILABLE = "#N/A"
#: The engine of Excel 2019 and 365. With an older one, Excel would recalculate on opening, macros or not.
_CALCULATION_ENGINE = 191029
#: Fixed, so that the same sources give the same bytes.
_CREATED = dt.datetime(2026, 1, 1)


@dataclasses.dataclass(frozen=True)
class Area:
    """A rectangle of cells. As text, it is how a formula refers to them."""

    sheet: "Sheet"
    top: int
    left: int
    height: int = 1
    width: int = 1
    name: str = ""

    def __str__(self) -> str:
        return self.name or self.address

    @property
    def corners(self) -> tuple[int, int, int, int]:
        return self.top, self.left, self.top + self.height - 1, self.left + self.width - 1

    @property
    def local(self) -> str:
        return str(xl_range_abs(*self.corners))

    @property
    def relative(self) -> str:
        return self.local.replace("$", "")

    @property
    def address(self) -> str:
        return f"{quote_sheetname(self.sheet.name)}!{self.local}"

    @property
    def value(self) -> Any:
        return self.sheet.values.get((self.top, self.left))

    @property
    def rows(self) -> list[list[Any]]:
        """The values, down to the last row that has any."""
        top, left, bottom, right = self.corners
        filled = (
            row for row, column in self.sheet.values if top <= row <= bottom and left <= column <= right
        )
        return [
            [self.sheet.values.get((row, column)) for column in range(left, right + 1)]
            for row in range(top, max(filled, default=top) + 1)
        ]

    def part(self, row: int, column: int, height: int = 1, width: int = 1) -> "Area":
        return Area(self.sheet, self.top + row, self.left + column, height, width)

    def column(self, column: int, skip: int = 0) -> "Area":
        return self.part(skip, column, self.height - skip)

    def named(self, name: str) -> "Area":
        """A name from `Sheet.own` belongs to the sheet. Formulas refer to such cells by their address."""
        area = dataclasses.replace(self, name="" if "!" in name else name)
        self.sheet.book.names[name] = area
        return area

    def paint(self, style: Style) -> "Area":
        top, left, bottom, right = self.corners
        cells = ((row, column) for row in range(top, bottom + 1) for column in range(left, right + 1))
        self.sheet.styles.update(dict.fromkeys(cells, style))
        return self

    def highlight(self, condition: str, style: Style) -> None:
        """`condition` is a formula, written for the top left cell."""
        # Numbered, since LibreOffice merges equal rules in a sheet's copy and then mixes them all up.
        criteria = f"=IF({next(self.sheet.rule_numbers)},{condition})"
        rule = {"type": "formula", "criteria": criteria, "format": self.sheet.book.format(style)}
        self.sheet.page.conditional_format(*self.corners, rule | {"stop_if_true": True})

    def offer(self, choices: Sequence[str]) -> "Area":
        self.sheet.page.data_validation(*self.corners, {"validate": "list", "source": list(choices)})
        return self

    def suggest(self, choices: str | Sequence[str]) -> None:
        """A list, or a formula for one. It refuses nothing: Python knows more spellings."""
        source = choices if isinstance(choices, str) else list(choices)
        self.sheet.page.data_validation(
            *self.corners, {"validate": "list", "source": source, "show_error": False}
        )

    def merged(self) -> "Area":
        self.sheet.page.merge_range(*self.corners, "")
        return self

    def separate_thousands(self) -> None:
        """For inputs, of which no decimal may be hidden."""
        cell = self.part(0, 0).relative
        self.highlight(f"IF(ISNUMBER({cell}),{cell}=INT({cell}),FALSE)", styles.WHOLE)

    def show_amounts(self, stale: str = "", is_exact: bool = False) -> "Area":
        """No decimals from a thousand up, and struck through while the formula `stale` is true.

        An exact amount keeps its decimals, since a nomination that is rounded up can break a limit.
        """
        cell = self.part(0, 0).relative
        test = f"ABS({cell})>=1000"
        if is_exact:
            test = f"AND({test},ABS({cell}-ROUND({cell},0))<0.005)"
        is_large = f"IF(ISNUMBER({cell}),{test},FALSE)"
        if stale:
            # LibreOffice applies only the first rule that holds.
            self.highlight(f"AND({stale},{is_large})", styles.STALE | styles.WHOLE)
            self.highlight(stale, styles.STALE)
        self.highlight(is_large, styles.WHOLE)
        return self


class _NoText(str):
    """A formula's saved "". XlsxWriter takes a plain one to mean that the formula has no saved value."""

    __hash__ = str.__hash__

    def __eq__(self, other: object) -> bool:
        return self is other


class Sheet:
    """`page` is XlsxWriter's worksheet. Cells reach it when the book is finished."""

    def __init__(self, book: "Book", name: str) -> None:
        self.book, self.name = book, name
        self.page = book.workbook.add_worksheet(name)
        self.values: dict[tuple[int, int], Any] = {}
        self.styles: dict[tuple[int, int], Style] = {}
        self.rule_numbers = itertools.count(1)
        self._columns: dict[int, tuple[int, Any]] = {}
        self._formulas: dict[tuple[int, int], tuple[str, Area | None]] = {}
        self.page.hide_gridlines(2)
        self.page.set_default_row(ROW_PIXELS * 0.75)
        self.page.set_landscape()
        self.page.set_paper(9)
        self.page.set_margins(0.4, 0.4, 0.4, 0.4)
        self.page.fit_to_pages(1, 0)

    def area(self, top: int, left: int, height: int = 1, width: int = 1) -> Area:
        return Area(self, top, left, height, width)

    def own(self, name: str) -> str:
        return f"{quote_sheetname(self.name)}!{name}"

    def to_foot(self, top: int, left: int, width: int) -> Area:
        """An area with no last row that a user could type below."""
        return Area(self, top, left, LAST_ROW - top + 1, width)

    def columns(self, first: int, widths: Sequence[int], style: Style = styles.TEXT) -> None:
        """Widths in pixels. The style holds for every cell that has none of its own."""
        for column, width in enumerate(widths, start=first):
            self._columns[column] = width, self.book.format(style)
            self.page.set_column_pixels(column, column, *self._columns[column])

    def hide_columns(self, first: int, last: int) -> None:
        """They keep their widths and styles, for when a button shows them."""
        for column in range(first, last + 1):
            width, style = self._columns.get(column, (None, None))
            self.page.set_column_pixels(column, column, width, style, {"hidden": True})

    def put(self, row: int, column: int, value: Any, style: Style | None = None) -> Area:
        if value is not None and value != "":
            self.values[row, column] = value
        return self.area(row, column).paint(style) if style else self.area(row, column)

    def put_rows(
        self, top: int, left: int, rows: Iterable[Sequence[Any]], style: Style | None = None
    ) -> Area:
        height = width = 0
        for height, cells in enumerate(rows, start=1):
            width = max(width, len(cells))
            for column, value in enumerate(cells, start=left):
                self.put(top + height - 1, column, value, style)
        return self.area(top, left, height, width)

    def formula(self, row: int, column: int, text: str, value: Any, style: Style | None = None) -> Area:
        """Any formula of one cell, with the value that it has."""
        self._formulas[row, column] = text, None
        return self.put(row, column, value, style)

    def call(self, row: int, column: int, function: str, *arguments: Any, style: Style | None = None) -> Area:
        """A SWING formula on areas and constants. Returns the area that it spills over."""
        text = f"{function}({','.join(map(self.written, arguments))})"
        result = evaluate(function, *arguments)
        if not isinstance(result, list):
            # Excel shows this with a harmless @. As a spill it would lose its stored value in LibreOffice.
            return self.formula(row, column, text, result, style)
        spill = self.put_rows(row, column, result, style)
        self._formulas[row, column] = text, spill
        return spill

    def pick(self, row: int, column: int, label: str, function: str, *arguments: Any, style: Style) -> Area:
        """One value from a SWING formula that returns rows of name and value."""
        text = f'VLOOKUP("{label}",{function}({",".join(map(self.written, arguments))}),2,FALSE)'
        value = next(cells[1] for cells in evaluate(function, *arguments) if cells[0] == label)
        return self.formula(row, column, text, value, style)

    def written(self, argument: Any) -> str:
        if isinstance(argument, Area):
            return argument.name or (argument.local if argument.sheet is self else argument.address)
        return f'"{argument}"' if isinstance(argument, str) else str(argument)

    def flush(self) -> None:
        # Row by row: XlsxWriter fills a spill with zeros, which the cells after its first then replace.
        spills = [spill for _, spill in self._formulas.values() if spill]
        spilled = {(a.top + i, a.left + j) for a in spills for i in range(a.height) for j in range(a.width)}
        for place in sorted(self.values.keys() | self.styles.keys() | self._formulas.keys() | spilled):
            style = self.book.format(self.styles[place]) if place in self.styles else None
            value = self.values.get(place)
            text, spill = self._formulas.get(place, ("", None))
            if text and isinstance(value, dt.datetime):
                # XlsxWriter would store a formula's date as text.
                value = serial_number(value)
            if spill:
                self.page.write_dynamic_array_formula(*spill.corners, text, style, value)
            elif text:
                self.page.write_formula(*place, text, style, _NoText() if value in (None, "") else value)
            elif isinstance(value, str):
                self.page.write_string(*place, value, style)
            else:
                # XlsxWriter skips a blank that has no format.
                self.page.write(
                    *place, value, style or (self.book.format(styles.TEXT) if value is None else None)
                )


def evaluate(function: str, *arguments: Any) -> Any:
    cells = [argument.rows if isinstance(argument, Area) else argument for argument in arguments]
    result = FORMULAS[function].function(*cells)
    if isinstance(result, str) and result.startswith(REFUSED):
        raise SwingError(f"{function} refuses the workbook's own inputs: {result}")
    return result


class Book:
    def __init__(self, title: str, sheet_names: Sequence[str]) -> None:
        self._file = io.BytesIO()
        self.workbook = xlsxwriter.Workbook(self._file, {"in_memory": True})
        self.workbook.set_properties({"title": title, "created": _CREATED})
        self.workbook.set_size(1800, 1000)
        self.workbook.set_calc_mode("auto", _CALCULATION_ENGINE)
        self.workbook.calc_on_load = False
        self._formats: dict[frozenset[tuple[str, Any]], Any] = {}
        self.names: dict[str, Area] = {}
        self.sheets = {name: Sheet(self, name) for name in sheet_names}

    def format(self, style: Style) -> Any:
        key = frozenset(style.items())
        if key not in self._formats:
            self._formats[key] = self.workbook.add_format(style)
        return self._formats[key]

    def finish(self) -> bytes:
        for name, area in self.names.items():
            self.workbook.define_name(name, f"={area.address}")
        for sheet in self.sheets.values():
            sheet.flush()
        self.workbook.close()
        return self._file.getvalue()
