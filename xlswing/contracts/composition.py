"""A contract's description with the coordinates of its rules added.

Each date becomes a choice, whose options are in `rule_moves.py`. Going back from the last date, only those
levels are kept from which every limit can still be met, so that no state is interpolated from one that has no
way on.
"""

import contextlib
import dataclasses
import functools
import hashlib
import math
from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np

from xlswing.contracts.clauses.clause import Clause
from xlswing.contracts.description import DOWN, UP, Choice, Description, Request, Run
from xlswing.contracts.knots import common_step
from xlswing.contracts.rule_moves import ChoiceMove, Move, Room, RuleOnDay, RunMove, crossed, room_of
from xlswing.contracts.rules import Rule, Spacing, Unsuited
from xlswing.core.arrays import Floats, Integers
from xlswing.core.errors import SwingError, show

#: The fewest steps across all levels at fineness 0, and the most parts of such a step that are followed.
_CELLS, _PARTS = 8, 16
#: In states of a run: the work of one option in a sweep, of listing it, and of listing any at all.
_SWEEPING, _LISTING, _TABLE = 0.3, 4, 1000
#: Options are listed once for all sweeps, so this much of that work is not counted.
_FREE_LISTING = 1.5e6


class _NoPlan(Exception):
    """From the date that it carries, no state that is kept can meet every limit."""


class _Date(NamedTuple):
    """One date of one step. A choice `settles` if the step before has the same date."""

    step: Run | Choice
    date: int
    settles: bool
    #: Equal for dates whose states and moves are the same, whatever their `unit` cash.
    likeness: Hashable
    unit: Floats | None


@dataclasses.dataclass(frozen=True)
class Composition:
    """`describe` gives the contract's description without its rules."""

    contract: Clause
    describe: Callable[[Request], Description | None]

    def description(self, request: Request) -> Description | None:
        """Coarse states can miss a narrow way through the limits, and finer ones then stand in for them."""
        contract = self.contract
        if request.smooth and request.fineness is not None and len(self.rules) == 1:
            with contextlib.suppress(Unsuited):
                return self.rules[0].smooth_description(self.describe, request)
        while True:
            try:
                return self._described(request)
            except _NoPlan as reason:
                first = contract.when(contract.schedule.times[reason.args[0]])
            if request.fineness is None or request.fineness > 1:
                terms = (f"{rule.name} of {show(getattr(contract, rule.name))}" for rule in self.rules)
                raise SwingError(
                    f"with {' and '.join(terms)}, no plan meets the limits from {first} on: "
                    "loosen one or the other."
                )
            request = request._replace(fineness=request.fineness + 1)

    @functools.cached_property
    def rules(self) -> tuple[Rule, ...]:
        return self.contract.rules

    def _step(self, outline: Description, fineness: int | None) -> float | None:
        """Between levels. It divides the usual rate and, once it is fine enough, the rules' amounts."""
        runs = [step for step in outline.steps if isinstance(step, Run)]
        ranges, whole = self.contract.quantity_range, self.contract.volume_step
        whole = whole and common_step([whole, *(amount for rule in self.rules for amount in rule.amounts)])
        exact = (
            whole is not None
            and (outline.concave or outline.convex_end)
            and all(rule.is_exact(whole) for rule in self.rules)
        )
        if fineness is None or whole == 0:
            return whole if exact or fineness is not None else None
        sides = np.abs(ranges) if ranges.min() < 0 else np.diff(ranges, axis=0)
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
        ranges = self.contract.quantity_range
        least, most = float(ranges.min()), float(ranges.max())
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
            raise _NoPlan(0)
        # A coordinate that every move leaves between its values converges no faster than a jump.
        is_thin = step > 0 and any(
            np.diff(each.kept).max(initial=0) > 1.5 * step for day in days for each in day
        )
        exact = request.fineness is None
        return Description(choices, start, exact, own.concave, own.balances, jumps=own.jumps or is_thin)

    def _days(self, spacing: Spacing) -> tuple[list[list[RuleOnDay]], Integers]:
        """The distinct days of the rules' calendars, and which of them each date is."""
        calendars = [
            np.zeros((len(self.contract.schedule.times), 1)),
            *(rule.calendar for rule in self.rules),
        ]
        _, firsts, kinds = np.unique(np.hstack(calendars), axis=0, return_index=True, return_inverse=True)
        rows = ([(rule, rule.calendar[date]) for rule in self.rules] for date in firsts.tolist())
        days = [
            [RuleOnDay(rule, day, np.unique(rule.kept(day, spacing))) for rule, day in row] for row in rows
        ]
        return days, kinds.ravel()

    def _choices(
        self,
        dates: list[_Date],
        days: list[list[RuleOnDay]],
        kinds: Integers,
        step: float,
        most_states: float,
    ) -> tuple[tuple[Choice, ...], Room] | None:
        """With today's room. Dates that are alike, and lead to the same room, share their move."""
        runs = {date.step for date in dates if isinstance(date.step, Run)}
        largest = float(np.abs(self.contract.quantity_range).max())
        slack = max([1e-9 * largest, *(4 * run.slack for run in runs)])
        # A last entry is for before the first date.
        kept = [
            *([each.kept for each in day] for day in days),
            [np.array([rule.start]) for rule in self.rules],
        ]
        kind, room = [*kinds.tolist(), len(days)], None
        if isinstance(last := dates[0].step, Run):
            states = crossed(last.states_at(-1) if step else np.zeros((1, 1)), kept[kind[-2]])
            room = room_of(states, 0 * states[-1], 0 * states[-1], slack)
        moves: dict[Any, Move] = {}
        rooms: dict[bytes, Room] = {}
        choices, listed = [], 0.0
        for own, date, settles, likeness, unit in dates:
            before = kind[date if settles else date - 1]
            move, listing = moves.get(key := (likeness, before, kind[date], id(room))), 0.0
            if move is None:
                if isinstance(own, Run):
                    move = RunMove(days[kind[date]], room, slack, own, date - own.first, step)
                    states = own.states_at(date - own.first)
                else:
                    move = ChoiceMove(
                        days[kind[date]], room, slack, own, None if settles else self.contract.direction
                    )
                    states = own.states
                states = crossed(states if step else np.zeros((1, 1)), kept[before])
                found = room_of(states, *move.misses(states), slack)
                if not found.states.size:
                    raise _NoPlan(date)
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


def _digest(room: Room) -> bytes:
    return hashlib.sha256(
        repr(room.states.shape).encode() + room.rows.tobytes() + room.states.tobytes()
    ).digest()


def _backward(own: Description, counted: bool) -> Iterator[_Date]:
    for before, step in zip([*own.steps[-2::-1], None], own.steps[::-1], strict=True):
        if isinstance(step, Choice):
            yield _Date(step, step.date, before is not None and before.stop > step.date, step, None)
            continue
        units = np.array([step.exposure, step.cash]).T.take(
            [UP, DOWN] if step.sign > 0 else [DOWN, UP], axis=1
        )
        held = 0 * step.base if step.holding is None else step.holding
        rates = np.vstack([step.rates, step.base, held, step.table_numbers, step.retained]).T.tolist()
        values, spans = step.levels
        levels = [values[first:stop].tobytes() if counted else b"" for first, stop in spans[0].tolist()]
        for at in reversed(range(len(rates))):
            likeness = (step, *rates[at], *levels[at : at + 2]) if len(spans) == 1 else (step, at)
            yield _Date(step, step.first + at, False, likeness, units[at])
