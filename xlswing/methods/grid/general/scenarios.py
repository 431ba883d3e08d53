"""A few paths of the market, by which a contract can choose its states."""

import numpy as np

from xlswing.contracts import Contract
from xlswing.contracts.description import Scenarios
from xlswing.core.arrays import Floats
from xlswing.methods.sampling import stream
from xlswing.models import Model

#: A path keeps its distance from the forward until it is next drawn.
_PATHS, _MOST_DRAWS = 96, 125
#: With more dates, states are further apart than a daily range, and the forwards alone are guide enough.
_MOST_DATES = 1500


def scenarios_of(contract: Contract, model: Model, certain: bool) -> Scenarios:
    """They are the same each time. If prices are `certain`, there is only the path of the forwards."""
    times = contract.schedule.times
    forwards = model.forwards(times)[:, None]
    prices = forwards.repeat(1 if certain or len(times) > _MOST_DATES else _PATHS, axis=1)
    if prices.shape[1] > 1:
        random = stream(0, "scenarios")
        state: Floats = np.zeros((model.factors, _PATHS - 1))
        stride, before = -(-len(times) // _MOST_DRAWS), 0.0
        for date, time in list(enumerate(times.tolist()))[::stride]:
            state = model.advance(state, before, time, random) if time > before else state
            prices[date : date + stride, 1:] += model.prices(state, time) - forwards[date]
            before = time
    indexes = np.zeros(prices.shape)
    for first, stop, weight, averages, _ in contract.fixings:
        expected = sum(each.share * len(each.times) * model.forwards(each.days).mean() for each in averages)
        # An index is fixed just before its dates, so it has moved about as far as their first price.
        indexes[first:stop] = weight * (expected + prices[first] - forwards[first])
    return Scenarios(contract.underlying(prices), indexes, model.discount(contract.schedule.payment_times))
