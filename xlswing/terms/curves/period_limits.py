"""Rows of `period_limits`: first date, last date, least, most, taken, shortfall and excess penalty."""

import dataclasses
import datetime as dt
import re
from typing import Any

from xlswing.core import limits
from xlswing.core.errors import SwingError, refusal
from xlswing.terms.curves.reading import read_lasts
from xlswing.terms.finder.columns import is_calendar, is_key
from xlswing.terms.scalars.cells import cell_at, is_range, read_range
from xlswing.terms.scalars.dates import Period, first_of, is_first_of_month, last_of, months_from, need_today
from xlswing.terms.scalars.gas_days import ANY_DELIVERY, Delivery, as_day, as_spans_of_days
from xlswing.terms.scalars.market_labels import prompt_of
from xlswing.terms.scalars.spot_shares import (
    is_spot_share,
    labelled_spot_share,
    read_spot_share,
    says_share_of_spot,
)
from xlswing.terms.tables.date_order import with_dates_in_order
from xlswing.terms.tables.series import DatedRows, read_series

#: Words that head the least, the most and the volume taken.
_HEADINGS = [
    re.compile(rf"(?<![a-z])(?:{words})(?![a-z])", re.IGNORECASE)
    for words in ("least|min|minimum|lower|floor", "most|max|maximum|upper|cap", "taken|used|so far")
]
_PENALTY = re.compile(r"penalt|\bfees?\b|charge", re.IGNORECASE)
#: Words that head the shortfall penalty and the excess penalty.
_SIDES = [
    re.compile(rf"(?<![a-z])(?:{words})", re.IGNORECASE)
    for words in (r"short|deficien|under[- ]?(?:take|run|lift)", r"excess|over[- ]?(?:take|run|lift)")
]
_DIRECTIONS = [re.compile(words, re.IGNORECASE) for words in ("below|under", "above|over")]
_ENTRIES = ("least", "most", "taken", "shortfall penalty", "excess penalty")
_LEAST, _MOST, _TAKEN, _SHORTFALL, _EXCESS = range(5)
_PER_DAY = re.compile(r"daily|per day|/ ?d(?:ay)?\b", re.IGNORECASE)


def read_periods(
    name: str, cell: Any, today: dt.date | None, delivery: Delivery = ANY_DELIVERY
) -> tuple[tuple[Any, ...], ...]:
    """One period, or a first of the month, can be both dates."""
    if is_range(cell) and not read_range(name, cell):
        return ()
    series = _with_ends_found(read_series(name, cell))
    if len(series.rows) > limits.PERIODS:
        raise refusal(name, f"{len(series.rows):,} rows", f"give at most {limits.PERIODS:,}")
    series.check_no_nan(range(1, series.width))
    for _, row in series.rows:
        if prompt_of(row[0]):
            raise refusal(f"a date of {name}", row[0], "a limit does not move with today; give its dates")
    series = with_dates_in_order(series, today, delivery.maturity)
    firsts = series.whens(0, today)
    if series.has_ends:
        lasts = read_lasts(series, firsts, today)
        firsts, lasts = as_spans_of_days(firsts, lasts) if delivery.by_day else (firsts, lasts)
    else:
        firsts = list(map(as_day, firsts)) if delivery.by_day else firsts
        lasts = [_whole_period(series.place(index), when) for index, when in enumerate(firsts)]
    columns = _volume_columns(series)
    for index, when in enumerate([*firsts, *lasts]):
        need_today(f"a date of {name}", series.label(index % len(firsts)), when, today)
    for heading in (cell_at(series.header, at) for at in columns[:_SHORTFALL] if at is not None):
        if says_share_of_spot(heading):
            raise refusal(f"a heading of {name}", heading, "head it Shortfall penalty or Excess penalty")
    volumes = [
        [None] * len(firsts)
        if at is None
        else series.numbers(at)
        if entry < _SHORTFALL
        else _prices(series, at)
        for entry, at in enumerate(columns)
    ]
    return tuple(zip(map(first_of, firsts), map(last_of, lasts), *volumes, strict=True))


