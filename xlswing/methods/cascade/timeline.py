"""The time steps of one solve, and what the contract allows at each."""

import dataclasses

import numpy as np

from xlswing.contracts.rights import capacities, next_allowed
from xlswing.contracts.time_grid import SLIVER
from xlswing.core.arrays import Flags, Floats, Integers
from xlswing.core.clock import INSTANT
from xlswing.methods.cascade.problem import Cascade

_SHORTEST_STEP = 3 * INSTANT
_MOST_SHOWN = 500


@dataclasses.dataclass(frozen=True, eq=False)
class TimeSteps:
    """`times` run from today. The other arrays have an entry for each of the `chances` to exercise."""

    times: Floats
    #: For each step, whether it is a Rannacher start-up step, which is fully implicit.
    damped: Flags
    #: The steps that are not slivers.
    steps: int
    #: Indices into `times`.
    chances: Integers
    #: The first chance after exercising at this one, and how many exercises fit from the next one on.
    landings: Integers
    room: Integers
    #: Whether the contract also allows exercise all through the next step, at a reward with no jump.
    unbroken: Flags
    #: Whether a boundary is reported.
    shown: Flags

    @property
    def waiting_steps(self) -> int:
        """The steps taken over all the refraction periods together."""
        waits = (self.landings < len(self.chances)) & (self.landings > np.arange(len(self.chances)) + 1)
        return int(np.sum(self.chances[self.landings[waits]] - self.chances[waits]))

    @property
    def longest_wait(self) -> int:
        """The most chances whose values are held at once."""
        waits = self.landings - np.arange(len(self.chances))
        return int(waits[self.landings < len(self.chances)].max(initial=1))


def share_steps(problem: Cascade, steps: int, graded: bool) -> Integers:
    """How many of `steps` go between each anchor and the next; at least one."""
    # Rounded, so that stretches a refraction period apart get the same number.
    lengths = np.maximum(np.round(np.diff(problem.anchors) / INSTANT + 0.123), 1)
    shares = lengths / lengths.sum()
    if graded:
        # Each stretch starts from a kink, so a short one needs more than its share.
        shares = (shares + np.sqrt(shares) / np.sqrt(shares).sum()) / 2
    return np.maximum(np.round(steps * shares), 1).astype(np.int64)


def make_timeline(problem: Cascade, counts: Integers, graded: bool, obstacle: bool) -> TimeSteps:
    """`graded` steps shrink towards each kink. With `obstacle`, a step can keep values above the reward."""
    schedule = problem.contract.schedule
    starts, damped = _subdivide(problem.anchors, counts, graded)
    times = np.append(starts, problem.anchors[-1])
    if schedule.continuous:
        slivers, breaks = _reward_jumps(problem, obstacle)
        times = np.union1d(times, slivers)
        damped = damped[starts.searchsorted(times[:-1], side="right") - 1]
        chances = np.arange(times.searchsorted(schedule.start - INSTANT), len(times))
        unbroken, shown = np.ones(len(chances), bool), np.ones(len(chances), bool)
        unbroken[times[chances].searchsorted(breaks - INSTANT / 2)] = False
        shown[times[chances].searchsorted(slivers)] = False
        rows = np.flatnonzero(shown)[:-1]
        shown[rows] = np.arange(len(rows)) % (len(rows) // _MOST_SHOWN + 1) == 0
    else:
        chances = times.searchsorted(schedule.times)
        unbroken, shown = np.zeros(len(chances), bool), np.ones(len(chances), bool)
    landings, room = next_allowed(times[chances], problem.wait), capacities(times[chances], problem.wait)[1:]
    return TimeSteps(times, damped, len(starts), chances, landings, room, unbroken, shown)


def _subdivide(anchors: Floats, counts: Integers, graded: bool) -> tuple[Floats, Flags]:
    """The start of each step, and whether it is damped."""
    lengths = np.diff(anchors)
    counts = np.minimum(counts, np.maximum(lengths // _SHORTEST_STEP, 1).astype(np.int64))
    stretch = np.repeat(np.arange(len(counts)), counts)
    count, to_end = counts[stretch], np.cumsum(counts)[stretch] - np.arange(len(stretch))
    ahead = np.maximum(lengths[stretch] * (to_end / count) ** (2 if graded else 1), to_end * _SHORTEST_STEP)
    starts = np.where(to_end < count, anchors[stretch + 1] - ahead, anchors[stretch])
    return starts, graded & (to_end <= (count >= 2).astype(int) + (count >= 8))


def _reward_jumps(problem: Cascade, obstacle: bool) -> tuple[Floats, Floats]:
    """The times to add beside each jump of the reward, and the last time before each jump.

    One more right stops fitting just after maturity - k refraction. A curve steps at its edge, and so does
    the value of waiting for that edge, k refractions earlier.
    """
    schedule = problem.contract.schedule
    rights = problem.contract.usable_rights
    waits = np.zeros(1) if problem.wait == np.inf else problem.wait * np.arange(rights)
    last_fits = schedule.maturity - waits
    before_edges = np.unique(np.round(problem.curve_jumps[:, None] - waits - SLIVER, 12))
    before_edges = before_edges[before_edges > schedule.start]
    slivers = np.append(before_edges, last_fits[1:] + SLIVER if obstacle else [])
    return slivers[slivers < schedule.maturity], np.append(before_edges, last_fits)


def step_variances(problem: Cascade, line: TimeSteps) -> Floats:
    """Of the Gaussian part of X, over each step."""
    if not line.steps:
        return np.zeros(0)
    return problem.model.transition.covariance(line.times[:-1], line.times[1:])[0, 0]
