"""Draws ever finer solves until a stopping rule says that the tolerance is met.

A method supplies the solves, as a lazy iterable that ends when the next would cost too much, and the rule.
"""

import functools
import itertools
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from xlswing.core.limits import check_wanted

_Solve = TypeVar("_Solve")


class Estimate(NamedTuple):
    """What the solves so far tend to, its absolute error, and what that may be: numbers or arrays."""

    value: Any
    error: Any
    allowed: Any
    #: False asks for a finer solve however small the error, since a few coarse ones can agree by chance.
    settled: bool = True

    @property
    def is_met(self) -> bool:
        return self.settled and bool(np.less_equal(self.error, self.allowed).all())


def refine(
    solves: Iterable[_Solve], rule: Callable[[list[_Solve]], Estimate | None]
) -> tuple[Estimate, list[_Solve]]:
    """The last estimate, met or not, and the solves drawn. There must be enough of them for one estimate.

    `rule` is shown the solves so far, coarsest first, and gives None while they are too few to tell.
    """
    drawn: list[_Solve] = []
    estimate = None
    for solve in solves:
        drawn.append(solve)
        estimate = rule(drawn) or estimate
        # No finer grid mends an overflow.
        if estimate and (estimate.is_met or np.isnan(estimate.error).any()):
            break
        check_wanted()
    assert estimate is not None
    return estimate, drawn


def recent_change(values: Sequence[Any], weights: Sequence[float]) -> Any:
    """The largest of the last changes in `values`, each times its weight, which are given latest first.

    The earlier changes guard against two solves that agree by chance.
    """
    changes = [abs(later - earlier) for earlier, later in itertools.pairwise(values[-len(weights) - 1 :])]
    return functools.reduce(np.maximum, map(operator.mul, changes[::-1], weights))
