"""The hub and the load shape that rows of quotes name. One curve is one product."""

import functools
import re
from collections.abc import Iterable, Iterator
from typing import Any

from xlswing.core.errors import SwingError, show
from xlswing.terms.scalars.cells import Rows, cell_at, listed
from xlswing.terms.scalars.dates import is_dated
from xlswing.terms.scalars.numerals import is_number
from xlswing.terms.scalars.words import LONGEST_WORD, MONTHS, spelling, spellings

#: Each product, with a pattern for the ways it is written.
_SHAPES = {
    "off-peak": r"off[- ]?peak(?: ?load)?|7x8|2x16|2x24",
    "peak": r"(?:on[- ]?)?peaks?(?: ?load)?|5x16|6x16|spitzenlast|pointe",
    "base": r"base(?:[- ]?load)?|bsld|7x24|grundlast",
}
_HUBS = {
    **{hub: hub for hub in ("ttf", "nbp", "psv", "ztp", "pvb", "ncg", "gaspool", "jkm")},
    **{hub: hub for hub in ("aeco", "waha", "dawn", "socal", "brent", "wti")},
    "the": "(?-i:THE)",
    "peg": "peg|trf",
    "cegh": "cegh(?: vtp)?",
    "zeebrugge": "zee(?:brugge)?",
    "henry hub": "henry(?: hub)?|(?-i:HH)",
}
_PRODUCTS = _SHAPES | _HUBS
_NAMED = "(?i)(?<![a-z0-9])(?:" + "|".join(f"({words})" for words in _PRODUCTS.values()) + ")(?![a-z0-9])"
_DIGITS = re.compile(r"[-\d.,:/ ]*\d")
#: Under these headings any two names are two products.
_PRODUCT_HEADINGS = spellings(
    "hub, market, market area, area, zone, bidding zone, price area, region, country, location, node, point, "
    "delivery point, trading point, commodity, product, product name, profile, load, load type, shape, "
    "curve, curve name, underlying, produkt, markt, marktgebiet"
)
_REMARK_HEADINGS = spellings("note, notes, comment, comments, remark, remarks, source")
#: Words that tell the contracts of one product apart.
_TENORS = spellings(
    "d, da, wd, we, w, wk, wdnw, bow, bom, balmo, m, ma, q, qtr, s, y, yr, cal, gy, sum, win, summer, "
    "winter, day, days, daily, weekend, week, weeks, weekly, month, months, monthly, quarter, quarters, "
    "quarterly, season, seasons, seasonal, year, years, yearly, annual, calendar, gas, within, ahead, "
    "balance, of, front, next, spot, prompt, strip, future, futures, forward, forwards, swap, tag, woche, "
    "monat, quartal, jahr"
).union(MONTHS)


def without_products(text: str) -> str:
    """A label such as "TTF Oct-27" or "Q1-28 Base", less its hub and shape."""
    return re.sub(_NAMED, "", text).strip(" -_:,()")


@functools.lru_cache(maxsize=4096)
def _named_in(text: str) -> frozenset[str]:
    names = list(_PRODUCTS)
    return frozenset(names[(match.lastindex or 0) - 1] for match in re.finditer(_NAMED, text[:LONGEST_WORD]))


@functools.lru_cache(maxsize=4096)
def _own_name(text: str) -> str:
    """What is left of a product's name without its period. Zones such as NO1 and NO2 keep their digits."""
    if hubs := _named_in(text) & _HUBS.keys():
        return " ".join(sorted(hubs))
    words = re.findall(r"[^\W_]+", without_products(text[:LONGEST_WORD]).casefold())
    own = (word for word in words if re.sub(r"\d", "", word) not in _TENORS and not word.isdigit())
    # EEX ends a product's code with its tenor, as in DEBM, DEBQ and DEBY.
    own = (word[:3] if re.fullmatch(r"\w\w[bp][dwmqsy]", word) else word for word in own)
    # Exchange codes differ by their month, and their roots are compared when they are read.
    return " ".join(word for word in own if not re.fullmatch(r"[a-z]*[fghjkmnquvxz]\d{2,4}", word))


def _names_a_product(cell: object) -> bool:
    return type(cell) is str and bool(_named_in(cell))


def _marks(header: list[Any], row: list[Any]) -> Iterator[tuple[object, str, str]]:
    """Each kind of thing that a quote, title or header names, which one it is, and the cell that says so."""
    quoted = any(map(is_number, row))
    if not quoted and (any(map(is_dated, row)) or sum(map(_names_a_product, row)) != 1):
        return
    for column, cell in enumerate(row):
        if type(cell) is not str or is_number(cell) or is_dated(cell):
            continue
        heading = spelling(str(cell_at(header, column)))
        if heading in _REMARK_HEADINGS:
            continue
        for kind, products in (("shape", _SHAPES), ("hub", _HUBS)):
            if len(named := _named_in(cell) & products.keys()) == 1:
                yield kind, min(named), cell
        if quoted and heading in _PRODUCT_HEADINGS and (own := _own_name(cell)):
            yield column, own, cell


def are_one_product(headings: Iterable[str]) -> bool:
    """Whether the headings name no two hubs, and no two shapes."""
    named = frozenset().union(*map(_named_in, headings))
    return len(named & _HUBS.keys()) < 2 and len(named & _SHAPES.keys()) < 2


def choose_rows(heading: object, column: int, rows: Rows) -> str:
    """The remedy for a table in which this column tells several curves apart."""
    names = list(dict.fromkeys(cell_at(row, column) for _, row in rows if any(map(is_number, row))))
    place = f"column {column + 1}" if heading is None else show(heading)
    return (
        f"{place} holds {listed(names)}, so keep the rows of one, or name it after the file, as in "
        f"prices.csv#{next(filter(None, names))}"
    )


def check_one_product(name: str, line: str, header: list[Any], rows: Rows) -> None:
    """Rows of two products would be layered as if one were a part of the other."""
    seen: dict[object, tuple[str, str, int]] = {}
    # Notes below the last price head nothing, and rows with the same words need one look.
    end = next((at for at in range(len(rows), 0, -1) if any(map(is_number, rows[at - 1][1]))), 0)
    distinct: dict[object, tuple[int, list[Any]]] = {}
    for number, row in rows[:end]:
        words = (cell if type(cell) is str and not _DIGITS.fullmatch(cell) else cell is None for cell in row)
        distinct.setdefault(tuple(words), (number, row))
    for number, row in distinct.values():
        for kind, product, cell in _marks(header, row):
            earlier, earlier_cell, earlier_number = seen.setdefault(kind, (product, cell, number))
            if product != earlier:
                at, remedy = row.index(cell), "a curve is one product at one hub, so keep the rows of one"
                if any(map(is_number, row)) and line == "row" and (kind == at or not without_products(cell)):
                    remedy = choose_rows(cell_at(header, at), at, rows)
                raise SwingError(
                    f"{name} {line} {number} is for {show(cell)}, but {line} {earlier_number} is for "
                    f"{show(earlier_cell)}: {remedy}."
                )
