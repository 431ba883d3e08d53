"""A description's steps as pieces, which take values backward and probabilities forward."""

import functools
import itertools
from typing import NamedTuple, TypeAlias

import numpy as np

from xlswing.contracts.description import DOWN, UP, Choice, Description, Listed, Run
from xlswing.contracts.interpolation import Mixes, mixes
from xlswing.core.arrays import Floats, Integers
from xlswing.methods.grid.general.choices import ChoiceTerms, choose
from xlswing.methods.grid.general.curvature import Chords, add_curvature, chords_of
from xlswing.methods.grid.general.run_flows import EVERY_PATH, roll_run_forward
from xlswing.methods.grid.general.runs import roll_run_back
from xlswing.methods.grid.general.windows import RunTerms
from xlswing.methods.grid.transition.lattice import Lattice
from xlswing.methods.grid.transition.matrices import Matrices, aligned, stepped
from xlswing.methods.sampling import in_parallel

#: Rows of what a forward pass gives for each date: quantities, discounted cash, and the expectation of the
#: discounted part of the cash that moves with the underlying, as a quantity and as an amount.
BOUGHT, SOLD, CASH, EXPOSURE, EXPOSED_CASH, FLOWS = range(6)
_NO_RECORD, _NO_DATES = np.zeros(0), np.zeros(0, np.int64)
#: Less work than this, in nanoseconds, is not worth a thread.
THREAD_WORK = 2e6


class Prices(NamedTuple):
    """A contract's dates on a lattice. Each array has a row for each date."""

    lattice: Lattice
    places: Integers
    underlying: Floats
    discounts: Floats


def expected_probes(probes: Matrices, chances: Floats, values: Floats) -> list[float]:
    return [float((chances * stepped(probes, kind, values)).sum()) for kind in range(len(probes.along))]


class RunPiece:
    def __init__(self, run: Run, whole: Run | None = None) -> None:
        """`whole` is the description's own run, if this is a part of it."""
        self.step, self.whole = run, whole or run
        counts = np.diff(run.levels.spans)[:, :, 0]
        self.places = np.ascontiguousarray(counts.cumsum(axis=0) - counts)
        #: The states before each date and after the last, and where each date's continuation is in a record.
        self.counts = counts.sum(axis=0)
        self.record_at = np.append(0, self.counts[1:].cumsum())

    def parts(self, cuts: list[int]) -> list["Piece"]:
        """Cut before each of these dates."""
        edges = [
            self.step.first,
            *(cut for cut in cuts if self.step.first < cut < self.step.stop),
            self.step.stop,
        ]
        return (
            [self]
            if len(edges) == 2
            else [RunPiece(self.step.part(*pair), self.whole) for pair in zip(edges, edges[1:], strict=False)]
        )

    def _terms(self, prices: Prices, index: float) -> RunTerms:
        run, dates = self.step, slice(self.step.first, self.step.stop)
        places, discounts, lattice = prices.places[dates], prices.discounts[dates], prices.lattice
        return RunTerms(
            run.levels.values,
            run.levels.spans,
            self.places,
            np.ascontiguousarray(run.rates),
            run.ratchets,
            np.ascontiguousarray(run.exposure * discounts),
            np.ascontiguousarray((run.cash - index * np.array([[run.sign], [-run.sign]])) * discounts),
            np.array(run.base),
            run.slack,
            prices.underlying[dates],
            np.append(0, lattice.factors.kinds[places[:-1]]),
            lattice.corrected[places],
        )

    def _row_ranges(self, lattice: Lattice) -> list[tuple[int, int]]:
        """Shares of the work for threads. They do not depend on how many there are, so neither do results."""
        rows = len(self.places)
        shares = int(np.clip(self.record_at[-1] * lattice.nanoseconds / THREAD_WORK, 1, min(rows, 16)))
        return list(itertools.pairwise(np.linspace(0, rows, shares + 1).astype(int).tolist()))

    def back(self, prices: Prices, index: float, later: Floats, record: Floats | None = None) -> Floats:
        """`index` is what a unit bought pays beside the strike. `record` is filled with each continuation."""
        terms, lattice = self._terms(prices, index), prices.lattice
        earlier, matrices = aligned(self.counts[0], lattice.cells), lattice.backward
        kept = (_NO_RECORD, _NO_DATES) if record is None else (record.reshape(-1), self.record_at)
        in_parallel(
            lambda some: roll_run_back(terms, matrices, some, later.reshape(-1), earlier.reshape(-1), *kept),
            self._row_ranges(lattice),
        )
        return earlier

    def forward(
        self, prices: Prices, index: float, chances: Floats, record: Floats, probes: Matrices | None = None
    ) -> tuple[Floats, Floats]:
        """The chances after it, and its flows as [BOUGHT and so on, date].

        Further rows hold the expectation of each of `probes` applied to the continuation.
        """
        terms, run, matrices = self._terms(prices, index), self.step, prices.lattice.forward
        later = aligned(self.counts[-1], prices.lattice.cells)
        ends = chances.reshape(-1), later.reshape(-1), record.reshape(-1), self.record_at

        def rolled(rows: tuple[int, int]) -> tuple[Floats, Floats]:
            probed = np.zeros((0 if probes is None else len(probes.along), len(run.base)))
            return roll_run_forward(terms, matrices, rows, *ends, probes or matrices, probed), probed

        parts = in_parallel(rolled, self._row_ranges(prices.lattice))
        sums, probed = (np.sum(each, axis=0) for each in zip(*parts, strict=True))
        sums = sums.reshape(len(sums), 3, 2, -1).sum(axis=3).T
        sums[:, UP] += sums[:, EVERY_PATH] * run.base
        moved, weighted = sums[:, :EVERY_PATH]
        exposed = (terms.exposure * weighted).sum(axis=0)
        bought, sold = moved[[UP, DOWN] if run.sign > 0 else [DOWN, UP]]
        cash = exposed + (terms.cash * moved).sum(axis=0)
        return later, np.array([bought, sold, cash, (terms.exposure * moved).sum(axis=0), exposed, *probed])


