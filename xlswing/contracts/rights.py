"""A contract of a number of exercises, at most one a date and a refraction period apart."""

import copy
import dataclasses
import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, Self

import numpy as np

from xlswing.contracts.clauses.clause import quantity_term
from xlswing.contracts.counted import Counts
from xlswing.contracts.description import Description, Request, Scenarios
from xlswing.contracts.elapsed import Elapsed
from xlswing.contracts.plausibility import of_refraction
from xlswing.contracts.rights_steps import CountedRights
from xlswing.contracts.schedule import Schedule
from xlswing.contracts.swing import Swing
from xlswing.core import limits
from xlswing.core.arrays import Floats, Integers
from xlswing.core.clock import DAY, INSTANT, Moment, moment_at, years
from xlswing.core.errors import refusal, show
from xlswing.core.jit import kernel
from xlswing.core.term import Term


def next_allowed(times: Floats, refraction: float) -> Integers:
    """For each time, the index of the first one open after exercising there; `len(times)` if none is."""
    following = np.arange(1, len(times) + 1)
    if refraction == 0:
        return following
    return np.maximum(times.searchsorted(times + (refraction - INSTANT)), following)


def capacities(times: Floats, refraction: float) -> Integers:
    """How many exercises fit from each time on, with a last entry of 0."""
    if refraction == 0:
        return np.arange(len(times), -1, -1)
    return _count_back(next_allowed(times, refraction))


@kernel
def _count_back(allowed: Integers) -> Integers:
    fitting = np.zeros(len(allowed) + 1, np.int64)
    for index in range(len(allowed) - 1, -1, -1):
        fitting[index] = fitting[allowed[index]] + 1
    return fitting


def _fitting_within(span: float, refraction: float) -> float:
    """How many continuous exercises fit in a span of time."""
    if span < -INSTANT:
        return 0
    if span == math.inf or refraction == 0:
        return math.inf
    return math.floor(min((span + INSTANT) / refraction, 1e15)) + 1


class _Unstated(int):
    """The default of a count, which a stated 0 can be told from."""

    def __reduce__(self) -> str:
        # A default is known by its identity, which a copy or a pickle must keep.
        return "_UNSTATED"


_UNSTATED = _Unstated()


