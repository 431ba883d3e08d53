"""Checks the quantities already nominated against all of a contract's other clauses."""

import bisect
import dataclasses
import re
from typing import ClassVar

from xlswing.contracts.clauses.notice import Notice
from xlswing.core.arrays import Floats
from xlswing.core.errors import SwingError


@dataclasses.dataclass(frozen=True, kw_only=True)
class Nominated(Notice):
    """It comes first among a contract's parents, and the other clauses read `nominated_quantities`.

    They settle without those quantities and then with them, so whatever they newly object to is their doing.
    """

    takes_nominated: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if not len(quantities := self.read_nominated()):
            return
        known = self.warnings
        if self._objection(quantities, known) is None:
            return
        date = bisect.bisect(
            range(1, len(quantities)), False, key=lambda n: self._objection(quantities[:n], known) is not None
        )
        objection = str(self._objection(quantities[: date + 1], known))
        if objection.startswith("nominated"):
            raise SwingError(objection)
        reason = re.sub(r"(, so it|: the deal) is priced.*", "; correct one of them", objection).rstrip(".")
        # The limits of the dates that are fixed are now their quantities.
        reason = re.sub(r", but \w+ is [^;]*;", ";", reason) if "max_ramp" in reason else reason
        raise self.nomination_refusal(
            date, quantities[date], f"with the dates up to that one fixed, {reason}"
        )

    def _objection(self, quantities: Floats, known: tuple[str, ...]) -> str | None:
        """A limit that goes out of reach is refused before a contract begins, and warned of after."""
        fields = {field.name for field in dataclasses.fields(self)}
        for cached in vars(self).keys() - fields:
            del vars(self)[cached]
        self._warnings.clear()
        object.__setattr__(self, "nominated_quantities", quantities)
        try:
            super().__post_init__()
        except SwingError as error:
            return str(error)
        return (
            next(text for text in self.warnings if text not in known) if self.warnings[len(known) :] else None
        )
