"""Backward induction through a description's pieces, on one lattice.

The dates whose strike waits for one fixing make a leg. A leg is solved for several values of the index, and
on the day of the fixing each cell takes the value at its own index, by interpolation.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from xlswing.contracts import Contract
from xlswing.contracts.description import Description, Fixing, Run
from xlswing.contracts.interpolation import mixes
from xlswing.core.arrays import Floats
from xlswing.core.clock import INSTANT
from xlswing.core.limits import check_wanted
from xlswing.core.once import once
from xlswing.methods.grid.general.ahead import one_ahead
from xlswing.methods.grid.general.indexes import CellIndexes, Indexes, Layout, index_on
from xlswing.methods.grid.general.notice import split_fixings
from xlswing.methods.grid.general.pieces import THREAD_WORK, ChoicePiece, Piece, Prices, joined, pieces_of
from xlswing.methods.grid.transition.lattice import Lattice
from xlswing.methods.grid.transition.matrices import aligned
from xlswing.methods.grid.work import KEPT_NUMBERS, REUSED_NUMBERS
from xlswing.methods.sampling import in_parallel

#: Added to final values, since values that decay toward zero would end as slow subnormal numbers.
_SEED = 1e-120
#: A replay that cannot keep every number keeps at least this many at a time.
_RECORDED = 4e6


def times_of(contract: Contract) -> Floats:
    """Today, the times of the decisions, and the fixings that those wait for."""
    fixed = [each.time for each in split_fixings(contract).awaited]
    times = np.sort(np.concatenate([[0.0], contract.decision_times, fixed]))
    # Even if all is decided today, triggers need a lattice along which the curve can move.
    times = times if times[-1] > INSTANT else np.append(times, contract.schedule.times[-1:])
    return times[np.diff(times, prepend=-1) > INSTANT]


def prices_of(contract: Contract, lattice: Lattice) -> Prices:
    factors, schedule = lattice.factors, contract.schedule
    places = factors.times.searchsorted(contract.decision_times - INSTANT)
    if contract.has_notice:
        prices = factors.forwards(lattice.axes, places, schedule.times)
    else:
        prices = factors.prices(lattice.axes, places)
    underlying = np.array(contract.underlying(prices), order="C")
    foreseen: dict[int, Floats] = {}
    for fixing in split_fixings(contract).foreseen:
        index = fixing.weight * index_on(lattice, fixing, lattice.model_states(places[fixing.first]))
        underlying[fixing.first : fixing.stop] -= index
        foreseen |= dict.fromkeys(range(fixing.first, fixing.stop), index)
    discounts, corrected = factors.model.discount(schedule.payment_times), lattice.corrected[places]
    return Prices(lattice, places, underlying, discounts, lattice.kinds_into(places), corrected, foreseen)


class Leg(NamedTuple):
    pieces: list[Piece]
    fixing: Fixing | None


class Program:
    """What a sweep needs of a description, whatever the lattice."""

    def __init__(self, contract: Contract, description: Description) -> None:
        self.description = description
        rows = [step.rows.shape[1] for step in description.steps if isinstance(step, Run)]
        self.is_parallel = bool(contract.fixings) or max(rows, default=1) > 4
        fixings = itertools.chain(*split_fixings(contract))
        cuts = sorted({edge for fixing in fixings for edge in (fixing.first, fixing.stop)})
        self.pieces = [part for piece in pieces_of(description) for part in piece.parts(cuts)]
        self.start = mixes(self.pieces[0].step.states, np.array(description.start)[:, None])

    @property
    def leaves_kinks(self) -> bool:
        """Whether some choice has kinks that cannot be corrected."""
        return any(isinstance(piece, ChoicePiece) and piece.leaves_kinks for piece in self.pieces)

    def legs(self, fixings: tuple[Fixing, ...]) -> list[Leg]:
        by_date = {date: fixing for fixing in fixings for date in range(fixing.first, fixing.stop)}
        legs: list[Leg] = []
        for piece in self.pieces:
            fixing = by_date.get(piece.step.first)
            if not legs or legs[-1].fixing is not fixing:
                legs.append(Leg([], fixing))
            legs[-1].pieces.append(piece)
        return legs


class Held(NamedTuple):
    """Values [state, cell] at a place."""

    values: Floats
    place: int


class Room:
    """Memory for one record after another, since fresh memory is slow to touch."""

    def __init__(self) -> None:
        self._numbers = np.zeros(0)

    def records(self, shapes: Sequence[tuple[int, ...]]) -> list[Floats]:
        """They start on a cache line, and take the place of those that it gave before."""
        stops = np.cumsum([math.prod(shape) for shape in shapes])
        if stops[-1] > len(self._numbers):
            self._numbers = np.zeros(0)
            fresh = np.empty(int(1.1 * stops[-1]) + 8)
            self._numbers = fresh[-fresh.ctypes.data % 64 // 8 :]
        return [
            part.reshape(shape) for part, shape in zip(np.split(self._numbers, stops), shapes, strict=False)
        ]


#: A piece with its continuations [index, state of each date, cell].
Recorded: TypeAlias = tuple[Piece, Floats]


class Sweep:
    def __init__(
        self, contract: Contract, program: Program, lattice: Lattice, like: "Sweep | None" = None
    ) -> None:
        """It keeps the indexes of a sweep `like` it, so that the two differ smoothly."""
        self.contract, self.program, self.lattice, self.model = (
            contract,
            program,
            lattice,
            lattice.factors.model,
        )
        self.legs, self.prices = program.legs(split_fixings(contract).awaited), prices_of(contract, lattice)
        self._values: Floats | None = None
        #: What replays have kept: every record, or else the values at the ends of legs and their stretches.
        self._records: list[list[Recorded]] | None = None
        self._ends: list[list[list[Held]]] | None = None
        same = like is not None and like.lattice.shape == lattice.shape
        self._layouts: dict[int, Layout] = dict(like._layouts) if like and same else {}

    def indexes(self, leg: Leg) -> Indexes:
        """Enough of them to follow the policy at any index."""
        if leg.fixing is None:
            return Indexes(np.zeros(1), np.ones((1, 1)), int(self.prices.places[leg.pieces[0].step.first]))
        cells = CellIndexes(self.lattice, leg.fixing)
        return cells.indexes(cells.layout())

    @once
    def _leg_indexes(self) -> list[Indexes]:
        return [self.indexes(leg) for leg in self.legs]

    @once
    def _leg_numbers(self) -> list[int]:
        """How many are in all the records of each leg."""
        return [
            len(indexes.values) * self.lattice.cells * sum(int(piece.record_at[-1]) for piece in leg.pieces)
            for leg, indexes in zip(self.legs, self._leg_indexes, strict=True)
        ]

    @property
    def replay_work(self) -> float:
        """Of one pass through every index of every leg, in nanoseconds."""
        return sum(self._leg_numbers) / self.lattice.cells * self.lattice.nanoseconds

    @property
    def replay_numbers(self) -> float:
        """About the most that a replay holds at a time."""
        dates = (leg.pieces[-1].step.stop - leg.pieces[0].step.first for leg in self.legs)
        return max(
            2 * numbers / math.sqrt(count) for numbers, count in zip(self._leg_numbers, dates, strict=True)
        )

    def _indexes_for_value(self, fixing: Fixing) -> Indexes:
        cells = CellIndexes(self.lattice, fixing)
        if fixing.first not in self._layouts:
            dates, contract = slice(fixing.first, fixing.stop), self.contract
            self._layouts[fixing.first] = cells.layout(
                contract.schedule.times[dates], contract.decision_times[dates]
            )
        return cells.indexes(self._layouts[fixing.first])

    def _back(
        self, pieces: list[Piece], index: float, held: Held, records: list[Floats] | None = None
    ) -> Held:
        places, pieces = self.prices.places, joined(pieces) if records is None else pieces
        for at in reversed(range(len(pieces))):
            check_wanted()
            piece = pieces[at]
            later = self.lattice.carried(held.values, held.place, places[piece.step.stop - 1])
            earlier = piece.back(self.prices, index, later, None if records is None else records[at])
            held = Held(earlier, places[piece.step.first])
        return held

    def _through(self, leg: Leg, held: Held) -> Held:
        if leg.fixing is None:
            return self._back(leg.pieces, 0.0, held)
        indexes, last = self._indexes_for_value(leg.fixing), self.prices.places[leg.pieces[-1].step.stop - 1]
        held = Held(self.lattice.carried(held.values, held.place, last), last)
        total = aligned(leg.pieces[0].counts[0], self.lattice.cells)

        def solved(at: int) -> Floats:
            values, place = self._back(leg.pieces, indexes.values[at], held)
            return indexes.share(at, self.lattice.carried(values, place, indexes.place))

        for first in range(0, len(indexes.values), 8):
            for values in in_parallel(solved, range(first, min(first + 8, len(indexes.values)))):
                total += values
        return Held(total, indexes.place)

    @property
    def _final(self) -> Held:
        return Held(
            aligned(self.program.pieces[-1].counts[-1], self.lattice.cells) + _SEED, self.prices.places[-1]
        )

    @property
    def values(self) -> Floats:
        """Today, of each state that the first step lists."""
        # Before Python 3.12, `functools.cached_property` would let only one sweep run at a time.
        if self._values is None:
            held = self._final
            for leg in reversed(self.legs):
                held = self._through(leg, held)
            self._values = self.lattice.carried(held.values, held.place, 0)[:, self.lattice.origin].copy()
        return self._values

    @property
    def work(self) -> float:
        """What is left to do, in nanoseconds."""
        return 0.0 if self._values is not None else self.program.description.size * self.lattice.nanoseconds

    @property
    def value(self) -> float:
        return float(self.program.start.weights @ self.values[self.program.start.states])

    def replay(self, room: Room | None = None) -> Iterator[tuple[Leg, Indexes, Iterable[Recorded]]]:
        """Each leg in order, with its pieces.

        The records are solved once and kept, if they fit. Otherwise each lasts only until the next is taken,
        and stretches are solved again from their ends.
        """
        most, rooms = (KEPT_NUMBERS, [Room()]) if room is None else (REUSED_NUMBERS, [room])
        if sum(self._leg_numbers) <= most:
            self._records = self._records or self._all_records(rooms[0])
            yield from zip(self.legs, self._leg_indexes, self._records, strict=True)
            return
        if self._ends is None:
            held = [self._final]
            for leg in self.legs[:0:-1]:
                held.append(self._through(leg, held[-1]))
            self._ends = [
                [[end] * len(each.values)] for end, each in zip(held[::-1], self._leg_indexes, strict=True)
            ]
        if room is None and not self.program.is_parallel and self.replay_numbers <= REUSED_NUMBERS:
            # One thread solves each stretch, so another can read the last meanwhile.
            rooms.append(Room())
        for number, (leg, indexes) in enumerate(zip(self.legs, self._leg_indexes, strict=True)):
            solved = self._replay_leg(number, self._ends, rooms)
            yield leg, indexes, itertools.chain.from_iterable(one_ahead(solved) if rooms[1:] else solved)

    def _shapes(self, pieces: list[Piece], indexes: int) -> list[tuple[int, ...]]:
        return [(indexes, int(piece.record_at[-1]), self.lattice.cells) for piece in pieces]

    def _all_records(self, room: Room) -> list[list[Recorded]]:
        legs, held, found = list(zip(self.legs, self._leg_indexes, strict=True)), self._final, []
        free = room.records(
            [shape for leg, each in legs for shape in self._shapes(leg.pieces, len(each.values))]
        )
        for leg, indexes in reversed(legs):
            free, records = free[: -len(leg.pieces)], free[-len(leg.pieces) :]
            for at, index in enumerate(indexes.values):
                start = self._back(leg.pieces, index, held, [record[at] for record in records])
            held = start if leg.fixing is None or leg is self.legs[0] else self._through(leg, held)
            found.append(list(zip(leg.pieces, records, strict=True)))
        return found[::-1]

    def _replay_leg(
        self, number: int, kept: list[list[list[Held]]], rooms: list[Room]
    ) -> Iterator[list[Recorded]]:
        """Stretch by stretch, in the rooms by turns.

        `kept` has the values [leg, stretch from the last, index] at the ends that are known.
        """
        pieces, values, ends = self.legs[number].pieces, self._leg_indexes[number].values, list(kept[number])
        is_alone = len(self.legs) == 1
        whole = not is_alone and self._leg_numbers[number] <= REUSED_NUMBERS
        stretches = [pieces] if whole else _stretches(pieces, len(values) * self.lattice.cells)
        for pieces in stretches[:0:-1][len(ends) - 1 :]:
            ends.append([self._back(pieces, *each) for each in zip(values, ends[-1], strict=True)])
        if is_alone and self.replay_numbers / 2 <= REUSED_NUMBERS:
            kept[number] = list(ends)
        for pieces, room in zip(stretches, itertools.cycle(rooms)):
            records = room.records(self._shapes(pieces, len(values)))
            for at, held in enumerate(ends.pop()):
                self._back(pieces, values[at], held, [record[at] for record in records])
            yield list(zip(pieces, records, strict=True))

    def backwards(
        self, count: int, index_of: Callable[[Leg], float]
    ) -> Iterator[tuple[Piece, float, Floats]]:
        """The first `count` pieces in one pass, last first and in parts, each at one index of its leg.

        A part comes with that index and its continuations [state of each date, cell], which last until the
        next is taken. Only the first leg among them may wait for a fixing.
        """
        held, room, before = self._final, Room(), len(self.program.pieces)
        for leg in reversed(self.legs):
            before -= len(leg.pieces)
            if before >= count:
                held = self._through(leg, held)
                continue
            index = index_of(leg)
            held = self._back(leg.pieces[count - before :], index, held)
            for piece in reversed(leg.pieces[: count - before]):
                for part in reversed(_cut(piece, _RECORDED / self.lattice.cells)):
                    records = room.records([(int(part.record_at[-1]), self.lattice.cells)])
                    held = self._back([part], index, held, records)
                    yield part, index, records[0]


def solve_together(sweeps: list[Sweep]) -> None:
    """Each on a thread of its own, unless they are small or share out their own rows and indexes."""
    waiting = sorted({sweep: None for sweep in sweeps if sweep.work}, key=lambda sweep: -sweep.work)
    if waiting and waiting[0].work > THREAD_WORK and not waiting[0].program.is_parallel:
        in_parallel(lambda sweep: sweep.values, waiting)


def _cut(piece: Piece, states: float) -> list[Piece]:
    """Into parts whose records have about so many states."""
    fills = piece.record_at[:-1] // states
    return piece.parts((piece.step.first + 1 + np.flatnonzero(np.diff(fills))).tolist())


def _stretches(pieces: list[Piece], cells: int) -> list[list[Piece]]:
    """Groups of pieces, cut so that one group's record is about as large as the ends of them all."""
    counts = np.concatenate([piece.counts[1:] for piece in pieces])
    room = max(_RECORDED / cells, counts.sum() / math.sqrt(len(counts)))
    stretches: list[list[Piece]] = [[]]
    filled = 0
    for piece in pieces:
        for part in _cut(piece, room):
            if filled and filled + part.record_at[-1] > room:
                stretches.append([])
                filled = 0
            stretches[-1].append(part)
            filled += part.record_at[-1]
    return stretches
