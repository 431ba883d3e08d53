"""What each clause costs, in prices of the same deal without it."""

from swing_udfs import SWING_PRICE

from tests.benchmarks.timing import duration, medians, verdict
from tests.reference import as_table

_MOST = 3
_MARKET = {"model": "mean-reverting", "forward": 33, "vol": 0.7, "reversion": 12, "rate": 0.03}
_YEAR = _MARKET | {"valuation_date": "2027-03-22", "start": "2027-04-01", "maturity": "2028-03-31"}
_CALL = _YEAR | {"payoff": "call", "strike": 33}
DEALS = {
    "swing": _CALL | {"exercise": "daily", "max_daily": 4, "min_total": 800, "max_total": 1120},
    "store": _YEAR | {"exercise": "daily", "capacity": 120, "max_injection": 2, "max_withdrawal": 4},
    "hours": _CALL | {"exercise": "hourly", "max_hourly": 1, "time_zone": "Europe/Berlin"},
    "store with ratchets": _YEAR
    | {"exercise": "daily", "capacity": 1e6, "end_inventory": 0, "injection_cost": 0.3}
    | {"ratchets": [[0, 10000, 8000], [500000, 8000, 14000], [1000000, 5000, 16000]]},
}
DEALS["store with ratchets"] = DEALS["store"] | {"ratchets": [[0, 2, 2], [60, 2, 4]], "ratchet_style": "step"}
DEALS["store with odd rates"] = DEALS["store"] | {"max_injection": 1.913, "max_withdrawal": 4.127}
_RATCHETS = [
    ["2027-04-01", 0, 2, 2],
    ["2027-04-01", 60, 2, 4],
    ["2027-11-01", 0, 2, 2],
    ["2027-11-01", 30, 2, 4],
]
#: The clause, the deal, and the terms that add the one to the other.
CLAUSES = [
    ("a working day's notice", "swing", {"notice": "1wd"}),
    ("weekly nomination", "swing", {"notice": "3d", "nomination": "weekly"}),
    ("a working day's notice", "store", {"notice": "1wd"}),
    ("monthly nomination", "store", {"notice": "5wd", "nomination": "monthly"}),
    ("a penalty", "swing", {"shortfall_penalty": 5}),
    ("a firm end inventory", "store", {"end_inventory": 60}),
    ("a penalty at spot", "swing", {"shortfall_penalty": "15% of spot"}),
    ("a holding cost and an end value", "store", {"inventory_cost": 0.004, "end_value": "90% of spot"}),
    ("a soft end inventory", "store", {"end_inventory": 60, "end_penalty": "110% of spot"}),
    ("ratchets by date", "store with ratchets", {"ratchets": _RATCHETS}),
    ("an outage", "store", {"injection_availability": [["2027-06-07", "2027-06-27", 0.5]]}),
    ("a forced flow", "store", {"min_injection": [["2027-09-01", "2027-09-10", 1]]}),
    ("a loss in store", "store", {"inventory_loss": 1e-4}),
    ("a loss in store", "store with odd rates", {"inventory_loss": 1e-4}),
    ("limits on each day's sum", "hours", {"min_daily": 4, "max_daily": 12}),
    ("a cycle limit", "store with ratchets", {"max_cycles": 1}),
]


def _price(terms):
    def call():
        if isinstance(result := SWING_PRICE(*as_table(terms)), str):
            raise RuntimeError(result)

    return call


def row(clause, deal, terms, rounds=5):
    times = medians({"with": _price(DEALS[deal] | terms), "without": _price(DEALS[deal])}, rounds)
    ratio = times["with"] / times["without"]
    return [clause, deal, duration(times["with"]), f"**{ratio:.2g}**", verdict(_MOST, ratio <= _MOST)]


def write(page):
    page.text("""
        ## Clauses

        Each deal lasts a year under mean reversion, and is priced with and without one clause.
        """)
    page.table(["clause", "deal", "time", "times the deal without it", "at most"], [row(*c) for c in CLAUSES])
