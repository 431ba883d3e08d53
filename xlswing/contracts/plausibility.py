"""Terms of rights and of volumes that are probably not what was meant, with what probably was."""

import calendar
import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from xlswing.contracts.schedule import Schedule
from xlswing.core.clock import INSTANT
from xlswing.core.curves import Curve, highest_of
from xlswing.core.errors import refusal, show

#: What rounding to four decimals does to a time in years.
ROUNDING = 5.1e-5


def slip(name: str, value: object, meaning: str) -> str:
    return str(refusal(name, value, meaning))


def of_month_end(name: str, first: object, last: Any) -> Iterator[str]:
    """Dates from the first of one month to the first of another, which is more likely meant whole."""
    if all(type(day) is dt.date and day.day == 1 for day in (first, last)):
        end = last.replace(day=calendar.monthrange(last.year, last.month)[1])
        yield slip(name, last, f"that is one day of {last:%b-%y}; for the whole month, give {end}")


def of_refraction(wait: float, schedule: Schedule, rights: float, fitting: float) -> Iterator[str]:
    if wait >= 1 and not schedule.expired and rights > fitting:
        meaning = f"that is years, and only {fitting:.0f} of the rights can be used"
        yield slip("refraction", wait, f"{meaning}; if it is days, write {wait:g}d")
    elif wait and len(schedule.times) > 1:
        step = schedule.times.item(1) - schedule.times.item(0)
        if wait > step and INSTANT < wait % step < min(ROUNDING, 0.02 * step) and wait * 365 % 1 > 1e-9:
            exact = show(wait - wait % step)
            yield slip(
                "refraction", wait, f"that just bars the date {exact} later; give it in full, or in days"
            )


def of_shares(
    totals: Mapping[str, float | None], rows: Sequence[Sequence[Any]], most: float | Curve, schedule: Schedule
) -> Iterator[str]:
    """Limits so small beside the `most` of one date that they are more likely shares."""
    each = highest_of(most)
    if each < 10:
        return
    for name, share in totals.items():
        if share and share <= 1.5:
            meant = share * each * (len(schedule.times) + len(schedule.past))
            yield slip(name, share, f"that is a quantity; for {100 * share:g}% of the most, give {meant:g}")
    if shares := [limit for row in rows for limit in row[2:4] if 0 < (limit or 0) <= 1.5]:
        yield slip("a limit in period_limits", shares[0], "that is a quantity, not a share of the most")
