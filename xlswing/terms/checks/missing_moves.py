"""A model or a curve that lacks the very moves from which the contract earns."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from xlswing.contracts import Contract
from xlswing.contracts.plausibility import slip
from xlswing.core.clock import DAY, INSTANT, day_numbers

#: Per year. Slower than this, a move takes over ten years to halve.
_LEAST_REVERSION = 0.05
#: A day is flat if its prices range over less than this share of the highest.
_FLAT = 0.005
_FEWEST_HOURS = 6


def missing_moves(terms: Mapping[str, Any], contract: Contract, model: Any) -> Iterator[str]:
    """Warnings. `terms` are those in use."""
    if len(contract.schedule.times) < 2:
        return
    if contract.buys_low:
        yield from _of_reversion(model)
    # Gas has one price for its day, and a fixed quantity earns the day's mean whatever its shape.
    is_fixed = "max_hourly" in terms and terms.get("min_hourly") == terms["max_hourly"]
    if contract.exercise == "hourly" and not contract.day_start and not is_fixed:
        yield from _of_flat_days(contract, model)


def _of_reversion(model: Any) -> Iterator[str]:
    first, *others = model.transition.factors
    speeds = [factor.decay for factor in others if factor.moves]
    if first.moves or model.has_jumps:
        speeds.append(first.decay)
    if speeds and max(speeds) < _LEAST_REVERSION:
        loss = "so the store gains next to nothing from trading them"
        if model.takes("reversion") and first.moves:
            yield slip("reversion", model.reversion, f"prices' moves never fade, {loss}; give their speed")
        else:
            remedy = "use model mean-reverting or multi-factor, with vol and reversion"
            yield slip("model", model.name, f"its moves do not revert, {loss}; {remedy}")


def _of_flat_days(contract: Contract, model: Any) -> Iterator[str]:
    times, today = contract.schedule.times, contract.valuation_date
    days = (times + INSTANT) // DAY if today is None else day_numbers(times, today)
    _, firsts, hours = np.unique(days, return_index=True, return_counts=True)
    with np.errstate(all="ignore"):
        forwards = model.forwards(times)
        low, high = np.minimum.reduceat(forwards, firsts), np.maximum.reduceat(forwards, firsts)
        flat = (high - low <= _FLAT * abs(high))[hours >= _FEWEST_HOURS]
    if 2 * flat.sum() > len(flat):
        yield (
            f"forward is flat within the day on {flat.sum()} of {len(flat)} days, so the value leaves out "
            "the spread between cheap and dear hours: give hourly prices, or hourly_shape."
        )
