"""What every model offers: discounting, a forward curve and a path sampler."""

import abc
import dataclasses
from typing import ClassVar, Self

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.core.curves import Curve, ZeroCurve
from xlswing.core.errors import refusal
from xlswing.core.term import Term, check_terms, term_fields

SPOT = Term("number", "price", "Price today")
FORWARD = Term(
    "curve", "price", "Expected price, a number or a curve, in place of spot, yield, level and season"
)
VOL = Term("curve", "per sqrt(year)", "Volatility as a decimal (0.3 is 30%): a number or a curve", least=0)
REVERSION = Term("number", "per year", "Speed of mean reversion; the half-life is 0.69 over it", 0, 1e5)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Model(abc.ABC):
    """A path's state is an array [factor, path] that starts at zero."""

    name: ClassVar[str]
    factors: ClassVar[int] = 1

    rate: float | ZeroCurve = Term(
        "zero curve", "per year", "Continuously compounded interest rate, or a curve of zero rates", -1, 1
    ).field()

    def __post_init__(self) -> None:
        check_terms(self)

    def accrued(self, times: Floats) -> Floats:
        """The integral of the short rate up to each time."""
        return self.rate.accrued(times) if isinstance(self.rate, ZeroCurve) else self.rate * times

    def discount(self, times: Floats) -> Floats:
        return np.exp(-self.accrued(times))

    @property
    def additive(self) -> bool:
        """Whether a factor adds to the price, and not to its logarithm."""
        return False

    @property
    def unused_terms(self) -> tuple[str, ...]:
        """Terms of this model that its other terms make irrelevant."""
        return ()

    @property
    def idle_terms(self) -> tuple[str, ...]:
        """Terms to which every price has a derivative of 0, since they belong to a factor that is off."""
        return ()

    def simplest(self) -> "Model":
        """A model of the same prices that is quicker to solve, or this one."""
        return self

    @abc.abstractmethod
    def forwards(self, times: Floats) -> Floats:
        """The expected price at each time."""

    @abc.abstractmethod
    def advance(self, state: Floats, start: float, end: float, random: np.random.Generator) -> Floats:
        """The state at `end`, drawn given the state at `start`."""

    @abc.abstractmethod
    def prices(self, state: Floats, time: float) -> Floats:
        """The price on each path."""

    def forwards_given(self, state: Floats, now: float, times: Floats) -> Floats:
        """The expected price [time, path] at later times, given the state `now`."""
        raise refusal("model", self.name, "its forward prices have no closed form; use a named model")

    def aged(self, years: float) -> Self:
        """The model `years` later, with the same spot price and curves."""
        values = {field.name: getattr(self, field.name) for field in term_fields(self.__class__).values()}
        curves = {name: v.aged(years) for name, v in values.items() if isinstance(v, Curve | ZeroCurve)}
        return dataclasses.replace(self, **curves)  # type: ignore[arg-type]
