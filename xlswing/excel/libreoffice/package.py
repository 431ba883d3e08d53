"""Builds the extension's file, an .oxt, with a function for each of FORMULAS."""

import io
import json
import sys
import zipfile
import zlib
from pathlib import Path

from xlswing import __version__
from xlswing.excel.formulas import FORMULAS, Formula
from xlswing.excel.libreoffice import IDENTIFIER
from xlswing.excel.wrappers import TERMS_HELP

#: A list of any length will not do: in an array formula, Calc would call once for each cell of its ranges.
MOST_TERM_ARGUMENTS = 30
_SOURCES = Path(__file__).with_name("extension")
_PACKAGE = "pythonpath/xlswing_calc"

_MANIFEST = """\
<?xml version="1.0" encoding="UTF-8"?>
<m:manifest xmlns:m="http://openoffice.org/2001/manifest">
  <m:file-entry m:full-path="types.idl" m:media-type="application/vnd.sun.star.uno-typelibrary;type=RDB"/>
  <m:file-entry m:full-path="entry.py" m:media-type="application/vnd.sun.star.uno-component;type=Python"/>
  <m:file-entry m:full-path="jobs.xcu" m:media-type="application/vnd.sun.star.configuration-data"/>
</m:manifest>
"""
_JOBS = """\
<?xml version="1.0" encoding="UTF-8"?>
<oor:component-data xmlns:oor="http://openoffice.org/2001/registry"
    oor:name="Jobs" oor:package="org.openoffice.Office">
  <node oor:name="Jobs"><node oor:name="xlswing" oor:op="replace">
    <prop oor:name="Service"><value>org.xlswing.Loaded</value></prop>
    <prop oor:name="Context"><value>com.sun.star.sheet.SpreadsheetDocument</value></prop>
  </node></node>
  <node oor:name="Events"><node oor:name="OnViewCreated" oor:op="fuse">
    <node oor:name="JobList"><node oor:name="xlswing" oor:op="replace"/></node>
  </node></node>
</oor:component-data>
"""
_DESCRIPTION = """\
<?xml version="1.0" encoding="UTF-8"?>
<description xmlns="http://openoffice.org/extensions/description/2006">
  <identifier value="{identifier}"/>
  <version value="{version}"/>
  <display-name><name lang="en">xlswing: swing option formulas</name></display-name>
</description>
"""
# LibreOffice reads types from their source too, so building needs no SDK.
_TYPES = """\
module org {{ module xlswing {{
interface XFormulas {{
{formulas}
}};
interface XBridge {{
    any CallUDF([in] string moduleName, [in] string name, [in] sequence<any> arguments);
    any ValuesOf([in] com::sun::star::sheet::XCellRangeData cells);
    double ValueError();
    void StopPython();
}};
}}; }};
"""


def _arguments(formula: Formula) -> list[tuple[str, str]]:
    """Each name and help. Calc itself fills in the document."""
    terms = [(f"terms{number}", TERMS_HELP) for number in range(1, MOST_TERM_ARGUMENTS + 1)]
    return [("document", ""), *formula.arguments, *terms * formula.takes_terms]


def _declaration(name: str, formula: Formula) -> str:
    """Every result is a table, if only of one cell, since Python cannot return a table as `any`."""
    further = "".join(f", [in] any argument{number}" for number in range(1, len(_arguments(formula))))
    return (
        f"    sequence< sequence<any> > {name}([in] com::sun::star::beans::XPropertySet document{further});"
    )


def _help(formula: Formula) -> dict[str, object]:
    return {"help": formula.help, "arguments": _arguments(formula), "leading": len(formula.arguments)}


def _parts(settings_file: Path) -> dict[str, str]:
    settings = {
        "settings_file": str(settings_file),
        "python": sys.executable,
        "formulas": {name: _help(formula) for name, formula in FORMULAS.items()},
    }
    return {
        "META-INF/manifest.xml": _MANIFEST,
        "jobs.xcu": _JOBS,
        "types.idl": _TYPES.format(formulas="\n".join(_declaration(*item) for item in FORMULAS.items())),
        "entry.py": "from xlswing_calc.services import g_ImplementationHelper\n",
        f"{_PACKAGE}/settings.json": json.dumps(settings),
        **{f"{_PACKAGE}/{path.name}": path.read_text("utf-8") for path in sorted(_SOURCES.glob("*.py"))},
    }


def extension_version(settings_file: Path) -> str:
    """It changes with anything in the extension."""
    return f"{__version__}.{zlib.crc32(json.dumps(_parts(settings_file)).encode())}"


def extension_bytes(settings_file: Path) -> bytes:
    """`settings_file` is where the extension looks for the recorded Python."""
    description = _DESCRIPTION.format(identifier=IDENTIFIER, version=extension_version(settings_file))
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as package:
        for name, text in (_parts(settings_file) | {"description.xml": description}).items():
            package.writestr(zipfile.ZipInfo(name), text)
    return file.getvalue()
