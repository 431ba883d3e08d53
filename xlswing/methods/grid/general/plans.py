"""The best fixed plan against known prices, for many paths at once.

The paths are the cells of a lattice with no transition, so the sweep's own Bellman steps solve them side by
side. Dates that trade as one product are merged into one move, which is then spread evenly over them.
"""

import dataclasses
import functools
from typing import NamedTuple

import numpy as np

from xlswing.contracts.description import DOWN, UP, Description, Levels, Run
from xlswing.core.arrays import Flags, Floats, Integers
from xlswing.core.jit import kernel
from xlswing.methods.grid.general.choices import choose
from xlswing.methods.grid.general.pieces import ChoicePiece, RunPiece, pieces_of
from xlswing.methods.grid.general.runs import roll_run_back
from xlswing.methods.grid.general.windows import HIGH, LEAST, LOW, MOVE, RunTerms, set_windows
from xlswing.methods.grid.simd import LANES
from xlswing.methods.grid.transition.matrices import Matrices, Move, aligned, banded
from xlswing.methods.holder import Continuation, Holder, Market

#: What Python spends on one move of a holder, in nanoseconds.
_MOVE_WORK = 3e5


class Plan(NamedTuple):
    """Each is [stage, path], where a stage is one date of one step.

    The cash of a stage is its discounted `exposure` times the price, plus `cash`, which is discounted.
    """

    bought: Floats
    exposure: Floats
    cash: Floats
    #: [stage, coordinate, path], after the move. A state with fewer coordinates comes first.
    states: Floats


@functools.lru_cache(maxsize=8)
def _no_transition(cells: int) -> Matrices:
    return banded([Move(np.eye(cells))])


def _joinable(run: Run) -> Flags:
    """Whether an even move over each date and the one before is allowed wherever any move is."""
    terms = np.vstack([run.rates, run.exposure, run.cash, run.base, run.table_numbers])
    values, spans = run.levels
    lowest, highest = (np.diff(values[ends], 2) for ends in (spans[:, :, 0], spans[:, :, 1] - 1))
    convex = ((lowest >= -run.slack) & (highest <= run.slack)).all(axis=0)
    is_even = not run.has_ratchets and not run.loses and run.holding is None
    return np.append(False, convex & ~np.diff(terms).any(axis=0) & is_even)


