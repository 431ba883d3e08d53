"""Checks of a price by methods other than its own, each with a verdict and with what the two share."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from xlswing.analytics.bounds import bounds
from xlswing.analytics.intrinsic import intrinsic_valuation
from xlswing.contracts import Contract
from xlswing.core.errors import SwingError
from xlswing.methods import registry
from xlswing.methods.grid.general.scenarios import scenarios_of
from xlswing.methods.results import Bound, Valuation
from xlswing.methods.settings import Settings
from xlswing.models import Model

AGREES, DISAGREES, NOT_MADE = "Agrees", "DISAGREES", "Not made"
#: How many times their combined error two numbers may differ by.
ERRORS = 3
#: Bounds that are further apart than this share of the price do not confirm it.
_CLOSE = 0.1
#: A programme on more dates takes minutes.
_MOST_DATES = 20_000
_PROGRAMME_ERROR = 1e-7
_SIMULATED, _PROGRAMME, _OTHER = "Simulated bounds", "Intrinsic value by linear programme", "Another method"
_METHODS = {
    "auto": "the default grid",
    "fd": "finite differences",
    "fem": "finite elements",
    "tree": "a tree",
}
_SHARED_BY_BOUNDS = {
    "Simulated policy": "A policy fitted by regression, and followed on fresh paths. It shares the "
    "contract's list of states and moves, but no price grid.",
    "Martingale dual": "The value with foresight, less the gains of a hedge. It shares the contract's list "
    "of states and moves, but no price grid.",
    "Best European strip": "Exercise on dates that are fixed today. It shares no solver with the price.",
    "An option on every date": "The deal with no limit but the daily ones. It shares no solver.",
}
_SINGLES = "Each right on its own. The solver of the price may value these too."


class Check(NamedTuple):
    """`side` is lower or upper for a bound on the price, price for another price, or else blank."""

    name: str
    verdict: str
    note: str
    value: float | None = None
    error: float | None = None
    against: float | None = None
    side: str = ""


def checks(contract: Contract, model: Model, settings: Settings, price: Valuation) -> Iterator[Check]:
    """One at a time, since each may take many seconds."""
    if contract.is_spent:
        yield Check("All checks", NOT_MADE, "Nothing is left to exercise, so the price is exactly 0.")
        return
    for name, made in ((_SIMULATED, _bounds), (_PROGRAMME, _programme), (_OTHER, _other_method)):
        try:
            yield from made(contract, model, settings, price)
        except SwingError as reason:
            yield Check(name, NOT_MADE, f"It was refused: {reason}")


def _verdict(excess: float, size: float, *errors: float) -> str:
    return AGREES if excess <= ERRORS * math.hypot(*errors) + 1e-9 * abs(size) + 1e-12 else DISAGREES


def _bounds(contract: Contract, model: Model, settings: Settings, price: Valuation) -> Iterator[Check]:
    found = bounds(contract, model, settings)
    yield from (_of_bound(bound, price) for bound in found)
    if not any(bound.name.startswith("Martingale") for bound in found):
        reason = "These dates and states would take too long to simulate, or give the bound no error."
        endless = "A deal with no last date cannot be simulated."
        yield Check(_SIMULATED, NOT_MADE, endless if contract.schedule.perpetual else reason)


def _of_bound(bound: Bound, price: Valuation) -> Check:
    name = f"{bound.side.capitalize()} bound: {bound.name[0].lower()}{bound.name[1:]}"
    if bound.name == "Simulated policy" and price.method == "lsm":
        return Check(name, NOT_MADE, "The price is this same simulation, so it would confirm nothing.")
    note = next((text for start, text in _SHARED_BY_BOUNDS.items() if bound.name.startswith(start)), _SINGLES)
    if bound.name.startswith("Martingale") and price.method == "lsm":
        note = "The value with foresight, less the gains of a hedge. It shares the price's own regression."
    if "interpolated" in bound.name:
        note += " It is raised to the policy's value if it falls short of that, and its error is an estimate."
    excess = bound.value - price.value if bound.side == "lower" else price.value - bound.value
    verdict = _verdict(excess, price.value, bound.error, price.error)
    return Check(name, verdict, note, bound.value, bound.error, price.value, bound.side)


def _programme(contract: Contract, model: Model, settings: Settings, price: Valuation) -> Iterator[Check]:
    schedule = contract.schedule
    if schedule.continuous or not (own := intrinsic_valuation(contract, model, settings.tolerance)):
        yield Check(_PROGRAMME, NOT_MADE, "It needs a list of exercise dates, and a forward for each.")
        return
    if len(schedule.times) > _MOST_DATES:
        yield Check(_PROGRAMME, NOT_MADE, f"On over {_MOST_DATES:,} dates it would take too long.")
        return
    fixed = contract.held.at_expected_index(model.forwards)
    forwards = scenarios_of(fixed, model, certain=True)
    if fixed.is_amended and fixed.planned_value(forwards) is not None:
        yield Check(_PROGRAMME, NOT_MADE, "The intrinsic value is itself found by this programme.")
    elif (value := fixed.programmed_value(forwards)) is None:
        reason = (
            "These terms are not linear, as with banks, negative prices, or ratchets that are not concave."
        )
        yield Check(_PROGRAMME, NOT_MADE, reason)
    else:
        error = _PROGRAMME_ERROR * fixed.accuracy_scale(value) * abs(contract.position)
        value *= contract.position
        note = (
            "The best fixed plan on the forward curve, by the HiGHS solver. It tests the limits and the "
            "cash, and not the extrinsic value. It shares the limits as they were resolved."
        )
        verdict = _verdict(abs(value - own.value), value, error, own.error)
        yield Check(_PROGRAMME, verdict, note, value, error, own.value)


def _other_method(contract: Contract, model: Model, settings: Settings, price: Valuation) -> Iterator[Check]:
    applicable, reason = (
        registry.applicable_methods(contract, model),
        "None but simulation takes these terms.",
    )
    for method in _METHODS:
        if method not in applicable or method in (settings.method, price.method):
            continue
        try:
            found = registry.solve(contract, model, Settings(method=method, tolerance=settings.tolerance))
        except SwingError as refused:
            reason = f"It was refused: {refused}"
            continue
        if found.method == price.method or found.simulated:
            continue
        note = "A second solver, with a grid of its own."
        if {found.method, price.method} <= {"fd", "fem"}:
            note = "Another way to step the price, in the same induction over rights."
        verdict = _verdict(abs(found.value - price.value), price.value, found.error, price.error)
        name = f"Price by {_METHODS.get(found.method, found.method)}"
        yield Check(name, verdict, note, found.value, found.error, price.value, "price")
        return
    yield Check(_OTHER, NOT_MADE, reason)


def overall_verdict(found: list[Check], price: Valuation) -> str:
    """It starts with OK only if a check pins the price itself down, and none disagrees."""
    made = [check for check in found if check.verdict != NOT_MADE]
    if failed := [check.name for check in made if check.verdict == DISAGREES]:
        return f"Failed: do not rely on this price until the disagreement is explained. {'; '.join(failed)}."
    if not made:
        return "Not checked: no check was made. The Checks sheet says why."
    count = len(made)
    said = [f"The {count} checks that could be made agree." if count > 1 else "The one check made agrees."]
    reach = _CLOSE * abs(price.value) + ERRORS * price.error + 1e-12
    sides = {"lower": math.inf, "upper": math.inf}
    is_confirmed = False
    for check in made:
        if check.value is None or check.error is None or not check.side:
            continue
        distance = abs(check.value - price.value) + ERRORS * check.error
        if check.side == "price":
            is_confirmed = distance <= reach
            said.append(f"The {check.name[0].lower()}{check.name[1:]} is within {_share(distance, price)}.")
        else:
            sides[check.side] = min(sides[check.side], distance)
    below, above = (
        _share(distance, price) if distance < math.inf else "an unknown amount" for distance in sides.values()
    )
    said.append(f"The bounds put the value between {below} below the price and {above} above it.")
    if is_confirmed or max(sides.values()) <= reach:
        return f"OK: {' '.join(said)}"
    return f"Partly checked: {' '.join(said)} That is too loose to confirm the price."


def _share(distance: float, price: Valuation) -> str:
    if distance >= 10 * abs(price.value):
        return f"{distance:,.0f}" if distance >= 100 else f"{distance:.2g}"
    share = 100 * distance / abs(price.value)
    return f"{share:.0f}%" if share >= 10 else f"{max(share, 0.001):.2g}%"
