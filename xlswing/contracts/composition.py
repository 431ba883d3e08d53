"""A contract's description with the coordinates of its rules added.

Each date becomes a choice. A state is the contract's own, with the rules' coordinates before its level, and a
row is a state less its level. Going back from the last date, each row keeps only the levels from which every
limit can still be met, so that no state is interpolated from one that has no way on.
"""

import abc
import dataclasses
import functools
import hashlib
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from xlswing.contracts.description import DOWN, UP, Choice, Description, Options, Request, Run
from xlswing.contracts.interpolation import mixes
from xlswing.contracts.knots import common_step
from xlswing.contracts.rules import Rule, Spacing
from xlswing.core.arrays import Flags, Floats, Integers

#: How far a row with no way on misses the limits by. It is finite, so that it can be interpolated.
_FAR = 1e40
#: A miss that changes this many times faster than the level has jumped.
_STEEPEST = 10
#: The fewest steps across all levels at fineness 0, and the most parts of such a step that are followed.
_CELLS, _PARTS = 8, 16
#: In states of a run: the work of one option in a sweep, of listing it, and of listing any at all.
_SWEEPING, _LISTING, _TABLE = 0.3, 4, 1000
#: Options are listed once for all sweeps, so this much of that work is not counted.
_FREE_LISTING = 1.5e6


class NoPlan(Exception):
    """From the date that it carries, no state that is kept can meet every limit."""


class _RuleOnDay(NamedTuple):
    """With its row of the calendar, and the values that it keeps after such a date."""

    rule: Rule
    day: Floats
    kept: Floats


class _Room(NamedTuple):
    """Before a move: every row, with its [least or most] level, and the states kept between those."""

    rows: Floats
    ends: Floats
    states: Floats
    is_end: Flags

    def at(self, rows: Sequence[Any], shape: tuple[int, ...]) -> Floats:
        """The ends of rows that may lie between those listed."""
        where = mixes(self.rows, np.array([np.broadcast_to(each, shape).ravel() for each in rows]))
        ends = np.add.reduceat(self.ends[:, where.states] * where.weights, where.starts[:-1], axis=1)
        return ends.reshape(2, *shape)


def _begins(columns: Floats) -> Flags:
    """Whether each differs from the one before."""
    return np.append(True, (columns[:, 1:] != columns[:, :-1]).any(axis=0))


def _crossed(own: Floats, kept: Sequence[Floats]) -> Floats:
    """Each of a contract's own states with every value kept of each rule, in order."""
    held = np.array([axis.ravel() for axis in np.meshgrid(*kept, indexing="ij")])
    order = np.argsort(np.tile(_begins(own[:-1]).cumsum(), held.shape[1]), kind="stable")
    value, state = np.divmod(order, own.shape[1])
    return np.vstack([own[:-1, state], held[:, value], own[-1, state]])


def _room(states: Floats, short: Floats, over: Floats, slack: float) -> _Room:
    """From how far each state's level is `short` of the least that has a way on, and `over` the most."""
    begins, levels = _begins(states[:-1]), states[-1]
    firsts, row = np.flatnonzero(begins), begins.cumsum() - 1
    ends = np.empty((2, len(firsts)))
    for side, (shift, miss) in enumerate(((1, short), (-1, over))):
        beside = np.roll(miss, shift)
        crosses = (miss < -slack) & (beside > slack) & (np.roll(row, shift) == row)
        # Where the rates jump, nothing lies between.
        crosses &= beside - miss < _STEEPEST * abs(np.roll(levels, shift) - levels)
        crosses[-side] = False
        share = np.divide(miss, miss - beside, out=np.zeros(len(miss)), where=crosses)
        edges = np.where(miss > slack, _FAR, shift * (levels + share * (np.roll(levels, shift) - levels)))
        ends[side] = shift * np.minimum.reduceat(edges, firsts)
    live = ends[0] <= ends[1] + slack
    ends[:, ~live] = [[_FAR], [-_FAR]]
    levels = np.minimum(np.maximum(levels, ends[0, row]), ends[1, row])
    kept = live[row] & (begins | (np.diff(levels, prepend=0) > slack))
    is_end = np.minimum(levels - ends[0, row], ends[1, row] - levels) <= slack
    return _Room(states[:-1, firsts], ends, np.vstack([states[:-1], levels])[:, kept], is_end[kept])


