"""Whether the sweep's inner loops use vector instructions, and how near they come to the processor's peak."""

import functools
import platform
import re

import numba
import numpy as np

from tests.benchmarks.timing import medians
from tests.reference import case
from xlswing.core.jit import kernel
from xlswing.methods.grid.counting.expectation import WIDTH, narrow_weights, same_weights
from xlswing.methods.grid.counting.levels import MeshLevels
from xlswing.methods.grid.counting.solve import solve_on
from xlswing.methods.grid.counting.sweep import roll_back
from xlswing.methods.grid.counting.workspace import HIGH, LOW, STEP, window
from xlswing.methods.grid.simd import LANES, broadcast, load, store, zero_vectors
from xlswing.methods.grid.transition.gaussian_steps import NARROW

_ARITHMETIC = re.compile(r"^\s+v?(?:fn?m(?:add|sub)\d+|add|sub|mul|div|max|min)([ps])d\s(.*)", re.MULTILINE)
#: A block of code with no label inside, which ends by jumping back to its own.
_INNERMOST_LOOP = re.compile(r"^(\.?LBB\w+):\n((?:\s.*\n)*?)\s+j\w+\s+\1$", re.MULTILINE)
_REPEATS, _NODES = 20_000, 128


@kernel
def _multiply_and_add(memory, repeats):
    """Ten independent chains of fused multiply-adds, which keep every unit busy."""
    factor, term = broadcast(0.5), load(memory, 10)
    a, b, c, d, e = load(memory, 0), load(memory, 1), load(memory, 2), load(memory, 3), load(memory, 4)
    f, g, h, i, j = load(memory, 5), load(memory, 6), load(memory, 7), load(memory, 8), load(memory, 9)
    for _ in range(repeats):
        a, b, c, d = a * factor + term, b * factor + term, c * factor + term, d * factor + term
        e, f, g = e * factor + term, f * factor + term, g * factor + term
        h, i, j = h * factor + term, i * factor + term, j * factor + term
    store(memory, 0, a + b + c + d + e + f + g + h + i + j)


@kernel
def _stencil(source, out, weights, width, repeats):
    for _ in range(repeats):
        if width == NARROW:
            narrow_weights(source, 0, out, 0, _NODES, weights, 0)
        else:
            same_weights(source, 0, out, 0, _NODES, weights, 0, width)
        source, out = out, source


def _useful_operations(solution):
    """A stencil, a sum and a maximum for each node and state that matters. Nothing else is counted."""
    table, ladders = solution.dates.table, solution.problem.layers.ladders
    dates, total = table.shape[1] - 1, 0
    for date in range(dates):
        lowest, highest = window.py_func(table, ladders, 0, date)
        width = solution.steps.layout[table[STEP, date], WIDTH]
        total += (table[HIGH, date] - table[LOW, date]) * (highest - lowest + 1) * (2 * width + 2)
    return total


def _rates():
    """Operations a second, by name."""
    problem = MeshLevels(*case("daily-call"), 1e-4).problem(1)
    buffers = zero_vectors(_NODES + 64), zero_vectors(_NODES + 64)
    work = {
        "peak: fused multiply-adds in registers": (
            functools.partial(_multiply_and_add, zero_vectors(11), 50 * _REPEATS),
            50 * _REPEATS * 10 * 2 * LANES,
        ),
        **{
            f"the expectation's loop, {width} weights": (
                functools.partial(_stencil, *buffers, np.full(width, 1 / width), width, _REPEATS),
                _REPEATS * _NODES * width * 2 * LANES,
            )
            for width in (NARROW, 31)
        },
        "a whole solve of daily-call": (lambda: solve_on(problem), _useful_operations(solve_on(problem))),
    }
    times = medians({name: call for name, (call, _) in work.items()})
    return {name: operations / times[name] for name, (_, operations) in work.items()}


def _loops():
    """The arithmetic of the sweep's innermost loops, compiled afresh since cached code has no listing."""
    fresh = numba.jit(**roll_back.targetoptions)(roll_back.py_func)
    fresh.compile(roll_back.signatures[0])
    bodies = (body for _, body in _INNERMOST_LOOP.findall(fresh.inspect_asm(fresh.signatures[0])))
    return [found for found in map(_ARITHMETIC.findall, bodies) if found]


def _listing():
    if platform.machine().lower() not in ("x86_64", "amd64"):
        return "The generated code is read only on x86-64."
    loops = _loops()
    packed = [operands for loop in loops for kind, operands in loop if kind == "p"]
    bits = max(size for name, size in (("xmm", 128), ("ymm", 256), ("zmm", 512)) if name in "".join(packed))
    scalar = sum(all(kind == "s" for kind, _ in loop) for loop in loops)
    return (
        f"The sweep's machine code has {len(loops)} innermost loops with arithmetic. Of their "
        f"{sum(map(len, loops))} arithmetic instructions {len(packed)} work on vectors, of up to {bits} "
        f"bits. {scalar} of the loops are scalar, such as the remainders that the compiler adds."
    )


def write(page):
    rates = _rates()
    peak = next(iter(rates.values()))
    page.text(f"""
        ## Vector instructions

        {_listing()}

        The peak is measured, on one core. The whole solve is credited only with its stencil, one sum and one
        maximum for each node and state that matters; finding and correcting kinks, idle lanes and set-up
        count as time alone.
        """)
    rows = [[name, f"{rate / 1e9:.1f}", f"{rate / peak:.0%}"] for name, rate in rates.items()]
    page.table(["code", "GFLOP/s", "share of the peak"], rows)
