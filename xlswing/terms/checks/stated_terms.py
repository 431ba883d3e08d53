"""Terms that seem to be of another kind than was meant: a limit or a loss in per cent, or an implied vol."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from xlswing.contracts import Contract
from xlswing.contracts.plausibility import slip
from xlswing.core.clock import DAY, INSTANT, months_later, years
from xlswing.core.curves import Curve, highest_of, jump_times
from xlswing.core.errors import SwingError, refusal, show
from xlswing.models import Model
from xlswing.terms.schema.labels import Label
from xlswing.terms.schema.shares import REFERENCES, Share
from xlswing.terms.schema.units import Unscaled
from xlswing.terms.vocabulary import ANNUAL_CURVES, STATED_CURVES, TERMS

_LOSSES = ("injection_loss", "withdrawal_loss")
#: Losses above which a decimal is more likely a percentage: for a store of gas, and for a battery.
_LARGE_LOSS, _LARGE_LOSS_BY_HOUR = 0.1, 0.3
_LARGE_DAILY_LOSS = 0.009
#: The least and the most of each quantity that is limited date by date.
_RANGES = [
    (name.replace("max_", "min_", 1), name)
    for name, entry in TERMS.items()
    if name.startswith("max_") and name != "max_total" and entry.term.unit == "quantity"
]


def check_losses(terms: Mapping[str, Any]) -> None:
    for name in _LOSSES:
        if 1 <= (loss := highest_of(terms.get(name, 0.0))) <= 100:
            raise refusal(
                name, loss, f"give a decimal; if that is per cent, write {loss:g}% or {loss / 100:g}"
            )


def check_whole_days(terms: Mapping[str, Any], contract: Contract) -> None:
    """A day's limit or cost is one number, and nothing is averaged to find it."""
    for name, curve in terms.items():
        if name in STATED_CURVES and isinstance(curve, Curve) and curve.valuation_date is not None:
            days, jumps = contract.schedule.times, np.array(jump_times(curve))
            inside = jumps.searchsorted(days + DAY - INSTANT) > jumps.searchsorted(days + INSTANT)
            if inside.any() and contract.delivers_whole_days:
                raise SwingError(
                    f"{name} changes during {contract.when(days[inside][0])}, but exercise is by the day: "
                    "give one value for each day."
                )


def doubtful_terms(
    given: Mapping[str, Any], terms: Mapping[str, Any], labels: Sequence[Label], contract: Contract
) -> Iterator[str]:
    """Warnings. `terms` are those `given`, with quantities in place of shares."""
    measured = _measured(labels)
    for name, value in given.items():
        if name in _LOSSES and type(value) is not Unscaled:
            yield from _of_loss(name, highest_of(value), contract)
        if name == "inventory_loss" and type(value) is not Unscaled:
            yield from _of_daily_loss(highest_of(value), contract)
        if (
            name in REFERENCES
            and type(value) is float
            and REFERENCES[name][0] in terms
            and name not in measured
        ):
            yield from _of_quantity(name, value, terms)
        if name in ANNUAL_CURVES and TERMS[name].term.unit != "price per unit":
            yield from _of_annual_curve(name, value.fraction if isinstance(value, Share) else value, contract)
    if isinstance(dcq := terms.get("dcq"), float) and isinstance(acq := terms.get("acq"), float):
        dates = np.concatenate([contract.schedule.past, contract.schedule.times])
        count = int((dates < dates[:1] + 1 - INSTANT).sum())
        if count and not count * dcq / 1.5 <= acq <= 1.5 * max(count, 365) * dcq:
            meaning = f"dcq on the first year's {count} dates makes {show(count * dcq)}; check their units"
            yield slip("acq", acq, meaning)


def _measured(labels: Sequence[Label]) -> set[str]:
    """The terms with a unit of quantity on them, which are no percentages."""
    return {label.name for label in labels if label.measure and not label.replaced}


def _of_quantity(name: str, value: float, terms: Mapping[str, Any]) -> Iterator[str]:
    of = REFERENCES[name][0]
    reference = highest_of(terms[of])
    as_fraction = (0 < value < 1 and reference > max(10, 20 * value)) or (value == 1 and reference > 1000)
    if as_fraction or (
        name in ("min_daily", "annual_min") and 20 <= value <= 100 and reference >= 10 * value
    ):
        share = 100 * value if as_fraction else value
        yield slip(name, value, f"that is a quantity; for a share, write {share:g}% of {of}")


