"""One term's cell or range, read according to the term's kind. A value already read comes back unchanged."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any

from xlswing.contracts.clauses.index import read_lags
from xlswing.contracts.deadlines import read_notice
from xlswing.core import limits
from xlswing.core.clock import Moment
from xlswing.core.curves import Curve, ZeroCurve
from xlswing.core.errors import SwingError, refusal
from xlswing.terms.curves.even import even_curve
from xlswing.terms.curves.period_limits import read_periods
from xlswing.terms.curves.reading import read_curve, read_zero_curve, rebased
from xlswing.terms.curves.shares import read_fractions, read_share
from xlswing.terms.hours.hourly_curves import as_curve_rows
from xlswing.terms.scalars.cells import (
    Number1904,
    check_not_error,
    is_error,
    is_range,
    plain,
    read_range,
    split_list,
)
from xlswing.terms.scalars.dates import (
    Period,
    first_of,
    is_dated,
    last_of,
    need_today,
    read_date,
    read_when,
)
from xlswing.terms.scalars.gas_days import ANY_DELIVERY, Delivery
from xlswing.terms.scalars.locale_inference import settled
from xlswing.terms.scalars.market_labels import is_market_label, prompt_of, read_labels
from xlswing.terms.scalars.numerals import find_span, is_number, read_number, span_years
from xlswing.terms.scalars.spot_shares import read_spot_share
from xlswing.terms.scalars.words import LONGEST_WORD, read_word
from xlswing.terms.schema.names import find_name
from xlswing.terms.schema.shares import REFERENCES, InPerCent, split_share
from xlswing.terms.schema.units import Unscaled, is_share_of_amount
from xlswing.terms.tables.fixings import is_read, read_fixings
from xlswing.terms.tables.hour_factors import read_hour_factors
from xlswing.terms.tables.ratchets import read_ratchets
from xlswing.terms.vocabulary import FRACTION_CURVES, TERMS

_FILE_NAME = re.compile(r".+\.(csv|tsv|txt|xlsx|xlsm)(#.+)?", re.IGNORECASE)

_DAY_OF_MONTH = re.compile(
    r"(?:on )?(?:the )?(?:(?:day )?(\d\d?)(?:st|nd|rd|th|\.)?|last|end)(?: (?:calendar )?day)?"
    r"(?:(?: of)?(?: the| each)? "
    r"(?:(?:following |next )?month(?: (?:following|after)(?: delivery)?)?|M\+1))?",
    re.IGNORECASE,
)


def read_value(name: str, cell: Any, today: dt.date | None, delivery: Delivery = ANY_DELIVERY) -> Any:
    """`cell` is plain, and not blank."""
    term = TERMS[name].term
    if name in REFERENCES and (share := read_share(name, cell, today, delivery)) is not None:
        return share
    if isinstance(cell, InPerCent):
        cell = cell.cell
        if name in FRACTION_CURVES and is_range(cell):
            return read_fractions(name, cell, today, delivery)
    if name == "take_or_pay" and (parts := split_share(cell)) and find_name(parts[1])[0] == "acq":
        cell = f"{parts[0]}%"
    elif name == "payment_day" and type(cell) is str:
        cell = _day_of_month(name, cell)
    if type(cell) is str:
        if word := read_word(cell, term.choices):
            return word
        check_not_error(name, cell)
        if term.of_spot and (price := read_spot_share(name, cell)) is not None:
            return price
        if term.of_spot and (is_share_of_amount(name, cell) or "spot" in cell.lower()):
            raise refusal(name, cell, "give the amount itself, or write a share as in 15% of spot")
        if is_share_of_amount(name, cell):
            raise refusal(name, cell, f"give the amount itself ({term.unit}), not a percentage")
    elif isinstance(cell, Unscaled):
        return cell
    elif isinstance(cell, float) and not isinstance(cell, Number1904):
        cell = float(cell)
    return _of_kind(name, cell, today, delivery)


def _of_kind(name: str, cell: Any, today: dt.date | None, delivery: Delivery) -> Any:
    kind = TERMS[name].term.kind
    if kind in ("periods", "ratchets", "fixings", "hours"):
        _check_no_file(name, cell)
    match kind:
        case "number" | "count":
            return _number(name, cell)
        case "choice" | "zone":
            return _choice(name, cell)
        case "date":
            return read_date(name, cell)
        case "moment":
            return _moment(name, cell, today)
        case "duration":
            return _duration(name, cell)
        case "dates":
            return _dates(name, cell)
        case "exercise":
            return _exercise(name, cell, today)
        case "lags":
            return _lags(name, cell)
        case "notice":
            return read_notice("a range" if is_range(cell) else cell).term
        case "hours":
            return read_hour_factors(name, cell)
        case "periods":
            return read_periods(name, cell, today, delivery)
        case "ratchets":
            return read_ratchets(name, cell)[0]
        case "fixings":
            is_of_hours = name == "nominated" and is_range(cell) and not is_read(cell)
            return read_fixings(name, as_curve_rows(name, cell, delivery) if is_of_hours else cell, today)
    return _curve(name, cell, today, delivery)


def _day_of_month(name: str, text: str) -> object:
    match = _DAY_OF_MONTH.fullmatch(" ".join(text[:LONGEST_WORD].split()))
    if match is None and not is_number(text) and not is_error(text):
        raise refusal(name, text, "give a calendar day of the month after delivery, such as 20 or 20th")
    return text if match is None else float(match[1] or 31)


def is_file_name(cell: object) -> bool:
    return isinstance(cell, str) and len(cell) < 1000 and _FILE_NAME.fullmatch(cell) is not None


def _check_no_file(name: str, cell: object) -> None:
    if is_file_name(cell):
        raise refusal(name, cell, "a formula reads no files; give the rows as a range")


def _choice(name: str, cell: Any) -> Any:
    if name == "payoff" and callable(cell):
        return cell
    if name == "side" and read_word(cell, TERMS["position"].term.choices):
        raise refusal(name, cell, "it picks a boundary, up or down; for a bought or sold deal give position")
    return TERMS[name].term.checked(name, "a range" if is_range(cell) else cell)


def _number(name: str, cell: Any) -> float:
    term = TERMS[name].term
    if (term.choices or term.of_spot or term.kind == "count") and type(cell) is str and not is_number(cell):
        return term.checked(name, cell)
    number = read_number(name, cell)
    if term.kind != "count":
        return number
    # A formula such as =1.1*10 misses a whole number in the last place.
    if abs(number - round(number)) < 1e-9:
        return round(number)
    if name.startswith(("rights", "min_rights")):
        raise refusal(
            name, number, "give a whole number; for part of a quantity, use max_daily and max_total"
        )
    return term.checked(name, number)


def _curve(name: str, cell: Any, today: dt.date | None, delivery: Delivery) -> float | Curve | ZeroCurve:
    zero = TERMS[name].term.kind == "zero curve"
    if isinstance(cell, ZeroCurve if zero else Curve):
        return rebased(cell, delivery.clock(today))  # type: ignore[type-var]
    if isinstance(cell, list | tuple) and len(cell) == 1 and not is_range(cell[0]):
        cell = plain(cell[0])
    if is_range(cell):
        if zero:
            return read_zero_curve(name, cell, today, delivery)
        return even_curve(name, cell, today, delivery) or read_curve(name, cell, today, delivery)
    _check_no_file(name, cell)
    if type(cell) is str and not is_number(cell):
        raise refusal(name, cell, "give a number, or a curve: a range, or outside Excel a .csv or .xlsx file")
    return read_number(name, cell)


def _moment(name: str, cell: Any, today: dt.date | None) -> Moment:
    if prompt_of(cell):
        raise refusal(name, cell, "that label is for the rows of a curve; give a date, or D+1 or M+1")
    when = read_labels(name, [cell], today)[cell] if is_market_label(cell) else read_when(name, cell, today)
    need_today(name, cell, when, today)
    if isinstance(when, Period) and name == "last_exercise":
        return read_date(name, cell)
    return last_of(when) if name == "maturity" else first_of(when)


def _duration(name: str, cell: Any) -> float:
    span = find_span(name, cell)
    if span and span[1] == "m":
        raise refusal(name, cell, "months differ in length; give days or weeks, such as 28d")
    if not span and type(cell) is str and not is_number(cell):
        raise refusal(name, cell, "give years, or days or weeks such as 3d, 2w")
    return span_years(*span) if span else read_number(name, cell)


def _items(name: str, value: Any) -> Sequence[Any]:
    """The cells of a list, which is a range or text with separators, without its headings and notes."""
    _check_no_file(name, value)
    if type(value) is str and not is_dated(value):
        cells = [cell for cell in split_list(value, limits.DATES + 1) if cell is not None]
    elif is_range(value):
        cells = _listed_cells(name, [row for _, row in read_range(name, value)])
    else:
        cells = [value]
    if len(cells) > limits.DATES:
        raise refusal(name, f"{len(cells):,} dates", f"list at most {limits.DATES:,}")
    return settled(f"an entry of {name}", cells)


def _listed_cells(name: str, rows: list[list[Any]]) -> list[Any]:
    def is_text(cell: Any) -> bool:
        # Text with a digit in it may be a mistyped date, which must be refused and not passed over.
        return cell is None or (type(cell) is str and not is_error(cell) and not re.search(r"\d", cell))

    def is_entry(cell: Any) -> bool:
        return type(cell) is not str or is_dated(cell) or is_number(cell) or is_error(cell)

    if sum(len(row) for row in rows) > 4 * limits.DATES:
        raise SwingError(f"{name} is too long: list at most {limits.DATES:,} dates.")
    headers = [i for i, row in enumerate(rows[:20]) if all(map(is_text, row))]
    if headers and not any(cell is not None and is_entry(cell) for row in rows[: headers[0]] for cell in row):
        rows = rows[headers[0] :]
    if len(rows) == 1:
        return [cell for cell in rows[0] if not is_text(cell)] or [c for c in rows[0] if c is not None]
    columns = {at for row in rows for at, cell in enumerate(row) if cell is not None and is_entry(cell)}
    cells = [cell for row in rows for at, cell in enumerate(row) if at in columns or not columns]
    first = next((i for i, cell in enumerate(cells) if not is_text(cell)), 0)
    return [cell for cell in cells[first:] if cell is not None]


def _dates(name: str, cell: Any) -> tuple[dt.date, ...]:
    days = {read_date(f"an entry of {name}", item) for item in _items(name, cell)}
    return tuple(sorted({dt.date(day.year, day.month, day.day) for day in days}))


def _is_plain_time(row: Any) -> bool:
    """A column of these needs none of the care below, which would cost as much as a small valuation."""
    return type(row) is list and len(row) == 1 and type(row[0]) is float and abs(row[0]) <= limits.YEARS


def _exercise(name: str, cell: Any, today: dt.date | None) -> Any:
    if is_number(cell):
        number = read_number(name, cell)
        return int(number) if number.is_integer() else number
    if isinstance(cell, bool) or (type(cell) is str and not re.search(r"\d", cell)):
        return cell
    if type(cell) is list and 1 < len(cell) <= limits.DATES and all(map(_is_plain_time, cell)):
        return tuple(row[0] for row in cell)
    moments = []
    for item in _items(name, cell):
        when = read_when(f"an entry of {name}", item, today)
        if isinstance(when, Period):
            raise refusal(name, item, "list single dates; a period goes in start and maturity")
        need_today(f"an entry of {name}", item, when, today)
        moments.append(when)
    return tuple(moments)


def _lags(name: str, cell: Any) -> str:
    if is_range(cell):
        cells = [item for _, row in read_range(name, cell) for item in row if item is not None]
        cell = "-".join(f"{item:g}" if type(item) is float else str(item) for item in cells[:4])
    return str(read_lags(cell))
