"""What the extension offers LibreOffice: the formulas, a bridge for the workbook's macros, and an opener."""

from __future__ import annotations

import contextlib
import hashlib
import json
import re
import struct
from collections.abc import Callable
from pathlib import Path
from typing import Any

import uno
import unohelper
from com.sun.star.beans import PropertyValue
from com.sun.star.document import XDocumentEventListener
from com.sun.star.lang import Locale, XServiceName
from com.sun.star.script import ArrayWrapper
from com.sun.star.sheet import XAddIn
from com.sun.star.task import XJob, XJobExecutor
from org.xlswing import XBridge, XFormulas

from .buttons import mend_buttons
from .pricer import REFUSED, Pricer
from .session import Session
from .spills import CONTENTS, link_arrays
from .view import hide_page_breaks

#: Written when the extension is built.
_SETTINGS = json.loads(Path(__file__).with_name("settings.json").read_text("utf-8"))
_HELP = _SETTINGS["formulas"]
#: Calc keeps an error as a NaN that carries its number.
_VALUE_ERROR = struct.unpack("<d", struct.pack("<Q", 0x7FF8_0000_0000_0000 | 519))[0]
_AS_THE_USER_HAS_SET, _RUN_MACROS_UNASKED = 3, 4
#: As in SwingBridge.bas.
_LONG_SIDE = 2000

_sessions: list[Session] = []


def _session(context: Any) -> Session:
    if not _sessions:
        paths = context.ServiceManager.createInstance("com.sun.star.util.PathSubstitution")
        office = uno.fileUrlToSystemPath(paths.getSubstituteVariableValue("$(prog)"))
        _sessions.append(Session(context, Pricer(_SETTINGS["settings_file"], _SETTINGS["python"], office)))
        events = context.getValueByName("/singletons/com.sun.star.frame.theGlobalEventBroadcaster")
        events.addDocumentEventListener(_Loaded())
    return _sessions[0]


class Formulas(unohelper.Base, XFormulas, XAddIn, XServiceName):
    """A method for each formula is added below. Calc spells the names of the others."""

    def __init__(self, context: Any) -> None:
        self.context, self._locale = context, Locale("en", "US", "")
        # Calc makes this as it reads its first workbook, so the session hears of that one too.
        _session(context)

    def getServiceName(self) -> str:
        return "org.xlswing.Formulas"

    def setLocale(self, locale: Any) -> None:
        self._locale = locale

    def getLocale(self) -> Any:
        return self._locale

    def getDisplayFunctionName(self, name: str) -> str:
        return name

    getProgrammaticFuntionName = getDisplayFunctionName

    def getFunctionDescription(self, name: str) -> str:
        return str(_HELP[name]["help"])

    def getDisplayArgumentName(self, name: str, index: int) -> str:
        return str(_HELP[name]["arguments"][index][0])

    def getArgumentDescription(self, name: str, index: int) -> str:
        return str(_HELP[name]["arguments"][index][1])

    def getProgrammaticCategoryName(self, name: str) -> str:
        return "Add-In"

    getDisplayCategoryName = getProgrammaticCategoryName


def _formula(name: str) -> Callable[..., Any]:
    def formula(self: Formulas, caller: Any, *arguments: Any) -> Any:
        while len(arguments) > _HELP[name]["leading"] and arguments[-1] is None:
            arguments = arguments[:-1]
        document = caller if hasattr(caller, "RuntimeUID") else None
        result = _session(self.context).call(document, name, arguments, hides_blanks=True)
        if isinstance(result, str) and result.startswith(REFUSED):
            result = result[len(REFUSED) :] if name == "SWING_CHECK" else _VALUE_ERROR
        return result if isinstance(result, tuple) else ((result,),)

    return formula


for _name in _HELP:
    setattr(Formulas, _name, _formula(_name))


def _for_basic(value: Any) -> Any:
    """Basic would get a plain table as an array of arrays."""
    return ArrayWrapper(False, uno.Any("[][]any", value)) if isinstance(value, tuple) else value


class Bridge(unohelper.Base, XBridge):
    """SwingCalc.bas makes one for its workbook."""

    def __init__(self, context: Any, document: Any = None) -> None:
        self._session, self._document = _session(context), document

    def CallUDF(self, module: str, name: str, arguments: Any) -> Any:
        return _for_basic(self._session.call(self._document, name, arguments))

    def ValuesOf(self, cells: Any) -> Any:
        rows = _filled_part(cells).getDataArray()
        if any(None in row for row in rows):
            rows = tuple(
                tuple(_error_text(cells, j, i) if cell is None else cell for j, cell in enumerate(row))
                for i, row in enumerate(rows)
            )
        return rows[0][0] if len(rows) == len(rows[0]) == 1 else _for_basic(rows)

    def ValueError(self) -> float:
        return float(_VALUE_ERROR)

    def StopPython(self) -> None:
        self._session.pricer.stop()


