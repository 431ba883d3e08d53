"""Hours at or below zero in a forward curve, when the contract pays only their average."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from xlswing.contracts import Contract
from xlswing.core.clock import INSTANT
from xlswing.core.curves import Curve


def with_negative_hours_averaged(terms: Mapping[str, Any], contract: Contract) -> Mapping[str, Any]:
    """A model of log prices refuses such a price, though only its day's or hour's mean is ever paid."""
    curve = terms.get("forward")
    if not isinstance(curve, Curve) or curve.extremes[0] > 0 or terms.get("dynamics") == "normal":
        return terms
    if not (span := contract.delivery_span) or not len(contract.schedule.times):
        return terms
    first = contract.schedule.times[0]
    hours = np.array(curve.edges[:-1])[np.array(curve.values) <= 0]
    days = first + span * np.unique(np.floor((hours + INSTANT - first) / span))
    return {**terms, "forward": curve.averaged(days, span, "forward")}
