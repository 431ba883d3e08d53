"""How fast a store can move on each date: its rates, ratchets, outages and forced flows and loss."""

import dataclasses
import datetime as dt
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from xlswing.contracts.clauses.clause import quantity_curve, quantity_term
from xlswing.contracts.contract import Contract
from xlswing.contracts.ratchets import Band, Interval, Movements, Ratchets
from xlswing.core.arrays import Floats
from xlswing.core.clock import DAY, INSTANT
from xlswing.core.curves import Curve, values_at
from xlswing.core.errors import SwingError, refusal, show
from xlswing.core.term import Term

SIDES = ("injection", "withdrawal")
#: Curves that have their default on dates with no row.
SPARSE_CURVES = (*(f"{side}_availability" for side in SIDES), *(f"min_{side}" for side in SIDES))

_ROW = "give rows of inventory, max_injection and max_withdrawal, all or none of which begin with a date"
_AMOUNT, _MOMENT = quantity_term(""), Term("moment", "", "")
_MOST_RATCHETS, _MOST_DATED_RATCHETS = 200, 20_000
#: The gap just below a step of the ratchets, as a share of the capacity.
_STEP_GAP = 1e-8
#: A loss that leaves less than this share from one date to the next is taken for a slip.
_LEAST_RETAINED = 0.01

_Rows = Sequence[Sequence[Any]]


def _availability(side: str) -> Term:
    return Term(
        "curve", "fraction", f"Share of the {side} rate that is available. 1 where there is no row", 0, 1
    )


