"""A unit beside a value, as in "Refraction (days)", applied where it changes the value.

A currency or a unit of quantity stays with its value, to be compared with the others in the deal.
"""

import dataclasses
import re
from collections.abc import Mapping
from typing import Any, Literal

from xlswing.core.errors import SwingError, refusal
from xlswing.terms.scalars.cells import is_range
from xlswing.terms.scalars.measures import find_measure
from xlswing.terms.scalars.numerals import find_numeral, is_number, read_number
from xlswing.terms.scalars.spot_shares import labelled_spot_share, says_share_of_spot
from xlswing.terms.scalars.words import LONGEST_WORD, by_spelling, spelling, spellings
from xlswing.terms.schema.shares import REFERENCES
from xlswing.terms.vocabulary import FRACTION_CURVES, NUMERIC_KINDS, TERMS

_SPANS = by_spelling(
    {
        "h": "h, hour, hours",
        "d": "d, day, days, calendar days",
        "w": "w, week, weeks",
        "m": "m, month, months",
    }
)
_LEAD_IN = re.compile("^(in|noof|numberof)")
_PER_CENT = spellings("pct, percent, per cent")
_BASIS_POINTS = spellings("bp, bps, basis points")
_NOT_YEARLY = spellings("per day, daily, 1/day, per week, weekly, per month, monthly, 1/month, per sqrt(day)")
_NOT_CALENDAR = spellings("business days, working days, trading days, weekdays")
_NOT_DAILY = re.compile(
    r"(?:/|\bper |\ba ) ?(?:h|hr|hour|wk|week|mo|mth|month|a|y|yr|year|annum)\b|\bp\.?a\b"
    r"|\b(?:hourly|weekly|monthly|yearly|annual)",
    re.IGNORECASE,
)
_MULTIPLE = re.compile(r"(?<![\d.,])000s?\b|\b(?:thousand|million)s?\b", re.IGNORECASE)
#: Units of amounts, which cannot be given as a share.
_AMOUNTS = ("price", "quantity", "count", "price per unit", "cash", "years", "years or date")
_SHARE_OF = re.compile(r"(?<![\d ]) *(%|\b(pct|per ?cent(age)?)\b)|\b(share|fraction) of\b", re.IGNORECASE)
_IMPLIED = re.compile(
    r"(?<![a-z])(impl(ied)?|imp\.? ?vol|ivol|iv|atm|black(?![ -]?scholes))(?![a-z])|impliedvol"
)
_NOT_IMPLIED = re.compile(r"\b(not|non)\b.{0,5}impl|instantaneous|\bspot\b|\blocal\b|swing_implied")
#: A loss from this size on, if it is labelled %, is in per cent.
_LARGEST_LOSS = 0.4

#: A move, such as vol or the size of a spike, is in units of price under normal dynamics.
Role = Literal["price", "quantity", "move"]
_ROLES: dict[str, Role] = {
    "price": "price",
    "price per unit": "price",
    "cash": "price",
    "quantity": "quantity",
    "table": "quantity",
    "per sqrt(year)": "move",
    "log price": "move",
}


@dataclasses.dataclass(frozen=True)
class Labelled:
    """A cell or range with the units written beside it. `replaced` are those of a value that it overrides."""

    cell: Any
    units: tuple[str, ...]
    replaced: tuple[str, ...] = ()


class Unscaled(float):
    """A small number labelled %, taken as a decimal because a cell that shows 5% holds 0.05."""


def role_of(name: str) -> Role | None:
    """What a currency or a unit of quantity on this term must agree with, if anything."""
    return _ROLES.get(TERMS[name].term.unit)


def is_implied(label: str) -> bool:
    words = label[:LONGEST_WORD].lower()
    return _IMPLIED.search(words) is not None and not _NOT_IMPLIED.search(words)


def says_per_cent(label: str) -> bool:
    """As "% of DCQ" does. A remark such as "80% of ACQ" does not."""
    return _SHARE_OF.search(label[:LONGEST_WORD]) is not None


def bare(cell: Any) -> Any:
    return cell.cell if type(cell) is Labelled else cell


def with_cell(old: Any, cell: Any) -> Any:
    """`cell` under the labels of `old`."""
    return dataclasses.replace(old, cell=cell) if type(old) is Labelled else cell


