"""A book's change: its deals are paired by name, and each pair is explained."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

from xlswing.batch.curve_names import CurveClashes, CurveNames
from xlswing.batch.explain.deal import Analyse, OutOfTime, directly, explain_deal, explain_expiry, valued
from xlswing.batch.explain.result import ADDED, REMOVED, Explanation, total_of
from xlswing.batch.frames import frame_table
from xlswing.batch.rows import NAME_HEADINGS, overlaid, row_deal
from xlswing.batch.tables import Table
from xlswing.contracts import Contract
from xlswing.core.errors import SwingError, refusal, show
from xlswing.core.quotes import ShapedCurve
from xlswing.core.term import term_fields
from xlswing.models import Model
from xlswing.terms import Deal, is_blank, make_deal
from xlswing.terms.deal import read_deal
from xlswing.terms.deal_units import denomination_of, price_level
from xlswing.terms.files.named_files import NamedFiles, Naming, discreet
from xlswing.terms.scalars.words import spelling


class Book(NamedTuple):
    """`shared` holds terms that a deal's own override. In `unloaded` their files are still named."""

    deals: Table
    shared: Mapping[str, Any]
    unloaded: Mapping[str, Any] = MappingProxyType({})


class _Row(NamedTuple):
    deal: Deal
    naming: Naming


def explain(
    before: Any,
    after: Any,
    *,
    by_month: bool = False,
    shared: Mapping[str, Any] | None = None,
    folder: str | Path = ".",
    confined: bool = False,
) -> Explanation:
    """The change between two valuations of a deal or a book, by cause.

    Parameters
    ----------
    before, after
        A deal is a dict of terms, or a contract and a model. A book is a DataFrame as `price_table` takes
        it, with a column of names.
    by_month
        Whether to split the curve's part by month of delivery.
    shared
        Terms for both valuations, where they do not give their own.
    folder
        Where curve files are.
    confined
        Whether to refuse a valuation that names a file outside `folder`, or a network path.

    Returns
    -------
    Explanation
        The two values and the causes. A book in several currencies has them under `currencies`.

    Examples
    --------
    >>> import xlswing
    >>> terms = {"payoff": "put", "strike": 100, "maturity": 1, "exercise": 12, "rights": 3}
    >>> terms |= {"model": "black-scholes", "spot": 100, "vol": 0.3, "rate": 0.05}
    >>> round(xlswing.explain(terms, terms | {"vol": 0.316}).causes["vol"], 1)
    1.7
    """
    common, named = NamedFiles(folder).loaded(shared or {}, may_quote=True), NamedFiles(folder, confined)

    def read(name: str, given: Any) -> Deal | Book:
        if hasattr(given, "columns"):
            return Book(frame_table(name, given, folder, confined), common, shared or {})
        if isinstance(given, tuple | list) and len(given) == 2 and isinstance(given[1], Model):
            given = _terms_of(*given)
        if not isinstance(given, Mapping):
            remedy = "give a dict of terms, a contract and a model, or a DataFrame of deals"
            raise refusal(name, f"a {type(given).__name__}", remedy)
        with blamed(name):
            return read_deal(common, named.loaded(given, may_quote=True))

    found = explain_change(read("before", before), read("after", after), by_month)
    outside = sorted({*found.files_outside, *map(str, named.outside)})
    return dataclasses.replace(found, files_outside=tuple(outside))


def _terms_of(contract: Contract, model: Model) -> dict[str, Any]:
    """As they were given, without what a shape or a fit has made of them."""
    terms: dict[str, Any] = {"model": getattr(model, "name", None)}
    for holder in (contract, model):
        for name, field in term_fields(type(holder)).items():
            value = getattr(holder, field.name)
            is_given = value is not field.default and (name == "rights_used" or value != field.default)
            if is_given and (name, value) not in getattr(holder, "fitted", ()):
                terms[name] = value.quoted if isinstance(value, ShapedCurve) else value
    return make_deal(terms).terms


@contextlib.contextmanager
def blamed(place: str, shown: Callable[[str], str] = str) -> Iterator[None]:
    """Says where a refusal arose."""
    try:
        yield
    except OutOfTime:
        raise
    except SwingError as reason:
        raise SwingError(f"{place}: {shown(str(reason))}") from None


