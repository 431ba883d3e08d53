"""A description's steps as pieces, which take values backward and probabilities forward."""

import functools
import itertools
import operator
import weakref
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from xlswing.contracts.description import DOWN, UP, Choice, Description, Run, levels_after
from xlswing.contracts.interpolation import Mixes
from xlswing.core.arrays import Flags, Floats, Integers
from xlswing.methods.grid.general.choices import (
    ChoiceTerms,
    SeriesTerms,
    Table,
    choose,
    discounted,
    roll_choices_back,
)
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
#: Choices with no more states than this are swept together.
_FEW_STATES = 300
_NO_UNIT = np.zeros((2, 2))
_NO_RECORD, _NO_DATES = np.zeros(0), np.zeros(0, np.int64)
#: Less work than this, in nanoseconds, is not worth a thread.
THREAD_WORK = 2e6


class Prices(NamedTuple):
    """A contract's dates on a lattice. Each array has a row for each date."""

    lattice: Lattice
    places: Integers
    underlying: Floats
    discounts: Floats
    #: The kind of step that leads to each date, and whether its kinks are corrected.
    kinds: Integers
    corrected: Flags
    #: What a unit bought is expected to pay for an index that is not fixed by the date's deadline. It has
    #: been taken off `underlying`.
    foreseen: dict[int, Floats]

    @property
    def shared(self) -> float:
        """The share of the dates after today's nomination that have the deadline of the date before."""
        later = self.places[self.places > 0]
        return float((np.diff(later) == 0).sum() / max(len(later), 1))


def expected_probes(probes: Matrices, chances: Floats, values: Floats) -> list[float]:
    return [float((chances * stepped(probes, kind, values)).sum()) for kind in range(len(probes.along))]


