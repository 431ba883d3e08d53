"""What the policy and its hedge would have earned on past prices."""

import dataclasses
from collections.abc import Callable, Iterator

import numpy as np

from xlswing.analytics.earning.hedging import ForwardBook, deltas_of
from xlswing.analytics.earning.past import DriftlessPast, History, Past, decays
from xlswing.analytics.earning.quoted_past import QuotedPast
from xlswing.analytics.earning.rolling import Roller, coarse_plan_notes
from xlswing.analytics.earning.scenario import Scenario, check_tradable
from xlswing.analytics.intrinsic import intrinsic_valuation
from xlswing.contracts import Contract
from xlswing.contracts.schedule import counts_hours
from xlswing.core.arrays import Floats
from xlswing.core.clock import Moment, moment_at
from xlswing.core.errors import SwingError
from xlswing.core.limits import Pace
from xlswing.methods import registry, sampling
from xlswing.methods.grid.general.accuracy import Grids
from xlswing.methods.grid.general.sweep import Room, Sweep
from xlswing.methods.grid.readout.coarsened import coarsened
from xlswing.methods.grid.readout.paths import exercised, holder_at_start
from xlswing.methods.grid.readout.policy import forward_pass
from xlswing.methods.grid.readout.resumed import Resumed
from xlswing.methods.grid.solution import policy_sweep
from xlswing.methods.position import times
from xlswing.methods.settings import Settings
from xlswing.models import Model

#: The grid that is solved on every curve may be this many times `tolerance` off, and at most this share.
_LOOSER, _LOOSEST = 5, 5e-4
#: The share by which the terms' forwards may differ from the history's curve without a word.
_AGREEMENT = 0.02


@dataclasses.dataclass(frozen=True, eq=False)
class Backtest:
    """Money is discounted to the valuation date, so that it compares with `value`.

    Attributes
    ----------
    value, intrinsic
        The price at the outset, and what could be locked in then.
    rolling_intrinsic, perfect_foresight
        What rolling intrinsic earned, and the most that any plan could have earned with no hedge.
    total
        The sum of `cash` and `hedge_gains`, less that of `trading_costs`.
    dates, prices
        Each chance to exercise, and its spot price.
    nominations
        What the holder of one contract bought, or sold if negative.
    cash, hedge_gains, trading_costs
        Of each date. A hedge is marked to the forwards of the day.
    hedges
        The forwards held after each date, summed over the days of delivery. Negative is sold.
    rolling_gains
        What rolling intrinsic locked in on each date, beyond `intrinsic`.
    notes
        Sentences on what was assumed.

    Examples
    --------
    >>> import xlswing
    >>> terms = {"payoff": "call", "strike": 10, "rights": 1, "exercise": "daily", "maturity": "2025-01-09"}
    >>> terms |= {"valuation_date": "2025-01-06", "model": "black-scholes", "spot": 10, "vol": 0.5, "rate": 0}
    >>> history = [["2025-01-07", 10.4], ["2025-01-08", 9.9], ["2025-01-09", 10.2]]
    >>> round(xlswing.backtest(history, *xlswing.from_terms(terms)).perfect_foresight, 2)
    0.4
    """

    value: float
    intrinsic: float
    rolling_intrinsic: float
    perfect_foresight: float
    total: float
    dates: list[Moment]
    prices: Floats
    nominations: Floats
    cash: Floats
    hedge_gains: Floats
    trading_costs: Floats
    hedges: Floats
    rolling_gains: Floats
    notes: tuple[str, ...]


