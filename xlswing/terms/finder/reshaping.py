"""Tables that must be turned, or their columns joined, before each row has one date and its values."""

import datetime as dt
import functools
from typing import Any

from xlswing.core.errors import SwingError, refusal, show
from xlswing.terms.finder.columns import (
    SAMPLE,
    compact_month,
    is_calendar,
    is_date_of,
    is_key,
    is_tenor,
    is_value,
    number_in,
)
from xlswing.terms.finder.headings import VALUE_HEADINGS, Heading, heading_word
from xlswing.terms.scalars.cells import MOST_CELLS, Rows, cell_at, transposed
from xlswing.terms.scalars.dates import is_dated, read_when
from xlswing.terms.scalars.numerals import is_number
from xlswing.terms.scalars.stamps import find_clock, find_count, find_hours
from xlswing.terms.scalars.words import is_summary, spelling, spellings

_YEAR = spellings("year, yr, yyyy, jahr, année, annee, año, ano, anno, jaar, år, rok")
_MONTH = spellings("month, mth, mm, monat, mois, mes, mês, mese, maand, månad, måned, miesiąc, period")
_DAY = spellings("day, dd, tag, jour, día, dia, giorno, dag, dzień")
_QUARTER = spellings("quarter, qtr, quartal, trimestre, kwartaal")
_QUALIFIERS = ("delivery", "contract", "calendar", "liefer")


def _heading(cell: object) -> str:
    word = spelling(cell) if type(cell) is str else ""
    return next((word.removeprefix(start) for start in _QUALIFIERS if word.startswith(start)), word)


def _whole(cell: Any, least: int, most: int) -> int | None:
    number = float(cell) if type(cell) is str and cell.removesuffix(".0").isdecimal() else cell
    return int(number) if type(number) is float and least <= number <= most and number % 1 == 0 else None


def _joined(year: Any, part: Any, quarters: bool = False) -> str | None:
    """The label of a year and of a month, quarter or season in it."""
    if (number := _whole(year, 1990, 2200)) is None or part is None:
        return None
    count = _whole(part, 1, 12)
    label = (
        f"{part} {number}" if count is None else f"Q{count} {number}" if quarters else f"{number}-{count:02}"
    )
    return label if (count or not is_number(part)) and is_dated(label) and not is_dated(part) else None


def _headed_columns(rows: Rows) -> tuple[int, int, int | None, bool] | None:
    """Of the year, the month and perhaps the day; and whether the months are quarters."""
    for _, row in rows[:SAMPLE]:
        words = [_heading(cell) for cell in row[:SAMPLE]]
        year, month, day, quarter = (
            next((column for column, word in enumerate(words) if word in kind), None)
            for kind in (_YEAR, _MONTH, _DAY, _QUARTER)
        )
        if year is not None and (part := quarter if month is None else month) is not None:
            if _has_own_dates(row, rows, (year, part)):
                return None
            return year, part, day, month is None
    return None


def _has_own_dates(header: list[Any], rows: Rows, parts: tuple[int, int]) -> bool:
    """Whether the year and month only repeat what another column says in full."""
    for column, heading in enumerate(header[:SAMPLE]):
        if column not in parts and Heading.of(heading).role not in ("trade", "expiry", "stamp"):
            cells = (cell_at(row, column) for _, row in rows[:SAMPLE] if any(map(is_number, row)))
            if heading_word(heading) == "date" or any(map(is_dated, cells)):
                return True
    return False


def _bare_columns(rows: Rows) -> tuple[int, int, None, bool] | None:
    """With no header, the first two cells of every row must be a year and a month."""
    for year, month in ((0, 1), (1, 0)):
        if all(len(row) > 2 and _joined(row[year], row[month]) for _, row in rows[:SAMPLE]):
            return year, month, None, False
    return None


