"""The kind of contract, which follows from its terms."""

import functools
from collections.abc import Mapping
from typing import Any

from xlswing.contracts import CONTRACTS, Contract
from xlswing.core.errors import refusal
from xlswing.core.term import term_fields
from xlswing.terms.term_sheet import SHEET_TERMS
from xlswing.terms.vocabulary import TERMS, required_by


@functools.cache
def _terms_of(kind: type) -> frozenset[str]:
    own = frozenset(term_fields(kind))
    return own | SHEET_TERMS if "annual_min" in own else own


def of_kind(terms: Mapping[str, Any], kind: type[Contract]) -> dict[str, Any]:
    """Without the terms of other kinds of contract."""
    own = _terms_of(kind)
    return {name: value for name, value in terms.items() if name in own or TERMS[name].group != "contract"}


def contract_kind(terms: Mapping[str, Any]) -> type[Contract]:
    # A table that lists every term with its default says nothing by those.
    given = (name for name, value in terms.items() if value != TERMS[name].default and value != ())
    names = tuple(name for name in given if TERMS[name].group == "contract")
    if (kind := _kind_with(names)) is not None:
        return kind
    # Terms that one kind alone has say most about what was meant.
    owners = {name: [at for at, kind in enumerate(CONTRACTS) if name in _terms_of(kind)] for name in names}
    names = tuple(sorted(names, key=lambda name: (len(owners[name]), owners[name])))
    count = next(count for count in range(2, len(names) + 1) if _kind_with(names[:count]) is None)
    stray, meant = names[count - 1], _kind_with(names[: count - 1])
    owner = _kind_with((stray,))
    assert owner is not None and meant is not None
    remedy = f"that is for {owner.noun}, and {names[0]} is for {meant.noun}; leave one out"
    raise refusal(stray, terms[stray], remedy)


@functools.lru_cache(maxsize=256)
def _kind_with(names: tuple[str, ...]) -> type[Contract] | None:
    """The first kind of contract that has all these terms, if possible one that needs no others."""
    kinds = [kind for kind in CONTRACTS if _terms_of(kind) >= set(names)]
    return min(kinds, key=lambda kind: not _suffice(set(names), kind), default=None)


def _suffice(names: set[str], kind: type[Contract]) -> bool:
    return set(required_by(kind)) <= names and not (kind.needs_one_of and names.isdisjoint(kind.needs_one_of))
