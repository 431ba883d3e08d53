"""The description of a volume contract whose limits nest.

Volumes here are counted from today and above the daily minimum. On any date a chain of limits is open, each
inside the one before. The state holds any banks, then for each open limit the volume taken in it before the
next one opened, and last the volume taken in the innermost. A run lasts as long as the chain stays the same,
and a choice then pays the penalties of the limits that end.
"""

import dataclasses
import functools
import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from xlswing.contracts.counters import Chain, Counter
from xlswing.contracts.description import Choice, Description, Levels, Listed, Options, Request, Run
from xlswing.contracts.interpolation import mixes
from xlswing.contracts.knots import Layout, common_step, count_levels, lay_levels
from xlswing.contracts.phases import Phases
from xlswing.contracts.volume_plans import VolumePlanner
from xlswing.core.arrays import Floats, Integers

_MOST_ROWS, _MOST_PHASES = 200_000, 16
#: Where limits nest and rows are far apart: how much closer levels are, and how much further apart balances.
_LEVELS_TO_A_ROW, _ROWS_TO_A_BALANCE = 8, 2
#: To keep up with the rows, a bank's own step is cut into at most so many.
_MOST_BANK_PARTS = 8
#: Listing and interpolating one option of a year's end takes as long as this many states of a run.
_OPTION_EFFORT = 3


class _Spacing(NamedTuple):
    """The distances between rows, and between the balances kept of each bank."""

    rows: float
    bank_steps: tuple[float, ...]
    exact: bool
    #: The widest daily range, and a step that divides them all if there is one.
    unit: float
    swing_step: float | None
    #: None if there are no plans to go by. Rows are then even.
    phases: Phases | None
    #: Between levels. Rows are interpolated once in a period and levels on every date, so these are closer.
    level_step: float

    @property
    def is_smooth(self) -> bool:
        """Whether rows are several daily ranges apart, so that the kinks between them add up to a curve."""
        return self.rows > self.level_step

    @property
    def bank_choice(self) -> float:
        """The step in which a bank is drawn on."""
        return min(self.bank_steps, default=0.0) / (1 if self.exact else 2)

    def levels(self, swings: Floats) -> Floats:
        """For each date, a step that divides its range, so that a full move ends on a level."""
        swings, wanted = np.append(swings, swings[-1]), self.level_step
        period = self.phases.period if self.phases and self.phases.count > 1 else None
        if period and np.allclose(np.round(swings / period) * period, swings, 1e-9, 0):
            return np.full(len(swings), period)
        if wanted > self.unit * (1 + 1e-9):
            return np.full(len(swings), wanted)
        if self.swing_step is not None and self.swing_step > wanted / 2:
            return np.full(len(swings), self.swing_step / max(round(self.swing_step / wanted), 1))
        return np.where(swings > wanted / 2, swings / np.maximum(np.round(swings / wanted), 1), wanted)


def _totals_beside(balances: Floats, reached: Floats) -> Floats:
    """[least or most, row]: the totals of the states `reached` that lean on each row of balances.

    A bank grows by what is not taken, so a balance leaves the total far less room than its limits do.
    """
    where, totals = mixes(balances, reached[:-1]), np.full((2, balances.shape[1]), np.inf)
    for side, sign in enumerate((1, -1)):
        np.minimum.at(totals[side], where.states, sign * reached[-1].repeat(np.diff(where.starts)))
    return np.sort(np.where(np.isinf(totals), reached[-1].min(), totals * [[1], [-1]]), axis=0)


def _alike(keys: Floats, slack: float) -> tuple[Floats, Integers]:
    """The rows of `keys` that differ by more than rounding, and which of them each one is."""
    rounded = np.ascontiguousarray(np.round(keys * (16 / (slack or 1.0))) + 0.0)
    _, firsts, owners = np.unique(rounded.view(f"V{rounded[0].nbytes}"), True, True)
    return keys[firsts], owners.ravel()


@dataclasses.dataclass(frozen=True, eq=False)
class _Ending(Choice):
    """Options that were listed to lay the next rows are handed on to the first solver that asks."""

    _kept: dict[int, Listed] = dataclasses.field(default_factory=dict, init=False)

    def reached(self) -> Floats:
        return self._kept.setdefault(id(self.states), self.listed(self.states)).after

    def listed(self, states: Floats, with_unit: bool = True) -> Listed:
        return self._kept.pop(id(states), None) or super().listed(states, with_unit)


class _TooLarge(Exception):
    """The description would have more states than were asked for."""


