"""Dates and delivery periods: real dates, Excel serials, "1 Oct 2027", "Oct-27", "Win-27", "Nov27-Mar28"."""

import contextlib
import contextvars
import datetime as dt
import functools
import re
from collections.abc import Iterator
from typing import NamedTuple, TypeVar

from xlswing.core import limits
from xlswing.core.clock import Moment, as_datetime, months_later
from xlswing.core.errors import refusal, show
from xlswing.terms.scalars.cells import Number1904, check_not_error, is_range, plain
from xlswing.terms.scalars.numerals import find_span, is_number, read_number, span_years
from xlswing.terms.scalars.words import MONTHS, without_accents

_M = TypeVar("_M", bound=Moment)

_LONGEST = 60
_YEARS = range(1900, 2300)
#: The day that has the serial 0.
EPOCH = contextvars.ContextVar("epoch", default=dt.datetime(1899, 12, 30))
_EPOCH_1904 = dt.datetime(1904, 1, 1)
#: The serials of 1950 and 2200. A number between them is a date, never a time in years.
_SERIALS = 18_264, 109_575

#: The first month and the number of months.
_PERIODS = {
    **{name: (number, 1) for name, number in MONTHS.items()},
    **{name: (3 * q - 2, 3) for q in (1, 2, 3, 4) for name in (f"q{q}", f"{q}q")},
    "h1": (1, 6),
    "h2": (7, 6),
    **dict.fromkeys(("sum", "summer", "sommer", "zomer", "ete", "verano", "estate"), (4, 6)),
    **dict.fromkeys(("win", "winter", "hiver", "invierno", "inverno"), (10, 6)),
    **dict.fromkeys(("cal", "calendar", "cy", "year", "yr"), (1, 12)),
    **dict.fromkeys(("gy", "gasyear", "gwj"), (10, 12)),
}

_YEAR, _GAP = r"(?P<year>\d{4}|\d\d)", r"[-/.,' _]*"
_DAY, _NAME = r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?", r"(?P<month>[a-z]{3,12})"
_CLOCK = r"(?:[ t,]+(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.\d+)?)? ?(?P<half>[ap]m)?"
_CLOCK += r" ?(?:z|utc|gmt|[-+]\d\d(?::?\d\d)?)?)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+)?"
# These are compiled on first use, because most runs need none and the command has to start quickly.
_DATES = [
    _WEEKDAY + pattern + _CLOCK
    for pattern in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?|[a-z]{3,12})[-/.](?P<day>\d\d?)",
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?" + _YEAR,
        _DAY + _GAP + _NAME + _GAP + _YEAR,
        _NAME + _GAP + _DAY + r"[-/., ]+" + _YEAR,
    )
]
#: Day and month in an order that only the numbers can tell.
_EITHER_ORDER = r"(?P<day>\d\d?)(?:/|(?P<dash>-))(?P<month>\d\d?)[-/](?P<year>(?(dash)\d{4}|(?:\d\d){1,2}))"
_EITHER_ORDER += _CLOCK
_LABELS = (
    r"(?P<period>[a-z]{2,12}|[qh]\d|\dq)" + _GAP + _YEAR,
    r"(?P<period>[a-z]{2,12})" + _GAP + _YEAR + r"[-/](?P<next>\d{4}|\d\d)",
    r"(?P<year>\d{4})" + _GAP + r"(?P<period>[a-z]{3,12}|[qh]\d)",
    r"(?P<year>\d{4})[-/m](?P<month>\d\d)",
    r"(?P<month>\d\d?)[-/](?P<year>\d{4})",
)
_WEEKS = (r"(?:week|wk|cw|kw|w)[- ]?(?P<week>\d\d?)[-/ ]" + _YEAR, r"(?P<year>\d{4})-?w(?P<week>\d\d)")
#: Between the ends of a strip. A slash is not among these, since Nov27/Mar28 is a spread.
_THROUGH = r" ?- ?| (?:to|through|thru|bis) "
#: A strip with one year for both its months, such as Apr-Oct 28 or Nov-Mar 27/28.
_SHORT_STRIP = r"(?P<first>[a-z]{3,12}) ?- ?(?P<last>[a-z]{3,12})" + _GAP + _YEAR
_SHORT_STRIP += r"(?:[-/](?P<next>\d{4}|\d\d))?"
_DIGITS = re.compile(r"\d\d")
_ISO_DAY = re.compile(r"(?:19|2[012])\d\d-\d\d-\d\d", re.ASCII)
ISO_TIME = re.compile(_ISO_DAY.pattern + r"[ T](?:[01]\d|2[0-3]):\d\d(?::\d\d)?", re.ASCII)