class RunPiece:
    series, shares_date = None, False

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
        discounts = prices.discounts[dates]
        return RunTerms(
            run.levels.values,
            run.knots,
            run.levels.spans,
            self.places,
            np.ascontiguousarray(run.rates),
            run.ratchets,
            run.table_numbers,
            run.retained,
            np.ascontiguousarray(run.exposure * discounts),
            np.ascontiguousarray((run.cash - index * np.array([[run.sign], [-run.sign]])) * discounts),
            np.array(run.base),
            run.slack,
            prices.underlying[dates],
            prices.kinds[dates],
            prices.corrected[dates],
            np.zeros(0) if run.holding is None else run.holding * discounts,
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
        if run.holding is not None:
            rises = moved[UP] - moved[DOWN]
            start = float(run.states[-1] @ chances.sum(axis=1))
            cash += terms.holding * (levels_after(start, rises, run.retained) - rises)
        return later, np.array([bought, sold, cash, (terms.exposure * moved).sum(axis=0), exposed, *probed])


class _Listing:
    """The table of a choice, which is listed on first use and serves every date that has the same."""

    def __init__(self, choice: Choice, following: Floats) -> None:
        self._choice, self._following = choice, following

    @functools.cached_property
    def table(self) -> Table:
        choice, following = self._choice, self._following
        owner, after, *amounts = choice.listed(choice.states, with_unit=False)
        starts = owner.searchsorted(np.arange(choice.size + 1))
        return Table(starts, choice.mixed(following, after), *np.array(amounts))


class ChoicePiece:
    def __init__(self, choice: Choice, following: Floats, shares_date: bool, listing: _Listing) -> None:
        """If it `shares_date` with the step before, no expectation smooths its kinks before that step's."""
        self.step, self.whole, self.following, self.shares_date = choice, choice, following, shares_date
        self.listing, self.unit = listing, _NO_UNIT if choice.unit is None else choice.unit
        self.series: _Series | None = None

    @property
    def counts(self) -> Integers:
        return np.array([self.step.size, self.following.shape[1]])

    @property
    def record_at(self) -> Integers:
        return np.array([0, self.following.shape[1]])

    def parts(self, cuts: list[int]) -> list["Piece"]:
        return [self]

    @property
    def table(self) -> Table:
        return self.listing.table

    @functools.cached_property
    def _chords(self) -> list[Chords]:
        starts, where = self.table[:2]
        return chords_of(self.following, self.step.smooth_over, starts[:-1], where)

    @property
    def leaves_kinks(self) -> bool:
        return self.shares_date and len(self.table.bought) > self.step.size

    def moves_balances(self, count: int) -> bool:
        """Whether it settles the first `count` coordinates, and later steps keep them."""
        return 0 < count <= len(self.following) and self.step.settles

    def terms(
        self, underlying: Floats, index: float, discount: float, nodes: int, corrected: bool
    ) -> ChoiceTerms:
        table = self.table
        amounts = np.empty((2, len(table.cash)))
        discounted(table, 0, len(table.cash), np.array(self.unit), float(index), float(discount), amounts)
        return ChoiceTerms(table.starts, table.where, amounts[0], amounts[1], underlying, nodes, corrected)

    def _terms(self, prices: Prices, index: float) -> ChoiceTerms:
        date, lattice = self.step.date, prices.lattice
        corrected, underlying = bool(prices.corrected[date]) and not self.shares_date, prices.underlying[date]
        if self.shares_date and date in prices.foreseen:
            # It settles the date and buys nothing, so its cash follows the price itself.
            underlying = underlying + prices.foreseen[date]
        return self.terms(underlying, index, prices.discounts[date], lattice.shape[0], corrected)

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
        terms, later = self._terms(prices, index), aligned(*record.shape)
        sums = choose(terms, record.reshape(-1), chances.reshape(-1), later.reshape(-1))
        # Few options are ever taken. Products are summed without BLAS, whose idle threads would spin.
        used = np.flatnonzero(sums[:, 0])
        (taken, weighted), bought, exposure = sums[used].T, self.table.bought[used], terms.exposure[used]
        exposed = (weighted * exposure).sum()
        probed = [] if probes is None else expected_probes(probes, later, record)
        quantities = (taken * np.maximum(bought, 0)).sum(), (taken * np.maximum(-bought, 0)).sum()
        cash = exposed + (taken * terms.cash[used]).sum()
        for chords in self._chords:
            # Spreading a state over the ends of a chord loses later cash, which the true state would earn.
            add_curvature(chords, record, missed := np.zeros(chances.shape))
            cash += float((chances * missed).sum())
        return later, np.array([*quantities, cash, (taken * exposure).sum(), exposed, *probed])[:, None]


Piece: TypeAlias = RunPiece | ChoicePiece


class _Series:
    """Choices on consecutive dates, with so few states that Python would take longer than the kernel."""

    def __init__(self, pieces: list[ChoicePiece]) -> None:
        self.first, self._listings = pieces[0].step.date, [piece.listing for piece in pieces]
        self.units = np.array([piece.unit for piece in pieces])

    @functools.cached_property
    def joined(self) -> tuple[Table, Integers]:
        """Their distinct tables as one, and [date, first or stop] the states of each date in it."""
        numbers = {listing: at for at, listing in enumerate(dict.fromkeys(self._listings))}
        starts, wheres, *amounts = zip(*(listing.table for listing in numbers), strict=True)
        mix_starts, states, weights = zip(*wheres, strict=True)

        def chained(parts: tuple[Integers, ...]) -> Integers:
            return np.append(0, np.concatenate([np.diff(part) for part in parts]).cumsum())

        where = Mixes(chained(mix_starts), np.concatenate(states), np.concatenate(weights))
        edges = np.cumsum([0, *(len(each) - 1 for each in starts)])
        spans = edges[np.array([numbers[listing] for listing in self._listings])[:, None] + [0, 1]]
        return Table(chained(starts), where, *map(np.concatenate, amounts)), spans


class Choices(NamedTuple):
    """Some dates of a series. It takes values back as a piece does, but keeps no record."""

    series: _Series
    first: int
    stop: int

    @property
    def step(self) -> "Choices":
        return self

    def back(self, prices: Prices, index: float, later: Floats, record: None = None) -> Floats:
        (table, spans), lattice, dates = self.series.joined, prices.lattice, slice(self.first, self.stop)
        own = slice(self.first - self.series.first, self.stop - self.series.first)
        terms = SeriesTerms(
            spans[own],
            self.series.units[own],
            prices.discounts[dates],
            prices.underlying[dates],
            prices.kinds[dates],
            prices.corrected[dates],
        )
        earlier = aligned(int(np.ptp(spans[own.start])), lattice.cells)
        roll_choices_back(
            table, terms, lattice.backward, float(index), later.reshape(-1), earlier.reshape(-1)
        )
        return earlier


def joined(pieces: list[Piece]) -> list[Any]:
    """With the consecutive pieces of a series as `Choices`."""
    found: list[Any] = []
    for series, group in itertools.groupby(pieces, operator.attrgetter("series")):
        parts = list(group)
        found += [Choices(series, parts[0].step.first, parts[-1].step.stop)] if series else parts
    return found


_PIECES: weakref.WeakKeyDictionary[Description, list[Piece]] = weakref.WeakKeyDictionary()


def pieces_of(description: Description) -> list[Piece]:
    """They are kept for as long as the description is, since listing options takes longer than a sweep."""
    if description in _PIECES:
        return _PIECES[description]
    steps, listings, covered = description.steps, {}, 0
    pieces: list[Piece] = []
    series: list[list[ChoicePiece]] = [[]]
    for step, after in zip(steps, [*(step.states for step in steps[1:]), np.zeros((0, 1))], strict=True):
        if isinstance(step, Run):
            pieces.append(RunPiece(step))
            series.append([])
        else:
            if (key := (id(step.options), id(step.states), id(after))) not in listings:
                listings[key] = _Listing(step, after)
            pieces.append(piece := ChoicePiece(step, after, covered > step.date, listings[key]))
            if covered == step.date and step.size <= _FEW_STATES and not step.smooth_over:
                series[-1].append(piece)
            else:
                series.append([])
        covered = step.stop
    for members in series:
        shared = _Series(members) if len(members) > 1 else None
        for piece in members:
            piece.series = shared
    _PIECES[description] = pieces
    return pieces
