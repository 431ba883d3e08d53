"""Rolling intrinsic: hedge the best fixed plan, and change to a better one whenever that locks in a gain.

Every change gains more than it costs, so no path ends below the intrinsic value. The mean is estimated with
a control variate: what a plan earns, plus its regret against the best policy, has the price as its mean.
"""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from xlswing.analytics.earning.products import Products, sums
from xlswing.analytics.earning.scenario import Scenario, check_tradable
from xlswing.analytics.intrinsic import intrinsic_valuation
from xlswing.contracts import Contract
from xlswing.contracts.description import Description, Request
from xlswing.contracts.interpolation import mixes
from xlswing.core.arrays import Floats
from xlswing.core.errors import refusal
from xlswing.methods import registry, sampling
from xlswing.methods.grid.general.accuracy import Grids
from xlswing.methods.grid.general.pieces import ChoicePiece
from xlswing.methods.grid.general.plans import Plan, Planner
from xlswing.methods.grid.general.sweep import Sweep
from xlswing.methods.grid.readout.paths import make_move, stages
from xlswing.methods.grid.solution import policy_sweep
from xlswing.methods.holder import Continuation, Holder, Market, mixed_values
from xlswing.methods.position import for_position, times
from xlswing.methods.settings import Settings
from xlswing.models import Model

#: The standard error sought, as a share of the value.
_AIM = 0.004
#: The share of the intrinsic value that plans may miss with no note.
_PLAN_LOSS = 1e-3
#: In nanoseconds: what one batch of paths may take, what all may take, and the most if `paths` is given.
_BATCH_WORK, _USUAL_WORK, _MOST_WORK = 8e9, 6e9, 3e11
_BATCHES, _FEWEST_PATHS, _MOST_STATES = (256, 128, 64, 32), 128, 1.5e6


@dataclasses.dataclass(frozen=True, eq=False)
class Rolling:
    """The rolling intrinsic value, between the intrinsic value and the price.

    Attributes
    ----------
    intrinsic, price
        What can be locked in today, and the value under the best policy.
    value, error
        The rolling intrinsic value after trading costs, and its standard error.
    outcomes
        What each simulated path locked in. `value` is their mean, less the noise that a control removes.
    notes
        Sentences to read, such as that the plan was not reviewed every day.

    Examples
    --------
    >>> import xlswing
    >>> contract = xlswing.RightsContract(payoff="put", strike=100, maturity=1, exercise=12, rights=3)
    >>> model = xlswing.MeanReverting(forward=95, vol=0.6, reversion=4, rate=0)
    >>> found = xlswing.rolling_intrinsic(contract, model)
    >>> round(found.intrinsic, 2), bool(found.outcomes.min() >= found.intrinsic)
    (15.0, True)
    """

    intrinsic: float
    value: float
    error: float
    price: float
    outcomes: Floats
    notes: tuple[str, ...] = ()


def _described(contract: Contract, model: Model, finest: int) -> Description:
    """With exact states, unless those are far more than the others."""
    for fineness in range(finest, -10, -1):
        if found := contract.description(Request(fineness, _MOST_STATES)):
            return contract.description(Request(None, min(max(2 * found.size, 1e5), _MOST_STATES))) or found
    raise Grids(contract, model).too_large()