class Period(NamedTuple):
    """Whole days, both ends included."""

    first: dt.date
    last: dt.date


def months_from(first: dt.date, months: int) -> Period:
    return Period(first, months_later(first, months) - dt.timedelta(days=1))


def _year(digits: str) -> int:
    return int(digits) if len(digits) == 4 else int(digits) + (2000 if int(digits) < 80 else 1900)


def _date(match: re.Match[str], day: str = "day", month: str = "month") -> dt.date | None:
    hour = int(match["hour"] or 0)
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "pm")
    try:
        number = MONTHS.get(match[month]) or int(match[month])
        clock = hour, int(match["minute"] or 0), int(match["second"] or 0)
        moment = dt.datetime(_year(match["year"]), number, int(match[day]), *clock)
    except ValueError:
        return None
    return plain(moment) if moment.year in _YEARS else None


def both_orders(text: str) -> tuple[dt.date | None, dt.date | None]:
    """What text such as 01/02/2027 means with the day first, and with the month first."""
    match = re.fullmatch(_EITHER_ORDER, _tidied(text), re.ASCII) if len(text) <= _LONGEST else None
    return (_date(match), _date(match, "month", "day")) if match else (None, None)


def _label(text: str) -> Period | None:
    for pattern in _LABELS:
        if match := re.fullmatch(pattern, text, re.ASCII):
            parts, year = match.groupdict(), _year(match["year"])
            month, months = (
                (int(match["month"]), 1) if "month" in parts else _PERIODS.get(match["period"], (0, 0))
            )
            ends_as_written = "next" not in parts or (
                month + months > 13 and _year(match["next"]) == year + 1
            )
            if 1 <= month <= 12 and year in _YEARS and ends_as_written:
                return months_from(dt.date(year, month, 1), months)
    return None


def _week(text: str) -> Period | None:
    for pattern in _WEEKS:
        if (match := re.fullmatch(pattern, text, re.ASCII)) and (year := _year(match["year"])) in _YEARS:
            with contextlib.suppress(ValueError):
                return Period(*(dt.date.fromisocalendar(year, int(match["week"]), day) for day in (1, 7)))
    return None


def _strip(text: str) -> Period | None:
    """From the beginning of one period to the end of another."""
    ends = [(text[: mark.start()], text[mark.end() :]) for mark in re.finditer(_THROUGH, text)]
    if short := re.fullmatch(_SHORT_STRIP, text, re.ASCII):
        ends = [(short["first"] + short["year"], short["last"] + (short["next"] or short["year"]))]
    for before, after in ends:
        first, last = _label(before), _label(after)
        if first and last and first.first <= last.first and first.last <= last.last:
            return Period(first.first, last.last)
    return None


def _tidied(text: str) -> str:
    text = " ".join(without_accents(text.lower()).removeprefix("'").split())
    return text.replace(" de ", " ").replace("gas year", "gy").replace("gas-year", "gy")


def _from_text(text: str) -> dt.date | Period | None:
    try:
        if _ISO_DAY.fullmatch(text):
            return dt.date.fromisoformat(text)
        if ISO_TIME.fullmatch(text):
            return plain(dt.datetime.fromisoformat(text))
    except ValueError:
        return None
    return _from_words(text) if len(text) <= _LONGEST and _DIGITS.search(text) else None


@functools.lru_cache(maxsize=4096)
def _from_words(text: str) -> dt.date | Period | None:
    text = _tidied(text)
    for pattern in _DATES:
        if (match := re.fullmatch(pattern, text, re.ASCII)) and (day := _date(match)):
            return day
    day_first, month_first = both_orders(text)
    return day_first or month_first or _label(text) or _week(text) or _strip(text)


@contextlib.contextmanager
def serials_from_1904() -> Iterator[None]:
    """For the cells of a workbook with the 1904 date system."""
    before = EPOCH.set(_EPOCH_1904)
    try:
        yield
    finally:
        EPOCH.reset(before)


