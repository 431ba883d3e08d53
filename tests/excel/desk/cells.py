"""A deal's sheet and a Market sheet as the macro hands them over, with no workbook."""

import datetime as dt
import itertools

from xlswing.excel import names
from xlswing.excel.inputs.hints import hints_of
from xlswing.excel.inputs.placed import Placed

TODAY = dt.datetime(2027, 10, 1)
TTF = {"currency": "EUR", "unit": "MWh", "model": "mean-reverting", "rate": 0.03, "vol": 0.6, "reversion": 6}
CURVE = [["Oct-27", 31.2], ["Nov-27", 33.4], ["Dec-27", 35.1], ["Cal-28", 31.5], ["Cal-29", 30.0]]
SWING = {"payoff": "call", "strike": 31.5, "start": TODAY, "maturity": dt.datetime(2027, 11, 30)} | {
    "exercise": "daily",
    "max_daily": 700,
    "max_total": 30_100,
}
#: The sheet's rows of the first term after the name and the market, and of the first row of a table.
FIRST_TERM, FIRST_ROW = 12, 44


def side_by_side(blocks, width):
    padded = [[[*row, *[None] * (width - len(row))] for row in block] for block in blocks]
    return [sum(rows, []) for rows in itertools.zip_longest(*padded, fillvalue=[None] * width)]


def market_block(name, terms, curve):
    listed = [("market", name), *terms.items()]
    quotes = [["delivery", "forward", "implied_vol", "monthly_implied_vol"], *curve]
    return side_by_side([listed, [row[:3] for row in quotes], [row[3:] for row in quotes]], 3)


def deal_cells(terms, tables=(), market="TTF", markets=(("TTF", TTF, CURVE),), curves=((None,),)):
    """`tables` are pairs of a title and rows, each eight columns after the last."""
    listed = [["name", "Mine"], ["market", market], *map(list, terms.items())]
    blocks = [[[title], hints_of(title, max(map(len, rows), default=0)), *rows] for title, rows in tables]
    return {
        names.DEAL_TERMS: Placed.at(listed, "Gas", FIRST_TERM - 2, 2),
        names.DEAL_TABLES: Placed.at(side_by_side(blocks or [[[], []]], 8), "Gas", FIRST_ROW - 2, 2),
        names.MARKETS: Placed.at(side_by_side([market_block(*each) for each in markets], 9), "Market", 20, 2),
        names.MARKET_DATE: Placed.at([[TODAY]], "Market", 4, 3),
        names.CURVES: Placed.at(curves, "Curves", 4, 2),
        names.DEAL_GREEKS: Placed([["no"]]),
        names.DEAL_NOMINATION: Placed([[None]]),
    }.__getitem__
