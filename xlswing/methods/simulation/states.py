"""A contract's description as a simulation reads it: stages, each with a table of moves.

Stage 0 is today, which is no date of exercise: its only move is to wait. Each later stage is one date of one
step of the description. A date has two stages where a choice follows a run, and no time passes between them.
"""

from collections.abc import Callable

import numpy as np

from xlswing.contracts import Contract
from xlswing.contracts.description import Choice, Description, Options, Request, Step
from xlswing.core.arrays import Floats
from xlswing.core.errors import SwingError
from xlswing.methods.holder import Market
from xlswing.methods.simulation.dynamics import Dynamics
from xlswing.methods.simulation.moves import Moves, choice_moves, run_moves

MOST_DATES = 20_000
#: Over all dates. Each state has coefficients to keep, and costs time on every path.
MOST_STATES = 2_000_000
_MOST_MOVES = 12_000_000
#: A state costs about as much time as this many moves.
MOVES_PER_STATE = 6
#: In states over all dates: the most work spent on exact states, and on interpolated ones.
_EXACT_WORK, _INTERPOLATED_WORK = 500_000, 200_000
COARSEST, _FINEST = -6, 4


class TooManyStates(SwingError):
    """The contract is too large to simulate."""


def check_dates(dates: float) -> None:
    if dates > MOST_DATES:
        raise TooManyStates(
            f"exercise, steps and refraction make {dates:,.0f} dates, and a simulation takes at most "
            f"{MOST_DATES:,}: give fewer dates or steps, or use a grid method."
        )


def _move_count(step: Step) -> float:
    """About how many moves it has over all its dates."""
    if isinstance(step, Choice):
        return 2.0 * step.size
    values, spans = step.levels
    counts, widths = np.diff(spans)[:, :, 0], values[spans[:, :, 1] - 1] - values[spans[:, :, 0]]
    ranges = (step.ratchets[:, 1:].mean(axis=2)[step.table_numbers].T * step.rates).sum(axis=0)
    shares = np.divide(ranges, widths[:, 1:], out=np.ones(widths[:, 1:].shape), where=widths[:, 1:] > ranges)
    return float(np.sum(counts[:, :-1] * (1 + shares * counts[:, 1:])))


def _work(description: Description) -> float:
    return description.size + sum(map(_move_count, description.steps)) / MOVES_PER_STATE


def affordable(describe: Callable[[Request], Description | None]) -> tuple[Description, int | None]:
    """Exact states if they are few enough, or else the finest that are. Also the fineness asked for."""
    exact = describe(Request(None, MOST_STATES))
    if exact is not None and _work(exact) <= _EXACT_WORK:
        return exact, None
    best, fineness = describe(Request(COARSEST, MOST_STATES)), COARSEST
    if best is None or sum(map(_move_count, best.steps)) > _MOST_MOVES:
        raise TooManyStates(
            f"these terms make more than {MOST_STATES:,} states over all dates, which is too many to "
            "simulate: give fewer dates, rights or limits."
        )
    allowed = max(_INTERPOLATED_WORK, 1.5 * _work(best))
    while fineness < _FINEST and not best.exact:
        finer = describe(Request(fineness + 1, MOST_STATES))
        if finer is None or _work(finer) > allowed:
            break
        best, fineness = finer, fineness + 1
    return best, fineness


class States:
    """Today's states are `starts` [coordinate, state]. The last is the contract as it stands."""

    def __init__(
        self,
        contract: Contract,
        dates: Floats,
        description: Description,
        fineness: int | None = None,
        starts: Floats | None = None,
    ) -> None:
        self.contract, self.dates, self.description, self.fineness = contract, dates, description, fineness
        starts = np.array(description.start, float)[:, None] if starts is None else starts
        today = Choice(0, starts, lambda states: Options(tuple(states)))
        #: For each stage: its step, and the number of its date.
        self.stages: list[tuple[Step, int]] = [(today, 0)]
        self.stages += [(step, date) for step in description.steps for date in range(step.first, step.stop)]
        self.date_numbers = np.array([date for _, date in self.stages[1:]])
        #: Of the stages, then the last again: settlement is a step that takes no time.
        self.times = np.concatenate([[0.0], dates[self.date_numbers], dates[-1:]])
        paid = dates if contract.schedule.continuous else contract.schedule.payment_times
        self.payment_times = np.append(0.0, paid[self.date_numbers])
        self.moves = self._tables()
        #: How many states are listed before each stage, and after the last.
        self.widths = [starts.shape[1], *(moves.width for moves in self.moves)]
        #: Up to this stage every move ends on a state that is listed.
        self.listed_until = next((n for n, m in enumerate(self.moves) if m.interpolated), len(self.moves))

    def listed(self, stage: int) -> Floats:
        """The states [coordinate, state] before a stage."""
        if stage == len(self.stages):
            return np.zeros((0, 1))
        step, date = self.stages[stage]
        return step.states if isinstance(step, Choice) else step.states_at(date - step.first)

    def settles(self, stage: int) -> bool:
        """Whether a stage settles balances that later stages keep."""
        step = self.stages[stage][0]
        return isinstance(step, Choice) and step.settles and stage + 1 < len(self.stages)

    def _tables(self) -> list[Moves]:
        """From the last back, since a move is barred if it leads to a state that has none."""
        tables: list[Moves] = []
        only_gains = self.description.only_gains
        for stage, (step, date) in reversed(list(enumerate(self.stages))):
            if isinstance(step, Choice):
                live = tables[-1].live if tables else np.ones(1, bool)
                tables.append(choice_moves(step, self.listed(stage + 1), live, only_gains))
            else:
                live = tables[-1].live if tables else np.ones(step.states_at(-1).shape[1], bool)
                tables.append(run_moves(step, date, live, only_gains))
        if not tables[-1].live[-1]:
            raise TooManyStates("a simulation finds no plan that meets these limits: use method auto.")
        return tables[::-1]

    def market(
        self, dynamics: Dynamics, stage: int, state: Floats, prices: Floats, discount: float
    ) -> Market:
        """For paths in `state` of the model, whose prices are `prices`."""
        underlying = self.contract.underlying(prices) if stage else prices
        underlying = np.require(underlying, float, ["C", "W"])
        return Market(underlying, dynamics.index_prices(state, stage), float(discount))
