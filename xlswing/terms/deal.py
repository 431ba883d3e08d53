"""Named cells in, a contract, a model and settings out."""

import dataclasses
import datetime as dt
import functools
from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any

from xlswing.contracts import Contract
from xlswing.contracts.clauses.index import MONTH_AHEAD, idle_index_terms
from xlswing.core.clock import moment_at
from xlswing.core.errors import SwingError, refusal
from xlswing.core.term import term_fields
from xlswing.methods.delivery import as_delivered
from xlswing.methods.settings import METHOD_TERMS, Settings
from xlswing.models import Model, MultiFactor
from xlswing.models.quoted import QUOTE_TERMS
from xlswing.terms.checks import plausibility, stated_terms
from xlswing.terms.checks.agreement import check_units
from xlswing.terms.checks.market_terms import doubts_on_market_terms
from xlswing.terms.checks.range_labels import labels_in_ranges
from xlswing.terms.contract_kind import contract_kind, of_kind
from xlswing.terms.delivery import (
    doubts_on_days,
    doubts_on_tables,
    gathered,
    read_delivery,
    with_negative_hours_averaged,
)
from xlswing.terms.market import Market, on_market, own_terms, read_market
from xlswing.terms.market_fit import check_denomination, doubts_on_overrides
from xlswing.terms.moves import moved, read_shift
from xlswing.terms.pinning import pinned
from xlswing.terms.scalars.cells import is_blank, plain
from xlswing.terms.scalars.gas_days import Delivery
from xlswing.terms.scalars.numerals import read_number
from xlswing.terms.schema.arguments import by_name, collect
from xlswing.terms.schema.labels import Label, split_labels
from xlswing.terms.schema.units import bare, overridden
from xlswing.terms.term_sheet import implied_shares, with_quantities
from xlswing.terms.values import read_value
from xlswing.terms.vocabulary import (
    LABEL_TERMS,
    MARKET,
    MODELS,
    NUMERIC_KINDS,
    TERMS,
    defaults_of,
    required_by,
)

_NOTHING: Mapping[str, object] = MappingProxyType({})
_NUMERIC = frozenset(name for name, entry in TERMS.items() if entry.term.kind in NUMERIC_KINDS)
_SIMULATION_TERMS = ("paths", "seed", "basis", "degree")
_DEFAULT_SETTINGS = Settings()
#: A sheet can keep an empty range for these, since a contract that needs one is refused without it.
_OPTIONAL_TABLES = ("ratchets", "index_fixings", "nominated")
#: What may stand in for a missing term.
_ALTERNATIVES = {
    "rights": ", or max_daily for a volume contract, or capacity for a store",
    "vol": ", or implied_vol",
}


