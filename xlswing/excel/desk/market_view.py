"""What shows above a market: whether it can be used, and its curve with the range of the price."""

import datetime as dt
import math
from typing import Any, NamedTuple

import numpy as np

from xlswing.analytics.price_range import price_percentiles
from xlswing.core.arrays import Floats
from xlswing.core.clock import DAY, HOUR, INSTANT, moment_at
from xlswing.core.curves import Curve
from xlswing.core.errors import SwingError, show
from xlswing.excel import names
from xlswing.excel.cold_cache import StillCompiling
from xlswing.excel.desk.headline import quickly
from xlswing.excel.desk.price_axis import STEPS, PriceAxis
from xlswing.excel.formulas import reason_for
from xlswing.excel.inputs.markets import DELIVERY, LABEL, market_terms
from xlswing.excel.inputs.placed import Lookup
from xlswing.excel.inputs.term_cells import cited, key_of, labelled
from xlswing.models.quoted import QUOTE_TERMS
from xlswing.terms import is_blank, make_deal
from xlswing.terms.deal import read_terms

#: A live chart cannot hide spare cells, so it always has this many dates.
POINTS, FIELD_WIDTH = 72, 12
LINES = ("P10", "forward", "P90")
#: The fields of a packed view are the names of its lines, each label of the price axis with its height, and
#: each date with its lines' heights. With no curve they are unseen and off the chart. A chart would make
#: up labels for blank ones, and LibreOffice drops the spaces that a saved text begins with.
_UNSEEN = "\N{NO-BREAK SPACE}"
_NO_CURVE = (_UNSEEN,) * len(LINES) + (_UNSEEN, "-1") * (STEPS + 1) + (_UNSEEN, *["-1"] * len(LINES)) * POINTS
FIELDS = len(_NO_CURVE)
#: A longer status takes the chart's place.
_LONGEST_ABOVE_CHART = 280
_MOST_YEARS = 50
#: It may wait longer than a price does after a slow one, since no button finishes it.
_BRIEF_SECONDS = 0.1
_NOT_QUICK = "Stale: this market was not checked in time. Type its name again to check it."


class View(NamedTuple):
    status: str = ""
    fields: tuple[str, ...] = ()

    @property
    def packed(self) -> str:
        return (
            "".join(field.ljust(FIELD_WIDTH)[:FIELD_WIDTH] for field in self.fields or _NO_CURVE)
            + self.status
        )


def live_view(table: Lookup) -> str:
    try:
        return (quickly(lambda: view(table), _BRIEF_SECONDS) or View(_NOT_QUICK)).packed
    except StillCompiling as reason:
        return View(f"Stale. {reason}").packed


def view(table: Lookup) -> View:
    block = table(names.MARKET_BLOCK)
    name, row = labelled(block.part(width=2), LABEL)
    if not name:
        is_unused = block.part(1, 1, 1).is_empty and block.part(1, DELIVERY).is_empty
        return View(
            "" if is_unused else f"Refused. Row {row}: name this market, so that a deal can choose it."
        )
    if (
        sum(key_of(other) == key_of(name) for other, *_ in table(names.MARKET_NAMES) if not is_blank(other))
        > 1
    ):
        return View(f"Refused. Row {row}: two markets are named {name}; rename one.")
    places: dict[str, str] = {}
    try:
        terms, places = market_terms(table, block)
        fields, warnings = _drawn(terms)
        status = f"Warning. {' '.join(cited(each, places) for each in warnings)}" if warnings else "OK"
    except Exception as error:
        fields, status = (), f"Refused. {cited(reason_for(error), places)}"
    own = f"{block.sheet} sheet, {name}, "
    status = status.replace(f"{own}row", "Row").replace(f"{own}column", "Column")
    return View(status, fields if len(status) <= _LONGEST_ABOVE_CHART else ())


