"""When each date's quantity is fixed, given a notice and the period that one nomination covers."""

import datetime as dt
import re
from typing import NamedTuple

import numpy as np

from xlswing.core.arrays import Floats, Integers
from xlswing.core.clock import DAY, INSTANT, day_begins, day_numbers, months_of
from xlswing.core.errors import refusal

_NOTICE = re.compile(
    r"(?:d ?- ?(?=\d+$))?(?P<count>\d{1,4})(?:\.0*)? ?"
    r"(?:(?P<weekdays>[wb]d|(?:week|work|working|business)[ -]?days?)|(?P<weeks>w|wks?|weeks?)"
    r"|(?P<days>d|(?:calendar )?days?))?(?:[ -]ahead)?"
)
_WORDS = {"none": "0", "day-ahead": "1d", "day ahead": "1d"}
_MOST_DAYS = 366
_DAY_ZERO = np.datetime64("0000-12-31")


class Lead(NamedTuple):
    """How long before delivery a quantity is fixed."""

    days: int = 0
    in_weekdays: bool = False

    @property
    def term(self) -> str | int:
        """As the term `notice` holds it."""
        return f"{self.days}{'wd' if self.in_weekdays else 'd'}" if any(self) else 0


def read_notice(value: object) -> Lead:
    text = " ".join(str(value)[:60].lower().split())
    match = _NOTICE.fullmatch(_WORDS.get(text, text))
    if match is None:
        raise refusal("notice", value, "give whole days, such as 2d, or weekdays, such as 1wd")
    days = int(match["count"]) * (7 if match["weeks"] else 1)
    if days and not (match["weekdays"] or match["weeks"] or match["days"] or text.startswith("d")):
        raise refusal("notice", value, f"give its unit: {days}d for days, or {days}wd for weekdays")
    if days > _MOST_DAYS:
        raise refusal("notice", value, f"give at most {_MOST_DAYS} days")
    return Lead(days, bool(match["weekdays"]))


def days_of(times: Floats, today: dt.date | None, day_start: int) -> Integers:
    """Ordinals, or with no calendar the number of days from now."""
    days = (times + INSTANT) // DAY if today is None else day_numbers(times, today, day_start)
    return days.astype(np.int64)


def deadlines(
    times: Floats, lead: Lead, nomination: str, today: dt.date | None, hourly_from: int | None
) -> Floats:
    """For all of a contract's dates, past ones too. One that falls today is 0, whatever its hour.

    With hourly exercise, `hourly_from` is the hour at which a day begins.
    """
    days = days_of(times, today, hourly_from or 0)
    periods = {"daily": days, "weekly": (days - 1) // 7, "monthly": months_of(days)}[nomination]
    _, firsts, period_of = np.unique(periods, return_index=True, return_inverse=True)
    due = days[firsts] - lead.days
    if lead.in_weekdays:
        shifted = np.busday_offset(
            _DAY_ZERO + days[firsts], -lead.days, "forward" if lead.days else "backward"
        )
        due = (shifted - _DAY_ZERO).astype(np.int64)
    if hourly_from is None:
        found = times[firsts] - (days[firsts] - due) * DAY
    elif today is None:
        found = due * DAY
    else:
        found = np.array([day_begins(dt.date.fromordinal(day), today, hourly_from) for day in due.tolist()])
    if today is not None:
        found[due == today.toordinal()] = 0.0
    found[abs(found) < INSTANT] = 0.0
    # Deadlines of one day are one deadline, the earliest.
    _, starts, day_of = np.unique(due, return_index=True, return_inverse=True)
    return np.minimum.reduceat(found, starts)[day_of][period_of]
