"""Time zones by name, their offsets from UTC for many times at once, and the nights when clocks change."""

import datetime as dt
import functools
import zoneinfo
from collections.abc import Callable

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.core.errors import refusal

SECONDS_A_DAY = 86_400
_EPOCH = dt.datetime(1970, 1, 1)
#: These name one season's offset. Some are also zones that never change their clocks, which would mislead.
_ABBREVIATIONS = {
    abbreviation: name
    for name, abbreviations in {
        "Europe/Berlin": "cest cet/cest mez mesz",
        "Europe/London": "bst gmt/bst",
        "America/New_York": "est edt et ept",
        "America/Chicago": "cst cdt ct cpt",
        "America/Denver": "mst mdt mt mpt",
        "America/Los_Angeles": "pst pdt pt ppt",
        "Australia/Sydney": "aedt",
        "Australia/Brisbane": "aest",
    }.items()
    for abbreviation in abbreviations.split()
}


def find_zone(name: object) -> zoneinfo.ZoneInfo:
    """The zone with this IANA name, in any letter case. A zone object stands for its name."""
    key = getattr(name, "key", None) or getattr(name, "zone", None) or ("UTC" if name is dt.UTC else name)
    if isinstance(key, str):
        spelling = key.strip().lower().replace(" ", "_")
        if spelling in _ABBREVIATIONS:
            raise refusal("time_zone", name, f"give the name of a place, such as {_ABBREVIATIONS[spelling]}")
        if spelling in _names():
            return zoneinfo.ZoneInfo(_names()[spelling])
        for other in sorted(_names()):
            if other.endswith("/" + spelling.rpartition("/")[2]):
                raise refusal("time_zone", name, f"give an IANA name; did you mean {_names()[other]}")
    if not _names():
        raise refusal("time_zone", name, "this computer has no time zones; run pip install tzdata")
    raise refusal("time_zone", name, "give an IANA name, such as Europe/Berlin or America/New_York")


@functools.cache
def _names() -> dict[str, str]:
    # The computer's own zone would give one deal different prices on different computers.
    return {name.lower(): name for name in zoneinfo.available_timezones() - {"localtime"}}


def wall_seconds(moment: dt.datetime) -> float:
    """What the clock shows, in seconds since it showed the start of 1970."""
    return (dt.datetime.combine(moment.date(), moment.time()) - _EPOCH).total_seconds()


def to_wall(utc: Floats, zone: dt.tzinfo) -> Floats:
    """Seconds since 1970 in UTC, as the zone's clocks show them."""

    def offset(seconds: float) -> float:
        return wall_seconds(zone.fromutc(_moment(seconds).replace(tzinfo=zone))) - round(seconds)

    return utc + _offsets(utc, offset)


def to_utc(wall: Floats, zone: dt.tzinfo, fold: int = 0) -> Floats:
    """The reverse. A time that autumn repeats is its first pass, or with `fold` 1 its second.

    For a time that spring skips, `fold` 1 gives an earlier result than `fold` 0.
    """

    def offset(seconds: float) -> float:
        return (zone.utcoffset(_moment(seconds).replace(fold=fold)) or dt.timedelta()).total_seconds()

    return wall - _offsets(wall, offset)


def _moment(seconds: float) -> dt.datetime:
    return _EPOCH + dt.timedelta(seconds=round(seconds))


def _offsets(seconds: Floats, offset: Callable[[float], float]) -> Floats:
    """Each day is asked for its offset once, unless that changes during the day."""
    days, places = np.unique(np.round(seconds) // SECONDS_A_DAY * SECONDS_A_DAY, return_inverse=True)
    first, last = (np.array([offset(day + at) for day in days.tolist()]) for at in (0, SECONDS_A_DAY - 1))
    found, changing = first[places], (first != last)[places]
    found[changing] = [offset(time) for time in seconds[changing].tolist()]
    return found


#: Files of prices seldom name their time zone, so a missing or repeated hour is judged by its date. For
#: Europe, North America, Australia and New Zealand: the month, and the first day of the Sunday's week.
_FORWARD = ((3, 25), (3, 8), (4, 1), (9, 24), (10, 1))
_BACK = ((10, 25), (11, 1), (4, 1))
_LAST_HOUR = 3


def _falls_in(moment: dt.date, weeks: tuple[tuple[int, int], ...]) -> bool:
    if moment.weekday() != 6 or getattr(moment, "hour", 0) > _LAST_HOUR:
        return False
    return any(moment.month == month and 0 <= moment.day - day < 7 for month, day in weeks)


def may_be_skipped(moment: dt.date) -> bool:
    """Whether clocks go forward somewhere on this day, or at about this time."""
    return _falls_in(moment, _FORWARD)


def may_be_repeated(moment: dt.date) -> bool:
    """Whether clocks go back somewhere on this day, or at about this time."""
    return _falls_in(moment, _BACK)


def hour_of_change(day: dt.date, step: dt.timedelta) -> int:
    """The hour most likely skipped or repeated: 02:00, but 01:00 in Britain and in an American autumn.

    Britain is the European market that counts half-hours.
    """
    british = day.month in (3, 10) and day.day >= 25 and step == dt.timedelta(minutes=30)
    return 1 if british or day.month == 11 else 2