def with_year_and_month_joined(name: str, rows: Rows) -> Rows:
    if (columns := _headed_columns(rows) or _bare_columns(rows)) is None:
        down_the_side = {_heading(row[0]) for _, row in rows[:8]}
        if len(rows) > 8 or down_the_side.isdisjoint(_YEAR) or down_the_side.isdisjoint(_MONTH | _QUARTER):
            return rows
        upright = transposed(name, rows)
        return (
            transposed(name, with_year_and_month_joined(name, upright)) if _headed_columns(upright) else rows
        )
    year, month, day, quarters = columns
    labels = [_joined(cell_at(row, year), cell_at(row, month), quarters) for _, row in rows]
    if not any(labels):
        return rows
    _check_calendar_years(name, rows, labels)
    joined, key = [], min(year, month)
    for (number, row), label in zip(rows, labels, strict=True):
        if label is None and any(is_summary(cell) for cell in row):
            continue
        if label and day is not None and (count := _whole(cell_at(row, day), 1, 31)):
            label = f"{_first_day(label):%Y-%m}-{count:02}"
        # A row that does not join keeps what it has, to be read or refused like any other.
        cell = label or " ".join(str(row[at]) for at in (month, year) if cell_at(row, at) is not None) or None
        kept = [
            cell if at == key else old for at, old in enumerate(row) if at == key or at not in columns[:3]
        ]
        joined.append((number, kept))
    return joined


def _first_day(label: str) -> dt.date:
    when: Any = read_when("", label)
    return getattr(when, "first", when)


def _check_calendar_years(name: str, rows: Rows, labels: list[str | None]) -> None:
    """Under gas years, January follows December with no change of year."""
    months = [(number, _first_day(label)) for (number, _), label in zip(rows, labels, strict=True) if label]
    for (_, before), (_, last), (number, day) in zip(months, months[1:], months[2:], strict=False):
        if before.year == last.year == day.year and (before.month, last.month, day.month) == (11, 12, 1):
            raise SwingError(
                f"{name} row {number} has January {day.year} after December {day.year}: give calendar years."
            )


def with_months_spelled(rows: Rows) -> Rows:
    """The rows with 2028-01 for 202801, in a column whose heading or place makes that a month."""
    sample = [row for _, row in rows[:SAMPLE]]
    top = next((at for at, row in enumerate(sample) if sum(map(is_number, row)) > 1), len(sample))
    quotes = [row for row in sample[top:] if sum(map(is_number, row)) > 1]
    for at, cell in enumerate(quotes[0][:SAMPLE] if quotes else ()):
        if compact_month(cell) and all(compact_month(cell_at(row, at)) for row in quotes):
            heading = Heading.of(cell_at(sample[top - 1], at) if top else None)
            undated = not any(map(is_calendar, quotes[0])) and any(map(is_number, quotes[0][at + 1 :]))
            if heading.is_time or heading.role == "delivery" or (undated and at < 2):
                return [
                    (number, [(column == at and compact_month(old)) or old for column, old in enumerate(row)])
                    for number, row in rows
                ]
    return rows


def lies_sideways(name: str, rows: Rows) -> bool:
    is_date, keyed = functools.partial(is_date_of, name), functools.partial(is_key, name)
    sample = [row[:SAMPLE] for _, row in rows[:SAMPLE] if any(map(keyed, row[:SAMPLE]))]
    if len(sample) < 2 or len(sample) > 8:
        return False
    is_headed = any(
        len(row) - row.count(None) > 2 and not any(map(keyed, row[:SAMPLE])) for _, row in rows[:3]
    )
    for test in (is_date, is_tenor, is_calendar):
        counts = [sum(map(test, row)) for row in sample]
        down = max(sum(test(cell_at(row, column)) for row in sample) for column in range(8))
        if max(counts) or down:
            widest = sample[counts.index(max(counts))]
            # Dates side by side are one row's, such as its first and its last, if a value stands beside them.
            one_row = any(
                count == 2 and sum(map(keyed, row)) > 2 for count, row in zip(counts, sample, strict=True)
            )
            if test is is_date and (numbers := list(filter(is_number, widest))):
                one_row |= is_headed or not all(map(is_calendar, numbers))
            return max(counts) > down and not one_row and (test is not is_calendar or down == 1)
    numeric = [[number_in(cell) for cell in row if is_number(cell)] for row in sample]
    if name == "period_limits" or len(numeric) != 2:
        return False
    if heading_word(sample[1][0]) in (name, *VALUE_HEADINGS):
        return True
    if len(numeric[0]) == 3 and numeric[0][1] != numeric[1][0] and numeric[0] == sorted(numeric[0]):
        raise SwingError(f"{name} reads either down or across: give two columns, of times and of values.")
    return len(numeric[0]) > 3


