"""What a solve on a grid costs, and how much it may cost.

Work is counted before anything is allocated, and never timed, so a price does not depend on the machine.
"""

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

# The counting kernel has the same three limits, in operations on one vector of states. A core does two to
# five billion a second.

COMFORTABLE_OPERATIONS = 1.5e9
FURTHER_OPERATIONS = 1.5e10
MOST_OPERATIONS = 6e10
