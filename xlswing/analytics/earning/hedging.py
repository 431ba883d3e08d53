"""The best policy with a hedge of forwards beside it.

A static hedge is the deltas by month, held to delivery. A dynamic hedge starts from those, and after each
chance to exercise makes the least change that offsets the continuation value's slope along every factor.
Under notice, it also offsets each quantity in its own date's forward, as soon as that quantity is fixed.
"""

import math

import numpy as np

from xlswing.analytics.earning.products import Products, sums
from xlswing.analytics.earning.scenario import Scenario, check_tradable
from xlswing.contracts import Contract
from xlswing.core.arrays import Floats, Integers
from xlswing.core.clock import DAY, INSTANT
from xlswing.core.errors import refusal
from xlswing.methods import auto, registry, sampling
from xlswing.methods.grid.general.pieces import EXPOSED_CASH, EXPOSURE
from xlswing.methods.grid.general.sweep import Sweep
from xlswing.methods.grid.readout.paths import Exercised, Stage, exercised, holder_at_start, path_work
from xlswing.methods.grid.readout.policy import Passed
from xlswing.methods.holder import Moved, mixed_values
from xlswing.methods.results import Outcomes
from xlswing.methods.settings import Settings
from xlswing.models import Model

#: The usual number of forward prices over all paths and days.
_USUAL_MARKS = 3e8
#: In nanoseconds: what one of them takes, and the most for all paths. A hedge triples the work of a move.
_MARK_WORK, _MOST_WORK, _HEDGED_STEPS = 5, 3e10, 3
_FEWEST_PATHS, _PATHS, _BATCH_MARKS = 250, 20_000, 1e6


def deltas_of(passed: Passed, scenario: Scenario, marks: Floats) -> Floats:
    """The value's derivative to each of the `marks` on which a forward pass was made."""
    model, fixings, dates = scenario.model, scenario.contract.fixings, len(scenario.dates)
    index = np.array([-passed.index_costs[fixing.first : fixing.stop].sum() for fixing in fixings])
    if model.additive:
        return np.append(passed.sums[EXPOSURE], index)
    index = index * [model.forwards(fixing.days).mean() for fixing in fixings]
    forwards = np.append(np.where(marks[:dates] > 0, marks[:dates], np.inf), marks[dates:])
    return np.append(passed.sums[EXPOSED_CASH], index) / forwards