def with_tenors_downward(name: str, rows: Rows) -> Rows | None:
    """A column for each tenor and a row for a day, as the US Treasury has it, with a row for each tenor."""
    top = next((at for at, (_, row) in enumerate(rows[:SAMPLE]) if sum(map(is_tenor, row)) > 1), len(rows))
    days = [row for _, row in rows[top + 1 :] if is_calendar(row[0]) and any(map(is_number, row[1:]))]
    if not days or is_key(name, (header := rows[top][1])[0]):
        return None
    if len(days) > 1:
        remedy = f"keep one, or put its date after the file's name, as in rates.csv#{days[0][0]}"
        raise SwingError(f"{name} has a curve for each of {len(days):,} dates: {remedy}.")
    if not any("%" in str(cell) for row in (*(row for _, row in rows[: top + 1]), days[0]) for cell in row):
        raise refusal(
            f"the {show(header[-1])} {name} of {days[0][0]}",
            cell_at(days[0], len(header) - 1),
            'nothing says whether that is in per cent. Put "Rate (%)" in place of the date, or "Rate" for '
            "decimals, and give continuously compounded zero rates, not par yields",
        )
    pairs = zip(header[1:], days[0][1:], strict=False)
    return [(1, ["tenor", "rate (%)"]), *((number, list(pair)) for number, pair in enumerate(pairs, 2))]


def with_hours_downward(name: str, rows: Rows) -> Rows:
    """A table with a row for each day and a column for each hour, with a row for each hour instead."""
    headers = ((top, row) for top, (_, row) in enumerate(rows[:SAMPLE]) if len(row) >= 24)
    for top, header in headers:
        if any(is_date_of(name, cell) for cell in header[:8]) or top + 1 == len(rows):
            break
        for find in (find_count, find_hours, functools.partial(find_clock, fractions=True)):
            hours = [at for at, heading in enumerate(header) if find(heading) is not None]
            if len({find(header[at]) for at in hours}) in (24, 25, 48, 50, 96, 100) and hours[0]:
                return [*rows[:top], *_a_row_an_hour(name, rows[top:], hours)]
    return rows


def _a_row_an_hour(name: str, rows: Rows, hours: list[int]) -> Rows:
    (top, header), *body = rows
    if len(body) * len(hours) > MOST_CELLS // 5:
        raise SwingError(f"{name} is too large: give at most {MOST_CELLS // 5:,} prices.")
    # Numbers in other columns, such as the day's average, are not the hours' prices.
    first = next((row for _, row in body if any(map(is_value, row))), [])
    kept = [at for at in range(hours[0]) if is_calendar(cell := cell_at(first, at)) or not is_value(cell)]
    if not any(is_calendar(cell_at(first, at)) or is_date_of(name, cell_at(first, at)) for at in kept):
        raise SwingError(f"{name} has a column for each hour, but none of dates: add one before the hours.")
    return [(top, [*(header[at] for at in kept), "period", "price"])] + [
        (number, [*(cell_at(row, at) for at in kept), header[hour], row[hour]])
        for number, row in body
        for hour in hours
        if cell_at(row, hour) is not None
    ]
