"""Reads the deals and scenarios of a saved workbook, with no Excel. The file is never changed."""

import functools
import io
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import Any, TypeAlias

import openpyxl
from openpyxl.utils import get_column_letter, quote_sheetname, range_boundaries
from openpyxl.workbook.defined_name import DefinedName

from xlswing.core.errors import SwingError, refusal
from xlswing.excel import FORMAT_VERSION, names
from xlswing.excel.inputs import WorkbookInput, missing_name, numbered_rows, subject_input
from xlswing.excel.inputs.deal import SheetDeal, sheet_deal
from xlswing.excel.inputs.placed import Placed
from xlswing.terms.scalars.dates import saved_cell

#: Of the unpacked file.
_MOST_BYTES = 500_000_000
#: A range of more columns is read only as far as its sheet is used, as the macro does.
_WIDE = 2_000
#: In these an error cell is one row's trouble: it is passed on as text, and pricing refuses that row.
_PRICED_BY_ROW = (names.SCENARIO + names.TABLE, names.PORTFOLIO + names.TABLE, names.CURVES)
#: A sheet, and the columns and rows of two corners.
_Place: TypeAlias = tuple[str, tuple[Any, ...]]
#: By row and column.
_Cells: TypeAlias = dict[tuple[int, int], Any]


def is_workbook(path: str | Path) -> bool:
    """Whether this is a workbook of ours, as against a plain table of deals."""
    try:
        # Opening a large table as a workbook, only to find that it is none, would take many seconds.
        with zipfile.ZipFile(path) as archive, archive.open("xl/workbook.xml") as part:
            if names.FORMAT.lower().encode() not in part.read(_MOST_BYTES).lower():
                return False
        return bool(SavedWorkbook(Path(path)).defined(names.FORMAT))
    except (SwingError, OSError, KeyError, zipfile.BadZipFile, zlib.error):
        return False


def read_workbook(path: str | Path, subject: str | None = None) -> WorkbookInput:
    """What the Run button of the Scenarios sheet would price. `subject` overrides its "Apply to" cell."""
    try:
        saved = SavedWorkbook(Path(path))
        saved.check_format()
        saved.deal_sheet = str(subject or saved.table(names.SUBJECT)[0][0]).strip()
        table = functools.cache(saved.table)
        subject, base, deals = subject_input(table, saved.deal_sheet)
        return WorkbookInput(base, deals, list(numbered_rows(table, names.SCENARIO).values()), subject)
    except SwingError as reason:
        raise SwingError(f"{Path(path).name}: {reason}") from None


def read_sheet_deal(path: Path, sheet: str) -> SheetDeal:
    """The deal on one sheet, with the terms of its market."""
    try:
        saved = SavedWorkbook(path)
        saved.check_format()
        saved.deal_sheet, table = sheet.strip(), functools.cache(saved.table)
        if saved.defined(names.DEAL_TERMS):
            return sheet_deal(table)
        if saved.defined(names.MARKETS) or sheet.strip().capitalize() not in names.FORMAT_1_SHEETS:
            raise refusal("--sheet", sheet, "give the name of a sheet that holds one deal")
        name, terms, _ = subject_input(table, sheet)
        return SheetDeal(name, "", terms, {})
    except SwingError as reason:
        raise SwingError(f"{path.name}: {reason}") from None


def _unreadable(error: Exception) -> SwingError:
    return SwingError(
        f"it is not a readable workbook ({error}): save it from Excel as .xlsm, with no password."
    )


