"""Whether a deal's own terms suit those that it takes from its market."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from xlswing.contracts.schedule import Schedule
from xlswing.core.errors import SwingError
from xlswing.terms.checks.agreement import agreed_denomination
from xlswing.terms.market import PRICE_TERMS, Market, model_terms
from xlswing.terms.scalars.cells import plain
from xlswing.terms.schema.denomination import money_of, quantity_ratio
from xlswing.terms.schema.labels import Label
from xlswing.terms.schema.units import bare
from xlswing.terms.values import read_value
from xlswing.terms.vocabulary import LABEL_TERMS, TERMS

#: Without these a vol means something else.
_BESIDE_VOL = ("reversion", "long_vol", "jump_rate", "spike_rate", "cgmy_c")


def check_denomination(
    market: Market, labels: Sequence[Label], terms: Mapping[str, Any], schedule: Schedule
) -> None:
    """Nothing is converted, so a deal on a market's prices must be in its units. `terms` are those in use."""
    in_money = (*PRICE_TERMS, "vol") if terms.get("dynamics") == "normal" else PRICE_TERMS
    if not any(name in terms and name in market.inherited for name in in_money):
        return
    labels = [label for label in labels if not label.replaced]
    stated = {
        name: read_value(name, plain(bare(market.terms[name])), None)
        for name in LABEL_TERMS
        if name in market.terms
    }
    context = {name: value for name, value in terms.items() if name not in LABEL_TERMS}
    theirs = agreed_denomination(
        [label for label in labels if label.name in market.inherited], context | stated, schedule
    )
    own = agreed_denomination(
        [label for label in labels if label.name not in market.inherited],
        {name: value for name, value in terms.items() if name in context or name not in market.inherited},
        schedule,
    )
    for name, one, other, agree in zip(LABEL_TERMS, own, theirs, (_same_money, _same_unit), strict=True):
        if one and other and not agree(one, other):
            raise SwingError(
                f"the deal's {name} is {one}, but that of {market.called} is {other}, and xlswing converts "
                f"no prices: give the deal in {other}, or choose another market."
            )


def _same_money(one: str, other: str) -> bool:
    first, second = money_of(one), money_of(other)
    if first and second:
        return first.minor == second.minor and not first.codes.isdisjoint(second.codes)
    return one.casefold() == other.casefold()


def _same_unit(one: str, other: str) -> bool:
    return math.isclose(quantity_ratio(one, other), 1)


def doubts_on_overrides(market: Market, terms: Mapping[str, Any], ignored: Sequence[str]) -> Iterator[str]:
    """Warnings. `terms` are all that were given."""
    takes = model_terms(terms)
    for name in ignored:
        cause = "forward" if name in takes else "model"
        if TERMS[name].group == "model" and name not in market.inherited and cause in market.inherited:
            what = "a forward curve" if name in takes else f"model {terms['model']}"
            yield f"{name} is not used, since {market.called} has {what}: leave it out, or give {cause} too."
    lost = [name for name in _BESIDE_VOL if name in ignored and name in model_terms(market.terms)]
    if lost and "vol" in market.inherited and "vol" not in ignored:
        yield (
            f"vol is that of {market.called}, where it goes with {lost[0]}, but model {terms['model']} has "
            "no such term: give the deal its own vol or implied_vol, or leave model out."
        )
