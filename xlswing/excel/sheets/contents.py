"""What a new workbook holds, apart from how it is laid out."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from xlswing.excel.inputs.placed import Rows


class MarketCells(NamedTuple):
    """`curve` has rows of a delivery period, its forward and perhaps its quotes."""

    name: str
    terms: Mapping[str, Any]
    curve: Rows


class DealCells(NamedTuple):
    """`terms` are in the order of their rows, and begin with the name and the market. None is a blank."""

    sheet: str
    terms: Mapping[str, Any]
    tables: Mapping[str, Rows]
    with_greeks: bool = True


class Contents(NamedTuple):
    valuation_date: dt.datetime | None
    markets: Sequence[MarketCells]
    deals: Sequence[DealCells]
    portfolio: Sequence[Mapping[str, Any]]
    scenarios: Sequence[Mapping[str, Any]]
    curves: Mapping[str, Rows]
    #: What the scenarios apply to.
    subject: str
    #: For the Analysis sheet, with its headings, and the year to backtest. With no year, nothing is run.
    history: Rows = ()
    backtest_year: int | None = None
    #: The runs, of Portfolio and Scenario, whose Greeks are switched off.
    without_greeks: Sequence[str] = ()
