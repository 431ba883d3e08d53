"""An indexed strike: its terms, the part that is known today, and the fixings that are still to come."""

import copy
import dataclasses
import datetime as dt
import functools
import itertools
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from xlswing.contracts.clauses.index_fixings import (
    LONGEST_CLOSURE,
    ONE_DAY,
    checked_rows,
    days_of,
    known_from,
    weekdays_of,
)
from xlswing.contracts.contract import Contract
from xlswing.contracts.description import Average, Fixing, SecondPrice
from xlswing.contracts.schedule import counts_hours
from xlswing.core.arrays import Floats
from xlswing.core.clock import HOUR, day_begins, day_numbers, months_later
from xlswing.core.curves import Curve, values_at
from xlswing.core.errors import SwingError, refusal
from xlswing.core.term import Term, term_fields

MONTH_AHEAD, MONTH_AHEAD_AVERAGE, OTHER = INDEXES = "month-ahead", "month-ahead-average", "other"
SECOND_PRICE_TERMS = ("index_forward", "index_vol", "index_correlation", "index_months")
_LAGS = re.compile(r"\(?(\d\d?) ?[-,/.;– ] ?(\d\d?) ?[-,/.;– ] ?(\d\d?)\)?|(\d)(\d)(\d)")
_MOST_MONTHS = 24


@dataclasses.dataclass(frozen=True, kw_only=True)
class IndexTerms:
    index: str | None = Term(
        "choice", "", "What a unit pays on top of the strike, set for each month", choices=INDEXES
    ).field(None)
    index_weight: float = Term("number", "", "A unit costs the strike plus this times the index").field(1.0)
    index_fixings: Sequence[Sequence[Any]] = Term(
        "fixings", "price", "Values of the index that are known: rows of a month or a day, and a value"
    ).field(())
    index_forward: float | Curve | None = Term(
        "curve",
        "price",
        "For index other: the second price's forward, a number or a curve",
        0,
        exclusive=True,
    ).field(None)
    index_vol: float | None = Term(
        "number", "per sqrt(year)", "For index other: the second price's volatility", 0, 3
    ).field(None)
    index_correlation: float = Term(
        "number", "", "For index other: between the daily moves of the two prices", -1, 1
    ).field(0.0)
    index_months: str = Term(
        "lags", "months", "For index other: months averaged, months of lag and months held, such as 6-3-3"
    ).field("1-0-1")


_NO_INDEX = [(name, field.default) for name, field in term_fields(IndexTerms).items()]


class Lags(NamedTuple):
    """In months: the length of the average, the gap after it, and how long the price then holds."""

    averaged: int
    lag: int
    held: int

    def __str__(self) -> str:
        return "-".join(map(str, self))


def read_lags(text: object) -> Lags:
    if isinstance(text, dt.date) or (isinstance(text, int | float) and text > 999):
        raise refusal("index_months", text, "Excel takes 6-3-3 for a date; type '6-3-3, or 633")
    match = _LAGS.fullmatch(f"{text:g}" if isinstance(text, int | float) else str(text).strip())
    if match is None:
        raise refusal(
            "index_months", text, "give months averaged, months of lag and months held, as in 6-3-3"
        )
    lags = Lags(*(int(group) for group in match.groups() if group))
    if not 1 <= lags.averaged <= _MOST_MONTHS or lags.lag > _MOST_MONTHS:
        raise refusal("index_months", text, f"average 1 to {_MOST_MONTHS} months, with a lag of no more")
    if not lags.held or 12 % lags.held:
        raise refusal(
            "index_months", text, "periods count from January, so hold for 1, 2, 3, 4, 6 or 12 months"
        )
    return lags


def idle_index_terms(index: str | None) -> tuple[str, ...]:
    """Those that mean nothing with this index, or with none."""
    return tuple(term_fields(IndexTerms)) if index is None else () if index == OTHER else SECOND_PRICE_TERMS


class Indexation(NamedTuple):
    #: For each date left: what the values known today add to the price of a unit.
    known_costs: Floats
    fixings: tuple[Fixing, ...]
    warnings: tuple[str, ...] = ()


