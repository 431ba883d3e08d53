"""A user's program for the second release (commit ad20b05): every name, argument, formula, term and flag
that it added.

Do not edit it to make a test pass. `results.json` is what it wrote in a checkout of that release, by

    python -m tests.release.second.program results.json

with this `tests/release` copied there. A part is a function that returns named results. It runs in an empty
folder.
"""

import csv
import datetime as dt
import inspect
import json
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

import pandas as pd
import swing_udfs as udfs

import xlswing
from tests.release.first.program import command, history, priced, results_of
from xlswing.excel.reading import read_workbook

WORKBOOK = Path(__file__).resolve().with_name("swing.xlsm")
FORWARD = [["Sep-27", 28], ["Oct-27", 29], ["Nov-27", 32], ["Dec-27", 34]]
MARKET = {"valuation_date": "2027-09-30", "model": "mean-reverting", "vol": 0.7, "reversion": 5, "rate": 0.03}
DAYS = MARKET | {"start": "Oct-27", "maturity": "Nov-27", "exercise": "daily", "forward": FORWARD}
SWING = DAYS | {"payoff": "call", "strike": 30, "max_daily": 10, "min_total": 200, "max_total": 400}
STORE = DAYS | {"capacity": 20, "max_injection": 1, "max_withdrawal": 2, "end_inventory": 0}
QUOTED = SWING | {"vol": None, "implied_vol": [["Oct-27", 0.65], ["Nov-27", 0.55]]}
HOURS = MARKET | {"start": "2027-10-30", "maturity": "2027-10-31", "exercise": "hourly", "forward": 70}
HOURS |= {"time_zone": "Europe/Berlin", "hourly_shape": [0.8] * 8 + [1.2] * 12 + [0.8] * 4}
HOURS |= {"dynamics": "normal", "vol": 900, "reversion": 2000}
SUPPLY = MARKET | {"start": "2027-01-01", "maturity": "2028-12-31", "exercise": 24, "payoff": "call"}
SUPPLY |= {"strike": 30, "forward": 30, "max_daily": 2, "annual_min": 16, "annual_max": 22}
SUPPLY |= {"annual_taken": 10, "annual_penalty": 9}
SEPTEMBER = "2027-09-01", "2027-09-29"
PAST = [[dt.date(2027, 9, 30) + dt.timedelta(days=day), 28 + day / 15 + day * 3 % 5] for day in range(62)]
CURVES = [["date", "M1", "M2", "M3"], *([day, 29 + spot / 30, 32, 34] for day, spot in PAST[:1] + PAST[1::6])]


def deal(terms, **changes):
    return xlswing.from_terms({name: value for name, value in (terms | changes).items() if value is not None})


def cells(terms):
    return [item for name, value in terms.items() if value is not None for item in (name, value)]


def fields(result, names):
    return {name: getattr(result, name) for name in names.split()}


def present(result, names):
    """For results that come from a simulation or an approximation, and state no error."""
    return {name: value is not None for name, value in fields(result, names).items()}


