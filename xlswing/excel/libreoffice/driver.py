"""Carries out the requests of `remote`, over a named pipe. A script for the Python that has `uno`."""

from __future__ import annotations

import sys
import time
from typing import Any

import uno
from com.sun.star.beans import PropertyValue
from com.sun.star.connection import NoConnectException
from com.sun.star.uno import RuntimeException
from extension.wire import as_tuples, serve

_WAIT_SECONDS = 120
_RUN_MACROS_UNASKED = 4


def _properties(**values: Any) -> tuple[Any, ...]:
    return tuple(PropertyValue(Name=name, Value=value) for name, value in values.items())


def _signal(services: Any) -> Any:
    """None where the extension is absent or cannot run."""
    is_loaded = services.createInstance("com.sun.star.sheet.FunctionDescriptions").hasByName("SWING_PRICE")
    return services.createInstance("org.xlswing.Settled") if is_loaded else None


def _connect(pipe: str) -> tuple[Any, Any, Any]:
    """The services, the desktop and the extension's signal. With a new profile, LibreOffice starts twice."""
    local = uno.getComponentContext()
    resolver = local.ServiceManager.createInstanceWithContext("com.sun.star.bridge.UnoUrlResolver", local)
    deadline = time.monotonic() + _WAIT_SECONDS
    while True:
        try:
            services = resolver.resolve(f"uno:pipe,name={pipe};urp;StarOffice.ServiceManager")
            desktop = services.createInstance("com.sun.star.frame.Desktop")
            return services, desktop, _signal(services)
        except (NoConnectException, RuntimeException):
            if time.monotonic() > deadline:
                raise
            time.sleep(0.1)


