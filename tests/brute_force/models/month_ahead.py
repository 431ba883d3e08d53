"""One factor, and a first axis for where it stood when the month's index was fixed.

`prices` are net of the index. Every month of delivery must begin after today.
"""

import datetime as dt
import math

import numpy as np

from tests.brute_force.dates import SAME, day_of, days_of_month, years
from tests.brute_force.models.one_factor import OneFactor, interpolation, jump_exponent

#: Nodes of the factor to each level at which it may have stood.
_STRIDE = 5


class Net(np.ndarray):
    """Prices less the index, which keep the `spot` prices themselves."""


class MonthAhead(OneFactor):
    def __init__(self, terms, times, fineness):
        super().__init__(terms, times, fineness / 8)
        self.weight, count = terms.get("index_weight", 1), len(self.nodes)
        self.levels = self.nodes[0] + (self.nodes[1] - self.nodes[0]) * np.arange(0, count + _STRIDE, _STRIDE)
        self._own_level = interpolation(np.arange(count) / _STRIDE, len(self.levels)).toarray().T
        self.shape, self.today = (len(self.levels), count), (0, self.today)

    def _month(self, time):
        """When its index is fixed, and its days."""
        days = days_of_month(day_of(self.terms, time))
        fixing, *times = (years(self.terms, day.isoformat()) for day in (days[0] - dt.timedelta(1), *days))
        return fixing, times

    def margin(self, time):
        return self.forward(time) - self.weight * np.mean([self.forward(day) for day in self._month(time)[1]])

    def _forward_then(self, fixing, day):
        left = math.exp(-self.reversion * (day - fixing))
        if self.normal:
            return self.forward(day) + left * self.levels
        mean = left**2 * self.variance(0, fixing) / 2 + fixing * jump_exponent(self.terms, 1.0)
        return self.forward(day) * np.exp(left * self.levels - mean)

    def prices(self, time):
        fixing, days = self._month(time)
        index = np.mean([self._forward_then(fixing, day) for day in days], axis=0)
        net = (super().prices(time) - self.weight * index[:, None]).view(Net)
        net.spot = super().prices(time)
        return net

    def expect(self, values, start, end):
        fixing = self._month(end)[0]
        if fixing < start - SAME:
            return super().expect(values, start, end)
        fixed = (super().expect(values, fixing, end) * self._own_level).sum(axis=1, keepdims=True)
        fixed = super().expect(fixed, start, fixing) if fixing > start + SAME else fixed
        return np.broadcast_to(fixed, values.shape)
