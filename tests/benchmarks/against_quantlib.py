"""SWING_PRICE beside QuantLib, on the cheapest grid found at which QuantLib is about as accurate."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from llvmlite.binding import get_host_cpu_features

from tests import quantlib_peer
from tests.benchmarks.timing import duration, formula, medians, relative_error, verdict
from tests.reference import CASES


class Race(NamedTuple):
    ours: str
    theirs: str
    grid: tuple
    must: int
    aim: int
    tolerance: float = 1e-4
    rounds: int = 15


RACES = [
    Race("daily-call", "daily-call", (1, 400), 200, 300),
    Race("monthly-put", "monthly-put", (50, 400), 5, 10),
    Race("put-five-rights", "american-put", (800, 400), 3, 10),
    Race("spike-month", "spike-month", (480, 100, 200), 300, 1000, tolerance=2e-4, rounds=3),
]
#: numba then compiles for a processor that has AVX2 and no wider vectors, as most desktops do.
AVX2_ALONE = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi,+bmi2,+lzcnt,+popcnt"}


def peer(case, grid):
    engine = quantlib_peer.american if case == "american-put" else quantlib_peer.swing
    return engine(CASES[case]["terms"], *grid)


def _row(race):
    ours, theirs = formula(race.ours, tolerance=race.tolerance), peer(race.theirs, race.grid)
    times = medians({"ours": ours, "theirs": theirs}, race.rounds)
    ratio = times["theirs"] / times["ours"]
    return [
        race.ours,
        duration(times["ours"]),
        f"{relative_error(ours(), race.ours):.0e}",
        duration(times["theirs"]),
        f"{relative_error(theirs(), race.theirs):.0e}",
        " x ".join(map(str, race.grid)),
        f"**{ratio:,.{ratio < 100:d}f}**",
        verdict(race.must, ratio >= race.must),
        race.aim,
    ]


def _rows_with_avx2_alone():
    """The first race again, in a process of its own, if this processor has wider vectors."""
    if not get_host_cpu_features().get("avx512f"):
        return []
    command, root = [sys.executable, "-m", __name__], Path(__file__).parents[2]
    raced = subprocess.run(command, cwd=root, env=os.environ | AVX2_ALONE, check=True, capture_output=True)
    name, *cells = json.loads(raced.stdout)
    return [[f"{name}, with AVX2 alone", *cells]]


def write(page):
    page.text("""
        ## Against QuantLib

        QuantLib's finite-difference engines run on the cheapest grid found for about our accuracy, with its
        objects built beforehand. It has no refraction, so put-five-rights races its American put, which has
        one right. On spike-month our `tolerance` is 2e-4.
        """)
    header = ["case", "xlswing", "error", "QuantLib", "error", "its grid", "times faster", "required", "aim"]
    page.table(header, [*map(_row, RACES), *_rows_with_avx2_alone()])


if __name__ == "__main__":
    print(json.dumps(_row(RACES[0])))
