"""The units written inside a curve or a table: in its titles, its headings and its cells."""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from xlswing.core.errors import SwingError, refusal
from xlswing.terms.curves.even import bare_columns
from xlswing.terms.curves.stated import as_plain_rows
from xlswing.terms.finder.columns import SAMPLE
from xlswing.terms.scalars.cells import Rows, cell_at, is_range, is_title, plain, read_range, transposed
from xlswing.terms.scalars.gas_days import ANY_DELIVERY, Delivery
from xlswing.terms.scalars.measures import Money, find_measure
from xlswing.terms.scalars.numerals import find_numeral, is_number
from xlswing.terms.scalars.spot_shares import says_share_of_spot
from xlswing.terms.schema.labels import Label, read_labels, split_labels
from xlswing.terms.schema.shares import REFERENCES
from xlswing.terms.schema.units import check_in_full, is_implied, role_of, says_per_cent
from xlswing.terms.tables.ratchets import find_ratchets
from xlswing.terms.tables.series import DatedRows, read_series
from xlswing.terms.vocabulary import STATED_CURVES, TERMS

_UNIT_COLUMN = re.compile(r"(?<![a-z])(units?|uom|currency|ccy|curr)(?![a-z])", re.IGNORECASE)
#: Columns of market data that say how much was traded, and nothing about the price.
_TRADING = re.compile(r"volume|\blots?\b|size|qty|quantity|interest|turnover", re.IGNORECASE)
_ONLY_DIGITS = re.compile(r"[\d\s.,:/+TZ-]*")
_MOST_COLUMNS = 200


class _Texts(NamedTuple):
    """`on_values` head the values or are part of them. `beside` fill columns of their own."""

    on_values: list[str]
    beside: list[str]
    titles: list[str]


def labels_in_ranges(
    cells: Mapping[str, Any], names: Iterable[str], delivery: Delivery = ANY_DELIVERY
) -> Iterator[Label]:
    """Of the terms `names`, which have been read without fault."""
    for name in names:
        cell = cells[name]
        if (
            type(cell) not in (float, str)
            and role_of(name)
            and is_range(cell := plain(cell))
            and not bare_columns(cell)
        ):
            # A pandas Series has its heading apart from its rows.
            if isinstance(heading := getattr(cell, "name", None), str):
                yield from read_labels(name, heading)
            yield from filter(_is_about_values, _in_range(name, cell, delivery))


def _in_range(name: str, cell: object, delivery: Delivery) -> Iterable[Label]:
    rows = read_range(name, cell)
    if not any(map(_may_be_label, {text for _, row in rows for text in row if type(text) is str})):
        return ()
    if len(rows) == 1 and len(rows[0][1]) == 1:
        return split_labels({name: rows[0][1][0]})[1]
    if TERMS[name].term.kind == "ratchets":
        return [label for text in find_ratchets(name, cell).texts for label in read_labels(name, text)]
    cell = as_plain_rows(name, cell, delivery.start) if name in STATED_CURVES else cell
    series, rows = read_series(name, cell), read_range(name, cell)
    texts = _sorted_texts(series, transposed(name, rows) if series.line == "column" else rows)
    if role_of(name) == "quantity":
        for heading in texts.on_values:
            check_in_full(f"a heading of {name}", heading, heading)
            if says_per_cent(heading) and name not in REFERENCES and not says_share_of_spot(heading):
                raise refusal(f"a heading of {name}", heading, "give the quantities, not percentages")
    return _nearest_first(name, texts)


def _may_be_label(text: str) -> bool:
    """A quick test that spares a curve of plain dates a second reading."""
    if _ONLY_DIGITS.fullmatch(text):
        return False
    return bool(
        find_measure(text) or is_implied(text) or re.search("%|000|c$|cent|thous|mill|pct", text.lower())
    )


def _sorted_texts(series: DatedRows, rows: Rows) -> _Texts:
    """`rows` are whole, since a series leaves out its titles and any column before its dates."""
    numbers = {number for number, _ in series.rows}
    top, body = min(numbers), [row for number, row in rows if number in numbers]
    above = [row for number, row in rows if number < top]
    # A footnote says as much as a title.
    asides = (row for number, row in rows if number not in numbers)
    titles = [row for row in asides if is_title(row)]
    texts = _Texts([], [], [row[0] for row in titles if type(row[0]) is str])
    headers, unread = [row for row in above if row not in titles], _unread_headings(series)
    for column in range(min(max(len(row) for _, row in rows), _MOST_COLUMNS)):
        headings = [text for row in headers if type(text := cell_at(row, column)) is str]
        cells = list(dict.fromkeys(cell_at(row, column) for row in body))
        valued = any(map(is_number, cells[:SAMPLE]))
        if _is_unread(series, headings, unread if valued else set()):
            continue
        (texts.on_values if valued else texts.titles).extend(headings)
        headed = any(map(_UNIT_COLUMN.search, headings))
        for cell in (cell for cell in cells if type(cell) is str and not _ONLY_DIGITS.fullmatch(cell)):
            if numeral := find_numeral(cell):
                texts.on_values.append(numeral.unit)
            elif headed or (find_measure(cell, whole=True) and cell != "p") or is_implied(cell):
                texts.beside.append(cell)
    return texts


def _is_unread(series: DatedRows, headings: list[str], unread: set[object]) -> bool:
    traded = role_of(series.name) == "price" and any(map(_TRADING.search, headings))
    joined = [f"{heading} ({unit})" for heading, unit in itertools.pairwise(headings)]
    return not unread.isdisjoint([*headings, *joined]) or (traded and len(series.header) > 2)


def _unread_headings(series: DatedRows) -> set[object]:
    """Those of the columns of numbers that a curve does not take its values from."""
    if TERMS[series.name].term.unit == "table":
        return set()
    try:
        chosen = series.values.columns
    except SwingError:
        return set()
    headings = {cell_at(series.header, column) for column in series.filled}
    return headings - {cell_at(series.header, column) for column in chosen}


def _nearest_first(name: str, texts: _Texts) -> Iterator[Label]:
    """A title says only what the headings and cells leave unsaid."""
    near = dict.fromkeys([*texts.on_values, *texts.beside])
    found = [label for text in near for label in read_labels(name, text)]
    measures = [label.measure for label in found if label.measure]
    # Vendors write GBP in a Currency column beside prices in pence.
    minor = {code for m in measures if m.money and m.money.minor for code in m.money.codes}
    majors = {Money(frozenset([code])) for code in minor}
    codes = [m for m in map(find_measure, texts.beside) if m and not m.unit and m.money in majors]
    for label in found:
        if (code := label.measure) and code.money and code in codes:
            label = label._replace(measure=code._replace(money=code.money._replace(minor=True)))
        yield label
    for label in (label for text in texts.titles for label in read_labels(name, text)):
        if label.measure is None:
            yield label
        elif label.role == role_of(name) and (label.measure.money or label.role != "price"):
            said = label.measure
            if any(measure.money for measure in measures):
                said = said._replace(money=None)
            if any(measure.unit for measure in measures):
                said = said._replace(unit=None, hours=None)
            yield label._replace(measure=said)


def _is_about_values(label: Label) -> bool:
    """In a curve of prices, a lone MW is the size of the traded lot."""
    measure = label.measure
    return not (label.role == "price" and measure and measure.hours and not measure.money)
