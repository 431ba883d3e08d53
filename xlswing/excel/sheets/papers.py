"""The example workbook: a sheet per paper, with its printed prices beside live formulas."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from xlswing.excel.sheets import styles
from xlswing.excel.sheets.charts import Axis, Series, add_chart
from xlswing.excel.sheets.layout import Area, Book, Sheet
from xlswing.excel.sheets.parts import banner, colour_status, finish_with_macros, headings, section
from xlswing.excel.sheets.term_tables import BESIDE, HELP, NAME, input_columns, term_table


class Comparison(NamedTuple):
    """`printed` is by the value of the term `varied`. `changes` override the sheet's terms."""

    title: str
    varied: str
    printed: Mapping[float, float]
    changes: Mapping[str, Any]
    note: str


class Paper(NamedTuple):
    sheet: str
    title: str
    source: str
    terms: Mapping[str, Any]
    comparisons: Sequence[Comparison]


def _by_rights(*prices: float) -> dict[float, float]:
    return dict(enumerate(prices, start=1))


_PUT = {
    "payoff": "put", "strike": 100, "maturity": 1, "exercise": "continuous", "rights": 5, "refraction": 0.1,
    "model": "black-scholes", "spot": 100, "vol": 0.3, "rate": 0.05,
}  # fmt: skip
_BENCHMARK = _by_rights(9.8700, 19.2550, 28.1265, 36.4505, 44.1843)

PAPERS = (
    Paper(
        "Finite elements",
        "Finite Element Valuation of Swing Options",
        "M. Wilhelm and C. Winter, ETH Zurich, Research Report 2006-07",
        _PUT,
        (
            Comparison(
                "Finite elements against the benchmark of section 4.3",
                "rights",
                _BENCHMARK,
                {"method": "fem"},
                "The printed benchmark is slightly low, and more so with each right.",
            ),
            Comparison(
                "A binomial tree of 200 steps against the same benchmark",
                "rights",
                _BENCHMARK,
                {"method": "tree", "steps": 200},
                "Table 3 prints this tree's errors as 0.0069, 0.015, 0.023, 0.032 and 0.041.",
            ),
        ),
    ),
    Paper(
        "Malliavin",
        "The paper on swing puts in a Lévy market",
        "Malliavin Monte Carlo with Poisson jumps, on 50 dates and the paper's 8,000 paths",
        _PUT | {"exercise": 50, "rights": 3}
        | {"model": "poisson", "jump_rate": 1, "jump_size": 0.1, "paths": 8000},
        (
            Comparison(
                "Table 1, with jumps of 10%",
                "rights",
                _by_rights(10.40, 20.76, 30.04),
                {"method": "malliavin"},
                "The printed values carry up to 3% of Monte Carlo bias.",
            ),
            Comparison(
                "Table 1, with no jumps",
                "rights",
                _by_rights(9.60, 19.10, 28.50),
                {"method": "malliavin", "model": "black-scholes"},
                "28.50 is above the price with continuous exercise, 28.13.",
            ),
        ),
    ),
    Paper(
        "BSDE",
        "Swing Options Valuation: a BSDE with Constrained Jumps Approach",
        "M. Bernhart, H. Pham, P. Tankov and X. Warin, FiME report RR-FiME-11-01, 2011",
        _PUT | {"rights": 2, "bsde_intensity": 5, "steps": 160, "paths": 4000},
        (
            Comparison(
                "Table 2, with penalty 10",
                "refraction",
                {0.1: 19.27, 0.2: 18.69, 0.3: 18.05},
                {"method": "bsde", "bsde_penalty": 10},
                "A penalised price is low by design. The paper uses 40 million paths.",
            ),
            Comparison(
                "The benchmark of section 4.3.2, by regression on local bases",
                "refraction",
                {0.1: 19.27, 0.2: 18.77, 0.3: 18.21},
                {"method": "lsm", "basis": "local", "steps": 50},
                "The paper uses 200 steps and 5 million paths.",
            ),
        ),
    ),
    Paper(
        "Least squares",
        "A Study on Optimal Multiple Stopping and Swing Options Pricing",
        "A. Das and A. B. M. S. Hossain, GANIT, 2020. It states no spot; 4 reproduces its lower bound",
        {
            "payoff": "both", "strike": 7, "maturity": 1, "exercise": 365, "rights": 15, "up_volume": 5000,
            "down_volume": 7500, "model": "mean-reverting", "spot": 4, "vol": 0.4, "reversion": 0.4,
            "log_level": 1, "rate": 0.01,
        },
        (
            Comparison(
                "Table 4.4, against finite differences",
                "vol",
                {0.16: 383814.81, 0.3: 378080.7076, 0.4: 375505.4412, 0.5: 377387.989, 0.6: 387423.56,
                 0.7: 401323.8002, 0.8: 418873.42},
                {"method": "fd"},
                "The printed prices come from 1,000 paths, and carry their noise.",
            ),
            Comparison(
                "Table 4.5, against cubic least squares",
                "paths",
                {1000: 375505.4412, 2000: 371693.4728, 5000: 372669.6965},
                {"method": "lsm", "basis": "polynomial", "degree": 3},
                "Ours follows the learnt policy on fresh paths, so that it errs low.",
            ),
        ),
    ),
)  # fmt: skip

