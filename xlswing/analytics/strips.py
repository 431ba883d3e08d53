"""The best strip of European options and swaps that a contract contains. Its value is a lower bound."""

import numpy as np
from scipy import optimize, sparse

from xlswing.analytics.europeans import Europeans
from xlswing.contracts import RightsContract, VolumeContract
from xlswing.contracts.rights import next_allowed
from xlswing.core.arrays import Floats

#: Dates times pairs of counts, and how many of those are in memory at once.
_MOST_WORK, _MOST_KEPT = 3e8, 2e7


def best_rights_strip(contract: RightsContract, dates: Floats, values: Europeans) -> float | None:
    """A swap for each right owed and options for the others, a refraction apart; None if too many."""
    owed = contract.forced_left
    spare = contract.usable_rights - owed
    if contract.schedule.continuous and contract.refraction == 0:
        return float(owed * values.swaps.max() + spare * values.options.max())
    after = next_allowed(dates, contract.refraction)
    size, ring = (owed + 1) * (spare + 1), int(np.max(after - np.arange(len(dates)))) + 1
    if size * len(dates) > _MOST_WORK or size * ring > _MOST_KEPT:
        return None
    # Indexed [date, swaps still to place, options still allowed], keeping only the dates within reach.
    best = np.full((ring, owed + 1, spare + 1), -np.inf)
    best[:, 0] = 0
    for date in reversed(range(len(dates))):
        now, later = best[date % ring], best[after[date] % ring]
        now[:] = best[(date + 1) % ring]
        np.maximum(now[1:], values.swaps[date] + later[:-1], out=now[1:])
        np.maximum(now[:, 1:], values.options[date] + later[:, :-1], out=now[:, 1:])
    return float(best[0, -1, -1])


def best_volume_strip(
    contract: VolumeContract, values: Europeans, discounts: Floats, forwards: Floats
) -> float | None:
    """A firm and an optional quantity on each date, within the limits whichever options are exercised.

    A penalty is charged as if none were, or all were. It knows no banks. None if the linear programme fails.
    """
    count, (least, most), limits = len(values.swaps), contract.quantity_range, list(contract.total.walk())
    unit = most.max() or 1.0
    dates = [np.arange(limit.first, limit.stop) for limit in limits]
    places = np.repeat(np.arange(len(limits)), list(map(len, dates))), np.concatenate(dates)
    members = sparse.coo_array((np.ones(len(places[0])), places), shape=(len(limits), count))
    each, own = sparse.identity(count), sparse.identity(len(limits))
    # The columns are the firm quantities, the optional ones, and each limit's shortfall and excess.
    rows = [[each, each, None, None], [-members, None, -own, None], [members, members, None, -own]]
    ceilings = [
        *most,
        *(-(limit.firm if limit.stated.shortfall is None else limit.left)[0] for limit in limits),
        *(
            limit.firm[1] if limit.stated.excess is None else min(limit.left[1], limit.reach[1])
            for limit in limits
        ),
    ]
    pairs = [limit.stated.penalties(forwards[limit.stop - 1]) for limit in limits]
    penalties = [pair[side] for side in (0, 1) for pair in pairs]
    paid = np.tile(discounts[[limit.stop - 1 for limit in limits]], 2) * [each or 0.0 for each in penalties]
    costs = np.concatenate([-values.swaps, -values.options, paid])
    ranges: list[tuple[float, float | None]] = [(quantity / unit, None) for quantity in least]
    ranges += [(0, None)] * count
    ranges += [(0, 0 if penalty is None else None) for penalty in penalties]
    scale = np.abs(costs[: 2 * count]).max() or 1.0
    found = optimize.linprog(costs / scale, sparse.bmat(rows), np.array(ceilings) / unit, bounds=ranges)
    return float(-found.fun * scale * unit) if found.success else None
