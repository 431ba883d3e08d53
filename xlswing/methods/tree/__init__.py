"""Trees: binomial for a constant Black-Scholes volatility, trinomial for reversion or a volatility curve.

The holder may exercise at every level of the tree, so continuous exercise converges at first order in the
steps. Branches beyond the likely prices are cut off. Unless `steps` is given, kinks are smoothed and two
trees are extrapolated.
"""

import functools
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from xlswing.contracts import RightsContract, Swing
from xlswing.core.arrays import Integers
from xlswing.core.curves import Curve
from xlswing.methods.cascade.driver import value_with, warn_if_inexact
from xlswing.methods.cascade.grid import Grid
from xlswing.methods.cascade.problem import Cascade
from xlswing.methods.cascade.timeline import share_steps
from xlswing.methods.refinement import Estimate, refine
from xlswing.methods.results import Valuation, Wanted
from xlswing.methods.scope import lattice_reason
from xlswing.methods.settings import Settings
from xlswing.methods.tree.lattices import Binomial, Trinomial
from xlswing.models import Diffusion, FactorModel, LevyModel, Model

_DEFAULT_STEPS = 1600


def unsupported_reason(contract: Swing, model: Model) -> str | None:
    reason = lattice_reason(contract, model)
    if reason is None and not model.transition.is_gaussian:
        return "it has trees for black-scholes and mean-reverting only"
    return reason


def solve(
    contract: RightsContract, model: FactorModel | Diffusion, settings: Settings, wanted: Wanted
) -> Valuation:
    result = value_with(functools.partial(_solve, settings.steps), contract, model, wanted)
    return result if settings.steps else warn_if_inexact(result, contract)


def _tree(problem: Cascade, counts: Integers, smooth: bool = True) -> Grid:
    model = problem.model
    constant = isinstance(model, LevyModel) and not isinstance(model.vol, Curve)
    return (Binomial() if constant else Trinomial()).grid(problem, counts, smooth)


def _solve(steps: int | None, problem: Cascade) -> Valuation:
    if steps:
        return _textbook(problem, share_steps(problem, steps, False))
    estimate, trees = refine(_doubled(problem), _first_order)
    return trees[-1].valuation("tree", estimate.error, estimate.value)


def _doubled(problem: Cascade) -> Iterator[Grid]:
    counts = share_steps(problem, _DEFAULT_STEPS // 4, False)
    while not _tree(problem, 4 * counts).affordable() and counts.max() > 1:
        counts = (counts + 1) // 2
    trees = (_tree(problem, 2**power * counts) for power in itertools.count())
    yield from itertools.islice(trees, 3)
    yield from itertools.takewhile(Grid.affordable, trees)


def _first_order(trees: Sequence[Grid]) -> Estimate | None:
    """The stopping rule: the error is how far the extrapolation moved, and half the last change."""
    if len(trees) < 3:
        return None
    (first, second, third), (coarse, fine) = (tree.solution.value for tree in trees[-3:]), trees[-2:]
    error = abs(2 * third - 3 * second + first) + abs(third - second) / 2
    error += (fine.lattice.misfit + coarse.lattice.misfit / 2) * abs(third)
    return Estimate(2 * fine.solution.values - coarse.solution.values, error, fine.allowed_error())


def _textbook(problem: Cascade, counts: Integers) -> Valuation:
    """One plain tree. Its error is its distance to the limit of two smoothed ones, and that limit's own."""
    plain = _tree(problem, counts, smooth=False)
    value, coarse = plain.solution.value, np.maximum(counts // 4, 1)
    first, second = (_tree(problem, k * coarse).price_only().solution.value for k in (1, 2))
    error = abs(value - (2 * second - first)) + abs(second - first) / 2
    return plain.valuation("tree", error + plain.lattice.misfit * abs(value) / 2)
