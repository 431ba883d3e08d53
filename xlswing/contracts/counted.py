"""Faster ways to a value than the description, and when they stand for it."""

import functools
from collections.abc import Callable
from typing import NamedTuple, Self

from xlswing.contracts.clauses.notice import Notice
from xlswing.contracts.description import Scenarios
from xlswing.core.arrays import Floats

#: The members from which a description is made, and which no shortcut reads.
_DESCRIBING = ("describe", "description", "on_dates", "unit_costs")


class DailyRange(NamedTuple):
    """A range that is the same on every date. The kernel cuts it into layers, and counts each as rights."""

    least: float
    most: float
    #: From today on: the totals that the firm limits allow, and those between which no penalty is paid.
    firm_total: tuple[float, float]
    total_left: tuple[float, float]
    #: What is paid on the last date for a total.
    penalty: Callable[[Floats], Floats]
    #: What was taken before today, above the least of each date.
    taken: float


class Counts(NamedTuple):
    """Whole exercises (`forced` must be made and `rights` can be), or else a range cut into layers."""

    rights: int = 0
    forced: int = 0
    layered: DailyRange | None = None

    @property
    def never_loses(self) -> bool:
        return self.layered is None and not self.forced


@functools.cache
def is_described_anew(kind: type) -> bool:
    """Whether a class has another description than the one for which its shortcuts were written."""
    author = next(parent for parent in kind.__mro__ if {"counts", "planned_value"} & vars(parent).keys())
    return author is not Shortcuts and any(
        getattr(kind, name, None) is not getattr(author, name, None) for name in _DESCRIBING
    )


class Shortcuts(Notice):
    """A contract need give none of these. One that does must withhold them if it `is_amended`."""

    @property
    def is_amended(self) -> bool:
        """Whether a rule or a subclass changes the description of its kind, so that no shortcut holds."""
        return bool(self.rules) or is_described_anew(self.__class__)

    @property
    def counts_rights(self) -> bool:
        """Whether its state is a number of rights, so that it has a value for each smaller number."""
        return self.state_name == "rights" and not self.is_amended and not len(self.nominated_quantities)

    def planned_value(self, scenarios: Scenarios) -> float | None:
        """Its value on the first path, if it can plan that exactly with no description."""
        return self.programmed_value(scenarios, if_large=True) if self.rules else None

    def programmed_value(self, scenarios: Scenarios, if_large: bool = False) -> float | None:
        """The same by a linear programme, if it is one. With `if_large`, not if its exact states are few."""
        return None

    @property
    def is_counted(self) -> bool:
        """Whether it is a weighted sum of counted rights, which the counting kernel solves faster."""
        return False

    @property
    def counts(self) -> Counts:
        """That sum, if `is_counted` and it has a last date."""
        return Counts()

    @property
    def least_wait(self) -> float:
        """The time that must pass between two exercises; 0 if only one is left."""
        return 0.0

    def with_wait(self, wait: float) -> Self:
        """A copy for solvers to read, with another `least_wait` and the same first chance to exercise."""
        return self

    @property
    def is_simultaneous(self) -> bool:
        """Whether all its rights can be used in one instant, which makes each a separate American option."""
        return False
