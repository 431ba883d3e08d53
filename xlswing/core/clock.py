"""Dates as ACT/365 times from the valuation date, and back.

Times follow the wall clock, with 24 hours in every day, unless the valuation date is a `LocalTime`.
"""

import calendar
import datetime as dt
from typing import TypeAlias

import numpy as np

from xlswing.core.arrays import Floats, Integers
from xlswing.core.errors import refusal
from xlswing.core.zones import SECONDS_A_DAY, to_wall, wall_seconds

Moment: TypeAlias = float | dt.date

DAY = 1 / 365
HOUR = DAY / 24
#: A season keeps to the calendar, which a 365-day year leaves by a week in thirty years.
SEASONS_A_YEAR = 365 / 365.2425
#: Times closer than this (a thirtieth of a second) are the same time.
INSTANT = 1e-9
SECONDS_A_YEAR = 365 * SECONDS_A_DAY
#: When a gas day can begin. 06:00 in Central Europe is 04:00 to 07:00 on other European clocks, and
#: North America's 09:00 is 07:00 to 10:00.
GAS_HOURS = range(4, 11)


class LocalTime(dt.datetime):
    """A valuation date in a time zone. Times from it are elapsed time, so a day can have 23 or 25 hours."""


def on_wall_clock(moment: dt.date, zone: dt.tzinfo | None) -> dt.date:
    """What the zone's clocks show, and at midnight the date alone. A time with no offset is local."""
    if not isinstance(moment, dt.datetime):
        return moment
    if moment.tzinfo is not None and zone is not None:
        moment = moment.astimezone(zone)
    shown = dt.datetime.combine(moment.date(), moment.time())
    return shown.date() if shown.time() == dt.time() and not shown.fold else shown


def local_time(moment: dt.date, zone: dt.tzinfo) -> LocalTime:
    shown = as_datetime(on_wall_clock(moment, zone))
    # A subclass's `combine` would lose the fold, which marks the second pass of a repeated hour.
    return LocalTime(*shown.timetuple()[:6], shown.microsecond, zone, fold=shown.fold)


def zone_of(valuation_date: dt.date | None) -> dt.tzinfo | None:
    return valuation_date.tzinfo if isinstance(valuation_date, LocalTime) else None


def _utc_seconds(moment: dt.datetime) -> float:
    return wall_seconds(moment) - (moment.utcoffset() or dt.timedelta()).total_seconds()


def is_skipped(moment: object, zone: dt.tzinfo) -> bool:
    """Whether the zone's clocks never show this time, because they go forward over it."""
    if not isinstance(moment, dt.datetime) or moment.tzinfo is not None:
        return False
    before, after = (_utc_seconds(moment.replace(tzinfo=zone, fold=fold)) for fold in (0, 1))
    return before > after


def as_datetime(day: dt.date) -> dt.datetime:
    return day if isinstance(day, dt.datetime) else dt.datetime(day.year, day.month, day.day)


def years(term: str, moment: Moment, valuation_date: dt.date | None) -> float:
    if not isinstance(moment, dt.date):
        return float(moment)
    if valuation_date is None:
        raise refusal(term, moment, "a date needs valuation_date; give that too, or give a time in years")
    if isinstance(valuation_date, LocalTime) and (zone := valuation_date.tzinfo):
        return (_utc_seconds(local_time(moment, zone)) - _utc_seconds(valuation_date)) / 86_400 / 365
    return (as_datetime(moment) - as_datetime(valuation_date)).total_seconds() / 86_400 / 365


def moment_at(time: float, valuation_date: dt.date | None) -> Moment:
    """The date of a time (with its hour, if not midnight), or the time itself with no valuation date."""
    if valuation_date is None:
        return float(time)
    later = dt.timedelta(seconds=round(time * 365 * 86_400))
    if isinstance(valuation_date, LocalTime):
        return on_wall_clock(valuation_date.astimezone(dt.UTC) + later, valuation_date.tzinfo)
    moment = as_datetime(valuation_date) + later
    return moment.date() if moment.time() == dt.time() else moment


def _on_the_wall(times: Floats, valuation_date: dt.date) -> Floats:
    """Seconds since 1970, as the wall clock shows them."""
    today, seconds = as_datetime(valuation_date), (times + INSTANT) * SECONDS_A_YEAR
    zone = zone_of(today)
    return to_wall(_utc_seconds(today) + seconds, zone) if zone else wall_seconds(today) + seconds


def hours_of_day(times: Floats, valuation_date: dt.date) -> Integers:
    return (_on_the_wall(times, valuation_date) % SECONDS_A_DAY // 3600).astype(int)


def day_numbers(times: Floats, valuation_date: dt.date, day_start: int = 0) -> Floats:
    """The ordinal of the day in which each time falls, for days that begin at the hour `day_start`."""
    wall = _on_the_wall(times, valuation_date)
    return dt.date(1970, 1, 1).toordinal() + (wall - 3600 * day_start) // SECONDS_A_DAY


def months_of(days: Floats | Integers) -> Integers:
    """Counted from January 1970, for the ordinals of some days."""
    return (np.datetime64("0000-12-31") + days.astype(np.int64)).astype("M8[M]").astype(np.int64)


def day_begins(day: dt.date, valuation_date: dt.date | None, day_start: int = 0, later: int = 0) -> float:
    """The time at which a day begins, or the one so many days `later`."""
    begins = dt.datetime(day.year, day.month, day.day, day_start) + dt.timedelta(days=later)
    return years("a date", begins, valuation_date)


def is_whole_day(moment: object) -> bool:
    return isinstance(moment, dt.date) and as_datetime(moment).time() == dt.time()


def gas_day_start(start: object, maturity: object) -> int:
    """The hour at which the days of an hourly contract begin: 0, unless it runs over whole gas days.

    Those run from 06:00, say, to the same hour of a later day, or to the hour or the minute before it.
    """
    if not (isinstance(start, dt.datetime) and isinstance(maturity, dt.datetime)):
        return 0
    ends = dt.time(start.hour), dt.time((start.hour - 1) % 24), dt.time((start.hour - 1) % 24, 59)
    whole = start.time() == ends[0] and maturity.time().replace(second=0) in ends
    return start.hour if whole and start.hour in GAS_HOURS and maturity.date() > start.date() else 0


def months_later(day: dt.date, months: int) -> dt.date:
    """The same day of a later month, or that month's last day if it is shorter."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return day.replace(year=year, month=month + 1, day=min(day.day, calendar.monthrange(year, month + 1)[1]))
