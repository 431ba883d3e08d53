"""How a contract describes itself to the solvers: its states, the moves between them, and their cash.

A state is a short vector of numbers, such as the inventory, or the banks and the volume taken this year. A
description is a sequence of steps, each of which turns the state on one date into the state on the next:

- a `Choice` offers a few options on one date, each with its own cash and next state;
- a `Run` moves the state's last coordinate, its level, by any amount up to a rate, on each of many dates.

Each step lists the states at which solvers keep values. A state between those is interpolated. After the
last step every state is worth 0. Cash is linear in the price, and is not discounted here.
"""

import dataclasses
import datetime as dt
import functools
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from xlswing.contracts.interpolation import Mixes, mixes
from xlswing.core.arrays import Flags, Floats, Integers
from xlswing.core.curves import Curve, values_at
from xlswing.core.errors import SwingError

#: The first axis of a run's rates and cash.
UP, DOWN = 0, 1
#: Under this key of `Scenarios.plans`, a linear programme leaves the quantity of each date.
PROGRAMMED = "programmed"
#: The most states for which `reachable_choices` prepares a boundary.
_MOST_SHOWN = 21


class Options(NamedTuple):
    """What can be done from each state. Every field broadcasts to [option, state].

    The first option that is allowed is taken in a tie. A state with none is never entered.
    """

    #: The next state, as one array for each coordinate.
    after: tuple[Floats | float, ...]
    allowed: Flags | bool = True
    #: The quantity bought, or sold if negative.
    bought: Floats | float = 0.0
    #: The cash is `exposure` times the price, plus `cash`.
    exposure: Floats | float = 0.0
    cash: Floats | float = 0.0


class Listed(NamedTuple):
    """The allowed options, in order of the state that each is from. `after` is [coordinate, option]."""

    owner: Integers
    after: Floats
    bought: Floats
    exposure: Floats
    cash: Floats


@dataclasses.dataclass(frozen=True, eq=False)
class Choice:
    """On date number `date`. `states` is [coordinate, state], sorted by each coordinate in turn."""

    date: int
    states: Floats
    options: Callable[[Floats], Options]
    #: Whether the description's `balances` change here, so that a report shows them after it.
    settles: bool = False
    #: How many ordinary states each of its own counts as, if it has many options.
    effort: int = 1
    #: For coordinates of the next states that all options move alike: the distance between those listed, if
    #: the value is concave and smooth over so long a way. Otherwise 0.
    smooth_over: tuple[float, ...] = ()
    #: [bought or sold, exposure or cash]: what each unit earns on top of the options' own cash. With the
    #: date's prices here, dates can have the very same `options` and `states`, which are then listed once.
    unit: Floats | None = None
    #: Gives later states as mixes of those that the next step lists, if linear mixes would not do.
    locate: Callable[[Floats], Mixes] | None = None

    @property
    def first(self) -> int:
        return self.date

    @property
    def stop(self) -> int:
        return self.date + 1

    @property
    def size(self) -> int:
        return self.states.shape[1]

    def mixed(self, following: Floats, after: Floats) -> Mixes:
        """The states that options lead to, as mixes of those `following` in the next step."""
        return self.locate(after) if self.locate else mixes(following, after[: len(following)])

    def with_unit(self, options: Options) -> Options:
        if self.unit is None:
            return options
        bought, sold = np.maximum(options.bought, 0), np.maximum(-options.bought, 0)
        exposure, cash = (bought * each[0] + sold * each[1] for each in self.unit.T)
        return options._replace(exposure=options.exposure + exposure, cash=options.cash + cash)

    def listed(self, states: Floats, with_unit: bool = True) -> Listed:
        after, *rest = self.with_unit(self.options(states)) if with_unit else self.options(states)
        *fields, _ = np.broadcast_arrays(*after, *rest, np.zeros((1, states.shape[1])))
        owner, option = np.nonzero(fields[len(after)].T)
        picked = np.array([field[option, owner] for field in fields], dtype=float)
        return Listed(owner, picked[: len(after)], *picked[len(after) + 1 :])


class Levels(NamedTuple):
    """The levels kept in a run: `values[spans[row, n, 0]:spans[row, n, 1]]` before its date n, rising.

    A last entry of `spans` is for after its last date. A move must end between the first and last level kept.
    """

    values: Floats
    spans: Integers

    def at(self, row: int, index: int) -> Floats:
        return self.values[slice(*self.spans[row, index])]