class Roller:
    """The strategy for one unit of a contract, whatever its position."""

    def __init__(self, contract: Contract, model: Model, trading_cost: float, one_path: bool = False) -> None:
        dates, discounts = contract.schedule.times, model.discount(contract.schedule.payment_times)
        self._products, self._cost = Products(contract), trading_cost
        self._additive = model.additive
        # Within a month, only the shape that the market quoted is known. A model's own slope does not trade.
        has_curve = model.forward is not None
        self._shape = model.forwards(dates) if has_curve else np.ones(len(dates))
        joined = np.append(False, (np.diff(self._products.months) == 0) & (np.diff(self._shape) == 0))
        fine = _described(contract, model, 3)
        #: Plans date by date, on fine states.
        self.fine, self.is_exact = Planner(fine, discounts), fine.exact
        # A right is used whole, so it cannot be spread over a month.
        spread = None if contract.counts_rights else joined
        self._planner = Planner(_described(contract, model, 0), discounts, spread)
        days = len(self._products.trading_days)
        most = min(_BATCH_WORK / 2 / days, 4e7)
        self.batch = next((paths for paths in _BATCHES if self._planner.work(paths) < most), _BATCHES[-1])
        whole = days * self._planner.work(self.batch) / 2
        #: The plan is reviewed on one of so many days. A history's one path can afford them all.
        self.stride = 1 if one_path else math.ceil(whole / _BATCH_WORK)
        self.work = whole / self.stride + 4e5 * len(dates)

    @property
    def notes(self) -> tuple[str, ...]:
        if self.stride <= 1:
            return ()
        return (
            f"To save time, rolling intrinsic reviews its plan once in {self.stride} days of exercise. "
            "A daily review would earn more.",
        )

    def _traded(self, marks: Floats, today: range) -> Floats:
        """The marks from today, with the later dates of each month moving as one."""
        traded, first = marks.copy(), today.stop
        if first < len(self._shape):
            later = traded[len(today) : len(self._shape) - today.start]
            starts, shape = self._products.starts(first), self._shape[first:]
            counts = np.diff(starts, append=len(shape))
            moved = sums(later, starts)
            still = sums(shape, starts)
            if self._additive:
                shifts = (moved - still[:, None]) / counts[:, None]
                later[:] = shape[:, None] + shifts.repeat(counts, axis=0)
            else:
                later[:] = shape[:, None] * (moved / still[:, None]).repeat(counts, axis=0)
        return traded

    def opening(self, scenario: Scenario) -> tuple[Plan, float]:
        """The intrinsic plan, for one path, and its value."""
        return self.best_plan(scenario, scenario.marks(None)[:, :1])

    def best_plan(self, scenario: Scenario, marks: Floats) -> tuple[Plan, float]:
        prices, dates = scenario.margins(marks), self.fine.dates
        plan = self.fine.plan(prices)
        return plan, float((plan.exposure * (scenario.discounts[:, None] * prices)[dates] + plan.cash).sum())

    def roll(
        self, scenario: Scenario, opening: Plan, progress: Callable[[int], None] = lambda date: None
    ) -> tuple[Plan, Floats, Floats]:
        """What was done in the end, the gains [date, path] after costs, and the costs of each path."""
        plan = Plan(*(each.repeat(scenario.paths, axis=-1) for each in opening))
        prices, gains = np.zeros((2, len(scenario.dates), scenario.paths))
        costs, dates = np.zeros(scenario.paths), self._planner.dates
        reviewed = scenario.marks(None)
        for today in self._products.trading_days[:: self.stride]:
            first, stage = today.start, int(dates.searchsorted(today.start))
            marks = scenario.marks(first, first)
            # On the same prices, another plan could only gain by the spacing of the states.
            if _is_same(marks, reviewed[-len(marks) :]):
                progress(today.stop)
                continue
            reviewed = marks
            prices[first:] = scenario.margins(self._traded(marks, today), first)
            better = self._planner.plan(prices, plan.states[stage - 1] if stage else None, today)
            traded, discounts = better.exposure - plan.exposure[stage:], scenario.discounts[dates[stage:]]
            fair = scenario.margins(marks, first)[dates[stage:] - first]
            gain = np.einsum("s,sp,sp->p", discounts, traded, fair) + (better.cash - plan.cash[stage:]).sum(0)
            cost = self._cost * np.einsum("s,sp->p", discounts, abs(traded)) if self._cost else 0.0
            switched = gain > cost
            for old, new in zip(plan, better, strict=True):
                np.copyto(old[stage:], new, where=switched)
            gains[first], costs = switched * (gain - cost), costs + switched * cost
            progress(today.stop)
        return plan, gains, costs


def coarse_plan_notes(contract: Contract, planned: float, intrinsic: float, effect: str) -> tuple[str, ...]:
    """Says so if the planner's value on today's forwards is clearly short of the intrinsic value."""
    share = (intrinsic - planned) / (contract.accuracy_scale(intrinsic) or math.inf)
    if share <= _PLAN_LOSS:
        return ()
    return (f"Plans are made on interpolated states, and miss {share:.1%} of the intrinsic value. {effect}",)


def _is_same(marks: Floats, earlier: Floats) -> bool:
    """The day's own price settles it on almost every day, so it is tried first."""
    return all(np.allclose(marks[rows], earlier[rows], rtol=1e-12, atol=0) for rows in (0, slice(None)))


