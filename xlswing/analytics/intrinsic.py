"""The value that can be locked in today: the best fixed plan against the forward curve."""

import dataclasses

from xlswing.contracts import Contract
from xlswing.core.arrays import Floats
from xlswing.core.curves import Curve
from xlswing.core.errors import refusal
from xlswing.methods import registry
from xlswing.methods.grid.general.valuation import certain_value
from xlswing.methods.position import for_position, times
from xlswing.methods.scope import dates_reason
from xlswing.methods.settings import DEFAULT_TOLERANCE, Settings
from xlswing.models import FactorModel, Model


@dataclasses.dataclass(frozen=True, kw_only=True)
class _Certain(FactorModel):
    """Prices that follow another model's forwards exactly."""

    name = "certain"
    source: Model

    @property
    def additive(self) -> bool:
        return True

    def level_from_spot(self, spot: float, times: Floats) -> Floats:
        return self.source.forwards(times)


@for_position(times)
def intrinsic_value(contract: Contract, model: Model, tolerance: float = DEFAULT_TOLERANCE) -> float | None:
    """None where there is no forward curve to plan on, or no last date."""
    if contract.is_spent:
        return 0.0
    if contract.schedule.perpetual or model.transition.local:
        return None
    if not contract.is_counted or contract.counts.layered:
        if reason := dates_reason(contract):
            raise refusal("exercise", "continuous", reason)
        with registry.quietly():
            return certain_value(contract.at_expected_index(model.forwards), model, tolerance)
    forward: float | Curve | None = model.forward
    certain = _Certain(rate=model.rate, vol=0.0, spot=0.0, forward=forward, source=model)
    return registry.solve(contract, certain, Settings(tolerance=tolerance)).value
