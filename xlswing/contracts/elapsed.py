"""The dates that pass between two valuations: the state that they leave, and the cash that they bring.

A later valuation states only totals, such as `taken` or `inventory`. The quantity of each date is therefore
the expected one, changed on the dates where that costs least until those totals are met.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from xlswing.contracts.clauses.banks import CARRY_FORWARD, MAKE_UP, Year
from xlswing.contracts.contract import Contract
from xlswing.contracts.rights import RightsContract
from xlswing.contracts.storage import StorageContract
from xlswing.contracts.volume_limits import Limit
from xlswing.contracts.volumes import VolumeContract
from xlswing.core.arrays import Floats
from xlswing.core.clock import INSTANT, moment_at, years
from xlswing.core.curves import values_at

_BANKS = ("make_up_bank", "carry_forward_bank")
#: The terms that change as a contract runs. So does the volume taken in a row of period_limits.
STATE_TERMS = ("rights_used", "last_exercise", "taken", "annual_taken", "inventory", *_BANKS)


class Elapsed(NamedTuple):
    """The terms of the state that is reached, and the holder's cash with the times at which it is paid."""

    state: dict[str, Any]
    cash: Floats
    paid: Floats


def elapsed(contract: Contract, forwards: Any, bought: Floats, sold: Floats, later: Any = None) -> Elapsed:
    """Over the first dates left, whose expected quantities are `bought` and `sold`, at today's `forwards`.

    `later` is the same contract in the state that it really reached. Without it the quantities stand.
    """
    contract = contract.at_expected_index(forwards)
    if isinstance(contract, RightsContract):
        return _of_rights(contract, forwards, bought, sold, later)
    times, paid = contract.schedule.times[: len(bought)], contract.schedule.payment_times[: len(bought)]
    if len(times) and isinstance(contract, VolumeContract):
        return Elapsed(*_Deliveries(contract, forwards(times)).run(bought + sold, later), paid)
    if len(times) and isinstance(contract, StorageContract):
        return Elapsed(*_of_store(contract, times, forwards(times), bought - sold, later), paid)
    return Elapsed({}, np.zeros(len(paid)), paid)


def _matched(amounts: Floats, total: float, least: Floats, most: Floats, gains: Floats) -> Floats:
    """Raised where a unit gains most, or lowered where it gains least. What does not fit is spread evenly."""
    gap = total - amounts.sum()
    order = np.argsort(-gains if gap > 0 else gains, kind="stable")
    room = np.maximum(most - amounts if gap > 0 else amounts - least, 0)[order]
    moved = amounts.copy()
    moved[order] += math.copysign(1, gap) * np.clip(abs(gap) - (room.cumsum() - room), 0, room)
    return moved + (total - moved.sum()) / len(moved)


def _of_rights(contract: RightsContract, forwards: Any, bought: Floats, sold: Floats, later: Any) -> Elapsed:
    schedule, today = contract.schedule, contract.valuation_date
    uses = np.zeros(len(bought))
    for sign, size in contract.sides:
        uses += (bought if sign > 0 else sold) / (size or 1.0)
    chosen = np.flatnonzero(np.diff(np.floor(uses.cumsum() + 0.5), prepend=0))
    times, paid = schedule.times, schedule.payment_times

    def rewards(dates: Any) -> Floats:
        return np.array([contract.reward(time, forwards(np.array([time])))[0] for time in times[dates]])

    if later is not None:
        count, dates, last = max(later.rights_used - contract.rights_used, 0), len(uses), -math.inf
        if later.last_exercise is not None:
            now = 0.0 if today is None else years("", later.valuation_date, today)
            last = now + years("", later.last_exercise, later.valuation_date)
        if schedule.continuous:
            times = paid = np.full(count, min(max(last, schedule.start), schedule.maturity))
            dates, last = count, -math.inf
        is_new = last > -INSTANT and len(times) > 0
        dates = int(np.abs(times - last).argmin()) + 1 if is_new else dates
        gains = rewards(np.arange(dates))
        gains[dates - is_new :] = math.inf
        chosen = np.sort(np.argsort(-gains, kind="stable")[:count])
    state: dict[str, Any] = {"rights_used": contract.rights_used + len(chosen)}
    if len(chosen):
        state["last_exercise"] = moment_at(times[chosen[-1]], today)
    return Elapsed(state, rewards(chosen), paid[chosen])


def _of_store(
    store: StorageContract, times: Floats, prices: Floats, moves: Floats, later: Any
) -> tuple[dict[str, Any], Floats]:
    def term(name: str) -> Floats:
        return values_at(getattr(store, name), times, name)

    if later is not None and (later.inventory is not None or not later.schedule.expired):
        up, down = (
            np.full(len(times), max(row[column] for row in store.ratchets)) if store.ratchets else term(name)
            for column, name in ((1, "max_injection"), (2, "max_withdrawal"))
        )
        moves = _matched(moves, later.opening_inventory - store.opening_inventory, -down, up, -prices)
    cost = prices * (1 + term("injection_loss")) + term("injection_cost")
    revenue = prices * (1 - term("withdrawal_loss")) - term("withdrawal_cost")
    inventory = max(store.opening_inventory + float(moves.sum()), 0.0)
    return {"inventory": inventory}, -moves * np.where(moves > 0, cost, revenue)


