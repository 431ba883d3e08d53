"""The worksheet formulas as plain functions: cells in, and a number, a table or `#SWING!` text out."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

from xlswing.core.errors import SwingError
from xlswing.excel.cold_cache import StillCompiling
from xlswing.excel.formulas import earning, exercise, explaining, fitting, grid, valuation, vols
from xlswing.excel.formulas.memory import remembered
from xlswing.terms import Deal, read_deal

REFUSED = "#SWING! "


class Formula(NamedTuple):
    function: Callable[..., Any]
    help: str
    #: The name and help of each argument that comes before the terms.
    arguments: tuple[tuple[str, str], ...] = ()
    takes_terms: bool = True


def reason_for(error: BaseException) -> str:
    if isinstance(error, SwingError | StillCompiling):
        return str(error)
    if isinstance(error, MemoryError):
        return "there is not enough memory: use fewer dates, rights or paths, or restart Python."
    return f"xlswing itself failed ({type(error).__name__}: {error}): please report these terms."


def _in_a_cell(compute: Callable[..., Any]) -> Callable[..., Any]:
    """Nothing is raised into Excel, where it would arrive as a traceback."""

    def formula(*arguments: Any) -> Any:
        try:
            result = remembered(compute, arguments)
        except (Exception, StillCompiling) as error:
            return f"{REFUSED}{reason_for(error)}"
        return [list(row) for row in result] if isinstance(result, list) else result

    return formula


def _of_deal(table: Callable[[Deal], Any]) -> Callable[..., Any]:
    return _in_a_cell(functools.wraps(table)(lambda *terms: table(read_deal(*terms))))


FORMULAS = {
    "SWING_PRICE": Formula(_of_deal(valuation.price), "The value of a swing contract."),
    "SWING_GREEKS": Formula(
        _of_deal(valuation.greeks),
        "Delta, gamma, vega, theta, rho and the model's other sensitivities, with units.",
    ),
    "SWING_BOUNDARY": Formula(
        _of_deal(exercise.boundary),
        "The price that triggers exercise, by date and by rights left or volume taken.",
    ),
    "SWING_GRID": Formula(
        _in_a_cell(grid.price_grid),
        "A table of prices over two terms. Spot by rights costs one solve.",
        (
            ("row_term", "The term that changes down the rows, such as spot"),
            ("row_values", "Its values"),
            ("column_term", "The term that changes across the columns, such as rights"),
            ("column_values", "Its values"),
        ),
    ),
    "SWING_REPORT": Formula(
        _of_deal(valuation.report),
        "The price with its error, its intrinsic part, the defaults used and any warnings.",
    ),
    "SWING_CHECK": Formula(_of_deal(valuation.check), "OK, a warning, or why the terms are refused."),
    "SWING_TERMS": Formula(
        _in_a_cell(fitting.starter_terms),
        "A table of terms to fill in: name, default, unit and help.",
        (("model", "Optional: a model, to list only the terms that it uses"),),
        takes_terms=False,
    ),
    "SWING_BOUNDS": Formula(
        _of_deal(valuation.bounds), "Lower and upper bounds that check the price independently."
    ),
    "SWING_COMPARE": Formula(
        _of_deal(valuation.compare), "Every method that applies, with price, error and time."
    ),
    "SWING_PROFILE": Formula(
        _of_deal(exercise.profile), 'Expected volume and discounted cash flow by date, or with "by", "month".'
    ),
    "SWING_DELTAS": Formula(
        _of_deal(exercise.deltas), "The forward position of each month, to hedge against."
    ),
    "SWING_DECISION": Formula(
        _of_deal(exercise.decision), "What to take today, and the price at which that changes."
    ),
    "SWING_DISTRIBUTION": Formula(
        _of_deal(exercise.distribution),
        "Percentiles of the outcome under the best policy, with or without a hedge.",
    ),
    "SWING_IMPLIED": Formula(
        _in_a_cell(fitting.implied),
        "The vol or strike at which the contract is worth a given price.",
        (("term", "vol, implied_vol or strike"), ("price", "The price to match")),
    ),
    "SWING_CALIBRATE": Formula(
        _in_a_cell(fitting.calibrate),
        "A table of model terms fitted to dated prices, with standard errors.",
        (("history", "Dates and prices, or dates and a forward curve for each"),),
    ),
    "SWING_CURVE": Formula(
        _of_deal(vols.curve), "The forward, the vol and the implied vol of each date, as the model has them."
    ),
    "SWING_VEGAS": Formula(
        _of_deal(vols.vegas), "The vega of each month, to the kind of vol that was given."
    ),
    "SWING_EXPLAIN": Formula(
        _in_a_cell(explaining.explain),
        "The change between two valuations of a deal or a book, by cause. Terms after the "
        "two tables are shared.",
        (
            ("before", "The earlier valuation: names and values, or a table of deals"),
            ("after", "The later valuation, in the same form"),
        ),
    ),
    "SWING_ROLLING": Formula(
        _of_deal(earning.rolling), "The rolling intrinsic value, between the intrinsic value and the price."
    ),
    "SWING_BACKTEST": Formula(
        _in_a_cell(earning.backtest),
        "What the policy and its hedge would have earned on past prices.",
        (("history", "Dates and spot prices, and perhaps a forward curve for each"),),
    ),
}
