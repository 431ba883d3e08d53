"""A user's program for release 0.1.0: every public name, import, formula and flag of its manual.

Do not edit it to make a test pass. `results.json` is what it wrote in a checkout of that release, by

    python program.py results.json

with that checkout's `xlswing` and `swing_udfs` on the path. A part is a function that returns named results.
It runs in an empty folder.
"""

import contextlib
import csv
import dataclasses
import datetime as dt
import io
import json
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import swing_udfs as udfs

import xlswing
from xlswing.cli import main
from xlswing.core.term import Term
from xlswing.excel.reading import read_workbook
from xlswing.excel.sheets import template_bytes
from xlswing.models.levy import JUMP_RATE, LevyModel

WORKBOOK = Path(__file__).resolve().with_name("swing.xlsm")
PUT = {"payoff": "put", "strike": 100, "maturity": 1, "exercise": 12, "rights": 3}
MARKET = {"spot": 100, "vol": 0.3, "rate": 0.05}
PUT_TERMS = PUT | MARKET | {"model": "black-scholes"}
FORWARD = [["Oct-27", 29], ["Q4-27", 31]]
GAS = {"payoff": "call", "strike": 30, "valuation_date": "2027-09-15", "exercise": "weekdays"}
GAS |= {"start": "Q4-27", "maturity": "Q4-27", "max_daily": 100, "min_total": 3000, "max_total": 5000}
GAS |= {"model": "mean-reverting", "vol": "70%", "reversion": 5, "rate": 0.03}


@dataclasses.dataclass(frozen=True, kw_only=True)
class UpOrDown(LevyModel):
    name = "up-or-down"
    has_jumps = True

    jump_rate: float = JUMP_RATE.field()
    jump_step: float = Term("number", "log price", "Size of a jump, up or down", 0, 1).field()

    def jump_exponent(self, u):
        return self.jump_rate * (np.cosh(u * self.jump_step) - 1)

    def sample_jumps(self, span, count, random):
        up, down = random.poisson(self.jump_rate * span / 2, (2, count))
        return self.jump_step * (up - down)


def put(**changes):
    return xlswing.RightsContract(**PUT | changes), xlswing.BlackScholes(**MARKET)


def priced(*arguments, **settings):
    result = xlswing.price(*arguments, **settings)
    assert isinstance(result, xlswing.Valuation) and isinstance(dict(result.details), dict)
    return {"price": result.value, "error": result.error, "simulated": result.simulated}


def history():
    factor = [0.0]
    for shock in np.random.default_rng(1).standard_normal(799):
        factor.append(factor[-1] * np.exp(-20 / 365) + 0.8 * np.sqrt(1 / 365) * shock)
    return [dt.date(2022, 1, 1) + dt.timedelta(days=day) for day in range(800)], 30 * np.exp(factor)


def models():
    curve = xlswing.Curve([0, 0.5, 1.1], [98, 103])
    zeros = xlswing.ZeroCurve([0.5, 1], [0.03, 0.05])
    reverting = {"forward": curve, "vol": 0.6, "reversion": 4, "rate": zeros}
    every = [
        xlswing.BlackScholes(**MARKET, yield_=0.02),
        xlswing.Poisson(**MARKET, jump_rate=1, jump_size=0.1),
        xlswing.Merton(**MARKET, jump_rate=1, jump_mean=-0.1, jump_vol=0.2),
        xlswing.Kou(**MARKET, jump_rate=3, up_probability=0.3, up_decay=25, down_decay=12),
        xlswing.CGMY(spot=100, rate=0.05, cgmy_c=1, cgmy_g=5, cgmy_m=10, cgmy_y=0.5),
        xlswing.MeanReverting(**reverting),
        xlswing.Spike(**reverting, spike_rate=4, spike_mean=0.3, spike_reversion=50),
        xlswing.MultiFactor(**reverting, long_vol=0.2, correlation=0.3),
        xlswing.Diffusion(
            spot=100, rate=0.05, drift=lambda t, s: 0.05, vol=lambda t, s: 0.3 * (s / 100) ** -0.25
        ),
        UpOrDown(**MARKET, jump_rate=3, jump_step=0.1),
    ]
    return {type(model).__name__: priced(put()[0], model) for model in every}