class _Follower:
    """Follows the policy along the one path of a history, solving it again as new curves come."""

    def __init__(self, past: Past, settings: Settings) -> None:
        self._past, self._kind = past, settings.hedge or "dynamic"
        sweep = policy_sweep(Grids(past.contract, past.model), finest=2)
        #: The dates on which there is a new curve.
        self.fresh: list[int] = []
        if isinstance(past, QuotedPast):
            self.fresh = np.flatnonzero(np.diff(past.latest[past.places], prepend=-1)).tolist()
            sweep = coarsened(sweep, min(_LOOSER * settings.tolerance, _LOOSEST))
            self._room = Room()
        self.sweep = sweep
        self._holder, self._hedge = holder_at_start(sweep, 1), None
        if self._kind != "none":
            forwards = [past.model.forwards(each.days).mean() for each in past.contract.fixings]
            marks = np.append(past.model.forwards(past.dates), forwards)
            self._hedge = ForwardBook(
                past, deltas_of(forward_pass(sweep), past, marks), settings.trading_cost
            )
        #: Nominations, cash, the hedge's gains and costs so far, and the forwards held.
        self.rows = np.zeros((5, len(past.dates)))
        self.off_grid = 0

    def _resumed(self, date: int) -> tuple[Sweep, Floats]:
        """The sweep on the day's curve, and the model's states as it counts them."""
        past, place = self._past, self._past.places[date]
        assert isinstance(past, QuotedPast)
        marks = past.expected(date)
        forwards, indexes = marks[date : len(past.dates)], marks[len(past.dates) :].tolist()
        sweep = Resumed(self.sweep, date, forwards, indexes, self._room)
        if self._hedge and self._kind == "dynamic":
            self._hedge.deltas = deltas_of(sweep.passed(self._holder.states), past, marks)
        spans = np.maximum(past.times - past.times[place], 0)
        left = decays(past.model, spans)[:, :, None]
        return sweep, past.factors - left * past.factors[place]

    def follow(self, solved: Callable[[], None]) -> Iterator[int]:
        """Yields each date when it is done, and calls `solved` when a curve is."""
        past, hedge, fresh = self._past, self._hedge, self.fresh
        reviews = past.products.period_ends
        # A trade on a day with no curve, such as a Sunday, would be at prices that no longer hold.
        waits = bool(fresh) and not counts_hours(past.contract.exercise)
        for first, stop in zip(fresh or [0], [*fresh[1:], len(past.dates)], strict=True):
            sweep, factors = self._resumed(first) if fresh else (self.sweep, past.factors)
            days = exercised(sweep, self._holder, past.market, past.by_date(factors))
            for done in days:
                stage, moved, bought, cash, exposure = done
                date, place, nodes = stage.date, past.places[stage.date], sweep.lattice.axes[0].nodes
                main = sweep.lattice.factors.coordinates(factors[place], sweep.prices.places[date])[0, 0]
                self.off_grid += not nodes[0] <= main <= nodes[-1]
                if hedge:
                    hedge.carry(done, self._kind == "dynamic")
                if hedge and date in reviews:
                    hedge.settle(date)
                    if self._kind == "dynamic" and (place == past.places[first] or not waits):
                        hedge.rebalance(sweep, stage, moved, factors[place])
                self.rows[:2, date] = bought[0], (cash + past.surprise(date, exposure, bought))[0]
                if hedge:
                    self.rows[2:, date] = hedge.gains[0], hedge.costs[0], hedge.held[date + 1 :].sum()
                    fixed = [
                        each.time <= past.contract.decision_times[date] for each in past.contract.fixings
                    ]
                    self.rows[4, date] -= hedge.held[len(past.dates) :][fixed].sum()
                yield date
                if date + 1 == stop:
                    break
            solved()


def _curve_notes(past: QuotedPast, follower: _Follower, price: float, position: float) -> Iterator[str]:
    forwards, count = past.model.forwards(past.dates), len(follower.fresh)
    coarse, price = times(follower.sweep.value, position), times(price, position)
    yield (
        f"The policy is solved again on each of the {count:,} curves that are new on a date of exercise. "
        f"Its grid values the deal at {coarse:,.2f} at the outset, against {price:,.2f}. The "
        "balance of the month, unless it has a quote, is priced between the spot price and the next month."
    )
    yield from past.curves.notes(np.unique(past.latest), past.months)
    gap = abs(past.marks(None)[: len(forwards), 0] - forwards).mean()
    if (share := gap / abs(forwards).mean()) > _AGREEMENT:
        yield (
            f"The terms' forwards differ by {share:.0%} on average from the history's curve at the "
            "outset. The value is on the terms' forwards, and every trade is at the history's."
        )


