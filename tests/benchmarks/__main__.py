"""Regenerates docs/benchmarks.md: python -m tests.benchmarks. Name sections to print only those."""

import importlib
import os
import platform
import sys
from importlib.metadata import version
from pathlib import Path

from docs.papers.page import Page, processor

SECTIONS = (
    "against_quantlib",
    "desk_deals",
    "sheets",
    "earning",
    "relative_costs",
    "clauses",
    "error_against_time",
    "accuracy",
    "scaling",
    "large_contracts",
    "start_up",
    "libreoffice",
    "batch_scaling",
    "vector_code",
)
INTRODUCTION = """
# Benchmarks

`python -m tests.benchmarks` writes this page in 15 to 40 minutes; run it on an idle machine. These
figures are from {cores} cores of an {processor}, with {system}, Python {python}, numba {numba} and QuantLib
{quantlib}.

A time is that of the worksheet function as Excel calls it, parsing and error estimate included, with
compiled kernels, the result cache off and the default tolerance. Excel's own round trip to Python is not
included. The calls that are compared take turns in one run, and each time is a median. On a shared machine
times drift by as much as half from run to run, and ratios by a fifth, so read the ratios. The cases and
their reference prices are in `tests/reference_cases.json`, and errors are relative to those.
"""


def main(chosen):
    if set(chosen) - set(SECTIONS):
        sys.exit(f"{__doc__}\nThe sections are {', '.join(SECTIONS)}.")
    os.environ["XLSWING_RESULT_CACHE"] = "0"
    page = Page(Path(__file__).parents[2] / "docs" / "benchmarks.md")
    machine = {"cores": os.cpu_count(), "processor": processor(), "system": platform.system()}
    versions = {name: version(name) for name in ("numba", "quantlib")}
    page.text(INTRODUCTION.format(python=platform.python_version(), **machine, **versions))
    for name in chosen or SECTIONS:
        written = len(page.parts)
        importlib.import_module(f"tests.benchmarks.{name}").write(page)
        print(*page.parts[written:], sep="\n\n", end="\n\n", flush=True)
    if not chosen:
        page.save()


if __name__ == "__main__":
    main(sys.argv[1:])