@dataclasses.dataclass(frozen=True, kw_only=True)
class Rates(Contract):
    max_injection: float | Curve | None = quantity_curve(
        "Most that the inventory can rise on one date"
    ).field(None)
    max_withdrawal: float | Curve | None = quantity_curve(
        "Most that the inventory can fall on one date"
    ).field(None)
    ratchets: _Rows = Term(
        "ratchets",
        "table",
        "Rows of inventory, max_injection and max_withdrawal, perhaps after a date",
    ).field(())
    ratchet_style: str = Term(
        "choice",
        "",
        "Whether rates are linear between rows, or hold up to the next",
        choices=("linear", "step"),
    ).field("linear")
    injection_availability: float | Curve = _availability("injection").field(1.0)
    withdrawal_availability: float | Curve = _availability("withdrawal").field(1.0)
    min_injection: float | Curve = quantity_curve(
        "Least that must be injected on a date. 0 where there is no row"
    ).field(0.0)
    min_withdrawal: float | Curve = quantity_curve(
        "Least that must be withdrawn on a date. 0 where there is no row"
    ).field(0.0)
    inventory_loss: float | Curve = Term(
        "curve", "fraction", "Share of the inventory that is lost in each day", 0, 1
    ).field(0.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "ratchets", self._checked_ratchets())
        for name in ("max_injection", "max_withdrawal"):
            if not self.ratchets and getattr(self, name) is None:
                raise refusal(name, None, "give the most that can be moved on one date, or ratchets")

    def _checked_ratchets(self) -> tuple[tuple[Any, ...], ...]:
        """In order of their dates and inventories."""
        try:
            rows = [tuple(row) for row in self.ratchets]
        except TypeError:
            raise refusal("ratchets", self.ratchets, _ROW) from None
        if {len(row) for row in rows} not in (set(), {3}, {4}) or len(rows) > _MOST_DATED_RATCHETS:
            raise refusal("ratchets", f"{len(rows)} rows", f"{_ROW}, at most {_MOST_RATCHETS} for a date")
        if len({isinstance(row[-3], Band) for row in rows}) > 1:
            raise SwingError("ratchets has both bands and single inventories: write all its rows one way.")

        def amount(cell: Any) -> Any:
            return _AMOUNT.checked("an entry of ratchets", cell)

        rows = [
            (
                *(_MOMENT.checked("a date of ratchets", cell) for cell in when),
                Band(amount(level.low), amount(level.high)) if isinstance(level, Band) else amount(level),
                amount(up),
                amount(down),
            )
            for *when, level, up, down in rows
        ]
        return tuple(sorted(rows, key=lambda row: (self._begins(row), *row[-3:])))

    def _begins(self, row: Sequence[Any]) -> float:
        if len(row) == 3:
            return -math.inf
        when = row[0]
        if isinstance(when, dt.datetime) and self.delivers_whole_days:
            when = when.date()
        return self.span_of("a date of ratchets", when, when)[0]

    def _on_dates(self, name: str, blank: float = 0.0) -> Floats:
        value, times = getattr(self, name), self.schedule.times
        if name not in SPARSE_CURVES or not isinstance(value, Curve):
            return values_at(blank if value is None else value, times, name)
        return np.nan_to_num(value.where_given(times), nan=getattr(Rates, name))

    def _doubt_rows(self, name: str) -> None:
        """A curve that may have gaps is not refused for rows that miss their dates."""
        if not isinstance(curve := getattr(self, name), Curve):
            return
        if np.isnan(curve.where_given(np.append(self.schedule.past, self.schedule.times))).all():
            self._warnings.append(f"{name} has no row for any date of the store, so it changes nothing.")
        usual, values, edges = getattr(Rates, name), curve.values, curve.edges
        for at in range(1, len(values) - 1):
            # As in "3 Nov, 0" and "8 Nov, 1", which mean the days between.
            is_one_row = edges[at] - edges[at - 1] < DAY + INSTANT and values[at - 1] != usual
            is_open = is_one_row and math.isnan(values[at]) and values[at + 1] == usual
            if is_open and np.ptp(self.schedule.times.searchsorted(np.array(edges[at : at + 2]) - INSTANT)):
                self._warnings.append(
                    f"{name} has no row from {self.when(edges[at])} until {self.when(edges[at + 1])}, so it "
                    f"is {show(usual)} then: for a row that lasts, give its first and last dates."
                )
                return

    def _movements(self, held: Interval, largest: float) -> Movements:
        """`held` is the range of inventories that ratchets must cover, and `largest` the top capacity."""
        for name in SPARSE_CURVES:
            self._doubt_rows(name)
        caps = np.array([self._on_dates(f"max_{side}", math.inf) for side in SIDES])
        available = np.array([self._on_dates(f"{side}_availability") for side in SIDES])
        forced = np.array([self._on_dates(f"min_{side}") for side in SIDES])
        for date in np.flatnonzero(forced.all(axis=0))[:1].tolist():
            remedy = (
                f"on {self.when(self.schedule.times[date])} min_withdrawal is {show(forced[1, date])}, and a "
                "store moves one way on a date; change one of them"
            )
            raise refusal("min_injection", forced[0, date], remedy)
        # What is forced one way is a negative rate the other way, whatever the inventory.
        against = forced[::-1] > 0
        rates = np.where(against, -forced[::-1], available if self.ratchets else available * caps)
        tables, numbers = (Ratchets(),), np.zeros(len(self.schedule.times), np.int64)
        if self.ratchets:
            tables, numbers = self._tables(caps, against, held, largest)  # type: ignore[assignment]
        movements = Movements(rates, tables, numbers, self._retained())
        fastest = movements.fastest
        for date, side in np.argwhere((forced > np.maximum(fastest, 0) * (1 + 1e-12)).T)[:1].tolist():
            raise self._too_fast(date, side, show(fastest[side, date]))
        return movements

    def _too_fast(self, date: int, side: int, allowed: str) -> SwingError:
        name = f"min_{SIDES[side]}"
        remedy = (
            f"on {self.when(self.schedule.times[date])} at most {allowed} is allowed by "
            f"{' and '.join(self._rate_names(side, date))}; change one of them"
        )
        return refusal(name, self._on_dates(name)[date], remedy)

    def _rate_names(self, side: int, dates: int | slice) -> list[str]:
        """The terms that limit one side's rate on some dates."""
        most, availability = f"max_{SIDES[side]}", f"{SIDES[side]}_availability"
        applies = {
            "ratchets": bool(self.ratchets),
            most: getattr(self, most) is not None,
            availability: (self._on_dates(availability)[dates] < 1).any(),
        }
        return [name for name in applies if applies[name]]

    def _retained(self) -> Floats:
        times, loss = self.schedule.times, self._on_dates("inventory_loss")
        # Rounded, so that equal steps lose exactly alike.
        retained = (1 - loss) ** (365 * np.diff(times, append=times[-1])).round(9)
        for date in np.flatnonzero(retained < _LEAST_RETAINED)[:1].tolist():
            remedy = (
                f"it is the share lost in each day, and leaves little after {self.when(times[date])}; "
                f"if that is per cent, write {loss[date]:g}%"
            )
            raise refusal("inventory_loss", loss[date], remedy)
        return retained

    def _tables(
        self, caps: Floats, against: Any, held: Interval, largest: float
    ) -> tuple[tuple[Ratchets, ...], Any]:
        """The distinct tables that the dates have under their own rates, and each date's number."""
        stated = {begin: list(rows) for begin, rows in itertools.groupby(self.ratchets, self._begins)}
        times, rows_of = self.schedule.times, list(stated.values())
        which = np.searchsorted(list(stated), times + INSTANT) - 1
        if which[0] < 0 and not np.isfinite(caps[:, 0]).all():
            raise SwingError(
                f"ratchets begin on {show(rows_of[0][0][0])}, but the store's first date is "
                f"{self.when(times[0])}: give rows from that date, or max_injection and max_withdrawal."
            )
        checked = {at: self._table_rows(rows_of[at], held, largest) for at in set(which.tolist()) - {-1}}
        stepped = self.ratchet_style == "step" or isinstance(self.ratchets[0][-3], Band)
        kinds, numbers = np.unique(np.vstack([which, caps, against]), axis=1, return_inverse=True)
        tables: dict[Ratchets, int] = {}
        places = []
        for at, up, down, *is_against in kinds.T.tolist():
            rows = checked[int(at)] if at >= 0 else np.array([[0.0, up, down]])
            rows = _capped(rows, np.array([up, down]), stepped, 100 * _STEP_GAP * largest)
            rows[:, 1:] = np.where(is_against, 1.0, rows[:, 1:])
            table = Ratchets.of(rows.tolist(), stepped, _STEP_GAP * largest)
            places.append(tables.setdefault(table, len(tables)))
        return tuple(tables), np.array(places, np.int64)[numbers.ravel()]

    def _table_rows(self, stated: _Rows, held: Interval, largest: float) -> Floats:
        """[row, inventory or rate] of one date's table. A band begins a step."""
        name = "ratchets" if len(stated[0]) == 3 else f"ratchets from {show(stated[0][0])}"
        levels, (low, high) = [row[-3] for row in stated], held
        if len(stated) > _MOST_RATCHETS:
            raise refusal(name, f"{len(stated)} rows", f"{_ROW}, at most {_MOST_RATCHETS}")
        if are_bands := isinstance(levels[0], Band):
            for band, following in itertools.pairwise(levels):
                # Bands are often written as 0-20% and 21-40%.
                if not -1e-9 * largest <= following.low - band.high <= max(0.010001 * largest, 1.0):
                    remedy = f"the one before is {band}; begin each where the one before ends"
                    raise refusal(f"a band of {name}", str(following), remedy)
            levels, last = [band.low for band in levels], levels[-1].high
        else:
            last = levels[-1]
        # A last step holds up to the capacity, but a table that ends at 1 or 100 is more likely in shares.
        in_shares = len(levels) > 1 and (last <= 1 < high / 5 or last <= 100 < high / 50)
        for level, following in itertools.pairwise(levels):
            if following - level <= 100 * _STEP_GAP * largest and not in_shares:
                remedy = (
                    "it is listed twice; list it once, and for a jump in the rates give ratchet_style step"
                )
                raise refusal(f"an inventory of {name}", level, remedy)
        must_reach = are_bands or (self.ratchet_style != "step" and len(levels) > 1)
        if levels[0] > low or in_shares or (must_reach and last < high * (1 - 1e-12)):
            if in_shares:
                remedy = "for shares of capacity, head that column inventory %, or write 20% as text"
            elif levels[0] > low or are_bands:
                remedy = "give rows for that whole range"
            else:
                remedy = "give rows for that whole range, or ratchet_style step if each holds up to the next"
            raise SwingError(
                f"{name} cover inventories from {show(levels[0])} to {show(last)}, but the store holds "
                f"{show(low)} to {show(high)}: {remedy}."
            )
        return np.array([(level, *row[-2:]) for level, row in zip(levels, stated, strict=True)])


def _capped(rows: Floats, caps: Floats, stepped: bool, nearest: float) -> Floats:
    """With no rate above its cap. A linear rate gains a row where it crosses that, unless one is as near."""
    levels, excess = rows[:, 0].tolist(), rows[:, 1:] - caps
    for at, side in np.argwhere(((excess[:-1] < 0) != (excess[1:] < 0)) & (not stepped)):
        share = excess[at, side] / (excess[at, side] - excess[at + 1, side])
        crossing = rows[at, 0] + share * (rows[at + 1, 0] - rows[at, 0])
        if min(abs(crossing - level) for level in levels) > nearest:
            levels.append(crossing)
    levels.sort()
    rates = np.column_stack([np.interp(levels, rows[:, 0], column) for column in rows.T[1:]])
    return np.column_stack([levels, np.minimum(rates, caps)])
