"""The limits and costs of a store's inventory."""

import dataclasses
from typing import Any

import numpy as np

from xlswing.contracts.clauses.clause import price_curve, quantity_curve, quantity_term
from xlswing.contracts.clauses.rates import SIDES, Rates
from xlswing.contracts.description import Description, Request, Scenarios, levels_after
from xlswing.contracts.elapsed import Passage
from xlswing.contracts.inventory import Store
from xlswing.contracts.ratchets import Interval, Movements, date_by_date
from xlswing.core.arrays import Floats
from xlswing.core.curves import Curve, highest_of
from xlswing.core.errors import refusal, show
from xlswing.core.term import Term

#: As a share of the capacity: inventories that are equal.
_SLACK = 1e-11
_MOST_TRIALS = 200


def _loss(help_text: str) -> Term:
    return Term("curve", "fraction", help_text, 0, 1)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Inventory(Rates):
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
    injection_cost: float | Curve = price_curve("Cost of each unit put in").field(0.0)
    withdrawal_cost: float | Curve = price_curve("Cost of each unit taken out").field(0.0)
    injection_loss: float | Curve = _loss("Extra share that is bought for each unit put in").field(0.0)
    withdrawal_loss: float | Curve = _loss("Share of each unit taken out that is not sold").field(0.0)

    _store: Store | None = dataclasses.field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.schedule.continuous or self.exercise == "continuous":
            raise refusal("exercise", "continuous", "a store needs dates; give daily, say")
        object.__setattr__(self, "_store", None if self.schedule.expired else self._resolve())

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
        held = min(limits[0].min(), inventory), limits[1].max()
        movements, slack = self._movements(held, self._largest), _SLACK * max(self._largest, inventory)
        self._fix_nominated(limits, movements, slack)
        reach = self._reach(limits, movements, slack)
        exposure = np.array([-1 - self._on_dates("injection_loss"), 1 - self._on_dates("withdrawal_loss")])
        cash = -np.array([self._on_dates("injection_cost"), self._on_dates("withdrawal_cost")])
        nominated = len(self.nominated_quantities)
        store = Store(inventory, limits, reach, movements, exposure, cash, slack, self._soft_end, nominated)
        if self.ratchets and (movements.rates < 0).any():
            self._check_forced_flows(store)
        return store

    def _fix_nominated(self, limits: Floats, movements: Movements, slack: float) -> None:
        """Narrows the limits of each nominated date to the inventory that it leads to."""
        held, columns = self.opening_inventory, movements.columns
        for date, quantity in enumerate(self.nominated_quantities.tolist()):
            low, high = movements.reach((held, held), *columns[:, date].tolist())
            held *= movements.carried[date]
            # A limit that is out of reach already is met as nearly as it can be.
            (least, most), after = limits[:, date].clip(low, high), held + quantity
            if not max(least, low) - 100 * slack <= after <= most + 100 * slack:
                name = "capacity" if after > most else "min_inventory"
                name = "end_inventory" if self._ends_firmly_on(date) else name
                name = name if low <= after <= high else self.quantity_names[bool(after > high)]
                allowed = f"{name} leaves {show(least - held)} to {show(most - held)}"
                remedy = f"with {show(held)} in store, {allowed}; correct one of them"
                raise self.nomination_refusal(date, quantity, remedy)
            limits[:, date] = held = min(max(after, least), most)

    def _check_forced_flows(self, store: Store) -> None:
        """Ratchets may allow a forced flow only at inventories that the other limits rule out."""
        if any(low - store.slack <= store.inventory <= high + store.slack for low, high in store.feasible[0]):
            return
        forced = np.flatnonzero((store.movements.rates < 0).any(axis=0))
        stuck = max((date for date, ways in enumerate(store.feasible) if not ways), default=0)
        date = int(forced[min(int(forced.searchsorted(stuck)), len(forced) - 1)])
        name = f"min_{SIDES[int(store.movements.rates[0, date] < 0)]}"
        remedy = (
            f"from an inventory of {show(store.inventory)}, ratchets leave no plan that meets both it and "
            f"the limits on the inventory from {self.when(self.schedule.times[date])} on; change one of them"
        )
        raise refusal(name, self._on_dates(name)[date], remedy)

    def _reach(self, limits: Floats, movements: Movements, slack: float) -> Floats:
        """[low or high, date] after each date. A limit that the past has put out of reach moves within it."""

        def step(now: Interval, least: float, most: float, *column: float) -> Interval:
            low, high = movements.reach(now, *column)
            return min(max(least, low), high), min(max(most, low), high)

        today = self.inventory or 0.0
        reach = np.array(date_by_date(step, (today, today), np.vstack([limits, movements.columns]))).T
        missed = np.flatnonzero((reach[1] < limits[0] - slack) | (reach[0] > limits[1] + slack))
        # No state of a running store excuses a flow that takes it below empty or above full.
        is_overrun = (reach[1] < -slack) | ((reach[0] > limits[1] + slack) & (movements.rates[1] < 0))
        for date in np.flatnonzero(is_overrun)[:1].tolist():
            self._out_of_reach(date, limits, movements, reach[0, date], False)
        for date in missed[:1].tolist():
            self._warnings.append(self._out_of_reach(date, limits, movements, reach[0, date], True))
        limits[:, missed] = reach[:, missed]
        return reach

    def _out_of_reach(
        self, date: int, limits: Floats, movements: Movements, nearest: float, may_warn: bool
    ) -> str:
        """The warning for a running store that some other inventory would have served; else a refusal."""
        short, ending = nearest < limits[0, date], self._ends_firmly_on(date)
        name = "end_inventory" if ending else "min_inventory" if short else "capacity"
        side, dates = int(not short), slice(date + 1)
        causes = self._rate_names(side, dates)
        if (movements.rates[side, dates] < 0).any():
            causes.append(f"min_{SIDES[1 - side]}")
        if short and (movements.carried[dates] < 1).any():
            causes.append("inventory_loss")
        problem = (
            f"from an inventory of {show(self.inventory or 0.0)}, {', '.join(causes)} and the earlier limits "
            f"leave {'at most' if short else 'at least'} {show(nearest)} in store on "
            f"{self.when(self.schedule.times[date])}"
        )
        possible: Interval = (0.0, self._largest)
        for least, most, *column in np.vstack([limits, movements.columns]).T.tolist():
            low, high = movements.reach(possible, *column)
            possible = max(least, low), min(most, high)
            if possible[0] > possible[1]:
                break
        value: Any = limits[int(not short), date]
        is_running = len(self.schedule.past) and self.inventory is not None
        if not may_warn or not is_running or possible[0] > possible[1]:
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
        movements, tables = store.movements, store.movements.stacked
        levels, factors = tables[:, :1], tables[:, 1:]
        slopes = np.diff(factors) / np.diff(levels)
        # A programme would move both ways at once if that paid, and needs each rate to be concave.
        is_linear = (gains.sum(axis=0) <= 0).all() and all(table.is_concave for table in movements.tables)
        if not is_linear or not (programme := self._programme(gains, if_large)):
            return None
        # The programme's level leaves out what remains of today's inventory.
        remains = store.inventory * movements.carried.cumprod()
        programme.keep(programme.level, *(store.limits - remains))
        numbers, rates = movements.table_numbers, np.maximum(movements.rates, 0)
        rows = np.array([len(table.levels) for table in movements.tables])[numbers]
        for side, moves in enumerate((programme.up, programme.down)):
            for at in range(slopes.shape[2]):
                slope = rates[side] * slopes[numbers, side, at]
                most = rates[side] * factors[numbers, side, at] + slope * (remains - levels[numbers, 0, at])
                used = moves - programme.carried.multiply(slope[:, None])
                programme.keep(used, -np.inf, np.where(at + 1 < rows, most, np.inf))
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
        up, down = self._store.movements.fastest
        return self.with_nominated(np.array([-down, up]))

    @property
    def quantity_names(self) -> tuple[str, str]:
        names = [self._rate_names(side, slice(None)) for side in range(2)]
        for own, other in zip(names, SIDES[::-1], strict=True):
            if highest_of(getattr(self, f"min_{other}")):
                own.append(f"min_{other}")
        up, down = (f"{first} (with {' and '.join(rest)})" if rest else first for first, *rest in names)
        return down, up

    @property
    def retained(self) -> Floats:
        return super().retained if self._store is None else self._store.movements.retained

    @property
    def volume_step(self) -> float | None:
        return None if self._store is None else self._store.common_step

    def unmet_limit(self, ranges: Floats) -> str | None:
        assert self._store is not None
        (least, most), slack = self._store.limits, 10 * self._store.slack
        low, high = (levels_after(self.opening_inventory, each, self.retained) for each in ranges)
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
        return super().state_after(passage) | {"inventory": max(self._inventory_after(passage), 0.0)}

    def _inventory_after(self, passage: Passage) -> float:
        """Before the move of the first date that is then left."""
        moves = np.append(passage.quantities, 0.0)
        return float(levels_after(self.opening_inventory, moves, self.retained)[-1])

    def _limits_on_sums(self, moves: Floats) -> list[tuple[int, int, float, float]]:
        """The limits on the inventory, as limits on the sum of the moves up to each date."""
        assert self._store is not None
        others = levels_after(self.opening_inventory, moves, self.retained) - moves.cumsum()
        limits = self._store.limits[:, : len(moves)] - others
        return [(0, date + 1, least, most) for date, (least, most) in enumerate(limits.T.tolist())]

    def reconcile(self, passage: Passage, later: Any) -> None:
        super().reconcile(passage, later)
        if later.inventory is not None or not later.schedule.expired:
            free = passage.free.copy()
            # What is lost depends on when the quantities move, so their total is found by trial.
            for _ in range(_MOST_TRIALS if (self.retained < 1).any() else 1):
                passage.free[:], passage.sums = free, self._limits_on_sums(passage.quantities)
                missing = later.opening_inventory - self._inventory_after(passage)
                passage.settle(0, len(free), passage.quantities.sum() + missing)
                if abs(missing) <= _SLACK * self._largest:
                    break
