"""The Supply sheet: a three-year agreement with make-up and carry-forward, in its second year."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

from xlswing.excel import names
from xlswing.excel.sheets import styles
from xlswing.excel.sheets.blocks import (
    HEDGE_TITLE,
    TOP,
    decision_table,
    forward_curve,
    month_bars,
    month_table,
)
from xlswing.excel.sheets.charts import free_column
from xlswing.excel.sheets.layout import Area, Sheet
from xlswing.excel.sheets.parts import GUTTER, banner, headings, section
from xlswing.excel.sheets.term_tables import (
    BESIDE,
    HELP,
    NAME,
    headline,
    input_columns,
    legend,
    price_parts,
    term_table,
    value_cell,
)

_GROUPS: dict[str, dict[str, Any]] = {
    "Term sheet": {
        "payoff": "call",
        "start": dt.datetime(2027, 10, 1),
        "maturity": dt.datetime(2030, 9, 30),
        "exercise": "daily",
        "DCQ": 5000,
        "MinDQ": "60%",
        "MaxDQ": "120%",
        "ACQ": 1_800_000,
        "take-or-pay": 0.85,
        "annual_penalty": 31,
        "make_up_limit": "10%",
        "carry_forward_limit": "5%",
        "payment_day": 20,
        "": None,
    },
    "Contract price": {"strike": 31}
    | dict.fromkeys(
        ("index", "index_weight", "index_months", "index_forward", "index_vol", "index_correlation")
    ),
    "State today": {
        "valuation_date": dt.datetime(2029, 1, 15),
        "annual_taken": 480_000,
        "make_up_bank": 90_000,
        "carry_forward_bank": 0,
    },
}
_MODEL = {"model": "mean-reverting", "vol": 0.6, "reversion": 6, "rate": 0.03, "tolerance": 0.001, "": None}
_FORWARD = {"Jan-29": 31.8, "Feb-29": 32.1, "Mar-29": 30.9, "Sum-29": 28.8, "Win-29": 33.8, "Sum-30": 30.4}
_CURVE, _PROFILE, _HEDGE = BESIDE + 3, BESIDE + 6, BESIDE + 10
#: Three values, and both banks at the end of twenty years.
_BANK_ROWS = 43
_REPORT_ROOM = 300
_FIXING_ROWS = 12

#: What the names of a report's rows about banks have in them.
_BANK_WORDS = ("value of", "bank")


def write_supply(sheet: Sheet, workings: Sheet) -> None:
    input_columns(sheet)
    sheet.columns(BESIDE, (226, 100, GUTTER))
    help_text = (
        "A supply agreement as its term sheet has it: its value, today's nomination, its banks and its hedge."
    )
    banner(sheet, "Supply contract", help_text, _HEDGE + 3)
    curve = forward_curve(sheet, TOP, _CURVE, _FORWARD, width=80).named(names.SUPPLY_FORWARD)
    contract, model = _inputs(sheet)
    fixings = _fixings(sheet, model.top + model.height + 1)
    terms = (contract, model, "forward", curve, "index_fixings", fixings)
    headline(sheet, terms, _HEDGE + 2).paint(styles.KEY_AMOUNT).named("SupplyPrice")
    legend(sheet, 3, BESIDE)
    free = decision_table(sheet, "Today's nomination", terms)
    price_parts(sheet, free, 2, ("intrinsic", "extrinsic"), terms, styles.WHOLE)
    _banks(sheet, free + 4, workings, terms)

    profile = month_table(sheet, _PROFILE, ("SWING_PROFILE", *terms, "by", "month"))
    month_bars(profile, workings, "Expected volume", 1)
    hedge = month_table(sheet, _HEDGE, ("SWING_DELTAS", *terms))
    month_bars(hedge, workings, HEDGE_TITLE, 2)
    # An index on another price adds its own months and hedges.
    sheet.columns(_HEDGE + 3, [100], styles.RESULT | styles.MONTH)
    sheet.columns(_HEDGE + 4, (100, 140), styles.RESULT | styles.WHOLE)
    further = hedge.part(0, 3, 1, 3).paint(styles.LABEL | styles.RIGHT)
    further.highlight(f'{further.part(0, 0).relative}<>""', {"bg_color": styles.PALE})


def _inputs(sheet: Sheet) -> tuple[Area, Area]:
    values = {name: value for group in _GROUPS.values() for name, value in group.items()}
    groups = {title: list(group) for title, group in _GROUPS.items()}
    contract = term_table(sheet, TOP, groups, values).named(names.SUPPLY_CONTRACT)
    value_cell(contract, "take-or-pay").paint(styles.INPUT | styles.SHARE)
    # As text, since Excel would take 6-3-3 for a date.
    value_cell(contract, "index_months").paint(styles.INPUT | styles.AS_TYPED | styles.RIGHT)
    model = term_table(sheet, contract.top + contract.height + 1, {"Model": list(_MODEL)}, _MODEL)
    return contract, model.named(names.SUPPLY_MODEL)


def _fixings(sheet: Sheet, top: int) -> Area:
    section(sheet, top, 0, HELP + 1, "Index fixings")
    headings(sheet, top + 1, NAME, ("month or day", "value"))
    sheet.area(top + 2, NAME, _FIXING_ROWS).paint(styles.INPUT | styles.AS_TYPED)
    sheet.area(top + 2, NAME + 1, _FIXING_ROWS).paint(styles.INPUT | styles.PRICE)
    note = "With an index, the values that are known, such as Jan-29 and 31.50."
    sheet.put(top + 2, HELP, note, styles.NOTE)
    return sheet.to_foot(top + 2, NAME, 2).named(names.SUPPLY_FIXINGS)


def _banks(sheet: Sheet, top: int, workings: Sheet, terms: Sequence[Any]) -> None:
    """The banks' rows of a report on the hidden sheet, wherever in it they begin."""
    section(sheet, top, BESIDE, 2, "Clauses and expected banks")
    report = workings.call(0, free_column(workings) + 1, "SWING_REPORT", *terms)
    room = workings.area(0, report.left, _REPORT_ROOM, 2)
    rows = [row for row in report.rows if any(word in row[0] for word in _BANK_WORDS)]
    whole = [name for name, _ in report.rows]
    at = next(at for at, name in enumerate(whole) if name.startswith("value of"))
    text = f'IFERROR(MATCH("value of*",{room.column(0).local},0),{_REPORT_ROOM - _BANK_ROWS})'
    first = workings.formula(0, report.left - 1, text, at + 1)
    for row in range(_BANK_ROWS):
        cells = rows[row] if row < len(rows) else (" ", " ")
        found = (f'ISNUMBER(SEARCH("{word}",INDEX({room},{first}+{row},1)))' for word in _BANK_WORDS)
        shown = f"OR({','.join(found)})"
        for column, look in enumerate((styles.TEXT, styles.RESULT | styles.WHOLE)):
            cell = f"INDEX({room},{first}+{row},{column + 1})"
            sheet.formula(top + 1 + row, BESIDE + column, f'IF({shown},{cell}," ")', cells[column], look)
