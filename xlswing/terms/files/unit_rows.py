"""A row of units beside a table's headings, and those units as part of the headings."""

import re

from xlswing.core.errors import SwingError, show
from xlswing.terms.scalars.cells import is_error
from xlswing.terms.scalars.dates import is_dated
from xlswing.terms.scalars.measures import find_measure
from xlswing.terms.scalars.numerals import is_number
from xlswing.terms.scalars.words import LONGEST_WORD, read_word, spelling, spellings
from xlswing.terms.values import is_file_name
from xlswing.terms.vocabulary import CHOICES

#: Those that are not a currency or a quantity.
_UNIT = (
    r"%|\w\w ?/ ?\w|\w/\w\w|\b(?:per|pct|percent|bps?|basis points|p\.a|yrs?|000s?|"
    r"(?:hour|day|week|month|year|lot|thousand|million)s?)\b"
)
#: What a row of units says of a column that has none.
_NO_UNIT = spellings(
    "-, x, na, none, text, name, date, dates, number, no, count, integer, factor, ratio, decimal, choice, "
    "file, curve, unit, units, uom"
)
_DATE_FORMAT = r"[dmy]{1,4}([-/. ][dmy]{1,4}){2}"
_ROW_NAMES = spellings("unit, units, uom")


def is_word_of_term(cell: object) -> bool:
    """Whether a plain cell is a date, a choice, a file or a curve: a value that no total would hold."""
    if type(cell) is not str:
        return cell is not None and not isinstance(cell, float)
    return is_dated(cell) or is_file_name(cell) or read_word(cell, CHOICES) is not None


def says_no_unit(cell: object) -> bool:
    if type(cell) is not str:
        return cell is None
    is_format = re.fullmatch(_DATE_FORMAT, _bare(cell), re.IGNORECASE) is not None
    return is_format or (spelling(cell) in _NO_UNIT and not is_unit(cell))


def names_unit_row(cell: object) -> bool:
    return type(cell) is str and spelling(cell) in _ROW_NAMES


def may_be_unit(cell: object) -> bool:
    """Whether a plain cell is text that is not a value."""
    if type(cell) is not str or len(cell) > LONGEST_WORD or is_error(cell) or is_word_of_term(cell):
        return False
    if re.match(r"['(\[]?(000|1 ?/ ?[a-z])", cell, re.IGNORECASE):
        return True
    return not is_number(cell) and not re.match(r"[-+.]?\d", cell)


def is_unit(cell: object) -> bool:
    return may_be_unit(cell) and bool(find_measure(cell) or re.search(_UNIT, str(cell), re.IGNORECASE))


def _bare(unit: str) -> str:
    return unit[1:-1].strip() if unit[0] + unit[-1] in ("()", "[]") else unit


def heading_with(heading: str, unit: object) -> str:
    """Such as "strike (EUR/MWh)". A heading that has a unit already must have the same one."""
    if says_no_unit(unit):
        return heading
    unit = _bare(str(unit))
    own = re.search(r"[(\[](?!shift|scale)(.*)[)\]]|%", heading, re.IGNORECASE)
    if own is None:
        return f"{heading} ({unit})"
    if (own[1] or own[0]).replace(" ", "").casefold() != unit.replace(" ", "").casefold():
        raise SwingError(
            f"column {show(heading)} has {show(unit)} in the row of units: keep one of the two units."
        )
    return heading
