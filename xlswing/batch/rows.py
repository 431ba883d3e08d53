"""One deal under one scenario: what the Run button, `xlswing run` and `price_table` all compute."""

import contextlib
import functools
import re
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from xlswing.batch.hedges import Exposure, exposures, index_units
from xlswing.batch.sides import payoff_doubts, with_side_as_position
from xlswing.core.errors import SwingError, refusal, show
from xlswing.methods.registry import solve
from xlswing.terms import Deal, is_blank, term_name
from xlswing.terms.deal import read_variant
from xlswing.terms.deal_units import denomination_of, price_level
from xlswing.terms.scalars.cells import is_error, plain
from xlswing.terms.scalars.words import LONGEST_WORD, spelling, spellings
from xlswing.terms.schema.denomination import Denomination
from xlswing.terms.schema.units import role_of
from xlswing.terms.vocabulary import LABEL_TERMS

#: Those that get a column of results.
GREEKS = ("delta", "gamma", "vega", "theta", "rho")

_NOTHING: Mapping[str, Any] = MappingProxyType({})
#: Headings that name a row, and others that are carried along unread.
NAME_HEADINGS = spellings(
    "name, label, id, deal, deal name, deal id, trade, trade id, scenario, scenario name"
)
_OTHER_LABELS = spellings(
    "note, notes, comment, comments, remark, remarks, description, source, counterparty, trader, book, desk, "
    "portfolio, hub"
)
_NOT_STATED = ("-", "n/a", "none")
_MOVE = re.compile(r"[\s_-]*[(\[](shift|scale)[)\]]|[\s_-]+(shift|scale)(?![a-z])", re.I)
_IN_POINTS = re.compile(r"%|(?<![a-z])(?:pct|per ?cent|pp|pts?|(?<!basis )points?)(?![a-z])", re.I)


class RowResult(NamedTuple):
    """`status` is OK, or starts with "Warning:", or with "Refused:" and then there is no price."""

    price: float | None
    error: float | None
    status: str
    greeks: Mapping[str, float]
    hedges: Sequence[Exposure] = ()
    #: What the price and the quantities are in, and the same two for the hedge of an index.
    currency: str = ""
    unit: str = ""
    #: The typical forward, in those units.
    level: float = 0.0
    index_in: Sequence[Any] = ()

    def warned(self, warning: str) -> "RowResult":
        if not warning or self.price is None:
            return self
        return self._replace(status=f"{'Warning:' if self.status == 'OK' else self.status} {warning}")


class Heading(NamedTuple):
    """`action` is label, replace, shift or scale. A label has no term."""

    action: str
    term: str


@functools.lru_cache(maxsize=512)
def read_heading(text: str) -> Heading:
    if spelling(text) in NAME_HEADINGS | _OTHER_LABELS or text.lstrip().startswith("#"):
        return Heading("label", "")
    action, label = _split(text)
    return Heading(action, term_name(label))


@functools.lru_cache(maxsize=512)
def _split(text: str) -> tuple[str, str]:
    """The action, and the rest with its unit: "Rate shift (bp)" is a shift of "Rate (bp)"."""
    moves = list(_MOVE.finditer(text[:200]))
    # "season shift" is a term in its own right.
    if not moves or text[: moves[-1].start()].strip().lower() == "season":
        return "replace", text
    move = moves[-1]
    return (move[1] or move[2]).lower(), text[: move.start()] + text[move.end() :]


def read_headings(texts: Iterable[object]) -> list[Heading]:
    """Refuses an unknown heading, and two that mean the same."""
    headings: list[Heading] = []
    for text in texts:
        heading = read_heading(str(text))
        if heading.action != "label" and heading in headings:
            raise SwingError(f"column {show(text)} gives {heading.term} a second time: keep one of the two.")
        headings.append(heading)
    return headings


def overlaid(base: Mapping[str, Any], deal: Mapping[str, Any]) -> dict[str, Any]:
    """A deal's cells over shared terms, however each spells them. A blank keeps the shared term."""
    given = {text: cell for text, cell in deal.items() if not is_blank(cell)}
    try:
        replaced = {read_heading(str(text)) for text in given} if base else set()
        return {text: cell for text, cell in base.items() if read_heading(text) not in replaced} | given
    except SwingError:
        return {**base, **given}  # for `value_row` to refuse


def refused(reason: object) -> RowResult:
    return RowResult(None, None, f"Refused: {reason}", {})


def change_from(base: RowResult, result: RowResult) -> tuple[float | None, str]:
    """The change in price, or else any warning that says why there is none."""
    if base.price is None or result.price is None:
        return None, ""
    if base.currency and result.currency != base.currency:
        return (
            None,
            f"The price is in {result.currency} and the base in {base.currency}, so there is no change.",
        )
    return result.price - base.price, ""


