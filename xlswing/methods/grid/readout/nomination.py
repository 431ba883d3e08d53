"""The next nomination: the quantities of all the dates that share the first deadline still open."""

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.methods.grid.general.pieces import Piece
from xlswing.methods.grid.general.sweep import Sweep
from xlswing.methods.grid.readout.paths import interpolation, make_move, market_at
from xlswing.methods.holder import Continuation, Holder
from xlswing.methods.triggers import idle_range, nearest_change


class MainLine:
    """The model's states at a date's deadline, along the main axis.

    There is no spike, and each other Gaussian factor has its expected effect on the date's forward.
    """

    def __init__(self, sweep: Sweep, date: int) -> None:
        factors, model, dates = sweep.lattice.factors, sweep.model, slice(date, date + 1)
        shares, central = factors.outlook(
            model, sweep.prices.places[dates], sweep.contract.schedule.times[dates]
        )
        variances = np.diag(factors.transition.covariance(0.0, sweep.contract.decision_times[date]))
        self._main, self._additive = getattr(factors, "order", (0,))[0], model.additive
        self._base: Floats = np.zeros(model.factors)
        if not model.additive:
            self._base[: len(variances)] = shares[: len(variances), 0] * variances / 2
        self._base[self._main] = 0.0
        self._share, self._central = shares[self._main, 0], central[0] * np.exp(shares[:, 0] @ self._base)

    def states(self, moves: Floats) -> Floats:
        states = self._base[:, None].repeat(len(moves), axis=1)
        states[self._main] = moves
        return states

    def prices(self, moves: Floats) -> Floats:
        moves = self._share * moves
        return self._central + moves if self._additive else self._central * np.exp(moves)

    def moves(self, prices: Floats) -> Floats:
        """The inverse of `prices`, or 0 if the main factor is forgotten by delivery."""
        gaps = prices - self._central if self._additive else np.log(prices / self._central)
        return gaps / self._share if abs(self._share) > 1e-9 else 0 * gaps


class Nominating:
    """`stages` are each step of each date up to the last that is covered, with its continuation."""

    def __init__(self, sweep: Sweep, stages: list[tuple[Piece, int, Floats]]) -> None:
        self._sweep, self._stages, self._dates = sweep, stages, sweep.contract.next_nomination
        self._line = MainLine(sweep, self._dates.start)
        self._forward = float(sweep.model.forwards(sweep.contract.schedule.times[self._dates.start]))
        self._usual = self._line.moves(np.array([self._forward]))

    def _bought(self, moves: Floats, own_prices: Floats | None = None, count: int = 1) -> Floats:
        """[date, path] on the first `count` dates covered. The first may have `own_prices`."""
        sweep, first, states = self._sweep, self._dates.start, self._line.states(moves)
        start = np.array(sweep.program.description.start, float)[:, None]
        holder, bought = Holder(start.repeat(len(moves), axis=1), on_grid=True), np.zeros((count, len(moves)))
        stencils = interpolation(sweep.lattice, states, sweep.prices.places[first])
        for piece, date, record in self._stages:
            if date >= first + count:
                break
            market = market_at(sweep, date, states if date >= first else 0 * states)
            if date == first and own_prices is not None:
                market = market._replace(underlying=own_prices)
            moved = make_move(holder, piece, date, market, Continuation(record, *stencils))
            if date >= first:
                bought[date - first] += moved.bought
        return bought

    def quantities(self) -> Floats:
        """What is bought on each date covered, if the first one's forward is then what it is today."""
        return self._bought(self._usual, count=len(self._dates))[:, 0] + 0.0

    def first_decision(self) -> tuple[float, ...]:
        """As `Triggers.decision`, in the forward of the first date covered."""
        line, forward, additive = self._line, self._forward, self._sweep.model.additive
        reach = 0.9 * self._sweep.lattice.axes[0].nodes[[0, -1]]
        low, high = line.prices(reach).tolist()
        spread = 8 * float(np.ptp(reach))
        wide = (forward - spread, forward + spread) if additive else (forward / 100, 30 * forward)

        def with_curve_still(prices: Floats) -> Floats:
            return self._bought(self._usual.repeat(len(prices)), prices)[0]

        return (
            float(with_curve_still(np.array([forward]))[0]) + 0.0,
            nearest_change(lambda prices: self._bought(line.moves(prices))[0], forward, (low, high)),
            nearest_change(with_curve_still, forward, wide),
            *(idle_range(with_curve_still, wide) if self._sweep.contract.buys_low else ()),
        )