def _regrets(sweep: Sweep, scenario: Scenario, plan: Plan, start: Floats) -> Floats:
    """What each path's moves gave up against the best ones, by the grid's own values."""
    regrets, before = np.zeros(scenario.paths), start[:, None].repeat(scenario.paths, axis=1)
    for at, (piece, date, market, values_at) in enumerate(stages(sweep, scenario.market)):
        if isinstance(piece, ChoicePiece):
            listed, following = piece.step.states, piece.following
        else:
            listed, following = (piece.whole.states_at(date - piece.whole.first + k) for k in (0, 1))
        values, after = values_at(scenario.factors[scenario.places[date]]), plan.states[at]
        # The value before the move is interpolated as the continuation was, so that the sum telescopes.
        starts, states, weights = mixes(listed, before[: len(listed)])
        paths = np.repeat(np.arange(scenario.paths), np.diff(starts))
        around = Continuation(values.table, values.columns[paths], values.weights[paths])
        markets = Market(market.underlying[paths], market.index_price[paths], market.discount)
        best = make_move(Holder(listed[:, states]), piece, date, markets, around)
        regrets += np.bincount(paths, weights * (best.cash + mixed_values(around, best.where)))
        regrets -= market.discount * plan.exposure[at] * (market.underlying - market.index_price)
        regrets -= plan.cash[at] + mixed_values(values, mixes(following, after[: len(following)]))
        before = after
    return regrets


def _estimate(gains: Floats, control: Floats) -> tuple[float, float]:
    """The mean of the gains and its standard error, given a control whose mean is 0."""
    if not np.isfinite(control).all() or not control.var() > 0:
        return float(gains.mean()), float(gains.std(ddof=1)) / math.sqrt(len(gains))
    steadied = gains - np.cov(gains, control)[0, 1] / control.var(ddof=1) * control
    return float(steadied.mean()), float(steadied.std(ddof=2)) / math.sqrt(len(gains))


def _scaled(found: Rolling, position: float) -> Rolling:
    names = "intrinsic", "value", "price", "outcomes"
    amounts = {name: times(getattr(found, name), position) for name in names}
    return dataclasses.replace(found, error=abs(position) * found.error, **amounts)


@for_position(_scaled)
def rolling_intrinsic(contract: Contract, model: Model, settings: Settings) -> Rolling:
    check_tradable(contract, model, settings, "rolling intrinsic")
    priced = registry.solve(contract, model, settings)
    fixed = intrinsic_valuation(contract, model, settings.tolerance)
    intrinsic = fixed.value if fixed else 0.0
    with registry.quietly():
        sweep = policy_sweep(Grids(contract, model), finest=2)
        roller = Roller(contract, model, settings.trading_cost)
        batch_work = roller.work + sweep.replay_work
        most = roller.batch * max(int(_MOST_WORK / batch_work), 1)
        if settings.paths and settings.paths > most:
            raise refusal("paths", settings.paths, f"for this rolling intrinsic give at most {most:,}")
        still = Scenario.simulated(contract, model, 1, sampling.stream(settings.seed, "opening"))
        (opening, locked), best = roller.opening(still), sweep.value

        def work(random: np.random.Generator, count: int) -> Floats:
            scenario = Scenario.simulated(contract, model, count, random)
            plan, gains, costs = roller.roll(scenario, opening)
            gained, regrets = gains.sum(axis=0), _regrets(sweep, scenario, plan, roller.fine.start)
            return np.array([gained, locked + gained + costs + regrets - best])

        def sample(paths: int, purpose: str) -> list[Floats]:
            return list(sampling.map_chunks(work, paths, settings.seed, purpose, roller.batch))

        batches = sample(settings.paths or max(roller.batch, _FEWEST_PATHS), "rolling")
        gain, error = _estimate(*np.hstack(batches))
        if settings.paths is None and error > (aim := _AIM * max(abs(locked + gain), 1e-300)):
            wanted = min(len(batches) * ((error / aim) ** 2 - 1), 2 * _USUAL_WORK / batch_work, 200)
            batches += sample(roller.batch * round(wanted), "more rolling")
        gains, control = np.hstack(batches)
        gain, error = _estimate(gains, control)
    if not math.isfinite(gain + error):
        raise registry.overflow("auto", model)
    # The true value lies between these two, whatever the sample.
    value = float(np.clip(intrinsic + gain, intrinsic, max(priced.value, intrinsic)))
    notes = (*priced.warnings, *(fixed.warnings if fixed else ()), *roller.notes)
    notes += coarse_plan_notes(contract, locked, intrinsic, "Rolling intrinsic can be off by as much.")
    return Rolling(intrinsic, value, error, priced.value, intrinsic + gains, notes)