def _between(knots: Floats, low: Floats, high: Floats) -> Floats:
    """[number, state]: the knots above `low` and below `high`, and then NaN."""
    first, stop = knots.searchsorted(low, "right"), knots.searchsorted(high)
    at = first + np.arange((stop - first).max(initial=0))[:, None]
    return np.where(at < stop, knots[np.minimum(at, len(knots) - 1)], np.nan)


@dataclasses.dataclass(eq=False)
class _Move(abc.ABC):
    """The options of one date, which other dates may share. It is called as those of a `Choice` are."""

    rules: list[_RuleOnDay]
    following: _Room | None
    slack: float
    room: _Room = dataclasses.field(init=False)
    #: About how many a state has.
    options: float = dataclasses.field(init=False)

    @abc.abstractmethod
    def misses(self, states: Floats) -> tuple[Floats, Floats]:
        """For `_room`."""

    @abc.abstractmethod
    def __call__(self, states: Floats) -> Options: ...

    def _split(self, states: Floats) -> tuple[Floats, Floats]:
        """The contract's own leading coordinates, and those of the rules."""
        return states[: -1 - len(self.rules)], states[-1 - len(self.rules) : -1]

    def _bounds(self, held: Floats) -> tuple[Any, Any]:
        lows, highs = zip(
            *(r.bounds(day, h) for (r, day, _), h in zip(self.rules, held, strict=True)), strict=True
        )
        return functools.reduce(np.maximum, lows), functools.reduce(np.minimum, highs)

    def _after(self, held: Floats, quantity: Floats) -> list[Floats]:
        return [r.after(day, h, quantity) for (r, day, _), h in zip(self.rules, held, strict=True)]

    def _cash(self, held: Floats, quantity: Floats) -> Any:
        return sum(r.cash(day, h, quantity) for (r, day, _), h in zip(self.rules, held, strict=True))

    def _excused(self, states: Floats) -> Flags | bool:
        """Whether a state with no way on takes the nearest: a path must move, and an end is interpolated."""
        return self.room.is_end if states is self.room.states else True


