"""Hours and periods that are numbered through the day, as times on the clock."""

import collections
import datetime as dt
from collections.abc import Sequence

from xlswing.core.errors import refusal
from xlswing.core.zones import hour_of_change, may_be_repeated, may_be_skipped
from xlswing.terms.finder.headings import Heading
from xlswing.terms.scalars.stamps import DAY, HOUR

_PERIODS_AN_HOUR = (1, 2, 4, 12)


def clock_times(
    name: str, label: object, days: Sequence[dt.date], counts: Sequence[int]
) -> list[tuple[dt.timedelta, dt.timedelta]]:
    """When each numbered period starts and ends. `label` is the heading over the numbers."""
    heading = Heading.of(label)
    first = _first_count(name, label, heading, counts)
    by_day: dict[dt.date, list[int]] = collections.defaultdict(list)
    for day, count in zip(days, counts, strict=True):
        by_day[day].append(count - first)
    steps = {day: _step(max(indices) + 1) for day, indices in by_day.items()}
    whole_days = set(steps.values()) - {None}
    usual = HOUR if heading.counts_hours else whole_days.pop() if len(whole_days) == 1 else None
    times = {}
    for day, indices in by_day.items():
        step = _step_beside(day, steps) or usual
        if step is None:
            remedy = "give whole days, so that their length shows, or a date and time in each row"
            raise refusal(f"the heading over the periods of {name}", label, remedy)
        starts = _starts(day, indices, step)
        if max(starts) >= DAY:
            remedy = "the day has no such period, and clocks do not go back on it; check the date"
            raise refusal(f"the last period of {day} in {name}", max(indices) + first, remedy)
        times[day] = iter([(start, start + step) for start in starts])
    return [next(times[day]) for day in days]


def _first_count(name: str, label: object, heading: Heading, counts: Sequence[int]) -> int:
    if min(counts) == 0 or (heading.counts_hours and heading.is_start and max(counts) < 24):
        return 0
    if heading.counts_hours and max(counts) < 24 and not heading.is_end:
        remedy = "hour 1 can end or begin at 01:00; head the column Hour ending or Hour beginning"
        raise refusal(f"the heading over the hours of {name}", label, remedy)
    return 1


def _step(periods: int) -> dt.timedelta | None:
    """The length of a period, if so many make a day of 23 to 25 hours."""
    return next(
        (HOUR / each for each in _PERIODS_AN_HOUR if periods in (23 * each, 24 * each, 25 * each)), None
    )


def _step_beside(day: dt.date, steps: dict[dt.date, dt.timedelta | None]) -> dt.timedelta | None:
    """Markets move to shorter periods and never back, so a day's are no longer than the day before's."""
    return min(filter(None, (steps[day], steps.get(day - DAY))), default=None)


def _starts(day: dt.date, indices: list[int], step: dt.timedelta) -> list[dt.timedelta]:
    """A day numbered straight through a clock change has an hour too many or too few."""
    elapsed = [index * step for index in indices]
    length, change = max(elapsed) + step, hour_of_change(day, step) * HOUR
    if length == DAY + HOUR and may_be_repeated(day):
        if step == HOUR and 24 in indices[2:4]:
            # Some markets call the repeated hour 25, and list it in its place.
            return [elapsed[indices.index(24) - 1] if time == DAY else time for time in elapsed]
        return [time - HOUR * (time >= change + HOUR) for time in elapsed]
    if length == DAY - HOUR and may_be_skipped(day) and len(set(indices)) * step == length:
        return [time + HOUR * (time >= change) for time in elapsed]
    return elapsed