class VolumeSteps:
    def __init__(self, planner: VolumePlanner) -> None:
        total, deliveries, banks = planner.total, planner.deliveries, planner.banks
        self._planner, self._lead = planner, len(banks.names) if banks else 0
        self._deliveries, self._banks, self._slack = deliveries, banks, deliveries.slack
        self._total = Counter.of(total, deliveries, np.append(0.0, deliveries.swing.cumsum()), banks)
        self._counters = [counter for counter in self._total.walk() if not counter.idle]
        self._nested = any(counter.inner for counter in self._counters)
        self._laid: dict[tuple[bytes, ...], Levels] = {}
        self._unit = float(deliveries.swing.max()) or 1.0
        self._swing_step = common_step(np.unique(deliveries.swing)) if deliveries.swing.any() else 1.0

    def describe(self, request: Request) -> Description | None:
        exact_step = self._exact_step() if request.step is None else None
        if request.fineness is None and exact_step is None:
            return None
        edges = sorted({end for each in self._total.walk() for end in (each.limit.first, each.limit.stop)})
        chains = [self._total.chain_on(date) for date in edges[:-1]]
        spacing = self._spacing(request, exact_step)
        banks = self._banks
        efforts = (
            {
                year.limit.stop: _OPTION_EFFORT * banks.most_options(year.limit, spacing.bank_choice)
                for year in banks.years
            }
            if banks
            else {}
        )
        steps: list[Any] = []
        reached = None
        try:
            for index, (first, stop) in enumerate(itertools.pairwise(edges)):
                rows = self._rows(chains[index], first, spacing, reached)
                run = self._run(chains[index], rows, first, stop, spacing, request)
                effort, ending = efforts.get(stop, 1), int(np.diff(run.levels.spans[:, -1]).sum())
                request = request._replace(most_states=request.most_states - run.size - effort * ending)
                if request.most_states < 0:
                    raise _TooLarge
                following = chains[index + 1] if index + 1 < len(chains) else ()
                settle = functools.partial(self._settle, chains[index], following, spacing.bank_choice)
                smooth: tuple[float, ...] = ()
                if spacing.is_smooth:
                    smooth = *[0.0] * self._lead, *[spacing.rows] * (len(following) - 1)
                steps += [run, _Ending(stop - 1, run.states_at(-1), settle, stop in efforts, effort, smooth)]
                if stop in efforts and following and not self._total.idle and not spacing.exact:
                    reached = steps[-1].reached()[: self._lead + 1]
        except _TooLarge:
            return None
        start = (*(banks.today if banks else ()), *[0.0] * len(chains[0]))
        # A share of a negative price rewards a miss.
        concave = (banks is None or banks.concave) and not self._total.limit.follows_spot
        names, grain = banks.names if banks else (), self._unit / spacing.rows if spacing.is_smooth else 0.0
        return Description(tuple(steps), start, spacing.exact, concave, names, grain=grain)

    def _exact_step(self) -> float | None:
        """One limit alone needs only a step that divides the daily ranges. Limits that meet must share it."""
        if self._swing_step is None or not (self._nested or self._banks):
            return self._swing_step
        amounts = [end for counter in self._counters for end in (*counter.firm, *counter.kinks)]
        amounts = [amount for amount in amounts if abs(amount) > self._slack]
        return common_step([self._swing_step, *amounts, *(self._banks.amounts if self._banks else ())])

    def _spacing(self, request: Request, exact_step: float | None) -> _Spacing:
        unit, floor, banks, fineness = self._unit, exact_step or 0.0, self._banks, request.fineness
        rows = floor if fineness is None else unit / 2.0**fineness
        bank_steps = () if banks is None else (floor, floor) if fineness is None else banks.steps(fineness)
        if bank_steps and (fineness or 0) > 0 and not self._nested and self._swing_step is not None:
            # The volume in a year need be no finer than the banks that it feeds.
            rows = max(rows, unit * 2.0 ** min(math.floor(math.log2(min(bank_steps) / unit)), 0))
        elif self._nested:
            bank_steps = tuple(
                step / math.ceil(step / max(_ROWS_TO_A_BALANCE * rows, step / _MOST_BANK_PARTS))
                for step in bank_steps
            )
        exact = max([rows, *bank_steps]) <= floor * (1 + 1e-9)
        bank_steps = tuple(max(step, floor) for step in bank_steps)
        rows = period = max(rows, floor)
        plans = None if exact or request.scenarios is None else self._planner.plans(request.scenarios())
        if plans is not None and self._nested and rows > floor:
            swings, counts = np.unique(self._deliveries.swing[self._deliveries.swing > 0], return_counts=True)
            usual = self._swing_step if (self._swing_step or 0) > unit / 5 else swings[counts.argmax()]
            period = max(float(usual or 0), rows)
            period /= math.ceil(period / rows / _MOST_PHASES - 1e-9)
        step = max(rows / _LEVELS_TO_A_ROW, min(rows, unit)) if self._nested and plans else rows
        phases = plans and Phases(plans, self._deliveries, bool(banks), period, round(period / rows))
        return _Spacing(rows, bank_steps, exact, unit, self._swing_step, phases, step)

    def _goal(self, chain: Chain, states: Floats, date: int) -> tuple[Floats, Floats]:
        """Where the innermost volume must be on `date` for every firm limit of the chain still to be met."""
        banks, lead = self._banks, self._lead
        low, high = np.full(states.shape[1], -np.inf), np.full(states.shape[1], np.inf)
        for depth, counter in enumerate(chain):
            limit, (least, most) = counter.limit, counter.firm
            if banks is not None and banks.year_of(limit) is not None:
                least = np.clip(banks.least_take(limit, states) - limit.taken, *limit.reach) - counter.floor
            low, high = np.clip(low, least, most), np.clip(high, least, most)
            last = depth == len(chain) - 1
            rest = counter.span(date if last else chain[depth + 1].limit.stop, limit.stop)
            before = 0.0 if last else states[lead + depth]
            low, high = low - before - rest[1], high - before - rest[0]
            if counter.idle:
                low, high = low - np.inf, high + np.inf
        return low, high

    def _range(self, chain: Chain, states: Floats, date: int) -> tuple[Floats, Floats]:
        """The innermost volumes on `date` that can be reached and leave every firm limit within reach."""
        if chain[-1].idle:
            return np.zeros(states.shape[1]), np.zeros(states.shape[1])
        reach = chain[-1].span(chain[-1].limit.first, date)
        low, high = self._goal(chain, states, date)
        return np.clip(low, *reach), np.clip(high, *reach)

    def _rows(self, chain: Chain, first: int, spacing: _Spacing, reached: Floats | None) -> Floats:
        """`reached` has the banks and the total that the last year's end can lead to."""
        rows: Floats = np.zeros((0, 1))
        phases = spacing.phases
        if self._banks:
            rows = self._banks.rows(first, spacing.bank_steps, phases.plans.balances if phases else ())
        for depth in range(1, len(chain)):
            outer, date = chain[:depth], chain[depth].limit.first
            low, high = self._range(outer, rows, date)
            if depth == 1 and reached is not None:
                low, high = np.clip(_totals_beside(rows, reached), low, high)
            if np.sum((high - low) / spacing.rows + 2) > _MOST_ROWS:
                raise _TooLarge
            anchors: Floats = np.zeros((len(low), 1))
            period, sharp = spacing.rows, anchors[:, :0]
            if phases:
                period, anchors = phases.period, phases.likely(outer, rows[self._lead :], date)
                sharp = phases.sharp(outer, rows[self._lead :], date)
            ranges, steps = np.column_stack([low, high])[:, None], np.array([period])
            layout = Layout(ranges, ranges, steps, anchors, np.zeros(1), np.zeros((1, 0)), self._slack)
            values, spans = lay_levels(layout)
            owners, kinks = np.nonzero(
                (sharp > low[:, None] + self._slack) & (sharp < high[:, None] - self._slack)
            )
            owners, values = (
                np.append(np.arange(len(low)).repeat(np.diff(spans[:, 0])[:, 0]), owners),
                np.append(values, sharp[owners, kinks]),
            )
            order = np.lexsort((values, owners))
            order = order[
                (np.diff(values[order], prepend=-np.inf) > self._slack)
                | (np.diff(owners[order], prepend=-1) > 0)
            ]
            rows = np.vstack([rows[:, owners[order]], values[order]])
        if rows.shape[1] > _MOST_ROWS:
            raise _TooLarge
        return rows

    def _run(
        self,
        chain: Chain,
        rows: Floats,
        first: int,
        stop: int,
        spacing: _Spacing,
        request: Request,
    ) -> Run:
        deliveries, counter = self._deliveries, chain[-1]
        start, goal = self._range(chain, rows, first), self._goal(chain, rows, stop)
        kinks, bends = self._kinks(chain, rows, stop)
        steps, likely, planned = spacing.levels(deliveries.swing[first:stop]), [], np.zeros((1, 0))
        if phases := spacing.phases:
            # Levels lead to the rows of the next run, and come from those of the run before.
            for date in (first, stop):
                spanning = tuple(each for each in chain if each.limit.first < date < each.limit.stop)
                if spanning and (date == stop or counter in spanning):
                    found = phases.likely(spanning, rows[self._lead :], date)
                    likely += list(found.T[: None if steps[-1] == phases.period else 1] % steps[-1])
                    likely += list(phases.sharp(spanning, rows[self._lead :], date).T) if date == stop else []
            if self._banks or np.ptp(steps):
                taken = np.append(0, phases.plans.quantities[counter.limit.first : stop, 0].cumsum())
                planned = taken[first - counter.limit.first :, None]
        done = counter.swings[first : stop + 1] - counter.swings[first]
        anchors, top = (
            np.column_stack([*goal, *kinks, *likely]),
            np.clip(goal[1], start[0], start[1] + done[-1]),
        )
        anchors = np.where((anchors > 0) & (anchors < top[:, None] + self._slack), anchors, 0.0)
        # Most rows differ only in their banks, or by whole daily ranges, and so share their levels.
        keys, owners = _alike(np.column_stack([*start, *goal, *bends, 0 * top, anchors]), self._slack)
        if len(keys) * (stop - first) > request.most_states:
            raise _TooLarge
        # So do periods that are alike, such as the days of a year of hours.
        if (likeness := tuple(each.tobytes() for each in (keys, done, steps, planned))) not in self._laid:
            layout = self._layout(keys, done, steps, planned)
            if count_levels(layout)[owners].sum() > request.most_states:
                raise _TooLarge
            self._laid[likeness] = lay_levels(layout)
        values, spans = self._laid[likeness]
        dates, nothing = slice(first, stop), np.zeros(stop - first)
        return Run(
            first,
            stop,
            rows,
            Levels(values, spans[owners]),
            rates=np.array([deliveries.swing[dates], nothing]),
            exposure=np.array([deliveries.exposure[dates], nothing]),
            cash=np.array([deliveries.cash[dates], nothing]),
            base=deliveries.least[dates],
            slack=self._slack,
            sign=deliveries.sign,
            ends=functools.partial(self._goal, chain, date=stop),
            origin=counter.limit.taken - counter.limit.past_floor,
            scope=""
            if len(chain) == 1
            else "in the year"
            if counter.limit.stated.outermost
            else "in the period",
        )

    def _layout(self, keys: Floats, done: Floats, steps: Floats, planned: Floats) -> Layout:
        left = done[-1] - done
        low = np.clip(keys[:, 2:3] - left, keys[:, :1], keys[:, 1:2] + done)
        high = np.clip(keys[:, 3:4], low, keys[:, 1:2] + done)
        bends = np.stack(np.broadcast_arrays(keys[:, 4:5] - left, keys[:, 5:6]), axis=2)
        return Layout(np.stack([low, high], axis=2), bends, steps, keys[:, 6:], left, planned, self._slack)

    def _kinks(self, chain: Chain, rows: Floats, stop: int) -> tuple[list[Floats], tuple[Floats, Floats]]:
        """For each row, the levels at the run's end where limits that end there bend the value.

        Also the range outside which the value is then linear in the level.
        """
        lead, everywhere = len(rows) - len(chain) + 1, np.full(rows.shape[1], np.inf)
        live = [(depth, counter) for depth, counter in enumerate(chain) if not counter.idle]
        kinks = [
            kink - rows[lead + depth :].sum(axis=0)
            for depth, counter in live
            if counter.limit.stop == stop
            for kink in counter.kinks
        ]
        if any(counter.limit.stop > stop for _, counter in live):
            return kinks, (-everywhere, everywhere)
        if not kinks:
            return kinks, (everywhere, everywhere)
        return kinks, (np.min(kinks, axis=0), np.max(kinks, axis=0))

    def _settle(self, chain: Chain, following: Chain, bank_step: float, states: Floats) -> Options:
        lead = len(states) - len(chain)
        volumes, settled = list(states[lead:]), Options(tuple(states[:lead]))
        cash: Floats | float = 0.0
        exposure: Floats | float = 0.0
        for counter in reversed(chain):
            if counter in following:
                break
            limit, volume = counter.limit, volumes.pop()
            if self._banks is not None and self._banks.year_of(limit) is not None:
                settled = self._banks.year_end(limit, states, limit.taken + counter.floor + volume, bank_step)
            elif not counter.idle:
                cash = cash - limit.penalty(counter.floor + volume)
                if limit.stated.follows_spot:
                    exposure = exposure - limit.penalty_exposure(counter.floor + volume)
            if volumes:
                volumes[-1] = volumes[-1] + volume
        if volumes and self._total.idle:
            volumes[0] = 0.0
        after = (*settled.after, *volumes, *[0.0] * (len(following) - len(volumes)))
        return settled._replace(after=after, exposure=exposure, cash=settled.cash + cash)
