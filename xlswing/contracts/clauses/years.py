"""Contract years: the annual limits of a supply agreement, and the terms of its banks."""

import dataclasses
import functools
import math
from typing import Any

import numpy as np

from xlswing.contracts.clauses.banks import CARRY_FORWARD, Banks, Year
from xlswing.contracts.clauses.clause import price_curve, quantity_curve, quantity_term
from xlswing.contracts.clauses.totals import Totals
from xlswing.contracts.elapsed import Passage
from xlswing.contracts.volume_limits import Limit, LimitNames, StatedLimit
from xlswing.core.clock import DAY, INSTANT
from xlswing.core.curves import Curve, values_at
from xlswing.core.errors import SwingError, refusal, show
from xlswing.core.spot_shares import find_spot_share
from xlswing.core.term import term_fields

_BANKS = ("make_up_bank", "carry_forward_bank")
_UNLIMITED = ("unlimited",)
#: A last year shorter than this is probably not meant to have a whole year's limits.
_STUB = 0.9


@dataclasses.dataclass(frozen=True, kw_only=True)
class AnnualTerms:
    """Years run from `start`. A curve is read on each year's last exercise date."""

    annual_min: float | Curve = quantity_curve("Least quantity in each contract year: the take-or-pay").field(
        0.0
    )
    annual_max: float | Curve | str | None = quantity_curve(
        "Most quantity in each contract year", choices=_UNLIMITED
    ).field(None)
    annual_penalty: float | Curve | str | None = price_curve(
        "Price of each unit below annual_min, paid on the year's last date. Blank: a firm limit", of_spot=True
    ).field(None)
    annual_taken: float | None = quantity_term("Quantity taken in this contract year before today").field(
        None
    )
    make_up_limit: float | Curve | str = quantity_curve(
        "Most that can be recovered in a year from what was paid for but not taken", choices=_UNLIMITED
    ).field(0.0)
    make_up_base: float | Curve | None = quantity_curve(
        "Take above which make-up is recovered. Blank: annual_min"
    ).field(None)
    make_up_refund: float | Curve | None = price_curve(
        "Refund on each unit recovered. Blank: annual_penalty"
    ).field(None)
    make_up_bank: float | None = quantity_term("Make-up that can be recovered, as of today").field(None)
    carry_forward_limit: float | Curve | str = quantity_curve(
        "Most credit from earlier years that can cover a year's shortfall", choices=_UNLIMITED
    ).field(0.0)
    carry_forward_base: float | Curve | None = quantity_curve(
        "Take above which credit is earned. Blank: annual_min"
    ).field(None)
    carry_forward_bank: float | None = quantity_term("Credit that can be spent, as of today").field(None)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Years(AnnualTerms, Totals):
    banks: Banks | None = dataclasses.field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "banks", self._years and self._years.banks(self.total))
        self._warnings.extend(self._years.warnings if self._years else ())

    @property
    def has_banks(self) -> bool:
        return self.banks is not None

    @property
    def has_years(self) -> bool:
        return any(getattr(self, name) != field.default for name, field in term_fields(AnnualTerms).items())

    @functools.cached_property
    def _years(self) -> "ContractYears | None":
        return ContractYears(self) if self.has_years and not self.schedule.expired else None

    def inner_limits(self) -> list[StatedLimit]:
        return [*(self._years.limits if self._years else ()), *super().inner_limits()]

    @property
    def optional_clauses(self) -> dict[str, dict[str, object]]:
        clauses = super().optional_clauses
        if self.make_up_limit:
            clauses["make-up"] = dict.fromkeys(("make_up_bank", "make_up_base", "make_up_refund"))
            clauses["make-up"]["make_up_limit"] = 0.0
        if self.carry_forward_limit:
            clauses["carry-forward"] = dict.fromkeys(("carry_forward_bank", "carry_forward_base"))
            clauses["carry-forward"]["carry_forward_limit"] = 0.0
        return clauses

    @property
    def state_terms(self) -> tuple[str, ...]:
        return *super().state_terms, "annual_taken", *_BANKS

    def _ended(self, passage: Passage) -> tuple[list[Year], list[float | None]]:
        """The years with banks that end in a passage and, if just one does, the balances stated after it."""
        ended = [
            y for y in (self.banks.years if self.banks else ()) if y.limit.stop <= len(passage.quantities)
        ]
        is_stated = len(ended) == 1 and passage.later is not None and not passage.later.schedule.expired
        return ended, [getattr(passage.later, name) if is_stated else None for name in _BANKS]

    def stated_volumes(self, passage: Passage, later: Any) -> dict[Limit, float]:
        volumes, (ended, stated) = super().stated_volumes(passage, later), self._ended(passage)
        if self.banks and len(ended) == 1 and later.taken is None:
            take = ended[0].take_behind(self.banks.balances, stated)
            volumes |= {} if take is None else {ended[0].limit: take}
        return volumes

    def state_after(self, passage: Passage) -> dict[str, Any]:
        state, count = super().state_after(passage), len(passage.quantities)
        for limit in self.total.inner:
            if limit.stated.outermost and limit.first <= count < limit.stop:
                state["annual_taken"] = limit.taken_after(passage.quantities)
        if self.banks is None:
            return state
        (ended, stated), balances = self._ended(passage), list(self.banks.balances)
        for year in ended:
            take = year.limit.taken_after(passage.quantities)
            # The description's cash is that of drawing in full.
            in_full, _ = year.settled(take, balances, [None, None])
            cash, balances = year.settled(take, balances, stated)
            passage.cash[year.limit.stop - 1] += cash - in_full
        # A balance outlasts a year in which none can be drawn, but not a contract with no such bank.
        limits = self.make_up_limit, self.carry_forward_limit
        banks = zip(_BANKS, balances, limits, strict=True)
        return state | {name: balance if limit else 0.0 for name, balance, limit in banks}


