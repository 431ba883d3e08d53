"""Fresh paths taken forward under a fitted policy.

Each move is allowed by the contract, so the mean of the cash is a lower bound of the price, whatever the
regression got wrong. While every move ends on a listed state, paths follow the table of moves, which is
faster. From then on each keeps its own state, as a `holder`.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from xlswing.contracts.interpolation import Mixes
from xlswing.core.arrays import Floats, Integers
from xlswing.core.jit import inner, kernel
from xlswing.methods.holder import Continuation, Holder, Market, Moved
from xlswing.methods.simulation.moves import Moves
from xlswing.methods.simulation.policy import Policy

#: The continuation value of a state that has no move.
_BARRED = -1e100


class Exercise(NamedTuple):
    """What happened on each path at one stage. Cash is discounted, and the exposure is not."""

    stage: int
    prices: Floats
    bought: Floats
    cash: Floats
    #: The cash's derivative to the contract's `underlying`.
    exposure: Floats
    #: The gain on the hedge over the step that follows. Its mean is zero.
    hedge: Floats
    #: [balance, path] after the move, if it settles them. Otherwise there are no rows.
    balances: Floats
    #: [row, path]: the averages that an index is made of.
    running_sums: Floats
    #: What a unit bought pays for the index. Like the prices, it is as expected at the deadline.
    index_price: Floats


class _Regression(NamedTuple):
    """The first `functions` terms give the continuation value, and the others the gain on the hedge."""

    cell: Integers
    terms: Floats
    coefficients: Floats
    functions: int


def walk(
    policy: Policy, count: int, random: np.random.Generator, state_at: Callable[[int], Floats] | None = None
) -> Iterator[Exercise]:
    """`state_at` each stage in turn gives the paths, if they are drawn elsewhere."""
    states, dynamics = policy.states, policy.dynamics
    held, holder = np.full(count, states.widths[0] - 1), None
    before = dynamics.today(count)
    for stage in range(len(states.stages)):
        fit, prices = policy.fits[stage], dynamics.prices(before, stage)
        after = state_at(stage + 1) if state_at else dynamics.advance(before, stage, random)
        market = policy.market(stage, before, prices)
        cell, terms = policy.terms(fit.basis, stage, before, after, prices)
        regression = _Regression(cell, terms, fit.coefficients, policy.rule.functions)
        sums = dynamics.running_sums(before, stage)
        banks = len(states.description.balances) * states.settles(stage)
        if stage < states.listed_until:
            followed = _follow_table(states.moves[stage], market, regression, held)
            balances = states.listed(stage + 1)[:banks, held] if banks else np.zeros((0, count))
            yield Exercise(stage, prices, *followed, balances, sums, market.index_price)
        else:
            holder = holder or Holder(states.listed(stage)[:, held], states.description.only_gains)
            moved = _advance(holder, policy, stage, market, regression)
            hedge = _hedge_gains(regression, moved.where)
            flows = moved.bought, moved.cash, moved.exposure
            yield Exercise(stage, prices, *flows, hedge, moved.states[:banks], sums, market.index_price)
        before = after


def best_move(holder: Holder, policy: Policy, stage: int, state: Floats, own: Floats | None = None) -> Moved:
    """In these states of the model. The stage may have its `own` prices, which then move nothing else."""
    fit, prices = policy.fits[stage], policy.dynamics.prices(state, stage)
    cell, functions = fit.basis.at(*policy.dynamics.regressors(state, prices, stage))
    market = policy.market(stage, state, prices if own is None else own)
    return _advance(
        holder, policy, stage, market, _Regression(cell, functions, fit.coefficients, len(functions))
    )


def _advance(holder: Holder, policy: Policy, stage: int, market: Market, regression: _Regression) -> Moved:
    step, date = policy.states.stages[stage]
    following = policy.states.listed(stage + 1) if date == step.stop - 1 else np.zeros((0, 1))
    return holder.advance(step, date, following, market, _continuation(policy, stage, regression))


def _continuation(policy: Policy, stage: int, regression: _Regression) -> Continuation:
    cell, terms, coefficients, functions = regression
    table = np.array(coefficients[:, :functions].reshape(-1, coefficients.shape[2]).T, float, order="C")
    if stage + 1 < len(policy.states.moves):
        # The first function is 1.
        table[~policy.states.moves[stage + 1].live, ::functions] = _BARRED
    columns = functions * cell[:, None] + np.arange(functions)
    return Continuation(table, columns, np.ascontiguousarray(terms[:functions].T))


@inner
def _fitted(regression: _Regression, path: int, state: int, first: int | np.int64, stop: int) -> float:
    cell, terms, coefficients, _ = regression
    total = 0.0
    for term in range(first, stop):
        total += terms[term, path] * coefficients[cell[path], term, state]
    return total


@kernel
def _hedge_gains(regression: _Regression, where: Mixes) -> Floats:
    gains, first, stop = np.zeros(len(regression.cell)), regression.functions, len(regression.terms)
    for path in range(len(gains)):
        for at in range(where.starts[path], where.starts[path + 1]):
            if where.weights[at] != 0:
                gains[path] += where.weights[at] * _fitted(regression, path, where.states[at], first, stop)
    return gains


@kernel
def _follow_table(
    moves: Moves, market: Market, regression: _Regression, held: Integers
) -> tuple[Floats, Floats, Floats, Floats]:
    """Moves each path's state in `held` on. Returns the quantity, cash, exposure and hedge gain."""
    found, functions = np.empty((4, len(held))), regression.functions
    for path in range(len(held)):
        begin, end = moves.starts[held[path]], moves.starts[held[path] + 1]
        best, most, paid, floor = begin, -np.inf, 0.0, -np.inf
        for move in range(begin, end):
            gain = moves.exposure[move] * market.underlying[path] + moves.cash[move]
            gain = market.discount * (gain - moves.bought[move] * market.index_price[path])
            if gain > floor:
                worth = gain + _fitted(regression, path, moves.targets[move], np.int64(0), functions)
                if worth > most:
                    best, most, paid = move, worth, gain
            if move == begin and moves.only_gains:
                floor = gain
        held[path] = moves.targets[best]
        found[0, path], found[1, path], found[2, path] = moves.bought[best], paid, moves.exposure[best]
        found[3, path] = _fitted(regression, path, held[path], functions, len(regression.terms))
    return found[0], found[1], found[2], found[3]
