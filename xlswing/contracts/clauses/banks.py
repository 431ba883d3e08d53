"""The make-up and carry-forward banks of a supply contract, and the choice at the end of each year.

With take Q, the holder may spend carry-forward to cover a shortfall, and recover make-up from a surplus:

    short = (annual_min - spent - Q)+,      cash = make_up_refund recovered - annual_penalty short,
    make-up' = make-up + short - recovered,
    carry-forward' = carry-forward - spent + (Q - max(annual_min + recovered, carry_forward_base))+.
"""

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlswing.contracts.description import Options
from xlswing.contracts.volume_limits import Limit
from xlswing.core.arrays import Flags, Floats

MAKE_UP, CARRY_FORWARD = 0, 1
_MOST_BALANCES = 2000


class Year(NamedTuple):
    """A contract year that is not over, with the terms that apply at its end."""

    limit: Limit
    least: float
    #: None if the least is firm.
    penalty: float | None
    refund: float
    #: For each bank: the most that can be drawn from it, and the take above which its clause starts.
    most_drawn: tuple[float, float]
    bases: tuple[float, float]

    def settled(
        self, take: float, balances: Sequence[float], stated: Sequence[float | None]
    ) -> tuple[float, list[float]]:
        """The cash and the new balances. Each bank is drawn in full, or down to its `stated` balance."""
        room = max(take - self.bases[MAKE_UP], 0.0), max(self.least - take, 0.0)
        recovered, spent = (
            min(limit, most, max(balance - (after or 0.0), 0.0))
            for limit, most, balance, after in zip(room, self.most_drawn, balances, stated, strict=True)
        )
        short = 0.0 if self.penalty is None else max(self.least - spent - take, 0.0)
        earned = max(take - max(self.least + recovered, self.bases[CARRY_FORWARD]), 0.0)
        after = [balances[MAKE_UP] + short - recovered, balances[CARRY_FORWARD] + earned - spent]
        return self.refund * recovered - (self.penalty or 0.0) * short, after

    def take_behind(self, balances: Sequence[float], stated: Sequence[float | None]) -> float | None:
        """The year's take, if a bank has risen and so reveals it."""
        make_up, credit = (
            0.0 if new is None else new - old for old, new in zip(balances, stated, strict=True)
        )
        if make_up > 0:
            return self.least - make_up + min(credit, 0.0)
        return max(self.least - make_up, self.bases[CARRY_FORWARD]) + credit if credit > 0 else None