def value_row(
    base: Mapping[str, Any],
    scenario: Mapping[str, Any] = _NOTHING,
    greeks: bool = False,
    hedges: bool = False,
) -> RowResult:
    """Never raises. In `scenario` a blank keeps the base, "vol shift" adds and "vol scale" multiplies."""
    try:
        deal, warnings = row_deal(base, scenario)
        currency, unit = _denomination(deal, base, scenario)
        index_in = index_units(deal)[:2] if hedges and "index_forward" in deal.terms else ()
        result = _value(deal, warnings, greeks, hedges)
        level = price_level(deal) if currency or unit else 0.0
        return result._replace(currency=currency, unit=unit, level=level, index_in=index_in)
    except SwingError as reason:
        return refused(reason)
    except Exception as error:
        # One row's fault must not lose the rest of a long run.
        return refused(f"xlswing failed on these terms ({type(error).__name__}: {error}).")


def _denomination(deal: Deal, base: Mapping[str, Any], scenario: Mapping[str, Any]) -> Denomination:
    """A scenario's bare number is in the units of the value that it replaces, whose label is lost."""
    found = denomination_of(deal)
    if any(map(role_of, _by_action(scenario)["replace"])):
        with contextlib.suppress(SwingError):
            own = denomination_of(row_deal(base, _NOTHING)[0])
            is_labelled = any(label.role == "price" and label.measure for label in deal.labels)
            currency = found.currency if is_labelled else own.currency
            return Denomination(currency or own.currency, found.unit or own.unit)
    return found


def _by_action(row: Mapping[str, Any]) -> dict[str, dict[str, tuple[str, Any]]]:
    """For each action and term, the label and the cell. Labels are kept, because they may carry a unit."""
    given = {str(text): cell for text, cell in row.items() if not is_blank(cell)}
    found: dict[str, dict[str, tuple[str, Any]]] = {"label": {}, "replace": {}, "shift": {}, "scale": {}}
    for (action, term), (text, cell) in zip(read_headings(given), given.items(), strict=True):
        if action in ("shift", "scale") and _IN_POINTS.search(text) and "%" not in str(cell):
            # A cell that shows 1% holds 0.01, so the heading cannot say what 0.5 or 1 means.
            raise refusal(text, cell, "take the unit out of the heading, and write 1% or 0.01 in the cell")
        if term not in LABEL_TERMS or action != "replace":
            found[action][term] = _split(text)[1], cell
        elif label := _free_text(cell):
            found[action][term] = term, label
    return found


def _free_text(cell: object) -> str:
    """A column headed currency or unit may hold a book's own codes and remarks, which refuse no deal."""
    cell = plain(cell)
    text = cell if isinstance(cell, str) else show(cell)
    return "" if is_error(cell) or text.lower() in _NOT_STATED else text[:LONGEST_WORD]


def row_deal(base: Mapping[str, Any], scenario: Mapping[str, Any]) -> tuple[Deal, list[str]]:
    """Values are replaced, then scaled, then shifted. Warnings come too."""
    first, second = _by_action(base), _by_action(scenario)
    for term in LABEL_TERMS:
        # A scenario converts nothing, so it cannot change what a deal is in.
        second["replace"].pop(term, None)
    first["replace"] = with_side_as_position(first["replace"], {})
    second["replace"] = with_side_as_position(second["replace"], first["replace"])
    deal = read_variant(dict(first["replace"].values()), dict(second["replace"].values()))
    warnings = [
        f"{term} is not used by this deal, so replacing it changes nothing."
        for term in second["replace"]
        if term in deal.ignored
    ]
    warnings += payoff_doubts(first["replace"] | second["replace"])
    for row in (first, second):
        if row["shift"] or row["scale"]:
            shift, scale = (_in_use(row[action], deal) for action in ("shift", "scale"))
            deal = deal.changed(shift=shift, scale=scale)
            warnings += deal.warnings
    return deal, [*deal.warnings, *warnings]


def _in_use(moves: Mapping[str, tuple[str, Any]], deal: Deal) -> dict[str, Any]:
    """A row that moves both spot and forward means whichever the deal has, and needs no warning."""
    idle = [term for term in ("spot", "forward") if term not in deal.terms or term in deal.ignored]
    spare = idle if len(idle) == 1 and {"spot", "forward"} <= moves.keys() else ()
    return dict(move for term, move in moves.items() if term not in spare)


def _value(deal: Deal, warnings: list[str], with_greeks: bool, with_hedges: bool) -> RowResult:
    valuation = solve(deal.contract, deal.model, deal.settings)
    warnings = [*warnings, *valuation.warnings]
    found: Mapping[str, float] = {}
    if with_greeks:
        from xlswing.analytics.greeks import greeks

        try:
            found = dict(greeks(deal.contract, deal.model, deal.settings))
        except SwingError as reason:
            warnings.append(f"No Greeks: {reason}")
    status = "Warning: " + " ".join(dict.fromkeys(warnings)) if warnings else "OK"
    return RowResult(
        float(valuation.value), float(valuation.error), status, found, exposures(deal) if with_hedges else ()
    )