@dataclasses.dataclass(frozen=True, eq=False)
class Run:
    """On dates `first` up to `stop`. The other coordinates stay as they are, so each row stands alone."""

    first: int
    stop: int
    #: [coordinate, row], sorted by each coordinate in turn. With only a level there is one empty row.
    rows: Floats
    levels: Levels
    #: [UP or DOWN, date]: the most that the level can move, and for each unit moved the cash as in `Options`.
    #: A negative rate forces a move of at least that size the other way.
    rates: Floats
    exposure: Floats
    cash: Floats
    #: [date]: a quantity that is taken regardless. It is paid for like a move up, and leaves the level alone.
    base: Floats
    #: Levels closer than this are equal.
    slack: float
    #: What a move up of one unit buys: 1, or -1 if it sells.
    sign: float = 1.0
    #: Tables, each with rows of level and of factors on the rates up and down, which are linear between them.
    ratchets: Floats = dataclasses.field(default_factory=lambda: np.array([[[0.0], [1.0], [1.0]]]))
    #: The least and most level after the last date, for states [coordinate, state] that lie between the rows.
    ends: Callable[[Floats], tuple[Floats, Floats]] | None = None
    #: What a boundary table adds to a level to head its column.
    origin: float = 0.0
    #: Over what the level is counted, if not the whole contract: "in the year".
    scope: str = ""
    #: [date]: the cash for each unit of the level before the move, if there is any.
    holding: Floats | None = None
    #: [date]: which table of the ratchets holds.
    table_numbers: Integers = dataclasses.field(default_factory=lambda: np.zeros(0, np.int64))
    #: [date]: the share of the level after its move that is still there on the next date.
    retained: Floats = dataclasses.field(default_factory=lambda: np.ones(0))

    def __post_init__(self) -> None:
        if len(self.ratchets) == 1:
            object.__setattr__(self, "table_numbers", np.zeros(len(self.base), np.int64))
        if not self.loses:
            object.__setattr__(self, "retained", np.ones(len(self.base)))

    @property
    def has_ratchets(self) -> bool:
        return self.ratchets.shape[2] > 1

    @functools.cached_property
    def loses(self) -> bool:
        return bool((self.retained != 1).any())

    @functools.cached_property
    def knots(self) -> Floats:
        """`levels.values` as the move before must leave them, which is more if some is then lost."""
        values, spans = self.levels
        if not self.loses:
            return values
        knots = values.copy()
        for row in spans[:, 1:].tolist():
            for (first, stop), share in zip(row, self.retained.tolist(), strict=True):
                knots[first:stop] /= share
        return knots

    @property
    def size(self) -> int:
        counts = np.diff(self.levels.spans).sum(axis=0)
        return int(counts.sum() - min(counts[0, 0], counts[-1, 0]))

    @functools.cached_property
    def states(self) -> Floats:
        """Those before its first date, as for a `Choice`."""
        return self.states_at(0)

    def states_at(self, index: int) -> Floats:
        firsts, stops = self.levels.spans[:, index].T
        counts = stops - firsts
        places = np.arange(counts.sum()) + np.repeat(firsts - (counts.cumsum() - counts), counts)
        return np.vstack([self.rows.repeat(counts, axis=1), self.levels.values[places]])

    def ratchets_on(self, index: int) -> Floats:
        return self.ratchets[self.table_numbers[index]]

    def rates_at(self, index: int, levels: Floats) -> Floats:
        """[UP or DOWN, level]: the most that each level can move on a date, after the ratchets."""
        table = self.ratchets_on(index)
        factors = [np.interp(levels, table[0], row) for row in table[1:]]
        return self.rates[:, index, None] * factors

    def holding_cash(self, index: int, levels: Floats) -> Floats | float:
        return 0.0 if self.holding is None else self.holding[index] * levels

    def part(self, first: int, stop: int) -> "Run":
        """The same run on fewer dates."""
        if (first, stop) == (self.first, self.stop):
            return self
        begin, end, ends = first - self.first, stop - self.first, self.ends
        up, down = self.rates[:, end:].sum(axis=1)

        def earlier_ends(states: Floats) -> tuple[Floats, Floats]:
            assert ends is not None
            least, most = ends(states)
            return least - up, most + down

        return dataclasses.replace(
            self,
            first=first,
            stop=stop,
            levels=Levels(self.levels.values, np.ascontiguousarray(self.levels.spans[:, begin : end + 1])),
            rates=self.rates[:, begin:end].copy(),
            exposure=self.exposure[:, begin:end].copy(),
            cash=self.cash[:, begin:end].copy(),
            base=self.base[begin:end],
            holding=None if self.holding is None else self.holding[begin:end],
            ends=ends and earlier_ends,
            table_numbers=self.table_numbers[begin:end],
            retained=self.retained[begin:end],
        )


