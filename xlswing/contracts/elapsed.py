"""The dates that pass between two valuations: the quantities taken on them, and the cash that those bring.

A later valuation states only totals, such as `taken` or `inventory`. The quantity of each date is therefore
the expected one, changed on the dates where that costs least until those totals are met.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from xlswing.contracts.description import DOWN, UP, Choice, Description, Run, levels_after
from xlswing.core.arrays import Floats, Integers


class Elapsed(NamedTuple):
    """The terms of the state that is reached, and the holder's cash with the times at which it is paid."""

    state: dict[str, Any]
    cash: Floats
    paid: Floats
    warnings: tuple[str, ...] = ()


class Passage:
    """The first dates left. Clauses reconcile their `quantities`, and may add to their `cash`."""

    def __init__(self, quantities: Floats, gains: Floats, ranges: Floats, later: Any) -> None:
        self.quantities, self.gains = quantities, gains
        self.cash: Floats = np.zeros(len(quantities))
        self._ranges = ranges[:, : len(quantities)]
        self.least, self.most = self._ranges.copy()
        #: The same contract in the state that it really reached, if that is known.
        self.later = later
        #: The dates whose quantity no stated total has settled yet.
        self.free = np.ones(len(quantities), bool)
        #: The dates whose quantity a rule has set, and whether a total has had to overrule the rules.
        self.pinned, self.overruled = np.zeros(len(quantities), bool), False
        #: Limits on sums of the quantities: the first date, the stop, the least and the most.
        self.sums: list[tuple[int, int, float, float]] = []

    def settle(self, first: int, stop: int, total: float) -> None:
        """Makes the quantities of these dates sum to `total`, and leaves them alone from then on.

        Cash must follow the goods, so what rules have set gives way if it leaves no room for the total.
        """
        inside = np.arange(first, min(stop, len(self.free)))
        if not len(free := inside[self.free[inside]]):
            return
        dates, slack = free[~self.pinned[free]], 1e-6 * abs(self._ranges).max()
        rest = total - self.quantities[np.setdiff1d(inside, dates)].sum()
        if not self.least[dates].sum() - slack <= rest <= self.most[dates].sum() + slack:
            dates, rest = free, rest + self.quantities[free[self.pinned[free]]].sum()
            self.least[dates], self.most[dates] = self._ranges[:, dates]
            self.overruled = True
        if len(dates):
            self._move_within_sums(dates, rest - self.quantities[dates].sum())
            limits = self.least[dates], self.most[dates], self.gains[dates]
            self.quantities[dates] = matched(self.quantities[dates], rest, *limits)
        self.free[free] = False

    def _move_within_sums(self, dates: Integers, gap: float) -> None:
        """Closes as much of the gap as the limits on sums allow, on the dates where that costs least."""
        if not self.sums:
            return
        (firsts, stops, least, most), way = np.array(self.sums).T, math.copysign(1, gap)
        before = np.append(0.0, self.quantities.cumsum())
        taken = before[stops.astype(int)] - before[firsts.astype(int)]
        rooms, left = way * ((most if gap > 0 else least) - taken), abs(gap)
        own = way * ((self.most if gap > 0 else self.least) - self.quantities)
        for date in dates[np.argsort(-way * self.gains[dates], kind="stable")].tolist():
            around = (firsts <= date) & (date < stops)
            move = max(rooms[around].min(initial=min(own[date], left)), 0.0)
            self.quantities[date] += way * move
            rooms[around] -= move
            left -= move


def matched(amounts: Floats, total: float, least: Floats, most: Floats, gains: Floats) -> Floats:
    """Raised where a unit gains most, or lowered where it gains least. What does not fit is spread evenly."""
    gap = total - amounts.sum()
    order = np.argsort(-gains if gap > 0 else gains, kind="stable")
    room = np.maximum(most - amounts if gap > 0 else amounts - least, 0)[order]
    moved = amounts.copy()
    moved[order] += math.copysign(1, gap) * np.clip(abs(gap) - (room.cumsum() - room), 0, room)
    return moved + (total - moved.sum()) / len(moved)


def unit_gains(description: Description, prices: Floats) -> Floats:
    """What a move up of one unit earns on each date of `prices`, where the description has a run."""
    gains = np.zeros(len(prices))
    for run in description.steps:
        if isinstance(run, Run) and len(own := prices[run.first : run.stop]):
            gains[run.first : run.stop] = run.exposure[UP, : len(own)] * own + run.cash[UP, : len(own)]
    return gains


def followed(
    description: Description, bought: Floats, prices: Floats, goal: Sequence[float] = ()
) -> tuple[Floats, Floats, Floats]:
    """The state that buying these quantities leads to, and what is then bought and earned on each date.

    A run moves by any amount. Of the options of choices, those are taken that come nearest to the quantities
    and, if they can, end in the state `goal`.
    """
    states, misses = np.array(description.start, float)[:, None], np.zeros(1)
    history = np.zeros((1, 2, len(bought)))
    for step in itertools.takewhile(lambda step: step.first < len(bought), description.steps):
        if isinstance(step, Choice):
            owner, after, amounts, exposure, cash = step.listed(states)
            misses = misses[owner] + abs(history[owner, 0, step.date] + amounts - bought[step.date])
            order = np.argsort(misses, kind="stable")
            best = order[np.sort(np.unique(after[:, order], axis=1, return_index=True)[1])]
            # With no goal, a choice that buys nothing, such as a year's end, takes its first option.
            best = best if len(goal) or amounts.any() else best[:1]
            states, misses, history = after[:, best], misses[best], history[owner[best]]
            history[:, :, step.date] += np.column_stack([amounts, exposure * prices[step.date] + cash])[best]
            continue
        dates = np.arange(step.first, min(step.stop, len(bought)))
        moves, own = step.sign * bought[dates], dates - step.first
        sides = np.where(moves < 0, DOWN, UP), own
        history[:, :, dates] = (
            bought[dates],
            abs(moves) * (step.exposure[sides] * prices[dates] + step.cash[sides]),
        )
        risen = levels_after(0.0, moves - step.base[own], step.retained) * step.retained[own]
        levels = states[-1, :, None] * step.retained[own].cumprod() + risen
        if step.holding is not None:
            history[:, 1, dates] += step.holding[own] * np.column_stack([states[-1], levels[:, :-1]])
        states[-1] = levels[:, -1]
    at = next((at for at, state in enumerate(states.T) if len(goal) and np.allclose(state, goal)), 0)
    return states[:, at], history[at, 0], history[at, 1]
