"""Quantities that are fixed before their dates. A unit still has the price of its own date."""

import copy
import dataclasses
import datetime as dt
import functools
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from xlswing.contracts.clauses.clause import Clause
from xlswing.contracts.deadlines import deadlines, read_notice
from xlswing.core.arrays import Floats
from xlswing.core.clock import HOUR, INSTANT, moment_at, years
from xlswing.core.errors import SwingError, refusal, show
from xlswing.core.term import Term

_ROW = "give rows of a date and a quantity, or of a first date, a last date and the quantity on each"
_QUANTITY, _MOMENT = Term("number", "quantity", ""), Term("moment", "years or date", "")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Notice(Clause):
    #: Whether its description keeps to `nominated_quantities`.
    takes_nominated: ClassVar[bool] = False

    notice: str | int = Term(
        "notice", "days", "A quantity is fixed this long before delivery: 2d in days, 1wd in weekdays"
    ).field(0)
    nomination: str = Term(
        "choice",
        "",
        "The dates of each such period are fixed together, notice before the first",
        choices=("daily", "weekly", "monthly"),
    ).field("daily")
    nominated: Sequence[Sequence[Any]] = Term(
        "fixings", "table", "Rows of date and quantity, for dates from today on whose deadline has passed"
    ).field(())

    #: Those of the first dates left, whose deadlines have passed. `direction` times one is bought.
    nominated_quantities: Floats = dataclasses.field(
        init=False, repr=False, compare=False, default_factory=lambda: np.zeros(0)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        lead, schedule = read_notice(self.notice), self.schedule
        object.__setattr__(self, "notice", lead.term)
        object.__setattr__(self, "nominated", _checked_rows(self.nominated))
        if not any(lead) and self.nomination == "daily":
            if self.nominated:
                raise refusal("notice", None, "nominated needs it; give it, or leave nominated out")
            return
        name = "notice" if any(lead) else "nomination"
        if schedule.continuous:
            raise refusal(name, getattr(self, name), "it needs dates of exercise; give exercise daily, say")
        if self.valuation_date is None and (lead.in_weekdays or self.nomination != "daily"):
            name = "notice" if lead.in_weekdays else "nomination"
            raise refusal(name, getattr(self, name), "it needs a calendar; give valuation_date")
        if schedule.expired:
            return
        hourly_from = self.day_start if self.exercise == "hourly" else None
        every = np.append(schedule.past, schedule.times)
        due = deadlines(every, lead, self.nomination, self.valuation_date, hourly_from)[len(schedule.past) :]
        fixed = dataclasses.replace(schedule, deadlines=np.minimum(due, schedule.times))
        object.__setattr__(self, "schedule", fixed)
        if not self.takes_nominated and len(self.read_nominated()):
            raise refusal("nominated", "given", f"{self.noun} takes none; value it before its first deadline")

    @property
    def has_notice(self) -> bool:
        """Whether the dates left have deadlines."""
        return self.schedule.deadlines is not None

    @property
    def decision_times(self) -> Floats:
        """When the quantity of each date left is fixed. It never falls, and is 0 for a nominated date."""
        return self.schedule.decision_times

    @property
    def next_nomination(self) -> range:
        """The dates that share the first deadline still open."""
        first, due = len(self.nominated_quantities), self.decision_times
        return range(first, int(due.searchsorted(due[first] + INSTANT)) if first < len(due) else first)

    @property
    def uncounted_nominations(self) -> Floats:
        """What each nominated date takes without moving the level of a run."""
        return np.zeros(0)

    def without_notice(self) -> Self:
        """For solvers to read: what is nominated stands, and each other date is decided on the day."""
        if not (count := len(self.nominated_quantities)):
            return dataclasses.replace(self, notice=0, nomination="daily", nominated=())
        free, schedule = copy.copy(self), self.schedule
        due = np.append(np.full(count, -1.0), schedule.times[count:])
        object.__setattr__(free, "schedule", dataclasses.replace(schedule, deadlines=due))
        return free

    def read_nominated(self) -> Floats:
        """The quantity for each date left whose deadline has passed, from the term's rows."""
        times, due = self.schedule.times, self.schedule.deadlines
        if due is None:
            return np.zeros(0)
        quantities = np.full(int((due < 0).sum()), np.nan)
        listed: set[dt.datetime] = set()
        for *moments, quantity in self.nominated:
            if len(moments) == 1 and isinstance(moments[0], dt.datetime):
                # A time that is listed again is the second pass of an hour that clocks repeat.
                moments = [moments[0].replace(fold=1)] if moments[0] in listed else moments
                listed.add(moments[0])
            begin, end = self._span_of_row(moments)
            first, stop = times.searchsorted([begin, end]).tolist()
            if first == stop and quantity and begin > -HOUR and end > 0:
                remedy = "nothing can be delivered then; correct the date, or give 0"
                raise refusal(f"nominated for {show(moments[0])}", quantity, remedy)
            if stop > (date := max(first, len(quantities))):
                when = "today" if due[date] == 0 else self.when(due[date])
                raise self.nomination_refusal(
                    date, quantity, f"its deadline is {when}, so it is still open; leave that date out"
                )
            for date in (first + np.flatnonzero(abs(quantities[first:stop] - quantity) > 0))[:1]:
                raise self.nomination_refusal(
                    date, quantity, f"it is also {show(quantities[date])}; keep one"
                )
            quantities[first:stop] = quantity
        for date in np.flatnonzero(np.isnan(quantities))[:1]:
            raise SwingError(
                f"nominated has no quantity for {self.when(times[date])}, whose deadline was "
                f"{self.when(due[date])}: give a row of date and quantity for each date up to "
                f"{self.when(times[len(quantities) - 1])}."
            )
        return quantities

    def _span_of_row(self, moments: Sequence[Any]) -> tuple[float, float]:
        if all(isinstance(moment, dt.date) for moment in moments):
            begin, end = self.span_of("nominated", moments[0], moments[-1])
            # Among hours, a row at midnight is for that hour alone if the next hour has a row too.
            if len(moments) == 1 and self._lists_hours and end - begin > HOUR:
                begin = end = years("nominated", moments[0], self.valuation_date)
            return begin - INSTANT, end + INSTANT
        begin, end = (years("nominated", moments[at], self.valuation_date) for at in (0, -1))
        return begin - HOUR / 2, end + HOUR / 2

    @functools.cached_property
    def _lists_hours(self) -> bool:
        moments = (row[0] for row in self.nominated if len(row) == 2)
        return self.exercise == "hourly" and any(getattr(moment, "hour", 0) for moment in moments)

    def nomination_refusal(self, date: int, quantity: float, remedy: str) -> SwingError:
        return refusal(f"nominated for {self.when(self.schedule.times[date])}", float(quantity), remedy)

    def with_nominated(self, ranges: Floats) -> Floats:
        """A `quantity_range` that leaves the nominated dates no choice. They must lie within it."""
        quantities, pinned = self.nominated_quantities, ranges.copy()
        if not len(quantities):
            return ranges
        within = quantities.clip(*ranges[:, : len(quantities)])
        for date in np.flatnonzero(abs(within - quantities) > 1e-9 * abs(quantities))[:1]:
            name = self.quantity_names[int(quantities[date] > within[date])]
            remedy = f"{name} allows {show(ranges[0, date])} to {show(ranges[1, date])}; correct one of them"
            raise self.nomination_refusal(date, quantities[date], remedy)
        pinned[:, : len(quantities)] = within
        return pinned

    @property
    def nominated_rows(self) -> tuple[tuple[Any, float], ...]:
        """The term `nominated`, with one row for each date."""
        moments = (moment_at(time, self.valuation_date) for time in self.schedule.times.tolist())
        return tuple(zip(moments, self.nominated_quantities.tolist(), strict=False))


def _checked_rows(rows: Any) -> tuple[tuple[Any, ...], ...]:
    if isinstance(rows, dict):
        rows = rows.items()
    if isinstance(rows, str) or not isinstance(rows, Iterable):
        raise refusal("nominated", rows, _ROW)
    return tuple(map(_checked_row, rows))


def _checked_row(row: Any) -> tuple[Any, ...]:
    if not isinstance(row, list | tuple) or len(row) not in (2, 3):
        raise refusal("a row of nominated", row, _ROW)
    moments = [_MOMENT.checked("a date of nominated", moment) for moment in row[:-1]]
    return *moments, _QUANTITY.checked(f"nominated for {show(moments[0])}", row[-1])
