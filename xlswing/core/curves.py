"""Quantities that vary with time: flat over delivery periods, or zero rates between pillars."""

import dataclasses
import datetime as dt
import functools
import math
from typing import NamedTuple

import numpy as np

from xlswing.core.arrays import Floats, Integers
from xlswing.core.clock import DAY, HOUR, INSTANT, moment_at
from xlswing.core.errors import SwingError, show


def _uncovered(term: str, time: float, valuation_date: dt.date | None) -> SwingError:
    when = show(moment_at(time, valuation_date))
    when = when if valuation_date else f"time {when}"
    return SwingError(f"{term} has no value for {when}: give rows for the whole delivery period.")


def _freeze(curve: object, name: str, rising: bool) -> int:
    # Tuples compare NaN by identity, so curves with the same gaps are equal only if they share one NaN.
    given = np.asarray(getattr(curve, name), dtype=float)
    numbers = tuple(given.tolist())
    if np.isnan(given).any():
        numbers = tuple(math.nan if math.isnan(number) else number for number in numbers)
    if rising and not (np.all(np.isfinite(given)) and np.all(np.diff(given) > 0)):
        raise SwingError(f"a curve's {name} are {show(numbers)}: give finite times in rising order.")
    object.__setattr__(curve, name, numbers)
    return len(numbers)


@dataclasses.dataclass(frozen=True)
class Curve:
    """A value that is flat over each period, for a forward, a strike, a vol or a limit.

    Parameters
    ----------
    edges
        Rising times in years, one more than there are values.
    values
        `values[i]` holds from `edges[i]` up to `edges[i + 1]`. NaN marks a gap.
    valuation_date
        The date of time 0, if the curve was made from dates. Its last edge is then the first day after it. A
        curve with no date also covers its last edge.

    Examples
    --------
    >>> import xlswing
    >>> forward = xlswing.Curve([0, 0.5, 1], [98, 103])
    >>> contract = xlswing.RightsContract(payoff="put", strike=100, maturity=1, exercise=12, rights=3)
    >>> model = xlswing.BlackScholes(forward=forward, vol=0.3, rate=0.05)
    >>> round(xlswing.price(contract, model).value, 2)
    30.8
    """

    edges: tuple[float, ...]
    values: tuple[float, ...]
    valuation_date: dt.date | None = None

    def __post_init__(self) -> None:
        edges, values = _freeze(self, "edges", True), _freeze(self, "values", False)
        if edges != values + 1 or np.all(np.isnan(self.values)):
            raise SwingError(
                f"a curve has {edges} edges and {values} values: give at least one value, and one more edge."
            )

    def __str__(self) -> str:
        return f"a curve of {len(self.values)} periods"

    @functools.cached_property
    def _table(self) -> tuple[Floats, Floats]:
        edges = np.array(self.edges) - INSTANT
        if self.valuation_date is None:
            edges[-1] += 2 * INSTANT
        return edges, np.array([np.nan, *self.values, np.nan])

    @property
    def extremes(self) -> tuple[float, float]:
        return float(np.nanmin(self._table[1])), float(np.nanmax(self._table[1]))

    def where_given(self, times: Floats) -> Floats:
        """NaN where the curve has no value."""
        edges, values = self._table
        return values[np.searchsorted(edges, times, side="right")]

    def at(self, times: Floats, term: str) -> Floats:
        found = self.where_given(times)
        missing = np.isnan(found)
        if missing.any():
            raise _uncovered(term, float(np.min(np.asarray(times)[missing])), self.valuation_date)
        return found

    def averaged(self, starts: Floats, span: float, term: str) -> "Curve":
        """The curve made flat, at its average, over each of these separate spans that it steps in."""
        edges, values = np.array(self.edges), np.array(self.values)
        inside = edges.searchsorted(starts + span - INSTANT) - edges.searchsorted(starts + INSTANT)
        # One step in a day, on a curve given in years, is a boundary between longer periods.
        starts = starts[inside > (self.valuation_date is None and span >= DAY)]
        if not len(starts):
            return self
        areas, covered = (
            np.diff(np.interp([starts, starts + span], edges, np.append(0.0, np.cumsum(part))), axis=0)[0]
            for part in (np.nan_to_num(values) * np.diff(edges), np.isfinite(values) * np.diff(edges))
        )
        for start in starts[covered < span - INSTANT]:
            self._check_clock_change(float(start), span, term)
        within = starts[np.maximum(starts.searchsorted(edges + INSTANT) - 1, 0)]
        cuts = np.concatenate(
            [edges[(edges < within - INSTANT) | (edges > within + span + INSTANT)], starts, starts + span]
        )
        cuts = np.sort(cuts)
        cuts = cuts[np.diff(cuts, prepend=-np.inf) > INSTANT]
        heights = self.where_given(cuts[:-1])
        heights[cuts.searchsorted(starts - INSTANT)] = areas / covered
        return Curve(tuple(cuts), tuple(heights), self.valuation_date)

    def _check_clock_change(self, start: float, span: float, term: str) -> None:
        """Refuses a gap in a day, unless it is the hour that clocks skip early on a Sunday in spring."""
        times = start + np.arange(0, span - INSTANT, HOUR / 12)
        day = moment_at(start, self.valuation_date)
        missing = times[np.isnan(self.where_given(times))]
        spring = span >= DAY and isinstance(day, dt.date) and day.weekday() == 6 and day.month in (3, 9, 10)
        if len(missing) and not (
            spring and len(missing) <= 12 and start + HOUR / 2 < missing[0] and missing[-1] < start + 4 * HOUR
        ):
            raise _uncovered(term, float(missing[0]), self.valuation_date)

    def mapped(self, scale: float = 1.0, shift: float = 0.0) -> "Curve":
        return dataclasses.replace(self, values=tuple(value * scale + shift for value in self.values))

    def aged(self, years: float) -> "Curve":
        return dataclasses.replace(self, edges=tuple(edge - years for edge in self.edges))


