"""What every contract has beside its dates and clauses: a description of itself for the solvers."""

import abc
import copy
import dataclasses
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from xlswing.contracts.composition import Composition
from xlswing.contracts.counted import Shortcuts, is_described_anew
from xlswing.contracts.description import Description, Request, fault_of
from xlswing.contracts.elapsed import Elapsed, Passage, followed, unit_gains
from xlswing.core.arrays import Floats
from xlswing.core.clock import moment_at
from xlswing.core.curves import Curve
from xlswing.core.errors import SwingError
from xlswing.core.term import Term, term_fields

if TYPE_CHECKING:
    from xlswing.contracts.programme import Programme

POSITIONS = {"long": 1.0, "short": -1.0}
#: For a description whose moves and cash are wanted, and not its states.
_COARSEST = Request(-10, 4e7)
_FEW_STATES = 2e6


@dataclasses.dataclass(frozen=True, kw_only=True)
class Contract(Shortcuts):
    """A subclass adds its terms, and its states and moves in `describe`."""

    #: Terms of which it needs one, although each has a default.
    needs_one_of: ClassVar[tuple[str, ...]] = ()
    #: The terms that give the coordinates of its description's start, if they do so one for one.
    start_terms: ClassVar[tuple[str, ...]] = ()
    #: Whether it usually buys at low prices, as a store does, and not at high ones, as a call does.
    buys_low: ClassVar[bool] = False

    position: float = Term(
        "number",
        "contracts",
        "Multiplies value, Greeks, hedges and cash: -1 is a sold deal",
        choices=tuple(POSITIONS),
    ).field(1.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.position, str):
            object.__setattr__(self, "position", POSITIONS[self.position])

    @abc.abstractmethod
    def describe(self, request: Request) -> Description | None:
        """Its states and moves on the dates left. None if it has no such description of the size asked."""

    def description(self, request: Request) -> Description | None:
        """What `describe` gives, once it is checked, with the coordinates of any rules."""
        return Composition(self, self._checked).description(request) if self.rules else self._checked(request)

    def _programme(self, gains: Floats, if_large: bool) -> "Programme | None":
        """Its quantities under its rules. None if those are not linear."""
        if is_described_anew(self.__class__) or (if_large and self.description(Request(None, _FEW_STATES))):
            return None
        # It needs scipy, which is slow to import.
        from xlswing.contracts.programme import Programme

        programme = Programme(self.quantity_range, gains, self.retained)
        return programme if all(rule.constrain(programme) for rule in self.rules) else None

    def _checked(self, request: Request) -> Description | None:
        found = self.describe(request)
        if found is not None and (fault := fault_of(found, len(self.schedule.times))):
            raise SwingError(
                f"the description of {self.noun} is faulty, as {fault}: correct "
                f"{type(self).__name__}.describe."
            )
        return found

    @property
    def is_spent(self) -> bool:
        """Whether nothing is left to exercise."""
        return self.schedule.expired

    @property
    def price_terms(self) -> dict[str, float | Curve | None]:
        """Its terms that are prices at the time of delivery, such as a strike, by name."""
        return {}

    @property
    def opening_inventory(self) -> float | None:
        """What it holds before today's choice, if it keeps what it buys."""
        return None

    @property
    def retained(self) -> Floats:
        """[date]: the share of what it holds after each date's move that is still there on the next."""
        return np.ones(len(self.schedule.times))

    @property
    def is_linear(self) -> bool:
        """Whether `underlying` is the price itself."""
        return True

    def underlying(self, prices: Floats) -> Floats:
        """What the cash of its moves is linear in."""
        return prices

    @property
    def typical_price(self) -> float:
        """A price that its own terms suggest, or 0."""
        return 0.0

    @property
    def held(self) -> Self:
        """One such contract, for its holder. This is what solvers value."""
        if self.position == 1:
            return self
        single = copy.copy(self)
        object.__setattr__(single, "position", 1.0)
        return single

    def aged(self, years: float) -> Self:
        """The contract `years` later, with every chance to exercise still ahead of it, today's included.

        It is a copy for solvers to read: its dated terms are as they were, so it cannot be built again.
        """
        later = copy.copy(self)
        object.__setattr__(later, "schedule", self.schedule.aged(years))
        for field in term_fields(self.__class__).values():
            if isinstance(curve := getattr(self, field.name), Curve):
                object.__setattr__(later, field.name, curve.aged(years))
        return later

    @property
    def state_terms(self) -> tuple[str, ...]:
        return *super().state_terms, *self.start_terms, *(["nominated"] if self.has_notice else [])

    def advanced(
        self,
        forwards: Callable[[Floats], Floats],
        bought: Floats,
        sold: Floats,
        later: Any = None,
        ahead: int = 0,
    ) -> Elapsed:
        """Over the first dates left, on which `bought` and `sold` are taken at today's `forwards`.

        The last `ahead` of those are only nominated by then, and are still to be delivered.
        `later` is the same contract in the state that it really reached. Without it the quantities stand.
        """
        count = len(bought) - ahead
        elapsed = self._delivered(forwards, bought[:count], sold[:count], later)
        if not self.has_notice:
            return elapsed
        times = self.schedule.times[: len(bought)]
        quantities: Floats = np.zeros(0)
        if ahead:
            # An expected quantity can be a rounding error past a limit.
            wanted = self.direction * self._takeable(bought, sold)
            wanted[count:] = wanted[count:].clip(*self.quantity_range[:, count : len(wanted)])
            description = self._followable(forwards)
            quantities = self.direction * followed(description, self.direction * wanted, forwards(times))[1]
        moments = [moment_at(time, self.valuation_date) for time in times[count:].tolist()]
        rows = tuple(zip(moments, (quantities[count:] + 0.0).tolist(), strict=True))
        return elapsed._replace(state=elapsed.state | {"nominated": rows})

    def _takeable(self, bought: Floats, sold: Floats) -> Floats:
        """What a holder can buy on each date that is nearest to these expected quantities."""
        return bought - sold

    def _followable(self, forwards: Callable[[Floats], Floats]) -> Description:
        fixed = self.at_expected_index(forwards)
        description = fixed.describe(_COARSEST) or fixed.describe(_COARSEST._replace(fineness=None))
        if description is None:
            raise SwingError(f"{self.noun} has too many states to follow: give fewer dates or limits.")
        return description

    def _delivered(
        self, forwards: Callable[[Floats], Floats], bought: Floats, sold: Floats, later: Any
    ) -> Elapsed:
        times, paid = self.schedule.times[: len(bought)], self.schedule.payment_times[: len(bought)]
        if not len(times):
            return Elapsed({}, paid, paid)
        description, prices = self._followable(forwards), self.underlying(forwards(times))
        gains, goal = unit_gains(description, prices), []
        passage = Passage(self.direction * (bought - sold), gains, self.quantity_range, later)
        if later is not None:
            self.reconcile(passage, later)
            goal = [getattr(later, name) or 0.0 for name in self.start_terms]
        reached, taken, passage.cash = followed(
            description, self.direction * passage.quantities, prices, goal
        )
        passage.quantities = self.direction * taken
        for rule in self.rules:
            moves = zip(rule.calendar, rule.path(passage.quantities), passage.quantities, strict=False)
            passage.cash += np.array([rule.cash(*move) for move in moves])
        state = self.state_after(passage) | dict(zip(self.start_terms, reached.tolist(), strict=False))
        if passage.overruled and (terms := " and ".join(rule.term for rule in self.rules)):
            stale = (
                f"No quantities within the limits lead to both the later volume and its {terms}, so the cash "
                "follows the volume: check that all are up to date."
            )
            return Elapsed(state, passage.cash, paid, (stale,))
        if set(self.state_terms) - {"nominated"} or np.array_equal(reached, description.start):
            return Elapsed(state, passage.cash, paid)
        lost = (
            f"No term says what state {self.noun} has reached, so its cash is the expected one and "
            f"the later value starts afresh: give {type(self).__name__} such terms, in start_terms."
        )
        return Elapsed(state, passage.cash, paid, (lost,))

    def accuracy_scale(self, value: float) -> float:
        """What `tolerance` is relative to: the price, or 0.1% of strike times greatest volume."""
        return max(abs(value), 1e-3 * self.typical_price * self.greatest_volume)
