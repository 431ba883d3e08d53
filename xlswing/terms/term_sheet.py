"""A term sheet's reference quantities and percentages, as the quantities that a contract takes."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from xlswing.contracts.ratchets import Band
from xlswing.core.clock import INSTANT
from xlswing.core.curves import Curve, highest_of
from xlswing.core.errors import SwingError, refusal, show
from xlswing.core.term import term_fields
from xlswing.terms.schema.shares import REFERENCES, Share
from xlswing.terms.vocabulary import TERMS, TermSheet

SHEET_TERMS = frozenset(term_fields(TermSheet))


def implied_shares(terms: Mapping[str, Any]) -> dict[str, Share]:
    """The annual limits that `acq` and `take_or_pay` set."""
    shares = {}
    if "take_or_pay" in terms:
        shares["annual_min"] = Share(terms["take_or_pay"], "acq")
    if "acq" in terms and "annual_max" not in terms:
        shares["annual_max"] = Share(1.0, "acq")
    return shares


def with_quantities(terms: dict[str, Any]) -> dict[str, Any]:
    """The terms with a quantity for each share, and with the limits that they imply."""
    if SHEET_TERMS.isdisjoint(terms) and Share not in map(type, terms.values()):
        return terms
    _check_sheet(terms)
    found = {**terms, **implied_shares(terms)}
    for name in REFERENCES:
        if isinstance(share := found.get(name), Share):
            found[name] = _quantity(name, share, found)
    _check_contradictions(terms, found)
    return found


def _check_sheet(terms: Mapping[str, Any]) -> None:
    share = terms.get("take_or_pay")
    if share is not None:
        largest = highest_of(share)
        if largest > 1:
            meant = (
                f"if that is per cent, write {largest:g}%" if largest <= 100 else "a quantity is annual_min"
            )
            raise refusal("take_or_pay", largest, f"give a share of acq, of at most 100%; {meant}")
        if "acq" not in terms:
            raise refusal("take_or_pay", share, "it is a share of acq; give that, or annual_min in its place")
    for name in SHEET_TERMS & terms.keys():
        TERMS[name].term.checked(name, terms[name])


def _quantity(name: str, share: Share, terms: Mapping[str, Any]) -> Any:
    reference, kind = terms.get(share.of), TERMS[name].term.kind
    if reference is None:
        raise refusal(name, share, f"give {share.of} too, or give the amount itself, not a percentage")
    if kind != "curve" and isinstance(reference, Curve):
        reference, largest = reference.extremes
        if reference != largest:
            raise refusal(name, share, f"{share.of} changes with the date; give the quantity itself")
    if kind == "ratchets":
        return tuple((*when, _held(level, reference), up, down) for *when, level, up, down in share.fraction)
    fraction = share.fraction
    if not isinstance(fraction, Curve) and not isinstance(reference, Curve):
        return _rounded(fraction * reference) + share.plus
    curves = [factor for factor in (fraction, reference) if isinstance(factor, Curve)]
    edges = np.unique([edge for curve in curves for edge in curve.edges])
    edges = edges[np.diff(edges, prepend=-math.inf) > INSTANT]
    one, other = (
        factor.where_given((edges[:-1] + edges[1:]) / 2) if isinstance(factor, Curve) else factor
        for factor in (fraction, reference)
    )
    values = [_rounded(value) + share.plus for value in np.multiply(one, other).tolist()]
    if all(map(math.isnan, values)):
        raise SwingError(f"{name} and {share.of} have no date in common: give both for all of delivery.")
    return Curve(tuple(edges), tuple(values), curves[0].valuation_date or curves[-1].valuation_date)


def _held(share: float | Band, capacity: float) -> float | Band:
    if isinstance(share, Band):
        return Band(_rounded(share.low * capacity), _rounded(share.high * capacity))
    return _rounded(share * capacity)


def _rounded(quantity: float) -> float:
    """110% of 6000 is 6600, as it would be typed."""
    return float(f"{quantity:.15g}")


def _check_contradictions(given: Mapping[str, Any], found: Mapping[str, Any]) -> None:
    if "take_or_pay" in given and (least := given.get("annual_min")):
        least = _quantity("annual_min", least, found) if isinstance(least, Share) else least
        if least != found["annual_min"]:
            remedy = f"take_or_pay and acq make it {show(found['annual_min'])}; leave one of the two out"
            raise refusal("annual_min", least, remedy)
    for name, (of, *_) in REFERENCES.items():
        if of in SHEET_TERMS and of in given and isinstance(given.get(name), float | Curve):
            number, reference = highest_of(given[name]), highest_of(given[of])
            if 0 < number <= 2 and reference >= 100:
                meant = f"for a share write {100 * number:g}% of {of}, since Excel makes a number of a bare %"
                raise refusal(name, number, f"that is a quantity, and {of} is {show(reference)}; {meant}")
    for name, remedy in _out_of_order(found):
        raise refusal(name, found[name], remedy)


def _out_of_order(terms: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """A curve may cross its reference, as on days of maintenance."""
    for least, of, most in (("min_daily", "dcq", "max_daily"), ("annual_min", "acq", "annual_max")):
        if isinstance(reference := terms.get(of), float):
            if isinstance(terms.get(least), float) and terms[least] > reference:
                yield least, f"it cannot exceed {of}, {show(reference)}"
            if isinstance(terms.get(most), float) and terms[most] < reference:
                yield most, f"it cannot be below {of}, {show(reference)}; for 10% more, write 110% of {of}"