def levels_after(start: float, moves: Floats, retained: Floats) -> Floats:
    """After each of some first moves, and before the loss that follows it."""
    if (retained == 1).all():
        return start + np.cumsum(moves)
    steps = zip([1.0, *retained.tolist()], moves.tolist(), strict=False)
    return np.array([*itertools.accumulate(steps, lambda held, s: held * s[0] + s[1], initial=start)][1:])


Step: TypeAlias = Choice | Run


@dataclasses.dataclass(frozen=True, eq=False)
class Description:
    """Dates are numbered as in the contract's `schedule.times`. A `Choice` stands between two runs."""

    steps: tuple[Step, ...]
    #: Today's state.
    start: tuple[float, ...]
    #: Whether the best policy on the states listed is worth exactly what the contract is.
    exact: bool = True
    #: Whether the value is concave in every run's level, which lets a grid converge at its full order.
    concave: bool = True
    #: Names for the leading coordinates, if a report should show their expected values.
    balances: tuple[str, ...] = ()
    #: Whether the first option, or staying at a level, is never worse than a move that pays no more.
    only_gains: bool = False
    #: Whether the value jumps between nearby states, so that inexact states converge only at first order.
    jumps: bool = False
    #: If choices take the value as smooth between states: the distance between its kinks, over theirs.
    grain: float = 0.0
    #: If choices take the value as cubic between states: the share of the price that finer ones may not show.
    unseen: float = 0.0
    #: Whether it is not `concave` only because its last choice may bend the value upward, on an exact state.
    convex_end: bool = False

    @functools.cached_property
    def size(self) -> int:
        """States over all dates, as a measure of work."""
        return sum(step.size * getattr(step, "effort", 1) for step in self.steps)


class Average(NamedTuple):
    """What is still to be observed of one month's mean: `share` times a price, at each of `times`.

    That price is the mean of the forwards for the times in `days`. With no days it is the second price.
    """

    month: dt.date
    times: Floats
    share: float
    days: Floats

    def expected(self, forwards: Callable[[Floats], Floats], second: float | Curve, times: Floats) -> float:
        """The mean that today's curves give that price at some of its times."""
        return float(
            np.mean(forwards(self.days) if len(self.days) else values_at(second, times, "index_forward"))
        )


class Fixing(NamedTuple):
    """On dates `first` up to `stop`, a unit bought also pays `weight` times the sum of some averages.

    They are complete before the first of those dates.
    """

    first: int
    stop: int
    weight: float
    averages: tuple[Average, ...]
    #: About what a unit pays beside them. That is in the description's cash.
    fixed_cost: float = 0.0

    @property
    def is_snapshot(self) -> bool:
        """Whether it is the forward for `days` as seen at one `time`, which a grid can follow."""
        return len(self.days) > 0 and self.averages[-1].share == 1

    @property
    def time(self) -> float:
        return float(self.averages[-1].times[-1])

    @property
    def days(self) -> Floats:
        return self.averages[-1].days

    def aged(self, years: float) -> "Fixing":
        """An observation that would have passed is today's."""
        averages = (
            each._replace(times=np.maximum(each.times - years, 0.0), days=each.days - years)
            for each in self.averages
        )
        return self._replace(averages=tuple(averages))


class SecondPrice(NamedTuple):
    """A lognormal price that an index follows, and the correlation of its daily moves with the model's."""

    forward: float | Curve
    vol: float
    correlation: float