def overridden(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """`earlier | later`, where a value with a unit remembers the unit of the one that it replaces."""
    terms = {**earlier, **later}
    for name in earlier.keys() & later.keys():
        if (old := _units_of(earlier[name])) and _units_of(new := later[name]):
            terms[name] = Labelled(bare(new), getattr(new, "units", ()), old)
    return terms


def _units_of(cell: Any) -> tuple[str, ...]:
    numeral = find_numeral(text) if type(text := bare(cell)) is str else None
    own = (numeral.unit,) if numeral and numeral.unit else ()
    return (*cell.units, *cell.replaced, *own) if type(cell) is Labelled else own


def with_unit(name: str, cell: Any, unit: object, is_note: bool = False) -> Any:
    """A plain cell in the term's own unit. If `is_note`, the text may be a remark that mentions some unit."""
    if type(unit) is not str or not unit:
        return cell
    value, role = bare(cell), role_of(name)
    if len(unit) < 30 or not is_note:
        check_daily(name, unit)
    is_of_spot = TERMS[name].term.of_spot and says_share_of_spot(unit) and not is_range(value)
    if is_of_spot and (not is_note or _SHARE_OF.match(unit)):
        return with_cell(cell, labelled_spot_share(name, value))
    read_later = name in REFERENCES or (name in FRACTION_CURVES and not is_number(value))
    if read_later and (_SHARE_OF.match(unit) if is_note else says_per_cent(unit)):
        return _labelled(cell, unit)
    if is_number(value):
        cell = with_cell(cell, _applied(name, value, unit, is_note))
    elif role in ("price", "quantity") and not is_note:
        check_in_full(name, "a range" if is_range(value) else value, unit)
        if says_per_cent(unit):
            raise SwingError(f"{name} is labelled {unit}: give the amounts themselves, not percentages.")
    # A long remark may mention an implied vol without calling this one so.
    implied = name == "vol" and is_implied(" ".join(unit.split()[:3]) if is_note else unit)
    if implied or (role and find_measure(unit, whole=is_note)):
        return _labelled(cell, unit)
    return cell


def _labelled(cell: Any, unit: str) -> Labelled:
    return Labelled(cell.cell, (*cell.units, unit)) if type(cell) is Labelled else Labelled(cell, (unit,))


def check_daily(name: str, label: str) -> None:
    """What is held is charged for, and lost, by the day."""
    if name in ("inventory_cost", "inventory_loss") and _NOT_DAILY.search(label[:LONGEST_WORD]):
        raise SwingError(f"{name} is labelled {label}, but it is read for each day: give it per day.")


def check_in_full(place: str, cell: object, unit: str) -> None:
    measure = find_measure(unit)
    # A price per million Btu is a price in full.
    if _MULTIPLE.search(unit) and not (measure and measure.unit and measure.unit.name == "MMBtu"):
        raise refusal(place, cell, f"it is labelled {unit}; give the amount in full, without that label")


def _applied(name: str, cell: Any, unit: str, is_note: bool) -> Any:
    term, letters = TERMS[name].term, _LEAD_IN.sub("", spelling(unit))
    if term.kind == "notice" and (letters in _SPANS or letters in _NOT_CALENDAR):
        return f"{read_number(name, cell):g}{_SPANS.get(letters, 'wd')}"
    if term.kind in ("duration", "moment") and letters in _SPANS:
        return f"{read_number(name, cell)!r}{_SPANS[letters]}"
    if term.kind in ("duration", "moment") and letters in _NOT_CALENDAR:
        raise refusal(name, cell, f"it is labelled {unit}; give calendar days or years")
    if term.unit in ("per year", "per sqrt(year)") and letters in _NOT_YEARLY:
        raise refusal(name, cell, f"it is labelled {unit}; give it {term.unit}")
    if term.unit in _AMOUNTS and (len(unit) < 20 or not is_note):
        check_in_full(name, cell, unit)
    if is_share(cell) or term.kind not in NUMERIC_KINDS:
        return cell
    if letters in _PER_CENT or ("%" in unit and letters in ("", "pa", "peryear", "perannum", "annual")):
        return _per_cent(name, cell)
    if term.unit in (*_AMOUNTS, "fraction") and (_SHARE_OF.match(unit) if is_note else says_per_cent(unit)):
        return _per_cent(name, cell)
    return read_number(name, cell) / 1e4 if letters in _BASIS_POINTS else cell


def looks_per_cent(name: str, number: float) -> bool:
    """Whether a number labelled % is too large to be a decimal. A volatility of 164% is ordinary."""
    if name.endswith("loss"):
        return number >= _LARGEST_LOSS
    if name in ("max_daily", "annual_max", "make_up_base", "carry_forward_base"):
        return number > 5
    return abs(number) > (5 if name.endswith("vol") else 1)


def _per_cent(name: str, cell: object) -> float | str:
    number = read_number(name, cell)
    if looks_per_cent(name, number) or TERMS[name].term.unit in _AMOUNTS:
        return f"{number!r}%"
    # Nobody means a volatility or a take-or-pay of under 1%.
    is_decimal = (name.endswith("vol") or name == "take_or_pay") and number <= 1
    return number if number == 0 or is_decimal else Unscaled(number)


def is_share(cell: object) -> bool:
    numeral = find_numeral(cell) if type(cell) is str else None
    return numeral is not None and bool(numeral.share)


def is_share_of_amount(name: str, cell: object) -> bool:
    return TERMS[name].term.unit in _AMOUNTS and is_share(cell)