class SavedWorkbook:
    """openpyxl gives a cell's formula or its saved value but not both, so the file is opened twice."""

    #: The sheet whose own names are read.
    deal_sheet = ""

    def __init__(self, path: Path) -> None:
        try:
            with path.open("rb") as file:
                self._check_size(file)
                file.seek(0)
                self._data = file.read()
        except OSError as error:
            raise SwingError(f"it cannot be opened ({error.strerror}): check the name and folder.") from None
        self._values = self._load(data_only=True)
        self._read: dict[_Place, tuple[_Cells, _Cells]] = {}

    @staticmethod
    def _check_size(file: io.BufferedReader) -> None:
        try:
            size = sum(part.file_size for part in zipfile.ZipFile(file).infolist())
        except zipfile.BadZipFile as error:
            raise _unreadable(error) from None
        if size > _MOST_BYTES:
            raise SwingError(f"it unpacks to over {_MOST_BYTES // 10**6} MB: give the deals as a CSV file.")

    def _load(self, data_only: bool) -> Any:
        try:
            # openpyxl warns of features that it would drop on saving, which we never do.
            with warnings.catch_warnings(action="ignore"):
                return openpyxl.load_workbook(io.BytesIO(self._data), read_only=True, data_only=data_only)
        except Exception as error:
            # A damaged file fails in many ways, from zlib to XML, with no common base class.
            raise _unreadable(error) from None

    @functools.cached_property
    def _formulas(self) -> Any:
        return self._load(data_only=False)

    @property
    def sheets(self) -> list[str]:
        return list(self._values.sheetnames)

    def sheets_with(self, name: str) -> list[str]:
        """Those that have such a name of their own."""
        return [sheet.title for sheet in self._values.worksheets if _find(sheet, name)]

    def defined(self, name: str, sheet: str = "") -> Any:
        """As a formula on that sheet finds it. A deal's names are only ever those of `deal_sheet`."""
        is_deals = name.startswith(names.DEAL) and not sheet
        title = (self.deal_sheet if is_deals else sheet).lower()
        owners = [each for each in self._values.worksheets if each.title.lower() == title]
        found = (_find(owner, name) for owner in (owners if is_deals else [*owners, self._values]))
        return next(filter(None, found), None)

    def check_format(self) -> None:
        definition = self.defined(names.FORMAT)
        if definition is None or not definition.value.strip().isdecimal():
            raise SwingError(
                f"it has no format version (the name {names.FORMAT}): start from one made by xlswing new."
            )
        if int(definition.value) > FORMAT_VERSION:
            raise SwingError(
                f"its format is version {definition.value}, and this xlswing reads up to {FORMAT_VERSION}: "
                "install a newer xlswing."
            )

    def locate(self, name: str, sheet: str = "") -> _Place:
        """With a sheet, the name may also be an address in a formula there."""
        definition = self.defined(name, sheet)
        if definition is None and sheet:
            address = name if "!" in name else f"{quote_sheetname(sheet)}!{name}"
            definition = DefinedName("address", attr_text=address)
        try:
            [(sheet, cells)] = definition.destinations
            sheet = sheet.replace("''", "'")
            if cells and sheet in self._values.sheetnames:
                left, top, right, bottom = range_boundaries(cells)
                return sheet, (left, top, None if right and right - left >= _WIDE else right, bottom)
        except (AttributeError, ValueError):
            pass
        raise missing_name(name)

    def _cells(self, place: _Place) -> tuple[_Cells, _Cells]:
        """With their values, and with their formulas."""
        if place not in self._read:
            sheet, (left, top, right, bottom) = place
            bounds = {"min_row": top or 1, "max_row": bottom, "min_col": left, "max_col": right}
            self._read[place] = _filled(self._values[sheet], bounds), _filled(self._formulas[sheet], bounds)
        return self._read[place]

    def formula(self, name: str, sheet: str = "") -> str:
        """Of the first cell, or else its value."""
        cell = next(iter(self._cells(self.locate(name, sheet))[1].values()), None)
        return "" if cell is None else str(getattr(cell.value, "text", cell.value))

    def formulas_among(self, cells: Placed) -> list[str]:
        """The addresses of the formulas in a part of a table that was read."""
        rows = range(cells.top, cells.top + len(cells))
        columns = range(cells.left, cells.left + max(map(len, cells), default=0))
        return [
            f"{sheet}!{cell.coordinate}"
            for (sheet, _), (_, formulas) in self._read.items()
            for (row, column), cell in formulas.items()
            if sheet == cells.sheet and cell.data_type == "f" and row in rows and column in columns
        ]

    def table(self, name: str, sheet: str = "") -> Placed:
        sheet, (left, top, right, _) = place = self.locate(name, sheet)
        values, formulas = self._cells(place)
        for (row, column), cell in formulas.items():
            where = f"cell {get_column_letter(column)}{row} of sheet {sheet}"
            saved = values.get((row, column))
            if cell.data_type == "f" and saved is None:
                raise SwingError(
                    f"{where} is a formula with no saved value: open the workbook in Excel or LibreOffice, "
                    "recalculate and save it."
                )
            if saved is not None and saved.data_type == "e" and name not in _PRICED_BY_ROW:
                raise SwingError(f"{where} is the error {saved.value}: mend it and save the workbook.")
        last_row, last_column = (max(axis) for axis in zip((top or 1, left or 1), *values, strict=True))
        rows = [
            [
                saved_cell(getattr(values.get((row, column)), "value", None), self._values.epoch)
                for column in range(left or 1, (right or last_column) + 1)
            ]
            for row in range(top or 1, last_row + 1)
        ]
        return Placed.at(rows, sheet, top or 1, left or 1)


def _find(owner: Any, name: str) -> Any:
    """Names ignore case, as in Excel."""
    return next((found for key, found in owner.defined_names.items() if key.lower() == name.lower()), None)


def _filled(sheet: Any, bounds: dict[str, Any]) -> _Cells:
    """The cells that hold something. A formula that gave "" has no value but is of type str."""
    # The size that a sheet declares can be wrong, and openpyxl would stop reading there.
    sheet.reset_dimensions()
    try:
        with warnings.catch_warnings(action="ignore"):
            return {
                (cell.row, cell.column): cell
                for row in sheet.iter_rows(**bounds)
                for cell in row
                if cell.value is not None or cell.data_type == "str"
            }
    except Exception as error:
        raise _unreadable(error) from None
