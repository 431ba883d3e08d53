"""Says whether all that can run in a workbook is xlswing's own. Whatever is not known to be harmless is not.

Besides its modules, a workbook can run code through further parts, through the macro of a shape, and
through any formula, since LibreOffice lets a formula call every procedure, even those that start programs.
"""

import hashlib
import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from openpyxl.utils import FORMULAE
from pyopenvba.cfb import CFB
from pyopenvba.vba import parse_vba_project

from xlswing.excel.formulas import FORMULAS
from xlswing.excel.vba_project import PROJECT_PART, SOURCES, shared_modules

#: The `digest` of each module of each earlier release. A test gives those that are missing.
_RELEASED = SOURCES / "released.txt"
_PARTS = re.compile(
    r"\[Content_Types\]\.xml|(.*/)?_rels/[\w.]*\.rels|(docProps|customXml)/\w+\.xml|xl/vbaProject\.bin"
    r"|xl/((worksheets|chartsheets|charts|drawings|theme|tables|ctrlProps|persons|threadedComments)/)?\w+\.xml"
    r"|xl/drawings/\w+\.vml|xl/printerSettings/\w+\.bin|(xl/media|docProps)/\w+\.(png|jpe?g|gif)|.*/"
)
_RELATIONS = re.compile(
    r"officeDocument|(core|extended|custom)-properties|thumbnail|customXml(Props)?|(work|chart)sheet|styles|theme"
    r"|sharedStrings|calcChain|sheetMetadata|drawing|vmlDrawing|ctrlProp|chart(Style|ColorStyle|UserShapes)?"
    r"|table|comments|threadedComment|person|printerSettings|image"
)
_FORMULA_TAG = re.compile(r"f|definedName|.*formula.*|fmla.*", re.IGNORECASE)
_SCRIPT_LINK = re.compile(r"\b(macro|service|slot|vnd\.sun\.star\.\w+|\.uno):", re.IGNORECASE)
_STATED = re.compile(
    r'Attribute [\w.]*VB_(?!Invoke)\w+ = (("[^"]*")+|-?\w+)|Option (ClassModule|VBASupport 1)'
)
#: Excel writes its newer functions with _xlfn before them, which no macro's name can have.
_OTHER_FUNCTIONS = re.compile(r"_XL(FN|WS)\.[\w.]+|IFNA|ORG\.(OPENOFFICE|LIBREOFFICE)\.\w+")


def foreign_code(workbook: bytes) -> str | None:
    """The first thing found that is not ours, in words to follow "it", or None."""
    try:
        return next(_findings(workbook), None)
    except Exception:
        # The readers fail in many ways, and each means the same.
        return "cannot be read in full, so its macros cannot be checked"


def digest(source: str) -> str:
    """Without what Excel and LibreOffice change as they save: attributes, spacing and the case of names."""
    return hashlib.sha256(ascii(_statements(source)).encode()).hexdigest()


def own_digests(current: dict[str, str]) -> set[str]:
    """Of an empty module, of today's and of those of each release."""
    ours = ["", (SOURCES / "ThisWorkbook.cls").read_text("ascii"), *current.values()]
    return {*map(digest, ours), *_RELEASED.read_text("ascii").split()}


def _statements(source: str) -> list[list[str]]:
    lines = (line for line in re.split("[\r\n]", source) if line.strip(" ") and not _STATED.fullmatch(line))
    words = (re.findall(r'"[^"]*"|\w+|[^ ]', line) for line in lines)
    return [[word if word[0] == '"' else word.lower() for word in line] for line in words]