class ForwardBook:
    """The forwards bought for each row of a scenario's marks. They are flat over each product."""

    def __init__(self, scenario: Scenario, deltas: Floats, trading_cost: float) -> None:
        self._scenario, self._cost, self._products = scenario, trading_cost, Products(scenario.contract)
        self._dates, firsts = len(scenario.dates), [fixing.first for fixing in scenario.contract.fixings]
        self._discounts = np.append(scenario.discounts, scenario.discounts[firsts])
        #: What the hedge starts from. The first row that is not yet delivered, and the marks from there.
        self.deltas, self._first, self._marks = deltas, 0, scenario.marks(None)
        self.held = np.zeros(self._marks.shape)
        self.gains, self.costs = np.zeros((2, scenario.paths))
        starts = self._starts(False)
        self._trade(starts, self._by_month(starts)[:, None])

    def _starts(self, own_period: bool) -> Integers:
        indexes = np.arange(self._dates, len(self._discounts)) - self._first
        return np.append(self._products.starts(self._first, own_period), indexes)

    def _by_month(self, starts: Integers) -> Floats:
        return -sums(self.deltas[self._first :], starts) / sums(self._discounts[self._first :], starts)

    def _trade(self, starts: Integers, levels: Floats, where: Floats | bool = True) -> None:
        held = self.held[self._first :]
        wanted = np.where(where, levels.repeat(np.diff(starts, append=len(held)), axis=0), held)
        if self._cost:
            # An index and the days of its month are one forward, so only what is left between them trades.
            traded, indexes = np.split(wanted - held, [self._dates - self._first])
            now = self._scenario.contract.decision_times[self._first]
            for fixing, index in zip(self._scenario.contract.fixings, indexes, strict=True):
                if fixing.time >= now - INSTANT and fixing.stop > self._first:
                    days = traded[max(fixing.first - self._first, 0) : fixing.stop - self._first]
                    days += index / len(days)
            discounts = self._discounts[self._first : self._dates]
            self.costs += self._cost * np.einsum("d,dp->p", discounts, abs(traded))
        held[:] = wanted

    def carry(self, done: Exercised, dynamic: bool) -> None:
        """Adds the gains on a date's forwards from its deadline to its delivery."""
        scenario, date = self._scenario, done.stage.date
        if scenario.places[date] == scenario.deliveries[date]:
            return
        if dynamic:
            self.gains -= scenario.surprise(date, done.exposure, done.bought)
            self.costs += self._cost * self._discounts[date] * abs(done.exposure + self.held[date])
            for row, fixing in enumerate(scenario.contract.fixings, self._dates):
                if fixing.first <= date < fixing.stop:
                    # This date's share of the index has just been hedged with it.
                    self.deltas[row] *= 1 - 1 / (fixing.stop - date)
            return
        self.gains += scenario.surprise(date, self.held[date])
        if date == self._dates - 1:
            indexes, moves = slice(self._dates, None), scenario.fixed - scenario.marks(date, self._dates)
            self.gains += np.einsum("d,dp,dp->p", self._discounts[indexes], self.held[indexes], moves)

    def settle(self, date: int) -> None:
        """Adds the gains up to a date's deadline."""
        first, marks = self._first, self._scenario.marks(date, self._first)
        self.gains += np.einsum("d,dp,dp->p", self._discounts[first:], self.held[first:], marks - self._marks)
        self._first, self._marks = date + 1, marks[date + 1 - first :]

    def rebalance(self, sweep: Sweep, stage: Stage, moved: Moved, factors: Floats) -> None:
        """After `settle` on the stage's date. `factors` are the model's state as the sweep has it."""
        scenario, model, lattice, date = self._scenario, self._scenario.model, sweep.lattice, stage.date
        if self._first == self._dates or lattice.is_certain:
            return
        now, starts, additive = scenario.contract.decision_times[date], self._starts(True), model.additive
        bumps = _bumps(model, now, lattice.axes[0].spacing)
        where, shifts = moved.where, bumps.T[:, :, None]
        up = np.array([mixed_values(stage.values(factors + shift), where) for shift in shifts])
        down = np.array([mixed_values(stage.values(factors - shift), where) for shift in shifts])
        slopes = (up - down) / 2
        # A worthless contract keeps a trace of the seed of its final values.
        slopes[abs(slopes) < 1e-100] = 0.0
        loadings = self._loadings(now, bumps) * self._discounts[self._first :, None]
        sizes = np.ones((len(loadings), 1)) if additive else self._marks
        parts = zip(np.split(loadings, starts[1:]), np.split(sizes, starts[1:]), strict=True)
        responses = np.array([np.einsum("dk,dp->kp", *part) for part in parts])
        levels, rows = self._by_month(starts), np.diff(starts, append=len(loadings))
        freedom = (starts < self._dates - self._first) / rows
        left = slopes + np.einsum("m,mkp->kp", levels, responses)
        normal = np.einsum("m,mkp,mlp->pkl", freedom, responses, responses)
        # A factor that hardly moves any forward is left unhedged, since it would take huge positions.
        ridge = 1e-3 * np.einsum("pkk->p", normal) + (0.02 * abs(bumps).max() * sizes[0]) ** 2 + 1e-300
        normal = normal + ridge[:, None, None] * np.eye(len(slopes))
        shares = np.linalg.solve(normal, left.T[:, :, None])[:, :, 0].T
        change = freedom[:, None] * (responses * shares).sum(axis=1) * self._persistence()
        main, nodes = (
            lattice.factors.coordinates(factors, sweep.prices.places[date])[0],
            lattice.axes[0].nodes,
        )
        self._trade(starts, levels[:, None] - change, (nodes[1] < main) & (main < nodes[-2]))

    def _loadings(self, now: float, bumps: Floats) -> Floats:
        """[row, bump]: how far each mark moves, or its logarithm if prices are lognormal."""
        scenario, model = self._scenario, self._scenario.model
        states = np.hstack([0 * bumps[:, :1], bumps])
        rows = [model.forwards_given(states, now, scenario.dates[self._first :])]
        for fixing in scenario.contract.fixings:
            is_open = fixing.time >= now - INSTANT
            forwards = model.forwards_given(states, now, fixing.days) if is_open else 1 + 0 * states
            rows.append(forwards.mean(axis=0, keepdims=True))
        marks = np.vstack(rows) if model.additive else np.log(np.vstack(rows))
        return marks[:, 1:] - marks[:, :1]

    def _persistence(self) -> float:
        """Where a hedge stands for a whole day, a slope that fades within its hours counts for less."""
        periods, dates = self._products.periods, self._scenario.contract.decision_times
        span = dates[periods.searchsorted(periods[self._first], "right") - 1] - dates[self._first]
        return math.exp(-self._scenario.model.transition.gaussians[0].decay * span)


