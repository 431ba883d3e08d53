"""Every deal under every scenario: the rows to price, and the lines of output that they become."""

import collections
import dataclasses
import functools
import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from xlswing.batch.chunks import Task
from xlswing.batch.curve_names import CurveClashes, CurveNames
from xlswing.batch.fingerprint import code_fingerprint
from xlswing.batch.hedges import COLUMNS
from xlswing.batch.netting import UNIT_COLUMNS, NetHedges
from xlswing.batch.rows import GREEKS, NAME_HEADINGS, RowResult, change_from, overlaid
from xlswing.batch.tables import PRICE_CURRENCY, Row, Table, digest_of
from xlswing.core.errors import SwingError, show
from xlswing.terms.files.named_files import discreet
from xlswing.terms.scalars.words import spelling
from xlswing.terms.schema.denomination import Denomination

MOST_LINES = 100_000_000
_UNCHANGED = Row(-1, (), {}, b"", "")


class Line(NamedTuple):
    """`cells` match `Plan.columns`. `deal` and `scenario` are positions in their tables."""

    cells: list[Any]
    result: RowResult
    deal: int
    scenario: int


@dataclasses.dataclass
class Survey:
    """What only the whole book's results show. `doubts` are by the deal's position."""

    currencies: set[str] = dataclasses.field(default_factory=set)
    clashes: CurveClashes = dataclasses.field(default_factory=CurveClashes)
    doubts: dict[int, str] = dataclasses.field(default_factory=dict)