def _prices(series: DatedRows, column: int) -> list[Any]:
    """Each is an amount or a share of spot."""
    prices, is_labelled = [], says_share_of_spot(cell_at(series.header, column))
    for index, cell in enumerate(series.column(column)):
        place = f"the value in {series.place(index)}"
        cell = labelled_spot_share(place, cell) if is_labelled else cell
        price = read_spot_share(place, cell)
        prices.append(series.number(index, cell) if price is None and cell is not None else price)
    return prices


def _with_ends_found(series: DatedRows) -> DatedRows:
    """The second column is also that of last dates if periods leave it blank, or if times are in years."""
    gap = series.width > 3 and all(cell is None for cell in series.column(1)) and 3 in series.filled
    in_years = is_key("", series.label(0)) and not is_calendar(series.label(0))
    has_ends = _meaning(series, 1) is None and (in_years or gap or series.has_ends)
    return dataclasses.replace(series, has_ends=has_ends)


def volume_headings(series: DatedRows) -> dict[str, int]:
    """The column of each entry that the table gives."""
    series = _with_ends_found(series)
    return {
        entry: at for entry, at in zip(_ENTRIES, _volume_columns(series), strict=False) if at in series.filled
    }


def _meaning(series: DatedRows, column: int) -> int | None:
    """Which of the five entries after the dates the column's heading names, if just one."""
    heading = cell_at(series.header, column)
    if type(heading) is not str:
        return None
    found = [_SHORTFALL + at for at, words in enumerate(_SIDES) if words.search(heading)]
    if not found and _PENALTY.search(heading):
        found = [
            _SHORTFALL + at
            for at in (0, 1)
            if _HEADINGS[at].search(heading) or _DIRECTIONS[at].search(heading)
        ]
    elif not found:
        found = [at for at, words in enumerate(_HEADINGS) if words.search(heading)]
    return found[0] if len(found) == 1 else None


def _volume_columns(series: DatedRows) -> list[int | None]:
    """The column of each of the `_ENTRIES`: by their headings, or else in that order."""
    start, filled = 1 + series.has_ends, series.filled
    # A penalty that is all text, such as "tbc", must be refused and not dropped.
    given = {None, *(_meaning(series, column) for column in filled)}
    worded = (at for at in range(start, len(series.header)) if _meaning(series, at) not in given)
    spots = (at for at in range(start, series.width) if any(map(is_spot_share, series.column(at))))
    filled = sorted({*filled, *spots, *(column for column in worded if any(series.column(column)))})
    for heading in (cell_at(series.header, column) for column in filled):
        if type(heading) is str and _PER_DAY.search(heading):
            raise refusal(f"a heading of {series.name}", heading, "give limits on each period's total")
    meanings = [_meaning(series, column) for column in filled]
    for at, heading in enumerate(cell_at(series.header, column) for column in filled):
        if meanings[at] is None and type(heading) is str and _PENALTY.search(heading):
            if (_LEAST in meanings) == (_MOST in meanings):
                remedy = "head it Shortfall penalty or Excess penalty"
                raise refusal(f"a heading of {series.name}", heading, remedy)
            meanings[at] = _SHORTFALL if _LEAST in meanings else _EXCESS
    if filled and None not in meanings and len(set(meanings)) == len(meanings):
        columns = dict(zip(meanings, filled, strict=True))
        return [columns.get(meaning) for meaning in range(1 + max(_MOST, *filter(None, columns), 0))]
    in_order = all(
        meaning == column - start
        or (meaning is None and column - start <= (_TAKEN if series.header else _EXCESS))
        for column, meaning in zip(filled, meanings, strict=True)
    )
    if series.width < start + 2 or not in_order:
        raise SwingError(
            f"{series.name} needs rows of first date, last date, least, most: or one period for both dates. "
            "Further columns are headed Taken, Shortfall penalty and Excess penalty."
        )
    return list(range(start, 1 + max(start + _MOST, *filled, 0)))


def _whole_period(place: str, when: Any) -> Period:
    if isinstance(when, Period):
        return when
    if not is_first_of_month(when):
        raise refusal(f"the date in {place}", when, "give a last date beside it, or a period such as 'Oct-27")
    return months_from(when, 1)
