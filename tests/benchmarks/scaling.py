"""Time and memory against the size of a problem, on a fixed grid."""

import functools
import tracemalloc

from tests.benchmarks.timing import duration, formula, medians, verdict
from tests.reference import case
from xlswing.methods.grid.counting.levels import MeshLevels
from xlswing.methods.grid.counting.mesh import likely_range, make_mesh
from xlswing.methods.grid.counting.solve import solve_on

_MOST = 12


def on_one_grid(small, large):
    """Two solves of daily-call with changed terms. No setting fixes the grid of `auto`, so this does."""
    problems = [MeshLevels(*case("daily-call", **terms), 1e-4).problem(1) for terms in (small, large)]
    resolution, solves = problems[0].mesh.resolution, []
    for problem in problems:
        parts = problem.contract, problem.model, problem.line
        mesh = make_mesh(*parts, likely_range(*parts, resolution.tail), resolution)
        solves.append(functools.partial(solve_on, problem._replace(mesh=mesh)))
    return solves


def _peak_kilobytes(call):
    """numba allocates through Python, so its arrays are traced too."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / 1e3:,.0f}"


def _row(title, small, large):
    times = medians({"small": small, "large": large}, rounds=7)
    ratio = times["large"] / times["small"]
    memory = " to ".join(map(_peak_kilobytes, (small, large)))
    spans = " to ".join(map(duration, times.values()))
    return [title, spans, f"**{ratio:.1f}**", verdict(_MOST, ratio <= _MOST), memory]


def write(page):
    elements = functools.partial(formula, "put-five-rights", method="fem", nodes=401, steps=400)
    simulation = functools.partial(formula, "put-50-dates", method="lsm")
    pairs = {
        "`auto`, 365 to 3,650 dates": on_one_grid({"rights": 20}, {"rights": 20, "exercise": 3650}),
        "`auto`, 100 to 1,000 rights": on_one_grid({"exercise": 3650}, {"exercise": 3650, "rights": 1000}),
        "`fem`, 4 to 40 rights": [elements(rights=rights, refraction=0.02) for rights in (4, 40)],
        "`lsm`, 20,000 to 200,000 paths": [simulation(paths=paths) for paths in (20_000, 200_000)],
    }
    page.text("""
        ## Ten times the size

        The grid is fixed, and `auto` is timed for one solve on it. A price alone keeps the values of only the
        dates within one refraction period, so its memory hardly grows with the dates.
        """)
    page.table(["size", "time", "ratio", "at most", "peak kB"], [_row(t, *pair) for t, pair in pairs.items()])
