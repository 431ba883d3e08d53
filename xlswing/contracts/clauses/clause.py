"""What a clause can add to a contract.

A clause is a dataclass that holds its terms, and a contract inherits its clauses. Each member here is a place
where a clause can add something to what `super()` gives. Most clauses need only `rules`.
"""

import abc
import dataclasses
import functools
from collections.abc import Callable, Iterator
from typing import Any, Self

import numpy as np

from xlswing.contracts.dates import Dated
from xlswing.contracts.description import Fixing, SecondPrice
from xlswing.contracts.elapsed import Passage
from xlswing.contracts.rules import Rule
from xlswing.contracts.wording import Wording
from xlswing.core.arrays import Floats
from xlswing.core.term import Term

#: The usual kinds of term, none of which can be negative. Each takes its help text.
quantity_term = functools.partial(Term, "number", "quantity", least=0)
quantity_curve = functools.partial(Term, "curve", "quantity", least=0)
price_curve = functools.partial(Term, "curve", "price per unit", least=0)
penalty_term = functools.partial(Term, "number", "price per unit", least=0, of_spot=True)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Clause(Dated, Wording, abc.ABC):
    #: The `warnings` that its clauses find while they check their terms.
    _warnings: list[str] = dataclasses.field(init=False, repr=False, compare=False, default_factory=list)

    # What a clause can ask of the contract.

    @property
    @abc.abstractmethod
    def sides(self) -> tuple[tuple[float, float], ...]:
        """The ways to exercise, as (sign, quantity): +1 buys and -1 sells."""

    @property
    @abc.abstractmethod
    def greatest_volume(self) -> float:
        """The most that can still be taken."""

    @property
    def direction(self) -> float:
        """What a quantity of one buys: 1, or -1 if the contract only sells."""
        return self.sides[0][0]

    @property
    def quantity_range(self) -> Floats:
        """[least or most, date]: no quantity lies outside it."""
        ends = [1.0 - len(self.sides), 1.0]
        return np.outer(ends, np.full(len(self.schedule.times), self.greatest_volume))

    @property
    def quantity_names(self) -> tuple[str, str]:
        """The terms behind `quantity_range`."""
        return "the least quantity", "the most quantity"

    @property
    def volume_step(self) -> float | None:
        """One that divides its quantities, if any does. It is 0 if no limit counts the volume."""
        return None

    def unmet_limit(self, ranges: Floats) -> str | None:
        """A firm limit that no quantities in narrower ranges can meet, in words, if that is plain."""
        return None

    # What a clause can add.

    @property
    def rules(self) -> tuple[Rule, ...]:
        """The coordinates that it adds to the state, each with its bounds and its cash."""
        return ()

    @property
    def state_terms(self) -> tuple[str, ...]:
        """The terms that change as the contract runs."""
        return tuple(rule.term for rule in self.rules)

    def state_after(self, passage: Passage) -> dict[str, Any]:
        """The values of those terms once some dates have passed."""
        return {rule.term: float(rule.path(passage.quantities)[-1]) for rule in self.rules}

    def reconcile(self, passage: Passage, later: Any) -> None:
        """Changes the quantities of the dates that passed, to agree with the state of a `later` valuation."""
        for rule in self.rules:
            if (stated := getattr(later, rule.term, None)) is not None:
                rule.reconcile(passage, stated)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What is allowed but probably not meant."""
        return tuple(self._warnings)

    def likely_slips(self) -> Iterator[str]:
        """Terms of its own that are valid, but that look mistyped when they come from cells or files."""
        yield from ()

    @property
    def optional_clauses(self) -> dict[str, dict[str, object]]:
        """The clauses that a report values, each with the terms that would strike it out."""
        return {}

    @property
    def fixings(self) -> tuple[Fixing, ...]:
        """Those of an index that are still to come."""
        return ()

    @property
    def is_indexed(self) -> bool:
        """Whether the price of a unit follows an index, be it fixed by now or not."""
        return False

    @property
    def second_price(self) -> SecondPrice | None:
        """What the index follows, if that is not the model's own price."""
        return None

    def at_expected_index(self, forwards: Callable[[Floats], Floats]) -> Self:
        """A copy for solvers to read, with each index fixed at what today's `forwards` make it."""
        return self
