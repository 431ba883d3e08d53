"""Use the fit: writes the fitted terms into a market, and lists what they replaced."""

import datetime as dt
from collections.abc import Iterator
from typing import Any

from xlswing.core.clock import SEASONS_A_YEAR, years
from xlswing.core.errors import SwingError, refusal, show
from xlswing.excel import names
from xlswing.excel.desk import steps
from xlswing.excel.desk.analysis.fit import FIT
from xlswing.excel.desk.analysis.history import SAMPLE
from xlswing.excel.desk.analysis.parts import as_lines, at_row, option, refused
from xlswing.excel.desk.steps import Step
from xlswing.excel.inputs import markets
from xlswing.excel.inputs.placed import Lookup, Placed
from xlswing.excel.inputs.term_cells import key_of, labelled
from xlswing.models.quoted import QUOTE_TERMS
from xlswing.terms import is_blank, terms_of
from xlswing.terms.scalars.cells import plain
from xlswing.terms.scalars.dates import read_date
from xlswing.terms.schema.names import find_name
from xlswing.terms.schema.units import bare

KEEP, CLEAR = "keep", "clear"
#: A fit that leaves one of these out has taken its default, which an old value would override.
_ONLY_IF_FOUND = ("dynamics", "long_reversion", "season_vol", "season_amplitude", "season_shift")
_LEVEL_TERMS = ("spot", "log_level", "season_amplitude", "season_shift")


def use_steps(table: Lookup) -> Iterator[list[Step]]:
    """All in one list, so that Esc cannot leave a market with half a fit. A refusal keeps the last record."""
    which_fit = steps.cell(names.USE + names.RUN_INPUTS, str(option(table, names.FIT + names.RUN_INPUTS)))
    try:
        yield [*_Change(table).steps(), which_fit]
    except SwingError as reason:
        status, notes = refused(reason)
        said = [steps.table(names.USE + names.NOTES, as_lines(notes, FIT.line))] if notes else []
        yield [*said, steps.cell(names.USE + names.RUN_NOTE, status), which_fit]


def _fresh_fit(table: Lookup) -> dict[str, Any]:
    fitted = {row[0]: plain(row[1]) for row in table(names.FIT_TERMS) if not is_blank(row[0])}
    if option(table, names.FIT + names.RUN_INPUTS) != FIT.inputs(table) or "model" not in fitted:
        raise SwingError(
            "Nothing was written, since there is no fit to this history and these options: press Calibrate."
        )
    return fitted


