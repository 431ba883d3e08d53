"""The flows of a linear programme's plan, which at certain prices is exact where a grid's states are not."""

import numpy as np

from xlswing.contracts.description import PROGRAMMED, Request
from xlswing.contracts.elapsed import followed
from xlswing.methods.grid.general.accuracy import Grids
from xlswing.methods.results import Flows
from xlswing.models.quoted import quote_shares


def programmed_flows(grids: Grids) -> Flows | None:
    """`grids` are certain. None unless there is such a plan, and its cash adds up to its value."""
    contract, scenarios = grids.contract, grids.scenarios()
    if contract.fixings or not contract.is_linear:
        return None
    value = contract.planned_value(scenarios) if contract.rules else contract.programmed_value(scenarios)
    description = contract.describe(Request(-10, 4e7))
    if value is None or description is None or PROGRAMMED not in scenarios.plans:
        return None
    bought, prices = contract.direction * scenarios.plans[PROGRAMMED], scenarios.prices[:, 0]
    # The cash of a given plan is linear in each date's price.
    cash, raised = (scenarios.discounts * followed(description, bought, prices + rise)[2] for rise in (0, 1))
    if abs(cash.sum() - value) > grids.allowed(value):
        return None
    times = contract.schedule.times
    deltas = (raised - cash) * quote_shares(grids.model, times)
    return Flows(times, np.maximum(bought, 0), np.maximum(-bought, 0), cash, deltas)
