"""The description of a contract of rights on dates."""

import dataclasses

import numpy as np

from xlswing.contracts.description import Choice, Description, Options, Request, Run, distinct_states
from xlswing.contracts.knots import Layout, count_levels, lay_levels
from xlswing.core.arrays import Floats, Integers


@dataclasses.dataclass(frozen=True, eq=False)
class CountedRights:
    """`after` is the first date open after exercising on each, and `fitting` is how many fit from each."""

    rights: int
    owed: int
    sides: tuple[tuple[float, float], ...]
    costs: Floats
    after: Integers
    fitting: Integers
    #: Whether many can go on one date. Then all that are owed go at one time, and so do all the others.
    together: bool = False
    #: What is bought on the first dates, which are already nominated.
    nominated: Floats = dataclasses.field(default_factory=lambda: np.zeros(0))

    @property
    def counts(self) -> Integers:
        """The numbers of rights left that differ in how they are best used."""
        if self.together:
            return np.unique([self.rights - self.owed or self.rights, self.rights])
        return np.arange(1, self.rights + 1)

    @property
    def _only_gains(self) -> bool:
        return not (self.owed or self.nominated.any())

    @property
    def open_states(self) -> Floats:
        """[coordinate, state]: free to exercise, with each of `counts` left."""
        return np.outer([0.0, 1.0], self.counts)

    def describe(self, request: Request) -> Description | None:
        dates = len(self.costs)
        daily = len(self.sides) == 1 and self.sides[0][1] and self.fitting[0] == dates and not self.together
        if daily and not request.every_state:
            return self._as_volume(request)
        start, open_states = (0.0, float(self.rights)), self.open_states
        states = open_states if request.every_state else open_states[:, -1:]
        steps, room = [], request.most_states
        for date in range(dates):
            steps.append(Choice(date, states, _OptionsOn(self, date)))
            if (room := room - states.shape[1]) < 0:
                return None
            states = steps[-1].listed(states).after
            if request.every_state:
                states = np.hstack([states, open_states])
            states = distinct_states(states)
        return Description(tuple(steps), start, only_gains=self._only_gains)

    def _as_volume(self, request: Request) -> Description | None:
        """With no wait and one side, whole exercises are the best plan for a volume too."""
        (sign, size), dates = self.sides[0], len(self.costs)
        done, zeros = np.arange(dates + 1.0), np.zeros(dates + 1)
        ranges = size * np.column_stack(
            [np.maximum(self.owed - done[::-1], 0), np.minimum(done, self.rights)]
        )
        if count := len(self.nominated):
            used = size * np.append(0, np.cumsum(self.nominated != 0))
            ranges[: count + 1] = used[:, None]
            ranges[count:, 0] = np.maximum(ranges[count:, 0], used[-1])
            ranges[count:, 1] = np.minimum(ranges[count:, 1], used[-1] + size * done[: dates + 1 - count])
        goal = self.owed or self.rights
        bends = size * np.column_stack(
            [goal - done[::-1], zeros + (self.rights if self.rights < dates else self.owed)]
        )
        slack = 1e-11 * size * dates
        layout = Layout(
            ranges[None], bends[None], zeros + size, np.zeros((1, 1)), zeros, np.zeros((1, 0)), slack
        )
        if count_levels(layout).sum() > request.most_states:
            return None
        up = np.outer([1.0, 0.0], np.ones(dates))
        cash = -sign * up * self.costs
        run = Run(
            0, dates, np.zeros((0, 1)), lay_levels(layout), size * up, sign * up, cash, zeros[1:], slack, sign
        )
        return Description((run,), (0.0,), only_gains=self._only_gains)


@dataclasses.dataclass(frozen=True)
class _OptionsOn:
    """A state is the number of dates still barred, and the rights left. States worth the same are merged."""

    terms: CountedRights
    date: int

    def __call__(self, states: Floats) -> Options:
        terms, date, (barred, left) = self.terms, self.date, states
        spare = terms.rights - terms.owed
        counts = [np.maximum(left - spare, 0), left] if terms.together else [np.ones(len(left))]
        taken = np.array([0 * left, *(count for count in counts for _ in terms.sides)])
        sizes = np.array([0.0, *(sign * size for _ in counts for sign, size in terms.sides)])
        bought, left, used = sizes[:, None] * taken, left - taken, (np.arange(len(sizes)) > 0)[:, None]
        opens = np.where(used, terms.after[date], date + np.maximum(barred, 1)).astype(int)
        owed, fitting = np.maximum(left - spare, 0), terms.fitting[opens]
        allowed = (owed <= fitting) & ~(used & ((barred > 0) | (left < 0) | (taken == 0)))
        if date < len(terms.nominated):
            allowed &= np.isclose(bought, terms.nominated[date], rtol=1e-8, atol=0)
        left = np.where(owed > 0, left, np.minimum(left, fitting))
        return Options(
            ((opens - date - 1.0) * (left > 0), left), allowed, bought, bought, -bought * terms.costs[date]
        )
