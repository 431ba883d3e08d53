"""Real keys, at four a second, into a Calc with a window. Each Enter starts a calculation."""

import shutil
import time

import pytest

from tests.commands import xlswing
from tests.excel.harness.calls import PUT
from tests.excel.harness.desktop import running_desktop
from tests.excel.template import opened, template
from tests.release.second.program import WORKBOOK
from xlswing.excel import names
from xlswing.excel.sheets.samples import SAMPLES

#: For each deal's sheet, a term or a table, and what is typed down from its value or its second column.
TYPED = {
    "Gas": ("min_daily", [5, 5900]),
    "Supply": ("annual_taken", [1, 2]),
    "Pricer": ("rights", [4, 0.2]),
    "Storage": ("ratchets", [4400, 4200, 3900]),
}


@pytest.fixture(scope="module")
def desktop():
    with running_desktop() as running:
        yield running


def eventually(read, expected):
    """Keys may wait, however long a loaded machine takes, but they must arrive."""
    deadline = time.monotonic() + 60
    while (found := read()) != expected and time.monotonic() < deadline:
        time.sleep(0.2)
    assert found == expected


def type_down(desktop, book, sheet, column, row, values):
    book.ask("select", f"{sheet}!{column}{row}")
    desktop.type("".join(f"{value}\n" for value in values))
    cells = f"{sheet}!{column}{row}:{column}{row + len(values) - 1}"
    eventually(lambda: [value for (value,) in book.rows(cells)], values)


def row_of(sheet, label):
    row = next(cell.row for cell in sheet["B"] if cell.value == label)
    return row + 2 if label == "ratchets" else row


def test_every_value_arrives_in_each_deals_sheet_and_during_a_run(desktop, tmp_path):
    assert TYPED.keys() == {deal.sheet for deal in SAMPLES.deals}
    path, stored = tmp_path / "typed.xlsm", opened()
    path.write_bytes(template())
    with desktop.open_as_it_is(path) as book:
        for sheet, (label, values) in TYPED.items():
            before = book[f"{sheet}!DealInputs"]
            type_down(desktop, book, sheet, "C", row_of(stored[sheet], label), values)
            assert book[names.READY] == "OK" and book[f"{sheet}!DealInputs"] != before

        # Its buttons take a click only once they have been drawn, as they have by now.
        book.ask("select", "Storage!A1")
        centre = book.ask("button_centre", 0)
        book.ask("select", f"Storage!C{row_of(stored['Storage'], 'ratchets')}")
        last = book["Storage!DealLast"]
        desktop.click(*centre)
        desktop.type("9\n8\n7\n")
        eventually(lambda: [row[1] for row in book.rows("Storage!DealTables", 5)[2:]], [9, 8, 7])
        eventually(lambda: book["Storage!DealLast"] != last, True)
        assert book["Storage!DealState"].startswith("Stale")


def test_every_value_arrives_in_an_upgraded_workbook(desktop, tmp_path):
    path = shutil.copy(WORKBOOK, tmp_path / "old.xlsm")
    assert xlswing("upgrade", path).code == 0
    sheet, corner = next(opened(path.read_bytes()).defined_names["StorageRatchets"].destinations)
    _, column, row = corner.partition(":")[0].split("$")
    with desktop.open_as_it_is(path) as book:
        type_down(desktop, book, sheet, chr(ord(column) + 1), int(row) + 1, [4400, 4200, 3900])


def test_every_value_arrives_beside_typed_formulas(desktop):
    with desktop.open_as_it_is() as book:
        book["Sheet1!A1"] = PUT
        book["Sheet1!F1"] = f'=SWING_GREEKS(A1:B{len(PUT)};"spot";90+SUM(D1:D4);"tolerance";0.00001)'
        type_down(desktop, book, "Sheet1", "D", 1, [1, 2, 3, 4])
