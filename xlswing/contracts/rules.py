"""A rule: one more coordinate of the state, which each date's quantity moves and which bounds the next."""

import abc
import dataclasses
import math
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from xlswing.contracts.description import Description, Request
from xlswing.contracts.elapsed import Passage
from xlswing.core.arrays import Floats

if TYPE_CHECKING:
    from xlswing.contracts.programme import Programme


class Unsuited(Exception):
    """A contract needs the general states of its rule."""


class Spacing(NamedTuple):
    """How close together a solver wants the values of a coordinate."""

    #: As in a `Request`: None for exact values, and otherwise each 1 more halves the distance.
    fineness: int | None
    #: The distance between the volumes or inventories that the contract keeps; 0 if none matters.
    step: float
    #: The least and most quantity on any date.
    least: float
    most: float

    @property
    def quantity_step(self) -> float:
        """A distance between quantities that suits the fineness."""
        return self.step or (self.most - self.least or 1.0) / 2.0 ** (2 + (self.fineness or 0))

    def lattice(self, low: float, high: float, step: float, anchors: Iterable[float]) -> Floats:
        """The two ends, and the values between them that lie whole steps from an anchor."""
        families = [np.arange(low + (anchor - low) % step, high, step) for anchor in anchors]
        return self.distinct(np.concatenate([[low, high], *families]))

    def distinct(self, values: Floats) -> Floats:
        """In order, less those that differ only by rounding. The greatest is kept."""
        values = np.sort(values)
        return values[np.diff(values, append=math.inf) > 1e-9 * (self.most - self.least)]


@dataclasses.dataclass(frozen=True, eq=False)
class Rule(abc.ABC):
    """A quantity is what a swing takes on a date, or what a store's inventory gains.

    Methods work on arrays. They are given a date's row of `calendar` and not the date, so that dates with
    equal rows can share their work.
    """

    #: The term that sets the rule, the one that states its coordinate today, and the value of that.
    name: str
    term: str
    start: float
    #: [date, column]: whatever of the rule changes with the date.
    calendar: Floats

    #: Quantities that the contract's own states should lie whole steps apart from, such as a limit.
    amounts: tuple[float, ...] = ()

    @abc.abstractmethod
    def after(self, day: Floats, held: Floats, quantity: Floats) -> Floats:
        """The coordinate after a date. It must be linear in the quantity on each side of 0."""

    @abc.abstractmethod
    def kept(self, day: Floats, spacing: Spacing) -> Floats:
        """The values after a date at which solvers keep states. They interpolate between them."""

    def bounds(self, day: Floats, held: Floats) -> tuple[Floats | float, Floats | float]:
        """The least and most quantity."""
        return -math.inf, math.inf

    def cash(self, day: Floats, held: Floats, quantity: Floats) -> Floats | float:
        """What the holder receives on the date, beside the cash of the quantity itself."""
        return 0.0

    def is_exact(self, step: float) -> bool:
        """Whether it has exact values if volumes are `step` apart, which is 0 if they do not matter."""
        return False

    def smooth_description(
        self, describe: Callable[[Request], Description | None], request: Request
    ) -> Description | None:
        """A better one than the general, if it is the only rule of the contract that `describe` gives."""
        raise Unsuited

    def constrain(self, programme: "Programme") -> bool:
        """Adds its limits to a linear programme, and says whether that is all there is to it."""
        return False

    def reconcile(self, passage: Passage, stated: float) -> None:  # noqa: B027
        """Changes the quantities of the dates that passed, so that they lead to the `stated` coordinate."""

    def path(self, quantities: Floats) -> Floats:
        """The coordinate before each of the first dates, and after the last of them."""
        held = [np.array(self.start)]
        for day, quantity in zip(self.calendar, quantities, strict=False):
            held.append(np.array(self.after(day, held[-1], quantity)))
        return np.array(held, float)
