"""The markets and deals in the workbook that `xlswing new` writes. The prices are made up."""

import datetime as dt

from xlswing.excel.desk.analysis.history import sample_history
from xlswing.excel.inputs.placed import Rows
from xlswing.excel.sheets.contents import Contents, DealCells, MarketCells

_TODAY = dt.datetime(2027, 10, 1)
_GAS_YEAR = {"start": _TODAY, "maturity": dt.datetime(2028, 9, 30), "exercise": "daily"}
_LAST_ROWS = dict.fromkeys(("position", "currency", "unit", "tolerance"))

_TTF = MarketCells(
    "TTF",
    {"currency": "EUR", "unit": "MWh", "model": "mean-reverting", "rate": 0.03, "vol": 0.6, "reversion": 6},
    [
        ("Oct-27", 31.2), ("Nov-27", 33.4), ("Dec-27", 35.1), ("Jan-28", 36.0), ("Q1-28", 34.7),
        ("Q2-28", 30.1), ("Q3-28", 29.2), ("Win-28", 33.1), ("Sum-29", 28.4), ("Win-29", 31.9),
        ("Sum-30", 27.8),
    ],
)  # fmt: skip
_NBP = MarketCells(
    "NBP",
    {"currency": "GBP pence", "unit": "therms", "model": "mean-reverting", "rate": 0.04, "vol": 0.7}
    | {"reversion": 7},
    [
        ("Oct-27", 77.5), ("Nov-27", 86.0), ("Dec-27", 91.5), ("Q1-28", 92.0), ("Sum-28", 73.5),
        ("Win-28", 86.5), ("Sum-29", 70.0),
    ],
)  # fmt: skip

_GAS = DealCells(
    "Gas",
    {"name": "Gas year swing", "market": "TTF", "payoff": "call", "strike": 31}
    | _GAS_YEAR
    | {"min_daily": 0, "max_daily": 6000, "min_total": 1_440_000, "max_total": 1_800_000}
    | dict.fromkeys(("shortfall_penalty", "excess_penalty", "taken"))
    | _LAST_ROWS,
    {"period_limits": [], "holidays": []},
)
_RATCHETS = [(0, 10_000, 8_000), (500_000, 8_000, 14_000), (1_000_000, 5_000, 16_000)]
_STORAGE = DealCells(
    "Storage",
    {"name": "Seasonal store", "market": "TTF"}
    | _GAS_YEAR
    | {"capacity": 1_000_000, "inventory": 800_000, "end_inventory": 800_000}
    | dict.fromkeys(("min_inventory", "max_injection", "max_withdrawal"))
    | {"ratchet_style": "linear", "injection_cost": 0.3, "withdrawal_cost": 0.2}
    | {"injection_loss": 0.01, "withdrawal_loss": 0}
    | _LAST_ROWS,
    {"ratchets": _RATCHETS, "holidays": []},
)
#: In its second year, with a shortfall from the first to make up.
_SUPPLY = DealCells(
    "Supply",
    {"name": "Three-year supply", "market": "TTF", "payoff": "call", "strike": 31}
    | {"start": dt.datetime(2026, 10, 1), "maturity": dt.datetime(2029, 9, 30), "exercise": "daily"}
    | {"dcq": 5000, "min_daily": "60%", "max_daily": "120%", "acq": 1_800_000, "take_or_pay": 0.85}
    | {"annual_penalty": 31, "make_up_limit": "10%", "carry_forward_limit": "5%", "payment_day": 20}
    | {"annual_taken": 0, "make_up_bank": 90_000, "carry_forward_bank": 0, "index": None}
    | _LAST_ROWS
    | {"tolerance": 0.001},
    {"period_limits": [], "index_fixings": [], "holidays": []},
    with_greeks=False,
)
#: Wilhelm and Winter's put with five rights. It has no dates and no market.
_PRICER = DealCells(
    "Pricer",
    {"name": "Five-right put", "market": None, "payoff": "put", "strike": 100, "maturity": 1}
    | {"exercise": "continuous", "rights": 5, "refraction": 0.1, "min_rights": None, "volume": None}
    | {"model": "black-scholes", "spot": 100, "vol": 0.3, "rate": 0.05, "yield": None, "method": "auto"}
    | _LAST_ROWS,
    {},
)

_WINTER = _GAS_YEAR | {"maturity": dt.datetime(2028, 3, 31)}
_PORTFOLIO = (
    {"name": "Gas year swing", "market": "TTF", "payoff": "call", "strike": 31}
    | _GAS_YEAR
    | {"max_daily": 6000, "min_total": 1_440_000, "max_total": 1_800_000},
    {"name": "Winter swing, sold", "market": "NBP", "position": "sold", "payoff": "call", "strike": 88}
    | _WINTER
    | {"max_daily": 50_000, "min_total": 3_000_000, "max_total": 6_000_000},
    {"name": "One-year supply", "market": "TTF", "payoff": "call", "strike": 30.5}
    | _GAS_YEAR
    | {"dcq": 2000, "min_daily": "60%", "max_daily": "120%", "acq": 732_000, "take_or_pay": 0.9},
    {"name": "Seasonal store", "market": "TTF"}
    | _GAS_YEAR
    | {"capacity": 1_000_000, "inventory": 800_000, "end_inventory": 800_000, "ratchets": "Store rates"}
    | {"injection_cost": 0.3, "withdrawal_cost": 0.2, "injection_loss": 0.01, "tolerance": 0.001},
)
#: Each suits every deal, so none moves the strike, which a store lacks.
_SCENARIOS = (
    {"name": "Base"},
    {"name": "Prices down 10%", "spot scale": 0.9, "forward scale": 0.9},
    {"name": "Prices up 10%", "spot scale": 1.1, "forward scale": 1.1},
    {"name": "Vol down 5 points", "vol shift": -0.05},
    {"name": "Vol up 5 points", "vol shift": 0.05},
    {"name": "Vol doubled", "vol scale": 2},
    {"name": "Rates up 100 bp", "rate shift": 0.01},
    {"name": "Sell-off", "spot scale": 0.75, "forward scale": 0.75, "vol shift": 0.15, "rate shift": -0.02},
    {"name": "Rally", "spot scale": 1.25, "forward scale": 1.25, "vol shift": 0.15},
)
_CURVES: dict[str, Rows] = {
    "Store rates": _RATCHETS,
    "Cold winter": [("Q4-27", 38.5), ("Q1-28", 42.0), ("Sum-28", 30.5), ("Win-28", 33.5), ("Sum-29", 28.4)],
    "Winter limits": [("Oct-27", "Dec-27", 0, 3_000_000), ("Jan-28", "Mar-28", 1_000_000, 4_000_000)],
    "Holidays": [(dt.datetime(2027, 12, 25),), (dt.datetime(2028, 1, 1),)],
}
_HISTORY = sample_history()

SAMPLES = Contents(
    _TODAY,
    (_TTF, _NBP),
    (_GAS, _STORAGE, _SUPPLY, _PRICER),
    _PORTFOLIO,
    _SCENARIOS,
    _CURVES,
    _GAS.sheet,
    _HISTORY,
    _HISTORY[-1][0].year - 1,
)
