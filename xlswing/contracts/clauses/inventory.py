"""The limits, rates and costs of a store's inventory."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from xlswing.contracts.clauses.clause import price_curve, quantity_curve, quantity_term
from xlswing.contracts.contract import Contract
from xlswing.contracts.description import Description, Request, Scenarios
from xlswing.contracts.elapsed import Passage
from xlswing.contracts.inventory import Store
from xlswing.contracts.ratchets import Interval, Ratchets, date_by_date
from xlswing.core.arrays import Floats
from xlswing.core.curves import Curve, highest_of, values_at
from xlswing.core.errors import SwingError, refusal, show
from xlswing.core.term import Term

_ROW = "give rows of inventory, max_injection and max_withdrawal"
_AMOUNT = quantity_term("")
_MOST_RATCHETS = 200
#: As shares of the capacity: inventories that are equal, and the gap just below a step of the ratchets.
_SLACK, _STEP_GAP = 1e-11, 1e-8


def _loss(help_text: str) -> Term:
    return Term("curve", "fraction", help_text, 0, 1)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Inventory(Contract):
    """The terms of a store, to which clauses can be added."""

    noun = "a store"
    state_name = "in store"
    side_names = ("inject below", "withdraw above")
    actions = ("inject", "withdraw")
    actions_done = ("injected", "withdrawn")
    buys_low = True

    capacity: float | Curve = quantity_curve("Most in store. Makes this a storage contract").field()
    min_inventory: float | Curve = quantity_curve("Least in store").field(0.0)
    inventory: float | None = quantity_term("In store now, before today's choice. Blank: 0").field(None)
    end_inventory: float | None = quantity_term("In store after the last date. Blank: any amount").field(None)
    max_injection: float | Curve | None = quantity_curve(
        "Most that the inventory can rise on one date"
    ).field(None)
    max_withdrawal: float | Curve | None = quantity_curve(
        "Most that the inventory can fall on one date"
    ).field(None)
    ratchets: Sequence[Sequence[float]] = Term(
        "ratchets", "table", "Rows of inventory, max_injection and max_withdrawal, in place of those two"
    ).field(())
    ratchet_style: str = Term(
        "choice",
        "",
        "Whether rates are linear between rows, or hold up to the next",
        choices=("linear", "step"),
    ).field("linear")
    injection_cost: float | Curve = price_curve("Cost of each unit put in").field(0.0)
    withdrawal_cost: float | Curve = price_curve("Cost of each unit taken out").field(0.0)
    injection_loss: float | Curve = _loss("Extra share that is bought for each unit put in").field(0.0)
    withdrawal_loss: float | Curve = _loss("Share of each unit taken out that is not sold").field(0.0)

    _store: Store | None = dataclasses.field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.schedule.continuous or self.exercise == "continuous":
            raise refusal("exercise", "continuous", "a store needs dates; give daily, say")
        object.__setattr__(self, "ratchets", self._checked_ratchets())
        object.__setattr__(self, "_store", None if self.schedule.expired else self._resolve())

    def _checked_ratchets(self) -> tuple[tuple[float, ...], ...]:
        try:
            rows = sorted(
                tuple(_AMOUNT.checked("an entry of ratchets", cell) for cell in row) for row in self.ratchets
            )
        except TypeError:
            raise refusal("ratchets", self.ratchets, _ROW) from None
        for name in ("max_injection", "max_withdrawal"):
            if rows and getattr(self, name) is not None:
                raise refusal(name, getattr(self, name), "ratchets give the rates; leave one of them out")
            if not rows and getattr(self, name) is None:
                raise refusal(name, None, "give the most that can be moved on one date, or ratchets")
        if any(len(row) != 3 for row in rows) or len(rows) > _MOST_RATCHETS:
            raise refusal("ratchets", f"{len(rows)} rows", f"{_ROW}, at most {_MOST_RATCHETS}")
        for row, following in zip(rows, rows[1:], strict=False):
            if following[0] - row[0] <= 100 * _STEP_GAP * self._largest:
                remedy = (
                    "it is listed twice; list it once, and for a jump in the rates give ratchet_style step"
                )
                raise refusal("an inventory of ratchets", row[0], remedy)
        return tuple(rows)

    @property
    def _largest(self) -> float:
        return highest_of(self.capacity)

    @property
    def _soft_end(self) -> float | None:
        """The end_inventory, if a clause lets it be missed."""
        return None

    def _ends_firmly_on(self, date: int) -> bool:
        is_firm = self.end_inventory is not None and self._soft_end is None
        return is_firm and date == len(self.schedule.times) - 1

    def _on_dates(self, name: str, blank: float = 0.0) -> Floats:
        value = getattr(self, name)
        return values_at(blank if value is None else value, self.schedule.times, name)

    def _resolve(self) -> Store:
        inventory, past = self.inventory or 0.0, len(self.schedule.past)
        if past and self.inventory is None:
            self._warnings.append(
                f"inventory is not given although {past} dates have passed, so it counts as 0."
            )
        limits = np.array([self._on_dates("min_inventory"), self._on_dates("capacity")])
        for date in np.flatnonzero(limits[0] > limits[1])[:1]:
            remedy = (
                f"on {self.when(self.schedule.times[date])} it is above capacity, "
                f"{show(limits[1, date])}; lower it"
            )
            raise refusal("min_inventory", limits[0, date], remedy)
        if self.end_inventory is not None:
            if not limits[0, -1] <= self.end_inventory <= limits[1, -1]:
                allowed = f"{show(limits[0, -1])} to {show(limits[1, -1])}"
                remedy = (
                    f"min_inventory and capacity allow {allowed} on "
                    f"{self.when(self.schedule.maturity)}; give that"
                )
                raise refusal("end_inventory", self.end_inventory, remedy)
            if self._soft_end is None:
                limits[:, -1] = self.end_inventory
        if inventory > self._largest * (1 + _SLACK):
            if not past:
                raise refusal("inventory", inventory, f"it cannot exceed capacity, {show(self._largest)}")
            self._warnings.append(
                f"inventory is {show(inventory)}, which is more than capacity, {show(self._largest)}."
            )
        rates = np.array([self._on_dates("max_injection", 1.0), self._on_dates("max_withdrawal", 1.0)])
        ratchets, slack = self._ratchets(limits), _SLACK * max(self._largest, inventory)
        self._fix_nominated(limits, rates, ratchets, slack)
        reach = self._reach(limits, rates, ratchets, slack)
        exposure = np.array([-1 - self._on_dates("injection_loss"), 1 - self._on_dates("withdrawal_loss")])
        cash = -np.array([self._on_dates("injection_cost"), self._on_dates("withdrawal_cost")])
        return Store(
            inventory,
            limits,
            reach,
            rates,
            ratchets,
            exposure,
            cash,
            slack,
            self._soft_end,
            len(self.nominated_quantities),
        )

    def _fix_nominated(self, limits: Floats, rates: Floats, ratchets: Ratchets, slack: float) -> None:
        """Narrows the limits of each nominated date to the inventory that it leads to."""
        held = self.opening_inventory
        for date, quantity in enumerate(self.nominated_quantities.tolist()):
            low, high = ratchets.reach((held, held), (rates[0, date], rates[1, date]))
            # A limit that is out of reach already is met as nearly as it can be.
            (least, most), after = limits[:, date].clip(low, high), held + quantity
            if not least - 100 * slack <= after <= most + 100 * slack:
                name = "capacity" if after > most else "min_inventory"
                name = "end_inventory" if self._ends_firmly_on(date) else name
                name = name if low <= after <= high else self.quantity_names[after > high]
                allowed = f"{name} leaves {show(least - held)} to {show(most - held)}"
                remedy = f"with {show(held)} in store, {allowed}; correct one of them"
                raise self.nomination_refusal(date, quantity, remedy)
            limits[:, date] = held = min(max(after, least), most)

    def _ratchets(self, limits: Floats) -> Ratchets:
        if not self.ratchets:
            return Ratchets()
        stepped, (first, *_), (last, *_) = self.ratchet_style == "step", self.ratchets[0], self.ratchets[-1]
        low, high = min(limits[0].min(), self.inventory or 0.0), limits[1].max()
        # A last step holds up to the capacity, but a table that ends at 1 or 100 is more likely in shares.
        in_shares = len(self.ratchets) > 1 and (last <= 1 < high / 5 or last <= 100 < high / 50)
        if first > low or in_shares or (last < high and not stepped and len(self.ratchets) > 1):
            raise SwingError(
                f"ratchets cover inventories from {show(first)} to {show(last)}, but the store holds "
                f"{show(low)} to {show(high)}: give rows for that whole range, as quantities."
            )
        return Ratchets.of(self.ratchets, stepped, _STEP_GAP * self._largest)

    def _reach(self, limits: Floats, rates: Floats, ratchets: Ratchets, slack: float) -> Floats:
        """[low or high, date] after each date. A limit that the past has put out of reach moves within it."""

        def step(now: Interval, least: float, most: float, up: float, down: float) -> Interval:
            low, high = ratchets.reach(now, (up, down))
            return min(max(least, low), high), min(max(most, low), high)

        today = self.inventory or 0.0
        reach = np.array(date_by_date(step, (today, today), np.vstack([limits, rates]))).T
        missed = np.flatnonzero((reach[1] < limits[0] - slack) | (reach[0] > limits[1] + slack))
        for date in missed[:1].tolist():
            self._warnings.append(self._out_of_reach(date, limits, rates, ratchets, reach[0, date]))
        limits[:, missed] = reach[:, missed]
        return reach

    def _out_of_reach(
        self, date: int, limits: Floats, rates: Floats, ratchets: Ratchets, nearest: float
    ) -> str:
        """The warning for a running store that some other inventory would have served; else a refusal."""
        short, ending = (
            nearest < limits[0, date],
            self._ends_firmly_on(date),
        )
        name = "end_inventory" if ending else "min_inventory" if short else "capacity"
        rate = "ratchets" if self.ratchets else "max_injection" if short else "max_withdrawal"
        problem = (
            f"from an inventory of {show(self.inventory or 0.0)}, {rate} and the earlier limits leave "
            f"{'at most' if short else 'at least'} {show(nearest)} in store on "
            f"{self.when(self.schedule.times[date])}"
        )
        possible: Interval = (0.0, self._largest)
        for least, most, *rate_now in np.vstack([limits, rates]).T.tolist():
            low, high = ratchets.reach(possible, (rate_now[0], rate_now[1]))
            possible = max(least, low), min(most, high)
            if possible[0] > possible[1]:
                break
        value: Any = limits[int(not short), date]
        if not len(self.schedule.past) or self.inventory is None or possible[0] > possible[1]:
            raise refusal(name, value, f"{problem}; change one of them")
        return (
            f"{name} is {show(value)}, which can no longer be met: {problem}, so it is priced "
            "as near as it can get."
        )

    def describe(self, request: Request) -> Description | None:
        assert self._store is not None
        return self._store.describe(request)

    def programmed_value(self, scenarios: Scenarios, if_large: bool = False) -> float | None:
        store = self._store
        if store is None:
            return None
        gains = scenarios.discounts * (store.exposure * scenarios.prices[:, 0] + store.cash)
        levels, *factors = store.ratchets.table
        slopes = np.diff(factors) / np.diff(levels)
        # A programme would move both ways at once if that paid, and needs each rate to be concave.
        is_linear = (
            (gains.sum(axis=0) <= 0).all() and (np.diff(slopes) <= 1e-12).all() and not store.ratchets.gap
        )
        if not is_linear or not (programme := self._programme(gains, if_large)):
            return None
        programme.keep(programme.level, *(store.limits - store.inventory))
        for moves, own, rises in zip((programme.up, programme.down), factors, slopes, strict=True):
            for level, rate, slope in zip(levels, own, rises, strict=False):
                most = rate + slope * (store.inventory - level)
                programme.keep(moves - slope * programme.before @ programme.level, -np.inf, most)
        return programme.best(scenarios) if self._add_cash(programme, scenarios) else None

    def _add_cash(self, programme: Any, scenarios: Scenarios) -> bool:
        """Adds what clauses pay on the inventory, and says whether that is linear."""
        return True

    @property
    def sides(self) -> tuple[tuple[float, float], ...]:
        return ((1.0, 1.0), (-1.0, 1.0))

    @property
    def opening_inventory(self) -> float:
        return self.inventory or 0.0

    @property
    def greatest_volume(self) -> float:
        return 0.0 if self._store is None else float(self._store.reach.max())

    @property
    def quantity_range(self) -> Floats:
        assert self._store is not None
        up, down = self._store.rates * self._store.ratchets.table[1:].max(axis=1, keepdims=True)
        return self.with_nominated(np.array([-down, up]))

    @property
    def quantity_names(self) -> tuple[str, str]:
        return ("ratchets", "ratchets") if self.ratchets else ("max_withdrawal", "max_injection")

    @property
    def volume_step(self) -> float | None:
        return None if self._store is None else self._store.common_step

    def unmet_limit(self, ranges: Floats) -> str | None:
        assert self._store is not None
        (least, most), slack = self._store.limits, 10 * self._store.slack
        low, high = self.opening_inventory + ranges.cumsum(axis=1)
        for date in np.flatnonzero((high < least - slack) | (low > most + slack))[:1].tolist():
            short, ending = high[date] < least[date], self._ends_firmly_on(date)
            name = "end_inventory" if ending else "min_inventory" if short else "capacity"
            held = f"at most {show(high[date])}" if short else f"at least {show(low[date])}"
            limit = show((least if short else most)[date])
            return f"{held} is in store on {self.when(self.schedule.times[date])}, and {name} is {limit}"
        return super().unmet_limit(ranges)

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.schedule.expired:
            return ("No exercise date is left, so the store is worth 0.",)
        return super().warnings

    @property
    def state_terms(self) -> tuple[str, ...]:
        return *super().state_terms, "inventory"

    def state_after(self, passage: Passage) -> dict[str, Any]:
        inventory = max(self.opening_inventory + float(passage.quantities.sum()), 0.0)
        return super().state_after(passage) | {"inventory": inventory}

    def reconcile(self, passage: Passage, later: Any) -> None:
        super().reconcile(passage, later)
        if later.inventory is not None or not later.schedule.expired:
            passage.settle(0, len(passage.quantities), later.opening_inventory - self.opening_inventory)
