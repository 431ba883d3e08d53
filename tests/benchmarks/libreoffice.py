"""What LibreOffice adds to the solves of a column of formulas, and how long an edit of the workbook takes."""

import statistics
import time

from swing_udfs import SWING_PRICE

from tests.benchmarks.against_quantlib import peer
from tests.benchmarks.timing import duration, seconds, verdict
from tests.excel.harness.libreoffice import running_office
from tests.excel.template import template
from tests.reference import CASES, as_table
from xlswing.excel import names
from xlswing.excel.sheets.samples import SAMPLES

_CELLS, _ROUNDS = 1000, 5
#: A typist's pause, in which a price that was given up comes to its end.
_PAUSE_SECONDS = 1


def _inputs(book):
    """For each sheet, a term, and its row and column in a defined name."""
    for deal in SAMPLES.deals:
        term = "strike" if "strike" in deal.terms else "injection_cost"
        yield deal.sheet, term, f"{deal.sheet}!{names.DEAL_TERMS}", 1 + list(deal.terms).index(term), 1
    for row, cells in enumerate(book.rows(names.MARKETS, 60)):
        if "vol" in cells:
            yield "Market", "vol", names.MARKETS, row, cells.index("vol") + 1
            break
    table = names.PORTFOLIO + names.TABLE
    yield "Portfolio", "strike", table, 1, book.rows(table, 1)[0].index("strike")


def _edit_row(book, unit, sheet, term, name, row, column):
    value, rounds = book.rows(name, row + 1)[row][column], []
    for number in range(1, _ROUNDS + 1):
        time.sleep(_PAUSE_SECONDS)
        rounds.append((seconds(unit), book.ask("time_edit", name, row, column, value * (1 + number / 100))))
    status = book[
        f"{SAMPLES.deals[0].sheet if sheet in ('Market', 'Portfolio') else sheet}!{names.DEAL_STATUS}"
    ]
    if not status.startswith(("OK", "Warning", "Stale")):
        raise RuntimeError(status)
    theirs, ours = map(statistics.median, zip(*rounds, strict=True))
    return [sheet, term, duration(ours), f"**{ours / theirs:.2g}**", verdict(2, ours < 2 * theirs)]


def _write_edits(page):
    page.text("""
        An edit of the workbook is timed until Calc has calculated all that follows from it. The unit
        is QuantLib's time for daily-call in the same run. A slow price waits for Calculate.
        """)
    unit = peer("daily-call", (1, 400))
    with running_office() as office, office.open(template(), as_excel=False) as book:
        # The solvers load as the workbook opens.
        book.recalculate()
        time.sleep(5 * _PAUSE_SECONDS)
        rows = [_edit_row(book, unit, *edit) for edit in _inputs(book)]
    page.table(["sheet", "term", "time", "in units", "under"], rows)


def write(page):
    (terms,) = as_table(CASES["put-five-rights"]["terms"])
    # A small contract, so that the drift of its solves does not drown what is measured.
    terms = [
        [name, {"exercise": 4.0, "rights": 2.0, "refraction": 0.0}.get(name, cell)] for name, cell in terms
    ]
    spots = [80 + row / 25 for row in range(_CELLS)]
    expected = [SWING_PRICE(terms, "spot", spot) for spot in spots]
    with running_office() as office, office.open_as_it_is() as book:
        book["Sheet1!A1"] = terms
        book["Sheet1!D1"] = [
            [spot, f'=SWING_PRICE($A$1:$B${len(terms)};"spot";D{row})'] for row, spot in enumerate(spots, 1)
        ]
        if [price for (price,) in book.rows(f"Sheet1!E1:E{_CELLS}")] != expected:
            raise RuntimeError("the cells differ from Python's prices")
        rounds = [
            (seconds(book.recalculate), seconds(lambda: [SWING_PRICE(terms, "spot", spot) for spot in spots]))
            for _ in range(_ROUNDS)
        ]
    in_calc, in_python = map(statistics.median, zip(*rounds, strict=True))
    each = (in_calc - in_python) / _CELLS
    page.text("## In LibreOffice")
    page.text(f"A blank Calc sheet recalculates {_CELLS:,} cells of `SWING_PRICE`, each with another spot.")
    page.table(
        ["in Calc", "the same solves in Python", "added to each cell", "at most"],
        [[duration(in_calc), duration(in_python), f"**{duration(each)}**", verdict("3 ms", each < 3e-3)]],
    )
    _write_edits(page)
