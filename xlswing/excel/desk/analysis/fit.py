"""Calibrate: the terms that fit the pasted history."""

from xlswing.core.errors import SwingError
from xlswing.excel import names
from xlswing.excel.desk.analysis.history import MADE_UP, SAMPLE, pasted_history
from xlswing.excel.desk.analysis.parts import HALF_LINE, Found, Part, at_row, option
from xlswing.excel.inputs.placed import Lookup
from xlswing.excel.inputs.term_cells import cited, key_of
from xlswing.terms.scalars.dates import read_date

#: The model is then multi-factor for curves, and otherwise mean-reverting.
AUTOMATIC = "automatic"


def _fit(table: Lookup) -> Found:
    from xlswing.batch.calibrating import calibrate_cells

    history = pasted_history(table)
    options = {term: option(table, name) for term, name in names.FIT_OPTIONS.items()}
    if key_of(options["model"]) == AUTOMATIC:
        del options["model"]
    if options["valuation_date"] is not None:
        with at_row(table, names.FIT_OPTIONS["valuation_date"]):
            options["valuation_date"] = read_date('"Fit up to"', options["valuation_date"])
    try:
        fit = calibrate_cells(
            history.rows, *(part for pair in options.items() if pair[1] is not None for part in pair)
        )
    except SwingError as reason:
        places = {term: f"Row {table(name).top}" for term, name in names.FIT_OPTIONS.items()}
        message = cited(str(reason), places)
        if "columns of numbers" in message:
            message += f" Here, give that heading in row {table(names.FIT_OPTIONS['column']).top}."
        raise SwingError(message) from None
    remarks = fit.remarks()
    rows = [[name, value, fit.errors.get(name), remarks[name]] for name, value in fit.terms.items()]
    source = SAMPLE if history.is_made_up else "the history"
    return Found(
        f"The {fit.terms['model']} model, fitted to {source} up to {fit.spot_date:%d %b %Y}.",
        {names.FIT_TERMS: rows, names.FIT_DATE: [[fit.valuation_date]]},
        [MADE_UP, *fit.notes] if history.is_made_up else fit.notes,
    )


FIT = Part(
    names.FIT, ("fit options", "history"), (names.FIT_TERMS, names.FIT_DATE), HALF_LINE, "calibrating", _fit
)