@dataclasses.dataclass(frozen=True)
class Plan:
    """`shared` holds terms that a deal's own override, and `unloaded` the same with their files still named.

    `change` is the price less that with no scenario.
    """

    deals: Table
    scenarios: Table | None = None
    shared: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    greeks: bool = False
    change: bool = False
    hedges: bool = False
    unloaded: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    survey: Survey = dataclasses.field(default_factory=Survey)

    def __post_init__(self) -> None:
        if self.change and self.scenarios is None:
            raise SwingError("the change from the base needs scenarios: give some, or leave it out.")
        if twice := [name for name, count in collections.Counter(self.columns).items() if count > 1]:
            raise SwingError(
                f'the results would have two columns headed "{twice[0]}": rename one in the input.'
            )
        if len(self) > MOST_LINES:
            raise SwingError(f"deals times scenarios makes {len(self):,} rows: give at most {MOST_LINES:,}.")

    def __len__(self) -> int:
        return len(self.deals) * (1 if self.scenarios is None else len(self.scenarios))

    @property
    def task_count(self) -> int:
        return len(self) + self.change * len(self.deals)

    @property
    def columns(self) -> list[str]:
        inputs = list(self.deals.headings)
        if self.scenarios is not None:
            named = self._scenario_name
            inputs += ["scenario"] if named is None else []
            inputs += [
                "scenario" if at == named else f"scenario {text}"
                for at, text in enumerate(self.scenarios.headings)
            ]
        results = ["price", "error", "status", *["change"] * self.change, *GREEKS * self.greeks]
        return [*inputs, *results, *[PRICE_CURRENCY] * bool(self.survey.currencies)]

    @property
    def files_outside(self) -> list[str]:
        """Those that the tables have read from beyond their own folders."""
        tables = (table for table in (self.deals, self.scenarios) if table is not None)
        return sorted({str(path) for table in tables for path in table.named.outside})

    @property
    def _scenario_name(self) -> int | None:
        """The column that names the scenarios. Without one, scenarios are numbered."""
        headings = [] if self.scenarios is None else self.scenarios.headings
        return next((at for at, text in enumerate(headings) if spelling(text) in NAME_HEADINGS), None)

    def tasks(self) -> Iterator[tuple[Task, str]]:
        """Each with the reason, if any, why it cannot be priced. A key covers all that a result rests on."""
        common = digest_of((code_fingerprint(), self.shared))
        for deal in self.deals:
            terms = overlaid(self.shared, deal.terms) if self.shared else deal.terms
            scenarios: Iterable[Row] = [_UNCHANGED] if self.scenarios is None else self.scenarios
            for scenario in itertools.chain([_UNCHANGED] * self.change, scenarios):
                is_shown = not (self.change and scenario is _UNCHANGED)
                extras = self.greeks and is_shown, self.hedges and is_shown
                key = digest_of((common, deal.digest, scenario.digest, extras))[:16]
                yield Task(key, terms, scenario.terms, *extras), deal.fault or scenario.fault

    def surveyed(self, results: Iterable[RowResult]) -> "Plan":
        """The plan whose columns and lines suit these results, which are in the order of `tasks`."""
        survey, names = Survey(), CurveNames(self.deals.folder)
        labelled: dict[int, tuple[str, str]] = {}
        for position, result in enumerate(results):
            deal = position * len(self.deals) // self.task_count
            if result.currency:
                survey.currencies.add(result.currency)
            if (result.currency or result.unit) and deal not in labelled:
                curves = names.of(self._cells(deal))
                found = Denomination(result.currency, result.unit)
                survey.clashes.add(self._label(deal), curves, found, result.level)
                labelled[deal] = curves.forward, result.currency
        survey.doubts = {deal: text for deal in labelled if (text := survey.clashes.of(*labelled[deal]))}
        return dataclasses.replace(self, survey=survey)

    def _cells(self, deal: int) -> dict[str, Any]:
        return self.deals.cells(deal, self.unloaded)

    def _label(self, deal: int) -> str:
        cells = zip(self.deals.headings, self.deals.rows[deal], strict=True)
        names = (cell for text, cell in cells if spelling(text) in NAME_HEADINGS and cell)
        return f"deal {show(next(names, deal + 1))}"

    def net_hedges(self, lines: Iterable[Line]) -> list[list[Any]]:
        """A header, then a row for each scenario, curve and month."""
        books: dict[int, NetHedges] = collections.defaultdict(lambda: NetHedges(self.deals.folder))
        for line in lines:
            books[line.scenario].add(self._label(line.deal), self._cells(line.deal), line.result)
        header = [*COLUMNS, *UNIT_COLUMNS]
        if self.scenarios is None:
            rows = books[0].rows()
        else:
            column, given = self._scenario_name, self.scenarios.rows
            labels = {at: at + 1 if column is None else given[at][column] for at in books}
            header, rows = (
                ["scenario", *header],
                [[labels[at], *row] for at in books for row in books[at].rows()],
            )
        is_labelled = any(any(row[-len(UNIT_COLUMNS) :]) for row in rows)
        return [row if is_labelled else row[: -len(UNIT_COLUMNS)] for row in (header, *rows)]

    def lines(self, results: Iterable[RowResult]) -> Iterator[Line]:
        """`results` are in the order of `tasks`."""
        remaining = iter(results)
        numbered = self.scenarios is not None and self._scenario_name is None
        for deal, deal_cells in enumerate(self.deals.rows):
            base = next(remaining) if self.change else None
            for scenario, cells in enumerate([()] if self.scenarios is None else self.scenarios.rows):
                result = self._discreet(next(remaining), deal, scenario)
                result = result.warned(self.survey.doubts.get(deal, ""))
                changes: list[float | None] = []
                if base is not None:
                    change, doubt = change_from(base, result)
                    result, changes = result.warned(doubt), [change]
                line = [*deal_cells, *[scenario + 1] * numbered, *cells, *result[:3], *changes]
                if self.greeks:
                    line += map(result.greeks.get, GREEKS)
                if self.survey.currencies:
                    line.append(result.currency)
                yield Line(line, result, deal, scenario)

    def _discreet(self, result: RowResult, deal: int, scenario: int) -> RowResult:
        if result.status == "OK" and all(month is not None for _, month, _, _ in result.hedges):
            return result
        namings = [self.deals.naming(deal, self.unloaded)]
        if self.scenarios is not None:
            namings.append(self.scenarios.naming(scenario, {}))
        shown = functools.cache(functools.partial(discreet, namings))
        word, colon, reason = result.status.partition(": ")
        hedges = [(*key, shown(amount) if key[1] is None else amount) for *key, amount in result.hedges]
        return result._replace(status=f"{word}: {shown(reason)}" if colon else word, hedges=hedges)
