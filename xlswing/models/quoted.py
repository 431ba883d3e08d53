"""The terms by which a model is set to the market: implied vols, and shapes for the forward curve.

They take effect when the model meets a contract, in `xlswing.methods.delivery`. The fit then fills in `vol`,
and the shapes go into `forward`, so no solver reads these terms.
"""

import dataclasses
from typing import Any, Self

from xlswing.core.arrays import Floats
from xlswing.core.curves import Curve, highest_of
from xlswing.core.errors import refusal
from xlswing.core.quotes import ShapedCurve
from xlswing.core.term import Term, term_fields
from xlswing.models.model import Model

QUOTE_TERMS = ("implied_vol", "monthly_implied_vol")
SHAPE_TERMS = ("weekend_shape", "hourly_shape")
_HIGHEST_QUOTE = 10.0


def _quotes(help_text: str) -> Term:
    return Term("curve", "per sqrt(year)", help_text, least=0, exclusive=True)


@dataclasses.dataclass(frozen=True, kw_only=True)
class QuotedModel(Model):
    implied_vol: float | Curve | None = _quotes(
        "In place of vol: Black vols of at-the-money daily options, by delivery period"
    ).field(None)
    monthly_implied_vol: float | Curve | None = _quotes(
        "Black vols of options on a month's forward. With implied_vol, they fit a blank reversion"
    ).field(None)
    weekend_shape: float | None = Term(
        "number", "factor", "Forward on Saturdays and Sundays over that on weekdays", 0, 10, exclusive=True
    ).field(None)
    hourly_shape: tuple[float, ...] | None = Term(
        "hours", "factor", "24 factors on the forward, for the hours from midnight"
    ).field(None)
    #: The terms that the fit filled in, with their values.
    fitted: tuple[tuple[str, Any], ...] = dataclasses.field(default=(), repr=False)

    def __post_init__(self) -> None:
        quoted = self.quote_terms
        if quoted and self.vol is None:  # type: ignore[attr-defined]
            object.__setattr__(self, "vol", term_fields(self.__class__)["vol"].default)
        super().__post_init__()
        for name in quoted:
            quotes = getattr(self, name)
            if (highest := highest_of(quotes)) > _HIGHEST_QUOTE:
                raise refusal(name, highest, f"if that is per cent, give {highest / 100:g}")
        for name, needed in (("vol", 1), ("reversion", 2)):
            if getattr(self, name, 0.0) is None and len(quoted) < needed:
                meaning = term_fields(self.__class__)[name].metadata["term"].help
                raise refusal(name, None, f"give it ({meaning}), or {' and '.join(QUOTE_TERMS[:needed])}")
        for name in SHAPE_TERMS:
            if getattr(self, name) is not None and self.forward is None:
                raise refusal("forward", None, f"{name} shapes it; give a forward, or leave {name} out")

    @property
    def quote_terms(self) -> tuple[str, ...]:
        """The kinds of implied vol given. The first is the one that `vol` is fitted to."""
        return tuple(name for name in QUOTE_TERMS if getattr(self, name) is not None)

    def is_fitted(self, name: str) -> bool:
        """Whether a term is left to the fit: it is blank, or still has the value that the fit gave it."""
        value = getattr(self, name, 0.0)
        return value is None or (name, value) in self.fitted

    def without_quotes(self) -> Self:
        """The fitted model, with its `vol` and `reversion` as if they had been given."""
        return dataclasses.replace(self, implied_vol=None, monthly_implied_vol=None, fitted=())


def quote_terms(model: Model) -> tuple[str, ...]:
    return model.quote_terms if isinstance(model, QuotedModel) else ()


def quote_shares(model: Model, times: Floats) -> Floats | float:
    """How far each time's forward moves when its quote rises by 1. Hedges trade at the quotes."""
    forward = model.forward
    return forward.shape.at(times, "forward") if isinstance(forward, ShapedCurve) else 1.0
