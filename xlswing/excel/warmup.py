"""Small deals that between them need every kernel. `compiling` prices them ahead of the first cell."""

import datetime as dt
import math
import random
from typing import Any

from xlswing.excel.formulas import FORMULAS, REFUSED

_MARKET = {"model": "black-scholes", "spot": 100, "vol": 0.3, "rate": 0.05}
_REVERTING = {"model": "mean-reverting", "forward": 100, "vol": 0.5, "reversion": 4, "rate": 0.05}
_SPIKES = {"model": "spike", "spike_rate": 4, "spike_mean": 0.3, "spike_reversion": 50}
_JUMPS = {"model": "merton", "jump_rate": 1, "jump_mean": -0.1, "jump_vol": 0.1}
_DATED = {"payoff": "put", "strike": 100, "maturity": 1, "exercise": 4, "rights": 2, "tolerance": 1e-2}
_CONTINUOUS = _DATED | {"exercise": "continuous", "refraction": 0.25}
_VOLUME = {"payoff": "call", "strike": 100, "maturity": 1, "exercise": 4, "tolerance": 1e-2} | {
    "max_daily": 1,
    "min_total": 1.5,
    "max_total": 3,
}
_LONG_PERIODS = {"exercise": 40, "min_total": 17.3141, "max_total": 21.7183} | {
    "period_limits": [[0, 0.5, 4.51379131, 15.4, None, 1], [0.51, 1, 3.9, 16.1]]
}
_STORE = {"maturity": 1, "exercise": 6, "capacity": 3, "tolerance": 1e-2} | _REVERTING
_EVEN_RATES = {"max_injection": 1, "max_withdrawal": 1}
_RATCHETS = {"ratchets": [[0, 1.3, 0.7], [3, 0.6, 1.4]], "injection_cost": 1}
_SUPPLY = {"payoff": "call", "strike": 100, "valuation_date": "2027-10-01", "start": "2027-10-01"} | {
    "maturity": "2029-09-01",
    "exercise": "monthly",
    "max_daily": 1,
    "annual_min": 8,
    "annual_penalty": 10,
    "make_up_limit": 2,
    "carry_forward_limit": 1,
    "tolerance": 1e-2,
}
_INDEXED = {"index": "month-ahead", "strike": 0, "valuation_date": "2027-09-15"}
_OIL = {"index": "other", "index_forward": 100, "index_vol": 0.3, "valuation_date": "2027-08-31"}
_DESK_FORMULAS = ("REPORT", "PROFILE", "DECISION", "BOUNDARY", "DISTRIBUTION")
_SIMULATED = _DATED | _MARKET | {"paths": 2000}


def _spiky_history() -> list[list[Any]]:
    draws, level, rows = random.Random(0), 0.0, []
    for day in range(200):
        level = 0.9 * level + draws.gauss(0, 0.03)
        spike = 0.5 ** (day % 20 + 1)
        rows.append([dt.date(2020, 1, 1) + dt.timedelta(day), 100 * math.exp(level + spike)])
    return rows


#: Each step's label, and its formulas with their arguments.
STEPS: dict[str, list[tuple[Any, ...]]] = {
    "the tuned grid": [
        ("SWING_GREEKS", _DATED | _MARKET),
        ("SWING_BOUNDARY", _DATED | _REVERTING),
        ("SWING_PRICE", _DATED | _REVERTING | {"start": 0}),
        *((f"SWING_{name}", _CONTINUOUS | _MARKET) for name in ("BOUNDARY", "PROFILE", "DISTRIBUTION")),
    ],
    "volume contracts": [
        ("SWING_REPORT", _VOLUME | _REVERTING | {"period_limits": [[0, 0.5, 0.5, 1.5]]}),
        ("SWING_PRICE", _VOLUME | _REVERTING | {"period_limits": [[0, 0.5, 0.51379131, 1.4, None, 1]]}),
        ("SWING_PRICE", _VOLUME | _REVERTING | _LONG_PERIODS),
        ("SWING_PROFILE", _VOLUME | _REVERTING),
        ("SWING_DISTRIBUTION", _VOLUME | _REVERTING),
    ],
    "stores and supply contracts": [
        (f"SWING_{name}", terms | {"paths": 2000})
        for terms in (
            _STORE | _EVEN_RATES,
            _STORE | _RATCHETS,
            _SUPPLY | _REVERTING,
            _SUPPLY | _REVERTING | _INDEXED,
        )
        for name in _DESK_FORMULAS
    ],
    "triggers": [
        (
            "SWING_BOUNDARY",
            _STORE | _EVEN_RATES | {"model": "multi-factor", "long_vol": 0.2},
        ),
        ("SWING_DECISION", _STORE | {"max_injection": 1, "max_withdrawal": 0.73}),
        ("SWING_DECISION", _STORE | _EVEN_RATES | {"max_ramp": 1}),
    ],
    "ramps and cycle limits": [
        ("SWING_PROFILE", _STORE | _EVEN_RATES | {"max_cycles": 0.5, "max_ramp": 1}),
        (
            "SWING_PRICE",
            _STORE | {"exercise": 30, "ratchets": [[0, 0.2, 0.1], [3, 0.1, 0.2]], "max_cycles": 0.9},
        ),
    ],
    "rolling intrinsic and hedges": [
        ("SWING_ROLLING", _STORE | _EVEN_RATES | {"paths": 16}),
        ("SWING_ROLLING", _SUPPLY | _REVERTING | {"paths": 16}),
        ("SWING_DISTRIBUTION", _SUPPLY | _REVERTING | {"paths": 16, "hedge": "dynamic"}),
    ],
    "jumps and spikes": [
        ("SWING_PRICE", _CONTINUOUS | _MARKET | _JUMPS),
        ("SWING_PRICE", _DATED | _REVERTING | _SPIKES),
    ],
    "fem, fd and tree": [
        ("SWING_BOUNDARY", _CONTINUOUS | _MARKET | {"method": "fem"}),
        ("SWING_PRICE", _CONTINUOUS | _MARKET | _JUMPS | {"method": "fem"}),
        ("SWING_PRICE", _CONTINUOUS | _MARKET | {"method": "fd"}),
        ("SWING_PRICE", _CONTINUOUS | _MARKET | {"method": "tree"}),
        ("SWING_PRICE", _DATED | _REVERTING | {"method": "tree"}),
    ],
    "simulation": [
        ("SWING_BOUNDARY", _SIMULATED | {"method": "lsm"}),
        ("SWING_BOUNDS", _VOLUME | _REVERTING | {"paths": 2000}),
        ("SWING_PRICE", _SIMULATED | {"method": "malliavin"}),
        ("SWING_PRICE", _CONTINUOUS | _MARKET | {"paths": 2000, "method": "bsde"}),
        ("SWING_BOUNDS", _SIMULATED),
        ("SWING_DELTAS", _SUPPLY | _REVERTING | _INDEXED | _OIL | {"paths": 2000}),
    ],
    "calibration": [("SWING_CALIBRATE", _spiky_history(), "model", "spike", "season", "no")],
}


def failure_of(label: str, call: tuple[Any, ...]) -> str:
    """Makes one call of a step. The result is empty unless the call is refused."""
    result = FORMULAS[call[0]].function(*call[1:])
    is_refused = isinstance(result, str) and result.startswith(REFUSED)
    return f"{label}: {result.removeprefix(REFUSED)}" if is_refused else ""
