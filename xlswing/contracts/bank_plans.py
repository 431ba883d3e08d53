"""The best use of the banks at known prices. A mixed-integer programme chooses, and `banks` settles."""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize

from xlswing.contracts.clauses.banks import CARRY_FORWARD, MAKE_UP, Banks
from xlswing.contracts.volume_limits import Limit
from xlswing.core.arrays import Flags, Floats

#: The variables of each year, of which the last three are binary.
_TAKE, _SHORT, _SPENT, _RECOVERED, _EARNED, _IS_SHORT, _RECOVERS, _EARNS, _VARIABLES = range(9)
_MOST_NODES = 2000


class Takes(NamedTuple):
    #: For each year, how much of each offer is taken.
    offers: list[Floats]
    #: What the years' ends pay, discounted; and [year, bank] as each year begins.
    cash: float
    balances: Floats


def best_takes(
    banks: Banks,
    total: Limit,
    offers: list[Floats],
    floors: list[float],
    discounts: Floats,
    last_price: float,
) -> Takes | None:
    """Each year has offers [gain or quantity, offer] above its floor. None if the search is too long."""
    # Quantities are in units of the largest year, so that 2 exceeds any of them.
    unit = (
        max(max(year.limit.taken + year.limit.reach[1], year.least, *year.bases) for year in banks.years)
        or 1.0
    )
    count, (gains, quantities) = _VARIABLES * len(offers) + 2, np.hstack(offers)
    edges = count + np.cumsum([0, *(each.shape[1] for each in offers)])
    cash = np.append(np.zeros(count), np.where(np.isfinite(gains), gains, 0.0))
    least = np.append(np.zeros(count), quantities / unit * (gains == math.inf))
    most = np.append(np.full(count, math.inf), quantities / unit * (gains > -math.inf))
    rows: list[tuple[float, Floats, float]] = []
    changes = np.zeros((2, len(cash)))

    def variables(first: int, stop: int) -> Floats:
        return np.eye(stop - first, len(cash), first)

    for number, (year, floor) in enumerate(zip(banks.years, floors, strict=True)):
        first, limit = _VARIABLES * number, year.limit
        take, short, spent, recovered, earned, is_short, recovers, earns = variables(
            first, first + _VARIABLES
        )
        minimum, bases, known = year.least / unit, np.divide(year.bases, unit), (limit.taken + floor) / unit
        offered = (edges[number] <= np.arange(len(cash))) & (np.arange(len(cash)) < edges[number + 1])
        owed = year.least
        if year.penalty is None:
            # The past may have put a firm minimum out of reach.
            spendable = min(banks.balances[CARRY_FORWARD], year.most_drawn[CARRY_FORWARD]) * (number == 0)
            owed, most[first + _SHORT] = min(owed, limit.taken + limit.reach[1] + spendable), 0.0
        rows += [
            (known, take - offered, known),
            (owed / unit, take + spent + short, math.inf),
            (-math.inf, take + spent + short + 2 * is_short, minimum + 2),
            (-math.inf, spent + short - 2 * is_short, 0.0),
            (bases[MAKE_UP] - 2, take - recovered - 2 * recovers, math.inf),
            (-math.inf, recovered - 2 * recovers, 0.0),
            (minimum - 2, take - recovered - earned - 2 * earns, math.inf),
            (bases[CARRY_FORWARD] - 2, take - earned - 2 * earns, math.inf),
            (-math.inf, earned - 2 * earns, 0.0),
            (-math.inf, recovered - changes[MAKE_UP], banks.balances[MAKE_UP] / unit),
            (-math.inf, spent - changes[CARRY_FORWARD], banks.balances[CARRY_FORWARD] / unit),
        ]
        most[[first + _RECOVERED, first + _SPENT]] = np.divide(year.most_drawn, unit)
        most[first + _IS_SHORT : first + _VARIABLES] = 1.0
        cash += discounts[limit.stop - 1] * (year.refund * recovered - (year.penalty or 0.0) * short)
        changes = changes + [short - recovered, earned - spent]
    offered = 1.0 * (np.arange(len(cash)) >= count)
    shortfall, excess = variables(count - 2, count)
    stated = total.stated
    for at, penalty in enumerate(stated.penalties(last_price), count - 2):
        cash[at], most[at] = -discounts[-1] * (penalty or 0.0), 0.0 if penalty is None else math.inf
    # Its reach counts every firm annual minimum in full, although carry-forward can lower them.
    ends = np.where([stated.shortfall is None, stated.excess is None], total.firm, total.left)
    ends = np.minimum(ends, [total.left[0], math.inf]) - sum(floors)
    rows += [(ends[0] / unit, offered + shortfall, math.inf), (-math.inf, offered - excess, ends[1] / unit)]
    binary = (np.arange(len(cash)) % _VARIABLES >= _IS_SHORT) & (np.arange(len(cash)) < count - 2)
    best = _maximum(cash, least, most, binary, rows)
    if best is None:
        return None
    best *= unit
    paid, balances = 0.0, [list(banks.balances)]
    for year, chosen in zip(banks.years, best[: count - 2].reshape(-1, _VARIABLES), strict=True):
        kept = balances[-1] - chosen[[_RECOVERED, _SPENT]]
        amount, after = year.settled(chosen[_TAKE], balances[-1], kept.tolist())
        paid, balances = paid + discounts[year.limit.stop - 1] * amount, [*balances, after]
    return Takes(np.split(best, edges)[1:-1], float(paid), np.array(balances[:-1]))


def _maximum(
    gains: Floats, least: Floats, most: Floats, binary: Flags, rows: list[tuple[float, Floats, float]]
) -> Floats | None:
    lows, matrix, highs = map(np.array, zip(*rows, strict=True))
    constraints = optimize.LinearConstraint(matrix, lows, highs)
    options = {"mip_rel_gap": 1e-9, "node_limit": _MOST_NODES}
    found = optimize.milp(
        -gains, integrality=binary, bounds=(least, most), constraints=constraints, options=options
    )
    if found.success:
        # A binary that is only nearly whole would let a little through both of its sides.
        least, most = (np.where(binary, found.x.round(), each) for each in (least, most))
        found = optimize.milp(-gains, bounds=(least, most), constraints=constraints)
    return found.x if found.success else None