@dataclasses.dataclass(frozen=True)
class Deal:
    """`terms` holds all that was given, and `ignored` names those that the model and method do not use.

    `warnings` are likely slips in the input. Those of the contract itself come with its valuation.
    `labels` are the units that the terms were given in.
    """

    contract: Contract
    model: Model
    settings: Settings
    terms: dict[str, Any]
    defaults: dict[str, Any]
    ignored: tuple[str, ...]
    warnings: tuple[str, ...] = dataclasses.field(compare=False)
    side: str | None
    by: str
    labels: tuple[Label, ...] = dataclasses.field(default=(), compare=False)
    #: The hour at which its gas days begin, which `terms` do not keep.
    day_start: int = dataclasses.field(default=0, compare=False)
    #: The terms as they came, and what their readers knew, from which a report tells how tables were read.
    cells: Mapping[str, Any] = dataclasses.field(default_factory=dict, compare=False, repr=False)
    delivery: Delivery = dataclasses.field(default_factory=Delivery, compare=False, repr=False)
    #: The name of its market, whose terms are among `terms`.
    market: str = dataclasses.field(default="", compare=False)

    def with_every_setting(self) -> "Deal":
        """For results that use further methods than the price does, and so the terms that it ignores."""
        return dataclasses.replace(self, settings=_build(Settings, self.terms))

    def changed(
        self,
        replace: Mapping[str, object] = _NOTHING,
        shift: Mapping[str, object] = _NOTHING,
        scale: Mapping[str, object] = _NOTHING,
    ) -> "Deal":
        """The deal with terms replaced, then scaled, then shifted. A blank changes nothing."""
        deal = self._replaced(gathered(_by_name, replace, self.terms.get("time_zone"))) if replace else self
        shifts, shift_labels = split_labels(by_name(shift.items()))
        scales = {name: bare(cell) for name, cell in by_name(scale.items()).items()}
        if not shifts and not scales:
            return deal
        terms, doubts = dict(deal.terms), []
        # A limit that take_or_pay sets is moved after it.
        for name in sorted({**scales, **shifts}, key=lambda name: name != "take_or_pay"):
            factor = read_number(f"{name} scale", scales.get(name, 1.0))
            amount = read_shift(name, shifts.get(name, 0.0))
            value = implied_shares(terms).get(name) or terms.get(name, deal.defaults.get(name))
            if value is None or name in deal.ignored:
                doubts.append(f"{name} is not used by this deal, so moving it changes nothing.")
            else:
                if name == "annual_min":
                    terms.pop("take_or_pay", None)
                if name == "dcq" and not any(getattr(other, "of", "") == name for other in terms.values()):
                    doubts.append("No limit is a percentage of dcq, so moving it changes nothing.")
                terms[name] = moved(name, value, factor, amount)
                doubts += plausibility.of_scale(name, factor)
        moves = [label._replace(place=f"{label.name} shift") for label in shift_labels]
        deal = _assemble(terms, [*deal.labels, *moves], deal.day_start)
        return dataclasses.replace(deal, warnings=(*deal.warnings, *doubts), market=self.market)

    def _replaced(self, cells: Mapping[str, object]) -> "Deal":
        if MARKET in cells:
            raise SwingError("the market of a deal that has been read cannot be replaced: read it again.")
        relabelled = {label.name for label in split_labels(cells)[1]}
        kept = [label for label in self.labels if label.name not in cells]
        kept += [label._replace(replaced=True) for label in self.labels if label.name in relabelled]
        return dataclasses.replace(
            _assemble({**self.terms, **cells}, kept, self.day_start), market=self.market
        )


def _by_name(terms: Mapping[str, object]) -> dict[str, object]:
    return by_name(terms.items())


def make_deal(terms: Mapping[str, object]) -> Deal:
    """From cells, text or Python objects, under any spelling of their names."""
    return _assemble(gathered(lambda given: on_market(_by_name(given)), terms))


def read_deal(*arguments: object) -> Deal:
    """From a formula's arguments: name/value ranges, and name, value pairs."""
    return _assemble(collect_local(*arguments))


def collect_local(*arguments: object) -> dict[str, object]:
    """A formula's arguments by name, over any market's, with datetimes put on the clock of any time_zone."""
    arguments = tuple(list(given) if isinstance(given, Iterator) else given for given in arguments)
    return gathered(lambda given: on_market(collect(*given)), arguments)


def read_terms(terms: Mapping[str, object], wanted: Sequence[str]) -> dict[str, Any]:
    """The values of those of `wanted` that are given, among terms that need not make a deal."""
    cells, delivery, _ = read_delivery(split_labels(gathered(_by_name, terms))[0])
    today = cells.get("valuation_date")
    today = None if today is None else read_value("valuation_date", plain(today), None)
    return _read_all(
        {name: cells[name] for name in wanted if name in cells}, frozenset(wanted), today, delivery
    )[0]


