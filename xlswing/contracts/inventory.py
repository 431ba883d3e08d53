"""The description of a store: one run whose level is the inventory."""

import dataclasses
import functools

import numpy as np

from xlswing.contracts.description import Description, Request, Run
from xlswing.contracts.knots import Layout, common_step, count_levels, lay_levels
from xlswing.contracts.ratchets import Interval, Ratchets, date_by_date
from xlswing.core.arrays import Floats

_MOST_ANCHORS = 64
#: At fineness 0: the fewest and the most cells across the capacity, if they cannot be exact.
_CELLS = 24, 120
#: The value jumps wherever some sequence of full moves just reaches a step of the ratchets.
_FINER_WITH_STEPS = 8


@dataclasses.dataclass(frozen=True, eq=False)
class Store:
    """Arrays have a column for each date. Rates and cash are as in a `Run`."""

    inventory: float
    #: The least and most after each date: as the terms allow, and as can be reached from today's inventory.
    limits: Floats
    reach: Floats
    rates: Floats
    ratchets: Ratchets
    exposure: Floats
    cash: Floats
    slack: float
    #: An inventory after the last date at which the value bends, although it is no limit.
    soft_end: float | None = None
    #: How many of the first dates are nominated. Their limits are the one inventory that each leads to.
    nominated: int = 0

    @property
    def _soft_ends(self) -> list[float]:
        return [] if self.soft_end is None else [self.soft_end]

    @functools.cached_property
    def _feasible(self) -> list[list[Interval]]:
        """Before each date and after the last: the inventories from which every later limit can be met."""

        def sources(goals: list[Interval], up: float, down: float, low: float, high: float) -> list[Interval]:
            return self.ratchets.sources(goals, (up, down), (low, high), self.slack)

        today = min(self.limits[0, 0], self.inventory), max(self.limits[1].max(), self.inventory)
        before, last = (
            np.column_stack([today, self.limits[:, :-1]]),
            [(self.limits[0, -1], self.limits[1, -1])],
        )
        return [*date_by_date(sources, last, np.vstack([self.rates, before])[:, ::-1])[::-1], last]

    @functools.cached_property
    def _exact_step(self) -> float | None:
        ratchets = self.ratchets
        # Between two marks the rates are constant unless they are linear there.
        table, marks = ratchets.table, np.array(ratchets.marks or [0.0])
        factors = np.array([np.interp(marks, table[0], row) for row in table[1:]])
        sloped = (np.diff(factors) != 0).any(axis=0) & (np.diff(marks) > 1e4 * self.slack)
        moves = np.concatenate(
            [np.outer(np.unique(r), f).ravel() for r, f in zip(self.rates, factors, strict=True)]
        )
        return None if sloped.any() else common_step(moves) if moves.any() else max(self.reach.max(), 1.0)

    @functools.cached_property
    def common_step(self) -> float | None:
        """One that divides every rate and every distance between limits."""
        marks = np.unique([self.inventory, *np.unique(self.limits), *self._soft_ends])
        return self._exact_step and common_step([self._exact_step, *np.diff(marks)])

    @functools.cached_property
    def _marks(self) -> Floats:
        known = np.unique(
            self.limits[:, self.nominated - 1 :] if self.nominated else np.append(self.limits, self.inventory)
        )
        return np.unique([*known, *self._soft_ends, *self.ratchets.marks])

    def describe(self, request: Request) -> Description | None:
        feasible, dates = self._feasible, self.rates.shape[1]
        ranges = np.array([(intervals[0][0], intervals[-1][1]) for intervals in feasible])
        if not request.every_state:
            reach = np.vstack([[self.inventory] * 2, self.reach.T])
            ranges = np.clip(ranges, reach[:, :1], reach[:, 1:])
        marks, step, gap = self._marks, self._exact_step, self.ratchets.gap
        extras: list[list[float]] = [[]] * len(feasible)
        if step is not None:
            phases = np.round((marks - marks[0] + self.slack) % step / (4 * self.slack or 1.0))
            anchors = marks[np.unique(phases, return_index=True)[1]]
        if request.step is not None:
            step, anchors, bends = request.step, self.limits[0].min() - np.unique([0.0, gap]), self._bends
            # Each level costs as many states as the rules keep values.
            extras = [bends if len(bends) <= _MOST_ANCHORS / 2 else self._limits_kept()] * len(feasible)
        elif request.fineness is not None:
            step, anchors = self._even_step(request.fineness), self.limits[0].min(keepdims=True)
            extras = [self._bends] * len(feasible)
        elif step is None or len(anchors) > _MOST_ANCHORS:
            return None
        # A level inside each gap has no way on, which keeps moves out of that gap.
        gaps = [
            [level for (_, a), (b, _) in zip(each, each[1:], strict=False) for level in (a, (a + b) / 2, b)]
            if len(each) > 1
            else ()
            for each in feasible
        ]
        rows = [sorted([*a, *b]) for a, b in zip(extras, gaps, strict=True)] if any(gaps) else extras[:1]
        width = max(map(len, rows))
        padded = np.array([[*row, *[np.nan] * (width - len(row))] for row in rows]).reshape(len(rows), width)
        steps, zeros = np.full(dates + 1, step), np.zeros(dates + 1)
        layout = Layout(ranges[None], ranges[None], steps, anchors[None], zeros, padded, self.slack)
        if count_levels(layout).sum() > request.most_states:
            return None
        levels, table = lay_levels(layout), self.ratchets.table
        run = Run(
            0,
            dates,
            np.zeros((0, 1)),
            levels,
            self.rates,
            self.exposure,
            self.cash,
            zeros[1:],
            self.slack,
            ratchets=table,
        )
        exact, concave = request.fineness is None and request.step is None, len(self.ratchets.levels) == 1
        return Description((run,), (self.inventory,), exact, concave, jumps=self._has_steps)

    @property
    def _has_steps(self) -> bool:
        return self.ratchets.gap > 0 and len(self.ratchets.levels) > 1

    def _even_step(self, fineness: int) -> float:
        """It divides the usual rate of injection, so that with no ratchets that move ends on a level."""
        width = float(np.ptp(self.limits)) or 1.0
        usual = [np.median(rates[rates > 0]) for rates in self.rates if rates.any()]
        rate = float(usual[0]) * max(self.ratchets.injection) if usual else width
        wanted = float(np.clip(rate, width / _CELLS[1], width / _CELLS[0])) / 2.0**fineness
        wanted /= _FINER_WITH_STEPS if self._has_steps else 1
        # An odd number of parts has no level in common with the last, so the two cannot miss a kink alike.
        return (
            rate / (round(rate / wanted) | (rate > 2.5 * wanted and not self._has_steps))
            if rate > wanted
            else wanted
        )

    def _limits_kept(self) -> list[float]:
        marks = self._marks
        return sorted(
            marks.tolist()
            if len(marks) <= _MOST_ANCHORS
            else [self.inventory, *self._soft_ends, *self.ratchets.marks]
        )

    @functools.cached_property
    def _bends(self) -> list[float]:
        """The value bends most at the inventories that just reach a limit in a whole number of full moves."""
        table, (low, high) = self.ratchets.table, (self.limits[0].min(), self.limits[1].max())
        corners = np.unique(np.clip([low, *table[0], high], low, high))
        found, gap = self._limits_kept(), self.ratchets.gap
        for sign, rates, factors, goals in (
            (1, self.rates[0], table[1], {high, self.limits[0, -1], *self._soft_ends}),
            (-1, self.rates[1], table[2], {low, self.limits[1, -1], *self._soft_ends}),
        ):
            rate = np.median(rates[rates > 0]) if rates.any() else 0.0
            moved = np.maximum.accumulate(corners + sign * rate * np.interp(corners, table[0], factors))
            for level in goals:
                for _ in range(min(self.rates.shape[1], 2 * _CELLS[1])):
                    level = float(np.interp(level, moved, corners))
                    # A level inside the gap below a step would have some of the rates of both rows.
                    level = next((m for m in self.ratchets.marks if 0 < m - level < 0.9 * gap), level)
                    found.append(level)
        return sorted(set(found))
