"""What the extension offers LibreOffice: the formulas, a bridge for the workbook's macros, and an opener."""

from __future__ import annotations

import json
import re
import struct
from collections.abc import Callable
from pathlib import Path
from typing import Any

import uno
import unohelper
from com.sun.star.beans import PropertyValue
from com.sun.star.lang import Locale, XServiceName
from com.sun.star.script import ArrayWrapper
from com.sun.star.sheet import XAddIn
from com.sun.star.task import XJob, XJobExecutor
from org.xlswing import XBridge, XFormulas

from .pricer import REFUSED, Pricer
from .session import Session
from .spills import link_arrays

#: Written when the extension is built.
_SETTINGS = json.loads(Path(__file__).with_name("settings.json").read_text("utf-8"))
_HELP = _SETTINGS["formulas"]
#: Calc keeps an error as a NaN that carries its number.
_VALUE_ERROR = struct.unpack("<d", struct.pack("<Q", 0x7FF8_0000_0000_0000 | 519))[0]
_RUN_MACROS_UNASKED = 4

_sessions: list[Session] = []


def _session(context: Any) -> Session:
    if not _sessions:
        paths = context.ServiceManager.createInstance("com.sun.star.util.PathSubstitution")
        office = uno.fileUrlToSystemPath(paths.getSubstituteVariableValue("$(prog)"))
        _sessions.append(Session(context, Pricer(_SETTINGS["settings_file"], _SETTINGS["python"], office)))
    return _sessions[0]


class Formulas(unohelper.Base, XFormulas, XAddIn, XServiceName):
    """A method for each formula is added below. Calc spells the names of the others."""

    def __init__(self, context: Any) -> None:
        self.context, self._locale = context, Locale("en", "US", "")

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
        rows = cells.getDataArray()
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


class Loaded(unohelper.Base, XJob):
    """LibreOffice runs this for each spreadsheet that it opens, before anything can be edited."""

    def __init__(self, _: Any) -> None:
        pass

    def execute(self, arguments: Any) -> None:
        (environment,) = (part.Value for part in arguments if part.Name == "Environment")
        link_arrays(next(part.Value for part in environment if part.Name == "Model"))


def _error_text(cells: Any, column: int, row: int) -> str:
    """In English and as Excel has it, since Python would take Calc's Err:502 for a word."""
    known = {32767: "#N/A", 532: "#DIV/0!", 524: "#REF!", 525: "#NAME?", 503: "#NUM!"}
    return known.get(cells.getCellByPosition(column, row).getError(), "#VALUE!")


class Opener(unohelper.Base, XJobExecutor):
    """Opens the workbook that `xlswing new --open` has just written, with its macros allowed this once.

    A link in any document can start a job. So this takes no path, only the name of a ticket that the command
    has left in the user's own folder.
    """

    def __init__(self, context: Any) -> None:
        self._desktop = context.getValueByName("/singletons/com.sun.star.frame.theDesktop")

    def trigger(self, token: str) -> None:
        ticket = Path(_SETTINGS["settings_file"]).with_name(f"{token}.open") if _is_token(token) else None
        if ticket is None or not ticket.is_file():
            return
        address = ticket.read_text("utf-8")
        ticket.unlink()
        macros = PropertyValue(Name="MacroExecutionMode", Value=_RUN_MACROS_UNASKED)
        self._desktop.loadComponentFromURL(address, "_default", 0, (macros,))


def _is_token(text: str) -> bool:
    return re.fullmatch("[0-9a-f]{32}", text) is not None


#: LibreOffice looks for this name.
g_ImplementationHelper = unohelper.ImplementationHelper()
for _service in (Formulas, Bridge, Settled, Loaded, Opener):
    _kinds = ["com.sun.star.sheet.AddIn"] if _service is Formulas else []
    _name = f"org.xlswing.{_service.__name__}"
    g_ImplementationHelper.addImplementation(_service, _name, (_name, *_kinds))
