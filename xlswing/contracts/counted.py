"""What the counting kernel needs from a contract that is a weighted sum of counted rights."""

from collections.abc import Callable
from typing import NamedTuple

from xlswing.core.arrays import Floats


class Period(NamedTuple):
    """The dates `schedule.times[first:stop]`, and the least and most that can still be taken on them."""

    first: int
    stop: int
    least: float
    most: float


class DailyRange(NamedTuple):
    """A range that is the same on every date. The kernel cuts it into layers, and counts each as rights."""

    least: float
    most: float
    #: From today on: the totals that the firm limits allow, and those between which no penalty is paid.
    firm_total: tuple[float, float]
    total_left: tuple[float, float]
    #: What is paid on the last date for a total.
    penalty: Callable[[Floats], Floats]
    #: What was taken before today, above the least of each date.
    taken: float


class Counts(NamedTuple):
    """Whole exercises (`forced` must be made and `rights` can be), or else a range cut into layers."""

    rights: int = 0
    forced: int = 0
    layered: DailyRange | None = None

    @property
    def never_loses(self) -> bool:
        return self.layered is None and not self.forced
