"""The history of a backtest from cells or files, for SWING_BACKTEST, `xlswing backtest` and Python alike."""

import dataclasses
import datetime as dt
import os
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from xlswing.analytics.earning.backtest import Backtest, backtest
from xlswing.analytics.earning.past import History
from xlswing.analytics.earning.past_curves import PastCurves
from xlswing.contracts import Contract
from xlswing.core.clock import months_of
from xlswing.core.curves import CurveHistory
from xlswing.core.errors import SwingError, refusal
from xlswing.methods.settings import Settings
from xlswing.models import Model
from xlswing.terms import Deal, make_deal
from xlswing.terms.files.loading import read_rows
from xlswing.terms.market import on_market
from xlswing.terms.scalars.cells import cell_at, is_range, plain, read_range
from xlswing.terms.scalars.words import spelling
from xlswing.terms.tables.curve_history import find_curve_history
from xlswing.terms.tables.history import read_price_history
from xlswing.terms.values import read_value

_SPOT_HEADINGS = ("spot", "dayahead", "da", "price")


def _table(source: object) -> object:
    if isinstance(source, str | os.PathLike):
        return read_rows(source)
    return list(source) if isinstance(source, Iterator) else source


def _spot_column(table: object) -> list[list[object]] | None:
    """The dates and the spot prices of a table that also has curves."""
    rows = [row for _, row in read_range("history", plain(table))]
    for top, header in enumerate(rows[:20]):
        for at, cell in enumerate(header[1:], 1):
            words = spelling(cell).replace("_", "") if isinstance(cell, str) else ""
            if len(header) > 3 and (words in _SPOT_HEADINGS or words.startswith(_SPOT_HEADINGS[:2])):
                return [[row[0], cell_at(row, at)] for row in rows[top:]]
    return None


def _front_months(curves: CurveHistory) -> tuple[list[dt.date], Any]:
    days = np.array([day.toordinal() for day in curves.dates])
    ahead = curves.columns - (not curves.rolling) * months_of(days)[:, None]
    usable = np.isfinite(curves.prices) & (ahead >= 0)
    rows = [row for row in np.argsort(days, kind="stable") if usable[row].any()]
    return [curves.dates[row] for row in rows], curves.prices[rows, usable[rows].argmax(axis=1)]


def read_past(history: object, curves: object = None) -> tuple[History, tuple[str, ...]]:
    """The history, and a note on anything assumed in reading it. Either table may be the name of a file."""
    table = _table(history)
    own, given = find_curve_history(table), None if curves is None else find_curve_history(_table(curves))
    if curves is not None and given is None:
        raise SwingError(
            "curves is no history of forward curves: give dates, and three or more columns headed "
            "M1, M2, M3 or by month."
        )
    found = given or own
    spots, notes = table if own is None else _spot_column(table), []
    if own is not None and spots is None:
        dates, prices = _front_months(own)
        notes.append(
            "The history has no column headed spot, so the nearest month stands in for the spot "
            "price. It jumps as each month rolls, and a hedge then gains or loses what no real one would."
        )
    else:
        dates, prices, _ = read_price_history(spots)
    if not dates:
        raise SwingError("history has no prices: give two columns, of dates and prices.")
    return History(dates, prices, found and PastCurves(found)), tuple(notes)


def backtest_tables(
    history: object,
    curves: object,
    contract: Contract,
    model: Model,
    settings: Settings,
    progress: Callable[[int, int], None] | None = None,
) -> Backtest:
    past, notes = read_past(history, curves)
    return _noted(backtest(past, contract, model, settings, progress), notes)


def _noted(found: Backtest, notes: tuple[str, ...]) -> Backtest:
    return dataclasses.replace(found, notes=(*notes, *found.notes))


def _opening_prices(past: History, terms: Mapping[str, Any]) -> tuple[dict[str, object], tuple[str, ...]]:
    """Terms with neither `forward` nor `spot` take the market of the valuation date from the history."""
    if "valuation_date" not in terms:
        raise refusal("valuation_date", None, "a backtest needs a calendar; give the date of the outset")
    if "forward" in terms or "spot" in terms:
        return {}, ()
    today: Any = read_value("valuation_date", plain(terms["valuation_date"]), None)
    days = np.array([today.toordinal()])
    spot = float(past.on_days(days)[0][0])
    if past.curves is None:
        name = "spot" if "log_level" in terms or "reversion" not in terms else "forward"
        return {name: spot}, (
            f"No forward or spot is given, so {name} is the history's {spot:g} at the outset.",
        )
    current = int(months_of(days)[0])
    quotes = {current: spot} | past.curves.from_month(int(past.curves_on(days)[0]), current)
    months, prices = zip(*sorted(quotes.items()), strict=True)
    rows = [
        [f"{1970 + month // 12}-{month % 12 + 1:02}", float(np.interp(month, months, prices))]
        for month in range(current, months[-1] + 1)
    ]
    return {"forward": rows}, ("No forward is given, so it is the history's curve at the outset.",)


def backtest_terms(
    history: object,
    curves: object,
    terms: Mapping[str, Any],
    progress: Callable[[int, int], None] | None = None,
    slow: SwingError | None = None,
) -> tuple[Deal, Backtest]:
    past, notes = read_past(history, curves)
    terms = on_market(terms)
    opening, assumed = _opening_prices(past, terms)
    deal = make_deal({**terms, **opening}).with_every_setting()
    found = backtest(past, deal.contract, deal.model, deal.settings, progress, slow)
    return deal, _noted(found, (*deal.warnings, *notes, *assumed))


def without_curves(arguments: tuple[object, ...]) -> tuple[object, list[object]]:
    """The range after the word "curves", which is no term, and a formula's other arguments."""
    curves, others, remaining = None, [], iter(arguments)
    for argument in remaining:
        if isinstance(word := plain(argument), str) and spelling(word) == "curves":
            curves = next(remaining, None)
            if not is_range(plain(curves)):
                raise refusal("curves", plain(curves), "give a range with a row for each date")
        else:
            others.append(argument)
    return curves, others
