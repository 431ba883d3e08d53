"""Delivery periods as screens label them: "DA", "BOM", "M+1", "NGV27", "TTF Oct-27".

Most count from the day of the quotes, and some depend on the labels around them. They are no dates to the
rest of the reader, since in a price history the same words head the columns.
"""

import datetime as dt
import functools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from xlswing.core.clock import months_later
from xlswing.core.errors import SwingError, refusal, show
from xlswing.terms.scalars.dates import Period, is_dated, months_from, read_when
from xlswing.terms.scalars.products import without_products
from xlswing.terms.scalars.words import by_spelling, spelling

_LONGEST = 60
_FRIDAY, _SATURDAY, _SUNDAY = 4, 5, 6
_PROMPTS = by_spelling(
    {
        "WD": "wd, within day, today",
        "DA": "da, day ahead, dah",
        "WE": "we, weekend, wkend, wknd, wend",
        "BOW": "bow, balance of week, balance of the week, bal week",
        "WDNW": "wdnw, working days next week",
        "BOM": "bom, balmo, bal month, balance of month, balance of the month, rest of month",
    }
)
_NEXT = {
    "tomorrow": "d+1",
    "weekahead": "w+1",
    "monthahead": "m+1",
    "quarterahead": "q+1",
    "seasonahead": "s+1",
    "yearahead": "y+1",
}
#: The month in which one such period begins, and its length in months.
_CYCLES = {
    **dict.fromkeys(("m", "month"), (1, 1)),
    **dict.fromkeys(("q", "quarter"), (1, 3)),
    **dict.fromkeys(("s", "season"), (4, 6)),
    **dict.fromkeys(("y", "year", "cal"), (1, 12)),
    "gy": (10, 12),
}
_AHEAD = re.compile(rf"(d|day|w|week|{'|'.join(_CYCLES)}) ?\+ ?(\d\d?)", re.ASCII)
_MONTH_LETTERS = "FGHJKMNQUVXZ"
_CODE = re.compile(
    rf"[/@]?(?P<root>[A-Z][A-Z0-9]{{0,3}}?)??[ \\-]?(?P<letter>[{_MONTH_LETTERS}])[ -]?(?P<year>20\d\d|\d\d?)"
    r"(?: COMDTY|\.[A-Z]{3}| \(.*\))?",
    re.ASCII,
)
#: Any other root must show in two months, since a mistyped month such as JNU28 has the form of a code.
_KNOWN_ROOTS = ("NG", "HH", "QG", "TTF", "TFM", "TG", "TZT", "NBP", "GWM", "FN", "JKM", "CL", "CO", "BRN")


class _Code(NamedTuple):
    root: str
    letter: str
    year: str


class _Ahead(NamedTuple):
    unit: str
    steps: int


@functools.lru_cache(maxsize=4096)
def _parsed(text: str) -> str | _Ahead | _Code | Period | None:
    """A prompt's short name, a count of periods ahead, a code, or a period written with its product."""
    if len(text) > _LONGEST or is_dated(text):
        return None
    bare = without_products(text)
    if ahead := _AHEAD.fullmatch(_NEXT.get(spelling(bare), bare.lower())):
        return _Ahead(ahead[1], int(ahead[2]))
    if bare and is_dated(bare):
        return when if isinstance(when := _dated(bare), Period) else None
    code = _CODE.fullmatch(text.upper()) or _CODE.fullmatch(bare.upper())
    # M1 and Q4 count or name periods, and WK45 is a week.
    if code and (code["root"] or len(code["year"]) > 1) and not text.upper().startswith(("WK", "WEEK")):
        return _Code(code["root"] or "", code["letter"], code["year"])
    return _PROMPTS.get(spelling(bare))


def _dated(text: str) -> object:
    try:
        when = read_when("", text)
    except SwingError:
        return None
    return Period(when, when) if type(when) is dt.date else when


def is_market_label(cell: object) -> bool:
    """Of a plain cell."""
    return type(cell) is str and _parsed(cell) is not None


def counts_from_today(cell: object) -> bool:
    return type(cell) is str and isinstance(_parsed(cell), str | _Ahead)


def prompt_of(cell: object) -> str | None:
    """WD, DA, WE, BOW, WDNW or BOM, however the cell spells it."""
    return found if type(cell) is str and type(found := _parsed(cell)) is str else None