def _notes(past: Past, follower: _Follower, price: float, position: float) -> Iterator[str]:
    count = len(past.dates)
    if isinstance(past, QuotedPast):
        yield from _curve_notes(past, follower, price, position)
    else:
        yield (
            "There is no history of forward curves, so each day's forwards are those that the model gives "
            "for that day's spot price. Hedge gains and rolling intrinsic rest on that, and are not what "
            "the market paid."
        )
        if not past.model.transition.price_tells_state:
            yield "The model has several factors, which are estimated from the spot prices up to each day."
    if past.contract.has_notice:
        yield (
            "Each quantity is chosen on the prices of its deadline, and paid at those of its own date. "
            "A date's hedge, and what rolling intrinsic locks in, are as of that deadline."
        )
    if past.carried:
        kind = "hours" if counts_hours(past.contract.exercise) else "dates, such as weekends and holidays,"
        yield (
            f"{past.carried} of the {count} {kind} have no price in the history, and take "
            "the last one before."
        )
    if follower.off_grid:
        yield (
            f"On {follower.off_grid} of the dates the price was beyond what the model thinks possible. The "
            "policy then valued the future as at the edge of its grid, and the hedge was left as it was."
        )


def _plan_doubts(roller: Roller, contract: Contract, model: Model, settings: Settings) -> tuple[str, ...]:
    """The planner is tried on the terms' own forwards, where the best plan's value is known."""
    if roller.is_exact or not (fixed := intrinsic_valuation(contract, model, settings.tolerance)):
        return ()
    still = Scenario.simulated(contract, model, 1, sampling.stream(settings.seed, "opening"))
    effect = "Intrinsic, rolling intrinsic and perfect foresight can be low by about as much."
    return *fixed.warnings, *coarse_plan_notes(contract, roller.opening(still)[1], fixed.value, effect)


def _ticker(count: int, slow: SwingError | None) -> Callable[[], None]:
    """Each solve has fewer dates than the last, so on average one takes half as long as the first."""
    return Pace(count // 2, slow).tick if slow else lambda: None


def backtest(
    history: History,
    contract: Contract,
    model: Model,
    settings: Settings,
    progress: Callable[[int, int], None] | None = None,
    slow: SwingError | None = None,
) -> Backtest:
    """`progress` is told how many steps are done, and of how many.

    `slow` is raised, if it is given, once the work proves too much for a cell.
    """
    check_tradable(contract, model, settings, "a backtest")
    position, contract, count = contract.position, contract.held, len(contract.schedule.times)
    report = progress or (lambda done, total: None)
    with registry.quietly():
        past = (Past if history.curves is None else QuotedPast)(contract, model, history)
        priced = registry.solve(contract, model, settings)
        follower = _Follower(past, settings)
        solving, planning = _ticker(len(follower.fresh), slow), _ticker(len(past.products.trading_days), slow)
        for date in follower.follow(solving):
            report(date + 1, 2 * count)
        roller = Roller(contract, model, settings.trading_cost, one_path=True)
        rolled = DriftlessPast(contract, model, history) if history.curves is None else past
        opening, locked = roller.opening(rolled)

        def planned(dates: int) -> None:
            planning()
            report(count + dates, 2 * count)

        gains = roller.roll(rolled, opening, planned)[1][:, 0]
        foresight = roller.best_plan(past, np.vstack([past.spots, past.fixed]))[1]
        doubts = _plan_doubts(roller, contract, model, settings)
    report(2 * count, 2 * count)
    # Buying at an index and selling at its month's forward locks in 0, and not a rounding error.
    locked *= bool(abs(locked) > 1e-10 * abs(priced.value))
    if not np.isfinite(follower.rows).all():
        raise registry.overflow("auto", model)
    nominations, cash, gained, spent, held = follower.rows
    # Where states are not exact, a plan that was followed can be a shade better than the planner's.
    foresight = max(foresight, cash.sum())
    hedge_gains, costs = np.diff([position * gained, abs(position) * spent], prepend=0.0) + 0.0
    return Backtest(
        value=times(priced.value, position),
        intrinsic=times(locked, position),
        rolling_intrinsic=times(locked + float(gains.sum()), position),
        perfect_foresight=times(float(foresight), position),
        total=float(position * cash.sum() + hedge_gains.sum() - costs.sum()),
        dates=[moment_at(time, contract.valuation_date) for time in past.dates],
        prices=past.spots[:, 0],
        nominations=nominations + 0.0,
        cash=times(cash, position),
        hedge_gains=hedge_gains,
        trading_costs=costs,
        hedges=times(held, position),
        rolling_gains=times(gains, position),
        notes=(*_notes(past, follower, priced.value, position), *priced.warnings, *doubts),
    )
