"""A contract for any quantity in a daily range, with limits on the total and on periods."""

import dataclasses
import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from xlswing.contracts.clauses.days import Days
from xlswing.contracts.clauses.nominated import Nominated
from xlswing.contracts.clauses.periods import Periods
from xlswing.contracts.clauses.ramp import Ramp
from xlswing.contracts.clauses.years import Years
from xlswing.contracts.counted import Counts, DailyRange, is_described_anew
from xlswing.contracts.description import Description, Request, Scenarios
from xlswing.contracts.knots import common_step
from xlswing.contracts.volume_plans import Deliveries, VolumePlanner
from xlswing.contracts.volume_steps import VolumeSteps
from xlswing.core.arrays import Floats


class Period(NamedTuple):
    """The dates `schedule.times[first:stop]`, and the least and most that can still be taken on them."""

    first: int
    stop: int
    least: float
    most: float


@dataclasses.dataclass(frozen=True, kw_only=True)
class VolumeContract(Nominated, Ramp, Days, Years, Periods):
    """The right to take any quantity in a range on each date, within limits on periods and on the total.

    Examples
    --------
    >>> import xlswing
    >>> contract = xlswing.VolumeContract(
    ...     payoff="call", strike=100, maturity=1, exercise=12, max_daily=2, min_total=10, max_total=18
    ... )
    >>> model = xlswing.BlackScholes(spot=100, vol=0.3, rate=0.05)
    >>> round(xlswing.price(contract, model).value, 2)
    132.37
    """

    noun = "a volume contract"
    state_name = "taken"
    needs_one_of = ("max_daily", "max_hourly")

    @property
    def _planner(self) -> VolumePlanner:
        (least, most), sign = self.quantity_range, self.direction
        exposure, cash = np.full(len(least), sign), -sign * self.unit_costs
        deliveries = Deliveries(least, most - least, exposure, cash, sign, self.slack)
        return VolumePlanner(self.total, deliveries, self.banks)

    def describe(self, request: Request) -> Description | None:
        if request.step is not None:
            # At fineness 0 the step is the widest daily range.
            widest = float(np.diff(self.quantity_range, axis=0).max()) or request.step
            request = request._replace(fineness=math.log2(widest / request.step))  # type: ignore[arg-type]
        return VolumeSteps(self._planner).describe(request)

    @property
    def volume_step(self) -> float | None:
        (least, most), (low, high) = self.total.left, self.total.reach
        if least <= low and most >= high and not self.total.inner and not is_described_anew(type(self)):
            return 0.0
        return common_step(np.unique(np.diff(self.quantity_range, axis=0)))

    def planned_value(self, scenarios: Scenarios) -> float | None:
        if not self.is_amended:
            return self._planner.plans(scenarios).value
        return self.programmed_value(scenarios, if_large=True)

    def programmed_value(self, scenarios: Scenarios, if_large: bool = False) -> float | None:
        margins = scenarios.prices[:, 0] - scenarios.indexes[:, 0] - self.unit_costs
        gains = np.outer([self.direction, 0.0], scenarios.discounts * margins)
        is_linear = not self.banks and not self.total.rewards_a_miss(scenarios.prices[:, 0])
        if not is_linear or not (programme := self._programme(gains, if_large)):
            return None
        for limit in self.total.walk():
            penalties = limit.stated.penalties(scenarios.prices[limit.stop - 1, 0])
            ends = np.where([penalty is None for penalty in penalties], limit.firm, limit.left)
            programme.keep(programme.sums([limit.first], [limit.stop]) @ programme.up, *ends)
            for sign, penalty in zip((1.0, -1.0), penalties, strict=True):
                if penalty is not None:
                    programme.soften(sign, penalty * scenarios.discounts[limit.stop - 1])
        return programme.best(scenarios)

    @functools.cached_property
    def is_counted(self) -> bool:
        """It is if every date has the same limits, and any other limit is firm and covers them all."""
        if self.has_notice:
            return False
        if self.is_amended or self.is_indexed or self.banks or np.diff(self.quantity_range).any():
            return False
        if self.total.follows_spot:
            return False
        whole = self.total.first, self.total.stop, (), None, None
        inner = self.total.inner
        return all(
            (each.first, each.stop, each.inner, each.stated.shortfall, each.stated.excess) == whole
            for each in inner
        )

    @functools.cached_property
    def counts(self) -> Counts:
        above = self.total.taken - self.total.past_floor
        return Counts(
            layered=DailyRange(*self.daily_range, self.firm_total, self.total_left, self.penalty, above)
        )

    # What is left of the limits, for programs and subclasses to read.

    @property
    def each_date(self) -> Floats:
        """[least or most, date]: the limits on each date left."""
        return self.quantity_range

    @property
    def daily_range(self) -> tuple[float, float]:
        """The least and most on the next date."""
        return float(self.each_date[0, 0]), float(self.each_date[1, 0])

    @property
    def total_left(self) -> tuple[float, float]:
        """The total limits less what is taken, firm or not."""
        return self.total.left

    @property
    def reachable(self) -> tuple[float, float]:
        """The least and most that the daily and period limits allow from today on."""
        return self.total.reach

    @property
    def firm_total(self) -> tuple[float, float]:
        """The least and most that can be taken from today on under every firm limit."""
        return self.total.firm

    def penalty(self, volume: Floats, price: float = 0.0) -> Floats:
        """What is paid on the last date, at this spot price, after taking `volume` from today on."""
        return self.total.penalty(volume, price)

    @property
    def periods(self) -> tuple[Period, ...]:
        """Consecutive periods that cover every date left, those with no limit of their own included."""
        firm = {(limit.first, limit.stop): limit.firm for limit in self.total.inner}
        edges = sorted({0, len(self.schedule.times), *itertools.chain(*firm)})
        return tuple(
            Period(*dates, *firm.get(dates) or self.each_date[:, slice(*dates)].sum(axis=1).tolist())
            for dates in itertools.pairwise(edges)
        )