_COLUMNS = ("printed", "method", "its error", "auto", "printed v auto", "method v auto")
_WIDTHS = (76, 92, 92, 76, 92, 100, 110)
_TOP = 3


def papers_bytes() -> bytes:
    book = Book("The papers' prices, recalculated", [paper.sheet for paper in PAPERS])
    for paper in PAPERS:
        _write_paper(book.sheets[paper.sheet], paper)
    return finish_with_macros(book)


def _write_paper(sheet: Sheet, paper: Paper) -> None:
    input_columns(sheet)
    sheet.columns(BESIDE, _WIDTHS)
    banner(sheet, paper.title, paper.source, BESIDE + len(_WIDTHS))
    terms = term_table(sheet, _TOP, paper.terms)
    terms = terms.named(paper.sheet.title().replace(" ", "") + "Terms")
    below = terms.top + terms.height + 1
    sheet.put(below, NAME, "Status", styles.LABEL)
    status = sheet.call(below, NAME + 1, "SWING_CHECK", terms)
    colour_status(status.part(0, 0, 1, HELP - NAME), status.local)
    legend = (
        "Yellow cells are inputs; the printed figures are fixed. auto is the tuned solver, good to 0.01%."
    )
    sheet.put(below + 1, NAME, legend, styles.NOTE)

    top, tables = _TOP, []
    for comparison in paper.comparisons:
        tables.append(_write_comparison(sheet, top, comparison, terms))
        top += tables[-1].height + 4
    first, table = paper.comparisons[0], tables[0]
    series = [
        Series(name, table.column(0), table.column(column))
        for name, column in (("printed", 5), (first.changes["method"], 6))
    ]
    axes = Axis(first.varied), Axis("Difference from auto", "0.00%")
    add_chart(sheet.area(top, BESIDE), "columns", first.title, series, *axes, (sum(_WIDTHS), 300))


def _write_comparison(sheet: Sheet, top: int, comparison: Comparison, terms: Area) -> Area:
    """Returns the rows of figures."""
    section(sheet, top, BESIDE, len(_WIDTHS), comparison.title)
    method = comparison.changes["method"]
    titles = [comparison.varied, *(title.replace("method", method) for title in _COLUMNS)]
    headings(sheet, top + 1, BESIDE, titles)
    changes = [item for pair in comparison.changes.items() for item in pair]
    price = styles.RESULT | styles.AMOUNT
    for row, (value, figure) in enumerate(comparison.printed.items(), start=top + 2):
        case = (terms, comparison.varied, sheet.put(row, BESIDE, value, styles.TEXT | styles.LEFT), *changes)
        printed = sheet.put(row, BESIDE + 1, figure, price)
        ours = sheet.call(row, BESIDE + 2, "SWING_PRICE", *case, style=price)
        sheet.pick(row, BESIDE + 3, "error", "SWING_REPORT", *case, style=styles.RESULT | styles.ERROR)
        auto = sheet.call(row, BESIDE + 4, "SWING_PRICE", *case, "method", "auto", style=price)
        for column, cell in enumerate((printed, ours), start=BESIDE + 5):
            text, difference = f"{cell.local}/{auto.local}-1", cell.value / auto.value - 1
            sheet.formula(row, column, text, difference, styles.RESULT | styles.PERCENT)
    sheet.put(top + 2 + len(comparison.printed), BESIDE, comparison.note, styles.NOTE)
    return sheet.area(top + 2, BESIDE, len(comparison.printed), len(_WIDTHS))