class Driver:
    def __init__(self, pipe: str) -> None:
        self.services, self.desktop, self.settled = _connect(pipe)
        self.books: dict[str, Any] = {}

    def _cells(self, book: str, place: str) -> Any:
        name, _, address = place.rpartition("!")
        owner = self.books[book].Sheets.getByName(name.strip("'")) if name else self.books[book]
        if not name or owner.NamedRanges.hasByName(address):
            return owner.NamedRanges.getByName(address).getReferredCells()
        return owner.getCellRangeByName(address)

    def _settle(self) -> None:
        """Waits for the extension to fit the tables."""
        deadline = time.monotonic() + _WAIT_SECONDS
        while self.settled and not self.settled.execute(()):
            if time.monotonic() > deadline:
                raise TimeoutError("the tables keep changing")
            time.sleep(0.02)

    def open(self, book: str, address: str) -> None:
        options = _properties(MacroExecutionMode=_RUN_MACROS_UNASKED)
        self.books[book] = self.desktop.loadComponentFromURL(address, "_blank", 0, options)

    def close(self, book: str) -> None:
        self._settle()
        self.books.pop(book).close(True)

    def get(self, book: str, place: str, most_rows: int | None) -> list[list[Any]]:
        cells = self._cells(book, place)
        height = min(cells.Rows.Count, most_rows or cells.Rows.Count)
        block = cells.getCellRangeByPosition(0, 0, cells.Columns.Count - 1, height - 1)
        # Reading calculates what is waiting to be.
        block.getDataArray()
        self._settle()
        # An error comes as None.
        return [
            [block.getCellByPosition(j, i).String if value is None else value for j, value in enumerate(row)]
            for i, row in enumerate(block.getDataArray())
        ]

    def set(self, book: str, place: str, rows: list[list[Any]]) -> None:
        corner = self._cells(book, place)
        left, top = corner.RangeAddress.StartColumn, corner.RangeAddress.StartRow
        block = corner.Spreadsheet.getCellRangeByPosition(
            left, top, left + len(rows[0]) - 1, top + len(rows) - 1
        )
        block.setDataArray(as_tuples([["" if value is None else value for value in row] for row in rows]))
        for i, row in enumerate(rows):
            for j, value in enumerate(row):
                if str(value).startswith("="):
                    block.getCellByPosition(j, i).Formula = value

    def set_array_formula(self, book: str, place: str, formula: str) -> None:
        self._cells(book, place).setArrayFormula(formula)

    def local_formula(self, book: str, place: str) -> str:
        """As the user sees it."""
        return str(self._cells(book, place).getCellByPosition(0, 0).FormulaLocal)

    def time_edit(self, book: str, place: str, row: int, column: int, value: float) -> float:
        """The seconds until all that follows from it is calculated."""
        cell, began = self._cells(book, place).getCellByPosition(column, row), time.perf_counter()
        cell.Value = value
        self.books[book].calculate()
        return time.perf_counter() - began

    def recalculate(self, book: str) -> None:
        self.books[book].calculateAll()

    def run(self, book: str, macro: str, arguments: list[Any]) -> Any:
        document = self.books[book]
        document.CurrentController.Frame.activate()
        address = f"vnd.sun.star.script:VBAProject.{macro}?language=Basic&location=document"
        return document.getScriptProvider().getScript(address).invoke(as_tuples(arguments), (), ())[0]

    def start_job(self, address: str) -> None:
        """As from a second command line, which a LibreOffice with no window does not hear."""
        service, _, argument = address.partition(":")[2].partition("?")
        self.services.createInstance(service).trigger(argument)

    def adopt(self, book: str, address: str) -> bool:
        """Takes up a document that was opened some other way, and says whether its macros may run."""
        (self.books[book],) = (each for each in self.desktop.Components if address == each.URL)
        return bool(self.books[book].AllowMacroExecution)

    def store(self, book: str) -> None:
        self._settle()
        self.books[book].store()

    def copy_sheet(self, book: str, name: str, copy: str) -> None:
        self.books[book].Sheets.copyByName(name, copy, self.books[book].Sheets.Count)

    def select(self, book: str, place: str) -> None:
        """Puts the cursor there and marks nothing, so that Enter moves down."""
        document = self.books[book]
        document.CurrentController.select(self._cells(book, place).getCellByPosition(0, 0))
        document.CurrentController.select(document.createInstance("com.sun.star.sheet.SheetCellRanges"))
        document.CurrentController.Frame.ContainerWindow.toFront()

    def _buttons(self, sheet: Any) -> list[tuple[Any, str]]:
        """Each one's control and macro."""
        controls = ((form, at) for form in sheet.DrawPage.Forms for at in range(form.Count))
        return [(form[at], event.ScriptCode) for form, at in controls for event in form.getScriptEvents(at)]

    def furniture(self, book: str) -> dict[str, Any]:
        """What each sheet has besides its cells."""
        return {
            sheet.Name: {
                "buttons": [(control.Label, script) for control, script in self._buttons(sheet)],
                "names": {name.Name: name.Content for name in sheet.NamedRanges if name.Name[0] != "_"},
                "charts": sheet.Charts.Count,
                "formats": sum(each.Count for each in sheet.ConditionalFormats.ConditionalFormats),
            }
            for sheet in self.books[book].Sheets
        }

    def press(self, book: str, name: str, number: int) -> None:
        document = self.books[book]
        sheet = document.Sheets.getByName(name)
        document.CurrentController.Frame.activate()
        document.CurrentController.setActiveSheet(sheet)
        document.getScriptProvider().getScript(self._buttons(sheet)[number][1]).invoke((), (), ())

    def button_centre(self, book: str, number: int) -> tuple[int, int]:
        """On the screen, of a button of the active sheet. The cursor must be in the same pane."""
        window = self.books[book].CurrentController
        shown = window.getControl(self._buttons(window.ActiveSheet)[number][0]).AccessibleContext
        corner, size = shown.getLocationOnScreen(), shown.getSize()
        return corner.X + size.Width // 2, corner.Y + size.Height // 2

    def export(self, book: str, target: str, kind: str) -> None:
        self._settle()
        self.books[book].storeToURL(target, _properties(FilterName=kind))

    def has_warning(self, book: str, topic: str) -> bool:
        self._settle()
        return bool(self.books[book].CurrentController.hasInfobar(f"xlswing-{topic}"))

    def wizard(self, name: str) -> list[str]:
        """What the function wizard says of a function, and then of each argument."""
        functions = self.services.createInstance("com.sun.star.sheet.FunctionDescriptions")
        entry = {field.Name: field.Value for field in functions.getByName(name)}
        return [entry["Description"], *(argument.Description for argument in entry["Arguments"])]

    def quit(self) -> None:
        for book in list(self.books):
            self.close(book)
        self.desktop.terminate()


if __name__ == "__main__":
    driver = Driver(sys.argv[1])
    serve(lambda verb, *arguments: getattr(driver, verb)(*arguments))