@dataclasses.dataclass(frozen=True, kw_only=True)
class RightsContract(Swing):
    """A number of rights to buy or sell a fixed quantity at the strike, at most one a date.

    `payoff` may also be a function from an array of prices to the cash per unit.

    `schedule` leaves out the times still barred by the refraction after `last_exercise`.

    Examples
    --------
    >>> import xlswing
    >>> contract = xlswing.RightsContract(payoff="put", strike=100, maturity=1, exercise=12, rights=3)
    >>> model = xlswing.BlackScholes(spot=100, vol=0.3, rate=0.05)
    >>> round(xlswing.price(contract, model).value, 2)
    28.24
    """

    noun = "a contract of rights"
    state_name = "rights"
    takes_nominated = True

    rights: int | str = Term(
        "count", "count", "Most exercises, one a date", 0, limits.RIGHTS, choices=("unlimited",)
    ).field()
    min_rights: int = Term(
        "count", "count", "Fewest exercises. A forced exercise can lose money", 0, limits.RIGHTS
    ).field(0)
    refraction: float = Term(
        "duration", "years", "Least time between two exercises: years, or 3d, 2w", 0, limits.YEARS
    ).field(0.0)
    volume: float = quantity_term("Quantity per exercise").field(1.0)
    up_volume: float | None = quantity_term("Quantity per purchase, if not volume").field(None)
    down_volume: float | None = quantity_term("Quantity per sale, if not volume").field(None)
    rights_used: int = Term("count", "count", "Exercises made before today", 0, limits.RIGHTS).field(
        _UNSTATED
    )
    last_exercise: Moment | None = Term(
        "moment", "years or date", "The latest of those exercises; negative in years"
    ).field(None)

    _doubts: tuple[str, ...] = dataclasses.field(init=False, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, side in (("up_volume", "call"), ("down_volume", "put")):
            if getattr(self, name) is not None and self.payoff not in (side, "both"):
                raise refusal(name, getattr(self, name), f"it needs payoff {side} or both; leave it out")
        if not isinstance(self.rights, str) and self.min_rights > self.rights:
            raise refusal("min_rights", self.min_rights, f"it cannot be more than rights, {self.rights}")
        whole, doubts = self.schedule, []
        if self.last_exercise is not None:
            self._wait_after(years("last_exercise", self.last_exercise, self.valuation_date))
        if not whole.expired:
            doubts = [*self._check_firm_counts(whole), *self._check_past(whole)]
        object.__setattr__(self, "_doubts", tuple(doubts))
        if self.rights == "unlimited" and self.schedule.continuous and self.refraction == 0:
            raise refusal(
                "rights", "unlimited", "with continuous exercise that has no finite value; give a refraction"
            )
        object.__setattr__(self, "nominated_quantities", self.read_nominated())
        self._check_nominated()

    def _check_nominated(self) -> None:
        """Each must be a whole exercise or none, and leave room for those that are owed."""
        if not len(self.nominated_quantities):
            return
        times, sizes = self.schedule.times, [self.direction * sign * size for sign, size in self.sides]
        after, fitting = next_allowed(times, self.refraction), capacities(times, self.refraction)
        used, opens = 0, 0
        for date, quantity in enumerate(self.nominated_quantities.tolist()):
            problem = None
            if quantity and not np.isclose(sizes, quantity, rtol=1e-9, atol=0).any():
                problem = f"a right is used whole; give {', '.join(map(show, sizes))} or 0"
            elif quantity and date < opens:
                problem = "refraction bars that date after the exercise before it; correct one of them"
            elif quantity and used >= self.rights_left:
                problem = f"rights is {self.rights}, and all are used by then; correct it or rights_used"
            used, opens = (used + 1, after[date]) if quantity else (used, max(opens, date + 1))
            if not problem and (owed := self.forced_left - used) > fitting[opens]:
                problem = (
                    f"min_rights then needs {owed} more, and only {fitting[opens]} fit; correct one of them"
                )
            if problem:
                raise self.nomination_refusal(date, quantity, problem)

    def _first_time(self, whole: Schedule) -> float:
        """The first chance to exercise that the terms name, past or not."""
        if whole.continuous and self.start is not None:
            return years("start", self.start, self.valuation_date)
        return float(whole.past[0]) if len(whole.past) else whole.start

    def _fitting_by(self, whole: Schedule, last: float) -> float:
        """How many exercises fit from the first chance up to time `last`."""
        if not whole.continuous:
            times = np.concatenate([whole.past, whole.times])
            return int(capacities(times[times <= last + INSTANT], self.refraction)[0])
        return _fitting_within(last - self._first_time(whole), self.refraction)

    def _check_firm_counts(self, whole: Schedule) -> Iterator[str]:
        """A count that the past has broken gets a warning. One that never fitted is refused."""
        begun = self._first_time(whole) < -INSTANT
        running = (
            begun or self.last_exercise is not None or (self.rights_used > 0 and not self.start_is_known)
        )
        if not isinstance(self.rights, str) and self.rights_used > self.rights:
            if not running:
                raise refusal(
                    "rights_used", self.rights_used, f"it cannot be more than rights, {self.rights}"
                )
            yield (
                f"rights_used is {self.rights_used}, which is more than rights, {self.rights}: none is left."
            )
        owed = self.min_rights - self.rights_used
        if owed <= 0 or owed <= self.capacity:
            return
        fit = f"{owed} exercises are owed but only {self.capacity:.0f} fit the dates and refraction"
        fitted_once = not self.start_is_known or self.min_rights <= self._fitting_by(whole, whole.maturity)
        if isinstance(self.rights_used, _Unstated) or not (running and fitted_once):
            remedy = "give rights_used" if begun and fitted_once else "lower it or shorten refraction"
            raise refusal("min_rights", self.min_rights, f"{fit}; {remedy}")
        yield (
            f"min_rights is {self.min_rights}, which can no longer be met: {fit}, so all of those are forced."
        )

    def _check_past(self, whole: Schedule) -> Iterator[str]:
        first, used = self._first_time(whole), self.rights_used
        if isinstance(used, _Unstated):
            if first < -INSTANT and (self.rights != "unlimited" or self.min_rights or self.refraction):
                yield (
                    f"rights_used is not given although exercise began on {self.when(first)}, "
                    "so it counts as 0."
                )
            return
        if used and self.refraction and self.last_exercise is None:
            yield "last_exercise is not given, so the refraction period is taken to be over."
        if not used or not self.start_is_known:
            return
        last = -3 * INSTANT
        if self.last_exercise is not None:
            last = years("last_exercise", self.last_exercise, self.valuation_date)
            dates = np.concatenate([whole.past, whole.times[:1]])
            if last >= first and not whole.continuous and not (abs(dates - last) < DAY - INSTANT).any():
                yield (
                    f"last_exercise is {show(self.last_exercise)}, which is not an exercise date: correct it."
                )
        if used > (fitting := self._fitting_by(whole, last)):
            until = "before today" if self.last_exercise is None else "by last_exercise"
            yield (
                f"rights_used is {used}, but from {self.when(first)} only {fitting:.0f} "
                f"could be made {until}: "
                "correct it, or give the deal's original start."
            )

    def _wait_after(self, time: float) -> None:
        if time > INSTANT:
            raise refusal(
                "last_exercise", self.last_exercise, "it is in the future; give a past time or date"
            )
        if self.rights_used == 0:
            raise refusal("last_exercise", self.last_exercise, "rights_used is 0; give that too")
        # An exercise made today uses up today's date even with no refraction.
        wait = self.refraction if self.schedule.continuous else max(self.refraction, 3 * INSTANT)
        object.__setattr__(self, "schedule", self.schedule.from_time(max(time + wait, 0.0)))

    def aged(self, years: float) -> Self:
        """A wait that begins today is shorter by the time that passes."""
        later = super().aged(years)
        later._forget_counts()
        if not self.schedule.continuous and self.schedule.start == 0:
            object.__setattr__(later, "refraction", max(self.refraction - years, 0.0))
        return later

    def with_wait(self, wait: float) -> Self:
        changed = copy.copy(self)
        changed._forget_counts()
        object.__setattr__(changed, "refraction", wait)
        return changed

    def _forget_counts(self) -> None:
        for cached in ("capacity", "counts"):
            vars(self).pop(cached, None)

    @property
    def state_terms(self) -> tuple[str, ...]:
        return *super().state_terms, "rights_used", "last_exercise"

    def _takeable(self, bought: Floats, sold: Floats) -> Floats:
        """A right goes, on the likelier side, as the expected number used passes each half."""
        uses = np.array([(bought if sign > 0 else sold) / (size or 1.0) for sign, size in self.sides])
        is_used = np.diff(np.floor(uses.sum(axis=0).cumsum() + 0.5), prepend=0) != 0
        return is_used * np.array([sign * size for sign, size in self.sides])[uses.argmax(axis=0)]

    def _delivered(
        self, forwards: Callable[[Floats], Floats], bought: Floats, sold: Floats, later: Any
    ) -> Elapsed:
        """Rights are used whole, and perhaps at times that no description has."""
        schedule, today = self.schedule, self.valuation_date
        chosen = np.flatnonzero(self._takeable(bought, sold))
        times, paid, fixed = schedule.times, schedule.payment_times, self.at_expected_index(forwards)

        nominated = self.direction * self.nominated_quantities

        def rewards(dates: Any) -> Floats:
            found = np.array([fixed.reward(time, forwards(np.array([time])))[0] for time in times[dates]])
            # A side that is nominated stands, even if the other has become the better.
            for at in np.flatnonzero(dates < len(nominated) * self.is_linear):
                time = times[dates[at]]
                found[at] = nominated[dates[at]] * fixed.unit_gain(time, forwards(np.array([time])))[0]
            return found

        if later is not None:
            count, dates, last = max(later.rights_used - self.rights_used, 0), len(bought), -math.inf
            if later.last_exercise is not None:
                now = 0.0 if today is None else years("", later.valuation_date, today)
                last = now + years("", later.last_exercise, later.valuation_date)
            if schedule.continuous:
                times = paid = np.full(count, min(max(last, schedule.start), schedule.maturity))
                dates, last = count, -math.inf
            is_new = last > -INSTANT and len(times) > 0
            dates = int(np.abs(times - last).argmin()) + 1 if is_new else dates
            gains = rewards(np.arange(dates))
            gains[: len(nominated)] = np.where(nominated[:dates] != 0, math.inf, -math.inf)
            gains[dates - is_new :] = math.inf
            chosen = np.sort(np.argsort(-gains, kind="stable")[:count])
        state: dict[str, Any] = {"rights_used": self.rights_used + len(chosen)}
        if len(chosen):
            state["last_exercise"] = moment_at(times[chosen[-1]], today)
        if self.is_amended:
            signs = np.array([sign * size for sign, size in self.sides])
            moves = np.zeros(len(bought))
            for date in chosen[chosen < len(moves)].tolist():
                moves[date] = signs[np.argmax(signs * fixed.unit_gain(times[date], forwards(times[[date]])))]
            described = super()._delivered(forwards, moves, 0 * moves, later)
            return described._replace(state=described.state | state)
        return Elapsed(state, rewards(chosen), paid[chosen])

    def likely_slips(self) -> Iterator[str]:
        if self.refraction:
            yield from of_refraction(self.refraction, self.schedule, self.rights_left, self.capacity)

    def programmed_value(self, scenarios: Scenarios, if_large: bool = False) -> float | None:
        """Each limit is on a run of dates, so the programme's best plan takes whole rights."""
        if self.is_amended:
            return None
        # It needs scipy, which is slow to import.
        from xlswing.contracts.programme import Programme

        times, margins = self.schedule.times, scenarios.prices[:, 0] - scenarios.indexes[:, 0]
        rewards = np.max([sign * size * (margins - self.unit_costs) for sign, size in self.sides], axis=0)
        ranges = np.outer([0.0, 1.0], np.ones(len(times)))
        for date, quantity in enumerate(self.direction * self.nominated_quantities):
            ranges[:, date], rewards[date] = quantity != 0, quantity * (margins - self.unit_costs)[date]
        programme = Programme(ranges, np.outer([1.0, 0.0], scenarios.discounts * rewards))
        programme.keep(programme.level[-1], self.forced_left, self.rights_left)
        within = programme.level[next_allowed(times, self.refraction) - 1] - programme.level + programme.up
        programme.keep(within, 0.0, 1.0)
        return programme.best()

    def describe(self, request: Request) -> Description | None:
        return self.on_dates(self.schedule.times).describe(request)

    def on_dates(self, times: Floats) -> CountedRights:
        """On its own dates, or on some that stand in for continuous exercise."""
        rights = self.usable_rights
        costs = self.strikes(times) * self.is_linear
        after, fitting = next_allowed(times, self.least_wait), capacities(times, self.least_wait)
        together = self.is_simultaneous
        fitting = rights * (fitting > 0) if together else fitting
        return CountedRights(
            rights,
            self.forced_left,
            self.sides,
            costs,
            after,
            fitting,
            together,
            self.direction * self.nominated_quantities,
        )

    @property
    def is_counted(self) -> bool:
        return not (self.is_indexed or self.is_amended or self.has_notice)

    @functools.cached_property
    def counts(self) -> Counts:
        return Counts(self.usable_rights, self.forced_left)

    @property
    def least_wait(self) -> float:
        return self.refraction if self.refraction and min(self.rights_left, self.capacity) > 1 else 0.0

    @property
    def is_simultaneous(self) -> bool:
        return self.schedule.continuous and self.refraction == 0

    @property
    def is_spent(self) -> bool:
        return self.schedule.expired or self.rights_left == 0

    @functools.cached_property
    def capacity(self) -> float:
        """How many exercises still fit; infinite if there is no end to them."""
        schedule = self.schedule
        if not schedule.continuous:
            return int(capacities(schedule.times, self.refraction)[0])
        return _fitting_within(schedule.maturity - schedule.start, self.refraction)

    @property
    def rights_left(self) -> float:
        """Rights not yet used, whether or not they fit; infinite if unlimited."""
        return math.inf if isinstance(self.rights, str) else max(self.rights - self.rights_used, 0)

    @property
    def usable_rights(self) -> int:
        """Rights left that also fit. Undefined for unlimited perpetual rights."""
        return int(min(self.rights_left, self.capacity))

    @property
    def forced_left(self) -> int:
        """Exercises still owed, as far as they fit."""
        owed = max(self.min_rights - self.rights_used, 0)
        return int(min(owed, self.capacity)) if owed else 0

    @property
    def sides(self) -> tuple[tuple[float, float], ...]:
        up = (1.0, self.volume if self.up_volume is None else self.up_volume)
        down = (-1.0, self.volume if self.down_volume is None else self.down_volume)
        return (up, down) if self.payoff == "both" else (down,) if self.payoff == "put" else (up,)

    @property
    def greatest_volume(self) -> float:
        count = min(self.rights_left, self.capacity)
        return max(quantity for _, quantity in self.sides) * (count if count < math.inf else 1)

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.schedule.expired:
            return ("No exercise date is left, so the contract is worth 0.", *self._doubts)
        return *self._doubts, *super().warnings