def read_variant(base: Mapping[str, object], *changes: object) -> Deal:
    """`read_deal(base, *changes)`, but BOM or M+1 in `base` keeps its dates if the valuation date changes."""
    changed = collect(*changes)
    zone = changed.get(
        "time_zone", _market_terms(changed if MARKET in changed else collect(base)).get("time_zone")
    )
    earlier = own_terms(gathered(collect, base, zone))
    later = gathered(lambda given: collect(*given), changes, earlier.get("time_zone", zone))
    if MARKET in later and not (market := read_market(later[MARKET])).terms and not market.fault:
        raise refusal(MARKET, market.name, "a name alone changes no term; give a file such as ttf.toml")
    labels: list[Label] = []
    if "valuation_date" in later and "valuation_date" in (dated := {**_market_terms(earlier), **earlier}):
        fixed, labels = pinned(dated, [name for name in earlier if name not in later])
        earlier |= fixed
        if terms := _market_terms(earlier):
            terms = {"valuation_date": dated["valuation_date"], **terms}
            earlier[MARKET] = dataclasses.replace(read_market(earlier[MARKET]), terms=terms)
    if MARKET in later:
        # The deal's strike and quantities stay in the units of the market that it leaves.
        earlier = {
            name: cell for name, cell in _market_terms(earlier).items() if name in LABEL_TERMS
        } | earlier
    return _assemble(on_market(overridden(earlier, later)), labels)


def _market_terms(cells: Mapping[str, object]) -> Mapping[str, object]:
    return read_market(cells[MARKET]).terms if MARKET in cells else {}


@functools.cache
def _in_use(
    model: type[Model], method: str, has_forward: bool, averages: bool, has_quotes: bool
) -> frozenset[str]:
    """Contract and output terms always count. Model and method terms count if the chosen ones read them."""
    names = {name for name, entry in TERMS.items() if entry.group in ("contract", "output")}
    names |= {"model", "method", *term_fields(model), *METHOD_TERMS[method]}
    if method == "auto" and (issubclass(model, MultiFactor) or averages):
        names.update(_SIMULATION_TERMS)
    if has_quotes:
        names.remove("vol")
    return frozenset(names.difference(_replaced_by_forward(model) if has_forward else ()))


def _replaced_by_forward(model: type[Model]) -> tuple[str, ...]:
    """Asked of a model that is not built, so that a bad value in one of these terms cannot stop the build."""
    shell = object.__new__(model)
    object.__setattr__(shell, "forward", 1.0)
    return shell.unused_terms


def _choose(cells: Mapping[str, Any], name: str) -> Any:
    cell, choices = cells.get(name, TERMS[name].default), TERMS[name].term.choices
    if type(cell) is str and cell in choices:
        return cell
    if cell is None:
        raise refusal(name, None, "choose one of " + ", ".join(choices))
    return read_value(name, plain(cell), None)


def _is_empty_range(cell: Any) -> bool:
    rows = cell if isinstance(cell, list | tuple) else [cell]
    return all(isinstance(row, list | tuple) and all(map(is_blank, row)) for row in rows)


