"""What a solve on a grid costs, and how much it may cost.

Work is counted before anything is allocated, and never timed, so a price does not depend on the machine.
"""

import math

# The general sweep counts in nanoseconds of one fast core.

#: What a sweep may take if there is a choice.
COMFORTABLE_WORK = 6e8
#: What a further sweep may take once there is an estimate.
FURTHER_WORK = 4e9
#: What one last sweep may take if the estimate is still rough.
LAST_WORK = 1e10
#: The most for the first sweep. Past it the deal is refused.
MOST_WORK = 6e9
#: Coarse states can all miss the same kink, and agree. So a sweep with less work than this is never the last.
SLIGHT_WORK = 3e7
#: Over all dates.
MOST_STATES = 4e7

#: What the policy's sweep may take if a coarser one is near enough, and if it is not. A table takes up to
#: four such sweeps.
QUICK_POLICY_WORK, POLICY_WORK = 1e8, 3e9
#: What the sweep for triggers may take if a coarser one could do.
TRIGGER_WORK = 5e7
#: The same for its states, if the value is not concave. Its slopes then settle only on fine ones.
ROUGH_TRIGGER_WORK = 3e8
#: Past so many numbers on one date, a sweep waits for memory and takes several times what is counted.
CACHED_NUMBERS = 1e6
#: The most for all the paths of a distribution, and for all the sweeps of the Greeks or the vegas.
MOST_PATH_WORK, MOST_BUMP_WORK = 1.5e10, 3e10
#: What one path's move takes, beside a nanosecond for each term of each value that it interpolates.
PATH_STEP = 25
#: About how many values a move interpolates.
LEVELS_TRIED, LEVELS_TRIED_WITH_JUMPS = 4, 50
#: The most numbers in a policy's records: if they are kept in fresh memory, which is slow to touch, if their
#: memory is used again and again, and at any one time.
KEPT_NUMBERS, REUSED_NUMBERS, MOST_REPLAYED_NUMBERS = 6e6, 2e7, 8e7


def state_work(shape: tuple[int, ...], band: float, taps: float) -> float:
    """What one state takes on one date, if a step sums a `band` of nodes and then `taps` planes."""
    return 35 + math.prod(shape) * (0.5 + 0.025 * band + 0.06 * taps + 20 / shape[0])


def setup_work(shape: tuple[int, ...], kinds: int, times: int) -> float:
    """What a lattice's matrices take for so many kinds of step, and its prices at so many times."""
    return 6 * kinds * shape[0] * (shape[0] + sum(shape[1:2]) ** 2) + 5 * math.prod(shape) * times


# The counting kernel has the same three limits, in operations on one vector of states. A core does two to
# five billion a second.

COMFORTABLE_OPERATIONS = 1.5e9
FURTHER_OPERATIONS = 1.5e10
MOST_OPERATIONS = 6e10
#: A grid is widened to search for triggers while it costs less than this.
EASY_OPERATIONS = 4e8
#: Levels are added for gamma's sake while each costs less than this.
GAMMA_OPERATIONS = 6e7
