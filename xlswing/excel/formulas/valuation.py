"""Formulas about the price: the number itself, its checks and its sensitivities."""

import contextlib
import dataclasses
import math
import time

from xlswing.analytics import comparison, exercise
from xlswing.analytics import greeks as sensitivities
from xlswing.analytics.clauses import clause_values
from xlswing.analytics.intrinsic import intrinsic_valuation
from xlswing.contracts import Contract, RightsContract
from xlswing.core.errors import SwingError, show
from xlswing.core.limits import MOST_SECONDS
from xlswing.excel.formulas.memory import shared
from xlswing.excel.formulas.tables import Table, clipped, text_rows
from xlswing.excel.formulas.vols import fit_rows
from xlswing.methods import auto, registry
from xlswing.methods.settings import Settings
from xlswing.models import Model
from xlswing.models.quoted import quote_terms
from xlswing.terms import Deal
from xlswing.terms.deal_units import denomination_of
from xlswing.terms.description import tables_read

#: About how many sweeps the Greeks take, and how many more for the terms of an index.
_GREEK_SWEEPS, _INDEX_SWEEPS = 10, 8
_YEARLY = ("acq", "annual_min", "annual_max")
#: Defaults whose names start so matter only beside one of these terms or kinds of exercise.
_DEFAULTS_NEED = {
    "index_": ("index",),
    "index_correlation": ("index_forward",),
    "index_months": ("index_forward",),
    "annual_": _YEARLY,
    "make_up_": _YEARLY,
    "carry_forward_": _YEARLY,
    "min_hourly": ("hourly",),
    "min_daily": ("daily",),
    "ratchet_style": ("ratchets",),
    "inventory_cost": ("inventory_cost",),
    "end_value": ("end_penalty",),
    "cycle_period": ("max_cycles",),
    "position": ("position",),
    "notice": ("nomination",),
    "nomination": ("notice",),
}


def price(deal: Deal) -> float:
    return shared(registry.solve, deal).value


def warnings_of(deal: Deal) -> tuple[str, ...]:
    return *deal.warnings, *shared(registry.solve, deal).warnings


def _warnings(deal: Deal, *further: str) -> str:
    return " ".join((*warnings_of(deal), *further))


def check(deal: Deal) -> str:
    warnings = _warnings(deal)
    return f"Warning: {warnings}" if warnings else "OK"


def report(deal: Deal) -> Table:
    began = time.monotonic()
    result = shared(registry.solve, deal)
    intrinsic = intrinsic_valuation(deal.contract, deal.model, deal.settings.tolerance)
    defaults = ", ".join(f"{name} = {show(value).strip(chr(34))}" for name, value in defaults_in_play(deal))
    return [
        ["price", result.value],
        ["error", result.error],
        ["method", result.method],
        ["intrinsic", "n/a" if intrinsic is None else intrinsic.value],
        ["extrinsic", "n/a" if intrinsic is None else result.value - intrinsic.value],
        ["one more right", _one_more_right(deal, result.value)],
        ["error is", "a standard error" if result.simulated else "an estimated bound"],
        *text_rows("discretisation", ", ".join(f"{name} = {show(value)}" for name, value in result.details)),
        *text_rows("defaults used", defaults),
        *text_rows("ignored", ", ".join(deal.ignored)),
        *text_rows("warnings", _warnings(deal, *(intrinsic.warnings if intrinsic else ()))),
        *_banks(deal, began),
        *fit_rows(deal),
        *([name, label] for name, label in denomination_of(deal)._asdict().items() if label),
        *_readings(deal),
        *_cost_of_notice(deal, result.value),
    ]


def _cost_of_notice(deal: Deal, value: float) -> Table:
    """What it would be worth to decide each date that is still open on the day."""
    contract = deal.contract
    if not contract.has_notice or contract.is_spent:
        return []
    try:
        gain = registry.solve(contract.without_notice(), deal.model, deal.settings).value - value
    except SwingError:
        return [["cost of notice", "n/a"]]
    # Knowing more never hurts the holder, so any loss is the error of the two prices.
    return [["cost of notice", (min if contract.position < 0 else max)(gain, 0.0)]]


def _readings(deal: Deal) -> Table:
    """A row for each table, without what there is none of."""
    rows: Table = []
    for name, description in tables_read(deal).items():
        parts = (f"{what}: {text}" for what, text in description.items() if text != "none")
        rows += text_rows(f"{name} read as", ". ".join(parts))
    return rows


