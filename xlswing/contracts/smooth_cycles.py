"""A store under a limit on its withdrawals, on few states between which its value is smooth.

The value bends sharply where what is left to withdraw just serves to empty the store, or to fill and then
empty it, and the best plans run along those bends. So the bends are rows of states, the other rows share out
the bands between them, and cubics serve within each band. A state is its row's number, and the inventory.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from xlswing.contracts.cubics import axis_of, cubic_mixes
from xlswing.contracts.description import DOWN, Choice, Description, Options, Request, Run
from xlswing.contracts.interpolation import Mixes
from xlswing.contracts.rules import Unsuited
from xlswing.core.arrays import Flags, Floats

#: At fineness 0: the steps across the inventory and across a whole band. Each 1 more multiplies both.
_LEVELS, _ROWS, _GROWTH = 32, 6, 1.5
#: With fewer full moves to the capacity or to the limit, the kinks between those moves matter.
_FEWEST_MOVES = 10
#: What those kinks can be worth, over the price and the square of a move's share of the capacity or limit.
_UNSEEN = 0.1
#: The bends of so many cycles are followed. Noise smooths those of later ones.
_SHARP_CYCLES = 3
#: In states of a run: the work of one of these.
_EFFORT = 5
#: A run that has anything else is left to the general states.
_HONOURED = {"first", "stop", "rows", "levels", "states", "rates", "ratchets", "exposure", "cash", "holding"}
_HONOURED |= {"base", "slack", "sign", "origin", "scope", "table_numbers", "retained", "loses", "knots"}


class _Need(NamedTuple):
    """The least that must be withdrawn by the end of the period: `fixed`, and all above `kept`."""

    fixed: float
    kept: float

    def at(self, levels: Any) -> Any:
        return self.fixed + np.maximum(levels - self.kept, 0)

    def within(self, low: float, high: float) -> "_Need":
        """The same a date earlier, if the inventory must come into this range. It pays to move late."""
        return _Need(self.fixed + max(low - self.kept, 0.0), min(max(self.kept, low), high))


class _Bends:
    """In what is left to withdraw, from the `need` up to the `most` that the period has."""

    def __init__(
        self, need: _Need, most: float, ends: tuple[float, float], stranded: float, slack: float
    ) -> None:
        """`ends` are those of all inventories. There is no time to withdraw any above `stranded`."""
        floor, ceiling = ends
        self.need, self.most, self.slack = need, most, slack
        self.width, cycles = min(ceiling - floor, most), (ceiling - floor) * np.arange(_SHARP_CYCLES)
        flat = np.append(
            np.add.outer([need.at(ceiling), ceiling - floor], cycles), [need.fixed, most, stranded - floor]
        )
        sloped = np.append(cycles - floor, need.fixed - need.kept)
        #: Some are the same for every inventory, and the others are the inventory plus a constant.
        self.flat, self.sloped = np.unique(flat[flat <= most]), np.unique(sloped[sloped + floor < most])
        self.crossings = np.subtract.outer(self.flat, self.sloped).ravel()
        edges = self._all_at(np.clip(np.append(self.crossings, [floor, ceiling]), floor, ceiling))
        self._distinct = np.append(True, np.diff(edges, axis=0).max(axis=1) > slack)
        self.widths = np.diff(edges[self._distinct], axis=0).max(axis=1)

    def _all_at(self, levels: Floats) -> Floats:
        lines = [np.add.outer(self.flat, 0 * levels), np.add.outer(self.sloped, levels)]
        return np.sort(np.minimum(np.maximum(np.vstack(lines), self.need.at(levels)), self.most), axis=0)

    def left(self, rows: Floats, levels: Floats) -> Floats:
        edges = self._all_at(levels)[self._distinct]
        shares = np.clip(rows - np.arange(len(edges) - 1)[:, None], 0, 1)
        return edges[0] + (shares * np.diff(edges, axis=0)).sum(axis=0)

    def row(self, left: Floats, levels: Floats) -> Floats:
        """Each band counts as 1."""
        edges = self._all_at(levels.ravel())[self._distinct]
        gaps, past = np.diff(edges, axis=0), left.ravel() - edges[:-1]
        shares = np.where(past >= gaps - self.slack, 1.0, np.maximum(past, 0) / np.maximum(gaps, self.slack))
        return shares.sum(axis=0).reshape(levels.shape)

    def rows(self, count: float) -> Floats:
        """They crowd towards the edges of each band, where the value bends most."""
        counts = [max(round(count * math.sqrt(width / self.width)), 2) for width in self.widths]
        shares = [np.arange(1, each + 1) / each for each in counts]
        crowded = [band + each - 0.1 * np.sin(2 * np.pi * each) for band, each in enumerate(shares)]
        return np.concatenate([[0.0], *crowded]).round(12)


class _Grid:
    """The states between two dates."""

    def __init__(self, bends: _Bends, levels: Floats, count: float) -> None:
        need, rows = bends.need, bends.rows(count)
        highest = max(min(levels[-1], need.kept + bends.most - need.fixed), levels[0])
        kinks = np.sort(np.clip(np.append(bends.crossings, [levels[0], highest]), levels[0], highest))
        kinks = kinks[np.diff(kinks, prepend=-np.inf) > bends.slack]
        apart = (abs(levels - kinks[:, None]).min(axis=0) > bends.slack) & (levels < highest)
        self.bends, self.levels = bends, np.union1d(levels[apart], kinks)
        self.states = np.array([rows.repeat(len(self.levels)), np.tile(self.levels, len(rows))])
        self._axes = axis_of(rows, np.arange(rows[-1] + 1)), axis_of(self.levels, kinks)

    def locate(self, states: Floats) -> Mixes:
        return cubic_mixes(*self._axes, states)


@dataclasses.dataclass(eq=False)
class _Move:
    """The options of one date. If it `renews` the limit, the next period begins with all of it."""

    run: Run
    index: int
    before: _Grid
    after: _Grid
    renews: bool

    def window(self, levels: Floats) -> tuple[Floats, Floats]:
        (up, down), knots = self.run.rates_at(self.index, levels), self.after.levels
        return np.maximum(-down, knots[0] - levels), np.minimum(up, knots[-1] - levels)

    def __call__(self, states: Floats) -> Options:
        (rows, levels), knots, bends = states, self.after.levels, self.after.bends
        left, (least, most) = self.before.bends.left(rows, levels), self.window(levels)
        need = _Need(0.0, math.inf) if self.renews else bends.need
        low = np.minimum(np.maximum(least, need.fixed - left), most)
        high = np.clip(need.kept + left - need.fixed - levels, low, most)
        # A move that is not a full one ends on a level or on a bend.
        first, stop = knots.searchsorted(levels + low, "right"), knots.searchsorted(levels + high)
        inside = knots[np.minimum(first + np.arange((stop - first).max())[:, None], len(knots) - 1)] - levels
        to_bends = np.vstack([bends.flat[:, None] - left, left - levels - bends.sloped[:, None]])
        ways = np.repeat([-1, 1], [len(bends.flat), len(bends.sloped)])[:, None]
        to_bends = np.where((ways * to_bends > 0) & (low < to_bends) & (to_bends < high), to_bends, 0.0)
        marks = np.vstack([low, inside, to_bends.min(axis=0), to_bends.max(axis=0), high])
        marks, still = np.sort(np.clip(marks, low, high), axis=0), np.clip(0.0, low, high)
        distinct = (np.diff(marks, axis=0, prepend=-np.inf) > bends.slack) & (
            abs(marks - still) > bends.slack
        )
        quantity, allowed = np.vstack([still, marks]), np.vstack([np.ones(len(levels), bool), distinct])
        left = np.full(quantity.shape, bends.most) if self.renews else left + np.minimum(quantity, 0)
        rows, levels = np.zeros(quantity.shape), levels + quantity
        rows[allowed] = bends.row(left[allowed], levels[allowed])
        return Options((rows, levels), allowed, quantity, cash=self.run.holding_cash(self.index, states[-1]))


def _emptied(run: Run) -> list[float]:
    """Before each date and after the last: the most from which the store can end at its least."""
    found = [float(run.levels.at(0, -1)[0])]
    for date in reversed(range(run.stop)):
        corners = run.levels.at(0, date)
        lowest = np.maximum.accumulate(corners - run.rates_at(date, corners)[DOWN])
        found.append(float(np.interp(found[-1], lowest, corners)))
    return found[::-1]


@dataclasses.dataclass(frozen=True)
class SmoothCycles:
    """`describe` gives the store without its limit. A date that `renews` that is the last of its period."""

    describe: Callable[[Request], Description | None]
    renews: Flags
    allowance: float
    withdrawn: float

    def description(self, request: Request) -> Description | None:
        """None if it would be too large."""
        growth = _GROWTH ** (request.fineness or 0)
        width, move = self._sizes()
        step = width / max(round(_LEVELS * growth), 4)
        if (own := self.describe(Request(request.fineness, request.most_states, True, None, step))) is None:
            return None
        (run,), inventory = own.steps, np.array(own.start)
        assert isinstance(run, Run)
        grids = list(self._grids(run, _ROWS * growth))
        first = grids[0].bends
        if first.need.at(inventory) > first.most + first.slack:
            raise Unsuited
        units, choices, moves = np.array([run.exposure, run.cash]).T, [], {}
        for date, renews in enumerate(self.renews.tolist()):
            before, after = grids[date : date + 2]
            rates, held = run.rates_at(date, before.levels).tobytes(), run.holding_cash(date, np.ones(()))
            if (key := (before, after, renews, rates, float(held))) not in moves:
                moves[key] = _Move(run, date, before, after, renews)
                if (np.subtract(*moves[key].window(before.levels)) > first.slack).any():
                    raise Unsuited
            locate = after.locate if date + 1 < len(units) else None
            choices.append(Choice(date, before.states, moves[key], False, _EFFORT, (), units[date], locate))
        start = float(len(first.widths)), *own.start
        found = Description(tuple(choices), start, False, concave=False, unseen=_UNSEEN * move**2)
        return found if found.size <= request.most_states else None

    def _sizes(self) -> tuple[float, float]:
        """The range of the inventory, and the largest move as a share of that or of the limit."""
        outline = self.describe(Request(-10, 4e7, True))
        if outline is None or outline.jumps or len(outline.steps) > 1:
            raise Unsuited
        if not isinstance(run := outline.steps[0], Run) or run.base.any() or run.sign < 0:
            raise Unsuited
        if run.loses or (run.rates < 0).any():
            raise Unsuited
        if any(value is not None for name, value in vars(run).items() if name not in _HONOURED):
            raise Unsuited
        width, levels = float(np.ptp(run.levels.values)), np.unique(run.levels.values)
        rate = max(float(run.rates_at(date, levels).max()) for date in range(run.stop))
        if not 0 < _FEWEST_MOVES * rate < min(width, self.allowance):
            raise Unsuited
        return width, rate / min(width, self.allowance)

    def _grids(self, run: Run, count: float) -> Iterator[_Grid]:
        """Before each date and after the last. Those that are alike are one."""
        (values, spans), slack = run.levels, 100 * run.slack
        ranges = values[spans[0] - [0, 1]].tolist()
        needs, emptied = [_Need(0.0, ranges[-1][1])], _emptied(run)
        for renews, (low, high), most in zip(self.renews[::-1], ranges[:0:-1], emptied[:0:-1], strict=True):
            # If the next period cannot empty the store, the value bends where no row lies.
            wanted = max(needs[-1].at(high), high - values.min())
            if renews and wanted > min(self.allowance, most - values.min()) + slack:
                raise Unsuited
            needs.append((_Need(0.0, high) if renews else needs[-1]).within(low, high))
        ends = float(values.min()), float(values.max())
        bends = functools.cache(lambda need, most, stranded: _Bends(need, most, ends, stranded, slack))
        known: dict[Any, _Grid] = {}
        most = self.allowance - self.withdrawn
        for date, need in enumerate(reversed(needs)):
            most = self.allowance if date and self.renews[date - 1] else most
            levels = run.levels.at(0, date)
            stranded = emptied[date] if emptied[date] < levels[-1] - slack else math.inf
            if (key := (need, most, stranded, levels.tobytes())) not in known:
                known[key] = _Grid(bends(need, most, stranded), levels, count)
            yield known[key]
