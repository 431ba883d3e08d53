"""A term's definition, carried by the dataclass field that holds its value.

Contracts, models and settings check themselves against these definitions, and the vocabulary collects them.
"""

import dataclasses
import datetime as dt
import functools
import inspect
import math
import numbers
from collections.abc import Iterable
from typing import Any, Literal, TypeAlias

from xlswing.core.curves import Curve, ZeroCurve
from xlswing.core.errors import refusal
from xlswing.core.spot_shares import find_spot_share
from xlswing.core.zones import find_zone

Kind: TypeAlias = Literal[
    "number", "count", "curve", "zero curve", "choice", "moment", "duration",
    "date", "dates", "zone", "exercise", "periods", "ratchets", "hours", "fixings", "lags", "notice",
]  # fmt: skip


@dataclasses.dataclass(frozen=True)
class Term:
    """`choices` are words accepted beside, or for a choice instead of, the values of the kind."""

    kind: Kind
    unit: str
    help: str
    least: float = -1e15
    most: float = 1e15
    exclusive: bool = False
    choices: tuple[str, ...] = ()
    #: Whether it is a price that may also be written as "15% of spot".
    of_spot: bool = False

    def field(self, default: Any = dataclasses.MISSING) -> Any:
        return dataclasses.field(default=default, metadata={"term": self})

    def describe_range(self) -> str:
        noun = "a whole number" if self.kind == "count" else "a number"
        low, high = f"{self.least:,.10g}", f"{self.most:,.10g}"
        if self.least > -1e15 and self.most < 1e15:
            noun += f" above {low} and below {high}" if self.exclusive else f" from {low} to {high}"
        elif self.least > -1e15:
            noun += f" above {low}" if self.exclusive else f" of {low} or more"
        return " or ".join([noun, *self.choices]) + (
            ", or a share such as 15% of spot" if self.of_spot else ""
        )

    def checked(self, name: str, value: Any) -> Any:
        """The value as a plain Python object, or a refusal."""
        if isinstance(value, str) and value in self.choices:
            return value
        if self.of_spot and (found := find_spot_share(value)):
            if not found.share < self.most:
                raise refusal(name, value, "that is too large to price; give a smaller share")
            self._number(f"the amount added to spot in {name}", found.plus)
            return found.value
        if self.kind == "choice":
            raise refusal(name, value, "choose one of " + ", ".join(self.choices))
        if self.kind == "zone":
            return find_zone(value).key
        if self.kind in ("dates", "exercise", "periods", "ratchets", "fixings", "lags", "notice"):
            return value
        if self.kind == "hours":
            return _hour_factors(name, value)
        if isinstance(value, dt.date) and self.kind in ("date", "moment"):
            return value
        if self.kind == "date":
            raise refusal(name, value, "give a date")
        if (self.kind == "curve" and isinstance(value, Curve)) or (
            self.kind == "zero curve" and isinstance(value, ZeroCurve)
        ):
            for extreme in value.extremes:
                if extreme < math.inf or "unlimited" not in self.choices:
                    self._number(f"a value of the {name} curve", extreme)
            return value
        if self.kind.endswith("curve") and isinstance(value, list | tuple | Curve | ZeroCurve):
            kind = "Curve" if self.kind == "curve" else "ZeroCurve"
            raise refusal(name, value, f"give a number or an xlswing.{kind}; xlswing.from_terms reads rows")
        return self._number(name, value)

    def _number(self, name: str, value: Any) -> float:
        if _is_number(value):
            inside = self.least < value < self.most if self.exclusive else self.least <= value <= self.most
            if inside and self.kind != "count":
                return float(value)
            if inside and value == math.floor(value):
                return int(value)
            if 1e15 <= abs(value) < math.inf:
                raise refusal(name, value, "that is too large to price; use larger units")
        raise refusal(name, value, "give " + self.describe_range())


def _hour_factors(name: str, value: Any) -> tuple[float, ...]:
    factors = tuple(value) if isinstance(value, Iterable) else ()
    if len(factors) != 24:
        raise refusal(name, value, "give 24 factors, one for each hour from midnight")
    for factor in factors:
        if not _is_number(factor) or not 0 < factor < 1e15:
            raise refusal(f"a factor of {name}", factor, "give a number above 0")
    return tuple(map(float, factors))


def _is_number(value: object) -> bool:
    return type(value) is float or (isinstance(value, numbers.Real) and not isinstance(value, bool))


@functools.cache
def term_fields(holder: type) -> dict[str, dataclasses.Field[Any]]:
    """The fields of a class that are terms, by term name (`yield_` is `yield`)."""
    return {f.name.rstrip("_"): f for f in dataclasses.fields(holder) if "term" in f.metadata}


def check_terms(holder: Any) -> None:
    for name, field in term_fields(holder.__class__).items():
        value = getattr(holder, field.name)
        if value is not field.default and not (name == "payoff" and callable(value)):
            object.__setattr__(holder, field.name, field.metadata["term"].checked(name, value))


_PARAMETERS, _EXAMPLES = "Parameters\n----------\n", "\nExamples\n--------\n"


def _docstring_entry(field: dataclasses.Field[Any]) -> str:
    term = field.metadata["term"]
    facts = [term.unit or term.kind]
    if field.default is not dataclasses.MISSING:
        facts.append("optional" if field.default in (None, ()) else f"default {field.default!r}")
    words = ", ".join(repr(word) for word in term.choices if term.kind == "choice" or word not in term.help)
    words = words and f" {'One of' if term.kind == 'choice' else 'Also'} {words}."
    return f"{field.name} : {', '.join(facts)}\n    {term.help.rstrip('.')}.{words}\n"


def add_parameters(holder: type) -> None:
    """Lists a class's terms in its docstring, before the examples and after any parameters that it has."""
    before, heading, examples = inspect.cleandoc(holder.__doc__ or "").partition(_EXAMPLES)
    if _PARAMETERS not in before:
        before += "\n" + _PARAMETERS
    before += "".join(map(_docstring_entry, term_fields(holder).values()))
    if hasattr(holder, "fitted"):
        before += "fitted : optional\n    Set by the fit to implied vols. Leave it out.\n"
    holder.__doc__ = before + heading + examples
