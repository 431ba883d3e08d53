"""Makes the buttons of our workbooks leave the keyboard alone, and puts back those that LibreOffice saved.

Version 7.4 writes each button with its macro, but under an id that it cannot read, and so drops it.
"""

from __future__ import annotations

import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree

import uno
from com.sun.star.awt import Point, Size
from com.sun.star.script import ScriptEventDescriptor

from .spills import as_part_of_the_last_edit

_RELATION = "{http://schemas.openxmlformats.org/officeDocument/2006/relationships}id"
#: In the hundredths of a millimetre that Calc measures in.
_POINT, _PIXEL = 2540 / 72, 2540 / 96


class _Button(NamedTuple):
    caption: str
    script: str
    #: Its cell's column, the pixels to the right of that, its cell's row, and the pixels below that.
    corner: list[int]
    size: list[int]


def mend_buttons(document: Any) -> None:
    if not document.NamedRanges.hasByName("xlswing_format"):
        return
    with as_part_of_the_last_edit(document):
        for form in (form for sheet in document.Sheets for form in sheet.DrawPage.Forms):
            for control in form:
                if control.supportsService("com.sun.star.form.component.CommandButton"):
                    # Or it would take the keys that are typed after a click.
                    control.FocusOnClick = False
        if document.URL.startswith("file:") and document.URL.lower().endswith(".xlsm"):
            _restore(document)


def _restore(document: Any) -> None:
    with zipfile.ZipFile(uno.fileUrlToSystemPath(document.URL)) as package:
        saved = [(document.Sheets.getByName(name), button) for name, button in _saved_buttons(package)]
    for sheet, button in [(sheet, button) for sheet, button in saved if button.script not in _scripts(sheet)]:
        _add(document, sheet, button)
        document.CurrentController.setFormDesignMode(False)


def _related(package: zipfile.ZipFile, part: str) -> dict[str, str]:
    folder, name = posixpath.split(part)
    listing = f"{folder}/_rels/{name}.rels"
    relations = ElementTree.fromstring(package.read(listing)) if listing in package.namelist() else ()
    return {
        relation.attrib["Id"]: posixpath.normpath(posixpath.join(folder, relation.attrib["Target"])).lstrip(
            "/"
        )
        for relation in relations
    }


def _saved_buttons(package: zipfile.ZipFile) -> Iterator[tuple[str, _Button]]:
    """Each with its sheet's name."""
    parts = _related(package, "xl/workbook.xml")
    for sheet in ElementTree.fromstring(package.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet"):
        related = _related(package, parts[sheet.attrib[_RELATION]]).values()
        for drawing in (package.read(part) for part in related if part.endswith(".vml")):
            for shape in ElementTree.fromstring(drawing) if b'id="shape_' in drawing else ():
                macro = shape.findtext("{*}ClientData[@ObjectType='Button']/{*}FmlaMacro", "")
                if re.fullmatch(r"\w+\.\w+", macro):
                    yield sheet.attrib["name"], _button(shape, macro)


def _button(shape: ElementTree.Element, macro: str) -> _Button:
    style = dict(re.findall(r"([\w-]+):([\d.]+)pt", shape.attrib["style"]))
    return _Button(
        "".join(text for box in shape.iterfind("{*}textbox") for text in box.itertext()),
        f"vnd.sun.star.script:VBAProject.{macro}?language=Basic&location=document",
        [int(number) for number in shape.findtext("{*}ClientData/{*}Anchor", "").split(",")[:4]],
        [round(float(style[side]) * _POINT) for side in ("width", "height")],
    )


def _scripts(sheet: Any) -> list[str]:
    forms = sheet.DrawPage.Forms
    return [
        event.ScriptCode for form in forms for at in range(form.Count) for event in form.getScriptEvents(at)
    ]


def _add(document: Any, sheet: Any, button: _Button) -> None:
    control = document.createInstance("com.sun.star.form.component.CommandButton")
    control.Name = control.Label = button.caption
    control.Printable = control.FocusOnClick = False
    shape = document.createInstance("com.sun.star.drawing.ControlShape")
    shape.Control = control
    sheet.DrawPage.add(shape)
    column, right, row, down = button.corner
    cell = sheet.getCellByPosition(column, row)
    shape.Anchor = cell
    shape.Size = Size(*button.size)
    shape.Position = Point(cell.Position.X + round(right * _PIXEL), cell.Position.Y + round(down * _PIXEL))
    event = ScriptEventDescriptor("XActionListener", "actionPerformed", "", "Script", button.script)
    control.Parent.registerScriptEvent(control.Parent.Count - 1, event)
