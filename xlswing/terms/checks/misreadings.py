"""Values that seem to be of another kind than their term: an implied vol, or a limit in per cent."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from xlswing.contracts import Contract
from xlswing.core.curves import Curve, highest_of
from xlswing.core.errors import refusal, show
from xlswing.models import Model
from xlswing.terms.schema.labels import Label
from xlswing.terms.vocabulary import TERMS

#: The least and the most of each quantity that is limited date by date.
_RANGES = [
    (name.replace("max_", "min_", 1), name)
    for name, entry in TERMS.items()
    if name.startswith("max_") and name != "max_total" and entry.term.unit == "quantity"
]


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
    # A limit with a unit of quantity on it is no percentage.
    measured = {label.name for label in labels if label.measure}
    for least, most in _RANGES:
        if (
            most in terms
            and least in terms
            and least not in measured
            and (least != "min_daily" or "dcq" not in terms)
        ):
            yield from _of_least(least, highest_of(terms[least]), most, highest_of(terms[most]))
        if most in terms and most not in measured and (total := terms.get("max_total")):
            dates = len(contract.schedule.times) + len(contract.schedule.past)
            yield from _of_most(most, highest_of(terms[most]), total, dates)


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
        yield str(refusal(name, least, meaning))


def _of_most(name: str, most: float, total: float, dates: int) -> Iterator[str]:
    """1.1 or 110 beside a total that it comes nowhere near. A total such as 1e9 or 99999 means no limit."""
    unlimited = show(total).strip("0.") == "1" or not show(total).strip("9") or total >= 1e10
    if (1 <= most <= 2 or 100 <= most <= 200) and total > 10 * most * dates > 0 and not unlimited:
        share = most * (100 if most <= 2 else 1)
        meaning = f"that is a quantity, and all dates together allow only {show(most * dates)} of max_total"
        yield str(refusal(name, most, f"{meaning}; if it is {share:g}% of a daily quantity, give the amount"))
