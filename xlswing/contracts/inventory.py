"""The description of a store: one run whose level is the inventory."""

import dataclasses
import functools

import numpy as np

from xlswing.contracts.description import Description, Levels, Request, Run
from xlswing.contracts.knots import Layout, common_step, count_levels, lay_levels
from xlswing.contracts.ratchets import Interval, Movements, date_by_date
from xlswing.core.arrays import Floats

_MOST_ANCHORS = 64
#: At fineness 0: the fewest and the most cells across the capacity, if they cannot be exact.
_CELLS = 24, 120
#: The value jumps wherever some sequence of full moves just reaches a step of the ratchets.
_FINER_WITH_STEPS = 8
#: So many of the commonest tables of ratchets have their own bends.
_MOST_TABLES = 6


@dataclasses.dataclass(frozen=True, eq=False)
class Store:
    """Arrays have a column for each date. Cash is as in a `Run`."""

    inventory: float
    #: The least and most after each date: as the terms allow, and as can be reached from today's inventory.
    limits: Floats
    reach: Floats
    movements: Movements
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
    def feasible(self) -> list[list[Interval]]:
        """Today and after each date's move: the inventories from which every later limit can be met."""

        def sources(goals: list[Interval], *column: float) -> list[Interval]:
            up, down, number, carried, low, high = column
            table = self.movements.tables[int(number)]
            found = table.sources(goals, (up, down), (low * carried, high * carried), self.slack)
            return [(first / carried, last / carried) for first, last in found]

        today = min(self.limits[0, 0], self.inventory), max(self.limits[1].max(), self.inventory)
        before, last = (
            np.column_stack([today, self.limits[:, :-1]]),
            [(self.limits[0, -1], self.limits[1, -1])],
        )
        return [
            *date_by_date(sources, last, np.vstack([self.movements.columns, before])[:, ::-1])[::-1],
            last,
        ]

    @functools.cached_property
    def _exact_step(self) -> float | None:
        movements, moves = self.movements, []
        if (movements.retained != 1).any():
            return None
        for number, ratchets in enumerate(movements.tables):
            # Between two marks the rates are constant unless they are linear there.
            table, marks = ratchets.table, np.array(ratchets.marks or [0.0])
            factors = np.array([np.interp(marks, table[0], row) for row in table[1:]])
            if ((np.diff(factors) != 0).any(axis=0) & (np.diff(marks) > 1e4 * self.slack)).any():
                return None
            rates = movements.rates[:, movements.table_numbers == number]
            moves += [np.outer(np.unique(r), f).ravel() for r, f in zip(rates, factors, strict=True)]
        sizes = np.concatenate(moves)
        return common_step(sizes) if sizes.any() else max(self.reach.max(), 1.0)

    @functools.cached_property
    def common_step(self) -> float | None:
        """One that divides every rate and every distance between limits."""
        marks = np.unique([self.inventory, *np.unique(self.limits), *self._soft_ends])
        return self._exact_step and common_step([self._exact_step, *np.diff(marks)])

    @functools.cached_property
    def _marks(self) -> Floats:
        marks = (mark for table in self.movements.tables for mark in table.marks)
        known = np.unique(
            self.limits[:, self.nominated - 1 :] if self.nominated else np.append(self.limits, self.inventory)
        )
        return np.unique([*known, *self._soft_ends, *marks])

    def describe(self, request: Request) -> Description | None:
        feasible, movements, dates = self.feasible, self.movements, self.limits.shape[1]
        ranges = np.array([(intervals[0][0], intervals[-1][1]) for intervals in feasible])
        if not request.every_state:
            reach = np.vstack([[self.inventory] * 2, self.reach.T])
            ranges = np.clip(ranges, reach[:, :1], reach[:, 1:])
        marks, step, gap = self._marks, self._exact_step, max(table.gap for table in movements.tables)
        extras: list[list[float]] = [[]] * len(feasible)
        if step is not None:
            phases = np.round((marks - marks[0] + self.slack) % step / (4 * self.slack or 1.0))
            anchors = marks[np.unique(phases, return_index=True)[1]]
        if request.step is not None:
            step, anchors = request.step, self.limits[0].min() - np.unique([0.0, gap])
            # Each level costs as many states as the rules keep values.
            extras = self._extras(_MOST_ANCHORS / 2)
        elif request.fineness is not None:
            step, anchors = self._even_step(request.fineness), self.limits[0].min(keepdims=True)
            extras = self._extras(np.inf)
        elif step is None or len(anchors) > _MOST_ANCHORS:
            return None
        # A level inside each gap has no way on, which keeps moves out of that gap.
        gaps = [
            [level for (_, a), (b, _) in zip(each, each[1:], strict=False) for level in (a, (a + b) / 2, b)]
            if len(each) > 1
            else ()
            for each in feasible
        ]
        rows = [sorted([*a, *b]) if b else a for a, b in zip(extras, gaps, strict=True)]
        distinct = {id(row): row for row in rows}
        width, places = max(map(len, distinct.values())), {key: at for at, key in enumerate(distinct)}
        padded = np.array([[*row, *[np.nan] * (width - len(row))] for row in distinct.values()])
        padded = padded[[places[id(row)] for row in rows]] if len(distinct) > 1 else padded
        steps, zeros = np.full(dates + 1, step), np.zeros(dates + 1)
        layout = Layout(ranges[None], ranges[None], steps, anchors[None], zeros, padded, self.slack)
        if count_levels(layout).sum() > request.most_states:
            return None
        values, spans = lay_levels(layout)
        values *= np.append(1.0, movements.retained).repeat(np.diff(spans[0])[:, 0])
        run = Run(
            0,
            dates,
            np.zeros((0, 1)),
            Levels(values, spans),
            movements.rates,
            self.exposure,
            self.cash,
            zeros[1:],
            self.slack,
            ratchets=movements.stacked,
            table_numbers=movements.table_numbers,
            retained=movements.retained,
        )
        exact = request.fineness is None and request.step is None
        return Description((run,), (self.inventory,), exact, not run.has_ratchets, jumps=self._has_steps)

    @property
    def _has_steps(self) -> bool:
        return any(table.has_steps for table in self.movements.tables)

    def _even_step(self, fineness: int) -> float:
        """It divides the usual rate of injection, so that with no ratchets that move ends on a level."""
        width = float(np.ptp(self.limits)) or 1.0
        rate = next(filter(None, map(_usual, self.movements.fastest)), width)
        wanted = float(np.clip(rate, width / _CELLS[1], width / _CELLS[0])) / 2.0**fineness
        wanted /= _FINER_WITH_STEPS if self._has_steps else 1
        # An odd number of parts has no level in common with the last, so the two cannot miss a kink alike.
        return (
            rate / (round(rate / wanted) | (rate > 2.5 * wanted and not self._has_steps))
            if rate > wanted
            else wanted
        )

    def _extras(self, most_bends: float) -> list[list[float]]:
        """Today and after each date's move: the levels to keep beside the even ones."""
        movements, limits = self.movements, np.unique(self.limits[:, max(self.nominated - 1, 0) :]).tolist()

        @functools.cache
        def kept(number: int, carried: float) -> list[float]:
            marks = [mark / carried for mark in movements.tables[number].marks]
            found = {*marks, *self._soft_ends, self.inventory}
            found.update(limits if len({*limits, *found}) <= _MOST_ANCHORS else ())
            with_bends = found.union(self._bends.get(number) or next(iter(self._bends.values())))
            return sorted(with_bends if len(with_bends) <= most_bends else found)

        rows = list(map(kept, movements.table_numbers.tolist(), movements.carried.tolist()))
        return [*rows, rows[-1]]

    @functools.cached_property
    def _bends(self) -> dict[int, list[float]]:
        """By the number of a table, the commonest first."""
        numbers = np.argsort(-np.bincount(self.movements.table_numbers))[:_MOST_TABLES].tolist()
        return {number: self._bends_under(number) for number in numbers}

    def _bends_under(self, number: int) -> list[float]:
        """The value bends most at the inventories that just reach a limit in a whole number of full moves."""
        ratchets = self.movements.tables[number]
        table, (low, high) = ratchets.table, (self.limits[0].min(), self.limits[1].max())
        carried, own = float(np.median(self.movements.carried)), self.movements.table_numbers == number
        corners = np.unique(np.clip([low * carried, *table[0], high], low * carried, high))
        found, gap = [], ratchets.gap
        for sign, rates, factors, goals in (
            (1, self.movements.rates[0, own], table[1], {high, self.limits[0, -1], *self._soft_ends}),
            (-1, self.movements.rates[1, own], table[2], {low, self.limits[1, -1], *self._soft_ends}),
        ):
            moves = sign * _usual(rates) * np.interp(corners, table[0], factors)
            moved = np.maximum.accumulate(corners + moves)
            for level in goals:
                for _ in range(min(len(own), 2 * _CELLS[1])):
                    level = float(np.interp(level, moved, corners))
                    # A level inside the gap below a step would have some of the rates of both rows.
                    level = next((m for m in ratchets.marks if 0 < m - level < 0.9 * gap), level) / carried
                    found.append(level)
        return sorted(set(found))


def _usual(rates: Floats) -> float:
    return float(np.median(rates[rates > 0])) if (rates > 0).any() else 0.0
