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
  <m:file-entry m:full-path="entry.components" m:media-type="application/vnd.sun.star.uno-components"/>
  <m:file-entry m:full-path="none.xcu" m:media-type="application/vnd.sun.star.configuration-data"/>
</m:manifest>
"""
# Listed here, since LibreOffice would otherwise ask its Python as it starts, and end if that cannot run.
_SERVICES = ("Formulas", "Bridge", "Settled", "Opener")
_COMPONENTS = """\
<?xml version="1.0" encoding="UTF-8"?>
<components xmlns="http://openoffice.org/2010/uno-components">
  <component loader="com.sun.star.loader.Python" uri="./entry.py">{implementations}</component>
</components>
"""
# It sets nothing. After an update, LibreOffice takes an extension with no configuration for a disabled one.
_CONFIGURATION = """\
<?xml version="1.0" encoding="UTF-8"?>
<oor:component-data xmlns:oor="http://openoffice.org/2001/registry"
    oor:name="CalcAddIns" oor:package="org.openoffice.Office"/>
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


def _implementation(service: str) -> str:
    name = f"org.xlswing.{service}"
    kinds = [name, "com.sun.star.sheet.AddIn"] if service == "Formulas" else [name]
    listed = "".join(f'<service name="{kind}"/>' for kind in kinds)
    return f'<implementation name="{name}">{listed}</implementation>'


def _parts(settings_file: Path) -> dict[str, str]:
    settings = {
        "settings_file": str(settings_file),
        "python": sys.executable,
        "formulas": {name: _help(formula) for name, formula in FORMULAS.items()},
    }
    return {
        "META-INF/manifest.xml": _MANIFEST,
        "types.idl": _TYPES.format(formulas="\n".join(_declaration(*item) for item in FORMULAS.items())),
        "entry.components": _COMPONENTS.format(implementations="".join(map(_implementation, _SERVICES))),
        "none.xcu": _CONFIGURATION,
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
