"""Least-squares Monte Carlo (Longstaff and Schwartz) with martingale control variates.

Going back from maturity, the cash Y that each state goes on to earn is regressed on

    basis(x) . a  +  [basis(x) times the step's first-order shocks, and its other shocks] . b.

The first part is the continuation value, which picks the move. The second has mean zero given x: it is the
gain on a hedge. Taking it from Y removes most of the noise from every earlier regression and from the price.
"""

import copy
import dataclasses

import numpy as np

from xlswing.core.arrays import Floats, Integers
from xlswing.core.jit import kernel
from xlswing.methods import sampling
from xlswing.methods.holder import Market
from xlswing.methods.simulation import jumps
from xlswing.methods.simulation.bases import Basis, BasisRule
from xlswing.methods.simulation.boundaries import sample_reach
from xlswing.methods.simulation.dynamics import Dynamics, FactorDynamics
from xlswing.methods.simulation.moves import (
    BLOCK,
    Moves,
    bellman_step,
    best_quantities,
    best_values,
    interpolate,
)
from xlswing.methods.simulation.states import States

#: The standard deviation of the starting states as a share of that at maturity, for a price and for a
#: boundary.
NARROW, WIDE = 0.2, 1.0
_SWEEP_CHUNK = 1024


@dataclasses.dataclass(frozen=True, eq=False)
class Fit:
    """One stage's regression. `coefficients` are [cell, term, state after the move], basis terms first."""

    basis: Basis
    coefficients: Floats
    #: The prices between which nearly all the sample lies.
    reach: tuple[float, float]


def term_count(dynamics: Dynamics, rule: BasisRule) -> int:
    higher = dynamics.shock_count - dynamics.first_order + jumps.SHOCKS * dynamics.has_jumps
    return rule.functions * (1 + dynamics.first_order) + higher


class Policy:
    """`chances[stage]` is the probability that the holder may exercise then; 1 unless given."""

    def __init__(
        self,
        states: States,
        dynamics: Dynamics,
        rule: BasisRule,
        start: Floats,
        seed: int,
        chances: Floats | None = None,
    ) -> None:
        self.rule, self.paths, self.term_count = rule, start.shape[1], term_count(dynamics, rule)
        self.chances = np.ones(len(states.moves)) if chances is None else chances
        self._apply(states, dynamics, seed, dynamics.has_jumps and dynamics.times[-1] > 0)
        self.fits: dict[int, Fit] = {}
        self._typical_price = 0.0
        values = self._terminal(self.paths)
        for stage, before, after in dynamics.backwards(start, sampling.stream(seed, "training")):
            self._learn(stage, before, after, values)

    def applied_to(self, states: States, dynamics: Dynamics, seed: int) -> "Policy":
        """The same regressions, on the states and the paths of nearby terms."""
        policy = copy.copy(self)
        policy._apply(states, dynamics, seed, self._hedge is not None)
        return policy

    def _apply(self, states: States, dynamics: Dynamics, seed: int, hedges_jumps: bool) -> None:
        self.states, self.dynamics, self._hedge = states, dynamics, None
        self.discounts = dynamics.model.discount(states.payment_times)
        if hedges_jumps and isinstance(dynamics.spot, FactorDynamics):
            self._hedge = jumps.JumpHedge(dynamics.spot, sampling.stream(seed, "test jumps"))

    def _terminal(self, paths: int) -> Floats:
        return np.zeros((paths, max(self.states.widths)))

    def accuracy_scale(self, value: float) -> float:
        """The contract's own. Where it has no strike to go by, the simulated prices stand in for one."""
        contract = self.states.contract
        if contract.typical_price and not contract.is_indexed:
            return contract.accuracy_scale(value)
        return max(contract.accuracy_scale(value), 1e-3 * self._typical_price * contract.greatest_volume)

    def market(self, stage: int, state: Floats, prices: Floats) -> Market:
        return self.states.market(self.dynamics, stage, state, prices, self.discounts[stage])

    def terms(
        self, basis: Basis, stage: int, before: Floats, after: Floats, prices: Floats
    ) -> tuple[Integers, Floats]:
        """Each path's cell, and the regression's terms as [term, path]."""
        cell, functions = basis.at(*self.dynamics.regressors(before, prices, stage))
        shocks, first = self.dynamics.shocks(before, after, stage), self.dynamics.first_order
        parts = [functions, *(functions * shock for shock in shocks[:first]), shocks[first:]]
        if self._hedge:
            parts.append(self._hedge.shocks(before, after, stage))
        return cell, np.concatenate(parts)

    def continuation(self, stage: int, state: Floats, prices: Floats) -> Floats:
        """The continuation value [path, state] after the move, discounted to today."""
        fit = self.fits[stage]
        cell, functions = fit.basis.at(*self.dynamics.regressors(state, prices, stage))
        return np.einsum("fp,pfs->ps", functions, fit.coefficients[cell, : len(functions)], order="C")

    def quantities(self, stage: int, prices: Floats) -> Floats:
        """The quantity [price, state] that the best move buys, or sells if negative."""
        state = self.dynamics.states_at(prices, stage)
        market, continuation = self.market(stage, state, prices), self.continuation(stage, state, prices)
        return best_quantities(self.states.moves[stage], market, continuation)

    def _learn(self, stage: int, before: Floats, after: Floats, values: Floats) -> None:
        prices = self.dynamics.prices(before, stage)
        basis = self.rule.adapted_to(*self.dynamics.regressors(before, prices, stage))
        cell, terms = self.terms(basis, stage, before, after, prices)
        width, market = self.states.moves[stage].width, self.market(stage, before, prices)
        self._typical_price += float(np.abs(market.underlying).mean()) * (stage > 0) / len(self.states.moves)
        gram, moments = _normal_equations(cell, terms, values, self.rule.cells, width)
        known = self._jump_coefficients(stage, cell, before, after, width)
        free = len(terms) - known.shape[1]
        targets = moments[:, :free] - gram[:, :free, free:] @ known
        fitted = np.linalg.solve(gram[:, :free, :free] + np.diag(self._ridge(free)), targets)
        # Single precision halves the memory, and no rounding of a coefficient can bias the price upward.
        coefficients = np.concatenate([fitted, known], axis=1, dtype=np.float32)
        self.fits[stage] = Fit(basis, coefficients, sample_reach(prices))
        self._step_back(stage, market, cell, terms, values, False)

    def _ridge(self, terms: int) -> Floats:
        """In paths' worth. The level, the slope in price and the delta are left alone."""
        ridge = np.ones(terms)
        # Other coordinates can be almost the price over again, and few paths pin down a polynomial's tails.
        ridge[2 : self.rule.functions] = 0.01 if self.rule.degree is None else 0.03
        ridge[[0, 1, self.rule.functions]] = 1e-12, 1e-6, 1e-6
        return ridge

    def _jump_coefficients(
        self, stage: int, cell: Integers, before: Floats, after: Floats, width: int
    ) -> Floats:
        cells = self.rule.cells
        if not (self._hedge and stage + 1 in self.fits):
            return np.zeros((cells, jumps.SHOCKS if self._hedge else 0, width))
        dynamics, spot = self.dynamics, self.dynamics.spot
        assert isinstance(spot, FactorDynamics)
        gaussian, jumped = spot.innovations(before, after, stage)
        unmoved = dynamics.with_jumps(after, -jumped, stage)
        unmoved[0] -= gaussian
        counts = np.maximum(np.bincount(cell, minlength=cells), 1)
        centres = np.array([np.bincount(cell, row, cells) / counts for row in unmoved])
        sizes = self._hedge.tests
        tests = dynamics.with_jumps(centres.repeat(len(sizes), axis=1), np.tile(sizes, cells), stage)
        prices = self.dynamics.prices(tests, stage + 1)
        moves, continuation = self.states.moves[stage + 1], self.continuation(stage + 1, tests, prices)
        market = self.market(stage + 1, tests, prices)
        return self._hedge.coefficients(best_values(moves, market, self.chances[stage + 1], continuation))

    def _step_back(
        self, stage: int, market: Market, cell: Integers, terms: Floats, values: Floats, foresight: bool
    ) -> None:
        moves, coefficients = self.states.moves[stage], self.fits[stage].coefficients
        chance, functions = self.chances[stage], self.rule.functions
        _step_back(moves, market, chance, cell, terms, coefficients, foresight, functions, values)

    def sweep(self, paths: int, seed: int, foresight: bool = False) -> sampling.Tally:
        """What each of today's states earns on fresh paths, less the gains on its hedges.

        With `foresight` each move is the best for the whole path. The hedges are then the charge for knowing
        the future, and the mean is an upper bound (Rogers; Haugh and Kogan; Brown, Smith and Sun).
        """

        def work(random: np.random.Generator, count: int) -> sampling.Tally:
            values = self._terminal(count)
            for stage, before, after in self.dynamics.backwards(self.dynamics.today(count), random):
                prices = self.dynamics.prices(before, stage)
                cell, terms = self.terms(self.fits[stage].basis, stage, before, after, prices)
                self._step_back(stage, self.market(stage, before, prices), cell, terms, values, foresight)
            return sampling.Tally.of(values[:, : self.states.widths[0]])

        return sum(sampling.map_chunks(work, paths, seed, "sweep", _SWEEP_CHUNK), sampling.Tally())


