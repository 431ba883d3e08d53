"""Draws ever finer solves until a stopping rule says that the tolerance is met.

A method supplies the solves, as a lazy iterable that ends when the next would cost too much, and the rule.
"""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

_Solve = TypeVar("_Solve")
_Judged_contra = TypeVar("_Judged_contra", contravariant=True)


class Estimate(NamedTuple):
    """What the solves so far tend to, its absolute error, and what that may be: numbers or arrays."""

    value: Any
    error: Any
    allowed: Any
    #: False asks for a finer solve however small the error, since a few coarse ones can agree by chance.
    settled: bool = True

    @property
    def is_met(self) -> bool:
        return self.settled and bool(np.all(self.error <= self.allowed))


class StoppingRule(Protocol[_Judged_contra]):
    def estimate(self, solves: Sequence[_Judged_contra], /) -> Estimate | None:
        """From the solves so far, coarsest first. None while they are too few to tell."""


def refine(solves: Iterable[_Solve], rule: StoppingRule[_Solve]) -> tuple[Estimate, list[_Solve]]:
    """The last estimate, met or not, and the solves drawn. There must be enough of them for one estimate."""
    drawn: list[_Solve] = []
    estimate = None
    for solve in solves:
        drawn.append(solve)
        estimate = rule.estimate(drawn) or estimate
        # No finer grid mends an overflow.
        if estimate and (estimate.is_met or np.isnan(estimate.error).any()):
            break
    assert estimate is not None
    return estimate, drawn


def recent_change(values: Sequence[Any], weights: Sequence[float]) -> Any:
    """The largest of the last changes in `values`, each times its weight, which are given latest first.

    The earlier changes guard against two solves that agree by chance.
    """
    changes = [abs(later - earlier) for earlier, later in itertools.pairwise(values[-len(weights) - 1 :])]
    return np.max([change * weight for change, weight in zip(changes[::-1], weights, strict=False)], axis=0)
