"""When exercise is allowed: a rule such as `weekdays`, resolved to times in years."""

import dataclasses
import datetime as dt
import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from xlswing.core import limits
from xlswing.core.arrays import Floats
from xlswing.core.clock import (
    DAY,
    HOUR,
    INSTANT,
    Moment,
    as_datetime,
    day_begins,
    day_numbers,
    gas_day_start,
    is_whole_day,
    moment_at,
    months_later,
    years,
)
from xlswing.core.errors import refusal, show

RULES = ("continuous", "hourly", "daily", "weekdays", "weekly", "monthly")
_REMEDY = f"give {', '.join(RULES)}, a whole number of dates, or a list of times or dates"
_NO_TIMES = np.empty(0)


@dataclasses.dataclass(frozen=True, eq=False)
class Schedule:
    """What is left of the exercise period. `times` and `past` are empty for continuous exercise."""

    start: float
    maturity: float
    continuous: bool
    times: Floats = dataclasses.field(default_factory=lambda: _NO_TIMES)
    past: Floats = dataclasses.field(default_factory=lambda: _NO_TIMES)
    #: When the cash of each of `times` is paid, if not at once.
    paid: Floats | None = None
    #: When the quantity of each of `times` is fixed, if there is notice. Those that have passed are negative.
    deadlines: Floats | None = None

    @property
    def perpetual(self) -> bool:
        return self.maturity == math.inf

    @property
    def expired(self) -> bool:
        return not self.continuous and not len(self.times)

    @property
    def payment_times(self) -> Floats:
        return self.times if self.paid is None else self.paid

    @property
    def decision_times(self) -> Floats:
        return self.times if self.deadlines is None else np.maximum(self.deadlines, 0.0)

    def aged(self, years: float) -> "Schedule":
        """The schedule `years` later. A chance that would have passed is today's."""
        times = np.maximum(self.times - years, 0.0)
        paid = None if self.paid is None else self.paid - years
        start, maturity = (max(time - years, 0.0) for time in (self.start, self.maturity))
        due = self.deadlines
        due = None if due is None else np.where(due < 0, due, np.maximum(due - years, 0.0))
        return dataclasses.replace(
            self, start=start, maturity=maturity, times=times, paid=paid, deadlines=due
        )

    def from_time(self, first: float) -> "Schedule":
        """The schedule with every chance to exercise before `first` gone."""
        if self.continuous and first < self.maturity - INSTANT:
            return dataclasses.replace(self, start=max(self.start, first))
        times = np.array([self.maturity]) if self.continuous else np.concatenate([self.past, self.times])
        left = _dated(times, first)
        gone = len(self.times) - len(left.times)
        paid, due = (None if each is None else each[gone:] for each in (self.paid, self.deadlines))
        return dataclasses.replace(left, paid=paid, deadlines=due)


def counts_hours(exercise: object) -> bool:
    """Whether exercise is by the hour or at listed times of day, so that a clock change moves its times."""
    if isinstance(exercise, tuple):
        return any(isinstance(moment, dt.date) and not is_whole_day(moment) for moment in exercise)
    return exercise == "hourly"


def paid_monthly(schedule: Schedule, day: int, today: dt.date | None, day_start: int = 0) -> Schedule:
    """The schedule with each month's cash paid on `day` of the next month, or on a shorter month's last."""
    if today is None or schedule.continuous:
        raise refusal("payment_day", day, "it needs a calendar; give valuation_date and exercise dates")
    days, places = np.unique(_days(schedule.times, today, day_start).astype(int), return_inverse=True)
    paid = [
        years("", months_later(dt.date(date.year, 1, day), date.month), today)
        for date in map(dt.date.fromordinal, days.tolist())
    ]
    return dataclasses.replace(schedule, paid=np.array(paid, dtype=float)[places])


def _dated(times: Floats, first: float = 0.0) -> Schedule:
    gone = int(times.searchsorted(first - INSTANT))
    ahead = times[gone:].copy()
    if len(ahead) and ahead[0] < INSTANT:
        ahead[0] = 0.0
    ahead.flags.writeable = False
    start, maturity = (float(ahead[0]), float(ahead[-1])) if len(ahead) else (0.0, 0.0)
    return Schedule(start, maturity, False, ahead, times[:gone])


def resolve(
    exercise: Any,
    start: Moment | None,
    maturity: Moment | str | None,
    holidays: Sequence[dt.date],
    valuation_date: dt.date | None,
) -> Schedule:
    first = None if start is None else _time("start", start, valuation_date)
    if isinstance(maturity, str):
        if exercise not in (None, "continuous"):
            raise refusal(
                "exercise", exercise, "a perpetual contract is exercised continuously; leave it out"
            )
        exercise, last = "continuous", math.inf
    else:
        last = math.nan if maturity is None else _time("maturity", maturity, valuation_date)
    if (
        exercise is None
        or isinstance(exercise, bool)
        or (isinstance(exercise, str) and exercise not in RULES)
    ):
        raise refusal("exercise", exercise, _REMEDY)
    day_start = gas_day_start(start, maturity) if exercise == "hourly" else 0
    whole_day = is_whole_day(maturity) and (exercise == "hourly" or isinstance(exercise, tuple))
    if isinstance(maturity, dt.date) and (whole_day or day_start):
        # A date includes all its hours, and the hour at which a gas day ends belongs to the next.
        last = day_begins(maturity, valuation_date, day_start, later=whole_day) - 3 * INSTANT
    if first is not None and first > last + INSTANT:
        raise refusal("maturity", maturity, f"it is before start, {show(start)}; swap or correct them")
    if isinstance(exercise, tuple):
        times = _listed(exercise, first, last, valuation_date)
    elif maturity is None:
        raise refusal("maturity", None, "give the last time of exercise, in years or as a date")
    elif last < 0 and first is None and not isinstance(maturity, dt.date):
        raise refusal("maturity", maturity, "give 0 or more years, or dates if the contract has expired")
    elif exercise == "continuous":
        if holidays:
            raise refusal("holidays", holidays[0], "continuous exercise has no dates to leave out; use daily")
        return Schedule(0.0, last, True).from_time(max(first or 0.0, 0.0))
    elif exercise == "hourly":
        times = _every_hour(first, last + 3 * INSTANT * whole_day, whole_day)
    elif isinstance(exercise, str):
        times = _by_calendar(exercise, first, last, valuation_date)
    else:
        times = _evenly_spaced(exercise, first, last)
    if holidays:
        times = times[~np.isin(_days(times, valuation_date, day_start), _holiday_numbers(holidays))]
    if not len(times):
        raise refusal(
            "exercise", exercise, "no date is left from start to maturity; check those and holidays"
        )
    return _dated(times)


