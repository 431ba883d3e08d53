"""Notice: a calendar of deadlines, a model as it is seen from them, and quantities that are already fixed."""

import datetime as dt

import numpy as np

from tests.brute_force.contracts.settlements import at_spot
from tests.brute_force.dates import SAME, day_of, exercise_times, years
from tests.brute_force.induction import expected
from tests.brute_force.models.month_ahead import Net

_PERIODS = {
    "daily": lambda day: day,
    "weekly": lambda day: day.isocalendar()[:2],
    "monthly": lambda day: (day.year, day.month),
}


def deadline(terms, time):
    """When the quantity for a time is fixed, which is negative if that is past. It needs a calendar."""
    notice, period_of = terms["notice"], _PERIODS[terms.get("nomination", "daily")]
    days = (day_of(terms, each) for each in exercise_times(terms))
    day = min(each for each in days if period_of(each) == period_of(day_of(terms, time)))
    left, in_weekdays = int(notice.rstrip("wd")), notice.endswith("wd")
    while left or (in_weekdays and day.weekday() > 4):
        day -= dt.timedelta(1)
        if left and not (in_weekdays and day.weekday() > 4):
            left -= 1
    return years(terms, day.isoformat())


class Ahead:
    """Wraps a model. It is asked about times of delivery, and answers as of their deadlines."""

    def __init__(self, kind, terms, times, fineness):
        self._deadlines = {time: max(deadline(terms, time), 0.0) for time in times} | {0.0: 0.0}
        stops = np.sort([*times, *self._deadlines.values()])
        self._inner = inner = kind(terms, stops[np.diff(stops, prepend=-1) > SAME].tolist(), fineness)
        self.shape, self.today, self.discount = inner.shape, inner.today, inner.discount
        self.forward = getattr(inner, "margin", inner.forward)

    def prices(self, time):
        delivered = self._inner.prices(time)
        both = np.array([np.broadcast_to(each, self.shape) for each in (delivered, at_spot(1j, delivered))])
        net, spot = expected(self._inner, both, self._deadlines[time], time)
        net = net.view(Net)
        net.spot = spot
        return net

    def expect(self, values, start, end):
        return expected(self._inner, values, self._deadlines[start], self._deadlines[end])


def quantity_of(contract, action):
    """As `nominated` has it. The action of a right is a count."""
    amount = action[0] if isinstance(action, tuple) else action
    return amount * abs(contract.sides[0]) if "rights" in contract.terms else amount


class Nominated:
    """Wraps a contract, and leaves it no choice on the dates in `nominated`. Rights must have one side."""

    def __init__(self, inner):
        self._inner = inner
        self._fixed = dict(inner.terms["nominated"])

    def __getattr__(self, name):
        return getattr(self._inner, name)

    def _on(self, date):
        return self._fixed.get(day_of(self.terms, self.times[date]).isoformat())

    def moves(self, date, state):
        fixed = self._on(date)
        for move in self._inner.moves(date, state):
            if fixed is None or abs(quantity_of(self._inner, move.action) - fixed) < 1e-9:
                yield move