def contracts():
    model = put()[1]
    volumes = {"payoff": "call", "strike": 100, "maturity": 1, "exercise": 12, "max_daily": 2}
    every = {
        "continuous": put(exercise="continuous", rights=5, refraction=0.1)[0],
        "perpetual": put(exercise="continuous", maturity="perpetual", refraction=0.5)[0],
        "both": put(payoff="both", min_rights=2, up_volume=2, down_volume=0.5)[0],
        "running": put(rights_used=1, last_exercise=-0.05, refraction=0.2, volume=10)[0],
        "function": put(payoff=lambda s: np.clip(100 - s, 0, 20), strike=None)[0],
        "firm": xlswing.VolumeContract(**volumes, min_daily=0.5, min_total=11, max_total=17.5),
        "penalties": xlswing.VolumeContract(
            **volumes, min_total=11, max_total=15, shortfall_penalty=4, excess_penalty=9
        ),
        "periods": xlswing.VolumeContract(**volumes, max_total=15, period_limits=[[0, 0.5, 3, 7]]),
    }
    return {name: priced(contract, model) for name, contract in every.items()}


def methods():
    found = {name: priced(*put(), name) for name in ("fem", "fd", "tree")}
    found |= {name: priced(*put(), name, paths=4096, seed=1) for name in ("lsm", "malliavin")}
    found["bsde"] = priced(*put(exercise="continuous", rights=1), "bsde", paths=2048)
    return found | {"tolerance": priced(*put(), tolerance=1e-6)}


def functions():
    gas = xlswing.from_terms(GAS | {"forward": FORWARD})
    wide = xlswing.price(*put(), by_rights=True, spots=[90, 100, 110], boundary=True)
    edge, flows, fit = wide.boundary, xlswing.profile(*gas), xlswing.calibrate(*history(), season=False)
    time, price, quantity, trigger = choice = xlswing.decision(*gas)
    deals = pd.DataFrame({"name": ["A", "B"], "strike": [100, 95]})
    shocks = pd.DataFrame({"name": ["base", "vol up"], "vol shift": [None, 0.05]})
    shared = {name: value for name, value in PUT_TERMS.items() if name != "strike"}
    table = xlswing.price_table(deals, shocks, shared=shared, change=True, greeks=True, workers=1, folder=".")
    try:
        xlswing.BlackScholes(**MARKET | {"vol": -1})
    except xlswing.SwingError as refusal:
        refused = [isinstance(refusal, ValueError), str(refusal)[:9]]
    return {
        "price": [wide.method, wide.warnings, wide.by_rights, wide.spots, wide.curve],
        "boundary": [edge.times, edge.states, edge.low, edge.high],
        "greeks": xlswing.greeks(*put()),
        "intrinsic_value": xlswing.intrinsic_value(*gas),
        "profile": [flows.times, flows.bought, flows.sold, flows.cash, flows.forward_delta],
        "decision": [time, price, quantity, trigger, choice.time, choice.price, choice.quantity],
        "implied": [xlswing.implied(term, 30, *put()) for term in ("vol", "strike")],
        "calibrate": [fit.terms, fit.errors, len(fit.notes) > 0],
        "price_table": table.drop(columns=["error", "scenario vol shift"]).to_dict("list"),
        "SwingError": refused,
    }


def simulations():
    paths = xlswing.distribution(*put(), paths=20_000)
    found = {
        name: {"price": values.mean(), "error": values.std() / len(values) ** 0.5, "simulated": True}
        for name, values in (("cash", paths.cash), ("volume", paths.volume))
    }
    for bound in xlswing.bounds(*put(), paths=4096):
        found[f"{bound.side}: {bound.name}"] = {"price": bound.value, "error": bound.error, "simulated": True}
    return found


def formulas():
    terms, gas = [list(map(list, PUT_TERMS.items()))], [list(map(list, GAS.items())), "forward", FORWARD]
    prices = [[dt.datetime(*day.timetuple()[:3]), price] for day, price in zip(*history(), strict=True)]
    return {
        "SWING_PRICE": [udfs.SWING_PRICE(*terms, "spot", 90), udfs.SWING_PRICE(*terms, "vol", -1)[:17]],
        "SWING_CHECK": udfs.SWING_CHECK(*gas),
        "SWING_REPORT": {
            row[0]: row[1]
            for row in udfs.SWING_REPORT(*terms)
            if row[0] in ("price", "method", "intrinsic", "extrinsic", "one more right", "error is")
        },
        "SWING_GREEKS": udfs.SWING_GREEKS(*gas),
        "SWING_BOUNDARY": udfs.SWING_BOUNDARY(*terms, "payoff", "both", "side", "down"),
        "SWING_GRID": udfs.SWING_GRID("spot", [[90], [110]], "rights", [[1, 3, 5]], *terms),
        "SWING_PROFILE": udfs.SWING_PROFILE(*gas, "by", "month"),
        "SWING_DELTAS": udfs.SWING_DELTAS(*gas),
        "SWING_DECISION": udfs.SWING_DECISION(*gas),
        "SWING_DISTRIBUTION": udfs.SWING_DISTRIBUTION(*terms),
        "SWING_IMPLIED": udfs.SWING_IMPLIED("vol", 30, *terms),
        "SWING_BOUNDS": [row[:2] for row in udfs.SWING_BOUNDS(*terms, "paths", 4096)],
        "SWING_COMPARE": [row[0] for row in udfs.SWING_COMPARE(*terms, "paths", 1000)],
        "SWING_CALIBRATE": [row[:3] for row in udfs.SWING_CALIBRATE(prices, "season", "no")],
        "SWING_TERMS": {row[0]: row[1] for row in udfs.SWING_TERMS()},
    }