def _assemble(cells: Mapping[str, Any], known: Sequence[Label] = (), day_start: int = 0) -> Deal:
    """`known` are the labels of terms that have been read before. Any market has been applied."""
    market: Market | None = cells.get(MARKET)
    if market is not None:
        cells, known = (
            {name: cell for name, cell in cells.items() if name != MARKET},
            (*known, *market.labels),
        )
    cells, labels = split_labels(cells)
    if empty := [name for name in _OPTIONAL_TABLES if name in cells and _is_empty_range(cells[name])]:
        cells = {name: cell for name, cell in cells.items() if name not in empty}
    model_class, method = MODELS[_choose(cells, "model")], _choose(cells, "method")
    quotes = sum(name in cells for name in QUOTE_TERMS)
    averages = "index" in cells and _choose(cells, "index") != MONTH_AHEAD
    in_use = _in_use(model_class, method, "forward" in cells, averages, quotes > 0)
    as_given = cells
    cells, delivery, gas_day_doubts = read_delivery(cells, day_start)
    today = cells.get("valuation_date")
    today = None if today is None else read_value("valuation_date", plain(today), None)
    terms, ignored = _read_all(cells, in_use, today, delivery)
    given = {name: value for name, value in terms.items() if name in in_use} if ignored else terms
    contract_class = contract_kind(given)
    used = with_quantities(given)
    stated_terms.check_losses(used)
    if today is not None:
        plausibility.check_count_of_dates(used)
    labels += [*known, *labels_in_ranges(cells, given, delivery)]
    # A table that lists every term may label some that are for another kind of contract.
    own = of_kind(used, contract_class) if labels else used
    try:
        contract = _build(contract_class, used)
    except SwingError as fault:
        # Limits in different units often cannot be met, and the units are then the fault to report.
        check_units(labels, own, None)
        plausibility.explain_gap(fault, used)
        raise
    if market is not None:
        check_denomination(market, labels, own, contract.schedule)
    doubts = check_units(labels, own, contract.schedule) if labels else []
    doubts += doubts_on_overrides(market, terms, ignored) if market else ()
    doubts += doubts_on_tables(delivery) + doubts_on_days(delivery, contract)
    try:
        to_fit = dict.fromkeys(("vol", "reversion")[:quotes])
        model = _build(model_class, {**to_fit, **with_negative_hours_averaged(used, contract)})
    except SwingError:
        plausibility.check_per_cent(used)
        raise
    plain_settings = used.keys().isdisjoint(term_fields(Settings))
    settings = _DEFAULT_SETTINGS if plain_settings else _build(Settings, used)
    stated_terms.check_whole_days(used, contract)
    plausibility.check_covered(contract, model)
    contract, model = as_delivered(contract, model)
    defaults = {n: v for n, v in _defaults(contract_class, model_class, in_use) if n not in terms}
    defaults |= {name: used[name] for name in implied_shares(given)}
    for name in idle_index_terms(terms.get("index")):
        defaults.pop(name, None)
    if "index" in terms and "strike" not in terms:
        defaults["strike"] = 0.0
    if "start" not in terms and type(contract.exercise) is not tuple and not contract.schedule.expired:
        defaults["start"] = _implied_start(contract)
    warnings = (
        *doubts,
        *gas_day_doubts,
        *plausibility.likely_slips(used, contract, model),
        *stated_terms.doubtful_terms(given, used, labels, contract),
        *stated_terms.misread_terms(labels, own, contract, model),
        *doubts_on_market_terms(terms, contract, model),
    )
    return Deal(
        contract,
        model,
        settings,
        terms,
        defaults,
        ignored,
        warnings,
        used.get("side"),
        used.get("by", "date"),
        tuple(labels),
        delivery.day_start,
        as_given,
        delivery,
        market.name if market else "",
    )


def _read_all(
    cells: Mapping[str, Any], in_use: frozenset[str], today: dt.date | None, delivery: Delivery
) -> tuple[dict[str, Any], tuple[str, ...]]:
    terms, ignored = {}, []
    for name, cell in cells.items():
        kind = type(cell)
        if name not in in_use:
            ignored.append(name)
            terms[name] = _read_if_possible(name, cell, today)
        elif (kind is float or kind is int) and name in _NUMERIC and -2e9 < cell < 1e15:
            terms[name] = float(cell)
        elif kind is str and cell in TERMS[name].term.choices:
            terms[name] = cell
        else:
            terms[name] = read_value(name, plain(cell) if kind is int else cell, today, delivery)
    return terms, tuple(ignored)


def _read_if_possible(name: str, cell: object, today: dt.date | None) -> object:
    try:
        return read_value(name, plain(cell), today, Delivery())
    except SwingError:
        return cell


def _build(cls: type, terms: Mapping[str, Any]) -> Any:
    if missing := [name for name in required_by(cls) if name not in terms]:
        name, *others = missing
        term = TERMS[name].term
        wanted = "one of " + ", ".join(term.choices) if term.kind == "choice" else f"it ({term.help})"
        wanted += _ALTERNATIVES.get(name, "")
        raise refusal(
            name, None, f"give {wanted}; also give {', '.join(others)}" if others else f"give {wanted}"
        )
    fields = term_fields(cls)
    return cls(**{fields[name].name: value for name, value in terms.items() if name in fields})


@functools.cache
def _defaults(contract: type, model: type, in_use: frozenset[str]) -> tuple[tuple[str, object], ...]:
    defaults = defaults_of(contract) | defaults_of(model) | defaults_of(Settings)
    return tuple((name, value) for name, value in defaults.items() if name in in_use)


def _implied_start(contract: Contract) -> object:
    schedule = contract.schedule
    if contract.exercise in (None, "continuous"):
        return contract.valuation_date or 0.0
    return moment_at(schedule.past[0] if len(schedule.past) else schedule.start, contract.valuation_date)