class _MergedRun:
    """The dates of a run from `edges[0]`, counted from its first, with one move between each two edges."""

    def __init__(self, run: Run, edges: Integers, discounts: Floats) -> None:
        self.whole, self._edges, self._lengths = run, edges, np.diff(edges)
        self._dates, firsts = slice(run.first + edges[0], run.stop), edges[:-1]
        self._discounts = discounts[self._dates]
        self.step = dataclasses.replace(
            run,
            first=0,
            stop=len(firsts),
            levels=Levels(run.levels.values, np.ascontiguousarray(run.levels.spans[:, edges])),
            rates=np.ascontiguousarray(run.rates[:, firsts] * self._lengths),
            exposure=np.ascontiguousarray(run.exposure[:, firsts]),
            cash=np.ascontiguousarray(run.cash[:, firsts]),
            base=run.base[firsts] * self._lengths,
            table_numbers=run.table_numbers[firsts],
            retained=run.retained[firsts],
            holding=None if run.holding is None else run.holding[firsts],
        )
        self._piece = RunPiece(self.step)
        #: Whether every path keeps to one row, which a kernel can follow.
        self._is_plain = run.rows.shape[1] == 1 and (run.ends is None or not len(run.rows))

    def work(self, cells: int) -> float:
        moves = 1 if self._is_plain else 1 + self.step.stop
        return float(self._piece.record_at[-1] * (35 + 6 * cells) + moves * _MOVE_WORK)

    def back(self, prices: Floats, later: Floats) -> tuple[Floats, tuple[RunTerms, Floats, Floats]]:
        run, piece, cells, prices = self.step, self._piece, later.shape[1], prices[self._dates]
        discounts = self._discounts
        if run.stop < len(prices):
            firsts = self._edges[:-1] - self._edges[0]
            discounts = np.add.reduceat(discounts, firsts) / self._lengths
            prices = np.array([part.mean(axis=0) for part in np.split(prices, firsts[1:])])
        terms = RunTerms(
            run.levels.values,
            run.knots,
            run.levels.spans,
            piece.places,
            run.rates,
            run.ratchets,
            run.table_numbers,
            run.retained,
            run.exposure * discounts,
            run.cash * discounts,
            run.base,
            run.slack,
            prices,
            np.zeros(run.stop, np.int64),
            np.zeros(run.stop, bool),
            np.zeros(0) if run.holding is None else run.holding * discounts,
        )
        earlier, record = aligned(piece.counts[0], cells), aligned(piece.record_at[-1], cells)
        ends = later.reshape(-1), earlier.reshape(-1), record.reshape(-1), piece.record_at
        roll_run_back(terms, _no_transition(cells), (0, len(piece.places)), *ends)
        return earlier, (terms, record, discounts)

    def forward(self, states: Floats, solved: tuple[RunTerms, Floats, Floats], plan: Plan) -> Floats:
        """Fills the first stages of `plan`, and returns the states after them."""
        run, lengths, count = self.step, self._lengths, len(self._discounts)
        states = states[: len(run.rows) + 1]
        levels = self._levels(states, *solved)
        change = (levels / run.retained[:, None] - np.vstack([states[-1], levels[:-1]])) / lengths[:, None]
        up, down = np.maximum(change, 0) + (run.base / lengths)[:, None], np.maximum(-change, 0)
        exposure, cash = (
            each[UP, :, None] * up + each[DOWN, :, None] * down for each in (run.exposure, run.cash)
        )
        if run.holding is not None:
            cash += run.holding[:, None] * np.vstack([states[-1:], levels[:-1]])
        moves = np.repeat(np.arange(run.stop), lengths)
        for target, source in zip(plan, (run.sign * (up - down), exposure, cash), strict=False):
            source.take(moves, axis=0, out=target[:count], mode="clip")
        plan.cash[:count] *= self._discounts[:, None]
        left = self._edges[1:][moves] - np.arange(self._edges[0], self._edges[-1]) - 1
        plan.states[:count, : len(states) - 1] = states[:-1]
        plan.states[:count, len(states) - 1] = levels[moves] - left[:, None] * change[moves]
        return np.vstack([states[:-1], levels[-1]])

    def _levels(self, states: Floats, terms: RunTerms, record: Floats, discounts: Floats) -> Floats:
        starts = self._piece.record_at
        if self._is_plain:
            return _best_walks(terms, record, starts, states[-1].copy())
        holder, levels = Holder(states), []
        for move, prices in enumerate(terms.underlying):
            market = Market(prices, 0 * prices, discounts[move])
            values = _by_path(record[starts[move] : starts[move + 1]])
            levels.append(holder.advance(self.step, move, states, market, values).states[-1])
        return np.array(levels)


def _by_path(table: Floats) -> Continuation:
    return Continuation(table, np.arange(table.shape[1])[:, None].copy(), np.ones((table.shape[1], 1)))


@kernel
def _best_walks(run: RunTerms, record: Floats, record_at: Integers, start: Floats) -> Floats:
    """The level [date, path] that each date of a run with one row leaves. A tie goes to the least move."""
    levels, windows = np.empty((len(run.base), len(start))), np.empty((1, 2 * MOVE))
    for path in range(len(start)):
        level, window = start[path : path + 1], windows[0]
        for date in range(len(run.base)):
            knots = run.knots[run.spans[0, date + 1, 0] : run.spans[0, date + 1, 1]]
            set_windows(run, date, level, knots, windows)
            first, most, best = int(window[LOW]) + 1, -np.inf, 0.0
            for trial in range(first - 3, max(int(np.ceil(window[HIGH])), first)):
                if trial < first:
                    end = (LEAST, LOW, HIGH)[trial - first + 3]
                    position, move = window[end], window[MOVE + end]
                else:
                    position, move = float(trial), knots[trial] - level[0]
                state, share, side = record_at[date] + int(position), position % 1, int(move < 0)
                worth = record[state, path]
                if share:
                    worth += share * (record[state + 1, path] - worth)
                unit = run.exposure[side, date] * run.underlying[date, path] + run.cash[side, date]
                worth += abs(move) * unit
                if worth - 1e-12 * abs(worth) > most:
                    most, best = worth, move
            level[0] = (level[0] + best) * run.retained[date]
            levels[date, path] = level[0]
    return levels


