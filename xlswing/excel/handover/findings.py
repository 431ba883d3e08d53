"""All that a report says of a deal, worked out a step at a time."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from xlswing.analytics.checks import NOT_MADE, Check, checks
from xlswing.core.errors import SwingError
from xlswing.excel.desk.deal_charts import lines
from xlswing.excel.desk.deal_run import by_month
from xlswing.excel.formulas import exercise, reason_for, valuation
from xlswing.excel.formulas.memory import shared
from xlswing.excel.formulas.tables import Table
from xlswing.excel.handover.inputs import Input
from xlswing.methods import registry
from xlswing.methods.results import Valuation
from xlswing.terms import Deal

#: The sheet that has the next nomination of a deal with notice.
NOMINATION = "Next nomination"
_CONTINUED = ", continued"


def _lines(deal: Deal) -> Table:
    """The triggers of rights come from the boundary. The other lines stand if that is refused."""
    boundary = None
    if exercise.counted_rights(deal):
        with contextlib.suppress(SwingError):
            boundary = exercise.found_boundary(deal)
    return lines(deal, boundary)


@dataclasses.dataclass
class Findings:
    name: str
    market: str
    deal: Deal
    inputs: list[Input]
    price: Valuation
    warnings: list[str]
    #: The rows of SWING_REPORT, each whole.
    details: dict[str, Any] = dataclasses.field(default_factory=dict)
    decision: Table = dataclasses.field(default_factory=list)
    nomination: Table = dataclasses.field(default_factory=list)
    months: Table = dataclasses.field(default_factory=list)
    lines: Table = dataclasses.field(default_factory=list)
    checks: list[Check] = dataclasses.field(default_factory=list)
    #: The tables that cannot be given, and why.
    missing: dict[str, str] = dataclasses.field(default_factory=dict)

    @classmethod
    def priced(
        cls, name: str, market: str, deal: Deal, inputs: list[Input], warnings: Sequence[str]
    ) -> "Findings":
        price = shared(registry.solve, deal)
        return cls(name, market, deal, inputs, price, [*warnings, *valuation.warnings_of(deal)])

    def complete(self, with_checks: bool) -> Iterator[str]:
        """Before each piece of work, it says what that is."""
        yield "finding the intrinsic value"
        for label, value in self._tried("intrinsic value", valuation.report):
            name = label.removesuffix(_CONTINUED)
            self.details[name] = f"{self.details[name]} {value}" if name != label else value
        # Those of the intrinsic value follow the price's own.
        said = str(self.details.pop("warnings", ""))
        if (start := said.find("For the intrinsic value")) >= 0:
            self.warnings.append(said[start:])
        yield "finding the decision and the hedges"
        rows = self._tried("decision", exercise.decision)
        self.decision, self.nomination = exercise.split_decision(self.deal, rows, "next page")
        self.months = self._tried("table by month", by_month)
        self.lines = self._tried("charts by date", _lines)
        if not with_checks:
            self.checks.append(Check("All checks", NOT_MADE, "They were left out on request."))
            return
        yield "checking the price"
        deal = self.deal.with_every_setting()
        try:
            for check in checks(deal.contract, deal.model, deal.settings, self.price):
                self.checks.append(check)
                yield "checking the price"
        except Exception as error:
            self.checks.append(Check("Further checks", NOT_MADE, reason_for(error)))

    def _tried(self, what: str, compute: Callable[[Deal], Table]) -> Table:
        try:
            return compute(self.deal)
        except Exception as error:
            self.missing[what] = reason_for(error)
            return []
