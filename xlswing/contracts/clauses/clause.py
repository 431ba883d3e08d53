"""What a clause can add to a contract.

A clause is a dataclass that holds its terms, and a contract inherits its clauses. Each member here is a place
where a clause can add something to what `super()` gives. Most clauses need only `rules`.
"""

import dataclasses
from collections.abc import Callable, Iterator
from typing import Any, Self

from xlswing.contracts.dates import Dated
from xlswing.contracts.description import Fixing, SecondPrice
from xlswing.contracts.elapsed import Passage
from xlswing.contracts.rules import Rule
from xlswing.core.arrays import Floats


@dataclasses.dataclass(frozen=True, kw_only=True)
class Clause(Dated):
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
        return ()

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
