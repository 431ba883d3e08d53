"""Numbers written as text: "30%", "0,3", "1,300.5", "1.300,5", "€ 20", "85p", and spans such as "3d"."""

import decimal
import math
import re
from typing import NamedTuple

from xlswing.core.errors import refusal
from xlswing.terms.scalars.cells import Number1904, check_not_error, is_range, plain
from xlswing.terms.scalars.measures import find_measure

_LONGEST = 60
_CURRENCY = r"(?:US\$|[$€£¥]|EUR|USD|GBP|CHF|[A-Z]{3}(?= )|[A-Z]{1,2}\$)"
_NUMERAL = re.compile(
    rf"(?P<sign>[-+]?) ?(?:(?P<before>{_CURRENCY}) ?)?(?P<inner_sign>-?)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ’]*\d)?\.?)(?P<exponent>[eE][-+]?\d{1,3})? ?"
    r"(?:(?P<share>%|bps?)|(?P<after>[^\d\s.,:%+-].*?))?(?P<last_sign>-?)",
    re.ASCII,
)
_UNIT_TEXT = re.compile(r"/? ?[\w€$£¥¢]+(?:(?: ?/ ?|[ ·-])[\w€$£¥¢]+)*")
#: 4th is a day, and the k of 250k MWh belongs to the number.
_NO_UNIT = re.compile(r"th$|/\d|(k|m|mm|mn|mio|bn|thousand|million|billion)\b(?!³)", re.IGNORECASE)
_SIMPLE = re.compile(r"-?\d+(?:\.\d+)?", re.ASCII)
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_WITH_MARK = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?P<group>[{group}' ’])(?:\d{{3}}(?P=group))*\d{{3}}{lakhs})(?:[{mark}]\d*)?"
    )
    for mark, group, lakhs in ((".", ",", r"|[1-9]\d?(?:,\d\d)+,\d{3}"), (",", ".", ""))
}
_SPAN = re.compile(r"(.*[\d.]) ?(h|hours?|d|days?|w|wks?|weeks?|m|mo|months?|y|yrs?|years?)", re.IGNORECASE)
_PER_YEAR = {"h": 8760, "d": 365, "w": 365, "m": 12, "y": 1}


class Numeral(NamedTuple):
    """`marks` are the decimal marks under which the digits make sense. `unit` is like "€" or "MW"."""

    sign: str
    digits: str
    exponent: str
    share: str
    marks: str
    unit: str = ""

    def text(self, mark: str) -> str:
        """With a decimal point and no grouping, if `mark` is the decimal mark."""
        return f"{self._number(mark)}{self.share} {self.unit}".rstrip()

    def value(self, mark: str) -> float:
        # Moving the point in decimal makes "35%" exactly the float 0.35.
        places = {"": 0, "%": -2}.get(self.share, -4)
        return float(decimal.Decimal(self._number(mark)).scaleb(places))

    def _number(self, mark: str) -> str:
        digits = "".join(c if c.isdigit() else "." for c in self.digits if c.isdigit() or c == mark)
        return f"{self.sign}{digits}{self.exponent}"


def find_numeral(text: str) -> Numeral | None:
    if len(text) > _LONGEST:
        return None
    bracketed = text[0] == "(" and text[-1] == ")"
    match = _NUMERAL.fullmatch(text[1:-1].strip() if bracketed else text.removeprefix("'"))
    if match is None or (unit := _unit_of(match)) is None:
        return None
    signs = match["sign"] + match["inner_sign"] + match["last_sign"] + ("-" if bracketed else "")
    marks = "".join(mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(match["digits"]))
    if len(signs) > 1 or not marks:
        return None
    if match["exponent"] and _EITHER_WAY.fullmatch(match["digits"]):
        marks = match["digits"][-4]
    exponent, share = match["exponent"] or "", match["share"] or ""
    return Numeral(signs.strip("+"), match["digits"], exponent, share, marks, "" if share else unit)


def _unit_of(match: re.Match[str]) -> str | None:
    """The text around the digits, or None if that is no unit."""
    before, after = match["before"] or "", match["after"] or ""
    if after and not _UNIT_TEXT.fullmatch(after):
        return None
    if _NO_UNIT.match(after) and not (after == "th" and match.string.endswith(" th")):
        return None
    gap = "" if after.startswith("/") else " "
    unit = "¢" if after == "c" and not before else f"{before}{gap}{after}".strip()
    return unit if not unit or find_measure(unit, whole=True) else None


def reads_either_way(numeral: Numeral) -> bool:
    """Whether it is like 1,300 or 1.300."""
    return len(numeral.marks) == 2 and _EITHER_WAY.fullmatch(numeral.digits) is not None


def is_number(cell: object) -> bool:
    """Whether a plain cell is a number, or text that spells one."""
    if type(cell) is not str:
        return type(cell) in (float, Number1904)
    return len(cell) <= _LONGEST and bool(_SIMPLE.fullmatch(cell) or find_numeral(cell))


def read_number(name: str, cell: object) -> float:
    """A finite number, or a refusal that calls the cell `name`."""
    cell = plain(cell)
    number = _from_text(name, cell) if type(cell) is str else cell
    if isinstance(number, float) and math.isfinite(number):
        return float(number)
    if is_range(cell):
        raise refusal(name, "a range", "give one number")
    if isinstance(cell, bool):
        raise refusal(name, cell, "give a number, not TRUE or FALSE")
    if hasattr(cell, "toordinal"):
        raise refusal(name, cell, "give a number; if Excel made a date of it, format the cell as General")
    raise refusal(name, cell, "give a finite number" if type(number) is float else "give a number")


def _from_text(name: str, text: str) -> float | None:
    if _SIMPLE.fullmatch(text):
        return float(text)
    check_not_error(name, text)
    numeral = find_numeral(text)
    if numeral is None:
        return None
    if reads_either_way(numeral) and "," in numeral.digits:
        raise refusal(
            name, text, f"that can be {numeral.text('.')} or {numeral.text(',')}; write one of those"
        )
    return numeral.value(numeral.marks[0])


def find_span(name: str, cell: object) -> tuple[float, str] | None:
    """The count and the first letter of the unit, in text such as "3d" or "2 weeks"."""
    match = _SPAN.fullmatch(cell) if type(cell) is str and len(cell) <= _LONGEST else None
    if match is None or not is_number(match[1]):
        return None
    return read_number(name, match[1]), match[2][0].lower()


def span_years(count: float, unit: str) -> float:
    return count * (7 if unit == "w" else 1) / _PER_YEAR[unit]
