"""Intrinsic, rolling intrinsic and full value side by side, and the change in value between two sheets."""

from xlswing.excel import names
from xlswing.excel.desk.analysis.parts import HALF_LINE, Found, Part, chosen_deal
from xlswing.excel.formulas import valuation
from xlswing.excel.formulas.memory import shared, solved
from xlswing.excel.inputs.placed import Lookup
from xlswing.methods import registry
from xlswing.terms import Deal
from xlswing.terms.deal_units import denomination_of


def in_currency(deal: Deal) -> str:
    currency = denomination_of(deal).currency
    return f", in {currency}" if currency else ""


def _three_values(table: Lookup) -> Found:
    from xlswing.analytics.earning.rolling import rolling_intrinsic

    sheet, given, deal = chosen_deal(table)
    found = solved(rolling_intrinsic, deal.with_every_setting())
    errors = None, found.error, shared(registry.solve, deal).error
    values = {"Intrinsic": found.intrinsic, "Rolling intrinsic": found.value, "Full value": found.price}
    rows = [
        [name, value, error, value - found.intrinsic]
        for (name, value), error in zip(values.items(), errors, strict=True)
    ]
    return Found(
        f"{given.name}, on sheet {sheet}{in_currency(deal)}.",
        {names.ROLLING_VALUES: rows},
        found.notes,
        [f"Sheet {sheet}: {given.cited(warning)}" for warning in valuation.warnings_of(deal)],
    )


def _change(table: Lookup) -> Found:
    from xlswing.batch.explain.deal import explain_deal

    after = chosen_deal(table)
    before = chosen_deal(table, names.ANALYSIS_EARLIER, names.EARLIER)
    found = explain_deal(before.deal, after.deal, False, shared)
    return Found(
        f"From sheet {before.sheet} to sheet {after.sheet}{in_currency(after.deal)}.",
        {names.EXPLAIN_CAUSES: [*map(list, found.rows()), ["profit, with cash", found.profit]]},
        [f"Each cause is a difference of two prices, and has an error of about {found.error:,.4g}."],
        found.warnings,
    )


ROLLING = Part(
    names.ROLLING, ("deal",), (names.ROLLING_VALUES,), HALF_LINE, "finding rolling intrinsic", _three_values
)
EXPLAIN = Part(
    names.EXPLAIN, ("deal", "earlier deal"), (names.EXPLAIN_CAUSES,), HALF_LINE, "explaining", _change
)
