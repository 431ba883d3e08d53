"""A holder on each of many paths, who follows a description by some estimate of the continuation value.

The estimate can come from a grid or from a regression. Each path keeps its own state, which need not be one
that the description lists, and every move is one that the contract allows.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xlswing.contracts.description import Choice, Run, Step
from xlswing.contracts.interpolation import Mixes, mixes
from xlswing.core.arrays import Floats, Integers
from xlswing.core.errors import SwingError
from xlswing.core.jit import kernel
from xlswing.methods.level_search import (
    Continuation,
    Market,
    RunDate,
    Walkers,
    best_levels,
    levels_to_try,
    settle,
    states_around,
    worth,
)

__all__ = ["Continuation", "Holder", "Market", "Moved", "mixed_values"]


class Moved(NamedTuple):
    """For each path: its next state [coordinate, path], the quantity bought, and the discounted cash."""

    states: Floats
    bought: Floats
    cash: Floats
    #: The cash's derivative to `underlying`, not discounted.
    exposure: Floats
    locate: Callable[[], Mixes]

    @property
    def where(self) -> Mixes:
        """The next state as a mix of those that the continuation lists."""
        return self.locate()


class Holder:
    """Keeps each path's state [coordinate, path]. `only_gains` is that of the description.

    A grid's values are exact enough to shorten the search of a run's levels. `on_grid` passes over levels at
    which they do not bend, and `smooth` takes them to have no jumps.
    """

    def __init__(
        self, states: Floats, only_gains: bool = False, on_grid: bool = False, smooth: bool = False
    ) -> None:
        self.states, self._only_gains, self._on_grid, self._smooth = states, only_gains, on_grid, smooth
        self._shares: _Shares | None = None
        #: After a choice: the states that differ, and which of them each path is in.
        self._distinct: tuple[Floats, Integers] | None = None

    def advance(
        self, step: Step, date: int, following: Floats, market: Market, values: Continuation
    ) -> Moved:
        """Takes one date of a step. Only a choice reads `following`, the states that the next step lists."""
        prices, index = np.ascontiguousarray(market.underlying), np.ascontiguousarray(market.index_price)
        market = Market(prices, index, float(market.discount))
        if isinstance(step, Choice):
            moved = self._choose(step, following, market, values)
        else:
            moved = self._move(step, date - step.first, market, values)
        self.states = moved.states
        return moved

    def _choose(self, step: Choice, following: Floats, market: Market, values: Continuation) -> Moved:
        states, owners = self._distinct or _distinct(self.states)
        options = step.listed(states)
        firsts = options.owner.searchsorted(np.arange(states.shape[1] + 1))
        if not np.diff(firsts).all():
            raise SwingError(
                "a simulated path was left with no allowed move: check the limits of the contract."
            )
        where, terms = step.mixed(following, options.after), np.array(options[2:])
        best, cash = _best_options(owners, firsts, terms, where, market, values, self._only_gains)
        taken = np.bincount(best, minlength=len(options.owner)) > 0
        states, owners = _distinct(options.after[:, taken])
        self._shares, self._distinct = None, (states, owners[taken.cumsum() - 1][best])
        after = options.after.take(best, axis=1)
        bought, exposure = options.bought[best], options.exposure[best]
        return Moved(after, bought, cash, exposure, lambda: step.mixed(following, after))

    def _move(self, run: Run, at: int, market: Market, values: Continuation) -> Moved:
        if self._shares is None or self._shares.run is not run:
            self._shares, self._distinct = _Shares(run, at, self.states), None
        shares, today, states = self._shares, RunDate.of(run, at), np.array(self.states, float, order="C")
        tried = levels_to_try(today, values.table, market.underlying if self._on_grid else None)
        only_gains = self._only_gains and not shares.is_split
        after = best_levels(today, shares.walkers, market, values, tried, only_gains, self._smooth)
        flows = settle(today, shares.paths, shares.walkers, after, market, states[-1], shares.is_split)
        shares.walkers = walkers = shares.walkers._replace(levels=after)
        if run.loses:
            states[-1] *= run.retained[at]
            shares.walkers = walkers._replace(levels=after * run.retained[at])
        bought, cash, exposure = flows
        cash += market.discount * run.holding_cash(at, self.states[-1])
        return Moved(
            states, bought, cash, exposure, lambda: Mixes(2 * shares.starts, *states_around(today, walkers))
        )


def _distinct(states: Floats) -> tuple[Floats, Integers]:
    """The states [coordinate, state] that differ, and which of them each one is."""
    order = np.lexsort(states[::-1]) if len(states) else np.arange(states.shape[1])
    is_new, owners = np.append(True, np.diff(states[:, order]).any(axis=0)), np.empty(len(order), np.int64)
    owners[order] = is_new.cumsum() - 1
    return states[:, order[is_new]], owners


class _Shares:
    """Between the rows of a run, a path is split into shares, one for each listed state around it.

    Each share follows its own row, and the path makes the mean of their moves. Where the value is concave
    that earns at least the interpolated value. Going by one row would not: its kinks are in the wrong places.
    """

    def __init__(self, run: Run, at: int, states: Floats) -> None:
        count = states.shape[1]
        self.run, self.is_split = run, run.rows.shape[1] > 1
        self.starts: Integers = np.arange(count + 1)
        self.paths = self.walkers = _walkers(run, states, np.arange(count), np.ones(count))
        if self.is_split:
            listed = run.states_at(at)
            self.starts, around, weights = mixes(listed, states)
            paths = np.arange(count).repeat(np.diff(self.starts))
            self.walkers = _walkers(run, listed[:, around], paths, weights)


def _walkers(run: Run, states: Floats, paths: Integers, weights: Floats) -> Walkers:
    rows: Integers = np.zeros(len(paths), np.int64)
    ends: Floats = np.zeros((2, 0))
    if run.rows.shape[1] > 1:
        rows = _heaviest(mixes(run.rows, states[:-1]))
    if run.ends is not None and len(run.rows):
        ends = np.array([np.broadcast_to(end, len(paths)) for end in run.ends(states)], float)
    return Walkers(paths, weights, rows, np.array(states[-1], float), ends)


@kernel
def _heaviest(where: Mixes) -> Integers:
    """The state with the most weight in each mix."""
    found = np.empty(len(where.starts) - 1, np.int64)
    for query in range(len(found)):
        best = where.starts[query]
        for at in range(best + 1, where.starts[query + 1]):
            best = at if where.weights[at] > where.weights[best] else best
        found[query] = where.states[best]
    return found


@kernel
def mixed_values(values: Continuation, where: Mixes) -> Floats:
    """The continuation value of each path's own mix of states."""
    found = np.zeros(len(where.starts) - 1)
    for path in range(len(found)):
        for at in range(where.starts[path], where.starts[path + 1]):
            found[path] += where.weights[at] * worth(values, path, where.states[at])
    return found


@kernel
def _best_options(
    owners: Integers,
    firsts: Integers,
    terms: Floats,
    where: Mixes,
    market: Market,
    values: Continuation,
    only_gains: bool,
) -> tuple[Integers, Floats]:
    """Each path's option and its cash. `terms` are the quantity bought, the exposure and the cash of each.

    A path in state s has the options from `firsts[s]` up to `firsts[s + 1]`.
    """
    best, paid = np.empty(len(owners), np.int64), np.zeros(len(owners))
    for path in range(len(owners)):
        first, most, plain = firsts[owners[path]], -np.inf, 0.0
        best[path] = first
        for option in range(first, firsts[owners[path] + 1]):
            cash = terms[1, option] * market.underlying[path] + terms[2, option]
            total = cash = (cash - terms[0, option] * market.index_price[path]) * market.discount
            if option == first:
                paid[path] = plain = cash
            elif only_gains and cash <= plain:
                continue
            for at in range(where.starts[option], where.starts[option + 1]):
                total += where.weights[at] * worth(values, path, where.states[at])
            if total - 1e-12 * abs(total) > most:
                best[path], paid[path], most = option, cash, total
    return best, paid