@dataclasses.dataclass(frozen=True, eq=False)
class Scenarios:
    """Some paths of the market, as [date, path]. On the first, every price is its forward."""

    #: What cash is linear in, and what a unit bought pays for an index that is still to be fixed.
    prices: Floats
    indexes: Floats
    #: [date]
    discounts: Floats
    #: Where a contract can keep what it has worked out from them, for its next description.
    plans: dict[object, Any] = dataclasses.field(default_factory=dict)


class Request(NamedTuple):
    """What a solver asks of a description. A contract with few states can ignore all but `most_states`."""

    #: None for exact states. Otherwise each 1 more halves the distance between them; 0 is coarse but usable.
    fineness: int | None = None
    #: Over all dates. A description that would be larger is not built.
    most_states: float = 1e7
    #: Whether to keep the states that cannot be reached from today's, as a boundary table needs.
    every_state: bool = False
    #: Gives paths, for a contract that puts its inexact states where the best plans on them lead.
    scenarios: Callable[[], Scenarios] | None = None
    #: If rules follow its moves, the distance wanted between the levels of runs, in place of the fineness.
    step: float | None = None
    #: Whether noise smooths the value, and the solver can take mixes with negative weights.
    smooth: bool = False


def reachable_choices(
    dates: int, start: tuple[float, ...], options: Callable[[int, Floats], Options], request: Request
) -> Description | None:
    """A choice on each date, on all the states that `options(date, states)` can lead to from `start`.

    States are merged only if they are equal, so count in whole numbers. A boundary is shown by the last
    coordinate, with the others as they are today.
    """
    first = np.array(start, dtype=float)[:, None]
    steps = _reached(dates, first, first[:, :0], options, request.most_states)
    if steps and request.every_state:
        levels = np.unique(np.concatenate([step.states[-1] for step in steps]))
        levels = levels[np.linspace(0, len(levels) - 1, min(len(levels), _MOST_SHOWN)).round().astype(int)]
        shown = np.vstack([first[:-1].repeat(len(levels), axis=1), levels])
        steps = _reached(dates, first, shown, options, request.most_states)
    return None if steps is None else Description(steps, start)


def _reached(
    dates: int, states: Floats, kept: Floats, options: Callable[[int, Floats], Options], room: float
) -> tuple[Choice, ...] | None:
    """The states in `kept` are listed on every date, whether or not they can be reached."""
    steps = []
    for date in range(dates):
        steps.append(
            Choice(date, distinct_states(np.hstack([states, kept])), functools.partial(options, date))
        )
        if (room := room - steps[-1].size) < 0:
            return None
        listed = steps[-1].listed(steps[-1].states)
        if not len(listed.owner):
            raise SwingError(
                f"no choice is allowed on date {date + 1} of {dates}: loosen the contract's limits."
            )
        if len(listed.after) != len(states) or not all(np.isfinite(field).all() for field in listed):
            raise SwingError(
                f"the options of date {date + 1} are faulty: give finite numbers, and in `after` "
                f"one array for each of the {len(states)} coordinates of the state."
            )
        states = listed.after
    return tuple(steps)


def distinct_states(states: Floats) -> Floats:
    """[coordinate, state], sorted by each coordinate in turn."""
    states = states[:, np.lexsort(states[::-1])]
    return states[:, np.diff(states, prepend=np.nan).any(axis=0)]


def fault_of(description: Description, dates: int) -> str | None:
    """The first fault that would give a wrong price or an obscure error. `dates` is how many are left."""
    if not description.steps:
        return "it has no steps"
    covered = 0
    for step in description.steps:
        if not covered - 1 <= step.first <= covered:
            return f"a step begins on date {step.first}, after steps that cover {covered} dates"
        if isinstance(step, Choice) and not _in_order(step.states):
            return f"the states of date {step.date} are not [coordinate, state], distinct and sorted"
        covered = step.stop
    if covered != dates:
        return f"its steps cover {covered} dates, and the schedule has {dates}"
    if len(description.start) != (coordinates := len(description.steps[0].states)):
        return f"its start has {len(description.start)} coordinates, and its first states have {coordinates}"
    return None


def _in_order(states: Floats) -> bool:
    if states.ndim != 2 or not states.shape[1]:
        return False
    changes = np.diff(states)
    return not changes.size or bool(
        (changes[(changes != 0).argmax(axis=0), range(changes.shape[1])] > 0).all()
    )
