"""Quantities that are given as a percentage of another term, as in "110% of DCQ"."""

import dataclasses
import re
from typing import Any

from xlswing.terms.scalars.words import LONGEST_WORD

_ANNUAL = ("annual_min", "annual_max", "make_up_limit", "make_up_base", "carry_forward_limit")
#: What each term may be a percentage of. A bare percentage is of the first.
REFERENCES: dict[str, tuple[str, ...]] = {
    "max_daily": ("dcq",),
    "min_daily": ("dcq", "max_daily"),
    "max_ramp": ("dcq", "max_daily", "capacity"),
    **dict.fromkeys((*_ANNUAL, "carry_forward_base"), ("acq",)),
    **dict.fromkeys(("min_inventory", "inventory", "end_inventory", "ratchets"), ("capacity",)),
}
_PER_CENT = r"(?:%|\b(?:pct|per ?cent(?:age)?)\b|\b(?:share|fraction)(?= of))"
_OF = r"[ (]*(?:of\b|[x×*] )? *(?:the )?([^()\[\]]*)"
_IN_TEXT = re.compile(rf"([\d.,]+) ?{_PER_CENT}{_OF}\)?", re.IGNORECASE)
_IN_LABEL = re.compile(_PER_CENT + _OF, re.IGNORECASE)


@dataclasses.dataclass(frozen=True)
class Share:
    """`fraction` times the term `of`, plus what a scenario adds. For ratchets `fraction` is their rows."""

    fraction: Any
    of: str
    plus: float = 0.0

    def __str__(self) -> str:
        size = f"{100 * self.fraction:.10g}%" if isinstance(self.fraction, float) else "in per cent"
        return f"{size} of {self.of}"


@dataclasses.dataclass(frozen=True)
class InPerCent:
    """A cell or range that is not yet read, under a label such as "% of DCQ"."""

    cell: Any
    label: str


def split_share(cell: object) -> tuple[str, str] | None:
    """The digits of "110% of DCQ", and the words for what they are a share of."""
    match = _IN_TEXT.fullmatch(cell) if type(cell) is str and len(cell) <= LONGEST_WORD else None
    return (match[1], match[2].strip()) if match else None


def reference_in(label: str) -> str:
    """The words after the % of a label, if any."""
    match = _IN_LABEL.search(label[:LONGEST_WORD])
    return match[1].strip() if match else ""