class ContractYears:
    """The years that are not over, as limits and then as banks."""

    def __init__(self, contract: Years) -> None:
        self._contract = contract
        self.warnings: list[str] = []
        schedule = contract.schedule
        dates = np.concatenate([schedule.past, schedule.times])
        #: For each year: its number, when it begins, when it ends, and its last exercise date.
        self._years = [
            (number, begin, end, float(dates[dates <= end + INSTANT][-1]))
            for number, (begin, end) in enumerate(contract.year_spans(), start=1)
            if ((schedule.times >= begin - INSTANT) & (schedule.times <= end + INSTANT)).any()
        ]
        self._check_terms()
        self.limits = [self._stated(*year) for year in self._years]

    def _read(self, name: str, time: float, blank: Any = None) -> Any:
        value = getattr(self._contract, name)
        if value is None or find_spot_share(value):
            return value or blank
        return math.inf if value == "unlimited" else float(values_at(value, np.array(time), name))

    def _check_terms(self) -> None:
        contract = self._contract
        for name in ("annual_penalty", "make_up_limit", "carry_forward_limit"):
            if getattr(contract, name) and not contract.annual_min:
                raise refusal(name, getattr(contract, name), "it needs annual_min; give that or drop it")
        for clause in ("make_up", "carry_forward"):
            limit, bank = getattr(contract, f"{clause}_limit"), getattr(contract, f"{clause}_bank")
            if limit and isinstance(contract.annual_penalty, str):
                remedy = f"with {clause}_limit a share of spot is not priced; give an amount or a curve"
                raise refusal("annual_penalty", contract.annual_penalty, remedy)
            if bank and not limit:
                raise refusal(
                    f"{clause}_bank", bank, f"{clause}_limit is 0, so none can be used; give that too"
                )
            if limit and bank is None and self._years[0][0] > 1:
                self.warnings.append(
                    f"{clause}_bank is not given although a year has ended, so it counts as 0."
                )
            if bank and self._years[0][0] == 1:
                self.warnings.append(
                    f"{clause}_bank is {show(bank)}, but no contract year has ended: check it, and "
                    "that start is the original one."
                )
        if contract.make_up_limit and contract.annual_penalty is None and not contract.make_up_bank:
            remedy = "annual_min is firm, so nothing is ever paid for and not taken; give annual_penalty"
            raise refusal("make_up_limit", contract.make_up_limit, remedy)
        if contract.make_up_bank and contract.annual_penalty is None and contract.make_up_refund is None:
            raise refusal("make_up_refund", None, "give the price refunded on each unit recovered")
        _, begin, _, last = self._years[-1]
        whole = not any(isinstance(limit, Curve) for limit in (contract.annual_min, contract.annual_max))
        dates = np.concatenate([contract.schedule.past, contract.schedule.times])
        if whole and last - begin + np.diff(dates).max(initial=DAY) < _STUB:
            self.warnings.append(
                f"The contract year from {contract.when(begin)} ends early, on {contract.when(last)}, "
                "but has a whole year's limits: if they are pro rata, give them as curves."
            )

    def _stated(self, number: int, begin: float, end: float, last: float) -> StatedLimit:
        least, most = self._read("annual_min", last), self._read("annual_max", last, math.inf)
        if least > most:
            raise refusal("annual_min", least, f"it cannot exceed annual_max, {show(most)}")
        penalty, current = self._read("annual_penalty", last), number == self._years[0][0]
        if current and penalty is None:
            least -= min(
                self._contract.carry_forward_bank or 0.0, self._read("carry_forward_limit", last), least
            )
        name = f"the contract year from {self._contract.when(begin + 5 * INSTANT)}"
        names = LimitNames(
            name,
            "annual_min",
            "annual_max",
            "annual_taken",
            "annual_penalty",
            "",
            "give annual_taken",
            "the annual limits",
        )
        taken = self._contract.annual_taken if current else None
        return StatedLimit(names, begin, end, least, most, taken, penalty, outermost=True)

    def banks(self, total: Limit) -> Banks | None:
        """`total` is resolved from limits that include `self.limits`."""
        limits = [limit for limit in total.walk() if limit.stated.outermost]
        if any(limit not in total.inner for limit in limits):
            raise SwingError(
                "a row of period_limits spans whole contract years: use min_total and max_total for that."
            )
        if not (self._contract.make_up_limit or self._contract.carry_forward_limit):
            return None
        found = tuple(self._year(limit, year[-1]) for limit, year in zip(limits, self._years, strict=True))
        binding = total.left[0] > 0 or total.left[1] < total.reach[1]
        if binding and any(year.penalty is None and year.most_drawn[CARRY_FORWARD] for year in found):
            remedy = "with a firm annual_min and a total limit too it is not priced; give annual_penalty"
            raise refusal("carry_forward_limit", self._contract.carry_forward_limit, remedy)
        return Banks(found, (self._contract.make_up_bank or 0.0, self._contract.carry_forward_bank or 0.0))

    def _year(self, limit: Limit, last: float) -> Year:
        least, penalty = self._read("annual_min", last), self._read("annual_penalty", last)
        return Year(
            limit,
            least,
            penalty,
            self._read("make_up_refund", last, penalty or 0.0),
            (self._read("make_up_limit", last), self._read("carry_forward_limit", last)),
            (self._read("make_up_base", last, least), self._read("carry_forward_base", last, least)),
        )