def _drawn(terms: dict[str, Any]) -> tuple[tuple[str, ...], list[str]]:
    """A market is checked as a deal's would be, under an option on the dates that are drawn."""
    read = read_terms(terms, ("valuation_date", "forward", "vol", *QUOTE_TERMS))
    today, forward = read.get("valuation_date"), read.get("forward")
    times, gaps = _days(forward, today)
    quoted = _daily(forward, times) if isinstance(forward, Curve) else np.zeros(POINTS)
    # A deal needs no vols beyond its own dates, so the range ends where they do.
    is_priced = is_covered = np.isfinite(quoted)
    for name in [name for name in QUOTE_TERMS if name in read] or ["vol"]:
        if isinstance(vols := read.get(name), Curve):
            first = vols.edges[0] if name != QUOTE_TERMS[1] else -math.inf
            is_covered = is_covered & (first - INSTANT <= times) & (times < vols.edges[-1] - INSTANT)
    is_covered = is_covered if is_covered.any() else is_priced
    dates = [moment_at(time, today) for time in np.unique(times[is_covered])]
    level = float(np.nanmean(quoted)) if isinstance(forward, Curve) else forward or _spot(terms)
    deal = make_deal(
        terms | {"payoff": "call", "strike": level, "rights": 1, "exercise": [[d] for d in dates]}
    )
    if not isinstance(forward, Curve):
        quoted = deal.model.forwards(times) if forward is None else np.full(POINTS, forward)
    band = np.full((2, POINTS), np.nan)
    band[:, is_covered] = price_percentiles(deal.model, times[is_covered], quoted[is_covered], (0.1, 0.9))
    prices = np.array([band[0], quoted, band[1]])
    axis = PriceAxis.around(prices)
    fields = [*LINES, *(field for at, label in enumerate(axis.labels) for field in (label, str(at)))]
    for time, heights in zip(times, axis.heights(prices).T, strict=True):
        fields.append(format(moment_at(time, today), "%d-%b-%y" if today else ".2f"))
        fields += [f"{height:.4f}" if np.isfinite(height) else "" for height in heights]
    # The shape is for deals by the hour, which this option is not.
    return tuple(fields), [*gaps, *(each for each in deal.warnings if not each.startswith("hourly_shape ch"))]


def _spot(terms: dict[str, Any]) -> float:
    if "spot" not in terms:
        raise SwingError("forward is not given: enter delivery periods and their prices, or give a spot.")
    return float(read_terms(terms, ("spot",))["spot"])


def _days(forward: object, today: dt.date | None) -> tuple[Floats, list[str]]:
    """Whole days, evenly over the curve or else over a year, and a warning of the first gap in it."""
    if not isinstance(forward, Curve):
        return np.linspace(0, 365, POINTS).round() * DAY, []
    edges = np.clip(forward.edges, 0, _MOST_YEARS if math.isfinite(forward.edges[-1]) else None)
    edges[-1] = edges[-1] if math.isfinite(edges[-1]) else edges[-2] + 1
    is_ahead, is_given = np.diff(edges) > INSTANT, np.isfinite(forward.values)
    if not len(priced := np.flatnonzero(is_ahead & is_given)):
        raise SwingError("forward ends before the valuation date: add later periods, or correct the date.")
    first, last = math.ceil((edges[priced[0]] - INSTANT) / DAY), round(edges[priced[-1] + 1] / DAY) - 1
    gaps = [
        edges[at]
        for at in range(priced[0], priced[-1])
        if not is_given[at] and edges[at + 1] - edges[at] > DAY / 2
    ]
    warning = "forward has a gap from {}: fill it, or a deal that delivers then is refused."
    warnings = [warning.format(show(moment_at(gap, today))) for gap in gaps[:1]]
    return np.linspace(first, max(first, last), POINTS).round() * DAY, warnings


def _daily(curve: Curve, times: Floats) -> Floats:
    """The mean over each day, since a curve may be by the hour."""
    hours = curve.where_given(times[:, None] + HOUR * (np.arange(24) + 0.5))
    counts = np.isfinite(hours).sum(axis=1)
    return np.nansum(hours, axis=1) / np.where(counts, counts, np.nan)