class Settled(unohelper.Base, XJob):
    """Tells a script whether the tables are fitted.

    Another process cannot use XBridge, whose type it lacks.
    """

    def __init__(self, context: Any) -> None:
        self._session = _session(context)

    def execute(self, _: Any) -> bool:
        return not self._session.is_waiting


class _Loaded(unohelper.Base, XDocumentEventListener):
    """Mends each spreadsheet that is opened, before anything can be edited.

    It is not a job in the configuration, since a job whose Python cannot run stops every file from opening.
    """

    def documentEventOccured(self, event: Any) -> None:
        if event.EventName == "OnViewCreated" and hasattr(event.Source, "Sheets"):
            try:
                mend_buttons(event.Source)
                hide_page_breaks(event.Source)
            finally:
                link_arrays(event.Source)

    def disposing(self, _: Any) -> None:
        pass


def _filled_part(cells: Any) -> Any:
    """A long range without the blank rows at its foot. Never only one row, so that it stays a table."""
    area = cells.RangeAddress
    if area.EndRow - area.StartRow < _LONG_SIDE:
        return cells
    last = max(
        [area.StartRow + 1, *(part.EndRow for part in cells.queryContentCells(CONTENTS).RangeAddresses)]
    )
    return cells.getCellRangeByPosition(0, 0, area.EndColumn - area.StartColumn, last - area.StartRow)


def _error_text(cells: Any, column: int, row: int) -> str:
    """In English and as Excel has it, since Python would take Calc's Err:502 for a word."""
    known = {32767: "#N/A", 532: "#DIV/0!", 524: "#REF!", 525: "#NAME?", 503: "#NUM!"}
    return known.get(cells.getCellByPosition(column, row).getError(), "#VALUE!")


class Opener(unohelper.Base, XJobExecutor):
    """Opens the workbook that `xlswing open` has just checked, with its macros allowed this once.

    A link in any document can start a job. So this takes no path, only the name of a ticket that the command
    has left in the user's own folder.
    """

    def __init__(self, context: Any) -> None:
        self._desktop = context.getValueByName("/singletons/com.sun.star.frame.theDesktop")
        self._services = context.ServiceManager

    def trigger(self, token: str) -> None:
        ticket = Path(_SETTINGS["settings_file"]).with_name(f"{token}.open") if _is_token(token) else None
        if ticket is None or not ticket.is_file():
            return
        address, digest = json.loads(ticket.read_text("utf-8"))
        ticket.unlink()
        streams = self._streams(address)
        options = {
            "InteractionHandler": self._services.createInstance("com.sun.star.task.InteractionHandler"),
            "MacroExecutionMode": _AS_THE_USER_HAS_SET,
            **streams,
        }
        # Calc reads the very stream that is compared, so another file cannot be put in its place.
        if _digest(streams["InputStream"]) == digest:
            options.update(MacroExecutionMode=_RUN_MACROS_UNASKED, FilterName="Calc MS Excel 2007 VBA XML")
        properties = tuple(PropertyValue(Name=name, Value=value) for name, value in options.items())
        self._desktop.loadComponentFromURL(address, "_default", 0, properties)

    def _streams(self, address: str) -> dict[str, Any]:
        files = self._services.createInstance("com.sun.star.ucb.SimpleFileAccess")
        # It fails for a file that can only be read.
        with contextlib.suppress(Exception):
            if files.exists(address):
                stream = files.openFileReadWrite(address)
                return {"Stream": stream, "InputStream": stream.getInputStream()}
        return {"InputStream": files.openFileRead(address)}


def _digest(stream: Any) -> str:
    _, content = stream.readBytes(None, stream.getLength())
    stream.seek(0)
    return hashlib.sha256(content.value).hexdigest()


def _is_token(text: str) -> bool:
    return re.fullmatch("[0-9a-f]{32}", text) is not None


#: LibreOffice looks for this name.
g_ImplementationHelper = unohelper.ImplementationHelper()
for _service in (Formulas, Bridge, Settled, Opener):
    _kinds = ["com.sun.star.sheet.AddIn"] if _service is Formulas else []
    _name = f"org.xlswing.{_service.__name__}"
    g_ImplementationHelper.addImplementation(_service, _name, (_name, *_kinds))