@dataclasses.dataclass(frozen=True)
class ZeroCurve:
    """Continuously compounded zero rates at pillar times, with a flat forward rate between pillars.

    Parameters
    ----------
    times
        The pillars, as rising times in years.
    values
        The zero rate to each, as a decimal.
    valuation_date
        The date of time 0, if the curve was made from dates.

    Examples
    --------
    >>> import xlswing
    >>> rates = xlswing.ZeroCurve([0.5, 1], [0.03, 0.05])
    >>> contract = xlswing.RightsContract(payoff="put", strike=100, maturity=1, exercise=12, rights=3)
    >>> model = xlswing.BlackScholes(spot=100, vol=0.3, rate=rates)
    >>> round(xlswing.price(contract, model).value, 2)
    29.03
    """

    times: tuple[float, ...]
    values: tuple[float, ...]
    valuation_date: dt.date | None = None

    def __post_init__(self) -> None:
        times, values = _freeze(self, "times", True), _freeze(self, "values", False)
        if times != values or not times or self.times[-1] <= 0:
            raise SwingError(
                f"rate has {times} times and {values} values: give one rate a time, the last in the future."
            )

    def __str__(self) -> str:
        return f"a curve of {len(self.values)} zero rates"

    @functools.cached_property
    def _table(self) -> tuple[Floats, Floats]:
        times, rates = np.array(self.times), np.array(self.values)
        return np.append(0.0, times[times > 0]), np.append(0.0, (times * rates)[times > 0])

    @property
    def extremes(self) -> tuple[float, float]:
        return float(np.min(self.values)), float(np.max(self.values))

    def accrued(self, times: Floats) -> Floats:
        """Zero rate times time."""
        beyond = np.asarray(times)[np.asarray(times) > self.times[-1] + INSTANT]
        if beyond.size:
            raise _uncovered("rate", float(beyond.min()), self.valuation_date)
        return np.interp(times, *self._table)

    def mapped(self, scale: float = 1.0, shift: float = 0.0) -> "ZeroCurve":
        return dataclasses.replace(self, values=tuple(value * scale + shift for value in self.values))

    def aged(self, years: float) -> "ZeroCurve":
        """The curve seen `years` later if forward rates stay as they are."""
        times, accrued = self._table
        passed = accrued[1] / times[1] * years if years < 0 else np.interp(years, times, accrued)
        ahead = times > max(years, 0)
        left = times[ahead] - years
        return dataclasses.replace(self, times=tuple(left), values=tuple((accrued[ahead] - passed) / left))


def values_at(quantity: float | Curve, times: Floats, term: str) -> Floats:
    return quantity.at(times, term) if isinstance(quantity, Curve) else np.full(np.shape(times), quantity)


def highest_of(quantity: float | Curve) -> float:
    return quantity.extremes[1] if isinstance(quantity, Curve) else quantity


def jump_times(quantity: object) -> tuple[float, ...]:
    """When a curve changes its value; never for anything else."""
    if not isinstance(quantity, Curve):
        return ()
    steps = zip(quantity.edges[1:], quantity.values, quantity.values[1:], strict=False)
    return tuple(edge for edge, before, after in steps if before != after)


class CurveHistory(NamedTuple):
    """Past forward curves. `prices` is [date, column], with NaN for a blank.

    If `rolling`, `columns` count months ahead of each date. If not, they count months from January 1970.
    """

    dates: list[dt.date]
    columns: Integers
    prices: Floats
    rolling: bool
