"""A price that follows the spot price, such as a penalty of "15% of spot".

Its value is that text, in one spelling, so it is stored and shown like any other word.
"""

import re
from typing import NamedTuple

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_TEXT = re.compile(rf"(?:({_NUMBER}) ?% (?:of )?)?spot(?: ?([-+]) ?({_NUMBER}))?", re.IGNORECASE)


class SpotShare(NamedTuple):
    """The price is `share` times the spot price, `plus` an amount."""

    share: float
    plus: float

    @property
    def value(self) -> float | str:
        """As a term holds it."""
        if not self.share:
            return self.plus
        text = "spot" if self.share == 1 else f"{100 * self.share:.15g}% of spot"
        return f"{text} {'+' if self.plus > 0 else '-'} {abs(self.plus):.15g}" if self.plus else text


def find_spot_share(text: object) -> SpotShare | None:
    if not isinstance(text, str) or not (match := _TEXT.fullmatch(text.strip())):
        return None
    share, sign, amount = match.groups()
    return SpotShare(float(share or 100) / 100, float(sign + amount) if sign else 0.0)


def as_spot_share(value: float | str | None) -> SpotShare:
    """Of a term that has been checked. A blank is 0."""
    return find_spot_share(value) or SpotShare(0.0, float(value or 0.0))
