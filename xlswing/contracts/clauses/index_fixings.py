"""The values of an index that are already known, by the month or by the day."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from xlswing.core.clock import months_later
from xlswing.core.errors import refusal, show
from xlswing.core.term import Term

ONE_DAY = dt.timedelta(days=1)
_NAME = "index_fixings"
_ROW = "give rows of a date and a value, or of a first date, a last date and a value"
_VALUE = Term("number", "price", "")
#: No market is shut for longer than this, so two quotes of a daily series are never further apart.
LONGEST_CLOSURE = 5
_MOST_DAYS = 40_000


class Known(NamedTuple):
    """`months` are keyed by their first days."""

    months: dict[dt.date, float]
    days: dict[dt.date, float]


def days_of(month: dt.date) -> list[dt.date]:
    return _days_from(month, months_later(month, 1) - ONE_DAY)


def weekdays_of(month: dt.date) -> list[dt.date]:
    return [day for day in days_of(month) if day.weekday() < 5]


def _days_from(first: dt.date, last: dt.date) -> list[dt.date]:
    return list(map(dt.date.fromordinal, range(first.toordinal(), last.toordinal() + 1)))


def checked_rows(rows: Any) -> tuple[tuple[Any, ...], ...]:
    if isinstance(rows, dict):
        rows = rows.items()
    if isinstance(rows, str) or not isinstance(rows, Iterable):
        raise refusal(_NAME, rows, _ROW)
    return tuple(map(_checked_row, rows))


def _checked_row(row: Any) -> tuple[Any, ...]:
    if not isinstance(row, list | tuple) or len(row) not in (2, 3):
        raise refusal(f"a row of {_NAME}", row, _ROW)
    if not all(isinstance(day, dt.date) for day in row[:-1]):
        raise refusal(f"a row of {_NAME}", ", ".join(map(show, row)), _ROW)
    days = [dt.date(day.year, day.month, day.day) for day in row[:-1]]
    if not 0 <= (days[-1] - days[0]).days < _MOST_DAYS:
        raise refusal(f"a row of {_NAME}", ", ".join(map(show, row)), "put the first date before the last")
    return *days, _VALUE.checked(f"the value of {_NAME} for {days[0]}", row[-1])


def known_from(rows: Sequence[Sequence[Any]]) -> Known:
    """A row is for whole months if it covers them, and otherwise for each of its days."""
    known = Known({}, {})
    for first, last, value in _spans(rows):
        days = _days_from(first, last)
        whole = first.day == 1 and (last + ONE_DAY).day == 1
        table = known.months if whole else known.days
        for day in days:
            if (day.day == 1 or not whole) and table.setdefault(day, value) != value:
                when = f"{day:%Y-%m}" if whole else day
                remedy = "keep one, or give a month's row a first and a last date to tell it from a day's"
                raise refusal(f"{_NAME} for {when}", f"both {show(table[day])} and {show(value)}", remedy)
    return known


def _spans(rows: Sequence[Sequence[Any]]) -> Iterator[tuple[dt.date, dt.date, float]]:
    """A first of a month stands for that month, unless it is one of a series of days."""
    singles = {row[0].toordinal() for row in rows if len(row) == 2}
    near = [gap for gap in range(-LONGEST_CLOSURE, LONGEST_CLOSURE + 1) if gap]
    for *days, value in rows:
        first = days[0]
        if len(days) == 1 and first.day == 1 and singles.isdisjoint(first.toordinal() + gap for gap in near):
            days.append(days_of(first)[-1])
        yield first, days[-1], value