def _bumps(model: Model, now: float, spacing: float) -> Floats:
    """[factor, bump]: independent moves of the model's state. A spike comes too suddenly to be hedged."""
    if not model.transition.is_multi_factor:
        return np.eye(model.factors, 1) * spacing / 2
    variances, directions = np.linalg.eigh(model.transition.covariance(max(now - DAY, 0.0), max(now, DAY)))
    kept = variances >= 1e-9 * variances.max()
    return directions[:, kept] * np.sqrt(abs(variances[kept]))


def hedged_outcomes(contract: Contract, model: Model, settings: Settings) -> Outcomes:
    check_tradable(contract, model, settings, "a hedged distribution")
    dates, dynamic = len(contract.schedule.times), settings.hedge == "dynamic"
    reviews = Products(contract).period_ends if dynamic else {dates - 1}
    marks = dates * (30 + len(reviews) * (1 + bool(contract.fixings)) / 2)
    with registry.quietly():
        solution = auto.solution_of(contract.held, model, settings.tolerance)
        sweep, batch = solution.policy, max(int(_BATCH_MARKS / dates), _FEWEST_PATHS)
        each = marks * _MARK_WORK + _HEDGED_STEPS * path_work(sweep) + sweep.replay_work / batch
        most = max(int(_MOST_WORK / each), _FEWEST_PATHS)
        if settings.paths and settings.paths > most:
            raise refusal("paths", settings.paths, f"with this many dates and a hedge give at most {most:,}")
        passed = solution.passed

        def work(random: np.random.Generator, count: int) -> Floats:
            scenario, totals = Scenario.simulated(contract, model, count, random), np.zeros((2, count))
            deltas = deltas_of(passed, scenario, scenario.marks(None)[:, 0])
            hedge, holder = (
                ForwardBook(scenario, deltas, settings.trading_cost),
                holder_at_start(sweep, count),
            )
            factors_on = scenario.by_date(scenario.factors)
            for done in exercised(sweep, holder, scenario.market, factors_on):
                stage, moved, bought, cash, exposure = done
                totals += cash + scenario.surprise(stage.date, exposure, bought), abs(bought)
                hedge.carry(done, dynamic)
                if stage.date in reviews:
                    hedge.settle(stage.date)
                    hedge.rebalance(sweep, stage, moved, factors_on(stage.date))
            return np.vstack([totals, hedge.gains, hedge.costs])

        paths = settings.paths or min(int(np.clip(_USUAL_MARKS / marks, _FEWEST_PATHS, _PATHS)), most)
        batch = math.ceil(paths / math.ceil(paths / batch))
        batches = sampling.map_chunks(work, paths, settings.seed, "outcomes", batch)
        cash, volume, gains, costs = np.hstack(list(batches))
    if not np.isfinite(gains).all():
        raise registry.overflow("auto", model)
    position = contract.position
    hedged = position * (cash + gains) - abs(position) * costs
    return Outcomes(hedged, volume, position * cash)