@dataclasses.dataclass(frozen=True, eq=False)
class Banks:
    """The state's first two coordinates. A balance beyond what can still be drawn is dropped."""

    years: tuple[Year, ...]
    balances: tuple[float, float]

    names = ("make-up bank", "carry-forward bank")

    @functools.cached_property
    def _numbers(self) -> dict[Limit, int]:
        return {year.limit: number for number, year in enumerate(self.years)}

    def year_of(self, limit: Limit) -> Year | None:
        return self.years[self._numbers[limit]] if limit in self._numbers else None

    @functools.cached_property
    def _drawn(self) -> Floats:
        """[year, bank]: the most that the clauses and the volumes let the holder draw."""
        room = [
            (limit.taken + limit.firm[1] - year.bases[MAKE_UP], year.least - limit.taken - limit.reach[0])
            for year in self.years
            for limit in [year.limit]
        ]
        return np.clip(room, 0, [year.most_drawn for year in self.years])

    @functools.cached_property
    def _caps(self) -> Floats:
        """[year, bank]: the greatest balance that matters as each year begins, and after the last."""
        useful = np.vstack([self._drawn[::-1].cumsum(axis=0)[::-1], [0.0, 0.0]])
        caps = [np.minimum(self.balances, useful[0])]
        for number, year in enumerate(self.years):
            limit = year.limit
            short = 0.0 if year.penalty is None else year.least - limit.taken - limit.reach[0]
            surplus = limit.taken + limit.firm[1] - max(year.least, year.bases[CARRY_FORWARD])
            caps.append(np.minimum(caps[-1] + np.maximum([short, surplus], 0), useful[number + 1]))
        return np.array(caps)

    @property
    def today(self) -> tuple[float, ...]:
        return tuple(self._caps[0].tolist())

    @property
    def concave(self) -> bool:
        """Make-up alone, recovered from the minimum up at no more than was paid, keeps the value concave."""
        plain = (y.bases[MAKE_UP] == y.least and y.refund <= (y.penalty or math.inf) for y in self.years)
        return all(plain) and not self._caps[:, CARRY_FORWARD].any()

    @property
    def amounts(self) -> list[float]:
        """Those of which exact balances must be sums."""
        return [*self._caps.ravel(), *self._drawn.ravel()]

    def steps(self, fineness: int) -> tuple[float, ...]:
        """The distance between the balances kept of each bank."""
        widest = np.minimum(self._drawn.max(axis=0), self._caps.max(axis=0))
        return tuple((np.where(widest > 0, widest, widest.max() or 1.0) / 2.0 ** max(fineness, 0)).tolist())

    def thresholds(self, limit: Limit) -> list[float]:
        """The takes at which the year's end bends the value. It is linear beyond the outermost."""
        number = self._numbers[limit]
        year, (drawn, caps) = self.years[number], (self._drawn[number], self._caps[number + 1])
        takes = [year.least, year.least - drawn[CARRY_FORWARD] - caps[MAKE_UP]]
        if self._caps[number, MAKE_UP]:
            takes += [year.bases[MAKE_UP], year.bases[MAKE_UP] + drawn[MAKE_UP]]
        if caps[CARRY_FORWARD]:
            takes += [year.bases[CARRY_FORWARD], limit.taken + limit.firm[1]]
        return [float(take) for take in takes]

    def rows(self, date: int, steps: tuple[float, ...], planned: Floats | tuple[()]) -> Floats:
        """[bank, row]: the balances kept in the year of a date. `planned` [year, bank] are among them."""
        number = sum(year.limit.stop <= date for year in self.years)
        if number == 0:
            return self._caps[:1].T
        counts = np.minimum(np.ceil(self._caps[number] / steps - 1e-9), _MOST_BALANCES)
        # The value bends most where a balance just lasts for a number of years.
        marks = np.vstack([self._caps[number], *planned[number : number + 1]])
        if len(planned):
            marks = np.vstack([marks, self._drawn[number : number + 2].cumsum(axis=0)])
        axes = []
        for step, count, cap, more in zip(steps, counts, self._caps[number], marks.T, strict=True):
            axis = np.unique(np.append(step * np.arange(count), more.clip(0, cap)))
            axes.append(axis[np.diff(axis, append=np.inf) > 1e-7 * step])
        return np.array([axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")])

    def least_take(self, limit: Limit, states: Floats) -> Floats:
        """A firm minimum is lower by the carry-forward that can be spent."""
        year = self.years[self._numbers[limit]]
        if year.penalty is not None:
            return np.zeros(states.shape[1])
        return year.least - np.minimum(states[CARRY_FORWARD], year.most_drawn[CARRY_FORWARD])

    def most_options(self, limit: Limit, step: float) -> int:
        """Of `year_end`, from one state."""
        number = self._numbers[limit]
        if number == len(self.years) - 1:
            return 1
        counts = [math.ceil(most / step) + 1 for most in np.minimum(self._drawn[number], self._caps[number])]
        year = self.years[number]
        return math.prod(counts) if year.bases[MAKE_UP] < year.least else max(counts)

    def year_end(self, limit: Limit, states: Floats, take: Floats, step: float) -> Options:
        """Each bank is drawn on in full, or by any whole number of `step`."""
        number = self._numbers[limit]
        year, (make_up, carry_forward) = self.years[number], states[:2]
        deficit, surplus = np.maximum(year.least - take, 0), np.maximum(take - year.bases[MAKE_UP], 0)
        most = np.minimum(np.minimum(states[:2], [surplus, deficit]), self._drawn[number][:, None])
        recovered, new_recovered = _amounts(most[MAKE_UP], step, number == len(self.years) - 1)
        spent, new_spent = _amounts(
            most[CARRY_FORWARD], step, year.penalty is None or number == len(self.years) - 1
        )
        if year.bases[MAKE_UP] < year.least:
            picks = np.indices((len(recovered), len(spent))).reshape(2, -1)
            allowed = new_recovered[picks[0]] & new_spent[picks[1]]
        else:
            # No take is both a surplus and a deficit, so one list of options serves both banks.
            options = np.arange(max(len(recovered), len(spent)))
            picks = np.minimum(options, [[len(recovered) - 1], [len(spent) - 1]])
            allowed = new_recovered[picks[0]] & (picks[0] == options)[:, None]
            allowed |= new_spent[picks[1]] & (picks[1] == options)[:, None]
        recovered, spent = recovered[picks[0]], spent[picks[1]]
        short = deficit - spent if year.penalty is not None else 0 * spent
        earned = np.maximum(take - np.maximum(year.least + recovered, year.bases[CARRY_FORWARD]), 0)
        after = make_up + short - recovered, carry_forward - spent + earned
        return Options(
            tuple(map(np.minimum, after, self._caps[number + 1])),
            allowed,
            cash=year.refund * recovered - (year.penalty or 0.0) * short,
        )


def _amounts(most: Floats, step: float, in_full: bool) -> tuple[Floats, Flags]:
    """[option, state]: the most, then less by whole steps down to 0; and which of them are distinct."""
    count = 1 if in_full else math.ceil(float(most.max()) / step - 1e-9) + 1
    amounts = np.maximum(most - step * np.arange(count)[:, None], 0)
    return amounts, np.diff(amounts, axis=0, prepend=np.inf) < -1e-9 * step
