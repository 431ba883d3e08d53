"""Every term, collected from the fields that hold them. A new model needs one entry in `MODELS`."""

import dataclasses
import functools
from typing import Any, Literal, NamedTuple, TypeAlias

from xlswing import models
from xlswing.contracts import CONTRACTS
from xlswing.contracts.clauses.years import AnnualTerms
from xlswing.core.curves import Curve
from xlswing.core.errors import refusal
from xlswing.core.term import Term, term_fields
from xlswing.methods.settings import Settings
from xlswing.models.quoted import QUOTE_TERMS, SHAPE_TERMS
from xlswing.terms.scalars.words import LONGEST_WORD, read_word

Group: TypeAlias = Literal["contract", "model", "method", "output"]

#: Kinds of term that take any number, and kinds that take a list or a table of rows.
NUMERIC_KINDS = ("number", "curve", "zero curve", "duration")
LIST_KINDS = ("dates", "exercise", "hours")
TABLE_KINDS = ("curve", "zero curve", "periods", "ratchets", "fixings")

MODELS: dict[str, type[models.Model]] = {
    model.name: model
    for model in (
        models.BlackScholes,
        models.Poisson,
        models.Merton,
        models.Kou,
        models.CGMY,
        models.MeanReverting,
        models.Spike,
        models.MultiFactor,
    )
}


class Entry(NamedTuple):
    """`default` is None for a term that has none."""

    name: str
    group: Group
    term: Term
    default: object


@dataclasses.dataclass(frozen=True, kw_only=True)
class TermSheet:
    """The words of a term sheet, which the reader turns into the limits of a volume contract."""

    dcq: float | Curve | None = Term(
        "curve", "quantity", "Daily contract quantity. min_daily and max_daily may be a % of it", least=0
    ).field(None)
    acq: float | Curve | None = Term(
        "curve", "quantity", "Annual contract quantity. It is annual_max if that is blank", least=0
    ).field(None)
    take_or_pay: float | Curve | None = Term(
        "curve", "fraction", "Share of acq that is taken or paid for. It sets annual_min", 0, 1
    ).field(None)


class _FreeText(Term):
    """A choice with no list, since a book may use a currency or a unit that is not known here."""

    def checked(self, name: str, value: Any) -> str:
        if not isinstance(value, str) or len(value) > LONGEST_WORD:
            raise refusal(name, value, "give a name, such as EUR for currency or MWh for unit")
        return " ".join(value.split())


def defaults_of(holder: type) -> dict[str, object]:
    return {
        name: field.default
        for name, field in term_fields(holder).items()
        if field.default not in (dataclasses.MISSING, None, ())
    }


@functools.cache
def required_by(holder: type) -> tuple[str, ...]:
    """Those that implied vols can stand in for are among them."""
    return tuple(
        name
        for name, field in term_fields(holder).items()
        if field.default is dataclasses.MISSING or (field.default is None and name in ("vol", "reversion"))
    )


def _entries(group: Group, *holders: type) -> list[Entry]:
    entries: dict[str, Entry] = {}
    for holder in holders:
        defaults = defaults_of(holder)
        for name, field in term_fields(holder).items():
            entries.setdefault(name, Entry(name, group, field.metadata["term"], defaults.get(name)))
    return list(entries.values())


_MARKET_TERMS = (*QUOTE_TERMS, *SHAPE_TERMS)
_MODEL = Term("choice", "", "How the price moves", choices=tuple(MODELS))
_SIDE = Term(
    "choice",
    "",
    "Which boundary to show when payoff is both, or for a store",
    choices=("up", "down", "inject", "withdraw"),
)
_BY = Term("choice", "", "Whether a profile has a row per date or per month", choices=("date", "month"))
_CURRENCY = _FreeText("choice", "text", "Currency of the deal's cash, such as EUR. Totals are by currency")
_UNIT = _FreeText("choice", "text", "Unit of the deal's quantities, such as MWh. Hedges are converted by it")
#: They say what a deal's numbers are in, and move none of them.
LABEL_TERMS = ("currency", "unit")
MARKET = "market"
_MARKET = _FreeText(
    "choice", "name, range or file", "A set of terms, such as a curve and a model. The deal's own override it"
)

TERMS: dict[str, Entry] = {
    entry.name: entry
    for entry in (
        *_entries("contract", *CONTRACTS, TermSheet),
        Entry("model", "model", _MODEL, None),
        *sorted(_entries("model", *MODELS.values()), key=lambda entry: entry.name in _MARKET_TERMS),
        *_entries("method", Settings),
        Entry("side", "output", _SIDE, None),
        Entry("by", "output", _BY, "date"),
        Entry("currency", "output", _CURRENCY, None),
        Entry("unit", "output", _UNIT, None),
        Entry(MARKET, "output", _MARKET, None),
    )
}


#: Curves that a contract states, unlike those that a market quotes. Their rows are never averaged.
STATED_CURVES = frozenset(
    name
    for name, (_, group, term, _) in TERMS.items()
    if group == "contract"
    and term.kind == "curve"
    and term.unit in ("quantity", "price per unit", "fraction")
)
#: Those whose values are decimals that people write in per cent.
FRACTION_CURVES = frozenset(name for name in STATED_CURVES if TERMS[name].term.unit == "fraction")
#: Those that are read once for each contract year.
ANNUAL_CURVES = STATED_CURVES & {"acq", "take_or_pay", *term_fields(AnnualTerms)}


def terms_of(model_name: str) -> tuple[str, ...]:
    """The terms that a model reads, `rate` included."""
    name = _MODEL.checked("model", read_word(model_name, _MODEL.choices) or model_name)
    return tuple(sorted(term_fields(MODELS[name]), key=_MARKET_TERMS.__contains__))


#: Every word that some term takes.
CHOICES = tuple({choice: None for entry in TERMS.values() for choice in entry.term.choices})
