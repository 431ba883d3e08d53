"""What every contract has: its dates, and a description of itself for the solvers."""

import abc
import copy
import dataclasses
import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import ClassVar, Self

from xlswing.contracts.counted import Counts
from xlswing.contracts.description import Description, Fixing, Request, Scenarios, SecondPrice
from xlswing.contracts.faults import fault_of
from xlswing.contracts.schedule import RULES, Schedule, counts_hours, paid_monthly, resolve
from xlswing.core.arrays import Floats
from xlswing.core.clock import (
    DAY,
    HOUR,
    INSTANT,
    LocalTime,
    Moment,
    day_begins,
    gas_day_start,
    is_skipped,
    is_whole_day,
    local_time,
    moment_at,
    on_wall_clock,
    years,
)
from xlswing.core.curves import Curve
from xlswing.core.errors import SwingError, refusal, show
from xlswing.core.term import Term, check_terms, term_fields
from xlswing.core.zones import find_zone

POSITIONS = {"long": 1.0, "short": -1.0}


@dataclasses.dataclass(frozen=True, kw_only=True)
class Contract(abc.ABC):
    """The dates of a contract. A subclass adds its terms, and its states and moves in `describe`."""

    #: How a message names this kind of contract.
    noun: ClassVar[str] = "a contract"
    #: Terms of which it needs one, although each has a default.
    needs_one_of: ClassVar[tuple[str, ...]] = ()
    #: What the last coordinate of its state is, as a boundary table heads its columns: "20 taken".
    state_name: ClassVar[str] = "in hand"
    #: The same for the side that buys and the side that sells.
    side_names: ClassVar[tuple[str, str]] = ("up", "down")
    #: Whether it usually buys at low prices, as a store does, and not at high ones, as a call does.
    buys_low: ClassVar[bool] = False
    #: What buying and selling are called in a decision, and in a profile.
    actions: ClassVar[tuple[str, str]] = ("buy", "sell")
    actions_done: ClassVar[tuple[str, str]] = ("bought", "sold")

    valuation_date: dt.date | None = Term(
        "date", "date", "Today. Needed as soon as any term is a date"
    ).field(None)
    start: Moment | None = Term("moment", "years or date", "First time of exercise").field(None)
    maturity: Moment | str | None = Term(
        "moment", "years or date", "Last time of exercise, or perpetual", choices=("perpetual",)
    ).field(None)
    exercise: str | int | Sequence[Moment] | None = Term(
        "exercise", "", "A rule, a number of equally spaced dates, or a list of times or dates", choices=RULES
    ).field(None)
    holidays: Sequence[dt.date] = Term("dates", "dates", "Dates on which there is no exercise").field(())
    time_zone: str | None = Term(
        "zone", "IANA name", "Such as Europe/Berlin, for days of 23 and 25 hours. Blank: every day has 24"
    ).field(None)
    payment_day: int | None = Term(
        "count",
        "day of the month",
        "A month's cash is paid on this day of the next. Blank: on the day",
        1,
        31,
    ).field(None)
    position: float = Term(
        "number",
        "contracts",
        "Multiplies value, Greeks, hedges and cash: -1 is a sold deal",
        choices=tuple(POSITIONS),
    ).field(1.0)

    #: The chances to exercise that are left.
    schedule: Schedule = dataclasses.field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        check_terms(self)
        if isinstance(self.position, str):
            object.__setattr__(self, "position", POSITIONS[self.position])
        if isinstance(self.exercise, Iterable) and not isinstance(self.exercise, str):
            object.__setattr__(self, "exercise", tuple(self.exercise))
        holidays = self.holidays if isinstance(self.holidays, Iterable) else [self.holidays]
        object.__setattr__(self, "holidays", tuple(holidays))
        self._set_clock()
        schedule = resolve(self.exercise, self.start, self.maturity, self.holidays, self.valuation_date)
        if self.payment_day is not None:
            schedule = paid_monthly(schedule, self.payment_day, self.valuation_date, self.day_start)
        object.__setattr__(self, "schedule", schedule)

    def _set_clock(self) -> None:
        """Puts its times on the zone's clock. If hours count, `valuation_date` then carries the zone."""
        if self.time_zone is None:
            if isinstance(self.valuation_date, LocalTime):
                object.__setattr__(self, "valuation_date", on_wall_clock(self.valuation_date, None))
            return
        if self.valuation_date is None:
            raise refusal("time_zone", self.time_zone, "it needs a calendar; give valuation_date and dates")
        zone = find_zone(self.time_zone)

        def shown(name: str, value: object) -> object:
            if isinstance(value, tuple):
                return tuple(shown(name, item) for item in value)
            if self.exercise == "hourly" and name in ("start", "maturity") and is_skipped(value, zone):
                raise refusal(name, value, f"clocks in {zone.key} skip that time; give the hour after it")
            return on_wall_clock(value, zone) if isinstance(value, dt.date) else value

        for name, field in term_fields(self.__class__).items():
            if field.metadata["term"].kind in ("date", "dates", "moment", "exercise"):
                object.__setattr__(self, field.name, shown(name, getattr(self, field.name)))
        if counts_hours(self.exercise):
            object.__setattr__(self, "valuation_date", local_time(self.valuation_date, zone))

    @abc.abstractmethod
    def describe(self, request: Request) -> Description | None:
        """Its states and moves on the dates left. None if it has no such description of the size asked."""

    def description(self, request: Request) -> Description | None:
        """What `describe` gives, once it is checked."""
        found = self.describe(request)
        if found is not None and (fault := fault_of(found, len(self.schedule.times))):
            raise SwingError(
                f"the description of {self.noun} is faulty, as {fault}: correct "
                f"{type(self).__name__}.describe."
            )
        return found

    def planned_value(self, scenarios: Scenarios) -> float | None:
        """Its value on the first path, if it can plan that exactly with no description."""
        return None

    def __init_subclass__(cls) -> None:
        # A shortcut stands for the description of its own class, and not for one that replaces it.
        for name in ("planned_value", "is_counted") if "describe" in vars(cls) else ():
            if name not in vars(cls):
                setattr(cls, name, vars(Contract)[name])

    @property
    @abc.abstractmethod
    def sides(self) -> tuple[tuple[float, float], ...]:
        """The ways to exercise, as (sign, quantity): +1 buys and -1 sells."""

    @property
    @abc.abstractmethod
    def greatest_volume(self) -> float:
        """The most that can still be taken."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """What is allowed but probably not meant."""
        return ()

    @property
    def is_spent(self) -> bool:
        """Whether nothing is left to exercise."""
        return self.schedule.expired

    def likely_slips(self) -> Iterator[str]:
        """Terms of its own that are valid, but that look mistyped when they come from cells or files."""
        yield from ()

    @property
    def is_counted(self) -> bool:
        """Whether it is a weighted sum of counted rights, which the counting kernel solves faster."""
        return False

    @property
    def counts(self) -> Counts:
        """That sum, if `is_counted` and it has a last date."""
        return Counts()

    @property
    def least_wait(self) -> float:
        """The time that must pass between two exercises; 0 if only one is left."""
        return 0.0

    def with_wait(self, wait: float) -> Self:
        """A copy for solvers to read, with another `least_wait` and the same first chance to exercise."""
        return self

    @property
    def is_simultaneous(self) -> bool:
        """Whether all its rights can be used in one instant, which makes each a separate American option."""
        return False

    @property
    def price_terms(self) -> dict[str, float | Curve | None]:
        """Its terms that are prices at the time of delivery, such as a strike, by name."""
        return {}

    @property
    def state_origin(self) -> str:
        """What the states of its boundary are measured from, as in " above min_daily"; empty for 0."""
        return ""

    @property
    def counts_rights(self) -> bool:
        """Whether its state is a number of rights, so that it has a value for each smaller number."""
        return self.state_name == "rights"

    def state_heading(self, scope: str) -> str:
        """What the states of its boundary are, in full. `scope` is the boundary's."""
        return f"{self.state_name} {scope}".strip() + self.state_origin

    @property
    def opening_inventory(self) -> float | None:
        """What it holds before today's choice, if it keeps what it buys."""
        return None

    @property
    def optional_clauses(self) -> dict[str, dict[str, object]]:
        """The clauses that a report values, each with the terms that would strike it out."""
        return {}

    @property
    def fixings(self) -> tuple[Fixing, ...]:
        """Those of an index that are still to come."""
        return ()

    @property
    def is_indexed(self) -> bool:
        """Whether the price of a unit follows an index, be it fixed by now or not."""
        return False

    @property
    def second_price(self) -> SecondPrice | None:
        """What the index follows, if that is not the model's own price."""
        return None

    def at_expected_index(self, forwards: Callable[[Floats], Floats]) -> Self:
        """A copy for solvers to read, with each index fixed at what today's `forwards` make it."""
        return self

    @property
    def is_linear(self) -> bool:
        """Whether `underlying` is the price itself."""
        return True

    def underlying(self, prices: Floats) -> Floats:
        """What the cash of its moves is linear in."""
        return prices

    @property
    def typical_price(self) -> float:
        """A price that its own terms suggest, or 0."""
        return 0.0

    @property
    def start_is_known(self) -> bool:
        """Whether the terms say when delivery began. A deal can also be entered by what is left of it."""
        schedule = self.schedule
        if self.start is not None:
            return self.valuation_date is not None or self.start != 0
        listed = isinstance(self.exercise, tuple)
        return listed and (len(schedule.past) > 0 or self.valuation_date is not None)

    @property
    def delivers_whole_days(self) -> bool:
        """Whether each exercise is for a calendar day, and not for one moment of it."""
        times, today = self.schedule.times, self.valuation_date
        if self.schedule.continuous or not isinstance(self.exercise, str | tuple):
            return False
        if self.exercise == "hourly" or isinstance(today, LocalTime):
            return False
        if today is None:
            return self.exercise == "daily"
        days = (times + years("", today, dt.date(today.year, today.month, today.day))) * 365
        return self.exercise != "continuous" and bool((abs(days - days.round()) < 365 * INSTANT).all())

    @property
    def delivery_span(self) -> float:
        """How long each exercise delivers for, in years: an hour, a day, or 0 for one moment."""
        return HOUR if self.exercise == "hourly" else DAY if self.delivers_whole_days else 0.0

    @property
    def day_start(self) -> int:
        """The hour at which a date begins: 0, unless the contract is for the hours of whole gas days."""
        return gas_day_start(self.start, self.maturity) if self.exercise == "hourly" else 0

    def span_of(self, name: str, first: Moment, last: Moment) -> tuple[float, float]:
        """The times from `first` to `last`, both included. A date includes all its hours."""
        today, day_start = self.valuation_date, self.day_start
        begin, end = (years(name, moment, today) for moment in (first, last))
        if isinstance(first, dt.date) and is_whole_day(first):
            begin = day_begins(first, today, day_start)
        if isinstance(last, dt.date) and is_whole_day(last):
            return begin, day_begins(last, today, day_start, later=1) - 3 * INSTANT
        # Hours from 06:00 to 06:00 are whole days, and the next such row begins where this one ends.
        clocks = [moment.time() for moment in (first, last) if isinstance(moment, dt.datetime)]
        whole_days = self.exercise == "hourly" and len(clocks) == 2 and clocks[0] == clocks[1] and end > begin
        return begin, end - 3 * INSTANT * whole_days

    def when(self, time: float) -> str:
        """A time as a message quotes it."""
        return show(moment_at(time, self.valuation_date))

    @property
    def held(self) -> Self:
        """One such contract, for its holder. This is what solvers value."""
        if self.position == 1:
            return self
        single = copy.copy(self)
        object.__setattr__(single, "position", 1.0)
        return single

    def aged(self, years: float) -> Self:
        """The contract `years` later, with every chance to exercise still ahead of it, today's included.

        It is a copy for solvers to read: its dated terms are as they were, so it cannot be built again.
        """
        later = copy.copy(self)
        object.__setattr__(later, "schedule", self.schedule.aged(years))
        for field in term_fields(self.__class__).values():
            if isinstance(curve := getattr(self, field.name), Curve):
                object.__setattr__(later, field.name, curve.aged(years))
        return later

    def accuracy_scale(self, value: float) -> float:
        """What `tolerance` is relative to: the price, or 0.1% of strike times greatest volume."""
        return max(abs(value), 1e-3 * self.typical_price * self.greatest_volume)
