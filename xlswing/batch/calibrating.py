"""A calibration from cells or a file, for SWING_CALIBRATE, `xlswing calibrate` and Python alike."""

import datetime as dt
import os
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xlswing.analytics import calibration
from xlswing.analytics.calibration import Calibration
from xlswing.core.curves import CurveHistory
from xlswing.core.errors import refusal
from xlswing.terms import collect
from xlswing.terms.files.loading import read_rows
from xlswing.terms.scalars.cells import cell_at, is_range, plain, read_range
from xlswing.terms.scalars.words import spelling
from xlswing.terms.tables.curve_history import find_curve_history
from xlswing.terms.tables.history import read_price_history
from xlswing.terms.values import read_value

_OF_CURVES = "multi-factor"
_OPTIONS = ("model", "dynamics", "valuation_date")
#: Options that are not terms, by their spellings.
_OWN_OPTIONS = dict.fromkeys(("season", "seasonal", "seasonality"), "season") | {"column": "column"}
_SWITCH = dict.fromkeys(("yes", "y", "true", "on", "1", "1.0"), True)
_SWITCH |= dict.fromkeys(("no", "n", "false", "off", "0", "0.0"), False)


def calibrate(
    dates: Any,
    prices: ArrayLike | None = None,
    model: str | None = None,
    dynamics: str = "log",
    season: bool = True,
    valuation_date: dt.date | None = None,
    *,
    column: str | None = None,
) -> Calibration:
    """Fits a model to a history of spot prices.

    Parameters
    ----------
    dates, prices
        One of each for every observation. With no `prices`, `dates` is the whole history: a DataFrame, a
        Series, rows, or the name of a file.
    model
        "mean-reverting", the default, or "spike". A history of forward curves takes "multi-factor", and as
        `prices` has a row for each date and a column for each month ahead.
    dynamics
        "log", or "normal" for prices at or below zero.
    season
        Whether to fit a yearly season, which needs a year of prices.
    valuation_date
        Later prices are left out. It defaults to the last date.
    column
        The start of the heading over the prices, if a history has several columns of numbers. It can be any
        selectors that may follow a file's name, such as "LONGIL#LBMP".

    Returns
    -------
    Calibration
        The fitted terms and their standard errors.

    Examples
    --------
    >>> import xlswing
    >>> import numpy as np
    >>> import pandas as pd
    >>> shocks = np.random.default_rng(1).normal(0, 0.05, 500)
    >>> factor = np.convolve(shocks, 0.9 ** np.arange(500))[:500]
    >>> history = pd.Series(30 * np.exp(factor), pd.date_range("2025-01-01", periods=500))
    >>> fit = xlswing.calibrate(history, season=False)
    >>> fit.terms["model"], round(fit.terms["vol"], 1)
    ('mean-reverting', 0.9)
    """
    if prices is None:
        table = read_rows(dates) if isinstance(dates, str | os.PathLike) else dates
        return _fit(
            table, column, model=model, dynamics=dynamics, season=season, valuation_date=valuation_date
        )
    if column is not None:
        raise refusal("column", column, "it picks the prices from a table; leave out either it or prices")
    if model == _OF_CURVES:
        return _fit_curves(_months_ahead(dates, prices), dynamics, season, valuation_date)
    return calibration.calibrate(dates, prices, model or "mean-reverting", dynamics, season, valuation_date)


def _months_ahead(dates: Any, prices: Any) -> CurveHistory | None:
    if np.ndim(prices) != 2 or len(prices) != len(dates):
        return None
    header = ["date", *(f"M{ahead + 1}" for ahead in range(np.shape(prices)[1]))]
    return find_curve_history(
        [header, *([day, *row] for day, row in zip(dates, np.asarray(prices).tolist(), strict=True))]
    )


def calibrate_cells(history_rows: object, *arguments: object) -> Calibration:
    """`arguments` are ranges and name, value pairs: model, dynamics, valuation_date, season or column."""
    own: dict[str, object] = {}
    options: dict[str, Any] = {}
    for name, cell in collect(*_terms_only(arguments, own)).items():
        if name not in _OPTIONS:
            remedy = f"a calibration takes only {', '.join(_OPTIONS)}, column and season; leave it out"
            raise refusal(name, cell, remedy)
        options[name] = read_value(name, plain(cell), None)
    if "season" in own:
        if str(own["season"]).lower() not in _SWITCH:
            raise refusal("season", own["season"], "give yes or no")
        options["season"] = _SWITCH[str(own["season"]).lower()]
    return _fit(history_rows, own.get("column"), **options)


def _fit_curves(
    curves: CurveHistory | None,
    dynamics: str = "log",
    season: bool = True,
    valuation_date: dt.date | None = None,
) -> Calibration:
    if curves is None:
        remedy = (
            "it is fitted to forward curves; give dates, and three or more columns headed "
            "M1, M2, M3 or by month"
        )
        raise refusal("model", _OF_CURVES, remedy)
    if dynamics != "log":
        raise refusal("dynamics", dynamics, "multi-factor is fitted to log prices only; leave it out")
    if valuation_date is not None and not isinstance(valuation_date, dt.date):
        raise refusal("valuation_date", valuation_date, "give a date")
    return calibration.calibrate_curves(*curves, season, valuation_date)


def _fit(table: object, column: object, model: str | None = None, **options: Any) -> Calibration:
    table = list(table) if isinstance(table, Iterator) else table
    if model in (None, _OF_CURVES):
        curves = find_curve_history(table) if column is None else None
        if curves or model:
            return _fit_curves(curves, **options)
    options["model"] = model or "mean-reverting"
    dates, prices, are_starts = read_price_history(table, column)
    return calibration.calibrate(dates, prices, are_starts=are_starts, **options)


def _own_option(cell: object) -> str | None:
    return _OWN_OPTIONS.get(spelling(cell)) if isinstance(cell, str) else None


def _terms_only(arguments: tuple[object, ...], own: dict[str, object]) -> Iterator[object]:
    """Moves the options that are not terms to `own`, since `collect` would refuse them."""
    remaining = map(plain, arguments)
    for argument in remaining:
        if name := _own_option(argument):
            own[name] = next(remaining, None)
        elif is_range(argument):
            rows = [row for _, row in read_range("the options", argument)]
            own |= {
                name: row[1] for row in rows if (name := _own_option(row[0])) and cell_at(row, 1) is not None
            }
            yield [row for row in rows if not _own_option(row[0])]
        else:
            yield argument
