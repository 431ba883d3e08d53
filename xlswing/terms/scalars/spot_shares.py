"""The ways in which people write a price that follows the spot price."""

import re

from xlswing.core.errors import refusal
from xlswing.core.spot_shares import SpotShare, find_spot_share
from xlswing.terms.scalars.numerals import is_number, read_number
from xlswing.terms.scalars.words import LONGEST_WORD

_SPOT = r"(?:the )?spot(?:[ _]price)?"
_PER_CENT = r"(?:%|pct|per ?cent(?:age)?)"
_NUMBER = r"[\d.,]*\d"
_TEXT = re.compile(
    rf"(?:(?P<before>{_NUMBER} ?(?:{_PER_CENT} ?(?:of |[x×*] ?)?|[x×*] ?|(?:of|times) )))?{_SPOT}"
    rf"(?: ?[x×*] ?(?P<after>{_NUMBER} ?%?))?"
    rf"(?: ?(?P<sign>[-+]|plus|minus|less) ?(?P<amount>{_NUMBER} ?%?))?",
    re.IGNORECASE,
)
_LABEL = re.compile(rf"(?:{_PER_CENT}|share|fraction)[ (]*(?:of )?{_SPOT}\b", re.IGNORECASE)
#: Under a label in per cent, a number between these may be 2% or 200%.
_AMBIGUOUS = 1, 5


def read_spot_share(place: str, cell: object) -> float | str | None:
    """None unless the cell is such as "15% of spot", "1.1 x spot", "spot + 10%" or "spot - 0.5"."""
    if not isinstance(cell, str) or len(cell) > LONGEST_WORD:
        return None
    if found := find_spot_share(cell):
        return found.value
    match = _TEXT.fullmatch(" ".join(cell.split()))
    if match is None or (match["before"] and match["after"]):
        return None
    factor = match["before"] or match["after"] or "1"
    digits = re.split(r"[^\d.,]", factor)[0]
    share, plus = read_number(place, f"{digits}%" if re.search(_PER_CENT, factor, re.I) else digits), 0.0
    if match["sign"]:
        plus = read_number(place, match["amount"]) * (1 if match["sign"].lower() in ("+", "plus") else -1)
        if match["amount"].endswith("%"):
            share, plus = share * (1 + plus), 0.0
    return SpotShare(share, plus).value


def is_spot_share(cell: object) -> bool:
    if not isinstance(cell, str) or len(cell) > LONGEST_WORD:
        return False
    return bool(find_spot_share(cell) or _TEXT.fullmatch(" ".join(cell.split())))


def says_share_of_spot(label: object) -> bool:
    """As "% of spot" does. A remark such as "15% of spot" does not."""
    match = _LABEL.search(label[:LONGEST_WORD]) if isinstance(label, str) else None
    return match is not None and not match.string[: match.start()].rstrip()[-1:].isdigit()


def labelled_spot_share(place: str, cell: object) -> object:
    """A cell whose label `says_share_of_spot`. One that shows 15% holds 0.15."""
    if not is_number(cell):
        return cell
    number, is_marked = read_number(place, cell), isinstance(cell, str) and "%" in cell
    if number < 0:
        raise refusal(place, cell, "give a share of spot of 0 or more")
    if not is_marked and _AMBIGUOUS[0] < number < _AMBIGUOUS[1]:
        raise refusal(place, cell, f"write {number:g}% of spot or {100 * number:g}% of spot")
    return SpotShare(number if is_marked or number <= 1 else number / 100, 0.0).value