@dataclasses.dataclass(frozen=True, kw_only=True)
class Index(IndexTerms, Contract):
    """It adds to the price of a unit: what is known to its cash, and the rest as `fixings`."""

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "index_fixings", checked_rows(self.index_fixings))
        if self.index is not None or any(getattr(self, name) != value for name, value in _NO_INDEX):
            object.__setattr__(self, "index_months", str(read_lags(self.index_months)))
            self._check_index_terms()

    def _check_index_terms(self) -> None:
        for name in idle_index_terms(self.index):
            if (value := getattr(self, name)) != term_fields(IndexTerms)[name].default:
                needed = "index other" if name in SECOND_PRICE_TERMS else "index"
                shown = f"{len(value)} rows" if name == "index_fixings" else value
                raise refusal(name, shown, f"it needs {needed}; give that, or leave it out")
        if self.index is None:
            return
        if self.valuation_date is None:
            raise refusal("index", self.index, "it needs a calendar; give valuation_date and dates")
        if self.exercise in (None, "continuous"):
            raise refusal("index", self.index, "it needs exercise on dates; give exercise daily, say")
        if not self.is_linear:
            raise refusal("index", self.index, "a payoff function has no strike to index; use call or put")
        for name, what in (("index_forward", "forward, a number or a curve"), ("index_vol", "volatility")):
            if self.index == OTHER and getattr(self, name) is None:
                raise refusal(name, None, f"index other needs it; give the second price's {what}")

    @property
    def is_indexed(self) -> bool:
        return self.index is not None and self.index_weight != 0

    @functools.cached_property
    def _indexation(self) -> Indexation:
        """Worked out on first use, once a subclass has settled which dates are left."""
        strikes = values_at(self.price_terms.get("strike") or 0.0, self.schedule.times, "strike")
        return IndexCalendar(self).resolve(strikes)

    @property
    def fixings(self) -> tuple[Fixing, ...]:
        return self._indexation.fixings if self.is_indexed else ()

    @property
    def second_price(self) -> SecondPrice | None:
        if self.index_forward is None or self.index_vol is None:
            return None
        return SecondPrice(self.index_forward, self.index_vol, self.index_correlation)

    @property
    def warnings(self) -> tuple[str, ...]:
        return *super().warnings, *(self._indexation.warnings if self.is_indexed else ())

    def at_expected_index(self, forwards: Callable[[Floats], Floats]) -> Self:
        if not self.fixings:
            return self
        costs, fixed = self._indexation.known_costs.copy(), copy.copy(self)
        for fixing in self.fixings:
            for average in fixing.averages:
                price = average.expected(forwards, self.index_forward or 0.0, average.times)
                costs[fixing.first : fixing.stop] += (
                    fixing.weight * average.share * len(average.times) * price
                )
        vars(fixed)["_indexation"] = Indexation(costs, ())
        return fixed

    def aged(self, years: float) -> Self:
        later = super().aged(years)
        if self.is_indexed:
            fixings = tuple(fixing.aged(years) for fixing in self.fixings)
            vars(later)["_indexation"] = self._indexation._replace(fixings=fixings)
        return later