@dataclasses.dataclass(eq=False)
class _RunMove(_Move):
    """The cash of the quantity itself is left to the choice's `unit`."""

    run: Run
    index: int
    #: The distance between levels. It is 0 if the level is of no account, and that then stays at 0.
    step: float
    #: Whether moves to the levels kept are offered beside those to the values that the rules keep.
    to_levels: bool = False

    def _rise(self, quantity: Floats) -> Floats:
        return quantity - self.run.base[self.index] if self.step else 0 * quantity

    def _marks(self, states: Floats) -> tuple[Floats, Floats, Floats]:
        """[mark, state]: rising quantities, and the least and most level from which each has a way on.

        They are the ends of the range, 0, and each that takes a rule to a value that it keeps.
        """
        assert self.following is not None
        (up, down), base = self.run.rates_at(self.index, states[-1]), self.run.base[self.index]
        begins = _begins(np.vstack([states[:-1], up, down]))
        (own, held), slowest, fastest = self._split(states[:, begins]), base - down[begins], base + up[begins]
        least, most = self._bounds(held)
        barred = np.maximum(least, slowest) > np.minimum(most, fastest) + self.slack
        low, high = np.clip(least, slowest, fastest), np.clip(most, slowest, fastest)
        still = np.clip(0.0, low, high)
        found = [low[None], still[None], high[None]]
        for begin, end in ((low, still), (still, high)):
            ends = zip(self.rules, self._after(held, begin), self._after(held, end), strict=True)
            for (_, _, kept), first, last in ends:
                values = _between(
                    kept, np.minimum(first, last) + self.slack, np.maximum(first, last) - self.slack
                )
                found.append(
                    begin + (values - first) * (end - begin) / np.where(last == first, 1, last - first)
                )
        marks = np.sort(np.fmin(np.vstack(found), high), axis=0)
        marks = marks[_begins(marks.T)]
        levels = self.following.at([*own, *self._after(held, marks)], marks.shape) - self._rise(marks)
        levels[:, :, barred] = [[[_FAR]], [[-_FAR]]]
        owner = begins.cumsum() - 1
        return marks[:, owner], levels[0][:, owner], levels[1][:, owner]

    def _to_levels(self, states: Floats, low: Floats, high: Floats) -> Floats:
        """[number, state]: the quantities in a range that end on a level that the run keeps, and then NaN."""
        run, kept = self.run, self.run.states_at(self.index + 1)
        # Rows are laid end to end, so that one search serves them all.
        length, start = (
            4 * float(np.ptp(kept[-1]) + run.rates[:, self.index].max()),
            states[-1] - run.base[self.index],
        )
        if run.rows.shape[1] > 1:
            where = mixes(run.rows, self._split(states)[0])
            start = start + length * where.states[where.starts[:-1]]
        knots = kept[-1] + length * (_begins(kept[:-1]).cumsum() - 1)
        return _between(knots, start + low + self.slack, start + high - self.slack) - start

    def misses(self, states: Floats) -> tuple[Floats, Floats]:
        marks, least, most = self._marks(states)
        run, is_sparse = self.run, np.diff(marks, axis=0).max(initial=0) > 1.01 * self.step
        # Marks as close as the levels serve as well, but for the kinks of ratchets and of a run's end.
        self.to_levels = self.step > 0 and (
            is_sparse or run.ratchets.shape[1] > 1 or self.index == len(run.base) - 1
        )
        self.options = len(marks) + (np.mean(marks[-1] - marks[0]) / self.step if self.to_levels else 0.0)
        return least.min(axis=0) - states[-1], states[-1] - most.max(axis=0)

    def __call__(self, states: Floats) -> Options:
        (marks, least, most), (own, held) = self._marks(states), self._split(states)
        margins = np.array([states[-1] - least, most - states[-1]])
        margins[abs(margins) <= self.slack] = 0.0
        # Margins are linear between marks, so the ends of what is allowed are marks or their roots.
        allowed = [np.where((margins >= 0).all(axis=0), marks, np.nan)]
        for own_margin, other in (margins, margins[::-1]):
            crosses = own_margin[:-1] * own_margin[1:] < 0
            share = np.divide(-own_margin[:-1], np.diff(own_margin, axis=0), out=0 * marks[1:], where=crosses)
            crosses &= (1 - share) * other[:-1] + share * other[1:] >= -self.slack
            allowed.append(np.where(crosses, marks[:-1] + share * np.diff(marks, axis=0), np.nan))
        low, high = np.fmin.reduce(np.vstack(allowed)), np.fmax.reduce(np.vstack(allowed))
        if (stuck := np.isnan(low)).any():
            nearest = margins[:, :, stuck].min(axis=0).argmax(axis=0)
            low[stuck] = high[stuck] = marks[nearest, np.flatnonzero(stuck)]
        if self.to_levels:
            marks = np.vstack([marks, self._to_levels(states, low, high)])
        marks, still = np.sort(np.maximum(np.fmin(marks, high), low), axis=0), np.clip(0.0, low, high)
        distinct = (np.diff(marks, axis=0, prepend=-_FAR) > self.slack) & (abs(marks - still) > self.slack)
        quantity = np.vstack([still, marks])
        level = states[-1] + self._rise(quantity)
        return Options(
            (*own, *self._after(held, quantity), level),
            np.vstack([~stuck | self._excused(states), distinct]),
            self.run.sign * quantity,
            cash=self._cash(held, quantity),
        )


@dataclasses.dataclass(eq=False)
class _ChoiceMove(_Move):
    choice: Choice
    #: What a quantity of one buys. None if the choice only settles a date on which the rules have acted.
    direction: float | None

    def _missed(self, states: Floats) -> tuple[Options, Floats]:
        """The options, and [option, state] how far each is from having a way on."""
        own, held = self._split(states)
        found = self.choice.with_unit(self.choice.options(np.vstack([own, states[-1]])))
        shape = np.broadcast(*found.after, *found[1:], states[-1:]).shape
        after, miss = list(held), np.full(shape, -_FAR)
        if self.direction is not None:
            quantity, (least, most) = np.full(shape, self.direction) * found.bought, self._bounds(held)
            allowed = found.allowed & (least - self.slack <= quantity) & (quantity <= most + self.slack)
            found = found._replace(allowed=allowed, cash=found.cash + self._cash(held, quantity))
            after = self._after(held, quantity)
        found = found._replace(after=(*found.after[:-1], *after, *found.after[-1:]))
        if self.following is not None:
            least, most = self.following.at(found.after[:-1], shape)
            miss = np.maximum(least - found.after[-1], found.after[-1] - most)
        return found, np.where(found.allowed, miss, 2 * _FAR)

    def misses(self, states: Floats) -> tuple[Floats, Floats]:
        misses = self._missed(states)[1]
        self.options, miss = len(misses), misses.min(axis=0)
        # Only a run can end between the levels that are listed.
        miss = np.where(miss > self.slack, _FAR if self.direction else miss, np.maximum(miss, -1e-20 * _FAR))
        return miss, miss

    def __call__(self, states: Floats) -> Options:
        found, miss = self._missed(states)
        bar = np.where(self._excused(states), np.maximum(miss.min(axis=0), self.slack), self.slack)
        return found._replace(allowed=found.allowed & (miss <= bar))