def _time(term: str, moment: Any, valuation_date: dt.date | None) -> float:
    if isinstance(moment, bool) or not isinstance(moment, float | dt.date | numbers.Real):
        raise refusal(term, moment, "give a time in years or a date")
    time = years(term, moment, valuation_date)  # type: ignore[arg-type]
    if not abs(time) <= limits.YEARS:
        raise refusal(term, moment, f"give a time within {limits.YEARS} years of the valuation date")
    return time


def _evenly_spaced(count: Any, first: float | None, last: float) -> Floats:
    if not isinstance(count, numbers.Real) or not 1 <= float(count) < math.inf or count % 1:
        raise refusal("exercise", count, _REMEDY)
    if float(count) > limits.DATES:
        raise refusal(
            "exercise", count, f"at most {limits.DATES:,} dates are priced; use fewer, or continuous"
        )
    dates = int(float(count))
    if dates == 1 or (first is None and last < INSTANT):
        if first is not None and first < last - INSTANT:
            raise refusal("exercise", count, "one date cannot be both start and maturity; leave start out")
        return np.array([last])
    first = last / dates if first is None else first
    if (last - first) / dates < 10 * INSTANT:
        raise refusal("exercise", count, "start and maturity leave room for one date only; give 1")
    return last - np.arange(dates - 1, -1, -1) * ((last - first) / (dates - 1))


def _listed(moments: tuple[Any, ...], first: float | None, last: float, today: dt.date | None) -> Floats:
    if len(moments) > limits.DATES:
        raise refusal("exercise", f"{len(moments):,} dates", f"list at most {limits.DATES:,}")
    times = np.array(sorted([_time("exercise", moment, today) for moment in moments]))
    repeated = times[1:][times[1:] - times[:-1] < INSTANT]
    if len(repeated):
        raise refusal("exercise", moment_at(repeated[0], today), "it is listed twice; list each date once")
    if len(times) and times[-1] > last + INSTANT:
        raise refusal("exercise", moment_at(times[-1], today), "it is after maturity; correct one of them")
    if len(times) and first is not None and times[0] < first - INSTANT:
        raise refusal("exercise", moment_at(times[0], today), "it is before start; correct one of them")
    return times


def _every_hour(first: float | None, last: float, ends_before: bool) -> Floats:
    """Counted on from `start`, or with no start back from maturity to the first hour after now."""
    if (last - (first or 0.0)) / HOUR > limits.DATES:
        raise refusal(
            "exercise", "hourly", f"that makes more than {limits.DATES:,} hours; shorten the contract"
        )
    if first is not None:
        return first + HOUR * np.arange((last - first + (-INSTANT if ends_before else INSTANT)) // HOUR + 1)
    last -= HOUR * ends_before
    return last - HOUR * np.arange(max((last - INSTANT) // HOUR, 0), -1, -1)


def _by_calendar(rule: str, first: float | None, last: float, today: dt.date | None) -> Floats:
    """Counted on from `start`, or with no start back from maturity to the first date after today."""
    if rule == "weekdays" and today is None:
        raise refusal("exercise", rule, "that needs a calendar; give valuation_date")
    anchor, direction = (last, -1) if first is None else (first, 1)
    period = {"weekly": 7 * DAY, "monthly": 1 / 12}.get(rule, DAY)
    counts = direction * np.arange(int(max(last - (first or 0.0), 0) / period) + 3)
    if rule == "monthly" and today is not None:
        day = as_datetime(moment_at(anchor, today))  # type: ignore[arg-type]
        times = np.array([years(rule, months_later(day, int(count)), today) for count in counts])
    else:
        times = anchor + counts * period
    earliest = min(2 * INSTANT, last) if first is None else first
    times = np.sort(times[(times >= earliest - INSTANT) & (times <= last + INSTANT)])
    if rule == "weekdays":
        times = times[(_days(times, today) - 1) % 7 < 5]
    if len(times) > limits.DATES:
        raise refusal("exercise", rule, f"that makes more than {limits.DATES:,} dates; shorten the contract")
    return times


def _days(times: Floats, today: dt.date | None, day_start: int = 0) -> Floats:
    """The ordinal of the day on which each time falls."""
    if today is None:
        raise refusal("valuation_date", None, "holidays are dates, which need it; give today's date")
    return day_numbers(times, today, day_start)


def _holiday_numbers(holidays: Sequence[dt.date]) -> list[int]:
    for day in holidays:
        if not isinstance(day, dt.date):
            raise refusal("holidays", day, "list dates only")
    return [day.toordinal() for day in holidays]