class IndexCalendar:
    """Lays an index over the dates that a contract has left. Months are named by their first days."""

    def __init__(self, contract: Index) -> None:
        assert contract.valuation_date is not None
        self._contract, self._now = contract, contract.valuation_date
        self._known = known_from(contract.index_fixings)
        self._lags = read_lags(contract.index_months)
        self._today = self._days(np.zeros(1))[0]
        self._by_hour = counts_hours(contract.exercise)
        self._early: list[str] = []

    def _days(self, times: Floats) -> list[dt.date]:
        numbers = day_numbers(times, self._now, self._contract.day_start)
        return list(map(dt.date.fromordinal, numbers.astype(int).tolist()))

    def _begins(self, day: dt.date) -> float:
        return day_begins(day, self._now, self._contract.day_start)

    def resolve(self, strikes: Floats) -> Indexation:
        times, held = self._contract.schedule.times, self._lags.held
        periods = (dt.date(day.year, (day.month - 1) // held * held + 1, 1) for day in self._days(times))
        weight = self._contract.index_weight / self._lags.averaged
        costs, fixings, first = np.zeros(len(times)), [], 0
        for period, dates in itertools.groupby(periods):
            stop = first + len(list(dates))
            parts = self._parts(period, float(times[first - 1]) if first else 0.0)
            costs[first:stop] = weight * sum(known for known, _ in parts)
            if averages := tuple(average for _, average in parts if len(average.times)):
                rest = float((strikes + costs)[first:stop].mean())
                fixings.append(Fixing(first, stop, weight, averages, rest))
            first = stop
        self._early += [str(day) for day in self._known.days if day > self._today]
        unused = (
            f"index_fixings has a value for {when}, which is not known on the valuation date: "
            "the forward is used in its place."
            for when in sorted(self._early)[:1]
        )
        return Indexation(costs, tuple(fixings), tuple(unused))

    def _parts(self, period: dt.date, after: float) -> list[tuple[float, Average]]:
        """For each month that sets the period's index: the sum of its known shares, and the rest."""
        if self._contract.index != OTHER:
            return [self._month_ahead(period, after)]
        averaged, lag, _ = self._lags
        return [self._second_price(months_later(period, back - averaged - lag)) for back in range(averaged)]

    def _second_price(self, month: dt.date) -> tuple[float, Average]:
        days, mean = weekdays_of(month), self._known.months.get(month)
        values = {day: self._known.days.get(day, mean if day < self._today else None) for day in days}
        if mean is not None and days[-1] <= self._today:
            values = dict.fromkeys(days, mean)
        if mean is not None and month > self._today:
            self._early.append(f"{month:%Y-%m}")
        return self._observed(month, values, np.zeros(0), f"the second price's mean in {month:%Y-%m}")

    def _month_ahead(self, month: dt.date, after: float) -> tuple[float, Average]:
        """`after` is the last chance to exercise before the month."""
        weekdays, eve = weekdays_of(months_later(month, -1)), month - ONE_DAY
        given, nothing = self._known.months.get(month), np.zeros(0)
        if given is not None and self._today < weekdays[-1]:
            given = None
            self._early.append(f"{month:%Y-%m}")
        if given is None and self._contract.index == MONTH_AHEAD:
            # Once the month has begun, its fixing is the last quote before any weekend or holiday.
            since = eve - LONGEST_CLOSURE * ONE_DAY if self._today > eve else weekdays[-1]
            quoted = [day for day in self._known.days if since <= day <= min(eve, self._today)]
            given = self._known.days[max(quoted)] if quoted else None
        if given is not None:
            return given, Average(month, nothing, 1.0, nothing)
        deliveries, whole = self._deliveries(month), f"the index for {month:%Y-%m}"
        if self._contract.index == MONTH_AHEAD_AVERAGE:
            return self._observed(
                month, {day: self._known.days.get(day) for day in weekdays}, deliveries, whole
            )
        if eve < self._today:
            raise SwingError(
                f"index_fixings has no value for {month:%Y-%m}, which was fixed on {eve}: "
                "give a row of that month, or of that day, and the index."
            )
        time = self._begins(month) - HOUR if self._by_hour else self._begins(eve)
        return 0.0, Average(month, np.array([max(time, after)]), 1.0, deliveries)

    def _deliveries(self, month: dt.date) -> Floats:
        if not self._by_hour:
            return self._begins(month) + np.arange(len(days_of(month))) / 365
        begin, end = self._begins(month), self._begins(months_later(month, 1))
        return begin + HOUR * np.arange(round((end - begin) / HOUR))

    def _observed(
        self, month: dt.date, values: dict[dt.date, float | None], deliveries: Floats, whole: str
    ) -> tuple[float, Average]:
        """Today's value is the forward's, unless it is given."""
        known = {day: value for day, value in values.items() if value is not None and day <= self._today}
        ahead = [day for day in values if day not in known]
        if ahead and ahead[0] < self._today:
            last = min(max(values), self._today - ONE_DAY)
            remedy = (
                f"one row of {whole}"
                if last == max(values)
                else f"one row of {min(values)}, {last} and the mean"
            )
            raise SwingError(
                f"index_fixings has no value for {ahead[0]}, which counts toward {whole}: "
                f"give a row for each weekday, holidays too, or {remedy}."
            )
        times = np.array([max(self._begins(day), 0.0) for day in ahead])
        return sum(known.values()) / len(values), Average(month, times, 1 / len(values), deliveries)
