"""Backward induction over every state that a contract can reach.

A contract has
    terms                       as they were given
    times                       its chances to act, in years from today
    first_state                 anything hashable
    moves(date, state)          each `Move` that is open, where `date` counts `times`
    cash(date, action, prices)  what an action pays, on each node
    settlement(state)           what is paid on the last date in a final state; None if a firm limit is broken

A model has
    shape, today                the shape of its array of nodes, and the index of today's node
    prices(time)                on each node
    expect(values, start, end)  its transition matrix, applied to values [state, *shape]
    forward(time), discount(time)

Whatever else depends on the path, such as a strike fixed a month ahead, is one more axis of the nodes.
"""

import collections
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from tests.brute_force.dates import JUST, payment_time


class Move(NamedTuple):
    action: Hashable
    #: When the holder can next act, which is `len(times)` if never, and the state then.
    date: int
    state: Hashable


def search(contract, model):
    """The contract's value today."""
    times, end = contract.times, len(contract.times)
    choices, finals = live_choices(contract)
    settled = np.multiply.outer([contract.settlement(state) for state in finals], np.ones(model.shape))
    values = {end: (finals, model.discount(payment_time(contract.terms, times[-1])) * settled)}
    last_read = {move.date: date for date in reversed(range(end)) for move in _all(choices[date])}
    for date in reversed(range(end)):
        prices, discount = (
            model.prices(times[date]),
            model.discount(payment_time(contract.terms, times[date])),
        )
        actions = {move.action for move in _all(choices[date])}
        cash = {action: discount * contract.cash(date, action, prices) for action in actions}
        later = {}
        for target in {move.date for move in _all(choices[date])}:
            states, known = values.pop(target) if last_read[target] == date else values[target]
            if target < end:
                known = expected(model, known, times[date], times[target])
            later[target] = dict(zip(states, known, strict=True))
        best = np.full((len(choices[date]), *model.shape), -np.inf)
        for row, moves in zip(best, choices[date].values(), strict=True):
            for action, target, state in moves:
                np.maximum(row, cash[action] + later[target][state], out=row)
        values[date] = list(choices[date]), best
    return float(expected(model, values[0][1], 0.0, times[0])[0][model.today])


def expected(model, values, start, end):
    return values if end - start < 2 * JUST else model.expect(values, start, end)


def _all(choices):
    return (move for moves in choices.values() for move in moves)


def live_choices(contract):
    """For each date, the moves from each state that can keep to the firm limits; and the final states."""
    end, reached = len(contract.times), collections.defaultdict(dict)
    reached[0][contract.first_state] = None
    for date in range(end):
        for state in reached[date]:
            reached[date][state] = moves = list(contract.moves(date, state))
            for move in moves:
                reached[move.date].setdefault(move.state)
    live = {end: {state: None for state in reached[end] if contract.settlement(state) is not None}}
    for date in reversed(range(end)):
        kept = {s: [m for m in moves if m.state in live[m.date]] for s, moves in reached[date].items()}
        live[date] = {state: moves for state, moves in kept.items() if moves}
    assert live[0], "no plan keeps to the firm limits"
    return live, list(live[end])