@kernel
def _normal_equations(
    cell: Integers, terms: Floats, values: Floats, cells: int, width: int
) -> tuple[Floats, Floats]:
    count = len(terms)
    gram, moments, row = np.zeros((cells, count, count)), np.zeros((cells, count, width)), np.empty(count)
    for path in range(len(cell)):
        at = cell[path]
        for term in range(count):
            row[term] = terms[term, path]
        for term in range(count):
            factor = row[term]
            for other in range(count):
                gram[at, term, other] += factor * row[other]
            for state in range(width):
                moments[at, term, state] += factor * values[path, state]
    return gram, moments


@kernel
def _step_back(
    moves: Moves,
    market: Market,
    chance: float,
    cell: Integers,
    terms: Floats,
    coefficients: Floats,
    foresight: bool,
    functions: int,
    values: Floats,
) -> None:
    """Turns `values` [path, state] after a stage's moves into those before them."""
    width, scratch = moves.width, np.zeros((6, BLOCK))
    row, earned = np.empty(width), np.zeros((width + len(moves.between.starts) - 1, BLOCK))
    judged = earned if foresight else np.zeros(earned.shape)
    for first in range(0, len(cell), BLOCK):
        for path in range(first, min(first + BLOCK, len(cell))):
            at = cell[path]
            for term in range(functions, len(terms)):
                factor = terms[term, path]
                for state in range(width):
                    values[path, state] -= factor * coefficients[at, term, state]
            for state in range(width):
                earned[state, path - first], row[state] = values[path, state], 0.0
            if foresight:
                continue
            for term in range(functions):
                factor = terms[term, path]
                for state in range(width):
                    row[state] += factor * coefficients[at, term, state]
            for state in range(width):
                judged[state, path - first] = row[state]
        interpolate(moves, earned)
        if not foresight:
            interpolate(moves, judged)
        bellman_step(moves, market, first, chance, np.False_, judged, earned, scratch, values)
