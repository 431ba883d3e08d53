"""The value that can be locked in today: the best fixed plan against the forward curve."""

import dataclasses
import warnings

from xlswing.contracts import Contract
from xlswing.core.arrays import Floats
from xlswing.core.curves import Curve
from xlswing.core.errors import refusal
from xlswing.methods import registry
from xlswing.methods.grid.general.valuation import certain_value
from xlswing.methods.position import for_position, scaled_valuation
from xlswing.methods.results import Valuation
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


def intrinsic_value(contract: Contract, model: Model, tolerance: float = DEFAULT_TOLERANCE) -> float | None:
    """For Python's callers, who get a bare number, so a missed tolerance raises a warning."""
    if (found := intrinsic_valuation(contract, model, tolerance)) is None:
        return None
    for warning in found.warnings:
        warnings.warn(warning, stacklevel=3)
    return found.value


def intrinsic_valuation(contract: Contract, model: Model, tolerance: float) -> Valuation | None:
    """None where there is no forward curve to plan on, or no last date. It warns only of its own error."""
    if (found := _on_forwards(contract, model, tolerance)) is None:
        return None
    own = (text.replace("the price", "it") for text in found.warnings if text not in contract.warnings)
    return dataclasses.replace(found, warnings=tuple(f"For the intrinsic value, {text}" for text in own))


@for_position(lambda found, position: found and scaled_valuation(found, position))
def _on_forwards(contract: Contract, model: Model, tolerance: float) -> Valuation | None:
    if contract.is_spent:
        return Valuation(0.0, 0.0, "auto")
    if contract.schedule.perpetual or model.transition.local:
        return None
    if not contract.is_counted or contract.counts.layered:
        if reason := dates_reason(contract):
            raise refusal("exercise", "continuous", reason)
        with registry.quietly():
            return certain_value(contract.at_expected_index(model.forwards), model, tolerance)
    forward: float | Curve | None = model.forward
    certain = _Certain(rate=model.rate, vol=0.0, spot=0.0, forward=forward, source=model)
    return registry.solve(contract, certain, Settings(tolerance=tolerance))
