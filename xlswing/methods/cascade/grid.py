"""One solve on one grid, and what it would cost."""

import dataclasses
import functools
import math

import numpy as np

from xlswing.core import limits
from xlswing.core.arrays import Floats, Integers
from xlswing.core.curves import ZeroCurve
from xlswing.core.errors import SwingError
from xlswing.core.once import once
from xlswing.methods.cascade.induction import EDGE_SHARE, Induction, Solved
from xlswing.methods.cascade.lattice import PriceLattice, Scheme
from xlswing.methods.cascade.problem import Cascade
from xlswing.methods.cascade.timeline import TimeSteps, make_timeline
from xlswing.methods.results import Valuation, Wanted
from xlswing.models import LevyModel

#: A default grid is refined until its estimated error is below this share of the price, or warns at twice it.
TARGET = 5e-4
#: In rough seconds of one solve: the dearest grid chosen unasked, and the dearest accepted.
_AFFORDABLE, _ALLOWED = 2.0, 15.0
#: Working arrays [node, state] of a step.
_SCRATCH = 16


@dataclasses.dataclass(frozen=True, eq=False)
class Grid:
    problem: Cascade
    scheme: Scheme
    #: The nodes that cover the extent. A value curve or a boundary adds more, equally far apart.
    size: int
    #: The steps between each of the problem's anchors and the next.
    counts: Integers
    #: Whether kinks are pinned and corrected. A textbook tree does neither.
    smooth: bool = True

    def changed(self, **changes: object) -> "Grid":
        return dataclasses.replace(self, **changes)  # type: ignore[arg-type]

    def price_only(self) -> "Grid":
        return self.changed(problem=dataclasses.replace(self.problem, wanted=Wanted()))

    @functools.cached_property
    def line(self) -> TimeSteps:
        return make_timeline(self.problem, self.counts, self.scheme.graded, self.scheme.obstacle)

    @functools.cached_property
    def nodes(self) -> Floats:
        covered, reach = self.problem.starts, self.problem.extent.width
        if self.problem.wanted.boundary:
            covered = np.append(covered, np.clip(self._landmarks, -reach, reach))
        # With the last kink on a node, a change of spot or vol moves the price smoothly.
        pin = float(self._landmarks[0][-1]) if self.smooth else 0.0
        return self.problem.extent.nodes(self.size, covered, pin)

    @functools.cached_property
    def lattice(self) -> PriceLattice:
        self._check_size()
        return self.scheme.lattice(self.problem, self.line, self.nodes)

    @once
    def solution(self) -> Solved:
        return Induction(self.problem, self.line, self.lattice, self.smooth).solve()

    def affordable(self, seconds: float = _AFFORDABLE) -> bool:
        fits = self.size <= limits.NODES and self.counts.sum() <= limits.STEPS
        return bool(fits and self._seconds <= seconds and self._bytes <= limits.BYTES / 4)

    @property
    def _seconds(self) -> float:
        return self.scheme.nanoseconds(self.line, len(self.nodes), len(self.problem.owed)) / 1e9

    @property
    def _bytes(self) -> float:
        problem, line = self.problem, self.line
        numbers = len(self.nodes) * len(problem.owed) * (line.longest_wait + _SCRATCH)
        if problem.model.transition.local:
            numbers += 12 * len(self.nodes) * len(line.times)
        rows = len(problem.starts) + 12 * problem.wanted.boundary * int(line.shown.sum())
        return 8.0 * (numbers + rows * (1 if problem.endless else problem.contract.usable_rights))

    def _check_size(self) -> None:
        if self._seconds > _ALLOWED or self._bytes > limits.BYTES:
            rights = self.problem.contract.usable_rights
            raise SwingError(
                f"a grid of {len(self.nodes):,} nodes, {self.line.steps:,} steps and "
                f"{rights:,} right{'s' if rights > 1 else ''} is too much work for one valuation: "
                "give fewer nodes, steps, dates or rights, or use method auto."
            )

    @functools.cached_property
    def _landmarks(self) -> Floats:
        """Factors near which boundaries lie, at each chance. The first row is the strike's."""
        contract, model = self.problem.contract, self.problem.model
        times = self.line.times[self.line.chances]
        levels = model.level(times)
        strikes = levels if callable(contract.payoff) else contract.strikes(times)
        if not (model.additive or callable(contract.payoff)):
            strikes = np.log(strikes, out=levels.copy(), where=strikes > 0)
        return np.array([strikes, np.full(len(times), levels[-1]), strikes + self._carry_balance()]) - levels

    def _carry_balance(self) -> float:
        """ln(S / strike) where the yield on the price equals the interest on the strike, if in the money."""
        model = self.problem.model
        if not isinstance(model, LevyModel) or model.forward is not None or isinstance(model.rate, ZeroCurve):
            return 0.0
        balance = math.log(model.rate / model.yield_) if model.rate * model.yield_ > 0 else 0.0
        return balance if any(sign * balance > 0 for sign, _ in self.problem.contract.sides) else 0.0

    def _boundary_warnings(self) -> tuple[str, ...]:
        margin = int(EDGE_SHARE * len(self.nodes))
        landmarks, ends = self._landmarks, self.nodes[[margin, -1 - margin]]
        if ends[0] <= landmarks.min() and landmarks.max() <= ends[1]:
            return ()
        low, high = self.lattice.prices(self.line.chances[0], ends)
        return (f"Boundaries are sought only near the likely prices, at first {low:.6g} to {high:.6g}.",)

    def valuation(self, method: str, error: float, values: Floats | None = None) -> Valuation:
        """The result on this grid, or with `values` in place of its own."""
        wanted = self.problem.wanted
        values = self.solution.values if values is None else values
        return Valuation(
            float(values[0, -1]),
            float(error),
            method,
            warnings=self._boundary_warnings() if wanted.boundary else (),
            by_rights=values[0] if wanted.by_rights else None,
            spots=np.array(wanted.spots) if wanted.spots else None,
            curve=(values[1:] if wanted.by_rights else values[1:, -1:]) if wanted.spots else None,
            boundary=self.solution.boundary,
            details=(("nodes", self.size), ("steps", self.line.steps)),
        )

    def allowed_error(self) -> float:
        return TARGET * self.problem.contract.accuracy_scale(self.solution.value)