class ChoicePiece:
    def __init__(self, choice: Choice, following: Floats, shares_date: bool) -> None:
        """If it `shares_date` with the step before, no expectation smooths its kinks before that step's."""
        self.step, self.following, self._shares_date = choice, following, shares_date
        self.whole, self.counts = choice, np.array([choice.size, following.shape[1]])
        self.record_at = np.array([0, following.shape[1]])

    def parts(self, cuts: list[int]) -> list["Piece"]:
        return [self]

    @functools.cached_property
    def options(self) -> Listed:
        return self.step.listed(self.step.states)

    @functools.cached_property
    def table(self) -> tuple[Integers, Mixes]:
        options = self.options
        starts = options.owner.searchsorted(np.arange(self.step.size + 1))
        return starts, mixes(self.following, options.after[: len(self.following)])

    @functools.cached_property
    def _chords(self) -> list[Chords]:
        starts, where = self.table
        return chords_of(self.following, self.step.smooth_over, starts[:-1], where)

    @property
    def leaves_kinks(self) -> bool:
        return self._shares_date and len(self.options.owner) > self.step.size

    def moves_balances(self, count: int) -> bool:
        """Whether it settles the first `count` coordinates, and later steps keep them."""
        return 0 < count <= len(self.following) and self.step.settles

    def _terms(self, prices: Prices, index: float) -> ChoiceTerms:
        options, date, lattice = self.options, self.step.date, prices.lattice
        discount, corrected = (
            prices.discounts[date],
            lattice.corrected[prices.places[date]] and not self._shares_date,
        )
        cash = discount * (options.cash - index * options.bought)
        return ChoiceTerms(
            *self.table,
            discount * options.exposure,
            cash,
            prices.underlying[date],
            lattice.shape[0],
            bool(corrected),
        )

    def back(self, prices: Prices, index: float, later: Floats, record: Floats | None = None) -> Floats:
        if record is not None:
            record[:] = later
        earlier = aligned(self.step.size, prices.lattice.cells)
        choose(self._terms(prices, index), later.reshape(-1), earlier.reshape(-1), _NO_RECORD)
        for chords in self._chords:
            add_curvature(chords, later, earlier)
        return earlier

    def forward(
        self, prices: Prices, index: float, chances: Floats, record: Floats, probes: Matrices | None = None
    ) -> tuple[Floats, Floats]:
        terms, later, bought = self._terms(prices, index), aligned(*record.shape), self.options.bought
        taken, weighted = choose(terms, record.reshape(-1), chances.reshape(-1), later.reshape(-1)).T
        exposed = weighted @ terms.exposure
        probed = [] if probes is None else expected_probes(probes, later, record)
        quantities = taken @ np.maximum(bought, 0), taken @ np.maximum(-bought, 0)
        return later, np.array(
            [*quantities, exposed + taken @ terms.cash, taken @ terms.exposure, exposed, *probed]
        )[:, None]


Piece: TypeAlias = RunPiece | ChoicePiece


def pieces_of(description: Description) -> list[Piece]:
    steps = description.steps
    following = [*(step.states for step in steps[1:]), np.zeros((0, 1))]
    return [
        RunPiece(step)
        if isinstance(step, Run)
        else ChoicePiece(step, after, at > 0 and steps[at - 1].stop > step.date)
        for at, (step, after) in enumerate(zip(steps, following, strict=True))
    ]
