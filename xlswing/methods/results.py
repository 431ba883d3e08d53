"""What a method is asked for, and what it returns."""

import dataclasses
import datetime as dt
from typing import Literal, NamedTuple

import numpy as np

from xlswing.core.arrays import Floats


@dataclasses.dataclass(frozen=True)
class Wanted:
    """What to keep beside the price. A method leaves out what it cannot give."""

    by_rights: bool = False
    #: Spot prices for the value curve. Only for a model that has `spot` and no `forward`.
    spots: tuple[float, ...] = ()
    boundary: bool = False


@dataclasses.dataclass(frozen=True, eq=False)
class Boundary:
    """Exercise is best at prices from `low` to `high`, both indexed [side, time, state].

    An open end is infinite, and both are NaN where exercise is never best. Sides are in the order of the
    contract's: up before down. `states` are the rights left, or for a volume contract the volume taken on
    earlier dates (of the current period, if there are limited periods), less their daily minimum. For a
    store they are the inventory. Where a state cannot occur on a date, `low` is above `high`.

    Attributes
    ----------
    times
        The times of exercise, in years.
    states
        The rights left, the volume taken or the inventory.
    low, high
        The ends of the range of prices.
    scope
        Over what a volume is counted, if not the whole contract: "in the year" or "in the period".
    note
        What else the prices rest on: with several factors, that the others are at their expected values.

    Examples
    --------
    >>> import xlswing
    >>> contract = xlswing.RightsContract(payoff="put", strike=100, maturity=1, exercise=12, rights=3)
    >>> model = xlswing.BlackScholes(spot=100, vol=0.3, rate=0.05)
    >>> boundary = xlswing.price(contract, model, boundary=True).boundary
    >>> boundary.high[0, 0].round(1).tolist()
    [73.3, 75.5, 77.3]
    """

    times: Floats
    states: Floats
    low: Floats
    high: Floats
    scope: str = ""
    note: str = ""


def missed_tolerance(tolerance: float, excess: float) -> str:
    """The warning for an error that is `excess` times what the tolerance allows."""
    return (
        f"tolerance {tolerance:g} was not met within the work limit: "
        f"the estimated error is {tolerance * excess:.2g} of the price."
    )


def nearest_trigger(low: Floats, high: Floats, price: float) -> float:
    """Of the ends of some ranges of exercise; NaN if none is finite."""
    ends = np.append(low, high)
    return min(ends[np.isfinite(ends)].tolist(), key=lambda end: abs(end - price), default=np.nan)


@dataclasses.dataclass(frozen=True, eq=False)
class Valuation:
    """A price with its estimated absolute error, which is a standard error if `simulated`.

    Attributes
    ----------
    value, error
        The price today, to the holder, and its error.
    method, simulated
        The method that ran, and whether it simulated.
    warnings
        Sentences to read, such as a tolerance that was not met. They are not raised.
    by_rights
        If asked for, the value with 1, 2, ... usable rights. With `min_rights`, each gone is one fewer owed.
    spots, curve
        If asked for, other spot prices and the values [spot, rights - 1]: one column, unless `by_rights`.
    boundary
        If asked for, a `Boundary`.
    details
        The grid or sample used, as names and values.

    Examples
    --------
    >>> import xlswing
    >>> contract = xlswing.RightsContract(payoff="put", strike=100, maturity=1, exercise=12, rights=3)
    >>> model = xlswing.BlackScholes(spot=100, vol=0.3, rate=0.05)
    >>> xlswing.price(contract, model, by_rights=True).by_rights.round(2).tolist()
    [9.82, 19.24, 28.24]
    """

    value: float
    error: float
    method: str
    simulated: bool = False
    warnings: tuple[str, ...] = ()
    by_rights: Floats | None = None
    spots: Floats | None = None
    curve: Floats | None = None
    boundary: Boundary | None = None
    details: tuple[tuple[str, float | str], ...] = ()

    def __post_init__(self) -> None:
        # Results are shared through caches.
        for array in (self.by_rights, self.spots, self.curve):
            if isinstance(array, np.ndarray):
                array.flags.writeable = False


class Balances(NamedTuple):
    """The expected balance of each bank, by name. What can never be drawn is not counted."""

    time: float
    expected: dict[str, float]


class IndexDelta(NamedTuple):
    """The derivative of the price to a second price's forward for one month, observed around `time`."""

    month: dt.date
    time: float
    delta: float


@dataclasses.dataclass(frozen=True, eq=False)
class Flows:
    """Expectations under the best policy, one for each of `times`.

    Attributes
    ----------
    times
        The times of exercise, in years.
    bought, sold
        The quantities, at the strike.
    cash
        The cash, discounted to today, with any penalty on the last date. It sums to the price.
    forward_delta
        What the price gains if that time's forward rises by 1.
    balances
        For a contract with banks, their balances as each year but the last ends.
    index_deltas
        For an index on a second price, the deltas to that price for each month not yet wholly observed.

    Examples
    --------
    >>> import xlswing
    >>> contract = xlswing.RightsContract(payoff="put", strike=100, maturity=1, exercise=12, rights=3)
    >>> model = xlswing.BlackScholes(spot=100, vol=0.3, rate=0.05)
    >>> xlswing.profile(contract, model).sold[-3:].round(2).tolist()
    [0.23, 0.22, 0.19]
    """

    times: Floats
    bought: Floats
    sold: Floats
    cash: Floats
    forward_delta: Floats
    balances: tuple[Balances, ...] = ()
    index_deltas: tuple[IndexDelta, ...] = ()


@dataclasses.dataclass(frozen=True, eq=False)
class Outcomes:
    """The discounted cash and the quantity exercised on each simulated path of a policy.

    Attributes
    ----------
    cash, volume
        One number for each path. With a `hedge`, the cash includes its gains and costs.
    unhedged
        With a `hedge`, the cash of the same paths without it.

    Examples
    --------
    >>> import xlswing
    >>> contract = xlswing.RightsContract(payoff="put", strike=100, maturity=1, exercise=12, rights=3)
    >>> model = xlswing.BlackScholes(spot=100, vol=0.3, rate=0.05)
    >>> float(xlswing.distribution(contract, model).volume.max())
    3.0
    """

    cash: Floats
    volume: Floats
    unhedged: Floats | None = None


@dataclasses.dataclass(frozen=True)
class Bound:
    """A lower or an upper bound on a price.

    Attributes
    ----------
    name
        How it was found.
    side
        "lower" or "upper".
    value, error
        The bound and its error, which is a standard error if it is simulated.

    Examples
    --------
    >>> import xlswing
    >>> contract = xlswing.RightsContract(payoff="put", strike=100, maturity=1, exercise=12, rights=3)
    >>> model = xlswing.BlackScholes(spot=100, vol=0.3, rate=0.05)
    >>> strip = xlswing.bounds(contract, model, paths=2000)[0]
    >>> strip.name, strip.side, round(strip.value, 2)
    ('Best European strip', 'lower', 27.17)
    """

    name: str
    side: Literal["lower", "upper"]
    value: float
    error: float
