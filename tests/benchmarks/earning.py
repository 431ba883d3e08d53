"""Rolling intrinsic and a backtest of a gas year, in units of QuantLib's time for daily-call."""

import datetime as dt
import itertools

import numpy as np
from swing_udfs import SWING_BACKTEST, SWING_ROLLING

import xlswing
from tests.benchmarks.against_quantlib import peer
from tests.benchmarks.desk_deals import MONTHLY_LIMITS, call
from tests.benchmarks.timing import duration, medians, verdict
from xlswing.analytics.earning.scenario import Scenario

_YEAR = {name: MONTHLY_LIMITS[name] for name in MONTHLY_LIMITS if name != "period_limits"}
_MOST, _MOST_WITH_CURVES, _ERROR = 10, 60, 0.005
_STORE = {"capacity": 100_000, "max_injection": 1000, "max_withdrawal": 2000, "end_inventory": 0}
_STORE |= {
    "valuation_date": "2027-03-31",
    "start": "2027-04-01",
    "maturity": "2028-03-31",
    "exercise": "daily",
}
_STORE |= {
    "model": "multi-factor",
    "vol": 0.9,
    "reversion": 2,
    "long_vol": 0.45,
    "correlation": -0.7,
    "rate": 0,
}
_MONTHS = np.datetime64("2027-03") + np.arange(26)
_STORE["forward"] = [[str(month), 30 - 3 * np.sin(at * np.pi / 6)] for at, month in enumerate(_MONTHS)]


def _history():
    contract, model = xlswing.from_terms(_YEAR)
    path = Scenario.simulated(contract, model, 1, np.random.default_rng(1))
    today = dt.datetime.combine(contract.valuation_date, dt.time())
    days = [today + dt.timedelta(round(365 * time)) for time in path.dates]
    return [[day, price] for day, price in zip(days, path.spots[:, 0].tolist(), strict=True)]


def _curve_history():
    """Spot prices, and the model's own curve of twelve months on each weekday."""
    contract, model = xlswing.from_terms(_STORE)
    path = Scenario.simulated(contract, model, 1, np.random.default_rng(1))
    today, spots = np.datetime64(contract.valuation_date), []
    curves = [["date", *(f"M{ahead}" for ahead in range(1, 13))]]
    for place, time in enumerate(path.times):
        day = today + round(365 * time)
        spots.append([str(day), float(model.prices(path.factors[place], time)[0])])
        if np.is_busday(day):
            edges = ((day.astype("M8[M]") + np.arange(1, 14)).astype("M8[D]") - today).astype(int)
            months = (np.arange(*days) / 365 for days in itertools.pairwise(edges))
            curves.append([str(day), *(float(path.forwards(place, days).mean()) for days in months)])
    return spots, curves


def write(page):
    history = _history()
    rolling = call(SWING_ROLLING, _YEAR)
    backtest = call(lambda *terms: SWING_BACKTEST(history, *terms), _YEAR)
    spots, curves = _curve_history()
    store = call(lambda *terms: SWING_BACKTEST(spots, "curves", curves, *terms), _STORE)
    jobs = {"rolling": rolling, "backtest": backtest, "store": store, "unit": peer("daily-call", (1, 400))}
    times = medians(jobs, 3)
    found = dict(map(tuple, rolling()))
    error = found["error"] / found["rolling intrinsic"]
    rows = [
        [title, duration(times[name]), shown, verdict(f"{ratio:.1f}", ratio < most)]
        for name, title, shown, most in (
            ("rolling", "rolling intrinsic", verdict(f"{error:.2%}", error <= _ERROR), _MOST),
            ("backtest", "a year's daily backtest", "", _MOST),
            ("store", f"a two-factor store on {len(curves) - 1} curves", "", _MOST_WITH_CURVES),
        )
        for ratio in [times[name] / times["unit"]]
    ]
    page.text(f"""
        ## Earning the value

        The first two are for the gas year of the desk deals, with one factor. Each should take under
        {_MOST} times QuantLib's time for daily-call, and rolling intrinsic should have a standard error of at
        most {_ERROR:.1%}. The backtest is on spot prices, with a dynamic hedge. The third is a year's
        backtest of a store, which is solved again on each weekday's simulated curve, and should take under
        {_MOST_WITH_CURVES} times QuantLib's time.
        """)
    page.table(["result", "time", "standard error", "in QuantLib's time"], rows)
