"""Limits on the volume of periods, such as months or seasons, given as the rows of a table."""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

from xlswing.contracts.clauses.clause import penalty_term
from xlswing.contracts.clauses.totals import Totals
from xlswing.contracts.elapsed import Passage
from xlswing.contracts.plausibility import of_month_end, of_shares
from xlswing.contracts.volume_limits import LimitNames, StatedLimit
from xlswing.core import limits
from xlswing.core.errors import refusal, show
from xlswing.core.term import Term

_QUANTITY = Term("number", "quantity", "", least=0)
_PENALTY = penalty_term("")
_MOMENT = Term("moment", "", "")
_ROW = (
    "give rows of first date, last date, least volume, most volume and then, if needed, volume taken, "
    "shortfall penalty and excess penalty"
)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Periods(Totals):
    period_limits: Sequence[Sequence[Any]] = Term(
        "periods",
        "table",
        "Rows of first date, last date, least and most volume, and perhaps penalties. Rows may nest",
    ).field(())

    def inner_limits(self) -> list[StatedLimit]:
        try:
            object.__setattr__(self, "period_limits", tuple(tuple(row) for row in self.period_limits))
        except TypeError:
            raise refusal("period_limits", self.period_limits, _ROW) from None
        if len(self.period_limits) > limits.PERIODS:
            raise refusal(
                "period_limits", f"{len(self.period_limits)} rows", f"give at most {limits.PERIODS}"
            )
        return [*super().inner_limits(), *map(self._read_row, self.period_limits)]

    def _read_row(self, row: Sequence[Any]) -> StatedLimit:
        if not 4 <= len(row) <= 7:
            raise refusal("period_limits", row, _ROW)
        name = "a period_limits entry"
        begin, end = self.span_of(name, *(_MOMENT.checked(name, moment) for moment in row[:2]))
        cells = (*row[2:], None, None, None)[:5]
        least, most, taken, shortfall, excess = (
            None if cell is None else (_QUANTITY if at < 3 else _PENALTY).checked(name, cell)
            for at, cell in enumerate(cells)
        )
        if begin > end or (least or 0) > (math.inf if most is None else most):
            raise refusal(
                "period_limits", ", ".join(map(show, row)), "put first before last, least before most"
            )
        name = f"the period_limits row from {self.when(begin)}"
        names = LimitNames(name, f"the least of {name}", f"the most of {name}", f"the volume taken in {name}")
        return StatedLimit(
            names, begin, end, least or 0.0, math.inf if most is None else most, taken, shortfall, excess
        )

    def likely_slips(self) -> Iterator[str]:
        yield from super().likely_slips()
        rows = self.period_limits
        yield from of_shares({}, rows, getattr(self, self.quantity_names[1]), self.schedule)
        if self.exercise in ("daily", "weekdays"):
            slips = (slip for row in rows for slip in of_month_end("a last date of period_limits", *row[:2]))
            yield from itertools.islice(slips, 1)

    def state_after(self, passage: Passage) -> dict[str, Any]:
        state = super().state_after(passage)
        if self.period_limits:
            begun = (limit for limit in self.total.walk() if limit.first <= len(passage.quantities))
            taken = {
                (each.stated.begin, each.stated.end): each.taken_after(passage.quantities) for each in begun
            }
            state["period_limits"] = tuple(
                with_taken(row, taken.get(self.span_of("", *row[:2]), taken_in(row)))
                for row in self.period_limits
            )
        return state


def taken_in(row: Any) -> float | None:
    return row[4] if len(row) > 4 else None


def with_taken(row: Any, taken: float | None) -> tuple[Any, ...]:
    """A row of period_limits with another volume so far."""
    return *row[:4], taken, *row[5:]
