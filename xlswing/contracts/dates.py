"""The terms that say when a contract can be exercised, and on which clock."""

import dataclasses
import datetime as dt
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from xlswing.contracts.schedule import RULES, Schedule, counts_hours, paid_monthly, resolve
from xlswing.core.clock import (
    DAY,
    HOUR,
    INSTANT,
    LocalTime,
    Moment,
    day_begins,
    gas_day_start,
    is_skipped,
    is_whole_day,
    local_time,
    moment_at,
    months_later,
    on_wall_clock,
    years,
)
from xlswing.core.errors import refusal, show
from xlswing.core.term import Term, check_terms, term_fields
from xlswing.core.zones import find_zone


@dataclasses.dataclass(frozen=True, kw_only=True)
class Dated:
    valuation_date: dt.date | None = Term(
        "date", "date", "Today. Needed as soon as any term is a date"
    ).field(None)
    start: Moment | None = Term("moment", "years or date", "First time of exercise").field(None)
    maturity: Moment | str | None = Term(
        "moment", "years or date", "Last time of exercise, or perpetual", choices=("perpetual",)
    ).field(None)
    exercise: str | int | Sequence[Moment] | None = Term(
        "exercise", "", "A rule, a number of equally spaced dates, or a list of times or dates", choices=RULES
    ).field(None)
    holidays: Sequence[dt.date] = Term("dates", "dates", "Dates on which there is no exercise").field(())
    time_zone: str | None = Term(
        "zone", "IANA name", "Such as Europe/Berlin, for days of 23 and 25 hours. Blank: every day has 24"
    ).field(None)
    payment_day: int | None = Term(
        "count",
        "day of the month",
        "A month's cash is paid on this day of the next. Blank: on the day",
        1,
        31,
    ).field(None)

    #: The chances to exercise that are left.
    schedule: Schedule = dataclasses.field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        check_terms(self)
        if isinstance(self.exercise, Iterable) and not isinstance(self.exercise, str):
            object.__setattr__(self, "exercise", tuple(self.exercise))
        holidays = self.holidays if isinstance(self.holidays, Iterable) else [self.holidays]
        object.__setattr__(self, "holidays", tuple(holidays))
        self._set_clock()
        schedule = resolve(self.exercise, self.start, self.maturity, self.holidays, self.valuation_date)
        if self.payment_day is not None:
            schedule = paid_monthly(schedule, self.payment_day, self.valuation_date, self.day_start)
        object.__setattr__(self, "schedule", schedule)

    def _set_clock(self) -> None:
        """Puts its times on the zone's clock. If hours count, `valuation_date` then carries the zone."""
        if self.time_zone is None:
            if isinstance(self.valuation_date, LocalTime):
                object.__setattr__(self, "valuation_date", on_wall_clock(self.valuation_date, None))
            return
        if self.valuation_date is None:
            raise refusal("time_zone", self.time_zone, "it needs a calendar; give valuation_date and dates")
        zone = find_zone(self.time_zone)

        def shown(name: str, value: object) -> object:
            if isinstance(value, tuple):
                return tuple(shown(name, item) for item in value)
            if self.exercise == "hourly" and name in ("start", "maturity") and is_skipped(value, zone):
                raise refusal(name, value, f"clocks in {zone.key} skip that time; give the hour after it")
            return on_wall_clock(value, zone) if isinstance(value, dt.date) else value

        kind: type = type(self)
        for name, field in term_fields(kind).items():
            if field.metadata["term"].kind in ("date", "dates", "moment", "exercise"):
                object.__setattr__(self, field.name, shown(name, getattr(self, field.name)))
        if counts_hours(self.exercise):
            object.__setattr__(self, "valuation_date", local_time(self.valuation_date, zone))

    @property
    def start_is_known(self) -> bool:
        """Whether the terms say when delivery began. A deal can also be entered by what is left of it."""
        schedule = self.schedule
        if self.start is not None:
            return self.valuation_date is not None or self.start != 0
        listed = isinstance(self.exercise, tuple)
        return listed and (len(schedule.past) > 0 or self.valuation_date is not None)

    @property
    def delivers_whole_days(self) -> bool:
        """Whether each exercise is for a calendar day, and not for one moment of it."""
        times, today = self.schedule.times, self.valuation_date
        if self.schedule.continuous or not isinstance(self.exercise, str | tuple):
            return False
        if self.exercise == "hourly" or isinstance(today, LocalTime):
            return False
        if today is None:
            return self.exercise == "daily"
        days = (times + years("", today, dt.date(today.year, today.month, today.day))) * 365
        return self.exercise != "continuous" and bool((abs(days - days.round()) < 365 * INSTANT).all())

    @property
    def delivery_span(self) -> float:
        """How long each exercise delivers for, in years: an hour, a day, or 0 for one moment."""
        return HOUR if self.exercise == "hourly" else DAY if self.delivers_whole_days else 0.0

    @property
    def day_start(self) -> int:
        """The hour at which a date begins: 0, unless the contract is for the hours of whole gas days."""
        return gas_day_start(self.start, self.maturity) if self.exercise == "hourly" else 0

    def span_of(self, name: str, first: Moment, last: Moment) -> tuple[float, float]:
        """The times from `first` to `last`, both included. A date includes all its hours."""
        today, day_start = self.valuation_date, self.day_start
        begin, end = (years(name, moment, today) for moment in (first, last))
        if isinstance(first, dt.date) and is_whole_day(first):
            begin = day_begins(first, today, day_start)
        if isinstance(last, dt.date) and is_whole_day(last):
            return begin, day_begins(last, today, day_start, later=1) - 3 * INSTANT
        # Hours from 06:00 to 06:00 are whole days, and the next such row begins where this one ends.
        clocks = [moment.time() for moment in (first, last) if isinstance(moment, dt.datetime)]
        whole_days = self.exercise == "hourly" and len(clocks) == 2 and clocks[0] == clocks[1] and end > begin
        return begin, end - 3 * INSTANT * whole_days

    def when(self, time: float) -> str:
        """A time as a message quotes it."""
        return show(moment_at(time, self.valuation_date))

    def year_spans(self) -> Iterator[tuple[float, float]]:
        """When each contract year begins and ends."""
        schedule, today = self.schedule, self.valuation_date
        first, last = float(np.append(schedule.past, schedule.times)[0]), schedule.maturity
        if self.start is None and today is not None and not isinstance(self.exercise, tuple):
            raise refusal("start", None, "contract years run from it; give the first date of delivery")
        if self.start is None and today is None:
            # Times in years with no start count from now, and the date one year on closes the first year.
            begins: list[Any] = [-4 * INSTANT, *(4 * INSTANT + np.arange(1, last + 2))]
        else:
            first = first if self.start is None else years("start", self.start, today)
            start, counts = moment_at(first, today), range(math.ceil(last - first) + 2)
            later = (months_later(start, 12 * n) if isinstance(start, dt.date) else start + n for n in counts)
            begins = [years("start", moment, today) for moment in later]
        return ((begin, end - 3 * INSTANT) for begin, end in zip(begins, begins[1:], strict=False))
