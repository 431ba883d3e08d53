"""The totals that the Run buttons show for a book, in each of its currencies."""

import math
from collections.abc import Sequence

from xlswing.batch.curve_names import CurveClashes, CurveNames
from xlswing.batch.rows import GREEKS, RowResult, change_from, overlaid, refused
from xlswing.batch.totals import NO_CURRENCY, amount_in, by_currency, total
from xlswing.core.errors import show
from xlswing.excel.inputs import Terms
from xlswing.terms.schema.denomination import Denomination, major_of, quantity_ratio


def deal_label(deal: Terms, position: int) -> str:
    return show(deal.get("name", position + 1))


def clashes_of(base: Terms, deals: Sequence[Terms], results: Sequence[RowResult]) -> list[str]:
    """For each deal, the reason if another reads its curve in other units."""
    names, clashes = CurveNames(), CurveClashes()
    curves = [names.of(overlaid(base, deal)) for deal in deals]
    for at, result in enumerate(results):
        denomination = Denomination(result.currency, result.unit)
        clashes.add(f"deal {deal_label(deals[at], at)}", curves[at], denomination, result.level)
    return [clashes.of(own.forward, result.currency) for own, result in zip(curves, results, strict=True)]


def book_totals(base: Terms, deals: Sequence[Terms], results: Sequence[RowResult]) -> list[RowResult]:
    """One for each currency. There is no price unless every deal has one, and likewise for each Greek."""
    if len(results) == 1:
        return list(results)
    if failed := [at for at, result in enumerate(results) if result.price is None]:
        return [refused(_remark(deals, results, failed))]
    clashes, totals = clashes_of(base, deals, results), []
    for currency, group in by_currency([result.currency for result in results]).items():
        if clash := next((clashes[at] for at, _ in group if clashes[at]), ""):
            totals.append(refused(clash)._replace(currency=currency))
            continue
        warned = [at for at, _ in group if results[at].status != "OK"]
        price = total([result.price or 0.0 for result in results], group)
        error = total([result.error or 0.0 for result in results], group)
        status = f"Warning: {_remark(deals, results, warned)}" if warned else "OK"
        greeks, unit = _greeks(results, group)
        totals.append(RowResult(price, error, status, greeks, currency=currency, unit=unit))
    return totals


def _remark(deals: Sequence[Terms], results: Sequence[RowResult], positions: Sequence[int]) -> str:
    first = positions[0]
    reason = results[first].status.partition(": ")[2]
    return f"{len(positions):,} of {len(deals):,} deals, first {deal_label(deals[first], first)}: {reason}"


def _greeks(results: Sequence[RowResult], group: Sequence[tuple[int, int]]) -> tuple[dict[str, float], str]:
    """Delta is a quantity, gamma a quantity for each unit of price, and the others are cash."""
    unit = results[group[0][0]].unit
    parts: dict[str, list[float]] = {name: [] for name in GREEKS}
    for at, divisor in group:
        ratio = quantity_ratio(results[at].unit, unit)
        factors = {"delta": ratio, "gamma": ratio**2 * divisor}
        for name in GREEKS:
            if name in results[at].greeks and (factor := factors.get(name, 1 / divisor)):
                parts[name].append(factor * results[at].greeks[name])
    sums = {name: math.fsum(values) for name, values in parts.items() if len(values) == len(group)}
    return sums, unit if "delta" in sums else ""


def in_words(totals: Sequence[RowResult]) -> str:
    return "; ".join(
        f"none in {part.currency or NO_CURRENCY}"
        if part.price is None
        else amount_in(part.price, part.currency)
        for part in totals
    )


def first_total(totals: Sequence[RowResult], unchanged: Sequence[RowResult]) -> RowResult:
    """The total in the book's first currency, with a status that gives the others."""
    first, *others = totals
    for part in others:
        if part.status != "OK":
            first = first.warned(part.status.partition(": ")[2])
    if first.price is None or not others:
        return first
    bases, words = {part.currency: part for part in unchanged}, []
    for part in others:
        change = change_from(bases[part.currency], part)[0] if part.currency in bases else None
        words.append(in_words([part]) + ("" if change is None else f", a change of {change:+,.2f}"))
    return first._replace(status=f"{first.status.rstrip('.')}. Also {'; '.join(words)}.")


def chosen_total(totals: Sequence[RowResult], currency: object) -> RowResult:
    """A cell holds one number, so a book in several currencies needs one to be chosen."""
    if len(totals) == 1:
        return totals[0]
    wanted = major_of(str(currency or "").strip()).casefold()
    for part in totals:
        if wanted and major_of(part.currency or NO_CURRENCY).casefold() == wanted:
            return part
    return refused(
        f"the deals are in {len(totals)} currencies, and total {in_words(totals)}: head a column of the "
        "scenarios currency, and give each row the one to show."
    )
