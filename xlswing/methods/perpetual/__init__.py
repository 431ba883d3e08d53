"""The perpetual put on a price with no downward jumps, for a number of rights or for unlimited rights."""

import math
from collections.abc import Sequence

import numpy as np

from xlswing.contracts import RightsContract
from xlswing.core.arrays import Floats
from xlswing.core.curves import Curve, ZeroCurve
from xlswing.methods.cascade.driver import warn_if_inexact
from xlswing.methods.perpetual.put import PerpetualPut, PutValues
from xlswing.methods.refinement import Estimate, refine
from xlswing.methods.results import Boundary, Valuation, Wanted
from xlswing.methods.scope import plain_rights_reason
from xlswing.methods.settings import Settings
from xlswing.models import LevyModel, Model


def unsupported_reason(contract: RightsContract, model: Model) -> str | None:
    if not contract.schedule.perpetual:
        return "it needs maturity perpetual"
    if reason := plain_rights_reason(contract):
        return reason
    if contract.payoff != "put":
        return "a perpetual contract must be a put"
    if contract.forced_left:
        return "min_rights has no meaning without a last date"
    if not isinstance(model, LevyModel) or model.jumps_down:
        return (
            "a perpetual put needs a price with no downward jumps and no reversion: black-scholes, "
            "poisson with jump_size above 0, or kou with up_probability 1"
        )
    terms = {"strike": contract.strike, "forward": model.forward, "vol": model.vol, "rate": model.rate}
    for name, value in terms.items():
        if isinstance(value, Curve | ZeroCurve):
            return f"a perpetual put needs one number for {name}, not a curve"
        if value is not None and value <= 0:
            return f"a perpetual put needs {name} above 0"
    return None


def solve(contract: RightsContract, model: LevyModel, settings: Settings, wanted: Wanted) -> Valuation:
    def last_change(solves: Sequence[PutValues]) -> Estimate | None:
        """The stopping rule: it is within half the tolerance."""
        if len(solves) < 2:
            return None
        before, price = (each.values[0, -1] for each in solves[-2:])
        error = abs(price - before) + PerpetualPut.truncation * abs(price)
        return Estimate(price, error, settings.tolerance * contract.accuracy_scale(price) / 2)

    put = PerpetualPut(contract, model, wanted.spots)
    counted = (wanted.by_rights or wanted.boundary) and contract.rights_left < math.inf
    estimate, solves = refine(put.solves(counted), last_change)
    size, values, thresholds = solves[-1]
    by_rights = counted and wanted.by_rights
    result = Valuation(
        float(values[0, -1]),
        float(estimate.error),
        "perpetual",
        by_rights=values[0] if by_rights else None,
        spots=np.array(wanted.spots) if wanted.spots else None,
        curve=(values[1:] if by_rights else values[1:, -1:]) if wanted.spots else None,
        boundary=_boundary(contract, thresholds) if wanted.boundary else None,
        details=(("nodes", size), ("gamma", put.gamma)),
    )
    return warn_if_inexact(result, contract, settings.tolerance)


def _boundary(contract: RightsContract, thresholds: Floats) -> Boundary:
    states = np.arange(1.0, len(thresholds) + 1) if contract.rights_left < math.inf else np.array([math.inf])
    high = thresholds[None, None]
    return Boundary(np.array([contract.schedule.start]), states, np.full(high.shape, -np.inf), high)
