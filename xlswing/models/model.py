"""What every model offers: discounting, a forward curve and a transition."""

import abc
import dataclasses
from typing import ClassVar, Self, cast

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.core.curves import Curve, ZeroCurve
from xlswing.core.term import Term, check_terms, term_fields
from xlswing.models.transition import Transition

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
    #: A term of the models that take a forward curve.
    forward = cast("float | Curve | None", None)

    rate: float | ZeroCurve = Term(
        "zero curve", "per year", "Continuously compounded interest rate, or a curve of zero rates", -1, 1
    ).field()

    def __post_init__(self) -> None:
        check_terms(self)

    @property
    @abc.abstractmethod
    def transition(self) -> Transition:
        """How its factors move and make the price."""

    @abc.abstractmethod
    def forwards(self, times: Floats) -> Floats:
        """The expected price at each time."""

    def level(self, times: Floats) -> Floats:
        """The log price, or the price if additive, with every factor at 0."""
        if self.additive:
            return self.forwards(times)
        return np.log(self.forwards(times)) - self.convexity(times)

    def convexity(self, times: Floats) -> Floats:
        """ln E[S(t)] - level(t) for a log price."""
        transition = self.transition
        return transition.variance(times) / 2 + np.real(transition.jump_exponent(1.0, times))

    def factor_of_spot(self, spots: Floats) -> Floats:
        """Where the first factor must start for today's price to be each of `spots`."""
        return (spots if self.additive else np.log(spots)) - self.level(np.zeros(1))

    @property
    def factors(self) -> int:
        """The rows of a path's state."""
        return len(self.transition.factors)

    @property
    def has_jumps(self) -> bool:
        """Whether its transition has `jumps`. Spikes are not such."""
        return self.transition.jumps is not None

    def takes(self, term: str) -> bool:
        return term in term_fields(self.__class__)

    def accrued(self, times: Floats) -> Floats:
        """The integral of the short rate up to each time."""
        return self.rate.accrued(times) if isinstance(self.rate, ZeroCurve) else self.rate * times

    def discount(self, times: Floats) -> Floats:
        return np.exp(-self.accrued(times))

    @property
    def additive(self) -> bool:
        """Whether a factor adds to the price, and not to its logarithm."""
        return self.transition.additive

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

    def advance(self, state: Floats, start: float, end: float, random: np.random.Generator) -> Floats:
        """The state at `end`, drawn given the state at `start`."""
        return self.transition.advance(state, start, end, random)

    def prices(self, state: Floats, time: float) -> Floats:
        """The price on each path."""
        return self.transition.prices(state, time)

    def forwards_given(self, state: Floats, now: float, times: Floats) -> Floats:
        """The expected price [time, path] at later times, given the state `now`."""
        return self.transition.forwards_given(self.forwards(times), state, now, times)

    def aged(self, years: float) -> Self:
        """The model `years` later, with the same spot price and curves."""
        values = {field.name: getattr(self, field.name) for field in term_fields(self.__class__).values()}
        curves = {name: v.aged(years) for name, v in values.items() if isinstance(v, Curve | ZeroCurve)}
        return dataclasses.replace(self, **curves)  # type: ignore[arg-type]