class _Deliveries:
    """The first dates of a volume contract, with the periods and years that end on them."""

    def __init__(self, contract: VolumeContract, prices: Floats) -> None:
        self._contract, self._count = contract, len(prices)
        self._gains = contract.sides[0][0] * (
            contract.underlying(prices) - contract.unit_costs[: len(prices)]
        )
        self._limits = [limit for limit in contract.total.walk() if limit.first <= self._count]
        self._years = [limit for limit in self._limits if limit.stated.outermost]
        self._ended = [limit for limit in self._years if limit.stop <= self._count]
        self._balances = [getattr(contract, name) or 0.0 for name in _BANKS]

    def run(self, volumes: Floats, later: VolumeContract | None) -> tuple[dict[str, Any], Floats]:
        contract, banks = self._contract, self._contract.banks
        stated: list[float | None] = [None, None]
        if later is not None:
            if len(self._ended) == 1 and not later.schedule.expired:
                stated = [getattr(later, name) for name in _BANKS]
            volumes = self._as_stated(volumes, later, stated)
        cash, balances = volumes * self._gains, self._balances
        totals = {
            limit: limit.taken + float(volumes[limit.first : limit.stop].sum()) for limit in self._limits
        }
        for limit in (limit for limit in self._limits if limit.stop <= self._count):
            if banks and (year := banks.year_of(limit)):
                settled, balances = _year_end(year, totals[limit], balances, stated)
            else:
                settled = -float(limit.penalty(np.array(totals[limit] - limit.taken)))
            cash[limit.stop - 1] += settled
        state: dict[str, Any] = {"taken": totals[contract.total]}
        if len(self._years) > len(self._ended):
            state["annual_taken"] = totals[self._years[-1]]
        state |= {name: balance for name, balance in zip(_BANKS, balances, strict=True) if banks}
        if contract.period_limits:
            by_span = {(limit.stated.begin, limit.stated.end): total for limit, total in totals.items()}
            state["period_limits"] = tuple(
                with_taken(row, by_span.get(contract.span_of("", *row[:2]), taken_in(row)))
                for row in contract.period_limits
            )
        return state, cash

    def _as_stated(self, volumes: Floats, later: VolumeContract, banks: list[float | None]) -> Floats:
        """Inner limits go first, and the dates that they settle are left alone by those around them."""
        known = {
            _key(limit, later): limit.taken
            for limit in later.total.walk()
            if _is_known(limit) and (limit.stated.taken is not None or not later.schedule.expired)
        }
        totals = {limit: known.get(_key(limit, self._contract)) for limit in self._limits}
        if len(self._ended) == 1 and later.taken is None and (clauses := self._contract.banks):
            year = clauses.year_of(self._ended[0])
            totals[self._ended[0]] = year and _take_behind(year, self._balances, banks)
        volumes, free = volumes.copy(), np.ones(self._count, bool)
        least, most = self._contract.each_date[:, : self._count]
        for limit in reversed(self._limits):
            total, inside = totals[limit], np.arange(limit.first, min(limit.stop, self._count))
            is_fresh = limit.first > 0 or not len(self._contract.schedule.past)
            if total is None or not (_is_known(limit) or is_fresh) or not len(dates := inside[free[inside]]):
                continue
            rest = total - limit.taken - volumes[inside[~free[inside]]].sum()
            found = _matched(volumes[dates], rest, least[dates], most[dates], self._gains[dates])
            volumes[dates], free[dates] = np.maximum(found, 0), False
        return volumes


def _key(limit: Limit, contract: Contract) -> tuple[str, int]:
    """What a limit is known by on any valuation date: its name, and the number of dates after it."""
    return limit.stated.names.name, len(contract.schedule.times) - limit.stop


def _is_known(limit: Limit) -> bool:
    """Whether its volume so far is given, or else counts toward the price."""
    return limit.stated.taken is not None or limit.stated.least > 0 or limit.stated.most < math.inf


def taken_in(row: Any) -> float | None:
    return row[4] if len(row) > 4 else None


def with_taken(row: Any, taken: float | None) -> tuple[Any, ...]:
    """A row of period_limits with another volume so far."""
    return *row[:4], taken, *row[5:]


def _year_end(
    year: Year, take: float, balances: list[float], stated: list[float | None]
) -> tuple[float, list[float]]:
    """The cash and the new balances. Each bank is drawn in full, or as far as its `stated` balance shows."""
    room = max(take - year.bases[MAKE_UP], 0.0), max(year.least - take, 0.0)
    recovered, spent = (
        min(limit, most, max(balance - (after or 0.0), 0.0))
        for limit, most, balance, after in zip(room, year.most_drawn, balances, stated, strict=True)
    )
    short = 0.0 if year.penalty is None else max(year.least - spent - take, 0.0)
    earned = max(take - max(year.least + recovered, year.bases[CARRY_FORWARD]), 0.0)
    changes = short - recovered, earned - spent
    after = [
        (old + new) * (most > 0) for old, new, most in zip(balances, changes, year.most_drawn, strict=True)
    ]
    return year.refund * recovered - (year.penalty or 0.0) * short, after


def _take_behind(year: Year, balances: list[float], stated: list[float | None]) -> float | None:
    """The year's take, if a bank has risen and so reveals it."""
    make_up, credit = (0.0 if new is None else new - old for old, new in zip(balances, stated, strict=True))
    if make_up > 0:
        return year.least - make_up + min(credit, 0.0)
    return max(year.least - make_up, year.bases[CARRY_FORWARD]) + credit if credit > 0 else None