class _Change:
    def __init__(self, table: Lookup) -> None:
        self._table, fitted = table, _fresh_fit(table)
        with at_row(table, names.USE_MARKET):
            self._block = markets.find_market(table, option(table, names.USE_MARKET))
        self._name = labelled(self._block.part(width=2), markets.LABEL)[0]
        self._market = markets.market_terms(table, self._block).terms
        self._delivery = markets.delivery_column(self._block)
        self._puts: dict[tuple[int, int], Any] = {}
        self._replaced: list[list[Any]] = []
        self._notes = ["A deal that gives its own vol, quotes or other such term keeps it."]
        self._warnings: list[str] = []
        for name, value in self._wanted(fitted).items():
            self._write(name, value)
        self._settle_quotes()
        # As a deal will read it. A term that is also a column of the curve is refused here.
        changed = [
            [self._puts.get((i, j), cell) for j, cell in enumerate(row)] for i, row in enumerate(self._block)
        ]
        markets.market_terms(table, Placed.at(changed, self._block.sheet, self._block.top, self._block.left))

    def _wanted(self, fitted: dict[str, Any]) -> dict[str, Any]:
        own = terms_of(fitted["model"])
        wanted = fitted | {name: None for name in _ONLY_IF_FOUND if name in own and name not in fitted}
        if "log_level" in own and "forward" in self._market:
            left_out = ", ".join(name for name in _LEVEL_TERMS if name in fitted)
            self._notes.append(f"Not written, since the forward curve takes their place: {left_out}.")
            return {name: value for name, value in wanted.items() if name not in _LEVEL_TERMS}
        if "spot" in fitted:
            self._notes.append(
                "The market has no forward curve, and spot is the history's last price: check it."
            )
        if "season_shift" in fitted:
            wanted["season_shift"] = self._season_shift(fitted["season_shift"])
        return wanted

    def _season_shift(self, shift: float) -> float:
        """It counts from the valuation date, and the market's is not the fit's."""
        if "valuation_date" not in self._market:
            raise refusal("valuation_date", None, "a season needs one; give it on the Market sheet")
        today: dt.date = read_date("valuation_date", plain(bare(self._market["valuation_date"])))
        since = years("", today, read_date("the fit's date", option(self._table, names.FIT_DATE)))
        self._notes.append(
            f"season_shift is restated for the valuation date, {today:%d %b %Y}, so that the season keeps "
            "its peak. Use the fit again when that date moves."
        )
        return (shift + since * SEASONS_A_YEAR) % 1

    def _rows_of(self, name: str) -> list[int]:
        """A row with a value comes first."""
        rows = [at for at, row in enumerate(self._block) if at and find_name(row[0])[0] == name]
        return sorted(rows, key=lambda at: is_blank(self._block[at][1]))

    def _write(self, name: str, value: Any) -> None:
        value = float(f"{value:.6g}") if isinstance(value, float) else value
        rows = self._rows_of(name)
        old = plain(self._block[rows[0]][1]) if rows else None
        if old == value or (name, old, value) == ("dynamics", None, "log"):
            return
        if not rows:
            rows = [at for at, row in enumerate(self._block) if is_blank(row[0]) and is_blank(row[1])]
            rows = [at for at in rows if (at, 0) not in self._puts]
        if not rows:
            raise SwingError(
                f"Nothing was written, since {self._name} has no row for {name}: insert an empty one."
            )
        # A unit beside the old name, such as vol (%), is not the fit's.
        if self._block[rows[0]][0] != name:
            self._puts[rows[0], 0] = name
        self._puts[rows[0], 1] = value
        self._replaced.append([name, *("blank" if each is None else each for each in (old, value))])

    def _settle_quotes(self) -> None:
        choice = key_of(option(self._table, names.USE_QUOTES) or KEEP)
        if choice not in (KEEP, CLEAR):
            with at_row(self._table, names.USE_QUOTES):
                raise refusal('"Its vol quotes"', choice, f"choose {KEEP} or {CLEAR}")
        quoted = [name for name in QUOTE_TERMS if name in self._market]
        if quoted and choice == KEEP:
            self._warnings.append(
                f"The fitted vol is not used, since {' and '.join(quoted)} set it. To use it, choose {CLEAR} "
                "and press again."
            )
            if quoted[1:]:
                self._notes.append("The monthly quotes are only compared, since reversion is now given.")
            return
        for name in quoted:
            self._write(name, None)
            for column, heading in enumerate(self._block[0]):
                if column > self._delivery and find_name(heading)[0] == name:
                    self._clear_column(name, column)

    def _clear_column(self, name: str, column: int) -> None:
        rows = {at: row for at, row in enumerate(self._block) if at and not is_blank(row[column])}
        self._puts |= {(at, column): None for at in rows}
        if rows:
            self._replaced.append([name, f"{len(rows)} quoted", "blank"])
            quotes = (f"{show(plain(row[self._delivery]))} {show(row[column])}" for row in rows.values())
            self._notes.append(f"{name} was: {', '.join(quotes)}.")

    def steps(self) -> list[Step]:
        verdict = "Warning: quotes override the fitted vol." if self._warnings else "OK."
        if not self._warnings and SAMPLE in str(option(self._table, names.FIT + names.RUN_NOTE)):
            verdict = f"Warning: this fit is to {SAMPLE}."
        if not self._puts:
            return [steps.cell(names.USE + names.RUN_NOTE, f"{verdict} {self._name} already held the fit.")]
        left = self._block.left - self._table(names.MARKETS).left
        summary = f"{verdict} The fit was written into {self._name}, in place of the values below."
        return [
            *(
                steps.cell(names.MARKETS, "" if value is None else value, row + 1, left + column + 1)
                for (row, column), value in self._puts.items()
            ),
            steps.table(names.USE_REPLACED, self._replaced),
            steps.table(names.USE + names.NOTES, as_lines([*self._warnings, *self._notes], FIT.line)),
            steps.cell(names.USE + names.RUN_NOTE, summary),
        ]