def command(line):
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.suppress(SystemExit):
        assert main(line.split()) == 0, line
    return printed.getvalue()


def commands():
    def written(name):
        with Path(name).open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.DictReader(file))
        return {
            key: [float(row[key]) for row in rows] for key in ("price", "change", "vega") if key in rows[0]
        }

    files = {
        "put.toml": [f"{name} = {json.dumps(value)}" for name, value in PUT_TERMS.items()],
        "gas.toml": [f"{name} = {json.dumps(value)}" for name, value in GAS.items()],
        "ttf.csv": [f"{period},{price}" for period, price in FORWARD],
        "deals.csv": [",".join(["name", *PUT_TERMS]), ",".join(["A", *map(str, PUT_TERMS.values())])],
        "shocks.csv": ["name,vol shift,spot scale", "up,5%,", "down,,0.9"],
        "prices.csv": [f"{day},{price}" for day, price in zip(*history(), strict=True)],
    }
    for name, lines in files.items():
        Path(name).write_text("\n".join(lines), encoding="utf-8")
    found = {
        "price": json.loads(command("price put.toml rights=4 --json")),
        "--implied": json.loads(command("price put.toml --implied vol 30 --json")),
        "calibrate": json.loads(command("calibrate prices.csv season=no --json"))["terms"],
    }
    for table in ("greeks", "profile", "deltas", "decision"):
        found[table] = json.loads(command(f"price gas.toml forward=ttf.csv by=month --show {table} --json"))
    for table in ("boundary", "report", "bounds", "compare", "distribution"):
        found[table] = sorted(json.loads(command(f"price put.toml paths=1000 --show {table} --json")))
    command("calibrate prices.csv season=no -o fit.toml")
    found["fit"] = json.loads(
        command("price fit.toml payoff=call strike=30 maturity=1 exercise=12 rights=3 rate=0.03 --json")
    )
    command("price put.toml --plot put.png")
    found["--plot"] = Path("put.png").read_bytes()[1:4].decode()
    command("run deals.csv --scenarios shocks.csv --greeks --change --workers 1 -o out.csv")
    command("run deals.csv --scenarios shocks.csv --workers 1 -o out.xlsx")
    shutil.copy(WORKBOOK, "swing.xlsm")
    command("run swing.xlsm --sheet Portfolio --no-scenarios --workers 1 -o book.csv")
    command("run swing.xlsm --workers 1 -o scenarios.csv")
    found |= {name: written(name) for name in ("out.csv", "book.csv", "scenarios.csv")}
    found["out.xlsx"] = dict.fromkeys(openpyxl.load_workbook("out.xlsx").sheetnames, True)
    command("upgrade swing.xlsm")
    Path("new.xlsm").write_bytes(template_bytes())
    found["upgraded"] = [deal["name"] for deal in read_workbook("swing.xlsm", "Portfolio").deals]
    found["template_bytes"] = len(read_workbook("new.xlsm", "Portfolio").deals) > 0
    # These flags change the user's set-up or need a cluster, so here they need only exist.
    for name in ("price", "run", "calibrate", "new", "addin", "doctor", "upgrade"):
        found[f"{name} --help"] = dict.fromkeys(re.findall(r"--[a-z-]+", command(f"{name} --help")), True)
    return found


PARTS = (models, contracts, methods, functions, simulations, formulas, commands)


def results_of(part):
    """As JSON holds them."""
    text = json.dumps(part(), default=lambda item: item.tolist() if hasattr(item, "tolist") else str(item))
    return json.loads(text)


if __name__ == "__main__":
    target = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        parts = [f'"{part.__name__}": {json.dumps(results_of(part))}' for part in PARTS]
        os.chdir(target.parent)
    target.write_text("{\n" + ",\n".join(parts) + "\n}\n", encoding="utf-8")