def _of_loss(name: str, loss: float, contract: Contract) -> Iterator[str]:
    by_hour = np.diff(contract.schedule.times).min(initial=DAY) < DAY - INSTANT
    if loss > (_LARGE_LOSS_BY_HOUR if by_hour else _LARGE_LOSS):
        meaning = f"that loses {100 * loss:g}%; for {loss:g}%, give {loss / 100:g}"
        if loss > 0.5:
            meaning += f", and for an efficiency give what is lost, {1 - loss:g}"
        yield slip(name, loss, meaning)


def _of_daily_loss(loss: float, contract: Contract) -> Iterator[str]:
    by_hour = np.diff(contract.schedule.times).min(initial=DAY) < DAY - INSTANT
    if loss > (_LARGE_LOSS_BY_HOUR if by_hour else _LARGE_DAILY_LOSS):
        meaning = f"that loses {100 * loss:g}% of the inventory every day; for {loss:g}%, give {loss / 100:g}"
        yield slip("inventory_loss", loss, meaning)


def _of_annual_curve(name: str, curve: object, contract: Contract) -> Iterator[str]:
    start, today, schedule = contract.start, contract.valuation_date, contract.schedule
    if not isinstance(curve, Curve) or not isinstance(start, dt.date) or schedule.expired:
        return
    count = int(schedule.maturity - years("start", start, today)) + 2
    begins = np.array([years("start", months_later(start, 12 * year), today) for year in range(count)])
    for jump in jump_times(curve):
        if schedule.start < jump < schedule.maturity + INSTANT and abs(begins - jump).min() > DAY / 2:
            yield (
                f"{name} changes on {contract.when(jump)}, inside a contract year, and a year takes the "
                "value on its last date: give one row for each contract year."
            )
            return


def misread_terms(
    labels: Sequence[Label], terms: Mapping[str, Any], contract: Contract, model: Model
) -> Iterator[str]:
    """Warnings. `terms` are those in use."""
    labels = [label for label in labels if label.name in terms and not label.replaced]
    if any(label.measure is None for label in labels) and not _vol_is_implied(terms, model):
        yield (
            "vol is labelled as implied, but it is read as the spot's volatility at each moment, and with "
            "reversion, jumps or a curve of vol the two differ: name the term implied_vol, or "
            "monthly_implied_vol if the options are on a month's forward."
        )
    measured = _measured(labels)
    for name in ("end_value", "end_penalty"):
        if type(price := terms.get(name)) is float and name not in measured:
            yield from _of_end_price(name, price, contract, model)
    for least, most in _RANGES:
        if most not in terms:
            continue
        if least in terms and least not in measured and (least != "min_daily" or "dcq" not in terms):
            yield from _of_least(least, highest_of(terms[least]), most, highest_of(terms[most]))
        if most not in measured and (total := terms.get("max_total")):
            dates = len(contract.schedule.times) + len(contract.schedule.past)
            yield from _of_most(most, highest_of(terms[most]), total, dates)


def _of_end_price(name: str, price: float, contract: Contract, model: Model) -> Iterator[str]:
    """Excel makes 0.9 of 90%."""
    if 0 < price <= 2 and (model.forwards(contract.schedule.times[-1:]) > 10 * price).any():
        yield slip(name, price, f"that is a price; for a share, write {100 * price:g}% of spot")


def _vol_is_implied(terms: Mapping[str, Any], model: Model) -> bool:
    """Whether every option's implied volatility is the model's own."""
    vol = terms["vol"]
    flat = not isinstance(vol, Curve) or vol.extremes[0] == vol.extremes[1]
    shaped = any(terms.get(name) for name in ("reversion", "long_vol", "season_vol"))
    return flat and not shaped and not model.has_jumps


def _of_least(name: str, least: float, other: str, most: float) -> Iterator[str]:
    """0.5 or 50 beside a most of 6000. Small whole numbers are as likely to be quantities."""
    as_fraction = (0 < least < 1 and most >= 25 * least and most > 10) or (least == 1 and most > 1000)
    if as_fraction or (20 <= least <= 100 and most > 100 * least):
        share = least if as_fraction else least / 100
        meaning = f"that is a quantity; for {100 * share:g}% of {other}, give {show(share * most)}"
        yield slip(name, least, meaning)


def _of_most(name: str, most: float, total: float, dates: int) -> Iterator[str]:
    """1.1 or 110 beside a total that it comes nowhere near. A total such as 1e9 or 99999 means no limit."""
    unlimited = show(total).strip("0.") == "1" or not show(total).strip("9") or total >= 1e10
    if (1 <= most <= 2 or 100 <= most <= 200) and total > 10 * most * dates > 0 and not unlimited:
        share = most * (100 if most <= 2 else 1)
        meaning = f"that is a quantity, and all dates together allow only {show(most * dates)} of max_total"
        yield slip(name, most, f"{meaning}; if it is {share:g}% of a daily quantity, give the amount")
