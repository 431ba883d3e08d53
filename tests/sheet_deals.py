"""Deals of a gas desk, and the formulas that a sheet shows for each."""

FORMULAS = [
    f"SWING_{name}"
    for name in ("PRICE", "REPORT", "DECISION", "PROFILE", "DELTAS", "BOUNDARY", "DISTRIBUTION")
]
_MONTHS = [f"{2027 + month // 12}-{month % 12 + 1:02}" for month in range(3, 15)]
_QUOTES = [29.6, 29.1, 28.9, 29.0, 29.2, 29.8, 31.2, 33.4, 35.1, 36.0, 35.4, 33.0]
_YEAR = {"valuation_date": "2027-03-15", "start": "Apr-27", "maturity": "Mar-28", "exercise": "daily"}
_YEAR |= {"model": "mean-reverting", "vol": 0.6, "reversion": 6, "rate": 0.03}
_YEAR["forward"] = [list(row) for row in zip(_MONTHS, _QUOTES, strict=True)]
_GAS = _YEAR | {"payoff": "call", "strike": 31, "max_daily": 2931, "min_total": 733_000, "max_total": 802_000}
_STORE = _YEAR | {"capacity": 1_000_000, "end_inventory": 0}
_STORE["ratchets"] = [
    [0, 7692, 5000],
    [200_000, 7692, 6818],
    [350_000, 7100, 8000],
    [500_000, 6538, 9091],
    [850_000, 4615, 9091],
    [1_000_000, 3900, 9091],
]
_STEPS = _STORE | {"inventory": 20_000, "forward": 30, "ratchet_style": "step"}
_STEPS["ratchets"] = [_STORE["ratchets"][row] for row in (0, 1, 3, 4)]
_SUPPLY = _YEAR | {"maturity": "2030-03-31", "forward": 31, "payoff": "call", "strike": 30, "dcq": 2740}
_SUPPLY |= {"max_daily": "110%", "min_daily": "40%", "acq": 1_000_100, "take_or_pay": "85%"}
_SUPPLY |= {"annual_penalty": 22, "make_up_limit": 100_000}
DEALS = {
    "gas": _GAS,
    "gas-with-monthly-limits": _GAS | {"period_limits": [[month, 47_000, 79_000] for month in _MONTHS]},
    "store": _STORE,
    "two-factor-store": _STORE | {"model": "multi-factor", "long_vol": 0.2},
    "supply": _SUPPLY,
    "step-store-last-week": _STEPS | {"valuation_date": "2028-03-27"},
    "step-store-in-february": _STEPS | {"valuation_date": "2028-02-27"},
}