def explain_change(
    before: Deal | Book,
    after: Deal | Book,
    by_month: bool = False,
    analyse: Analyse = directly,
    progress: Callable[[int, int], None] = lambda done, count: None,
) -> Explanation:
    """A book with a refused deal is refused, since a total without that deal would mislead."""
    if isinstance(before, Deal) and isinstance(after, Deal):
        return explain_deal(before, after, by_month or "month" in (before.by, after.by), analyse)
    if isinstance(before, Deal) or isinstance(after, Deal):
        raise SwingError("one valuation is of a deal and the other of a book: give both in the same form.")
    sides = _paired(before, after)
    old, new = ({name: row.deal for name, row in side.items()} for side in sides)
    by_month = by_month or any(deal.by == "month" for deal in (*old.values(), *new.values()))
    dated = [deal.contract for deal in new.values() if deal.contract.valuation_date]
    found: dict[str, Explanation] = {}
    for name in (names := {**old, **new}):
        shown = functools.partial(discreet, [side[name].naming for side in sides if name in side])
        with blamed(f"deal {show(name)}", shown):
            if name in old and name in new:
                part = explain_deal(old[name], new[name], by_month, analyse)
            elif name in new:
                part = _traded(new[name], ADDED, analyse)
            else:
                expiry = explain_expiry(old[name], dated[0], by_month, analyse) if dated else None
                part = expiry or _traded(old[name], REMOVED, analyse)
        found[name] = dataclasses.replace(part, warnings=tuple(map(shown, part.warnings)))
        progress(len(found), len(names))
    outside = sorted(map(str, before.deals.named.outside | after.deals.named.outside))
    return dataclasses.replace(total_of(found), files_outside=tuple(outside))


def _traded(deal: Deal, row: str, analyse: Analyse) -> Explanation:
    found = valued(deal, analyse)
    before, after = (0.0, found.value) if row == ADDED else (found.value, 0.0)
    return Explanation(
        before,
        after,
        {row: after - before},
        0.0,
        found.error,
        (*deal.warnings, *found.warnings),
        currency=denomination_of(deal).currency,
    )


def _paired(before: Book, after: Book) -> tuple[dict[str, _Row], dict[str, _Row]]:
    """By the first column of names or ids that tells the deals of both apart, or else by their order."""
    columns = [_names(book.deals) for book in (before, after)]
    shared = [heading for heading in columns[0] if heading in columns[1]]
    for heading in shared:
        names = [column[heading] for column in columns]
        if all("" not in each and len(set(each)) == len(each) for each in names):
            break
    else:
        if shared:
            raise SwingError(
                f"column {shared[0]} has blank or repeated entries: give each deal its own name."
            )
        if len(before.deals) != len(after.deals):
            raise SwingError(
                "the two books differ in length: head a column name, so that deals can be paired."
            )
        names = [[f"row {at + 1}" for at in range(len(before.deals))]] * 2
    return _deals("before", before, names[0]), _deals("after", after, names[1])


def _names(table: Table) -> dict[str, list[str]]:
    def text(cell: Any) -> str:
        return "" if is_blank(cell) else f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()

    found = {
        spelling(heading): [text(row[at]) for row in table.rows]
        for at, heading in enumerate(table.headings)
        if spelling(heading) in NAME_HEADINGS
    }
    if any(isinstance(label, str) for label in table.index):
        found["index"] = [text(table.index[at]) for at in table.kept]
    return found


def _deals(side: str, book: Book, names: list[str]) -> dict[str, _Row]:
    deals, curves, clashes = {}, CurveNames(book.deals.folder), CurveClashes()
    for name, row in zip(names, book.deals, strict=True):
        naming = book.deals.naming(row.position, book.unloaded)
        with blamed(f"{side}, deal {show(name)}", functools.partial(discreet, [naming])):
            if row.fault:
                raise SwingError(row.fault)
            deal, warnings = row_deal(overlaid(book.shared, row.terms), {})
        deals[name] = _Row(dataclasses.replace(deal, warnings=tuple(dict.fromkeys(warnings))), naming)
        if any(found := denomination_of(deal)):
            cells = book.deals.cells(row.position, book.unloaded or book.shared)
            clashes.add(f"deal {show(name)}", curves.of(cells), found, price_level(deal))
    for reason in clashes.reasons.values():
        raise SwingError(f"{side}: {reason}")
    return deals
