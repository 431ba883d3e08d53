"""Regenerates validation.md and its figures: python docs/make_validation.py (needs matplotlib)."""

from pathlib import Path

from papers import bernhart, das_hossain, levy_market, published, wilhelm_winter
from papers.page import Page, processor

INTRODUCTION = """
# Validation

Four papers' tables beside xlswing's, and their main figures redrawn from our solvers. The papers' own plots
are not reproduced; the text says what each paper reads from them. `python docs/make_validation.py` writes
this page and its figures in a few minutes, so edit `docs/papers/`, not the page.

A *reference* value comes from `tests/reference_cases.json`. It was computed by code that shares nothing with
xlswing, and is good to 2e-5 of its size. A number after ± is a standard error. Our times are processor
seconds with compiled kernels, error estimate included, on {machine}. The papers' times are from their own
machines.
"""
SUMMARY = [
    [
        "[Wilhelm and Winter](#wilhelm-and-winter-finite-elements)",
        "`fem`, `tree`, `malliavin`",
        "reproduced; its benchmark is up to 0.03% low",
    ],
    [
        "[Lévy market](#swing-puts-in-a-lévy-market)",
        "`malliavin`, `perpetual`",
        "the same properties; its prices are up to 2.6% from the reference",
    ],
    [
        "[Bernhart et al.](#bernhart-pham-tankov-and-warin-the-penalised-bsde)",
        "`bsde`, `lsm`",
        "the same trends; its penalised prices are mostly above ours, by up to 2%",
    ],
    [
        "[Das and Hossain](#das-and-hossain-least-squares-and-finite-differences)",
        "`lsm`, `fd`",
        "within 0.4% at its largest sample, with the spot and the level inferred",
    ],
    [
        "[Other published values](#other-published-values)",
        "`auto`",
        "inside Hinz and Yee's bounds; Barrera-Esteve's trees are up to 0.9% above the reference",
    ],
]


def main() -> None:
    page = Page(Path(__file__).with_name("validation.md"))
    page.text(INTRODUCTION.format(machine=processor()))
    page.table(["paper", "our methods", "how it compares"], SUMMARY, align="---")
    for paper in (wilhelm_winter, levy_market, bernhart, das_hossain, published):
        print(paper.__doc__.splitlines()[0], flush=True)
        paper.write(page)
    page.save()


if __name__ == "__main__":
    main()
