"""Backward induction for periods side by side under a total, whose quantities share no step.

The daily range is cut into thin layers, each of which is best taken whole or not at all. Within a period a
layer only counts its dates, and each further date earns the slope of the next period's value. So the value
before a period is that after it, plus the integral of the layers' values. Its kinks triple each time.
"""

import itertools

import numpy as np

from tests.brute_force.dates import payment_time
from tests.brute_force.induction import expected

#: The cost of a unit past a firm limit.
_PROHIBITIVE = 300.0


def search_layers(contract, model):
    """For a deal that has not begun and has one daily range."""
    times, least = contract.times, contract.least.at(0)
    unit = contract.most.at(0) - least
    discounts = [model.discount(payment_time(contract.terms, time)) for time in times]
    gains = [df * contract.cash(at, (1, 0), model.prices(times[at])) for at, df in enumerate(discounts)]
    # Volumes are in daily ranges above the daily minimum.
    ends = [
        (np.array(limit[2:4]) - least * len(at)) / unit
        for limit, at in zip(contract.limits, contract.dates, strict=True)
    ]

    def settled(number, volumes):
        limit, (low, high) = contract.limits[number], ends[number]
        prices = [_PROHIBITIVE if each is None else each for each in (limit.shortfall, limit.excess)]
        owed = prices[0] * np.maximum(low - volumes, 0) + prices[1] * np.maximum(volumes - high, 0)
        return -discounts[contract.dates[number][-1]] * unit * owed

    def value(totals):
        return np.outer(settled(0, totals), np.ones(model.shape))

    kinks = ends[0]
    for number in reversed(range(1, len(ends))):
        dates, (low, high) = contract.dates[number], ends[number]
        parts = np.unique(np.round(kinks % 1, 9) % 1)
        totals = (np.arange(-number, dates.stop + 2 * number + 1)[:, None] + parts).ravel()
        later, cells = value(totals), (dates.start + 3 * number) * len(parts)
        slopes = np.diff(later, axis=0) / np.diff(totals)[:, None]
        earned = np.cumsum(
            [0 * slopes[:cells], *(slopes[n * len(parts) :][:cells] for n in range(len(dates)))], axis=0
        )
        layers = []
        for begin, end in itertools.pairwise(np.unique([0, low % 1, high % 1, 1])):
            counted = np.arange(len(dates) + 1)
            steps = (settled(number, counted[:-1] + end) - settled(number, counted[:-1] + begin)) / (
                end - begin
            )
            ladder = earned + np.append(0, steps.cumsum())[:, None, None]
            for date in reversed(dates):
                ladder = np.maximum(ladder[:-1], ladder[1:] + unit * gains[date])
                ladder = expected(model, ladder, times[date - 1] if date else 0.0, times[date])
            layers.append(
                (begin, end, np.cumsum([0 * later[0], *(ladder[0] * np.diff(totals)[:cells, None])], axis=0))
            )
        later = later + settled(number, 0.0)
        for date in reversed(dates):
            later = expected(
                model, later + least * gains[date], times[date - 1] if date else 0.0, times[date]
            )

        def value(at, totals=totals, later=later, layers=layers):
            return _between(at, totals, later) + sum(
                _between(at + end, totals, sums) - _between(at + begin, totals, sums)
                for begin, end, sums in layers
            )

        kinks = (parts[:, None] - [0, low, high]).ravel()
    return float(value(np.zeros(1))[0][model.today])


def _between(at, totals, values):
    places = np.interp(at, totals[: len(values)], range(len(values)))
    below, above = values[places.astype(int)], values[np.ceil(places).astype(int)]
    return below + (places % 1)[:, None] * (above - below)
