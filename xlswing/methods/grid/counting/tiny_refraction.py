"""Continuous exercise with a refraction too short to step through: between none and a longer one."""

import dataclasses

from xlswing.contracts import Contract, Swing
from xlswing.contracts.time_grid import MISSED_STEPS, shortest_stretch
from xlswing.core.errors import refusal
from xlswing.methods.grid.counting.solution import counted_solution
from xlswing.methods.grid.counting.stand_in_dates import price_steps
from xlswing.methods.results import Valuation, Wanted
from xlswing.models import FactorModel, Model


def _most_periods(model: Model) -> int:
    """Refraction periods in the life of a continuous contract, beyond which they do not each get a step."""
    return 1_500 if model.has_jumps or not model.transition.price_tells_state else 10_000


def has_tiny_refraction(contract: Contract, model: Model) -> bool:
    schedule = contract.schedule
    return (
        schedule.continuous
        and 0 < contract.least_wait * _most_periods(model) < schedule.maturity - schedule.start
    )


def between_refractions(contract: Swing, model: FactorModel, tolerance: float, wanted: Wanted) -> Valuation:
    """The price falls with refraction, nearly in proportion while the rights fit with room to spare."""
    span = contract.schedule.maturity - contract.schedule.start
    longer = max(2 * contract.least_wait, span / max(_most_periods(model) / 10, 20 * contract.counts.rights))
    if contract.counts.rights * longer > span / 4 or longer * _most_periods(model) < span:
        least = span / _most_periods(model)
        remedy = f"with so many rights give at least {least:.3g}, or 0, or list exercise dates"
        raise refusal("refraction", contract.least_wait, remedy)

    def valued(refraction: float, asked: Wanted) -> Valuation:
        return counted_solution(contract.with_wait(refraction), model, tolerance / 2).valuation(asked)

    upper, lower = valued(0.0, wanted), valued(longer, dataclasses.replace(wanted, boundary=False))
    share = contract.least_wait / longer
    blended = {
        name: getattr(upper, name) + share * (getattr(lower, name) - getattr(upper, name))
        for name in ("value", "by_rights", "curve")
        if getattr(upper, name) is not None
    }
    error = upper.error + share * (lower.error + 0.2 * abs(upper.value - lower.value))
    fitting = shortest_stretch(contract.schedule, price_steps(contract, model)) / contract.counts.rights
    if longer > fitting:
        # Past this refraction the price falls in jumps, as rights stop fitting between two steps of a curve.
        error += min(contract.least_wait / fitting, 1) * abs(upper.value - lower.value)
    warnings = []
    if error > tolerance * contract.accuracy_scale(upper.value):
        warnings.append(f"tolerance {tolerance:g} was not met, as refraction is too short to step through.")
    if MISSED_STEPS in upper.warnings + lower.warnings:
        warnings.append(MISSED_STEPS)
    return dataclasses.replace(upper, error=error, warnings=tuple(warnings), **blended)