def read_labels(name: str, cells: Sequence[Any], today: dt.date | None) -> dict[str, Period]:
    """The period of each market label among the cells."""
    labels = {cell: _parsed(cell) for cell in cells if is_market_label(cell)}
    if not labels:
        return {}
    if today is None:
        raise refusal(name, next(iter(labels)), "that needs valuation_date; give that too")
    today = dt.date(today.year, today.month, today.day)
    _check_codes(name, {cell: code for cell, code in labels.items() if isinstance(code, _Code)})
    prompts = {label for label in labels.values() if isinstance(label, str)}
    periods = {}
    for cell, label in labels.items():
        if isinstance(label, str):
            periods[cell] = _prompt_period(name, cell, prompts, today)
        elif isinstance(label, _Ahead):
            periods[cell] = _period_ahead(label, today)
        elif isinstance(label, _Code):
            periods[cell] = _coded_month(label, today)
        elif label is not None:
            periods[cell] = label
    return periods


def _check_codes(name: str, codes: dict[str, _Code]) -> None:
    for cell, code in codes.items():
        # M24 can be the 24th month, H24 an hour and Q24 a quarter of one.
        known = code.root in _KNOWN_ROOTS or (not code.root and code.letter not in "MHQ")
        if not known and not any(o.root == code.root and o.letter != code.letter for o in codes.values()):
            raise refusal(name, cell, "give a date such as 2027-10-01, or a period such as Oct-27 or M+1")
    roots = {code.root: cell for cell, code in codes.items() if code.root}
    if len(roots) > 1:
        first, second, *_ = roots.values()
        raise refusal(name, second, f"{show(first)} is another product; keep the rows of one")


def _coded_month(code: _Code, today: dt.date) -> Period:
    if len(code.year) == 1:
        # Last year's months may still stand in the curve of a running deal.
        year = today.year - 1 + (int(code.year) - today.year + 1) % 10
    else:
        year = 2000 + int(code.year) % 100
    return months_from(dt.date(year, _MONTH_LETTERS.index(code.letter) + 1, 1), 1)


def _days(today: dt.date, first: int, last: int) -> Period:
    return Period(today + dt.timedelta(days=first), today + dt.timedelta(days=last))


def _period_ahead(label: _Ahead, today: dt.date) -> Period:
    if label.unit in ("d", "day"):
        return _days(today, label.steps, label.steps)
    if label.unit in ("w", "week"):
        monday = 7 * label.steps - today.weekday()
        return _days(today, monday, monday + 6)
    month, length = _CYCLES[label.unit]
    months = label.steps * length - (today.month - month) % length
    return months_from(months_later(today.replace(day=1), months), length)


def _prompt_period(name: str, cell: str, prompts: set[str], today: dt.date) -> Period:
    prompt, weekday = _parsed(cell), today.weekday()
    if prompt == "WD":
        return _days(today, 0, 0)
    if prompt == "WDNW":
        return _days(today, 7 - weekday, 11 - weekday)
    if prompt == "DA":
        if weekday in (_FRIDAY, _SATURDAY) and "WE" not in prompts:
            remedy = f"on a {today:%A} that can be tomorrow or Monday; write D+1 or D+{7 - weekday}"
            raise refusal(name, cell, remedy)
        ahead = 1 if weekday < _FRIDAY else 7 - weekday
        return _days(today, ahead, ahead)
    if (prompt == "WE" and weekday > _FRIDAY) or (prompt == "BOW" and weekday >= _FRIDAY):
        raise refusal(name, cell, f"on a {today:%A} that can be this week's or the next's; give its dates")
    if prompt == "WE":
        return _days(today, _SATURDAY - weekday, _SUNDAY - weekday)
    # A balance begins after the contract that delivers tomorrow. With no day of its own, it is today's.
    first = 3 if weekday == _FRIDAY and "WE" in prompts else 2 if "DA" in prompts else 1
    last = _FRIDAY - weekday if prompt == "BOW" else (months_from(today.replace(day=1), 1).last - today).days
    repeats = (_prompt_period(name, other, prompts, today) for other in prompts & {"DA", "WE"})
    return _days(today, 0 if first > last or _days(today, first, last) in repeats else first, last)