@dataclasses.dataclass(frozen=True)
class Composition:
    """Each field is the contract's member of that name, and `whole` is its `volume_step`."""

    describe: Callable[[Request], Description | None]
    rules: tuple[Rule, ...]
    direction: float
    quantity_range: Floats
    whole: float | None

    def description(self, request: Request) -> Description | None:
        """Coarse states can miss a narrow way through the limits, and finer ones then stand in for them."""
        while True:
            try:
                return self._described(request)
            except NoPlan:
                if request.fineness is None or request.fineness > 1:
                    raise
                request = request._replace(fineness=request.fineness + 1)

    def _step(self, outline: Description, fineness: int | None) -> float | None:
        """Between levels. It divides the usual rate and, once it is fine enough, the rules' amounts."""
        runs = [step for step in outline.steps if isinstance(step, Run)]
        whole = self.whole and common_step([self.whole, *(a for rule in self.rules for a in rule.amounts)])
        exact = whole is not None and outline.concave and all(rule.is_exact(whole) for rule in self.rules)
        if fineness is None or whole == 0:
            return whole if exact or fineness is not None else None
        sides = (
            np.abs(self.quantity_range)
            if self.quantity_range.min() < 0
            else np.diff(self.quantity_range, axis=0)
        )
        rate = next((float(np.median(side[side > 0])) for side in sides if side.any()), 1.0)
        width = max((float(np.ptp(run.levels.values)) for run in runs), default=0.0) or rate
        step = rate / math.ceil(_CELLS * rate / width - 1e-9)
        if whole and whole >= step / _PARTS:
            step = whole * 2.0 ** math.floor(math.log2(step / whole) + 1e-9)
        step /= 2.0**fineness
        if whole and width <= 2 * _CELLS * whole:
            # So few levels are not worth thinning.
            step = whole if exact else min(step, whole)
        step = max(step, whole if whole and exact else 0.0)
        return rate / round(rate / step) if step < rate else step

    def _described(self, request: Request) -> Description | None:
        # The plans that scenarios give would ignore the rules, and so put states in the wrong places.
        request = request._replace(scenarios=None)
        own = self.describe(request._replace(fineness=-10, most_states=4e7, every_state=False))
        step = None if own is None else self._step(own, request.fineness)
        least, most = float(self.quantity_range.min()), float(self.quantity_range.max())
        if step is None or (step and (most - least) / step > math.sqrt(request.most_states)):
            return None
        days, kinds = self._days(Spacing(request.fineness, step, least, most))
        values = float(np.array([math.prod(len(each.kept) for each in day) for day in days])[kinds].mean())
        if step:
            # With the states that cannot be reached, more dates are alike.
            own = self.describe(Request(request.fineness, 2 * request.most_states / values, True, None, step))
        if own is None:
            return None
        dates = list(_backward(own, step > 0))
        tables = len({date.likeness for date in dates})
        states = values * (own.size / len(dates) if step else 1)
        if tables * (_TABLE + _LISTING * states) - _FREE_LISTING > request.most_states:
            return None
        found = self._choices(dates, days, kinds, step, request.most_states)
        if found is None:
            return None
        choices, room = found
        start = (*own.start[:-1], *(rule.start for rule in self.rules), own.start[-1])
        low, high = room.at(start[:-1], (1,))[:, 0] + 1e-7 * (most - least) * np.array([-1, 1])
        if not low <= start[-1] <= high:
            raise NoPlan(0)
        # A coordinate that every move leaves between its values converges no faster than a jump.
        is_thin = step > 0 and any(
            np.diff(each.kept).max(initial=0) > 1.5 * step for day in days for each in day
        )
        exact = request.fineness is None
        return Description(choices, start, exact, own.concave, own.balances, jumps=own.jumps or is_thin)

    def _days(self, spacing: Spacing) -> tuple[list[list[_RuleOnDay]], Integers]:
        """The distinct days of the rules' calendars, and which of them each date is."""
        calendars = [np.zeros((self.quantity_range.shape[1], 1)), *(rule.calendar for rule in self.rules)]
        _, firsts, kinds = np.unique(np.hstack(calendars), axis=0, return_index=True, return_inverse=True)
        rows = ([(rule, rule.calendar[date]) for rule in self.rules] for date in firsts.tolist())
        days = [
            [_RuleOnDay(rule, day, np.unique(rule.kept(day, spacing))) for rule, day in row] for row in rows
        ]
        return days, kinds.ravel()

    def _choices(
        self,
        dates: list["_Date"],
        days: list[list[_RuleOnDay]],
        kinds: Integers,
        step: float,
        most_states: float,
    ) -> tuple[tuple[Choice, ...], _Room] | None:
        """With today's room. Dates that are alike, and lead to the same room, share their move."""
        runs = {date.step for date in dates if isinstance(date.step, Run)}
        slack = max([1e-9 * float(np.abs(self.quantity_range).max()), *(4 * run.slack for run in runs)])
        # A last entry is for before the first date.
        kept = [
            *([each.kept for each in day] for day in days),
            [np.array([rule.start]) for rule in self.rules],
        ]
        kind, room = [*kinds.tolist(), len(days)], None
        if isinstance(last := dates[0].step, Run):
            states = _crossed(last.states_at(-1) if step else np.zeros((1, 1)), kept[kind[-2]])
            room = _room(states, 0 * states[-1], 0 * states[-1], slack)
        moves: dict[Any, _Move] = {}
        rooms: dict[bytes, _Room] = {}
        choices, listed = [], 0.0
        for own, date, settles, likeness, unit in dates:
            before = kind[date if settles else date - 1]
            move, listing = moves.get(key := (likeness, before, kind[date], id(room))), 0.0
            if move is None:
                if isinstance(own, Run):
                    move = _RunMove(days[kind[date]], room, slack, own, date - own.first, step)
                    states = own.states_at(date - own.first)
                else:
                    move = _ChoiceMove(
                        days[kind[date]], room, slack, own, None if settles else self.direction
                    )
                    states = own.states
                states = _crossed(states if step else np.zeros((1, 1)), kept[before])
                found = _room(states, *move.misses(states), slack)
                if not found.states.size:
                    raise NoPlan(date)
                move.room = rooms.setdefault(_digest(found), found)
                moves[key], listing = move, _LISTING * move.options + _TABLE / found.states.shape[1]
                listed += listing * found.states.shape[1]
            room = move.room
            effort = math.ceil(_SWEEPING * move.options + (listing if listed > _FREE_LISTING else 0.0))
            is_year_end = isinstance(own, Choice) and own.settles
            choices.append(Choice(date, room.states, move, is_year_end, effort, unit=unit))
            if (most_states := most_states - effort * room.states.shape[1]) < 0:
                return None
        assert room is not None
        return tuple(choices[::-1]), room