class _OneChoice:
    def __init__(self, piece: ChoicePiece, discounts: Floats) -> None:
        self.whole, self._piece, self._discount = piece.step, piece, float(discounts[piece.step.date])

    def work(self, cells: int) -> float:
        return len(self._piece.table.bought) * (20 + cells) + _MOVE_WORK + 300 * cells

    def back(self, prices: Floats, later: Floats) -> tuple[Floats, tuple[Floats, Floats]]:
        cells, today = later.shape[1], prices[self.whole.date]
        earlier, terms = (
            aligned(self.whole.size, cells),
            self._piece.terms(today, 0.0, self._discount, cells, False),
        )
        choose(terms, later.reshape(-1), earlier.reshape(-1), np.zeros(0))
        return earlier, (today, later)

    def forward(self, states: Floats, solved: tuple[Floats, Floats], plan: Plan) -> Floats:
        (prices, later), step = solved, self.whole
        market = Market(prices, 0 * prices, self._discount)
        holder = Holder(states[: len(step.states)])
        moved = holder.advance(step, step.date, self._piece.following, market, _by_path(later))
        plan.bought[0], plan.exposure[0] = moved.bought, moved.exposure
        plan.cash[0] = moved.cash - self._discount * moved.exposure * prices
        plan.states[0, : len(moved.states)] = moved.states[: plan.states.shape[1]]
        return moved.states


class Planner:
    """`joined` says of each date whether it trades in one product, at one price, with the date before."""

    def __init__(self, description: Description, discounts: Floats, joined: Flags | None = None) -> None:
        steps, self._discounts = description.steps, discounts
        #: The date of each stage.
        self.dates = np.concatenate([np.arange(step.first, step.stop) for step in steps])
        self._coordinates = max(len(step.states) for step in steps)
        self.start = np.zeros(self._coordinates)
        self.start[: len(description.start)] = description.start
        self._parts: list[_MergedRun | _OneChoice] = []
        self._edges: dict[Run, Integers] = {}
        for piece in pieces_of(description):
            if isinstance(piece, ChoicePiece):
                self._parts.append(_OneChoice(piece, discounts))
                continue
            run = piece.step
            merged = _joinable(run) & (False if joined is None else joined[run.first : run.stop])
            self._edges[run] = np.flatnonzero(np.append(~merged, True))
            self._parts.append(_MergedRun(run, self._edges[run], discounts))

    def work(self, paths: int) -> float:
        """About what a plan for all the dates takes, in nanoseconds."""
        return sum(part.work(max(paths, LANES)) for part in self._parts) + 60.0 * len(self.dates) * paths

    def plan(self, prices: Floats, states: Floats | None = None, today: range = range(0)) -> Plan:
        """From the first of `today`'s dates, each of which has a move of its own, to the end.

        `prices` is [date, path] for all the contract's dates, less any index.
        """
        paths = prices.shape[1]
        states = self.start[:, None].repeat(paths, axis=1) if states is None else states
        if paths % LANES:
            padded = np.minimum(np.arange(paths + -paths % LANES), paths - 1)
            prices, states = np.ascontiguousarray(prices[:, padded]), states[:, padded]
        parts = [self._from(part, today) for part in self._parts if part.whole.stop > today.start]
        values, solved = aligned(1, prices.shape[1]), []
        for part in reversed(parts):
            if isinstance(part, _MergedRun) and part is parts[-1]:
                values = aligned(np.diff(part.step.levels.spans[:, -1]).sum(), prices.shape[1])
            values, record = part.back(prices, values)
            solved.append(record)
        shape = int((self.dates >= today.start).sum()), prices.shape[1]
        plan = Plan(*np.empty((3, *shape)), np.zeros((shape[0], self._coordinates, shape[1])))  # type: ignore[call-arg]
        stage = 0
        for part in parts:
            states = part.forward(states, solved.pop(), Plan(*(each[stage:] for each in plan)))  # type: ignore[arg-type]
            stage += part.whole.stop - max(part.whole.first, today.start)
        return Plan(*(each[..., :paths] for each in plan))

    def _from(self, part: "_MergedRun | _OneChoice", today: range) -> "_MergedRun | _OneChoice":
        run = part.whole
        if not isinstance(run, Run) or run.first >= today.stop:
            return part
        own = np.arange(max(today.start, run.first), min(today.stop, run.stop) + 1) - run.first
        edges = self._edges[run]
        return _MergedRun(run, np.append(own, edges[edges > own[-1]]), self._discounts)