def extensions():
    names = {"__name__": __name__}
    page = Path(__file__).with_name("extending.md").read_text(encoding="utf-8")
    for example in re.findall(r"^```python\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
        exec(example, names)
    plant = names["plant"], names["market"]
    return {
        "StartUpSwing": [priced(*plant), priced(*plant, "lsm", paths=2048), xlswing.profile(*plant).bought],
        "UpOrDown": priced(names["contract"], names["model"]),
    }


def signatures():
    """The names of every function's and class's arguments, and the order of those given by position."""
    found = {}
    for name in xlswing.__all__:
        if name != "SwingError":
            given = inspect.signature(getattr(xlswing, name)).parameters.values()
            by_position = [each.name for each in given if each.kind is each.POSITIONAL_OR_KEYWORD]
            found[name] = {"names": {each.name: True for each in given if each.name != "fitted"}}
            found[name] |= {"order": by_position} if by_position else {}
    return found


def contracts():
    rates = {"max_injection": None, "max_withdrawal": None, "ratchets": [[0, 2, 1], [10, 1, 2], [20, 1, 2]]}
    costs = {"injection_cost": 0.1, "withdrawal_cost": 0.2, "injection_loss": 0.01, "withdrawal_loss": "2%"}
    other = {"index": "other", "strike": 1, "index_weight": 0.4, "index_forward": 72, "index_vol": 0.3}
    other |= {"index_correlation": 0.4, "index_months": "1-0-1", "index_fixings": [[*SEPTEMBER, 70]]}
    make_up = {"make_up_limit": 4, "make_up_base": 17, "make_up_refund": 8, "make_up_bank": 2}
    carry = {"carry_forward_limit": 3, "carry_forward_base": 18, "carry_forward_bank": 1}
    sheet = {"annual_min": None, "annual_max": None, "dcq": 2, "acq": 24, "take_or_pay": "75%"}
    every = {
        "store": deal(STORE, **costs, inventory=4, min_inventory=2, end_inventory="50%"),
        "step ratchets": deal(STORE, **rates, ratchet_style="step"),
        "sold": deal(SWING, position="short", payment_day=20, weekend_shape=0.9),
        "month-ahead": deal(SWING, index="month-ahead", strike=0.2),
        "make-up": deal(SUPPLY, **make_up),
        "carry-forward": deal(SUPPLY, **carry),
        "term sheet": deal(SUPPLY, **sheet, max_daily="100% of dcq"),
        "hours": deal(HOURS, payoff="call", strike=70, min_hourly=1, max_hourly="3 MW", max_total=99),
        "battery": deal(HOURS, capacity=2, max_injection=1, max_withdrawal=1, injection_loss=1 / 9),
        "implied_vol": deal(QUOTED),
        "monthly_implied_vol": deal(SWING, vol=None, monthly_implied_vol=[["Nov-27", 0.45]], start="Nov-27"),
    }
    store = xlswing.StorageContract(capacity=3, max_injection=1, max_withdrawal=1, maturity=1, exercise=12)
    every["StorageContract"] = store, xlswing.MeanReverting(forward=30, implied_vol=0.3, reversion=4, rate=0)
    found = {name: priced(*pair) for name, pair in every.items()}
    average = deal(SWING, index="month-ahead-average", strike=0.2, index_fixings=[[*SEPTEMBER, 29]])
    simulated = {"other": deal(SWING, **other), "month-ahead-average": average}
    return found | {name: priced(*pair, "lsm", paths=1024) for name, pair in simulated.items()}


def functions():
    store, quoted, swing = deal(STORE), deal(QUOTED), deal(SWING)
    vegas, curve = xlswing.vegas(*quoted), xlswing.curve(*quoted)
    rolling = xlswing.rolling_intrinsic(*swing, trading_cost=0.02, paths=128)
    steps = []
    past = xlswing.backtest(PAST, *swing, hedge="static", progress=lambda *step: steps.append(step))
    curved = xlswing.backtest(PAST, *swing, curves=CURVES, trading_cost=0.01)
    hedged = xlswing.distribution(*swing, hedge="dynamic", paths=1000)
    frame = pd.DataFrame(dict(zip(("day", "hub"), history(), strict=True))).assign(other=1.0)
    fit = xlswing.calibrate(frame, season=False, column="hub")
    wide = xlswing.price(*swing, boundary=True)
    flows = xlswing.profile(*deal(SUPPLY, make_up_limit=4))
    results = {"Vegas": vegas, "ModelCurve": curve, "Rolling": rolling, "Backtest": past, "Outcomes": hedged}
    results |= {"Calibration": fit, "Boundary": wide.boundary, "Flows": flows}
    results |= {"Decision": xlswing.decision(*store), "Bound": xlswing.bounds(*swing, paths=1000)[0]}
    return {
        "classes": {name: isinstance(result, getattr(xlswing, name)) for name, result in results.items()},
        "vegas": fields(vegas, "months vegas term monthly_vegas"),
        "curve": fields(curve, "times forwards vols implied_vols"),
        "implied": xlswing.implied("implied_vol", 1200, *quoted),
        "intrinsic_value": xlswing.intrinsic_value(*store, tolerance=1e-5),
        "decision": fields(results["Decision"], "quantity inject_below withdraw_above fixed_curve_trigger"),
        "balances": [[each.time, each.expected] for each in flows.balances],
        "rolling_intrinsic": {"price": rolling.value, "error": rolling.error, "simulated": True},
        "rolling": fields(rolling, "intrinsic price") | present(rolling, "outcomes notes"),
        "backtest": fields(past, "value intrinsic perfect_foresight dates prices nominations cash"),
        "hedge": present(
            past, "total hedges hedge_gains trading_costs rolling_intrinsic rolling_gains notes"
        ),
        "progress": len(steps) > 0,
        "curves": fields(curved, "value intrinsic perfect_foresight"),
        "distribution": hedged.cash.std() < hedged.unhedged.std() / 2,
        "calibrate": fit.terms,
    }


def books():
    shared = {name: value for name, value in SWING.items() if name != "strike"}
    deals = pd.DataFrame({"name": ["A", "B"], "strike": [30, 32], "position": [2, -1]})
    later = {"valuation_date": "2027-10-02", "taken": 10, "vol": 0.75}
    one = xlswing.explain({"strike": 30}, {"strike": 30} | later, by_month=True, shared=shared, folder=".")
    book = xlswing.explain(deals, deals.assign(strike=[31, 32]), shared=shared)
    hedges = xlswing.hedge_table(deals, shared=shared, folder=".", workers=1, scheduler=None)
    assert isinstance(one, xlswing.Explanation) and one.error >= 0
    return {
        "explain": fields(one, "before after causes unexplained warnings profit")
        | {"rows": dict(one.rows())},
        "book": {name: each.causes for name, each in (book.deals | {"all": book}).items()},
        "hedge_table": hedges.to_dict("list"),
    }


def formulas():
    def by_name(table, *names):
        return {row[0]: row[1] for row in table if row[0] in names}

    flat = [list(pair) for pair in (SWING | {"forward": 30}).items()]
    past = [[dt.datetime(*day.timetuple()[:3]), price] for day, price in PAST]
    backtest = udfs.SWING_BACKTEST(past, *cells(SWING), "by", "month")
    return {
        "SWING_CURVE": udfs.SWING_CURVE(*cells(QUOTED))[:4],
        "SWING_VEGAS": udfs.SWING_VEGAS(*cells(QUOTED)),
        "SWING_EXPLAIN": udfs.SWING_EXPLAIN([["forward", 30]], [["forward", 31]], flat, "by", "month"),
        "SWING_ROLLING": [row[0] for row in udfs.SWING_ROLLING(*cells(SWING), "paths", 128)],
        "SWING_BACKTEST": by_name(backtest, "value at the outset", "cash", "intrinsic", "perfect foresight"),
        "its rows": [row[0] for row in backtest[:8]],
        "SWING_BOUNDARY": udfs.SWING_BOUNDARY(*cells(STORE), "side", "withdraw")[0],
        "SWING_DISTRIBUTION": udfs.SWING_DISTRIBUTION(*cells(SWING), "hedge", "static", "paths", 1000)[0],
        "SWING_TERMS": {row[0]: row[1] for row in udfs.SWING_TERMS()},
        "its order": [[row[0] for row in udfs.SWING_TERMS(model)] for model in ("", "multi-factor")],
    }


def commands():
    def written(name):
        with Path(name).open(encoding="utf-8-sig", newline="") as file:
            return list(csv.reader(file))

    terms = SWING | {"forward": "ttf.csv"}
    files = {
        "swing.toml": [f"{name} = {json.dumps(value)}" for name, value in terms.items()],
        "book.csv": [",".join(["name", *terms]), ",".join(["A", *map(str, terms.values())])],
    }
    tables = {"ttf.csv": FORWARD, "past.csv": [["date", "spot"], *PAST], "curves.csv": CURVES}
    files |= {name: [",".join(map(str, row)) for row in rows] for name, rows in tables.items()}
    for name, lines in files.items():
        Path(name).write_text("\n".join(lines), encoding="utf-8")
    found = {
        table: json.loads(command(f"price swing.toml --show {table} --json"))[table][:4]
        for table in ("vegas", "curve")
    }
    found["rolling"] = sorted(json.loads(command("price swing.toml paths=128 --show rolling --json")))
    change = json.loads(command("explain book.csv vol=0.8 --before vol=0.6 --by-month -o why.csv --json -q"))
    found["explain"] = dict.fromkeys(change, True) | {"profit": change["profit"]}
    line = "backtest past.csv#spot swing.toml --curves curves.csv -o days.csv --plot past.png --json --quiet"
    found["backtest"] = dict.fromkeys(json.loads(command(line)), True)
    found["--plot"] = Path("past.png").read_bytes()[1:4].decode()
    command("run book.csv vol=0.6 --hedges --workers 1 -q -o out.csv")
    for name in sorted({path.name for path in Path().glob("*.csv")} - files.keys()):
        found[name] = dict.fromkeys(written(name)[0], True)
    shutil.copy(WORKBOOK, "swing.xlsm")
    command("upgrade swing.xlsm")
    for sheet in ("Storage", "Supply", "Portfolio"):
        found[sheet] = len(read_workbook("swing.xlsm", sheet).deals)
    # Some flags change the user's set-up, so here they need only exist.
    for name in ("price", "run", "explain", "backtest", "calibrate", "new", "addin", "doctor", "upgrade"):
        flags = re.findall(r"(?<![\w-])--?[a-z][a-z-]*", command(f"{name} --help"))
        found[f"{name} --help"] = dict.fromkeys(flags, True)
    return found


PARTS = (extensions, signatures, contracts, functions, books, formulas, commands)

if __name__ == "__main__":
    target = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        parts = [f'"{part.__name__}": {json.dumps(results_of(part))}' for part in PARTS]
        os.chdir(target.parent)
    target.write_text("{\n" + ",\n".join(parts) + "\n}\n", encoding="utf-8")
