"""A contract for any quantity in a daily range, with limits on the total and on periods."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from xlswing.contracts.clauses.banks import Banks
from xlswing.contracts.clauses.years import AnnualTerms, ContractYears
from xlswing.contracts.counted import Counts, DailyRange, Period
from xlswing.contracts.description import Description, Request, Scenarios
from xlswing.contracts.plausibility import of_month_end, of_shares
from xlswing.contracts.swing import Swing
from xlswing.contracts.volume_limits import Limit, LimitNames, LimitResolver, StatedLimit
from xlswing.contracts.volume_plans import Deliveries, VolumePlanner
from xlswing.contracts.volume_steps import VolumeSteps
from xlswing.core import limits
from xlswing.core.arrays import Floats
from xlswing.core.curves import Curve, values_at
from xlswing.core.errors import refusal, show
from xlswing.core.term import Term

_QUANTITY = Term("number", "quantity", "", least=0)
_MOMENT = Term("moment", "", "")
_ROW = (
    "give rows of first date, last date, least volume, most volume and then, if needed, volume taken, "
    "shortfall penalty and excess penalty"
)
_TOTAL = LimitNames("the total", "min_total", "max_total", "taken", "shortfall_penalty", "excess_penalty")


def _quantity(help_text: str) -> Term:
    return dataclasses.replace(_QUANTITY, help=help_text)


def _daily(help_text: str) -> Term:
    return dataclasses.replace(_QUANTITY, kind="curve", help=help_text)


def _penalty(help_text: str) -> Term:
    return Term(
        "number", "price per unit", help_text + ", paid on the last date. Blank: a firm limit", least=0
    )


@dataclasses.dataclass(frozen=True, kw_only=True)
class VolumeContract(AnnualTerms, Swing):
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
    needs_one_of = ("max_daily", "max_hourly")
    state_name = "taken"

    min_daily: float | Curve = _daily("Least quantity on each date").field(0.0)
    max_daily: float | Curve | None = _daily(
        "Most quantity on each date. Makes this a volume contract"
    ).field(None)
    min_hourly: float | Curve = _daily("Least quantity in each hour, with hourly exercise").field(0.0)
    max_hourly: float | Curve | None = _daily("Most quantity in each hour, in place of max_daily").field(None)
    min_total: float = _quantity("Least quantity over the whole contract").field(0.0)
    max_total: float | None = _quantity("Most quantity over the whole contract").field(None)
    shortfall_penalty: float | None = _penalty("Price of each unit below min_total").field(None)
    excess_penalty: float | None = _penalty("Price of each unit above max_total").field(None)
    period_limits: Sequence[Sequence[Any]] = Term(
        "periods",
        "table",
        "Rows of first date, last date, least and most volume, and perhaps penalties. Rows may nest",
    ).field(())
    taken: float | None = _quantity("Quantity taken before today").field(None)

    #: What is left of the total limits, with the limits of the periods inside it.
    total: Limit = dataclasses.field(init=False, repr=False, compare=False)
    #: [least or most, date]: the limits on each date left.
    each_date: Floats = dataclasses.field(init=False, repr=False, compare=False)
    #: Volumes closer than this are equal.
    slack: float = dataclasses.field(init=False, repr=False, compare=False)
    _banks: Banks | None = dataclasses.field(init=False, repr=False, compare=False)
    _doubts: tuple[str, ...] = dataclasses.field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.payoff == "both":
            raise refusal("payoff", "both", "a volume contract is a call or a put; choose one, or use rights")
        if self.schedule.continuous or self.exercise == "continuous":
            raise refusal("exercise", "continuous", "a volume contract needs dates; give daily, say")
        self._check_quantity_names()
        if self.max_total is not None and self.min_total > self.max_total:
            raise refusal("min_total", self.min_total, f"it cannot exceed max_total, {show(self.max_total)}")
        if self.excess_penalty is not None and self.max_total is None:
            raise refusal("excess_penalty", self.excess_penalty, "it needs max_total; give that or drop it")
        try:
            object.__setattr__(self, "period_limits", tuple(tuple(row) for row in self.period_limits))
        except TypeError:
            raise refusal("period_limits", self.period_limits, _ROW) from None
        self._resolve_limits()

    @property
    def quantity_names(self) -> tuple[str, str]:
        """The terms that give the least and the most of one exercise."""
        return ("min_hourly", "max_hourly") if self.exercise == "hourly" else ("min_daily", "max_daily")

    def _check_quantity_names(self) -> None:
        hourly = self.exercise == "hourly"
        for bound in ("max", "min"):
            stray = f"{bound}_daily" if hourly else f"{bound}_hourly"
            if getattr(self, stray) not in (None, 0.0) or (bound == "max" and getattr(self, stray) == 0):
                remedy = (
                    f"exercise is hourly; give {bound}_hourly, and limit each day by a row of period_limits"
                    if hourly
                    else f"it needs exercise hourly; give that, or give {bound}_daily for each date"
                )
                raise refusal(stray, getattr(self, stray), remedy)
        if getattr(self, most := self.quantity_names[1]) is None:
            raise refusal(
                most, None, f"give the most quantity {'in each hour' if hourly else 'on each date'}"
            )

    @property
    def _planner(self) -> VolumePlanner:
        (least, most), sign = self.each_date, self.sides[0][0]
        exposure, cash = np.full(len(least), sign), -sign * self.unit_costs
        deliveries = Deliveries(least, most - least, exposure, cash, sign, self.slack)
        return VolumePlanner(self.total, deliveries, self._banks)

    def describe(self, request: Request) -> Description | None:
        return VolumeSteps(self._planner).describe(request)

    def planned_value(self, scenarios: Scenarios) -> float | None:
        return self._planner.plans(scenarios).value

    @functools.cached_property
    def is_counted(self) -> bool:
        """It is if every date has the same limits, and no period divides the dates."""
        if self.is_indexed or len(self.periods) > 1:
            return False
        plain = (
            not limit.inner and limit.stated.shortfall is None and limit.stated.excess is None
            for limit in self.total.inner
        )
        return self._banks is None and all(plain) and not np.diff(self.each_date).any()

    @functools.cached_property
    def counts(self) -> Counts:
        total = self.total
        above = total.taken - total.past_floor
        return Counts(layered=DailyRange(*self.daily_range, total.firm, total.left, total.penalty, above))

    @property
    def state_origin(self) -> str:
        least = self.quantity_names[0]
        return f" above {least}" if getattr(self, least) else ""

    def likely_slips(self) -> Iterator[str]:
        totals, rows = {"min_total": self.min_total, "max_total": self.max_total}, self.period_limits
        yield from of_shares(totals, rows, getattr(self, self.quantity_names[1]), self.schedule)
        if self.exercise in ("daily", "weekdays"):
            slips = (slip for row in rows for slip in of_month_end("a last date of period_limits", *row[:2]))
            yield from itertools.islice(slips, 1)

    @property
    def banks(self) -> Banks | None:
        return self._banks

    @property
    def has_banks(self) -> bool:
        return self._banks is not None

    @property
    def optional_clauses(self) -> dict[str, dict[str, object]]:
        clauses: dict[str, dict[str, object]] = {}
        if self.make_up_limit:
            clauses["make-up"] = dict.fromkeys(("make_up_bank", "make_up_base", "make_up_refund"))
            clauses["make-up"]["make_up_limit"] = 0.0
        if self.carry_forward_limit:
            clauses["carry-forward"] = dict.fromkeys(("carry_forward_bank", "carry_forward_base"))
            clauses["carry-forward"]["carry_forward_limit"] = 0.0
        return clauses

    @property
    def daily_range(self) -> tuple[float, float]:
        """The least and most on the next date, which for a counted contract are those of every date."""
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

    def penalty(self, volume: Floats) -> Floats:
        """What is paid on the last date after taking `volume` from today on."""
        return self.total.penalty(volume)

    @functools.cached_property
    def periods(self) -> tuple[Period, ...]:
        """Consecutive periods that cover every date left, those with no limit of their own included."""
        periods, covered = [], 0
        for limit in self.total.inner:
            periods += [self._free_period(covered, limit.first), Period(limit.first, limit.stop, *limit.firm)]
            covered = limit.stop
        periods.append(self._free_period(covered, len(self.schedule.times)))
        return tuple(period for period in periods if period.stop > period.first)

    @property
    def greatest_volume(self) -> float:
        return self.firm_total[1]

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.schedule.expired:
            return ("No exercise date is left, so the contract is worth 0; any penalty is already paid.",)
        return *self._doubts, *super().warnings

    def _resolve_limits(self) -> None:
        if len(self.period_limits) > limits.PERIODS:
            raise refusal(
                "period_limits", f"{len(self.period_limits)} rows", f"give at most {limits.PERIODS}"
            )
        dates, past = np.concatenate([self.schedule.past, self.schedule.times]), len(self.schedule.past)
        names = self.quantity_names
        each = np.array([self._on_every_date(names[0], 0.0), self._on_every_date(names[1], math.inf)])
        for date in past + np.flatnonzero(each[0, past:] > each[1, past:])[:1]:
            curves = any(isinstance(getattr(self, name), Curve) for name in names)
            remedy = (
                f"on {self.when(dates[date])} " * curves
                + f"it cannot exceed {names[1]}, {show(each[1, date])}"
            )
            raise refusal(names[0], each[0, date], remedy)
        slack = 1e-11 * float(each[1, each[1] < math.inf].sum())
        resolver = LimitResolver(dates, past, each, names, self.when, self.start_is_known, slack)
        most = math.inf if self.max_total is None else self.max_total
        penalties = self.shortfall_penalty, self.excess_penalty
        stated = StatedLimit(_TOTAL, -math.inf, math.inf, self.min_total, most, self.taken, *penalties)
        annual = ContractYears(self, self) if self.has_years and not self.schedule.expired else None
        total = resolver.resolve(
            stated, [*(annual.limits if annual else ()), *map(self._read_row, self.period_limits)]
        )
        resolved = {"total": total, "each_date": each[:, past:], "slack": slack}
        resolved["_banks"] = annual and annual.banks(total)
        resolved["_doubts"] = (*resolver.warnings, *(annual.warnings if annual else ()))
        for name, value in resolved.items():
            object.__setattr__(self, name, value)

    def _on_every_date(self, name: str, unknown: float) -> Floats:
        """A daily limit on past dates too, where a curve need not give it."""
        limit, past = getattr(self, name), self.schedule.past
        before = limit.where_given(past) if isinstance(limit, Curve) else np.full(len(past), limit)
        return np.append(
            np.where(np.isnan(before), unknown, before), values_at(limit, self.schedule.times, name)
        )

    def _read_row(self, row: Sequence[Any]) -> StatedLimit:
        if not 4 <= len(row) <= 7:
            raise refusal("period_limits", row, _ROW)
        name = "a period_limits entry"
        begin, end = self.span_of(name, *(_MOMENT.checked(name, moment) for moment in row[:2]))
        cells = (*row[2:], None, None, None)[:5]
        least, most, taken, shortfall, excess = (
            None if cell is None else _QUANTITY.checked(name, cell) for cell in cells
        )
        if begin > end or (least or 0) > (math.inf if most is None else most):
            raise refusal(
                "period_limits", ", ".join(map(show, row)), "put first before last, least before most"
            )
        name = f"the period_limits row from {self.when(begin)}"
        names = LimitNames(name, f"the least of {name}", f"the most of {name}", f"the volume taken in {name}")
        return StatedLimit(
            names, begin, end, least or 0.0, math.inf if most is None else most, taken, shortfall, excess
        )

    def _free_period(self, first: int, stop: int) -> Period:
        return Period(first, stop, *self.each_date[:, first:stop].sum(axis=1).tolist())