def saved_cell(value: object, epoch: dt.datetime) -> object:
    """A cell of a workbook whose dates count from `epoch`, so that it keeps that meaning wherever it goes."""
    if epoch == _EPOCH_1904 and isinstance(value, int | float) and _SERIALS[0] <= value <= _SERIALS[1]:
        return Number1904(value)
    return value


def from_serial(number: float) -> dt.date | None:
    """The date of an Excel serial, or of a number such as 20271001."""
    if _SERIALS[0] <= number <= _SERIALS[1]:
        epoch = _EPOCH_1904 if isinstance(number, Number1904) else EPOCH.get()
        return plain(epoch + dt.timedelta(days=number))
    if 19e6 < number < 23e6 and number.is_integer():
        digits = str(int(number))
        day = _from_text(f"{digits[:4]}-{digits[4:6]}-{digits[6:]}")
        return day if isinstance(day, dt.date) else None
    return None


def is_usual_date(cell: object) -> bool:
    return isinstance(cell, dt.date) and cell.year in _YEARS


def is_dated(cell: object) -> bool:
    """Whether a plain cell is a date, or text that spells a date or a period."""
    return isinstance(cell, dt.date) or (type(cell) is str and _from_text(cell) is not None)


def is_period(cell: object) -> bool:
    return type(cell) is str and isinstance(_from_text(cell), Period)


def read_when(name: str, cell: object, today: dt.date | None = None) -> Moment | Period:
    """A plain cell as a time in years, a date or a period. Months and years ahead count from `today`."""
    if isinstance(cell, dt.date):
        if not is_usual_date(cell):
            raise refusal(name, cell, "give a date of our time; if a number is meant, format it as General")
        return cell
    if type(cell) is str and (found := _from_text(cell)):
        day_first, month_first = (None, None) if cell[:4].isalnum() else both_orders(cell)
        if day_first and month_first and day_first != month_first:
            raise refusal(name, cell, f"that can be {day_first} or {month_first}; write one of those")
        return found
    if span := find_span(name, cell):
        months = span[0] * {"m": 1, "y": 12}.get(span[1], 0)
        if today is not None and months and months % 1 == 0 and abs(months) <= 12 * limits.YEARS:
            return months_later(today, int(months))
        return _time_or_serial(name, span_years(*span))
    if is_number(cell):
        return _time_or_serial(name, cell if isinstance(cell, Number1904) else read_number(name, cell))
    check_not_error(name, cell)
    remedy = "give years, a date such as 2027-10-01, or a period such as Oct-27"
    raise refusal(name, "a range" if is_range(cell) else cell, remedy)


def _time_or_serial(name: str, number: float) -> Moment:
    if abs(number) <= limits.YEARS:
        return number
    if day := from_serial(number):
        return day
    remedy = f"give a date, or at most {limits.YEARS} years"
    if number in _YEARS:
        remedy += f"; for the year {number:.0f} write Cal-{number % 100:02.0f}"
    elif abs(number) < _SERIALS[0]:
        remedy += f"; if that is days, write {number:g}d"
    raise refusal(name, number, remedy)


def read_date(name: str, cell: object) -> dt.date:
    is_word = type(cell) is str and cell.isalpha()
    when = None if is_word else read_when(name, cell)
    if not isinstance(when, dt.date):
        raise refusal(name, cell, "give one day, such as 2027-10-01")
    return when


def first_of(when: _M | Period) -> _M | dt.date:
    return when.first if isinstance(when, Period) else when


def last_of(when: _M | Period) -> _M | dt.date:
    return when.last if isinstance(when, Period) else when


def is_first_of_month(when: object) -> bool:
    return type(when) is dt.date and when.day == 1


def days_between(first: dt.date, last: dt.date) -> float:
    if type(first) is dt.date and type(last) is dt.date:
        return (last - first).days
    return (as_datetime(last) - as_datetime(first)).total_seconds() / 86_400


def need_today(name: str, cell: object, when: Moment | Period, today: dt.date | None) -> None:
    if today is None and not isinstance(when, float):
        meaning = f"that is Excel's number for {show(when)}, and " if is_number(cell) else ""
        raise refusal(name, cell, f"{meaning}a date needs valuation_date; give that too, or a time in years")
