"""The mean-reverting log price plus spikes Y, after Hambly, Howison and Kluge:

dY = -spike_reversion Y dt + (exponential jumps of mean spike_mean, at spike_rate),   Y(0) = 0.
"""

import dataclasses
from typing import Any

import numpy as np

from xlswing.core.arrays import Floats
from xlswing.core.errors import refusal
from xlswing.core.term import Term
from xlswing.models.gaussian import decayed_time
from xlswing.models.mean_reverting import MeanReverting
from xlswing.models.transition import Spikes, Transition


@dataclasses.dataclass(frozen=True, kw_only=True)
class Spike(MeanReverting):
    """A mean-reverting price with spikes, which jump up and then fade.

    The state is (X, Y). What `FactorModel` says of X holds with Y added to the log price.

    Examples
    --------
    >>> import xlswing
    >>> contract = xlswing.RightsContract(payoff="put", strike=100, maturity=1, exercise=12, rights=3)
    >>> model = xlswing.Spike(
    ...     forward=100, vol=0.6, reversion=4, rate=0.05, spike_rate=4, spike_mean=0.3, spike_reversion=50
    ... )
    >>> round(xlswing.price(contract, model).value, 2)
    48.99
    """

    name = "spike"

    spike_rate: float = Term("number", "per year", "Expected number of spikes in a year", 0, 1000).field()
    spike_mean: float = Term("number", "log price", "Mean height of a spike; below 1", least=0).field()
    spike_reversion: float = Term(
        "number", "per year", "Speed at which a spike dies away", 0, 1e6, exclusive=True
    ).field()

    def __post_init__(self) -> None:
        if self.dynamics == "normal":
            raise refusal(
                "dynamics", "normal", "spikes act on the log price; use log, or model mean-reverting"
            )
        super().__post_init__()
        if self.spike_mean >= 1:
            raise refusal(
                "spike_mean", self.spike_mean, "the forward price would be infinite; give less than 1"
            )

    @property
    def transition(self) -> Transition:
        terms = self.spike_rate, self.spike_mean, self.spike_reversion
        return dataclasses.replace(
            super().transition, spikes=Spikes(*terms, self.spike_exponent, self.sample_spikes)
        )

    def spike_exponent(self, u: Any, spans: Floats) -> Any:
        """ln E[exp(u Y(span))], for real or complex u below 1 / spike_mean."""
        faded = self.spike_reversion * decayed_time(self.spike_reversion, spans)
        tilt = u * self.spike_mean
        return self.spike_rate / self.spike_reversion * np.log1p(tilt * faded / (1 - tilt))

    def convexity(self, times: Floats) -> Floats:
        return super().convexity(times) + self.spike_exponent(1.0, times)

    def sample_spikes(self, span: float, count: int, random: np.random.Generator) -> Floats:
        """Y(span) on each of `count` paths."""
        # Spikes older than this have shrunk below rounding.
        recent = min(span, 40 / self.spike_reversion)
        paths = random.integers(count, size=random.poisson(self.spike_rate * recent * count))
        ages = recent * random.random(len(paths))
        heights = random.exponential(self.spike_mean, len(paths)) * np.exp(-self.spike_reversion * ages)
        return np.bincount(paths, heights, count).astype(float)
