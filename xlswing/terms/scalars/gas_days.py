"""Gas days, which run from one morning to the next and go by the date on which they begin."""

import dataclasses
import datetime as dt
from collections.abc import Sequence
from typing import Any, NamedTuple

from xlswing.core.clock import GAS_HOURS, as_datetime, local_time
from xlswing.terms.scalars.dates import first_of, last_of

_DAY = dt.timedelta(days=1)
#: The gas day on which the clocks go forward, less the minute by which an end may be written early.
_SHORTEST = dt.timedelta(hours=22, minutes=59)


class Doubt(NamedTuple):
    """A warning or a refusal about a table's rows for one day. It counts only if that day delivers.

    A warning about the whole table has no day.
    """

    day: dt.date | None
    text: str
    refuses: bool = False


@dataclasses.dataclass(frozen=True)
class Delivery:
    """What the readers of tables need to know of the contract. `by_day` is whether exercise is by the day."""

    by_day: bool = True
    maturity: dt.date | None = None
    start: dt.date | None = None
    #: Whether exercise is hourly or at listed times of day, and whether each is for a whole day.
    by_hour: bool = False
    whole_days: bool = False
    zone: dt.tzinfo | None = None
    #: The hour at which a date begins, which for gas days is not 0.
    day_start: int = 0
    #: The readers add to this.
    doubts: list[Doubt] = dataclasses.field(default_factory=list)

    @property
    def zone_of_hours(self) -> dt.tzinfo | None:
        """The zone, if the contract tells a repeated hour's two passes apart."""
        return self.zone if self.by_hour or self.whole_days else None

    def warn(self, text: str) -> None:
        if self is not ANY_DELIVERY:
            self.doubts.append(Doubt(None, text))

    def clock(self, today: dt.date | None) -> dt.date | None:
        """The valuation date as the contract holds it."""
        return local_time(today, self.zone) if today and self.zone and self.by_hour else today


ANY_DELIVERY = Delivery()


def begins_gas_day(when: object) -> bool:
    return type(when) is dt.datetime and when.hour in GAS_HOURS and not (when.minute or when.second)


def ends_gas_day(when: object) -> bool:
    """At 06:00, or at 05:59 as some systems write it."""
    if type(when) is dt.datetime and when.minute == 59:
        return when.hour + 1 in GAS_HOURS
    return begins_gas_day(when)


def as_day(when: Any) -> Any:
    """The date of the gas day that begins then. Anything else comes back as it is."""
    return when.date() if begins_gas_day(when) else when


def as_last_day(when: Any) -> Any:
    """The date of the gas day that ends then. Anything else comes back as it is."""
    return when.date() - _DAY if ends_gas_day(when) else when


def as_days(whens: Sequence[Any]) -> list[Any]:
    """Dates in place of times, if each time begins a gas day of its own. Clock changes may move the hour."""
    timed = {when for when in whens if type(when) is dt.datetime}
    if not timed or not all(map(begins_gas_day, timed)):
        return list(whens)
    days, hours = {when.date() for when in timed}, [when.hour for when in timed]
    apart = len(days) == len(timed) and days.isdisjoint(whens) and max(hours) - min(hours) <= 1
    return list(map(as_day, whens)) if apart else list(whens)


def as_spans_of_days(firsts: Sequence[Any], lasts: Sequence[Any]) -> tuple[list[Any], list[Any]]:
    """First and last dates, both included, in place of each row that runs over whole gas days."""
    rows = [
        (as_day(first), as_last_day(last)) if _is_whole_gas_days(first, last) else (first, last)
        for first, last in zip(firsts, lasts, strict=True)
    ]
    return [first for first, _ in rows], [last for _, last in rows]


def _is_whole_gas_days(first: Any, last: Any) -> bool:
    begin, end = first_of(first), last_of(last)
    if type(begin) is dt.datetime and type(end) is dt.datetime:
        whole = abs((end - begin + _DAY / 2) % _DAY - _DAY / 2) <= _DAY - _SHORTEST
        return begins_gas_day(begin) and ends_gas_day(end) and whole and end - begin >= _SHORTEST
    # With a plain date at one end, a row of less than a day is a block of hours that meets midnight.
    timed = (begins_gas_day(begin) and type(end) is dt.date) or (type(begin) is dt.date and ends_gas_day(end))
    return timed and as_datetime(end) - as_datetime(begin) >= _DAY
