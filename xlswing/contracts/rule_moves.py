"""The options of one date under a contract's rules, and the states from which they have a way on.

A state is the contract's own, with the rules' coordinates before its level, and a row is a state less its
level.
"""

import abc
import dataclasses
import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from xlswing.contracts.description import Choice, Options, Run
from xlswing.contracts.interpolation import mixes
from xlswing.contracts.rules import Rule
from xlswing.core.arrays import Flags, Floats

#: How far a row with no way on misses the limits by. It is finite, so that it can be interpolated.
_FAR = 1e40
#: A miss that changes this many times faster than the level has jumped.
_STEEPEST = 10


class RuleOnDay(NamedTuple):
    """With its row of the calendar, and the values that it keeps after such a date."""

    rule: Rule
    day: Floats
    kept: Floats


class Room(NamedTuple):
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


def crossed(own: Floats, kept: Sequence[Floats]) -> Floats:
    """Each of a contract's own states with every value kept of each rule, in order."""
    held = np.array([axis.ravel() for axis in np.meshgrid(*kept, indexing="ij")])
    order = np.argsort(np.tile(_begins(own[:-1]).cumsum(), held.shape[1]), kind="stable")
    value, state = np.divmod(order, own.shape[1])
    return np.vstack([own[:-1, state], held[:, value], own[-1, state]])


def room_of(states: Floats, short: Floats, over: Floats, slack: float) -> Room:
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
    return Room(states[:-1, firsts], ends, np.vstack([states[:-1], levels])[:, kept], is_end[kept])


def _between(knots: Floats, low: Floats, high: Floats) -> Floats:
    """[number, state]: the knots above `low` and below `high`, and then NaN."""
    first, stop = knots.searchsorted(low, "right"), knots.searchsorted(high)
    at = first + np.arange((stop - first).max(initial=0))[:, None]
    return np.where(at < stop, knots[np.minimum(at, len(knots) - 1)], np.nan)


@dataclasses.dataclass(eq=False)
class Move(abc.ABC):
    """The options of one date, which other dates may share. It is called as those of a `Choice` are."""

    rules: list[RuleOnDay]
    following: Room | None
    slack: float
    room: Room = dataclasses.field(init=False)
    #: About how many a state has.
    options: float = dataclasses.field(init=False)

    @abc.abstractmethod
    def misses(self, states: Floats) -> tuple[Floats, Floats]:
        """For `room_of`."""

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
class RunMove(Move):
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
        levels = self.following.at([*own, *self._after(held, marks)], marks.shape)
        levels = levels / self.run.retained[self.index] - self._rise(marks)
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
        knots = kept[-1] / run.retained[self.index] + length * (_begins(kept[:-1]).cumsum() - 1)
        return _between(knots, start + low + self.slack, start + high - self.slack) - start

    def misses(self, states: Floats) -> tuple[Floats, Floats]:
        marks, least, most = self._marks(states)
        run, is_sparse = self.run, np.diff(marks, axis=0).max(initial=0) > 1.01 * self.step
        # Marks as close as the levels serve as well, but for the kinks of ratchets and of a run's end.
        self.to_levels = self.step > 0 and (
            is_sparse or run.has_ratchets or run.loses or self.index == len(run.base) - 1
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
        level = (states[-1] + self._rise(quantity)) * self.run.retained[self.index]
        return Options(
            (*own, *self._after(held, quantity), level),
            np.vstack([~stuck | self._excused(states), distinct]),
            self.run.sign * quantity,
            cash=self._cash(held, quantity) + self.run.holding_cash(self.index, states[-1]),
        )


@dataclasses.dataclass(eq=False)
class ChoiceMove(Move):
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
