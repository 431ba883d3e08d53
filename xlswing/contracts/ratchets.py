"""Rates that depend on the inventory, and the inventories that they can reach or must come from."""

import bisect
import dataclasses
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias, TypeVar

import numpy as np

from xlswing.core.arrays import Floats, Integers

Interval: TypeAlias = tuple[float, float]
_State = TypeVar("_State")


@dataclasses.dataclass(frozen=True, order=True)
class Band:
    """Inventories that share their rates. A row of ratchets can have one in place of its inventory."""

    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.low:.15g} to {self.high:.15g}"


@dataclasses.dataclass(frozen=True)
class Ratchets:
    """Factors on the rates in and out, linear between `levels` and flat beyond them."""

    levels: tuple[float, ...] = (0.0,)
    injection: tuple[float, ...] = (1.0,)
    withdrawal: tuple[float, ...] = (1.0,)
    #: Inventories worth keeping as states: those of the rows, and one just below each step.
    marks: tuple[float, ...] = ()
    #: How far below a step that is, or 0 with no steps. An inventory in between has the rates of neither row.
    gap: float = 0.0

    @classmethod
    def of(cls, rows: Sequence[Sequence[float]], stepped: bool, gap: float) -> "Ratchets":
        """A step becomes a steep ramp, inside the `gap` below its inventory."""
        marks = [row[0] for row in rows]
        if stepped:
            marks += [row[0] - gap for row in rows[1:]]
            pairs = itertools.pairwise(rows)
            ramps = [((b[0] - 0.6 * gap, *a[1:]), (b[0] - 0.4 * gap, *b[1:])) for a, b in pairs]
            rows = [rows[0], *itertools.chain(*ramps)]
        levels, injection, withdrawal = zip(*rows, strict=True)
        return cls(levels, injection, withdrawal, tuple(sorted(marks)), gap * stepped)

    @property
    def table(self) -> Floats:
        return np.array([self.levels, self.injection, self.withdrawal], dtype=float)

    @property
    def has_steps(self) -> bool:
        return self.gap > 0 and len(self.levels) > 1

    @property
    def is_concave(self) -> bool:
        table = self.table
        return not self.has_steps and bool((np.diff(np.diff(table[1:]) / np.diff(table[0])) <= 1e-12).all())

    def _moved(self, level: float, rates: Interval) -> Interval:
        """The inventory after the fullest withdrawal, and after the fullest injection."""
        at = bisect.bisect(self.levels, level)
        below, above = max(at - 1, 0), min(at, len(self.levels) - 1)
        part = (
            (level - self.levels[below]) / (self.levels[above] - self.levels[below]) if above > below else 0.0
        )
        up, down = (f[below] + part * (f[above] - f[below]) for f in (self.injection, self.withdrawal))
        return level - rates[1] * down, level + rates[0] * up

    def _corners(self, within: Interval) -> list[float]:
        return [within[0], *(level for level in self.marks if within[0] < level < within[1]), within[1]]

    def _stretches(self, within: Interval) -> Iterator[Interval]:
        """Those on which the rates are linear. Of the gap below a step, only the ends count."""
        for left, right in itertools.pairwise(self._corners(within)):
            yield from [(left, right)] if right - left > 1.5 * self.gap else [(left, left), (right, right)]

    def reach(self, start: Interval, rates: Interval) -> Interval:
        """The inventories that one move can lead to."""
        moved = [self._moved(level, rates) for level in self._corners(start)]
        return min(low for low, _ in moved), max(high for _, high in moved)

    def sources(
        self, goals: Sequence[Interval], rates: Interval, within: Interval, slack: float
    ) -> list[Interval]:
        """The inventories from which one move can lead into `goals`. Where rates jump, they have gaps."""
        found: list[Interval] = []
        for left, right in self._stretches(within):
            (out_left, in_left), (out_right, in_right) = self._moved(left, rates), self._moved(right, rates)
            for low, high in goals:
                parts = (
                    _not_negative(in_left - low, in_right - low, slack),
                    _not_negative(high - out_left, high - out_right, slack),
                    _not_negative(in_left - out_left, in_right - out_right, slack),
                )
                begin, end = max(part[0] for part in parts), min(part[1] for part in parts)
                if begin <= end:
                    found.append((left + begin * (right - left), left + end * (right - left)))
        merged: list[Interval] = []
        for low, high in sorted(found):
            if merged and low <= merged[-1][1] + slack + 1.5 * self.gap:
                merged[-1] = merged[-1][0], max(high, merged[-1][1])
            else:
                merged.append((low, high))
        return merged


@dataclasses.dataclass(frozen=True, eq=False)
class Movements:
    """How the inventory can change on each date. The arrays are as in a `Run`."""

    rates: Floats
    tables: tuple[Ratchets, ...]
    table_numbers: Integers
    retained: Floats

    @property
    def carried(self) -> Floats:
        """[date]: the share of the inventory after the move before that is there for this one."""
        return np.append(1.0, self.retained[:-1])

    @property
    def columns(self) -> Floats:
        """For `date_by_date`."""
        return np.vstack([self.rates, self.table_numbers, self.carried])

    @property
    def fastest(self) -> Floats:
        """[UP or DOWN, date], at any inventory."""
        factors = np.array([(max(each.injection), max(each.withdrawal)) for each in self.tables])
        return self.rates * factors[self.table_numbers].T

    @property
    def stacked(self) -> Floats:
        """The tables as one array. The shorter ones go on, flat, beyond their last levels."""
        width, tables = max(len(each.levels) for each in self.tables), []
        for each in self.tables:
            table = each.table[:, np.minimum(np.arange(width), len(each.levels) - 1)]
            table[0] += (1 + table[0, -1]) * np.maximum(np.arange(width) + 1 - len(each.levels), 0)
            tables.append(table)
        return np.ascontiguousarray(tables)

    def reach(self, held: Interval, up: float, down: float, number: float, carried: float) -> Interval:
        """From the inventories after one move to those after the next, whose `columns` are given."""
        return self.tables[int(number)].reach((held[0] * carried, held[1] * carried), (up, down))


def date_by_date(step: Callable[..., _State], state: _State, inputs: Floats) -> list[_State]:
    """The state after `step(state, *column)` for each column of `inputs`.

    One that has settled is repeated.
    """
    edges = [0, *(1 + np.flatnonzero(np.diff(inputs).any(axis=0))).tolist(), inputs.shape[1]]
    found: list[_State] = []
    for first, stop in itertools.pairwise(edges):
        column = inputs[:, first].tolist()
        while len(found) < stop:
            before, state = state, step(state, *column)
            found += [state] * (stop - len(found) if state == before else 1)
    return found


def _not_negative(first: float, last: float, slack: float) -> Interval:
    """The part of [0, 1] on which a line with these end values is 0 or more. It may be empty."""
    if min(first, last) >= -slack:
        return 0.0, 1.0
    if max(first, last) < -slack:
        return 1.0, 0.0
    root = min(max(first / (first - last), 0.0), 1.0)
    return (0.0, root) if first > last else (root, 1.0)