def defaults_in_play(deal: Deal) -> list[tuple[str, object]]:
    """Without those of a feature that the deal does not have."""
    given = {*deal.terms, *(["hourly"] if deal.terms.get("exercise") == "hourly" else ["daily"])}
    idle = tuple(prefix for prefix, needed in _DEFAULTS_NEED.items() if given.isdisjoint(needed))
    return [(name, value) for name, value in deal.defaults.items() if not name.startswith(idle)]


def _banks(deal: Deal, began: float) -> Table:
    """The further solves are smaller than the price's, and none starts near the end of a cell's time."""
    contract = deal.contract
    if not contract.optional_clauses or contract.is_spent:
        return []
    result, late = shared(registry.solve, deal), []
    # Where the price has missed its tolerance, a difference from it gains nothing by more work.
    size = abs(contract.position) or 1.0
    reached = min(result.error / size / (contract.accuracy_scale(result.value / size) or 1.0), 0.01)
    settings = dataclasses.replace(deal.settings, tolerance=max(deal.settings.tolerance, reached))

    def in_time() -> bool:
        if time.monotonic() - began >= 0.75 * MOST_SECONDS:
            late.append(["banks", "Out of time for the rest: give a larger tolerance."])
        return not late

    def price_of(terms: Contract) -> float | None:
        return price(dataclasses.replace(deal, contract=terms, settings=settings)) if in_time() else None

    balances = shared(exercise.flows, deal).balances if in_time() else ()
    values = clause_values(contract, result.value, price_of)
    rows: Table = [[f"value of {name}", "n/a" if value is None else value] for name, value in values.items()]
    for moment, expected in balances:
        kept = (name for name in expected if name.removesuffix(" bank") in values)
        rows += [[f"{name} after {contract.when(moment)}", expected[name]] for name in kept]
    return rows + late[:1]


def _one_more_right(deal: Deal, value: float) -> float | str:
    contract = deal.contract
    if not isinstance(contract, RightsContract):
        return "n/a"
    if isinstance(contract.rights, str) or contract.rights_left >= contract.capacity:
        return 0.0
    with contextlib.suppress(SwingError):
        more = dataclasses.replace(deal, contract=dataclasses.replace(contract, rights=contract.rights + 1))
        return price(more) - value
    return "n/a"


def _paced_greeks(contract: Contract, model: Model, settings: Settings) -> dict[str, float]:
    grid = None if contract.is_spent else auto.grid_solution(contract.held, model, settings)
    with registry.quietly():
        if grid and not grid.affords_bumps(_GREEK_SWEEPS + (_INDEX_SWEEPS if contract.fixings else 0)):
            raise SwingError(
                "these Greeks would take minutes: give a larger tolerance, or use xlswing run --greeks."
            )
    return sensitivities.greeks(contract, model, settings, paced=True)


def greeks(deal: Deal) -> Table:
    underlying = "spot" if deal.model.forward is None else "forward"
    units = {
        "delta": f"per 1.00 of {underlying}",
        "gamma": f"per 1.00 of {underlying}, squared",
        "vega": f"per 1.00 of {(*quote_terms(deal.model), 'vol')[0]}",
        "theta": "per year",
        "rho": "per 1.00 of rate",
    }
    found = shared(_paced_greeks, deal)
    return [[name, value, units.get(name, f"per 1.00 of {name}")] for name, value in found.items()]


def bounds(deal: Deal) -> Table:
    from xlswing.analytics import bounds as bounding

    found = [
        bound for bound in shared(bounding.bounds, deal.with_every_setting()) if math.isfinite(bound.value)
    ]
    return [["bound", "value", "error", "side"], *([b.name, b.value, b.error, b.side] for b in found)]


def compare(deal: Deal) -> Table:
    rows: Table = [["method", "price", "error", "seconds", "note"]]
    settings = deal.with_every_setting().settings
    for method, result, seconds in comparison.compare(deal.contract, deal.model, settings):
        if isinstance(result, SwingError):
            rows.append([method, "refused", "refused", seconds, clipped(str(result))])
        else:
            rows.append([method, result.value, result.error, seconds, clipped(" ".join(result.warnings))])
    return rows
