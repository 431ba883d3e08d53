"""Terms that are probably not what was meant, with what probably was."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from xlswing.contracts import Contract
from xlswing.contracts.plausibility import ROUNDING, of_month_end, slip
from xlswing.core.clock import INSTANT, years
from xlswing.core.curves import Curve, ZeroCurve
from xlswing.core.errors import SwingError, refusal
from xlswing.models import Model
from xlswing.models.quoted import QUOTE_TERMS
from xlswing.terms.checks.decimal_points import slipped_decimals
from xlswing.terms.checks.missing_moves import missing_moves
from xlswing.terms.scalars.dates import from_serial
from xlswing.terms.schema.units import Unscaled
from xlswing.terms.vocabulary import TERMS

#: Terms that people think of in per cent.
_SHARES = ("rate", "yield", "correlation", "up_probability", "jump_size", "jump_vol")
#: Sizes from which a decimal is more likely a percentage.
_UNUSUAL = {"rate": 0.25, "yield": 0.5}


def _largest(value: Any) -> float:
    return max(value.extremes, key=abs) if isinstance(value, Curve | ZeroCurve) else value


def check_per_cent(terms: Mapping[str, Any]) -> None:
    """Refuses a share that is out of range, if a hundredth of it is not."""
    for name in _SHARES:
        term, value = TERMS[name].term, _largest(terms.get(name, 0.0))
        if not term.least <= value <= term.most and term.least <= value / 100 <= term.most:
            raise refusal(name, value, f"give a decimal; if that is per cent, give {value / 100:g}")


def check_count_of_dates(terms: Mapping[str, Any]) -> None:
    count, today, maturity = terms.get("exercise"), terms["valuation_date"], terms.get("maturity")
    day = from_serial(float(count)) if type(count) is int and abs(count) < 1e9 else None
    if day and not isinstance(maturity, str):
        last = math.inf if maturity is None else years("maturity", maturity, today)
        if 0 <= years("exercise", day, today) <= last:
            raise refusal(
                "exercise", count, f"that is a number of dates or the date {day}; write the date so"
            )


def check_covered(contract: Contract, model: Model) -> None:
    """Refuses a curve with no value at some time of exercise, whichever times a method would ask for."""
    schedule = contract.schedule
    # The first row of vol also serves for the wait until delivery, but not for delivery itself.
    vol = getattr(model, "vol", None)
    if isinstance(vol, Curve) and not schedule.expired and schedule.start < vol.edges[0]:
        vol.at(np.array([schedule.start]) if schedule.continuous else schedule.times[:1], "vol")
    for name, curve in (
        *contract.price_terms.items(),
        ("forward", model.forward),
    ):
        if isinstance(curve, Curve) and not schedule.perpetual:
            edges = np.clip(
                [schedule.start, *curve.edges, schedule.maturity], schedule.start, schedule.maturity
            )
            try:
                curve.at(edges if schedule.continuous else schedule.times, name)
            except SwingError as gap:
                raise SwingError(f"{gap}{_why_gaps(curve)}") from None
    _check_index_covered(contract, model)


def _check_index_covered(contract: Contract, model: Model) -> None:
    second = contract.second_price
    name, curve = ("index_forward", second.forward) if second else ("forward", model.forward)
    for month, times, _, days in (average for fixing in contract.fixings for average in fixing.averages):
        needed = times if second else days
        if isinstance(curve, Curve) and len(gaps := needed[np.isnan(curve.where_given(needed))]):
            raise SwingError(
                f"{name} has no value for {contract.when(float(gaps[0]))}: the index is a mean over all of "
                f"{month:%Y-%m}, so give rows for that whole month.{_why_gaps(curve)}"
            )


def explain_gap(fault: SwingError, terms: Mapping[str, Any]) -> None:
    """Refuses again, with the likely cause, if `fault` is a gap in a curve of limits."""
    name, found, _ = str(fault).partition(" has no value for ")
    if found and isinstance(curve := terms.get(name), Curve) and (cause := _why_gaps(curve)):
        raise SwingError(f"{fault}{cause}") from None


def _why_gaps(curve: Curve) -> str:
    """A gap after every row means that each date was meant for longer than it is read."""
    gaps, days = np.isnan(curve.values), np.diff(curve.edges) * 365
    if curve.valuation_date is None or len(gaps) < 3 or not gaps[1::2].all() or days[::2].max() > 31.5:
        return ""
    return " A date stands for one day, and a first of a month for that month; a period is written Q1-28."


def likely_slips(terms: Mapping[str, Any], contract: Contract, model: Model) -> tuple[str, ...]:
    """`terms` are those in use."""
    return (
        *_of_shares(terms),
        *_of_volatility(terms, model),
        *_of_times(terms, contract),
        *contract.likely_slips(),
        *slipped_decimals(terms, contract, model),
        *missing_moves(terms, contract, model),
    )


def of_scale(name: str, factor: float) -> Iterator[str]:
    """A scale such as 10% or 110, which is more likely a change of a tenth."""
    if name in ("spot", "forward", "strike", "vol", *QUOTE_TERMS) and (0 < factor <= 0.3 or factor >= 10):
        meant = 1 + factor if factor < 1 else factor / 100 + (factor < 50)
        meaning = f"that multiplies it by {factor:g}; for a change of {100 * meant - 100:+g}%, give {meant:g}"
        yield slip(f"{name} scale", factor, meaning)


def yearly_per_cent(name: str, value: float) -> str:
    return slip(name, value, f"that is {100 * value:g}% a year; for {value:g}%, give {value / 100:g}")


def _of_shares(terms: Mapping[str, Any]) -> Iterator[str]:
    for name, value in terms.items():
        if type(value) is Unscaled:
            yield slip(
                name, value, f"it is labelled % and read as {100 * value:g}%; write {value:g}% if meant"
            )
    for name, unusual in _UNUSUAL.items():
        value = _largest(terms.get(name, 0.0))
        if abs(value) >= unusual and type(value) is not Unscaled:
            yield yearly_per_cent(name, value)


def _of_volatility(terms: Mapping[str, Any], model: Model) -> Iterator[str]:
    vol = _largest(terms.get("vol", 0.0))
    if terms.get("dynamics") == "normal":
        price = abs(_largest(terms.get("forward", terms.get("spot"))))
        # A slow factor may be small beside the price, or all but switched off.
        slow = (0.04, min(0.02 * price, 1.5))
        as_decimals = {"vol": (0.0, min(0.1 * price, 3)), "long_vol": slow, "season_vol": slow}
        for name, (least, most) in as_decimals.items():
            if least < (size := _largest(terms.get(name, 0.0))) < most:
                meant = f"for {100 * size:g}% of {price:g}, give {size * price:g}"
                yield slip(name, size, f"with normal dynamics it is in price units; {meant}")
    elif vol > 3 and vol**2 > 2 * terms.get("reversion", 0.0):
        yield yearly_per_cent("vol", vol)
    if terms.get("season_vol") and "season_shift" not in terms and "valuation_date" in terms:
        since = years("", terms["valuation_date"], dt.date(terms["valuation_date"].year, 1, 15)) % 1
        if 0.05 < since < 0.95:
            meaning = f"today counts as midwinter; for a peak in mid-January, give {since:.2f}"
            yield slip("season_shift", None, meaning)


def _of_times(terms: Mapping[str, Any], contract: Contract) -> Iterator[str]:
    start, maturity, today = contract.start, contract.maturity, contract.valuation_date
    if type(maturity) is float and maturity > 30:
        yield slip("maturity", maturity, f"that is years; if it is days, write {maturity:g}d")
    if type(today) is dt.datetime and type(maturity) is dt.date and contract.exercise != "hourly":
        meaning = "dates begin at midnight, so today's exercise has passed; give a date with no time"
        yield slip("valuation_date", today, meaning)
    if contract.exercise in ("hourly", "daily", "weekdays") and start != maturity:
        yield from of_month_end("maturity", start, maturity)
    for name in ("forward", "strike"):
        if type(curve := terms.get(name)) is Curve and curve.valuation_date is None:
            yield from _of_curve_times(name, curve, contract)


def _of_curve_times(name: str, curve: Curve, contract: Contract) -> Iterator[str]:
    times, edges = contract.schedule.times, np.array(curve.edges[1:-1])
    if (
        len(edges) > 1
        and edges[-1] >= 11
        and edges[0] >= contract.schedule.maturity
        and not (edges % 1).any()
    ):
        meaning = "times are years, so only the first row counts; for days or months, give dates"
        yield slip(f"the second time of {name}", float(edges[0]), meaning)
    missed = times.searchsorted(edges - INSTANT) > times.searchsorted(edges - ROUNDING)
    if missed.any():
        meaning = "an exercise time just before it takes the row above; give the time in full"
        yield slip(f"a time of {name}", float(edges[missed][0]), meaning)