def _findings(workbook: bytes) -> Iterator[str]:
    modules = shared_modules()
    with zipfile.ZipFile(io.BytesIO(workbook)) as package:
        parts = package.namelist()
        starts = min(part.header_offset for part in package.infolist())
        if starts or len(set(map(str.lower, parts))) < len(parts) or "xl/workbook.xml" not in parts:
            yield "is not laid out as an Excel workbook is"
        for part in parts:
            if not _PARTS.fullmatch(part):
                yield f"holds {part}, which may be code"
            if part == PROJECT_PART:
                yield from _in_project(package.read(part), modules)
            elif part.endswith(".rels"):
                yield from _in_relations(ElementTree.fromstring(package.read(part)))
            elif part.endswith((".xml", ".vml")) and part != "xl/sharedStrings.xml":
                yield from _in_part(ElementTree.fromstring(package.read(part)), modules["Scenarios"])


def _in_project(content: bytes, current: dict[str, str]) -> Iterator[str]:
    storage = CFB.from_bytes(content)
    modules = parse_vba_project(storage).modules
    known = own_digests(current)
    for module in modules:
        if digest(module.source) not in known:
            yield f"has code in the module {module.name} that is not xlswing's"
    streams = sorted(name for name in storage.list_streams() if not re.fullmatch(r"__SRP_\w+", name))
    expected = ["PROJECT", "PROJECTwm", "dir", "_VBA_PROJECT", *(module.stream_name for module in modules)]
    if storage.list_storages() != ["VBA"] or streams != sorted(expected):
        yield "has a form, or something else among its macros that is not xlswing's"


def _in_relations(relations: ElementTree.Element) -> Iterator[str]:
    """Programs find a part by these, and not by its name."""
    for relation in relations.iterfind(".//*"):
        kind, target = relation.attrib["Type"].rpartition("/")[2], relation.attrib["Target"]
        if kind == "hyperlink":
            is_known = target.startswith(("http://", "https://", "mailto:", "#"))
        elif kind == "vbaProject":
            is_known = target in ("vbaProject.bin", f"/{PROJECT_PART}")
        else:
            endings = {"image": (".png", ".jpg", ".jpeg", ".gif"), "printerSettings": (".bin",)}
            is_read = target.endswith(endings.get(kind.replace("thumbnail", "image"), (".xml", ".vml")))
            is_read &= target.endswith("sharedStrings.xml") == (kind == "sharedStrings")
            is_known = bool(_RELATIONS.fullmatch(kind)) and is_read and "TargetMode" not in relation.attrib
        if not is_known:
            yield f"has a link to {target}, which may run code"


def _in_part(root: ElementTree.Element, buttons_module: str) -> Iterator[str]:
    buttons = "|".join(re.findall(r"(?m)^Public Sub (\w+)\(\)", buttons_module))
    functions = {*FORMULAE, *FORMULAS, *re.findall(r"PUBLIC FUNCTION (\w+)", buttons_module.upper())} - {
        "RTD"
    }
    for element in root.iter():
        tag = element.tag.rpartition("}")[2]
        if macro := "".join(element.itertext()) if tag == "FmlaMacro" else element.get("macro"):
            if not re.fullmatch(rf"(\[0\]!)?(Scenarios\.)?({buttons})", macro.strip()):
                yield f"has a button or shape that runs {macro}"
        elif tag == "cfvo":
            yield from _in_formula(element.get("val", ""), functions)
        elif _FORMULA_TAG.fullmatch(tag):
            yield from _in_formula("".join(element.itertext()), functions)


def _in_formula(formula: str, functions: set[str]) -> Iterator[str]:
    formula = re.sub(r"_x([0-9a-fA-F]{4})_", lambda escape: chr(int(escape[1], 16)), formula)
    if _SCRIPT_LINK.search(formula) and "HYPERLINK" in formula.upper():
        yield "has a formula that links to a script"
    # A table's column, in brackets, may hold a lone quotation mark, so text is then searched too.
    code = formula if "[" in formula else re.sub(r""""[^"]*"|'[^']*'""", '""', formula)
    for name in re.findall(r"([\w.]+)\s*\(", code):
        plain = name.upper().removeprefix("ORG.XLSWING.FORMULAS.")
        if "WEBSERVICE" in plain or not (plain in functions or _OTHER_FUNCTIONS.fullmatch(plain)):
            yield f"has a formula that calls {name}, which is not a function of Excel's or xlswing's"