def _digest(room: _Room) -> bytes:
    return hashlib.sha256(
        repr(room.states.shape).encode() + room.rows.tobytes() + room.states.tobytes()
    ).digest()


class _Date(NamedTuple):
    """One date of one step. A choice `settles` if the step before has the same date."""

    step: Run | Choice
    date: int
    settles: bool
    #: Equal for dates whose states and moves are the same, whatever their `unit` cash.
    likeness: Hashable
    unit: Floats | None


def _backward(own: Description, counted: bool) -> Iterator[_Date]:
    for before, step in zip([*own.steps[-2::-1], None], own.steps[::-1], strict=True):
        if isinstance(step, Choice):
            yield _Date(step, step.date, before is not None and before.stop > step.date, step, None)
            continue
        units = np.array([step.exposure, step.cash]).T.take(
            [UP, DOWN] if step.sign > 0 else [DOWN, UP], axis=1
        )
        rates, (values, spans) = np.vstack([step.rates, step.base]).T.tolist(), step.levels
        levels = [values[first:stop].tobytes() if counted else b"" for first, stop in spans[0].tolist()]
        for at in reversed(range(len(rates))):
            likeness = (step, *rates[at], *levels[at : at + 2]) if len(spans) == 1 else (step, at)
            yield _Date(step, step.first + at, False, likeness, units[at])
