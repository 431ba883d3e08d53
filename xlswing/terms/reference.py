"""Writes the reference page of terms: `python -m xlswing.terms.reference docs/terms.md`."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from xlswing.contracts import CONTRACTS, Swing
from xlswing.contracts.contract import Contract
from xlswing.core.errors import show
from xlswing.core.term import Term, term_fields
from xlswing.methods.settings import METHOD_TERMS
from xlswing.terms.scalars.words import CHOICE_SYNONYMS
from xlswing.terms.schema.names import SYNONYMS
from xlswing.terms.schema.shares import REFERENCES
from xlswing.terms.vocabulary import MODELS, NUMERIC_KINDS, TERMS, Entry, TermSheet, terms_of

_KINDS = {
    "moment": "years, a date or a period",
    "date": "a date",
    "dates": "a list of dates",
    "exercise": "a whole number, a list",
    "hours": "24 numbers",
    "periods": "rows",
    "ratchets": "rows",
    "fixings": "rows",
    "notice": "whole days or weekdays",
    "lags": "three whole numbers",
}
_INTRODUCTION = """\
# Terms

A valuation is a set of named terms. Formulas, sheets, files, the command line and Python use the same names.
[Input](input.md) says how names, numbers, dates and curves may be written.

`python -m xlswing.terms.reference docs/terms.md` writes this page from the definitions in the code.
"""


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def _code(words: Iterable[str]) -> str:
    return ", ".join(f"`{word}`" for word in words)


def _accepts(term: Term) -> str:
    if term.kind in (*NUMERIC_KINDS, "count"):
        return term.describe_range() + (", or a curve" if term.kind.endswith("curve") else "")
    return ", ".join(filter(None, [_KINDS.get(term.kind), _code(term.choices)]))


def _row(entry: Entry) -> list[str]:
    default = "" if entry.default is None else show(entry.default).replace('"', "`")
    accepts = _accepts(entry.term)
    if entry.name in REFERENCES and entry.name != "ratchets":
        accepts += f", or a percentage of {_code(REFERENCES[entry.name])}"
    return [f"`{entry.name}`", entry.term.help, entry.term.unit, accepts, default]


def _terms(names: Iterable[str]) -> str:
    return _table(["term", "meaning", "unit", "accepts", "default"], (_row(TERMS[name]) for name in names))


def _group(group: str) -> str:
    return _terms(name for name, entry in TERMS.items() if entry.group == group)


def _own(contract: type, shared: type) -> str:
    return _terms(name for name in term_fields(contract) if name not in term_fields(shared))


def reference_page() -> str:
    sections = [
        _INTRODUCTION,
        "## Contract\n",
        _terms(term_fields(Contract)),
        "The kind of contract follows from its other terms. Contracts of rights and of volumes have these:\n",
        _own(Swing, Contract),
        *(text for kind in CONTRACTS for text in (f"The terms of {kind.noun}:\n", _own(kind, Swing))),
        "A volume contract also takes [the words of a term sheet](input.md#term-sheets):\n",
        _terms(term_fields(TermSheet)),
        "## Model\n",
        _group("model"),
        "Each model reads these terms. Any other model term is ignored, and `SWING_REPORT` lists it.\n",
        _table(["model", "terms"], ([f"`{name}`", _code(terms_of(name))] for name in MODELS)),
        "## Method\n",
        _group("method"),
        "Each method reads these terms. Where `auto` [hands a deal to `lsm`](methods.md#when-auto-hands-over)"
        "\nbecause of `multi-factor` or an averaged index, it also reads those of `lsm`, except `steps`.\n",
        "`hedge` and `trading_cost` move no price. See [Earning the value](earning-the-value.md).\n",
        _table(["method", "terms"], ([f"`{name}`", _code(terms)] for name, terms in METHOD_TERMS.items())),
        "## Output\n",
        _group("output"),
        "## Other names\n",
        _table(["term", "also called"], ([f"`{name}`", words] for name, words in SYNONYMS.items())),
        _table(["choice", "also called"], ([f"`{name}`", words] for name, words in CHOICE_SYNONYMS.items())),
    ]
    return "\n".join(sections)


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(reference_page(), encoding="utf-8", newline="\n")
